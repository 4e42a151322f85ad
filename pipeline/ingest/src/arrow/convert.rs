//! Record batches to `f64` columns.

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, ArrowPrimitiveType, RecordBatch};
use arrow_buffer::NullBuffer;
use arrow_schema::{ArrowError, DataType};

use super::schema::{Place, array_at};
use crate::error::{ReadError, Result};
use crate::labels::Recent;
use crate::reader::{BATCH_ROWS, Decoder, Want};

pub(super) type Batches<'a> = Box<dyn Iterator<Item = Result<RecordBatch>> + 'a>;

/// Decodes batches of any size that hold only the wanted columns.
pub(super) struct BatchDecoder<'a> {
    format: &'static str,
    batches: Batches<'a>,
    wants: Vec<Want<'a>>,
    paths: Vec<&'a [usize]>,
    pruned: bool,
    arrays: Vec<(ArrayRef, Option<NullBuffer>)>,
    /// The rows of `arrays` that are still to come.
    rows: std::ops::Range<usize>,
}

impl<'a> BatchDecoder<'a> {
    pub fn new(
        format: &'static str,
        batches: Batches<'a>,
        wants: Vec<Want<'a>>,
        places: &'a [Place],
        pruned: bool,
    ) -> Self {
        let paths = wants.iter().map(|want| &places[want.column].path[..]).collect();
        Self { format, batches, wants, paths, pruned, arrays: Vec::new(), rows: 0..0 }
    }
}

impl Decoder for BatchDecoder<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        if self.rows.is_empty() {
            self.arrays.clear();
            let Some(batch) = self.batches.next().transpose()? else { return Ok(false) };
            let array = |path: &&[usize]| array_at(&batch, path, &self.paths, self.pruned);
            self.arrays.extend(self.paths.iter().map(array));
            self.rows = 0..batch.num_rows();
        }
        let (start, len) = (self.rows.start, self.rows.len().min(BATCH_ROWS));
        self.rows.start += len;
        for (((array, parent_nulls), want), out) in self.arrays.iter().zip(&self.wants).zip(out) {
            let (array, first) = (array.slice(start, len), out.len());
            let damaged = |error| ReadError::damaged(self.format, error);
            match want.labels {
                Some(labels) => {
                    let text = arrow_cast::cast(&array, &DataType::Utf8View).map_err(damaged)?;
                    let mut recent = Recent::default();
                    for state in text.as_string_view().iter().map(Option::unwrap_or_default) {
                        out.push(recent.code(state.as_bytes(), || labels.code(state))?);
                    }
                }
                None => numbers(&array, want.origin, out).map_err(damaged)?,
            }
            let parent_nulls = parent_nulls.as_ref().map(|nulls| nulls.slice(start, len));
            let nulls = NullBuffer::union(parent_nulls.as_ref(), array.logical_nulls().as_ref());
            if let Some(nulls) = nulls.filter(|nulls| nulls.null_count() > 0) {
                (!nulls.inner()).set_indices().for_each(|at| out[first + at] = f64::NAN);
            }
        }
        Ok(true)
    }
}

/// Appends the values of `array`, whatever they are where it is null.
fn numbers(
    array: &dyn Array,
    origin: i64,
    out: &mut Vec<f64>,
) -> std::result::Result<(), ArrowError> {
    fn extend<T: ArrowPrimitiveType<Native: Into<f64>>>(
        array: &dyn Array,
        less: f64,
        out: &mut Vec<f64>,
    ) {
        out.extend(array.as_primitive::<T>().values().iter().map(|&value| value.into() - less));
    }
    let less = origin as f64;
    match array.data_type() {
        DataType::Float64 if origin == 0 => {
            out.extend_from_slice(array.as_primitive::<Float64Type>().values());
        }
        DataType::Float64 => extend::<Float64Type>(array, less, out),
        DataType::Float32 => extend::<Float32Type>(array, less, out),
        DataType::Int32 => extend::<Int32Type>(array, less, out),
        DataType::Int16 => extend::<Int16Type>(array, less, out),
        DataType::Int8 => extend::<Int8Type>(array, less, out),
        DataType::UInt32 => extend::<UInt32Type>(array, less, out),
        DataType::UInt16 => extend::<UInt16Type>(array, less, out),
        DataType::UInt8 => extend::<UInt8Type>(array, less, out),
        DataType::Int64 => {
            let values = array.as_primitive::<Int64Type>().values();
            out.extend(values.iter().map(|value| value.saturating_sub(origin) as f64));
        }
        other => {
            let nearer = match other {
                DataType::Dictionary(_, values) => values,
                DataType::Time32(_) => &DataType::Int32,
                temporal if temporal.is_temporal() => &DataType::Int64,
                DataType::UInt64 if origin != 0 => &DataType::Int64,
                _ => &DataType::Float64,
            };
            let strict = arrow_cast::CastOptions { safe: false, ..Default::default() };
            numbers(&arrow_cast::cast_with_options(array, nearer, &strict)?, origin, out)?;
        }
    }
    Ok(())
}
