#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{LANES, ROUND, Simd};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Avx512(());

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && super::avx2::Avx2::detect().is_some();
        found.then_some(Self(()))
    }
}

#[target_feature(enable = "avx512f,avx512dq,avx512bw,avx512vl,avx2,fma,bmi1,bmi2,popcnt")]
fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

macro_rules! methods {
    ($(fn $name:ident($($arg:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name(self, $($arg: $type),*) -> $result {
            // SAFETY: `self` exists only once the CPU has been seen to have these instructions,
            // and every pointer comes from a reference to a whole vector.
            unsafe { $body }
        }
    )*};
}
pub(super) use methods;

type V = __m512d;

const DOWNWARDS: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;
const LARGER_MAGNITUDE: i32 = 0b1011;

impl Simd for Avx512 {
    type V = V;
    const HAS_MANY_REGISTERS: bool = true;

    #[inline(always)]
    fn enable<R>(self, kernel: impl FnOnce() -> R) -> R {
        // SAFETY: `detect` has seen every feature that `enabled` asks for.
        unsafe { enabled(kernel) }
    }

    methods! {
        fn look_up(table: &[f64; LANES], a: V, shift: u32) -> V = _mm512_permutexvar_pd(
            _mm512_srlv_epi64(_mm512_castpd_si512(a), _mm512_set1_epi64(shift.into())),
            _mm512_loadu_pd(table.as_ptr()),
        );
        fn floor(a: V, step: f64) -> V = _mm512_fmadd_round_pd::<DOWNWARDS>(
            a,
            _mm512_set1_pd(1.0 / step),
            _mm512_set1_pd(ROUND),
        );
        fn magnitude(a: V, least: V) -> V = _mm512_range_pd::<LARGER_MAGNITUDE>(a, least);
        fn join_digits(words: &[u64; LANES]) -> V = {
            let digits = _mm512_loadu_si512(words.as_ptr().cast());
            let pairs = _mm512_maddubs_epi16(digits, _mm512_set1_epi16(1 << 8 | 10));
            let fours = _mm512_madd_epi16(pairs, _mm512_set1_epi32(1 << 16 | 100));
            let upper = _mm512_mul_epu32(fours, _mm512_set1_epi64(10_000));
            _mm512_cvtepi64_pd(_mm512_add_epi64(upper, _mm512_srli_epi64::<32>(fours)))
        };
        fn ranks(bits: u64, among: u64) -> u64 = _pext_u64(bits, among);
        fn splat(value: f64) -> V = _mm512_set1_pd(value);
        fn load(values: &[f64; LANES]) -> V = _mm512_loadu_pd(values.as_ptr());
        fn lanes(a: V) -> [f64; LANES] = std::mem::transmute::<V, [f64; LANES]>(a);
        fn add(a: V, b: V) -> V = _mm512_add_pd(a, b);
        fn sub(a: V, b: V) -> V = _mm512_sub_pd(a, b);
        fn mul(a: V, b: V) -> V = _mm512_mul_pd(a, b);
        fn div(a: V, b: V) -> V = _mm512_div_pd(a, b);
        fn mul_add(a: V, b: V, c: V) -> V = _mm512_fmadd_pd(a, b, c);
        fn min(a: V, b: V) -> V = _mm512_min_pd(a, b);
        fn max(a: V, b: V) -> V = _mm512_max_pd(a, b);
        fn and(a: V, b: V) -> V = _mm512_and_pd(a, b);
        fn or(a: V, b: V) -> V = _mm512_or_pd(a, b);
        fn shift_up(a: V) -> V =
            _mm512_castsi512_pd(_mm512_slli_epi64::<52>(_mm512_castpd_si512(a)));
        fn shift_down(a: V) -> V =
            _mm512_castsi512_pd(_mm512_srli_epi64::<52>(_mm512_castpd_si512(a)));
        fn less(a: V, b: V) -> u8 = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b);
        fn where_less(a: V, b: V, value: V) -> V =
            _mm512_maskz_mov_pd(_mm512_cmp_pd_mask::<_CMP_LT_OQ>(a, b), value);
        fn equal_bytes(bytes: &[u8; 64], byte: u8) -> u64 = _mm512_cmpeq_epi8_mask(
            _mm512_loadu_si512(bytes.as_ptr().cast()),
            _mm512_set1_epi8(byte as i8),
        );
        // A quarter keeps at most 16 lanes, so the last store ends inside `out`.
        fn positions(bits: u64, base: u32, out: &mut [u32; 64]) -> () = {
            let steps = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
            let (mut lanes, mut at) = (_mm512_add_epi32(steps, _mm512_set1_epi32(base as i32)), 0);
            for quarter in 0..4 {
                let mask = (bits >> (16 * quarter)) as u16;
                let kept = _mm512_mask_compress_epi32(lanes, mask, lanes);
                _mm512_storeu_si512(out.as_mut_ptr().add(at).cast(), kept);
                at += mask.count_ones() as usize;
                lanes = _mm512_add_epi32(lanes, _mm512_set1_epi32(16));
            }
        };
        // Compressing in a register and storing it whole is faster than a compressing store.
        fn compress(a: V, mask: u8, out: &mut [f64; LANES]) -> () =
            _mm512_storeu_pd(out.as_mut_ptr(), _mm512_mask_compress_pd(a, mask, a));
    }
}
