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

/// Unlike `f64::min`, this is one instruction.
#[inline(always)]
pub(crate) fn lesser(a: f64, b: f64) -> f64 {
    if b < a { b } else { a }
}

#[inline(always)]
pub(crate) fn greater(a: f64, b: f64) -> f64 {
    if b > a { b } else { a }
}

/// The number of first values that lie in whole groups of which all `pass`. A group is tested
/// without a branch, so that the test is vectorised.
#[inline(always)]
pub(crate) fn passing_in_groups(values: &[f64], pass: impl Fn(f64) -> bool) -> usize {
    let all_pass = |group: &&[f64; 16]| group.iter().fold(true, |all, &value| all & pass(value));
    16 * values.as_chunks().0.iter().take_while(all_pass).count()
}

/// The least and the greatest of some values, where no sum is needed.
#[inline(always)]
pub(crate) fn extremes<S: Simd>(s: S, values: &[f64]) -> (f64, f64) {
    let Some(last) = values.last_chunk() else {
        let none = (f64::INFINITY, f64::NEG_INFINITY);
        return values
            .iter()
            .fold(none, |(min, max), &value| (lesser(min, value), greater(max, value)));
    };
    let (mut min, mut max) = (s.load(last), s.load(last));
    // Each turn adds one step to the chain that the CPU must wait for.
    let (pairs, rest) = values.as_chunks::<LANES>().0.as_chunks::<2>();
    for [a, b] in pairs {
        let (a, b) = (s.load(a), s.load(b));
        (min, max) = (s.min(min, s.min(a, b)), s.max(max, s.max(a, b)));
    }
    for a in rest {
        (min, max) = (s.min(min, s.load(a)), s.max(max, s.load(a)));
    }
    (reduced(s.lanes(min), lesser), reduced(s.lanes(max), greater))
}

#[inline(always)]
fn reduced(l: [f64; LANES], f: impl Fn(f64, f64) -> f64) -> f64 {
    f(f(f(l[0], l[4]), f(l[2], l[6])), f(f(l[1], l[5]), f(l[3], l[7])))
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
        min: reduced(s.lanes(s.min(min[0], min[1])), lesser),
        max: reduced(s.lanes(s.max(max[0], max[1])), greater),
        sum: s.sum(s.add(sum[0], sum[1])),
        squares: s.sum(s.add(squares[0], squares[1])),
    };
    for &value in &values[pairs.len() * 2 * LANES..] {
        found.min = lesser(found.min, value);
        found.max = greater(found.max, value);
        found.sum += value;
        found.squares += value * value;
    }
    found
}
