//! Rainflow without a branch per reversal.
//!
//! The order in which closed pairs are removed does not change the cycles. So a pass tests every
//! position at once, takes closed pairs that do not overlap, and keeps the rest for the next pass:
//!
//! ```text
//! while a pass removes enough:
//!     closed[j] = points[j], points[j + 1] lie within points[j - 1], points[j + 2]
//!     take every other j of each run of closed
//!     move those pairs to the cycles
//! push what is left through the stack
//! ```
//!
//! Comparisons yield one bit a position, and the choices are made on words of 64 such bits.

use super::Stack;
use crate::BLOCK;
use loadspec_simd::{Isa, LANES, Simd, dispatch, window, window_mut};

const WORD: usize = 64;
const EVEN: u64 = 0x5555_5555_5555_5555;
/// Room for whole words to be read, and whole vectors written, past the end of a block.
const ROOM: usize = BLOCK + 2 * WORD;
/// With fewer points than this, the stack is as quick as a pass.
const FEW: usize = 24;

/// The buffers of the vector passes.
#[derive(Debug)]
pub struct Passes {
    isa: Isa,
    points: Vec<f64>,
    spare: Vec<f64>,
    ends: Vec<f64>,
}

impl Passes {
    pub fn new(isa: Isa) -> Self {
        Self { isa, points: vec![0.0; ROOM], spare: vec![0.0; ROOM], ends: vec![0.0; ROOM] }
    }

    /// Does what pushing each sample on `stack` would, and returns the two ends of each closed
    /// cycle, in no set order. Takes at most [`BLOCK`] samples, none of them NaN.
    pub fn count(&mut self, samples: &[f64], stack: &mut Stack) -> &[[f64; 2]] {
        assert!(samples.len() <= BLOCK);
        let (left, mut ends) = dispatch!(self.isa, s => self.reduce(s, samples));
        for &load in &self.points[..left] {
            stack.push(load.into(), |b, c| {
                // One sample can close any number of cycles from earlier blocks.
                if self.ends.len() < ends + 2 {
                    self.ends.resize(2 * ends, 0.0);
                }
                self.ends[ends..ends + 2].copy_from_slice(&[b.load, c.load]);
                ends += 2;
            });
        }
        self.ends[..ends].as_chunks().0
    }

    /// Returns the numbers of points left and of cycle ends found.
    #[inline(always)]
    fn reduce<S: Simd>(&mut self, s: S, samples: &[f64]) -> (usize, usize) {
        let mut left = reversals(s, samples, &mut self.points);
        let mut ends = 0;
        while left >= FEW {
            let kept = close_pairs(s, &self.points, left, &mut self.spare, &mut self.ends[ends..]);
            std::mem::swap(&mut self.points, &mut self.spare);
            let removed = left - kept;
            ends += removed;
            left = kept;
            // A ring-down loses one pair a pass; stopping here keeps the time linear.
            if removed * 16 < kept {
                break;
            }
        }
        (left, ends)
    }
}

/// For 64 positions, whether the value `STEP` further on is higher, and whether it is lower.
#[inline(always)]
fn slopes<S: Simd, const STEP: usize>(s: S, values: &[f64]) -> (u64, u64) {
    let values = &values[..WORD + STEP];
    let (mut up, mut down) = (0, 0);
    for at in (0..WORD / LANES).rev() {
        let here = s.load(window(values, at * LANES));
        let next = s.load(window(values, at * LANES + STEP));
        up = s.push_bits(up, s.less(here, next));
        down = s.push_bits(down, s.less(next, here));
    }
    (up, down)
}

