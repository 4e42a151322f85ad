use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};

use crate::error::{At, Result, StoreError};
use crate::folder::{Folder, Unsynced};
use crate::manifest::{FORMAT_VERSION, Manifest};
use crate::part::PartWriter;
use crate::{FailedLog, LogEntry, LogRows, Settings, Store};

/// Small parts are merged once there are more than this many.
const FEW_PARTS: usize = 8;
/// A part of this size is no longer rewritten just to merge it.
const FULL_PART_BYTES: u64 = 1 << 30;

/// The one process that may change a store.
pub struct StoreWriter {
    folder: Folder,
    manifest: Manifest,
    /// The manifest on disk, where there is one.
    committed: Option<Manifest>,
    /// Each log with the number of its part.
    logs: BTreeMap<String, (u64, LogEntry)>,
    part: Option<PartWriter>,
    /// The files of finished parts that are not committed yet.
    unsynced: Vec<Unsynced>,
    made_folder: bool,
    _lock: File,
}

impl StoreWriter {
    /// Opens a store, or starts one in a new or empty folder, and finishes any interrupted tidying.
    pub fn open(path: &Path) -> Result<Self> {
        let (folder, made_folder) = (Folder(path.to_owned()), !path.exists());
        if path.is_file() {
            return Err("it is a file, and a store needs a folder").at(path);
        }
        fs::create_dir_all(path).at(path)?;
        crate::check_own(path)?;
        let lock = lock(&folder)?;
        let committed = folder.manifest()?;
        let mut logs = BTreeMap::new();
        if let Some(manifest) = &committed {
            folder.settle(manifest)?;
            // A part that someone deleted must not pass for counted.
            Store::of(folder.clone(), manifest.clone())?;
            for part in &manifest.parts {
                let index = folder.index(part.number)?.into_iter();
                let live = index.filter(|entry| !part.superseded.contains(&entry.log));
                logs.extend(live.map(|entry| (entry.log.clone(), (part.number, entry))));
            }
        }
        let staging = folder.staging();
        if staging.exists() {
            fs::remove_dir_all(&staging).at(&staging)?;
        }
        fs::create_dir(&staging).at(&staging)?;
        let manifest = Manifest {
            format_version: FORMAT_VERSION,
            written_by: format!("loadspec {}", env!("CARGO_PKG_VERSION")),
            ..committed.clone().unwrap_or_default()
        };
        Ok(Self {
            folder,
            manifest,
            committed,
            logs,
            part: None,
            unsynced: Vec::new(),
            made_folder,
            _lock: lock,
        })
    }

    pub fn path(&self) -> &Path {
        &self.folder.0
    }

    /// The root and the settings, unless the store is new.
    pub fn origin(&self) -> Option<(&Path, &Settings)> {
        self.committed.as_ref().map(|manifest| (manifest.root.as_path(), &manifest.settings))
    }

    pub fn set_origin(&mut self, root: PathBuf, settings: Settings) {
        (self.manifest.root, self.manifest.settings) = (root, settings);
    }

    pub fn logs(&self) -> impl Iterator<Item = &LogEntry> {
        self.logs.values().map(|(_, entry)| entry)
    }

    pub fn log(&self, name: &str) -> Option<&LogEntry> {
        self.logs.get(name).map(|(_, entry)| entry)
    }

    pub fn units(&self) -> &BTreeMap<String, String> {
        &self.manifest.units
    }

    pub fn units_mut(&mut self) -> &mut BTreeMap<String, String> {
        &mut self.manifest.units
    }

    pub fn failed_mut(&mut self) -> &mut Vec<FailedLog> {
        &mut self.manifest.failed
    }

    /// A file that outlives a crash, for notes to the next writer.
    pub fn journal(&self) -> PathBuf {
        self.folder.lock_file()
    }

    /// A folder for temporary files, which is emptied when the run ends.
    pub fn scratch(&self) -> PathBuf {
        self.folder.staging()
    }

    /// Records the shards that are being added. With none, all logs are.
    pub fn note_shards(&mut self, shards: impl IntoIterator<Item = (u64, u64)>) {
        let (own, added) = (&mut self.manifest.shards, Vec::from_iter(shards));
        let is_whole = added.is_empty() || (own.is_empty() && !self.logs.is_empty());
        own.extend(added);
        if is_whole
            || own
                .iter()
                .any(|&(_, of)| own.iter().filter(|shard| shard.1 == of).count() as u64 == of)
        {
            own.clear();
        }
    }

    /// Forgets every log, from the next commit on.
    pub fn clear(&mut self) {
        self.logs.clear();
        self.manifest.parts.clear();
        self.manifest.units.clear();
    }

    /// Forgets a log, from the next commit on.
    pub fn remove(&mut self, log: &str) {
        let Some((number, _)) = self.logs.remove(log) else { return };
        let part = self.manifest.parts.iter_mut().find(|part| part.number == number);
        part.map(|part| part.superseded.insert(log.to_owned()));
    }

    /// Writes the rows of logs aside. At the next commit they replace those of the same name.
    pub fn add(&mut self, logs: Vec<LogRows>) -> Result<()> {
        if logs.is_empty() {
            return Ok(());
        }
        let mut part = self
            .part
            .take()
            .map_or_else(|| PartWriter::create(&self.folder, &mut self.manifest), Ok)?;
        part.add(logs)?;
        self.part = Some(part);
        Ok(())
    }

