//! Looking out for spikes, and for stuck and clipped stretches. Nothing here changes the data.
//!
//! Most blocks cost a few comparisons, since only one that widens the channel's range can hold a
//! spike or clip, and a stuck stretch shows in a few of its samples.

use loadspec_simd::{Isa, dispatch};

use super::samples::Block;
use crate::survey::passing_in_groups;

/// A spike lasts at most this many samples.
const WIDEST: usize = 3;
/// Samples on either side that it is compared with.
const AROUND: usize = 32;
/// It leaves their envelope by this many times its width...
const LOCAL: f64 = 1.5;
/// ...and by this share of the range of the whole channel without its spikes...
const LARGE: f64 = 0.5;
/// ...and it leaves that range by this share.
const BEYOND: f64 = 0.1;
/// With more, pulses are the nature of the signal.
const MAX_SPIKES: usize = 100_000;
/// Any run of twice this length is found.
const STRIDE: usize = 48;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Spike {
    /// The first and last row, from 0.
    pub rows: (u64, u64),
    pub load: f64,
    excursion: f64,
}

/// Samples of one value.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Plateau {
    pub load: f64,
    pub samples: u64,
    pub first_row: u64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Suspects {
    pub spikes: Vec<Spike>,
    /// The longest run of one value other than zero, which is where loads rest.
    pub stuck: Plateau,
    /// The samples that repeat the one before them at the minimum, and at the maximum.
    pub clipped: [Plateau; 2],
}

#[derive(Debug, Clone)]
pub(super) struct Watch {
    found: Suspects,
    /// The range of all but the spikes.
    clean: (f64, f64),
    recent: Vec<f64>,
    samples: u64,
    /// The runs that the samples so far begin and end with.
    runs: [Plateau; 2],
}

impl Watch {
    pub fn new() -> Self {
        let clipped =
            [f64::INFINITY, f64::NEG_INFINITY].map(|load| Plateau { load, ..Plateau::default() });
        let found = Suspects { clipped, ..Suspects::default() };
        Self {
            found,
            clean: (f64::INFINITY, f64::NEG_INFINITY),
            recent: Vec::new(),
            samples: 0,
            runs: Default::default(),
        }
    }

    pub fn add(&mut self, isa: Isa, block: &Block) {
        let (loads, (min, max)) = (block.samples.load, (block.survey.min, block.survey.max));
        if self.is_beyond(min) || self.is_beyond(max) {
            self.find_spikes(block);
        } else {
            self.widen(min, max);
            self.recent.extend(&loads[loads.len().saturating_sub(AROUND)..]);
        }
        self.recent.drain(..self.recent.len().saturating_sub(AROUND));

        for (side, load) in [min, max].into_iter().enumerate() {
            if !self.is_inside(side, load) {
                let repeats = dispatch!(isa, repeats(loads, load));
                let first = (repeats > 0)
                    .then(|| loads.windows(2).position(|pair| pair == [load; 2]))
                    .flatten();
                self.clip(
                    side,
                    Plateau { load, samples: repeats, first_row: block.row(first.unwrap_or(0)) },
                );
            }
        }

        let run = |at: usize| {
            let same = |other: &&f64| **other == loads[at];
            let (start, end) = (
                at - loads[..at].iter().rev().take_while(same).count(),
                at + loads[at..].iter().take_while(same).count(),
            );
            (
                Plateau {
                    load: loads[at],
                    samples: (end - start) as u64,
                    first_row: block.row(start),
                },
                end,
            )
        };
        let (first, mut at) = match min == max {
            true => (
                Plateau { load: min, samples: loads.len() as u64, first_row: block.row(0) },
                loads.len(),
            ),
            false => run(0),
        };
        let last = if at == loads.len() { first } else { run(loads.len() - 1).0 };
        while at + STRIDE < loads.len() {
            // Quantised noise often repeats once, but seldom twice.
            if (loads[at] == loads[at + STRIDE]) & (loads[at] == loads[at + STRIDE / 2]) {
                let (found, end) = run(at);
                self.stick(found);
                at = end.max(at + STRIDE) - STRIDE;
            }
            at += STRIDE;
        }
        self.continue_runs([first, last], loads.len() as u64);
    }

    pub fn append(&mut self, mut later: Self, rows: u64) {
        let Suspects { spikes, stuck, clipped } = &mut later.found;
        spikes.iter_mut().for_each(|spike| spike.rows = (spike.rows.0 + rows, spike.rows.1 + rows));
        clipped
            .iter_mut()
            .chain([&mut *stuck])
            .chain(&mut later.runs)
            .for_each(|plateau| plateau.first_row += rows);
        self.widen(later.clean.0, later.clean.1);
        later.found.spikes.into_iter().for_each(|spike| self.note(spike));
        self.stick(later.found.stuck);
        later
            .found
            .clipped
            .into_iter()
            .enumerate()
            .for_each(|(side, plateau)| self.clip(side, plateau));
        self.continue_runs(later.runs, later.samples);
    }

    pub fn finish(mut self) -> Suspects {
        // What turns out to be no spike widens the range that the others are judged by.
        let mut spikes = std::mem::take(&mut self.found.spikes);
        spikes.sort_by(|a, b| a.excursion.total_cmp(&b.excursion));
        let is_spike = |watch: &Self, spike: &Spike| {
            watch.is_beyond(spike.load) && spike.excursion > LARGE * (watch.clean.1 - watch.clean.0)
        };
        for spike in &spikes {
            if !is_spike(&self, spike) {
                self.widen(spike.load, spike.load);
            }
        }
        spikes.retain(|spike| is_spike(&self, spike));
        spikes.sort_by_key(|spike| spike.rows);
        Suspects { spikes, ..self.found }
    }

