use std::collections::BTreeMap;

use super::clock::Weights;
use super::cycles::Origin;
use super::dwell::Lasting;
use super::samples::Block;
use super::tally::Tally;
use super::trace::{Span, Trace};
use super::watch::Watch;
use super::{Clock, Kernels, Rules, Samples, Scratch};
use crate::rainflow::Stack;
use crate::{BLOCK, CountError};

/// Each stretch keeps its residue until the log ends, so their number bounds the memory.
const MAX_STRETCHES: usize = 1_000_000;

/// Counts one channel over consecutive rows of a log.
#[derive(Debug, Clone)]
pub struct Counter<'r> {
    pub(super) rules: &'r Rules,
    pub(super) clock: Option<Clock>,
    pub(super) tallies: BTreeMap<u32, Tally>,
    pub(super) stretches: Vec<(Span, Stack)>,
    pub(super) trace: Trace,
    pub(super) watch: Watch,
    pub(super) held: Option<Held>,
    /// The weight of the sample before the held one.
    pub(super) last_weight: Option<f64>,
    rows: u64,
    has_stamps: bool,
    is_watching: bool,
}

/// The latest sample. How long it lasts is known only from the next one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Held {
    load: f64,
    stamp: f64,
    speed_rpm: Option<f64>,
    road_speed: Option<f64>,
    segment: u32,
}

impl<'r> Counter<'r> {
    /// Without a `clock`, cycles and levels are counted but durations are unknown.
    pub fn new(rules: &'r Rules, clock: Option<Clock>) -> Self {
        Self {
            rules,
            clock,
            tallies: BTreeMap::new(),
            stretches: Vec::new(),
            trace: Trace::new(),
            watch: Watch::new(),
            held: None,
            last_weight: None,
            rows: 0,
            has_stamps: false,
            is_watching: true,
        }
    }

    /// Says that the count is to be appended to one of this many rows, which saves it some work.
    pub fn follow(&mut self, rows: u64) {
        self.trace.follow(rows);
    }

    /// Without the look-out for bad sensors, so that a benchmark can tell its cost.
    pub fn unwatched(self) -> Self {
        Self { is_watching: false, ..self }
    }

    /// The rows taken so far, missing ones included.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// Takes the next rows. Every call must bring the same columns.
    pub fn push(&mut self, samples: &Samples, scratch: &mut Scratch) -> Result<(), CountError> {
        self.has_stamps = samples.time.is_some();
        let len = samples.load.len();
        for start in (0..len).step_by(BLOCK) {
            self.push_block(samples.slice(start..len.min(start + BLOCK)), scratch)?;
        }
        Ok(())
    }

    /// Passes over rows that are neither counted nor missing.
    pub fn skip(&mut self, rows: usize) {
        self.rows += rows as u64;
    }

    /// Takes the counter of the rows that follow.
    pub fn append(&mut self, later: Self, scratch: &mut Scratch) -> Result<(), CountError> {
        if self.rows == 0 {
            *self = later;
            return Ok(());
        }
        self.has_stamps |= later.has_stamps;
        let (rows, ticks) = (self.rows, if self.has_stamps { 0.0 } else { self.rows as f64 });
        self.rows += later.rows;
        for (segment, tally) in later.tallies {
            match self.tallies.get_mut(&segment) {
                Some(own) => own.merge(&tally)?,
                None => drop(self.tallies.insert(segment, tally)),
            }
        }
        let (Some(held), Some((first, _))) = (later.held, later.stretches.first()) else {
            return Ok(());
        };
        self.step_to(first.first_stamp() + ticks, &mut scratch.kernels)?;
        self.held = Some(Held { stamp: held.stamp + ticks, ..held });
        self.last_weight = later.last_weight.or(self.last_weight);
        self.trace.append(later.trace, rows, ticks);
        self.watch.append(later.watch, rows);
        for (mut span, residue) in later.stretches {
            span.shift(rows, ticks);
            for points in residue.residue().chunks(BLOCK) {
                let loads: Vec<f64> = points.iter().map(|point| point.load).collect();
                self.count_cycles(span, &loads, &mut scratch.passes, &mut scratch.kernels)?;
            }
        }
        Ok(())
    }

