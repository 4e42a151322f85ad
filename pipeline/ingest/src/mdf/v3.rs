//! The blocks of MDF 3, and of MDF 2, which has the same.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::data::Data;
use super::model::{Channel, Framing, Group, Meaning, Signal, Special, Stored};
use super::{Budget, FORMAT, damaged};
use crate::binary::{Fields, Window, text};
use crate::conversion::Conversion;
use crate::element::Number;
use crate::error::Result;
use crate::file::SharedFile;
use crate::formula::Formula;

struct Block {
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Block {
    fn at(&self, offset: usize) -> Fields<'_> {
        Fields::new(FORMAT, &self.bytes, self.big_endian).at(offset)
    }

    /// Zero where an earlier version's block is too short to have it.
    fn link(&self, offset: usize) -> u64 {
        self.at(offset).u32().map_or(0, u64::from)
    }
}

pub(super) struct Parser<'f> {
    file: &'f SharedFile,
    window: Window<'f>,
    budget: Budget,
    big_endian: bool,
}

impl<'f> Parser<'f> {
    pub fn new(file: &'f SharedFile, big_endian: bool) -> Self {
        Self { file, window: Window::new(file, FORMAT, 4096), budget: Budget::of(file), big_endian }
    }

    fn block(&mut self, at: u64, id: &[u8; 2]) -> Result<Block> {
        let mut header = Fields::new(FORMAT, self.window.get(at, 4)?, self.big_endian);
        if header.take(2)? != id {
            return Err(damaged(format!("there is no {} block at byte {at}", text(id))));
        }
        let len = header.u16()?;
        self.budget.spend(u64::from(len) + 4)?;
        Ok(Block { bytes: self.window.get(at, len.into())?.to_vec(), big_endian: self.big_endian })
    }

    fn chain(&mut self, mut at: u64, id: &[u8; 2]) -> Result<Vec<Block>> {
        let (mut blocks, mut seen) = (Vec::new(), HashSet::new());
        while at != 0 {
            if !seen.insert(at) {
                return Err(damaged(format!("its {} blocks link in a circle", text(id))));
            }
            blocks.push(self.block(at, id)?);
            at = blocks[blocks.len() - 1].link(4);
        }
        Ok(blocks)
    }

    fn text(&mut self, at: u64) -> Result<Option<String>> {
        Ok((at != 0)
            .then(|| self.block(at, b"TX"))
            .transpose()?
            .map(|block| text(block.at(4).rest))
            .filter(|text| !text.is_empty()))
    }