/// Copies those of 64 values whose bit is set to `out`, and returns their number.
#[inline(always)]
fn keep<S: Simd>(s: S, values: &[f64], bits: u64, out: &mut [f64]) -> usize {
    let (values, out) = (&values[..WORD], &mut out[..WORD]);
    let mut kept = 0;
    // All loads come first, so that none waits for the address of a store.
    let mut vectors = [s.splat(0.0); WORD / LANES];
    for (at, vector) in vectors.iter_mut().enumerate() {
        *vector = s.load(window(values, at * LANES));
    }
    for (vector, mask) in vectors.into_iter().zip(bits.to_le_bytes()) {
        s.compress(vector, mask, window_mut(out, kept));
        kept += mask.count_ones() as usize;
    }
    kept
}

/// Writes the first sample, each turning point and the last sample to `out`.
#[inline(always)]
fn reversals<S: Simd>(s: S, samples: &[f64], out: &mut [f64]) -> usize {
    let Some(&last) = samples.last() else { return 0 };
    let Some(start) = samples.windows(2).position(|pair| pair[0] != pair[1]) else {
        out[0] = last;
        return 1;
    };
    // Pretending that the slope before it went the other way keeps the first sample.
    let mut was_rising = samples[start] > samples[start + 1];
    let mut tail = [last; WORD + 1];
    let mut kept = 0;
    for at in (start..samples.len() - 1).step_by(WORD) {
        let mut values = &samples[at..];
        if values.len() <= WORD {
            tail[..values.len()].copy_from_slice(values);
            values = &tail;
        }
        let (up, down) = slopes::<S, 1>(s, values);
        // A flat step keeps the direction before it. That is an adder's carry chain, in which
        // a rise generates a carry and a flat step passes it on.
        let total = u128::from(!down) + u128::from(up) + u128::from(was_rising);
        let rising_before = total as u64 ^ !down ^ up;
        was_rising = total >> WORD == 1;
        let turns = (up & !rising_before) | (down & rising_before);
        if turns != 0 {
            kept += keep(s, values, turns, &mut out[kept..]);
        }
    }
    out[kept] = last;
    kept + 1
}

/// One pass over `len` alternating `points`. Closed pairs go to `ends` and the others to `rest`,
/// whose number is returned.
#[inline(always)]
fn close_pairs<S: Simd>(
    s: S,
    points: &[f64],
    len: usize,
    rest: &mut [f64],
    ends: &mut [f64],
) -> usize {
    // Bit j of a word stands for points[at + j]. The first point never closes, so words start at 1.
    let peaks = if points[1] > points[0] { EVEN } else { !EVEN };
    rest[0] = points[0];
    let (mut kept, mut removed) = (1, 0);
    let mut narrows_before = u64::from(match points[1] > points[0] {
        true => points[2] >= points[0],
        false => points[2] <= points[0],
    });
    let mut taken_before = 0;
    for at in (1..len).step_by(WORD) {
        let values = &points[at..];
        let (up, down) = slopes::<S, 2>(s, values);
        // Whether the next point of the same kind reaches at least as far, or at most as far.
        let widens = !((peaks & down) | (!peaks & up));
        let narrows = !((peaks & up) | (!peaks & down));
        let candidates = low_bits((len - at).saturating_sub(2)) & !taken_before;
        let taken = every_other((narrows << 1 | narrows_before) & widens & candidates);
        let gone = taken | taken << 1 | taken_before;
        narrows_before = narrows >> (WORD - 1);
        taken_before = taken >> (WORD - 1);
        kept += keep(s, values, !gone & low_bits(len - at), &mut rest[kept..]);
        removed += keep(s, values, gone, &mut ends[removed..]);
    }
    kept
}

#[inline(always)]
fn low_bits(count: usize) -> u64 {
    if count >= WORD { u64::MAX } else { (1 << count) - 1 }
}

/// The first, third, fifth... bit of each run of set bits. A constant amplitude is one long run.
#[inline(always)]
fn every_other(bits: u64) -> u64 {
    let even_starts = bits & !(bits << 1) & EVEN;
    // Adding its first bit to a run clears the run.
    let even_runs = bits & !bits.wrapping_add(even_starts);
    (even_runs & EVEN) | (bits & !even_runs & !EVEN)
}
