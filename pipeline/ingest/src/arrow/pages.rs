//! The fast twin of the Arrow decoder, for flat Parquet columns of plain or dictionary numbers.
//!
//! The library still finds and checks the pages. Their values then go straight to `f64`.

use std::sync::Arc;

use arrow_schema::DataType;
use bytes::Buf;
use loadspec_simd::Isa;
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::basic::{Compression, Encoding, Type};
use parquet::column::page::{Page, PageReader};
use parquet::file::serialized_reader::SerializedPageReader;

use super::dictionary::Dictionary;
use super::hybrid::Hybrid;
use super::parquet::damaged;
use super::schema::Place;
use super::snappy::{Numbers, Pieces};
use crate::element::{Element, Number};
use crate::error::Result;
use crate::file::SharedFile;
use crate::reader::{BATCH_ROWS, Decoder, Part, Want};

type Fault = Box<dyn std::error::Error>;

const UNSOUND: &str = "a page does not hold the values that it claims";

pub(super) struct PageDecoder<'a> {
    pub columns: Vec<Pages<'a>>,
    pub rows: Part,
}

impl Decoder for PageDecoder<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        let (row, count) =
            (self.rows.start, (self.rows.end - self.rows.start).min(BATCH_ROWS as u64));
        for (column, out) in self.columns.iter_mut().zip(out) {
            column
                .read(count as usize, out)
                .map_err(|error| damaged(format!("after row {row}: {error}")))?;
        }
        self.rows.start += count;
        Ok(count > 0)
    }
}

/// One column of some row groups.
pub(super) struct Pages<'a> {
    file: &'a SharedFile,
    metadata: &'a ArrowReaderMetadata,
    leaf: usize,
    numbers: Numbers,
    groups: std::vec::IntoIter<(usize, Part)>,
    reader: Option<SerializedPageReader<SharedFile>>,
    /// Whether the reader leaves its pages in Snappy.
    is_snappy: bool,
    /// The wanted rows of the present group that are still to come.
    wanted: u64,
    dictionary: Dictionary,
    page: Option<OpenPage>,
    levels: Vec<f64>,
}

struct OpenPage {
    left: usize,
    levels: Option<Hybrid>,
    values: Values,
}

enum Values {
    Plain(Pieces),
    Indexed(Hybrid),
}

impl<'a> Pages<'a> {
    /// `None` where the column needs the Arrow decoder.
    pub fn new(
        isa: Isa,
        file: &'a SharedFile,
        metadata: &'a ArrowReaderMetadata,
        place: &Place,
        want: &Want,
        groups: &[(usize, Part)],
    ) -> Option<Self> {
        let ([field], None) = (&place.path[..], want.labels) else { return None };
        let column = metadata.parquet_schema().columns().get(place.leaf)?;
        let (number, size) =
            match (metadata.schema().field(*field).data_type(), column.physical_type()) {
                (DataType::Float64, Type::DOUBLE) => (Number::Float, 8),
                (DataType::Float32, Type::FLOAT) => (Number::Float, 4),
                (DataType::Int64, Type::INT64) => (Number::Signed, 8),
                (DataType::Int32 | DataType::Int16 | DataType::Int8, Type::INT32) => {
                    (Number::Signed, 4)
                }
                _ => return None,
            };
        let numbers =
            Numbers { isa, element: Element::new(number, size, false)?, origin: want.origin };
        let known =
            [Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY, Encoding::PLAIN_DICTIONARY];
        let is_known = |(group, _): &(usize, Part)| {
            let chunk = metadata.metadata().row_group(*group).columns().get(place.leaf);
            chunk.is_some_and(|chunk| chunk.encodings().all(|encoding| known.contains(&encoding)))
        };
        let is_flat = column.max_def_level() <= 1 && column.max_rep_level() == 0;
        (is_flat && groups.iter().all(is_known)).then(|| Self {
            file,
            metadata,
            leaf: place.leaf,
            numbers,
            groups: Vec::from(groups).into_iter(),
            reader: None,
            is_snappy: false,
            wanted: 0,
            dictionary: Dictionary::new(numbers),
            page: None,
            levels: Vec::new(),
        })
    }

    fn read(&mut self, mut count: usize, out: &mut Vec<f64>) -> std::result::Result<(), Fault> {
        out.reserve(count);
        while count > 0 {
            if self.wanted == 0 {
                self.open_group()?;
            }
            let taken = self.take(self.wanted.min(count as u64) as usize, out)?;
            (count, self.wanted) = (count - taken, self.wanted - taken as u64);
        }
        Ok(())
    }

