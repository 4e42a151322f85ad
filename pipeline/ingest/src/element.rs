//! Numbers as binary formats store them.

use loadspec_simd::{Isa, append, dispatch};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Number {
    Signed,
    Unsigned,
    Float,
}

/// An integer of 1, 2, 4 or 8 bytes, or an IEEE float of 2, 4 or 8.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Element {
    pub number: Number,
    pub size: usize,
    big_endian: bool,
}

impl Element {
    pub fn new(number: Number, size: usize, big_endian: bool) -> Option<Self> {
        let known = matches!(size, 2 | 4 | 8) || (size == 1 && number != Number::Float);
        known.then_some(Self { number, size, big_endian })
    }

    pub fn in_order(self, big_endian: bool) -> Self {
        Self { big_endian, ..self }
    }

    /// The value that `bytes` start with.
    pub fn value(self, bytes: &[u8]) -> f64 {
        let mut value = Vec::new();
        self.decode(bytes, self.size, 1, 0, &mut value);
        value[0]
    }

    /// Appends `count` values, less `origin`, that start `stride` bytes apart in `bytes`.
    pub fn decode(
        self,
        bytes: &[u8],
        stride: usize,
        count: usize,
        origin: i64,
        out: &mut Vec<f64>,
    ) {
        macro_rules! each {
            ($type:ty, $convert:expr) => {
                match self.big_endian {
                    true => gather(bytes, stride, count, out, |raw| {
                        $convert(<$type>::from_be_bytes(raw))
                    }),
                    false => gather(bytes, stride, count, out, |raw| {
                        $convert(<$type>::from_le_bytes(raw))
                    }),
                }
            };
            ($type:ty) => {
                each!($type, |value| f64::from(value) - origin as f64)
            };
        }
        match (self.number, self.size) {
            (Number::Signed, 1) => each!(i8),
            (Number::Signed, 2) => each!(i16),
            (Number::Signed, 4) => each!(i32),
            (Number::Signed, _) => each!(i64, |value: i64| value.saturating_sub(origin) as f64),
            (Number::Unsigned, 1) => each!(u8),
            (Number::Unsigned, 2) => each!(u16),
            (Number::Unsigned, 4) => each!(u32),
            (Number::Unsigned, _) => each!(u64, |value: u64| match origin {
                0 => value as f64,
                _ => (value as i64).wrapping_sub(origin) as f64,
            }),
            (Number::Float, 2) => each!(half::f16),
            (Number::Float, 4) => each!(f32),
            (Number::Float, _) => each!(f64),
        }
    }

    /// The vector twin of [`Self::decode`], for the types that most logs have.
    pub fn decode_with(
        self,
        isa: Isa,
        bytes: &[u8],
        stride: usize,
        count: usize,
        origin: i64,
        out: &mut Vec<f64>,
    ) {
        macro_rules! each {
            ($type:ty) => {
                dispatch!(
                    isa,
                    gather(bytes, size_of::<$type>(), count, out, |raw| {
                        f64::from(<$type>::from_le_bytes(raw)) - origin as f64
                    })
                )
            };
        }
        let is_packed = !self.big_endian && stride == self.size;
        match (is_packed, self.number, self.size) {
            (true, Number::Float, 8) => each!(f64),
            (true, Number::Float, 4) => each!(f32),
            (true, Number::Signed, 4) => each!(i32),
            (true, Number::Signed, 2) => each!(i16),
            _ => self.decode(bytes, stride, count, origin, out),
        }
    }
}

impl std::fmt::Display for Element {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let name = match self.number {
            Number::Signed => "Int",
            Number::Unsigned => "UInt",
            Number::Float => "Float",
        };
        write!(f, "{name}{}", 8 * self.size)
    }
}

#[inline(always)]
fn gather<const N: usize>(
    bytes: &[u8],
    stride: usize,
    count: usize,
    out: &mut Vec<f64>,
    convert: impl Fn([u8; N]) -> f64,
) {
    if stride == N {
        append(out, bytes[..count * N].as_chunks().0, |&raw| convert(raw));
    } else {
        let raw = |at: usize| bytes[at * stride..][..N].try_into().expect("the slice has N bytes");
        out.extend((0..count).map(|at| convert(raw(at))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vectors_decode_what_the_plain_loop_does() {
        let mut random = fastrand::Rng::with_seed(2);
        let bytes = Vec::from_iter((0..2000).map(|_| random.u8(..)));
        for isa in Isa::available().into_iter().cycle().take(600) {
            let number = [Number::Signed, Number::Unsigned, Number::Float][random.usize(..3)];
            let element =
                Element::new(number, 2 << random.usize(..3), random.u8(..4) == 0).unwrap();
            let (bytes, stride) =
                (&bytes[random.usize(..64)..], element.size + random.usize(..5) / 4);
            let (count, origin) = (random.usize(..200), random.i64(0..2) * 1000);
            let (mut fast, mut plain) = (vec![1.0], vec![1.0]);
            element.decode_with(isa, bytes, stride, count, origin, &mut fast);
            element.decode(bytes, stride, count, origin, &mut plain);
            assert_eq!(format!("{fast:?}"), format!("{plain:?}"));
        }
    }
}
