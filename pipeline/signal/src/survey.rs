//! The extremes and sums of a slice, in one pass.

use crate::MAX_MAGNITUDE;
use loadspec_simd::{Isa, LANES, Simd, dispatch};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Survey {
    pub min: f64,
    pub max: f64,
    pub sum: f64,
    /// May have overflowed or underflowed.
    pub squares: f64,
}

impl Survey {
    pub fn of(isa: Isa, values: &[f64]) -> Self {
        dispatch!(isa, s => survey(s, values))
    }

    pub fn magnitude(&self) -> f64 {
        self.max.max(-self.min)
    }

    /// Whether every value is a number that can be counted. A NaN shows in the sum.
    pub fn is_clean(&self) -> bool {
        !self.sum.is_nan() && self.magnitude() <= MAX_MAGNITUDE
    }
}

#[inline(always)]
fn survey<S: Simd>(s: S, values: &[f64]) -> Survey {
    // Two sets of accumulators hide the latency of an addition.
    let mut min = [s.splat(f64::INFINITY); 2];
    let mut max = [s.splat(f64::NEG_INFINITY); 2];
    let (mut sum, mut squares) = ([s.splat(0.0); 2], [s.splat(0.0); 2]);
    let (pairs, _) = values.as_chunks::<LANES>().0.as_chunks::<2>();
    for pair in pairs {
        for half in 0..2 {
            let v = s.load(&pair[half]);
            min[half] = s.min(min[half], v);
            max[half] = s.max(max[half], v);
            sum[half] = s.add(sum[half], v);
            squares[half] = s.mul_add(v, v, squares[half]);
        }
    }
    let mut found = Survey {
        min: s.lanes(s.min(min[0], min[1])).into_iter().fold(f64::INFINITY, f64::min),
        max: s.lanes(s.max(max[0], max[1])).into_iter().fold(f64::NEG_INFINITY, f64::max),
        sum: s.sum(s.add(sum[0], sum[1])),
        squares: s.sum(s.add(squares[0], squares[1])),
    };
    for &value in &values[pairs.len() * 2 * LANES..] {
        found.min = found.min.min(value);
        found.max = found.max.max(value);
        found.sum += value;
        found.squares += value * value;
    }
    found
}
