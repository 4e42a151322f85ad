//! Decoding the records of one group.

use super::damaged;
use super::data::{Stream, little_endian};
use super::model::{Framing, Group, Signal, Special, Stored, Texts};
use crate::Labels;
use crate::binary::SLAB;
use crate::error::Result;
use crate::file::SharedFile;
use crate::labels::Recent;
use crate::reader::{BATCH_ROWS, Decoder, Part, Want};

pub(super) struct Records<'a> {
    group: &'a Group,
    stream: Stream<'a>,
    rows: Part,
    /// Where several groups share the data: how far the walk has come, and the records it found.
    at: u64,
    gathered: Vec<u8>,
    signals: Vec<SignalReader<'a>>,
}

struct SignalReader<'a> {
    signal: &'a Signal,
    want: Want<'a>,
    texts: Option<TextReader<'a>>,
    recent: Recent,
}

/// Finds texts by their offset.
struct TextReader<'a> {
    stream: Stream<'a>,
    /// Where the texts are records: their id, how far the walk has come, and the offset there.
    walk: Option<(&'a Framing, u64, u64, u64)>,
}

impl TextReader<'_> {
    fn at(&mut self, offset: u64) -> Result<&[u8]> {
        let mut start = offset;
        if let Some((framing, id, at, passed)) = &mut self.walk {
            if offset < *passed {
                (*at, *passed) = (0, 0);
            }
            loop {
                let before = *at;
                let (found, content) =
                    self.stream.record(framing, at)?.ok_or_else(|| damaged("a text is missing"))?;
                if found == *id && *passed >= offset {
                    (start, *at) = (content, before);
                    break;
                }
                *passed += if found == *id { *at - content } else { 0 };
            }
        }
        let len = little_endian(self.stream.get(start, 4)?);
        self.stream.get(start + 4, len as usize)
    }
}

impl<'a> Records<'a> {
    pub fn new(
        file: &'a SharedFile,
        group: &'a Group,
        rows: Part,
        signals: Vec<(&'a Signal, Want<'a>)>,
    ) -> Self {
        let reader = |(signal, want): (&'a Signal, _)| {
            let texts = match &signal.stored {
                Stored::Apart { texts: Texts::Data(data), .. } => Some((data, None)),
                Stored::Apart { texts: Texts::Records(id), .. } => {
                    Some((&group.data, Some((&*group.framing, *id, 0, 0))))
                }
                _ => None,
            };
            let texts =
                texts.map(|(data, walk)| TextReader { stream: Stream::new(file, data), walk });
            SignalReader { signal, want, texts, recent: Recent::default() }
        };
        Self {
            group,
            stream: Stream::new(file, &group.data),
            rows,
            at: 0,
            gathered: Vec::new(),
            signals: signals.into_iter().map(reader).collect(),
        }
    }
}

impl Group {
    /// Whether the data hold this group's records alone, so that each can be found by its number.
    pub fn is_sorted(&self) -> bool {
        self.framing.sizes.len() == 1
    }

    pub fn stride(&self) -> usize {
        self.framing.id_bytes.0 + self.size + self.framing.id_bytes.1
    }
}

impl Decoder for Records<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        let (group, end) = (self.group, self.rows.end.min(self.rows.start + BATCH_ROWS as u64));
        let has_rows = self.rows.start < end;
        while self.rows.start < end {
            let count = ((end - self.rows.start) as usize).min(SLAB / group.stride().max(1) + 1);
            let (bytes, stride) = if group.is_sorted() {
                let bytes = self
                    .stream
                    .get(self.rows.start * group.stride() as u64, count * group.stride())?;
                (&bytes[group.framing.id_bytes.0..], group.stride())
            } else {
                self.gathered.clear();
                let mut found = 0;
                while found < count {
                    let (id, start) = self
                        .stream
                        .record(&group.framing, &mut self.at)?
                        .ok_or_else(|| damaged("a group's data end before its records do"))?;
                    if id == group.id {
                        self.gathered.extend_from_slice(self.stream.get(start, group.size)?);
                        found += 1;
                    }
                }
                (&self.gathered[..], group.size)
            };
            let rows = self.rows.start..self.rows.start + count as u64;
            self.signals
                .iter_mut()
                .zip(&mut *out)
                .try_for_each(|(signal, out)| signal.decode(bytes, stride, rows.clone(), out))?;
            self.rows.start = rows.end;
        }
        Ok(has_rows)
    }
}

