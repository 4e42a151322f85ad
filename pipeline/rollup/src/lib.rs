//! Roll-ups of a store: its logs summed, weighted by duty and scaled to a life.
//!
//! The tables are streamed side by side, a log at a time, so memory does not grow with the store.
//!
//! This crate is internal to `loadspec` and may change in any release.

mod bins;
mod bounds;
mod cursor;
mod error;
pub mod export;
mod grouped;
mod logs;
mod query;
mod roll;
mod service;
mod spectrum;

pub use bins::Bin;
pub use bounds::Bounds;
pub use error::RollupError;
pub use query::{By, Direction, Extent, LoadBasis, Query, normalised_mix};
pub use roll::{Rolled, Rollup, roll_up};
pub use service::Service;
pub use spectrum::{Form, Request, Spectra, Spectrum, SpectrumBin, spectra};
