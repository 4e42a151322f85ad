//! Finding a text file's separator, columns and decimal marks from its head.
//!
//! The last lines of the head show what a row looks like. The first such line starts the data,
//! and the header stands above it.

use encoding_rs::Encoding;

use super::cut_off::Habit;
use super::header::{self, Header};
use super::lines::{self, Line};
use super::number::{self, Evidence, Mark};
use super::source::Head;
use super::{dates, encoding, split};
use crate::error::{ReadError, Result};
use crate::{Column, DateOrder, Decimal, Kind, ReadOptions, Separator};

/// Lines looked at, from the start of the data and from the end of the head.
const SAMPLE: usize = 48;

/// How a column's cells are read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Cell {
    Number(Mark),
    Instant(Option<DateOrder>),
    Clock,
}

#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub separator: Separator,
    pub cells: Vec<Cell>,
    /// The fewest cells in a row. Any beyond the columns must be empty.
    pub required: usize,
    /// The cells in a usual row, with those of a trailing separator.
    pub usual: usize,
    pub line_end: u8,
    pub data_start: u64,
    pub data_line: usize,
    pub header_line: Option<usize>,
    pub units_line: Option<usize>,
    pub encoding: Option<&'static Encoding>,
    /// Whether a row of empty cells is no sample. A blank line is one only in a single column.
    pub skips_empty_rows: bool,
    pub last_column: Habit,
    pub warnings: Vec<String>,
    pub lvm: bool,
}

/// What the rows look like.
pub(super) struct Shape {
    pub separator: Separator,
    usual: usize,
    /// The columns up to the last that holds anything.
    pub filled: usize,
    pub numeric: Vec<bool>,
}

pub(super) fn is_value(cell: &[u8]) -> bool {
    number::is_number(cell) || dates::clock(cell).is_ok() || dates::is_instant(cell)
}

fn filled_len<T: AsRef<[u8]>>(cells: &[T]) -> usize {
    cells.iter().rposition(|cell| !cell.as_ref().is_empty()).map_or(0, |last| last + 1)
}

impl Shape {
    fn of(tail: &[Line], separator: Separator) -> Option<Self> {
        let rows: Vec<Vec<&[u8]>> =
            tail.iter().map(|line| split::cells(line.bytes, separator)).collect();
        let has_value = |row: &&Vec<&[u8]>| row.iter().any(|cell| is_value(cell));
        let filled_rows =
            rows.iter().rev().filter(|row| row.iter().any(|cell| !number::is_missing(cell)));
        let run: Vec<&Vec<&[u8]>> =
            filled_rows.skip_while(|row| !has_value(row)).take_while(has_value).collect();
        // A footer or a cut-off line has fewer cells than the rows before it.
        let last = &run[..run.len().min(7)];
        let times_seen = |len: usize| last.iter().filter(|row| row.len() == len).count();
        let usual = last.iter().map(|row| row.len()).max_by_key(|&len| (times_seen(len), len))?;
        let run: Vec<_> = run.into_iter().filter(|row| row.len() == usual).collect();
        let is_numeric = |column: usize| {
            let present =
                run.iter().map(|row| row[column]).filter(|cell| !number::is_missing(cell));
            let (values, text): (Vec<&[u8]>, Vec<_>) = present.partition(|cell| is_value(cell));
            !values.is_empty() && values.len() >= text.len()
        };
        let filled = run.iter().map(|row| filled_len(row)).max()?;
        Some(Self { separator, usual, filled, numeric: (0..usual).map(is_numeric).collect() })
    }

    pub fn is_row(&self, line: &Line) -> bool {
        let cells = split::cells(line.bytes, self.separator);
        let numeric = || {
            cells.iter().zip(&self.numeric).filter(|(_, numeric)| **numeric).map(|(cell, _)| *cell)
        };
        cells.len() >= self.filled
            && filled_len(&cells) <= self.usual
            && numeric().any(is_value)
            && numeric().all(|cell| is_value(cell) || number::is_missing(cell))
    }

    fn numeric_share(&self) -> f64 {
        self.numeric.iter().filter(|&&numeric| numeric).count() as f64 / self.filled as f64
    }
}

