//! Maximum likelihood by Newton's method.
//!
//! With z = θ·y − α − γ·x, the log-likelihood of every distribution here is concave in (θ, α, γ),
//! whatever the censoring. So the method finds the one maximum from any start, or there is none.

use rayon::prelude::*;

use super::Distribution;

const MAX_STEPS: usize = 200;
/// Sums over more points are taken in parallel, in pieces of this size.
const PIECE: usize = 1 << 14;

pub(super) type Vector = [f64; 3];
pub(super) type Matrix = [Vector; 3];

/// Units of one life and load, on centred and scaled axes.
#[derive(Debug, Clone, Copy)]
pub(super) struct Point {
    pub y: f64,
    pub x: f64,
    pub count: f64,
    pub end: End,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum End {
    Failed,
    Suspended,
    /// Failed between this `y`, which may be minus infinity, and the point's own.
    Since(f64),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Peak {
    /// θ, α and γ.
    pub at: Vector,
    pub value: f64,
    /// Minus the second derivatives.
    pub curvature: Matrix,
}

#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    value: f64,
    failures: f64,
    slope: Vector,
    curvature: Matrix,
}

pub(super) fn dot(a: &Vector, b: &Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

impl Sums {
    fn add_slope(&mut self, row: &Vector, weight: f64) {
        (0..3).for_each(|i| self.slope[i] += weight * row[i]);
    }

    fn add_curvature(&mut self, a: &Vector, b: &Vector, weight: f64) {
        (0..3).for_each(|i| (0..3).for_each(|j| self.curvature[i][j] -= weight * a[i] * b[j]));
    }

    fn of(distribution: Distribution, points: &[Point], at: &Vector) -> Self {
        let mut sums = Self::default();
        for &Point { y, x, count, end } in points {
            let row = [y, -1.0, -x];
            let z = dot(&row, at);
            let (value, slope, bend) = match end {
                End::Failed => distribution.density(z),
                End::Suspended => distribution.survival(z),
                End::Since(start) => {
                    sums.add_interval(distribution, [start, -1.0, -x], row, count, at);
                    continue;
                }
            };
            sums.failures += if end == End::Failed { count } else { 0.0 };
            sums.value += count * value;
            sums.add_slope(&row, count * slope);
            for i in 0..3 {
                (i..3).for_each(|j| sums.curvature[i][j] -= count * bend * row[i] * row[j]);
            }
        }
        (1..3).for_each(|i| (0..i).for_each(|j| sums.curvature[i][j] = sums.curvature[j][i]));
        sums
    }

    fn add_interval(
        &mut self,
        distribution: Distribution,
        start: Vector,
        end: Vector,
        count: f64,
        at: &Vector,
    ) {
        let (from, to) = (dot(&start, at), dot(&end, at));
        // The difference is taken in whichever tail keeps its digits.
        let (larger, smaller) = match from > 0.0 {
            true => (distribution.survival(from).0, distribution.survival(to).0),
            false if from.is_finite() => (distribution.failed(to), distribution.failed(from)),
            false => (distribution.failed(to), f64::NEG_INFINITY),
        };
        let chance = larger + (-(smaller - larger).exp_m1()).ln();
        self.value += count * chance;
        let mut slope = [0.0; 3];
        for (row, z, sign) in [(end, to, 1.0), (start, from, -1.0)] {
            let (density, rise, _) = distribution.density(z);
            let pull = sign * (density - chance).exp();
            if z.is_finite() && pull != 0.0 {
                (0..3).for_each(|i| slope[i] += pull * row[i]);
                self.add_curvature(&row, &row, count * pull * rise);
            }
        }
        self.add_slope(&slope, count);
        self.add_curvature(&slope, &slope, -count);
    }

    fn total(distribution: Distribution, points: &[Point], at: &Vector) -> Self {
        let mut sums = Self::of(distribution, &points[..points.len().min(PIECE)], at);
        if let Some(rest) = points.get(PIECE..) {
            for piece in rest
                .par_chunks(PIECE)
                .map(|piece| Self::of(distribution, piece, at))
                .collect::<Vec<_>>()
            {
                (sums.value, sums.failures) =
                    (sums.value + piece.value, sums.failures + piece.failures);
                sums.add_slope(&piece.slope, 1.0);
                (0..3).for_each(|i| {
                    (0..3).for_each(|j| sums.curvature[i][j] += piece.curvature[i][j])
                });
            }
        }
        sums.value += sums.failures * at[0].ln();
        sums.slope[0] += sums.failures / at[0];
        sums.curvature[0][0] += sums.failures / (at[0] * at[0]);
        sums
    }
}

/// Solves `curvature · step = slope` for a step that combines the `free` directions.
pub(super) fn solve(curvature: &Matrix, slope: &Vector, free: &[Vector]) -> Option<Vector> {
    let (n, mut rows) = (free.len(), [[0.0; 4]; 3]);
    for (row, a) in rows.iter_mut().zip(free) {
        let bent = curvature.map(|line| dot(&line, a));
        free.iter().enumerate().for_each(|(j, b)| row[j] = dot(&bent, b));
        row[3] = dot(slope, a);
    }
    for i in 0..n {
        let pivot = rows[i];
        if pivot[i].is_nan() || pivot[i] <= 0.0 {
            return None;
        }
        for (_, row) in rows[..n].iter_mut().enumerate().filter(|&(other, _)| other != i) {
            let factor = row[i] / pivot[i];
            (0..4).for_each(|j| row[j] -= factor * pivot[j]);
        }
    }
    Some(std::array::from_fn(|k| (0..n).map(|i| rows[i][3] / rows[i][i] * free[i][k]).sum()))
}

/// The maximum over `start` plus any mix of the `free` directions. `None` where there is none,
/// which shows in steps that never become small.
pub(super) fn maximise(
    distribution: Distribution,
    points: &[Point],
    start: Vector,
    free: &[Vector],
) -> Option<Peak> {
    let (mut at, mut sums) = (start, Sums::total(distribution, points, &start));
    for _ in 0..MAX_STEPS {
        let step = solve(&sums.curvature, &sums.slope, free).filter(|_| sums.value.is_finite())?;
        if step.iter().zip(at).all(|(step, at)| step.abs() <= 1e-9 * (1.0 + at.abs())) {
            // A plateau that only rounding has made level is no maximum.
            let bend = |direction: &Vector| {
                solve(&sums.curvature, direction, free)
                    .map_or(f64::INFINITY, |spread| dot(&spread, direction))
            };
            let is_sharp = at[0] < 1e8
                && free.iter().all(|direction| bend(direction) < 1e8 * (1.0 + dot(&at, &at)));
            return is_sharp.then_some(Peak { at, value: sums.value, curvature: sums.curvature });
        }
        let tried = |halvings: i32| {
            let next: Vector = std::array::from_fn(|i| at[i] + step[i] * 0.5f64.powi(halvings));
            (next[0] > 0.0).then(|| (next, Sums::total(distribution, points, &next)))
        };
        let floor = sums.value - 1e-12 * (1.0 + sums.value.abs());
        (at, sums) = (0..60).filter_map(tried).find(|(_, next)| next.value >= floor)?;
    }
    None
}
