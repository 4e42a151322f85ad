//! How a pass reads its log: which channels go together, and what is read ahead or kept.

use std::ops::Range;

use loadspec_ingest::Batch;
use loadspec_signal::count::Samples;

use super::Pass;
use crate::engine::wiring::{Buffers, Context};
use crate::error::LogError;

/// More channels at a time would push each other's bins out of the cache.
const MAX_GROUP: usize = 8;
/// A log with no more values than this is decoded once, and kept for every read of it.
const MAX_KEPT: u64 = 1 << 18;

impl Pass<'_> {
    /// The channels that one task counts together. No result depends on this choice.
    pub(super) fn groups(&self) -> Vec<Range<usize>> {
        let channels = self.wirings.len();
        let idle = rayon::current_num_threads().div_ceil(self.selection.parts().max(1));
        let size = match self.selection.is_columnar() {
            // Only a column that they share is worth reading channels together.
            true if self.selection.timebase().column.is_none()
                && self.wirings.iter().all(|wiring| wiring.inputs().count() == 1) =>
            {
                1
            }
            true => channels.div_ceil(idle).min(MAX_GROUP),
            false => channels.div_ceil(idle).max(MAX_GROUP),
        };
        (0..channels).step_by(size).map(|first| first..channels.min(first + size)).collect()
    }

    /// Hands `take` each batch of a part for each of `channels`, until it wants none of them.
    pub(super) fn read(
        &self,
        part: usize,
        channels: &[usize],
        mut take: impl FnMut(usize, &Samples) -> Result<bool, LogError>,
    ) -> Result<(), LogError> {
        let (mut phases, mut buffers) = (Vec::new(), Buffers::default());
        let mut offer = |batch: &Batch| -> Result<bool, LogError> {
            crate::error::heartbeat();
            let phases = self.flight.as_ref().map(|flight| flight.phases(part, batch, &mut phases));
            let context = Context { batch, phases, selection: &self.selection };
            channels.iter().try_fold(false, |wanted, &channel| {
                Ok(wanted | take(channel, &self.wirings[channel].samples(context, &mut buffers)?)?)
            })
        };
        if let Some(kept) = &self.kept {
            return kept
                .iter()
                .map(offer)
                .find(|wanted| !matches!(wanted, Ok(true)))
                .transpose()
                .map(drop);
        }
        let (mut rows, mut batch) =
            (self.selection.rows(part, &self.inputs(channels))?, Batch::default());
        while rows.next(&mut batch)? && offer(&batch)? {}
        Ok(())
    }

    fn inputs(&self, channels: &[usize]) -> Vec<usize> {
        let mut inputs: Vec<usize> =
            channels.iter().flat_map(|&channel| self.wirings[channel].inputs()).collect();
        inputs.sort_unstable();
        inputs.dedup();
        inputs
    }

    pub(super) fn decode_if_short(&self) -> Result<Option<Vec<Batch>>, LogError> {
        let inputs = self.inputs(&Vec::from_iter(0..self.wirings.len()));
        let most = MAX_KEPT / (inputs.len() as u64 + 1);
        if self.selection.len_of_one_part().is_none_or(|len| len > most) {
            return Ok(None);
        }
        let (mut rows, mut batch, mut kept) =
            (self.selection.rows(0, &inputs)?, Batch::default(), Vec::new());
        while rows.next(&mut batch)? {
            // A few compressed bytes can hold any number of rows.
            if batch.offset > most {
                return Ok(None);
            }
            kept.push(std::mem::take(&mut batch));
        }
        Ok(Some(kept))
    }
}
