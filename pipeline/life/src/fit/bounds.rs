//! Confidence bounds on what a fit estimates.

use rayon::prelude::*;

use super::Distribution;
use super::likelihood::{End, Peak, Point, Vector, dot, maximise, solve};
use super::model::{Model, Quantity};
use crate::Statistic;
use crate::numeric::{crossing, peak};

const SEED: u64 = 0x006c_6f61_6473_7063;
/// Draws that share a random stream, so that the threads do not change the result.
const STREAM: usize = 250;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BoundMethod {
    Fisher,
    Likelihood,
    Simulated,
}

impl BoundMethod {
    pub const ALL: [Self; 3] = [Self::Fisher, Self::Likelihood, Self::Simulated];

    pub fn name(self) -> &'static str {
        ["fisher", "likelihood", "simulated"][self as usize]
    }
}

pub(super) struct Bounder<'m> {
    model: &'m Model,
    peak: &'m Peak,
    method: BoundMethod,
    /// Parameters as plausible as the fit's own: each simulated error, undone.
    draws: Vec<Vector>,
}

impl<'m> Bounder<'m> {
    pub fn new(model: &'m Model, peak: &'m Peak, method: BoundMethod, draws: usize) -> Self {
        let draws = if method == BoundMethod::Simulated {
            simulate(model, &peak.at, draws)
        } else {
            Vec::new()
        };
        Self { model, peak, method, draws }
    }

    pub fn draws(&self) -> usize {
        self.draws.len()
    }

    pub fn standard_error(&self, quantity: Quantity) -> f64 {
        let at = self.peak.at;
        let slope: Vector = std::array::from_fn(|i| {
            let step = 1e-6 * if i == 0 { at[0] } else { 1.0 + at[i].abs() };
            let moved = |by: f64| {
                self.model.value(
                    quantity,
                    &std::array::from_fn(|j| at[j] + if i == j { by } else { 0.0 }),
                )
            };
            (moved(step) - moved(-step)) / (2.0 * step)
        });
        solve(&self.peak.curvature, &slope, &self.model.free)
            .map_or(f64::NAN, |spread| dot(&spread, &slope).sqrt())
    }

    /// The value that the truth lies below with this chance. `None` where the data set no limit.
    pub fn at(&self, quantity: Quantity, chance: f64) -> Option<f64> {
        let (estimate, z) =
            (self.model.value(quantity, &self.peak.at), Distribution::Normal.quantile(chance));
        let bound = match self.method {
            BoundMethod::Simulated => {
                let mut values: Vec<f64> =
                    self.draws.iter().map(|at| self.model.value(quantity, at)).collect();
                let rank = (chance * values.len().checked_sub(1)? as f64).round() as usize;
                *values.select_nth_unstable_by(rank, f64::total_cmp).1
            }
            _ if z.abs() < 1e-9 => estimate,
            BoundMethod::Fisher => estimate + z * self.standard_error(quantity),
            BoundMethod::Likelihood => {
                // Its square root makes the drop in likelihood nearly straight.
                let drop = |value: f64| {
                    (2.0 * (self.peak.value - self.profile(quantity, value)).max(0.0)).sqrt()
                };
                let excess = |distance: f64| drop(estimate + z.signum() * distance) - z.abs();
                let guess = z.abs() * self.standard_error(quantity);
                // So straight a drop is found by one secant, to about the square of its miss.
                let miss = self.model.has_many_failures().then(|| excess(guess) / z.abs());
                let quick = miss.filter(|miss| miss.abs() < 0.01).map(|miss| guess / (1.0 + miss));
                estimate + z.signum() * quick.or_else(|| crossing(-z.abs(), guess, excess))?
            }
        };
        Some(bound).filter(|bound| bound.is_finite())
    }

    /// The highest log-likelihood at which `quantity` has `value`.
    fn profile(&self, quantity: Quantity, value: f64) -> f64 {
        let (model, at) = (self.model, self.peak.at);
        let from = |scale: f64| {
            let (start, free) =
                model.constrained(quantity, value, &at.map(|parameter| parameter * scale));
            maximise(model.distribution, &model.points, start, &free).map(|peak| peak.value)
        };
        let found = match quantity {
            _ if !model.has_free_spread() => from(1.0),
            Quantity::Life(Statistic::Mean, _) => {
                Some(peak(-6.0, 3.0, |scale| from(scale.exp()).unwrap_or(f64::MIN)).1)
            }
            // Far from the estimate, a wider spread keeps the start from overflowing.
            _ => [1.0, 0.1, 0.01].into_iter().find_map(from),
        };
        found.unwrap_or(f64::NEG_INFINITY)
    }
}

/// Refits samples drawn from the fit. For complete data the errors, in units of the fitted
/// spread, do not depend on the true parameters, and the bounds are exact.
fn simulate(model: &Model, truth: &Vector, draws: usize) -> Vec<Vector> {
    let each =
        |point: &Point| std::iter::repeat_n(Point { count: 1.0, ..*point }, point.count as usize);
    let units: Vec<Point> = model.points.iter().flat_map(each).collect();
    // A unit that failed might have been suspended whenever one at its load later was.
    let limits = |unit: &Point| match unit.end {
        End::Suspended => vec![unit.y],
        _ => units
            .iter()
            .filter(|other| other.end == End::Suspended && other.x == unit.x && other.y >= unit.y)
            .map(|other| other.y)
            .collect(),
    };
    let limits: Vec<Vec<f64>> = units.iter().map(limits).collect();
    let stream = |number: usize| {
        let (mut random, mut sample) = (
            fastrand::Rng::with_seed(SEED ^ (number as u64).wrapping_mul(0xd6e8_feb8_6659_fd93)),
            units.clone(),
        );
        (0..STREAM)
            .filter_map(|_| {
                for (unit, limits) in sample.iter_mut().zip(&limits) {
                    let z = model.distribution.quantile(random.f64().max(f64::EPSILON));
                    let (life, limit) = (
                        (z + truth[1] + truth[2] * unit.x) / truth[0],
                        random.choice(limits).copied().unwrap_or(f64::INFINITY),
                    );
                    (unit.y, unit.end) =
                        if life > limit { (limit, End::Suspended) } else { (life, End::Failed) };
                }
                let found = maximise(model.distribution, &sample, *truth, &model.free)?.at;
                // Location and slope are α/θ and γ/θ; their errors shrink or grow with the spread.
                let theta = truth[0] * truth[0] / found[0];
                let undone = |i: usize| {
                    theta * truth[i] / truth[0]
                        - truth[0] * (found[i] / found[0] - truth[i] / truth[0])
                };
                Some([theta, undone(1), undone(2)])
            })
            .collect::<Vec<Vector>>()
    };
    (0..draws.div_ceil(STREAM)).into_par_iter().flat_map_iter(stream).collect()
}
