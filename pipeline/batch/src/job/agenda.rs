//! Which logs a run has to count, given what the store holds.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use loadspec_store::{FailedLog, FileStamp, Settings, StoreWriter};
use rayon::prelude::*;
use twox_hash::XxHash64;

use super::discover::{Discovery, discover, name_from};
use super::recordings::joined;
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
    pub fn paths(&self) -> Vec<&Path> {
        self.files.iter().map(|(path, _)| path.as_path()).collect()
    }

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

pub(super) fn damage_hash(settings: &Settings) -> u64 {
    hash(&settings.damage.to_string())
}

impl Job {
    pub(super) fn agenda(
        &self,
        store: &mut StoreWriter,
        outcome: &mut Outcome,
    ) -> Result<Agenda, JobError> {
        let mut found = discover(&self.inputs);
        let root = choose_root(store, &found);
        let doubtful = found
            .failed
            .first()
            .map(|failed| failed.log.clone())
            .or(found.empty.first().map(|input| input.display().to_string()));
        if let Some(input) = doubtful.filter(|_| self.drop_missing) {
            return Err(JobError::DoubtfulDrop(input));
        }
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
        let recordings = if self.recipe.join {
            joined(&found)
        } else {
            found.files.into_iter().map(|path| vec![path]).collect()
        };
        let mut logs: Vec<_> =
            recordings.into_par_iter().map(|files| (name_from(&root, &files[0]), files)).collect();
        logs.sort();
        if self.drop_missing {
            let given: HashSet<&String> = logs.iter().map(|(name, _)| name).collect();
            outcome.dropped = store
                .logs()
                .map(|entry| entry.log.clone())
                .filter(|log| !given.contains(log))
                .collect();
            outcome.dropped.iter().for_each(|log| store.remove(log));
        }
        logs.retain(|(name, _)| self.shard.is_none_or(|shard| shard.takes(name)));
        let given: HashSet<String> = logs.iter().map(|(name, _)| name.clone()).collect();
        let damage = self.reconcile(store, &root, &given, outcome)?;

        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64();
        let is_young = |stamp: &FileStamp| {
            self.min_age_s.is_some_and(|age| now - (stamp.modified_ns as f64 / 1e9) < age)
        };
        let recorded = store.logs().filter(|entry| entry.files.len() > 1 && !self.drop_missing);
        let owners: HashMap<&String, _> = recorded
            .flat_map(|entry| entry.files.iter().map(move |file| (&file.name, entry)))
            .collect();
        let mut tasks = Vec::new();
        let stamped = |path: PathBuf| {
            stamp::look_at(&path, &name_from(&root, &path)).map(|stamp| (path, stamp))
        };
        let logs = logs
            .into_par_iter()
            .map(|(log, files)| (log, files.into_iter().map(stamped).collect()));
        for (log, files) in logs.collect::<Vec<(String, std::io::Result<_>)>>() {
            let task = match files {
                Ok(files) => Task { log, files },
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
            // Counting what is left of a recording would lose its archived files, or count some twice.
            let clash =
                task.files.iter().filter_map(|(_, stamp)| owners.get(&stamp.name)).find(|entry| {
                    entry
                        .files
                        .iter()
                        .any(|old| task.files.iter().all(|(_, new)| new.name != old.name))
                });
            if is_counted {
                outcome.skipped += 1;
            } else if let Some(entry) = clash {
                let error = format!(
                    "some files of the recording {:?} are no longer given, so its stored rows stay; give them all, or --drop-missing",
                    entry.log
                );
                outcome.failed.push(FailedLog { log: task.log, error });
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
        let absent: Vec<String> = store
            .logs()
            .map(|entry| entry.log.clone())
            .filter(|log| !given.contains(log))
            .collect();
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
        let damage = damage_hash(&settings);
        store.set_origin(root.to_owned(), settings);
        Ok(damage)
    }
}

/// The store's own root, unless its logs have moved to where this run finds them.
fn choose_root(store: &StoreWriter, found: &Discovery) -> PathBuf {
    let Some((old, _)) = store.origin().filter(|_| store.logs().next().is_some()) else {
        return found.root.clone().unwrap_or_default();
    };
    // One file in common, such as a calibration, does not make another folder the same archive.
    let known = |root: &Path, path: &Path| {
        store.log(&name_from(root, path)).and_then(|entry| entry.files.first())
    };
    let has_moved = |path: &Path, known: &FileStamp| {
        !old.join(&known.name).exists() && stamp::has_content(path, known)
    };
    let roots = |path: &'_ PathBuf| {
        path.ancestors()
            .skip(1)
            .find(|root| known(root, path).is_some_and(|known| has_moved(path, known)))
            .map(Path::to_owned)
    };
    let fits_all = |root: &PathBuf| {
        found.files.iter().all(|path| known(root, path).is_none_or(|known| has_moved(path, known)))
    };
    let outside = found.files.iter().all(|path| !path.starts_with(old));
    outside
        .then(|| found.files.iter().find_map(roots))
        .flatten()
        .filter(fits_all)
        .unwrap_or_else(|| old.to_owned())
}
