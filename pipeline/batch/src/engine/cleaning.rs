//! Changing the data, where the user has asked for it.

use std::sync::atomic::{AtomicU64, Ordering};

use loadspec_ingest::{Batch, Role};
use loadspec_signal::count::Samples;
use loadspec_signal::filter::LowPass;
use loadspec_store::Finding;

use super::inputs::Inputs;
use crate::error::LogError;
use crate::recipe::{ChannelRecipe, Cleaning};

/// A change of rate is looked for in stretches of this many steps.
const STEADY_STEPS: usize = 32;

#[derive(Debug, Clone, Copy)]
enum Reason {
    Sentinel,
    Invalid,
    Limits,
    Window,
    Spike,
}

const REASONS: [&str; 5] = [
    "removed_sentinel",
    "removed_invalid",
    "removed_beyond_limits",
    "removed_outside_window",
    "removed_spike",
];

/// Removes what a row says of itself, which any part can do on its own.
#[derive(Debug)]
pub(super) struct Sieve<'r> {
    cleaning: &'r Cleaning,
    name: &'r str,
    /// The inputs in which a sentinel spoils the sample: its source, and such as its speed.
    sources: Vec<usize>,
    pub validity: Option<usize>,
    removed: [AtomicU64; 5],
}

impl<'r> Sieve<'r> {
    pub fn new(
        recipe: &'r ChannelRecipe,
        mut sources: Vec<usize>,
        inputs: &mut Inputs,
    ) -> Result<Self, LogError> {
        sources.retain(|&input| inputs.wanted[input].role != Role::State);
        let validity = recipe
            .cleaning
            .valid_when
            .as_ref()
            .map(|name| inputs.add(name, Role::Held))
            .transpose()?;
        Ok(Self {
            cleaning: &recipe.cleaning,
            name: &recipe.source,
            sources,
            validity,
            removed: Default::default(),
        })
    }

    pub fn is_idle(&self) -> bool {
        let Cleaning { valid_min, valid_max, sentinels, .. } = self.cleaning;
        valid_min.or(*valid_max).is_none() && sentinels.is_empty() && self.validity.is_none()
    }

    pub fn apply(&self, batch: &Batch, loads: &mut [f64]) {
        let Cleaning { valid_min, valid_max, sentinels, .. } = self.cleaning;
        for (&sentinel, sources) in sentinels.iter().flat_map(|sentinel| {
            self.sources.iter().map(move |&input| (sentinel, &batch.inputs[input]))
        }) {
            // A log of 32-bit floats holds -999.9 only as nearly as it can.
            let narrow = f64::from(sentinel as f32);
            self.remove(Reason::Sentinel, loads, |at, _| {
                sources[at] == sentinel || sources[at] == narrow
            });
        }
        if let Some(validity) = self.validity {
            self.remove(Reason::Invalid, loads, |at, _| batch.inputs[validity][at] == 0.0);
        }
        let (min, max) =
            (valid_min.unwrap_or(f64::NEG_INFINITY), valid_max.unwrap_or(f64::INFINITY));
        self.remove(Reason::Limits, loads, |_, load| load < min || load > max);
    }

    fn remove(&self, reason: Reason, loads: &mut [f64], is_bad: impl Fn(usize, f64) -> bool) {
        let mut removed = 0;
        for (at, load) in loads.iter_mut().enumerate() {
            let goes = !load.is_nan() & is_bad(at, *load);
            *load = if goes { f64::NAN } else { *load };
            removed += u64::from(goes);
        }
        self.removed[reason as usize].fetch_add(removed, Ordering::Relaxed);
    }

    /// What was removed since the last call.
    pub fn take_findings(&self) -> Vec<Finding> {
        let counts = REASONS
            .into_iter()
            .zip(&self.removed)
            .map(|(kind, count)| (kind, count.swap(0, Ordering::Relaxed)));
        counts
            .filter(|&(_, count)| count > 0)
            .map(|(kind, count)| Finding { kind, count, row: None, value: None })
            .collect()
    }
}

/// The changes that depend on the rows before, and so need the parts in sequence.
pub(super) struct Editor<'a> {
    pub sieve: &'a Sieve<'a>,
    /// In seconds, on the log's own time.
    pub window: Option<[f64; 2]>,
    pub rate: Option<f64>,
    /// The first and last row of each spike to remove, in order.
    pub spikes: &'a [(u64, u64)],
    pub filter: Option<LowPass>,
    /// The step that the filter was designed for.
    pub step_s: f64,
    pub rows: u64,
}

impl Editor<'_> {
    /// Hands `take` the edited samples, in runs that each lie inside the window or outside it.
    pub fn edit(
        &mut self,
        samples: &Samples,
        mut take: impl FnMut(&Samples, bool) -> Result<(), LogError>,
    ) -> Result<(), LogError> {
        let (first, mut loads) = (self.rows, samples.load.to_vec());
        self.rows += loads.len() as u64;
        let time = |at: usize| {
            samples.time.map_or_else(
                || (first + at as u64) as f64 / self.rate.unwrap_or(1.0),
                |time| time[at],
            )
        };
        let is_outside =
            |at: usize| self.window.is_some_and(|[start, end]| time(at) < start || time(at) > end);
        self.sieve.remove(Reason::Window, &mut loads, |at, _| is_outside(at));
        let ahead = &self.spikes[self.spikes.partition_point(|spike| spike.1 < first)..];
        for &(start, end) in ahead.iter().take_while(|spike| spike.0 < self.rows) {
            let rows =
                start.saturating_sub(first) as usize..loads.len().min((end + 1 - first) as usize);
            self.sieve.remove(Reason::Spike, &mut loads[rows], |_, _| true);
        }
        if let Some(filter) = &mut self.filter {
            let times =
                Vec::from_iter((0..loads.len()).filter(|&at| !loads[at].is_nan()).map(time));
            let is_off = |stretch: &&[f64]| {
                !(0.5..2.0).contains(
                    &((stretch[STEADY_STEPS] - stretch[0]) / self.step_s / STEADY_STEPS as f64),
                )
            };
            // One gap spoils only the stretches around it.
            let stretches = Vec::from_iter(times.windows(STEADY_STEPS + 1).step_by(STEADY_STEPS));
            if let Some(off) = stretches.windows(4).find(|stretches| stretches.iter().all(is_off)) {
                return Err(LogError::channel(
                    self.sieve.name,
                    format!("changes its rate at {} s, which a filter cannot follow", off[0][0]),
                ));
            }
            filter.apply(&mut loads);
        }
        let (edited, mut start) = (Samples { load: &loads, ..*samples }, 0);
        while start < loads.len() {
            let end = (start..loads.len())
                .find(|&at| is_outside(at) != is_outside(start))
                .unwrap_or(loads.len());
            take(&edited.slice(start..end), !is_outside(start))?;
            start = end;
        }
        Ok(())
    }
}
