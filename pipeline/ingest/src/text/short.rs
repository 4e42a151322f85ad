//! The fast twin of [`super::number::parse`], for the plain decimals that loggers write.
//!
//! The last 16 bytes of many cells are gathered as words. The arithmetic on them has no branch,
//! so the compiler spreads it over vector lanes.

use std::ops::Range;

const ONES: u64 = u64::MAX / 255;
/// Cells converted at a time.
pub(super) const CELLS: usize = 64;
/// Fifteen digits are exact in an `f64`, so that one division rounds correctly.
const MAX_LEN: u64 = 15;

pub(super) struct Cells {
    tails: [[u8; 16]; CELLS],
    lens: [u64; CELLS],
}

impl Cells {
    pub fn new() -> Self {
        Self { tails: [[0; 16]; CELLS], lens: [0; CELLS] }
    }

    /// Takes the cell `bytes[cell]`, which must have 16 bytes before its end.
    #[inline(always)]
    pub fn set(&mut self, at: usize, bytes: &[u8], cell: Range<usize>) {
        self.tails[at].copy_from_slice(&bytes[cell.end - 16..cell.end]);
        self.lens[at] = (cell.end - cell.start) as u64;
    }

    /// Each cell's value, or NaN unless it is up to 15 digits, at most seven of them after `mark`.
    #[inline(always)]
    pub fn values(&self, mark: u8) -> [f64; CELLS] {
        let mut values = [0.0; CELLS];
        for (at, out) in values.iter_mut().enumerate() {
            let words = self.tails[at].as_chunks::<8>().0;
            let (earlier, last) = (u64::from_le_bytes(words[0]), u64::from_le_bytes(words[1]));
            *out = value(earlier, last, self.lens[at], mark);
        }
        values
    }
}

#[inline(always)]
fn value(earlier: u64, last: u64, len: u64, mark: u8) -> f64 {
    let opening = if len > 8 { earlier } else { last } >> (len.wrapping_neg() % 8 * 8);
    let minus = u64::from(opening as u8 == b'-');
    let len = len.saturating_sub(minus);
    let (earlier, last) = (digits(earlier, len.saturating_sub(8)), digits(last, len));
    // A one in each byte that is the mark.
    let differs = last ^ (ONES * u64::from(mark ^ b'0'));
    let marks = (!(((differs & (ONES * 0x7f)) + ONES * 0x7f) | differs) >> 7) & ONES;
    // The digits before the mark move up, over it.
    let moved = if marks == 0 { 0 } else { (marks << 8).wrapping_sub(1) };
    let last = (last & !moved) | ((last << 8 | earlier >> 56) & moved);
    let earlier = if marks == 0 { earlier } else { earlier << 8 };
    let over_nine = (earlier | last | earlier.wrapping_add(ONES * 6) | last.wrapping_add(ONES * 6))
        & (ONES * 0xf0);
    // A mark needs a digit on both sides, and no second mark.
    let first = (1u64 << 63 >> 7).unbounded_shr(len.wrapping_sub(1).wrapping_mul(8) as u32);
    let misplaced = marks & (marks.wrapping_sub(1) | 1 << 56 | first);
    let is_plain = (over_nine | misplaced == 0) & (len.wrapping_sub(1) < MAX_LEN);
    // Read as digits, the mark's one is the power of ten to divide by.
    let scale = joined(if marks == 0 { 1 << 56 } else { marks });
    let magnitude = (joined(earlier) * 1e8 + joined(last)) / scale;
    if is_plain { f64::from_bits(magnitude.to_bits() | minus << 63) } else { f64::NAN }
}

/// The last `count` bytes of `word` as digit values, with zeros before them.
#[inline(always)]
fn digits(word: u64, count: u64) -> u64 {
    (word ^ (ONES * u64::from(b'0'))) & !u64::MAX.unbounded_shr((8 * count) as u32)
}

/// Joins eight digits into pairs, then fours, then one number.
#[inline(always)]
fn joined(digits: u64) -> f64 {
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = pairs.wrapping_mul(100).wrapping_add(pairs >> 16);
    let whole = (fours & 0xffff) * 10_000 + (fours >> 32 & 0xffff);
    // Only the newest CPUs convert whole vectors of integers, but all can do this.
    let two_to_52 = (1u64 << 52) as f64;
    f64::from_bits(two_to_52.to_bits() | whole) - two_to_52
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_decimals_equal_the_standard_parser() {
        let mut random = fastrand::Rng::with_seed(3);
        let (mut taken, mut cells) = (0, Cells::new());
        let alphabet = b"01234567890123456789012345678901234567899..-e /:\xb0";
        for _ in 0..3000 {
            let bytes: Vec<u8> =
                (0..200).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let ranges: [_; CELLS] =
                std::array::from_fn(|at| 16 + 2 * at..17 + 2 * at + random.usize(..20));
            ranges.iter().enumerate().for_each(|(at, cell)| cells.set(at, &bytes, cell.clone()));
            for (value, cell) in
                cells.values(b'.').into_iter().zip(ranges).filter(|(value, _)| !value.is_nan())
            {
                let expected: f64 = std::str::from_utf8(&bytes[cell]).unwrap().parse().unwrap();
                assert_eq!(value.to_bits(), expected.to_bits());
                taken += 1;
            }
        }
        assert!(taken > 30_000);
    }
}
