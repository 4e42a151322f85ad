//! From a field load and a life target to an accelerated test.

mod blocks;
mod demonstration;
mod inputs;
mod rig;
mod warnings;

use loadspec_signal::miner::{Basis, Measure};
use serde::Serialize;

pub use blocks::{Block, Direction, Programme, derive_blocks, programme};
pub use demonstration::{Rule, Sample};
pub use inputs::{Field, LifeUnit, Mode, PRESETS, Target, Test};
pub use rig::Waveform;

use crate::numeric::{least_where, significant};

pub const MAX_SPECIMENS: u32 = 100_000;

/// What is wrong, and the study key that is to blame.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{key}: {detail}")]
pub struct PlanError {
    pub key: &'static str,
    pub detail: String,
}

#[derive(Debug, Clone, Serialize)]
pub struct Plan {
    pub governing_mode: String,
    /// For each specimen.
    pub test_hours: f64,
    /// The rig's peak.
    pub test_load: f64,
    pub waveform: &'static str,
    pub specimens: u32,
    pub failures: u32,
    pub solved_for: &'static str,
    /// What the test shows by the binomial law, whichever rule sized it.
    pub confidence_reached: f64,
    pub pass_chances: Vec<PassChance>,
    pub modes: Vec<ModePlan>,
    pub programme: Option<Programme>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct PassChance {
    /// The part's life over the target.
    pub life_ratio: f64,
    pub probability: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct ModePlan {
    pub name: String,
    pub basis: &'static str,
    pub exponent: f64,
    pub shape: f64,
    pub correction: String,
    pub unit: Option<String>,
    pub equivalent_load: f64,
    pub equivalent_load_error: f64,
    /// The rig's load, of the same kind as the equivalent load.
    pub rig_load: f64,
    pub acceleration_factor: f64,
    pub required_scale: f64,
    pub demonstration_life: f64,
    /// Cycles, revolutions or hours in the field, for each unit of the target's life.
    pub field_rate: f64,
    pub test_cycles: Option<f64>,
    pub test_hours: f64,
    pub time_compression: Option<f64>,
    pub time_weighted_load: Option<f64>,
    pub damage_weighted_speed_rpm: Option<f64>,
    /// Against the mode's curve, the Miner sum of the target life.
    pub damage: Option<f64>,
    pub sensitivity: Vec<Sensitivity>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Sensitivity {
    pub shape: f64,
    pub exponent: f64,
    pub test_hours: f64,
}

impl Plan {
    /// What one of its modes would need at another load.
    pub fn hours_at(&self, target: &Target, test: &Test, mode: &Mode, load: f64) -> f64 {
        size(target, test, mode, load, self.hazard(target)).test_hours
    }

    fn hazard(&self, target: &Target) -> f64 {
        Sample { specimens: self.specimens, failures: self.failures }
            .hazard(target.confidence, target.rule)
    }
}

fn refuse<T>(key: &'static str, detail: impl ToString) -> Result<T, PlanError> {
    Err(PlanError { key, detail: detail.to_string() })
}

pub fn plan(target: &Target, test: &Test, modes: &[Mode]) -> Result<Plan, PlanError> {
    modes.iter().try_for_each(|mode| check(target, test, mode))?;
    let sample = |specimens| Sample { specimens, failures: test.failures };
    let hours_at = |load: f64, hazard: f64| {
        modes
            .iter()
            .map(|mode| size(target, test, mode, load, hazard).test_hours)
            .fold(0.0, f64::max)
    };
    let hazard = |specimens| sample(specimens).hazard(target.confidence, target.rule);
    let given = test.specimens.unwrap_or(test.failures + 1);
    if given <= test.failures {
        return refuse(
            "test.failures",
            "at least one specimen must survive, so allow fewer failures than there are specimens",
        );
    }
    let (load, specimens, solved_for) = match (test.load, test.hours, test.specimens) {
        (None, None, _) => {
            return refuse("test", "it needs `load`, or `hours` to solve for the load");
        }
        (None, Some(hours), _) => {
            let hazard = hazard(given);
            (least_where(|load| hours_at(load, hazard) <= hours), given, "load")
        }
        (Some(load), Some(hours), None) => {
            let is_enough = |specimens: u32| hours_at(load, hazard(specimens)) <= hours;
            if !is_enough(MAX_SPECIMENS) {
                return refuse(
                    "test.hours",
                    format!(
                        "even {MAX_SPECIMENS} specimens would need longer; raise the load or the hours"
                    ),
                );
            }
            let enough = least_where(|count| {
                count >= f64::from(MAX_SPECIMENS)
                    || (count >= f64::from(given) && is_enough(count as u32))
            });
            (load, enough as u32, "specimens")
        }
        (Some(load), ..) => (load, given, "hours"),
    };
    let (sample, hazard) = (sample(specimens), hazard(specimens));
    let sized = modes.iter().map(|mode| with_sensitivity(target, test, mode, load, hazard));
    let sized = sized.collect::<Result<Vec<_>, _>>()?;
    let Some(governing) = sized.iter().rev().max_by(|a, b| a.test_hours.total_cmp(&b.test_hours))
    else {
        return refuse("mode", "a plan needs at least one [[mode]]");
    };
    let chance = |life_ratio: f64| PassChance {
        life_ratio,
        probability: 1.0 - sample.confidence(hazard / life_ratio.powf(governing.shape)),
    };
    let mut plan = Plan {
        governing_mode: governing.name.clone(),
        test_hours: governing.test_hours,
        test_load: load,
        waveform: test.waveform.name(),
        specimens,
        failures: test.failures,
        solved_for,
        confidence_reached: sample.confidence(hazard),
        pass_chances: [1.0, 2.0, 3.0].map(chance).to_vec(),
        modes: sized,
        programme: None,
        warnings: Vec::new(),
    };
    plan.warnings = warnings::about(&plan, target, test, modes);
    Ok(plan)
}

fn check(target: &Target, test: &Test, mode: &Mode) -> Result<(), PlanError> {
    let (basis, name) = (mode.measure.basis, &mode.name);
    test.waveform
        .check(basis)
        .or_else(|detail| refuse("test.waveform", format!("mode {name:?}: {detail}")))?;
    match (basis, target.unit) {
        (Basis::Time, LifeUnit::Cycles) => {
            refuse("target.unit", "the basis time has no cycles; give the life in h or km")
        }
        (Basis::Time, _) if mode.field.per(target.unit).is_none() => refuse(
            "target.unit",
            "a life in km needs the field's speed: a road speed in the logs, or table_hours with table_km",
        ),
        (_, LifeUnit::Hours) if mode.field.per_hour.is_none() => refuse(
            "field.cycles_per_hour",
            format!(
                "mode {name:?} has no cycle rate; give it, or table_hours for a table, or logs with time"
            ),
        ),
        (_, LifeUnit::Km) if mode.field.per_km.is_none() => refuse(
            "field.cycles_per_km",
            format!(
                "mode {name:?} has no cycle rate; give it, or table_km for a table, or logs with a road speed"
            ),
        ),
        _ if basis != Basis::Time && test.frequency_hz.is_none() => {
            refuse("test.frequency_hz", "the rig's cycle rate is missing; give it, or speed_rpm")
        }
        _ => Ok(()),
    }
}

/// The test of one mode, which [`check`] has passed.
fn size(target: &Target, test: &Test, mode: &Mode, load: f64, hazard: f64) -> ModePlan {
    let (Measure { basis, exponent, .. }, field) = (mode.measure, &mode.field);
    let rate = field.per(target.unit).unwrap_or(f64::NAN);
    let life = target.life * target.duty;
    let required_scale = life / target.statistic.over_scale(mode.shape);
    let demonstration_life = required_scale * hazard.powf(mode.shape.recip());
    let speed = field.damage_weighted_speed(exponent);
    // The linear rule sets the load by time against the speed at which that does the damage.
    let (equivalent_load, field_rate) = match field.load_by_time.filter(|_| test.linear) {
        Some(by_time) => (by_time, rate * (field.load / by_time).powf(exponent)),
        None => (field.load, rate),
    };
    let rig_load = test.waveform.load(&mode.measure, load);
    let acceleration_factor =
        (rig_load / equivalent_load).powf(if test.linear { 1.0 } else { exponent });
    let on_rig = demonstration_life * field_rate / acceleration_factor;
    let test_cycles = (basis != Basis::Time).then_some(on_rig / mode.loadings_per_period);
    let test_hours = test_cycles
        .zip(test.frequency_hz)
        .map_or(on_rig, |(cycles, hertz)| cycles / hertz / 3600.0);
    ModePlan {
        name: mode.name.clone(),
        basis: if basis.has_cycles() && basis != Basis::Range { "peak" } else { basis.name() },
        exponent,
        shape: mode.shape,
        correction: mode.measure.correction(),
        unit: field.unit.clone(),
        equivalent_load,
        equivalent_load_error: field.error,
        rig_load,
        acceleration_factor,
        required_scale,
        demonstration_life,
        field_rate,
        test_cycles,
        test_hours,
        time_compression: field
            .per_hour
            .map(|per_hour| demonstration_life * rate / per_hour / test_hours),
        time_weighted_load: field.load_by_time,
        damage_weighted_speed_rpm: speed,
        damage: mode
            .measure
            .knee
            .map(|knee| life * rate / knee.cycles * (field.load / knee.load).powf(exponent)),
        sensitivity: Vec::new(),
    }
}

fn with_sensitivity(
    target: &Target,
    test: &Test,
    mode: &Mode,
    load: f64,
    hazard: f64,
) -> Result<ModePlan, PlanError> {
    let mut sized = size(target, test, mode, load, hazard);
    if !(sized.test_hours > 0.0 && sized.test_hours.is_finite()) {
        let why = match sized.rig_load {
            0.0 => "does no damage, since it lies below the knee of the curve".to_owned(),
            f64::INFINITY => "has a mean at or above the ultimate load".to_owned(),
            _ => format!(
                "is out of all proportion to the equivalent load {}; check the units",
                significant(sized.equivalent_load)
            ),
        };
        return refuse("test.load", format!("in mode {:?}, the rig's load {why}", mode.name));
    }
    let by_shape = [0.8, 1.2].map(|factor| Mode { shape: mode.shape * factor, ..mode.clone() });
    let by_exponent = mode.neighbours.iter().map(|(exponent, field)| Mode {
        measure: Measure { exponent: *exponent, ..mode.measure },
        field: field.clone(),
        ..mode.clone()
    });
    for other in by_shape.into_iter().chain(by_exponent) {
        let test_hours = size(target, test, &other, load, hazard).test_hours;
        sized.sensitivity.push(Sensitivity {
            shape: other.shape,
            exponent: other.measure.exponent,
            test_hours,
        });
    }
    Ok(sized)
}
