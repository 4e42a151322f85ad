//! Loads and speeds that a log holds only indirectly. Channels are named as the user does.

use std::collections::BTreeMap;

use serde::Serialize;

/// A factor, which may change from row to row.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Scale {
    Constant(f64),
    /// By the sign of a channel, or else of the value itself. Zero is forward.
    Direction {
        by: Option<String>,
        forward: f64,
        reverse: f64,
    },
    /// By a state such as gear. A state that is not listed takes `other`, or is an error.
    State {
        by: String,
        values: BTreeMap<String, f64>,
        other: Option<f64>,
    },
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Speed {
    Shaft(String),
    /// Another shaft's speed times a ratio.
    Geared {
        channel: String,
        ratio: Scale,
    },
    /// `ratio` is the shaft's turns for one of the wheel, whose radius is in metres.
    Road {
        road_speed: String,
        wheel_radius: f64,
        ratio: Scale,
    },
}

/// A number, and its unit if the user gave one.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Quantity {
    pub value: f64,
    pub unit: Option<String>,
}

/// The hinge moment of a control surface, from its deflection.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Hinge {
    /// M = max_torque · δ / max_deflection, times q / q_max where there is an airspeed.
    Proportional { max_deflection: Quantity, max_torque: f64, airspeed: Option<(String, Quantity)> },
    /// M = q · area · chord · (ch_alpha · α + ch_delta · δ), in SI units and per degree.
    Aerodynamic {
        area: f64,
        chord: f64,
        ch_delta: f64,
        alpha: Option<(String, f64)>,
        pressure: Pressure,
    },
}

/// Where the dynamic pressure comes from.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Pressure {
    Pascals(f64),
    Channel(String),
    Airspeed { airspeed: String, density: f64 },
}
