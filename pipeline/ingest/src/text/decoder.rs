//! One part of a text file, a buffer of whole lines at a time.

use std::io::Read;
use std::ops::Range;

use super::layout::{Cell, decimals};
use super::lines::is_padding;
use super::scan::Grid;
use super::{Text, dates, encoding, lvm, number, split};
use crate::Separator;
use crate::error::{ReadError, Result};
use crate::labels::Recent;
use crate::reader::{Decoder, Part, Want};

/// Lets the fast paths load whole words at either end of the text.
const PAD: usize = 64;
/// The first buffer is small, since a part is often opened just for its first rows.
const FIRST_BUFFER: usize = 32 << 10;
const BUFFER: usize = 128 << 10;
const MAX_LINE: usize = 64 << 20;

pub(super) struct TextDecoder<'a> {
    text: &'a Text,
    input: std::io::Take<Box<dyn Read>>,
    is_last_part: bool,
    /// `PAD` bytes, `len` bytes of text, and at least `PAD` more.
    buffer: Vec<u8>,
    len: usize,
    /// Where the buffer's text stands in the file's.
    offset: u64,
    next_read: usize,
    columns: Vec<ColumnReader<'a>>,
    grid: Grid,
}

/// A place in the buffer, and what is wrong there.
type Fault = (usize, ReadError);

impl<'a> TextDecoder<'a> {
    pub fn new(text: &'a Text, part: Part, wants: Vec<Want<'a>>) -> Result<Self> {
        let column = |want| ColumnReader { text, want, recent: Recent::default(), latest: None };
        Ok(Self {
            text,
            input: text.source.from(part.start)?.take(part.end - part.start),
            is_last_part: part.end == text.end(),
            buffer: Vec::new(),
            len: 0,
            offset: part.start,
            next_read: FIRST_BUFFER,
            columns: wants.into_iter().map(column).collect(),
            grid: Grid::default(),
        })
    }

    /// Reads more text, and returns whether the part has ended.
    fn fill(&mut self) -> Result<bool> {
        let wanted = self.len + self.next_read.max(self.len);
        self.next_read = BUFFER;
        self.buffer.resize(self.buffer.len().max(wanted + 2 * PAD), 0);
        while self.len < wanted {
            match self.input.read(&mut self.buffer[PAD + self.len..PAD + wanted]) {
                Ok(0) => return Ok(true),
                Ok(read) => self.len += read,
                Err(error) => return Err(self.text.source.failed(error)),
            }
        }
        Ok(false)
    }

    /// Decodes the rows in `text`, and returns where it stopped: before any open quote.
    fn rows(
        &mut self,
        text: Range<usize>,
        out: &mut [Vec<f64>],
    ) -> std::result::Result<usize, Fault> {
        let layout = &self.text.layout;
        let is_scannable =
            layout.separator != Separator::Spaces && layout.usual >= layout.cells.len();
        if is_scannable
            && !self.text.plain
            && !layout.lvm
            && self.grid.scan(&self.buffer, text.clone(), layout)
        {
            let rows_before = out[0].len();
            let is_empty = |cell: Range<usize>| cell.is_empty();
            let has_extra =
                (layout.cells.len()..layout.usual).any(|at| !self.grid.column(at).all(is_empty));
            let mut columns = self.columns.iter_mut().zip(out.iter_mut());
            if !has_extra
                && columns.all(|(column, out)| column.scanned(&self.buffer, &self.grid, out))
            {
                return Ok(text.end);
            }
            // The splitter finds the first fault in the order of the file.
            out.iter_mut().for_each(|out| out.truncate(rows_before));
        }
        let (bytes, mut at, mut cells) = (&self.buffer[..text.end], text.start, Vec::new());
        while at < text.end {
            let Some(next) = split::record(bytes, at, layout.separator, &mut cells) else { break };
            split_row(self.text, bytes, &cells, &mut self.columns, out)
                .map_err(|error| (at, error))?;
            at = next;
        }
        Ok(at)
    }

    /// Decodes the file's last line, unless the logger was stopped while it wrote it.
    fn last_row(
        &mut self,
        line: Range<usize>,
        out: &mut [Vec<f64>],
    ) -> std::result::Result<(), Fault> {
        let (layout, mut cells) = (&self.text.layout, Vec::new());
        let rest = &self.buffer[line.end..PAD + self.len];
        let line_end = rest.iter().position(|byte| !b" \t".contains(byte)).unwrap_or(rest.len());
        let is_ended = rest.get(line_end).is_some_and(|byte| b"\r\n".contains(byte));
        let bytes = &self.buffer[..line.end + line_end];
        let is_closed = split::record(bytes, line.start, layout.separator, &mut cells).is_some();
        if !is_closed && memchr::memchr2(b'\r', b'\n', &bytes[line.start..]).is_some() {
            return Err((
                line.start,
                ReadError::Layout("a quote opens here and never closes".to_owned()),
            ));
        }
        let last = cells.last().map_or(&[][..], |cell| &bytes[cell.clone()]);
        let is_last_column =
            !is_ended && cells.len() == layout.cells.len() && !last.ends_with(b"\"");
        let lacks_digits =
            layout.last_decimals.is_some_and(|all| decimals(last).unwrap_or(0) < all);
        let is_number_start = last.iter().all(|byte| b"0123456789+-.,eE:/ T".contains(byte));
        let rows_before = out[0].len();
        if is_closed
            && cells.len() >= layout.required
            && !(is_last_column && is_number_start && lacks_digits)
        {
            match split_row(self.text, bytes, &cells, &mut self.columns, out) {
                Err(_) if is_last_column && is_number_start && !super::layout::is_value(last) => {}
                outcome => return outcome.map_err(|error| (line.start, error)),
            }
        }
        out.iter_mut().for_each(|out| out.truncate(rows_before));
        let shown = shown(&bytes[line.start..]);
        let _ = self
            .text
            .cut_off
            .set(format!("the last line, {shown}, is no whole row and was left out"));
        Ok(())
    }

