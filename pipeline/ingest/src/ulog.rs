//! PX4 ULog: messages that define formats, subscribe to topics, and then carry their records.

use std::collections::HashMap;

use crate::binary::{Fields, MAX_CHANNELS, SLAB, Window, text};
use crate::element::{Element, Number};
use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{BATCH_ROWS, Decoder, Opened, Part, Reader, Want};
use crate::{Column, Kind};

const FORMAT: &str = "ULog";
const HEADER: u64 = 16;
const MAX_DEPTH: usize = 16;
/// A message's length is 16 bits.
const MAX_RECORD: usize = 1 << 16;

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

/// A topic's name and instance.
type Topic = (String, u8);

struct Messages<'f> {
    window: Window<'f>,
    at: u64,
    /// Where appended sections begin, and the file ends, the nearest last.
    ends: Vec<u64>,
    subscriptions: HashMap<u16, usize>,
    /// In the order of their first subscription.
    topics: Vec<Topic>,
    was_cut: bool,
}

impl<'f> Messages<'f> {
    fn new(file: &'f SharedFile) -> Result<Self> {
        let mut window = Window::new(file, FORMAT, SLAB);
        let mut ends = vec![file.len()];
        if window.get(HEADER, 3)?[2] == b'B' {
            let mut flags = Fields::new(FORMAT, window.get(HEADER + 11, 32)?, false);
            if flags.u64()? > 1 {
                return Err(ReadError::Unsupported(
                    "it is a ULog file with features of a later version".to_owned(),
                ));
            }
            ends.extend(
                [flags.u64()?, flags.u64()?, flags.u64()?]
                    .into_iter()
                    .filter(|end| (HEADER..file.len()).contains(end)),
            );
            ends.sort_unstable_by(|a, b| b.cmp(a));
        }
        Ok(Self {
            window,
            at: HEADER,
            ends,
            subscriptions: HashMap::new(),
            topics: Vec::new(),
            was_cut: false,
        })
    }

    /// The next format, or the next record with its topic.
    fn next(&mut self) -> Result<Option<(Option<usize>, &[u8])>> {
        while let Some(&end) = self.ends.last() {
            let head = if self.at + 3 <= end { self.window.get(self.at, 3)? } else { &[0xff; 3] };
            let (start, len, kind) =
                (self.at + 3, usize::from(u16::from_le_bytes([head[0], head[1]])), head[2]);
            if start + len as u64 > end {
                // A logger that stops, or appends after a crash, leaves its last message unfinished.
                self.was_cut |= self.at < end;
                self.at = self.ends.pop().unwrap_or(end);
                continue;
            }
            self.at = start + len as u64;
            let mut body = Fields::new(FORMAT, self.window.get(start, len)?, false);
            match kind {
                b'F' => return Ok(Some((None, self.window.get(start, len)?))),
                b'A' => {
                    let (instance, id) = (body.u8()?, body.u16()?);
                    let topic = (text(body.rest), instance);
                    let known = self.topics.iter().position(|known| *known == topic);
                    self.subscriptions.insert(id, known.unwrap_or(self.topics.len()));
                    self.topics.extend(known.is_none().then_some(topic));
                }
                b'D' => {
                    let topic = self.subscriptions.get(&body.u16()?).copied();
                    let topic = topic.ok_or_else(|| {
                        damaged(format!("the record at byte {start} belongs to no topic"))
                    })?;
                    return Ok(Some((Some(topic), self.window.get(start + 2, len - 2)?)));
                }
                _ if kind.is_ascii_uppercase() => {}
                // Zeros are what a card leaves of the space that was set aside.
                0 if len == 0 => self.was_cut = true,
                _ => return Err(damaged(format!("there is no message at byte {}", start - 3))),
            }
        }
        Ok(None)
    }
}

/// A number in a record: its name, offset and type.
type Leaf = (String, usize, Element);

fn element(name: &str) -> Option<Element> {
    let (number, bits) = match name {
        "float" => (Number::Float, "32"),
        "double" => (Number::Float, "64"),
        "bool" | "char" => (Number::Unsigned, "8"),
        _ if let Some(bits) = name.strip_prefix("uint") => {
            (Number::Unsigned, bits.strip_suffix("_t")?)
        }
        _ => (Number::Signed, name.strip_prefix("int")?.strip_suffix("_t")?),
    };
    Element::new(number, bits.parse::<usize>().ok()? / 8, false)
}

