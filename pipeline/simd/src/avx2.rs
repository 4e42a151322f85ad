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

#[inline]
#[target_feature(enable = "avx2")]
fn compress_half(a: __m256d, mask: u8) -> __m256d {
    // SAFETY: a row of the table is exactly one vector long.
    let order = unsafe { _mm256_loadu_si256(COMPRESS[usize::from(mask & 15)].as_ptr().cast()) };
    _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(a), order))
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
