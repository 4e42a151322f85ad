//! A run whose logs are counted by other machines that share its storage.
//!
//! The run keeps every decision: what to count, which units hold, and what is a copy. Each group
//! of logs is counted into a store of its own, and those are taken over in the agenda's order.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use loadspec_signal::Isa;
use loadspec_store::{FailedLog, FileStamp, LogEntry, Settings, Store, StoreWriter};
use serde::{Deserialize, Serialize};

use super::agenda::{Agenda, Task, damage_hash};
use super::waves::Session;
use super::{Host, Job, Outcome};
use crate::error::JobError;

const RELEASE: &str = env!("CARGO_PKG_VERSION");
/// Opening a log and storing its rows takes about as long as counting this many bytes.
const BYTES_PER_LOG: u64 = 1 << 19;

/// What became of an assignment.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    Store(PathBuf),
    Error(String),
}

/// A group of logs for [`Job::assist`]. Paths need not be Unicode.
#[derive(Serialize, Deserialize)]
struct Assignment {
    release: String,
    root: OsString,
    settings: Settings,
    units: BTreeMap<String, String>,
    logs: Vec<(String, Vec<(OsString, FileStamp)>)>,
}

/// By log: the index of its store and its entry there, or why it failed.
type Returned = HashMap<String, Result<(usize, LogEntry), String>>;

impl Job {
    /// Counts the logs of an assignment into a new store.
    pub fn assist(&self, path: &Path, isa: Isa, host: &dyn Host) -> Result<Outcome, JobError> {
        let failed = |detail: String| JobError::Delegation(format!("{}: {detail}", path.display()));
        let bytes = std::fs::read(path).map_err(|error| {
            failed(format!("{error}; every worker must see the store under the same path"))
        })?;
        let Assignment { release, root, settings, units, logs } =
            serde_json::from_slice(&bytes).map_err(|error| failed(error.to_string()))?;
        if release != RELEASE {
            return Err(failed(format!("it is for loadspec {release}, and this is {RELEASE}")));
        }
        if settings != self.recipe.settings() {
            return Err(failed("the study has changed since the run began".to_owned()));
        }
        let task = |(log, files): (String, Vec<(OsString, FileStamp)>)| Task {
            log,
            files: files.into_iter().map(|(path, stamp)| (path.into(), stamp)).collect(),
        };
        let agenda = Agenda {
            tasks: logs.into_iter().map(task).collect(),
            root: root.into(),
            damage: damage_hash(&settings),
            given: Default::default(),
        };
        let (mut store, mut outcome) = (StoreWriter::open(&self.out)?, Outcome::default());
        store.set_origin(agenda.root.clone(), settings);
        *store.units_mut() = units;
        let (job, agenda, copies) = (self, &agenda, None);
        Session { job, agenda, isa, host, copies, store: &mut store, outcome: &mut outcome }
            .count(&agenda.tasks)?;
        store.failed_mut().clone_from(&outcome.failed);
        outcome.store = Some(store.finish()?);
        Ok(outcome)
    }
}

