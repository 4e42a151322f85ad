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
    /// For each word: the bytes that end a cell, that end a line, and that are the other line end.
    marks: [Vec<u64>; 3],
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
        let Some(words) = bytes[text.start..].as_chunks().0.get(..lines.len().div_ceil(WORD))
        else {
            return false;
        };
        self.marks.iter_mut().for_each(|marks| marks.resize(words.len(), 0));
        let [ends, line_ends, others] =
            self.marks.each_mut().map(|marks| &mut marks[..words.len()]);
        let (other, mut padded) = (b'\r' + b'\n' - line_end, 0);
        for (at, word) in words.iter().enumerate() {
            line_ends[at] = s.equal_bytes(word, line_end);
            (ends[at], others[at]) = (s.equal_bytes(word, separator), s.equal_bytes(word, other));
            // A quote and a space differ in one bit.
            padded |= s.equal_bytes(&word.map(|byte| byte | 2), b'"');
        }
        let inside = u64::MAX >> (words.len() * WORD - lines.len());
        for marks in [&mut *ends, line_ends, others] {
            marks[words.len() - 1] &= inside;
        }
        ends.iter_mut().zip(&*line_ends).for_each(|(ends, line_ends)| *ends |= line_ends);
        let is_regular = ends_alike(line_ends, others, self.returns == 1)
            && (padded == 0 || unquote(s, words, inside, line_ends, ends));
        let (rows, cells) = (count(line_ends), count(ends));
        if !is_regular || cells != rows * self.width {
            return false;
        }
        (self.rows, self.is_padded) = (rows, padded != 0);

        self.ends.resize(self.ends.len().max(cells + WORD + 1), 0);
        self.ends[0] = text.start as u32 - 1;
        let mut rest = &mut self.ends[1..];
        for (&ends, at) in ends.iter().zip((text.start as u32..).step_by(WORD)) {
            let Some(out) = rest.first_chunk_mut() else { return false };
            s.positions(ends, at, out);
            rest = &mut rest[ends.count_ones() as usize..];
        }
        // There are as many line ends as rows, so none is elsewhere if each row ends with one.
        let (mut last, mut odd) = (if self.width > 1 { self.width } else { usize::MAX }, 0);
        while let Some(&end) = self.ends[..=cells].get(last) {
            (last, odd) = (last + self.width, odd | bytes[end as usize] ^ line_end);
        }
        if odd != 0 {
            return false;
        }
        // A row no longer than its separators is empty, and then so is its last cell.
        let (shortest, reach) = (self.width + self.returns, 1 + self.returns);
        let mut close = line_ends[0] & (ends[0] << reach | 1 << self.returns);
        for (line_ends, (ends, before)) in line_ends[1..].iter().zip(ends[1..].iter().zip(&*ends)) {
            close |= line_ends & (ends << reach | before >> (WORD - reach));
        }
        let is_filled = |row: usize| {
            (self.ends[(row + 1) * self.width] - self.ends[row * self.width]) as usize > shortest
        };
        !layout.skips_empty_rows || close == 0 || (0..rows).all(is_filled)
    }

    /// The cells of one column.
    #[inline(always)]
    pub fn column(&self, at: usize) -> Borders<'_> {
        let trim = if at + 1 == self.width { self.returns } else { 0 };
        Borders { ends: &self.ends[at..], stride: self.width, trim }
    }
}

/// For each row, the byte before a cell and the one that ends it.
#[derive(Clone, Copy)]
pub(super) struct Borders<'a> {
    pub ends: &'a [u32],
    pub stride: usize,
    /// The bytes of a line end that lie between the two.
    pub trim: usize,
}

impl Borders<'_> {
    #[inline(always)]
    pub fn cell(&self, row: usize) -> Range<usize> {
        let at = row * self.stride;
        self.ends[at] as usize + 1..self.ends[at + 1] as usize - self.trim
    }
}

#[inline(always)]
fn count(marks: &[u64]) -> usize {
    let mut count = 0;
    for marks in marks {
        count += marks.count_ones() as usize;
    }
    count
}

/// Whether a return stands before every line end and nowhere else, or else nowhere at all.
#[inline(always)]
fn ends_alike(line_ends: &[u64], others: &[u64], has_returns: bool) -> bool {
    if !has_returns {
        return others.iter().fold(0, |any, others| any | others) == 0;
    }
    let pairs = line_ends[1..].iter().zip(others[1..].iter().zip(others));
    let odd = pairs.map(|(line_ends, (others, before))| (others << 1 | before >> 63) ^ line_ends);
    odd.fold(others[0] << 1 ^ line_ends[0], |any, odd| any | odd) == 0
}

/// Takes quoted separators from `ends`. Quotes must open at the start of a cell, and close within
/// its line. `inside` is the text's share of the last word.
#[inline(always)]
fn unquote<S: Simd>(
    s: S,
    words: &[[u8; WORD]],
    inside: u64,
    line_ends: &[u64],
    ends: &mut [u64],
) -> bool {
    let (mut in_quotes, mut after_end, mut irregular) = (0, 1, 0);
    for (at, ((word, ends), line_ends)) in words.iter().zip(ends).zip(line_ends).enumerate() {
        let quotes =
            s.equal_bytes(word, b'"') & if at + 1 == words.len() { inside } else { u64::MAX };
        if quotes | in_quotes != 0 {
            let quoted = between(quotes) ^ in_quotes;
            *ends &= !quoted;
            irregular |= (quotes & quoted & !(*ends << 1 | after_end)) | (line_ends & quoted);
            in_quotes = (quoted as i64 >> 63) as u64;
        }
        after_end = *ends >> 63;
    }
    irregular == 0
}
