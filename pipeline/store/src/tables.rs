//! The columns of each table. Programs rely on them: add, but never rename or remove.

use arrow_array::RecordBatch;
use loadspec_signal::count::{ChannelCount, Cycle, SegmentCount, Stretch};

use crate::columns::Columns;
use crate::{CycleSpool, LogEntry};

/// The segment of a log that nothing segments.
pub const UNSEGMENTED: &str = "all";
/// Tables that grow with the log are built in batches of this many rows.
const BATCH_ROWS: usize = 1 << 16;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Table {
    Summary,
    Spectrum,
    Matrix,
    Levels,
    Damage,
    Residue,
    Trace,
    Stretches,
    Quality,
    Cycles,
}

impl Table {
    pub const ALL: [Self; 10] = [
        Self::Summary,
        Self::Spectrum,
        Self::Matrix,
        Self::Levels,
        Self::Damage,
        Self::Residue,
        Self::Trace,
        Self::Stretches,
        Self::Quality,
        Self::Cycles,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Summary => "summary",
            Self::Spectrum => "spectrum",
            Self::Matrix => "matrix",
            Self::Levels => "levels",
            Self::Damage => "damage",
            Self::Residue => "residue",
            Self::Trace => "trace",
            Self::Stretches => "stretches",
            Self::Quality => "quality",
            Self::Cycles => "cycles",
        }
    }
}

/// The results of one log.
#[derive(Debug)]
pub struct LogRows {
    pub entry: LogEntry,
    pub channels: Vec<ChannelRows>,
}

/// The results of one channel of one log.
#[derive(Debug, Default)]
pub struct ChannelRows {
    pub log: String,
    pub channel: String,
    /// The channel's name in the log.
    pub source: String,
    pub unit: Option<String>,
    pub group: Option<String>,
    /// In microseconds since 1970 UTC.
    pub start_time: Option<i64>,
    /// The name of each segment, by its number in `count`.
    pub segments: Vec<String>,
    pub count: ChannelCount,
    pub findings: Vec<Finding>,
    pub cycles: Option<CycleSpool>,
}

/// Something suspect in a channel, or something removed from it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Finding {
    pub kind: &'static str,
    pub count: u64,
    pub row: Option<u64>,
    pub value: Option<f64>,
}

