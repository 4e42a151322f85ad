//! Bins `[low, high)` anchored at zero, which widen as the data arrive.
//!
//! Automatic widths are powers of two, so widening joins neighbours exactly. Cells are kept in a
//! ring, at their index modulo its size, so that a drifting signal never has to move them.

mod axis;
mod histogram;
mod matrix;

pub use axis::{Axis, EDGE_TOLERANCE};
pub(crate) use histogram::Histogram;
pub(crate) use matrix::Matrix;

/// The most bins that an automatic spectrum or level axis spans.
pub const SPECTRUM_BINS: usize = 1024;
/// The most bins that an automatic matrix axis spans.
pub const MATRIX_BINS: usize = 128;
