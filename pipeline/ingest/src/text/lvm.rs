//! LabVIEW measurement files: a table, with the units and the rate in keyed lines above it.

use super::layout::Layout;
use super::number::{self, Mark};
use super::source::Head;
use super::{dates, encoding, lines, split};
use crate::Column;

const TIME_NAME: &str = "X_Value";

/// The line of the column names, if this is a LabVIEW file.
pub(super) fn header_line(head: &Head) -> Option<usize> {
    let mut lines = lines::first(head);
    lines.next().filter(|line| line.bytes.starts_with(b"LabVIEW Measurement"))?;
    lines.find(|line| line.bytes.starts_with(TIME_NAME.as_bytes())).map(|line| line.number)
}

/// Whether a line belongs to the header that each further segment repeats. Those start with a key.
pub(super) fn is_header(first_cell: &[u8]) -> bool {
    matches!(first_cell, [b'*' | b'A'..=b'Z', ..])
        && !number::is_missing(first_cell)
        && !number::is_number(first_cell)
}

pub(super) fn describe(header: &[u8], layout: &Layout, columns: &mut [Column]) {
    let rows: Vec<Vec<&[u8]>> =
        lines::from(header, 0).map(|line| split::cells(line.bytes, layout.separator)).collect();
    let value = |key: &str, at: usize| {
        let row = rows.iter().rfind(|row| row[0] == key.as_bytes())?;
        row.get(at).map(|cell| encoding::decode(cell, layout.encoding))
    };
    let byte = if value("Decimal_Separator", 1).as_deref() == Some(",") { b',' } else { b'.' };
    let has_times = value("X_Columns", 1).as_deref() != Some("No");
    let mut time = None;
    for (at, column) in columns.iter_mut().enumerate() {
        if column.name == TIME_NAME {
            time = Some(at).filter(|_| has_times);
            column.unit = Some("s".to_owned());
        } else {
            *column = column.clone().with_unit(value("Y_Unit_Label", at).as_deref());
        }
        let own = at.max(1);
        let is_time =
            value("X_Dimension", own).is_none_or(|dimension| matches!(&*dimension, "Time" | ""));
        let step = value("Delta_X", own)
            .and_then(|step| number::parse(step.as_bytes(), Mark::sure(byte)).ok());
        column.time = time.filter(|_| is_time).or(column.time);
        column.rate = step.filter(|&step| is_time && step > 0.0).map(f64::recip);
        if column.time.is_none() {
            let start = value("Date", own).zip(value("Time", own));
            column.epoch_us =
                start.and_then(|(date, time)| dates::epoch_microseconds(&format!("{date} {time}")));
        }
    }
}
