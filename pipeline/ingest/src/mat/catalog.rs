//! The arrays of a MAT 5 file, found in one streaming pass.

use std::io::Read;

use super::structs::{Notes, OBJECT};
use super::{Array, FORMAT, Variable, damaged};
use crate::binary::{Fields, MAX_CHANNELS, text};
use crate::column::{MAX_DEPTH, MAX_MATRIX_COLUMNS};
use crate::element::{Element, Number};
use crate::error::Result;
use crate::{Column, Kind};

const MATRIX: u32 = 14;
/// Names, dimensions and units are no longer than this.
const MAX_SMALL: u64 = 1 << 24;

#[derive(Debug, Default)]
pub(super) struct Catalog {
    pub columns: Vec<Column>,
    pub arrays: Vec<Option<Array>>,
    pub scopes: Vec<String>,
    pub notes: Notes,
}

/// Walks through one variable.
pub(super) struct Walker<'a> {
    pub input: Box<dyn Read>,
    pub variable: Variable,
    pub big_endian: bool,
    pub catalog: &'a mut Catalog,
    /// How far the variable has been read, and where the next element starts. The way between
    /// them is only gone when needed, which spares inflating a plain array just to list it.
    pub read: u64,
    pub at: u64,
}

/// An element's type, and the span of its content.
type Tag = (u32, std::ops::Range<u64>);

fn element(kind: u32, big_endian: bool) -> Option<Element> {
    let (number, size) = match kind {
        1 => (Number::Signed, 1),
        2 | 16 => (Number::Unsigned, 1),
        3 => (Number::Signed, 2),
        4 | 17 => (Number::Unsigned, 2),
        5 => (Number::Signed, 4),
        6 | 18 => (Number::Unsigned, 4),
        7 => (Number::Float, 4),
        9 => (Number::Float, 8),
        12 => (Number::Signed, 8),
        13 => (Number::Unsigned, 8),
        _ => return None,
    };
    Element::new(number, size, big_endian)
}

