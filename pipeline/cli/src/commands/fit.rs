use std::path::{Path, PathBuf};

use clap::Args;
use loadspec_life::Statistic;
use loadspec_life::fit::{
    BoundMethod, Distribution, Fit, Method, Options, Ranks, exponent_between, fit,
};
use loadspec_report::Page;
use loadspec_store::Store;
use loadspec_study::{Study, lives};

use super::{Failure, Status};
use crate::options::{self, TextLayout, choice};
use crate::output::{Output, maybe, number, percent, table};

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub struct FitLives {
    /// A table with `life`, and optionally `status`, `count`, `load` and `last_good`
    #[arg(value_name = "LIFE.csv", required_unless_present = "mean_lives")]
    lives: Option<PathBuf>,
    /// Maximum likelihood, or rank regression on x (life) or y (rank)
    #[arg(long, default_value = "mle", value_parser = choice(&Method::ALL, Method::name))]
    method: Method,
    /// The median ranks of a regression
    #[arg(long, default_value = "exact", value_parser = choice(&Ranks::ALL, Ranks::name))]
    ranks: Ranks,
    /// The scatter of life
    #[arg(long, default_value = "weibull", value_parser = choice(&Distribution::ALL, Distribution::name))]
    distribution: Distribution,
    /// Fix the Weibull shape (Weibayes)
    #[arg(long, value_name = "BETA", value_parser = options::SHAPE)]
    shape: Option<f64>,
    /// Fix the exponent of the inverse power law
    #[arg(long, value_name = "P", value_parser = options::EXPONENT)]
    exponent: Option<f64>,
    /// Fit only the units at this load
    #[arg(long, value_name = "L", value_parser = options::POSITIVE)]
    at_load: Option<f64>,
    /// Take run-outs to mark a fatigue limit, and fit the slope above it
    #[arg(long)]
    fatigue_limit: bool,
    /// Instead of a file, give this twice for the exponent from two mean lives
    #[arg(long = "mean-life", value_name = "LOAD=LIFE", value_parser = load_and_life, conflicts_with = "lives")]
    mean_lives: Vec<(f64, f64)>,
    /// The load at which lives are stated
    #[arg(long, value_name = "L", value_parser = options::POSITIVE)]
    use_load: Option<f64>,
    /// The percentage failed at the B-life
    #[arg(long, value_name = "PERCENT", default_value = "10", value_parser = options::PERCENT)]
    b_life: f64,
    /// Of the bounds, as a share
    #[arg(long, value_name = "C", default_value = "0.9", value_parser = options::CONFIDENCE)]
    confidence: f64,
    /// How bounds are found [default: simulated for complete data of up to 1000 units, and else likelihood]
    #[arg(long, value_parser = choice(&BoundMethod::ALL, BoundMethod::name))]
    bounds: Option<BoundMethod>,
    /// Bound the B-life from both sides
    #[arg(long)]
    two_sided: bool,
    /// Pass only if the B-life's lower bound reaches this
    #[arg(long, value_name = "LIFE", value_parser = options::POSITIVE)]
    target_life: Option<f64>,
    /// Pass or fail against this study's field spectrum and target
    #[arg(long, value_name = "STUDY.toml", conflicts_with_all = ["use_load", "target_life", "confidence"])]
    study: Option<PathBuf>,
    /// The study's mode that the lives belong to
    #[arg(long, value_name = "NAME", requires = "study")]
    mode: Option<String>,
    /// The store, where the study's field load comes from a channel
    #[arg(long, value_name = "DIR", requires = "study")]
    store: Option<PathBuf>,
    /// Also write the fit and its plots to this HTML file
    #[arg(long, value_name = "FILE", conflicts_with = "mean_lives")]
    report: Option<PathBuf>,
    #[command(flatten, next_help_heading = "Reading the file (all found from it by default)")]
    layout: TextLayout,
}

fn load_and_life(text: &str) -> Result<(f64, f64), String> {
    let (load, life) = text.split_once('=').ok_or("it must be LOAD=LIFE")?;
    Ok((options::POSITIVE(load)?, options::POSITIVE(life)?))
}

impl FitLives {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let Some(path) = &self.lives else { return self.two_means(output) };
        let mut options = Options {
            distribution: self.distribution,
            method: self.method,
            ranks: self.ranks,
            shape: self.shape,
            exponent: self.exponent,
            use_load: self.use_load,
            b_life: self.b_life,
            confidence: self.confidence,
            two_sided: self.two_sided,
            bounds: self.bounds,
            draws: None,
            fatigue_limit: self.fatigue_limit,
            target: self.target_life.map(|life| (Statistic::B(self.b_life), life)),
        };
        let mut lives = lives::read(path, &self.layout.options())?;
        if let Some(load) = self.at_load {
            lives.units.retain(|unit| unit.load == Some(load));
            if lives.units.is_empty() {
                return Err(format!("{}: no unit ran at the load {load}", path.display()).into());
            }
        }
        if let Some(study) = &self.study {
            let store = self.store.as_deref().map(Store::open).transpose()?;
            Study::read(study)?.judge(
                store.as_ref(),
                self.mode.as_deref(),
                &mut lives,
                &mut options,
            )?;
        }
        let mut found =
            fit(&lives.units, &options).map_err(|error| format!("{}: {error}", path.display()))?;
        found.warnings.append(&mut lives.warnings);
        if let Some(report) = &self.report {
            super::report::write(&page(path, &lives, &options, &found), report)?;
        }
        output.warnings(&found.warnings);
        output.result(&found, || describe(&found, options.confidence))?;
        Ok(found.verdict.map_or(Status::Done, |verdict| Status::of_verdict(verdict.result)))
    }

    fn two_means(&self, output: &Output) -> Result<Status, Failure> {
        let exponent = match self.mean_lives[..] {
            [a, b] if a.0 != b.0 => exponent_between(a, b),
            _ => return Err(Failure::usage("give --mean-life twice, at two different loads")),
        };
        output.result(&serde_json::json!({ "exponent": exponent }), || {
            format!("Exponent: {}", number(exponent))
        })?;
        Ok(Status::Done)
    }
}

