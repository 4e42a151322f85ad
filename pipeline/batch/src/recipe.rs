//! What to count in each log, and how.

use loadspec_ingest::{ReadOptions, TimeChoice};
use loadspec_signal::count::Rules;
use loadspec_store::Settings;
use serde_json::{Map, Value, json};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recipe {
    pub channels: Vec<ChannelRecipe>,
    pub read: ReadOptions,
    pub time: TimeChoice,
    pub max_gap_s: Option<f64>,
    pub segments: Segments,
    pub keep_cycles: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct ChannelRecipe {
    /// What the results are called.
    pub name: String,
    /// What the log calls the channel.
    pub source: String,
    /// The channel of the shaft's speed.
    pub speed: Option<String>,
    pub rules: Rules,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Segments {
    #[default]
    None,
    /// By the value of a state channel.
    By(String),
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
            "keep_cycles": self.keep_cycles,
            "separator": read.separator.map(|choice| choice.name()),
            "decimal": read.decimal.map(|choice| choice.name()),
            "header_line": read.header_line,
            "encoding": read.encoding,
            "date_order": read.date_order.map(|choice| choice.name()),
            "time_unit": read.time_unit.map(|choice| choice.name()),
        });
        let damage = by_channel(|channel| json!({ "exponents": channel.rules.exponents }));
        Settings { counting: without_defaults(counting), damage: without_defaults(damage.into()) }
    }
}

impl ChannelRecipe {
    fn counting(&self) -> Value {
        let rules = &self.rules;
        json!({
            "source": self.source,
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
