//! A run over many logs: counted in waves, while the wave before is written.

mod agenda;
mod copies;
mod delegate;
mod discover;
mod journal;
mod merge;
mod recordings;
mod stamp;
mod waves;

use std::path::{Path, PathBuf};
use std::str::FromStr;

use loadspec_signal::Isa;
use loadspec_store::{FailedLog, Store, StoreWriter};
use serde::Serialize;

pub use delegate::Answer;
pub use merge::merge;

use crate::engine::Engine;
use crate::error::{JobError, LogError};
use crate::recipe::Recipe;
use copies::Copies;
use waves::Session;

#[derive(Debug, Clone, Default)]
pub struct Job {
    /// Files, folders and globs.
    pub inputs: Vec<PathBuf>,
    pub out: PathBuf,
    pub recipe: Recipe,
    pub shard: Option<Shard>,
    /// Leaves files that changed more recently than this for a later run.
    pub min_age_s: Option<f64>,
    /// Removes the results of logs that are not among the inputs.
    pub drop_missing: bool,
    /// Lets the exponents change although some logs can no longer be counted.
    pub keeps_archived_damage: bool,
    /// Has the host count the logs elsewhere, in this many groups.
    pub delegated_groups: Option<usize>,
}

/// One of several jobs that share the logs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Shard {
    index: u64,
    of: u64,
}

impl Shard {
    /// By name, so that a log stays in its shard as others arrive.
    fn takes(self, log: &str) -> bool {
        agenda::hash(log) % self.of + 1 == self.index
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = |(index, of): (&str, &str)| {
            Some(Self { index: index.parse().ok()?, of: of.parse().ok()? })
        };
        let shard = text
            .split_once('/')
            .and_then(parse)
            .filter(|shard| (1..=shard.of).contains(&shard.index));
        shard.ok_or("a shard is I/N with I from 1 to N, such as 2/8")
    }
}

/// The program that runs a job.
pub trait Host: Sync {
    /// Whether [`Job::try_out`] on these files leaves a process of its own alive.
    fn survives(&self, _files: &[&Path]) -> bool {
        true
    }
    /// Has each of these files handed to [`Job::assist`], and answers for each.
    fn delegate(&self, _assignments: &[PathBuf]) -> Result<Vec<Answer>, String> {
        Err("there is no cluster to count on".to_owned())
    }
    /// Progress is in bytes of logs.
    fn start(&self, _bytes: u64) {}
    fn advance(&self, _bytes: u64) {}
}

impl Host for () {}

#[derive(Debug, Default, Serialize)]
pub struct Outcome {
    pub counted: usize,
    /// Logs that the store already had as they are.
    pub skipped: usize,
    pub failed: Vec<FailedLog>,
    /// Logs that were still being written, and are left for the next run.
    pub deferred: Vec<String>,
    pub dropped: Vec<String>,
    pub warnings: Vec<String>,
    /// `None` where nothing but failures came of the run, and the folder is left as it was.
    #[serde(skip)]
    pub store: Option<Store>,
}

impl Job {
    /// Hands `take` the time and load of each valid sample of the first channel in one file.
    pub fn follow(
        &self,
        isa: Isa,
        path: &Path,
        take: impl FnMut(f64, f64),
    ) -> Result<(), LogError> {
        Engine { recipe: &self.recipe, isa, units: &Default::default(), scratch: &self.out }
            .follow(path, take)
    }

    /// Reads one recording as a run would, and keeps nothing.
    pub fn try_out(&self, isa: Isa, files: &[PathBuf]) {
        let recipe = Recipe { keep_cycles: false, ..self.recipe.clone() };
        let engine =
            Engine { recipe: &recipe, isa, units: &Default::default(), scratch: &self.out };
        drop(engine.count(&Vec::from_iter(files.iter().map(PathBuf::as_path)), "", &|_| {}));
    }

    pub fn run(&self, isa: Isa, host: &dyn Host) -> Result<Outcome, JobError> {
        let mut store = StoreWriter::open(&self.out)?;
        let mut outcome = Outcome::default();
        let agenda = self.agenda(&mut store, &mut outcome)?;
        store.note_shards(self.shard.iter().map(|shard| (shard.index, shard.of)));
        host.start(agenda.tasks.iter().map(agenda::Task::bytes).sum());
        let (job, agenda, copies) = (self, &agenda, Some(Copies::of(&store)));
        let mut session =
            Session { job, agenda, isa, host, copies, store: &mut store, outcome: &mut outcome };
        match self.delegated_groups {
            Some(groups) => session.delegate(&agenda.tasks, groups)?,
            None => session.count(&agenda.tasks)?,
        }
        outcome.failed.sort_by(|a, b| a.log.cmp(&b.log));

        // A slip such as a misspelt channel must not cost the store anything.
        let has_settings = store.origin().is_some_and(|(_, old)| *old == self.recipe.settings());
        let is_fruitless = outcome.counted + outcome.skipped == 0 && !outcome.failed.is_empty();
        if is_fruitless && self.shard.is_none() && !(has_settings && outcome.dropped.is_empty()) {
            outcome.dropped.clear();
            return Ok(outcome);
        }
        let failed = store.failed_mut();
        failed.retain(|old| {
            !agenda.given.contains(&old.log)
                && !self.drop_missing
                && agenda.root.join(&old.log).is_file()
        });
        failed.extend(outcome.failed.iter().cloned());
        failed.sort_by(|a, b| a.log.cmp(&b.log));
        failed.dedup_by(|a, b| a.log == b.log);
        outcome.store = Some(store.finish()?);
        Ok(outcome)
    }
}
