//! Logs that the store already has under another name.

use std::collections::HashMap;

use loadspec_store::{LogEntry, StoreWriter};

use super::agenda::Agenda;
use super::stamp;

/// The names of the logs of each size and fingerprint.
pub(super) struct Copies(HashMap<(u64, u64), Vec<String>>);

impl Copies {
    pub fn of(store: &StoreWriter) -> Self {
        let mut copies = Self(HashMap::new());
        for entry in store.logs() {
            copies.0.entry(key(entry)).or_default().push(entry.log.clone());
        }
        copies
    }

    /// Warns in `entry` if it is a copy. If it was merely moved, its old rows are removed.
    pub fn check(&mut self, entry: &mut LogEntry, agenda: &Agenda, store: &mut StoreWriter) {
        let known = self.0.entry(key(entry)).or_default();
        known.retain(|log| *log != entry.log);
        let path = |log: &str| agenda.root.join(log);
        let has_moved = |log: &mut String| {
            let was_this = store
                .log(log)
                .is_some_and(|old| old.files[0].modified_ns == entry.files[0].modified_ns);
            was_this && !path(log).exists()
        };
        let moved = known.iter_mut().position(has_moved).map(|at| known.remove(at));
        // A log may also have been compressed in place, or become a later file of a recording.
        let unpacked = entry
            .log
            .strip_suffix(".gz")
            .or(entry.log.strip_suffix(".zst"))
            .filter(|log| !path(log).exists());
        let absorbed = entry.files[1..].iter().map(|file| file.name.as_str()).chain(unpacked);
        for old in Vec::from_iter(
            absorbed.filter(|log| store.log(log).is_some()).map(str::to_owned).chain(moved),
        ) {
            store.remove(&old);
            entry.warnings.push(format!("it was {old:?} before, whose rows it replaces"));
        }
        // The fingerprint only samples a file, so both are compared whole where they can be.
        let is_copy =
            |log: &&String| stamp::are_identical(&path(log), &path(&entry.log)).unwrap_or(true);
        if let Some(original) = known.iter().rev().take(4).rfind(is_copy) {
            entry
                .warnings
                .push(format!("it is an identical copy of {original:?}, and both are counted"));
        }
        known.push(entry.log.clone());
    }
}

fn key(entry: &LogEntry) -> (u64, u64) {
    let fold = |(bytes, hash): (u64, u64), file: &loadspec_store::FileStamp| {
        (bytes + file.bytes, hash.rotate_left(1) ^ file.fingerprint)
    };
    entry.files.iter().fold((0, 0), fold)
}
