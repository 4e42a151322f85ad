//! Four-point rainflow counting.
//!
//! Of four reversals a, b, c, d, the pair b, c closes when it lies within a, d, ties included.
//! [`Stack`] is the plain algorithm and [`Passes`] the fast one.

mod passes;
mod residue;
mod stack;

pub use passes::Passes;
pub use residue::Residue;
pub use stack::{Point, Stack};
