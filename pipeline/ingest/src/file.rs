//! An open file that many threads read at once, each at its own offset.
//!
//! Reads are copies and not memory maps, which would count against the process's memory and
//! crash it if the file shrank.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

#[derive(Debug, Clone)]
pub(crate) struct SharedFile {
    file: Arc<File>,
    len: u64,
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
        Ok(Self { len: file.metadata()?.len(), file: Arc::new(file) })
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
