//! Delimited text, as loggers, rigs and spreadsheets write it.

mod cells;
mod cut_off;
mod dates;
mod decoder;
mod encoding;
mod header;
mod layout;
mod lines;
mod lvm;
mod number;
mod scan;
mod short;
mod source;
mod split;

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

pub(crate) use {dates::epoch_microseconds, encoding::decode_name};

pub use encoding::decode_document;

use crate::error::Result;
use crate::file::SharedFile;
use crate::reader::{Decoder, Opened, Part, Reader, Want};
use crate::{Column, ReadOptions};
use layout::{Cell, Layout};
use source::Source;

const PART_BYTES: u64 = 8 << 20;

struct Text {
    source: Source,
    layout: Layout,
    names: Vec<String>,
    /// Sends everything through the splitter, which is the plain twin of the scanner.
    plain: bool,
    is_typed: bool,
    isa: loadspec_simd::Isa,
    warnings: Mutex<BTreeSet<String>>,
}

pub(crate) fn open(file: SharedFile, options: &ReadOptions) -> Result<Opened> {
    open_with(file, options, false)
}

fn open_with(file: SharedFile, options: &ReadOptions, plain: bool) -> Result<Opened> {
    let (source, head) = Source::open(file, options.encoding.as_deref())?;
    let (layout, mut columns) = layout::find(&head, source.encoding, options)?;
    crate::time::assign_in_table(&mut columns);
    let mut layout = layout;
    if layout.lvm {
        lvm::describe(&head.bytes[..layout.data_start as usize], &layout, &mut columns);
    }
    // Without a time, only its place says when a sample was taken, so an empty row is one.
    layout.skips_empty_rows |= columns.iter().any(|column| column.time.is_some());
    let details = source.details().into_iter().chain(layout.details()).collect();
    let names = columns.iter().map(|column: &Column| column.name.clone()).collect();
    let format = if layout.lvm { "LabVIEW text" } else { "text" };
    let warnings = Mutex::new(layout.warnings.iter().cloned().collect());
    let reader = Box::new(Text {
        source,
        layout,
        names,
        plain,
        is_typed: options.is_typed,
        isa: options.isa,
        warnings,
    });
    Ok(Opened { format, details, columns, reader })
}

impl Text {
    fn warn(&self, warning: String) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).insert(warning);
    }

    fn end(&self) -> u64 {
        self.source.seekable().map_or(u64::MAX, SharedFile::len)
    }
}

impl Reader for Text {
    fn parts(&self, columns: &[usize]) -> Result<Vec<Part>> {
        let mut borders = vec![self.layout.data_start];
        // Only the rows before it tell which day a clock time falls on.
        let has_clock = columns.iter().any(|&at| self.layout.cells[at] == Cell::Clock);
        if let Some(file) = self.source.seekable().filter(|_| !has_clock && !self.layout.lvm) {
            let mut near = self.layout.data_start + PART_BYTES;
            while near + PART_BYTES / 2 < file.len() {
                let bytes = file.bytes_up_to(near, 1 << 16)?;
                // A part starts at a line with content, so that blank ones keep their meaning.
                let starts =
                    |&at: &usize| bytes.get(at + 1).is_some_and(|next| !b"\r\n\0".contains(next));
                let line_end = memchr::memchr2_iter(b'\r', b'\n', &bytes).find(starts);
                borders.extend(line_end.map(|at| near + at as u64 + 1));
                near += PART_BYTES;
            }
        }
        borders.push(self.end());
        Ok(borders.windows(2).map(|pair| pair[0]..pair[1]).collect())
    }

    fn decoder<'a>(&'a self, part: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        Ok(Box::new(decoder::TextDecoder::new(self, part, wants)?))
    }

    fn is_columnar(&self) -> bool {
        false
    }

    fn naming_hint(&self) -> Option<String> {
        let found = match (self.layout.header_line, self.layout.data_line) {
            (Some(1), _) | (None, 1) => return None,
            (Some(line), _) => format!("the names were taken from line {line}"),
            (None, line) => format!("no line before line {line} has a name for each column"),
        };
        Some(format!("{found}, and --header-line or --separator can change that"))
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use loadspec_simd::Isa;

    use super::*;

    fn read(
        path: &std::path::Path,
        plain: bool,
        isa: Isa,
    ) -> std::result::Result<Vec<Vec<u64>>, String> {
        let opened = open_with(
            SharedFile::open(path).unwrap(),
            &ReadOptions { isa, ..ReadOptions::default() },
            plain,
        )
        .unwrap();
        let mut out = vec![Vec::new(); 2];
        for part in opened.reader.parts(&[2, 0]).unwrap() {
            let wants = [2, 0].map(|column| Want { column, origin: 0, labels: None });
            let mut decoder = opened.reader.decoder(part, wants.to_vec()).unwrap();
            while decoder.next(&mut out).map_err(|error| error.to_string())? {}
        }
        Ok(out.iter().map(|values| values.iter().map(|value| value.to_bits()).collect()).collect())
    }

    #[test]
    fn the_scanner_equals_the_splitter() {
        let mut random = fastrand::Rng::with_seed(9);
        let file = tempfile::NamedTempFile::new().unwrap();
        let (mut read_whole, mut refused) = (0, 0);
        for _ in 0..300 {
            let (separator, mark) = [(",", "."), (";", ","), ("\t", ".")][random.usize(..3)];
            let end = ["\n", "\r\n", "\r"][random.usize(..3)];
            let (quote, trailing) =
                (["", "", "\""][random.usize(..3)], ["", separator][random.usize(..2)]);
            let mut text = ["time", "b", "c"].join(separator) + end;
            let odd_row = random.usize(20..400);
            for row in 0..200 {
                let mut cells: Vec<String> = (0..3)
                    .map(|_| match random.usize(..12) {
                        0 if row > 0 => String::new(),
                        1 => format!("{:e}", random.f64()),
                        2 => format!(" {}", random.i32(..)),
                        _ => format!(
                            "{:.*}",
                            random.usize(..10),
                            (random.f64() - 0.5) * 10f64.powi(random.i32(0..10))
                        ),
                    })
                    .map(|cell| format!("{quote}{}{quote}", cell.replace('.', mark)))
                    .collect();
                if row == odd_row && row < 190 {
                    let odd =
                        ["x", "\n", "\r", "\"a\nb\"", "-", separator, "1\"", "\"\"\"", "\"1\"2"];
                    cells[random.usize(..3)] = odd[random.usize(..odd.len())].to_owned();
                }
                // One cell too few and then one too many leave the total as it was.
                if row + 350 == odd_row {
                    cells.pop();
                } else if row + 349 == odd_row && row > 0 {
                    cells.push("7".to_owned());
                }
                text += &(cells.join(separator) + trailing + end);
            }
            std::fs::write(file.path(), &text).unwrap();
            let expected = read(file.path(), true, Isa::default());
            *(if expected.is_ok() { &mut read_whole } else { &mut refused }) += 1;
            for isa in Isa::available() {
                assert_eq!(read(file.path(), false, isa), expected, "{text}");
            }
        }
        assert!(read_whole > 100 && refused > 30, "{read_whole} read, {refused} refused");
    }
}
