//! One column of a row group, encoded as its values arrive.
//!
//! The library's own encoders take longer over a short log's tables than counting it does, since
//! they look up each row's log, channel and segment. It still writes the page headers and the footer.

use std::collections::HashMap;

use arrow_schema::{DataType, Field};
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use crate::words::Words;

/// A page of this many numbers is encoded at once, while their dictionary is in cache.
const PAGE_ROWS: usize = 8192;

pub(crate) struct Chunk {
    field: Field,
    rows: usize,
    pages: Vec<Result<CompressedPage>>,
    /// The texts, as the dictionary's page holds them.
    dictionary: Vec<u8>,
    texts: HashMap<String, u32>,
    words: Words,
    /// The latest text, with its index.
    latest: Option<(String, u32)>,
    page: OpenPage,
}

#[derive(Default)]
struct OpenPage {
    rows: usize,
    present: Runs,
    /// For text.
    indices: Runs,
    /// For numbers.
    words: Vec<u64>,
}

/// Values, each with how often it repeats.
#[derive(Default)]
struct Runs(Vec<(u32, usize)>);

impl Runs {
    fn add(&mut self, value: u32, count: usize) {
        match self.0.last_mut() {
            Some((last, repeats)) if *last == value => *repeats += count,
            _ => self.0.extend((count > 0).then_some((value, count))),
        }
    }

    /// As the repeated runs of Parquet's hybrid encoding, with values of `size` bytes.
    fn encode(&mut self, size: usize, out: &mut Vec<u8>) {
        for (value, count) in self.0.drain(..) {
            varint(count << 1, out);
            out.extend(&value.to_le_bytes()[..size]);
        }
    }
}

fn varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

impl Chunk {
    pub fn new(field: Field) -> Self {
        let (pages, dictionary, texts, words, latest, page) = Default::default();
        Self { field, rows: 0, pages, dictionary, texts, words, latest, page }
    }

    pub fn field(&self) -> &Field {
        &self.field
    }

    pub fn rows(&self) -> usize {
        self.rows + self.page.rows
    }

    /// Adds the bits of doubles or of integers.
    pub fn add_words(&mut self, mut words: impl ExactSizeIterator<Item = Option<u64>>) {
        while words.len() > 0 {
            let page = &mut self.page;
            let (count, first) = (words.len().min(PAGE_ROWS - page.rows), page.words.len());
            page.words.resize(first + count, 0);
            // The latest rows all have a number, or all have none.
            let (mut len, mut run, mut is_present) = (first, 0, true);
            for word in words.by_ref().take(count) {
                if word.is_some() != is_present {
                    page.present.add(is_present.into(), std::mem::take(&mut run));
                    is_present = !is_present;
                }
                page.words[len] = word.unwrap_or(0);
                (len, run) = (len + usize::from(is_present), run + 1);
            }
            page.words.truncate(len);
            page.present.add(is_present.into(), run);
            page.rows += count;
            if page.rows == PAGE_ROWS {
                self.close_page();
            }
        }
    }

    pub fn add_text(&mut self, text: Option<&str>, rows: usize) {
        self.page.present.add(text.is_some().into(), rows);
        self.page.rows += rows;
        let Some(text) = text.filter(|_| rows > 0) else { return };
        let index = match &self.latest {
            Some((latest, index)) if latest == text => *index,
            _ => {
                let next = self.texts.len() as u32;
                let index = *self.texts.entry(text.to_owned()).or_insert_with(|| {
                    self.dictionary.extend((text.len() as u32).to_le_bytes());
                    self.dictionary.extend(text.as_bytes());
                    next
                });
                self.latest.insert((text.to_owned(), index)).1
            }
        };
        self.page.indices.add(index, rows);
    }