impl SignalReader<'_> {
    fn decode(
        &mut self,
        bytes: &[u8],
        stride: usize,
        rows: Part,
        out: &mut Vec<f64>,
    ) -> Result<()> {
        let (Signal { stored, meaning, invalid_bit }, first, count) =
            (self.signal, out.len(), (rows.end - rows.start) as usize);
        let field = |row: usize, byte: usize| &bytes[row * stride..][byte..stored.end()];
        let is_invalid = |row: usize| {
            invalid_bit.is_some_and(|bit| bytes[row * stride + bit / 8] >> (bit % 8) & 1 == 1)
        };
        let is_raw = meaning.conversion.is_none() && meaning.ranges.is_empty();
        let mut origin = self.want.origin;
        match *stored {
            Stored::Element { byte, element } => element.decode(
                &bytes[byte..],
                stride,
                count,
                if is_raw { std::mem::take(&mut origin) } else { 0 },
                out,
            ),
            Stored::Virtual => out.extend(rows.map(|row| row as f64)),
            Stored::Bits { byte, shift, bits, is_signed, big_endian } => {
                out.extend((0..count).map(|row| {
                    let join = |all: u128, byte: &u8| all << 8 | u128::from(*byte);
                    let all = if big_endian {
                        field(row, byte).iter().fold(0, join)
                    } else {
                        field(row, byte).iter().rfold(0, join)
                    };
                    let topped = ((all >> shift) as u64) << (64 - bits);
                    if is_signed {
                        (topped as i64 >> (64 - bits)) as f64
                    } else {
                        (topped >> (64 - bits)) as f64
                    }
                }))
            }
            Stored::Text { byte, encoding, .. } | Stored::Apart { byte, encoding, .. } => {
                let labels =
                    self.want.labels.ok_or_else(|| damaged("text was asked for as numbers"))?;
                for row in 0..count {
                    let text = match &mut self.texts {
                        _ if is_invalid(row) => &[],
                        Some(texts) => texts.at(little_endian(field(row, byte)))?,
                        None => field(row, byte),
                    };
                    let code = || {
                        labels.code(encoding.decode(text).0.split('\0').next().unwrap_or_default())
                    };
                    out.push(self.recent.code(text, code)?);
                }
                return Ok(());
            }
        }
        let values = &mut out[first..];
        if invalid_bit.is_some() {
            values
                .iter_mut()
                .enumerate()
                .filter(|(row, _)| is_invalid(*row))
                .for_each(|(_, value)| *value = f64::NAN);
        }
        if let Some(labels) = self.want.labels {
            return values
                .iter_mut()
                .try_for_each(|value| self.state(*value, labels).map(|code| *value = code));
        }
        meaning.convert(values);
        if origin != 0 {
            values.iter_mut().for_each(|value| *value -= origin as f64);
        }
        Ok(())
    }

    /// The code of a raw value's name, or where it has none, of its number.
    fn state(&mut self, raw: f64, labels: &Labels) -> Result<f64> {
        let meaning = &self.signal.meaning;
        self.recent.code(&raw.to_le_bytes(), || match meaning.special(raw) {
            Some(Special::Name(name)) if !name.is_empty() => labels.code(name),
            _ => {
                let mut value = [raw];
                meaning.convert(&mut value);
                labels.code(&value[0].to_string())
            }
        })
    }
}
