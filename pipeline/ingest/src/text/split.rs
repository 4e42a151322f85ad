//! The plain way to split a record into cells.

use std::ops::Range;

use crate::Separator;

impl Separator {
    pub(super) fn byte(self) -> Option<u8> {
        match self {
            Self::Tab => Some(b'\t'),
            Self::Semicolon => Some(b';'),
            Self::Bar => Some(b'|'),
            Self::Comma => Some(b','),
            Self::Spaces | Self::None => None,
        }
    }
}

/// Splits the record that starts at `at` into `cells`, and returns where the next one starts.
/// `None` where `bytes` end inside quotes. A cell keeps its quotes and spaces: see [`content`].
pub(super) fn record(
    bytes: &[u8],
    mut at: usize,
    separator: Separator,
    cells: &mut Vec<Range<usize>>,
) -> Option<usize> {
    let (byte, by_spaces) = (separator.byte(), separator == Separator::Spaces);
    let is_space = |next: u8| next == b' ' || (by_spaces && next == b'\t');
    let ends_cell = |next: u8| {
        matches!(next, b'\r' | b'\n') || Some(next) == byte || (by_spaces && is_space(next))
    };
    cells.clear();
    loop {
        let start = at;
        at += bytes[at..].iter().take_while(|&&next| is_space(next)).count();
        // A doubled quote closes and opens again. One further into a cell is an ordinary byte.
        while bytes.get(at) == Some(&b'"') {
            at += memchr::memchr(b'"', &bytes[at + 1..])? + 2;
        }
        at += bytes[at..].iter().take_while(|&&next| !ends_cell(next)).count();
        cells.push(start..at);
        match bytes[at..] {
            [] | [b'\r' | b'\n', ..] => break,
            _ => at += usize::from(!by_spaces),
        }
    }
    if by_spaces && cells.len() > 1 {
        cells.pop_if(|last| bytes[last.clone()].trim_ascii().is_empty());
    }
    Some(at + if bytes[at..].starts_with(b"\r\n") { 2 } else { usize::from(at < bytes.len()) })
}

/// A cell without the spaces and quotes around it.
#[inline]
pub(super) fn content(cell: &[u8]) -> &[u8] {
    match cell.trim_ascii() {
        [b'"', inner @ .., b'"'] => inner.trim_ascii(),
        bare => bare,
    }
}

/// The contents of the cells of one line. An open quote takes the rest of it.
pub(super) fn cells(line: &[u8], separator: Separator) -> Vec<&[u8]> {
    let mut ranges = Vec::new();
    if record(line, 0, separator, &mut ranges).is_none() {
        ranges.push(ranges.last().map_or(0, |last| last.end)..line.len());
    }
    ranges.into_iter().map(|range| content(&line[range])).collect()
}
