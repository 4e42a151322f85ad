//! Excel workbooks. The first sheet with any cell is written out as text, and read as that.

use std::io::{BufReader, BufWriter, Write};

use calamine::{DataRef, Reader, Xlsx};

use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::Opened;
use crate::{ReadOptions, Separator};

const FORMAT: &str = "Excel";
/// The limits of a sheet.
const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;
const MAX_CELLS: u64 = 1 << 28;

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

fn written(value: &DataRef) -> String {
    let quoted =
        |text: &str| format!("\"{}\"", text.replace('"', "\"\"").replace(['\r', '\n'], " "));
    match value {
        DataRef::Int(number) => number.to_string(),
        // With its exponent, a number such as 1.234 cannot be taken for one of thousands.
        DataRef::Float(number) => format!("{number:e}"),
        DataRef::Bool(flag) => u8::from(*flag).to_string(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            quoted(text)
        }
        DataRef::SharedString(text) => quoted(text),
        DataRef::DateTime(time) if time.is_duration() || time.as_f64() < 1.0 => {
            let milliseconds = (time.as_f64() * 86_400_000.0).round() as u64;
            format!(
                "{}:{:02}:{:06.3}",
                milliseconds / 3_600_000,
                milliseconds / 60_000 % 60,
                (milliseconds % 60_000) as f64 / 1e3
            )
        }
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, millisecond) = time.to_ymd_hms_milli();
            format!(
                "{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}.{millisecond:03}"
            )
        }
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

type Workbook<'f> = Xlsx<BufReader<&'f std::fs::File>>;

/// Hands `take` the row, column and text of each cell that has any.
fn cells(
    workbook: &mut Workbook,
    sheet: &str,
    mut take: impl FnMut(u32, u32, String) -> Result<()>,
) -> Result<()> {
    // A sheet that is only a chart has no cells.
    let Ok(mut cells) = workbook.worksheet_cells_reader(sheet) else { return Ok(()) };
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let ((row, column), text) = (cell.get_position(), written(cell.get_value()));
        if row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged("a cell lies outside the sheet"));
        }
        if !text.is_empty() {
            take(row, column, text)?;
        }
    }
    Ok(())
}

pub(crate) fn open(file: SharedFile, options: &ReadOptions) -> Result<Opened> {
    let no_workbook = |error| {
        ReadError::Unsupported(format!(
            "it is a zip archive, but no sound .xlsx workbook ({error})"
        ))
    };
    let mut workbook = Xlsx::new(BufReader::new(file.handle())).map_err(no_workbook)?;
    let sheets = workbook.sheet_names();
    for sheet in &sheets {
        let (mut rows, mut width) = (0, 0);
        cells(&mut workbook, sheet, |row, column, _| {
            (rows, width) = (rows.max(row + 1), width.max(column + 1));
            Ok(())
        })?;
        if rows == 0 {
            continue;
        }
        if u64::from(rows) * u64::from(width) > MAX_CELLS {
            return Err(ReadError::Unsupported(format!(
                "its sheet {sheet:?} spans more than {MAX_CELLS} cells"
            )));
        }
        // Every row gets every cell, so that lines are the sheet's rows.
        let (mut text, mut at) = (BufWriter::new(tempfile::tempfile()?), 0);
        let mut write = |row: u32, column: u32, cell: String| {
            let place = Some(row * width + column)
                .filter(|&place| place >= at)
                .ok_or_else(|| damaged("its cells are out of order"))?;
            for passed in std::mem::replace(&mut at, place)..place {
                text.write_all(if (passed + 1) % width == 0 { b"\n" } else { b"\t" })?;
            }
            Ok(text.write_all(cell.as_bytes())?)
        };
        cells(&mut workbook, sheet, &mut write)?;
        write(rows, 0, String::new())?;
        let text = SharedFile::of(text.into_inner().map_err(|error| error.into_error())?)?;
        let options = ReadOptions {
            separator: Some(Separator::Tab),
            encoding: Some("utf-8".to_owned()),
            is_typed: true,
            ..options.clone()
        };
        let mut opened = crate::text::open(text, &options)?;
        opened.details.retain(|(name, _)| !matches!(*name, "encoding" | "separator"));
        opened
            .details
            .insert(0, ("sheet", format!("{sheet}, the first with cells of {}", sheets.len())));
        return Ok(Opened { format: FORMAT, ..opened });
    }
    Err(ReadError::Empty)
}
