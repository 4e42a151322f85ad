use std::path::PathBuf;

use clap::Args;
use loadspec_life::plan::Plan;
use loadspec_study::Study;
use serde::Serialize;

use super::count::{Counted, Storing};
use super::{Failure, Status, plan};
use crate::output::Output;

#[derive(Debug, Args)]
pub struct Run {
    #[arg(value_name = "STUDY.toml")]
    study: PathBuf,
    #[command(flatten)]
    storing: Storing,
}

#[derive(Serialize)]
struct Ran<'a> {
    #[serde(flatten)]
    counted: &'a Counted,
    plan: Option<&'a Plan>,
}

impl Run {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let study = Study::read(&self.study)?;
        let counts = study.has_logs() || !study.has_plan();
        let counted =
            if counts { self.storing.count(study.job()?, output)? } else { Counted::default() };
        let status = if counts { counted.status() } else { Status::Done };
        // A shard holds only some of the logs, so the plan must wait for the merge.
        let plans = study.has_plan() && status != Status::Failed && !self.storing.is_shard();
        let outcome = plans.then(|| study.plan(counted.outcome.store.as_ref())).transpose();
        let planned = outcome.as_ref().ok().and_then(Option::as_ref);
        planned.inspect(|planned| output.warnings(&planned.plan.warnings));
        output.result(
            &Ran { counted: &counted, plan: planned.map(|planned| &planned.plan) },
            || {
                let parts = counts
                    .then(|| counted.describe())
                    .into_iter()
                    .chain(planned.map(plan::describe));
                Vec::from_iter(parts).join("\n")
            },
        )?;
        outcome?;
        Ok(status)
    }
}
