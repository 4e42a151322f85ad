#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::avx512::methods;
use super::{LANES, Simd};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Avx2(());

impl Avx2 {
    pub(super) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt");
        found.then_some(Self(()))
    }
}

#[target_feature(enable = "avx2,fma,bmi1,bmi2,popcnt")]
fn enabled<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

/// AVX2 cannot compress. For each mask of four lanes, this holds the permutation that does.
static COMPRESS: [[u32; 8]; 16] = {
    let mut table = [[0; 8]; 16];
    let mut mask = 0;
    while mask < 16 {
        let (mut lane, mut kept) = (0, 0);
        while lane < 4 {
            if mask >> lane & 1 == 1 {
                table[mask][2 * kept] = 2 * lane;
                table[mask][2 * kept + 1] = 2 * lane + 1;
                kept += 1;
            }
            lane += 1;
        }
        mask += 1;
    }
    table
};

/// For each byte, the positions of its set bits, one to a byte.
static POSITIONS: [i64; 256] = {
    let mut table = [0; 256];
    let mut byte = 1usize;
    while byte < 256 {
        table[byte] = table[byte & (byte - 1)] << 8 | byte.trailing_zeros() as i64;
        byte += 1;
    }
    table
};

#[inline]
#[target_feature(enable = "avx2")]
fn compress_half(a: __m256d, mask: u8) -> __m256d {
    // SAFETY: a row of the table is exactly one vector long.
    let order = unsafe { _mm256_loadu_si256(COMPRESS[usize::from(mask & 15)].as_ptr().cast()) };
    _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(a), order))
}

/// Each number is put together from the two words that it may lie in.
#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn unpack(bytes: &[u8; 40], width: u32) -> [u32; LANES] {
    let all = |value: u32| _mm256_set1_epi32(value as i32);
    let bits = _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), all(width));
    let (word, shift) = (_mm256_srli_epi32::<5>(bits), _mm256_and_si256(bits, all(31)));
    // SAFETY: `bytes` is longer than a vector.
    let words = unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) };
    let low = _mm256_srlv_epi32(_mm256_permutevar8x32_epi32(words, word), shift);
    let next = _mm256_permutevar8x32_epi32(words, _mm256_add_epi32(word, all(1)));
    let high = _mm256_sllv_epi32(next, _mm256_sub_epi32(all(32), shift));
    let numbers = _mm256_and_si256(_mm256_or_si256(low, high), all(!u32::MAX.unbounded_shl(width)));
    // SAFETY: any bits make integers.
    unsafe { std::mem::transmute::<__m256i, [u32; LANES]>(numbers) }
}

/// Applies an expression to both halves of its vectors.
macro_rules! halves {
    ($($v:ident),* => $half:expr) => {
        [{ $(let $v = $v[0];)* $half }, { $(let $v = $v[1];)* $half }]
    };
}

type V = [__m256d; 2];

impl Simd for Avx2 {
    type V = V;

    #[inline(always)]
    fn enable<R>(self, kernel: impl FnOnce() -> R) -> R {
        // SAFETY: `detect` has seen every feature that `enabled` asks for.
        unsafe { enabled(kernel) }
    }

