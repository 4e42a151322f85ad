//! A fit in the making: first its estimates, then their bounds.

use super::bounds::Bounder;
use super::model::{Form, Model, Quantity};
use super::results::{BLife, Verdict};
use super::{
    BoundMethod, Distribution, Fit, FitError, Method, Options, Outcome, Unit, levels, likelihood,
    ranks, shape,
};
use crate::Statistic;

/// Beyond this many units, simulation takes long and the likelihood ratio is as good.
const MAX_SIMULATED_UNITS: f64 = 1000.0;

pub(super) struct Fitted {
    pub fit: Fit,
    pub form: Form,
    /// Those that the fit is of.
    pub units: Vec<Unit>,
    pub model: Model,
    /// The likelihood's, where it has one.
    pub peak: Option<likelihood::Peak>,
    /// The estimate by the chosen method, where there is a failure.
    pub at: Option<likelihood::Vector>,
    /// Whether a life can be stated: there is a use load, or no need of one.
    has_life: bool,
}

impl Fitted {
    pub fn new(units: &[Unit], options: &Options) -> Result<Self, FitError> {
        let Options { distribution, shape: fixed, exponent, use_load, .. } = *options;
        let limit = options.fatigue_limit.then(|| levels::fatigue_limit(units)).transpose()?;
        let (limit, units) =
            limit.map_or_else(|| (None, units.to_vec()), |(limit, units)| (Some(limit), units));
        let form = Form { distribution, shape: fixed, exponent };
        let model = Model::new(&units, form);
        let (first_load, has_law) =
            (units.first().and_then(|unit| unit.load), model.has_slope() || exponent.is_some());
        let refuse = |why: &str| Err(FitError::Options(why.to_owned()));
        match first_load {
            _ if fixed.is_some() && distribution != Distribution::Weibull => {
                return refuse("only the Weibull distribution takes a fixed shape");
            }
            _ if has_law && distribution == Distribution::Normal => {
                return refuse(
                    "the inverse power law needs weibull, lognormal or exponential scatter",
                );
            }
            None if use_load.or(exponent).is_some() => {
                return refuse("a use load or an exponent needs a `load` column");
            }
            Some(load) if !has_law && use_load.is_some_and(|other| other != load) => {
                return Err(FitError::OneLoad);
            }
            _ => {}
        }
        let peak = model.fit();
        let at = match options.method {
            Method::Mle
                if model.failures() == 0.0 && !model.has_free_spread() && model.has_slope() =>
            {
                return refuse(
                    "no unit has failed, so no exponent can be fitted; give it (--exponent)",
                );
            }
            Method::Mle if model.failures() == 0.0 && !model.has_free_spread() => None,
            Method::Mle => Some(peak.clone()?.at),
            _ if model.failures() == 0.0 => return Err(FitError::NoFailure),
            method => Some(ranks::regression(&model, method, options.ranks)?),
        };
        let only_load = first_load.filter(|_| units.iter().all(|unit| unit.load == first_load));
        let use_load = use_load.or(only_load);
        let has_life = use_load.is_some() || !has_law;
        let life = |on_axis: f64| {
            Some(distribution.life(on_axis)).filter(|life| has_life && life.is_finite())
        };
        let fit = Fit {
            distribution: distribution.name(),
            method: options.method.name(),
            units: units.iter().map(|unit| unit.count).sum(),
            failures: model.failures(),
            shape: fixed.or(at.map(|at| shape(distribution, model.spread(&at)))).unwrap_or(1.0),
            scale: at.and_then(|at| life(model.location(&at, use_load))),
            exponent: exponent
                .or(at.filter(|_| has_law).map(|at| model.value(Quantity::Exponent, &at))),
            use_load,
            mean_life: at
                .and_then(|at| life(model.value(Quantity::Life(Statistic::Mean, use_load), &at))),
            log_likelihood: at
                .and_then(|at| likelihood::maximise(distribution, &model.points, at, &[]))
                .map(|here| model.log_likelihood(&here)),
            fatigue_limit: limit.zip(at).map(|(limit, at)| levels::FatigueLimit {
                knee_life: distribution.life(model.location(&at, Some(limit.load))),
                ..limit
            }),
            ..Fit::default()
        };
        Ok(Self { fit, form, units, model, peak: peak.ok(), at, has_life })
    }

    pub fn draws(&self, options: &Options) -> usize {
        options.draws.unwrap_or(((1e6 / self.fit.units) as usize).clamp(10_000, 100_000))
    }