    fn open_group(&mut self) -> std::result::Result<(), Fault> {
        let (group, rows) = self.groups.next().ok_or(UNSOUND)?;
        let (group, file) =
            (self.metadata.metadata().row_group(group), Arc::new(self.file.clone()));
        let mut chunk = group.column(self.leaf).clone();
        self.is_snappy = chunk.compression() == Compression::SNAPPY;
        if self.is_snappy {
            chunk = chunk.into_builder().set_compression(Compression::UNCOMPRESSED).build()?;
        }
        self.reader =
            Some(SerializedPageReader::new(file, &chunk, group.num_rows() as usize, None)?);
        (self.wanted, self.page) = (rows.end - rows.start, None);
        self.dictionary.replace(Pieces::default(), 0);
        let mut before = rows.start as usize;
        while let (1.., Some(reader)) = (before, &mut self.reader) {
            let is_between = self.page.as_ref().is_none_or(|page| page.left == 0);
            let next = if is_between { reader.peek_next_page()? } else { None };
            match next.filter(|next| !next.is_dict).and_then(|next| next.num_levels) {
                Some(rows) if rows <= before => {
                    reader.skip_next_page()?;
                    before -= rows;
                }
                _ => before -= self.take(before.min(BATCH_ROWS), &mut Vec::new())?,
            }
        }
        Ok(())
    }

    /// Appends up to `most` rows and returns their number, or else opens the next page.
    fn take(&mut self, most: usize, out: &mut Vec<f64>) -> std::result::Result<usize, Fault> {
        let Some(page) = self.page.as_mut().filter(|page| page.left > 0) else {
            // The last page's buffer is free for the next.
            self.page = None;
            let page = self.reader.as_mut().ok_or(UNSOUND)?.get_next_page()?;
            self.open_page(page.ok_or("its pages end before its rows do")?).ok_or(UNSOUND)?;
            return Ok(0);
        };
        let (count, first) = (most.min(page.left), out.len());
        self.levels.clear();
        if let Some(levels) = &mut page.levels
            && !levels.skip_ones(count).ok_or(UNSOUND)?
        {
            levels.look_up(count, &[0.0, 1.0], &mut self.levels).ok_or(UNSOUND)?;
        }
        let mut present = count - self.levels.iter().filter(|&&level| level == 0.0).count();
        match &mut page.values {
            Values::Plain(bytes) => bytes.decode(self.numbers, present, out).ok_or(UNSOUND)?,
            Values::Indexed(indices) => {
                self.dictionary.look_up(indices, present, out).ok_or(UNSOUND)?
            }
        }
        out.resize(first + count, f64::NAN);
        for (at, &level) in self.levels.iter().enumerate().rev() {
            present -= usize::from(level != 0.0);
            out[first + at] = if level == 0.0 { f64::NAN } else { out[first + present] };
        }
        page.left -= count;
        Ok(count)
    }

    fn open_page(&mut self, page: Page) -> Option<()> {
        let (mut stored, left) = (Pieces::of(page.buffer().clone()), page.num_values() as usize);
        let has_levels = self.metadata.parquet_schema().column(self.leaf).max_def_level() == 1;
        let inflated =
            |mut stored: Pieces, is_compressed: bool| match self.is_snappy && is_compressed {
                true => Pieces::inflate(stored.split_to(stored.remaining())?),
                false => Some(stored),
            };
        let (levels, mut bytes) = match page {
            Page::DictionaryPage {
                encoding: Encoding::PLAIN | Encoding::PLAIN_DICTIONARY, ..
            } => {
                return self.dictionary.replace(inflated(stored, true)?, left);
            }
            Page::DataPage { .. } if !has_levels => (Default::default(), inflated(stored, true)?),
            Page::DataPage { def_level_encoding: Encoding::RLE, .. } => {
                let mut bytes = inflated(stored, true)?;
                let len = bytes.try_get_u32_le().ok()?;
                (bytes.split_to(len as usize)?, bytes)
            }
            Page::DataPageV2 {
                def_levels_byte_len, rep_levels_byte_len, is_compressed, ..
            } => {
                stored.split_to(rep_levels_byte_len as usize)?;
                (stored.split_to(def_levels_byte_len as usize)?, inflated(stored, is_compressed)?)
            }
            _ => return None,
        };
        let values = match page.encoding() {
            Encoding::PLAIN => Values::Plain(bytes),
            Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY => {
                // A page of nothing but nulls may lack even the width.
                let width = bytes.try_get_u8().unwrap_or(0);
                Values::Indexed(Hybrid::new(
                    self.numbers.isa,
                    bytes.split_to(bytes.remaining())?,
                    width,
                )?)
            }
            _ => return None,
        };
        let levels = Hybrid::new(self.numbers.isa, levels, 1).filter(|_| has_levels);
        self.page = Some(OpenPage { left, levels, values });
        Some(())
    }
}