impl Session<'_> {
    /// Does what counting `tasks` here would, with the help of the host.
    pub fn delegate(&mut self, mut tasks: &[Task], groups: usize) -> Result<(), JobError> {
        // The first log usually settles the units, which every group must know.
        while self.outcome.counted == 0
            && self.store.logs().next().is_none()
            && let Some(first) = tasks.split_off(..1)
        {
            self.count(first)?;
        }
        while !tasks.is_empty() {
            let units = self.store.units().clone();
            let (sources, mut returned) = self.hand_out(tasks, groups)?;
            let mut taken = vec![Vec::new(); sources.len()];
            while *self.store.units() == units
                && let Some(next @ [task]) = tasks.split_off(..1)
            {
                match returned.remove(&task.log) {
                    Some(Ok((source, mut entry))) => {
                        self.accept(&mut entry);
                        taken[source].push((task.log.clone(), entry));
                    }
                    Some(Err(error)) => {
                        self.outcome.failed.push(FailedLog { log: task.log.clone(), error })
                    }
                    // It was changing, or states a unit that is not settled yet.
                    None => self.count(next)?,
                }
            }
            for (source, logs) in sources.iter().zip(taken) {
                self.store.absorb(&Store::open(source)?, logs)?;
            }
        }
        Ok(())
    }

    fn hand_out(
        &self,
        tasks: &[Task],
        groups: usize,
    ) -> Result<(Vec<PathBuf>, Returned), JobError> {
        let groups = balanced(tasks, groups);
        let paths: Vec<PathBuf> =
            groups.iter().enumerate().map(|group| self.assign(group)).collect::<Result<_, _>>()?;
        let answers = self.host.delegate(&paths).map_err(JobError::Delegation)?;
        // A cluster that does not work at all must not cost the store anything.
        if let [Answer::Error(error), ..] = &answers[..]
            && answers.iter().all(|answer| matches!(answer, Answer::Error(_)))
        {
            return Err(JobError::Delegation(format!(
                "every group failed on the cluster: {error}"
            )));
        }
        let (mut sources, mut returned) = (Vec::new(), Returned::new());
        for (group, answer) in groups.iter().zip(answers) {
            match answer {
                Answer::Store(path) => {
                    let (source, at) = (Store::open(&path)?, sources.len());
                    let counted = source.logs()?.into_iter();
                    returned.extend(counted.map(|entry| (entry.log.clone(), Ok((at, entry)))));
                    let failed = source.failed().iter().cloned();
                    returned.extend(failed.map(|failed| (failed.log, Err(failed.error))));
                    sources.push(path);
                }
                Answer::Error(error) => {
                    let error = format!("its group failed on the cluster: {error}");
                    returned
                        .extend(group.iter().map(|task| (task.log.clone(), Err(error.clone()))));
                }
            }
        }
        Ok((sources, returned))
    }

    fn assign(&self, (number, group): (usize, &Vec<&Task>)) -> Result<PathBuf, JobError> {
        let file = |(path, stamp): &(PathBuf, FileStamp)| (path.into(), stamp.clone());
        let log = |task: &&Task| (task.log.clone(), task.files.iter().map(file).collect());
        let assignment = Assignment {
            release: RELEASE.to_owned(),
            root: self.agenda.root.clone().into(),
            settings: self.job.recipe.settings(),
            units: self.store.units().clone(),
            logs: group.iter().map(log).collect(),
        };
        let path = self.store.scratch().join(format!("group-{number}.json"));
        let write = || std::fs::write(&path, serde_json::to_vec(&assignment)?);
        write().map_err(|error| JobError::Delegation(format!("{}: {error}", path.display())))?;
        Ok(path)
    }
}

/// The largest log first, each to the group that has the least so far.
fn balanced(tasks: &[Task], groups: usize) -> Vec<Vec<&Task>> {
    let mut by_size = Vec::from_iter(tasks);
    by_size.sort_by_key(|task| Reverse(task.bytes()));
    let mut groups = vec![(0, Vec::new()); groups.min(tasks.len())];
    for task in by_size {
        if let Some((bytes, members)) = groups.iter_mut().min_by_key(|(bytes, _)| *bytes) {
            *bytes += task.bytes() + BYTES_PER_LOG;
            members.push(task);
        }
    }
    groups.into_iter().map(|(_, members)| members).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_balanced_by_size_and_not_by_number() {
        let task = |gigabytes: u64| {
            let (name, bytes) = (String::new(), gigabytes << 30);
            let stamp = FileStamp { name, bytes, modified_ns: 0, changed_ns: 0, fingerprint: 0 };
            Task { log: String::new(), files: vec![(PathBuf::new(), stamp)] }
        };
        let tasks = [1, 1, 6, 2, 3, 2, 3].map(task);
        let sizes = |groups| {
            let size = |group: Vec<&Task>| group.iter().map(|task| task.bytes() >> 30).sum();
            Vec::<u64>::from_iter(balanced(&tasks, groups).into_iter().map(size))
        };
        assert_eq!(sizes(3), [6, 6, 6]);
        assert_eq!(sizes(100), [6, 3, 3, 2, 2, 1, 1]);
    }
}
