//! One pass over a channel that yields every table of the store.
//!
//! A [`Counter`] takes the samples of one part of a log. Counters of consecutive parts are then
//! appended in order, which gives the cycles of the uncut log.

mod clock;
mod counter;
mod cycles;
mod dwell;
mod finish;
mod positions;
mod results;
mod samples;
mod tally;
mod trace;
mod watch;

pub use clock::{Clock, Steps};
pub use counter::Counter;
pub use positions::{Cycle, Positions};
pub use results::{
    ChannelCount, Damage, LevelBin, MatrixCell, RangeBin, SegmentCount, Slice, Stretch,
};
pub use samples::Samples;
pub use watch::{Plateau, Spike, Suspects};
pub(crate) use {cycles::gated, cycles::ranges_and_means, samples::Valid};

use crate::Isa;
use crate::miner::{Measure, MinerSum, Powers};
use crate::rainflow::{Passes, Residue};

/// Usual for welds and bearings, for shafts, and for gears.
pub const DEFAULT_EXPONENTS: [f64; 3] = [3.0, 5.0, 8.0];

/// How a channel is counted.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Rules {
    /// Each within [`crate::miner::EXPONENTS`].
    pub exponents: Vec<f64>,
    /// Further sums over the cycles, each of which has a load of its own.
    pub measures: Vec<Measure>,
    /// Cycles of a smaller range are dropped.
    pub gate: f64,
    pub residue: Residue,
    pub bin_width: Option<f64>,
    /// Counts each stretch of a segment on its own, without joining their residues.
    pub isolate: bool,
}

impl Rules {
    /// Exponents in rising order, each once.
    pub fn sorted(mut exponents: Vec<f64>) -> Vec<f64> {
        exponents.sort_by(f64::total_cmp);
        exponents.dedup();
        exponents
    }

    fn sums(&self) -> Vec<MinerSum> {
        self.exponents.iter().copied().map(MinerSum::new).collect()
    }
}

/// Buffers that all counters on a thread can share.
#[derive(Debug)]
pub struct Scratch {
    valid: samples::Valid,
    weights: clock::Weights,
    passes: Passes,
    kernels: Kernels,
}

/// The buffers for binning and summing.
#[derive(Debug)]
struct Kernels {
    isa: Isa,
    powers: Powers,
    values: [Vec<f64>; 3],
}

impl Scratch {
    pub fn isa(&self) -> Isa {
        self.kernels.isa
    }

    pub fn new(isa: Isa) -> Self {
        let kernels = Kernels { isa, powers: Powers::new(isa), values: Default::default() };
        Self {
            valid: Default::default(),
            weights: Default::default(),
            passes: Passes::new(isa),
            kernels,
        }
    }
}
