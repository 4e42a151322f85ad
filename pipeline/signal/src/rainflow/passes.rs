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
//! Comparing, choosing and moving are loops of their own. Where the CPU is kept from speculating
//! past stores, as in most clouds, each word's comparisons would otherwise wait for the word before.

use super::Stack;
use crate::BLOCK;
use loadspec_simd::{Isa, LANES, Simd, dispatch, window, window_mut};

const WORD: usize = 64;
const EVEN: u64 = 0x5555_5555_5555_5555;
/// Room for whole words to be read, and whole vectors written, past the end of a block.
const ROOM: usize = BLOCK + 2 * WORD;
/// With fewer points than this, the stack is as quick as a pass.
const FEW: usize = 24;

/// One bit for each position of a block.
type Bits = [[u8; LANES]; BLOCK / WORD];

/// The buffers of the vector passes.
#[derive(Debug)]
pub struct Passes {
    isa: Isa,
    points: Vec<f64>,
    spare: Vec<f64>,
    ends: Vec<f64>,
    bits: [Bits; 2],
}

impl Passes {
    pub fn new(isa: Isa) -> Self {
        let [points, spare, ends] = std::array::from_fn(|_| vec![0.0; ROOM]);
        Self { isa, points, spare, ends, bits: [[[0; LANES]; _]; 2] }
    }

    /// Does what pushing each sample on `stack` would, and returns the two ends of each closed
    /// cycle, in no set order. Takes at most [`BLOCK`] samples, none of them NaN.
    pub fn count(&mut self, samples: &[f64], stack: &mut Stack) -> &[[f64; 2]] {
        assert!(samples.len() <= BLOCK);
        let (left, mut ends, is_residue) = dispatch!(self.isa, s => self.reduce(s, samples));
        let (mut points, mut kept_in_a_row) = (self.points[..left].iter(), 0);
        // Once three points of a residue lie on top, none of its later ones can close a cycle.
        while !(is_residue && kept_in_a_row == 3)
            && let Some(&load) = points.next()
        {
            let before = stack.residue().len();
            stack.push(load.into(), |b, c| {
                // One sample can close any number of cycles from earlier blocks.
                if self.ends.len() < ends + 2 {
                    self.ends.resize(2 * ends, 0.0);
                }
                self.ends[ends..ends + 2].copy_from_slice(&[b.load, c.load]);
                ends += 2;
            });
            kept_in_a_row = if stack.residue().len() > before { kept_in_a_row + 1 } else { 0 };
        }
        stack.extend_open(points.map(|&load| load.into()));
        self.ends[..ends].as_chunks().0
    }

    /// Returns the numbers of points left and of cycle ends found, and whether those points are
    /// known to hold no closed pair.
    #[inline(always)]
    fn reduce<S: Simd>(&mut self, s: S, samples: &[f64]) -> (usize, usize, bool) {
        let Self { points, spare, ends, bits, .. } = self;
        let (mut left, mut found) = (reversals(s, samples, bits, points), 0);
        while left >= FEW {
            let removed = close_pairs(s, points, left, bits, spare, &mut ends[found..]);
            if removed == 0 {
                return (left, found, true);
            }
            std::mem::swap(points, spare);
            (left, found) = (left - removed, found + removed);
            // A ring-down and a swell lose one pair a pass; stopping here keeps the time linear.
            if removed * 16 < left {
                break;
            }
        }
        (left, found, false)
    }
}

/// For whole words of positions, whether the value `STEP` further on is higher, and whether lower.
#[inline(always)]
fn slopes<S: Simd, const STEP: usize>(
    s: S,
    values: &[f64],
    up: &mut [[u8; LANES]],
    down: &mut [[u8; LANES]],
) {
    let (here, next) = (values.as_chunks::<WORD>().0, values[STEP..].as_chunks::<WORD>().0);
    for ((here, next), (up, down)) in here.iter().zip(next).zip(up.iter_mut().zip(down)) {
        for at in 0..WORD / LANES {
            let (here, next) = (s.load(window(here, at * LANES)), s.load(window(next, at * LANES)));
            (up[at], down[at]) = (s.less(here, next), s.less(next, here));
        }
    }
}

/// Copies those of 64 values whose bit is set to `out`, and returns their number.
#[inline(always)]
fn keep<S: Simd>(s: S, values: &[f64], masks: [u8; LANES], out: &mut [f64]) -> usize {
    let (values, out, mut kept) = (&values[..WORD], &mut out[..WORD], 0);
    for (at, mask) in masks.into_iter().enumerate() {
        s.compress(s.load(window(values, at * LANES)), mask, window_mut(out, kept));
        kept += mask.count_ones() as usize;
    }
    kept
}

