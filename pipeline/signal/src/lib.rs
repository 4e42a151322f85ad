//! Rainflow counting, bins and Miner sums: slices in, values out, no I/O.
//!
//! This crate is internal to `loadspec` and may change in any release.

pub mod bins;
pub mod count;
mod error;
pub mod filter;
pub mod miner;
pub mod rainflow;
mod survey;
pub mod whole;

pub use error::{CountError, SampleFault};
pub use loadspec_simd::{Isa, UnknownIsa};

/// Samples handled at a time, so that every pass over them stays in cache.
pub const BLOCK: usize = 4096;

/// The largest magnitude counted. It leaves room for ranges and weighted sums within an `f64`.
pub const MAX_MAGNITUDE: f64 = 1e280;
