//! Life data to a distribution, an exponent, B-lives and their bounds.

mod bounds;
mod distribution;
mod fitted;
mod levels;
mod likelihood;
mod model;
mod paper;
mod ranks;
mod results;

pub use bounds::BoundMethod;
pub use distribution::Distribution;
pub use levels::exponent_between;
pub use paper::{Paper, paper};
pub use ranks::Ranks;
pub use results::Fit;

use rayon::prelude::*;

use crate::Statistic;
use crate::numeric::significant;
use fitted::Fitted;
use model::{Form, Model};
use results::Ranked;

/// Units that share a life, an outcome and a load.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    pub life: f64,
    pub outcome: Outcome,
    pub count: f64,
    pub load: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outcome {
    Failed,
    Suspended,
    /// Found failed at its life, and sound at this earlier one.
    FailedSince(f64),
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    Mle,
    /// Life on rank.
    Rrx,
    /// Rank on life.
    Rry,
}

impl Method {
    pub const ALL: [Self; 3] = [Self::Mle, Self::Rrx, Self::Rry];

    pub fn name(self) -> &'static str {
        ["mle", "rrx", "rry"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Options {
    pub distribution: Distribution,
    pub method: Method,
    pub ranks: Ranks,
    pub shape: Option<f64>,
    pub exponent: Option<f64>,
    pub use_load: Option<f64>,
    pub b_life: f64,
    pub confidence: f64,
    pub two_sided: bool,
    /// By default, simulated for complete data and else by the likelihood ratio.
    pub bounds: Option<BoundMethod>,
    /// By default from 10,000 to 100,000, the more the fewer the units.
    pub draws: Option<usize>,
    pub fatigue_limit: bool,
    /// A life that the part must reach.
    pub target: Option<(Statistic, f64)>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            distribution: Distribution::Weibull,
            method: Method::Mle,
            ranks: Ranks::Exact,
            shape: None,
            exponent: None,
            use_load: None,
            b_life: 10.0,
            confidence: 0.9,
            two_sided: false,
            bounds: None,
            draws: None,
            fatigue_limit: false,
            target: None,
        }
    }
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum FitError {
    #[error(
        "no unit has failed, so no shape can be fitted; a fixed shape (--shape) gives a lower bound on life"
    )]
    NoFailure,
    #[error(
        "all lives are equal, so their scatter is zero and no shape is finite; give a fixed shape (--shape)"
    )]
    EqualLives,
    #[error(
        "no unit outlasted the only life at which there was a failure, so no shape is finite; give a fixed shape (--shape)"
    )]
    LastFailure,
    #[error(
        "units failed at one load only, so no exponent is finite; give it (--exponent), or fit that load alone (--at-load)"
    )]
    FailuresAtOneLoad,
    #[error(
        "all units ran at one load, which says nothing of the use load; give the exponent (--exponent)"
    )]
    OneLoad,
    #[error(
        "the likelihood has no maximum, since there are too few distinct failures for so many parameters; give a fixed shape (--shape)"
    )]
    NoMaximum,
    #[error("{0}")]
    Options(String),
}

fn shape(distribution: Distribution, spread: f64) -> f64 {
    if distribution.is_weibull() { spread.recip() } else { spread }
}

/// Only the estimates, which are quick. Lives must be positive, and so must loads.
pub fn estimate(units: &[Unit], options: &Options) -> Result<Fit, FitError> {
    Ok(Fitted::new(units, options)?.fit)
}

/// The estimates with their bounds and checks.
pub fn fit(units: &[Unit], options: &Options) -> Result<Fit, FitError> {
    let mut fitted = Fitted::new(units, options)?;
    fitted.bound(options)?;
    let Fitted { mut fit, form, units, model, .. } = fitted;
    let has_law = model.has_slope() || form.exponent.is_some();
    drop(model);
    let levels = || if has_law { levels::compare(&units, form) } else { Default::default() };
    ((fit.levels, fit.common_shape), fit.distributions) =
        rayon::join(levels, || ranking(&units, form));
    if let [a, b] = &fit.levels[..] {
        fit.exponent_from_means =
            a.mean_life.zip(b.mean_life).map(|(x, y)| exponent_between((a.load, x), (b.load, y)));
    }
    fit.warnings.extend(doubts(&fit, &units));
    Ok(fit)
}

fn ranking(units: &[Unit], form: Form) -> Vec<Ranked> {
    let ranked = |distribution: Distribution| {
        let model = Model::new(units, Form { distribution, shape: None, ..form });
        let has_law = model.has_slope() || form.exponent.is_some();
        let peak =
            (distribution != Distribution::Normal || !has_law).then(|| model.fit().ok())??;
        let log_likelihood = model.log_likelihood(&peak);
        let aic = 2.0 * (model.free.len() as f64 - log_likelihood);
        Some(Ranked {
            distribution: distribution.name(),
            anderson_darling: ranks::anderson_darling(&model, &peak.at),
            log_likelihood,
            aic,
        })
    };
    let mut all: Vec<Ranked> = Distribution::ALL.into_par_iter().filter_map(ranked).collect();
    all.sort_by(|a, b| {
        a.anderson_darling.total_cmp(&b.anderson_darling).then(a.aic.total_cmp(&b.aic))
    });
    all
}

fn doubts(fit: &Fit, units: &[Unit]) -> Vec<String> {
    let mut warnings = Vec::new();
    if let (Some(exponent), Some(error)) = (fit.exponent, fit.exponent_standard_error) {
        let (shown, spread) = (significant(exponent), significant(error));
        if exponent <= 0.0 {
            warnings.push(format!(
                "the exponent is {shown}: life does not fall with load, so check the data"
            ));
        } else if error > 0.25 * exponent {
            warnings.push(format!(
                "the exponent {shown} has a standard error of {spread}: {} units tell little of it",
                fit.units
            ));
        }
        if fit.use_load.is_none() {
            warnings.push("life depends on the load; give --use-load for the scale, the mean life and the B-life".to_owned());
        }
    }
    if fit
        .b_life
        .as_ref()
        .is_some_and(|life| life.lower.or(life.estimate).is_some_and(|life| life <= 0.0))
    {
        warnings.push(
            "the normal distribution reaches below zero life here, so it does not suit these data"
                .to_owned(),
        );
    }
    let mut loads = units.iter().filter_map(|unit| unit.load);
    if fit.exponent.is_none() && loads.next().is_some() {
        warnings.push("all units ran at one load, so there is no exponent".to_owned());
    }
    if let Some(test) = fit.common_shape.as_ref().filter(|test| test.p_value < 0.1) {
        warnings.push(format!(
            "the shape differs between the loads (p = {:.3}), so they may fail in different ways",
            test.p_value
        ));
    }
    if fit.shape_bounds.is_some() && fit.failures < 4.0 {
        warnings.push(format!(
            "{} failures tell little of the shape; a fixed one (--shape) may serve better",
            fit.failures
        ));
    }
    if fit.fatigue_limit.as_ref().zip(fit.use_load).is_some_and(|(limit, load)| load < limit.load) {
        warnings.push("the use load is below the fatigue limit; its lives extend the slope, as Miner's elementary rule does".to_owned());
    }
    warnings
}
