//! Rows that were read back, by the names of their columns.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{Array, ArrayRef, BooleanArray, RecordBatch, StringArray};

use crate::error::{Result, StoreError};

/// Consecutive rows of a table.
#[derive(Debug, Clone)]
pub struct Rows(pub(crate) RecordBatch);

impl Rows {
    pub fn len(&self) -> usize {
        self.0.num_rows()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn column<'a, T>(&'a self, name: &str, cast: impl Fn(&'a ArrayRef) -> Option<T>) -> Result<T> {
        self.0
            .column_by_name(name)
            .and_then(cast)
            .ok_or_else(|| StoreError::Column(name.to_owned()))
    }

    /// The rows of the logs that `rename` knows, under the names that it gives them.
    pub(crate) fn of_logs<'a>(
        &'a self,
        rename: impl Fn(&'a str) -> Option<&'a str>,
    ) -> Result<Self> {
        let log = self.text("log")?;
        let names = StringArray::from_iter((0..self.len()).map(|row| rename(log(row))));
        let kept = BooleanArray::from_iter(names.iter().map(|name| Some(name.is_some())));
        let mut columns = self.0.columns().to_vec();
        let rows = self.0.schema().index_of("log").and_then(|at| {
            columns[at] = Arc::new(names);
            let kept = columns.iter().map(|column| arrow_select::filter::filter(column, &kept));
            RecordBatch::try_new(self.0.schema(), kept.collect::<std::result::Result<_, _>>()?)
        });
        rows.map(Self).map_err(|_| StoreError::Column("log".to_owned()))
    }

    /// Gives a row's text, which is empty where it is null.
    pub fn text<'a>(&'a self, name: &str) -> Result<impl Fn(usize) -> &'a str + use<'a>> {
        let array = self.column(name, |array| array.as_string_opt::<i32>())?;
        Ok(move |row| if array.is_valid(row) { array.value(row) } else { "" })
    }

    /// Gives a row's number, whether it is stored as a float or a count.
    pub fn number(&self, name: &str) -> Result<impl Fn(usize) -> Option<f64> + use<>> {
        let array = self.column(name, |array| match array.as_primitive_opt::<Int64Type>() {
            Some(counts) => Some(counts.unary(|count| count as f64)),
            None => array.as_primitive_opt::<Float64Type>().cloned(),
        })?;
        Ok(move |row| array.is_valid(row).then(|| array.value(row)))
    }
}
