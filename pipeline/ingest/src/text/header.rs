//! Which lines hold the names and the units, and where the data begin.
//!
//! A line is never passed over as preamble where it could be a damaged row of data: it becomes
//! the first row, and so an error that names it.

use super::layout::{Shape, is_value};
use super::lines::Line;
use super::{number, split};
use crate::error::{ReadError, Result};
use crate::{Separator, TimeUnit};

/// How many lines above the data may belong to the header.
const MAX_HEADER_LINES: usize = 8;

const UNITS: &str = "- % 1 deg ° °c °f degc degf c k rad rad/s deg/s °/s rpm 1/min r/min u/min hz \
    nm n·m n.m n*m n-m knm kn·m kn-m kn.m kgf·m kgf.m kgfm kgf-m kgm lbf·ft lbf.ft lbf-ft lbft lb-ft \
    ft-lb ft-lbf n kn kgf lbf kg g m mm cm km ft in m/s km/h kph mph kt kts knots m/s2 m/s^2 m/s² \
    pa kpa mpa hpa bar mbar psi v mv a ma w kw l l/min µe ue µm/m um/m microstrain strain \
    kg/h lpm ts rn hh:mm:ss";

pub(super) struct Header<'a> {
    pub names: Option<Line<'a>>,
    pub units: Option<Line<'a>>,
    pub first_row: Line<'a>,
    pub warning: Option<String>,
}

/// The cells of a line of names or units.
pub(super) fn labels(line: &[u8], separator: Separator) -> Vec<Vec<u8>> {
    // NumPy and Octave write their header as a comment.
    let line = match line {
        [b'#' | b'%', b' ', rest @ ..] => rest,
        [b'#', rest @ ..] if rest.first().is_some_and(u8::is_ascii_alphabetic) => rest,
        _ => line,
    };
    let mut labels: Vec<Vec<u8>> = Vec::new();
    let is_all_units = line.trim_ascii_start().first().is_some_and(|first| b"[(".contains(first));
    for cell in split::cells(line, separator) {
        let is_unit = separator == Separator::Spaces && !is_all_units && is_bracketed(cell);
        match labels.last_mut() {
            Some(name) if is_unit => name.extend([b" ", cell].concat()),
            _ => labels.push(cell.to_vec()),
        }
    }
    labels
}

pub(super) fn is_bracketed(cell: &[u8]) -> bool {
    matches!(cell, [b'[', .., b']'] | [b'(', .., b')'])
}

fn is_unit(cell: &[u8]) -> bool {
    let text = super::encoding::decode_name(cell).to_lowercase();
    is_bracketed(cell)
        || text.parse::<TimeUnit>().is_ok()
        || UNITS.split(' ').any(|unit| unit == text)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    /// Nothing but empty cells, or a rule of dashes.
    Filler,
    /// Numbers and missing values only, however many.
    Values,
    Units,
    Names,
    /// Text in some columns of numbers, and numbers in others.
    Mixed,
    /// Too few cells for this table.
    Prose,
}

fn role(line: &Line, shape: &Shape) -> Role {
    let labels = labels(line.bytes, shape.separator);
    let filled: Vec<&[u8]> =
        labels.iter().map(Vec::as_slice).filter(|cell| !cell.is_empty()).collect();
    let count = |test: fn(&[u8]) -> bool| filled.iter().filter(|cell| test(cell)).count();
    let has_values =
        labels.iter().zip(&shape.numeric).any(|(cell, &numeric)| numeric && is_value(cell));
    let in_numeric = || labels.iter().zip(&shape.numeric).filter(|(_, numeric)| **numeric);
    let only_missing = in_numeric().all(|(cell, _)| number::is_missing(cell))
        && in_numeric().any(|(cell, _)| !cell.is_empty());
    // The only number that is a unit is 1.
    let ones = count(|cell| cell == b"1");
    let is_units =
        2 * count(is_unit) >= filled.len() && count(is_value) == ones && 2 * ones < count(is_unit);
    let fits = match shape.separator {
        Separator::Spaces => labels.len() == shape.filled,
        _ => labels.len() >= shape.filled,
    };
    if count(|cell| cell.len() > 2 && cell.iter().all(|byte| b"-=_ ".contains(byte)))
        == filled.len()
    {
        Role::Filler
    } else if only_missing
        || count(|cell| is_value(cell) || number::is_missing(cell)) == filled.len()
    {
        Role::Values
    } else if is_units && (fits || filled.len() > 1) {
        Role::Units
    } else if !fits {
        Role::Prose
    } else if has_values {
        Role::Mixed
    } else if 2 * filled.len() > shape.filled
        || (2 * filled.len() == shape.filled && labels[0].is_empty())
    {
        Role::Names
    } else {
        Role::Prose
    }
}

