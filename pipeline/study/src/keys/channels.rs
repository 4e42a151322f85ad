//! `[[channel]]`.

use loadspec_batch::derived::{Hinge, Pressure, Scale, Speed};
use loadspec_batch::{ChannelRecipe, Cleaning};
use loadspec_ingest::Labels;
use loadspec_signal::count::Rules;
use loadspec_signal::rainflow::Residue;

use super::logs::quantity;
use crate::document::{ANY, Accepts, EXPONENT, NOT_NEGATIVE, POSITIVE, Result, Section};

const CHANNEL: [&str; 17] = [
    "name",
    "source",
    "unit",
    "scale",
    "offset",
    "hinge",
    "speed",
    "gate",
    "residue",
    "bin_width",
    "exponents",
    "valid_min",
    "valid_max",
    "sentinels",
    "valid_when",
    "despike",
    "low_pass",
];
const PROPORTIONAL: [&str; 3] = ["max_deflection", "max_torque", "max_airspeed"];
const AERODYNAMIC: [&str; 8] =
    ["area", "chord", "ch_delta", "ch_alpha", "alpha", "per", "dynamic_pressure", "density"];
const NOT_ZERO: Accepts = Accepts(|value| value != 0.0, "a number other than zero, or a table");
/// At sea level, which is right for an indicated or equivalent airspeed.
const AIR_DENSITY: f64 = 1.225;

pub(super) fn read(root: &Section, isolate: bool) -> Result<Vec<ChannelRecipe>> {
    let mut channels: Vec<ChannelRecipe> = Vec::new();
    for section in root.sections("channel", &CHANNEL)? {
        let name = section.need("name", Section::text)?;
        if channels.iter().any(|other| other.name == name) {
            return Err(
                section.error("name", format!("another channel is already called {name:?}"))
            );
        }
        channels.push(ChannelRecipe {
            source: section.text("source")?.unwrap_or(name.clone()),
            name,
            unit: section.text("unit")?,
            scale: scale(&section, "scale")?,
            offset: section.number("offset", ANY)?,
            hinge: hinge(&section)?,
            speed: speed(&section)?,
            cleaning: Cleaning {
                valid_min: section.number("valid_min", ANY)?,
                valid_max: section.number("valid_max", ANY)?,
                sentinels: section.numbers("sentinels", ANY)?.unwrap_or_default(),
                valid_when: section.text("valid_when")?,
                despike: section.flag("despike")?,
                low_pass_hz: section.number("low_pass", POSITIVE)?,
            },
            rules: Rules {
                exponents: section.numbers("exponents", EXPONENT)?.unwrap_or_default(),
                measures: Vec::new(),
                gate: section.number("gate", NOT_NEGATIVE)?.unwrap_or(0.0),
                residue: section
                    .choice("residue", &Residue::ALL, Residue::name)?
                    .unwrap_or_default(),
                bin_width: section.number("bin_width", POSITIVE)?,
                isolate,
            },
        });
    }
    Ok(channels)
}

fn is_table(section: &Section, key: &str) -> bool {
    section.value(key).is_some_and(|value| value.is_table())
}

fn scale(parent: &Section, key: &str) -> Result<Option<Scale>> {
    if !is_table(parent, key) {
        return Ok(parent.number(key, NOT_ZERO)?.map(Scale::Constant));
    }
    let table = parent.need(key, |parent, key| {
        parent.section(key, &["by", "forward", "reverse", "values", "other"])
    })?;
    for (first, second) in [("values", "forward"), ("values", "reverse"), ("forward", "other")] {
        table.exclusive(&[first, second])?;
    }
    Ok(Some(if table.has("values") {
        let values = table
            .named_numbers("values", ANY)?
            .into_iter()
            .map(|(state, factor)| (Labels::spelling(&state), factor));
        Scale::State {
            by: table.need("by", Section::text)?,
            values: values.collect(),
            other: table.number("other", ANY)?,
        }
    } else {
        Scale::Direction {
            by: table.text("by")?,
            forward: table.need_number("forward", ANY)?,
            reverse: table.need_number("reverse", ANY)?,
        }
    }))
}

fn speed(channel: &Section) -> Result<Option<Speed>> {
    if !is_table(channel, "speed") {
        return Ok(channel.text("speed")?.map(Speed::Shaft));
    }
    let table = channel.need("speed", |channel, key| {
        channel.section(key, &["channel", "road_speed", "wheel_radius", "ratio"])
    })?;
    table.exclusive(&["channel", "road_speed"])?;
    table.exclusive(&["channel", "wheel_radius"])?;
    let ratio = scale(&table, "ratio")?.unwrap_or(Scale::Constant(1.0));
    let metres = Accepts(|radius| radius > 0.0 && radius < 5.0, "a radius in metres");
    Ok(Some(match table.text("channel")? {
        Some(channel) => Speed::Geared { channel, ratio },
        None => Speed::Road {
            road_speed: table.need("road_speed", Section::text)?,
            wheel_radius: table.need_number("wheel_radius", metres)?,
            ratio,
        },
    }))
}

fn hinge(channel: &Section) -> Result<Option<Hinge>> {
    let Some(table) =
        channel.section("hinge", &[&PROPORTIONAL[..], &AERODYNAMIC, &["airspeed"]].concat())?
    else {
        return Ok(None);
    };
    let airspeed = table.text("airspeed")?;
    if let Some(given) = PROPORTIONAL.into_iter().find(|key| table.has(key)) {
        AERODYNAMIC.iter().try_for_each(|key| table.exclusive(&[given, key]))?;
        let has_speed = airspeed.is_some() || table.has("max_airspeed");
        let limited =
            || Ok((table.need("airspeed", Section::text)?, table.need("max_airspeed", quantity)?));
        return Ok(Some(Hinge::Proportional {
            max_deflection: table.need("max_deflection", quantity)?,
            max_torque: table.need_number("max_torque", POSITIVE)?,
            airspeed: has_speed.then(limited).transpose()?,
        }));
    }
    table.exclusive(&["airspeed", "dynamic_pressure"])?;
    // Both conventions are common, and they differ 57-fold.
    let angles = [("deg", 1.0), ("rad", 1f64.to_radians())];
    let per = table.choice("per", &angles, |angle| angle.0)?;
    let (_, per_degree) = per.ok_or_else(|| {
        table.error("per", "say whether the coefficients are per \"rad\" or per \"deg\"")
    })?;
    let alpha = || {
        Ok((table.need("alpha", Section::text)?, per_degree * table.need_number("ch_alpha", ANY)?))
    };
    let pressure =
        match (airspeed, table.value("dynamic_pressure").and_then(|value| value.as_str())) {
            (Some(airspeed), _) => Pressure::Airspeed {
                airspeed,
                density: table.number("density", POSITIVE)?.unwrap_or(AIR_DENSITY),
            },
            (None, Some(name)) => Pressure::Channel(name.to_owned()),
            (None, None) => Pressure::Pascals(table.need_number("dynamic_pressure", POSITIVE)?),
        };
    Ok(Some(Hinge::Aerodynamic {
        area: table.need_number("area", POSITIVE)?,
        chord: table.need_number("chord", POSITIVE)?,
        ch_delta: per_degree * table.need_number("ch_delta", ANY)?,
        alpha: (table.has("alpha") || table.has("ch_alpha")).then(alpha).transpose()?,
        pressure,
    }))
}
