//! `[field]`, `[target]`, `[[mode]]` and `[test]`.

use std::path::PathBuf;

use loadspec_ingest::{Labels, ReadOptions};
use loadspec_life::plan::{LifeUnit, MAX_SPECIMENS, PRESETS, Rule, Target, Test, Waveform};
use loadspec_rollup::{LoadBasis, normalised_mix};
use loadspec_signal::miner::{BelowKnee, Knee, MeanStress};
use loadspec_signal::rainflow::Residue;

use crate::document::{
    ANY, CONFIDENCE, EXPONENT, NOT_NEGATIVE, POSITIVE, Result, SHAPE, SHARE, Section,
};

const SOURCES: [&str; 3] = ["channel", "table", "equivalent_load"];
const FIELD: [&str; 15] = [
    "channel",
    "table",
    "equivalent_load",
    "basis",
    "residue",
    "cycles_per_hour",
    "cycles_per_km",
    "table_hours",
    "table_km",
    "duty",
    "mix",
    "segments",
    "groups",
    "unit",
    "decimal",
];
const MODE: [&str; 16] = [
    "name",
    "exponent",
    "preset",
    "shape",
    "life_data",
    "life_unit",
    "life_waveform",
    "life_frequency_hz",
    "life_speed_rpm",
    "channel",
    "table",
    "equivalent_load",
    "basis",
    "loadings_per_period",
    "mean_stress",
    "curve",
];
const TEST: [&str; 11] = [
    "load",
    "hours",
    "waveform",
    "frequency_hz",
    "speed_rpm",
    "specimens",
    "failures",
    "max_load",
    "loadings_per_period",
    "acceleration",
    "gears",
];