pub(super) fn find(
    head: &Head,
    stated: Option<&'static Encoding>,
    options: &ReadOptions,
) -> Result<(Layout, Vec<Column>)> {
    let tail = lines::last(head, SAMPLE);
    if tail.iter().all(Line::is_blank) && head.is_whole {
        return Err(ReadError::Empty);
    }
    let mut filled = tail.iter().filter(|line| !line.is_blank());
    let has_digit_cell =
        |line: &Line| line.bytes.split(|byte| b",;\t| \"".contains(byte)).any(is_value);
    if head.is_whole && filled.clone().count() <= 2 && !filled.any(has_digit_cell) {
        return Err(ReadError::NoRows);
    }
    let lvm = super::lvm::header_line(head);
    let (shape, header) = shape_and_header(head, &tail, options, options.header_line.or(lvm))?;
    let separator = shape.separator;

    let above = &head.bytes[..header.first_row.start];
    let encoding = stated.or((!above.is_ascii()).then(|| encoding::guess(above)));
    let texts = |line: Option<Line>| -> Vec<String> {
        let labels = line.map_or(Vec::new(), |line| header::labels(line.bytes, separator));
        let text = |label: &Vec<u8>| {
            encoding::decode(label, encoding)
                .replace("\"\"", "\"")
                .replace("\r\n", " ")
                .replace(['\r', '\n'], " ")
        };
        labels[..filled_len(&labels)].iter().map(text).collect()
    };
    let (names, units) = (texts(header.names), texts(header.units));
    let width = match header.names {
        Some(_) => names.len().max(shape.filled),
        None => shape.filled.max(shape.usual - 1),
    };
    let first: Vec<Line> = lines::from(&head.bytes, header.first_row.start).take(SAMPLE).collect();
    let later = tail.iter().filter(|line| line.start > first[first.len() - 1].start);
    let rows: Vec<Vec<&[u8]>> = (first.iter().chain(later))
        .map(|line| split::cells(line.bytes, separator))
        .filter(|row| row.len() >= shape.filled)
        .collect();
    let samples: Vec<Vec<&[u8]>> = (0..width)
        .map(|at| {
            rows.iter()
                .filter_map(|row| row.get(at).copied())
                .filter(|cell| !number::is_missing(cell))
                .collect()
        })
        .collect();
    let cells = cells(&samples, separator, options);
    let columns =
        (0..width).map(|at| column(at, &names, &units, cells[at], &samples[at])).collect();
    let line_end =
        head.bytes[header.first_row.start + header.first_row.bytes.len()..].first_chunk();
    let is_double_spaced = first.len() > 4 && first.iter().skip(1).step_by(2).all(Line::is_blank);
    let layout = Layout {
        separator,
        cells,
        // LabVIEW names a column of comments, but writes it only where there is one.
        required: width - usize::from(width > shape.usual && lvm.is_some()),
        usual: shape.usual,
        line_end: if matches!(line_end, Some([b'\r', next]) if *next != b'\n') {
            b'\r'
        } else {
            b'\n'
        },
        data_start: header.first_row.start as u64,
        data_line: header.first_row.number,
        header_line: header.names.map(|line| line.number),
        units_line: header.units.map(|line| line.number),
        encoding,
        skips_empty_rows: is_double_spaced || lvm.is_some(),
        last_column: samples.last().map(|cells| Habit::of(cells)).unwrap_or_default(),
        warnings: header.warning.into_iter().collect(),
        lvm: lvm.is_some(),
    };
    Ok((layout, columns))
}

fn shape_and_header<'a>(
    head: &'a Head,
    tail: &[Line],
    options: &ReadOptions,
    header_line: Option<usize>,
) -> Result<(Shape, Header<'a>)> {
    let shape_by = |separator| Shape::of(tail, separator);
    let with_header = |shape: Shape| {
        header::find(lines::first(head), &shape, header_line).map(|header| (shape, header))
    };
    let no_rows = || {
        let limit = if head.is_whole { "" } else { " in its first MiB" };
        ReadError::Layout(format!("it has no row of numbers{limit}; if it should, try --separator"))
    };
    if let Some(separator) = options.separator {
        return with_header(shape_by(separator).ok_or_else(no_rows)?);
    }
    // A line of preamble may split where the data, which come last, do not.
    let recent =
        || tail.iter().rev().filter(|line| line.bytes.iter().any(u8::is_ascii_digit)).take(3);
    let splits = |&separator: &Separator| {
        let split = recent().filter(|line| split::cells(line.bytes, separator).len() > 1).count();
        2 * split >= recent().count()
    };
    let several = |separator| {
        Some(separator).filter(splits).and_then(shape_by).filter(|shape| shape.usual > 1)
    };
    let unmistakable =
        [Separator::Tab, Separator::Semicolon, Separator::Bar].into_iter().find_map(several);
    let single = || {
        shape_by(Separator::None).filter(|_| {
            recent().filter(|line| is_value(split::content(line.bytes))).count() * 2
                >= recent().count()
        })
    };
    let spaces = || several(Separator::Spaces);
    if let Some(shape) = unmistakable {
        return with_header(shape);
    }
    // Decimal commas between spaces also split at the comma, but into fewer numbers.
    let beats_spaces = |commas: &Shape| {
        commas.numeric_share() >= 1.0
            || spaces().is_none_or(|spaces| {
                !spaces.numeric[0] || spaces.numeric_share() <= commas.numeric_share()
            })
    };
    let Some(commas) = several(Separator::Comma).filter(beats_spaces) else {
        return with_header(spaces().or_else(|| shape_by(Separator::None)).ok_or_else(no_rows)?);
    };
    // `1,5` is one number or two. Only a header, or the user, can tell.
    let by_commas = with_header(commas)?;
    let all_single = tail.iter().all(|line| {
        line.start < by_commas.1.first_row.start
            || line.is_blank()
            || is_value(line.bytes.trim_ascii())
    });
    match (single().filter(|_| all_single), options.decimal) {
        (Some(single), Some(Decimal::Comma)) => with_header(single),
        (Some(single), None) if by_commas.1.names.is_none() => {
            let by_lines = with_header(single)?;
            if by_lines.1.names.is_some()
                || tail.iter().any(|line| !line.is_blank() && !line.bytes.contains(&b','))
            {
                return Ok(by_lines);
            }
            let Line { number, bytes, .. } = by_commas.1.first_row;
            let detail = format!(
                "{:?} could be one number or several; give --decimal comma or --separator comma",
                String::from_utf8_lossy(bytes)
            );
            Err(ReadError::Line { line: number as u64, detail })
        }
        _ => Ok(by_commas),
    }
}

