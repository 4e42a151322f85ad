use std::path::PathBuf;

use clap::Args;
use loadspec_signal::Isa;
use loadspec_store::Store;
use loadspec_study::{Study, Verified};

use super::{Failure, Status};
use crate::output::{Output, maybe, number, percent, table};

#[derive(Debug, Args)]
pub struct Verify {
    /// The study file
    #[arg(value_name = "STUDY.toml")]
    study: PathBuf,
    /// For each specimen, its log or a folder of its logs
    #[arg(required = true, value_name = "RIG-LOG")]
    logs: Vec<PathBuf>,
    /// The store, where the field load comes from a channel
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
}

impl Verify {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let study = Study::read(&self.study)?;
        let planned = study.plan(self.store.as_deref().map(Store::open).transpose()?.as_ref())?;
        let found = study.verify(&planned, &self.logs, Isa::from_env().map_err(Failure::usage)?)?;
        output.warnings(&found.warnings);
        output.result(&found, || describe(&found))?;
        Ok(Status::of_verdict(found.verdict))
    }
}

fn describe(found: &Verified) -> String {
    let rows = found.specimens.iter().flat_map(|specimen| {
        specimen.modes.iter().map(|mode| {
            let figures = [
                maybe(specimen.hours),
                percent(Some(mode.delivered)),
                number(mode.hours_left),
                maybe(specimen.first_stray_s),
            ];
            [&[specimen.name.clone(), mode.name.clone()][..], &figures].concat()
        })
    });
    let mut text = table(
        &["specimen", "mode", "hours", "damage delivered", "hours left", "first stray [s]"],
        2,
        rows,
    );
    if let Some(trend) = &found.efficiency {
        let rows = trend.measurements.iter().map(|each| {
            Vec::from(
                [Some(each.hours), each.mechanical, each.volumetric, Some(each.total)].map(maybe),
            )
        });
        text += &format!(
            "\n{}",
            table(&["hours", "mechanical [%]", "volumetric [%]", "total [%]"], 0, rows)
        );
        text += &format!(
            "Efficiency lost: {} points. Trend: {} points in 100 h.\n",
            number(trend.loss),
            maybe(trend.points_per_100_h)
        );
    }
    text += "\n";
    for check in &found.checks {
        text += &format!(
            "{}: {} is {}, and must be {}.\n",
            if check.passed { "Met" } else { "Not met" },
            check.name,
            number(check.value),
            check.limit
        );
    }
    let reasons = if found.reasons.is_empty() {
        String::new()
    } else {
        format!(" ({})", found.reasons.join("; "))
    };
    text + &format!(
        "Verdict: {}{reasons}. The target life is shown with {} confidence.",
        found.verdict,
        percent(Some(found.confidence))
    )
}
