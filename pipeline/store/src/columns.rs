//! Adding rows to a table, a column at a time.

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type, TimestampMicrosecondType};
use arrow_schema::{DataType, Field, TimeUnit};

use crate::Rows;
use crate::chunk::Chunk;
use crate::error::{Result, StoreError};

/// The columns of a table, each made from the same rows. The first use gives the table its columns.
pub(crate) struct Columns<'a, 'r, R> {
    rows: &'r [R],
    chunks: &'a mut Vec<Chunk>,
    done: usize,
}

impl<'a, 'r, R> Columns<'a, 'r, R> {
    pub fn of(rows: &'r [R], chunks: &'a mut Vec<Chunk>) -> Self {
        Self { rows, chunks, done: 0 }
    }

    fn with(
        mut self,
        field: impl FnOnce() -> Field,
        fill: impl FnOnce(&mut Chunk, &'r [R]),
    ) -> Self {
        if self.done == self.chunks.len() {
            self.chunks.push(Chunk::new(field()));
        }
        fill(&mut self.chunks[self.done], self.rows);
        self.done += 1;
        self
    }

    fn words(self, field: impl FnOnce() -> Field, word: impl Fn(&'r R) -> Option<u64>) -> Self {
        self.with(field, |chunk, rows| chunk.add_words(rows.iter().map(word)))
    }

    pub fn number(self, name: &str, value: impl Fn(&'r R) -> f64) -> Self {
        self.words(|| Field::new(name, DataType::Float64, false), |row| Some(value(row).to_bits()))
    }

    pub fn maybe_number(self, name: &str, value: impl Fn(&'r R) -> Option<f64>) -> Self {
        self.words(|| Field::new(name, DataType::Float64, true), |row| value(row).map(f64::to_bits))
    }

    pub fn count(self, name: &str, value: impl Fn(&'r R) -> u64) -> Self {
        self.words(|| Field::new(name, DataType::Int64, false), |row| Some(value(row)))
    }

    pub fn maybe_count(self, name: &str, value: impl Fn(&'r R) -> Option<u64>) -> Self {
        self.words(|| Field::new(name, DataType::Int64, true), value)
    }

    pub fn maybe_instant(self, name: &str, microseconds: impl Fn(&'r R) -> Option<i64>) -> Self {
        let instant = || DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()));
        self.words(
            || Field::new(name, instant(), true),
            |row| microseconds(row).map(i64::cast_unsigned),
        )
    }

    pub fn text<T: AsRef<str>>(self, name: &str, value: impl Fn(&'r R) -> T) -> Self {
        self.with(
            || Field::new(name, DataType::Utf8, false),
            |chunk, rows| rows.iter().for_each(|row| chunk.add_text(Some(value(row).as_ref()), 1)),
        )
    }

    /// A text that stays the same over rows of one `key`.
    pub fn text_by<'t>(
        self,
        name: &str,
        key: impl Fn(&R) -> u32,
        text: impl Fn(u32) -> &'t str,
    ) -> Self {
        self.with(
            || Field::new(name, DataType::Utf8, false),
            |chunk, rows| {
                for run in rows.chunk_by(|a, b| key(a) == key(b)) {
                    chunk.add_text(Some(text(key(&run[0]))), run.len());
                }
            },
        )
    }

    /// The same text in every row.
    pub fn same_text(self, name: &str, text: &str) -> Self {
        self.with(
            || Field::new(name, DataType::Utf8, false),
            |chunk, rows| chunk.add_text(Some(text), rows.len()),
        )
    }

    /// Likewise, or none in any.
    pub fn maybe_text(self, name: &str, text: Option<&str>) -> Self {
        self.with(
            || Field::new(name, DataType::Utf8, true),
            |chunk, rows| chunk.add_text(text, rows.len()),
        )
    }
}

/// Adds rows that were read from the same table.
pub(crate) fn copy(Rows(batch): &Rows, chunks: &mut [Chunk]) -> Result<()> {
    for chunk in chunks {
        let field = chunk.field();
        let array = batch.column_by_name(field.name()).filter(|array| {
            array.data_type() == field.data_type()
                && (field.is_nullable() || array.null_count() == 0)
        });
        let array = array.ok_or_else(|| StoreError::Column(field.name().clone()))?;
        let word = |count: Option<i64>| count.map(i64::cast_unsigned);
        match array.data_type() {
            DataType::Utf8 => {
                array.as_string::<i32>().iter().for_each(|text| chunk.add_text(text, 1))
            }
            DataType::Float64 => {
                let values = array.as_primitive::<Float64Type>().iter();
                chunk.add_words(values.map(|value| value.map(f64::to_bits)))
            }
            DataType::Int64 => chunk.add_words(array.as_primitive::<Int64Type>().iter().map(word)),
            _ => chunk.add_words(array.as_primitive::<TimestampMicrosecondType>().iter().map(word)),
        }
    }
    Ok(())
}
