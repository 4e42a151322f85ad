//! Reading fields and spans of binary files, where every length may be false.

use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{BATCH_ROWS, Decoder, Part};

/// Read at a time, which fits the second-level cache.
pub(crate) const SLAB: usize = 128 << 10;
/// No log of any format has more channels.
pub(crate) const MAX_CHANNELS: usize = 1_000_000;

/// The unread rest of a block of metadata.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Fields<'a> {
    pub rest: &'a [u8],
    pub big_endian: bool,
    format: &'static str,
}

macro_rules! numbers {
    ($($type:ident),*) => {$(
        pub fn $type(&mut self) -> Result<$type> {
            let mut raw = [0; size_of::<$type>()];
            raw.copy_from_slice(self.take(size_of::<$type>())?);
            Ok(if self.big_endian { $type::from_be_bytes(raw) } else { $type::from_le_bytes(raw) })
        }
    )*};
}

impl<'a> Fields<'a> {
    pub fn new(format: &'static str, bytes: &'a [u8], big_endian: bool) -> Self {
        Self { rest: bytes, big_endian, format }
    }

    numbers!(u8, u16, u32, u64, f64);

    pub fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.rest
            .split_off(..len)
            .ok_or_else(|| ReadError::damaged(self.format, "a header ends before its fields do"))
    }

    /// The fields from `offset` on.
    pub fn at(&self, offset: usize) -> Self {
        Self { rest: self.rest.get(offset..).unwrap_or_default(), ..*self }
    }

    pub fn text(&mut self, len: usize) -> Result<String> {
        self.take(len).map(text)
    }
}

/// Up to the first zero byte, and without spaces around it.
pub(crate) fn text(bytes: &[u8]) -> String {
    crate::text::decode_name(bytes.split(|&byte| byte == 0).next().unwrap_or_default().trim_ascii())
}

/// A stretch of a file held in memory, so that many small reads cost few calls.
#[derive(Debug)]
pub(crate) struct Window<'f> {
    file: &'f SharedFile,
    format: &'static str,
    ahead: usize,
    start: u64,
    bytes: Vec<u8>,
}

impl<'f> Window<'f> {
    /// Reads at least `ahead` bytes at a time.
    pub fn new(file: &'f SharedFile, format: &'static str, ahead: usize) -> Self {
        Self { file, format, ahead, start: 0, bytes: Vec::new() }
    }

    #[inline]
    pub fn get(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        let within = offset.wrapping_sub(self.start);
        if within > self.bytes.len() as u64 || len > self.bytes.len() - within as usize {
            self.file
                .check(offset, len as u64)
                .map_err(|error| ReadError::damaged(self.format, error))?;
            let ahead = (self.file.len() - offset).min(self.ahead as u64) as usize;
            self.file.read_into(offset, len.max(ahead), &mut self.bytes)?;
            self.start = offset;
        }
        Ok(&self.bytes[(offset - self.start) as usize..][..len])
    }
}

/// Appends that many further values of one column.
pub(crate) type Pull<'a> = Box<dyn FnMut(usize, &mut Vec<f64>) -> Result<()> + 'a>;

/// Decodes a format in which each column lies on its own.
pub(crate) struct Columnwise<'a> {
    pub rows: Part,
    pub columns: Vec<Pull<'a>>,
}

impl Decoder for Columnwise<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        let len = (self.rows.end - self.rows.start).min(BATCH_ROWS as u64);
        self.rows.start += len;
        self.columns.iter_mut().zip(out).try_for_each(|(pull, out)| pull(len as usize, out))?;
        Ok(len > 0)
    }
}
