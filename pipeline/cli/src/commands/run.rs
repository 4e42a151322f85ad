use std::path::PathBuf;

use clap::Args;
use loadspec_batch::Job;
use loadspec_life::plan::Plan;
use loadspec_store::{Store, StoreError};
use loadspec_study::Study;
use serde::Serialize;

use super::count::{Counted, Storing};
use super::{Failure, Status, plan, report};
use crate::output::Output;
use crate::progress::Bar;

#[derive(Debug, Args)]
pub struct Run {
    /// The study file
    #[arg(value_name = "STUDY.toml")]
    study: PathBuf,
    #[command(flatten)]
    storing: Storing,
    /// Internal to `loadspec.dask`: have the logs counted in this many groups
    #[arg(long, hide = true, value_name = "groups", value_parser = clap::value_parser!(u16).range(1..))]
    delegate: Option<u16>,
    /// Internal to `loadspec.dask`: count one such group
    #[arg(long, hide = true)]
    assignment: Option<PathBuf>,
}

#[derive(Serialize)]
struct Ran<'a> {
    #[serde(flatten)]
    counted: &'a Counted,
    plan: Option<&'a Plan>,
    report: Option<String>,
}

impl Run {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let (study, out) = (Study::read(&self.study)?, &self.storing.out);
        if let Some(assignment) = &self.assignment {
            let (job, isa) = self.storing.prepare(study.job()?)?;
            return Ok(Counted::report(job.assist(assignment, isa, &Bar::new())?, output)?.status());
        }
        let counts = study.has_logs() || !study.has_plan();
        let mut counted = Counted::default();
        if counts {
            let delegated_groups = self.delegate.map(usize::from);
            counted = self.storing.count(Job { delegated_groups, ..study.job()? }, output)?;
        } else {
            counted.outcome.store = match Store::open(out) {
                Err(StoreError::NotAStore(_)) => None,
                Ok(_) if !study.reads_a_store() => {
                    return Err(format!(
                        "{}: it holds a store that this study does not use; give another --out",
                        out.display()
                    )
                    .into());
                }
                store => Some(store?),
            };
        }
        let status = if counts { counted.status() } else { Status::Done };
        let store = counted.outcome.store.as_ref();
        // A shard holds only some of the logs, so the plan and the report must wait for the merge.
        let concludes = status != Status::Failed && !self.storing.is_shard();
        let is_waiting = counts && counted.is_empty() && !counted.outcome.deferred.is_empty();
        let outcome =
            (concludes && study.has_plan() && !is_waiting).then(|| study.plan(store)).transpose();
        let planned = outcome.as_ref().ok().and_then(Option::as_ref);
        planned.inspect(|planned| output.warnings(&planned.plan.warnings));
        let written = concludes.then(|| {
            let (findings, faults) = report::findings(&self.study, &study, &outcome, store);
            output.warnings(&faults);
            findings.publish(out, store)
        });
        let path = written.as_ref().and_then(|written| written.as_deref().ok());
        let ran = Ran {
            counted: &counted,
            plan: planned.map(|planned| &planned.plan),
            report: path.map(|path| path.display().to_string()),
        };
        output.result(&ran, || {
            let parts = [
                counts.then(|| counted.describe()),
                planned.map(plan::describe),
                path.map(report::describe),
            ];
            Vec::from_iter(parts.into_iter().flatten()).join("\n")
        })?;
        outcome?;
        written.transpose()?;
        Ok(status)
    }
}
