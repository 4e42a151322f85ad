//! One pass over the channels that share their rows.

use std::ops::Range;

use loadspec_ingest::{Batch, Log, Selection};
use loadspec_signal::CountError;
use loadspec_signal::count::{Clock, Counter, Positions, Samples, Scratch, Steps};
use loadspec_store::{ChannelRows, CycleSpool, UNSEGMENTED};

use super::altitude::{Altitude, Flight};
use super::in_order::in_order;
use super::inputs::Inputs;
use super::wiring::{Buffers, Context, Wiring};
use super::{Counted, Engine, warnings};
use crate::error::LogError;
use crate::phases::PHASES;
use crate::recipe::Segments;

/// More channels at a time would push each other's bins out of the cache.
const MAX_GROUP: usize = 8;

pub(super) struct Pass<'a> {
    engine: Engine<'a>,
    selection: Selection<'a>,
    wirings: Vec<Wiring<'a>>,
    flight: Option<Flight>,
    /// Only its warnings and units are filled in.
    notes: Counted,
}

/// The counters of some channels over one part, or why there are none.
type PartResult<'a> = Result<Vec<Counter<'a>>, LogError>;

impl<'a> Pass<'a> {
    /// `members` are channels of the recipe, each with its column.
    pub fn new(
        engine: Engine<'a>,
        log: &'a Log,
        members: &[(usize, usize)],
        whole: bool,
    ) -> Result<Self, LogError> {
        let mut inputs = Inputs::new(engine, log);
        let wire = |&(channel, column): &(usize, usize)| {
            Wiring::new(&engine.recipe.channels[channel], column, &mut inputs)
        };
        let wirings = members.iter().map(wire).collect::<Result<_, _>>()?;
        let altitude = match &engine.recipe.segments {
            Segments::Phases(phases) => Some(Altitude::new(phases, &mut inputs)?),
            _ => None,
        };
        let selection = log.select(&inputs.wanted, &engine.recipe.time, whole)?;
        let flight = altitude
            .map(|altitude| altitude.flight(&selection, &mut inputs.notes.warnings))
            .transpose()?;
        Ok(Self { engine, selection, wirings, flight, notes: inputs.notes })
    }

    pub fn run(mut self, advance: &(dyn Fn(f64) + Sync)) -> Result<Counted, LogError> {
        let mut counted = std::mem::take(&mut self.notes);
        let typical = self.typical_steps()?;
        let (rate, max_gap) = (self.selection.timebase().rate, self.engine.recipe.max_gap_s);
        let clocks: Vec<_> =
            typical.iter().map(|step| step.map(|step| Clock::new(rate, step, max_gap))).collect();
        let mut totals = self.counters(0..self.wirings.len(), &clocks);
        let mut scratch = Scratch::new(self.engine.isa);
        let mut fold = |part: usize, channels: Range<usize>, result: PartResult<'a>| {
            let rows_before = totals[channels.start].rows();
            let counters = result.map_err(|error| match error {
                LogError::Count { channel, error } => {
                    LogError::Count { channel, error: error.after(rows_before) }
                }
                other => other,
            })?;
            advance(self.selection.share(part) * channels.len() as f64 / self.wirings.len() as f64);
            channels.zip(counters).try_for_each(|(channel, counter)| {
                totals[channel].append(counter, &mut scratch).map_err(self.blame(channel))
            })
        };
        let spools = if self.engine.recipe.keep_cycles {
            self.run_in_sequence(&clocks, fold)?.into_iter().map(Some).collect()
        } else {
            let groups = self.groups();
            let task = |at: usize| (at / groups.len(), groups[at % groups.len()].clone());
            let work = |at| self.count_part(task(at).0, task(at).1, &clocks, |_, _| Ok(()));
            let tasks = self.selection.parts() * groups.len();
            in_order(tasks, work, |at, result| fold(task(at).0, task(at).1, result))?;
            self.wirings.iter().map(|_| None).collect::<Vec<_>>()
        };

