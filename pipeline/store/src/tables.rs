//! The columns of each table. Programs rely on them: add, but never rename or remove.

use loadspec_signal::count::{ChannelCount, Cycle, SegmentCount, Stretch};

use crate::chunk::Chunk;
use crate::columns::Columns;
use crate::error::Result;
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
    /// Adds the rows of a table, in at least one batch, and calls `added` after each.
    pub(crate) fn add_to(
        &self,
        table: Table,
        out: &mut Vec<Chunk>,
        mut added: impl FnMut(&mut Vec<Chunk>) -> Result<()>,
    ) -> Result<()> {
        match (table, &self.cycles) {
            (Table::Summary, _) => self.summary(out),
            (Table::Spectrum, _) => self.spectrum(out),
            (Table::Matrix, _) => self.matrix(out),
            (Table::Levels, _) => self.levels(out),
            (Table::Damage, _) => self.damage(out),
            (Table::Trace, _) => self.trace(out),
            (Table::Stretches, _) => _ = self.places(&self.count.stretches, |stretch| stretch, out),
            (Table::Quality, _) => self.quality(out),
            (Table::Cycles, None) => self.cycles(&[], out),
            (Table::Cycles, Some(spool)) => spool.replay(|cycles| {
                self.cycles(cycles, out);
                added(out)
            })?,
            (Table::Residue, _) => {
                for start in (0..self.count.residue.len().max(1)).step_by(BATCH_ROWS) {
                    self.residue(start, out);
                    added(out)?;
                }
            }
        }
        added(out)
    }

    fn named<'a, 'r, R>(&self, rows: &'r [R], out: &'a mut Vec<Chunk>) -> Columns<'a, 'r, R> {
        Columns::of(rows, out).same_text("log", &self.log).same_text("channel", &self.channel)
    }

    fn keyed<'a, 'r, R>(
        &self,
        rows: &'r [R],
        segment: impl Fn(&R) -> u32,
        out: &'a mut Vec<Chunk>,
    ) -> Columns<'a, 'r, R> {
        self.named(rows, out)
            .text_by("segment", segment, |segment| &self.segments[segment as usize])
    }

    /// Each segment's `rows`. Without a segment there is one empty batch, which names the columns.
    fn by_segment<'s, R: 's>(
        &'s self,
        rows: impl Fn(&SegmentCount) -> &[R],
    ) -> impl Iterator<Item = (u32, &'s [R])> {
        let segments = &self.count.segments;
        segments
            .iter()
            .map(move |count| (count.segment, rows(count)))
            .chain(segments.is_empty().then_some((0, &[][..])))
    }

    fn summary(&self, out: &mut Vec<Chunk>) {
        self.keyed(&self.count.segments, |row| row.segment, out)
            .same_text("source", &self.source)
            .maybe_text("unit", self.unit.as_deref())
            .maybe_text("group", self.group.as_deref())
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
            .maybe_count("backward_steps", |row| row.backward_steps);
    }

    fn spectrum(&self, out: &mut Vec<Chunk>) {
        for (segment, rows) in self.by_segment(|count| &count.spectrum) {
            self.keyed(rows, |_| segment, out)
                .number("range_low", |bin| bin.low)
                .number("range_high", |bin| bin.high)
                .number("cycles", |bin| bin.cycles)
                .number("range_mean", |bin| bin.mean);
        }
    }

    fn matrix(&self, out: &mut Vec<Chunk>) {
        for (segment, rows) in self.by_segment(|count| &count.matrix) {
            self.keyed(rows, |_| segment, out)
                .number("range_low", |cell| cell.range.0)
                .number("range_high", |cell| cell.range.1)
                .number("mean_low", |cell| cell.mean.0)
                .number("mean_high", |cell| cell.mean.1)
                .number("cycles", |cell| cell.cycles);
        }
    }

    fn levels(&self, out: &mut Vec<Chunk>) {
        for (segment, rows) in self.by_segment(|count| &count.levels) {
            self.keyed(rows, |_| segment, out)
                .number("level_low", |bin| bin.low)
                .number("level_high", |bin| bin.high)
                .count("samples", |bin| bin.samples)
                .maybe_number("seconds", |bin| bin.seconds)
                .maybe_number("revolutions", |bin| bin.revolutions)
                .maybe_number("mean_by_time", |bin| bin.mean_by_time)
                .maybe_number("mean_by_revolutions", |bin| bin.mean_by_revolutions);
        }
    }

    fn damage(&self, out: &mut Vec<Chunk>) {
        for (segment, rows) in self.by_segment(|count| &count.damage) {
            self.keyed(rows, |_| segment, out)
                .text("basis", |damage| damage.measure.basis.name())
                .number("exponent", |damage| damage.sum.exponent())
                .text("correction", |damage| damage.measure.correction())
                .number("weight", |damage| damage.sum.weight())
                .maybe_number("equivalent_load", |damage| damage.sum.equivalent_load())
                .maybe_number("residue_share", |damage| damage.residue_share)
                .maybe_number("closed_weight", |damage| Some(damage.closed?.weight()))
                .maybe_number("closed_equivalent_load", |damage| damage.closed?.equivalent_load())
                .text("parameters", |damage| damage.measure.parameters());
        }
    }

    fn residue(&self, start: usize, out: &mut Vec<Chunk>) {
        let points: Vec<_> =
            (start as u64..).zip(&self.count.residue[start..]).take(BATCH_ROWS).collect();
        self.keyed(&points, |(_, point)| self.count.stretches[point.tag as usize].segment, out)
            .count("order", |(order, _)| *order)
            .number("value", |(_, point)| point.load)
            .count("stretch", |(_, point)| point.tag.into());
    }

    fn places<'a, 'r, R>(
        &self,
        rows: &'r [R],
        stretch: impl Fn(&R) -> &Stretch,
        out: &'a mut Vec<Chunk>,
    ) -> Columns<'a, 'r, R> {
        self.keyed(rows, |row| stretch(row).segment, out)
            .maybe_number("start_s", |row| Some(stretch(row).seconds?.0))
            .maybe_number("end_s", |row| Some(stretch(row).seconds?.1))
            .count("start", |row| stretch(row).rows.0)
            .count("end", |row| stretch(row).rows.1)
    }

    fn trace(&self, out: &mut Vec<Chunk>) {
        self.places(&self.count.trace, |slice| &slice.stretch, out)
            .number("min", |slice| slice.min)
            .number("max", |slice| slice.max);
    }

    fn quality(&self, out: &mut Vec<Chunk>) {
        self.named(&self.findings, out)
            .same_text("segment", UNSEGMENTED)
            .text("kind", |finding| finding.kind)
            .count("count", |finding| finding.count)
            .maybe_count("start", |finding| finding.row)
            .maybe_number("value", |finding| finding.value);
    }

    fn cycles(&self, cycles: &[Cycle], out: &mut Vec<Chunk>) {
        self.keyed(cycles, |cycle| cycle.segment, out)
            .number("range", |cycle| cycle.range)
            .number("mean", |cycle| cycle.mean)
            .number("weight", |cycle| cycle.weight)
            .count("start", |cycle| cycle.rows.0)
            .count("end", |cycle| cycle.rows.1);
    }
}
