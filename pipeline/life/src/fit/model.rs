//! A distribution of life, with the inverse power law where there are several loads.

use rayon::prelude::*;

use super::likelihood::{End, Peak, Point, Vector, maximise};
use super::{Distribution, FitError, Outcome, Unit};
use crate::Statistic;

/// With this many failures, the log-likelihood is very nearly a parabola about its peak.
const MANY: usize = 20_000;
/// A search of many points starts at the peak of one in this many.
const THINNING: usize = 31;

/// What is fitted, and what is held fixed.
#[derive(Debug, Clone, Copy)]
pub(super) struct Form {
    pub distribution: Distribution,
    /// A Weibull shape.
    pub shape: Option<f64>,
    pub exponent: Option<f64>,
}

/// Units on axes that are centred and scaled, so that no result depends on a unit of measure.
#[derive(Debug, Clone)]
pub(super) struct Model {
    pub distribution: Distribution,
    pub points: Vec<Point>,
    /// The directions of (θ, α, γ) that are fitted.
    pub free: Vec<Vector>,
    /// Centre and scale of life on its axis, and of the logarithm of load.
    y: (f64, f64),
    x: (f64, f64),
    fixed_theta: Option<f64>,
    /// A given exponent. Lives are then moved to the central load before the fit.
    exponent: Option<f64>,
    /// What turns the log-likelihood of the points into that of the lives.
    jacobian: f64,
}

/// Something whose value the fit estimates.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// On the distribution's axis, at a load where there are any.
    Life(Statistic, Option<f64>),
    /// The logarithm of the spread.
    Spread,
    Exponent,
}

fn centre_and_scale(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    let (min, max) = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
    (
        min.midpoint(max),
        if max - min > 1e-12 * max.abs().max(min.abs()) { (max - min) / 2.0 } else { 0.0 },
    )
}

impl Model {
    pub fn new(units: &[Unit], form: Form) -> Self {
        let Form { distribution, exponent, .. } = form;
        let raw = |unit: &Unit| Point {
            y: distribution.axis(unit.life),
            x: unit.load.map_or(0.0, f64::ln),
            count: unit.count,
            end: End::Failed,
        };
        let mut points: Vec<Point> = units.par_iter().with_min_len(MANY).map(raw).collect();
        let x = centre_and_scale(points.iter().map(|point| point.x));
        let shift = |point: &Point| exponent.map_or(0.0, |p| p * (point.x - x.0));
        let y = centre_and_scale(points.iter().map(|point| point.y + shift(point)));
        let y = (
            y.0,
            if y.1 > 0.0 {
                y.1
            } else if distribution == Distribution::Normal {
                y.0
            } else {
                1.0
            },
        );
        let has_slope = exponent.is_none() && x.1 > 0.0;
        let (mut jacobian, stretch) = (0.0, y.1.ln());
        for (point, unit) in points.iter_mut().zip(units) {
            let shift = shift(point);
            let scaled = |on_axis: f64| (on_axis + shift - y.0) / y.1;
            point.end = match unit.outcome {
                Outcome::Failed => {
                    let own = if distribution == Distribution::Normal { 0.0 } else { point.y };
                    jacobian -= unit.count * (stretch + own);
                    End::Failed
                }
                Outcome::Suspended => End::Suspended,
                Outcome::FailedSince(0.0) => End::Since(f64::NEG_INFINITY),
                Outcome::FailedSince(start) => End::Since(scaled(distribution.axis(start))),
            };
            (point.y, point.x) =
                (scaled(point.y), if has_slope { (point.x - x.0) / x.1 } else { 0.0 });
        }
        let shape = if distribution == Distribution::Exponential { Some(1.0) } else { form.shape };
        let free = [
            ([1.0, 0.0, 0.0], shape.is_none()),
            ([0.0, 1.0, 0.0], true),
            ([0.0, 0.0, 1.0], has_slope),
        ];
        let free =
            free.into_iter().filter(|direction| direction.1).map(|direction| direction.0).collect();
        Self {
            distribution,
            points,
            free,
            y,
            x,
            fixed_theta: shape.map(|shape| shape * y.1),
            exponent,
            jacobian,
        }
    }

    pub fn has_many_failures(&self) -> bool {
        self.points.len() > MANY && self.failures() > MANY as f64
    }

    pub fn has_slope(&self) -> bool {
        self.free.iter().any(|direction| direction[2] != 0.0)
    }

    pub fn has_free_spread(&self) -> bool {
        self.fixed_theta.is_none()
    }

    /// Where a Weibull likelihood peaks in α, given θ and γ. It starts any search near enough.
    pub fn balanced(&self, theta: f64, gamma: f64) -> Vector {
        let z = |point: &Point| theta * point.y - gamma * point.x;
        let highest = self.points.iter().map(z).fold(f64::MIN, f64::max);
        let total: f64 =
            self.points.iter().map(|point| point.count * (z(point) - highest).exp()).sum();
        [theta, highest + (total / self.failures().max(1.0)).ln(), gamma]
    }

