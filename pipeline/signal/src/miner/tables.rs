//! x^p from small tables, for CPUs that can hold them in registers.
//!
//! The bits of x split it into two powers of two, a cell of the mantissa, and 1 + r with
//! |r| ≤ 1/33. The first three have their powers looked up, and the last has a binomial series.

use std::ops::RangeInclusive;

use loadspec_simd::Simd;

/// Below these, [`LEAST`] is not negligible. Above them, the series errs by more than 2e-14.
pub(super) const EXPONENTS: RangeInclusive<f64> = 2.9..=9.0;
/// 2^-255, the least that the tables reach.
pub(super) const LEAST: f64 = f64::from_bits(768 << 52);
/// Keeps a product of entries from being subnormal, which is very slow.
const FLOOR: f64 = -800.0;

#[derive(Debug)]
pub(super) struct Tables {
    pub exponent: f64,
    /// The highest term first.
    pub series: [f64; 9],
    inverses: [f64; 16],
    cells: [f64; 16],
    fine: [f64; 16],
    coarse: [f64; 16],
}

impl Tables {
    pub fn new(exponent: f64) -> Self {
        let inverses: [f64; 16] =
            std::array::from_fn(|cell| (1.0 + (cell as f64 + 0.5) / 16.0).recip());
        let twos = |step: f64| {
            std::array::from_fn(|at| {
                (step * (at as f64 - 15.0)).exp2().powf(exponent).max(FLOOR.exp2())
            })
        };
        let mut series = [1.0; 9];
        for term in 1..9 {
            series[8 - term] = series[9 - term] * (exponent + 1.0 - term as f64) / term as f64;
        }
        let cells = inverses.map(|inverse| inverse.powf(-exponent));
        Self { exponent, series, inverses, cells, fine: twos(1.0), coarse: twos(16.0) }
    }

    /// The r of `x`, which lies from [`LEAST`] to below 2.
    #[inline(always)]
    pub fn rest<S: Simd>(&self, s: S, x: S::V) -> S::V {
        let mantissa = s.or(s.and(x, s.splat(f64::from_bits((1 << 52) - 1))), s.splat(1.0));
        s.mul_add(mantissa, s.look_up::<48>(&self.inverses, x), s.splat(-1.0))
    }

    /// The power of x/(1 + r).
    #[inline(always)]
    pub fn power<S: Simd>(&self, s: S, x: S::V) -> S::V {
        let twos = s.mul(s.look_up::<52>(&self.fine, x), s.look_up::<56>(&self.coarse, x));
        s.mul(twos, s.look_up::<48>(&self.cells, x))
    }
}
