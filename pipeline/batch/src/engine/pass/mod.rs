//! One pass over the channels that share their rows.

mod reading;
mod steps;

use std::ops::Range;

use loadspec_ingest::{Batch, Log, Selection};
use loadspec_signal::CountError;
use loadspec_signal::count::{ChannelCount, Clock, Counter, Positions, Samples};
use loadspec_signal::filter::LowPass;
use loadspec_store::{ChannelRows, CycleSpool, UNSEGMENTED};
use rayon::prelude::*;

use super::altitude::{Altitude, Flight};
use super::cleaning::Editor;
use super::follower::Follower;
use super::in_order::in_order;
use super::inputs::Inputs;
use super::scratch::Borrowed;
use super::wiring::Wiring;
use super::{Counted, Engine, findings};
use crate::error::LogError;
use crate::phases::PHASES;
use crate::recipe::Segments;
use steps::{GUESS, GuessCheck};

const NOTHING_IN_WINDOW: &str =
    "has no valid sample in the time window, which for dates counts from the first";

pub(super) struct Pass<'a> {
    engine: Engine<'a>,
    selection: Selection<'a>,
    wirings: Vec<Wiring<'a>>,
    flight: Option<Flight>,
    kept: Option<Vec<Batch>>,
    /// Whether the first part must confirm the typical steps.
    guesses_steps: bool,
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
        Ok(Self {
            engine,
            selection,
            wirings,
            flight,
            kept: None,
            guesses_steps: false,
            notes: inputs.notes,
        })
    }

    pub fn run(mut self, advance: &(dyn Fn(f64) + Sync)) -> Result<Counted, LogError> {
        let mut counted = std::mem::take(&mut self.notes);
        self.kept = self.decode_if_short()?;
        self.guesses_steps = self.may_guess_steps();
        if self.guesses_steps {
            match self.run_with(vec![GUESS; self.wirings.len()], &mut counted, advance) {
                Err(LogError::WrongGuess) => self.guesses_steps = false,
                outcome => return outcome.map(|()| counted),
            }
        }
        self.run_with(self.typical_steps()?, &mut counted, advance).map(|()| counted)
    }

    fn run_with(
        &self,
        typical: Vec<Option<f64>>,
        counted: &mut Counted,
        advance: &(dyn Fn(f64) + Sync),
    ) -> Result<(), LogError> {
        // A spike is known only against the whole log, so removing it takes a count beforehand.
        let mut spikes = vec![Vec::new(); self.wirings.len()];
        if self.wirings.iter().any(|wiring| wiring.recipe.cleaning.despike) {
            for ((rows, spikes), wiring) in
                self.count(&typical, None, &|_| {})?.iter().zip(&mut spikes).zip(&self.wirings)
            {
                let found =
                    rows.count.suspects.spikes.iter().filter(|_| wiring.recipe.cleaning.despike);
                spikes.extend(found.map(|spike| spike.rows));
            }
        }
        for (mut rows, (wiring, step)) in self
            .count(&typical, Some(&spikes), advance)?
            .into_iter()
            .zip(self.wirings.iter().zip(typical))
        {
            rows.findings = [findings::of(&rows.count), wiring.sieve.take_findings()].concat();
            counted.warnings.extend(findings::about_time(
                &rows.count,
                self.selection.timebase(),
                step,
            ));
            counted.warnings.extend(findings::warning(&rows));
            counted.channels.push(rows);
        }
        Ok(())
    }

    /// For a pass that was made `whole`.
    pub fn follow(&self, mut take: impl FnMut(f64, f64)) -> Result<(), LogError> {
        let (rate, mut rows) = (self.selection.timebase().rate.unwrap_or(f64::NAN), 0);
        (0..self.selection.parts()).try_for_each(|part| {
            self.read(part, &[0], |_, samples| {
                for (at, &load) in
                    samples.load.iter().enumerate().filter(|(_, load)| !load.is_nan())
                {
                    take(samples.time.map_or((rows + at) as f64 / rate, |time| time[at]), load);
                }
                rows += samples.load.len();
                Ok(true)
            })
        })
    }

    /// Without `spikes` to remove, the count serves to find them, and so is not filtered.
    fn count(
        &self,
        typical: &[Option<f64>],
        spikes: Option<&[Vec<(u64, u64)>]>,
        advance: &(dyn Fn(f64) + Sync),
    ) -> Result<Vec<ChannelRows>, LogError> {
        let (recipe, rate) = (self.engine.recipe, self.selection.timebase().rate);
        let clocks: Vec<_> = typical
            .iter()
            .map(|step| step.map(|step| Clock::new(rate, step, recipe.max_gap_s)))
            .collect();
        let mut followers = (0..self.wirings.len())
            .map(|channel| {
                self.follower(channel, typical[channel], spikes.map(|spikes| &spikes[channel][..]))
            })
            .collect::<Result<Vec<_>, _>>()?;
        let (all, mut scratch) = (0..self.wirings.len(), Borrowed::new(self.engine.isa));
        let mut totals = self.counters(all.clone(), &clocks);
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
        if followers.iter().any(Follower::is_needed) {
            for part in 0..self.selection.parts() {
                fold(
                    part,
                    all.clone(),
                    self.count_part(part, all.clone(), &clocks, &mut followers),
                )?;
            }
        } else {
            let groups = self.groups();
            let task = |at: usize| (at / groups.len(), groups[at % groups.len()].clone());
            let work = |at| self.count_part(task(at).0, task(at).1, &clocks, &mut []);
            in_order(self.selection.parts() * groups.len(), work, |at, result| {
                fold(task(at).0, task(at).1, result)
            })?;
        }
        drop(scratch);
        let rows = |(channel, (counter, follower)): (usize, (Counter, Follower))| {
            let count =
                counter.finish(&mut Borrowed::new(self.engine.isa)).map_err(|error| {
                    match (error, recipe.window) {
                        (CountError::NoSamples, Some(_)) => {
                            LogError::channel(&self.wirings[channel].source, NOTHING_IN_WINDOW)
                        }
                        (error, _) => self.blame(channel)(error),
                    }
                })?;
            Ok(self.rows(channel, count, follower.finish()))
        };
        // The error of the first channel is returned, whichever thread met one first.
        let finished: Vec<_> =
            totals.into_par_iter().zip(followers).enumerate().map(rows).collect();
        finished.into_iter().collect()
    }

    fn follower<'s>(
        &'s self,
        channel: usize,
        typical: Option<f64>,
        spikes: Option<&'s [(u64, u64)]>,
    ) -> Result<Follower<'s>, LogError> {
        let (wiring, recipe, rate) =
            (&self.wirings[channel], self.engine.recipe, self.selection.timebase().rate);
        // What earlier reads removed must not be recorded twice.
        wiring.sieve.take_findings();
        let cutoff = wiring.recipe.cleaning.low_pass_hz.filter(|_| spikes.is_some());
        let refuse = |detail: String| LogError::channel(&wiring.source, detail);
        if typical.is_none() && (cutoff.is_some() || recipe.window.is_some()) {
            return Err(refuse(
                "has no time, which a window or a filter needs; give a rate".to_owned(),
            ));
        }
        let step_s = typical.unwrap_or(1.0) / rate.unwrap_or(1.0);
        let too_high = |hertz| {
            refuse(format!(
                "has {} samples a second, too few for a filter at {hertz} Hz",
                step_s.recip()
            ))
        };
        let filter = cutoff
            .map(|hertz| LowPass::new(hertz * step_s).ok_or_else(|| too_high(hertz)))
            .transpose()?;
        let editor = Editor {
            sieve: &wiring.sieve,
            window: recipe.window,
            rate,
            spikes: spikes.unwrap_or_default(),
            filter,
            step_s,
            rows: 0,
        };
        let cycles =
            || (Positions::new(&wiring.recipe.rules), CycleSpool::new(self.engine.scratch));
        Ok(Follower { editor, cycles: (recipe.keep_cycles && spikes.is_some()).then(cycles) })
    }

    fn rows(
        &self,
        channel: usize,
        mut count: ChannelCount,
        cycles: Option<CycleSpool>,
    ) -> ChannelRows {
        let wiring = &self.wirings[channel];
        let segments =
            match (wiring.segment.and_then(|input| self.selection.labels(input)), &self.flight) {
                (Some(labels), _) => labels.names(),
                (None, Some(_)) => PHASES.map(str::to_owned).to_vec(),
                (None, None) => vec![UNSEGMENTED.to_owned()],
            };
        // Threads number the segments as they meet them, so only their names give an order.
        count.segments.sort_by_key(|segment| &segments[segment.segment as usize]);
        let (source, unit, start_time) =
            (wiring.source.clone(), wiring.unit.clone(), self.selection.timebase().start_us);
        ChannelRows {
            channel: wiring.recipe.name.clone(),
            source,
            unit,
            start_time,
            segments,
            count,
            cycles,
            ..ChannelRows::default()
        }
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
        followers: &mut [Follower],
    ) -> PartResult<'a> {
        let mut counters = self.counters(channels.clone(), clocks);
        if let Some(rows) =
            self.selection.rows_before(part).filter(|_| self.engine.recipe.window.is_none())
        {
            counters.iter_mut().for_each(|counter| counter.follow(rows));
        }
        let mut scratch = Borrowed::new(self.engine.isa);
        let mut check = match self.guesses_steps && part == 0 {
            true => GuessCheck::new(channels.len()),
            false => GuessCheck::default(),
        };
        self.read(part, &Vec::from_iter(channels.clone()), |channel, samples| {
            check.observe(channel - channels.start, samples)?;
            let counter = &mut counters[channel - channels.start];
            let mut count = |samples: &Samples, counts: bool| {
                if !counts {
                    counter.skip(samples.load.len());
                    return Ok(());
                }
                counter.push(samples, &mut scratch).map_err(self.blame(channel))
            };
            match followers.get_mut(channel) {
                Some(follower) => follower.follow(samples, count)?,
                None => count(samples, true)?,
            }
            Ok(true)
        })?;
        check.finish(self.selection.parts() == 1).map(|()| counters)
    }

    fn blame(&self, channel: usize) -> impl FnOnce(CountError) -> LogError {
        move |error| LogError::Count { channel: self.wirings[channel].source.clone(), error }
    }
}
