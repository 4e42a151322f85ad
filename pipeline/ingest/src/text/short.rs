//! The fast twin of [`super::number::parse`], for the plain decimals that loggers write.
//!
//! The last 16 bytes of many cells are gathered as words. The arithmetic on them has no branch,
//! so the compiler spreads it over vector lanes.

use std::ops::Range;

use loadspec_simd::{LANES, Simd};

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
    pub fn values<S: Simd>(&self, s: S, mark: u8) -> [f64; CELLS] {
        // Two loops, since the CPU cannot overlap the turns of one long one.
        let (mut parts, mut values) = ([[0; CELLS]; 3], [0.0; CELLS]);
        for (at, sign) in values.iter_mut().enumerate() {
            let words = self.tails[at].as_chunks::<8>().0;
            let (earlier, last) = (u64::from_le_bytes(words[0]), u64::from_le_bytes(words[1]));
            ([parts[0][at], parts[1][at], parts[2][at]], *sign) =
                split(earlier, last, self.lens[at], mark);
        }
        for (at, out) in values.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let [earlier, last, scale] = &parts;
            let earlier = s.join_digits(&earlier.as_chunks().0[at]);
            let whole = s.mul_add(earlier, s.splat(1e8), s.join_digits(&last.as_chunks().0[at]));
            let scale = s.mul(s.join_digits(&scale.as_chunks().0[at]), s.load(out));
            *out = s.lanes(s.div(whole, scale));
        }
        values
    }
}

/// The digits in two words and those of their divisor, with the sign, or NaN for no plain decimal.
#[inline(always)]
fn split(earlier: u64, last: u64, len: u64, mark: u8) -> ([u64; 3], f64) {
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
    let first = down(1 << 56, len.wrapping_sub(1));
    let misplaced = marks & (marks.wrapping_sub(1) | 1 << 56 | first);
    let is_plain = (over_nine | misplaced == 0) & (len.wrapping_sub(1) < MAX_LEN);
    // Read as digits, the mark's one is the power of ten to divide by.
    let scale = if marks == 0 { 1 << 56 } else { marks };
    let sign = f64::from_bits(1f64.to_bits() | minus << 63);
    ([earlier, last, scale], if is_plain { sign } else { f64::NAN })
}

/// The last `count` bytes of `word` as digit values, with zeros before them.
#[inline(always)]
fn digits(word: u64, count: u64) -> u64 {
    (word ^ (ONES * u64::from(b'0'))) & !down(u64::MAX, count)
}

#[inline(always)]
fn down(word: u64, bytes: u64) -> u64 {
    let bits = bytes.wrapping_mul(8);
    if bits < 64 { word >> bits } else { 0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_decimals_equal_the_standard_parser() {
        let mut random = fastrand::Rng::with_seed(3);
        let (mut taken, mut cells) = (0, Cells::new());
        let alphabet = b"01234567890123456789012345678901234567899..-e /:\xb0";
        for isa in loadspec_simd::Isa::available().into_iter().cycle().take(6000) {
            let bytes: Vec<u8> =
                (0..200).map(|_| alphabet[random.usize(..alphabet.len())]).collect();
            let ranges: [_; CELLS] =
                std::array::from_fn(|at| 16 + 2 * at..17 + 2 * at + random.usize(..20));
            ranges.iter().enumerate().for_each(|(at, cell)| cells.set(at, &bytes, cell.clone()));
            for (value, cell) in loadspec_simd::dispatch!(isa, s => cells.values(s, b'.'))
                .into_iter()
                .zip(ranges)
                .filter(|(value, _)| !value.is_nan())
            {
                let expected: f64 = std::str::from_utf8(&bytes[cell]).unwrap().parse().unwrap();
                assert_eq!(value.to_bits(), expected.to_bits());
                taken += 1;
            }
        }
        assert!(taken > 60_000);
    }
}
