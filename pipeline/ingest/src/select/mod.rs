//! Columns that are read together, on one timebase.

mod held;
mod other_rate;

use std::sync::OnceLock;

use crate::error::Result;
use crate::reader::{Decoder, Part, Want};
use crate::{Labels, Log, TimeChoice, TimeUnit, Timebase};
use other_rate::{Follower, OtherRate};

/// What a column is needed for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// Missing values stay NaN.
    Load,
    /// Held at its latest value, and before its first one at that.
    Held,
    /// Held likewise, and given as codes of [`Labels`].
    State,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Input {
    pub column: usize,
    pub role: Role,
}

/// Consecutive rows of some inputs.
#[derive(Debug, Clone, Default)]
pub struct Batch {
    pub rows: usize,
    /// The rows of the part before these.
    pub offset: u64,
    /// In seconds. Empty unless the timebase has a column.
    pub time: Vec<f64>,
    /// By input. Those that were not asked for are empty.
    pub inputs: Vec<Vec<f64>>,
}

pub struct Selection<'l> {
    log: &'l Log,
    timebase: Timebase,
    sources: Vec<Source<'l>>,
    parts: Vec<Part>,
}

struct Source<'l> {
    input: Input,
    labels: Option<Labels>,
    other_rate: Option<OtherRate<'l>>,
    /// The first and last valid value of each part, found when a neighbour needs them.
    ends: Vec<OnceLock<Option<(f64, f64)>>>,
}

impl Log {
    /// Whether two columns have the same rows at the same times.
    pub fn on_one_clock(&self, a: usize, b: usize, time: &TimeChoice) -> bool {
        let (a, b) = (&self.columns[a], &self.columns[b]);
        let same_time = (a.time, a.rate, a.delay_s) == (b.time, b.rate, b.delay_s);
        a.frame == b.frame && (same_time || *time != TimeChoice::Automatic)
    }

    /// Whether two columns go row by row. Where one has no time, equal rows must do.
    fn aligned(&self, a: usize, b: usize, time: &TimeChoice) -> bool {
        let is_untimed =
            |at: usize| self.columns[at].time.is_none() && self.columns[at].rate.is_none();
        let same_rows = self.columns[a].frame == self.columns[b].frame;
        self.on_one_clock(a, b, time) || (same_rows && (is_untimed(a) || is_untimed(b)))
    }

    /// Reads `inputs` at the rows of the first. With `whole`, the log is one part.
    pub fn select(
        &self,
        inputs: &[Input],
        time: &TimeChoice,
        whole: bool,
    ) -> Result<Selection<'_>> {
        inputs
            .iter()
            .try_for_each(|input| self.columns[input.column].check(input.role == Role::State))?;
        let first = inputs[0].column;
        let timebase = self.timebase(first, time)?;
        let is_own = |column: &usize| self.aligned(first, *column, time);
        let own = inputs.iter().map(|input| input.column).filter(is_own).chain(timebase.column);
        let mut parts = self.reader.parts(&own.collect::<Vec<_>>())?;
        if let (true, [first, .., last]) = (whole, &parts[..]) {
            parts = Vec::from([first.start..last.end; 1]);
        }
        let source = |&input: &Input| -> Result<Source> {
            let other_rate = match is_own(&input.column) {
                true => None,
                false => Some(OtherRate::new(self, input, first, &timebase, whole)?),
            };
            let labels = Labels::new(&self.columns[input.column].name);
            Ok(Source {
                input,
                labels: (input.role == Role::State).then_some(labels),
                other_rate,
                ends: parts.iter().map(|_| OnceLock::new()).collect(),
            })
        };
        let sources = inputs.iter().map(source).collect::<Result<_>>()?;
        Ok(Selection { log: self, timebase, sources, parts })
    }
}

