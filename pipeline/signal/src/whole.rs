//! Cycles and damage of a whole signal in memory, without bins or time.

use crate::count::{Samples, Valid, gated};
use crate::miner::{MinerSum, Powers};
use crate::rainflow::{Passes, Stack};
use crate::survey::Survey;
use crate::{BLOCK, CountError, Isa};
use loadspec_simd::dispatch;

/// The range, mean and weight of each cycle, with the residue as half cycles.
pub fn cycles(isa: Isa, samples: &[f64]) -> Result<[Vec<f64>; 3], CountError> {
    let [mut all_ranges, mut all_means, mut weights] = [const { Vec::new() }; 3];
    count(isa, samples, |ranges, means, weight| {
        all_ranges.extend_from_slice(ranges);
        all_means.extend_from_slice(means);
        weights.resize(all_ranges.len(), weight);
    })?;
    Ok([all_ranges, all_means, weights])
}

/// The Miner sum of the ranges of [`cycles`].
pub fn damage(isa: Isa, samples: &[f64], exponent: f64) -> Result<MinerSum, CountError> {
    let (mut sums, mut powers) = ([MinerSum::new(exponent)], Powers::new(isa));
    count(isa, samples, |ranges, _, weight| {
        powers.add(&mut sums, ranges, Survey::of(isa, ranges).max.max(0.0), weight);
    })?;
    Ok(sums[0])
}

fn count(
    isa: Isa,
    samples: &[f64],
    mut take: impl FnMut(&[f64], &[f64], f64),
) -> Result<(), CountError> {
    let (mut ranges, mut means) = (Vec::new(), Vec::new());
    let mut emit = |ends: &[[f64; 2]], weight| {
        let (ranges, means) = dispatch!(isa, gated(ends, 0.0, &mut ranges, &mut means));
        take(ranges, means, weight);
    };
    let (mut valid, mut passes, mut stack) = (Valid::default(), Passes::new(isa), Stack::default());
    for (load, first_row) in samples.chunks(BLOCK).zip((0..).step_by(BLOCK)) {
        let block = valid.block(isa, Samples { load, ..Samples::default() }, first_row)?;
        emit(passes.count(block.samples.load, &mut stack), 1.0);
    }
    if stack.residue().is_empty() {
        return Err(CountError::NoSamples);
    }
    let halves: Vec<[f64; 2]> =
        stack.residue().windows(2).map(|step| [step[0].load, step[1].load]).collect();
    halves.chunks(BLOCK).for_each(|ends| emit(ends, 0.5));
    Ok(())
}
