//! An Arrow schema as a flat list of columns.

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch};
use arrow_buffer::NullBuffer;
use arrow_schema::{DataType, Field, Fields, TimeUnit};

use crate::{Column, Kind};

/// Where a column stands in the schema.
#[derive(Debug, Clone)]
pub(super) struct Place {
    /// The index of its field, and of each field within a struct.
    pub path: Vec<usize>,
    /// Its index among the primitive columns, as Parquet numbers them.
    pub leaf: usize,
}

pub(super) fn flatten(fields: &Fields, rows: Option<u64>) -> (Vec<Column>, Vec<Place>) {
    let mut found = Vec::new();
    visit(fields, "", &[], &mut 0, &mut found);
    let (mut columns, places): (Vec<Column>, _) = found.into_iter().unzip();
    columns.iter_mut().for_each(|column| column.rows = rows);
    crate::time::assign_in_table(&mut columns);
    (columns, places)
}

fn visit(
    fields: &Fields,
    prefix: &str,
    parents: &[usize],
    leaf: &mut usize,
    found: &mut Vec<(Column, Place)>,
) {
    for (at, field) in fields.iter().enumerate() {
        let (name, path) = (format!("{prefix}{}", field.name()), [parents, &[at]].concat());
        if let DataType::Struct(children) = field.data_type() {
            visit(children, &format!("{name}."), &path, leaf, found);
        } else {
            found.push((column(name, field), Place { path, leaf: *leaf }));
            *leaf += leaves(field.data_type());
        }
    }
}

fn leaves(data_type: &DataType) -> usize {
    match data_type {
        DataType::Struct(fields) => fields.iter().map(|field| leaves(field.data_type())).sum(),
        DataType::List(item)
        | DataType::LargeList(item)
        | DataType::ListView(item)
        | DataType::LargeListView(item)
        | DataType::FixedSizeList(item, _)
        | DataType::Map(item, _) => leaves(item.data_type()),
        _ => 1,
    }
}

fn column(name: String, field: &Field) -> Column {
    let data_type = match field.data_type() {
        DataType::Dictionary(_, values) => values,
        other => other,
    };
    let (kind, tick) = match data_type {
        DataType::Timestamp(unit, _) => (Kind::Instant, Some(unit)),
        DataType::Duration(unit) | DataType::Time32(unit) | DataType::Time64(unit) => {
            (Kind::Number, Some(unit))
        }
        DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View => (Kind::Text, None),
        DataType::Boolean | DataType::Null => (Kind::Number, None),
        number if number.is_numeric() => (Kind::Number, None),
        other => (Kind::Unsupported(format!("its type is {other}")), None),
    };
    let tick = tick.map(|unit| match unit {
        TimeUnit::Second => "s",
        TimeUnit::Millisecond => "ms",
        TimeUnit::Microsecond => "us",
        TimeUnit::Nanosecond => "ns",
    });
    let stated = ["unit", "units"].into_iter().find_map(|key| field.metadata().get(key));
    let epoch_us = (kind == Kind::Instant).then_some(0);
    Column { epoch_us, ..Column::new(name, kind, data_type) }
        .with_unit(tick.or(stated.map(String::as_str)))
}

/// The array at `path` in a batch that holds only the columns at `chosen`, with the nulls of its
/// parents. Parquet prunes the unchosen fields of a struct too, and Arrow IPC does not.
pub(super) fn array_at(
    batch: &RecordBatch,
    path: &[usize],
    chosen: &[&[usize]],
    pruned: bool,
) -> (ArrayRef, Option<NullBuffer>) {
    let index = |depth: usize| {
        let siblings = chosen.iter().filter(|other| other.starts_with(&path[..depth]));
        let mut before: Vec<usize> = siblings.map(|other| other[depth]).collect();
        before.retain(|&at| at < path[depth]);
        before.sort_unstable();
        before.dedup();
        if depth == 0 || pruned { before.len() } else { path[depth] }
    };
    let mut array = batch.column(index(0)).clone();
    let mut parent_nulls = None;
    for depth in 1..path.len() {
        parent_nulls = NullBuffer::union(parent_nulls.as_ref(), array.nulls());
        array = array.as_struct().column(index(depth)).clone();
    }
    (array, parent_nulls)
}
