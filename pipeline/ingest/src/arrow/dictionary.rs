//! The dictionary of a Parquet column, decoded only as far as it is used.
//!
//! Writers number values as they first meet them. So the large dictionary of a noisy signal is used
//! front to back, and each stretch of it is still in cache when it is looked up.

use super::hybrid::Hybrid;
use super::snappy::{Numbers, Pieces};

pub(super) struct Dictionary {
    numbers: Numbers,
    entries: Vec<f64>,
    /// The entries still to be decoded, and their number.
    rest: (Pieces, usize),
}

impl Dictionary {
    pub fn new(numbers: Numbers) -> Self {
        Self { numbers, entries: Vec::new(), rest: Default::default() }
    }

    /// `None` means damage, here and below.
    pub fn replace(&mut self, page: Pieces, entries: usize) -> Option<()> {
        (entries.checked_mul(self.numbers.element.size)? <= bytes::Buf::remaining(&page))
            .then_some(())?;
        self.entries.clear();
        self.entries.reserve(entries);
        self.rest = (page, entries);
        Some(())
    }

    /// Appends the entries that the next `count` of `indices` name.
    pub fn look_up(
        &mut self,
        indices: &mut Hybrid,
        count: usize,
        out: &mut Vec<f64>,
    ) -> Option<()> {
        if self.rest.1 > 0 {
            self.decode(count)?;
            let (mut tried, len) = (indices.clone(), out.len());
            if tried.look_up(count, &self.entries, out).is_some() {
                *indices = tried;
                return Some(());
            }
            out.truncate(len);
            self.decode(usize::MAX)?;
        }
        indices.look_up(count, &self.entries, out)
    }

    fn decode(&mut self, most: usize) -> Option<()> {
        let (page, left) = &mut self.rest;
        let count = most.min(*left);
        *left -= count;
        page.decode(self.numbers, count, &mut self.entries)?;
        if *left == 0 {
            // Its buffer is free for the next page.
            *page = Pieces::default();
        }
        Some(())
    }
}
