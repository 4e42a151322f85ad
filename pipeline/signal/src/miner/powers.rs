//! The vector twin of [`MinerSum::of`].
//!
//! Loads are divided by the largest of their block, so that no power exceeds one. One logarithm
//! then serves every exponent: x^p = 2^(p·log2 x). Small whole exponents are multiplied out.

use std::f64::consts::SQRT_2;

use super::MinerSum;
use crate::simd::{Isa, LANES, ROUND, Simd, dispatch, vectors};

/// Chebyshev fit of log2(m)/s in s², for s = (m - 1)/(m + 1) and m in √½..√2. Error 2e-16.
const LOG2: [f64; 7] = [
    0.2429183013526297,
    0.26144407006393944,
    0.3206163935263423,
    0.4121984019742357,
    0.5770780172467822,
    0.9617966939243335,
    2.885390081777927,
];

/// Chebyshev fit of 2^f for f in -½..½, exact at zero. Error 7e-16.
const EXP2: [f64; 11] = [
    7.070977866508138e-09,
    1.0205905413765595e-07,
    1.3215451633221434e-06,
    1.5252672924850737e-05,
    0.00015403530424776529,
    0.0013333558200794592,
    0.009618129107618665,
    0.05550410866465167,
    0.24022650695910075,
    std::f64::consts::LN_2,
    1.0,
];

/// Powers are held above 2 to this power, since subnormal arithmetic is very slow.
const FLOOR: f64 = -900.0;
/// A mean power below this may owe something to the floor, and is summed again the plain way.
const TRUSTED: f64 = 1e-200;
const MAX_MULTIPLIED: f64 = 16.0;

/// The buffers of the power kernel.
#[derive(Debug)]
pub struct Powers {
    isa: Isa,
    logs: Vec<f64>,
}

/// Weights for the loads of a block, with their total.
pub(crate) type Weights<'a> = (&'a [f64], f64);

impl Powers {
    pub fn new(isa: Isa) -> Self {
        Self { isa, logs: Vec::new() }
    }

    /// Adds `loads`, each of the same `weight`, to `sums`. None may exceed `largest` in magnitude.
    pub fn add(&mut self, sums: &mut [MinerSum], loads: &[f64], largest: f64, weight: f64) {
        let mut block = Block { loads, largest, has_logs: false };
        for sum in sums {
            let total = self.totals(&mut block, sum.exponent, []).map(|(total, [])| total);
            let all = block.sum(sum.exponent, total, loads.len() as f64, |_| 1.0);
            sum.merge(&all.weighted(weight));
        }
    }

    /// Adds `loads` to each of `N` lists of sums, by its own weights. The lists share exponents.
    pub(crate) fn add_weighted<const N: usize>(
        &mut self,
        sums: [&mut [MinerSum]; N],
        loads: &[f64],
        largest: f64,
        weights: [Weights; N],
    ) {
        let mut block = Block { loads, largest, has_logs: false };
        for at in 0..sums[0].len() {
            let exponent = sums[0][at].exponent;
            let totals = self.totals(&mut block, exponent, weights.map(|(each, _)| each));
            for (n, (each, weight)) in weights.into_iter().enumerate() {
                let total = totals.map(|(_, totals)| totals[n]);
                sums[n][at].merge(&block.sum(exponent, total, weight, |i| each[i]));
            }
        }
    }

    /// The sum of the scaled powers, plain if there are no `weights` and else by each of them.
    /// `None` where the plain way is better.
    fn totals<const N: usize>(
        &mut self,
        block: &mut Block,
        exponent: f64,
        weights: [&[f64]; N],
    ) -> Option<(f64, [f64; N])> {
        let Block { loads, largest, .. } = *block;
        if exponent < 1.0 || largest < TRUSTED {
            return None;
        }
        let inverse = largest.recip();
        if exponent.fract() == 0.0 && exponent <= MAX_MULTIPLIED {
            let least = (FLOOR / exponent).exp2();
            let power = Multiplied { loads, inverse, least, exponent: exponent as u32 };
            return Some(dispatch!(self.isa, s => total(s, &power, loads.len(), weights)));
        }
        let logs = vectors(&mut self.logs, loads.len());
        if !std::mem::replace(&mut block.has_logs, true) {
            dispatch!(self.isa, s => log2_all(s, loads, inverse, logs));
        }
        let power = FromLogs { logs, exponent };
        Some(dispatch!(self.isa, s => total(s, &power, loads.len(), weights)))
    }
}

