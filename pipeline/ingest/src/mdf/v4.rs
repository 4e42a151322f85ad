//! The blocks of MDF 4.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::data::{Data, MAX_INFLATED, Stream, Zip};
use super::model::{Channel, Framing, Group, Meaning, Signal, Special, Stored, Texts};
use super::{BUS_FRAMES, Budget, FORMAT, damaged};
use crate::binary::{Fields, Window, text};
use crate::conversion::Conversion;
use crate::element::Number;
use crate::error::Result;
use crate::file::SharedFile;
use crate::formula::Formula;

const HEADER: u64 = 24;
const MAX_DEPTH: usize = 16;

struct Block {
    id: [u8; 2],
    at: u64,
    len: u64,
    links: Vec<u64>,
    /// Of a block of data, only the start.
    data: Vec<u8>,
}

impl Block {
    fn link(&self, number: usize) -> u64 {
        self.links.get(number).copied().unwrap_or(0)
    }

    fn at(&self, offset: usize) -> Fields<'_> {
        Fields::new(FORMAT, &self.data, false).at(offset)
    }
}

pub(super) struct Parser<'f> {
    file: &'f SharedFile,
    window: Window<'f>,
    budget: Budget,
    /// The logger did not write its counts and last lengths.
    is_unfinalised: bool,
}

impl<'f> Parser<'f> {
    pub fn new(file: &'f SharedFile, is_unfinalised: bool) -> Self {
        Self {
            file,
            window: Window::new(file, FORMAT, 4096),
            budget: Budget::of(file),
            is_unfinalised,
        }
    }

    fn block(&mut self, at: u64) -> Result<Block> {
        let mut header = Fields::new(FORMAT, self.window.get(at, HEADER as usize)?, false);
        let (magic, len, links) = (header.take(8)?, header.u64()?, header.u64()?);
        let id = [magic[2], magic[3]];
        let body =
            len.checked_sub(HEADER).filter(|body| magic.starts_with(b"##") && links <= body / 8);
        let body = body.ok_or_else(|| damaged(format!("there is no block at byte {at}")))?;
        let read = if matches!(&id, b"DT" | b"DV" | b"SD" | b"DZ") {
            body.min(24) * u64::from(&id == b"DZ")
        } else {
            body
        };
        self.budget.spend(HEADER + read)?;
        let mut fields = Fields::new(FORMAT, self.window.get(at + HEADER, read as usize)?, false);
        let links = (0..links).map(|_| fields.u64()).collect::<Result<_>>()?;
        Ok(Block { id, at, len, links, data: fields.rest.to_vec() })
    }

    /// The blocks that their first links chain together.
    fn chain(&mut self, mut at: u64, id: &[u8; 2]) -> Result<Vec<Block>> {
        let (mut blocks, mut seen) = (Vec::new(), HashSet::new());
        while at != 0 {
            let block = self.block(at)?;
            if block.id != *id || !seen.insert(at) {
                return Err(damaged(format!(
                    "the link to byte {at} leads to no new {} block",
                    text(id)
                )));
            }
            at = block.link(0);
            blocks.push(block);
        }
        Ok(blocks)
    }

    fn text(&mut self, at: u64) -> Result<Option<String>> {
        let Some(block) = (at != 0).then(|| self.block(at)).transpose()? else { return Ok(None) };
        let all = text(&block.data);
        let inner = all
            .split_once("<TX>")
            .and_then(|(_, rest)| rest.split_once("</TX>"))
            .map(|(inner, _)| inner.trim().to_owned());
        Ok(if block.id == *b"MD" { inner } else { Some(all) }.filter(|text| !text.is_empty()))
    }

    /// The start in microseconds since 1970, and the groups.
    pub fn read(mut self) -> Result<(i64, Vec<Group>)> {
        let header = self.block(64)?;
        let data_groups = self.chain(header.link(0), b"DG")?;
        let mut groups = Vec::new();
        for block in &data_groups {
            let own = self.chain(block.link(1), b"CG")?;
            let mut framing = Framing {
                id_bytes: (usize::from(block.at(0).u8()?.min(8)), 0),
                sizes: HashMap::new(),
            };
            for group in &own {
                let size = group.at(24).u32()? as usize + group.at(28).u32()? as usize;
                framing
                    .sizes
                    .insert(group.at(0).u64()?, (group.at(16).u16()? & 1 == 0).then_some(size));
            }
            let mut data = Data::default();
            // An unfinished block of data runs up to whatever follows it.
            let others =
                data_groups.iter().flat_map(|group| [group.at, group.link(1), group.link(2)]);
            let end = |at: u64| others.clone().filter(|&other| other > at).min();
            let unsupported = self.data(block.link(2), &mut data, &end, 0)?;
            let (data, framing) = (Arc::new(data), Arc::new(framing));
            let mut counts = HashMap::<u64, u64>::new();
            let (mut stream, mut at) = (Stream::new(self.file, &data), 0);
            while self.is_unfinalised
                && own.len() > 1
                && let Some((id, _)) = stream.record(&framing, &mut at)?
            {
                *counts.entry(id).or_default() += 1;
            }
            for group in &own {
                let (id, flags, values) =
                    (group.at(0).u64()?, group.at(16).u16()?, group.at(24).u32()? as usize);
                let Some(Some(size)) = framing.sizes.get(&id).copied() else { continue };
                let rows = match (self.is_unfinalised, own.len()) {
                    (false, _) => group.at(8).u64()?,
                    (true, 1) => {
                        data.len.checked_div((size + framing.id_bytes.0) as u64).unwrap_or(0)
                    }
                    (true, _) => counts.get(&id).copied().unwrap_or(0),
                };
                let mut channels = Vec::new();
                self.channels(group.link(1), values, 0, &mut channels)?;
                if let Some(why) = (flags & 2 != 0)
                    .then_some(BUS_FRAMES)
                    .or(unsupported)
                    .or((flags & 8 != 0).then_some("its time is kept in another group"))
                {
                    channels.iter_mut().for_each(|channel| channel.signal = Err(why.to_owned()));
                }
                groups.push(Group {
                    data: data.clone(),
                    framing: framing.clone(),
                    id,
                    size,
                    rows,
                    channels,
                });
            }
        }
        Ok(((header.at(0).u64()? / 1000) as i64, groups))
    }

