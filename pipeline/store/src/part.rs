//! Writing the files of one part.

use std::fs::File;
use std::path::PathBuf;

use arrow_array::RecordBatch;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use rayon::prelude::*;

use crate::error::{At, Result};
use crate::folder::{Folder, Piece, write_durably};
use crate::manifest::{LogEntry, Manifest, PartEntry};
use crate::{ChannelRows, LogRows, Table};

/// A row group is held in memory until it is full.
const ROW_GROUP_ROWS: usize = 1 << 17;

pub(crate) struct PartWriter {
    pub number: u64,
    pub logs: Vec<LogEntry>,
    tables: Vec<TableWriter>,
}

pub(crate) struct TableWriter {
    pub table: Table,
    path: PathBuf,
    writer: ArrowWriter<File>,
}

impl TableWriter {
    fn create(table: Table, path: PathBuf) -> Result<Self> {
        let empty =
            ChannelRows::default().batches(table).next().expect("every table yields a batch");
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_max_row_group_row_count(Some(ROW_GROUP_ROWS))
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::None);
        for field in empty.schema().fields().iter().filter(|field| field.data_type().is_string()) {
            properties =
                properties.set_column_dictionary_enabled(field.name().as_str().into(), true);
        }
        let file = File::create(&path).at(&path)?;
        let writer =
            ArrowWriter::try_new(file, empty.schema(), Some(properties.build())).at(&path)?;
        Ok(Self { table, path, writer })
    }

    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        self.writer.write(batch).at(&self.path)
    }

    fn add(&mut self, channel: &ChannelRows) -> Result<()> {
        match (self.table, &channel.cycles) {
            (Table::Cycles, Some(spool)) => {
                spool.replay(|cycles| self.write(&channel.cycles(cycles)))
            }
            (table, _) => channel.batches(table).try_for_each(|batch| self.write(&batch)),
        }
    }

    fn finish(mut self, metadata: &[KeyValue]) -> Result<u64> {
        metadata.iter().for_each(|pair| self.writer.append_key_value_metadata(pair.clone()));
        let file = self.writer.into_inner().at(&self.path)?;
        file.sync_data().at(&self.path)?;
        Ok(file.metadata().at(&self.path)?.len())
    }
}

impl PartWriter {
    pub fn create(folder: &Folder, manifest: &mut Manifest) -> Result<Self> {
        manifest.next_part += 1;
        let number = manifest.next_part;
        let create = |table| TableWriter::create(table, folder.staged(Piece::Table(table), number));
        Ok(Self {
            number,
            logs: Vec::new(),
            tables: manifest.tables().map(create).collect::<Result<_>>()?,
        })
    }

    pub fn add(&mut self, logs: Vec<LogRows>) -> Result<()> {
        self.each_table(|table| {
            logs.iter().flat_map(|log| &log.channels).try_for_each(|rows| table.add(rows))
        })?;
        self.logs.extend(logs.into_iter().map(|log| log.entry));
        Ok(())
    }

    pub fn each_table(
        &mut self,
        write: impl Fn(&mut TableWriter) -> Result<()> + Sync + Send,
    ) -> Result<()> {
        self.tables.par_iter_mut().with_max_len(1).try_for_each(write)
    }

    pub fn finish(self, folder: &Folder, manifest: &Manifest) -> Result<PartEntry> {
        let index = folder.staged(Piece::Index, self.number);
        write_durably(&index, &serde_json::to_vec(&self.logs).at(&index)?)?;
        let metadata = [
            ("loadspec.format_version", manifest.format_version.to_string()),
            ("loadspec.settings", serde_json::to_string(&manifest.settings).at(&index)?),
            ("loadspec.units", serde_json::to_string(&manifest.units).at(&index)?),
        ]
        .map(|(key, value)| KeyValue::new(key.to_owned(), value));
        let sizes =
            self.tables.into_par_iter().with_max_len(1).map(|table| table.finish(&metadata));
        Ok(PartEntry {
            number: self.number,
            bytes: sizes.sum::<Result<u64>>()?,
            superseded: Default::default(),
        })
    }
}

impl Manifest {
    /// The tables that the store keeps.
    pub(crate) fn tables(&self) -> impl Iterator<Item = Table> + use<> {
        let keeps_cycles = self.settings.counting["keep_cycles"] == true;
        Table::ALL.into_iter().filter(move |&table| table != Table::Cycles || keeps_cycles)
    }
}
