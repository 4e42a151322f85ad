//! The running totals of each segment.

use super::cycles::CycleTally;
use super::dwell::Dwell;
use super::samples::Block;
use super::{Clock, Rules, Samples, SegmentCount};
use crate::CountError;
use crate::miner::MinerSum;

#[derive(Debug, Clone)]
pub(super) struct Tally {
    pub missing: u64,
    pub cycles: CycleTally,
    pub dwell: Dwell,
    samples: u64,
    min: f64,
    max: f64,
    sum: f64,
    squares: MinerSum,
}

impl Tally {
    /// An empty tally for a channel that has the columns of `columns`.
    pub fn new(rules: &Rules, columns: &Samples) -> Self {
        Self {
            missing: 0,
            cycles: CycleTally::new(rules),
            dwell: Dwell::new(rules, columns),
            samples: 0,
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            sum: 0.0,
            squares: MinerSum::new(2.0),
        }
    }

    pub fn add_moments(&mut self, block: &Block) {
        let survey = block.survey;
        self.samples += block.len() as u64;
        (self.min, self.max) = (self.min.min(survey.min), self.max.max(survey.max));
        self.sum += survey.sum;
        let magnitude = survey.magnitude();
        self.squares.merge(&if magnitude == 0.0 || (1e-100..1e100).contains(&magnitude) {
            MinerSum::squares(survey.squares, block.len() as f64)
        } else {
            MinerSum::of(2.0, block.samples.load.iter().map(|&load| (load, 1.0)))
        });
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), CountError> {
        self.missing += other.missing;
        self.samples += other.samples;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
        self.sum += other.sum;
        self.squares.merge(&other.squares);
        self.cycles.merge(&other.cycles)?;
        self.dwell.merge(&other.dwell)
    }

    pub fn result(&self, rules: &Rules, segment: u32, clock: Option<&Clock>) -> SegmentCount {
        // Adding zero turns -0 into 0, which vector minima treat alike.
        let known = |value: f64| (self.samples > 0).then_some(value + 0.0);
        let breaks = self.dwell.breaks;
        let by_levels = clock.into_iter().flat_map(|clock| self.dwell.damage(clock));
        SegmentCount {
            segment,
            samples: self.samples,
            missing: self.missing,
            min: known(self.min),
            max: known(self.max),
            mean: known(self.sum / self.samples as f64),
            rms: self.squares.equivalent_load(),
            duration_s: clock.map(|clock| self.dwell.seconds(clock)),
            gap_s: clock.map(|clock| clock.seconds(breaks.left_out)),
            gaps: clock.map(|_| breaks.gaps),
            backward_steps: clock.map(|_| breaks.backward_steps),
            revolutions: clock.and_then(|clock| self.dwell.revolutions(clock)),
            distance_km: clock.and_then(|clock| self.dwell.distance_km(clock)),
            full_cycles: self.cycles.full,
            half_cycles: self.cycles.half,
            spectrum: self.cycles.spectrum(),
            matrix: self.cycles.matrix(),
            levels: self.dwell.levels(clock),
            damage: self.cycles.damage(rules).chain(by_levels).collect(),
        }
    }
}