/// Adds the numbers of a format that starts at `offset`, and returns where it ends.
fn flatten(
    formats: &HashMap<String, String>,
    format: &str,
    prefix: &str,
    mut offset: usize,
    depth: usize,
    leaves: &mut Vec<Leaf>,
) -> Option<usize> {
    let start = offset;
    for field in formats.get(format).filter(|_| depth < MAX_DEPTH)?.split_terminator(';') {
        let (kind, name) = field.split_once(' ')?;
        let (kind, count) = kind.split_once('[').map_or(Some((kind, None)), |(kind, count)| {
            Some((kind, Some(count.strip_suffix(']')?.parse::<u16>().ok()?)))
        })?;
        for index in 0..count.unwrap_or(1) {
            let path = format!(
                "{prefix}.{name}{}",
                count.map(|_| format!("[{index}]")).unwrap_or_default()
            );
            offset = match element(kind) {
                Some(element) => {
                    leaves.extend(
                        (kind != "char" && !name.starts_with("_padding"))
                            .then_some((path, offset, element)),
                    );
                    offset + element.size
                }
                None => flatten(formats, kind, &path, offset, depth + 1, leaves)?,
            };
            (offset < MAX_RECORD).then_some(())?;
        }
    }
    // An empty format could be repeated without end.
    (offset > start).then_some(offset)
}

struct Ulog {
    file: SharedFile,
    /// By column: its topic, offset and type.
    places: Vec<(usize, usize, Option<Element>)>,
    was_cut: bool,
}

pub(crate) fn open(file: SharedFile) -> Result<Opened> {
    let (mut messages, mut formats, mut rows) =
        (Messages::new(&file)?, HashMap::new(), Vec::<u64>::new());
    while let Some((topic, body)) = messages.next()? {
        match topic {
            None => formats.extend(
                text(body)
                    .split_once(':')
                    .map(|(name, fields)| (name.to_owned(), fields.to_owned())),
            ),
            Some(topic) => {
                rows.resize(rows.len().max(topic + 1), 0);
                rows[topic] += 1;
            }
        }
    }
    let (mut columns, mut places) = (Vec::new(), Vec::new());
    for (frame, ((name, instance), &rows)) in
        messages.topics.iter().zip(&rows).enumerate().filter(|(_, (_, rows))| **rows > 0)
    {
        let (prefix, mut leaves) =
            (if *instance == 0 { name.clone() } else { format!("{name}:{instance}") }, Vec::new());
        if flatten(&formats, name, &prefix, 0, 0, &mut leaves).is_none()
            || columns.len() > MAX_CHANNELS
        {
            columns.push(Column::unsupported(prefix, "its format is missing or damaged"));
            places.push((frame, 0, None));
            continue;
        }
        let time = leaves
            .iter()
            .position(|leaf| leaf.0 == format!("{prefix}.timestamp"))
            .map(|at| columns.len() + at);
        for (name, offset, element) in leaves {
            let unit = (Some(columns.len()) == time).then_some("us");
            columns.push(Column {
                rows: Some(rows),
                frame,
                time,
                ..Column::new(name, Kind::Number, element).with_unit(unit)
            });
            places.push((frame, offset, Some(element)));
        }
    }
    let (details, was_cut) =
        (vec![("topics", messages.topics.len().to_string())], messages.was_cut);
    Ok(Opened {
        format: FORMAT,
        details,
        columns,
        reader: Box::new(Ulog { file, places, was_cut }),
    })
}

impl Reader for Ulog {
    /// Only the message before it says where one begins, so the file is one part.
    fn parts(&self, _: &[usize]) -> Result<Vec<Part>> {
        Ok(Vec::from([0..self.file.len(); 1]))
    }

    fn decoder<'a>(&'a self, _: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        Ok(Box::new(UlogDecoder {
            messages: Messages::new(&self.file)?,
            places: &self.places,
            wants,
        }))
    }

    fn is_columnar(&self) -> bool {
        false
    }

    fn warnings(&self) -> Vec<String> {
        Vec::from_iter(
            self.was_cut
                .then(|| "the logger stopped within a message, which was left out".to_owned()),
        )
    }
}

struct UlogDecoder<'a> {
    messages: Messages<'a>,
    places: &'a [(usize, usize, Option<Element>)],
    wants: Vec<Want<'a>>,
}

impl Decoder for UlogDecoder<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        let (wanted, mut rows) = (Some(self.places[self.wants[0].column].0), 0);
        while rows < BATCH_ROWS
            && let Some((topic, record)) = self.messages.next()?
        {
            if topic != wanted {
                continue;
            }
            for (want, out) in self.wants.iter().zip(&mut *out) {
                let (_, offset, element) = self.places[want.column];
                let element = element.filter(|element| offset + element.size <= record.len());
                let element =
                    element.ok_or_else(|| damaged("a record is shorter than its format"))?;
                element.decode(&record[offset..], element.size, 1, want.origin, out);
            }
            rows += 1;
        }
        Ok(rows > 0)
    }
}
