//! Writing one Parquet file of a part.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_schema::Schema;
use parquet::arrow::{ArrowSchemaConverter, add_encoded_arrow_schema_to_metadata};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use crate::chunk::Chunk;
use crate::error::{At, Result};
use crate::folder::Unsynced;
use crate::{ChannelRows, Rows, Table};

/// A row group is held in memory until it has this many.
const ROW_GROUP_ROWS: usize = 1 << 17;

pub(crate) struct TableWriter {
    pub table: Table,
    path: PathBuf,
    chunks: Vec<Chunk>,
    writer: SerializedFileWriter<File>,
}

impl TableWriter {
    pub fn create(table: Table, path: PathBuf) -> Result<Self> {
        let mut chunks = Vec::new();
        ChannelRows::default().add_to(table, &mut chunks, |_| Ok(()))?;
        let schema = Schema::new(Vec::from_iter(chunks.iter().map(|chunk| chunk.field().clone())));
        let mut properties = WriterProperties::default();
        add_encoded_arrow_schema_to_metadata(&schema, &mut properties);
        let root = ArrowSchemaConverter::new().convert(&schema).at(&path)?.root_schema_ptr();
        let writer =
            SerializedFileWriter::new(File::create(&path).at(&path)?, root, Arc::new(properties))
                .at(&path)?;
        Ok(Self { table, path, chunks, writer })
    }

    pub fn add(&mut self, channel: &ChannelRows) -> Result<()> {
        let Self { table, path, chunks, writer } = self;
        channel.add_to(*table, chunks, |chunks| flush(writer, chunks, ROW_GROUP_ROWS, path))
    }

    pub fn copy(&mut self, rows: &Rows) -> Result<()> {
        crate::columns::copy(rows, &mut self.chunks)?;
        flush(&mut self.writer, &mut self.chunks, ROW_GROUP_ROWS, &self.path)
    }

    /// Returns the file and its size.
    pub fn finish(mut self, metadata: &[KeyValue]) -> Result<(u64, Unsynced)> {
        flush(&mut self.writer, &mut self.chunks, 1, &self.path)?;
        metadata.iter().for_each(|pair| self.writer.append_key_value_metadata(pair.clone()));
        let file = self.writer.into_inner().at(&self.path)?;
        Ok((file.metadata().at(&self.path)?.len(), Unsynced { path: self.path, file }))
    }
}

/// Writes a row group, if it has at least this many rows.
fn flush(
    writer: &mut SerializedFileWriter<File>,
    chunks: &mut [Chunk],
    rows: usize,
    path: &Path,
) -> Result<()> {
    if chunks[0].rows() < rows {
        return Ok(());
    }
    let columns = writer.schema_descr().columns().to_vec();
    let start = writer.bytes_written() as u64;
    let mut group = writer.next_row_group().at(path)?;
    for (chunk, column) in chunks.iter_mut().zip(columns) {
        let (bytes, described) = chunk.take(column).at(path)?;
        group.append_column(&bytes, described).at(path)?;
    }
    group.close().at(path)?;
    if rows == ROW_GROUP_ROWS {
        start_writing(writer.inner(), start);
    }
    Ok(())
}

/// Sends the file's end on its way to the disk, so that the commit need not wait for it.
#[cfg(target_os = "linux")]
fn start_writing(file: &File, from: u64) {
    let _ = rustix::fs::fadvise(file, from, None, rustix::fs::Advice::DontNeed);
}

#[cfg(not(target_os = "linux"))]
fn start_writing(_: &File, _: u64) {}
