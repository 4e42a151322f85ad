//! One column of a row group, encoded as its values arrive.
//!
//! The library's own encoders take longer over a short log's tables than counting it does, since
//! they look up each row's log, channel and segment. It still writes the page headers and the footer.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

use arrow_schema::{DataType, Field};
use bytes::Bytes;
use parquet::basic::{Compression, Encoding};
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

/// A page of this many numbers is compressed while it is in cache.
const PAGE_ROWS: usize = 8192;
/// Bin edges and counts repeat from log to log. Numbers with more values than this are stored plain.
const MAX_WORDS: usize = 8192;

pub(crate) struct Chunk {
    field: Field,
    rows: usize,
    pages: Vec<Result<CompressedPage>>,
    /// The entries, as the dictionary's page holds them.
    dictionary: Vec<u8>,
    texts: HashMap<String, u32>,
    words: HashMap<u64, u16, BuildHasherDefault<Folding>>,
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
    /// For numbers: 16-bit indices, or else plain words.
    values: Vec<u8>,
    is_plain: bool,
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

/// One multiplication, whose halves are folded since the low bits of round numbers are zero.
#[derive(Default)]
struct Folding(u64);

impl Hasher for Folding {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, word: u64) {
        let product = u128::from(self.0 ^ word ^ word >> 32) * 0x9e37_79b9_7f4a_7c15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    fn finish(&self) -> u64 {
        self.0
    }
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
            // The dictionary may outgrow its limit by a page, and an index still has 16 bits.
            let Self { page, dictionary, words: known, .. } = self;
            let (count, mut run) = (words.len().min(PAGE_ROWS - page.rows), 0);
            page.values.reserve(8 * count);
            for word in words.by_ref().take(count) {
                let Some(word) = word else {
                    page.present.add(1, std::mem::take(&mut run));
                    page.present.add(0, 1);
                    continue;
                };
                run += 1;
                if page.is_plain {
                    page.values.extend_from_slice(&word.to_le_bytes());
                    continue;
                }
                let index = known.entry(word).or_insert_with(|| {
                    dictionary.extend_from_slice(&word.to_le_bytes());
                    (dictionary.len() / 8 - 1) as u16
                });
                page.values.extend_from_slice(&index.to_le_bytes());
            }
            page.present.add(1, run);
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
        let encoding = if page.is_plain { Encoding::PLAIN } else { Encoding::RLE_DICTIONARY };
        if *self.field.data_type() == DataType::Utf8 {
            let size = self.texts.len().max(1).ilog2() as usize / 8 + 1;
            bytes.push(8 * size as u8);
            page.indices.encode(size, &mut bytes);
        } else if !page.is_plain {
            // One bit-packed run, which is made of groups of eight.
            page.values.resize(page.values.len().next_multiple_of(16), 0);
            bytes.push(16);
            varint((page.values.len() / 16) << 1 | 1, &mut bytes);
        }
        bytes.append(&mut page.values);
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
        // Numbers that hardly repeat show that in their first page.
        page.is_plain |= self.words.len() > MAX_WORDS.min(self.rows * 3 / 4);
    }

    /// The chunk's bytes and their description. It then starts on the next row group.
    pub fn take(&mut self, column: ColumnDescPtr) -> Result<(Bytes, ColumnCloseResult)> {
        if self.page.rows > 0 {
            self.close_page();
        }
        let Self { rows, pages, dictionary, texts, words, .. } =
            std::mem::replace(self, Self::new(self.field.clone()));
        let (num_values, encoding) = ((texts.len() + words.len()) as u32, Encoding::PLAIN);
        let dictionary = compressed(&dictionary, |buf| Page::DictionaryPage {
            buf,
            num_values,
            encoding,
            is_sorted: false,
        });
        let pages = [dictionary].into_iter().chain(pages).collect::<Result<Vec<_>>>()?;

        let room = pages.iter().map(|page| page.compressed_size() + 64).sum();
        let mut sink = TrackedWrite::new(Vec::with_capacity(room));
        let mut writer = SerializedPageWriter::new(&mut sink);
        let written =
            pages.into_iter().map(|page| writer.write_page(page)).collect::<Result<Vec<_>>>()?;
        let bytes = Bytes::from(sink.into_inner()?);
        let metadata = ColumnChunkMetaData::builder(column)
            .set_compression(Compression::SNAPPY)
            .set_encodings(vec![Encoding::PLAIN, Encoding::RLE, Encoding::RLE_DICTIONARY])
            .set_num_values(rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(
                written.iter().map(|page| page.uncompressed_size as i64).sum(),
            )
            .set_dictionary_page_offset(Some(0))
            .set_data_page_offset(written[0].bytes_written as i64)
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