    fn close_page(&mut self) {
        let (page, mut bytes) = (&mut self.page, Vec::new());
        if self.field.is_nullable() {
            bytes.extend([0; 4]);
            page.present.encode(1, &mut bytes);
            let len = bytes.len() as u32 - 4;
            bytes[..4].copy_from_slice(&len.to_le_bytes());
        }
        let mut encoding = Encoding::RLE_DICTIONARY;
        if *self.field.data_type() == DataType::Utf8 {
            let size = self.texts.len().max(1).ilog2() as usize / 8 + 1;
            bytes.push(8 * size as u8);
            page.indices.encode(size, &mut bytes);
        } else if let Some(mut indices) = self.words.indices(&page.words) {
            // One bit-packed run, which is made of groups of eight.
            indices.resize(indices.len().next_multiple_of(8), 0);
            let is_narrow = self.words.entries().len() <= 1 << u8::BITS;
            bytes.push(if is_narrow { 8 } else { 16 });
            varint((indices.len() / 8) << 1 | 1, &mut bytes);
            match is_narrow {
                true => bytes.extend(indices.iter().map(|&index| index as u8)),
                false => bytes.extend(indices.iter().flat_map(|index| index.to_le_bytes())),
            }
        } else {
            encoding = Encoding::PLAIN;
            bytes.extend(page.words.iter().flat_map(|word| word.to_le_bytes()));
        }
        page.words.clear();
        let (def_level_encoding, rep_level_encoding) = (Encoding::RLE, Encoding::RLE);
        let (num_values, statistics) = (page.rows as u32, None);
        self.pages.push(compressed(&bytes, |buf| Page::DataPage {
            buf,
            num_values,
            encoding,
            def_level_encoding,
            rep_level_encoding,
            statistics,
        }));
        self.rows += std::mem::take(&mut page.rows);
        page.present.0.clear();
    }

    /// The chunk's bytes and their description. It then starts on the next row group.
    pub fn take(&mut self, column: ColumnDescPtr) -> Result<(Bytes, ColumnCloseResult)> {
        if self.page.rows > 0 {
            self.close_page();
        }
        let Self { rows, pages, mut dictionary, texts, words, .. } =
            std::mem::replace(self, Self::new(self.field.clone()));
        // Indexed pages come first, if there are any.
        let is_indexed =
            matches!(&pages[..], [Ok(first), ..] if first.encoding() != Encoding::PLAIN);
        let dictionary = is_indexed.then(|| {
            dictionary.extend(words.entries().iter().flat_map(|word| word.to_le_bytes()));
            compressed(&dictionary, |buf| Page::DictionaryPage {
                buf,
                num_values: (texts.len() + words.entries().len()) as u32,
                encoding: Encoding::PLAIN,
                is_sorted: false,
            })
        });
        let pages = dictionary.into_iter().chain(pages).collect::<Result<Vec<_>>>()?;

        let room = pages.iter().map(|page| page.compressed_size() + 64).sum();
        let mut sink = TrackedWrite::new(Vec::with_capacity(room));
        let mut writer = SerializedPageWriter::new(&mut sink);
        let written =
            pages.into_iter().map(|page| writer.write_page(page)).collect::<Result<Vec<_>>>()?;
        let bytes = Bytes::from(sink.into_inner()?);
        let metadata = ColumnChunkMetaData::builder(column)
            .set_compression(Compression::SNAPPY)
            .set_encodings(
                [Encoding::PLAIN, Encoding::RLE]
                    .into_iter()
                    .chain(is_indexed.then_some(Encoding::RLE_DICTIONARY))
                    .collect(),
            )
            .set_num_values(rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(
                written.iter().map(|page| page.uncompressed_size as i64).sum(),
            )
            .set_dictionary_page_offset(is_indexed.then_some(0))
            .set_data_page_offset(if is_indexed { written[0].bytes_written as i64 } else { 0 })
            .build()?;
        let (bytes_written, rows_written) = (bytes.len() as u64, rows as u64);
        let (bloom_filter, column_index, offset_index) = (None, None, None);
        Ok((
            bytes,
            ColumnCloseResult {
                bytes_written,
                rows_written,
                metadata,
                bloom_filter,
                column_index,
                offset_index,
            },
        ))
    }
}

fn compressed(bytes: &[u8], page: impl FnOnce(Bytes) -> Page) -> Result<CompressedPage> {
    let stored = snap::raw::Encoder::new().compress_vec(bytes);
    let mut stored = stored.map_err(|error| ParquetError::External(error.into()))?;
    stored.shrink_to_fit();
    Ok(CompressedPage::new(page(stored.into()), bytes.len()))
}
