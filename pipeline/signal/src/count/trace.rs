//! A few hundred min-max slices of a log of unknown length.

use super::samples::Block;
use super::{Clock, Slice, Stretch};
use crate::survey::{extremes, greater, lesser};
use loadspec_simd::{Isa, dispatch};

const MAX_SLICES: u64 = 512;

/// Consecutive valid samples, with times in ticks.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub segment: u32,
    rows: (u64, u64),
    stamps: (f64, f64),
}

impl Span {
    pub fn of(block: &Block) -> Self {
        Self::between(block, 0, block.len() - 1)
    }

    #[inline(always)]
    fn between(block: &Block, first: usize, last: usize) -> Self {
        Self {
            segment: block.samples.segment_at(first),
            rows: (block.row(first), block.row(last)),
            stamps: (block.stamp(first), block.stamp(last)),
        }
    }

    pub fn first_stamp(&self) -> f64 {
        self.stamps.0
    }

    pub fn extend(&mut self, later: &Self) {
        (self.rows.1, self.stamps.1) = (later.rows.1, later.stamps.1);
    }

    /// Moves the span from a part's own numbering to that of its log.
    pub fn shift(&mut self, rows: u64, ticks: f64) {
        self.rows = (self.rows.0 + rows, self.rows.1 + rows);
        self.stamps = (self.stamps.0 + ticks, self.stamps.1 + ticks);
    }

    pub fn stretch(&self, clock: Option<&Clock>) -> Stretch {
        let (first, last) = self.stamps;
        let seconds = clock.map(|clock| (clock.seconds(first), clock.seconds(last)));
        Stretch { segment: self.segment, rows: self.rows, seconds }
    }
}

#[derive(Debug, Clone, Copy)]
struct Piece {
    span: Span,
    samples: u64,
    min: f64,
    max: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Trace {
    /// The most samples in a piece.
    size: u64,
    samples: u64,
    pieces: Vec<Piece>,
}

impl Trace {
    pub fn new() -> Self {
        Self { size: 1, samples: 0, pieces: Vec::new() }
    }

    /// Slices finer than those of the `rows` before would only be joined again.
    pub fn follow(&mut self, rows: u64) {
        if rows >= MAX_SLICES * crate::BLOCK as u64 {
            self.size = crate::BLOCK as u64;
        }
    }

    pub fn add(&mut self, isa: Isa, block: &Block) {
        self.make_room(block.len() as u64);
        let size = self.size.min(block.len() as u64) as usize;
        if size == block.len() {
            let (min, max) = (block.survey.min, block.survey.max);
            return self.push(Piece { span: Span::of(block), samples: size as u64, min, max });
        }
        self.pieces.reserve(block.len().div_ceil(size));
        dispatch!(isa, s => for (loads, start) in block.samples.load.chunks(size).zip((0..).step_by(size)) {
            let (span, (min, max)) = (Span::between(block, start, start + loads.len() - 1), extremes(s, loads));
            self.push(Piece { span, samples: loads.len() as u64, min, max });
        });
    }

    pub fn append(&mut self, later: Self, rows: u64, ticks: f64) {
        self.make_room(later.samples);
        self.pieces.reserve(later.pieces.len());
        for mut piece in later.pieces {
            piece.span.shift(rows, ticks);
            self.push(piece);
        }
    }

    pub fn slices(&self, clock: Option<&Clock>) -> Vec<Slice> {
        let slice = |piece: &Piece| Slice {
            stretch: piece.span.stretch(clock),
            min: piece.min + 0.0,
            max: piece.max + 0.0,
        };
        self.pieces.iter().map(slice).collect()
    }

    fn make_room(&mut self, samples: u64) {
        self.samples += samples;
        let size = self.samples.div_ceil(MAX_SLICES).next_power_of_two();
        if size > self.size {
            self.size = size;
            self.pieces.dedup_by(|later, earlier| earlier.absorbs(later, size));
        }
    }

    #[inline(always)]
    fn push(&mut self, piece: Piece) {
        if !self.pieces.last_mut().is_some_and(|last| last.absorbs(&piece, self.size)) {
            self.pieces.push(piece);
        }
    }
}

impl Piece {
    /// Takes the next piece in, if both together have at most `size` samples.
    #[inline(always)]
    fn absorbs(&mut self, later: &Self, size: u64) -> bool {
        let fits = self.samples + later.samples <= size;
        if fits {
            self.span.extend(&later.span);
            self.samples += later.samples;
            (self.min, self.max) = (lesser(self.min, later.min), greater(self.max, later.max));
        }
        fits
    }
}