    /// Adds the blocks behind a link to `data`, or returns why they cannot be read.
    fn data(
        &mut self,
        at: u64,
        data: &mut Data,
        end: &dyn Fn(u64) -> Option<u64>,
        depth: usize,
    ) -> Result<Option<&'static str>> {
        let Some(block) = (at != 0).then(|| self.block(at)).transpose()? else { return Ok(None) };
        let start = at + HEADER;
        match &block.id {
            b"DT" | b"DV" | b"SD" => {
                let is_open = self.is_unfinalised
                    && (block.len == HEADER || !self.is_border(at.saturating_add(block.len)));
                let len = if is_open {
                    end(at).unwrap_or(u64::MAX).min(self.file.len()).saturating_sub(start)
                } else {
                    block.len - HEADER
                };
                self.file.check(start, len).map_err(damaged)?;
                data.push(start, len, None);
            }
            b"DZ" => {
                let (kind, columns, len, stored) = (
                    block.at(2).u8()?,
                    block.at(4).u32()? as usize,
                    block.at(8).u64()?,
                    block.at(16).u64()?,
                );
                self.file.check(start + 24, stored).map_err(damaged)?;
                if kind > 3 || len > MAX_INFLATED {
                    return Ok(Some("its blocks are compressed by LZ4, or are larger than 1 GiB"));
                }
                data.push(
                    start + 24,
                    len,
                    Some(Zip {
                        is_zstd: kind >= 2,
                        stored,
                        columns: columns * usize::from(kind % 2),
                    }),
                );
            }
            b"HL" if depth == 0 => return self.data(block.link(0), data, end, 1),
            b"DL" | b"LD" if depth <= 1 => {
                for list in self.chain(at, &block.id)? {
                    if block.id == *b"LD" && list.at(0).u32()? >> 31 == 1 {
                        return Ok(Some("its invalidation bits are kept in blocks of their own"));
                    }
                    for &link in list.links.iter().skip(1) {
                        if let Some(why) = self.data(link, data, end, 2)? {
                            return Ok(Some(why));
                        }
                    }
                }
            }
            _ => return Err(damaged(format!("the block at byte {at} holds no data"))),
        }
        Ok(None)
    }

    /// Whether a block that claims to end here is followed by another, or by the end of the file.
    fn is_border(&mut self, at: u64) -> bool {
        let next = at.checked_next_multiple_of(8).unwrap_or(at);
        at <= self.file.len()
            && (next >= self.file.len()
                || self.window.get(next, 2).is_ok_and(|bytes| bytes == b"##"))
    }

    /// `values` is the bytes of a record before its invalidation bits.
    fn channels(
        &mut self,
        first: u64,
        values: usize,
        depth: usize,
        channels: &mut Vec<Channel>,
    ) -> Result<()> {
        for block in self.chain(first, b"CN")? {
            let parts = (block.link(1) != 0)
                .then(|| self.block(block.link(1)))
                .transpose()?
                .map(|parts| parts.id);
            let conversion = (block.link(4) != 0).then(|| self.block(block.link(4))).transpose()?;
            let (kind, sync, flags) = (block.at(0).u8()?, block.at(1).u8()?, block.at(12).u32()?);
            let signal = match (
                self.stored(&block)?,
                self.meaning(conversion.as_ref(), block.at(2).u8()? < 4, 0)?,
            ) {
                _ if parts == Some(*b"CA") => Err("it holds arrays".to_owned()),
                _ if flags & 1 != 0 => Err("all its samples are marked as invalid".to_owned()),
                (Err(why), _) | (_, Err(why)) => Err(why),
                (Ok(stored), Ok(meaning)) => {
                    let invalid_bit = 8 * values + block.at(16).u32()? as usize;
                    Ok(Signal {
                        stored,
                        meaning,
                        invalid_bit: (flags & 2 != 0).then_some(invalid_bit),
                    })
                }
            };
            let unit = self
                .text(block.link(6))?
                .or(self.text(conversion.map_or(0, |conversion| conversion.link(1)))?);
            channels.push(Channel {
                name: self.text(block.link(2))?.unwrap_or_default(),
                unit,
                is_time: matches!(kind, 2 | 3) && sync == 1,
                signal,
            });
            if parts == Some(*b"CN") && depth < MAX_DEPTH {
                self.channels(block.link(1), values, depth + 1, channels)?;
            }
        }
        Ok(())
    }

    fn stored(&mut self, block: &Block) -> Result<std::result::Result<Stored, String>> {
        let (kind, code, shift, byte, bits) = (
            block.at(0).u8()?,
            block.at(2).u8()?,
            block.at(3).u8()?,
            block.at(4).u32()?,
            block.at(8).u32()?,
        );
        let encoding = [WINDOWS_1252, UTF_8, UTF_16LE, UTF_16BE]
            .get(usize::from(code).wrapping_sub(6))
            .copied();
        Ok(match (kind, code, encoding) {
            (3 | 6, ..) => Ok(Stored::Virtual),
            (0 | 2 | 4, 0..=5, _) => {
                let number =
                    [Number::Unsigned, Number::Signed, Number::Float][usize::from(code / 2)];
                Stored::number(number, code % 2 == 1, 8 * u64::from(byte) + u64::from(shift), bits)
            }
            (0, _, Some(encoding)) => {
                Ok(Stored::Text { byte: byte as usize, len: bits as usize / 8, encoding })
            }
            (1, _, Some(encoding)) if bits == 64 && block.link(5) != 0 => {
                let (target, mut data) = (self.block(block.link(5))?, Data::default());
                let texts = match &target.id {
                    b"CG" => Ok(Texts::Records(target.at(0).u64()?)),
                    _ => self
                        .data(target.at, &mut data, &|_| None, 0)?
                        .map_or(Ok(Texts::Data(Arc::new(data))), Err),
                };
                texts
                    .map(|texts| Stored::Apart { byte: byte as usize, texts, encoding })
                    .map_err(str::to_owned)
            }
            _ => Err("it holds bytes, dates or complex numbers".to_owned()),
        })
    }

    fn meaning(
        &mut self,
        block: Option<&Block>,
        is_integer: bool,
        depth: usize,
    ) -> Result<std::result::Result<Meaning, String>> {
        let Some(block) = block else { return Ok(Ok(Meaning::default())) };
        let (kind, mut fields) = (block.at(0).u8()?, block.at(24));
        let values = (0..block.at(6).u16()?).map(|_| fields.f64()).collect::<Result<Vec<f64>>>()?;
        let conversion = match (kind, &values[..]) {
            (0, _) => return Ok(Ok(Meaning::default())),
            (1, [_, _]) => Ok(Conversion::Polynomial(values)),
            (2, &[a, b, c, d, e, f]) => Ok(Conversion::Rational([a, b, c, d, e, f])),
            (3, _) => Formula::parse(&self.text(block.link(4))?.unwrap_or_default())
                .map(Conversion::Formula),
            (4 | 5, _) => Conversion::table(&values, kind == 4),
            (6, [ranges @ .., default]) => Ok(Conversion::Ranges {
                ranges: ranges.as_chunks().0.to_vec(),
                default: *default,
                has_upper_end: is_integer,
            }),
            (7 | 8, _) if depth == 0 => {
                return self.named(block, &values, usize::from(kind - 6), is_integer);
            }
            _ => {
                Err(format!("its conversion is of the kind {kind}, which loadspec does not apply"))
            }
        };
        Ok(conversion.map(Meaning::of))
    }

    /// Keys or ranges, of `width` values each, that refer to a text or a further conversion.
    fn named(
        &mut self,
        block: &Block,
        values: &[f64],
        width: usize,
        is_integer: bool,
    ) -> Result<std::result::Result<Meaning, String>> {
        let mut meaning = Meaning::default();
        for (number, range) in values.chunks_exact(width).map(Some).chain([None]).enumerate() {
            let link = block.link(4 + number);
            let target = (link != 0).then(|| self.block(link)).transpose()?;
            let special = match target.as_ref().filter(|target| target.id == *b"CC") {
                Some(inner) => match self.meaning(Some(inner), is_integer, 1)? {
                    Ok(inner) => Special::Scaled(
                        inner.conversion.or(Some(Conversion::Polynomial(vec![0.0, 1.0]))),
                    ),
                    Err(why) => return Ok(Err(why)),
                },
                None => Special::Name(target.map(|target| text(&target.data)).unwrap_or_default()),
            };
            match (range, special) {
                (Some(&[low, high]), special) if !is_integer && high > low => {
                    meaning.ranges.push((low, high.next_down(), special))
                }
                (Some(range), special) => {
                    meaning.ranges.push((range[0], range[width - 1], special))
                }
                (None, Special::Scaled(default)) => meaning.conversion = default,
                (None, Special::Name(_)) => {}
            }
        }
        Ok(Ok(meaning))
    }
}