/// How to read each column, from samples of its cells.
fn cells(samples: &[Vec<&[u8]>], separator: Separator, options: &ReadOptions) -> Vec<Cell> {
    let evidence = |cells: &Vec<&[u8]>| -> Vec<(u8, bool)> {
        cells
            .iter()
            .filter(|cell| number::is_number(cell))
            .filter_map(|cell| number::evidence(cell))
            .collect()
    };
    let by_column: Vec<Vec<(u8, bool)>> = samples.iter().map(evidence).collect();
    let only_mark = |seen: &[(u8, bool)], sure: bool| {
        let mut marks = seen.iter().filter(|seen| seen.1 == sure).map(|seen| seen.0);
        marks.next().filter(|&first| marks.all(|mark| mark == first))
    };
    let in_file = by_column.concat();
    // Semicolons are what spreadsheets turn to where the comma is taken.
    let by_custom = only_mark(&in_file, false).filter(|_| separator == Separator::Semicolon);
    let usual = only_mark(&in_file, true).or(by_custom).unwrap_or(b'.');
    let given = options.decimal.map(|decimal| if decimal == Decimal::Comma { b',' } else { b'.' });
    let cell = |(cells, seen): (&Vec<&[u8]>, &Vec<(u8, bool)>)| {
        let mostly = |test: fn(&[u8]) -> bool| {
            2 * cells.iter().filter(|cell| test(cell)).count() > cells.len()
        };
        if mostly(dates::is_instant) {
            let instants = cells.iter().copied().filter(|cell| dates::is_instant(cell));
            return Cell::Instant(options.date_order.or_else(|| dates::order_of(instants)));
        }
        if mostly(|cell| dates::clock(cell).is_ok()) {
            return Cell::Clock;
        }
        // Beside 950, 1.200 may well be a larger whole number.
        let is_whole = |cell: &&[u8]| {
            number::is_number(cell) && number::evidence(cell).is_none() && cell.len() > 1
        };
        let may_group = separator != Separator::Comma
            && only_mark(&in_file, true).is_none()
            && cells.iter().any(is_whole);
        Cell::Number(match given.or(only_mark(seen, true)) {
            Some(byte) => Mark::sure(byte),
            None if seen.is_empty() => Mark { byte: usual, evidence: Evidence::None },
            None if may_group => Mark::UNKNOWN,
            None => Mark { byte: usual, evidence: Evidence::Likely },
        })
    };
    samples.iter().zip(&by_column).map(cell).collect()
}

fn column(at: usize, names: &[String], units: &[String], cell: Cell, samples: &[&[u8]]) -> Column {
    let name = names.get(at).filter(|name| !name.is_empty()).cloned();
    let name = name.unwrap_or_else(|| format!("column_{}", at + 1));
    let unit = units.get(at).map(|unit| match header::is_bracketed(unit.as_bytes()) {
        true => &unit[1..unit.len() - 1],
        false => unit,
    });
    let is_text = 2 * samples.iter().filter(|cell| number::is_number(cell)).count() < samples.len();
    match cell {
        Cell::Instant(_) => Column {
            epoch_us: Some(0),
            ..Column::new(name, Kind::Instant, "date-time").with_unit(Some("ns"))
        },
        Cell::Clock => Column::new(name, Kind::Instant, "clock time").with_unit(Some("ns")),
        Cell::Number(_) => {
            Column::new(name, Kind::Cells, if is_text { "text" } else { "number" }).with_unit(unit)
        }
    }
}

impl Layout {
    pub fn details(&self) -> Vec<(&'static str, String)> {
        let line =
            |line: Option<usize>| line.map_or("none".to_owned(), |line| format!("line {line}"));
        let uses = |byte| {
            self.cells.iter().any(|cell| matches!(cell, Cell::Number(mark) if mark.byte == byte))
        };
        let decimal = match (uses(b'.'), uses(b',')) {
            (true, true) => "point or comma, by column",
            (_, true) => "comma",
            _ => "point",
        };
        vec![
            ("encoding", self.encoding.map_or("ASCII", Encoding::name).to_owned()),
            ("separator", self.separator.name().to_owned()),
            ("decimal", decimal.to_owned()),
            ("names", line(self.header_line)),
            ("units", line(self.units_line)),
            ("first row", line(Some(self.data_line))),
        ]
    }
}
