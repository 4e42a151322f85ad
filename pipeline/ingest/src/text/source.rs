//! The bytes of a text file, inflated and with UTF-16 turned into UTF-8.

use std::io::{self, BufReader, Read};

use encoding_rs::{Encoding, UTF_8};

use super::encoding;
use crate::error::{ReadError, Result};
use crate::file::SharedFile;

/// The layout is found from this much, so the data must start within it.
pub(super) const HEAD_BYTES: usize = 1 << 20;

pub(super) struct Source {
    file: SharedFile,
    compression: Option<&'static str>,
    /// An encoding that is not a superset of ASCII, and so must be converted as it is read.
    converted: Option<&'static Encoding>,
    /// The encoding of the bytes that readers get, where the file or the user has stated it.
    pub encoding: Option<&'static Encoding>,
}

/// The start of the text.
pub(super) struct Head {
    pub bytes: Vec<u8>,
    pub is_whole: bool,
}

impl Source {
    pub fn open(file: SharedFile, label: Option<&str>) -> Result<(Self, Head)> {
        let compression = match file.bytes_up_to(0, 4)?[..] {
            [0x1f, 0x8b, ..] => Some("gzip"),
            [0x28, 0xb5, 0x2f, 0xfd] | [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Some("zstd"),
            _ => None,
        };
        let mut source = Self { file, compression, converted: None, encoding: None };
        let mut head = source.head()?;
        source.encoding = label.map(encoding::named).transpose()?.or(encoding::marked(&head.bytes));
        // In Shift JIS and its kin, a second byte can look like a separator.
        let is_safe = |found: &&'static Encoding| {
            found.is_single_byte() || [UTF_8, encoding_rs::EUC_KR].contains(found)
        };
        if source.encoding.is_some_and(|found| !is_safe(&found)) {
            source.converted = source.encoding.replace(UTF_8);
            head = source.head()?;
        }
        let start = &head.bytes[..head.bytes.len().min(4096)];
        let content =
            &start[..start.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
        let controls =
            content.iter().filter(|byte| matches!(byte, 0..=8 | 14..=25 | 28..=31)).count();
        if controls * 50 > content.len() {
            let known = "neither text nor a binary format that loadspec knows";
            return Err(ReadError::Unsupported(format!("it is {known}, or its start is damaged")));
        }
        Ok((source, head))
    }

    fn head(&self) -> Result<Head> {
        let mut bytes = Vec::with_capacity(self.file.len().min(HEAD_BYTES as u64) as usize + 1);
        let read = self.from(0)?.take(HEAD_BYTES as u64).read_to_end(&mut bytes);
        Ok(Head { is_whole: read.map_err(|error| self.failed(error))? < HEAD_BYTES, bytes })
    }

    /// The file, where an offset in the text is one in the file.
    pub fn seekable(&self) -> Option<&SharedFile> {
        (self.compression.is_none() && self.converted.is_none()).then_some(&self.file)
    }

    pub fn from(&self, offset: u64) -> Result<Box<dyn Read>> {
        if let Some(file) = self.seekable() {
            return Ok(Box::new(file.from(offset)));
        }
        let stored = BufReader::with_capacity(1 << 16, self.file.from(0));
        let mut text: Box<dyn Read> = match self.compression {
            Some("gzip") => Box::new(flate2::bufread::MultiGzDecoder::new(stored)),
            Some(_) => Box::new(zstd::Decoder::with_buffer(stored)?),
            None => Box::new(stored),
        };
        if self.converted.is_some() {
            let mut builder = encoding_rs_io::DecodeReaderBytesBuilder::new();
            text = Box::new(builder.encoding(self.converted).bom_override(true).build(text));
        }
        io::copy(&mut text.by_ref().take(offset), &mut io::sink())
            .map_err(|error| self.failed(error))?;
        Ok(text)
    }

    pub fn failed(&self, error: io::Error) -> ReadError {
        match self.compression {
            Some(format) if error.raw_os_error().is_none() => ReadError::damaged(format, error),
            _ => error.into(),
        }
    }

    /// The line, from 1, that holds the byte at `offset`. Only errors need it, so it reads again.
    pub fn line_at(&self, offset: u64) -> Result<u64> {
        let mut text = self.from(0)?.take(offset);
        let (mut line, mut before, mut buffer) = (1, 0, vec![0; 1 << 16]);
        loop {
            let len = text.read(&mut buffer).map_err(|error| self.failed(error))?;
            if len == 0 {
                return Ok(line);
            }
            for &byte in &buffer[..len] {
                line += u64::from(byte == b'\r' || (byte == b'\n' && before != b'\r'));
                before = byte;
            }
        }
    }

    pub fn details(&self) -> Vec<(&'static str, String)> {
        let compression = self.compression.map(|name| ("compression", name.to_owned()));
        let converted =
            self.converted.map(|encoding| ("converted from", encoding.name().to_owned()));
        compression.into_iter().chain(converted).collect()
    }
}
