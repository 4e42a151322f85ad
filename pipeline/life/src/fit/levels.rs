//! What each load level says by itself.

use rayon::prelude::*;
use serde::Serialize;
use statrs::function::gamma::gamma_ur;

use super::likelihood::maximise;
use super::model::{Form, Model, Quantity};
use super::{Distribution, FitError, Outcome, Unit};
use crate::Statistic;
use crate::numeric::{peak, smooth_peak};

/// With more loads than this, they are no levels but a measured variable.
const MAX_LEVELS: usize = 50;

#[derive(Debug, Clone, Serialize)]
pub struct Level {
    pub load: f64,
    pub units: f64,
    pub failures: f64,
    /// These three are those of the level's own fit, where it has one.
    pub shape: Option<f64>,
    pub scale: Option<f64>,
    pub mean_life: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct CommonShape {
    pub statistic: f64,
    pub degrees_of_freedom: usize,
    pub p_value: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct FatigueLimit {
    /// At which half of the units run out.
    pub load: f64,
    pub highest_run_out: f64,
    pub lowest_failure: f64,
    /// Where the curve's scale meets the limit.
    pub knee_life: f64,
}

fn by_load(units: &[Unit]) -> Vec<(f64, Vec<Unit>)> {
    let mut levels: Vec<(f64, Vec<Unit>)> = Vec::new();
    for (unit, load) in units.iter().filter_map(|unit| Some((unit, unit.load?))) {
        match levels.binary_search_by(|level| level.0.total_cmp(&load)) {
            Ok(at) => levels[at].1.push(*unit),
            Err(_) if levels.len() == MAX_LEVELS => return Vec::new(),
            Err(at) => levels.insert(at, (load, vec![*unit])),
        }
    }
    levels
}

/// Each level's own fit, and the likelihood-ratio test that those with one share their shape.
pub(super) fn compare(units: &[Unit], form: Form) -> (Vec<Level>, Option<CommonShape>) {
    let (mut levels, mut fitted) = (Vec::new(), Vec::new());
    for (load, units) in by_load(units) {
        let model = Model::new(&units, form);
        let found = model.fit().ok();
        let at = found.map(|found| found.at);
        let life = |on_axis| form.distribution.life(on_axis);
        levels.push(Level {
            load,
            units: units.iter().map(|unit| unit.count).sum(),
            failures: model.failures(),
            shape: at.map(|at| super::shape(form.distribution, model.spread(&at))),
            scale: at.map(|at| life(model.location(&at, Some(load)))),
            mean_life: at
                .map(|at| life(model.value(Quantity::Life(Statistic::Mean, Some(load)), &at))),
        });
        fitted.extend(found.filter(|_| model.has_free_spread()).map(|found| (model, found)));
    }
    let spreads = || fitted.iter().map(|(model, found)| model.value(Quantity::Spread, &found.at));
    let shared = |spread: f64| -> f64 {
        let value = |(model, found): &(Model, super::likelihood::Peak)| {
            let (start, free) = model.constrained(Quantity::Spread, spread, &found.at);
            maximise(model.distribution, &model.points, start, &free)
                .map_or(f64::NEG_INFINITY, |held| held.value - found.value)
        };
        fitted.par_iter().map(value).collect::<Vec<f64>>().iter().sum()
    };
    let test = (fitted.len() >= 2).then(|| {
        let (low, high) = (spreads().fold(f64::MAX, f64::min), spreads().fold(f64::MIN, f64::max));
        let failures: f64 = fitted.iter().map(|(model, _)| model.failures()).sum();
        let is_quick = fitted.iter().any(|(model, _)| model.has_many_failures());
        let quick =
            is_quick.then(|| smooth_peak(low.midpoint(high), failures.sqrt().recip(), shared));
        let statistic = -2.0 * quick.flatten().unwrap_or_else(|| peak(low, high, shared).1);
        let (statistic, degrees_of_freedom) = (statistic.clamp(1e-300, 1e300), fitted.len() - 1);
        CommonShape {
            statistic,
            degrees_of_freedom,
            p_value: gamma_ur(degrees_of_freedom as f64 / 2.0, statistic / 2.0),
        }
    });
    (levels, test)
}

/// The fatigue limit that run-outs mark, and the units on the slope above it.
pub(super) fn fatigue_limit(units: &[Unit]) -> Result<(FatigueLimit, Vec<Unit>), FitError> {
    let failed = |unit: &&Unit| unit.outcome != Outcome::Suspended;
    // A unit taken off before the longest-lived failure has not run out.
    let longest = units.iter().filter(failed).map(|unit| unit.life).fold(0.0, f64::max);
    let ran_out = |unit: &&Unit| unit.outcome == Outcome::Suspended && unit.life >= longest;
    let highest_run_out =
        units.iter().filter(ran_out).filter_map(|unit| unit.load).reduce(f64::max);
    let lowest_failure = units.iter().filter(failed).filter_map(|unit| unit.load).reduce(f64::min);
    let (Some(highest_run_out), Some(lowest_failure)) = (highest_run_out, lowest_failure) else {
        return Err(FitError::Options(
            "a fatigue limit needs loads, failures, and run-outs that outlast every failure"
                .to_owned(),
        ));
    };
    // A failure says that the unit's own limit lies below its load, and a run-out above.
    let strength = |unit: &Unit| {
        let outcome = if failed(&unit) { Outcome::FailedSince(0.0) } else { Outcome::Suspended };
        Some(Unit { life: unit.load?, load: None, outcome, count: unit.count })
            .filter(|_| failed(&unit) || ran_out(&unit))
    };
    let form = Form { distribution: Distribution::Lognormal, shape: None, exponent: None };
    let probit = Model::new(&units.iter().filter_map(strength).collect::<Vec<_>>(), form);
    let median = (highest_run_out > lowest_failure)
        .then(|| probit.fit().ok())
        .flatten()
        .map(|found| probit.location(&found.at, None).exp());
    let load = median.unwrap_or((highest_run_out * lowest_failure).sqrt());
    let above: Vec<Unit> =
        units.iter().filter(|unit| unit.load > Some(highest_run_out)).copied().collect();
    let on_slope = match above.iter().filter(failed).any(|unit| unit.load != above[0].load) {
        true => above,
        false => units.iter().filter(|unit| !ran_out(unit)).copied().collect(),
    };
    Ok((FatigueLimit { load, highest_run_out, lowest_failure, knee_life: f64::NAN }, on_slope))
}

/// The exponent of the power law through two pairs of load and life.
pub fn exponent_between(a: (f64, f64), b: (f64, f64)) -> f64 {
    (a.1 / b.1).ln() / (b.0 / a.0).ln()
}