    fn push_block(&mut self, samples: Samples, scratch: &mut Scratch) -> Result<(), CountError> {
        let Scratch { valid, weights, passes, kernels } = scratch;
        let block = valid.block(kernels.isa, samples, self.rows)?;
        self.rows += samples.load.len() as u64;
        for run in samples.runs() {
            let tally = (self.tallies.entry(samples.segment_at(run.start)))
                .or_insert_with(|| Tally::new(self.rules, &samples));
            if block.rows.is_some() {
                tally.missing +=
                    samples.load[run].iter().filter(|load| load.is_nan()).count() as u64;
            }
        }
        if block.len() > 0 {
            self.trace.add(kernels.isa, &block);
            if self.is_watching {
                self.watch.add(kernels.isa, &block);
            }
        }
        for run in block.samples.runs() {
            let run = block.slice(kernels.isa, run);
            let span = Span::of(&run);
            self.tally(span.segment).add_moments(&run);
            self.count_cycles(span, run.samples.load, passes, kernels)?;
            self.count_levels(&run, weights, kernels)?;
        }
        Ok(())
    }

    pub(super) fn tally(&mut self, segment: u32) -> &mut Tally {
        self.tallies.get_mut(&segment).expect("each segment gets its tally with its first row")
    }

    fn count_cycles(
        &mut self,
        span: Span,
        loads: &[f64],
        passes: &mut crate::rainflow::Passes,
        kernels: &mut Kernels,
    ) -> Result<(), CountError> {
        if self.stretches.last().is_none_or(|(open, _)| open.segment != span.segment) {
            if self.stretches.len() == MAX_STRETCHES {
                return Err(CountError::TooManyStretches { limit: MAX_STRETCHES });
            }
            self.stretches.push((span, Stack::default()));
        }
        let last = self.stretches.len() - 1;
        let (open, stack) = &mut self.stretches[last];
        open.extend(&span);
        let (rules, ends) = (self.rules, passes.count(loads, stack));
        self.tally(span.segment).cycles.add(rules, ends, Origin::Closed, kernels)
    }

    fn count_levels(
        &mut self,
        run: &Block,
        weights: &mut Weights,
        kernels: &mut Kernels,
    ) -> Result<(), CountError> {
        self.step_to(run.stamp(0), kernels)?;
        let (samples, last) = (run.samples, run.len() - 1);
        let segment = samples.segment_at(0);
        self.held = Some(Held {
            load: samples.load[last],
            stamp: run.stamp(last),
            speed_rpm: samples.speed_rpm.map(|speeds| speeds[last]),
            road_speed: samples.road_speed.map(|speeds| speeds[last]),
            segment,
        });
        if last == 0 {
            return Ok(());
        }
        let clock = self.clock;
        let dwell = &mut self.tally(segment).dwell;
        let varies = samples.time.or(run.rows).or(samples.speed_rpm).or(samples.road_speed);
        let (lasting, last_weight) = match clock {
            None => (Lasting::Unknown, None),
            Some(clock) if varies.is_none() && clock.accepts(1.0) => {
                (Lasting::OneTickEach, Some(1.0))
            }
            Some(clock) => {
                let (each, total) = weights.of(kernels.isa, &clock, run, &mut dwell.breaks);
                (Lasting::Each(each, total), each.last().copied())
            }
        };
        dwell.add(&samples.slice(0..last), (run.survey.min, run.survey.max), lasting, kernels)?;
        self.last_weight = last_weight;
        Ok(())
    }

    /// Settles the held sample, now that the next one is known to come at `stamp`.
    fn step_to(&mut self, stamp: f64, kernels: &mut Kernels) -> Result<(), CountError> {
        let Some(held) = self.held else { return Ok(()) };
        self.last_weight = (self.clock).map(|clock| {
            clock.weigh(stamp - held.stamp, &mut self.tally(held.segment).dwell.breaks)
        });
        self.release(held, self.last_weight, kernels)
    }

    pub(super) fn release(
        &mut self,
        held: Held,
        weight: Option<f64>,
        kernels: &mut Kernels,
    ) -> Result<(), CountError> {
        let sample = Samples {
            load: &[held.load],
            speed_rpm: held.speed_rpm.as_ref().map(std::slice::from_ref),
            road_speed: held.road_speed.as_ref().map(std::slice::from_ref),
            ..Samples::default()
        };
        let lasting = match weight {
            None => Lasting::Unknown,
            Some(1.0) if held.speed_rpm.or(held.road_speed).is_none() => Lasting::OneTickEach,
            Some(total) => Lasting::Each(weight.as_slice(), total),
        };
        self.tally(held.segment).dwell.add(&sample, (held.load, held.load), lasting, kernels)
    }
}