    fn placed(&self, (at, error): Fault) -> ReadError {
        match self.text.source.line_at(self.offset + (at - PAD) as u64) {
            Ok(line) => ReadError::Line { line, detail: error.to_string() },
            Err(error) => error,
        }
    }
}

impl Decoder for TextDecoder<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        let has_ended = self.fill()?;
        let text = &self.buffer[PAD..PAD + self.len];
        if text.is_empty() {
            return Ok(false);
        }
        // The last line with content waits, since it may be the file's last.
        let content = text.iter().rposition(|&byte| !is_padding(byte)).map_or(0, |last| last + 1);
        let whole_lines = match has_ended && !self.is_last_part {
            true => self.len,
            false => memchr::memrchr2(b'\r', b'\n', &text[..content]).map_or(0, |end| end + 1),
        };
        let mut done =
            self.rows(PAD..PAD + whole_lines, out).map_err(|fault| self.placed(fault))?;
        if has_ended && done < PAD + self.len {
            if !self.is_last_part {
                return Err(ReadError::NeedsOnePart);
            }
            if done < PAD + content {
                self.last_row(done..PAD + content, out).map_err(|fault| self.placed(fault))?;
            }
            done = PAD + self.len;
        }
        if PAD + self.len - done > MAX_LINE {
            let detail =
                format!("it goes on for more than {} MiB; is a quote left open?", MAX_LINE >> 20);
            return Err(self.placed((done, ReadError::Layout(detail))));
        }
        self.buffer.copy_within(done..PAD + self.len, PAD);
        self.len -= done - PAD;
        self.offset += (done - PAD) as u64;
        Ok(true)
    }
}

fn split_row(
    text: &Text,
    bytes: &[u8],
    cells: &[Range<usize>],
    columns: &mut [ColumnReader],
    out: &mut [Vec<f64>],
) -> Result<()> {
    let (layout, width) = (&text.layout, text.layout.cells.len());
    let cell =
        |at: usize| cells.get(at).map_or(&[][..], |cell| split::content(&bytes[cell.clone()]));
    let is_empty = cells.iter().all(Range::is_empty);
    let is_blank = (0..cells.len()).all(|at| cell(at).is_empty()) && cells.len() < layout.required;
    if is_blank || (is_empty && layout.skips_empty_rows) || (layout.lvm && lvm::is_header(cell(0)))
    {
        return Ok(());
    }
    if cells.len() < layout.required || (width..cells.len()).any(|at| !cell(at).is_empty()) {
        let (found, row) = (cells.len(), shown(&bytes[cells[0].start..cells[cells.len() - 1].end]));
        let detail = format!(
            "the table has {width} columns, but this row has {found}: {row}; mend or remove it"
        );
        return Err(ReadError::Layout(detail));
    }
    for (column, out) in columns.iter_mut().zip(out) {
        out.push(column.value(cell(column.want.column))?);
    }
    Ok(())
}

fn shown(bytes: &[u8]) -> String {
    let more = if bytes.len() > 60 { "..." } else { "" };
    format!("{:?}{more}", String::from_utf8_lossy(&bytes[..bytes.len().min(60)]))
}

struct ColumnReader<'a> {
    text: &'a Text,
    want: Want<'a>,
    recent: Recent,
    /// The latest clock time, with the days before it.
    latest: Option<i64>,
}

impl ColumnReader<'_> {
    /// Appends the column's cells of a scanned buffer, or returns false at a fault.
    fn scanned(&mut self, bytes: &[u8], grid: &Grid, out: &mut Vec<f64>) -> bool {
        let (mut is_sound, origin) = (true, self.want.origin as f64);
        let cells = grid.column(self.want.column);
        let mark = match self.text.layout.cells[self.want.column] {
            Cell::Number(mark) if self.want.labels.is_none() => Some(mark.byte),
            _ => None,
        };
        let mut slowly = |cell: Range<usize>| self.slowly(bytes, cell, mark, &mut is_sound);
        match mark {
            Some(mark) => out.extend(cells.map(|cell| {
                let short = number::parse_short(bytes, cell.start, cell.end, mark);
                short.map_or_else(|| slowly(cell), |value| value - origin)
            })),
            None => out.extend(cells.map(slowly)),
        }
        is_sound
    }

    #[inline(never)]
    fn slowly(
        &mut self,
        bytes: &[u8],
        cell: Range<usize>,
        mark: Option<u8>,
        is_sound: &mut bool,
    ) -> f64 {
        let content = split::content(&bytes[cell.clone()]);
        // Quotes or spaces may be all that kept the number from the fast parser.
        if let Some(mark) = mark.filter(|_| !content.is_empty() && content.len() < cell.len()) {
            let start = content.as_ptr().addr() - bytes.as_ptr().addr();
            if let Some(value) = number::parse_short(bytes, start, start + content.len(), mark) {
                return value - self.want.origin as f64;
            }
        }
        self.value(content).unwrap_or_else(|_| {
            *is_sound = false;
            f64::NAN
        })
    }

    fn value(&mut self, cell: &[u8]) -> Result<f64> {
        let Want { column, origin, labels } = self.want;
        let layout = &self.text.layout;
        if cell.is_empty() {
            return Ok(f64::NAN);
        }
        if let Some(labels) = labels {
            return self.recent.code(cell, || match layout.cells[column] {
                _ if number::is_missing(cell) => Ok(f64::NAN),
                Cell::Number(mark) if let Ok(number) = number::parse(cell, mark) => {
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
