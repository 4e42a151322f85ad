//! Holding a rig's logs against the plan.

use std::path::{Path, PathBuf};

use loadspec_batch::derived::{Scale, Speed};
use loadspec_batch::{ChannelRecipe, Cleaning, Job, Recipe};
use loadspec_life::fit::{self, Options};
use loadspec_life::plan::{Mode, Plan, Test, Waveform, plan};
use loadspec_life::significant;
use loadspec_life::verify::{StrayWatch, Trend, confidence};
use loadspec_rollup::{LoadBasis, Query, roll_up};
use loadspec_signal::Isa;
use loadspec_signal::count::Rules;
use loadspec_signal::miner::{Basis, Measure, MinerSum};
use loadspec_signal::rainflow::Residue;
use loadspec_store::Store;
use serde::Serialize;

use crate::document::{Result, StudyError};
use crate::keys::planning::Origin;
use crate::rig::Check;
use crate::{Planned, Study, lives};

/// Sampled peaks and a log's ragged ends cost a faithful rig about this share of its damage.
const SLACK: f64 = 1e-3;
const TOLERANCE: f64 = 0.05;

#[derive(Debug, Clone, Serialize)]
pub struct Verified {
    pub verdict: &'static str,
    /// Why it failed.
    pub reasons: Vec<String>,
    /// That the target life is met, in the mode that was tested least.
    pub confidence: f64,
    pub specimens: Vec<Specimen>,
    pub efficiency: Option<Trend>,
    pub checks: Vec<Check>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Specimen {
    pub name: String,
    pub hours: Option<f64>,
    pub hours_left: f64,
    /// The largest magnitude, without spikes.
    pub peak: Option<f64>,
    /// The log in which the load first left its tolerance, and its time there.
    pub first_stray_log: Option<String>,
    pub first_stray_s: Option<f64>,
    pub modes: Vec<Delivered>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Delivered {
    pub name: String,
    /// The damage over the required one.
    pub delivered: f64,
    /// At the planned load, or of the block programme.
    pub hours_left: f64,
}

fn failed(path: &Path, detail: impl std::fmt::Display) -> StudyError {
    StudyError(format!("{}: {detail}", path.display()))
}

impl Study {
    /// Each of `rig_logs` is one specimen's: a file, or a folder of them.
    pub fn verify(&self, planned: &Planned, rig_logs: &[PathBuf], isa: Isa) -> Result<Verified> {
        let planned = &self.by_exponent(planned)?;
        let (plan, mut warnings) = (&planned.plan, Vec::new());
        let mut real: Vec<_> =
            rig_logs.iter().filter_map(|path| path.canonicalize().ok()).collect();
        real.sort();
        if let Some(pair) = real.windows(2).find(|pair| pair[1].starts_with(&pair[0])) {
            return Err(failed(
                &pair[1],
                "it is given twice, and one log cannot stand for two specimens",
            ));
        }
        let specimens = rig_logs
            .iter()
            .map(|path| self.specimen(planned, path, isa, &mut warnings))
            .collect::<Result<Vec<_>>>()?;
        let (efficiency, mut checks) = self.measured()?;
        checks.extend(
            self.rig.life_data.as_ref().map(|path| self.shape_check(path, plan)).transpose()?,
        );

        let failures = self.rig.failures;
        let complete = specimens.iter().filter(|specimen| specimen.hours_left == 0.0).count();
        let needed = plan.specimens.saturating_sub(failures.min(plan.failures)) as usize;
        let mut reasons =
            Vec::from_iter((complete < needed).then(|| {
                format!("{complete} specimens got the required damage, and {needed} must")
            }));
        reasons.extend(
            (failures > plan.failures)
                .then(|| format!("{failures} specimens failed, and {} may", plan.failures)),
        );
        for specimen in &specimens {
            if let Some((peak, limit)) = specimen.peak.zip(planned.test.max_load)
                && peak > limit * (1.0 + self.tolerance())
            {
                let (peak, limit) = (significant(peak), significant(limit));
                reasons.push(format!("{} reached {peak}, and max_load is {limit}", specimen.name));
            }
        }
        reasons.extend(checks.iter().filter(|check| !check.passed).map(|check| {
            format!("{} is {}, and must be {}", check.name, significant(check.value), check.limit)
        }));
        let by_mode = plan.modes.iter().enumerate().map(|(at, mode)| {
            let mut shares = Vec::from_iter(specimens.iter().map(|own| own.modes[at].delivered));
            shares.resize(shares.len().max(plan.specimens as usize), 0.0);
            shares.sort_by(f64::total_cmp);
            // A specimen that failed would otherwise have run as long as the survivors did.
            if let Some(&least) = shares.get(failures as usize) {
                shares[..failures as usize]
                    .iter_mut()
                    .for_each(|own| *own = own.max(least.min(1.0)));
            }
            let hazard = |share: &f64| {
                (share * mode.demonstration_life / mode.required_scale).powf(mode.shape)
            };
            confidence(&Vec::from_iter(shares.iter().map(hazard)), failures)
        });
        let (verdict, confidence) =
            (if reasons.is_empty() { "pass" } else { "fail" }, by_mode.fold(1.0, f64::min));
        warnings.dedup();
        Ok(Verified { verdict, reasons, confidence, specimens, efficiency, checks, warnings })
    }

    /// The efficiency, where the study has measurements of it, and each limit's check.
    pub fn measured(&self) -> Result<(Option<Trend>, Vec<Check>)> {
        let Some(path) = &self.rig.measurements else { return Ok((None, Vec::new())) };
        self.rig
            .measure(path, &self.field.read)
            .map_err(|detail| self.document.error("rig.measurements", failed(path, detail)))
    }

    fn tolerance(&self) -> f64 {
        self.rig.tolerance.unwrap_or(TOLERANCE)
    }

    /// Blocks are rated by the exponent even under the linear rule, and so their logs must be.
    fn by_exponent(&self, planned: &Planned) -> Result<Planned> {
        let mut own = planned.clone();
        if own.test.linear && own.plan.programme.is_some() {
            let (load, specimens) = (Some(own.plan.test_load), Some(own.plan.specimens));
            let test = Test { linear: false, load, specimens, hours: None, ..own.test };
            own.plan.modes = plan(&own.target, &test, &own.modes)
                .map_err(|error| self.document.error(error.key, error.detail))?
                .modes;
        }
        Ok(own)
    }

    fn specimen(
        &self,
        planned: &Planned,
        path: &Path,
        isa: Isa,
        warnings: &mut Vec<String>,
    ) -> Result<Specimen> {
        let Planned { plan, test, modes, .. } = planned;
        let scratch = tempfile::tempdir().map_err(|error| failed(&std::env::temp_dir(), error))?;
        let loads = plan.programme.as_ref().map_or(vec![plan.test_load], |programme| {
            programme.blocks.iter().map(|block| block.load).collect()
        });
        // Noise on a peak must not pass for another loading.
        let least = loads.iter().copied().filter(|&load| load > 0.0).fold(f64::INFINITY, f64::min);
        let gate = self.rig.gate.unwrap_or(test.waveform.range(least) / 2.0);
        let job = Job {
            inputs: vec![path.to_owned()],
            out: scratch.path().to_owned(),
            recipe: self.rig_recipe(planned, gate),
            ..Job::default()
        };
        let outcome = job.run(isa, &()).map_err(|error| failed(path, error))?;
        let (Some(store), []) = (&outcome.store, &outcome.failed[..]) else {
            return Err(outcome
                .failed
                .first()
                .map_or(failed(path, "it is still being written"), |log| {
                    StudyError(format!("{}: {}", log.log, log.error))
                }));
        };
        if let Some(log) = outcome.deferred.first() {
            return Err(failed(path, format!("{log} changed while it was read")));
        }
        // A rig holds its load on purpose.
        warnings.extend(
            outcome
                .warnings
                .iter()
                .filter(|warning| {
                    ["gaps", "spikes", "copy", "missing", "unit", "last line"]
                        .iter()
                        .any(|word| warning.contains(word))
                })
                .cloned(),
        );

        let totals = store.totals().map_err(|error| failed(path, error))?;
        let highest = loads.iter().copied().fold(0.0, f64::max) * (1.0 + self.tolerance());
        let mut specimen = Specimen {
            name: path.display().to_string(),
            peak: totals.first().and_then(|total| Some(total.max?.max(-total.min?))),
            hours: None,
            hours_left: 0.0,
            first_stray_log: None,
            first_stray_s: None,
            modes: Vec::new(),
        };
        for (at, (mode, sized)) in modes.iter().zip(&plan.modes).enumerate() {
            let (done, hours) = self
                .delivered(store, planned, mode, warnings)
                .map_err(|error| failed(path, error))?;
            let required = MinerSum::constant(
                sized.exponent,
                sized.rig_load,
                sized.test_cycles.unwrap_or(sized.test_hours * 3600.0),
            );
            // An overload, or a false reading, must not stand in for cycles that were never run.
            let most = done.weight() / required.weight()
                * (test.waveform.load(&mode.measure, highest) / sized.rig_load)
                    .powf(sized.exponent);
            let delivered = done.share_of(&required).unwrap_or(0.0).min(most);
            let by_blocks =
                plan.programme.as_ref().map(|blocks| blocks.hours / blocks.modes[at].damage_ratio);
            let needed = by_blocks.filter(|hours| hours.is_finite()).unwrap_or(sized.test_hours);
            let hours_left = if delivered < 1.0 - SLACK { (1.0 - delivered) * needed } else { 0.0 };
            specimen.modes.push(Delivered { name: mode.name.clone(), delivered, hours_left });
            (specimen.hours, specimen.hours_left) =
                (Some(hours).filter(|hours| !hours.is_nan()), specimen.hours_left.max(hours_left));
        }
        for entry in store.logs().map_err(|error| failed(path, error))? {
            let mut watch = StrayWatch::new(test.waveform, loads.clone(), self.tolerance(), gate);
            job.follow(isa, &store.root().join(&entry.log), |time, load| watch.push(time, load))
                .map_err(|error| failed(path, error))?;
            if let Some(time) = watch.finish() {
                warnings.push(format!(
                    "{}: the load left its tolerance at {} s",
                    entry.log,
                    significant(time)
                ));
                (specimen.first_stray_log, specimen.first_stray_s) = (Some(entry.log), Some(time));
                break;
            }
        }
        Ok(specimen)
    }

    fn rig_recipe(&self, planned: &Planned, gate: f64) -> Recipe {
        let in_field = self.modes.iter().find_map(|mode| {
            if let Origin::Channel(name) = &mode.source.origin { Some(name.clone()) } else { None }
        });
        let source = self.rig.channel.clone().or(in_field).unwrap_or("load".to_owned());
        let measures: Vec<Measure> = planned
            .modes
            .iter()
            .flat_map(|mode| self.rig_query(planned, mode).measures())
            .collect();
        let is_extra = |measure: &&Measure| {
            measure.basis.has_cycles()
                && **measure != Measure::plain(Basis::Range, measure.exponent)
        };
        let rules = Rules {
            exponents: Rules::sorted(measures.iter().map(|measure| measure.exponent).collect()),
            measures: measures.iter().filter(is_extra).copied().collect(),
            gate,
            residue: Residue::Repeat,
            ..Rules::default()
        };
        let channel = ChannelRecipe {
            name: "rig".to_owned(),
            source,
            unit: planned.plan.modes[0].unit.clone(),
            scale: self.rig.scale.map(Scale::Constant),
            speed: self.rig.speed.clone().map(Speed::Shaft),
            rules,
            cleaning: Cleaning { despike: true, ..Cleaning::default() },
            ..ChannelRecipe::default()
        };
        Recipe { channels: vec![channel], time: self.rig.time.clone(), ..Recipe::default() }
    }

    /// A cycling rig is counted by rainflow, whatever the mode's basis.
    fn rig_query(&self, planned: &Planned, mode: &Mode) -> Query {
        let Measure { basis, exponent, mean_stress, knee } = mode.measure;
        let basis = match (planned.test.waveform, basis) {
            (Waveform::Steady, Basis::Revolutions) if self.rig.speed.is_some() => {
                LoadBasis::Revolutions
            }
            (Waveform::Steady, _) => LoadBasis::Time,
            (_, Basis::Range) => LoadBasis::Range,
            _ => LoadBasis::Peak,
        };
        Query {
            channel: "rig".to_owned(),
            basis,
            exponents: vec![exponent],
            mean_stress,
            knee,
            ..Query::default()
        }
    }

    /// The damage in the rig's store, weighed as the plan's test is, and its hours.
    fn delivered(
        &self,
        store: &Store,
        planned: &Planned,
        mode: &Mode,
        warnings: &mut Vec<String>,
    ) -> std::result::Result<(MinerSum, f64), String> {
        let query = self.rig_query(planned, mode);
        let total = roll_up(store, &query).map_err(|error| error.to_string())?.total;
        // Both flanks of a rocking gear must get their damage. Otherwise the loaded one counts.
        let needs_both =
            mode.measure.basis.has_cycles() && planned.test.waveform == Waveform::Reversed;
        let by_damage = |a: &MinerSum, b: &MinerSum| a.load_at(1.0).total_cmp(&b.load_at(1.0));
        // Blocks state their direction, so there the mode's own flank is known.
        let is_flanked = query.basis == LoadBasis::Peak
            && planned.plan.programme.is_some()
            && matches!(mode.measure.basis, Basis::PeakForward | Basis::PeakReverse);
        let sums = (total.sums.iter().zip(query.measures()))
            .filter(|(_, own)| needs_both || !is_flanked || own.basis == mode.measure.basis)
            .map(|(bounds, _)| bounds.lower);
        let mut sum = if needs_both { sums.min_by(by_damage) } else { sums.max_by(by_damage) }
            .unwrap_or(MinerSum::new(mode.measure.exponent));
        if query.basis == LoadBasis::Time && mode.measure.basis == Basis::Revolutions {
            if planned.plan.programme.is_some() {
                return Err("blocks run at several speeds, so [rig] needs `speed`".to_owned());
            }
            warnings.push(
                "[rig] names no `speed`, so the rig is trusted to have run at the planned one"
                    .to_owned(),
            );
            sum = sum.weighted(planned.test.frequency_hz.unwrap_or(0.0));
        }
        Ok((sum, total.service.hours))
    }

    /// An acceleration that changes the shape has changed the way that the part fails.
    fn shape_check(&self, path: &Path, plan: &Plan) -> Result<Check> {
        let error = |detail: String| self.document.error("rig.life_data", detail);
        let lives = lives::read(path, &self.field.read).map_err(|failed| error(failed.0))?;
        let found = fit::fit(&lives.units, &Options::default())
            .map_err(|why| error(failed(path, why).0))?;
        let reference = plan
            .modes
            .iter()
            .find(|mode| mode.name == plan.governing_mode)
            .map_or(f64::NAN, |mode| mode.shape);
        let [low, high] = found.shape_bounds.unwrap_or_default();
        let (low, high) = (low.unwrap_or(0.0), high.unwrap_or(f64::INFINITY));
        let limit = format!(
            "such that its 90 % bounds, {} to {}, hold the plan's {}",
            significant(low),
            significant(high),
            significant(reference)
        );
        Ok(Check {
            name: "shape".to_owned(),
            value: found.shape,
            limit,
            passed: (low..=high).contains(&reference),
        })
    }
}
