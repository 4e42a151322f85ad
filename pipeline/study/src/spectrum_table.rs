//! A field spectrum that someone typed.

use std::path::Path;

use loadspec_ingest::ReadOptions;
use loadspec_rollup::LoadBasis;

use crate::document::{ANY, Accepts, NOT_NEGATIVE};
use crate::table::{Result, TypedTable, at_row, cell, filled_rows};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Row {
    pub load: f64,
    pub mean: f64,
    /// Cycles, or a share of time.
    pub weight: f64,
    pub speed_rpm: Option<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct SpectrumTable {
    pub rows: Vec<Row>,
    pub is_by_time: bool,
    pub has_means: bool,
    pub unused: Vec<String>,
    pub unit: Option<String>,
}

pub(crate) fn read(path: &Path, options: &ReadOptions, basis: LoadBasis) -> Result<SpectrumTable> {
    let mut table = TypedTable::open(path, options)?;
    let loads = table.need_numbers("load")?;
    let mut given = Vec::new();
    for name in ["cycles", "cumulative_cycles", "time_share"] {
        given.extend(table.numbers(&[name])?.map(|values| (name, values)));
    }
    let [(kind, weights)] = &given[..] else {
        return Err(
            "it needs exactly one of the columns `cycles`, `cumulative_cycles` and `time_share`"
                .to_owned(),
        );
    };
    let is_by_time = *kind == "time_share";
    let (speeds, means) =
        (if is_by_time { table.speeds_rpm()? } else { None }, table.numbers(&["mean"])?);
    let load = if basis == LoadBasis::Range {
        Accepts(NOT_NEGATIVE.0, "a range, which is never negative")
    } else {
        ANY
    };
    let mut rows = Vec::new();
    for row in filled_rows(&[Some(&loads), Some(weights)]) {
        let need =
            |values, name, accepts| cell(values, row, name, accepts).map(Option::unwrap_or_default);
        let (load, weight) =
            (need(Some(&loads), "load", load)?, need(Some(weights), kind, NOT_NEGATIVE)?);
        let speed_rpm = cell(speeds.as_ref(), row, "speed_rpm", ANY)?.map(f64::abs);
        rows.push((row, Row { load, mean: need(means.as_ref(), "mean", ANY)?, weight, speed_rpm }));
    }
    if *kind == "cumulative_cycles" {
        rows.sort_by(|a, b| {
            (a.1.load < 0.0).cmp(&(b.1.load < 0.0)).then(a.1.load.abs().total_cmp(&b.1.load.abs()))
        });
        rows.chunk_by_mut(|a, b| (a.1.load < 0.0) == (b.1.load < 0.0))
            .try_for_each(take_differences)?;
    }
    let mut rows: Vec<Row> = rows.into_iter().map(|(_, row)| row).collect();
    let total: f64 = rows.iter().map(|row| row.weight).sum();
    if is_by_time && total > 0.0 {
        // Shares may be in percent, and are rounded.
        if [1.0, 100.0].iter().all(|whole| (total / whole - 1.0).abs() > 0.01) {
            return Err(format!(
                "`time_share` sums to {total}, and must sum to 1; put the rest at load 0, or use `duty`"
            ));
        }
        rows.iter_mut().for_each(|row| row.weight /= total);
    }
    Ok(SpectrumTable {
        rows,
        is_by_time,
        has_means: means.is_some(),
        unit: table.unit("load")?,
        unused: table.unused().into_iter().map(str::to_owned).collect(),
    })
}

/// Turns running totals over rising loads into cycles, which go to the higher of two loads.
fn take_differences(rows: &mut [(usize, Row)]) -> Result<()> {
    let totals: Vec<f64> = rows.iter().map(|(_, row)| row.weight).collect();
    let (first, last) = (totals[0], totals[totals.len() - 1]);
    let falls = last <= first;
    for (at, pair) in totals.windows(2).enumerate() {
        let difference = if falls { pair[0] - pair[1] } else { pair[1] - pair[0] };
        if difference < 0.0 {
            return Err(at_row(
                rows[at + 1].0,
                "`cumulative_cycles` must only fall, or only rise, with the load",
            ));
        }
        rows[at + 1].1.weight = difference;
    }
    // Falling totals count the cycles at or above a load, so the last are at the highest.
    if falls {
        rows[0].1.weight = 0.0;
        rows[totals.len() - 1].1.weight += last;
    }
    Ok(())
}
