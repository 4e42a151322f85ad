//! What MDF 3 and MDF 4 have in common: groups of records, and channels within a record.

use std::collections::HashMap;
use std::sync::Arc;

use super::data::Data;
use crate::conversion::Conversion;
use crate::element::{Element, Number};

/// A channel group.
#[derive(Debug, Clone)]
pub(super) struct Group {
    pub data: Arc<Data>,
    pub framing: Arc<Framing>,
    pub id: u64,
    /// The bytes of a record, without its id.
    pub size: usize,
    pub rows: u64,
    pub channels: Vec<Channel>,
}

/// How the records of the groups that share some data are told apart.
#[derive(Debug, Clone, Default)]
pub(super) struct Framing {
    /// The bytes of the id before a record, and after it.
    pub id_bytes: (usize, usize),
    /// By id. `None` for records that state their own length.
    pub sizes: HashMap<u64, Option<usize>>,
}

#[derive(Debug, Clone)]
pub(super) struct Channel {
    pub name: String,
    pub unit: Option<String>,
    pub is_time: bool,
    /// Or why it cannot be read.
    pub signal: Result<Signal, String>,
}

#[derive(Debug, Clone)]
pub(super) struct Signal {
    pub stored: Stored,
    pub meaning: Meaning,
    /// The bit of the record that marks a sample as invalid.
    pub invalid_bit: Option<usize>,
}

#[derive(Debug, Clone)]
pub(super) enum Stored {
    Element {
        byte: usize,
        element: Element,
    },
    Bits {
        byte: usize,
        shift: u32,
        bits: u32,
        is_signed: bool,
        big_endian: bool,
    },
    /// The number of the record.
    Virtual,
    Text {
        byte: usize,
        len: usize,
        encoding: &'static encoding_rs::Encoding,
    },
    /// The record holds an offset into other texts, at which a length and the text stand.
    Apart {
        byte: usize,
        texts: Texts,
        encoding: &'static encoding_rs::Encoding,
    },
}

#[derive(Debug, Clone)]
pub(super) enum Texts {
    Data(Arc<Data>),
    /// The records of this id, among those of the channel's own group.
    Records(u64),
}

/// What raw numbers stand for.
#[derive(Debug, Clone, Default)]
pub(super) struct Meaning {
    /// For the values that no range takes.
    pub conversion: Option<Conversion>,
    /// Ranges of raw values, ends included, that have a name or a conversion of their own.
    pub ranges: Vec<(f64, f64, Special)>,
}

#[derive(Debug, Clone)]
pub(super) enum Special {
    Name(String),
    Scaled(Option<Conversion>),
}

impl Stored {
    pub fn number(
        number: Number,
        big_endian: bool,
        first_bit: u64,
        bits: u32,
    ) -> Result<Self, String> {
        let (byte, shift) = ((first_bit / 8) as usize, (first_bit % 8) as u32);
        match Element::new(number, bits as usize / 8, big_endian)
            .filter(|_| shift == 0 && bits.is_multiple_of(8))
        {
            Some(element) => Ok(Self::Element { byte, element }),
            None if number != Number::Float && (1..=64).contains(&bits) => Ok(Self::Bits {
                byte,
                shift,
                bits,
                is_signed: number == Number::Signed,
                big_endian,
            }),
            None => Err(format!("it holds numbers of {bits} bits, from bit {shift} of a byte")),
        }
    }

    /// The bytes of a record up to its last.
    pub fn end(&self) -> usize {
        match *self {
            Self::Element { byte, element } => byte + element.size,
            Self::Bits { byte, shift, bits, .. } => byte + (shift + bits).div_ceil(8) as usize,
            Self::Virtual => 0,
            Self::Text { byte, len, .. } => byte + len,
            Self::Apart { byte, .. } => byte + 8,
        }
    }
}

impl Meaning {
    pub fn of(conversion: Conversion) -> Self {
        Self { conversion: Some(conversion), ranges: Vec::new() }
    }

    pub fn has_names(&self) -> bool {
        self.ranges.iter().any(|range| matches!(range.2, Special::Name(_)))
    }

    pub fn special(&self, raw: f64) -> Option<&Special> {
        self.ranges.iter().find(|range| range.0 <= raw && raw <= range.1).map(|range| &range.2)
    }

    /// Beside scaled values, a named one such as "not available" is no sample. Where all are named,
    /// as gears are, the raw numbers are kept.
    pub fn convert(&self, values: &mut [f64]) {
        if self.ranges.is_empty() {
            return self.conversion.iter().for_each(|conversion| conversion.apply(values));
        }
        let is_scaled = self.conversion.is_some()
            || self.ranges.iter().any(|range| matches!(range.2, Special::Scaled(_)));
        for value in values.chunks_mut(1).filter(|_| is_scaled) {
            match (self.special(value[0]), &self.conversion) {
                (Some(Special::Scaled(own)), _) | (None, own @ Some(_)) => {
                    own.iter().for_each(|conversion| conversion.apply(value))
                }
                _ => value[0] = f64::NAN,
            }
        }
    }
}
