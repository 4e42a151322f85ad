//! What to count in each log, and how.

use std::collections::BTreeMap;
use std::path::Path;

use loadspec_ingest::{ReadOptions, TimeChoice};
use loadspec_signal::count::Rules;
use loadspec_store::Settings;
use serde_json::{Map, Value, json};

use crate::derived::{Hinge, Scale, Speed};
use crate::phases::Phases;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recipe {
    pub channels: Vec<ChannelRecipe>,
    pub read: ReadOptions,
    pub time: TimeChoice,
    pub max_gap_s: Option<f64>,
    pub segments: Segments,
    pub keep_cycles: bool,
    /// The channel that distance comes from.
    pub road_speed: Option<String>,
    /// The units of channels whose logs state none, by the names that the recipe calls them.
    pub units: BTreeMap<String, String>,
    pub groups: Groups,
    /// Only samples between these times count, in seconds on the log's own time.
    pub window: Option<[f64; 2]>,
    /// Consecutive files are one recording.
    pub join: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct ChannelRecipe {
    /// What the results are called.
    pub name: String,
    /// What the log calls the channel.
    pub source: String,
    /// The unit of the result.
    pub unit: Option<String>,
    pub scale: Option<Scale>,
    pub offset: Option<f64>,
    pub hinge: Option<Hinge>,
    pub speed: Option<Speed>,
    pub cleaning: Cleaning,
    pub rules: Rules,
}

/// The changes that a user allows to a channel's samples.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize)]
pub struct Cleaning {
    /// Of the channel, after any conversion and scale.
    pub valid_min: Option<f64>,
    pub valid_max: Option<f64>,
    /// Values of the log itself that stand for no sample.
    pub sentinels: Vec<f64>,
    /// A channel that is zero where this one is invalid.
    pub valid_when: Option<String>,
    pub despike: bool,
    pub low_pass_hz: Option<f64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Segments {
    #[default]
    None,
    /// By the value of a state channel.
    By(String),
    Phases(Phases),
}

/// How a log's path says which vehicle or duty it belongs to.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Groups {
    /// The first pattern that matches names the group.
    pub patterns: Vec<(String, glob::Pattern)>,
    /// Else this folder of the log's name does, counting from 1.
    pub folder: Option<usize>,
}

impl Groups {
    /// A pattern may match the log's name, or any tail of its path.
    pub(crate) fn of(&self, log: &str, path: &Path) -> Option<String> {
        let parts: Vec<_> = path.iter().map(|part| part.to_string_lossy()).collect();
        let tails = (1..parts.len()).map(|first| parts[first..].join("/"));
        let options =
            glob::MatchOptions { require_literal_separator: true, ..glob::MatchOptions::new() };
        let matches = |pattern: &glob::Pattern| {
            pattern.matches(log) || tails.clone().any(|tail| pattern.matches_with(&tail, options))
        };
        let by_folder = || log.rsplit_once('/')?.0.split('/').nth(self.folder? - 1);
        self.patterns
            .iter()
            .find(|(_, pattern)| matches(pattern))
            .map(|(name, _)| name.as_str())
            .or_else(by_folder)
            .map(str::to_owned)
    }
}

impl Recipe {
    /// The recipe as a store records it. A setting at its default is left out, so that one added
    /// in a later release does not make old stores look different.
    pub(crate) fn settings(&self) -> Settings {
        let by_channel = |describe: fn(&ChannelRecipe) -> Value| -> Map<String, Value> {
            self.channels.iter().map(|channel| (channel.name.clone(), describe(channel))).collect()
        };
        let read = &self.read;
        let counting = json!({
            "channels": by_channel(ChannelRecipe::counting),
            "time": if let TimeChoice::Column(name) = &self.time { Some(name) } else { None },
            "rate": if let TimeChoice::Rate(rate) = self.time { Some(rate) } else { None },
            "max_gap": self.max_gap_s,
            "segment_by": if let Segments::By(name) = &self.segments { Some(name) } else { None },
            "phases": if let Segments::Phases(phases) = &self.segments { Some(phases) } else { None },
            "road_speed": self.road_speed,
            "units": Some(&self.units).filter(|units| !units.is_empty()),
            "groups": Vec::from_iter(self.groups.patterns.iter().map(|(name, pattern)| [name, pattern.as_str()])),
            "window": self.window.map(|window| window.map(|time| time.clamp(f64::MIN, f64::MAX))),
            "join": self.join,
            "group_folder": self.groups.folder,
            "keep_cycles": self.keep_cycles,
            "separator": read.separator.map(|choice| choice.name()),
            "decimal": read.decimal.map(|choice| choice.name()),
            "header_line": read.header_line,
            "encoding": read.encoding,
            "date_order": read.date_order.map(|choice| choice.name()),
            "time_unit": read.time_unit.map(|choice| choice.name()),
        });
        let damage = by_channel(|channel| {
            let Rules { exponents, measures, .. } = &channel.rules;
            let measures = measures
                .iter()
                .map(|m| json!([m.basis.name(), m.exponent, m.correction(), m.parameters()]));
            json!({ "exponents": exponents, "measures": Vec::from_iter(measures) })
        });
        Settings { counting: without_defaults(counting), damage: without_defaults(damage.into()) }
    }
}

impl ChannelRecipe {
    /// How the loads that `store` has under this name differ from those of this recipe.
    pub fn differences_from(&self, store: &loadspec_store::Store) -> Vec<String> {
        let (old, new) =
            (&store.settings().counting["channels"][&self.name], without_defaults(self.counting()));
        let keys =
            ["scale", "offset", "hinge", "gate", "cleaning"].into_iter().filter(|_| !old.is_null());
        let units = store
            .units()
            .get(&self.name)
            .zip(self.unit.as_ref())
            .filter(|(old, new)| crate::units::factor(old, new) != Some(1.0));
        let unit = units.map(|(old, new)| format!("unit was {old} and is now {new}"));
        keys.flat_map(|key| differences(key, &old[key], &new[key])).chain(unit).collect()
    }

    fn counting(&self) -> Value {
        let rules = &self.rules;
        json!({
            "source": self.source,
            "unit": self.unit,
            "scale": self.scale,
            "offset": self.offset,
            "hinge": self.hinge,
        "cleaning": Some(&self.cleaning).filter(|cleaning| **cleaning != Cleaning::default()),
            "speed": self.speed,
            "gate": (rules.gate > 0.0).then_some(rules.gate),
            "residue": rules.residue.name(),
            "bin_width": rules.bin_width,
            "isolate": rules.isolate,
        })
    }
}

/// Also sorts the keys, so that equal settings print alike.
fn without_defaults(value: Value) -> Value {
    let Value::Object(mut keys) = value else { return value };
    keys.sort_keys();
    let is_default = |value: &Value| value.is_null() || *value == false || *value == json!([]);
    keys.into_iter()
        .filter(|(_, value)| !is_default(value))
        .map(|(key, value)| (key, without_defaults(value)))
        .collect()
}

/// Each key at which two settings differ, with both values.
pub(crate) fn differences(key: &str, old: &Value, new: &Value) -> Vec<String> {
    let (Value::Object(old_keys), Value::Object(new_keys)) = (old, new) else {
        let shown = |value: &Value| match value {
            Value::Null => "unset".to_owned(),
            Value::Object(_) => "set".to_owned(),
            other => other.to_string(),
        };
        return Vec::from_iter(
            (old != new).then(|| format!("{key} was {} and is now {}", shown(old), shown(new))),
        );
    };
    let keys = old_keys.keys().chain(new_keys.keys().filter(|key| !old_keys.contains_key(*key)));
    let dot = if key.is_empty() { "" } else { "." };
    keys.flat_map(|inner| differences(&format!("{key}{dot}{inner}"), &old[inner], &new[inner]))
        .collect()
}
