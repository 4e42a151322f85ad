use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::{Path, PathBuf};

use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::error::{At, Result, StoreError};
use crate::folder::{Folder, Piece};
use crate::manifest::Manifest;
use crate::{FailedLog, LogEntry, Rows, Settings, Table};

const BATCH_ROWS: usize = 1 << 12;

/// A store as it was when it was opened, whatever a writer does to it since.
#[derive(Debug)]
pub struct Store {
    pub(crate) folder: Folder,
    pub(crate) manifest: Manifest,
    /// Each with its table and the index of its part. They are held open, since a writer may
    /// delete them.
    files: Vec<(Table, usize, PathBuf, File)>,
}

impl Store {
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Folder(path.to_owned());
        let read = || folder.manifest()?.ok_or_else(|| StoreError::NotAStore(path.to_owned()));
        let mut manifest = read()?;
        loop {
            match Self::of(folder.clone(), manifest.clone()) {
                // A writer has replaced a part in the meantime.
                Err(_) if let Some(newer) = Some(read()?).filter(|newer| *newer != manifest) => {
                    manifest = newer
                }
                outcome => return outcome,
            }
        }
    }

    pub(crate) fn of(folder: Folder, manifest: Manifest) -> Result<Self> {
        let mut files = Vec::new();
        for table in manifest.tables() {
            for (at, part) in manifest.parts.iter().enumerate() {
                let (path, file) = folder.open(Piece::Table(table), part.number)?;
                files.push((table, at, path, file));
            }
        }
        Ok(Self { folder, manifest, files })
    }

    pub fn path(&self) -> &Path {
        &self.folder.0
    }

    pub fn root(&self) -> &Path {
        &self.manifest.root
    }

    pub fn settings(&self) -> &Settings {
        &self.manifest.settings
    }

    pub fn units(&self) -> &BTreeMap<String, String> {
        &self.manifest.units
    }

    pub fn failed(&self) -> &[FailedLog] {
        &self.manifest.failed
    }

    /// Empty unless the store holds only these shards of its logs, each as I and N.
    pub fn shards(&self) -> &BTreeSet<(u64, u64)> {
        &self.manifest.shards
    }

    /// Differs whenever the logs do.
    pub fn revision(&self) -> serde_json::Value {
        serde_json::json!([self.manifest.parts, self.manifest.failed, self.manifest.shards])
    }

    /// What a result from this store is missing.
    pub fn warnings(&self) -> Vec<String> {
        let shards =
            Vec::from_iter(self.shards().iter().map(|(index, of)| format!("{index}/{of}")))
                .join(", ");
        let partial = (!shards.is_empty())
            .then(|| format!("the store holds only the shards {shards}; merge the others into it"));
        let failed = (!self.failed().is_empty())
            .then(|| format!("the store lacks {} logs that failed to count", self.failed().len()));
        partial.into_iter().chain(failed).collect()
    }

    pub fn logs(&self) -> Result<Vec<LogEntry>> {
        let mut logs = Vec::new();
        for part in &self.manifest.parts {
            let index = self.folder.index(part.number)?;
            logs.extend(index.into_iter().filter(|entry| !part.superseded.contains(&entry.log)));
        }
        Ok(logs)
    }

    /// The rows of a table, in batches. A log's rows are consecutive, and logs come in the same
    /// order in every table. With no `columns`, all are read; `log` always is. One table must not
    /// be read by two threads at once, since they would share a file position.
    pub fn batches<'s>(
        &'s self,
        table: Table,
        columns: &[&str],
    ) -> impl Iterator<Item = Result<Rows>> + use<'s> {
        let columns: Vec<String> = columns.iter().map(|&name| name.to_owned()).collect();
        let open = move |path: &Path, file: &File| {
            let mut builder =
                ParquetRecordBatchReaderBuilder::try_new(file.try_clone().at(path)?).at(path)?;
            if !columns.is_empty() {
                let names = columns.iter().map(String::as_str).chain(["log"]);
                let mask = ProjectionMask::columns(builder.parquet_schema(), names);
                builder = builder.with_projection(mask);
            }
            builder.with_batch_size(BATCH_ROWS).build().at(path)
        };
        self.files.iter().filter(move |file| file.0 == table).flat_map(
            move |(_, part, path, file)| {
                let (reader, error) = open(path, file)
                    .map_or_else(|error| (None, Some(Err(error))), |reader| (Some(reader), None));
                let superseded = &self.manifest.parts[*part].superseded;
                reader
                    .into_iter()
                    .flatten()
                    .map(move |batch| without(Rows(batch.at(path)?), superseded))
                    .chain(error)
            },
        )
    }

    pub(crate) fn scan(
        &self,
        table: Table,
        mut take: impl FnMut(&Rows) -> Result<()>,
    ) -> Result<()> {
        self.batches(table, &[]).try_for_each(|rows| take(&rows?))
    }
}

fn without(rows: Rows, logs: &BTreeSet<String>) -> Result<Rows> {
    if logs.is_empty() {
        Ok(rows)
    } else {
        rows.of_logs(|log| Some(log).filter(|log| !logs.contains(*log)))
    }
}
