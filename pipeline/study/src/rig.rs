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
const READINGS: [&str; 5] = ["torque", "pressure_drop", "speed_rpm", "flow_out", "flow_leak"];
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
        let (hours, totals) =
            (table.need_numbers("hours")?, table.numbers(&["total_efficiency", "efficiency"])?);
        let readings = self
            .drive
            .map(|_| {
                READINGS
                    .iter()
                    .map(|name| table.need_numbers(name))
                    .collect::<table::Result<Vec<_>>>()
            })
            .transpose()?;
        let mut all = Vec::new();
        for row in filled_rows(&[totals.as_ref(), readings.as_ref().map(|readings| &readings[0])]) {
            let hours = cell(Some(&hours), row, "hours", NOT_NEGATIVE)?.unwrap_or_default();
            let efficiency = match self.drive.zip(readings.as_ref()) {
                Some((drive, columns)) => {
                    let value = |at: usize| {
                        cell(
                            Some(&columns[at]),
                            row,
                            READINGS[at],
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
                .any(|percent| !(1.0..=102.0).contains(&percent))
            {
                return Err(table::at_row(
                    row,
                    "an efficiency is impossible; the units are Nm, MPa, rpm at the output, and l/min",
                ));
            }
            all.push(efficiency);
        }
        let (trend, mut checks) = (Trend::of(all), Vec::new());
        for (name, limit) in &self.limits {
            let value = match name.as_str() {
                "efficiency_loss" => trend.as_ref().map(|trend| trend.loss),
                _ => {
                    let values = table.need_numbers(&name.to_lowercase())?;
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
