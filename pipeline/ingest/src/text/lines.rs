//! The lines of a file's head, before its separator is known.

use super::source::Head;

/// A quote that stays open for more lines than this is taken for a stray one.
const MAX_QUOTED_LINES: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Line<'a> {
    pub bytes: &'a [u8],
    /// From 1, where the lines were counted from the start.
    pub number: usize,
    pub start: usize,
}

impl Line<'_> {
    pub fn is_blank(&self) -> bool {
        self.bytes.iter().all(|&byte| is_padding(byte))
    }
}

/// Loggers that lose power leave zeros, and DOS programs a closing Ctrl-Z.
pub(super) fn is_padding(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, 0 | 0x1a)
}

/// The lines from `start` on. Those that a quoted line break joins count as one.
pub(super) fn from(bytes: &[u8], mut start: usize) -> impl Iterator<Item = Line<'_>> + Clone {
    let mut next_number = 1;
    std::iter::from_fn(move || {
        if start == bytes.len() {
            return None;
        }
        let physical = std::iter::successors(Some(end_of_line(bytes, start)), |&(_, next)| {
            (next < bytes.len()).then(|| end_of_line(bytes, next))
        });
        let mut ends = physical.take(MAX_QUOTED_LINES).enumerate();
        let closed = ends.find(|&(_, (end, _))| !ends_in_quotes(&bytes[start..end]));
        let (joined, (end, next)) = closed.unwrap_or_else(|| (0, end_of_line(bytes, start)));
        let line = Line { bytes: &bytes[start..end], number: next_number, start };
        (start, next_number) = (next, next_number + joined + 1);
        Some(line)
    })
}

pub(super) fn first(head: &Head) -> impl Iterator<Item = Line<'_>> + Clone {
    from(&head.bytes, if head.bytes.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 })
}

/// Up to `count` of the last whole lines, which are the surest to be data.
pub(super) fn last(head: &Head, count: usize) -> Vec<Line<'_>> {
    let len = head.bytes.iter().rposition(|&byte| !is_padding(byte)).map_or(0, |last| last + 1);
    let len = end_of_line(&head.bytes, len).0;
    let breaks = memchr::memchr2_iter(b'\r', b'\n', &head.bytes[..len]);
    let mut lines: Vec<Line> = match breaks.rev().nth(2 * count) {
        Some(at) => from(&head.bytes[..len], end_of_line(&head.bytes, at).1).collect(),
        None => first(head).take_while(|line| line.start < len).collect(),
    };
    if !head.is_whole {
        lines.pop();
    }
    lines.split_off(lines.len().saturating_sub(count))
}

/// Where the line at `start` ends, and where the next begins.
fn end_of_line(bytes: &[u8], start: usize) -> (usize, usize) {
    match memchr::memchr2(b'\r', b'\n', &bytes[start..]).map(|at| start + at) {
        Some(end) if bytes[end..].starts_with(b"\r\n") => (end, end + 2),
        Some(end) => (end, end + 1),
        None => (bytes.len(), bytes.len()),
    }
}

fn ends_in_quotes(line: &[u8]) -> bool {
    memchr::memchr_iter(b'"', line)
        .fold(false, |open, at| !open && (at == 0 || b",;\t|\"".contains(&line[at - 1])))
}
