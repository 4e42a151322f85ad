//! Arrow IPC files (Feather 2) and streams.

use std::io::BufReader;
use std::sync::Arc;

use arrow_buffer::Buffer;
use arrow_ipc::Block;
use arrow_ipc::reader::{FileDecoder, StreamReader, read_footer_length};
use arrow_schema::SchemaRef;

use super::convert::BatchDecoder;
use super::schema::{Place, flatten};
use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{Decoder, Opened, Part, Reader, Want, grouped_parts, groups_in};

const FORMAT: &str = "Arrow IPC";
/// The footer's length and the closing magic.
const TRAILER: usize = 10;

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

/// The top-level fields that hold the wanted columns, in order.
fn projection(places: &[Place], wants: &[Want]) -> Vec<usize> {
    let mut fields: Vec<usize> = wants.iter().map(|want| places[want.column].path[0]).collect();
    fields.sort_unstable();
    fields.dedup();
    fields
}

struct IpcFile {
    file: SharedFile,
    schema: SchemaRef,
    version: arrow_ipc::MetadataVersion,
    places: Vec<Place>,
    dictionaries: Vec<Block>,
    batches: Vec<Block>,
    batch_ends: Vec<u64>,
    compressed: bool,
}

pub(crate) fn open_file(file: SharedFile) -> Result<Opened> {
    let footer_end = file.len().saturating_sub(TRAILER as u64);
    let mut trailer = [0; TRAILER];
    trailer.copy_from_slice(&file.bytes(footer_end, TRAILER).map_err(damaged)?);
    let len = read_footer_length(trailer).map_err(damaged)?;
    let footer = file.bytes(footer_end.saturating_sub(len as u64), len).map_err(damaged)?;
    let footer = arrow_ipc::root_as_footer(&footer).map_err(damaged)?;
    let schema = footer.schema().ok_or_else(|| damaged("it has no schema"))?;
    if !schema.endianness().equals_to_target_endianness() {
        return Err(ReadError::Unsupported("it is Arrow IPC of another byte order".to_owned()));
    }
    let schema = Arc::new(arrow_ipc::convert::try_fb_to_schema(schema).map_err(damaged)?);
    let batches: Vec<Block> = footer.recordBatches().into_iter().flatten().copied().collect();
    let (mut rows, mut batch_ends, mut compressed) = (0u64, Vec::new(), false);
    for block in &batches {
        let bytes = file.bytes(block.offset() as u64, block.metaDataLength() as usize);
        let bytes = bytes.map_err(damaged)?;
        let prefix = if bytes.starts_with(&[0xff; 4]) { 8 } else { 4 };
        let message = arrow_ipc::root_as_message(bytes.get(prefix..).unwrap_or_default());
        let batch = message.map_err(damaged)?.header_as_record_batch();
        let batch = batch.ok_or_else(|| damaged("its footer points at no record batch"))?;
        // Even compressed, a row takes some thousandth of a byte.
        let more = u64::try_from(batch.length()).ok().filter(|&more| more >> 20 <= file.len());
        rows += more.ok_or_else(|| damaged("a record batch has an impossible length"))?;
        batch_ends.push(rows);
        compressed |= batch.compression().is_some();
    }
    let (columns, places) = flatten(schema.fields(), Some(rows));
    let dictionaries = footer.dictionaries().into_iter().flatten().copied().collect();
    let version = footer.version();
    Ok(Opened {
        format: FORMAT,
        details: vec![("record batches", batches.len().to_string())],
        columns,
        reader: Box::new(IpcFile {
            file,
            schema,
            version,
            places,
            dictionaries,
            batches,
            batch_ends,
            compressed,
        }),
    })
}

impl IpcFile {
    /// Maps one block. A batch may be the whole file, and only the pages in use then take memory.
    #[allow(unsafe_code)]
    fn map(&self, block: &Block) -> Result<Buffer> {
        let len = (block.metaDataLength() as u64).saturating_add(block.bodyLength() as u64);
        self.file.check(block.offset() as u64, len).map_err(damaged)?;
        let mut options = memmap2::MmapOptions::new();
        options.offset(block.offset() as u64).len(len as usize);
        // SAFETY: the map is read-only and lies within the file. It is unsound only if another
        // process rewrites the log meanwhile, which no reader can prevent.
        let map = unsafe { options.map(self.file.handle()) }?;
        Ok(bytes::Bytes::from_owner(map).into())
    }
}

impl Reader for IpcFile {
    fn parts(&self, _: &[usize]) -> Result<Vec<Part>> {
        // A compressed batch can only be inflated whole.
        Ok(grouped_parts(&self.batch_ends, if self.compressed { 1 } else { 1 << 12 }))
    }

    fn decoder<'a>(&'a self, part: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        let mut decoder = FileDecoder::new(self.schema.clone(), self.version)
            .with_projection(projection(&self.places, &wants));
        for block in &self.dictionaries {
            decoder.read_dictionary(block, &self.map(block)?).map_err(damaged)?;
        }
        let batches = groups_in(&self.batch_ends, part).map(move |(at, rows)| {
            let failed =
                |error: &dyn std::fmt::Display| damaged(format!("batch {}: {error}", at + 1));
            let batch = decoder.read_record_batch(&self.batches[at], &self.map(&self.batches[at])?);
            match batch.map_err(|error| failed(&error))? {
                Some(batch) if batch.num_rows() as u64 >= rows.end => {
                    Ok(batch.slice(rows.start as usize, (rows.end - rows.start) as usize))
                }
                _ => Err(failed(&"it is shorter than it says")),
            }
        });
        Ok(Box::new(BatchDecoder::new(FORMAT, Box::new(batches), wants, &self.places, false)))
    }

    fn is_columnar(&self) -> bool {
        true
    }
}

/// A stream has no index, so it is one part.
struct IpcStream {
    file: SharedFile,
    places: Vec<Place>,
}

pub(crate) fn open_stream(file: SharedFile) -> Result<Opened> {
    let stream = StreamReader::try_new(BufReader::new(file.from(0)), None).map_err(damaged)?;
    let (columns, places) = flatten(stream.schema().fields(), None);
    let details = vec![("layout", "stream".to_owned())];
    Ok(Opened { format: FORMAT, details, columns, reader: Box::new(IpcStream { file, places }) })
}

impl Reader for IpcStream {
    fn parts(&self, _: &[usize]) -> Result<Vec<Part>> {
        Ok(Vec::from([0..self.file.len(); 1]))
    }

    fn decoder<'a>(&'a self, _: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        let fields = Some(projection(&self.places, &wants));
        let stream = StreamReader::try_new(BufReader::new(self.file.from(0)), fields);
        let batches = stream.map_err(damaged)?.map(|batch| batch.map_err(damaged));
        Ok(Box::new(BatchDecoder::new(FORMAT, Box::new(batches), wants, &self.places, false)))
    }

    fn is_columnar(&self) -> bool {
        false
    }
}
