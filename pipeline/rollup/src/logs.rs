//! The stored rows of one log, with its residue counted by another rule.

use loadspec_signal::miner::{Basis, Measure, MinerSum};
use loadspec_signal::rainflow::{Point, Residue};
use loadspec_store::{Store, Table};

use crate::bins::Bin;
use crate::bounds::Bounds;
use crate::cursor::{Cursor, Run};
use crate::error::{Result, RollupError};
use crate::query::{Direction, LoadBasis, Query};
use crate::service::{Cell, lacks_time};

/// How a channel was counted.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Counting {
    pub residue: Residue,
    pub gate: f64,
    isolate: bool,
    /// The share of a width by which a value may lie below its bin.
    slack: f64,
}

impl Counting {
    pub fn of(store: &Store, channel: &str) -> Self {
        let settings = &store.settings().counting["channels"][channel];
        Self {
            residue: settings["residue"].as_str().and_then(Residue::named).unwrap_or_default(),
            gate: settings["gate"].as_f64().unwrap_or(0.0),
            isolate: settings["isolate"] == true,
            slack: if settings["bin_width"].is_null() {
                0.0
            } else {
                loadspec_signal::bins::EDGE_TOLERANCE
            },
        }
    }

    fn is_below(&self, value: f64, low: f64, high: f64) -> bool {
        value + self.slack * (high - low) < high
    }
}

/// The range, mean and weight of a cycle.
pub(crate) type Cycle = [f64; 3];

/// One segment of one log, with closed cycles and the residue apart.
#[derive(Debug, Default)]
pub(crate) struct Content {
    /// Ranges of closed cycles, or levels.
    pub bins: Vec<Bin>,
    /// Edges of range and mean, and closed cycles.
    pub cells: Vec<[f64; 5]>,
    pub residue: Vec<Cycle>,
    /// For each measure, the closed sum where the count took it.
    exact: Vec<Option<MinerSum>>,
}

pub(crate) struct Logs<'s> {
    query: &'s Query,
    measures: &'s [Measure],
    counting: Counting,
    damage: Cursor<'s, 4, 3>,
    bins: Option<Cursor<'s, 1, 4>>,
    matrix: Option<Cursor<'s, 1, 5>>,
    residue: Option<Cursor<'s, 1, 2>>,
}

impl<'s> Logs<'s> {
    pub fn new(
        store: &'s Store,
        query: &'s Query,
        measures: &'s [Measure],
        with_matrix: bool,
    ) -> Self {
        let (channel, has_cycles) = (query.channel.as_str(), query.basis.has_cycles());
        let bins = match query.basis {
            LoadBasis::Range => {
                Some((Table::Spectrum, ["range_low", "range_high", "cycles", "range_mean"]))
            }
            LoadBasis::Peak => None,
            LoadBasis::Time => {
                Some((Table::Levels, ["level_low", "level_high", "seconds", "mean_by_time"]))
            }
            LoadBasis::Revolutions => Some((
                Table::Levels,
                ["level_low", "level_high", "revolutions", "mean_by_revolutions"],
            )),
        };
        let sum = if has_cycles {
            ["exponent", "closed_weight", "closed_equivalent_load"]
        } else {
            ["exponent", "weight", "equivalent_load"]
        };
        let edges = ["range_low", "range_high", "mean_low", "mean_high", "cycles"];
        Self {
            query,
            measures,
            counting: Counting::of(store, channel),
            damage: Cursor::new(
                store,
                Table::Damage,
                channel,
                ["segment", "basis", "correction", "parameters"],
                sum,
            ),
            bins: bins
                .map(|(table, columns)| Cursor::new(store, table, channel, ["segment"], columns)),
            matrix: with_matrix
                .then(|| Cursor::new(store, Table::Matrix, channel, ["segment"], edges)),
            residue: has_cycles.then(|| {
                Cursor::new(store, Table::Residue, channel, ["segment"], ["value", "stretch"])
            }),
        }
    }

    /// The content of each of a log's cells.
    pub fn take(&mut self, log: &str, cells: &[Cell]) -> Result<Vec<Content>> {
        let damage = self.damage.take(log)?;
        let bins = self.bins.as_mut().map_or(Ok(Vec::new()), |cursor| cursor.take(log))?;
        let matrix = self.matrix.as_mut().map_or(Ok(Vec::new()), |cursor| cursor.take(log))?;
        let residue = self.residue.as_mut().map_or(Ok(Vec::new()), |cursor| cursor.take(log))?;
        let stored = self.residue_cycles(self.counting.residue, &residue);
        let wanted =
            self.residue_cycles(self.query.residue.unwrap_or(self.counting.residue), &residue);
        let is_wanted = |bin: &Bin| {
            bin.weight > 0.0
                && self
                    .query
                    .direction
                    .is_none_or(|wanted| (bin.low < 0.0) == (wanted == Direction::Reverse))
        };
        let content = |cell: &Cell| {
            let own = |cycles: &[(&str, Cycle)]| {
                Vec::from_iter(
                    cycles.iter().filter(|cycle| cycle.0 == cell.segment).map(|cycle| cycle.1),
                )
            };
            let mut content = Content {
                bins: rows_of(&bins, cell)
                    .map(|[low, high, weight, mean]| Bin { low, high, weight, mean })
                    .filter(is_wanted)
                    .collect(),
                cells: rows_of(&matrix, cell).collect(),
                residue: own(&wanted),
                exact: self
                    .measures
                    .iter()
                    .map(|measure| self.stored_sum(&damage, cell, measure))
                    .collect(),
            };
            own(&stored).into_iter().for_each(|cycle| content.remove(cycle, &self.counting));
            content.bins.retain(|bin| bin.weight > 0.0);
            content.cells.retain(|cell| cell[4] > 0.0);
            content
        };
        Ok(cells.iter().map(content).collect())
    }

