//! The vector twin of [`MinerSum::of`].
//!
//! Loads are divided by the largest of their block, so that no power exceeds one. One logarithm
//! then serves every exponent: x^p = 2^(p·log2 x). Small whole exponents are multiplied out,
//! and the usual fractional ones come from [`tables`].

use std::f64::consts::SQRT_2;

use super::MinerSum;
use super::tables::{self, Tables, Window};
use loadspec_simd::{Isa, LANES, ROUND, Simd, dispatch, groups, vectors};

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
    tables: Vec<Tables>,
}

/// Weights for the loads of a block, with their total.
pub(crate) type Weights<'a> = (&'a [f64], f64);

impl Powers {
    pub fn new(isa: Isa) -> Self {
        Self { isa, logs: Vec::new(), tables: Vec::new() }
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
                let total = totals.map(|(plain, sums)| Total { sum: sums[n], ..plain });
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
    ) -> Option<(Total, [f64; N])> {
        let Block { loads, largest, .. } = *block;
        if exponent < 1.0 || largest < TRUSTED {
            return None;
        }
        let (inverse, mut scale, mut trusted) = (largest.recip(), largest, TRUSTED);
        let (sum, sums) = if exponent.fract() == 0.0 && exponent <= MAX_MULTIPLIED {
            let (least, exponent) = ((FLOOR / exponent).exp2(), exponent as u32);
            dispatch!(self.isa, s => total(s, Power::Multiplied { inverse, least, exponent }, loads, weights))
        } else if tables::EXPONENTS.contains(&exponent) {
            let known = self.tables.iter().position(|tables| tables.exponent == exponent);
            let at = known.unwrap_or(self.tables.len());
            self.tables.extend(known.is_none().then(|| Tables::new(exponent)));
            let window = self.tables[at].window(largest);
            (scale, trusted) = (window.scale, window.floor() / f64::EPSILON);
            dispatch!(self.isa, s => total(s, Power::Tabled(&window), loads, weights))
        } else {
            let logs = vectors(&mut self.logs, loads.len().next_multiple_of(GROUP));
            if !std::mem::replace(&mut block.has_logs, true) {
                dispatch!(self.isa, s => log2_all(s, loads, inverse, logs));
            }
            dispatch!(self.isa, s => total(s, Power::FromLogs { exponent }, logs.as_flattened(), weights))
        };
        Some((Total { sum, scale, trusted }, sums))
    }
}

/// A sum of the powers of loads over `scale`.
#[derive(Clone, Copy)]
struct Total {
    sum: f64,
    scale: f64,
    /// The least mean power that owes nothing to the floor.
    trusted: f64,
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
        total: Option<Total>,
        weight: f64,
        weight_of: impl Fn(usize) -> f64,
    ) -> MinerSum {
        match total {
            _ if weight == 0.0 || self.largest == 0.0 => MinerSum::constant(exponent, 0.0, weight),
            Some(Total { sum, scale, trusted }) if sum > trusted * weight => {
                MinerSum { exponent, weight, scale, sum }
            }
            _ => {
                let terms = self.loads.iter().enumerate().map(|(i, &load)| (load, weight_of(i)));
                MinerSum::of(exponent, terms)
            }
        }
    }
}

/// Loads taken at a time. As many vectors of them as the registers hold are worked on side by side,
/// since one alone would leave the CPU waiting on its own results.
const GROUP: usize = 8 * LANES;

/// Evaluates an expression for each of `W` vectors. A closure might not be inlined.
macro_rules! each {
    ($s:ident, $at:ident => $vector:expr) => {{
        let mut vectors = [$s.splat(0.0); W];
        for ($at, vector) in vectors.iter_mut().enumerate() {
            *vector = $vector;
        }
        vectors
    }};
}

/// The magnitudes of `loads` times `inverse`, and at least `least`.
#[inline(always)]
fn scaled<S: Simd, const W: usize>(s: S, loads: [S::V; W], inverse: f64, least: f64) -> [S::V; W] {
    each!(s, i => s.magnitude(s.mul(loads[i], s.splat(inverse)), s.splat(least)))
}

#[derive(Clone, Copy)]
enum Power<'t> {
    /// Of loads.
    Tabled(&'t Window<'t>),
    /// Of loads.
    Multiplied { inverse: f64, least: f64, exponent: u32 },
    /// Of their logarithms.
    FromLogs { exponent: f64 },
}

