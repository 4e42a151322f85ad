//! What a study asks of the counter, the planner and the fit.

use loadspec_batch::{Job, units};
use loadspec_life::fit::{self, Options};
use loadspec_life::plan::{LifeUnit, Mode, Plan, Target, Test, Waveform, plan};
use loadspec_life::significant;
use loadspec_rollup::LoadBasis;
use loadspec_signal::count::{DEFAULT_EXPONENTS, Rules};
use loadspec_signal::miner::{Basis, EXPONENTS, Measure};
use loadspec_store::Store;

use crate::Study;
use crate::document::Result;
use crate::field::Fields;
use crate::keys::planning::{ModeKeys, Origin};
use crate::lives::{self, Lives};

/// A plan, and all that went into it.
#[derive(Debug, Clone)]
pub struct Planned {
    pub plan: Plan,
    pub target: Target,
    pub test: Test,
    pub modes: Vec<Mode>,
}

impl Study {
    /// The count, with the sums that the modes need, so that those are exact.
    pub fn job(&self) -> Result<Job> {
        let mut job = self.job.clone();
        if job.inputs.is_empty() || job.recipe.channels.is_empty() {
            let key = if job.inputs.is_empty() { "logs.paths" } else { "channel" };
            return Err(self
                .document
                .error(key, "counting needs [logs] with paths, and a [[channel]]"));
        }
        for mode in &self.modes {
            let Origin::Channel(name) = &mode.source.origin else { continue };
            let channel = job.recipe.channels.iter_mut().find(|channel| channel.name == *name);
            let channel = channel.ok_or_else(|| {
                self.document.error(&mode.source.key, format!("no [[channel]] is called {name:?}"))
            })?;
            if mode.basis == LoadBasis::Revolutions && channel.speed.is_none() {
                return Err(self.document.error(
                    &mode.source.key,
                    format!("the basis revolutions needs a `speed` in the channel {name:?}"),
                ));
            }
            let (exponent, _) = self.exponent_and_shape(mode, &mut Vec::new())?;
            let rules = &mut channel.rules;
            rules.exponents.push(exponent);
            let is_extra = |measure: &Measure| {
                measure.basis.has_cycles()
                    && (measure.basis != Basis::Range || measure.correction() != "none")
            };
            for measure in mode.query(&[exponent]).measures().into_iter().filter(is_extra) {
                let is_same = |other: &Measure| {
                    (
                        other.basis,
                        other.exponent,
                        other.mean_stress,
                        other.correction(),
                        other.parameters(),
                    ) == (
                        measure.basis,
                        exponent,
                        measure.mean_stress,
                        measure.correction(),
                        measure.parameters(),
                    )
                };
                rules
                    .measures
                    .extend(Some(measure).filter(|_| !rules.measures.iter().any(is_same)));
            }
        }
        for Rules { exponents, .. } in
            job.recipe.channels.iter_mut().map(|channel| &mut channel.rules)
        {
            *exponents = if exponents.is_empty() {
                DEFAULT_EXPONENTS.to_vec()
            } else {
                Rules::sorted(std::mem::take(exponents))
            };
        }
        Ok(job)
    }

    fn section<T: Copy>(&self, name: &str, section: Option<T>) -> Result<T> {
        section.ok_or_else(|| self.document.error(name, format!("the section [{name}] is missing")))
    }

