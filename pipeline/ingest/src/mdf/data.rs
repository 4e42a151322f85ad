//! The bytes of a data group, which may lie in many blocks, each compressed or not.

use std::io::Read;

use super::model::Framing;
use super::{FORMAT, damaged};
use crate::binary::{SLAB, Window};
use crate::error::Result;
use crate::file::SharedFile;

/// A compressed block is inflated whole. The standard allows 4 MiB.
pub(super) const MAX_INFLATED: u64 = 1 << 30;

#[derive(Debug, Clone, Copy)]
pub(super) struct Zip {
    pub is_zstd: bool,
    pub stored: u64,
    /// Where the bytes were transposed, the length of a record.
    pub columns: usize,
}

#[derive(Debug, Clone, Copy)]
struct Block {
    /// In the data, and in the file.
    start: u64,
    offset: u64,
    len: u64,
    zip: Option<Zip>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Data {
    blocks: Vec<Block>,
    pub len: u64,
}

impl Data {
    pub fn push(&mut self, offset: u64, len: u64, zip: Option<Zip>) {
        self.blocks.push(Block { start: self.len, offset, len, zip });
        self.len = self.len.saturating_add(len);
    }
}

/// Reads spans of [`Data`], best in rising order.
pub(super) struct Stream<'a> {
    data: &'a Data,
    window: Window<'a>,
    /// The block that `inflated` holds.
    current: Option<usize>,
    inflated: Vec<u8>,
    spare: Vec<u8>,
    assembled: Vec<u8>,
}

impl<'a> Stream<'a> {
    pub fn new(file: &'a SharedFile, data: &'a Data) -> Self {
        let window = Window::new(file, FORMAT, SLAB / 4);
        Self {
            data,
            window,
            current: None,
            inflated: Vec::new(),
            spare: Vec::new(),
            assembled: Vec::new(),
        }
    }

    pub fn get(&mut self, mut at: u64, len: usize) -> Result<&[u8]> {
        if at.checked_add(len as u64).is_none_or(|end| end > self.data.len) {
            return Err(damaged("a group's data end before its records do"));
        }
        let (data, end) = (self.data, at + len as u64);
        let block_at =
            |at: u64| data.blocks.partition_point(|block| block.start <= at).saturating_sub(1);
        if len > 0 && block_at(at) == block_at(end - 1) {
            return self.within(block_at(at), at, len);
        }
        let mut assembled = std::mem::take(&mut self.assembled);
        assembled.clear();
        while at < end {
            let block = data.blocks[block_at(at)];
            let len = (block.start + block.len).min(end) - at;
            assembled.extend_from_slice(self.within(block_at(at), at, len as usize)?);
            at += len;
        }
        self.assembled = assembled;
        Ok(&self.assembled)
    }

    fn within(&mut self, index: usize, at: u64, len: usize) -> Result<&[u8]> {
        let block = self.data.blocks[index];
        let Some(zip) = block.zip else {
            return self.window.get(block.offset + (at - block.start), len);
        };
        if self.current.take() != Some(index) {
            self.inflate(&block, zip)?;
        }
        self.current = Some(index);
        Ok(&self.inflated[(at - block.start) as usize..][..len])
    }

    fn inflate(&mut self, block: &Block, zip: Zip) -> Result<()> {
        let stored = self.window.get(block.offset, zip.stored as usize)?;
        let inflater: Box<dyn Read> = match zip.is_zstd {
            true => Box::new(zstd::Decoder::with_buffer(stored)?),
            false => Box::new(flate2::bufread::ZlibDecoder::new(stored)),
        };
        // The buffer grows with what really comes, and not with what the block claims.
        self.inflated.clear();
        let len = inflater.take(block.len + 1).read_to_end(&mut self.inflated);
        if len.ok() != Some(block.len as usize) {
            return Err(damaged(format!(
                "the compressed block at byte {} does not inflate",
                block.offset
            )));
        }
        if let Some(rows @ 2..) = self.inflated.len().checked_div(zip.columns) {
            self.spare.resize(self.inflated.len(), 0);
            crate::shuffle::undo(
                &self.inflated[..rows * zip.columns],
                zip.columns,
                &mut self.spare[..rows * zip.columns],
            );
            self.spare[rows * zip.columns..].copy_from_slice(&self.inflated[rows * zip.columns..]);
            std::mem::swap(&mut self.inflated, &mut self.spare);
        }
        Ok(())
    }

    /// The id and start of the record at `at`, which is moved past it. `None` where no whole
    /// record is left.
    pub fn record(&mut self, framing: &Framing, at: &mut u64) -> Result<Option<(u64, u64)>> {
        let ((before, after), left) = (framing.id_bytes, self.data.len.saturating_sub(*at));
        let mut number = |at: u64, len: usize| self.get(at, len).map(little_endian);
        if left < before as u64 || before == 0 {
            return Ok(None);
        }
        let (id, start) = (number(*at, before)?, *at + before as u64);
        let size = match framing
            .sizes
            .get(&id)
            .ok_or_else(|| damaged(format!("a record has the unknown id {id}")))?
        {
            Some(size) => *size as u64,
            None if left < before as u64 + 4 => return Ok(None),
            None => 4 + number(start, 4)?,
        };
        *at = start + size + after as u64;
        Ok((*at <= self.data.len).then_some((id, start)))
    }
}

pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
}