impl Power<'_> {
    #[inline(always)]
    fn of<S: Simd, const W: usize>(self, s: S, values: [S::V; W]) -> [S::V; W] {
        match self {
            Self::Tabled(window) => {
                let x = each!(s, i => s.magnitude(values[i], s.splat(window.least)));
                let series =
                    polynomial(s, each!(s, i => window.mantissa(s, x[i])), &window.tables.series);
                each!(s, i => s.mul(series[i], window.octave(s, x[i])))
            }
            Self::Multiplied { inverse, least, exponent } => {
                let base = scaled(s, values, inverse, least);
                let mut power = base;
                for bit in (0..exponent.ilog2()).rev() {
                    power = each!(s, i => s.mul(power[i], power[i]));
                    if exponent >> bit & 1 == 1 {
                        power = each!(s, i => s.mul(power[i], base[i]));
                    }
                }
                power
            }
            Self::FromLogs { exponent } => {
                let y = each!(s, i => s.max(s.mul(values[i], s.splat(exponent)), s.splat(FLOOR)));
                // The low bits of `biased` are the exponent field of 2^round(y).
                let bias = s.splat(ROUND + 1023.0);
                let biased = each!(s, i => s.add(y[i], bias));
                let fraction =
                    polynomial(s, each!(s, i => s.sub(y[i], s.sub(biased[i], bias))), &EXP2);
                each!(s, i => s.mul(fraction[i], s.shift_up(biased[i])))
            }
        }
    }
}

/// The sum of the powers of `values`, or their sums by each of `weights`. Loads that fill up a
/// group are zero, and their powers negligible.
#[inline(always)]
fn total<S: Simd, const N: usize>(
    s: S,
    power: Power,
    values: &[f64],
    weights: [&[f64]; N],
) -> (f64, [f64; N]) {
    match S::HAS_MANY_REGISTERS {
        true => total_by::<S, N, 8>(s, power, values, weights),
        false => total_by::<S, N, 4>(s, power, values, weights),
    }
}

#[inline(always)]
fn total_by<S: Simd, const N: usize, const W: usize>(
    s: S,
    power: Power,
    values: &[f64],
    weights: [&[f64]; N],
) -> (f64, [f64; N]) {
    let (mut spare, mut spares) = ([0.0; GROUP], [[0.0; GROUP]; N]);
    let mut spares = spares.iter_mut();
    let weights =
        weights.map(|each| spares.next().map_or([&[][..]; 2], |spare| groups(each, spare)));
    let weights = weights.map(|parts| parts.map(rows::<W>));
    let (mut plain, mut weighted) = ([s.splat(0.0); 4], [[s.splat(0.0); 2]; N]);
    let mut at = 0;
    for part in groups(values, &mut spare) {
        for row in rows::<W>(part) {
            let powers = power.of(s, each!(s, i => s.load(&row[i])));
            for i in 0..if N == 0 { W } else { 0 } {
                plain[i % 4] = s.add(plain[i % 4], powers[i]);
            }
            for (sums, [whole, rest]) in weighted.iter_mut().zip(weights) {
                let by = if at < whole.len() { &whole[at] } else { &rest[at - whole.len()] };
                for i in 0..W {
                    sums[i % 2] = s.mul_add(powers[i], s.load(&by[i]), sums[i % 2]);
                }
            }
            at += 1;
        }
    }
    let mut totals = [0.0; N];
    for (total, [a, b]) in totals.iter_mut().zip(weighted) {
        *total = s.sum(s.add(a, b));
    }
    (s.sum(s.add(s.add(plain[0], plain[1]), s.add(plain[2], plain[3]))), totals)
}

#[inline(always)]
fn rows<const W: usize>(groups: &[[f64; GROUP]]) -> &[[[f64; LANES]; W]] {
    groups.as_flattened().as_chunks().0.as_chunks().0
}

#[inline(always)]
fn log2_all<S: Simd>(s: S, loads: &[f64], inverse: f64, logs: &mut [[f64; LANES]]) {
    const W: usize = 4;
    let (two_to_52, least) = ((1u64 << 52) as f64, FLOOR.exp2());
    let (mut spare, mut logs) = ([0.0; GROUP], logs.as_chunks_mut::<W>().0.iter_mut());
    for part in groups(loads, &mut spare) {
        for (row, logs) in rows::<W>(part).iter().zip(&mut logs) {
            let x = scaled(s, each!(s, i => s.load(&row[i])), inverse, least);
            // The bits of infinity mask the exponent field, which leaves the nearest power of two.
            let nearest =
                each!(s, i => s.and(s.mul(x[i], s.splat(SQRT_2)), s.splat(f64::INFINITY)));
            let ratio = each!(s, i => s.div(s.sub(x[i], nearest[i]), s.add(x[i], nearest[i])));
            let series = polynomial(s, each!(s, i => s.mul(ratio[i], ratio[i])), &LOG2);
            for (i, log) in logs.iter_mut().enumerate() {
                let field = s.or(s.shift_down(nearest[i]), s.splat(two_to_52));
                let whole = s.sub(field, s.splat(two_to_52 + 1023.0));
                *log = s.lanes(s.mul_add(ratio[i], series[i], whole));
            }
        }
    }
}

#[inline(always)]
fn polynomial<S: Simd, const N: usize, const W: usize>(
    s: S,
    x: [S::V; W],
    highest_first: &[f64; N],
) -> [S::V; W] {
    let mut value = [s.splat(highest_first[0]); W];
    // Unrolled, the vectors would be worked on one after the other.
    for &coefficient in &highest_first[1..std::hint::black_box(N).min(N)] {
        value = each!(s, i => s.mul_add(value[i], x[i], s.splat(coefficient)));
    }
    value
}
