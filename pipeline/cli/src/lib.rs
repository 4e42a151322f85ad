//! Exact, vectorised rainflow counting and Miner sums.
//!
//! The `loadspec` command does the whole job, from logs to a test plan. This library offers its
//! core for samples that are already in memory.
//!
//! ```
//! // The example of ASTM E1049.
//! let samples = [-2.0, 1.0, -3.0, 5.0, -1.0, 3.0, -4.0, 4.0, -2.0];
//! let cycles = loadspec::rainflow(&samples)?;
//! assert_eq!(cycles.weight.iter().sum::<f64>(), 4.0);
//! assert_eq!(cycles.range.iter().copied().fold(0.0, f64::max), 9.0);
//! # Ok::<(), loadspec::Error>(())
//! ```

mod api;

pub use api::{Cycles, Error, equivalent_load, rainflow};