/// Where a field load comes from, and the key that says so.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Source {
    pub origin: Origin,
    pub key: String,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Origin {
    Channel(String),
    Table(PathBuf),
    Load(f64),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct FieldKeys {
    pub source: Option<Source>,
    pub basis: Option<LoadBasis>,
    pub residue: Option<Residue>,
    pub cycles_per_hour: Option<f64>,
    pub cycles_per_km: Option<f64>,
    pub table_hours: Option<f64>,
    pub table_km: Option<f64>,
    pub duty: Option<f64>,
    pub mix: Vec<(String, f64)>,
    pub segments: Vec<String>,
    pub groups: Vec<String>,
    pub unit: Option<String>,
    /// For tables and life data.
    pub read: ReadOptions,
}

#[derive(Debug, Clone)]
pub(crate) struct ModeKeys {
    /// Such as `mode[2]`.
    pub key: String,
    pub name: String,
    pub exponent: Option<f64>,
    pub shape: Option<f64>,
    pub is_pitting: bool,
    pub life_data: Option<PathBuf>,
    pub life_unit: Option<LifeUnit>,
    pub life_waveform: Option<Waveform>,
    pub life_frequency_hz: Option<f64>,
    /// The mode's own, or else the field's.
    pub source: Source,
    pub basis: LoadBasis,
    pub loadings_per_period: f64,
    pub mean_stress: Option<MeanStress>,
    pub knee: Option<Knee>,
}

fn source(section: &Section) -> Result<Option<Source>> {
    section.exclusive(&SOURCES)?;
    let origins = [
        section.text("channel")?.map(Origin::Channel),
        section.text("table")?.map(|path| Origin::Table(section.document.resolve(&path))),
        section.number("equivalent_load", POSITIVE)?.map(Origin::Load),
    ];
    Ok(origins
        .into_iter()
        .zip(SOURCES)
        .find_map(|(origin, key)| Some(Source { origin: origin?, key: section.key(key) })))
}

fn frequency(section: &Section, hertz: &str, rpm: &str) -> Result<Option<f64>> {
    section.exclusive(&[hertz, rpm])?;
    Ok(section.number(hertz, POSITIVE)?.or(section.number(rpm, POSITIVE)?.map(|rpm| rpm / 60.0)))
}

pub(super) fn field(root: &Section) -> Result<FieldKeys> {
    let Some(section) = root.section("field", &FIELD)? else { return Ok(FieldKeys::default()) };
    section.exclusive(&["cycles_per_hour", "table_hours"])?;
    section.exclusive(&["cycles_per_km", "table_km"])?;
    Ok(FieldKeys {
        source: source(&section)?,
        basis: section.choice("basis", &LoadBasis::ALL, LoadBasis::name)?,
        residue: section.choice("residue", &Residue::ALL, Residue::name)?,
        cycles_per_hour: section.number("cycles_per_hour", POSITIVE)?,
        cycles_per_km: section.number("cycles_per_km", POSITIVE)?,
        table_hours: section.number("table_hours", POSITIVE)?,
        table_km: section.number("table_km", POSITIVE)?,
        duty: section.number("duty", SHARE)?,
        mix: normalised_mix(section.named_numbers("mix", NOT_NEGATIVE)?)
            .map_err(|detail| section.error("mix", detail))?,
        segments: section
            .texts("segments")?
            .unwrap_or_default()
            .iter()
            .map(|name| Labels::spelling(name))
            .collect(),
        groups: section.texts("groups")?.unwrap_or_default(),
        unit: section.text("unit")?,
        read: ReadOptions { decimal: section.parsed("decimal")?, ..ReadOptions::default() },
    })
}

pub(super) fn target(root: &Section, duty: Option<f64>) -> Result<Option<Target>> {
    let Some(section) =
        root.section("target", &["life", "unit", "statistic", "confidence", "rule"])?
    else {
        return Ok(None);
    };
    let rules = [("binomial", Rule::Binomial), ("chi-squared", Rule::ChiSquared)];
    Ok(Some(Target {
        life: section.need_number("life", POSITIVE)?,
        unit: section
            .need("unit", |section, key| section.choice(key, &LifeUnit::ALL, LifeUnit::name))?,
        statistic: section.need("statistic", Section::parsed)?,
        confidence: section.need_number("confidence", CONFIDENCE)?,
        duty: duty.unwrap_or(1.0),
        rule: section.choice("rule", &rules, |rule| rule.0)?.map(|rule| rule.1).unwrap_or_default(),
    }))
}

/// The test, and its loadings in each period.
pub(super) fn test(root: &Section) -> Result<Option<(Test, f64)>> {
    let Some(section) = root.section("test", &TEST)? else { return Ok(None) };
    let test = Test {
        load: section.number("load", POSITIVE)?,
        hours: section.number("hours", POSITIVE)?,
        specimens: section.whole("specimens", 1..=MAX_SPECIMENS)?,
        failures: section.whole("failures", 0..=1000)?.unwrap_or(0),
        waveform: section.choice("waveform", &Waveform::ALL, Waveform::name)?.unwrap_or_default(),
        frequency_hz: frequency(&section, "frequency_hz", "speed_rpm")?,
        max_load: section.number("max_load", POSITIVE)?,
        linear: section.choice("acceleration", &["power", "linear"], |name| name)?
            == Some("linear"),
    };
    Ok(Some((test, section.number("loadings_per_period", POSITIVE)?.unwrap_or(1.0))))
}

pub(super) fn modes(root: &Section, field: &FieldKeys, loadings: f64) -> Result<Vec<ModeKeys>> {
    let mut modes: Vec<ModeKeys> = Vec::new();
    for section in root.sections("mode", &MODE)? {
        let mode = mode(&section, field, loadings)?;
        if modes.iter().any(|other| other.name == mode.name) {
            return Err(
                section.error("name", format!("another mode is already called {:?}", mode.name))
            );
        }
        modes.push(mode);
    }
    Ok(modes)
}

fn mode(section: &Section, field: &FieldKeys, loadings: f64) -> Result<ModeKeys> {
    section.exclusive(&["exponent", "preset"])?;
    let spelled = section.text("preset")?.map(|name| name.replace("tooth-root", "root"));
    let preset = match PRESETS.iter().find(|preset| Some(preset.0) == spelled.as_deref()) {
        Some(preset) => Some(*preset),
        None => section.choice("preset", &PRESETS, |preset| preset.0)?,
    };
    let name = section.need("name", Section::text)?;
    let missing = |key: &str, detail| {
        section.document.error(&format!("field.{key}"), format!("mode {name:?} {detail}"))
    };
    let basis = section.choice("basis", &LoadBasis::ALL, LoadBasis::name)?.or(field.basis);
    let mode = ModeKeys {
        key: section.key(""),
        exponent: section.number("exponent", EXPONENT)?.or(preset.map(|preset| preset.1)),
        shape: section.number("shape", SHAPE)?,
        is_pitting: name.to_lowercase().contains("pitting")
            || preset.is_some_and(|preset| preset.0.ends_with("pitting")),
        life_data: section.text("life_data")?.map(|path| section.document.resolve(&path)),
        life_unit: section.choice(
            "life_unit",
            &[LifeUnit::Cycles, LifeUnit::Hours],
            LifeUnit::name,
        )?,
        life_waveform: section.choice("life_waveform", &Waveform::ALL, Waveform::name)?,
        life_frequency_hz: frequency(section, "life_frequency_hz", "life_speed_rpm")?,
        source: source(section)?.or(field.source.clone()).ok_or_else(|| {
            missing("channel", "has no field load; give channel, table or equivalent_load")
        })?,
        basis: basis.ok_or_else(|| {
            missing("basis", "has no basis; give range, peak, time or revolutions")
        })?,
        loadings_per_period: section.number("loadings_per_period", POSITIVE)?.unwrap_or(loadings),
        mean_stress: mean_stress(section)?,
        knee: knee(section, preset.map(|preset| preset.2))?,
        name,
    };
    let (key, detail) = match mode {
        ModeKeys { exponent: None, life_data: None, .. } => {
            ("exponent", "give it, or preset or life_data")
        }
        ModeKeys { shape: None, life_data: None, .. } => {
            ("shape", "give the Weibull shape, or life_data")
        }
        ModeKeys { mean_stress: Some(_), basis, .. } if basis != LoadBasis::Range => {
            ("mean_stress", "it needs the basis range")
        }
        ModeKeys { knee: Some(_), basis: LoadBasis::Time, .. } => {
            ("curve", "the basis time has no cycles for a curve")
        }
        _ => return Ok(mode),
    };
    Err(section.error(key, detail))
}

fn mean_stress(mode: &Section) -> Result<Option<MeanStress>> {
    if let Some(name) = mode.value("mean_stress").and_then(|value| value.as_str()) {
        return MeanStress::new(name, None, false)
            .map(Some)
            .map_err(|detail| mode.error("mean_stress", detail));
    }
    let parameters = ["ultimate", "gamma", "sensitivity"];
    let Some(table) =
        mode.section("mean_stress", &[&["rule", "symmetric"][..], &parameters].concat())?
    else {
        return Ok(None);
    };
    let (name, own) =
        table.need("rule", |table, key| table.choice(key, &MeanStress::RULES, |rule| rule.0))?;
    if let Some(other) = parameters.into_iter().find(|&key| table.has(key) && Some(key) != own) {
        return Err(table.error(other, format!("the rule {name} does not take it")));
    }
    let parameter = own.map(|key| table.need_number(key, ANY)).transpose()?;
    MeanStress::new(name, parameter, table.flag("symmetric")?)
        .map(Some)
        .map_err(|detail| table.error(own.unwrap_or("rule"), detail))
}

fn knee(mode: &Section, reference_cycles: Option<f64>) -> Result<Option<Knee>> {
    let Some(table) = mode.section("curve", &["knee_load", "knee_cycles", "rule"])? else {
        return Ok(None);
    };
    Ok(Some(Knee {
        load: table.need_number("knee_load", POSITIVE)?,
        cycles: table.need("knee_cycles", |table, key| {
            Ok(table.number(key, POSITIVE)?.or(reference_cycles))
        })?,
        below: table
            .need("rule", |table, key| table.choice(key, &BelowKnee::ALL, BelowKnee::name))?,
    }))
}
