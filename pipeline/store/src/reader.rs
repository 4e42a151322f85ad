use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use arrow_array::BooleanArray;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

use crate::error::{At, Result, StoreError};
use crate::folder::{Folder, Piece};
use crate::manifest::Manifest;
use crate::{FailedLog, LogEntry, Rows, Settings, Table};

const BATCH_ROWS: usize = 1 << 14;

/// A store as it was when it was opened, whatever a writer does to it since.
#[derive(Debug)]
pub struct Store {
    pub(crate) folder: Folder,
    pub(crate) manifest: Manifest,
    /// Each with its table and the index of its part. They are held open, since a writer may
    /// delete them, and locked, since their handles have one position.
    files: Vec<(Table, usize, PathBuf, Mutex<File>)>,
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
                files.push((table, at, path, Mutex::new(file)));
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

    pub fn logs(&self) -> Result<Vec<LogEntry>> {
        let mut logs = Vec::new();
        for part in &self.manifest.parts {
            let index = self.folder.index(part.number)?;
            logs.extend(index.into_iter().filter(|entry| !part.superseded.contains(&entry.log)));
        }
        Ok(logs)
    }

    /// Hands `take` the rows of a table in batches. A log's rows are consecutive. With no
    /// `columns`, all are read, and `log` always is.
    pub fn scan<E: From<StoreError>>(
        &self,
        table: Table,
        columns: &[&str],
        mut take: impl FnMut(&Rows) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        for (_, part, path, file) in self.files.iter().filter(|file| file.0 == table) {
            let file = file.lock().unwrap_or_else(PoisonError::into_inner);
            let mut builder =
                ParquetRecordBatchReaderBuilder::try_new(file.try_clone().at(path)?).at(path)?;
            if !columns.is_empty() {
                let mask = ProjectionMask::columns(
                    builder.parquet_schema(),
                    columns.iter().copied().chain(["log"]),
                );
                builder = builder.with_projection(mask);
            }
            for batch in builder.with_batch_size(BATCH_ROWS).build().at(path)? {
                take(&without(
                    Rows(batch.at(path)?),
                    &self.manifest.parts[*part].superseded,
                    path,
                )?)?;
            }
        }
        Ok(())
    }
}

fn without(rows: Rows, logs: &BTreeSet<String>, path: &Path) -> Result<Rows> {
    if logs.is_empty() {
        return Ok(rows);
    }
    let log = rows.text("log")?;
    let kept: BooleanArray = (0..rows.len()).map(|row| Some(!logs.contains(log(row)))).collect();
    Ok(Rows(arrow_select::filter::filter_record_batch(&rows.0, &kept).at(path)?))
}
