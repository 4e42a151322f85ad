//! An open file that many threads read at once, each at its own offset.
//!
//! Reads are copies. Memory maps are hardly faster, would count against the process's memory, and
//! would crash it if the file shrank.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;

use crate::reused::Reused;

/// One read of so many bytes costs less than the many small ones that a reader makes.
const SHORT_BYTES: u64 = 256 << 10;

#[derive(Debug, Clone)]
pub(crate) struct SharedFile {
    file: Arc<File>,
    len: u64,
    /// All of it, where it is held in memory.
    content: Option<Bytes>,
}

impl SharedFile {
    pub fn open(path: &Path) -> io::Result<Self> {
        // Opening a pipe would wait for ever.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        Self::of(File::open(path)?)
    }

    pub fn of(file: File) -> io::Result<Self> {
        Ok(Self { len: file.metadata()?.len(), file: Arc::new(file), content: None })
    }

    /// The same file, held in memory if it is short.
    pub fn held(self) -> io::Result<Self> {
        let content = (self.len <= SHORT_BYTES).then(|| self.shared_bytes(0, self.len as usize));
        Ok(Self { content: content.transpose()?, ..self })
    }

    pub fn content(&self) -> Option<Bytes> {
        self.content.clone()
    }

    /// The length when the file was opened.
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn handle(&self) -> &File {
        &self.file
    }

    /// Fails where the bytes asked for lie beyond the end.
    pub fn check(&self, offset: u64, len: u64) -> io::Result<()> {
        if offset.checked_add(len).is_some_and(|end| end <= self.len) {
            return Ok(());
        }
        let detail = format!("{len} bytes at byte {offset} lie beyond its end at {}", self.len);
        Err(io::Error::new(io::ErrorKind::UnexpectedEof, detail))
    }

    /// Makes `buffer` the `len` bytes at `offset`. A false length allocates nothing.
    pub fn read_into(&self, offset: u64, len: usize, buffer: &mut Vec<u8>) -> io::Result<()> {
        self.check(offset, len as u64)?;
        buffer.resize(len, 0);
        self.from(offset).read_exact(buffer)
    }

    pub fn bytes(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        let mut buffer = Vec::new();
        self.read_into(offset, len, &mut buffer)?;
        Ok(buffer)
    }

    /// Like [`Self::bytes`], but without a new buffer each time.
    pub fn shared_bytes(&self, offset: u64, len: usize) -> io::Result<Bytes> {
        self.check(offset, len as u64)?;
        if let Some(content) = &self.content {
            return Ok(content.slice(offset as usize..offset as usize + len));
        }
        let mut buffer = Reused::new(len);
        self.from(offset).read_exact(buffer.as_mut())?;
        Ok(Bytes::from_owner(buffer))
    }

    /// The bytes at `offset`, up to `len` of them.
    pub fn bytes_up_to(&self, offset: u64, len: usize) -> io::Result<Vec<u8>> {
        self.bytes(offset.min(self.len), self.len.saturating_sub(offset).min(len as u64) as usize)
    }

    pub fn from(&self, offset: u64) -> FileReader {
        FileReader { file: self.clone(), offset }
    }
}

#[derive(Debug)]
pub(crate) struct FileReader {
    file: SharedFile,
    offset: u64,
}

impl Read for FileReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.file.len.saturating_sub(self.offset).min(buffer.len() as u64);
        let buffer = &mut buffer[..left as usize];
        if let Some(content) = &self.file.content {
            buffer.copy_from_slice(
                &content[self.offset.min(self.file.len) as usize..][..left as usize],
            );
            self.offset += left;
            return Ok(left as usize);
        }
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(&*self.file.file, buffer, self.offset)?;
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(&*self.file.file, buffer, self.offset)?;
        if read == 0 && left > 0 {
            return Err(io::Error::other("the file shrank while it was read"));
        }
        self.offset += read as u64;
        Ok(read)
    }
}
