//! MATLAB files of version 5 to 7. Those of 7.3 are HDF5.

mod catalog;
pub(crate) mod structs;

use std::io::{BufReader, Read};

use crate::binary::{Columnwise, Fields, Pull, SLAB};
use crate::element::Element;
use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{Decoder, Opened, PART_ROWS, Part, Reader, Want, even_parts};
use catalog::{Catalog, Walker};

const FORMAT: &str = "MAT 5";
const HEADER: u64 = 128;
const COMPRESSED: u32 = 15;

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

/// Where a variable's bytes lie in the file.
#[derive(Debug, Clone, Copy)]
struct Variable {
    start: u64,
    len: u64,
    is_compressed: bool,
}

/// One channel's values, within its variable.
#[derive(Debug, Clone, Copy)]
struct Array {
    variable: Variable,
    offset: u64,
    stride: usize,
    element: Element,
    rows: u64,
}

impl Variable {
    fn from(&self, file: &SharedFile, offset: u64) -> Result<Box<dyn Read>> {
        let skipped = if self.is_compressed { 0 } else { offset.min(self.len) };
        let stored = BufReader::new(file.from(self.start + skipped).take(self.len - skipped));
        if !self.is_compressed {
            return Ok(Box::new(stored));
        }
        let mut inflated = BufReader::new(flate2::bufread::ZlibDecoder::new(stored));
        std::io::copy(&mut inflated.by_ref().take(offset), &mut std::io::sink())
            .map_err(damaged)?;
        Ok(Box::new(inflated))
    }
}

/// Whether the header has the version and the mark of byte order.
pub(crate) fn is_mat5(head: &[u8]) -> bool {
    matches!(head.get(124..128), Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

struct Mat {
    file: SharedFile,
    arrays: Vec<Option<Array>>,
}

pub(crate) fn open(file: SharedFile) -> Result<Opened> {
    let (big_endian, mut catalog, mut at) =
        (file.bytes(126, 1)? == b"M", Catalog::default(), HEADER);
    while at < file.len() {
        let tag = file.bytes(at, 8).map_err(damaged)?;
        let mut tag = Fields::new(FORMAT, &tag, big_endian);
        let (is_compressed, len) = (tag.u32()? == COMPRESSED, u64::from(tag.u32()?));
        file.check(at + 8, len).map_err(damaged)?;
        let variable = if is_compressed {
            Variable { start: at + 8, len, is_compressed }
        } else {
            Variable { start: at, len: len + 8, is_compressed }
        };
        Walker {
            input: variable.from(&file, 0)?,
            variable,
            big_endian,
            catalog: &mut catalog,
            read: 0,
            at: 0,
        }
        .matrix("", None, 0)?;
        at += 8 + if is_compressed { len } else { len.next_multiple_of(8) };
    }
    let Catalog { mut columns, arrays, scopes, notes } = catalog;
    notes.apply(&mut columns, &scopes);
    crate::time::assign_in_tree(&mut columns, &scopes);
    Ok(Opened {
        format: FORMAT,
        details: Vec::new(),
        columns,
        reader: Box::new(Mat { file, arrays }),
    })
}

impl Mat {
    fn array(&self, column: usize) -> Result<Array> {
        self.arrays[column].ok_or_else(|| damaged("an unsupported array was asked for"))
    }

    fn pull<'a>(&self, want: Want, rows: &Part) -> Result<Pull<'a>> {
        let (Array { variable, offset, stride, element, rows: all }, origin) =
            (self.array(want.column)?, want.origin);
        let (mut input, mut bytes, mut row) = (
            variable.from(&self.file, offset + rows.start * stride as u64)?,
            Vec::new(),
            rows.start,
        );
        Ok(Box::new(move |len, out| {
            for Part { start, end } in even_parts(row..row + len as u64, (SLAB / stride) as u64) {
                let count = (end - start) as usize;
                bytes.resize(
                    if end == all { (count - 1) * stride + element.size } else { count * stride },
                    0,
                );
                input.read_exact(&mut bytes).map_err(damaged)?;
                element.decode(&bytes, stride, count, origin, out);
            }
            row += len as u64;
            // Only the end of a compressed variable has the checksum that shows damage.
            if row == all && len > 0 && variable.is_compressed {
                std::io::copy(&mut input, &mut std::io::sink()).map_err(damaged)?;
            }
            Ok(())
        }))
    }
}

impl Reader for Mat {
    fn parts(&self, columns: &[usize]) -> Result<Vec<Part>> {
        let arrays =
            columns.iter().map(|&column| self.array(column)).collect::<Result<Vec<_>>>()?;
        let (rows, is_compressed) =
            (arrays[0].rows, arrays.iter().any(|array| array.variable.is_compressed));
        Ok(even_parts(0..rows, if is_compressed { rows } else { PART_ROWS }).collect())
    }

    fn decoder<'a>(&'a self, rows: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        Ok(Box::new(Columnwise {
            columns: wants.into_iter().map(|want| self.pull(want, &rows)).collect::<Result<_>>()?,
            rows,
        }))
    }

    fn is_columnar(&self) -> bool {
        true
    }
}
