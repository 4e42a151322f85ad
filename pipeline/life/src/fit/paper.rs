//! A fit on probability paper, where its distribution is a straight line.

use super::bounds::Bounder;
use super::fitted::Fitted;
use super::likelihood::dot;
use super::model::Quantity;
use super::{Options, Unit, ranks};
use crate::Statistic;

const MAX_POINTS: f64 = 300.0;
const PERCENTS: [f64; 14] =
    [1e-4, 1e-3, 0.01, 0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0, 50.0, 70.0, 90.0, 99.0];

/// Points are a life, and the distribution's quantile of the share that has failed.
#[derive(Debug, Clone)]
pub struct Paper {
    /// What all lives have been moved to, where they had loads.
    pub load: Option<f64>,
    pub failures: Vec<[f64; 2]>,
    pub line: Vec<[f64; 2]>,
    /// The lower and the upper.
    pub bounds: [Vec<[f64; 2]>; 2],
    /// Quantiles, each with its percentage.
    pub percents: Vec<(f64, f64)>,
    pub median: f64,
    pub b_life: f64,
}

/// `None` where there is no estimate. A failure between inspections is placed at the later one.
pub fn paper(units: &[Unit], options: &Options, with_bounds: bool) -> Option<Paper> {
    let mut fitted = Fitted::new(units, options).ok()?;
    let method = fitted.method(options).ok().filter(|_| with_bounds);
    let (model, at, total) = (&fitted.model, fitted.at?, fitted.fit.units);
    let lowest = fitted.units.iter().filter_map(|unit| unit.load).reduce(f64::min);
    let (load, distribution) = (fitted.fit.use_load.or(lowest), model.distribution);

    let stride = (model.failures() / MAX_POINTS).ceil().max(1.0);
    let (mut order, mut left, mut passed, mut next, mut failures) =
        (0.0, total, 0.0, 1.0, Vec::new());
    for (z, is_suspended, count) in
        ranks::ordered(&model.points, |point| dot(&[point.y, -1.0, -point.x], &at))
    {
        if !is_suspended {
            // Johnson's step stays the same until the next suspension.
            let step = (total + 1.0 - order) / (left + 1.0);
            let life = distribution.life(model.location(&at, load) + z * model.spread(&at));
            while next <= passed + count {
                let share = options.ranks.share(order + step * (next - passed), total);
                failures.push([life, distribution.quantile(share)]);
                // The earliest failures lie far apart on the paper, so they are thinned least.
                next += stride.min((next / 10.0).ceil());
            }
            (order, passed) = (order + step * count, passed + count);
        }
        left -= count;
    }

    let quantile = |percent: f64| distribution.quantile(percent / 100.0);
    let percents = Vec::from_iter(PERCENTS.map(|percent| (quantile(percent), percent)));
    let low = failures.first()?[1].min(quantile(options.b_life));
    let high = failures.last()?[1].max(quantile(options.b_life));
    let quantity = |percent: f64| Quantity::Life(Statistic::B(percent), load);
    let life = |percent: f64| distribution.life(model.value(quantity(percent), &at));
    let shown = (0..=10).map(|step| low - 0.3 + (high - low + 0.5) * f64::from(step) / 10.0);
    let shown = shown.map(|z| (z, 100.0 * distribution.failed(z).exp()));
    let draws = fitted.draws(options);
    let bounder = method
        .zip(fitted.peak.as_ref())
        .map(|(method, peak)| Bounder::new(model, peak, method, draws));
    let bound = |chance: f64| {
        let point = |(z, percent)| {
            Some([distribution.life(bounder.as_ref()?.at(quantity(percent), chance)?), z])
        };
        shown.clone().filter_map(point).collect()
    };
    let tail = (1.0 - options.confidence) / if options.two_sided { 2.0 } else { 1.0 };
    Some(Paper {
        load,
        failures,
        line: shown.clone().map(|(z, percent)| [life(percent), z]).collect(),
        bounds: [tail, 1.0 - tail].map(bound),
        percents,
        median: life(50.0),
        b_life: life(options.b_life),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fit::{Outcome, Ranks};

    #[test]
    fn failures_stand_at_johnsons_ranks() {
        let unit = |(life, outcome, count)| Unit { life, outcome, count, load: None };
        let units = [
            (10.0, Outcome::Failed, 1.0),
            (20.0, Outcome::Suspended, 1.0),
            (30.0, Outcome::Failed, 2.0),
        ];
        let options = Options { ranks: Ranks::Benard, ..Options::default() };
        let found = paper(&units.map(unit), &options, false).unwrap().failures;
        assert_eq!(found.len(), 3);
        for ([life, z], (expected, order)) in
            found.into_iter().zip([(10.0, 1.0), (30.0, 7.0 / 3.0), (30.0, 11.0 / 3.0)])
        {
            assert!((life / expected - 1.0).abs() < 1e-12);
            assert!((1.0 - (-z.exp()).exp() - (order - 0.3) / 4.4).abs() < 1e-12);
        }
    }
}
