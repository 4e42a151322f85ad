//! The end of a log: its last sample, the cycles between stretches, and the residue.

use std::collections::BTreeMap;

use super::cycles::Origin;
use super::{ChannelCount, Counter, Kernels, Scratch, SegmentCount, Stretch};
use crate::miner::{Basis, Measure, MinerSum};
use crate::rainflow::{Point, Stack};
use crate::{BLOCK, CountError};

impl Counter<'_> {
    pub fn finish(mut self, scratch: &mut Scratch) -> Result<ChannelCount, CountError> {
        let kernels = &mut scratch.kernels;
        let (clock, held) = (self.clock, self.held.ok_or(CountError::NoSamples)?);
        self.release(held, self.last_weight.or(clock.map(|clock| clock.typical())), kernels)?;

        let (spans, stacks): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.stretches).into_iter().unzip();
        let stretches: Vec<Stretch> =
            spans.iter().map(|span| span.stretch(clock.as_ref())).collect();
        let residue = self.join(stacks, &stretches, kernels)?;

        let (rule, isolate) = (self.rules.residue, self.rules.isolate);
        let mut cycles = Attributed::new(&mut self, &stretches, Origin::Residue, kernels);
        for points in residue.chunk_by(|a, b| !isolate || a.tag == b.tag) {
            rule.cycles(points, |a, b| cycles.add(a, b));
        }
        cycles.finish()?;

        self.share_bins()?;
        let segments: Vec<SegmentCount> = (self.tallies.iter())
            .map(|(&segment, tally)| tally.result(self.rules, segment, clock.as_ref()))
            .collect();
        let largest_cycle_share = self
            .rules
            .exponents
            .iter()
            .copied()
            .reduce(f64::max)
            .and_then(|p| largest_cycle_share(&segments, p));
        let (trace, suspects) = (self.trace.slices(clock.as_ref()), self.watch.finish());
        Ok(ChannelCount { segments, stretches, residue, trace, suspects, largest_cycle_share })
    }

    /// Counts the stretches' residues joined in order, and returns what stays open.
    fn join(
        &mut self,
        stacks: Vec<Stack>,
        stretches: &[Stretch],
        kernels: &mut Kernels,
    ) -> Result<Vec<Point<u32>>, CountError> {
        let points = stacks.into_iter().zip(0..).flat_map(|(stack, tag)| {
            stack.into_residue().into_iter().map(move |point| Point { load: point.load + 0.0, tag })
        });
        if self.rules.isolate {
            return Ok(points.collect());
        }
        let mut joined = Stack::default();
        let mut cycles = Attributed::new(self, stretches, Origin::Closed, kernels);
        points.for_each(|point| joined.push(point, |a, b| cycles.add(a, b)));
        cycles.finish()?;
        Ok(joined.into_residue())
    }

    /// Puts all segments on the bins of the whole log, so that their rows add up to it.
    fn share_bins(&mut self) -> Result<(), CountError> {
        let mut tallies = self.tallies.values();
        let Some(first) = tallies.next() else { return Ok(()) };
        let (mut levels, mut cycles) = (first.dwell.axis(), first.cycles.axes());
        for tally in tallies {
            levels = levels.joined(&tally.dwell.axis())?;
            for (axis, own) in cycles.iter_mut().zip(tally.cycles.axes()) {
                *axis = axis.joined(&own)?;
            }
        }
        self.tallies.values_mut().try_for_each(|tally| {
            tally.dwell.widen(levels);
            tally.cycles.widen(cycles)
        })
    }
}

/// Two half cycles make up the largest cycle as well as one whole does.
fn largest_cycle_share(segments: &[SegmentCount], exponent: f64) -> Option<f64> {
    let (mut all, mut largest) = (MinerSum::new(exponent), MinerSum::new(exponent));
    let sums = segments.iter().flat_map(|segment| &segment.damage);
    sums.filter(|damage| damage.measure == Measure::plain(Basis::Range, exponent))
        .for_each(|damage| all.merge(&damage.sum));
    let mut bins: Vec<_> =
        segments.iter().flat_map(|segment| segment.spectrum.iter().rev().take(2)).collect();
    bins.sort_by(|a, b| b.mean.total_cmp(&a.mean));
    bins.iter().for_each(|bin| largest.add(bin.mean, bin.cycles.min(1.0 - largest.weight())));
    largest.share_of(&all).map(|share| share.min(1.0))
}

/// Hands cycles, in batches, to the segment of their dominant end.
struct Attributed<'a, 'r> {
    counter: &'a mut Counter<'r>,
    stretches: &'a [Stretch],
    origin: Origin,
    kernels: &'a mut Kernels,
    batches: BTreeMap<u32, Vec<[f64; 2]>>,
    waiting: usize,
    outcome: Result<(), CountError>,
}

impl<'a, 'r> Attributed<'a, 'r> {
    fn new(
        counter: &'a mut Counter<'r>,
        stretches: &'a [Stretch],
        origin: Origin,
        kernels: &'a mut Kernels,
    ) -> Self {
        let batches = BTreeMap::new();
        Self { counter, stretches, origin, kernels, batches, waiting: 0, outcome: Ok(()) }
    }

    fn add(&mut self, a: Point<u32>, b: Point<u32>) {
        // The second copy of a repeated residue starts again at earlier stretches.
        let (a, b) = if a.tag <= b.tag { (a, b) } else { (b, a) };
        let segment = self.stretches[a.dominant(b).tag as usize].segment;
        self.batches.entry(segment).or_default().push([a.load, b.load]);
        self.waiting += 1;
        if self.waiting == BLOCK {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let rules = self.counter.rules;
        for (&segment, ends) in &mut self.batches {
            if self.outcome.is_ok() {
                let cycles = &mut self.counter.tally(segment).cycles;
                self.outcome = cycles.add(rules, ends, self.origin, self.kernels);
            }
            ends.clear();
        }
        self.waiting = 0;
    }

    fn finish(mut self) -> Result<(), CountError> {
        self.flush();
        self.outcome
    }
}