    /// Where a fit starts. Without a failure, these parameters lead one to expect one.
    pub fn start(&self) -> Vector {
        self.balanced(self.fixed_theta.unwrap_or(1.0), 0.0)
    }

    pub fn failures(&self) -> f64 {
        self.points
            .iter()
            .filter(|point| point.end != End::Suspended)
            .fold(0.0, |failures, point| failures + point.count)
    }

    pub fn fit(&self) -> Result<Peak, FitError> {
        let from = |start: Vector| maximise(self.distribution, &self.points, start, &self.free);
        let thinned = (self.points.len() > MANY).then(|| {
            let points = self.points.iter().step_by(THINNING).copied().collect();
            Self { points, free: self.free.clone(), ..*self }.fit()
        });
        let quick = thinned.and_then(|found| from(found.ok()?.at));
        quick.or_else(|| from(self.start())).ok_or_else(|| self.why_no_fit())
    }

    fn why_no_fit(&self) -> FitError {
        let mut failed = self.points.iter().filter(|point| point.end != End::Suspended);
        let Some(first) = failed.next() else { return FitError::NoFailure };
        let is_exact = first.end == End::Failed;
        match () {
            _ if self.has_slope() && failed.clone().all(|point| point.x == first.x) => {
                FitError::FailuresAtOneLoad
            }
            _ if self.points.len() > 1
                && self
                    .points
                    .iter()
                    .all(|point| point.y == first.y && point.end == End::Failed) =>
            {
                FitError::EqualLives
            }
            _ if is_exact && !self.has_slope() && failed.all(|point| point.y == first.y) => {
                FitError::LastFailure
            }
            _ => FitError::NoMaximum,
        }
    }

    pub fn log_likelihood(&self, peak: &Peak) -> f64 {
        peak.value + self.jacobian
    }

    pub fn spread(&self, at: &Vector) -> f64 {
        self.y.1 / at[0]
    }

    /// The load on the model's own axis, and the shift of life that a given exponent brings.
    fn placed(&self, load: Option<f64>) -> (f64, f64) {
        let from_centre = load.map_or(0.0, |load| load.ln() - self.x.0);
        (
            if self.has_slope() { from_centre / self.x.1 } else { 0.0 },
            -self.exponent.unwrap_or(0.0) * from_centre,
        )
    }

    pub fn location(&self, at: &Vector, load: Option<f64>) -> f64 {
        let (x, shift) = self.placed(load);
        self.y.0 + shift + self.spread(at) * (at[1] + at[2] * x)
    }

    pub fn value(&self, quantity: Quantity, at: &Vector) -> f64 {
        match quantity {
            Quantity::Life(statistic, load) => {
                self.location(at, load) + self.distribution.offset(statistic, self.spread(at))
            }
            Quantity::Spread => self.spread(at).ln(),
            Quantity::Exponent => self.exponent.unwrap_or(-self.spread(at) * at[2] / self.x.1),
        }
    }

    /// A point near `at` where `quantity` has `value`, and the directions that keep it so. For a
    /// mean life, only those that also keep θ.
    pub fn constrained(
        &self,
        quantity: Quantity,
        value: f64,
        at: &Vector,
    ) -> (Vector, Vec<Vector>) {
        let [theta, _, gamma] = *at;
        match quantity {
            Quantity::Life(statistic, load) => {
                let (x, shift) = self.placed(load);
                let y = (value - self.y.0 - shift) / self.y.1;
                let offset = self.distribution.offset(statistic, self.spread(at)) / self.spread(at);
                let by_theta = (self.has_free_spread() && statistic != Statistic::Mean)
                    .then_some([1.0, y, 0.0]);
                let by_gamma = self.has_slope().then_some([0.0, -x, 1.0]);
                (
                    [theta, theta * y - offset - gamma * x, gamma],
                    by_theta.into_iter().chain(by_gamma).collect(),
                )
            }
            Quantity::Spread => {
                let held = self.y.1 / value.exp();
                (self.balanced(held, gamma * held / theta), self.free[1..].to_vec())
            }
            Quantity::Exponent => {
                let slope = -value * self.x.1 / self.y.1;
                let by_theta = self.has_free_spread().then_some([1.0, 0.0, slope]);
                (
                    self.balanced(theta, theta * slope),
                    by_theta.into_iter().chain([[0.0, 1.0, 0.0]]).collect(),
                )
            }
        }
    }

    /// The parameters of a line of life against the standard quantile.
    pub fn on_line(intercept: f64, slope: f64) -> Vector {
        [slope.recip(), intercept / slope, 0.0]
    }
}
