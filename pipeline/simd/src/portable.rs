//! Plain Rust without branches, which the compiler maps to the vectors that every CPU has.

use wide::f64x2;

use super::{LANES, Simd};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Portable;

type V = [f64; LANES];

macro_rules! lanewise {
    ($(fn $name:ident($($v:ident),*) = $lane:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($v: V),*) -> V {
            let mut out = [0.0; LANES];
            for (i, lane) in out.iter_mut().enumerate() {
                $(let $v = $v[i];)*
                *lane = $lane;
            }
            out
        }
    )*};
}

impl Simd for Portable {
    type V = V;

    #[inline(always)]
    fn enable<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    #[inline(always)]
    fn splat(self, value: f64) -> V {
        [value; LANES]
    }

    #[inline(always)]
    fn load(self, values: &V) -> V {
        *values
    }

    #[inline(always)]
    fn lanes(self, a: V) -> V {
        a
    }

    lanewise! {
        fn add(a, b) = a + b;
        fn sub(a, b) = a - b;
        fn mul(a, b) = a * b;
        fn div(a, b) = a / b;
        fn mul_add(a, b, c) = a * b + c;
        fn min(a, b) = if a < b { a } else { b };
        fn max(a, b) = if a > b { a } else { b };
        fn and(a, b) = f64::from_bits(a.to_bits() & b.to_bits());
        fn or(a, b) = f64::from_bits(a.to_bits() | b.to_bits());
        fn shift_up(a) = f64::from_bits(a.to_bits() << 52);
        fn shift_down(a) = f64::from_bits(a.to_bits() >> 52);
        fn where_less(a, b, value) = if a < b { value } else { 0.0 };
    }

    #[inline(always)]
    fn less(self, a: V, b: V) -> u8 {
        let mut mask = 0;
        for i in (0..LANES).step_by(2) {
            let (a, b) = (f64x2::from_array([a[i], a[i + 1]]), f64x2::from_array([b[i], b[i + 1]]));
            mask |= (a.simd_lt(b).to_bitmask() as u8) << i;
        }
        mask
    }

    #[inline(always)]
    fn equal_bytes(self, bytes: &[u8; 64], byte: u8) -> u64 {
        const ONES: u64 = u64::MAX / 255;
        let mut mask = 0;
        for (at, &word) in bytes.as_chunks::<8>().0.iter().enumerate() {
            let differs = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
            let equal = !(((differs & (ONES * 0x7f)) + ONES * 0x7f) | differs) & (ONES * 0x80);
            // The product gathers the top bit of each byte into the top byte.
            mask |= ((equal >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * at);
        }
        mask
    }

    #[inline(always)]
    fn compress(self, a: V, mask: u8, out: &mut V) {
        let mut kept = 0;
        for (i, lane) in a.into_iter().enumerate() {
            out[kept % LANES] = lane;
            kept += usize::from(mask >> i & 1);
        }
    }
}
