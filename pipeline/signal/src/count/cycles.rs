//! The spectrum, matrix and Miner sums of one segment's cycles.

use super::{Damage, Kernels, MatrixCell, RangeBin, Rules};
use crate::CountError;
use crate::bins::{Axis, Histogram, MATRIX_BINS, Matrix, SPECTRUM_BINS};
use crate::miner::{Basis, Measure, MinerSum};
use crate::survey::{Survey, extremes};
use loadspec_simd::dispatch;

/// Where cycles come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Closed,
    Residue,
}

#[derive(Debug, Clone)]
pub(super) struct CycleTally {
    pub full: u64,
    pub half: u64,
    /// Cycles, and their summed range.
    spectrum: Histogram<2>,
    matrix: Matrix,
    /// In the order of [`measures`].
    closed: Vec<MinerSum>,
    residue: Vec<MinerSum>,
}

impl CycleTally {
    pub fn new(rules: &Rules) -> Self {
        let matrix_axis = Axis::new(rules.bin_width, MATRIX_BINS);
        let sums: Vec<MinerSum> =
            measures(rules).map(|measure| MinerSum::new(measure.exponent)).collect();
        Self {
            full: 0,
            half: 0,
            spectrum: Histogram::new(Axis::new(rules.bin_width, SPECTRUM_BINS)),
            matrix: Matrix::new(matrix_axis, matrix_axis),
            closed: sums.clone(),
            residue: sums,
        }
    }

    pub fn add(
        &mut self,
        rules: &Rules,
        ends: &[[f64; 2]],
        origin: Origin,
        kernels: &mut Kernels,
    ) -> Result<(), CountError> {
        let Kernels { isa, powers, values: [ranges, means, loads] } = kernels;
        let (ranges, means) = dispatch!(*isa, gated(ends, rules.gate, ranges, means));
        if ranges.is_empty() {
            return Ok(());
        }
        let (weight, sums) = match origin {
            Origin::Closed => (1.0, &mut self.closed),
            Origin::Residue => (rules.residue.weight(), &mut self.residue),
        };
        *(if weight == 1.0 { &mut self.full } else { &mut self.half }) += ranges.len() as u64;
        let (span @ (_, largest), (lowest, highest)) =
            dispatch!(*isa, s => (extremes(s, ranges), extremes(s, means)));
        let (plain, others) = sums.split_at_mut(rules.exponents.len());
        powers.add(plain, ranges, largest, weight);
        for (measure, sum) in rules.measures.iter().zip(others.chunks_mut(1)) {
            loads.clear();
            loads.extend(
                ranges.iter().zip(means).map(|(&range, &mean)| measure.of_cycle(range, mean)),
            );
            let survey = Survey::of(*isa, loads);
            if !survey.max.is_finite() {
                return Err(CountError::Overload);
            }
            powers.add(sum, loads, survey.max, weight);
        }

        let axis = self.spectrum.axis().covering(0.0, largest)?;
        self.spectrum.widen(axis);
        match weight {
            1.0 => self.spectrum.scatter(*isa, span, [ranges], |[range]| [1.0, range]),
            _ => {
                self.spectrum.scatter(*isa, span, [ranges], move |[range]| [weight, weight * range])
            }
        }

        let (by_range, by_mean) = self.matrix.axes();
        let by_range = by_range.covering(0.0, largest)?;
        let by_mean = by_mean.covering(lowest, highest)?;
        self.matrix.widen(by_range, by_mean)?;
        self.matrix.scatter(*isa, [ranges, means], weight)
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), CountError> {
        self.full += other.full;
        self.half += other.half;
        self.closed.iter_mut().zip(&other.closed).for_each(|(sum, other)| sum.merge(other));
        self.residue.iter_mut().zip(&other.residue).for_each(|(sum, other)| sum.merge(other));
        self.spectrum.merge(&other.spectrum)?;
        self.matrix.merge(&other.matrix)
    }

    /// The axes of the spectrum, and of the matrix's ranges and means.
    pub fn axes(&self) -> [Axis; 3] {
        let (ranges, means) = self.matrix.axes();
        [*self.spectrum.axis(), ranges, means]
    }

    pub fn widen(&mut self, [spectrum, ranges, means]: [Axis; 3]) -> Result<(), CountError> {
        self.spectrum.widen(spectrum);
        self.matrix.widen(ranges, means)
    }

    pub fn spectrum(&self) -> Vec<RangeBin> {
        let edges = self.spectrum.axis().edges();
        let bin = |(index, [cycles, summed]): (i64, [f64; 2])| {
            let (low, high) = edges(index);
            RangeBin { low, high, cycles, mean: (summed / cycles).clamp(low, high) }
        };
        let mut bins = Vec::with_capacity(SPECTRUM_BINS.min(self.spectrum.axis().len()));
        bins.extend(self.spectrum.bins().map(bin));
        bins
    }

    pub fn matrix(&self) -> Vec<MatrixCell> {
        let (ranges, means) = self.matrix.axes();
        let (ranges, means) = (ranges.edges(), means.edges());
        let cell =
            |(range, mean, cycles)| MatrixCell { range: ranges(range), mean: means(mean), cycles };
        self.matrix.occupied().into_iter().map(cell).collect()
    }

    pub fn damage(&self, rules: &Rules) -> impl Iterator<Item = Damage> {
        measures(rules).zip(&self.closed).zip(&self.residue).map(|((measure, &closed), residue)| {
            let mut sum = closed;
            sum.merge(residue);
            let residue_share = residue.share_of(&sum);
            Damage { measure, sum, closed: Some(closed), residue_share }
        })
    }
}

fn measures(rules: &Rules) -> impl Iterator<Item = Measure> {
    let plain = rules.exponents.iter().map(|&exponent| Measure::plain(Basis::Range, exponent));
    plain.chain(rules.measures.iter().copied())
}

#[inline(always)]
pub(crate) fn ranges_and_means(ends: &[[f64; 2]], ranges: &mut [f64], means: &mut [f64]) {
    for ((range, mean), [a, b]) in ranges.iter_mut().zip(means).zip(ends) {
        (*range, *mean) = ((a - b).abs(), (a + b) * 0.5);
    }
}

/// The ranges and means of the cycles that pass the gate.
#[inline(always)]
pub(crate) fn gated<'a>(
    ends: &[[f64; 2]],
    gate: f64,
    ranges: &'a mut Vec<f64>,
    means: &'a mut Vec<f64>,
) -> (&'a [f64], &'a [f64]) {
    let mut len = ends.len();
    for buffer in [&mut *ranges, &mut *means] {
        buffer.resize(len.max(buffer.len()), 0.0);
    }
    let (ranges, means) = (&mut ranges[..len], &mut means[..len]);
    ranges_and_means(ends, ranges, means);
    if gate > 0.0 {
        len = 0;
        for at in 0..ends.len() {
            let range = ranges[at];
            (ranges[len], means[len]) = (range, means[at]);
            len += usize::from(range >= gate);
        }
    }
    (&ranges[..len], &means[..len])
}
