//! A mode's field load, from a store, a table or a single number.

use std::path::Path;

use loadspec_life::plan::Field;
use loadspec_rollup::{LoadBasis, Query, Request, RollupError, roll_up, spectra};
use loadspec_signal::miner::{Basis, Measure, MinerSum};
use loadspec_signal::rainflow::Residue;
use loadspec_store::Store;

use crate::Study;
use crate::document::{Result, StudyError};
use crate::keys::planning::{ModeKeys, Origin, Source};
use crate::programme::ProgrammeKeys;
use crate::spectrum_table::{self, Row};

/// Finds the field loads of a study's modes.
pub(crate) struct Fields<'a> {
    pub study: &'a Study,
    pub store: Option<&'a Store>,
    pub warnings: Vec<String>,
}

/// A field for each exponent, with the measure that governs it.
pub(crate) type Found = Vec<(Measure, Field)>;

impl ModeKeys {
    pub fn query(&self, exponents: &[f64]) -> Query {
        Query {
            basis: self.basis,
            exponents: exponents.to_vec(),
            mean_stress: self.mean_stress,
            knee: self.knee,
            ..Query::default()
        }
    }
}

fn known(value: f64) -> Option<f64> {
    Some(value).filter(|value| value.is_finite() && *value > 0.0)
}