pub(super) fn find<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    shape: &Shape,
    header_line: Option<usize>,
) -> Result<Header<'a>> {
    let mut above: Vec<Line> = Vec::new();
    let mut lines = lines.filter(|line| !line.is_blank());
    let first_row = loop {
        let line = lines.next().ok_or_else(|| no_data(header_line))?;
        if line.number > header_line.unwrap_or(0) && (shape.is_row(&line)) {
            break line;
        }
        above.push(line);
    };
    let roles = above.iter().map(|line| (role(line, shape), *line));
    let mut block: Vec<(Role, Line)> = match header_line {
        Some(number) => roles.filter(|(_, line)| line.number >= number).collect(),
        None => roles.rev().filter(|&(role, _)| role != Role::Filler).collect(),
    };
    let names = match header_line {
        Some(number) if block.first().is_some_and(|(_, line)| line.number == number) => Some(0),
        Some(0) => None,
        Some(number) => {
            return Err(ReadError::Layout(format!("line {number} is blank, so it is no header")));
        }
        None => {
            block.reverse();
            names_in(&block)
        }
    };
    let below = match names {
        Some(at) => &block[at + 1..],
        None => {
            &block
                [block.iter().rposition(|(role, _)| *role != Role::Values).map_or(0, |at| at + 1)..]
        }
    };
    let has_values =
        |line: &Line| split::cells(line.bytes, shape.separator).into_iter().any(is_value);
    let damaged = below.iter().position(|(role, line)| match role {
        Role::Prose => has_values(line),
        _ => matches!(role, Role::Values | Role::Mixed),
    });
    let labels = &below[..damaged.unwrap_or(below.len())];
    let with_role = |wanted| labels.iter().find(|(role, _)| *role == wanted).map(|&(_, line)| line);
    let units = with_role(Role::Units).or(with_role(Role::Names));
    let cells = |line: &Line| self::labels(line.bytes, shape.separator);
    // Between spaces, a cell that is left out shifts all that follow.
    let misfit = names
        .map(|at| block[at].1)
        .into_iter()
        .chain(units.filter(|_| shape.separator == Separator::Spaces));
    if let Some(line) = misfit.into_iter().find(|line| cells(line).len() < shape.filled) {
        let detail = format!(
            "it labels {} columns, but the rows have {}; label them all, or give --header-line 0",
            cells(&line).len(),
            shape.filled
        );
        return Err(ReadError::Line { line: line.number as u64, detail });
    }
    let preamble = names.map_or(&[][..], |at| &block[..at]);
    let table = preamble.windows(3).position(|lines| {
        lines[1..].iter().all(|(role, line)| {
            *role == Role::Values && cells(line).len() == cells(&lines[0].1).len()
        })
    });
    let table = table.zip(names).map(|(at, names)| (preamble[at].1, block[names].1));
    if let Some((earlier, later)) = table.filter(|(earlier, later)| {
        cells(earlier).iter().any(|name| !name.is_empty() && cells(later).contains(name))
    }) {
        let detail = format!(
            "a second table starts here, with other columns than that of line {}; split the file",
            earlier.number
        );
        return Err(ReadError::Line { line: later.number as u64, detail });
    }
    Ok(Header {
        warning: table.map(|(earlier, _)| {
            format!("the rows of numbers below line {} are taken as preamble", earlier.number)
        }),
        names: names.map(|at| block[at].1),
        units,
        first_row: damaged.map_or(first_row, |at| below[at].1),
    })
}

/// The line of names among those above the data.
fn names_in(above: &[(Role, Line)]) -> Option<usize> {
    let role = |at: usize| above[at].0;
    // Any number of damaged or missing rows may follow the names.
    let is_row = |at: &usize| matches!(role(*at), Role::Values | Role::Mixed);
    let end = (0..above.len()).rfind(|at| !is_row(at)).map_or(0, |at| at + 1);
    let near = end.saturating_sub(MAX_HEADER_LINES)..end;
    let over_units =
        |&at: &usize| role(at) == Role::Names && at + 1 < end && role(at + 1) == Role::Units;
    let lowest = |wanted| near.clone().rfind(|&at| role(at) == wanted);
    let numbered = (end..above.len()).rfind(|&at| role(at) == Role::Mixed);
    let is_last = |at: &usize| at + 1 == end || numbered.is_none();
    (near.clone().rfind(over_units).filter(|&at| at + 4 >= end))
        .or(lowest(Role::Names).max(lowest(Role::Units)).filter(is_last))
        .or(numbered)
}

fn no_data(header_line: Option<usize>) -> ReadError {
    ReadError::Layout(match header_line {
        Some(line @ 1..) => format!("no row of numbers follows line {line}"),
        _ => "it has no row of numbers".to_owned(),
    })
}
