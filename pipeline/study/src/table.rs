//! A small table that someone typed, read with all the tolerance that logs get.

use std::path::Path;

use loadspec_batch::{LogError, guarded};
use loadspec_ingest::{Log, ReadError, ReadOptions, names};

use crate::document::Accepts;

/// Tables are held in memory.
const MAX_BYTES: u64 = 1 << 30;

pub(crate) struct TypedTable {
    log: Log,
    used: Vec<usize>,
}

pub(crate) type Result<T> = std::result::Result<T, String>;

fn read<T>(work: impl FnOnce() -> std::result::Result<T, ReadError>) -> Result<T> {
    guarded(|| work().map_err(LogError::from)).map_err(|error| error.to_string())
}

/// A fault in the row at this index.
pub(crate) fn at_row(row: usize, detail: impl std::fmt::Display) -> String {
    format!("data row {}: {detail}", row + 1)
}

impl TypedTable {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        if path.metadata().is_ok_and(|file| file.len() > MAX_BYTES) {
            return Err("it is larger than 1 GiB, the limit for a table".to_owned());
        }
        Ok(Self {
            log: read(|| Log::open(path, &ReadOptions { is_typed: true, ..options.clone() }))?,
            used: Vec::new(),
        })
    }

    /// The column with the first of `spellings` that any has. Case, spaces and units do not count.
    pub fn column(&mut self, spellings: &[&str]) -> Result<Option<usize>> {
        let stem = |name: &str| {
            names::split_unit(name)
                .0
                .split('#')
                .next()
                .unwrap_or_default()
                .to_lowercase()
                .replace([' ', '-'], "_")
        };
        for spelling in spellings {
            match Vec::from_iter(
                (0..self.log.columns.len())
                    .filter(|&at| stem(&self.log.columns[at].name) == *spelling),
            )[..]
            {
                [] => {}
                [only] => {
                    self.used.push(only);
                    return Ok(Some(only));
                }
                _ => return Err(format!("it has several columns called `{spelling}`")),
            }
        }
        Ok(None)
    }

    pub fn numbers(&mut self, spellings: &[&str]) -> Result<Option<Vec<f64>>> {
        self.column(spellings)?.map(|column| read(|| self.log.numbers(column))).transpose()
    }

    pub fn need_numbers(&mut self, name: &str) -> Result<Vec<f64>> {
        self.numbers(&[&name.to_lowercase().replace([' ', '-'], "_")])?.ok_or_else(|| {
            match self.log.find(name) {
                Err(error) => error.to_string().replacen("channel", "column", 1),
                Ok(_) => format!("there is no column `{name}`"),
            }
        })
    }

    /// Converts a column whose header states another unit than `unit`.
    pub fn numbers_in(&mut self, name: &str, unit: Option<&str>) -> Result<Option<Vec<f64>>> {
        let factor = match self.unit(name)?.zip(unit) {
            Some((own, unit)) => loadspec_batch::units::factor(&own, unit)
                .ok_or_else(|| format!("the column `{name}` is in {own}, and must be in {unit}"))?,
            None => 1.0,
        };
        Ok(self.numbers(&[name])?.map(|values| values.iter().map(|value| value * factor).collect()))
    }

    pub fn need_numbers_in(&mut self, name: &str, unit: Option<&str>) -> Result<Vec<f64>> {
        self.numbers_in(name, unit)?.map_or_else(|| self.need_numbers(name), Ok)
    }

    /// The column `speed_rpm`, or a `speed` whose unit is one of rotation.
    pub fn speeds_rpm(&mut self) -> Result<Option<Vec<f64>>> {
        if let Some(speeds) = self.numbers_in("speed_rpm", Some("rpm"))?.or(self.numbers(&["rpm"])?)
        {
            return Ok(Some(speeds));
        }
        let Some(speeds) = self.numbers(&["speed"])? else { return Ok(None) };
        let factor =
            self.unit("speed")?.and_then(|unit| loadspec_batch::units::factor(&unit, "rpm"));
        let factor =
            factor.ok_or("the column `speed` has no unit of rotation; call it `speed_rpm`")?;
        Ok(Some(speeds.into_iter().map(|speed| speed * factor).collect()))
    }

    pub fn states(&mut self, spellings: &[&str]) -> Result<Option<(Vec<String>, Vec<f64>)>> {
        self.column(spellings)?.map(|column| read(|| self.log.states(column))).transpose()
    }

    pub fn unit(&mut self, name: &str) -> Result<Option<String>> {
        Ok(self.column(&[name])?.and_then(|column| self.log.columns[column].unit.clone()))
    }

    pub fn unused(&self) -> Vec<&str> {
        let unused = self.log.columns.iter().enumerate().filter(|(at, _)| !self.used.contains(at));
        unused.map(|(_, column)| column.name.as_str()).collect()
    }
}

/// The value of a column in a row, where the table has that column.
pub(crate) fn cell(
    column: Option<&Vec<f64>>,
    row: usize,
    name: &str,
    accepts: Accepts,
) -> Result<Option<f64>> {
    match column.map(|values| values[row]) {
        Some(value) if value.is_nan() => Err(at_row(row, format!("`{name}` is empty"))),
        Some(value) if !value.is_finite() || !accepts.0(value) => {
            Err(at_row(row, format!("`{name}` is {value}, and must be {}", accepts.1)))
        }
        value => Ok(value),
    }
}

/// The rows in which any of `columns` has a value.
pub(crate) fn filled_rows<'a>(columns: &'a [Option<&'a Vec<f64>>]) -> impl Iterator<Item = usize> {
    let rows = columns.iter().flatten().map(|values| values.len()).min().unwrap_or(0);
    (0..rows).filter(|&row| columns.iter().flatten().any(|values| !values[row].is_nan()))
}
