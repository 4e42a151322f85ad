//! How long each sample lasts.

use super::samples::{Block, Samples};
use crate::Isa;
use crate::survey::Survey;
use loadspec_simd::dispatch;

/// The typical step is the median of this many.
const STEPS_SEEN: usize = 1024;

/// Finds a channel's typical step from its first samples.
#[derive(Debug, Clone, Default)]
pub struct Steps {
    positive: Vec<f64>,
    last: Option<f64>,
    rows: u64,
}

impl Steps {
    /// Takes the next rows. Without a time column, steps are measured in rows.
    pub fn observe(&mut self, samples: &Samples) {
        let (first_row, mut last) = (self.rows as i64, self.last.unwrap_or(f64::NAN));
        let valid = samples.load.iter().enumerate().filter(|(_, load)| !load.is_nan());
        let stamps = valid
            .map(|(at, _)| samples.time.map_or((first_row + at as i64) as f64, |time| time[at]));
        let steps = stamps.map(|stamp| stamp - std::mem::replace(&mut last, stamp));
        let wanted = STEPS_SEEN - self.positive.len();
        self.positive.reserve(wanted);
        steps.filter(|&step| step > 0.0).take(wanted).for_each(|step| self.positive.push(step));
        self.last = Some(last);
        self.rows += samples.load.len() as u64;
    }

    /// Whether further rows can no longer change the typical step.
    pub fn is_settled(&self) -> bool {
        self.positive.len() == STEPS_SEEN
    }

    /// The median positive step, or `None` where time never advanced.
    pub fn typical(&self) -> Option<f64> {
        let mut steps = self.positive.clone();
        steps.sort_unstable_by(f64::total_cmp);
        let upper = *steps.get(steps.len() / 2)?;
        Some(steps[(steps.len() - 1) / 2].midpoint(upper))
    }
}

/// Turns steps into weights. Both are in ticks: seconds for stamps, and rows for a rate.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Clock {
    ticks_per_second: f64,
    typical: f64,
    longest: f64,
}

impl Clock {
    /// For samples with a time column, or else with a `rate` in hertz.
    pub fn new(rate: Option<f64>, typical: f64, max_gap_s: Option<f64>) -> Self {
        let ticks_per_second = rate.unwrap_or(1.0);
        let longest = match max_gap_s {
            Some(seconds) => seconds * ticks_per_second,
            None => ticks_per_second.max(20.0 * typical),
        };
        Self { ticks_per_second, typical, longest }
    }

    pub(super) fn seconds(&self, ticks: f64) -> f64 {
        ticks / self.ticks_per_second
    }

    pub(super) fn typical(&self) -> f64 {
        self.typical
    }

    /// Whether a step counts for what it is.
    pub(super) fn accepts(&self, step: f64) -> bool {
        (0.0..=self.longest).contains(&step)
    }

    pub(super) fn weigh(&self, step: f64, breaks: &mut Breaks) -> f64 {
        if self.accepts(step) {
            return step;
        }
        if step < 0.0 {
            breaks.backward_steps += 1;
        } else {
            breaks.gaps += 1;
            breaks.left_out += (step - self.typical).max(0.0);
        }
        self.typical
    }
}

/// The steps that counted as a typical one.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Breaks {
    pub gaps: u64,
    pub backward_steps: u64,
    pub left_out: f64,
}

impl Breaks {
    pub fn merge(&mut self, other: &Self) {
        self.gaps += other.gaps;
        self.backward_steps += other.backward_steps;
        self.left_out += other.left_out;
    }
}

/// A buffer for the weights of a block.
#[derive(Debug, Default)]
pub(super) struct Weights(Vec<f64>);

impl Weights {
    /// The weight of each sample of `block` but the last, and their total.
    pub fn of(
        &mut self,
        isa: Isa,
        clock: &Clock,
        block: &Block,
        breaks: &mut Breaks,
    ) -> (&[f64], f64) {
        self.0.resize(block.len() - 1, 0.0);
        let steps = &mut self.0[..];
        match block.samples.time.or(block.rows) {
            Some(stamps) => dispatch!(isa, differences(stamps, steps)),
            None => steps.fill(1.0),
        }
        let mut survey = Survey::of(isa, steps);
        if !clock.accepts(survey.min) || !clock.accepts(survey.max) {
            steps.iter_mut().for_each(|step| *step = clock.weigh(*step, breaks));
            survey = Survey::of(isa, steps);
        }
        (steps, survey.sum)
    }
}

#[inline(always)]
fn differences(stamps: &[f64], steps: &mut [f64]) {
    for ((step, earlier), later) in steps.iter_mut().zip(stamps).zip(&stamps[1..]) {
        *step = later - earlier;
    }
}
