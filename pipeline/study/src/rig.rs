//! `[rig]`: how to read the rig's logs, and the checks on the part.

use std::path::{Path, PathBuf};

use loadspec_ingest::{ReadOptions, TimeChoice};
use loadspec_life::verify::{Drive, Efficiency, Reading, Trend};
use serde::Serialize;

use crate::document::{ANY, Accepts, NOT_NEGATIVE, POSITIVE, RATE, Result, SHARE, Section};
use crate::table::{self, TypedTable, cell, filled_rows};

const RIG: [&str; 13] = [
    "channel",
    "scale",
    "speed",
    "time",
    "rate",
    "gate",
    "tolerance",
    "failures",
    "measurements",
    "displacement_cm3",
    "ratio",
    "limits",
    "life_data",
];
const READINGS: [(&str, &str); 5] = [
    ("torque", "Nm"),
    ("pressure_drop", "MPa"),
    ("speed_rpm", "rpm"),
    ("flow_out", "l/min"),
    ("flow_leak", "l/min"),
];
const PERCENT: Accepts =
    Accepts(|value| value > 1.0 && value <= 100.0, "a percentage, such as 84.6");

#[derive(Debug, Clone, Default)]
pub(crate) struct RigKeys {
    pub channel: Option<String>,
    pub scale: Option<f64>,
    pub speed: Option<String>,
    pub time: TimeChoice,
    pub gate: Option<f64>,
    pub tolerance: Option<f64>,
    pub failures: u32,
    pub measurements: Option<PathBuf>,
    drive: Option<Drive>,
    /// The most that each measured column, or `efficiency_loss`, may reach.
    pub limits: Vec<(String, f64)>,
    pub life_data: Option<PathBuf>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Check {
    pub name: String,
    pub value: f64,
    pub limit: String,
    pub passed: bool,
}

impl RigKeys {
    pub fn read(root: &Section) -> Result<Self> {
        let Some(section) = root.section("rig", &RIG)? else { return Ok(Self::default()) };
        section.exclusive(&["time", "rate"])?;
        let path = |key| Ok(section.text(key)?.map(|path| root.document.resolve(&path)));
        let ratio = section.number("ratio", POSITIVE)?.unwrap_or(1.0);
        if section.has("limits") && !section.has("measurements") {
            return Err(section.error("limits", "there are no `measurements` to hold them against"));
        }
        Ok(Self {
            channel: section.text("channel")?,
            scale: section.number("scale", POSITIVE)?,
            speed: section.text("speed")?,
            time: section
                .text("time")?
                .map(TimeChoice::Column)
                .or(section.number("rate", RATE)?.map(TimeChoice::Rate))
                .unwrap_or_default(),
            gate: section.number("gate", POSITIVE)?,
            tolerance: section.number("tolerance", SHARE)?,
            failures: section.whole("failures", 0..=1000)?.unwrap_or(0),
            measurements: path("measurements")?,
            drive: section
                .number("displacement_cm3", POSITIVE)?
                .map(|displacement_cm3| Drive { displacement_cm3, ratio }),
            limits: section.named_numbers("limits", NOT_NEGATIVE)?,
            life_data: path("life_data")?,
        })
    }