fn page(path: &Path, lives: &lives::Lives, options: &Options, fit: &Fit) -> Page {
    let section = super::report::life_section("Life data", lives, options, fit);
    let life = fit.b_life.as_ref().map(|life| {
        let at = fit.use_load.map(|load| format!(" at the load {}", number(load)));
        let lower = life.upper.iter().fold(maybe(life.lower), |lower, &upper| {
            format!("{lower} and at most {}", number(upper))
        });
        let confidence = percent(Some(life.confidence));
        format!(
            "B{}{} is at least {lower} with {confidence} confidence.",
            life.percent,
            at.unwrap_or_default()
        )
    });
    let lines = section
        .working
        .lines()
        .enumerate()
        .filter(|(at, line)| *at == 0 || line.starts_with("Verdict"));
    let command = std::env::args_os().map(|word| word.to_string_lossy().into_owned());
    Page {
        title: path.display().to_string(),
        answer: life.into_iter().chain(lines.map(|(_, line)| line.trim().to_owned())).collect(),
        warnings: fit.warnings.clone(),
        inputs: vec![("Command".to_owned(), Vec::from_iter(command).join(" "))],
        sections: vec![section],
        ..Page::default()
    }
}

pub fn describe(fit: &Fit, confidence: f64) -> String {
    let confidence = percent(Some(confidence));
    let limit = |bound: Option<f64>| bound.map_or("no limit".to_owned(), number);
    let between = |bounds: Option<[Option<f64>; 2]>| {
        bounds.map_or("fixed".to_owned(), |[low, high]| {
            format!("{} to {} at {confidence}", limit(low), limit(high))
        })
    };
    let (shape, scale) = match fit.distribution {
        "lognormal" => ("σ of ln life", "median life"),
        "normal" => ("σ of life", "centre"),
        _ => ("shape β", "scale η"),
    };
    let mut rows = vec![[shape.to_owned(), number(fit.shape), between(fit.shape_bounds)]];
    let mut row = |name: &str, value: Option<f64>, note: String| {
        rows.extend(value.map(|value| [name.to_owned(), number(value), note]))
    };
    let error =
        fit.exponent_standard_error.map(|error| format!(", standard error {}", number(error)));
    row("exponent p", fit.exponent, between(fit.exponent_bounds) + &error.unwrap_or_default());
    row("p from two means", fit.exponent_from_means, String::new());
    if let Some(limit) = &fit.fatigue_limit {
        let (run_out, failure) = (number(limit.highest_run_out), number(limit.lowest_failure));
        row(
            "fatigue limit",
            Some(limit.load),
            format!(
                "highest run-out {run_out}, lowest failure {failure}, knee at {}",
                number(limit.knee_life)
            ),
        );
    }
    row("at the load", fit.use_load, String::new());
    row(scale, fit.scale, String::new());
    row("mean life", fit.mean_life, String::new());
    row("log-likelihood", fit.log_likelihood, String::new());
    if let Some(test) = &fit.common_shape {
        row(
            "common shape",
            Some(test.statistic),
            format!("likelihood ratio, p = {:.3}", test.p_value),
        );
    }
    if let Some(life) = &fit.b_life {
        let upper =
            life.upper.map(|upper| format!(" and at most {}", number(upper))).unwrap_or_default();
        rows.push([
            format!("B{}", life.percent),
            maybe(life.estimate),
            format!("at least {}{upper} at {confidence} ({})", maybe(life.lower), life.method),
        ]);
    }
    let mut text = format!(
        "{} fit by {} of {} units, {} failed",
        fit.distribution, fit.method, fit.units, fit.failures
    );
    text += &table(&["", "", ""], 3, rows.into_iter().map(Vec::from));
    if !fit.levels.is_empty() {
        let rows = fit.levels.iter().map(|level| {
            Vec::from(
                [
                    Some(level.load),
                    Some(level.units),
                    Some(level.failures),
                    level.shape,
                    level.scale,
                    level.mean_life,
                ]
                .map(maybe),
            )
        });
        text += &format!(
            "\n{}",
            table(&["load", "units", "failed", "shape", "scale", "mean life"], 0, rows)
        );
    }
    if !fit.distributions.is_empty() {
        let rows = fit.distributions.iter().map(|ranked| {
            [
                &[ranked.distribution.to_owned()][..],
                &[ranked.anderson_darling, ranked.log_likelihood, ranked.aic].map(number),
            ]
            .concat()
        });
        text += &format!(
            "\n{}",
            table(&["best first", "Anderson-Darling", "log-likelihood", "AIC"], 1, rows)
        );
    }
    if let Some(verdict) = &fit.verdict {
        let (lower, required) = (maybe(verdict.lower), number(verdict.required));
        text += &format!(
            "\nVerdict: {}. The {} life is at least {lower} at {confidence}, and {required} is required.\n",
            verdict.result, verdict.statistic
        );
    }
    text
}