impl Fields<'_> {
    pub fn of(&mut self, mode: &ModeKeys, exponents: &[f64]) -> Result<Found> {
        let keys = &self.study.field;
        let mut found = self.by_source(mode, &mode.source, exponents)?;
        for (_, field) in &mut found {
            field.unit = field.unit.take().or(keys.unit.clone());
            if mode.basis == LoadBasis::Time {
                let by_rates =
                    keys.cycles_per_km.zip(keys.cycles_per_hour).map(|(km, hour)| km / hour);
                let by_table = keys.table_hours.zip(keys.table_km).map(|(hours, km)| hours / km);
                (field.per_hour, field.per_km) =
                    (Some(1.0), field.per_km.or(by_table).or(by_rates));
                continue;
            }
            for (key, given, own) in [
                ("cycles_per_hour", keys.cycles_per_hour, &mut field.per_hour),
                ("cycles_per_km", keys.cycles_per_km, &mut field.per_km),
            ] {
                if given.is_some() && own.is_some() {
                    self.warn(format!(
                        "{key} is used in place of the rate that the {} gives",
                        if field.logged.is_some() { "store" } else { "table" }
                    ));
                }
                *own = given.or(*own);
            }
        }
        if found[0].1.load > 0.0 {
            return Ok(found);
        }
        let why = if mode.knee.is_some() {
            "has no load above the knee"
        } else {
            "is empty, or all its loads are zero"
        };
        Err(self.error(
            &mode.source,
            format!(
                "the spectrum of mode {:?} {why}, so there is no damage to test for",
                mode.name
            ),
        ))
    }

    fn by_source(&mut self, mode: &ModeKeys, source: &Source, exponents: &[f64]) -> Result<Found> {
        match &source.origin {
            Origin::Channel(channel) => self.stored(mode, source, channel, exponents),
            Origin::Table(path) => self.tabled(mode, source, path, exponents),
            Origin::Load(load) => {
                // A mode's own load still takes its rate from the field's logs or table.
                let shared = self
                    .study
                    .field
                    .source
                    .as_ref()
                    .filter(|shared| !matches!(shared.origin, Origin::Load(_)));
                let needs_rate = mode.basis != LoadBasis::Time
                    && self
                        .study
                        .field
                        .cycles_per_hour
                        .or(self.study.field.cycles_per_km)
                        .is_none();
                let rated = shared
                    .filter(|_| needs_rate)
                    .map(|shared| self.by_source(mode, shared, &exponents[..1]))
                    .transpose()?;
                let (per_hour, per_km) =
                    rated.map_or((None, None), |found| (found[0].1.per_hour, found[0].1.per_km));
                let measures = mode
                    .query(exponents)
                    .measures()
                    .into_iter()
                    .filter(|measure| measure.basis != Basis::PeakReverse);
                let source = "the given load".to_owned();
                let field = |measure: Measure| {
                    (
                        measure,
                        Field {
                            load: measure.of_load(*load),
                            per_hour,
                            per_km,
                            source: source.clone(),
                            ..Field::default()
                        },
                    )
                };
                Ok(measures.map(field).collect())
            }
        }
    }

    fn stored(
        &mut self,
        mode: &ModeKeys,
        source: &Source,
        channel: &str,
        exponents: &[f64],
    ) -> Result<Found> {
        let keys = &self.study.field;
        let store = self.store.ok_or_else(|| {
            self.error(
                source,
                "a channel needs counted logs; give --store DIR, or use `loadspec run`",
            )
        })?;
        let recipe = self.study.job.recipe.channels.iter().find(|own| own.name == channel);
        if let Some(changes) =
            recipe.map(|own| own.differences_from(store)).filter(|changes| !changes.is_empty())
        {
            return Err(self.error(
                source,
                format!(
                    "the store was counted otherwise ({}); use `loadspec run`",
                    changes.join("; ")
                ),
            ));
        }
        let query = Query {
            channel: channel.to_owned(),
            // A log that stands for a life repeats, and its residue then closes.
            residue: Some(keys.residue.unwrap_or(Residue::Repeat)),
            segments: keys.segments.clone(),
            groups: keys.groups.clone(),
            mix: keys.mix.clone(),
            ..mode.query(exponents)
        };
        let roll = |query: &Query| {
            roll_up(store, query).map_err(|error| match &error {
                RollupError::Mix(_) => self.study.document.error("field.mix", error),
                RollupError::Unknown { kind: kind @ ("segment" | "group"), .. } => {
                    self.study.document.error(&format!("field.{kind}s"), error)
                }
                _ => self.error(source, error),
            })
        };
        let rollup = roll(&query)?;
        let by_time = (mode.basis == LoadBasis::Revolutions)
            .then(|| roll(&Query { basis: LoadBasis::Time, knee: None, ..query.clone() }))
            .transpose()?;
        let mut spectrum = Vec::new();
        if matches!(self.study.programme, Some(ProgrammeKeys::Derived(_))) {
            let request = Request {
                channels: vec![channel.to_owned()],
                query: query.clone(),
                ..Request::default()
            };
            let found = spectra(store, &request).map_err(|error| self.error(source, error))?;
            let bins = found.spectra.iter().flat_map(|spectrum| &spectrum.bins);
            spectrum.extend(bins.filter_map(|bin| Some((bin.mean?.abs(), bin.weight))));
        }
        let (total, logged) = (&rollup.total, rollup.logged);
        let rule = if mode.basis.has_cycles() {
            format!(", residue {}", rollup.residue.name())
        } else {
            String::new()
        };
        let field = |exponent: usize| {
            let at = rollup.governing(total, &query, exponent);
            let sum = total.sums[at];
            let weight = if mode.basis == LoadBasis::Time {
                total.service.hours
            } else {
                sum.upper.weight()
            };
            let field = Field {
                load: sum.upper.equivalent_load().unwrap_or(0.0),
                per_hour: known(weight / total.service.hours),
                per_km: known(weight / total.service.km),
                error: sum.error(),
                peak: known(total.service.max.max(-total.service.min)),
                largest_range: None,
                spectrum: spectrum.clone(),
                load_by_time: by_time
                    .as_ref()
                    .and_then(|by_time| by_time.total.sums[exponent].upper.equivalent_load()),
                logged: Some([logged.hours, logged.km, weight]),
                residue_share: sum.residue.share_of(&sum.upper).filter(|_| mode.basis.has_cycles()),
                unit: store.units().get(channel).cloned(),
                source: format!("channel {channel:?} in {} logs{rule}", rollup.logs),
            };
            (rollup.measures[at], field)
        };
        let found = (0..exponents.len()).map(field).collect();
        if mode.basis == LoadBasis::Peak && rollup.gate == 0.0 {
            self.warn(format!("channel {channel:?} has no gate, so on the basis peak every wiggle of noise counts as a full loading"));
        }
        if let Some(share) =
            rollup.left_out[rollup.governing(total, &query, 0)].filter(|&share| share > 0.0)
        {
            self.warn(format!(
                "mode {:?}: the segments or groups left out carry {:.1} % of the logged damage",
                mode.name,
                100.0 * share
            ));
        }
        store.warnings().into_iter().for_each(|warning| self.warn(warning));
        rollup.warnings.iter().for_each(|warning| self.warn(warning.clone()));
        Ok(found)
    }

    fn tabled(
        &mut self,
        mode: &ModeKeys,
        source: &Source,
        path: &Path,
        exponents: &[f64],
    ) -> Result<Found> {
        let keys = &self.study.field;
        let table = spectrum_table::read(path, &keys.read, mode.basis);
        let table = table.map_err(|detail| {
            self.error(source, format!("{}: the spectrum cannot be used: {detail}", path.display()))
        })?;
        if !table.unused.is_empty() {
            self.warn(format!(
                "{}: these columns are not used: {:?}",
                path.display(),
                table.unused
            ));
        }
        if mode.basis == LoadBasis::Time && !table.is_by_time {
            self.warn(format!(
                "{}: on the basis time, its cycles are taken as shares of time",
                path.display()
            ));
        }
        if mode.mean_stress.is_some() && !table.has_means {
            self.warn(format!(
                "{} has no column `mean`, so its cycles are taken as fully reversed",
                path.display()
            ));
        }
        let turns = mode.basis == LoadBasis::Revolutions
            && table.rows.iter().all(|row| row.speed_rpm.is_some());
        let weight =
            |row: &Row| row.weight * row.speed_rpm.filter(|_| turns).map_or(1.0, |rpm| 60.0 * rpm);
        let sum = |measure: &Measure, weight: &dyn Fn(&Row) -> f64| {
            let load = |row: &Row| match measure.basis {
                Basis::Range => measure.of_cycle(row.load, row.mean),
                // A level is a cycle of no range.
                basis if basis.has_cycles() => measure.of_cycle(0.0, row.load),
                _ => measure.of_load(row.load),
            };
            MinerSum::of(measure.exponent, table.rows.iter().map(|row| (load(row), weight(row))))
                .equivalent_load()
                .unwrap_or(0.0)
        };
        let total: f64 = table.rows.iter().map(weight).sum();
        let (per_hour, per_km) = match table.is_by_time {
            true => (
                turns.then_some(total),
                keys.table_hours
                    .zip(keys.table_km)
                    .filter(|_| turns)
                    .map(|(hours, km)| total * hours / km),
            ),
            false if mode.basis == LoadBasis::Time => (None, None),
            false => {
                (keys.table_hours.map(|hours| total / hours), keys.table_km.map(|km| total / km))
            }
        };
        let largest = table
            .rows
            .iter()
            .filter(|row| row.weight > 0.0)
            .map(|row| row.load.abs())
            .reduce(f64::max);
        let field = |flanks: &[Measure]| {
            let loads = flanks.iter().rev().map(|measure| (*measure, sum(measure, &weight)));
            let (measure, load) =
                loads.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((flanks[0], 0.0));
            let field = Field {
                load,
                per_hour,
                per_km,
                peak: largest.filter(|_| mode.basis != LoadBasis::Range),
                largest_range: largest.filter(|_| mode.basis == LoadBasis::Range),
                load_by_time: turns.then(|| {
                    sum(&Measure::plain(Basis::Time, measure.exponent), &|row| row.weight)
                }),
                spectrum: table.rows.iter().map(|row| (row.load.abs(), weight(row))).collect(),
                unit: table.unit.clone(),
                source: format!("the table {}", path.file_name().unwrap_or_default().display()),
                ..Field::default()
            };
            (measure, field)
        };
        let found: Found = mode
            .query(exponents)
            .measures()
            .chunks(mode.basis.stored(None).len())
            .map(field)
            .collect();
        match found[0].1.load.is_finite() {
            true => Ok(found),
            false => Err(self
                .error(source, "a cycle's mean reaches the ultimate load of the mean-stress rule")),
        }
    }

    fn error(&self, source: &Source, detail: impl std::fmt::Display) -> StudyError {
        self.study.document.error(&source.key, detail)
    }

    pub fn warn(&mut self, warning: String) {
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