    /// The efficiency, where the table has it, and each limit's check.
    pub fn measure(
        &self,
        path: &Path,
        options: &ReadOptions,
    ) -> table::Result<(Option<Trend>, Vec<Check>)> {
        let mut table = TypedTable::open(path, options)?;
        let (hours, totals) = (
            table.need_numbers_in("hours", Some("h"))?,
            table.numbers(&["total_efficiency", "efficiency"])?,
        );
        let readings = self
            .drive
            .map(|_| {
                READINGS
                    .iter()
                    .map(|(name, unit)| table.need_numbers_in(name, Some(unit)))
                    .collect::<table::Result<Vec<_>>>()
            })
            .transpose()?;
        let ends = span(&hours)?;
        let efficiencies = [totals.as_ref(), readings.as_ref().map(|readings| &readings[0])];
        let mut all = Vec::new();
        if let Some(values) = efficiencies.iter().flatten().last() {
            check_ends(values, &ends, "efficiency")?;
        }
        for row in filled_rows(&efficiencies) {
            let hours = cell(Some(&hours), row, "hours", NOT_NEGATIVE)?.unwrap_or_default();
            let efficiency = match self.drive.zip(readings.as_ref()) {
                Some((drive, columns)) => {
                    let value = |at: usize| {
                        cell(
                            Some(&columns[at]),
                            row,
                            READINGS[at].0,
                            if at == 4 { NOT_NEGATIVE } else { POSITIVE },
                        )
                        .map(Option::unwrap_or_default)
                    };
                    drive.efficiency(
                        hours,
                        &Reading {
                            torque: value(0)?,
                            pressure_drop: value(1)?,
                            speed_rpm: value(2)?,
                            flow_out: value(3)?,
                            flow_leak: value(4)?,
                        },
                    )
                }
                None => Efficiency {
                    hours,
                    mechanical: None,
                    volumetric: None,
                    total: cell(totals.as_ref(), row, "total_efficiency", PERCENT)?
                        .unwrap_or_default(),
                },
            };
            if efficiency
                .mechanical
                .into_iter()
                .chain(efficiency.volumetric)
                .any(|percent| !(20.0..=102.0).contains(&percent))
            {
                return Err(table::at_row(
                    row,
                    "an efficiency lies outside 20 to 102 %; unless the header says otherwise, the units are Nm, MPa, rpm at the output, and l/min",
                ));
            }
            all.push(efficiency);
        }
        let (trend, mut checks) = (Trend::of(all), Vec::new());
        for (name, limit) in &self.limits {
            let value = match name.as_str() {
                "efficiency_loss" if ends[0] == ends[1] => {
                    return Err("a loss of efficiency needs two measurements".to_owned());
                }
                "efficiency_loss" => trend.as_ref().map(|trend| trend.loss),
                _ => {
                    let values = table.need_numbers(name)?;
                    check_ends(&values, &ends[1..], name)?;
                    let each = filled_rows(&[Some(&values)])
                        .map(|row| cell(Some(&values), row, name, ANY))
                        .collect::<table::Result<Vec<_>>>()?;
                    each.into_iter().flatten().map(f64::abs).reduce(f64::max)
                }
            };
            let value = value
                .ok_or_else(|| format!("it has nothing to hold the limit on `{name}` against"))?;
            checks.push(Check {
                name: name.clone(),
                value,
                limit: format!("at most {limit}"),
                passed: value <= limit + 1e-9,
            });
        }
        Ok((trend, checks))
    }
}

/// The rows of the earliest and the latest measurement.
fn span(hours: &Vec<f64>) -> table::Result<[usize; 2]> {
    let rows = Vec::from_iter(filled_rows(&[Some(hours)]));
    let (&first, &last) = rows.first().zip(rows.last()).ok_or("it has no measurement")?;
    let is_rising = rows.len() < 2 || hours[rows[1]] > hours[first];
    let is_amiss = |pair: &&[usize]| {
        hours[pair[0]] == hours[pair[1]] || (hours[pair[1]] > hours[pair[0]]) != is_rising
    };
    match rows.windows(2).find(is_amiss) {
        Some(pair) => Err(table::at_row(
            pair[1],
            "`hours` repeats or turns back; a table holds one specimen, so give the worst",
        )),
        None => Ok(if is_rising { [first, last] } else { [last, first] }),
    }
}

/// A blank at the start or the end of the test could hide a loss.
fn check_ends(values: &[f64], ends: &[usize], name: &str) -> table::Result<()> {
    match ends.iter().find(|&&row| values[row].is_nan()) {
        Some(&row) => Err(table::at_row(row, format!("`{name}` is empty at an end of the test"))),
        None => Ok(()),
    }
}
