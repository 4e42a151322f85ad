//! Life files.

use std::path::Path;

use loadspec_ingest::ReadOptions;
use loadspec_life::fit::{Outcome, Unit};

use crate::document::{Accepts, NOT_NEGATIVE, POSITIVE, StudyError};
use crate::table::{Result, TypedTable, at_row, cell, filled_rows};

const FAILED: [&str; 9] =
    ["f", "failed", "fail", "failure", "fracture", "broken", "1", "고장", "파손"];
const SUSPENDED: [&str; 17] = [
    "s",
    "suspended",
    "suspension",
    "susp",
    "c",
    "censored",
    "rightcensored",
    "runout",
    "ro",
    "survived",
    "unfailed",
    "running",
    "ok",
    "nofailure",
    "0",
    "중단",
    "관측중단",
];
/// A column with such a name would change the fit, so it must not be passed over.
const MEANINGFUL: [&str; 10] =
    ["censor", "suspen", "fail", "event", "runout", "run-out", "run_out", "stat", "quant", "freq"];

#[derive(Debug, Clone)]
pub struct Lives {
    pub units: Vec<Unit>,
    pub load_unit: Option<String>,
    pub warnings: Vec<String>,
}

pub fn read(path: &Path, options: &ReadOptions) -> std::result::Result<Lives, StudyError> {
    read_table(path, options).map_err(|detail| StudyError(format!("{}: {detail}", path.display())))
}

fn read_table(path: &Path, options: &ReadOptions) -> Result<Lives> {
    let mut table = TypedTable::open(path, options)?;
    let lives = table.need_numbers("life")?;
    let (states, codes) = table.states(&["status", "state"])?.unzip();
    let (counts, loads) =
        (table.numbers(&["count", "quantity", "qty"])?, table.numbers(&["load"])?);
    let last_good = table.numbers(&["last_good"])?;
    let load_unit = table.unit("load")?;
    let unused = table.unused();
    let matters =
        |name: &&&str| MEANINGFUL.iter().any(|word| name.to_lowercase().starts_with(word));
    if let Some(name) = unused.iter().find(matters).filter(|_| states.is_none()) {
        return Err(format!(
            "the column {name:?} would be passed over; use `status`, with failed or suspended, and `count`"
        ));
    }
    let is_failure = |state: &String| {
        let word = state.to_lowercase().replace([' ', '-', '_', '.'], "");
        FAILED
            .contains(&word.as_str())
            .then_some(true)
            .or(SUSPENDED.contains(&word.as_str()).then_some(false))
    };
    let meanings: Vec<Option<bool>> = states.iter().flatten().map(is_failure).collect();
    let whole =
        Accepts(|count| count.fract() == 0.0 && (0.0..=1e12).contains(&count), "a whole number");
    let mut units = Vec::new();
    for row in filled_rows(&[Some(&lives), codes.as_ref(), counts.as_ref(), loads.as_ref()]) {
        let life = cell(Some(&lives), row, "life", POSITIVE)?.unwrap_or_default();
        let code = cell(codes.as_ref(), row, "status", NOT_NEGATIVE)?.map(|code| code as usize);
        let unknown = || {
            at_row(
                row,
                format!(
                    "the status {:?} is neither failed nor suspended",
                    states.iter().flatten().nth(code.unwrap_or(0)).map_or("", |state| state)
                ),
            )
        };
        let has_failed = code.map_or(Some(true), |code| meanings[code]).ok_or_else(unknown)?;
        let outcome = match last_good
            .as_ref()
            .map(|values| values[row])
            .filter(|since| !since.is_nan() && *since != life)
        {
            _ if !has_failed => Outcome::Suspended,
            None => Outcome::Failed,
            Some(since) if (0.0..life).contains(&since) => Outcome::FailedSince(since),
            Some(since) => {
                return Err(at_row(
                    row,
                    format!("`last_good` is {since}, and must be from zero to the life"),
                ));
            }
        };
        let (count, load) = (
            cell(counts.as_ref(), row, "count", whole)?.unwrap_or(1.0),
            cell(loads.as_ref(), row, "load", POSITIVE)?,
        );
        units.extend((count > 0.0).then_some(Unit { life, outcome, count, load }));
    }
    if units.is_empty() {
        return Err("it lists no unit".to_owned());
    }
    let warnings = Vec::from_iter(
        (!unused.is_empty())
            .then(|| format!("{}: these columns are not used: {unused:?}", path.display())),
    );
    Ok(Lives { units, load_unit, warnings })
}
