//! `[logs]` and `[segments]`.

use loadspec_batch::derived::Quantity;
use loadspec_batch::{Groups, Job, Phases, Recipe, Segments, units};
use loadspec_ingest::{ReadOptions, TimeChoice};

use crate::document::{ANY, NOT_NEGATIVE, POSITIVE, RATE, Result, Section};

const LOGS: [&str; 18] = [
    "paths",
    "time",
    "rate",
    "time_unit",
    "max_gap",
    "road_speed",
    "units",
    "groups",
    "group_by_folder",
    "keep_cycles",
    "min_age",
    "join",
    "window",
    "separator",
    "decimal",
    "header_line",
    "encoding",
    "date_order",
];
const SEGMENTS: [&str; 7] =
    ["by", "altitude", "isolate", "airspeed", "taxi_speed", "max_field_elevation", "min_step"];

pub(super) fn job(root: &Section) -> Result<Job> {
    let Some(logs) = root.section("logs", &LOGS)? else { return Ok(Job::default()) };
    logs.exclusive(&["time", "rate"])?;
    let mut groups = Groups {
        folder: logs.whole("group_by_folder", 1..=100)?.map(|depth| depth as usize),
        ..Groups::default()
    };
    if let Some(section) = logs.section("groups", &[])? {
        for name in section.keys() {
            for pattern in section.need(name, Section::texts)? {
                let pattern =
                    glob::Pattern::new(&pattern).map_err(|error| section.error(name, error.msg))?;
                groups.patterns.push((name.to_owned(), pattern));
            }
        }
    }
    let mut recipe = Recipe {
        read: ReadOptions {
            header_line: logs.whole("header_line", 0..=1_000_000)?.map(|line| line as usize),
            separator: logs.parsed("separator")?,
            decimal: logs.parsed("decimal")?,
            encoding: logs.text("encoding")?,
            date_order: logs.parsed("date_order")?,
            time_unit: logs.parsed("time_unit")?,
            ..ReadOptions::default()
        },
        time: logs
            .text("time")?
            .map(TimeChoice::Column)
            .or(logs.number("rate", RATE)?.map(TimeChoice::Rate))
            .unwrap_or_default(),
        max_gap_s: logs.number("max_gap", POSITIVE)?,
        keep_cycles: logs.flag("keep_cycles")?,
        road_speed: logs.text("road_speed")?,
        groups,
        join: logs.flag("join")?,
        window: match logs.numbers("window", ANY)?.as_deref() {
            None => None,
            Some(&[start, end]) if start < end => Some([start, end]),
            Some(_) => {
                return Err(logs.error(
                    "window",
                    "it must be a start and a later end in seconds, such as [10, 600]",
                ));
            }
        },
        ..Recipe::default()
    };
    if let Some(units) = logs.section("units", &[])? {
        recipe.units = units
            .keys()
            .map(|name| Ok((name.to_owned(), units.need(name, Section::text)?)))
            .collect::<Result<_>>()?;
    }
    let inputs = logs
        .need("paths", Section::texts)?
        .iter()
        .map(|path| root.document.resolve(path))
        .collect();
    // A new exponent must not stop the nightly run just because old logs are archived.
    Ok(Job {
        inputs,
        recipe,
        min_age_s: logs.number("min_age", NOT_NEGATIVE)?,
        keeps_archived_damage: true,
        ..Job::default()
    })
}

/// Returns whether stretches are counted in isolation.
pub(super) fn segments(root: &Section, recipe: &mut Recipe) -> Result<bool> {
    let Some(section) = root.section("segments", &SEGMENTS)? else { return Ok(false) };
    if let Some(by) = section.text("by")? {
        SEGMENTS[1..]
            .iter()
            .filter(|key| **key != "isolate")
            .try_for_each(|key| section.exclusive(&["by", key]))?;
        recipe.segments = Segments::By(by);
    } else {
        let usual = Phases::new(
            section
                .text("altitude")?
                .ok_or_else(|| section.error("", "it needs `by` or `altitude`"))?,
        );
        let in_si = |key: &str, si: &str, example: &str| {
            let convert = |found: Quantity| {
                found
                    .unit
                    .and_then(|unit| units::factor(&unit, si))
                    .map(|factor| factor * found.value)
            };
            let wrong = || section.error(key, format!("it needs its unit, as in \"{example}\""));
            quantity(&section, key)?.map(|found| convert(found).ok_or_else(wrong)).transpose()
        };
        recipe.segments = Segments::Phases(Phases {
            airspeed: section.text("airspeed")?,
            taxi_speed: in_si("taxi_speed", "m/s", "30 kt")?.unwrap_or(usual.taxi_speed),
            max_field_elevation: in_si("max_field_elevation", "m", "8000 ft")?
                .unwrap_or(usual.max_field_elevation),
            min_step: in_si("min_step", "m", "900 ft")?.unwrap_or(usual.min_step),
            ..usual
        });
    }
    section.flag("isolate")
}

/// A positive number, or text such as `"250 kt"`.
pub(super) fn quantity(section: &Section, key: &str) -> Result<Option<Quantity>> {
    let Some(text) = section.value(key).and_then(|value| value.as_str()) else {
        return Ok(section.number(key, POSITIVE)?.map(|value| Quantity { value, unit: None }));
    };
    let (number, unit) = text
        .trim()
        .split_at(text.trim().find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(0));
    match number.parse() {
        Ok(value) if value > 0.0 => {
            Ok(Some(Quantity { value, unit: Some(unit.trim().to_owned()) }))
        }
        _ => {
            Err(section
                .error(key, format!("{text:?} is no number above zero followed by its unit")))
        }
    }
}