/// Writes the first sample, each turning point and the last sample to `out`.
#[inline(always)]
fn reversals<S: Simd>(s: S, samples: &[f64], [up, down]: &mut [Bits; 2], out: &mut [f64]) -> usize {
    let Some(&last) = samples.last() else { return 0 };
    let Some(&second) = samples.iter().find(|&&sample| sample != samples[0]) else {
        out[0] = last;
        return 1;
    };
    // The last word ends flat.
    let (whole, mut tail) = ((samples.len() - 1) / WORD, [last; WORD + 1]);
    tail[..samples.len() - whole * WORD].copy_from_slice(&samples[whole * WORD..]);
    slopes::<S, 1>(s, samples, &mut up[..whole], down);
    slopes::<S, 1>(s, &tail, &mut up[whole..], &mut down[whole..]);

    // Pretending that the slope before it went the other way keeps the first sample.
    let mut was_rising = second < samples[0];
    for (turns, down) in up[..=whole].iter_mut().zip(&*down) {
        let (up, down) = (u64::from_le_bytes(*turns), u64::from_le_bytes(*down));
        // A flat step keeps the direction before it. That is an adder's carry chain, in which
        // a rise generates a carry and a flat step passes it on.
        let (total, carry) = (!down).carrying_add(up, was_rising);
        let rising_before = total ^ !down ^ up;
        was_rising = carry;
        *turns = ((up & !rising_before) | (down & rising_before)).to_le_bytes();
    }
    let mut kept = 0;
    for (values, &turns) in samples.as_chunks::<WORD>().0.iter().zip(&up[..whole]) {
        if turns != [0; LANES] {
            kept += keep(s, values, turns, &mut out[kept..]);
        }
    }
    kept += keep(s, &tail, up[whole], &mut out[kept..]);
    out[kept] = last;
    kept + 1
}

/// One pass over `len` alternating `points`. Closed pairs go to `ends`, and their number of points
/// is returned. If there are any, the other points go to `rest`.
#[inline(always)]
fn close_pairs<S: Simd>(
    s: S,
    points: &[f64],
    len: usize,
    [up, down]: &mut [Bits; 2],
    rest: &mut [f64],
    ends: &mut [f64],
) -> usize {
    // The first point never closes, so bit j stands for points[j + 1].
    let (words, values) = ((len - 1).div_ceil(WORD), &points[1..]);
    slopes::<S, 2>(s, values, &mut up[..words], down);
    let peaks = if points[1] > points[0] { EVEN } else { !EVEN };
    let mut narrows_before = u64::from(match points[1] > points[0] {
        true => points[2] >= points[0],
        false => points[2] <= points[0],
    });
    let (mut taken_before, mut any) = (0, 0);
    for (word, (gone, down)) in up[..words].iter_mut().zip(&*down).enumerate() {
        let (up, down) = (u64::from_le_bytes(*gone), u64::from_le_bytes(*down));
        // Whether the next point of the same kind reaches at least as far, or at most as far.
        let widens = !((peaks & down) | (!peaks & up));
        let narrows = !((peaks & up) | (!peaks & down));
        let candidates = low_bits(len.saturating_sub(word * WORD + 3)) & !taken_before;
        let taken = every_other((narrows << 1 | narrows_before) & widens & candidates);
        *gone = (taken | taken << 1 | taken_before).to_le_bytes();
        narrows_before = narrows >> (WORD - 1);
        taken_before = taken >> (WORD - 1);
        any |= taken;
    }
    if any == 0 {
        return 0;
    }
    rest[0] = points[0];
    let (mut kept, mut removed) = (1, 0);
    for (values, &gone) in values.as_chunks::<WORD>().0.iter().zip(&up[..words]) {
        let (rest, ends) = (&mut rest[kept..][..WORD], &mut ends[removed..][..WORD]);
        let mut moved = 0;
        for (at, mask) in gone.into_iter().enumerate() {
            let vector = s.load(window(values, at * LANES));
            s.compress(vector, mask, window_mut(ends, moved));
            s.compress(vector, !mask, window_mut(rest, at * LANES - moved));
            moved += mask.count_ones() as usize;
        }
        (kept, removed) = (kept + WORD - moved, removed + moved);
    }
    removed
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
