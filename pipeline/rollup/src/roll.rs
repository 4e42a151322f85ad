//! One pass over a channel's logs.

use std::collections::HashMap;

use loadspec_signal::miner::{Basis, Measure, MinerSum};
use loadspec_signal::rainflow::Residue;
use loadspec_store::Store;

use crate::bins::Bin;
use crate::bounds::Bounds;
use crate::error::{Result, RollupError};
use crate::grouped::Grouped;
use crate::logs::{Content, Counting, Logs, needs_matrix};
use crate::query::{By, LoadBasis, Query};
use crate::service::{Cells, Factors, Service};

const WORST_LOGS: usize = 10;

/// What the bins of a roll-up hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Binned {
    Nothing,
    Loads,
    /// Each cycle as a step up at its lower end, and a step down at its upper end.
    Swings,
}

/// The sum of some cells.
#[derive(Debug, Clone)]
pub struct Rolled {
    pub name: String,
    /// After any mix and scaling.
    pub service: Service,
    /// For each of the query's measures.
    pub sums: Vec<Bounds>,
    pub bins: Vec<Bin>,
}

#[derive(Debug, Clone)]
pub struct Rollup {
    pub measures: Vec<Measure>,
    pub residue: Residue,
    pub gate: f64,
    pub logs: usize,
    pub logged: Service,
    pub total: Rolled,
    /// By the query's `by`.
    pub parts: Vec<Rolled>,
    /// For each measure, the most damaging logs, the worst first.
    pub worst_logs: Vec<Vec<(String, MinerSum)>>,
    /// For each measure, the share of the logged damage in segments that a filter leaves out.
    pub left_out: Vec<Option<f64>>,
    pub warnings: Vec<String>,
}

impl Rollup {
    /// The index of the measure that governs at the query's exponent number `exponent`.
    pub fn governing(&self, rolled: &Rolled, query: &Query, exponent: usize) -> usize {
        let flanks = self.measures.len() / query.exponents.len();
        let load = |at: &usize| rolled.sums[*at].upper.load_at(1.0);
        (exponent * flanks..(exponent + 1) * flanks)
            .rev()
            .max_by(|a, b| load(a).total_cmp(&load(b)))
            .unwrap_or(0)
    }
}

/// The Miner sums of a channel, without bins.
pub fn roll_up(store: &Store, query: &Query) -> Result<Rollup> {
    roll(store, query, Binned::Nothing)
}

pub(crate) fn channels(store: &Store) -> Vec<String> {
    let channels = store.settings().counting["channels"].as_object();
    channels.into_iter().flat_map(|channels| channels.keys().cloned()).collect()
}

