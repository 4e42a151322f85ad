//! Joining stores.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use loadspec_store::{LogEntry, Store, StoreWriter};

use super::Outcome;
use super::discover::name_from;
use crate::error::JobError;
use crate::recipe::differences;

/// Adds the logs of `sources` to the store `out`. Of a log that is met twice, the newer stays.
pub fn merge(sources: &[PathBuf], out: &Path) -> Result<Outcome, JobError> {
    let mut store = StoreWriter::open(out)?;
    let (mut root, mut settings) =
        store.origin().map(|(root, settings)| (root.to_owned(), settings.clone())).unzip();
    let is_new = store.logs().next().is_none();
    // Every source is checked before anything is written.
    for path in sources {
        let source = Store::open(path)?;
        let (own, agreed) =
            (source.settings(), settings.get_or_insert_with(|| source.settings().clone()));
        let mut changes = [
            differences("", &agreed.counting, &own.counting),
            differences("", &agreed.damage, &own.damage),
        ]
        .concat();
        for (channel, unit) in source.units() {
            let agreed = store.units_mut().entry(channel.clone()).or_insert(unit.clone());
            if crate::units::factor(unit, agreed) != Some(1.0) {
                changes.push(format!("{channel:?} was in {agreed} and is now in {unit}"));
            }
        }
        if !changes.is_empty() {
            return Err(JobError::Unmergeable { store: path.clone(), changes: changes.join("; ") });
        }
        let root = root.get_or_insert_with(|| source.root().to_owned());
        while is_new && !source.root().starts_with(&root) && root.pop() {}
    }
    let root = root.unwrap_or_default();
    store.set_origin(root.clone(), settings.unwrap_or_default());

    let mut outcome = Outcome::default();
    // By their names in their own stores, which finds a log again after its archive has moved.
    let mut seen: HashMap<String, Vec<LogEntry>> =
        store.logs().map(|entry| (entry.log.clone(), vec![entry.clone()])).collect();
    for path in sources {
        let source = Store::open(path)?;
        let renamed = |log: &str| name_from(&root, &without_parents(&source.root().join(log)));
        let mut taken = Vec::new();
        for mut entry in source.logs()? {
            let (old_name, name) = (entry.log.clone(), renamed(&entry.log));
            let content = |entry: &LogEntry| {
                Vec::from_iter(
                    entry.files.iter().map(|file| (file.bytes, file.fingerprint, file.modified_ns)),
                )
            };
            let newest = |entry: &LogEntry| entry.files.iter().map(|file| file.modified_ns).max();
            let (twins, known) = (seen.entry(old_name.clone()).or_default(), store.log(&name));
            if known.is_some_and(|known| content(known) != content(&entry)) {
                outcome.warnings.push(format!(
                    "{name}: the stores hold different versions of it, and the newer is kept"
                ));
            }
            if twins.iter().any(|twin| content(twin) == content(&entry))
                || known.is_some_and(|known| newest(known) >= newest(&entry))
            {
                outcome.skipped += 1;
                continue;
            }
            entry.log = name;
            entry.files.iter_mut().for_each(|file| file.name = renamed(&file.name));
            twins.push(entry.clone());
            taken.push((old_name, entry));
        }
        outcome.counted += taken.len();
        outcome.failed.extend(source.failed().iter().map(|failed| loadspec_store::FailedLog {
            log: renamed(&failed.log),
            ..failed.clone()
        }));
        store.absorb(&source, taken)?;
    }
    outcome.failed.append(store.failed_mut());
    outcome.failed.retain(|failed| store.log(&failed.log).is_none());
    outcome.failed.sort_by(|a, b| a.log.cmp(&b.log));
    outcome.failed.dedup_by(|a, b| a.log == b.log);
    store.failed_mut().clone_from(&outcome.failed);
    outcome.store = Some(store.finish()?);
    Ok(outcome)
}

/// Resolves `..` by the name alone, since the log may be long gone.
fn without_parents(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        if part != std::path::Component::ParentDir || !plain.pop() {
            plain.push(part);
        }
    }
    plain
}