#[derive(Clone, Copy)]
struct Block<'a> {
    loads: &'a [f64],
    largest: f64,
    has_logs: bool,
}

impl Block<'_> {
    fn sum(
        &self,
        exponent: f64,
        total: Option<f64>,
        weight: f64,
        weight_of: impl Fn(usize) -> f64,
    ) -> MinerSum {
        match total {
            _ if weight == 0.0 || self.largest == 0.0 => MinerSum::constant(exponent, 0.0, weight),
            Some(sum) if sum > TRUSTED * weight => {
                MinerSum { exponent, weight, scale: self.largest, sum }
            }
            _ => {
                let terms = self.loads.iter().enumerate().map(|(i, &load)| (load, weight_of(i)));
                MinerSum::of(exponent, terms)
            }
        }
    }
}

trait Power {
    /// The powers of the scaled loads from `at` on. Those past the end are negligible.
    fn at<S: Simd>(&self, s: S, at: usize) -> S::V;
}

struct Multiplied<'a> {
    loads: &'a [f64],
    inverse: f64,
    least: f64,
    exponent: u32,
}

impl Power for Multiplied<'_> {
    #[inline(always)]
    fn at<S: Simd>(&self, s: S, at: usize) -> S::V {
        let scaled = s.mul(s.abs(s.load_or(&self.loads[at..], 0.0)), s.splat(self.inverse));
        let base = s.max(scaled, s.splat(self.least));
        let mut power = base;
        for bit in (0..self.exponent.ilog2()).rev() {
            power = s.mul(power, power);
            if self.exponent >> bit & 1 == 1 {
                power = s.mul(power, base);
            }
        }
        power
    }
}

struct FromLogs<'a> {
    logs: &'a [[f64; LANES]],
    exponent: f64,
}

impl Power for FromLogs<'_> {
    #[inline(always)]
    fn at<S: Simd>(&self, s: S, at: usize) -> S::V {
        let y = s.mul(s.load(&self.logs[at / LANES]), s.splat(self.exponent));
        let y = s.max(y, s.splat(FLOOR));
        // The low bits of `biased` are the exponent field of 2^round(y).
        let bias = s.splat(ROUND + 1023.0);
        let biased = s.add(y, bias);
        s.mul(polynomial(s, s.sub(y, s.sub(biased, bias)), &EXP2), s.shift_up(biased))
    }
}

#[inline(always)]
fn total<S: Simd, const N: usize>(
    s: S,
    power: &impl Power,
    len: usize,
    weights: [&[f64]; N],
) -> (f64, [f64; N]) {
    let (mut plain, mut weighted) = (s.splat(0.0), [s.splat(0.0); N]);
    for vector in 0..len.div_ceil(LANES) {
        let at = vector * LANES;
        let power = power.at(s, at);
        if N == 0 {
            plain = s.add(plain, power);
        }
        for n in 0..N {
            weighted[n] = s.mul_add(power, s.load_or(&weights[n][at..], 0.0), weighted[n]);
        }
    }
    let mut totals = [0.0; N];
    for n in 0..N {
        totals[n] = s.sum(weighted[n]);
    }
    (s.sum(plain), totals)
}

#[inline(always)]
fn log2_all<S: Simd>(s: S, loads: &[f64], inverse: f64, logs: &mut [[f64; LANES]]) {
    let two_to_52 = (1u64 << 52) as f64;
    let least = s.splat(FLOOR.exp2());
    for (loads, log) in loads.chunks(LANES).zip(logs) {
        let x = s.max(s.mul(s.abs(s.load_or(loads, 0.0)), s.splat(inverse)), least);
        // The bits of infinity mask the exponent field, which leaves the nearest power of two.
        let nearest = s.and(s.mul(x, s.splat(SQRT_2)), s.splat(f64::INFINITY));
        let field = s.or(s.shift_down(nearest), s.splat(two_to_52));
        let whole = s.sub(field, s.splat(two_to_52 + 1023.0));
        let ratio = s.div(s.sub(x, nearest), s.add(x, nearest));
        *log = s.lanes(s.mul_add(ratio, polynomial(s, s.mul(ratio, ratio), &LOG2), whole));
    }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize>(s: S, x: S::V, highest_first: &[f64; N]) -> S::V {
    let mut value = s.splat(highest_first[0]);
    for &coefficient in &highest_first[1..] {
        value = s.mul_add(value, x, s.splat(coefficient));
    }
    value
}
