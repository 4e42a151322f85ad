//! What a plan is made from.

use loadspec_signal::miner::Measure;

use super::{Rule, Waveform};
use crate::Statistic;

/// ISO 6336-6 exponents for torque, each with its reference cycles, and those of rolling bearings.
pub const PRESETS: [(&str, f64, f64); 10] = [
    ("case-carburized-pitting", 6.610, 5e7),
    ("case-carburized-root", 8.738, 3e6),
    ("through-hardened-pitting", 6.610, 5e7),
    ("through-hardened-root", 6.225, 3e6),
    ("nitrided-pitting", 5.709, 2e6),
    ("nitrided-root", 17.035, 3e6),
    ("nitro-carburized-pitting", 15.715, 2e6),
    ("nitro-carburized-root", 84.003, 3e6),
    ("ball-bearing", 3.0, 1e6),
    ("roller-bearing", 10.0 / 3.0, 1e6),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LifeUnit {
    Hours,
    Km,
    Cycles,
}

impl LifeUnit {
    pub const ALL: [Self; 3] = [Self::Hours, Self::Km, Self::Cycles];

    pub fn name(self) -> &'static str {
        ["h", "km", "cycles"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Target {
    pub life: f64,
    pub unit: LifeUnit,
    pub statistic: Statistic,
    pub confidence: f64,
    /// The share of the life in which the part works.
    pub duty: f64,
    pub rule: Rule,
}

/// Of load, hours and specimens, the one that is missing is solved for.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Test {
    pub load: Option<f64>,
    pub hours: Option<f64>,
    pub specimens: Option<u32>,
    pub failures: u32,
    pub waveform: Waveform,
    /// Periods or revolutions a second.
    pub frequency_hz: Option<f64>,
    pub max_load: Option<f64>,
    /// Credits load and speed in proportion, without the exponent.
    pub linear: bool,
}

/// The field's load at one exponent. Its weight is cycles, revolutions or, by time, hours.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Field {
    pub load: f64,
    /// Weight for each working hour.
    pub per_hour: Option<f64>,
    pub per_km: Option<f64>,
    /// The most by which `load` may exceed the exact one, as a share of that.
    pub error: f64,
    /// The largest magnitude.
    pub peak: Option<f64>,
    /// The largest range, where only ranges are known.
    pub largest_range: Option<f64>,
    /// By revolutions, the equivalent load by time too.
    pub load_by_time: Option<f64>,
    /// The hours, kilometres and weight that were logged.
    pub logged: Option<[f64; 3]>,
    pub residue_share: Option<f64>,
    /// Loads and their weights, where a programme is to be derived from them.
    pub spectrum: Vec<(f64, f64)>,
    pub unit: Option<String>,
    /// Where it came from, in words.
    pub source: String,
}

impl Field {
    /// The weight in one unit of life.
    pub fn per(&self, unit: LifeUnit) -> Option<f64> {
        [self.per_hour, self.per_km, Some(1.0)][unit as usize]
    }

    /// The speed in rpm at which the load by time does the field's damage.
    pub fn damage_weighted_speed(&self, exponent: f64) -> Option<f64> {
        Some(self.per_hour? / 60.0 * (self.load / self.load_by_time?).powf(exponent))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Mode {
    pub name: String,
    pub shape: f64,
    /// On the basis of peaks, it names the worse flank.
    pub measure: Measure,
    pub loadings_per_period: f64,
    pub is_pitting: bool,
    pub field: Field,
    /// The field at other exponents, for the sensitivities.
    pub neighbours: Vec<(f64, Field)>,
}
