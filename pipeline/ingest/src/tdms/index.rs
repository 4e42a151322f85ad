//! The segments of a TDMS file: its objects, and where their values lie.

use std::collections::HashMap;

use super::{FORMAT, damaged};
use crate::binary::{Fields, MAX_CHANNELS, Window};
use crate::element::{Element, Number};
use crate::error::Result;
use crate::file::SharedFile;

const LEAD_IN: u64 = 28;
const HAS_METADATA: u32 = 2;
const NEW_LIST: u32 = 4;
const HAS_DATA: u32 = 8;
const INTERLEAVED: u32 = 0x20;
const BIG_ENDIAN: u32 = 0x40;
const STRING: u32 = 0x20;
const TIME: u32 = 0x44;
/// Layouts that differ are each kept, and this bounds their memory.
const MAX_PLACES: usize = 1 << 24;
/// From 1904 to 1970.
const EPOCH_SECONDS: i64 = 2_082_844_800;

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Property {
    Number(f64),
    Text(String),
    /// In nanoseconds since 1970.
    Time(i64),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Type {
    Number(Element),
    Time,
    Text,
    /// Of this size.
    Other(usize),
}

impl Type {
    fn of(code: u32) -> Result<Self> {
        let number = |number, size| Element::new(number, size, false).map(Self::Number);
        let known = match code {
            1..=4 => number(Number::Signed, 1 << (code - 1)),
            5..=8 => number(Number::Unsigned, 1 << (code - 5)),
            9 | 0x19 => number(Number::Float, 4),
            10 | 0x1a => number(Number::Float, 8),
            0x21 => number(Number::Unsigned, 1),
            STRING => Some(Self::Text),
            TIME => Some(Self::Time),
            0 => Some(Self::Other(0)),
            0x08_000c => Some(Self::Other(8)),
            11 | 0x1b | 0x10_000d => Some(Self::Other(16)),
            _ => None,
        };
        known.ok_or_else(|| damaged(format!("the data type {code:#x} is unknown")))
    }

    pub fn size(self) -> usize {
        match self {
            Self::Number(element) => element.size,
            Self::Time => 16,
            Self::Text => 4,
            Self::Other(size) => size,
        }
    }
}

/// Where one object's values lie in each chunk of a segment.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Place {
    pub object: usize,
    /// The id of a DAQmx scaler.
    pub scaler: Option<u32>,
    pub kind: Type,
    pub offset: u64,
    pub stride: u64,
    pub count: u64,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Layout {
    /// In the order of their objects.
    pub places: Vec<Place>,
    pub chunk: u64,
    pub big_endian: bool,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Segment {
    pub data: u64,
    pub bytes: u64,
    pub layout: usize,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Object {
    pub path: String,
    pub properties: HashMap<String, Property>,
    values: Option<Values>,
}

/// An object's share of a chunk, as its latest index gave it.
#[derive(Debug, Clone)]
struct Values {
    kind: Type,
    count: u64,
    bytes: u64,
    /// For DAQmx: each scaler's id, type, buffer and offset, and the widths of the buffers.
    scalers: Vec<(u32, Type, usize, u64)>,
    widths: Vec<u64>,
}

#[derive(Debug, Default)]
pub(super) struct Index {
    pub objects: Vec<Object>,
    pub layouts: Vec<Layout>,
    pub segments: Vec<Segment>,
    pub is_unfinished: bool,
    by_path: HashMap<Vec<u8>, usize>,
    /// The objects of the current segment, each with whether it has values there.
    listed: Vec<(usize, bool)>,
}

pub(super) fn nanoseconds(fields: &mut Fields) -> Result<i64> {
    let (first, second) = (fields.u64()?, fields.u64()?);
    let (seconds, fraction) = if fields.big_endian { (first, second) } else { (second, first) };
    let fraction = ((u128::from(fraction) * 1_000_000_000 + (1 << 63)) >> 64) as i64;
    Ok((seconds as i64)
        .saturating_sub(EPOCH_SECONDS)
        .saturating_mul(1_000_000_000)
        .saturating_add(fraction))
}

impl Place {
    /// The values that lie wholly within a segment.
    pub fn rows(&self, layout: &Layout, segment: &Segment) -> u64 {
        let (whole, rest) = (segment.bytes / layout.chunk, segment.bytes % layout.chunk);
        let fitting = rest
            .checked_sub(self.offset.saturating_add(self.kind.size() as u64))
            .map_or(0, |room| room / self.stride.max(1) + 1);
        whole.saturating_mul(self.count).saturating_add(if self.kind == Type::Text {
            0
        } else {
            fitting.min(self.count)
        })
    }
}

impl Index {
    pub fn read(file: &SharedFile) -> Result<Self> {
        let (mut index, mut window, mut at) = (Self::default(), Window::new(file, FORMAT, 4096), 0);
        let (mut known, mut current, mut places) = (HashMap::new(), None, 0);
        while at < file.len() {
            let lead_in = window.get(at, LEAD_IN as usize)?;
            let contents = Fields::new(FORMAT, &lead_in[4..], false).u32()?;
            let mut lengths = Fields::new(FORMAT, &lead_in[12..], contents & BIG_ENDIAN != 0);
            let (len, metadata, start, big_endian) =
                (lengths.u64()?, lengths.u64()?, at + LEAD_IN, lengths.big_endian);
            // A writer that is interrupted never fills in the length.
            index.is_unfinished = len == u64::MAX;
            let len = if index.is_unfinished { file.len() - start } else { len };
            if !lead_in.starts_with(b"TDSm") || metadata > len || file.check(start, len).is_err() {
                return Err(damaged(format!("there is no whole segment at byte {at}")));
            }
            if contents & HAS_METADATA != 0 {
                index.metadata(
                    Fields::new(FORMAT, window.get(start, metadata as usize)?, big_endian),
                    contents & NEW_LIST != 0,
                )?;
                current = None;
            }
            at = start + len;
            if contents & HAS_DATA == 0 || len == metadata {
                continue;
            }
            let manner = contents & (INTERLEAVED | BIG_ENDIAN);
            if current.is_none_or(|(known, _)| known != manner) {
                let layout = index.layout(manner & INTERLEAVED != 0, big_endian);
                let number = *known.entry(layout.clone()).or_insert_with(|| {
                    places += layout.places.len();
                    index.layouts.push(layout);
                    index.layouts.len() - 1
                });
                current = Some((manner, number));
            }
            let (layout, bytes) = (current.map_or(0, |(_, number)| number), len - metadata);
            // Interleaved rows are whole records, of which a segment may hold any number.
            let is_whole = bytes
                .checked_rem(index.layouts[layout].chunk)
                .is_some_and(|rest| rest == 0 || index.is_unfinished || manner & INTERLEAVED != 0);
            if !is_whole || places > MAX_PLACES {
                return Err(damaged(format!(
                    "the data of the segment before byte {at} do not fit its channels"
                )));
            }
            index.segments.push(Segment { data: start + metadata, bytes, layout });
        }
        Ok(index)
    }

    fn metadata(&mut self, mut fields: Fields, is_new_list: bool) -> Result<()> {
        if is_new_list {
            self.listed.clear();
        }
        let mut positions: HashMap<usize, usize> =
            self.listed.iter().enumerate().map(|(at, &(object, _))| (object, at)).collect();
        for _ in 0..fields.u32()? {
            let path = fields.u32().and_then(|len| fields.take(len as usize))?;
            let object = self.by_path.get(path).copied().unwrap_or(self.objects.len());
            if object == self.objects.len() {
                self.by_path.insert(path.to_vec(), object);
                self.objects
                    .push(Object { path: crate::text::decode_name(path), ..Object::default() });
            }
            let own = &mut self.objects[object];
            let head = fields.u32()?;
            match head {
                u32::MAX => {}
                0 if own.values.is_some() && object < MAX_CHANNELS => {}
                0 => {
                    return Err(damaged(format!(
                        "{} repeats an index that it never had",
                        own.path
                    )));
                }
                _ => own.values = Some(values(&mut fields, head)?),
            }
            let at = *positions.entry(object).or_insert(self.listed.len());
            self.listed.resize(self.listed.len().max(at + 1), (object, false));
            self.listed[at].1 = head != u32::MAX;
            for _ in 0..fields.u32()? {
                let name = fields.u32().and_then(|len| fields.text(len as usize))?;
                own.properties.extend(property(&mut fields)?.map(|value| (name, value)));
            }
        }
        Ok(())
    }

    fn layout(&self, is_interleaved: bool, big_endian: bool) -> Layout {
        let listed = self.listed.iter().filter(|listed| listed.1);
        let all: Vec<(usize, &Values)> = listed
            .filter_map(|&(object, _)| Some((object, self.objects[object].values.as_ref()?)))
            .collect();
        // DAQmx channels share buffers, each as long as its longest channel.
        let mut buffers: Vec<u64> = Vec::new();
        for (_, values) in &all {
            buffers.resize(buffers.len().max(values.widths.len()), 0);
            values.scalers.iter().for_each(|&(_, _, buffer, _)| {
                buffers[buffer] =
                    buffers[buffer].max(values.widths[buffer].saturating_mul(values.count))
            });
        }
        let total = |sizes: &mut dyn Iterator<Item = u64>| sizes.fold(0, u64::saturating_add);
        let is_interleaved =
            is_interleaved && all.iter().all(|(_, values)| values.kind != Type::Text);
        let record = total(&mut all.iter().map(|(_, values)| values.kind.size() as u64));
        let (mut places, mut offset) = (Vec::new(), 0u64);
        for &(object, &Values { kind, count, bytes, ref scalers, ref widths }) in &all {
            for &(id, kind, buffer, within) in scalers {
                let offset = total(&mut buffers[..buffer].iter().copied().chain([within]));
                places.push(Place {
                    object,
                    scaler: Some(id),
                    kind,
                    offset,
                    stride: widths[buffer],
                    count,
                });
            }
            if scalers.is_empty() && count > 0 {
                let size = kind.size() as u64;
                places.push(Place {
                    object,
                    scaler: None,
                    kind,
                    offset,
                    stride: if is_interleaved { record } else { size },
                    count,
                });
                offset = offset.saturating_add(if is_interleaved { size } else { bytes });
            }
        }
        places.sort_by_key(|place| place.object);
        let plain = all
            .iter()
            .filter(|(_, values)| values.scalers.is_empty())
            .map(|(_, values)| values.bytes);
        Layout { places, chunk: total(&mut plain.chain(buffers)), big_endian }
    }
}

fn values(fields: &mut Fields, head: u32) -> Result<Values> {
    let (code, _dimension, count) = (fields.u32()?, fields.u32()?, fields.u64()?);
    let is_digital = matches!(head, 0x126a | 0x1369);
    if head != 0x1269 && !is_digital {
        let kind = Type::of(code)?;
        let least = count.saturating_mul(kind.size() as u64);
        let bytes = if kind == Type::Text { fields.u64()?.max(least) } else { least };
        return Ok(Values { kind, count, bytes, scalers: Vec::new(), widths: Vec::new() });
    }
    let mut scalers = Vec::new();
    for _ in 0..fields.u32()? {
        let (code, buffer, offset) =
            (fields.u32()?, fields.u32()? as usize, u64::from(fields.u32()?));
        fields.take(if is_digital { 1 } else { 4 })?;
        let kind = match code {
            _ if is_digital => Type::Other(0),
            0..=7 => Type::of([5, 1][code as usize % 2] + code / 2)?,
            8 | 9 => Type::of(code + 1)?,
            _ => Type::Other(0),
        };
        scalers.push((fields.u32()?, kind, buffer, if is_digital { 0 } else { offset }));
    }
    let widths =
        (0..fields.u32()?).map(|_| fields.u32().map(u64::from)).collect::<Result<Vec<_>>>()?;
    let fits = |&(_, kind, buffer, offset): &(u32, Type, usize, u64)| {
        widths.get(buffer).is_some_and(|&width| offset + kind.size().max(1) as u64 <= width)
    };
    match scalers.iter().all(fits) && (1..=64).contains(&scalers.len()) && widths.len() <= 1024 {
        true => Ok(Values { kind: Type::Other(0), count, bytes: 0, scalers, widths }),
        false => Err(damaged("a DAQmx scaler lies outside its buffer")),
    }
}

fn property(fields: &mut Fields) -> Result<Option<Property>> {
    Ok(match Type::of(fields.u32()?)? {
        Type::Text => Some(Property::Text(fields.u32().and_then(|len| fields.text(len as usize))?)),
        Type::Time => Some(Property::Time(nanoseconds(fields)?)),
        Type::Other(size) => fields.take(size).map(|_| None)?,
        Type::Number(element) => Some(Property::Number(
            element.in_order(fields.big_endian).value(fields.take(element.size)?),
        )),
    })
}