impl ChannelRows {
    /// The rows of any table but `cycles`, in at least one batch.
    pub(crate) fn batches(&self, table: Table) -> Box<dyn Iterator<Item = RecordBatch> + '_> {
        let columns = match table {
            Table::Summary => self.summary(),
            Table::Spectrum => self.spectrum(),
            Table::Matrix => self.matrix(),
            Table::Levels => self.levels(),
            Table::Damage => self.damage(),
            Table::Trace => self.trace(),
            Table::Stretches => self.places(&self.count.stretches, |stretch| stretch).finish(),
            Table::Quality => self.quality(),
            Table::Cycles => self.cycles(&[]),
            Table::Residue => {
                let starts = (0..self.count.residue.len().max(1)).step_by(BATCH_ROWS);
                return Box::new(starts.map(|start| self.residue(start)));
            }
        };
        Box::new([columns].into_iter())
    }

    fn keyed<'r, R>(&self, rows: &'r [R], segment: impl Fn(&R) -> u32) -> Columns<'r, R> {
        Columns::of(rows)
            .text("log", |_| &self.log)
            .text("channel", |_| &self.channel)
            .text("segment", |row| &self.segments[segment(row) as usize])
    }

    fn by_segment<R>(&self, rows: impl Fn(&SegmentCount) -> &[R]) -> Vec<(u32, &R)> {
        let segments = self.count.segments.iter();
        segments.flat_map(|count| rows(count).iter().map(|row| (count.segment, row))).collect()
    }

    fn summary(&self) -> RecordBatch {
        self.keyed(&self.count.segments, |row| row.segment)
            .text("source", |_| &self.source)
            .maybe_text("unit", |_| self.unit.as_ref())
            .maybe_text("group", |_| self.group.as_ref())
            .maybe_instant("start_time", |_| self.start_time)
            .count("samples", |row| row.samples)
            .count("missing", |row| row.missing)
            .maybe_number("duration_s", |row| row.duration_s)
            .maybe_number("gap_s", |row| row.gap_s)
            .maybe_number("revolutions", |row| row.revolutions)
            .maybe_number("distance_km", |row| row.distance_km)
            .maybe_number("min", |row| row.min)
            .maybe_number("max", |row| row.max)
            .maybe_number("mean", |row| row.mean)
            .maybe_number("rms", |row| row.rms)
            .count("full_cycles", |row| row.full_cycles)
            .count("half_cycles", |row| row.half_cycles)
            .maybe_count("gaps", |row| row.gaps)
            .maybe_count("backward_steps", |row| row.backward_steps)
            .finish()
    }

    fn spectrum(&self) -> RecordBatch {
        self.keyed(&self.by_segment(|count| &count.spectrum), |row| row.0)
            .number("range_low", |(_, bin)| bin.low)
            .number("range_high", |(_, bin)| bin.high)
            .number("cycles", |(_, bin)| bin.cycles)
            .number("range_mean", |(_, bin)| bin.mean)
            .finish()
    }

    fn matrix(&self) -> RecordBatch {
        self.keyed(&self.by_segment(|count| &count.matrix), |row| row.0)
            .number("range_low", |(_, cell)| cell.range.0)
            .number("range_high", |(_, cell)| cell.range.1)
            .number("mean_low", |(_, cell)| cell.mean.0)
            .number("mean_high", |(_, cell)| cell.mean.1)
            .number("cycles", |(_, cell)| cell.cycles)
            .finish()
    }

    fn levels(&self) -> RecordBatch {
        self.keyed(&self.by_segment(|count| &count.levels), |row| row.0)
            .number("level_low", |(_, bin)| bin.low)
            .number("level_high", |(_, bin)| bin.high)
            .count("samples", |(_, bin)| bin.samples)
            .maybe_number("seconds", |(_, bin)| bin.seconds)
            .maybe_number("revolutions", |(_, bin)| bin.revolutions)
            .maybe_number("mean_by_time", |(_, bin)| bin.mean_by_time)
            .maybe_number("mean_by_revolutions", |(_, bin)| bin.mean_by_revolutions)
            .finish()
    }

    fn damage(&self) -> RecordBatch {
        self.keyed(&self.by_segment(|count| &count.damage), |row| row.0)
            .text("basis", |(_, damage)| damage.measure.basis.name())
            .number("exponent", |(_, damage)| damage.sum.exponent())
            .text("correction", |(_, damage)| damage.measure.correction())
            .number("weight", |(_, damage)| damage.sum.weight())
            .maybe_number("equivalent_load", |(_, damage)| damage.sum.equivalent_load())
            .maybe_number("residue_share", |(_, damage)| damage.residue_share)
            .maybe_number("closed_weight", |(_, damage)| Some(damage.closed?.weight()))
            .maybe_number("closed_equivalent_load", |(_, damage)| damage.closed?.equivalent_load())
            .text("parameters", |(_, damage)| damage.measure.parameters())
            .finish()
    }

    fn residue(&self, start: usize) -> RecordBatch {
        let points: Vec<_> =
            (start as u64..).zip(&self.count.residue[start..]).take(BATCH_ROWS).collect();
        self.keyed(&points, |(_, point)| self.count.stretches[point.tag as usize].segment)
            .count("order", |(order, _)| *order)
            .number("value", |(_, point)| point.load)
            .count("stretch", |(_, point)| point.tag.into())
            .finish()
    }

    fn places<'r, R>(&self, rows: &'r [R], stretch: impl Fn(&R) -> &Stretch) -> Columns<'r, R> {
        self.keyed(rows, |row| stretch(row).segment)
            .maybe_number("start_s", |row| Some(stretch(row).seconds?.0))
            .maybe_number("end_s", |row| Some(stretch(row).seconds?.1))
            .count("start", |row| stretch(row).rows.0)
            .count("end", |row| stretch(row).rows.1)
    }

    fn trace(&self) -> RecordBatch {
        self.places(&self.count.trace, |slice| &slice.stretch)
            .number("min", |slice| slice.min)
            .number("max", |slice| slice.max)
            .finish()
    }

    fn quality(&self) -> RecordBatch {
        Columns::of(&self.findings)
            .text("log", |_| &self.log)
            .text("channel", |_| &self.channel)
            .text("segment", |_| UNSEGMENTED)
            .text("kind", |finding| finding.kind)
            .count("count", |finding| finding.count)
            .maybe_count("start", |finding| finding.row)
            .maybe_number("value", |finding| finding.value)
            .finish()
    }

    pub(crate) fn cycles(&self, cycles: &[Cycle]) -> RecordBatch {
        self.keyed(cycles, |cycle| cycle.segment)
            .number("range", |cycle| cycle.range)
            .number("mean", |cycle| cycle.mean)
            .number("weight", |cycle| cycle.weight)
            .count("start", |cycle| cycle.rows.0)
            .count("end", |cycle| cycle.rows.1)
            .finish()
    }
}
