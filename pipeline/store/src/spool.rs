//! Single cycles waiting on disk, so that they take no memory and a failed log leaves none.

use std::fs::{File, OpenOptions};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

use loadspec_signal::count::Cycle;

use crate::error::{At, Result};

const IN_MEMORY: usize = 4096;
const WORDS: usize = 6;

#[derive(Debug)]
pub struct CycleSpool {
    path: PathBuf,
    spilled: bool,
    /// The latest cycles. Call [`Self::spill`] after adding to them.
    pub cycles: Vec<Cycle>,
}

impl CycleSpool {
    pub fn new(folder: &Path) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let path = folder.join(format!("spool-{}", MADE.fetch_add(1, Ordering::Relaxed)));
        Self { path, spilled: false, cycles: Vec::new() }
    }

    /// Moves the cycles to disk, once there are many.
    pub fn spill(&mut self) -> Result<()> {
        if self.cycles.len() < IN_MEMORY {
            return Ok(());
        }
        let words =
            self.cycles.drain(..).flat_map(|Cycle { range, mean, weight, rows, segment }| {
                [range.to_bits(), mean.to_bits(), weight.to_bits(), rows.0, rows.1, segment.into()]
            });
        let bytes: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        self.spilled = true;
        // Many channels spool at once, so the file is not held open.
        let mut file =
            OpenOptions::new().create(true).append(true).open(&self.path).at(&self.path)?;
        file.write_all(&bytes).at(&self.path)
    }

    pub(crate) fn replay(&self, mut take: impl FnMut(&[Cycle]) -> Result<()>) -> Result<()> {
        if self.spilled {
            let (file, mut bytes) = (File::open(&self.path).at(&self.path)?, Vec::new());
            while (&file)
                .take((IN_MEMORY * WORDS * 8) as u64)
                .read_to_end(&mut bytes)
                .at(&self.path)?
                > 0
            {
                let cycle = |words: &[[u8; 8]; WORDS]| {
                    let [range, mean, weight, start, end, segment] = words.map(u64::from_le_bytes);
                    let [range, mean, weight] = [range, mean, weight].map(f64::from_bits);
                    Cycle { range, mean, weight, rows: (start, end), segment: segment as u32 }
                };
                take(&bytes.as_chunks().0.as_chunks().0.iter().map(cycle).collect::<Vec<_>>())?;
                bytes.clear();
            }
        }
        take(&self.cycles)
    }
}

impl Drop for CycleSpool {
    fn drop(&mut self) {
        if self.spilled {
            // If this fails, the staging folder takes the file with it.
            let _ = std::fs::remove_file(&self.path);
        }
    }
}