impl Walker<'_> {
    fn bytes(&mut self, span: std::ops::Range<u64>) -> Result<Vec<u8>> {
        let (gap, len) = (span.start.checked_sub(self.read), span.end - span.start);
        let gap = gap
            .filter(|_| len <= MAX_SMALL)
            .ok_or_else(|| damaged("an element has an impossible length"))?;
        std::io::copy(&mut self.input.by_ref().take(gap), &mut std::io::sink()).map_err(damaged)?;
        let mut bytes = Vec::new();
        self.input.by_ref().take(len).read_to_end(&mut bytes).map_err(damaged)?;
        self.read = span.end;
        if bytes.len() as u64 == len {
            Ok(bytes)
        } else {
            Err(damaged("a variable ends before its elements do"))
        }
    }

    fn word(&mut self, at: u64) -> Result<u32> {
        Fields::new(FORMAT, &self.bytes(at..at + 4)?, self.big_endian).u32()
    }

    /// Reads the next element's tag, and moves past its content.
    fn tag(&mut self) -> Result<Tag> {
        let (start, first) = (self.at, self.word(self.at)?);
        // Up to four bytes fit into the tag itself.
        let (kind, content) = match first >> 16 {
            0 => (first, start + 8..start + 8 + u64::from(self.word(start + 4)?)),
            len => (first & 0xffff, start + 4..start + 4 + u64::from(len.min(4))),
        };
        self.at = content.end.next_multiple_of(8);
        Ok((kind, content))
    }

    fn small(&mut self) -> Result<Vec<u8>> {
        let (_, content) = self.tag()?;
        self.bytes(content)
    }

    fn numbers(&mut self, (kind, content): Tag) -> Result<Vec<f64>> {
        let element = element(kind, self.big_endian)
            .ok_or_else(|| damaged(format!("the data type {kind} is unknown")))?;
        Ok(self
            .bytes(content)?
            .chunks_exact(element.size)
            .map(|bytes| element.value(bytes))
            .collect())
    }

    /// Lists the matrix that comes next. A field has its `name` from its struct, at `scope`.
    pub fn matrix(&mut self, scope: &str, name: Option<&str>, depth: usize) -> Result<()> {
        let (kind, content) = self.tag()?;
        let end = std::mem::replace(&mut self.at, content.start);
        if kind != MATRIX || depth > MAX_DEPTH || self.catalog.columns.len() > MAX_CHANNELS {
            return Err(damaged("an element stands where a matrix belongs"));
        }
        if !content.is_empty() {
            let flags = Fields::new(FORMAT, &self.small()?, self.big_endian).u32()?;
            // An opaque object alone has no dimensions.
            let shape = if flags & 0xff == 17 {
                Vec::new()
            } else {
                self.tag().and_then(|tag| self.numbers(tag))?
            };
            let own_name = text(&self.small()?);
            let shape: Vec<u64> = shape.into_iter().map(|len| len as u64).collect();
            self.content(scope, name.unwrap_or(&own_name), flags, &shape, depth)?;
        }
        self.at = end;
        Ok(())
    }

    fn content(
        &mut self,
        scope: &str,
        name: &str,
        flags: u32,
        shape: &[u64],
        depth: usize,
    ) -> Result<()> {
        let path = if scope.is_empty() { name.to_owned() } else { format!("{scope}/{name}") };
        let count = shape.iter().fold(1u64, |count, &len| count.saturating_mul(len));
        let why = match flags & 0xff {
            // The nameless variable holds the insides of objects.
            _ if name.is_empty() || count == 0 => return Ok(()),
            2 => return self.fields(&path, count, depth),
            4 if count <= 1024 => {
                let tag = self.tag()?;
                let text = match tag.0 {
                    16 | 1 | 2 => text(&self.bytes(tag.1)?),
                    _ => self
                        .numbers(tag)?
                        .into_iter()
                        .filter_map(|code| char::from_u32(code as u32))
                        .collect(),
                };
                self.catalog.notes.text(scope, name, text);
                return Ok(());
            }
            6..=15 if flags & 0x800 == 0 => return self.numeric(scope, name, &path, shape, count),
            6..=15 => "it holds complex numbers",
            3 | 16 | 17 => OBJECT,
            _ => "it is a cell, character or sparse array",
        };
        self.add(Column::unsupported(path.replace('/', "."), why), None, scope);
        Ok(())
    }

    fn fields(&mut self, path: &str, count: u64, depth: usize) -> Result<()> {
        let len = self
            .tag()
            .and_then(|tag| self.numbers(tag))?
            .first()
            .map_or(1, |&len| len.max(1.0) as usize);
        let names: Vec<String> = self.small()?.chunks(len).map(text).collect();
        for index in (0..count).take_while(|_| !names.is_empty()) {
            let scope = if count == 1 { path.to_owned() } else { format!("{path}[{index}]") };
            names.iter().try_for_each(|name| self.matrix(&scope, Some(name), depth + 1))?;
        }
        Ok(())
    }

    fn numeric(
        &mut self,
        scope: &str,
        name: &str,
        path: &str,
        shape: &[u64],
        count: u64,
    ) -> Result<()> {
        let ((kind, content), path) = (self.tag()?, path.replace('/', "."));
        let element = element(kind, self.big_endian).filter(|element| {
            count.checked_mul(element.size as u64) == Some(content.end - content.start)
        });
        let element = element
            .ok_or_else(|| damaged(format!("the values of {path:?} do not fit its size")))?;
        // Time runs along the longer axis. The first axis is the one whose values lie side by side.
        let (rows, columns, stride, column_stride) =
            match Vec::from_iter(shape.iter().copied().filter(|&len| len > 1))[..] {
                [] => {
                    let value = self.numbers((kind, content))?[0];
                    self.catalog.notes.number(scope, name, value);
                    return Ok(());
                }
                [rows] => (rows, 1, 1, 0),
                [first, second] if first >= second && second <= MAX_MATRIX_COLUMNS => {
                    (first, second, 1, first)
                }
                [first, second] if first <= MAX_MATRIX_COLUMNS => (second, first, first, 1),
                _ => {
                    self.add(
                        Column::unsupported(
                            path,
                            "it has more than two dimensions, or over 4096 columns",
                        ),
                        None,
                        scope,
                    );
                    return Ok(());
                }
            };
        for column in 0..columns {
            let name = if columns == 1 { path.clone() } else { format!("{path}[{column}]") };
            let offset = content.start + column * column_stride * element.size as u64;
            let array = Array {
                variable: self.variable,
                offset,
                stride: stride as usize * element.size,
                element,
                rows,
            };
            self.add(
                Column { rows: Some(rows), ..Column::new(name, Kind::Number, element) },
                Some(array),
                scope,
            );
        }
        Ok(())
    }

    fn add(&mut self, column: Column, array: Option<Array>, scope: &str) {
        self.catalog.columns.push(column);
        self.catalog.arrays.push(array);
        self.catalog.scopes.push(scope.to_owned());
    }
}
