//! What bins can say for sure about a Miner sum.

use loadspec_signal::miner::{Measure, MinerSum};

use crate::bins::Bin;

#[derive(Debug, Clone, Copy)]
pub struct Bounds {
    pub lower: MinerSum,
    pub upper: MinerSum,
    /// The part of both that comes from the residue.
    pub residue: MinerSum,
}

impl Bounds {
    pub fn exact(sum: MinerSum) -> Self {
        Self { lower: sum, upper: sum, residue: MinerSum::new(sum.exponent()) }
    }

    pub fn merge(&mut self, other: &Self, factor: f64) {
        self.lower.merge(&other.lower.weighted(factor));
        self.upper.merge(&other.upper.weighted(factor));
        self.residue.merge(&other.residue.weighted(factor));
    }

    /// How far the upper equivalent load may lie above the true one, as a share of that.
    pub fn error(&self) -> f64 {
        let loads = self.upper.equivalent_load().zip(self.lower.equivalent_load());
        loads
            .filter(|(upper, lower)| upper > lower)
            .map_or(0.0, |(upper, lower)| upper / lower - 1.0)
    }

    /// A power is convex, so a bin's mean gives too little, and the chord of its edges too much.
    pub(crate) fn of_bins(measure: &Measure, bins: &[Bin]) -> Self {
        let (mut at_means, mut on_chords) = (Vec::new(), Vec::new());
        for bin in bins {
            let (near, far) =
                (bin.low.abs().min(bin.high.abs()), bin.low.abs().max(bin.high.abs()));
            let (least, most) = (measure.of_load(near), measure.of_load(far));
            if measure.bend().is_some_and(|knee| near < knee.load && knee.load <= far) {
                let (low, high) =
                    if measure.exponent < 1.0 { (most, least) } else { (least, most) };
                at_means.push((low, bin.weight));
                on_chords.push((high, bin.weight));
            } else {
                let share = ((bin.mean.abs() - near) / (far - near)).clamp(0.0, 1.0);
                at_means.push((measure.of_load(bin.mean), bin.weight));
                on_chords.extend([(least, bin.weight * (1.0 - share)), (most, bin.weight * share)]);
            }
        }
        if measure.exponent < 1.0 {
            std::mem::swap(&mut at_means, &mut on_chords);
        }
        Self::between(measure, &at_means, &on_chords)
    }

    /// Within a cell, each rule is monotonic in range and in mean, so the corners bound it.
    pub(crate) fn of_cells(measure: &Measure, cells: &[[f64; 5]]) -> Self {
        let (mut least, mut most) = (Vec::new(), Vec::new());
        for &[range_low, range_high, mean_low, mean_high, cycles] in cells {
            let at = |range| [mean_low, mean_high].map(|mean| measure.of_cycle(range, mean));
            least.push((at(range_low).into_iter().fold(f64::INFINITY, f64::min), cycles));
            most.push((at(range_high).into_iter().fold(0.0, f64::max), cycles));
        }
        Self::between(measure, &least, &most)
    }

    fn between(measure: &Measure, lower: &[(f64, f64)], upper: &[(f64, f64)]) -> Self {
        let sum = |terms: &[(f64, f64)]| MinerSum::of(measure.exponent, terms.iter().copied());
        Self { upper: sum(upper), ..Self::exact(sum(lower)) }
    }
}
