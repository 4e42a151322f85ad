//! What each format must provide.

use std::ops::Range;

use crate::error::Result;
use crate::{Column, Labels};

/// Rows in a batch, where the format leaves a choice.
pub(crate) const BATCH_ROWS: usize = 4096;
/// Rows in a part, where the format leaves a choice: enough to hide the cost of starting one.
pub(crate) const PART_ROWS: u64 = 1 << 20;

/// A stretch of a frame: rows, or for text, bytes.
pub(crate) type Part = Range<u64>;

/// A column to decode.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Want<'a> {
    pub column: usize,
    /// Subtracted before whole numbers become `f64`, so that large time stamps keep their digits.
    pub origin: i64,
    /// Given for `Text` and `Cells` columns that are wanted as states.
    pub labels: Option<&'a Labels>,
}

pub(crate) trait Reader: Send + Sync {
    /// Cuts the frame of `columns` into consecutive parts. Any union of them is a part too.
    fn parts(&self, columns: &[usize]) -> Result<Vec<Part>>;

    fn decoder<'a>(&'a self, part: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>>;

    /// Whether decoding a column alone costs much less than decoding its frame.
    fn is_columnar(&self) -> bool;

    /// Why the names may not be those that the user expects.
    fn naming_hint(&self) -> Option<String> {
        None
    }

    /// What was odd about the rows decoded so far.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

pub(crate) trait Decoder {
    /// Appends the next rows to `out`, a column for each want, with NaN for a missing value.
    /// Returns false at the end of the part.
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool>;
}

/// A file that a format has understood.
pub(crate) struct Opened {
    pub format: &'static str,
    /// How it was understood, as names and values.
    pub details: Vec<(&'static str, String)>,
    pub columns: Vec<Column>,
    pub reader: Box<dyn Reader>,
}

/// Cuts `rows` into parts of `size`.
pub(crate) fn even_parts(rows: Part, size: u64) -> impl Iterator<Item = Part> {
    let size = size.max(1);
    (0..(rows.end - rows.start).div_ceil(size)).map(move |part| {
        let start = rows.start + part * size;
        start..rows.end.min(start.saturating_add(size))
    })
}

/// Parts for rows stored in consecutive groups that end at `ends`. Small groups are joined, and
/// a large one is cut into at most `max_cuts`.
pub(crate) fn grouped_parts(ends: &[u64], max_cuts: u64) -> Vec<Part> {
    let mut parts: Vec<Part> = Vec::new();
    for (&start, &end) in [0].iter().chain(ends).zip(ends) {
        let cuts = ((end - start) / PART_ROWS).clamp(1, max_cuts);
        match parts.last_mut() {
            Some(last) if end - last.start <= PART_ROWS => last.end = end,
            _ => parts.extend(even_parts(start..end, (end - start).div_ceil(cuts))),
        }
    }
    parts
}

/// The groups that end at `ends` and overlap `part`, each with its own rows that do.
pub(crate) fn groups_in(ends: &[u64], part: Part) -> impl Iterator<Item = (usize, Part)> {
    (ends.partition_point(|&end| end <= part.start)..ends.len())
        .map(|group| (group, group.checked_sub(1).map_or(0, |before| ends[before])))
        .take_while(move |&(_, start)| start < part.end)
        .map(move |(at, start)| (at, part.start.max(start) - start..part.end.min(ends[at]) - start))
        .filter(|(_, rows)| !rows.is_empty())
}
