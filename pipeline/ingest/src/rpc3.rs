//! RPC III: a header of keys, then groups that hold some points of each channel in turn.

use std::collections::HashMap;

use crate::binary::{Columnwise, MAX_CHANNELS, Pull, Window, text};
use crate::element::{Element, Number};
use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{Decoder, Opened, PART_ROWS, Part, Reader, Want, even_parts};
use crate::{Column, Kind};

const FORMAT: &str = "RPC III";
const RECORD: usize = 128;
const KEY: usize = 32;
const BLOCK: u64 = 512;

struct Rpc {
    file: SharedFile,
    data: u64,
    element: Element,
    group: u64,
    rows: u64,
    scales: Vec<f64>,
}

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

pub(crate) fn is_rpc(head: &[u8]) -> bool {
    let key = |record: usize| head.get(record * RECORD..record * RECORD + KEY).map(text);
    key(0).as_deref() == Some("FORMAT") && key(1).as_deref() == Some("NUM_HEADER_BLOCKS")
}

struct Header(HashMap<String, String>);

impl Header {
    fn read(file: &SharedFile, records: u64) -> Result<Self> {
        let bytes = file.bytes(0, records.min(1 << 24) as usize * RECORD).map_err(damaged)?;
        Ok(Self(
            bytes
                .chunks(RECORD)
                .map(|record| (text(&record[..KEY]), text(&record[KEY..])))
                .collect(),
        ))
    }

    fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str).filter(|value| !value.is_empty())
    }

    fn number(&self, key: &str) -> Result<f64> {
        let value = self
            .text(key)
            .and_then(|value| value.parse().ok())
            .filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| damaged(format!("{key} is missing or no number")))
    }

    fn count(&self, key: &str) -> Result<u64> {
        let count = Some(self.number(key)?)
            .filter(|count| (1.0..4e9).contains(count) && count.fract() == 0.0);
        count.map(|count| count as u64).ok_or_else(|| damaged(format!("{key} is impossible")))
    }
}

pub(crate) fn open(file: SharedFile) -> Result<Opened> {
    let header = Header::read(&file, Header::read(&file, 3)?.count("NUM_PARAMS")?)?;
    let refuse = |what: &str| {
        Err(ReadError::Unsupported(format!(
            "it is an RPC III file that holds {what}, and no binary time history"
        )))
    };
    let big_endian = match header.text("FORMAT") {
        Some("BINARY" | "BINARY_IEEE_LITTLE_END") => false,
        Some("BINARY_IEEE_BIG_END") => true,
        other => return refuse(other.unwrap_or("nothing")),
    };
    if let Some(kind) = header.text("FILE_TYPE").filter(|kind| *kind != "TIME_HISTORY") {
        return refuse(kind);
    }
    let element = match header.text("DATA_TYPE").unwrap_or("SHORT_INTEGER") {
        "SHORT_INTEGER" => Element::new(Number::Signed, 2, big_endian),
        "FLOATING_POINT" => Element::new(Number::Float, 4, big_endian),
        _ => None,
    };
    let element = element.ok_or_else(|| damaged("DATA_TYPE is unknown"))?;
    let (channels, group) =
        (header.count("CHANNELS")?.min(MAX_CHANNELS as u64), header.count("PTS_PER_GROUP")?);
    // Whatever lies beyond these rows only fills up the last group.
    let framed = header.count("FRAMES")? * header.count("PTS_PER_FRAME")?;
    let rows = header.count("SAMPLES").unwrap_or(framed).min(framed);
    let data = header.count("NUM_HEADER_BLOCKS")? * BLOCK;
    let last = rows.div_ceil(group) - 1;
    let end = (last.saturating_mul(channels).saturating_add(channels - 1))
        .saturating_mul(group)
        .saturating_add(rows - last * group);
    file.check(data, end.saturating_mul(element.size as u64)).map_err(damaged)?;
    let rate = header.number("DELTA_T").ok().filter(|&step| step > 0.0).map(f64::recip);
    let (mut columns, mut scales) = (Vec::new(), Vec::new());
    for number in 1..=channels {
        let name = header
            .text(&format!("DESC.CHAN_{number}"))
            .map_or(format!("channel_{number}"), str::to_owned);
        let column = Column::new(name, Kind::Number, element)
            .with_unit(header.text(&format!("UNITS.CHAN_{number}")));
        columns.push(Column { rows: Some(rows), rate, ..column });
        // Floats are stored in their unit, whatever scale the header gives.
        scales.push(if element.number == Number::Float {
            1.0
        } else {
            header.number(&format!("SCALE.CHAN_{number}"))?
        });
    }
    Ok(Opened {
        format: FORMAT,
        details: Vec::new(),
        columns,
        reader: Box::new(Rpc { file, data, element, group, rows, scales }),
    })
}

impl Reader for Rpc {
    fn parts(&self, _: &[usize]) -> Result<Vec<Part>> {
        Ok(even_parts(0..self.rows, PART_ROWS).collect())
    }

    fn decoder<'a>(&'a self, rows: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        let column = |want: Want| -> Pull<'a> {
            let (mut window, mut row, size) =
                (Window::new(&self.file, FORMAT, 0), rows.start, self.element.size);
            let (channel, origin) = (want.column, want.origin as f64);
            Box::new(move |len, out| {
                let (first, end) = (out.len(), row + len as u64);
                while row < end {
                    let count = (self.group - row % self.group).min(end - row) as usize;
                    let point = (row / self.group * self.scales.len() as u64 + channel as u64)
                        * self.group
                        + row % self.group;
                    self.element.decode(
                        window.get(self.data + point * size as u64, count * size)?,
                        size,
                        count,
                        0,
                        out,
                    );
                    row += count as u64;
                }
                out[first..]
                    .iter_mut()
                    .for_each(|value| *value = *value * self.scales[channel] - origin);
                Ok(())
            })
        };
        Ok(Box::new(Columnwise { columns: wants.into_iter().map(column).collect(), rows }))
    }

    fn is_columnar(&self) -> bool {
        true
    }
}
