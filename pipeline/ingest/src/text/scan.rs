//! The fast way to find cells: all separators of a buffer at once, 64 bytes to a word of bits.
//!
//! It takes only regular text, in which every row has the usual cells. Anything else is left to
//! the splitter.

use std::ops::Range;

use loadspec_simd::Simd;

use super::layout::Layout;

const WORD: usize = 64;

/// The cells of a buffer.
#[derive(Debug, Default)]
pub(super) struct Grid {
    /// The byte before the first cell, then the byte that ends each cell.
    ends: Vec<u32>,
    width: usize,
    pub rows: usize,
    /// Whether any cell may have quotes or spaces around it.
    pub is_padded: bool,
    /// The bytes of a line end before the one that `ends` points at.
    returns: usize,
}

/// Sets the bits from each odd set bit up to the next.
#[inline(always)]
fn between(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
}

impl Grid {
    /// Finds the cells of the whole lines in `bytes[text]`, or returns false if they are irregular.
    /// At least a word of padding must follow the text, and a byte precede it.
    #[inline(always)]
    pub fn scan<S: Simd>(
        &mut self,
        s: S,
        bytes: &[u8],
        text: Range<usize>,
        layout: &Layout,
    ) -> bool {
        let (line_end, lines) = (layout.line_end, &bytes[text.clone()]);
        let separator = layout.separator.byte().unwrap_or(line_end);
        self.width = layout.usual;
        self.returns = usize::from(line_end == b'\n' && lines.ends_with(b"\r\n"));
        if lines.last() != Some(&line_end) || text.end > u32::MAX as usize {
            return false;
        }
        self.ends.resize(self.ends.len().max(lines.len() + WORD + 1), 0);
        self.ends[0] = text.start as u32 - 1;
        let (mut found, mut rows, mut irregular, mut padded) = (1, 0, 0, 0);
        let (mut in_quotes, mut after_end, mut after_return) = (0, 1, 0);
        for at in text.clone().step_by(WORD) {
            let Some(word) = bytes[at..].first_chunk() else { return false };
            let inside = u64::MAX >> WORD.saturating_sub(text.end - at);
            let line_ends = s.equal_bytes(word, line_end) & inside;
            let mut ends = (s.equal_bytes(word, separator) & inside) | line_ends;
            // Every line must end as the last one does.
            let others = s.equal_bytes(word, b'\r' + b'\n' - line_end) & inside;
            irregular |=
                if self.returns == 1 { (others << 1 | after_return) ^ line_ends } else { others };
            let quotes = s.equal_bytes(word, b'"') & inside;
            if quotes | in_quotes != 0 {
                let quoted = between(quotes) ^ in_quotes;
                ends &= !quoted;
                // Quotes must open at the start of a cell, and close within its line.
                irregular |= (quotes & quoted & !(ends << 1 | after_end)) | (line_ends & quoted);
                in_quotes = (quoted as i64 >> 63) as u64;
            }
            padded |= quotes | s.equal_bytes(word, b' ');
            (after_end, after_return) = (ends >> 63, others >> 63);
            rows += line_ends.count_ones() as usize;
            let Some(out) = self.ends[found..].first_chunk_mut() else { return false };
            s.positions(ends, at as u32, out);
            found += ends.count_ones() as usize;
        }
        (self.rows, self.is_padded) = (rows, padded != 0);
        if irregular != 0 || found - 1 != rows * self.width {
            return false;
        }
        // A row no longer than its separators is empty.
        let shortest = if layout.skips_empty_rows { self.width + self.returns } else { 0 };
        let (mut start, width) = (self.ends[0], self.width);
        for row in self.ends[1..found].chunks_exact(width) {
            let end = row[width - 1];
            if bytes.get(end as usize) != Some(&line_end) || (end - start) as usize <= shortest {
                return false;
            }
            start = end;
        }
        true
    }

    /// Finds the cells of one column by their row.
    #[inline(always)]
    pub fn column(&self, at: usize) -> impl Fn(usize) -> Range<usize> {
        let (before, width) = (&self.ends[at..self.ends.len() - 1], self.width);
        let ends = &self.ends[at + 1..][..before.len()];
        let trim = if at + 1 == width { self.returns } else { 0 };
        #[inline(always)]
        move |row| before[row * width] as usize + 1..ends[row * width] as usize - trim
    }
}
