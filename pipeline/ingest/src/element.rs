//! Numbers as binary formats store them.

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
            (Number::Float, _)
                if (origin, stride) == (0, 8) && self.big_endian == cfg!(target_endian = "big") =>
            {
                copy(&bytes[..count * 8], out)
            }
            (Number::Float, _) => each!(f64),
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

/// Appends native doubles, which need not be aligned.
#[allow(unsafe_code)]
fn copy(bytes: &[u8], out: &mut Vec<f64>) {
    let count = bytes.len() / 8;
    out.reserve(count);
    // SAFETY: there is room for `count` more values, all their bytes are written before the length
    // grows, and any bytes make an `f64`.
    unsafe {
        bytes.as_ptr().copy_to_nonoverlapping(out.as_mut_ptr().add(out.len()).cast(), count * 8);
        out.set_len(out.len() + count);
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
        out.extend(bytes[..count * N].as_chunks().0.iter().map(|&raw| convert(raw)));
    } else {
        let raw = |at: usize| bytes[at * stride..][..N].try_into().expect("the slice has N bytes");
        out.extend((0..count).map(|at| convert(raw(at))));
    }
}
