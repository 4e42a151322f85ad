//! Plotting positions, rank regression and the Anderson-Darling statistic.

use rayon::prelude::*;
use statrs::function::beta::{beta_reg, ln_beta};

use super::likelihood::{End, Point, Vector, dot};
use super::model::Model;
use super::{FitError, Method};

/// Regression ranks each failure, so their number bounds its time and memory.
const MAX_RANKED: f64 = 5e6;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Ranks {
    #[default]
    Exact,
    Benard,
}

impl Ranks {
    pub const ALL: [Self; 2] = [Self::Exact, Self::Benard];

    pub fn name(self) -> &'static str {
        ["exact", "benard"][self as usize]
    }

    /// The median share that has failed at the failure of this order, which may be fractional.
    pub(super) fn share(self, order: f64, units: f64) -> f64 {
        if self == Self::Benard {
            return (order - 0.3) / (units + 0.4);
        }
        let (a, b) = (order, units + 1.0 - order);
        let mut median = (a - 1.0 / 3.0) / (a + b - 2.0 / 3.0);
        // That start is good to 1e-8 from an order of 2000 on. Newton's method does the rest.
        for _ in 0..if a.min(b) < 2000.0 { 4 } else { 0 } {
            let density =
                ((a - 1.0) * median.ln() + (b - 1.0) * (-median).ln_1p() - ln_beta(a, b)).exp();
            median -= (beta_reg(a, b, median) - 0.5) / density;
        }
        median
    }
}

/// By `key`, and at equal keys the failures first.
pub(super) fn ordered(points: &[Point], key: impl Fn(&Point) -> f64) -> Vec<(f64, bool, f64)> {
    let mut all: Vec<_> =
        points.iter().map(|point| (key(point), point.end == End::Suspended, point.count)).collect();
    all.par_sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    all
}

/// The line through the failures, at Johnson's ranks, which allow for suspensions.
pub(super) fn regression(model: &Model, method: Method, ranks: Ranks) -> Result<Vector, FitError> {
    let unfit = |why| Err(FitError::Options(format!("rank regression {why}; use --method mle")));
    if model.has_slope() || !model.has_free_spread() {
        return unfit("fits a free shape at one load, which --at-load can pick");
    }
    if model.points.iter().any(|point| matches!(point.end, End::Since(_))) {
        return unfit("needs the exact life of each failure");
    }
    if model.failures() > MAX_RANKED {
        return unfit("takes at most 5 million failures");
    }
    let units: f64 = model.points.iter().map(|point| point.count).sum();
    let (mut order, mut left, mut failures) = (0.0, units, Vec::new());
    for (y, is_suspended, count) in ordered(&model.points, |point| point.y) {
        for earlier in 0..if is_suspended { 0 } else { count as u64 } {
            order += (units + 1.0 - order) / (left - earlier as f64 + 1.0);
            failures.push((y, order));
        }
        left -= count;
    }
    failures
        .par_iter_mut()
        .for_each(|failure| failure.1 = model.distribution.quantile(ranks.share(failure.1, units)));
    if failures.first().map(|first| first.0) == failures.last().map(|last| last.0) {
        return Err(FitError::Options(
            "rank regression needs failures at two different lives; give --shape instead"
                .to_owned(),
        ));
    }
    let mean = |of: &dyn Fn(&(f64, f64)) -> f64| {
        failures.iter().map(of).sum::<f64>() / failures.len() as f64
    };
    let (y, z) = (mean(&|failure| failure.0), mean(&|failure| failure.1));
    let joint = mean(&|failure| (failure.0 - y) * (failure.1 - z));
    let slope = match method {
        Method::Rry => mean(&|failure| (failure.0 - y).powi(2)) / joint,
        _ => joint / mean(&|failure| (failure.1 - z).powi(2)),
    };
    Ok(Model::on_line(y - slope * z, slope))
}

/// n·∫(Fn − F)²/(F(1 − F)) dF, with Kaplan and Meier's Fn, as far as the data reach. For complete
/// data that is the usual A². A failure between inspections is placed midway.
pub(super) fn anderson_darling(model: &Model, at: &Vector) -> f64 {
    let distribution = model.distribution;
    let standard = |point: &Point| {
        let z = |y: f64| dot(&[y, -1.0, -point.x], at);
        let End::Since(start) = point.end else { return z(point.y) };
        let before = if start.is_finite() { distribution.failed(z(start)).exp() } else { 0.0 };
        distribution.quantile(
            before
                .midpoint(distribution.failed(z(point.y)).exp())
                .clamp(1e-300, 1.0 - f64::EPSILON),
        )
    };
    let all = ordered(&model.points, standard);
    let logs: Vec<(f64, f64)> = all
        .par_iter()
        .map(|&(z, ..)| (distribution.failed(z), distribution.survival(z).0))
        .collect();
    let units: f64 = all.iter().map(|point| point.2).sum();
    let (mut left, mut surviving, mut total, mut before) =
        (units, 1.0f64, 0.0, (f64::NEG_INFINITY, 0.0));
    for (&(_, is_suspended, count), &now) in all.iter().zip(&logs) {
        let rise =
            if surviving < 1.0 { (1.0 - surviving).powi(2) * (now.0 - before.0) } else { 0.0 };
        total += rise - surviving.powi(2) * (now.1 - before.1) - (now.0.exp() - before.0.exp());
        surviving *= if is_suspended { 1.0 } else { 1.0 - count / left };
        (left, before) = (left - count, now);
    }
    if surviving == 0.0 {
        total -= before.0 + before.1.exp();
    }
    units * total
}
