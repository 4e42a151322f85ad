//! Writing the files of one part.

use parquet::file::metadata::KeyValue;
use rayon::prelude::*;

use crate::error::{At, Result};
use crate::folder::{Folder, Piece, Unsynced};
use crate::manifest::{LogEntry, Manifest, PartEntry};
use crate::table_writer::TableWriter;
use crate::{LogRows, Table};

pub(crate) struct PartWriter {
    pub number: u64,
    pub logs: Vec<LogEntry>,
    tables: Vec<TableWriter>,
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

    pub fn finish(
        self,
        folder: &Folder,
        manifest: &Manifest,
    ) -> Result<(PartEntry, Vec<Unsynced>)> {
        let index = folder.staged(Piece::Index, self.number);
        let metadata = [
            ("loadspec.format_version", manifest.format_version.to_string()),
            ("loadspec.settings", serde_json::to_string(&manifest.settings).at(&index)?),
            ("loadspec.units", serde_json::to_string(&manifest.units).at(&index)?),
        ]
        .map(|(key, value)| KeyValue::new(key.to_owned(), value));
        let tables =
            self.tables.into_par_iter().with_max_len(1).map(|table| table.finish(&metadata));
        let (indexed, tables) = rayon::join(
            || Unsynced::write(index.clone(), &serde_json::to_vec(&self.logs).at(&index)?),
            || tables.collect::<Result<Vec<_>>>(),
        );
        let (sizes, mut files): (Vec<u64>, Vec<_>) = tables?.into_iter().unzip();
        files.push(indexed?);
        let (number, bytes) = (self.number, sizes.iter().sum());
        Ok((PartEntry { number, bytes, superseded: Default::default() }, files))
    }
}

impl Manifest {
    /// The tables that the store keeps.
    pub(crate) fn tables(&self) -> impl Iterator<Item = Table> + use<> {
        let keeps_cycles = self.settings.counting["keep_cycles"] == true;
        Table::ALL.into_iter().filter(move |&table| table != Table::Cycles || keeps_cycles)
    }
}
