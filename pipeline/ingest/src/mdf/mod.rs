//! ASAM MDF 3 and 4.

mod data;
mod model;
mod records;
mod v3;
mod v4;

use crate::binary::Fields;
use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{Decoder, Opened, PART_ROWS, Part, Reader, Want, even_parts};
use crate::{Column, Kind};
use model::{Channel, Group, Signal, Stored};

const FORMAT: &str = "MDF";
const BUS_FRAMES: &str = "it holds raw bus frames (CAN, LIN or the like) and no signals; decode them with their DBC file first";

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

/// The metadata that may still be read. Blocks can be shared, and false links would multiply them.
struct Budget(u64);

impl Budget {
    fn of(file: &SharedFile) -> Self {
        Self(file.len().saturating_mul(64).min(4 << 30))
    }

    fn spend(&mut self, bytes: u64) -> Result<()> {
        self.0 = self
            .0
            .checked_sub(bytes)
            .ok_or_else(|| damaged("its blocks link to each other without end"))?;
        Ok(())
    }
}

struct Mdf {
    file: SharedFile,
    groups: Vec<Group>,
    /// By column: its group, and its channel there.
    places: Vec<(usize, usize)>,
    is_unfinalised: bool,
}

pub(crate) fn open(file: SharedFile) -> Result<Opened> {
    let id = file.bytes(0, 64).map_err(damaged)?;
    let (version, is_unfinalised) = (crate::binary::text(&id[8..16]), id.starts_with(b"UnFinMF"));
    let (start_us, groups) = match version.as_bytes().first() {
        Some(b'4') => v4::Parser::new(&file, is_unfinalised).read()?,
        Some(b'2' | b'3') if !is_unfinalised => {
            v3::Parser::new(&file, Fields::new(FORMAT, &id[24..], false).u16()? != 0).read()?
        }
        Some(b'3') => {
            return Err(ReadError::Unsupported(
                "it is an unfinalised MDF 3 file; finalise it first".to_owned(),
            ));
        }
        _ => return Err(damaged(format!("its version {version:?} is unknown"))),
    };
    let (mut columns, mut places) = (Vec::new(), Vec::new());
    for (frame, group) in groups.iter().enumerate() {
        let is_short = group
            .rows
            .checked_mul(group.stride().max(1) as u64)
            .is_none_or(|bytes| bytes > group.data.len);
        let time =
            group.channels.iter().position(|channel| channel.is_time).map(|at| columns.len() + at);
        for (at, channel) in group.channels.iter().enumerate() {
            if is_short && channel.signal.is_ok() {
                return Err(damaged(format!(
                    "the data of {:?} end before its {} records do",
                    channel.name, group.rows
                )));
            }
            let epoch_us = (channel.is_time && start_us > 0).then_some(start_us);
            columns.push(Column {
                rows: Some(group.rows),
                frame,
                time,
                epoch_us,
                ..column(channel, group)
            });
            places.push((frame, at));
        }
    }
    let is_frames = |column: &Column| column.kind == Kind::Unsupported(BUS_FRAMES.to_owned());
    if !columns.is_empty() && columns.iter().all(is_frames) {
        return Err(ReadError::Unsupported(BUS_FRAMES.to_owned()));
    }
    let details = vec![("version", version), ("channel groups", groups.len().to_string())];
    Ok(Opened {
        format: FORMAT,
        details,
        columns,
        reader: Box::new(Mdf { file, groups, places, is_unfinalised }),
    })
}

fn column(channel: &Channel, group: &Group) -> Column {
    let name = channel.name.clone();
    let fits = |signal: &Signal| {
        signal.stored.end() <= group.size
            && signal.invalid_bit.is_none_or(|bit| bit / 8 < group.size)
    };
    let (kind, stored_as) = match &channel.signal {
        Err(why) => return Column::unsupported(name, why),
        Ok(signal) if !fits(signal) => {
            return Column::unsupported(name, "it lies outside its record");
        }
        Ok(Signal { stored: Stored::Text { .. } | Stored::Apart { .. }, .. }) => {
            (Kind::Text, "text".to_owned())
        }
        Ok(Signal { meaning, .. }) if meaning.has_names() => {
            (Kind::Cells, "named values".to_owned())
        }
        Ok(Signal { stored: Stored::Element { element, .. }, .. }) => {
            (Kind::Number, element.to_string())
        }
        Ok(Signal { stored: Stored::Bits { bits, .. }, .. }) => {
            (Kind::Number, format!("{bits} bits"))
        }
        Ok(_) => (Kind::Number, "virtual".to_owned()),
    };
    // The standard has time in seconds, whatever a tool calls them.
    let is_known = |unit: &&str| !channel.is_time || unit.parse::<crate::TimeUnit>().is_ok();
    Column::new(name, kind, stored_as)
        .with_unit(channel.unit.as_deref().filter(is_known).or(channel.is_time.then_some("s")))
}

impl Reader for Mdf {
    fn parts(&self, columns: &[usize]) -> Result<Vec<Part>> {
        let group = &self.groups[self.places[columns[0]].0];
        Ok(even_parts(
            0..group.rows,
            if group.is_sorted() { PART_ROWS.max(group.rows >> 16) } else { group.rows },
        )
        .collect())
    }

    fn decoder<'a>(&'a self, rows: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        let group = &self.groups[self.places[wants[0].column].0];
        let signal = |want: Want<'a>| {
            Ok((group.channels[self.places[want.column].1].signal.as_ref().map_err(damaged)?, want))
        };
        Ok(Box::new(records::Records::new(
            &self.file,
            group,
            rows,
            wants.into_iter().map(signal).collect::<Result<_>>()?,
        )))
    }

    fn is_columnar(&self) -> bool {
        false
    }

    fn warnings(&self) -> Vec<String> {
        Vec::from_iter(self.is_unfinalised.then(|| {
            "its logger did not finalise it; the whole records that it left are counted".to_owned()
        }))
    }
}