    methods! {
        // AVX2 can permute eight floats, so each entry is looked up as its two halves.
        fn look_up(table: &[f64; LANES], a: V, shift: u32) -> V = {
            let entries = [table.as_ptr(), table.as_ptr().add(4)];
            let [first, last] = halves!(entries => _mm256_loadu_ps(entries.cast()));
            let words = [_mm256_shuffle_ps::<0x88>(first, last), _mm256_shuffle_ps::<0xdd>(first, last)];
            let order = _mm256_setr_epi32(0, 1, 4, 5, 2, 3, 6, 7);
            let [low, high] = halves!(words => _mm256_permutevar8x32_ps(words, order));
            let tops = _mm256_shuffle_ps::<0xdd>(_mm256_castpd_ps(a[0]), _mm256_castpd_ps(a[1]));
            let index = _mm256_srlv_epi32(_mm256_castps_si256(tops), _mm256_set1_epi32(shift as i32 - 32));
            let (low, high) = (_mm256_permutevar8x32_ps(low, index), _mm256_permutevar8x32_ps(high, index));
            [_mm256_castps_pd(_mm256_unpacklo_ps(low, high)), _mm256_castps_pd(_mm256_unpackhi_ps(low, high))]
        };
        fn unpack(bytes: &[u8; 40], width: u32) -> [u32; LANES] = unpack(bytes, width);
        // A byte has at most eight positions, so the last store ends inside `out`.
        fn positions(bits: u64, base: u32, out: &mut [u32; 64]) -> () = {
            let (mut base, mut at) = (_mm256_set1_epi32(base as i32), 0);
            for byte in bits.to_le_bytes() {
                let within = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(POSITIONS[usize::from(byte)]));
                _mm256_storeu_si256(out.as_mut_ptr().add(at).cast(), _mm256_add_epi32(base, within));
                base = _mm256_add_epi32(base, _mm256_set1_epi32(8));
                at += byte.count_ones() as usize;
            }
        };
        fn join_digits(words: &[u64; LANES]) -> V = {
            let words = [words.as_ptr(), words.as_ptr().add(4)];
            let pairs = halves!(words =>
                _mm256_maddubs_epi16(_mm256_loadu_si256(words.cast()), _mm256_set1_epi16(1 << 8 | 10)));
            let [first, last] = halves!(pairs => _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 100)));
            let whole = _mm256_madd_epi16(_mm256_packus_epi32(first, last), _mm256_set1_epi32(1 << 16 | 10_000));
            // Under the upper half of 2^52, an integer is a double.
            let upper = _mm256_set1_epi32(0x4330_0000);
            let biased = [_mm256_unpacklo_epi32(whole, upper), _mm256_unpackhi_epi32(whole, upper)];
            halves!(biased => _mm256_sub_pd(_mm256_castsi256_pd(biased), _mm256_set1_pd((1u64 << 52) as f64)))
        };
        fn splat(value: f64) -> V = [_mm256_set1_pd(value); 2];
        fn load(values: &[f64; LANES]) -> V =
            [_mm256_loadu_pd(values.as_ptr()), _mm256_loadu_pd(values.as_ptr().add(4))];
        fn lanes(a: V) -> [f64; LANES] = std::mem::transmute::<V, [f64; LANES]>(a);
        fn add(a: V, b: V) -> V = halves!(a, b => _mm256_add_pd(a, b));
        fn sub(a: V, b: V) -> V = halves!(a, b => _mm256_sub_pd(a, b));
        fn mul(a: V, b: V) -> V = halves!(a, b => _mm256_mul_pd(a, b));
        fn div(a: V, b: V) -> V = halves!(a, b => _mm256_div_pd(a, b));
        fn mul_add(a: V, b: V, c: V) -> V = halves!(a, b, c => _mm256_fmadd_pd(a, b, c));
        fn min(a: V, b: V) -> V = halves!(a, b => _mm256_min_pd(a, b));
        fn max(a: V, b: V) -> V = halves!(a, b => _mm256_max_pd(a, b));
        fn and(a: V, b: V) -> V = halves!(a, b => _mm256_and_pd(a, b));
        fn or(a: V, b: V) -> V = halves!(a, b => _mm256_or_pd(a, b));
        fn shift_up(a: V) -> V =
            halves!(a => _mm256_castsi256_pd(_mm256_slli_epi64::<52>(_mm256_castpd_si256(a))));
        fn shift_down(a: V) -> V =
            halves!(a => _mm256_castsi256_pd(_mm256_srli_epi64::<52>(_mm256_castpd_si256(a))));
        fn less(a: V, b: V) -> u8 = {
            let bits = halves!(a, b => _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(a, b)));
            (bits[0] | bits[1] << 4) as u8
        };
        fn where_less(a: V, b: V, value: V) -> V =
            halves!(a, b, value => _mm256_and_pd(_mm256_cmp_pd::<_CMP_LT_OQ>(a, b), value));
        fn equal_bytes(bytes: &[u8; 64], byte: u8) -> u64 = {
            let (at, byte) = ([bytes.as_ptr(), bytes.as_ptr().add(32)], _mm256_set1_epi8(byte as i8));
            let equal = halves!(at => _mm256_cmpeq_epi8(_mm256_loadu_si256(at.cast()), byte));
            let bits = halves!(equal => u64::from(_mm256_movemask_epi8(equal) as u32));
            bits[0] | bits[1] << 32
        };
        // The first half keeps at most four lanes, so the second store ends inside `out`.
        fn compress(a: V, mask: u8, out: &mut [f64; LANES]) -> () = {
            let kept = (mask & 15).count_ones() as usize;
            _mm256_storeu_pd(out.as_mut_ptr(), compress_half(a[0], mask));
            _mm256_storeu_pd(out.as_mut_ptr().add(kept), compress_half(a[1], mask >> 4));
        };
    }
}