    /// The start in microseconds since 1970, and the groups.
    pub fn read(mut self) -> Result<(i64, Vec<Group>)> {
        let (header, mut groups) = (self.block(64, b"HD")?, Vec::new());
        for block in self.chain(header.link(4), b"DG")? {
            let (own, ids) =
                (self.chain(block.link(8), b"CG")?, usize::from(block.at(22).u16()?.min(2)));
            let (mut framing, mut len) =
                (Framing { id_bytes: (ids.min(1), ids / 2), sizes: HashMap::new() }, 0u64);
            for group in &own {
                let size = usize::from(group.at(20).u16()?);
                framing.sizes.insert(group.at(16).u16()?.into(), Some(size));
                len = len.saturating_add((size + ids) as u64 * u64::from(group.at(22).u32()?));
            }
            let mut data = Data::default();
            self.file.check(block.link(16), len).map_err(damaged)?;
            data.push(block.link(16), len * u64::from(block.link(16) != 0), None);
            let (data, framing) = (Arc::new(data), Arc::new(framing));
            for group in &own {
                let channels = self
                    .chain(group.link(8), b"CN")?
                    .iter()
                    .map(|block| self.channel(block))
                    .collect::<Result<_>>()?;
                let (id, size, rows) = (
                    group.at(16).u16()?.into(),
                    group.at(20).u16()?.into(),
                    group.at(22).u32()?.into(),
                );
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
        let dated = || {
            crate::text::epoch_microseconds(&format!(
                "{} {}",
                header.at(18).text(10).ok()?.replace(':', "."),
                header.at(28).text(8).ok()?
            ))
        };
        let stamped =
            header.at(164).u64().ok().filter(|&nanoseconds| nanoseconds > 0).map(|nanoseconds| {
                // The stamp is in local time, which is some hours ahead of UTC.
                (nanoseconds / 1000) as i64
                    - 3_600_000_000 * i64::from(header.at(172).u16().unwrap_or(0) as i16)
            });
        Ok((stamped.or_else(dated).unwrap_or(0), groups))
    }

    fn channel(&mut self, block: &Block) -> Result<Channel> {
        let conversion =
            (block.link(8) != 0).then(|| self.block(block.link(8), b"CC")).transpose()?;
        let (bits, code) = (u32::from(block.at(188).u16()?), block.at(190).u16()?);
        let first_bit =
            u64::from(block.at(186).u16()?) + 8 * u64::from(block.at(226).u16().unwrap_or(0));
        let is_time = block.at(24).u16()? == 1;
        let numbers = [Number::Unsigned, Number::Signed, Number::Float, Number::Float];
        let mut meaning =
            conversion.as_ref().map_or(Ok(Ok(Meaning::default())), |block| self.meaning(block))?;
        let stored = match code {
            // Such a time is its period times the number of the record.
            _ if is_time && bits == 0 => {
                meaning = Ok(Meaning::of(Conversion::Polynomial(vec![0.0, block.at(210).f64()?])));
                Ok(Stored::Virtual)
            }
            0..=3 => Stored::number(numbers[usize::from(code)], self.big_endian, first_bit, bits),
            9..=16 => {
                Stored::number(numbers[usize::from(code - 9) % 4], code <= 12, first_bit, bits)
            }
            7 => Ok(Stored::Text {
                byte: first_bit as usize / 8,
                len: bits as usize / 8,
                encoding: encoding_rs::WINDOWS_1252,
            }),
            _ => Err("it holds bytes or VAX floats".to_owned()),
        };
        Ok(Channel {
            name: self.text(block.link(218))?.map_or_else(|| block.at(26).text(32), Ok)?,
            unit: conversion.map(|block| block.at(22).text(20)).transpose()?,
            is_time,
            signal: stored
                .and_then(|stored| Ok(Signal { stored, meaning: meaning?, invalid_bit: None })),
        })
    }

    fn meaning(&mut self, block: &Block) -> Result<std::result::Result<Meaning, String>> {
        let (kind, count, mut fields) =
            (block.at(42).u16()?, usize::from(block.at(44).u16()?), block.at(46));
        let mut values =
            |count: usize| (0..count).map(|_| fields.f64()).collect::<Result<Vec<f64>>>();
        let conversion = match kind {
            u16::MAX => return Ok(Ok(Meaning::default())),
            0 => Ok(Conversion::Polynomial(values(2)?)),
            1 | 2 => Conversion::table(&values(2 * count)?, kind == 1),
            6 => {
                let p = values(6)?;
                let shift = p[4] + p[5];
                Ok(Conversion::Rational([
                    0.0,
                    -p[3],
                    p[1] + p[3] * shift,
                    0.0,
                    p[2],
                    -p[2] * shift - p[0],
                ]))
            }
            9 => {
                values(6).map(|p| Ok(Conversion::Rational([p[0], p[1], p[2], p[3], p[4], p[5]])))?
            }
            10 => Formula::parse(&text(fields.rest)).map(Conversion::Formula),
            11 | 12 => {
                let mut ranges = Vec::new();
                for _ in 0..count {
                    let low = fields.f64()?;
                    let (high, name) = if kind == 11 {
                        (low, fields.text(32)?)
                    } else {
                        (fields.f64()?, self.text(fields.u32()?.into())?.unwrap_or_default())
                    };
                    ranges.push((low, high, Special::Name(name)));
                }
                // The first range stands for the default, which may hide a formula in braces.
                let default = (kind == 12 && count > 0).then(|| ranges.remove(0).2);
                let formula = if let Some(Special::Name(name)) = &default {
                    name.split(['{', '}']).nth(1)
                } else {
                    None
                };
                return Ok(formula.map(Formula::parse).transpose().map(|formula| Meaning {
                    conversion: formula.map(Conversion::Formula),
                    ranges,
                }));
            }
            _ => {
                Err(format!("its conversion is of the kind {kind}, which loadspec does not apply"))
            }
        };
        Ok(conversion.map(Meaning::of))
    }
}
