//! The cells of one column as numbers, times or states.

use loadspec_simd::{Simd, dispatch};

use super::layout::Cell;
use super::scan::Grid;
use super::short::{CELLS, Cells};
use super::{Text, dates, encoding, number, split};
use crate::error::{ReadError, Result};
use crate::labels::Recent;
use crate::reader::Want;

pub(super) fn shown(bytes: &[u8]) -> String {
    let more = if bytes.len() > 60 { "..." } else { "" };
    format!("{:?}{more}", String::from_utf8_lossy(&bytes[..bytes.len().min(60)]))
}

pub(super) struct ColumnReader<'a> {
    text: &'a Text,
    pub want: Want<'a>,
    recent: Recent,
    /// The latest clock time, with the days before it.
    latest: Option<i64>,
}

impl<'a> ColumnReader<'a> {
    pub fn new(text: &'a Text, want: Want<'a>) -> Self {
        Self { text, want, recent: Recent::default(), latest: None }
    }

    /// Appends the column's cells of a scanned buffer, or returns false at a fault.
    pub fn scanned(&mut self, bytes: &[u8], grid: &Grid, out: &mut Vec<f64>) -> bool {
        let first = out.len();
        let is_complete = match self.text.layout.cells[self.want.column] {
            Cell::Number(mark) if self.want.labels.is_none() => {
                dispatch!(self.text.isa, s => short_numbers(s, bytes, grid, self.want, mark.byte, out))
            }
            _ => {
                out.resize(first + grid.rows, f64::NAN);
                false
            }
        };
        let column = grid.column(self.want.column);
        let mut left = out[first..].iter_mut().enumerate().filter(|(_, value)| value.is_nan());
        is_complete
            || left.all(|(row, out)| {
                self.value(split::content(&bytes[column.cell(row)]))
                    .map(|value| *out = value)
                    .is_ok()
            })
    }

    pub fn value(&mut self, cell: &[u8]) -> Result<f64> {
        let Want { column, origin, labels } = self.want;
        let layout = &self.text.layout;
        if cell.is_empty() {
            return Ok(f64::NAN);
        }
        if let Some(labels) = labels {
            return self.recent.code(cell, || match layout.cells[column] {
                // `NA` may well be the name of a state.
                _ if cell.eq_ignore_ascii_case(b"null") => Ok(f64::NAN),
                Cell::Number(mark)
                    if let Ok(number) = number::parse(cell, mark)
                        && !number.is_nan() =>
                {
                    labels.code(&number.to_string())
                }
                _ => labels.code(&encoding::decode(cell, layout.encoding).replace("\"\"", "\"")),
            });
        }
        let less_origin = |whole: i64| whole.saturating_sub(origin) as f64;
        let value = match layout.cells[column] {
            // Nanoseconds since 1970 have more digits than an `f64`.
            Cell::Number(_)
                if origin != 0
                    && let Some(whole) = whole_number(cell) =>
            {
                Ok(less_origin(whole))
            }
            Cell::Number(mark) => number::parse(cell, mark).map(|value| value - origin as f64),
            _ if number::is_missing(cell) => Ok(f64::NAN),
            Cell::Instant(order) => dates::instant(cell, order).map(less_origin),
            Cell::Clock => dates::clock(cell).map(|clock| less_origin(self.past_midnight(clock))),
        };
        value.map_err(|why| {
            // In a typed table, a blank is no way out.
            let why = why
                .split_once(", or blank")
                .filter(|_| self.text.is_typed)
                .map_or(why, |(why, _)| why);
            ReadError::Layout(format!(
                "{} in column {:?} {why}",
                shown(cell),
                self.text.names[column]
            ))
        })
    }

    /// A clock that falls back by more than half a day has passed midnight.
    fn past_midnight(&mut self, clock: i64) -> i64 {
        let behind = self.latest.map_or(0, |latest| latest.saturating_sub(clock));
        let days = (behind.saturating_add(dates::DAY / 2) / dates::DAY).max(0);
        *self.latest.insert(clock.saturating_add(days.saturating_mul(dates::DAY)))
    }
}

fn whole_number(cell: &[u8]) -> Option<i64> {
    std::str::from_utf8(cell).ok()?.parse().ok()
}

/// Appends each cell's value, or NaN where it is no short decimal. Returns whether all were.
#[inline(always)]
fn short_numbers<S: Simd>(
    s: S,
    bytes: &[u8],
    grid: &Grid,
    want: Want,
    mark: u8,
    out: &mut Vec<f64>,
) -> bool {
    let (column, origin) = (grid.column(want.column), want.origin as f64);
    let (mut cells, mut values, mut sums) = (Cells::new(), [0.0; CELLS], s.splat(0.0));
    out.reserve(grid.rows.next_multiple_of(CELLS));
    let len = out.len() + grid.rows;
    for first in (0..grid.rows).step_by(CELLS) {
        if grid.is_padded {
            for at in 0..CELLS {
                let content = split::content(&bytes[column.cell((first + at).min(grid.rows - 1))]);
                let start = content.as_ptr().addr() - bytes.as_ptr().addr();
                cells.set(at, bytes, start..start + content.len());
            }
        } else {
            cells.set_all(bytes, column, first..grid.rows.min(first + CELLS));
        }
        cells.values(s, mark, origin, &mut values);
        for vector in values.as_chunks().0 {
            sums = s.add(sums, s.load(vector));
        }
        out.extend(values);
    }
    out.truncate(len);
    !s.sum(sums).is_nan()
}