    /// Fails where a cell lacks what the basis is weighed by.
    pub fn check(&self, log: &str, cell: &Cell) -> Result<()> {
        match self.query.basis {
            LoadBasis::Time | LoadBasis::Revolutions if cell.service.hours.is_nan() => {
                Err(lacks_time(log))
            }
            LoadBasis::Revolutions if cell.revolutions.is_nan() => Err(RollupError::Lacks {
                log: log.to_owned(),
                what: "revolutions",
                how: "a speed channel",
            }),
            _ => Ok(()),
        }
    }

    fn stored_sum(&self, damage: &[Run<4, 3>], cell: &Cell, measure: &Measure) -> Option<MinerSum> {
        if !measure.basis.has_cycles() && self.query.direction.is_some() {
            return None;
        }
        let key = [
            cell.segment.clone(),
            measure.basis.name().to_owned(),
            measure.correction(),
            measure.parameters(),
        ];
        let mut rows = damage.iter().filter(|run| run.texts == key).flat_map(|run| &run.rows);
        let &[exponent, weight, load] = rows.find(|row| row[0] == measure.exponent)?;
        Some(if weight > 0.0 {
            MinerSum::constant(exponent, load, weight)
        } else {
            MinerSum::new(exponent)
        })
    }

    /// The cycles that `rule` finds in a log's residue, each with its segment.
    fn residue_cycles<'a>(&self, rule: Residue, runs: &'a [Run<1, 2>]) -> Vec<(&'a str, Cycle)> {
        let points = |run: &'a Run<1, 2>| {
            run.rows.iter().map(|&[load, stretch]| Point {
                load,
                tag: (stretch as u64, run.texts[0].as_str()),
            })
        };
        let (points, mut cycles) = (Vec::from_iter(runs.iter().flat_map(points)), Vec::new());
        for points in points.chunk_by(|a, b| !self.counting.isolate || a.tag.0 == b.tag.0) {
            rule.cycles(points, |a, b| {
                let (a, b) = if a.tag.0 <= b.tag.0 { (a, b) } else { (b, a) };
                cycles.push((
                    a.dominant(b).tag.1,
                    [(a.load - b.load).abs(), (a.load + b.load) * 0.5, rule.weight()],
                ));
            });
        }
        cycles.retain(|(_, [range, ..])| *range >= self.counting.gate);
        cycles
    }
}

fn rows_of<const N: usize>(runs: &[Run<1, N>], cell: &Cell) -> impl Iterator<Item = [f64; N]> {
    runs.iter().filter(|run| run.texts[0] == cell.segment).flat_map(|run| run.rows.iter().copied())
}

impl Content {
    /// Takes a cycle of the stored residue out of the bins again.
    fn remove(&mut self, [range, mean, weight]: Cycle, counting: &Counting) {
        let at = self.bins.partition_point(|bin| !counting.is_below(range, bin.low, bin.high));
        if let Some(bin) = self.bins.get_mut(at) {
            let summed = bin.weight * bin.mean - weight * range;
            bin.weight -= weight;
            bin.mean = (summed / bin.weight).clamp(bin.low, bin.high);
        }
        let cells = self.cells.partition_point(|cell| !counting.is_below(range, cell[0], cell[1]));
        if let Some(cell) =
            self.cells[cells..].iter_mut().find(|cell| counting.is_below(mean, cell[2], cell[3]))
        {
            cell[4] -= weight;
        }
    }

    /// The sum by the measure at this index.
    pub fn bounds(&self, at: usize, measure: &Measure) -> Result<Bounds> {
        let mut bounds = match self.exact[at] {
            Some(sum) => Bounds::exact(sum),
            None if needs_matrix(measure) => Bounds::of_cells(measure, &self.cells),
            None => Bounds::of_bins(measure, &self.bins),
        };
        let terms = self
            .residue
            .iter()
            .map(|&[range, mean, weight]| (measure.of_cycle(range, mean), weight));
        let residue = MinerSum::of(measure.exponent, terms);
        if [bounds.upper, residue]
            .iter()
            .any(|sum| sum.equivalent_load().is_some_and(|load| !load.is_finite()))
        {
            let detail = "cycles have means at or near the ultimate load of the mean-stress rule; check both units";
            return Err(RollupError::Impossible(detail.to_owned()));
        }
        bounds.merge(&Bounds { residue, ..Bounds::exact(residue) }, 1.0);
        Ok(bounds)
    }
}

/// Whether a cycle's load depends on its mean.
pub(crate) fn needs_matrix(measure: &Measure) -> bool {
    measure.mean_stress.is_some()
        || matches!(measure.basis, Basis::PeakForward | Basis::PeakReverse)
}