    pub fn method(&mut self, options: &Options) -> Result<BoundMethod, FitError> {
        let all = |test: fn(&Outcome) -> bool| self.units.iter().all(|unit| test(&unit.outcome));
        let (is_complete, is_small) =
            (all(|outcome| *outcome == Outcome::Failed), self.fit.units <= MAX_SIMULATED_UNITS);
        let refuse = |why: &str| {
            Err(FitError::Options(format!("simulated bounds {why}; use --bounds likelihood")))
        };
        match options.bounds {
            None if is_complete && is_small => Ok(BoundMethod::Simulated),
            None => Ok(BoundMethod::Likelihood),
            Some(BoundMethod::Simulated) if self.fit.units > 5.0 * MAX_SIMULATED_UNITS => {
                refuse("take at most 5000 units")
            }
            Some(BoundMethod::Simulated)
                if !all(|outcome| !matches!(outcome, Outcome::FailedSince(_))) =>
            {
                refuse("need the exact life of each failure")
            }
            Some(method) => {
                if method == BoundMethod::Simulated && !is_complete {
                    self.fit
                        .warnings
                        .push("with suspended units, simulated bounds are approximate".to_owned());
                }
                if method == BoundMethod::Fisher && self.fit.failures < 30.0 {
                    self.fit.warnings.push(
                        "with so few failures, Fisher bounds promise more than they hold"
                            .to_owned(),
                    );
                }
                Ok(method)
            }
        }
    }

    pub fn bound(&mut self, options: &Options) -> Result<(), FitError> {
        let (method, confidence) = (self.method(options)?, options.confidence);
        let draws = self.draws(options);
        let (model, fit, use_load) = (&self.model, &mut self.fit, options.use_load);
        let bounder = self.peak.as_ref().map(|peak| Bounder::new(model, peak, method, draws));
        if bounder.as_ref().is_some_and(|bounder| {
            method == BoundMethod::Simulated && bounder.draws() * 100 < draws * 99
        }) {
            fit.warnings.push(
                "some simulated samples have no fit, and the bounds leave them out".to_owned(),
            );
        }
        if options.method != Method::Mle {
            fit.warnings.push("the bounds are those of the maximum-likelihood fit".to_owned());
        }
        let life = |statistic, chance: f64| {
            let quantity = Quantity::Life(statistic, use_load);
            let on_axis = match &bounder {
                Some(bounder) => bounder.at(quantity, chance),
                // Without a failure: the scale at which seeing none has just this chance.
                None if self.at.is_none() && chance <= 1.0 - confidence => {
                    let [theta, alpha, _] = model.start();
                    Some(model.value(quantity, &[theta, alpha - (-chance.ln()).ln(), 0.0]))
                }
                None => None,
            };
            on_axis.map(|on_axis| model.distribution.life(on_axis)).filter(|life| life.is_finite())
        };
        let tails = [(1.0 - confidence) / 2.0, (1.0 + confidence) / 2.0];
        if self.has_life {
            let statistic = Statistic::B(options.b_life);
            fit.b_life = Some(BLife {
                percent: options.b_life,
                estimate: self.at.map(|at| {
                    model.distribution.life(model.value(Quantity::Life(statistic, use_load), &at))
                }),
                lower: life(statistic, if options.two_sided { tails[0] } else { 1.0 - confidence }),
                upper: options.two_sided.then(|| life(statistic, tails[1])).flatten(),
                confidence,
                method: if self.at.is_some() { method.name() } else { "weibayes" },
            });
        }
        if let Some((statistic, required)) = options.target {
            if !self.has_life {
                return Err(FitError::Options(
                    "a target life needs the use load (--use-load)".to_owned(),
                ));
            }
            let lower = life(statistic, 1.0 - confidence);
            let result = if lower >= Some(required) { "pass" } else { "fail" };
            fit.verdict = Some(Verdict {
                statistic: statistic.to_string(),
                required,
                lower,
                confidence,
                result,
            });
        }
        let Some(bounder) = bounder else { return Ok(()) };
        if model.has_free_spread() {
            let mut bounds = tails.map(|chance| {
                bounder.at(Quantity::Spread, chance).map(|log| shape(model.distribution, log.exp()))
            });
            if model.distribution.is_weibull() {
                bounds.reverse();
            }
            fit.shape_bounds = Some(bounds);
        }
        if model.has_slope() {
            fit.exponent_standard_error = Some(bounder.standard_error(Quantity::Exponent));
            fit.exponent_bounds = Some(tails.map(|chance| bounder.at(Quantity::Exponent, chance)));
        }
        Ok(())
    }
}
