//! The fast twin of [`super::number::parse`], for the plain decimals that loggers write.
//!
//! The last 16 bytes of many cells are gathered as words. The arithmetic on them has no branch,
//! so the compiler spreads it over vector lanes.

use std::ops::Range;

use loadspec_simd::{LANES, Simd};

use super::scan::Borders;

const ONES: u64 = u64::MAX / 255;
const ZEROS: u64 = ONES * b'0' as u64;
/// Cells converted at a time.
pub(super) const CELLS: usize = 64;
/// Fifteen digits are exact in an `f64`, so that one division rounds correctly.
const MAX_LEN: u64 = 15;

#[repr(align(64))]
pub(super) struct Cells {
    /// The last two words of each cell, or where no cell is long, only the last.
    tails: [[u8; 8]; 2 * CELLS],
    lens: [u64; CELLS],
    /// The digits in two words, those of their divisor, and the bits of the sign.
    parts: [[u64; CELLS]; 4],
    /// Unless they are, all cells have one to eight bytes.
    are_long: bool,
}

impl Cells {
    pub fn new() -> Self {
        Self { tails: [[0; 8]; _], lens: [0; _], parts: [[0; _]; _], are_long: true }
    }

    /// Takes the cell `bytes[cell]`, which must have 16 bytes before its end.
    #[inline(always)]
    pub fn set(&mut self, at: usize, bytes: &[u8], cell: Range<usize>) {
        self.tails[2 * at..][..2]
            .as_flattened_mut()
            .copy_from_slice(&bytes[cell.end - 16..cell.end]);
        (self.lens[at], self.are_long) = ((cell.end - cell.start) as u64, true);
    }

    /// Does [`Self::set`] for some `rows` of a column, with the bounds checked in bulk. The last
    /// of them fills any cells that are left.
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn set_all(
        &mut self,
        bytes: &[u8],
        Borders { ends, stride, trim }: Borders,
        rows: Range<usize>,
    ) {
        let mut pair = ends[rows.start * stride..(rows.end - 1) * stride + 2].as_ptr();
        let mut take = |len: &mut u64| {
            // SAFETY: the slice above holds a pair for each row, and any bytes make an integer.
            let [before, end] = unsafe { pair.cast::<[u32; 2]>().read() };
            (*len, pair) = (u64::from(end) << 32 | u64::from(before), pair.wrapping_add(stride));
        };
        match rows.len() {
            CELLS => self.lens.iter_mut().for_each(take),
            fewer => {
                self.lens[..fewer].iter_mut().for_each(&mut take);
                let last = self.lens[fewer - 1];
                self.lens[fewer..].fill(last);
            }
        }
        let (mut starts, room) = ([0; CELLS], bytes[16..].len().min(u32::MAX as usize) as u32);
        for (len, start) in self.lens.iter_mut().zip(&mut starts) {
            let end = (*len >> 32).wrapping_sub(trim as u64);
            *start = (end as u32).wrapping_sub(16).min(room);
            *len = end.wrapping_sub(u64::from(*len as u32) + 1);
        }
        self.are_long = self.lens.iter().fold(0, |any, len| any | len.wrapping_sub(1)) >= 8;
        // SAFETY: no start exceeds `room`, after which `bytes` has 16 more.
        let tail =
            |start: u32| unsafe { &*bytes.as_ptr().add(start as usize).cast::<[[u8; 8]; 2]>() };
        // Unless they were hidden, the compiler would take each start out of its vector.
        let starts = std::hint::black_box(&starts);
        if self.are_long {
            self.tails
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(starts)
                .for_each(|(own, &start)| *own = *tail(start));
        } else {
            self.tails.iter_mut().zip(starts).for_each(|(own, &start)| *own = tail(start)[1]);
        }
    }

    /// Each cell's value less `origin`, or NaN unless it is up to 15 digits, at most seven of them
    /// after `mark`.
    #[inline(always)]
    pub fn values<S: Simd>(&mut self, s: S, mark: u8, origin: f64, out: &mut [f64; CELLS]) {
        match self.are_long {
            true => self.convert::<S, true>(s, mark, origin, out),
            false => self.convert::<S, false>(s, mark, origin, out),
        }
    }

