//! Miner sums, Σ w·|L|^p, which neither overflow nor underflow.

mod measure;
mod powers;
mod tables;

pub use measure::{Basis, BelowKnee, Knee, MeanRule, MeanStress, Measure};
pub use powers::Powers;

use std::ops::RangeInclusive;

/// The damage exponents that can be summed.
pub const EXPONENTS: RangeInclusive<f64> = 0.1..=1000.0;

/// A Miner sum at one exponent, held as `sum · scale^exponent`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MinerSum {
    exponent: f64,
    weight: f64,
    scale: f64,
    sum: f64,
}

impl MinerSum {
    pub fn new(exponent: f64) -> Self {
        Self { exponent, weight: 0.0, scale: 0.0, sum: 0.0 }
    }

    /// The sum of `weight` cycles, seconds or revolutions at one `load`.
    pub fn constant(exponent: f64, load: f64, weight: f64) -> Self {
        Self { exponent, weight, scale: load.abs(), sum: weight }
    }

    /// The plain sum over pairs of load and weight.
    pub fn of(exponent: f64, terms: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let terms = terms.filter(|&(_, weight)| weight != 0.0);
        let scale = terms.clone().fold(0.0, |scale, (load, _)| load.abs().max(scale));
        let mut total = Self { scale, ..Self::new(exponent) };
        for (load, weight) in terms {
            total.weight += weight;
            if load != 0.0 {
                total.sum += weight * (load.abs() / scale).powf(exponent);
            }
        }
        total
    }

    /// The sum of `count` squares, from a total that neither overflowed nor underflowed.
    pub(crate) fn squares(total: f64, count: f64) -> Self {
        Self { exponent: 2.0, weight: count, scale: 1.0, sum: total }
    }

    pub fn add(&mut self, load: f64, weight: f64) {
        self.merge(&Self::constant(self.exponent, load, weight));
    }

    pub fn merge(&mut self, other: &Self) {
        self.weight += other.weight;
        if other.is_zero() {
            return;
        }
        let scale = if self.is_zero() { other.scale } else { self.scale.max(other.scale) };
        self.sum = self.sum_at(scale) + other.sum_at(scale);
        self.scale = scale;
    }

    /// The same loads with every weight multiplied by `factor`.
    pub fn weighted(self, factor: f64) -> Self {
        Self { weight: self.weight * factor, sum: self.sum * factor, ..self }
    }

    pub fn exponent(&self) -> f64 {
        self.exponent
    }

    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// (Σ w·|L|^p / Σ w)^(1/p), or `None` where there is no weight.
    pub fn equivalent_load(&self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.load_at(self.weight))
    }

    /// The constant load that does the same damage in `weight` cycles, seconds or revolutions.
    pub fn load_at(&self, weight: f64) -> f64 {
        self.scale * (self.sum / weight).powf(self.exponent.recip())
    }

    /// This damage over that of `whole`, or `None` where that is zero.
    pub fn share_of(&self, whole: &Self) -> Option<f64> {
        (!whole.is_zero()).then(|| self.sum_at(whole.scale) / whole.sum)
    }

    fn is_zero(&self) -> bool {
        self.sum == 0.0 || self.scale == 0.0
    }

    fn sum_at(&self, scale: f64) -> f64 {
        match self.is_zero() {
            true => 0.0,
            false if scale == self.scale => self.sum,
            false => self.sum * (self.scale / scale).powf(self.exponent),
        }
    }
}