    fn widen(&mut self, min: f64, max: f64) {
        self.clean = (self.clean.0.min(min), self.clean.1.max(max));
    }

    fn is_beyond(&self, load: f64) -> bool {
        let margin = BEYOND * (self.clean.1 - self.clean.0).max(0.0);
        load < self.clean.0 - margin || load > self.clean.1 + margin
    }

    fn find_spikes(&mut self, block: &Block) {
        let (mut loads, first) = ([&self.recent, block.samples.load].concat(), self.recent.len());
        let mut at = first;
        while let Some(skipped) = first_outside(&loads[at..], self.clean) {
            at += skipped;
            let found = self
                .is_beyond(loads[at])
                .then(|| spike_at(&loads, at, LARGE * (self.clean.1 - self.clean.0)))
                .flatten();
            let Some((end, load, excursion)) = found else {
                self.widen(loads[at], loads[at]);
                continue;
            };
            self.note(Spike {
                rows: (block.row(at - first), block.row(end - 1 - first)),
                load,
                excursion,
            });
            // What follows is judged as if the spike had not been there.
            let before = loads[at.checked_sub(1).unwrap_or(WIDEST)];
            loads[at..end].fill(before);
            at = end;
        }
        self.recent = loads;
    }

    fn note(&mut self, spike: Spike) {
        match self.found.spikes.len() < MAX_SPIKES {
            true => self.found.spikes.push(spike),
            false => self.widen(spike.load, spike.load),
        }
    }

    /// Whether `load` falls short of the minimum (side 0) or maximum so far.
    fn is_inside(&self, side: usize, load: f64) -> bool {
        let extreme = self.found.clipped[side].load;
        if side == 0 { load > extreme } else { load < extreme }
    }

    fn clip(&mut self, side: usize, plateau: Plateau) {
        let is_inside = self.is_inside(side, plateau.load);
        match &mut self.found.clipped[side] {
            own if own.load == plateau.load && own.samples > 0 => own.samples += plateau.samples,
            own if !is_inside => *own = plateau,
            _ => {}
        }
    }

    fn stick(&mut self, run: Plateau) {
        if run.samples > self.found.stuck.samples && run.load != 0.0 {
            self.found.stuck = run;
        }
    }

    /// Takes the first and last run of the next `samples`.
    fn continue_runs(&mut self, [mut first, last]: [Plateau; 2], samples: u64) {
        let (is_one_run, open) = (first.samples == samples, self.runs[1]);
        if open.samples > 0 && open.load == first.load {
            first = Plateau { samples: open.samples + first.samples, ..open };
        }
        if self.runs[0].samples == self.samples
            && (self.samples == 0 || first.first_row == open.first_row)
        {
            self.runs[0] = first;
        }
        self.runs[1] = if is_one_run { first } else { last };
        self.samples += samples;
        self.stick(first);
        self.stick(last);
    }
}

fn first_outside(loads: &[f64], (min, max): (f64, f64)) -> Option<usize> {
    let is_out = |&load: &f64| (load < min) | (load > max);
    let whole = passing_in_groups(loads, |load| !is_out(&load));
    Some(whole + loads[whole..].iter().position(is_out)?)
}

#[inline(always)]
fn repeats(loads: &[f64], load: f64) -> u64 {
    let mut count = 0;
    for (earlier, later) in loads.iter().zip(&loads[1..]) {
        count += u64::from((*earlier == load) & (*later == load));
    }
    count
}

/// If a spike of more than `least` starts at `at`: its end, its extreme and its excursion.
fn spike_at(loads: &[f64], at: usize, least: f64) -> Option<(usize, f64, f64)> {
    let before = *loads.get(at.checked_sub(1).unwrap_or(WIDEST))?;
    let jump = loads[at] - before;
    let is_out = |load: &&f64| (**load - before).abs() > jump.abs() / 2.0;
    let end = at + loads[at..].iter().take(WIDEST + 1).take_while(is_out).count();
    if jump.abs() <= least.max(0.0) || end - at > WIDEST {
        return None;
    }
    let mut others =
        [&loads[at.saturating_sub(AROUND)..at], &loads[end..loads.len().min(end + AROUND)]]
            .concat();
    others.sort_unstable_by(f64::total_cmp);
    // The envelope leaves out a few samples, which may be other spikes.
    let trimmed = others.len().checked_sub(AROUND / 2)?.div_euclid(AROUND / 2);
    let (low, high) = (others[trimmed], others[others.len() - 1 - trimmed]);
    let outside = |load: f64| (low - load).max(load - high);
    let load = loads[at..end].iter().copied().max_by(|a, b| outside(*a).total_cmp(&outside(*b)))?;
    // A real shock builds up and rings on, where a false one comes from nowhere.
    let is_abrupt = [Some(&before), loads.get(end)]
        .into_iter()
        .flatten()
        .all(|&next| outside(next) < outside(load) / 4.0);
    (is_abrupt && outside(load) > LOCAL * (high - low)).then_some((end, load, outside(load)))
}
