use super::Suspects;
use crate::miner::{Measure, MinerSum};
use crate::rainflow::Point;

/// All that is known of one channel of one log.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ChannelCount {
    pub segments: Vec<SegmentCount>,
    pub stretches: Vec<Stretch>,
    /// The open reversals, each with the index of its stretch.
    pub residue: Vec<Point<u32>>,
    pub trace: Vec<Slice>,
    pub suspects: Suspects,
    /// The largest cycle's share of the damage by range, at the highest exponent.
    pub largest_cycle_share: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct SegmentCount {
    pub segment: u32,
    pub samples: u64,
    pub missing: u64,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub mean: Option<f64>,
    pub rms: Option<f64>,
    pub duration_s: Option<f64>,
    /// The time that long steps had beyond a typical one.
    pub gap_s: Option<f64>,
    pub gaps: Option<u64>,
    pub backward_steps: Option<u64>,
    pub revolutions: Option<f64>,
    pub distance_km: Option<f64>,
    pub full_cycles: u64,
    pub half_cycles: u64,
    pub spectrum: Vec<RangeBin>,
    pub matrix: Vec<MatrixCell>,
    pub levels: Vec<LevelBin>,
    pub damage: Vec<Damage>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct RangeBin {
    pub low: f64,
    pub high: f64,
    pub cycles: f64,
    pub mean: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MatrixCell {
    pub range: (f64, f64),
    pub mean: (f64, f64),
    pub cycles: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LevelBin {
    pub low: f64,
    pub high: f64,
    pub samples: u64,
    pub seconds: Option<f64>,
    pub revolutions: Option<f64>,
    pub mean_by_time: Option<f64>,
    pub mean_by_revolutions: Option<f64>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Damage {
    pub measure: Measure,
    pub sum: MinerSum,
    /// The part of `sum` from cycles that closed, where the basis has cycles.
    pub closed: Option<MinerSum>,
    pub residue_share: Option<f64>,
}

/// Consecutive valid samples in one segment.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stretch {
    pub segment: u32,
    /// The rows of the first and last sample, from 0.
    pub rows: (u64, u64),
    pub seconds: Option<(f64, f64)>,
}

/// The extremes of consecutive samples, for plots. Its segment is that of the first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Slice {
    pub stretch: Stretch,
    pub min: f64,
    pub max: f64,
}
