//! One part of a text file, a buffer of whole lines at a time.

use std::io::Read;
use std::ops::Range;

use loadspec_simd::dispatch;

use super::cells::{ColumnReader, shown};
use super::lines::is_padding;
use super::scan::Grid;
use super::{Text, lvm, split};
use crate::Separator;
use crate::error::{ReadError, Result};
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
        let column = |want| ColumnReader::new(text, want);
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
            && dispatch!(self.text.isa, s => self.grid.scan(s, &self.buffer, text.clone(), layout))
        {
            let rows_before = out[0].len();
            let is_empty =
                |at| (0..self.grid.rows).all(|row| self.grid.column(at).cell(row).is_empty());
            let has_extra = !(layout.cells.len()..layout.usual).all(is_empty);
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
        let spans_lines = memchr::memchr2(b'\r', b'\n', &bytes[line.start..]).is_some();
        if !is_closed && (spans_lines || self.text.is_typed) {
            return Err((
                line.start,
                ReadError::Layout("a quote opens here and never closes".to_owned()),
            ));
        }
        if self.text.is_typed && is_closed {
            return split_row(self.text, bytes, &cells, &mut self.columns, out)
                .map_err(|error| (line.start, error));
        }
        let last = cells.last().map_or(&[][..], |cell| &bytes[cell.clone()]);
        let is_last_column =
            !is_ended && cells.len() == layout.cells.len() && !last.ends_with(b"\"");
        let lacks_digits = layout.last_column.is_surely_cut(last);
        let is_number_start = last.iter().all(|byte| b"0123456789+-.,eE:/ T".contains(byte));
        let rows_before = out[0].len();
        if is_closed
            && cells.len() >= layout.required
            && !(is_last_column && is_number_start && lacks_digits)
        {
            match split_row(self.text, bytes, &cells, &mut self.columns, out) {
                Err(_) if is_last_column && is_number_start && !super::layout::is_value(last) => {}
                outcome => {
                    let is_read =
                        self.columns.iter().any(|column| column.want.column + 1 == cells.len());
                    if is_last_column && is_read && layout.last_column.may_be_cut(last) {
                        self.text.warn(format!("the last line has no line end, and its {} may be cut off; it is counted", shown(last)));
                    }
                    return outcome.map_err(|error| (line.start, error));
                }
            }
        }
        out.iter_mut().for_each(|out| out.truncate(rows_before));
        let shown = shown(&bytes[line.start..]);
        self.text.warn(format!("the last line, {shown}, is no whole row and was left out"));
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
    let record = &bytes[cells[0].start..cells[cells.len() - 1].end];
    if memchr::memchr(b'\n', record).is_some() {
        let is_row = |line: &[u8]| {
            split::cells(line, layout.separator).len() == layout.usual && !line.contains(&b'"')
        };
        if record.split(|&byte| byte == b'\n').any(is_row) {
            text.warn("a quoted cell spans lines that look like rows, which are not counted; is a quote stray?".to_owned());
        }
    }
    for (column, out) in columns.iter_mut().zip(out) {
        out.push(column.value(cell(column.want.column))?);
    }
    Ok(())
}
