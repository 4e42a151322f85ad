//! Roll-ups as `loadspec spectrum` reports them.

use loadspec_signal::miner::{Basis, Measure};
use loadspec_signal::rainflow::Residue;
use loadspec_store::Store;
use serde::Serialize;

use crate::bins::{Bin, Grid};
use crate::bounds::Bounds;
use crate::error::{Result, RollupError};
use crate::logs::needs_matrix;
use crate::query::{By, Direction, LoadBasis, Query};
use crate::roll::{Binned, Rolled, Rollup, channels, roll};

/// The bins of peaks and crossings, which have no grid in the store.
const DEFAULT_BINS: usize = 64;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Form {
    #[default]
    Bins,
    /// The weight in each bin and in all further from zero.
    Cumulative,
    /// The upward crossings of each bin's centre.
    Crossings,
    /// The pairs of rising and falling ranges that reach each bin.
    RangePairs,
}

impl Form {
    pub const ALL: [Self; 4] = [Self::Bins, Self::Cumulative, Self::Crossings, Self::RangePairs];

    pub fn name(self) -> &'static str {
        ["bins", "cumulative", "crossings", "range-pairs"][self as usize]
    }
}

#[derive(Debug, Clone, Default)]
pub struct Request {
    /// All, where empty. The query's own channel is not used.
    pub channels: Vec<String>,
    /// Without exponents, those of the count are used.
    pub query: Query,
    pub form: Form,
    pub bins: Option<usize>,
    /// For the damage-equivalent load: a number of cycles, or else a frequency.
    pub cycles: Option<f64>,
    pub frequency_hz: Option<f64>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Spectra {
    pub spectra: Vec<Spectrum>,
    /// Where the spectra are split, each channel's whole.
    pub totals: Vec<Spectrum>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Spectrum {
    pub channel: String,
    pub basis: &'static str,
    pub form: &'static str,
    pub log: Option<String>,
    pub segment: Option<String>,
    pub group: Option<String>,
    pub direction: Option<&'static str>,
    pub unit: Option<String>,
    pub residue: Option<&'static str>,
    pub correction: String,
    pub hours: Option<f64>,
    pub km: Option<f64>,
    /// In cycles, seconds or revolutions.
    pub weight: f64,
    pub bins: Vec<SpectrumBin>,
    pub equivalent_loads: Vec<EquivalentLoad>,
}

#[derive(Debug, Clone, Serialize)]
pub struct SpectrumBin {
    pub low: f64,
    pub high: f64,
    /// In the spectrum's form.
    pub weight: f64,
    pub mean: Option<f64>,
    /// At the first exponent, where the bins' loads are the damaging ones.
    pub damage_share: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
pub struct EquivalentLoad {
    pub exponent: f64,
    /// Exact, or else an upper bound.
    pub load: Option<f64>,
    /// The most by which `load` exceeds the exact one, as a share of that.
    pub error: f64,
    pub flank: Option<&'static str>,
    pub residue_share: Option<f64>,
    /// Of the channel's whole.
    pub damage_share: Option<f64>,
    pub left_out_share: Option<f64>,
    pub damage_equivalent_load: Option<f64>,
    /// The Miner sum against the curve.
    pub damage: Option<f64>,
    pub worst_logs: Vec<LogShare>,
}

#[derive(Debug, Clone, Serialize)]
pub struct LogShare {
    pub log: String,
    pub damage_share: f64,
}

impl Spectrum {
    /// What tells it from the other spectra of its channel.
    pub fn label(&self) -> &str {
        let name = self.log.as_deref().or(self.segment.as_deref()).or(self.group.as_deref());
        name.or(self.direction).unwrap_or("total")
    }
}

pub fn spectra(store: &Store, request: &Request) -> Result<Spectra> {
    request.check()?;
    let mut found = Spectra { warnings: store.warnings(), ..Spectra::default() };
    for channel in
        if request.channels.is_empty() { channels(store) } else { request.channels.clone() }
    {
        let mut query = Query { channel, ..request.query.clone() };
        if query.exponents.is_empty() {
            let stored = store.settings().damage[&query.channel]["exponents"]
                .as_array()
                .into_iter()
                .flatten();
            query.exponents = stored.filter_map(|exponent| exponent.as_f64()).collect();
        }
        // A log that stands for a longer life repeats, and its residue then closes.
        query.residue = query.residue.or(query.extent.map(|_| Residue::Repeat));
        let binned = if request.form == Form::Crossings { Binned::Swings } else { Binned::Loads };
        let rollup = roll(store, &query, binned)?;
        let view = View {
            store,
            request,
            query: &query,
            whole: &rollup,
            grid: request.grid(store, &query, &rollup.total),
        };
        match query.by {
            None => found.spectra.push(view.spectrum(&rollup, &query, &rollup.total)?),
            Some(By::Direction) => {
                for direction in Direction::ALL {
                    let query = Query { direction: Some(direction), ..query.clone() };
                    let own = roll(store, &query, binned)?;
                    found.spectra.push(view.spectrum(&own, &query, &own.total)?);
                }
            }
            Some(by) => {
                for part in &rollup.parts {
                    let name = |own| (by == own).then(|| part.name.clone());
                    let (log, segment, group) = (name(By::Log), name(By::Segment), name(By::Group));
                    found.spectra.push(Spectrum {
                        log,
                        segment,
                        group,
                        ..view.spectrum(&rollup, &query, part)?
                    });
                }
            }
        }
        if query.by.is_some() {
            found.totals.push(view.spectrum(&rollup, &query, &rollup.total)?);
        }
        found.warnings.extend(rollup.warnings);
    }
    found.warnings.dedup();
    Ok(found)
}

impl Request {
    fn check(&self) -> Result<()> {
        let Query { basis, direction, by, mean_stress, knee, .. } = self.query;
        let is_range = basis == LoadBasis::Range;
        let problem = if is_range && (direction.is_some() || by == Some(By::Direction)) {
            "a range has no direction; use the basis peak, time or revolutions"
        } else if !is_range && mean_stress.is_some() {
            "a mean-stress rule needs the basis range"
        } else if !is_range && matches!(self.form, Form::Crossings | Form::RangePairs) {
            "level crossings and range pairs come from the basis range"
        } else if basis == LoadBasis::Time
            && (knee.is_some() || self.cycles.or(self.frequency_hz).is_some())
        {
            "the basis time has no cycles for a curve or a damage-equivalent load"
        } else {
            return Ok(());
        };
        Err(RollupError::Impossible(problem.to_owned()))
    }

    fn grid(&self, store: &Store, query: &Query, total: &Rolled) -> Option<Grid> {
        let is_range = query.basis == LoadBasis::Range && self.form != Form::Crossings;
        let has_stored = is_range || !query.basis.has_cycles();
        let means = total.bins.iter().map(|bin| bin.mean);
        match self.bins {
            None if has_stored => {
                let width =
                    store.settings().counting["channels"][&query.channel]["bin_width"].as_f64();
                Grid::stored(&total.bins, width, is_range)
                    .or_else(|| Grid::equal(means, DEFAULT_BINS, is_range))
            }
            Some(count) if !query.basis.has_cycles() && query.direction.is_none() => Grid::equal(
                [total.service.min, total.service.max].into_iter().filter(|load| !load.is_nan()),
                count,
                false,
            ),
            count => Grid::equal(means, count.unwrap_or(DEFAULT_BINS), is_range),
        }
    }
}

/// Puts the parts of one channel on the same bins.
struct View<'a> {
    store: &'a Store,
    request: &'a Request,
    query: &'a Query,
    whole: &'a Rollup,
    grid: Option<Grid>,
}

impl View<'_> {
    fn spectrum(&self, rollup: &Rollup, query: &Query, rolled: &Rolled) -> Result<Spectrum> {
        let known = |value: f64| Some(value).filter(|value| !value.is_nan());
        let loads =
            (0..query.exponents.len()).map(|at| self.equivalent_load(rollup, query, rolled, at));
        let first = rollup.measures.first();
        Ok(Spectrum {
            channel: query.channel.clone(),
            basis: query.basis.name(),
            form: self.request.form.name(),
            log: None,
            segment: None,
            group: None,
            direction: query.direction.map(Direction::name),
            unit: self.store.units().get(&query.channel).cloned(),
            residue: query.basis.has_cycles().then(|| rollup.residue.name()),
            correction: first.map_or("none".to_owned(), Measure::correction),
            hours: known(rolled.service.hours),
            km: known(rolled.service.km),
            weight: rolled.sums.first().map_or(0.0, |sum| sum.lower.weight()),
            bins: self.grid.map_or(Vec::new(), |grid| self.bins(&grid, rolled, first)),
            equivalent_loads: loads.collect::<Result<_>>()?,
        })
    }

    fn bins(&self, grid: &Grid, rolled: &Rolled, measure: Option<&Measure>) -> Vec<SpectrumBin> {
        let (bins, form) = (grid.regroup(&rolled.bins), self.request.form);
        let damage = measure
            .filter(|measure| !needs_matrix(measure) && form != Form::Crossings)
            .map(|measure| {
                let whole = Bounds::of_bins(measure, &rolled.bins).lower;
                let share = |bin: &Bin| {
                    Bounds::of_bins(measure, &[*bin]).lower.share_of(&whole).unwrap_or(0.0)
                };
                let shares: Vec<Bin> =
                    rolled.bins.iter().map(|bin| Bin { weight: share(bin), ..*bin }).collect();
                grid.regroup(&shares)
            });
        let shown = |(at, bin): (usize, &Bin)| {
            let sum = |bins: &[Bin]| bins.iter().map(|bin| bin.weight).sum::<f64>();
            let centre = bin.low.midpoint(bin.high);
            let weight = match form {
                Form::Bins => bin.weight,
                Form::Cumulative | Form::RangePairs => {
                    sum(if centre < 0.0 { &bins[..=at] } else { &bins[at..] })
                }
                Form::Crossings => rolled
                    .bins
                    .iter()
                    .filter(|step| step.mean <= centre)
                    .map(|step| step.weight)
                    .sum::<f64>()
                    .max(0.0),
            };
            let mean = Some(bin.mean).filter(|mean| mean.is_finite() && form != Form::Crossings);
            SpectrumBin {
                low: bin.low,
                high: bin.high,
                weight,
                mean,
                damage_share: damage.as_ref().map(|shares| shares[at].weight),
            }
        };
        bins.iter().enumerate().map(shown).collect()
    }

    fn equivalent_load(
        &self,
        rollup: &Rollup,
        query: &Query,
        rolled: &Rolled,
        exponent: usize,
    ) -> Result<EquivalentLoad> {
        let at = rollup.governing(rolled, query, exponent);
        let (measure, bounds) = (rollup.measures[at], rolled.sums[at]);
        let flank = self.whole.governing(&self.whole.total, self.query, exponent);
        let whole = self.whole.total.sums[flank].upper;
        // Shares add up only on one flank, although a part may do more to the other.
        let part = rolled.sums[if std::ptr::eq(rollup, self.whole) { flank } else { at }].upper;
        let cycles = self
            .request
            .cycles
            .or(self.request.frequency_hz.map(|hertz| hertz * rolled.service.hours * 3600.0));
        if cycles.is_some_and(f64::is_nan) {
            return Err(RollupError::Impossible(
                "a frequency needs the time of every log; give a number of cycles".to_owned(),
            ));
        }
        let share = |(log, sum): &(String, loadspec_signal::miner::MinerSum)| {
            Some(LogShare { log: log.clone(), damage_share: sum.share_of(&bounds.upper)? })
        };
        let is_whole = std::ptr::eq(rolled, &rollup.total);
        Ok(EquivalentLoad {
            exponent: measure.exponent,
            load: bounds.upper.equivalent_load(),
            error: bounds.error(),
            flank: [(Basis::PeakForward, "forward"), (Basis::PeakReverse, "reverse")]
                .iter()
                .find(|flank| flank.0 == measure.basis)
                .map(|flank| flank.1),
            residue_share: bounds
                .residue
                .share_of(&bounds.upper)
                .filter(|_| query.basis.has_cycles()),
            damage_share: part.share_of(&whole),
            left_out_share: rollup.left_out[at].filter(|_| is_whole),
            damage_equivalent_load: cycles
                .filter(|&cycles| cycles > 0.0)
                .map(|cycles| bounds.upper.load_at(cycles)),
            damage: measure
                .knee
                .map(|knee| (bounds.upper.load_at(knee.cycles) / knee.load).powf(measure.exponent)),
            worst_logs: rollup.worst_logs[at]
                .iter()
                .filter(|_| is_whole)
                .filter_map(share)
                .collect(),
        })
    }
}
