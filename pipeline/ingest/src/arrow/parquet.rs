//! Parquet: only the wanted columns are read, a page at a time.

use std::io::BufReader;

use bytes::Bytes;
use loadspec_simd::Isa;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{ArrowReaderMetadata, ParquetRecordBatchReaderBuilder};
use parquet::file::reader::{ChunkReader, Length};

use super::convert::BatchDecoder;
use super::pages::{PageDecoder, Pages};
use super::schema::{Place, flatten};
use crate::error::{ReadError, Result};
use crate::file::{FileReader, SharedFile};
use crate::reader::{BATCH_ROWS, Decoder, Opened, Part, Reader, Want, grouped_parts, groups_in};

const FORMAT: &str = "Parquet";
/// Each part of a row group steps over the page headers before it, so their number is bounded.
const MAX_CUTS: u64 = 64;

struct Parquet {
    isa: Isa,
    file: SharedFile,
    metadata: ArrowReaderMetadata,
    places: Vec<Place>,
    group_ends: Vec<u64>,
}

pub(super) fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

pub(crate) fn open(file: SharedFile, isa: Isa) -> Result<Opened> {
    let metadata = ArrowReaderMetadata::load(&file, Default::default()).map_err(damaged)?;
    let (mut rows, mut group_ends) = (0u64, Vec::new());
    for group in metadata.metadata().row_groups() {
        let end = u64::try_from(group.num_rows()).ok().and_then(|more| rows.checked_add(more));
        rows = end.ok_or_else(|| damaged("a row group has an impossible length"))?;
        group_ends.push(rows);
    }
    let (columns, places) = flatten(metadata.schema().fields(), Some(rows));
    Ok(Opened {
        format: FORMAT,
        details: vec![("row groups", group_ends.len().to_string())],
        columns,
        reader: Box::new(Parquet { isa, file, metadata, places, group_ends }),
    })
}

impl Reader for Parquet {
    fn parts(&self, _: &[usize]) -> Result<Vec<Part>> {
        Ok(grouped_parts(&self.group_ends, MAX_CUTS))
    }

    fn decoder<'a>(&'a self, part: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        let groups: Vec<(usize, Part)> = groups_in(&self.group_ends, part.clone()).collect();
        let pages = |want: &Want| {
            Pages::new(
                self.isa,
                &self.file,
                &self.metadata,
                &self.places[want.column],
                want,
                &groups,
            )
        };
        if let Some(columns) = wants.iter().map(pages).collect() {
            return Ok(Box::new(PageDecoder { columns, rows: part }));
        }
        let leaves = wants.iter().map(|want| self.places[want.column].leaf);
        let builder = ParquetRecordBatchReaderBuilder::new_with_metadata(
            self.file.clone(),
            self.metadata.clone(),
        );
        let mut batches = builder
            .with_projection(ProjectionMask::leaves(self.metadata.parquet_schema(), leaves))
            .with_row_groups(groups.iter().map(|&(group, _)| group).collect())
            .with_offset(groups.first().map_or(0, |(_, rows)| rows.start as usize))
            .with_limit((part.end - part.start) as usize)
            .with_batch_size(BATCH_ROWS)
            .build()
            .map_err(damaged)?;
        let mut row = part.start;
        let batches = std::iter::from_fn(move || {
            let failed =
                |error: &dyn std::fmt::Display| damaged(format!("after row {row}: {error}"));
            match batches.next() {
                Some(Ok(batch)) => {
                    row += batch.num_rows() as u64;
                    Some(Ok(batch))
                }
                Some(Err(error)) => Some(Err(failed(&error))),
                None if row < part.end => Some(Err(failed(&"its pages end before its rows do"))),
                None => None,
            }
        });
        Ok(Box::new(BatchDecoder::new(FORMAT, Box::new(batches), wants, &self.places, true)))
    }

    fn is_columnar(&self) -> bool {
        true
    }
}

impl Length for SharedFile {
    fn len(&self) -> u64 {
        SharedFile::len(self)
    }
}

impl ChunkReader for SharedFile {
    type T = BufReader<FileReader>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        // Only page headers are read this way.
        Ok(BufReader::with_capacity(256, self.from(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<Bytes> {
        Ok(self.shared_bytes(start, length)?)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow_array::{ArrayRef, Float64Array, RecordBatch};
    use arrow_schema::DataType;
    use parquet::arrow::ArrowWriter;
    use parquet::basic::Compression;
    use parquet::file::properties::{WriterProperties, WriterVersion};

    use super::*;

    /// Unsigned numbers go through the Arrow decoder, and the others through its twin.
    #[test]
    fn any_rows_of_any_layout_read_as_they_were_written() {
        let mut random = fastrand::Rng::with_seed(8);
        let types = [
            DataType::Float64,
            DataType::Float32,
            DataType::Int64,
            DataType::Int16,
            DataType::UInt32,
        ];
        for case in 0..200 {
            let (rows, levels) = (random.usize(1..6000), 1 << random.usize(..14));
            let (nulls, repeats) =
                ([0.0, 0.0, 0.3, 1.0][random.usize(..4)], [0.0, 0.95][random.usize(..2)]);
            let mut value = Some(1.0);
            let values = Vec::from_iter((0..rows).map(|_| {
                if random.f64() >= repeats {
                    value = (random.f64() >= nulls).then(|| f64::from(random.u16(..levels)));
                }
                value
            }));
            let array: ArrayRef = Arc::new(Float64Array::from(values.clone()));
            let array = arrow_cast::cast(&array, &types[case % 5]).unwrap();
            let is_nullable = nulls > 0.0 || random.bool();
            let batch =
                RecordBatch::try_from_iter_with_nullable([("load", array, is_nullable)]).unwrap();
            let properties = WriterProperties::builder()
                .set_writer_version(
                    [WriterVersion::PARQUET_1_0, WriterVersion::PARQUET_2_0][random.usize(..2)],
                )
                .set_encoding(parquet::basic::Encoding::PLAIN)
                .set_dictionary_enabled(random.bool())
                .set_dictionary_page_size_limit(1 << random.usize(8..16))
                .set_compression(
                    [Compression::SNAPPY, Compression::UNCOMPRESSED][random.usize(..2)],
                )
                .set_write_batch_size(100)
                .set_data_page_row_count_limit(random.usize(100..5000))
                .set_max_row_group_row_count(Some(random.usize(500..7000)));
            let mut writer = ArrowWriter::try_new(
                tempfile::tempfile().unwrap(),
                batch.schema(),
                Some(properties.build()),
            )
            .unwrap();
            writer.write(&batch).unwrap();
            let isa = random.choice(Isa::available()).unwrap();
            let opened = open(SharedFile::of(writer.into_inner().unwrap()).unwrap(), isa).unwrap();
            let start = random.usize(..rows);
            for part in [0..rows, start..random.usize(start..rows) + 1] {
                let want = Want { column: 0, origin: 0, labels: None };
                let mut decoder =
                    opened.reader.decoder(part.start as u64..part.end as u64, vec![want]).unwrap();
                let mut out = [Vec::new()];
                while decoder.next(&mut out).unwrap() {}
                let found = out[0].iter().map(|&value| Some(value).filter(|value| !value.is_nan()));
                assert!(found.eq(values[part].iter().copied()), "case {case}");
            }
        }
    }
}
