#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::{LANES, ROUND, Simd};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Avx512 {
    /// The first CPUs with AVX-512 cannot.
    compresses_bytes: bool,
}

impl Avx512 {
    pub(super) fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && super::avx2::Avx2::detect().is_some();
        found.then_some(Self { compresses_bytes: is_x86_feature_detected!("avx512vbmi2") })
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

const BYTE_STEPS: [u8; 64] = {
    let (mut steps, mut at) = ([0; 64], 0);
    while at < steps.len() {
        (steps[at], at) = (at as u8, at + 1);
    }
    steps
};

/// The first 16 of `bytes`, each added to `base`.
#[inline]
#[target_feature(enable = "avx512f")]
fn widened(bytes: __m512i, base: __m512i) -> __m512i {
    _mm512_add_epi32(base, _mm512_cvtepu8_epi32(_mm512_castsi512_si128(bytes)))
}

/// Written out, since its intrinsic is inlined only into kernels that no older CPU could run.
///
/// # Safety
/// The CPU has VBMI2.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
unsafe fn compress_bytes(mut bytes: __m512i, mask: u64) -> __m512i {
    // SAFETY: the caller vouches for the instruction, which touches only these registers.
    unsafe {
        std::arch::asm!(
            "vpcompressb {bytes}{{{mask}}}, {bytes}",
            bytes = inout(zmm_reg) bytes,
            mask = in(kreg) mask,
            options(nomem, nostack, preserves_flags),
        );
    }
    bytes
}

impl Simd for Avx512 {
    type V = V;
    const HAS_MANY_REGISTERS: bool = true;

    #[inline(always)]
    fn enable<R>(self, kernel: impl FnOnce() -> R) -> R {
        // SAFETY: `detect` has seen every feature that `enabled` asks for.
        unsafe { enabled(kernel) }
    }

    #[inline(always)]
    fn positions(self, bits: u64, base: u32, out: &mut [u32; 64]) {
        // SAFETY: as in `methods`, and `compresses_bytes` vouches for the instruction written out.
        // A quarter keeps at most 16 lanes, so the last store ends inside `out`.
        unsafe {
            let (base, out) = (_mm512_set1_epi32(base as i32), out.as_mut_ptr());
            let steps = _mm512_loadu_si512(BYTE_STEPS.as_ptr().cast());
            if self.compresses_bytes {
                let mut kept = compress_bytes(steps, bits);
                for quarter in 0..4 {
                    _mm512_storeu_si512(out.add(16 * quarter).cast(), widened(kept, base));
                    if bits.count_ones() as usize <= 16 * (quarter + 1) {
                        return;
                    }
                    kept = _mm512_alignr_epi32::<4>(kept, kept);
                }
            }
            let (mut lanes, mut at) = (widened(steps, base), 0);
            for quarter in 0..4 {
                let mask = (bits >> (16 * quarter)) as u16;
                _mm512_storeu_si512(
                    out.add(at).cast(),
                    _mm512_mask_compress_epi32(lanes, mask, lanes),
                );
                at += mask.count_ones() as usize;
                lanes = _mm512_add_epi32(lanes, _mm512_set1_epi32(16));
            }
        }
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
        fn unpack(bytes: &[u8; 40], width: u32) -> [u32; LANES] = super::avx2::unpack(bytes, width);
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
        // Compressing in a register and storing it whole is faster than a compressing store.
        fn compress(a: V, mask: u8, out: &mut [f64; LANES]) -> () =
            _mm512_storeu_pd(out.as_mut_ptr(), _mm512_mask_compress_pd(a, mask, a));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_are_the_set_bits_with_and_without_the_compression_of_bytes() {
        let older = Avx512::detect().map(|_| Avx512 { compresses_bytes: false });
        let mut random = fastrand::Rng::with_seed(1);
        for s in Avx512::detect().into_iter().chain(older) {
            for density in (0..=64).cycle().take(2000) {
                let set = Vec::from_iter((700..764).filter(|_| random.u8(..64) < density));
                let mut found = [0; 64];
                s.positions(set.iter().map(|at| 1 << (at - 700)).sum(), 700, &mut found);
                assert_eq!(found[..set.len()], set);
            }
        }
    }
}
