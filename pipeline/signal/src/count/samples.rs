//! Rows as they come, and the removal of those whose load is missing.

use std::ops::Range;

use crate::survey::{Survey, passing_in_groups};
use crate::{CountError, Isa, MAX_MAGNITUDE, SampleFault};

/// Columns of equal length. A NaN load is missing; the other columns have a value in each row
/// that has a load.
#[derive(Debug, Clone, Copy, Default)]
pub struct Samples<'a> {
    pub load: &'a [f64],
    /// In seconds. Needed by, and only by, a clock of stamps.
    pub time: Option<&'a [f64]>,
    pub speed_rpm: Option<&'a [f64]>,
    /// In metres a second.
    pub road_speed: Option<&'a [f64]>,
    /// Small whole numbers that name the segments. Without them all is segment 0.
    pub segment: Option<&'a [f64]>,
}

impl<'a> Samples<'a> {
    pub fn slice(&self, rows: Range<usize>) -> Self {
        let cut = |column: &'a [f64]| &column[rows.clone()];
        Self {
            load: cut(self.load),
            time: self.time.map(cut),
            speed_rpm: self.speed_rpm.map(cut),
            road_speed: self.road_speed.map(cut),
            segment: self.segment.map(cut),
        }
    }

    pub(super) fn segment_at(&self, at: usize) -> u32 {
        self.segment.map_or(0, |segments| segments[at] as u32)
    }

    /// The ranges of rows over which the segment stays the same.
    pub(super) fn runs(&self) -> impl Iterator<Item = Range<usize>> + use<'a> {
        let (len, segments) = (self.load.len(), self.segment);
        let mut start = 0;
        std::iter::from_fn(move || {
            let run = start..segments.map_or(len, |all| start + run_length(&all[start..]));
            start = run.end;
            (!run.is_empty()).then_some(run)
        })
    }
}

fn run_length(values: &[f64]) -> usize {
    let Some(&first) = values.first() else { return 0 };
    let whole = passing_in_groups(values, |value| value == first);
    whole + values[whole..].iter().take_while(|value| value.to_bits() == first.to_bits()).count()
}

/// Samples that all have a load, and the rows that they came from.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Block<'a> {
    pub samples: Samples<'a>,
    pub survey: Survey,
    pub first_row: u64,
    /// The row of each sample, where some rows were removed.
    pub rows: Option<&'a [f64]>,
}

impl Block<'_> {
    pub fn len(&self) -> usize {
        self.samples.load.len()
    }

    pub fn row(&self, at: usize) -> u64 {
        self.rows.map_or(self.first_row + at as u64, |rows| rows[at] as u64)
    }

    /// A sample's time on its clock: seconds where there are stamps, and else its row.
    pub fn stamp(&self, at: usize) -> f64 {
        self.samples.time.map_or(self.row(at) as f64, |time| time[at])
    }

    pub fn slice(&self, isa: Isa, range: Range<usize>) -> Self {
        if range.len() == self.len() {
            return *self;
        }
        let samples = self.samples.slice(range.clone());
        Self {
            samples,
            survey: Survey::of(isa, samples.load),
            first_row: self.row(range.start),
            rows: self.rows.map(|rows| &rows[range]),
        }
    }

    /// Refuses a time or speed that is no usable number.
    fn check(self, isa: Isa) -> Result<Self, CountError> {
        // Small enough that a product with a load or a time step stays finite.
        const LIMITS: [f64; 2] = [1e15, 1e9];
        let Samples { time, speed_rpm, road_speed, .. } = self.samples;
        for (column, limit, fault) in [
            (time, LIMITS[0], SampleFault::Time),
            (speed_rpm, LIMITS[1], SampleFault::Speed),
            (road_speed, LIMITS[1], SampleFault::Speed),
        ] {
            let Some(column) = column else { continue };
            let survey = Survey::of(isa, column);
            if !survey.is_clean() || survey.magnitude() > limit {
                let at = column.iter().position(|value| value.is_nan() || value.abs() > limit);
                return Err(CountError::Sample { row: self.row(at.unwrap_or(0)), fault });
            }
        }
        Ok(self)
    }
}

/// Holds the rows of a block that have a load.
#[derive(Debug, Default)]
pub(crate) struct Valid {
    kept: Vec<usize>,
    rows: Vec<f64>,
    columns: [Vec<f64>; 5],
}

impl Valid {
    pub fn block<'a>(
        &'a mut self,
        isa: Isa,
        samples: Samples<'a>,
        first_row: u64,
    ) -> Result<Block<'a>, CountError> {
        let survey = Survey::of(isa, samples.load);
        if survey.is_clean() {
            return Block { samples, survey, first_row, rows: None }.check(isa);
        }
        if let Some(at) = samples.load.iter().position(|load| load.abs() > MAX_MAGNITUDE) {
            let fault = SampleFault::Load(samples.load[at]);
            return Err(CountError::Sample { row: first_row + at as u64, fault });
        }
        self.kept.resize(samples.load.len(), 0);
        let mut len = 0;
        for (at, load) in samples.load.iter().enumerate() {
            self.kept[len] = at;
            len += usize::from(!load.is_nan());
        }
        let kept = &self.kept[..len];
        self.rows.clear();
        self.rows.extend(kept.iter().map(|&at| (first_row + at as u64) as f64));
        let gather = |buffer: &'a mut Vec<f64>, column: &[f64]| -> &'a [f64] {
            buffer.clear();
            buffer.extend(kept.iter().map(|&at| column[at]));
            buffer
        };
        let [load, time, speed_rpm, road_speed, segment] = &mut self.columns;
        let samples = Samples {
            load: gather(load, samples.load),
            time: samples.time.map(|column| gather(time, column)),
            speed_rpm: samples.speed_rpm.map(|column| gather(speed_rpm, column)),
            road_speed: samples.road_speed.map(|column| gather(road_speed, column)),
            segment: samples.segment.map(|column| gather(segment, column)),
        };
        let survey = Survey::of(isa, samples.load);
        Block { samples, survey, first_row, rows: Some(&self.rows) }.check(isa)
    }
}
