//! The work on a channel that must see every row in turn. Where there is any, a log's parts are
//! counted one after the other; their borders, and so the results, stay the same.

use loadspec_signal::count::{Positions, Samples};
use loadspec_store::CycleSpool;

use super::cleaning::Editor;
use crate::error::LogError;

pub(super) struct Follower<'a> {
    pub editor: Editor<'a>,
    pub cycles: Option<(Positions<'a>, CycleSpool)>,
}

impl Follower<'_> {
    pub fn is_needed(&self) -> bool {
        let Editor { window, spikes, filter, .. } = &self.editor;
        self.cycles.is_some() || window.is_some() || filter.is_some() || !spikes.is_empty()
    }

    /// Hands `count` the edited samples, and whether they count.
    pub fn follow(
        &mut self,
        samples: &Samples,
        mut count: impl FnMut(&Samples, bool) -> Result<(), LogError>,
    ) -> Result<(), LogError> {
        self.editor.edit(samples, |samples, counts| {
            count(samples, counts)?;
            let Some((positions, spool)) = &mut self.cycles else { return Ok(()) };
            positions.push(samples, &mut spool.cycles);
            Ok(spool.spill()?)
        })
    }

    pub fn finish(self) -> Option<CycleSpool> {
        let (mut positions, mut spool) = self.cycles?;
        positions.finish(&mut spool.cycles);
        Some(spool)
    }
}