impl Selection<'_> {
    pub fn timebase(&self) -> &Timebase {
        &self.timebase
    }

    pub fn parts(&self) -> usize {
        self.parts.len()
    }

    /// The length of the only part, in rows or in bytes as the format has it.
    pub fn len_of_one_part(&self) -> Option<u64> {
        if let [part] = &self.parts[..] { Some(part.end - part.start) } else { None }
    }

    /// The rows before a part, where the format says so.
    pub fn rows_before(&self, part: usize) -> Option<u64> {
        let rows = self.log.columns[self.sources[0].input.column].rows?;
        (self.parts.last()?.end == rows).then(|| self.parts[part].start)
    }

    /// The share of the whole that a part makes up.
    pub fn share(&self, part: usize) -> f64 {
        let whole = self.parts[self.parts.len() - 1].end - self.parts[0].start;
        (self.parts[part].end - self.parts[part].start) as f64 / whole.max(1) as f64
    }

    /// Whether reading the inputs one by one costs little more than reading them together.
    pub fn is_columnar(&self) -> bool {
        self.log.reader.is_columnar()
    }

    /// The labels of a state input.
    pub fn labels(&self, input: usize) -> Option<&Labels> {
        let source = &self.sources[input];
        source.other_rate.as_ref().map_or(source.labels.as_ref(), OtherRate::labels)
    }

    /// Starts on a part, for the `inputs` at these indices.
    pub fn rows(&self, part: usize, inputs: &[usize]) -> Result<Rows<'_>> {
        let (mut own, mut followers) = (Vec::new(), Vec::new());
        for &input in inputs {
            match &self.sources[input].other_rate {
                Some(other) => followers.push((input, other.follower())),
                None => own.push((input, f64::NAN)),
            }
        }
        let Timebase { column: time, origin, .. } = self.timebase;
        let time = time.map(|column| Want { column, origin, labels: None });
        let mut wants: Vec<Want> =
            own.iter().map(|&(input, _)| self.want(input)).chain(time).collect();
        if wants.is_empty() {
            // Something must be decoded to learn how many rows there are.
            wants.push(self.want(0));
        }
        let decoded = vec![Vec::new(); wants.len()];
        let decoder = self.log.reader.decoder(self.parts[part].clone(), wants)?;
        let row = self.parts[part].start;
        Ok(Rows { selection: self, part, row, decoder, decoded, own, followers })
    }

    fn want(&self, input: usize) -> Want<'_> {
        let Source { input, labels, .. } = &self.sources[input];
        let has_text = self.log.columns[input.column].has_text();
        Want { column: input.column, origin: 0, labels: labels.as_ref().filter(|_| has_text) }
    }

    /// Turns the numbers of a state into codes. Readers do that for text.
    fn code(&self, input: usize, values: &mut [f64]) -> Result<()> {
        match (&self.sources[input].labels, self.want(input).labels) {
            (Some(labels), None) => labels.code_numbers(values),
            _ => Ok(()),
        }
    }
}

/// Reads one part of a selection.
pub struct Rows<'s> {
    selection: &'s Selection<'s>,
    part: usize,
    /// The next row of the frame, where parts are rows.
    row: u64,
    decoder: Box<dyn Decoder + 's>,
    decoded: Vec<Vec<f64>>,
    /// The inputs on the selection's own rows, each with its latest value.
    own: Vec<(usize, f64)>,
    followers: Vec<(usize, Follower<'s>)>,
}

impl Rows<'_> {
    /// Fills `batch` with at least one row, or returns false at the end of the part.
    pub fn next(&mut self, batch: &mut Batch) -> Result<bool> {
        self.decoded.iter_mut().for_each(Vec::clear);
        while self.decoded[0].is_empty() {
            if !self.decoder.next(&mut self.decoded)? {
                return Ok(false);
            }
        }
        let selection = self.selection;
        (batch.rows, batch.offset) =
            (self.decoded[0].len(), self.row - selection.parts[self.part].start);
        batch.inputs.resize(selection.sources.len(), Vec::new());
        if selection.timebase.column.is_some() {
            std::mem::swap(&mut batch.time, &mut self.decoded[self.own.len()]);
            let unit = selection.timebase.unit;
            if unit != TimeUnit::Second {
                batch.time.iter_mut().for_each(|time| *time = unit.seconds(*time));
            }
        }
        for ((input, latest), values) in self.own.iter_mut().zip(&mut self.decoded) {
            if selection.sources[*input].input.role != Role::Load {
                selection.code(*input, values)?;
                if latest.is_nan() && values[0].is_nan() {
                    *latest = selection.held_before(self.part, *input)?;
                }
                held::fill(values, latest);
            }
            std::mem::swap(&mut batch.inputs[*input], values);
        }
        let first_row = self.row;
        self.row += batch.rows as u64;
        for (input, follower) in &mut self.followers {
            let times = (0..batch.rows).map(|at| selection.time_at(&batch.time, first_row, at));
            follower.values_at(times, &mut batch.inputs[*input])?;
        }
        Ok(true)
    }
}