        for (channel, (counter, cycles)) in totals.into_iter().zip(spools).enumerate() {
            let wiring = &self.wirings[channel];
            let labels = wiring.segment.and_then(|input| self.selection.labels(input));
            let mut rows = ChannelRows {
                channel: wiring.recipe.name.clone(),
                source: wiring.source.clone(),
                unit: wiring.unit.clone(),
                start_time: self.selection.timebase().start_us,
                segments: match (labels, &self.flight) {
                    (Some(labels), _) => labels.names(),
                    (None, Some(_)) => PHASES.map(str::to_owned).to_vec(),
                    (None, None) => vec![UNSEGMENTED.to_owned()],
                },
                count: counter.finish(&mut scratch).map_err(self.blame(channel))?,
                cycles,
                ..ChannelRows::default()
            };
            // Threads number the segments as they meet them, so only their names give an order.
            rows.count.segments.sort_by_key(|segment| &rows.segments[segment.segment as usize]);
            counted.warnings.extend(warnings::about(
                &rows,
                self.selection.timebase(),
                typical[channel],
            ));
            counted.channels.push(rows);
        }
        Ok(counted)
    }

    /// Counts the parts one after the other, which lets the plain stack follow every sample.
    fn run_in_sequence(
        &self,
        clocks: &[Option<Clock>],
        mut fold: impl FnMut(usize, Range<usize>, PartResult<'a>) -> Result<(), LogError>,
    ) -> Result<Vec<CycleSpool>, LogError> {
        let start = |wiring: &Wiring<'a>| {
            (Positions::new(&wiring.recipe.rules), CycleSpool::new(self.engine.scratch))
        };
        let mut followers: Vec<_> = self.wirings.iter().map(start).collect();
        let all = 0..self.wirings.len();
        for part in 0..self.selection.parts() {
            let result = self.count_part(part, all.clone(), clocks, |channel, samples| {
                let (positions, spool) = &mut followers[channel];
                positions.push(samples, &mut spool.cycles);
                Ok(spool.spill()?)
            });
            fold(part, all.clone(), result)?;
        }
        followers.iter_mut().for_each(|(positions, spool)| positions.finish(&mut spool.cycles));
        Ok(followers.into_iter().map(|(_, spool)| spool).collect())
    }

    /// The channels that one task counts together. No result depends on this choice.
    fn groups(&self) -> Vec<Range<usize>> {
        let channels = self.wirings.len();
        let idle = rayon::current_num_threads().div_ceil(self.selection.parts().max(1));
        let size = match self.selection.is_columnar() {
            true => channels.div_ceil(idle).min(MAX_GROUP),
            false => channels.div_ceil(idle).max(MAX_GROUP),
        };
        (0..channels).step_by(size).map(|first| first..channels.min(first + size)).collect()
    }

    fn counters(&self, channels: Range<usize>, clocks: &[Option<Clock>]) -> Vec<Counter<'a>> {
        channels
            .map(|channel| Counter::new(&self.wirings[channel].recipe.rules, clocks[channel]))
            .collect()
    }

    fn count_part(
        &self,
        part: usize,
        channels: Range<usize>,
        clocks: &[Option<Clock>],
        mut also: impl FnMut(usize, &Samples) -> Result<(), LogError>,
    ) -> PartResult<'a> {
        let mut counters = self.counters(channels.clone(), clocks);
        let mut scratch = Scratch::new(self.engine.isa);
        self.read(part, &Vec::from_iter(channels.clone()), |channel, samples| {
            counters[channel - channels.start]
                .push(samples, &mut scratch)
                .map_err(self.blame(channel))?;
            also(channel, samples).map(|()| true)
        })?;
        Ok(counters)
    }

    /// Hands `take` each batch of a part for each of `channels`, until it wants none of them.
    fn read(
        &self,
        part: usize,
        channels: &[usize],
        mut take: impl FnMut(usize, &Samples) -> Result<bool, LogError>,
    ) -> Result<(), LogError> {
        let mut inputs: Vec<usize> =
            channels.iter().flat_map(|&channel| self.wirings[channel].inputs()).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let (mut rows, mut phases) = (self.selection.rows(part, &inputs)?, Vec::new());
        let (mut batch, mut buffers, mut wanted) = (Batch::default(), Buffers::default(), true);
        while std::mem::take(&mut wanted) && rows.next(&mut batch)? {
            let phases =
                self.flight.as_ref().map(|flight| flight.phases(part, &batch, &mut phases));
            let context = Context { batch: &batch, phases, selection: &self.selection };
            for &channel in channels {
                wanted |= take(channel, &self.wirings[channel].samples(context, &mut buffers)?)?;
            }
        }
        Ok(())
    }

    /// Each channel's typical step, which every part must know before it starts.
    fn typical_steps(&self) -> Result<Vec<Option<f64>>, LogError> {
        let timebase = self.selection.timebase();
        let mut steps = vec![Steps::default(); self.wirings.len()];
        for part in (0..self.selection.parts()).take_while(|_| timebase.is_known()) {
            let open: Vec<usize> =
                (0..steps.len()).filter(|&channel| !steps[channel].is_settled()).collect();
            for channels in
                open.chunks(if self.selection.is_columnar() { MAX_GROUP } else { usize::MAX })
            {
                self.read(part, channels, |channel, samples| {
                    steps[channel].observe(samples);
                    Ok(!steps[channel].is_settled())
                })?;
            }
        }
        // A lone sample at a known rate lasts one row.
        Ok(steps.iter().map(|steps| steps.typical().or(timebase.rate.map(|_| 1.0))).collect())
    }

    fn blame(&self, channel: usize) -> impl FnOnce(CountError) -> LogError {
        move |error| LogError::Count { channel: self.wirings[channel].source.clone(), error }
    }
}
