//! The fast way to find cells: all separators of a buffer at once, 64 bytes to a word of bits.
//!
//! It takes only regular text, in which every row has the usual cells. Anything else is left to
//! the splitter.

use std::ops::Range;

use wide::u8x16;

use super::layout::Layout;

const WORD: usize = 64;

/// The cells of a buffer.
#[derive(Debug, Default)]
pub(super) struct Grid {
    /// The byte before the first cell, then the byte that ends each cell.
    ends: Vec<u32>,
    width: usize,
    rows: usize,
    /// The bytes of a line end before the one that `ends` points at.
    returns: usize,
}

#[inline(always)]
fn matches(word: &[u8; WORD], byte: u8) -> u64 {
    let quarters = word.as_chunks::<16>().0.iter().enumerate();
    quarters.fold(0, |bits, (at, &quarter)| {
        bits | u64::from(u8x16::from(quarter).simd_eq(u8x16::splat(byte)).to_bitmask()) << (16 * at)
    })
}

/// Sets the bits from each odd set bit up to the next.
#[inline(always)]
fn between(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
}

impl Grid {
    /// Finds the cells of the whole lines in `bytes[text]`, or returns false if they are irregular.
    /// At least a word of padding must follow the text, and a byte precede it.
    pub fn scan(&mut self, bytes: &[u8], text: Range<usize>, layout: &Layout) -> bool {
        let (line_end, lines) = (layout.line_end, &bytes[text.clone()]);
        let separator = layout.separator.byte().unwrap_or(line_end);
        let other_end = b'\r' + b'\n' - line_end;
        self.width = layout.usual;
        self.returns = usize::from(line_end == b'\n' && lines.ends_with(b"\r\n"));
        if lines.last() != Some(&line_end) || text.end > u32::MAX as usize {
            return false;
        }
        let has_quotes = memchr::memchr(b'"', lines).is_some();
        let others = memchr::memchr_iter(other_end, lines).count();
        self.ends.resize(self.ends.len().max(lines.len() + WORD + 1), 0);
        self.ends[0] = text.start as u32 - 1;
        let (mut found, mut in_quotes, mut after_end) = (1, 0, 1);
        for at in text.clone().step_by(WORD) {
            let Some(word) = bytes[at..].first_chunk() else { return false };
            let inside = u64::MAX >> WORD.saturating_sub(text.end - at);
            let line_ends = matches(word, line_end) & inside;
            let mut ends = (matches(word, separator) & inside) | line_ends;
            if has_quotes {
                let quotes = matches(word, b'"') & inside;
                let quoted = between(quotes) ^ in_quotes;
                ends &= !quoted;
                // Quotes must open at the start of a cell, and close within its line.
                if (quotes & quoted & !(ends << 1 | after_end)) | (line_ends & quoted) != 0 {
                    return false;
                }
                (in_quotes, after_end) = ((quoted as i64 >> 63) as u64, ends >> 63);
            }
            found += write_positions(ends, at as u32, &mut self.ends[found..found + WORD]);
        }
        self.rows = (found - 1) / self.width;
        let is_regular = (found - 1) % self.width == 0
            && memchr::memchr_iter(line_end, lines).count() == self.rows
            && others == self.rows * self.returns;
        // A row no longer than its separators, with quotes or a space between, may be empty.
        let shortest = if layout.skips_empty_rows { self.width + self.returns } else { 0 };
        let is_row = |row: &[u32]| {
            let end = row[self.width] as usize;
            (bytes[end] == line_end)
                & (bytes[end - self.returns] != b'\n' || self.returns == 0)
                & (bytes[end - self.returns] <= b'\r')
                & (end - row[0] as usize > shortest)
        };
        is_regular && self.ends[..found].windows(self.width + 1).step_by(self.width).all(is_row)
    }

    /// The cells of one column.
    #[inline(always)]
    pub fn column(&self, at: usize) -> impl Iterator<Item = Range<usize>> {
        let trim = if at + 1 == self.width { self.returns } else { 0 };
        (0..self.rows).map(move |row| {
            let ends = &self.ends[row * self.width + at..][..2];
            ends[0] as usize + 1..ends[1] as usize - trim
        })
    }
}

/// Writes the position of each set bit, and returns their number. Eight are written at a time,
/// since a loop that stops at the exact number is mispredicted in every word.
#[inline(always)]
fn write_positions(mut bits: u64, base: u32, out: &mut [u32]) -> usize {
    let count = bits.count_ones() as usize;
    for group in out.as_chunks_mut::<8>().0 {
        for position in group {
            *position = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
    count
}
