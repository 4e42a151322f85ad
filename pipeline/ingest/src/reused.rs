//! Buffers that each thread reads into again and again.

use std::cell::RefCell;

const MAX_SPARE_BYTES: usize = 4 << 20;
const MAX_SPARES: usize = 16;

thread_local! {
    static SPARES: RefCell<Vec<Vec<u8>>> = const { RefCell::new(Vec::new()) };
}

/// Leaves its buffer to a later read of the thread, which then needs no zeroing.
pub(crate) struct Reused {
    buffer: Vec<u8>,
    len: usize,
}

impl Reused {
    /// Of any content.
    pub fn new(len: usize) -> Self {
        let spare = SPARES.with_borrow_mut(|spares| {
            let fitting = (0..spares.len()).filter(|&at| spares[at].len() >= len);
            // Of equal ones, the latest is the likeliest to be in cache.
            fitting.rev().min_by_key(|&at| spares[at].len()).map(|at| spares.remove(at))
        });
        Self { buffer: spare.unwrap_or_else(|| vec![0; len + len / 16]), len }
    }
}

impl AsRef<[u8]> for Reused {
    fn as_ref(&self) -> &[u8] {
        &self.buffer[..self.len]
    }
}

impl AsMut<[u8]> for Reused {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.len]
    }
}

impl Drop for Reused {
    fn drop(&mut self) {
        let _ = SPARES.try_with(|spares| {
            let mut spares = spares.borrow_mut();
            if self.buffer.len() <= MAX_SPARE_BYTES {
                spares.push(std::mem::take(&mut self.buffer));
            }
            if spares.len() > MAX_SPARES {
                spares.remove(0);
            }
        });
    }
}
