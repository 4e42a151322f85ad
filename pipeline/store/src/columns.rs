//! Building record batches by column, and reading them back by name.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::*;
use arrow_schema::{Field, Schema};

use crate::error::{Result, StoreError};

/// The columns of a table, each made from the same rows.
pub(crate) struct Columns<'r, R> {
    rows: &'r [R],
    fields: Vec<Field>,
    arrays: Vec<ArrayRef>,
}

impl<'r, R> Columns<'r, R> {
    pub fn of(rows: &'r [R]) -> Self {
        Self { rows, fields: Vec::new(), arrays: Vec::new() }
    }

    fn with(mut self, name: &str, nullable: bool, array: impl Array + 'static) -> Self {
        self.fields.push(Field::new(name, array.data_type().clone(), nullable));
        self.arrays.push(Arc::new(array));
        self
    }

    pub fn number(self, name: &str, value: impl Fn(&'r R) -> f64) -> Self {
        let array = Float64Array::from_iter_values(self.rows.iter().map(value));
        self.with(name, false, array)
    }

    pub fn maybe_number(self, name: &str, value: impl Fn(&'r R) -> Option<f64>) -> Self {
        let array = Float64Array::from_iter(self.rows.iter().map(value));
        self.with(name, true, array)
    }

    pub fn count(self, name: &str, value: impl Fn(&'r R) -> u64) -> Self {
        let array = Int64Array::from_iter_values(self.rows.iter().map(|row| value(row) as i64));
        self.with(name, false, array)
    }

    pub fn maybe_count(self, name: &str, value: impl Fn(&'r R) -> Option<u64>) -> Self {
        let array = Int64Array::from_iter(self.rows.iter().map(|row| value(row).map(|n| n as i64)));
        self.with(name, true, array)
    }

    pub fn text<T: AsRef<str>>(self, name: &str, value: impl Fn(&'r R) -> T) -> Self {
        let array = StringArray::from_iter_values(self.rows.iter().map(value));
        self.with(name, false, array)
    }

    pub fn maybe_text<T: AsRef<str>>(self, name: &str, value: impl Fn(&'r R) -> Option<T>) -> Self {
        let array = StringArray::from_iter(self.rows.iter().map(value));
        self.with(name, true, array)
    }

    pub fn maybe_instant(self, name: &str, microseconds: impl Fn(&'r R) -> Option<i64>) -> Self {
        let array = TimestampMicrosecondArray::from_iter(self.rows.iter().map(microseconds));
        self.with(name, true, array.with_timezone("UTC"))
    }

    pub fn finish(self) -> RecordBatch {
        RecordBatch::try_new(Arc::new(Schema::new(self.fields)), self.arrays)
            .expect("the columns were made from the same rows")
    }
}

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
