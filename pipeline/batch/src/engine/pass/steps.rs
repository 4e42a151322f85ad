//! Each channel's typical step, which every part must know before it starts.

use std::ops::Range;

use loadspec_signal::count::{Samples, Steps};
use rayon::prelude::*;

use super::Pass;
use crate::error::LogError;

/// At a rate, the typical step is one row unless most are missing.
pub(super) const GUESS: Option<f64> = Some(1.0);

impl Pass<'_> {
    /// Whether [`GUESS`] spares a read. A filter is refused by its step, which so must be known.
    pub(super) fn may_guess_steps(&self) -> bool {
        let timebase = self.selection.timebase();
        (self.kept.is_none() && timebase.column.is_none() && timebase.rate.is_some())
            && self.wirings.iter().all(|wiring| wiring.recipe.cleaning.low_pass_hz.is_none())
    }

    pub(super) fn typical_steps(&self) -> Result<Vec<Option<f64>>, LogError> {
        let timebase = self.selection.timebase();
        let of_group = |channels: Range<usize>| -> Result<Vec<Option<f64>>, LogError> {
            let mut steps = vec![Steps::default(); channels.len()];
            for part in (0..self.selection.parts()).take_while(|_| timebase.is_known()) {
                let is_open = |channel: &usize| !steps[channel - channels.start].is_settled();
                let open = Vec::from_iter(channels.clone().filter(is_open));
                if open.is_empty() {
                    break;
                }
                self.read(part, &open, |channel, samples| {
                    let steps = &mut steps[channel - channels.start];
                    steps.observe(samples);
                    Ok(!steps.is_settled())
                })?;
            }
            // A lone sample at a known rate lasts one row.
            Ok(steps.iter().map(|steps| steps.typical().or(timebase.rate.map(|_| 1.0))).collect())
        };
        let groups: Vec<_> = self.groups().into_par_iter().map(of_group).collect();
        Ok(groups.into_iter().collect::<Result<Vec<_>, _>>()?.concat())
    }
}

/// Holds the first part of some channels to [`GUESS`]. The default holds nothing to it.
#[derive(Default)]
pub(super) struct GuessCheck(Vec<Steps>);

impl GuessCheck {
    pub fn new(channels: usize) -> Self {
        Self(vec![Steps::default(); channels])
    }

    pub fn observe(&mut self, channel: usize, samples: &Samples) -> Result<(), LogError> {
        if let Some(steps) = self.0.get_mut(channel).filter(|steps| !steps.is_settled()) {
            steps.observe(samples);
            if steps.is_settled() && steps.typical() != GUESS {
                return Err(LogError::WrongGuess);
            }
        }
        Ok(())
    }

    /// Steps that are not settled yet may be changed by a later part.
    pub fn finish(self, is_only_part: bool) -> Result<(), LogError> {
        let holds =
            |steps: &Steps| steps.is_settled() || (is_only_part && steps.typical() == GUESS);
        self.0.iter().all(holds).then_some(()).ok_or(LogError::WrongGuess)
    }
}