    #[inline(always)]
    fn convert<S: Simd, const LONG: bool>(
        &mut self,
        s: S,
        mark: u8,
        origin: f64,
        out: &mut [f64; CELLS],
    ) {
        let [earlier, last, scale, sign] = &mut self.parts;
        // Two loops, since the CPU cannot overlap the turns of one long one.
        for at in 0..CELLS {
            let word = |at: usize| u64::from_le_bytes(self.tails[at]);
            let words = if LONG { (word(2 * at), word(2 * at + 1)) } else { (0, word(at)) };
            [earlier[at], last[at], scale[at], sign[at]] =
                split::<LONG>(words, self.lens[at], mark);
        }
        let [earlier, last, scale, sign] = self.parts.each_ref().map(|part| part.as_chunks().0);
        for (at, out) in out.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let mut whole = s.join_digits(&last[at]);
            if LONG {
                whole = s.mul_add(s.join_digits(&earlier[at]), s.splat(1e8), whole);
            }
            let scale = s.mul(s.join_digits(&scale[at]), s.load(&sign[at].map(f64::from_bits)));
            *out = s.lanes(s.sub(s.div(whole, scale), s.splat(origin)));
        }
    }
}

/// The [`Cells::parts`] of a cell, with NaN as the sign of what is no plain decimal.
#[inline(always)]
fn split<const LONG: bool>((earlier, last): (u64, u64), len: u64, mark: u8) -> [u64; 4] {
    let bits = len.wrapping_mul(8);
    let opening = if LONG && len > 8 { earlier } else { last } >> (bits.wrapping_neg() % 64);
    let is_negative = opening as u8 == b'-';
    let bits = if is_negative { bits.wrapping_sub(8) } else { bits };
    // The bytes before the cell become zeros.
    let outside = if bits < 64 { u64::MAX >> bits } else { 0 };
    let last = (last ^ ZEROS) & !outside;
    let earlier = if LONG && bits > 64 {
        (earlier ^ ZEROS) & u64::MAX << (bits.wrapping_neg() % 64)
    } else {
        0
    };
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
    let first = if LONG && bits > 64 { 0 } else { outside.wrapping_add(1) };
    let misplaced = marks & (marks.wrapping_sub(1) | 1 << 56 | first);
    let fits = if LONG { bits.wrapping_sub(8) < 8 * MAX_LEN } else { bits != 0 };
    // Read as digits, the mark's one is the power of ten to divide by.
    let scale = if marks == 0 { 1 << 56 } else { marks };
    let sign = if is_negative { -1.0 } else { 1.0 };
    let is_plain = (over_nine | misplaced == 0) & fits;
    [earlier, last, scale, if is_plain { sign } else { f64::NAN }.to_bits()]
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
            let longest = [8, 20][random.usize(..2)];
            let ranges: [_; CELLS] =
                std::array::from_fn(|at| 16 + 2 * at..17 + 2 * at + random.usize(..longest));
            let ends = ranges.clone().map(|cell| [cell.start as u32 - 1, cell.end as u32 + 1]);
            if random.bool() {
                let borders = Borders { ends: ends.as_flattened(), stride: 2, trim: 1 };
                cells.set_all(&bytes, borders, 0..CELLS);
            } else {
                ranges
                    .iter()
                    .enumerate()
                    .for_each(|(at, cell)| cells.set(at, &bytes, cell.clone()));
            }
            let mut values = [0.0; CELLS];
            loadspec_simd::dispatch!(isa, s => cells.values(s, b'.', 0.0, &mut values));
            for (value, cell) in values.into_iter().zip(ranges).filter(|(value, _)| !value.is_nan())
            {
                let expected: f64 = std::str::from_utf8(&bytes[cell]).unwrap().parse().unwrap();
                assert_eq!(value.to_bits(), expected.to_bits());
                taken += 1;
            }
        }
        assert!(taken > 60_000);
    }
}
