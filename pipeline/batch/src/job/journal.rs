//! Which logs are being read, so that a later run knows which may have killed this one.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use super::agenda::hash;

/// A journal that cannot be read or written only costs that knowledge, so it never fails.
pub(super) struct Journal {
    file: Option<File>,
    suspects: HashSet<u64>,
}

impl Journal {
    pub fn open(path: &Path) -> Self {
        let mut suspects = HashSet::new();
        for line in std::fs::read_to_string(path).unwrap_or_default().lines() {
            match line.split_at_checked(1).map(|(sign, log)| (sign, log.parse())) {
                Some(("+", Ok(log))) => suspects.insert(log),
                Some((_, Ok(log))) => suspects.remove(&log),
                _ => false,
            };
        }
        let journal = Self { file: File::options().append(true).open(path).ok(), suspects };
        journal.file.iter().for_each(|file| drop(file.set_len(0)));
        journal.suspects.iter().for_each(|&log| journal.write('+', log));
        journal
    }

    /// Whether an earlier run ended while it read this log.
    pub fn suspects(&self, log: &str) -> bool {
        self.suspects.contains(&hash(log))
    }

    pub fn while_reading<T>(&self, log: &str, read: impl FnOnce() -> T) -> T {
        self.write('+', hash(log));
        let result = read();
        self.write('-', hash(log));
        result
    }

    fn write(&self, sign: char, log: u64) {
        self.file
            .iter()
            .for_each(|mut file| drop(file.write_all(format!("{sign}{log}\n").as_bytes())));
    }
}