    /// Makes what was added so far part of the store.
    pub fn commit(&mut self) -> Result<()> {
        self.publish()?;
        self.rewrite(Self::small_parts)
    }

    fn publish(&mut self) -> Result<()> {
        if let Some(part) = self.part.take() {
            self.adopt(part)?;
        }
        if self.committed.as_ref() != Some(&self.manifest) {
            // From here on the staged files may be the store's, and must outlive a failure.
            self.committed = Some(self.manifest.clone());
            self.folder.commit(&self.manifest, std::mem::take(&mut self.unsynced))?;
        }
        Ok(())
    }

    /// Commits, and removes superseded rows.
    pub fn finish(mut self) -> Result<Store> {
        self.commit()?;
        self.rewrite(|writer| {
            let part = writer.manifest.parts.iter().find(|part| !part.superseded.is_empty())?;
            Some(vec![part.number])
        })?;
        Store::of(self.folder.clone(), self.manifest.clone())
    }

    /// Replaces the parts that `choose` names by one, until it names none.
    fn rewrite(&mut self, choose: impl Fn(&Self) -> Option<Vec<u64>>) -> Result<()> {
        while let Some(numbers) = choose(self) {
            let mut old = self.manifest.clone();
            old.parts.retain(|part| numbers.contains(&part.number));
            self.copy_from(&Store::of(self.folder.clone(), old)?)?;
            self.manifest.parts.retain(|part| !numbers.contains(&part.number));
            self.publish()?;
        }
        Ok(())
    }

    /// Adds and commits some logs of another store, each with its name there and its entry here.
    pub fn absorb(&mut self, source: &Store, logs: Vec<(String, LogEntry)>) -> Result<()> {
        if logs.is_empty() {
            return Ok(());
        }
        let names: BTreeMap<String, String> =
            logs.iter().map(|(old, entry)| (old.clone(), entry.log.clone())).collect();
        let mut part = PartWriter::create(&self.folder, &mut self.manifest)?;
        part.logs = logs.into_iter().map(|(_, entry)| entry).collect();
        part.each_table(|writer| {
            source
                .scan(writer.table, |rows| writer.copy(&rows.of_logs(|log| Some(names.get(log)?))?))
        })?;
        self.adopt(part)?;
        self.commit()
    }

    /// Adds all logs of `source` as one part, to be committed.
    fn copy_from(&mut self, source: &Store) -> Result<()> {
        let mut part = PartWriter::create(&self.folder, &mut self.manifest)?;
        part.logs = source.logs()?;
        part.each_table(|writer| source.scan(writer.table, |rows| writer.copy(rows)))?;
        // An empty store keeps one part, so that its tables still have their columns.
        if part.logs.is_empty() && self.manifest.parts.len() > source.manifest.parts.len() {
            return Ok(());
        }
        self.adopt(part)
    }

    fn adopt(&mut self, part: PartWriter) -> Result<()> {
        let (number, entries) = (part.number, part.logs.clone());
        let (finished, files) = part.finish(&self.folder, &self.manifest)?;
        self.unsynced.extend(files);
        for entry in entries {
            self.remove(&entry.log);
            self.logs.insert(entry.log.clone(), (number, entry));
        }
        self.manifest.parts.push(finished);
        Ok(())
    }

    fn small_parts(&self) -> Option<Vec<u64>> {
        let parts = &self.manifest.parts;
        let mut small: Vec<_> = parts.iter().filter(|part| part.bytes < FULL_PART_BYTES).collect();
        small.sort_by_key(|part| part.bytes);
        // A part joins only others that come near its size, so each row is rewritten few times.
        let (mut bytes, mut numbers) = (0, Vec::new());
        for part in &small {
            if numbers.len() >= 2 && (part.bytes > 2 * bytes || bytes > FULL_PART_BYTES) {
                break;
            }
            bytes += part.bytes;
            numbers.push(part.number);
        }
        (small.len() > FEW_PARTS).then_some(numbers)
    }
}

fn lock(folder: &Folder) -> Result<File> {
    let path = folder.lock_file();
    let file = File::options().create(true).append(true).open(&path).at(&path)?;
    match file.try_lock() {
        // A first run that fails removes its lock file, which then guards nothing.
        Ok(()) if path.exists() => Ok(file),
        Ok(()) | Err(TryLockError::WouldBlock) => Err(StoreError::Locked(folder.0.clone())),
        Err(TryLockError::Error(error)) => Err(error).at(&path),
    }
}

impl Drop for StoreWriter {
    /// Tidies up as far as it can. What stays, the next writer removes.
    fn drop(&mut self) {
        self.part = None;
        self.unsynced.clear();
        match self.folder.manifest() {
            Ok(Some(manifest)) if self.folder.settle(&manifest).is_ok() => {
                let _ = fs::remove_dir_all(self.folder.staging());
            }
            Ok(None) => {
                let _ = fs::remove_dir_all(self.folder.staging());
                let _ = fs::remove_file(self.folder.lock_file());
                let _ = self.made_folder.then(|| fs::remove_dir(&self.folder.0));
            }
            _ => {}
        }
    }
}
