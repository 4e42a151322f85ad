//! Parquet pages in Snappy, the usual codec, without needless copies.

use std::collections::VecDeque;

use bytes::{Buf, Bytes};
use loadspec_simd::Isa;

use crate::element::Element;
use crate::reused::Reused;

/// No element of Snappy expands further, so a larger claim is false.
const MAX_RATIO: usize = 22;

/// How the bytes of a page become values.
#[derive(Clone, Copy)]
pub(super) struct Numbers {
    pub isa: Isa,
    pub element: Element,
    /// Taken off each value.
    pub origin: i64,
}

/// The bytes of a page, in pieces.
#[derive(Default)]
pub(super) struct Pieces(VecDeque<Bytes>);

impl Pieces {
    pub fn of(bytes: Bytes) -> Self {
        Self([bytes].into())
    }

    /// `None` where `stored` is damaged.
    pub fn inflate(stored: Bytes) -> Option<Self> {
        if stored.is_empty() {
            return Some(Self::default());
        }
        let len = snap::raw::decompress_len(&stored)
            .ok()
            .filter(|len| len / MAX_RATIO <= stored.len())?;
        if let Some(pieces) =
            Self::literals(stored.clone()).filter(|pieces| pieces.remaining() == len)
        {
            return Some(pieces);
        }
        let mut page = Reused::new(len);
        snap::raw::Decoder::new().decompress(&stored, page.as_mut()).ok()?;
        Some(Self::of(Bytes::from_owner(page)))
    }

    /// Noisy floats do not compress, and then lie in a few long literals that can stay where they are.
    fn literals(mut stored: Bytes) -> Option<Self> {
        while stored.try_get_u8().ok()? >= 0x80 {}
        let mut pieces = VecDeque::new();
        while let Ok(tag) = stored.try_get_u8() {
            // These tags say how many bytes hold a literal's length, less one.
            let len_bytes = [0xf0, 0xf4, 0xf8, 0xfc].iter().position(|&long| long == tag)? + 1;
            let len = usize::try_from(stored.try_get_uint_le(len_bytes).ok()? + 1).ok()?;
            stored.get(..len)?;
            pieces.push_back(stored.split_to(len));
        }
        Some(Self(pieces))
    }

    /// The next `len` bytes, which are copied only if they span pieces.
    pub fn split_to(&mut self, len: usize) -> Option<Bytes> {
        match self.0.front_mut() {
            Some(first) if len < first.len() => Some(first.split_to(len)),
            Some(first) if len == first.len() => self.0.pop_front(),
            _ => (len <= self.remaining()).then(|| self.copy_to_bytes(len)),
        }
    }

    /// Appends the next `count` numbers.
    pub fn decode(
        &mut self,
        Numbers { isa, element, origin }: Numbers,
        mut count: usize,
        out: &mut Vec<f64>,
    ) -> Option<()> {
        while count > 0 {
            let run = (self.chunk().len() / element.size).clamp(1, count);
            element.decode_with(
                isa,
                &self.split_to(run * element.size)?,
                element.size,
                run,
                origin,
                out,
            );
            count -= run;
        }
        Some(())
    }
}

impl Buf for Pieces {
    fn remaining(&self) -> usize {
        self.0.iter().map(Bytes::len).sum()
    }

    fn chunk(&self) -> &[u8] {
        self.0.front().map_or(&[], |first| first)
    }

    fn advance(&mut self, mut len: usize) {
        while let Some(first) = self.0.pop_front_if(|first| first.len() <= len) {
            len -= first.len();
        }
        self.0.iter_mut().take(1).for_each(|first| first.advance(len));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::Number;

    #[test]
    fn pages_equal_what_was_compressed_and_cut_ones_are_refused() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut in_pieces = 0;
        for case in 0..60 {
            let (len, values) = (random.usize(8..300_000), [3, 255][case % 2]);
            let bytes = Vec::from_iter((0..len).map(|_| random.u8(..=values)));
            let stored = Bytes::from(snap::raw::Encoder::new().compress_vec(&bytes).unwrap());
            let mut pieces = Pieces::inflate(stored.clone()).unwrap();
            in_pieces += usize::from(pieces.0.len() > 1);
            let mut found = pieces.split_to(len % 4).unwrap().to_vec();
            let (word, mut words) = (Element::new(Number::Unsigned, 4, false).unwrap(), Vec::new());
            pieces
                .decode(
                    Numbers { isa: Isa::default(), element: word, origin: 0 },
                    len / 4,
                    &mut words,
                )
                .unwrap();
            found.extend(words.into_iter().flat_map(|word| (word as u32).to_le_bytes()));
            assert!(found == bytes && pieces.split_to(1).is_none(), "case {case}");
            assert!(Pieces::inflate(stored.slice(..random.usize(1..stored.len()))).is_none());
        }
        assert!(in_pieces > 10);
    }
}
