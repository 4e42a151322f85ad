//! NI TDMS.

mod index;
mod scaling;

use std::collections::HashMap;

use crate::binary::{Columnwise, Fields, Pull, SLAB, Window};
use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::labels::Recent;
use crate::reader::{Decoder, Opened, PART_ROWS, Part, Reader, Want, even_parts};
use crate::{Column, Kind};
use index::{Index, Layout, Object, Place, Property, Type};
use scaling::Scaling;

const FORMAT: &str = "TDMS";
/// Each part counts through the segments before it, so their number is bounded.
const MAX_PARTS: u64 = 256;

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

#[derive(Debug, Default)]
struct Channel {
    object: usize,
    scaling: Scaling,
    rows: u64,
}

struct Tdms {
    file: SharedFile,
    index: Index,
    channels: Vec<Channel>,
}

impl Channel {
    fn place<'l>(&self, layout: &'l Layout) -> Option<&'l Place> {
        let own = layout.places
            [layout.places.partition_point(|place| place.object < self.object)..]
            .iter();
        let mut own = own.take_while(|place| place.object == self.object);
        own.find(|place| {
            place.scaler.zip(self.scaling.scaler).is_none_or(|(own, wanted)| own == wanted)
        })
    }
}

/// The group and channel of a path such as `/'group'/'it''s'`.
fn names(path: &str) -> Option<(String, String)> {
    let inner = path.strip_prefix("/'")?.strip_suffix('\'')?;
    let is_border = |&(at, _): &(usize, &str)| inner[..at].matches('\'').count() % 2 == 0;
    let (at, border) = inner.match_indices("'/'").find(is_border)?;
    Some((inner[..at].replace("''", "'"), inner[at + border.len()..].replace("''", "'")))
}

pub(crate) fn open(file: SharedFile) -> Result<Opened> {
    let index = Index::read(&file)?;
    let mut rows = HashMap::<(usize, Option<u32>), u64>::new();
    let mut kinds = HashMap::<usize, Vec<Type>>::new();
    // Most segments are like the one before them.
    for alike in index.segments.chunk_by(|a, b| (a.layout, a.bytes) == (b.layout, b.bytes)) {
        let layout = &index.layouts[alike[0].layout];
        for place in &layout.places {
            let total = rows.entry((place.object, place.scaler)).or_default();
            *total = total
                .saturating_add(place.rows(layout, &alike[0]).saturating_mul(alike.len() as u64));
        }
    }
    index
        .layouts
        .iter()
        .flat_map(|layout| &layout.places)
        .for_each(|place| kinds.entry(place.object).or_default().push(place.kind));
    let by_path: HashMap<&str, &Object> =
        index.objects.iter().map(|object| (object.path.as_str(), object)).collect();
    let (mut columns, mut channels, mut scopes) = (Vec::new(), Vec::new(), Vec::new());
    for (number, object) in index.objects.iter().enumerate() {
        let Some((group, name)) = names(&object.path) else { continue };
        let parents = [format!("/'{}'", group.replace('\'', "''")), "/".to_owned()];
        let owners = [object]
            .into_iter()
            .chain(parents.iter().filter_map(|path| by_path.get(path.as_str()).copied()));
        let (name, kinds) =
            (format!("{group}/{name}"), kinds.get(&number).map_or(&[][..], Vec::as_slice));
        let (column, channel) = match (
            scaling::of(&Vec::from_iter(owners.map(|owner| &owner.properties))),
            kinds.first(),
        ) {
            (_, None) => (Column::unsupported(name, "it has no values"), Channel::default()),
            (Err(why), _) => (Column::unsupported(name, why), Channel::default()),
            (Ok(scaling), Some(&kind)) => {
                let mut channel = Channel { object: number, scaling, rows: 0 };
                let mut scalers: Vec<_> = index
                    .layouts
                    .iter()
                    .filter_map(|layout| Some(channel.place(layout)?.scaler))
                    .collect();
                scalers.sort_unstable();
                scalers.dedup();
                channel.rows = scalers
                    .iter()
                    .map(|&scaler| rows[&(number, scaler)])
                    .fold(0, u64::saturating_add);
                let is_mixed = kinds
                    .iter()
                    .any(|other| std::mem::discriminant(other) != std::mem::discriminant(&kind));
                (
                    column(
                        name,
                        object,
                        if is_mixed { Type::Other(0) } else { kind },
                        channel.rows,
                    ),
                    channel,
                )
            }
        };
        columns.push(column);
        channels.push(channel);
        scopes.push(group.replace('/', " "));
    }
    crate::time::assign_in_tree(&mut columns, &scopes);
    let details = vec![("segments", index.segments.len().to_string())];
    Ok(Opened {
        format: FORMAT,
        details,
        columns,
        reader: Box::new(Tdms { file, index, channels }),
    })
}

