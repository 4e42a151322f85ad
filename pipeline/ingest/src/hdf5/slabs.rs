//! Reading a dataset a slab at a time, once for all the channels that the slab holds.

use std::sync::Arc;

use loadspec_simd::Isa;

use super::filters::Inflater;
use super::series::{Array, Series, Storage};
use super::{damaged, library};
use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::labels::Recent;
use crate::reader::{Part, Want};

/// Contiguous data is read in pieces that fit the second-level cache.
const SLAB_BYTES: usize = 128 << 10;

/// The channels whose samples lie in the same slabs.
pub(super) struct Strip<'a> {
    isa: Isa,
    array: &'a Arc<Array>,
    first_column: u64,
    direct: bool,
    channels: Vec<(usize, &'a Series, Want<'a>)>,
    /// The rows in `bytes`. Where the slab is not `loaded`, the library must read them.
    rows: Part,
    loaded: bool,
    bytes: Vec<u8>,
    inflater: Inflater,
}

impl<'a> Strip<'a> {
    /// An empty strip for `series`. Unless it is `direct`, the library decodes it.
    pub fn new(isa: Isa, series: &'a Series, direct: bool) -> Self {
        let array = &series.array;
        let columns = match array.chunk_shape() {
            Some((_, columns)) => columns,
            None if array.column_axis > Some(array.time_axis) => array.columns(),
            None => 1,
        };
        Self {
            isa,
            array,
            first_column: series.column / columns * columns,
            direct,
            channels: Vec::new(),
            rows: 0..0,
            loaded: false,
            bytes: Vec::new(),
            inflater: Inflater::default(),
        }
    }

    pub fn shares_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(self.array, other.array)
            && (self.first_column, self.direct) == (other.first_column, other.direct)
    }

    pub fn add(&mut self, slot: usize, series: &'a Series, want: Want<'a>) {
        self.channels.push((slot, series, want));
    }

    pub fn decode(
        &mut self,
        file: &SharedFile,
        mut rows: Part,
        out: &mut [Vec<f64>],
    ) -> Result<()> {
        while !rows.is_empty() {
            if !self.rows.contains(&rows.start) {
                self.load(file, rows.clone()).map_err(|detail| self.failed(rows.start, detail))?;
            }
            let taken = rows.start..rows.end.min(self.rows.end);
            for &(slot, series, want) in &self.channels {
                self.decode_channel(series, want, &taken, &mut out[slot])?;
            }
            rows.start = taken.end;
        }
        Ok(())
    }

    fn failed(&self, row: u64, detail: impl std::fmt::Display) -> ReadError {
        damaged(format!("dataset {:?}, from row {}: {detail}", self.array.path, row + 1))
    }

    /// Loads the slab that holds the first of `rows`.
    fn load(&mut self, file: &SharedFile, rows: Part) -> std::result::Result<(), String> {
        let array = self.array;
        self.loaded = false;
        match &array.storage {
            Storage::Contiguous { offset } if self.direct => {
                let (row_stride, column_stride) = array.strides(&array.shape);
                let count = (SLAB_BYTES / row_stride).max(1) as u64;
                self.rows = rows.start..array.rows().min(rows.start + count);
                let within =
                    rows.start * row_stride as u64 + self.first_column * column_stride as u64;
                let len = (self.rows.end - rows.start) as usize * row_stride;
                let read = file.read_into(offset.saturating_add(within), len, &mut self.bytes);
                read.map_err(|error| error.to_string())?;
                self.loaded = true;
            }
            Storage::Chunked { shape, filters } if self.direct => {
                let count = shape[array.time_axis];
                let start = rows.start / count * count;
                self.rows = start..start + count;
                let origin = array.coordinates(start, self.first_column, 0);
                let stored = library::read_chunk(array, &origin, file.len(), &mut self.bytes);
                if let Some(skipped) = stored.map_err(|error| error.to_string())? {
                    let size = shape.iter().product::<u64>() as usize * array.record_size;
                    self.inflater.undo(
                        filters,
                        skipped,
                        array.record_size,
                        size,
                        &mut self.bytes,
                    )?;
                    self.loaded = true;
                }
            }
            _ => self.rows = rows,
        }
        Ok(())
    }

    fn decode_channel(
        &self,
        series: &Series,
        want: Want,
        rows: &Part,
        out: &mut Vec<f64>,
    ) -> Result<()> {
        let failed = |error| self.failed(rows.start, error);
        if let Some(labels) = want.labels {
            let mut recent = Recent::default();
            for state in library::read_text(series, rows).map_err(failed)? {
                out.push(recent.code(state.as_bytes(), || labels.code(&state))?);
            }
            return Ok(());
        }
        let first = out.len();
        let mut origin = want.origin;
        match series.element.filter(|_| self.loaded) {
            Some(element) => {
                let (row_stride, column_stride) = match &self.array.storage {
                    Storage::Chunked { shape, .. } => self.array.strides(shape),
                    _ => self.array.strides(&self.array.shape),
                };
                let start = (rows.start - self.rows.start) as usize * row_stride
                    + (series.column - self.first_column) as usize * column_stride
                    + series.offset;
                // Fill values must be recognised before anything is taken off.
                let taken = if series.packing.is_plain() { std::mem::take(&mut origin) } else { 0 };
                let count = (rows.end - rows.start) as usize;
                element.decode_with(self.isa, &self.bytes[start..], row_stride, count, taken, out);
            }
            None => out.extend(library::read_numbers(series, rows).map_err(failed)?),
        }
        if origin != 0 || !series.packing.is_plain() {
            series.packing.unpack(&mut out[first..], origin as f64);
        }
        // The library fills in what was never written, by default with zeros.
        if self.direct && !self.loaded && out[first..].iter().any(|value| !value.is_nan()) {
            let detail = format!(
                "was never written from row {} on, and has no fill value that marks samples as missing",
                rows.start + 1
            );
            return Err(ReadError::channel(&self.array.path, detail));
        }
        Ok(())
    }
}
