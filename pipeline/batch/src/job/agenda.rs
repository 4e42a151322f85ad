//! Which logs a run has to count, given what the store holds.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use loadspec_store::{FailedLog, FileStamp, StoreWriter};
use twox_hash::XxHash64;

use super::discover::{Discovery, discover, name_from};
use super::{Job, Outcome, stamp};
use crate::error::JobError;
use crate::recipe::differences;

/// A log to count.
#[derive(Debug, Clone)]
pub(super) struct Task {
    pub log: String,
    pub files: Vec<(PathBuf, FileStamp)>,
}

impl Task {
    pub fn bytes(&self) -> u64 {
        self.files.iter().map(|(_, stamp)| stamp.bytes).sum()
    }
}

pub(super) struct Agenda {
    pub tasks: Vec<Task>,
    pub root: PathBuf,
    /// The hash of the damage settings.
    pub damage: u64,
    /// Every log that was asked for, counted now or not.
    pub given: HashSet<String>,
}

pub(super) fn hash(text: &str) -> u64 {
    XxHash64::oneshot(0, text.as_bytes())
}

impl Job {
    pub(super) fn agenda(
        &self,
        store: &mut StoreWriter,
        outcome: &mut Outcome,
    ) -> Result<Agenda, JobError> {
        let mut found = discover(&self.inputs);
        let root = choose_root(store, &found);
        outcome.failed.append(&mut found.failed);
        // A nightly folder may be empty once its logs are archived; a first run has no such excuse.
        let is_established = store.logs().next().is_some();
        for input in &found.empty {
            let error = "no log was found there".to_owned();
            match is_established {
                true => outcome.warnings.push(format!("{}: {error}", input.display())),
                false => outcome.failed.push(FailedLog { log: input.display().to_string(), error }),
            }
        }
        if let [example, ..] = &found.passed_over[..] {
            outcome.warnings.push(format!(
                "files whose endings are not those of logs were passed over: {}, such as {}",
                found.passed_over.len(),
                example.display()
            ));
        }
        let mut logs: Vec<(String, PathBuf)> =
            found.files.into_iter().map(|path| (name_from(&root, &path), path)).collect();
        logs.retain(|(name, _)| self.shard.is_none_or(|shard| shard.takes(name)));
        logs.sort();
        let given: HashSet<String> = logs.iter().map(|(name, _)| name.clone()).collect();
        let damage = self.reconcile(store, &root, &given, outcome)?;

        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64();
        let is_young = |stamp: &FileStamp| {
            self.min_age_s.is_some_and(|age| now - (stamp.modified_ns as f64 / 1e9) < age)
        };
        let mut tasks = Vec::new();
        for (log, path) in logs {
            let task = match stamp::look_at(&path, &log) {
                Ok(stamp) => Task { log, files: vec![(path, stamp)] },
                Err(error) => {
                    outcome
                        .failed
                        .push(FailedLog { log, error: format!("cannot read it: {error}") });
                    continue;
                }
            };
            let is_counted = store.log(&task.log).is_some_and(|entry| {
                let mut pairs = task.files.iter().zip(&entry.files);
                (entry.damage, entry.files.len()) == (damage, task.files.len())
                    && pairs.all(|((path, now), then)| stamp::is_unchanged(path, now, then))
            });
            if is_counted {
                outcome.skipped += 1;
            } else if task.files.iter().any(|(_, stamp)| is_young(stamp)) {
                outcome.deferred.push(task.log);
            } else {
                tasks.push(task);
            }
        }
        Ok(Agenda { tasks, root, damage, given })
    }

    /// Brings the store to this job's settings, where that mixes nothing and loses nothing unasked.
    fn reconcile(
        &self,
        store: &mut StoreWriter,
        root: &Path,
        given: &HashSet<String>,
        outcome: &mut Outcome,
    ) -> Result<u64, JobError> {
        let settings = self.recipe.settings();
        let mut absent: Vec<String> = store
            .logs()
            .map(|entry| entry.log.clone())
            .filter(|log| !given.contains(log))
            .collect();
        if self.drop_missing {
            absent.iter().for_each(|log| store.remove(log));
            outcome.dropped = std::mem::take(&mut absent);
        }
        if let Some((_, old)) = store.origin().filter(|(_, old)| **old != settings) {
            let only_damage = old.counting == settings.counting;
            let changes = match only_damage {
                true => differences("", &old.damage, &settings.damage),
                false => differences("", &old.counting, &settings.counting),
            };
            let changes = changes.join("; ");
            match &absent[..] {
                [] => {
                    outcome.warnings.push(format!("the settings changed ({changes}), so all logs are counted again"));
                    store.clear();
                }
                _ if only_damage && self.keeps_archived_damage => outcome.warnings.push(format!(
                    "the damage settings changed ({changes}); {} archived logs keep their old rows in `damage`",
                    absent.len()
                )),
                [example, ..] => {
                    let (store, example) = (store.path().to_owned(), example.clone());
                    return Err(JobError::SettingsChanged { store, changes, absent: absent.len(), example });
                }
            }
        }
        let damage = hash(&settings.damage.to_string());
        store.set_origin(root.to_owned(), settings);
        Ok(damage)
    }
}

/// The store's own root, unless its logs have moved to where this run finds them.
fn choose_root(store: &StoreWriter, found: &Discovery) -> PathBuf {
    let Some((old, _)) = store.origin().filter(|_| store.logs().next().is_some()) else {
        return found.root.clone().unwrap_or_default();
    };
    let moved_to = |path: &PathBuf| {
        let is_root = |root: &&Path| {
            let known = store.log(&name_from(root, path)).and_then(|entry| entry.files.first());
            known.is_some_and(|known| stamp::has_content(path, known))
        };
        path.ancestors().skip(1).find(is_root).map(Path::to_owned)
    };
    let outside = found.files.iter().all(|path| !path.starts_with(old));
    outside
        .then(|| found.files.iter().find_map(moved_to))
        .flatten()
        .unwrap_or_else(|| old.to_owned())
}