pub(crate) fn roll(store: &Store, query: &Query, binned: Binned) -> Result<Rollup> {
    let known = channels(store);
    if !known.contains(&query.channel) {
        return Err(RollupError::unknown("channel", &query.channel, &known));
    }
    let (measures, factors) = (query.measures(), Factors::find(store, query)?);
    let none: Vec<Bounds> =
        measures.iter().map(|measure| Bounds::exact(MinerSum::new(measure.exponent))).collect();
    let empty = |name: &str| Rolled {
        name: name.to_owned(),
        service: Service::NONE,
        sums: none.clone(),
        bins: Vec::new(),
    };
    let (mut total, mut parts, mut keys) = (empty("total"), Vec::new(), HashMap::new());
    let (mut worst_logs, mut logs) = (vec![Vec::<(String, MinerSum)>::new(); measures.len()], 0);
    let (mut logged, mut filtered, mut grouped) = (none.clone(), none.clone(), Grouped::default());

    let with_matrix = binned == Binned::Swings || measures.iter().any(needs_matrix);
    let (mut all_cells, mut contents) =
        (Cells::new(store, &query.channel), Logs::new(store, query, &measures, with_matrix));
    while let Some((log, cells)) = all_cells.next()? {
        let (mut own, mut counts) = (none.clone(), false);
        for (cell, content) in cells
            .iter()
            .zip(contents.take(&log, &cells)?)
            .filter(|(cell, _)| factors.takes_group(cell))
        {
            contents.check(&log, cell)?;
            let sums = (measures.iter().enumerate())
                .map(|(at, measure)| content.bounds(at, measure))
                .collect::<Result<Vec<_>>>()?;
            let add = |to: &mut [Bounds], factor: f64| {
                to.iter_mut().zip(&sums).for_each(|(to, sum)| to.merge(sum, factor))
            };
            add(&mut logged, 1.0);
            let factor = factors.of(cell);
            if factor == 0.0 {
                add(&mut filtered, 1.0);
                continue;
            }
            counts = true;
            let name = match query.by {
                Some(By::Log) => &log,
                Some(By::Segment) => &cell.segment,
                Some(By::Group) => &cell.group,
                Some(By::Direction) | None => "",
            };
            let key = *keys.entry(name.to_owned()).or_insert_with(|| {
                parts.push(empty(name));
                parts.len() - 1
            });
            for rolled in [&mut total, &mut parts[key]] {
                add(&mut rolled.sums, factor);
                rolled.service.add(&cell.service, factor);
            }
            add(&mut own, factor);
            bins_of(&content, query, binned)
                .iter()
                .try_for_each(|bin| grouped.add(key, bin, factor))?;
        }
        logs += usize::from(counts);
        for (worst, sum) in worst_logs.iter_mut().zip(own).filter(|_| counts) {
            let place =
                worst.partition_point(|(_, other)| other.load_at(1.0) >= sum.upper.load_at(1.0));
            worst.insert(place, (log.clone(), sum.upper));
            worst.truncate(WORST_LOGS);
        }
    }
    for (part, bins) in grouped.finish(parts.len())?.into_iter().enumerate() {
        parts[part].bins = bins;
    }
    total.bins = parts.iter().flat_map(|part| part.bins.iter().copied()).collect();
    parts.sort_by(|a, b| a.name.cmp(&b.name));
    let is_filtered = !query.segments.is_empty() || !query.mix.is_empty();
    let left_out = filtered
        .iter()
        .zip(&logged)
        .map(|(out, all)| out.upper.share_of(&all.upper).filter(|_| is_filtered))
        .collect();
    let counting = Counting::of(store, &query.channel);
    drop(contents);
    let (residue, gate) = (query.residue.unwrap_or(counting.residue), counting.gate);
    Ok(Rollup {
        measures,
        residue,
        gate,
        logs,
        logged: factors.logged,
        total,
        parts,
        worst_logs,
        left_out,
        warnings: factors.warnings,
    })
}

fn bins_of(content: &Content, query: &Query, binned: Binned) -> Vec<Bin> {
    let centres = content
        .cells
        .iter()
        .map(|cell| [cell[0].midpoint(cell[1]), cell[2].midpoint(cell[3]), cell[4]]);
    // The residue's exact loads go on a fine grid, or each log would add rows of its own.
    let rounded = |load: f64| f64::from_bits((load.to_bits() + (1 << 39)) >> 40 << 40);
    let cycles = centres.chain(content.residue.iter().copied());
    match (binned, query.basis) {
        (Binned::Nothing, _) => Vec::new(),
        (Binned::Swings, _) => cycles
            .flat_map(|[range, mean, weight]| {
                [
                    Bin::point(rounded(mean - range / 2.0), weight),
                    Bin::point(rounded(mean + range / 2.0), -weight),
                ]
            })
            .collect(),
        (Binned::Loads, LoadBasis::Peak) => {
            let flanks = query.basis.stored(query.direction);
            let peak = |flank: Basis, [range, mean, weight]: [f64; 3]| {
                let load = rounded(Measure::plain(flank, 1.0).of_cycle(range, mean));
                (load > 0.0).then(|| {
                    Bin::point(if flank == Basis::PeakReverse { -load } else { load }, weight)
                })
            };
            cycles
                .flat_map(|cycle| flanks.iter().filter_map(move |&flank| peak(flank, cycle)))
                .collect()
        }
        (Binned::Loads, _) => {
            // Cut to twelve bits, a range is a bin finer than any stored one, and keeps its mean.
            let fine = |&[range, _, weight]: &[f64; 3]| {
                let low = range.to_bits() >> 40 << 40;
                Bin {
                    low: f64::from_bits(low),
                    high: f64::from_bits(low + (1 << 40)),
                    weight,
                    mean: range,
                }
            };
            content.bins.iter().copied().chain(content.residue.iter().map(fine)).collect()
        }
    }
}