    /// The mode's own where it states them, and else those of its life data.
    fn exponent_and_shape(
        &self,
        mode: &ModeKeys,
        warnings: &mut Vec<String>,
    ) -> Result<(f64, f64)> {
        let error =
            |detail: String| self.document.error(&format!("{}.life_data", mode.key), detail);
        let (path, (exponent, shape)) = match (&mode.life_data, mode.exponent.zip(mode.shape)) {
            (Some(path), None) => (path, (mode.exponent, mode.shape)),
            (_, given) => {
                return given
                    .ok_or_else(|| error("the mode lacks its exponent or shape".to_owned()));
            }
        };
        let lives = lives::read(path, &self.field.read).map_err(|failed| error(failed.0))?;
        let has_loads = lives.units[0].load.is_some();
        let options = Options {
            shape,
            exponent: exponent.filter(|_| has_loads),
            bounds: Some(fit::BoundMethod::Likelihood),
            ..Options::default()
        };
        let found = fit::fit(&lives.units, &options)
            .map_err(|failed| error(format!("{}: {failed}", path.display()).replace("--", "")))?;
        let fitted = exponent.or(found.exponent).ok_or_else(|| {
            error("its units ran at one load, so give the mode an exponent or preset".to_owned())
        })?;
        if !EXPONENTS.contains(&fitted) {
            return Err(error(format!(
                "it gives the exponent {}, so life does not fall with load as it should",
                significant(fitted)
            )));
        }
        let doubts = found
            .warnings
            .iter()
            .filter(|warning| !warning.contains("--use-load") && !warning.contains("no exponent"));
        warnings.extend(
            lives
                .warnings
                .iter()
                .chain(doubts)
                .map(|warning| format!("mode {:?}: {warning}", mode.name)),
        );
        Ok((fitted, found.shape))
    }

    /// The keys that no mode has a use for.
    fn idle_keys(&self) -> impl Iterator<Item = String> {
        let origins = || {
            self.modes
                .iter()
                .map(|mode| &mode.source)
                .chain(&self.field.source)
                .map(|source| &source.origin)
        };
        let (has_store, has_table) = (
            origins().any(|origin| matches!(origin, Origin::Channel(_))),
            origins().any(|origin| matches!(origin, Origin::Table(_))),
        );
        let field = &self.field;
        let idle = [
            (
                "mix, segments, groups and residue apply only to a channel",
                !has_store
                    && (field.mix.len() + field.segments.len() + field.groups.len() > 0
                        || field.residue.is_some()),
            ),
            (
                "table_hours and table_km apply only to a table",
                !has_table && field.table_hours.or(field.table_km).is_some(),
            ),
            (
                "loadings_per_period does not apply to the basis time",
                self.modes
                    .iter()
                    .any(|mode| mode.basis == LoadBasis::Time && mode.loadings_per_period != 1.0),
            ),
        ];
        idle.into_iter()
            .filter(|key| key.1)
            .map(|(why, _)| format!("{why}, and what is given is not used"))
    }

    pub fn plan(&self, store: Option<&Store>) -> Result<Planned> {
        let (target, mut test) =
            (self.section("target", self.target)?, self.section("test", self.test)?);
        let mut fields = Fields { study: self, store, warnings: Vec::new() };
        if let Some(path) = &self.gears {
            let rating = crate::gears::check(path, None)
                .map_err(|error| self.document.error("test.gears", error))?;
            test.max_load = Some(test.max_load.unwrap_or(f64::INFINITY).min(rating.max_torque));
            rating.warnings.iter().for_each(|warning| fields.warn(format!("gears: {warning}")));
        }
        self.idle_keys().for_each(|warning| fields.warn(warning));
        let mut modes = Vec::new();
        for keys in &self.modes {
            let (exponent, shape) = self.exponent_and_shape(keys, &mut fields.warnings)?;
            let mut found = fields.of(keys, &[exponent, 0.8 * exponent, 1.2 * exponent])?;
            let (measure, field) = found.remove(0);
            modes.push(Mode {
                name: keys.name.clone(),
                shape,
                measure,
                loadings_per_period: keys.loadings_per_period,
                is_pitting: keys.is_pitting,
                field,
                neighbours: found
                    .into_iter()
                    .map(|(measure, field)| (measure.exponent, field))
                    .collect(),
            });
        }
        let mut stated =
            modes.iter().filter_map(|mode| mode.field.unit.as_ref()).chain(&self.field.unit);
        let unit = stated.clone().next().cloned();
        if self.gears.is_some() && unit.is_none() {
            fields.warn(
                "the loads state no unit, and are held against the gears' limit as Nm".to_owned(),
            );
        }
        let given = self.given_blocks(&mut test, unit.as_deref(), &mut fields.warnings)?;
        let in_newton_metres = "Nm".to_owned();
        if let Some(first) =
            self.gears.as_ref().map(|_| &in_newton_metres).or_else(|| stated.next())
            && let Some(other) = stated.find(|other| units::factor(first, other) != Some(1.0))
        {
            return Err(self.document.error(
                "test.load",
                format!(
                    "one test load cannot be in both {first} and {other}; give the modes one unit"
                ),
            ));
        }
        let mut plan = plan(&target, &test, &modes)
            .map_err(|error| self.document.error(error.key, error.detail))?;
        self.add_programme(given, &target, &test, &modes, &mut plan)?;
        plan.warnings.extend(fields.warnings);
        Ok(Planned { plan, target, test, modes })
    }

