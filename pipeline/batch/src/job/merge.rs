//! Joining stores.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use loadspec_store::{FailedLog, LogEntry, Store, StoreWriter};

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

    let (mut outcome, mut shards) = (Outcome::default(), Some(Vec::new()));
    // What is known of each content, which finds a log again after it was renamed or moved.
    let content = |entry: &LogEntry| {
        Vec::from_iter(
            entry.files.iter().map(|file| (file.bytes, file.fingerprint, file.modified_ns)),
        )
    };
    let mut seen: HashMap<_, Vec<String>> = HashMap::new();
    store.logs().for_each(|entry| seen.entry(content(entry)).or_default().push(entry.log.clone()));
    for path in sources {
        let source = Store::open(path)?;
        let renamed = |log: &str| name_from(&root, &without_parents(&source.root().join(log)));
        let later_files: HashSet<String> = store
            .logs()
            .flat_map(|entry| &entry.files[1..])
            .map(|file| file.name.clone())
            .collect();
        let mut taken = Vec::new();
        for mut entry in source.logs()? {
            let (old_name, name) = (entry.log.clone(), renamed(&entry.log));
            let size = |entry: &LogEntry| {
                (entry.files.iter().map(|file| file.modified_ns).max(), entry.files.len())
            };
            let (twins, known) = (seen.entry(content(&entry)).or_default(), store.log(&name));
            if known.is_some_and(|known| content(known) != content(&entry)) {
                outcome.warnings.push(format!(
                    "{name}: the stores hold different versions of it, and the newer is kept"
                ));
            }
            // Of two logs with one content and date, one that is gone was the other before it moved.
            let is_gone = |log: &String| !root.join(log).exists();
            let has_moved = !twins.is_empty() && is_gone(&name);
            if has_moved
                || later_files.contains(&name)
                || known.is_some_and(|known| size(known) >= size(&entry))
            {
                outcome.skipped += 1;
                continue;
            }
            entry.log = name;
            entry.files.iter_mut().for_each(|file| file.name = renamed(&file.name));
            twins
                .extract_if(.., |twin| is_gone(twin))
                .chain(entry.files[1..].iter().map(|file| file.name.clone()))
                .for_each(|old| store.remove(&old));
            if let Some(twin) = twins.iter().find(|twin| **twin != entry.log) {
                outcome.warnings.push(format!(
                    "{}: it is an identical copy of {twin:?}, and both are counted",
                    entry.log
                ));
            }
            twins.push(entry.log.clone());
            taken.push((old_name, entry));
        }
        outcome.counted += taken.len();
        outcome.failed.extend(
            source
                .failed()
                .iter()
                .map(|failed| FailedLog { log: renamed(&failed.log), ..failed.clone() }),
        );
        shards = shards.filter(|_| !source.shards().is_empty());
        shards.iter_mut().for_each(|shards: &mut Vec<_>| shards.extend(source.shards()));
        store.note_shards(shards.iter().flatten().copied());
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