fn column(name: String, object: &Object, kind: Type, rows: u64) -> Column {
    let number = |name: &str| {
        if let Some(Property::Number(number)) = object.properties.get(name) {
            Some(*number)
        } else {
            None
        }
    };
    let text = |name: &str| {
        if let Some(Property::Text(text)) = object.properties.get(name) {
            Some(text.as_str())
        } else {
            None
        }
    };
    let column = match kind {
        Type::Number(element) => Column::new(name, Kind::Number, element)
            .with_unit(text("unit_string").or(text("NI_UnitDescription"))),
        Type::Text => Column::new(name, Kind::Text, "text"),
        Type::Time => {
            let column = Column::new(name, Kind::Instant, "date-time").with_unit(Some("ns"));
            return Column { rows: Some(rows), epoch_us: Some(0), ..column };
        }
        Type::Other(_) => {
            return Column::unsupported(
                name,
                "it holds complex or extended numbers, or digital lines",
            );
        }
    };
    let unit = text("wf_xunit_string")
        .filter(|unit| !unit.is_empty())
        .unwrap_or("s")
        .parse::<crate::TimeUnit>()
        .ok();
    let seconds = |name: &str| Some(unit?.seconds(number(name)?));
    // LabVIEW writes its own epoch, 1904, where a waveform has no start.
    let start = object.properties.get("wf_start_time").and_then(|start| {
        if let Property::Time(start @ 0..) = start { Some(start / 1000) } else { None }
    });
    let rate =
        seconds("wf_increment").map(f64::recip).filter(|rate| rate.is_normal() && *rate > 0.0);
    Column {
        rows: Some(rows),
        rate,
        delay_s: seconds("wf_start_offset").unwrap_or(0.0),
        epoch_us: start,
        ..column
    }
}

impl Reader for Tdms {
    fn parts(&self, columns: &[usize]) -> Result<Vec<Part>> {
        let rows = self.channels[columns[0]].rows;
        Ok(even_parts(0..rows, PART_ROWS.max(rows / MAX_PARTS)).collect())
    }

    fn decoder<'a>(&'a self, rows: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        Ok(Box::new(Columnwise {
            columns: wants.into_iter().map(|want| self.pull(want, rows.start)).collect(),
            rows,
        }))
    }

    fn is_columnar(&self) -> bool {
        true
    }

    fn warnings(&self) -> Vec<String> {
        Vec::from_iter(self.index.is_unfinished.then(|| {
            "its writer was interrupted; the whole values that it left are counted".to_owned()
        }))
    }
}

impl Tdms {
    fn pull<'a>(&'a self, want: Want<'a>, mut row: u64) -> Pull<'a> {
        let (channel, mut segments) = (&self.channels[want.column], &self.index.segments[..]);
        let (mut window, mut texts, mut recent) = (
            Window::new(&self.file, FORMAT, 16 << 10),
            Window::new(&self.file, FORMAT, 4096),
            Recent::default(),
        );
        let conversions = &channel.scaling.conversions;
        let origin = if conversions.is_empty() { want.origin } else { 0 };
        Box::new(move |len, out| {
            let first = out.len();
            while out.len() < first + len {
                let segment = segments.first().ok_or_else(|| damaged("a channel ends early"))?;
                let layout = &self.index.layouts[segment.layout];
                let (place, rows) = channel
                    .place(layout)
                    .map_or((None, 0), |place| (Some(place), place.rows(layout, segment)));
                let Some(place) = place.filter(|_| row < rows) else {
                    (row, segments) = (row - rows, &segments[1..]);
                    continue;
                };
                let (chunk, within, stride) = (
                    segment.data + row / place.count * layout.chunk,
                    row % place.count,
                    place.stride as usize,
                );
                let count = (place.count - within)
                    .min(rows - row)
                    .min((first + len - out.len()).min(SLAB / stride.max(1) + 1) as u64)
                    as usize;
                let start = chunk
                    .saturating_add(place.offset)
                    .saturating_add(within.saturating_mul(place.stride));
                match (place.kind, want.labels) {
                    (Type::Number(element), _) => {
                        let bytes = window.get(start, (count - 1) * stride + element.size)?;
                        element
                            .in_order(layout.big_endian)
                            .decode(bytes, stride, count, origin, out);
                    }
                    (Type::Time, _) => {
                        for bytes in window.get(start, (count - 1) * stride + 16)?.chunks(stride) {
                            out.push(
                                index::nanoseconds(&mut Fields::new(
                                    FORMAT,
                                    bytes,
                                    layout.big_endian,
                                ))?
                                .saturating_sub(origin) as f64,
                            );
                        }
                    }
                    // A chunk of strings starts with the offset at which each ends.
                    (Type::Text, Some(labels)) => {
                        let mut ends = Fields::new(
                            FORMAT,
                            window.get(
                                start - 4 * within.min(1),
                                4 * (count + usize::from(within > 0)),
                            )?,
                            layout.big_endian,
                        );
                        let mut before = if within > 0 { ends.u32()? } else { 0 };
                        for _ in 0..count {
                            let (from, end) = (
                                chunk + place.offset + 4 * place.count + u64::from(before),
                                ends.u32()?,
                            );
                            let bytes = texts.get(
                                from,
                                end.wrapping_sub(std::mem::replace(&mut before, end)) as usize,
                            )?;
                            out.push(
                                recent.code(bytes, || labels.code(&crate::binary::text(bytes)))?,
                            );
                        }
                    }
                    _ => return Err(damaged("a channel changes its type")),
                }
                row += count as u64;
            }
            if want.labels.is_none() && !conversions.is_empty() {
                conversions.iter().for_each(|conversion| conversion.apply(&mut out[first..]));
                out[first..].iter_mut().for_each(|value| *value -= want.origin as f64);
            }
            Ok(())
        })
    }
}