    /// Sets the use load and the target of a fit from the field spectrum, at the fitted exponent.
    pub fn judge(
        &self,
        store: Option<&Store>,
        name: Option<&str>,
        lives: &mut Lives,
        options: &mut Options,
    ) -> Result<()> {
        let target = self.section("target", self.target)?;
        let with_data: Vec<&ModeKeys> =
            self.modes.iter().filter(|mode| mode.life_data.is_some()).collect();
        let mode = match (name, &self.modes[..], &with_data[..]) {
            (Some(name), modes, _) => modes.iter().find(|mode| mode.name == name),
            (None, [only], _) | (None, _, &[only]) => Some(only),
            _ => None,
        };
        let names = || Vec::from_iter(self.modes.iter().map(|mode| &mode.name));
        let mode = mode.ok_or_else(|| {
            self.document.error(
                "mode",
                format!("say with --mode which of {:?} the lives belong to", names()),
            )
        })?;
        let error =
            |key: &str, detail: &str| self.document.error(&format!("{}.{key}", mode.key), detail);
        let unit = mode.life_unit.ok_or_else(|| {
            error("life_unit", "say whether the lives are in \"cycles\" or \"h\"")
        })?;
        let waveform = mode.life_waveform.ok_or_else(|| {
            error(
                "life_waveform",
                "say whether their rig was \"steady\", \"pulsating\" or \"reversed\"",
            )
        })?;
        if lives.units.iter().all(|unit| unit.load == lives.units[0].load) {
            options.exponent = options.exponent.or(mode.exponent);
        }
        let fitted = fit::estimate(&lives.units, options)
            .map_err(|failed| error("life_data", &failed.to_string()))?;
        let exponent = fitted.exponent.filter(|exponent| EXPONENTS.contains(exponent));
        let exponent = exponent.ok_or_else(|| {
            error("exponent", "the lives give no usable exponent, so the mode must")
        })?;
        let mut fields = Fields { study: self, store, warnings: Vec::new() };
        let (measure, field) = fields.of(mode, &[exponent])?.remove(0);
        waveform.check(measure.basis).map_err(|detail| error("life_waveform", detail))?;
        let rate = field.per(target.unit).ok_or_else(|| {
            self.document.error("field", format!("it gives no rate per {}", target.unit.name()))
        })?;
        let required = target.life * target.duty * rate;
        let required = match (measure.basis, unit, mode.life_frequency_hz) {
            (Basis::Time, LifeUnit::Hours, _) if target.unit != LifeUnit::Cycles => required,
            (Basis::Time, ..) => return Err(error("life_unit", "the basis time has no cycles")),
            (_, LifeUnit::Hours, Some(hertz)) => {
                required / mode.loadings_per_period / hertz / 3600.0
            }
            (_, LifeUnit::Hours, None) => {
                return Err(error(
                    "life_frequency_hz",
                    "lives in hours need their rig's frequency, or life_speed_rpm",
                ));
            }
            _ => required / mode.loadings_per_period,
        };
        // The power law is fitted to the rig's peak, and knows no knee.
        let use_load = Waveform::peak_for(waveform, &Measure { knee: None, ..measure }, field.load);
        let factor = field
            .unit
            .as_ref()
            .zip(lives.load_unit.as_ref())
            .map_or(Some(1.0), |(from, to)| units::factor(from, to));
        options.use_load = Some(
            use_load
                * factor.ok_or_else(|| {
                    error("life_data", "its loads are in another kind of unit than the field's")
                })?,
        );
        (options.target, options.confidence) =
            (Some((target.statistic, required)), target.confidence);
        if let loadspec_life::Statistic::B(percent) = target.statistic {
            options.b_life = percent;
        }
        lives.warnings.extend(fields.warnings);
        Ok(())
    }
}
