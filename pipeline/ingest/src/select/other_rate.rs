//! A speed or state channel that has its own rows, looked up by time.

use std::sync::OnceLock;

use super::{Batch, Input, Role, Rows, Selection};
use crate::error::{ReadError, Result};
use crate::{Labels, Log, TimeChoice, Timebase};

/// Two clocks that mean the same instant may differ by rounding.
const SAME_INSTANT_S: f64 = 1e-9;

pub(super) struct OtherRate<'l> {
    selection: Box<Selection<'l>>,
    /// Added to the channel's own times to get the load's.
    offset: f64,
    starts: Vec<OnceLock<f64>>,
}

impl<'l> OtherRate<'l> {
    pub fn new(
        log: &'l Log,
        input: Input,
        load: usize,
        on: &Timebase,
        whole: bool,
    ) -> Result<Self> {
        let role = if input.role == Role::Load { Role::Held } else { input.role };
        let selection = log.select(&[Input { role, ..input }], &TimeChoice::Automatic, whole)?;
        let name = &log.columns[input.column].name;
        if !on.is_known() || !selection.timebase.is_known() {
            let load = &log.columns[load].name;
            let detail = format!("has other rows than {load:?}, and no time to match them by");
            return Err(ReadError::channel(name, detail));
        }
        if selection.parts() == 0 {
            return Err(ReadError::channel(name, "has no valid sample"));
        }
        Ok(Self {
            offset: selection.timebase.offset_to(on) - SAME_INSTANT_S,
            starts: selection.parts.iter().map(|_| OnceLock::new()).collect(),
            selection: Box::new(selection),
        })
    }

    pub fn labels(&self) -> Option<&Labels> {
        self.selection.labels(0)
    }

    pub fn follower(&self) -> Follower<'_> {
        Follower { source: self, rows: None, batch: Batch::default(), at: 0, latest: f64::NAN }
    }

    /// The last part that starts by `time`, or else the first.
    fn part_at(&self, time: f64) -> Result<usize> {
        let (mut low, mut high) = (0, self.starts.len());
        while high - low > 1 {
            let middle = low.midpoint(high);
            *(if self.start(middle)? <= time { &mut low } else { &mut high }) = middle;
        }
        Ok(low)
    }

    fn start(&self, part: usize) -> Result<f64> {
        if let Some(&start) = self.starts[part].get() {
            return Ok(start);
        }
        let (mut rows, mut batch) = (self.selection.rows(part, &[0])?, Batch::default());
        let start = if self.read(&mut rows, &mut batch)? { batch.time[0] } else { f64::INFINITY };
        Ok(*self.starts[part].get_or_init(|| start))
    }

    /// The next batch, with its times on the load's clock.
    fn read(&self, rows: &mut Rows, batch: &mut Batch) -> Result<bool> {
        let first_row = rows.row;
        if !rows.next(batch)? {
            return Ok(false);
        }
        batch.time.resize(batch.rows, 0.0);
        for at in 0..batch.rows {
            batch.time[at] = self.selection.time_at(&batch.time, first_row, at) + self.offset;
        }
        Ok(true)
    }
}

impl Selection<'_> {
    /// The time of row `at` of a batch that starts at `first_row`.
    pub(super) fn time_at(&self, stamps: &[f64], first_row: u64, at: usize) -> f64 {
        match self.timebase.rate {
            Some(rate) => (first_row + at as u64) as f64 / rate,
            None => stamps[at],
        }
    }
}

/// Walks forward through the channel as the load's time advances.
pub(super) struct Follower<'s> {
    source: &'s OtherRate<'s>,
    rows: Option<Rows<'s>>,
    batch: Batch,
    /// The first sample of `batch` that lies in the future.
    at: usize,
    latest: f64,
}

impl Follower<'_> {
    pub fn values_at(
        &mut self,
        times: impl Iterator<Item = f64>,
        out: &mut Vec<f64>,
    ) -> Result<()> {
        out.clear();
        for time in times {
            // A row without a time waits, and a sample without one is passed.
            while !time.is_nan() && (self.at < self.batch.rows || self.advance(time)?) {
                if self.batch.time[self.at] > time && !self.latest.is_nan() {
                    break;
                }
                self.latest = self.batch.inputs[0][self.at];
                self.at += 1;
            }
            out.push(self.latest);
        }
        Ok(())
    }

    /// Loads the next batch, if there is one.
    #[cold]
    fn advance(&mut self, time: f64) -> Result<bool> {
        let source = self.source;
        let rows = match &mut self.rows {
            Some(rows) => rows,
            None => self.rows.insert(source.selection.rows(source.part_at(time)?, &[0])?),
        };
        while !source.read(rows, &mut self.batch)? {
            if rows.part + 1 == source.selection.parts() {
                return Ok(false);
            }
            *rows = source.selection.rows(rows.part + 1, &[0])?;
        }
        self.at = 0;
        Ok(true)
    }
}
