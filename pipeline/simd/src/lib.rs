//! Eight `f64` lanes on every instruction set.
//!
//! Each kernel is written once over [`Simd`]. The lane count is the same everywhere, so that
//! sums are taken in the same order on every machine.
//!
//! This crate is internal to `loadspec` and may change in any release.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod scatter;

pub use scatter::scatter;

pub const LANES: usize = 8;

/// Adding this rounds a value below 2^51 to an integer, which then stands in the low bits.
pub const ROUND: f64 = 1.5 * (1u64 << 52) as f64;

/// A value of an implementing type proves that the CPU has its instructions.
pub trait Simd: Copy {
    type V: Copy;
    /// Whether the registers hold more than 16 vectors.
    const HAS_MANY_REGISTERS: bool = false;

    /// Runs `kernel` with the instructions enabled. All that it calls must be inlined.
    fn enable<R>(self, kernel: impl FnOnce() -> R) -> R;

    fn splat(self, value: f64) -> Self::V;
    fn load(self, values: &[f64; LANES]) -> Self::V;
    fn lanes(self, a: Self::V) -> [f64; LANES];
    fn add(self, a: Self::V, b: Self::V) -> Self::V;
    fn sub(self, a: Self::V, b: Self::V) -> Self::V;
    fn mul(self, a: Self::V, b: Self::V) -> Self::V;
    fn div(self, a: Self::V, b: Self::V) -> Self::V;
    /// `a * b + c`, fused where the CPU can.
    fn mul_add(self, a: Self::V, b: Self::V, c: Self::V) -> Self::V;
    fn min(self, a: Self::V, b: Self::V) -> Self::V;
    fn max(self, a: Self::V, b: Self::V) -> Self::V;
    fn and(self, a: Self::V, b: Self::V) -> Self::V;
    fn or(self, a: Self::V, b: Self::V) -> Self::V;
    /// Moves the low bits into the exponent field.
    fn shift_up(self, a: Self::V) -> Self::V;
    /// Moves the exponent field into the low bits.
    fn shift_down(self, a: Self::V) -> Self::V;
    /// One bit a lane, set where `a < b`.
    fn less(self, a: Self::V, b: Self::V) -> u8;
    /// `value` where `a < b`, and zero elsewhere.
    fn where_less(self, a: Self::V, b: Self::V, value: Self::V) -> Self::V;
    /// Writes the lanes set in `mask` to the front of `out`. The rest of `out` is scratch.
    fn compress(self, a: Self::V, mask: u8, out: &mut [f64; LANES]);

    /// One bit a byte, set where it equals `byte`.
    fn equal_bytes(self, bytes: &[u8; 64], byte: u8) -> u64;

    /// The entries that the three bits of `a` from `shift` on name. `shift` is at least 32.
    #[inline(always)]
    fn look_up(self, table: &[f64; LANES], a: Self::V, shift: u32) -> Self::V {
        self.load(&self.lanes(a).map(|lane| table[(lane.to_bits() >> shift) as usize % LANES]))
    }

    /// [`ROUND`] plus the floor of `a` over `step`, which is a power of two or one.
    #[inline(always)]
    fn floor(self, a: Self::V, step: f64) -> Self::V {
        // Round to the nearest, then step down where that overshot. The quotient may underflow.
        let nearest = self.mul_add(a, self.splat(1.0 / step), self.splat(ROUND));
        let edge = self.mul(self.sub(nearest, self.splat(ROUND)), self.splat(step));
        self.sub(nearest, self.where_less(a, edge, self.splat(1.0)))
    }

    /// The magnitude of `a`, or `least` where that is larger.
    #[inline(always)]
    fn magnitude(self, a: Self::V, least: Self::V) -> Self::V {
        self.max(self.abs(a), least)
    }

    /// Each word's bytes as eight decimal digits, the lowest byte first.
    #[inline(always)]
    fn join_digits(self, words: &[u64; LANES]) -> Self::V {
        let two_to_52 = (1u64 << 52) as f64;
        let mut lanes = [0.0; LANES];
        for (lane, digits) in lanes.iter_mut().zip(words) {
            let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00ff_00ff_00ff_00ff;
            let fours = pairs.wrapping_mul(100).wrapping_add(pairs >> 16);
            let whole = (fours & 0xffff) * 10_000 + (fours >> 32 & 0xffff);
            // Only the newest CPUs convert whole vectors of integers, but all can do this.
            *lane = f64::from_bits(two_to_52.to_bits() | whole) - two_to_52;
        }
        self.load(&lanes)
    }

    /// The first eight numbers of `width` bits, at most 32, counted from the lowest bit.
    #[inline(always)]
    fn unpack(self, bytes: &[u8; 40], width: u32) -> [u32; LANES] {
        std::array::from_fn(|lane| {
            let (bit, mut word) = (lane * width.min(32) as usize, [0; 8]);
            word.copy_from_slice(&bytes[bit / 8..][..8]);
            (u64::from_le_bytes(word) >> (bit % 8) & ((1 << width) - 1)) as u32
        })
    }

    /// Writes `base` plus the position of each set bit to the front of `out`. The rest is scratch.
    #[inline(always)]
    fn positions(self, mut bits: u64, base: u32, out: &mut [u32; 64]) {
        // Eight at a time, since a loop that stops at the exact number is always mispredicted.
        for group in out.as_chunks_mut::<8>().0 {
            for position in group {
                *position = base + bits.trailing_zeros();
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }

    #[inline(always)]
    fn abs(self, a: Self::V) -> Self::V {
        self.and(a, self.splat(f64::from_bits(u64::MAX >> 1)))
    }

    #[inline(always)]
    fn sum(self, a: Self::V) -> f64 {
        let l = self.lanes(a);
        ((l[0] + l[4]) + (l[2] + l[6])) + ((l[1] + l[5]) + (l[3] + l[7]))
    }

    /// The first lanes of `values`, filled up with `fill` where it is short.
    #[inline(always)]
    fn load_or(self, values: &[f64], fill: f64) -> Self::V {
        match values.first_chunk() {
            Some(full) => self.load(full),
            None => self.load(&padded(values, fill)),
        }
    }
}

#[cold]
#[inline(always)]
fn padded(values: &[f64], fill: f64) -> [f64; LANES] {
    // A fixed loop, since a call to memcpy would spill every vector register.
    let mut lanes = [fill; LANES];
    for (i, lane) in lanes.iter_mut().enumerate() {
        *lane = values.get(i).copied().unwrap_or(fill);
    }
    lanes
}

/// `values` in groups of `N`: the whole ones, and then any rest, filled up with zeros in `spare`.
#[inline(always)]
pub fn groups<'a, const N: usize>(
    values: &'a [f64],
    spare: &'a mut [f64; N],
) -> [&'a [[f64; N]]; 2] {
    let (whole, rest) = values.as_chunks();
    *spare = [0.0; N];
    spare[..rest.len()].copy_from_slice(rest);
    [whole, &std::slice::from_ref(spare)[..usize::from(!rest.is_empty())]]
}

/// The eight values from `at` on. Buffers are padded so that they exist.
#[inline(always)]
pub fn window(values: &[f64], at: usize) -> &[f64; LANES] {
    values[at..at + LANES].try_into().expect("the slice has LANES values")
}

#[inline(always)]
pub fn window_mut(values: &mut [f64], at: usize) -> &mut [f64; LANES] {
    (&mut values[at..at + LANES]).try_into().expect("the slice has LANES values")
}

/// `Vec::extend`, but sure to be inlined, and so to use the instructions of its kernel.
#[inline(always)]
#[allow(unsafe_code)]
pub fn append<T>(out: &mut Vec<f64>, items: &[T], value: impl Fn(&T) -> f64) {
    out.reserve(items.len());
    for (slot, item) in out.spare_capacity_mut().iter_mut().zip(items) {
        slot.write(value(item));
    }
    // SAFETY: there was room for all the items, and each has had its value written.
    unsafe { out.set_len(out.len() + items.len()) }
}

/// Grows `buffer` to hold `len` values in whole vectors, and returns those.
#[inline(always)]
pub fn vectors(buffer: &mut Vec<f64>, len: usize) -> &mut [[f64; LANES]] {
    let len = len.next_multiple_of(LANES);
    if buffer.len() < len {
        buffer.resize(len, 0.0);
    }
    buffer[..len].as_chunks_mut().0
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Path {
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    Portable(portable::Portable),
}

/// An instruction set that this CPU has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Isa(pub Path);

/// `LOADSPEC_SIMD` names an instruction set that cannot be used.
#[derive(Debug, Clone, thiserror::Error)]
#[error("LOADSPEC_SIMD is {asked:?}, but this CPU offers only: {offered}")]
pub struct UnknownIsa {
    asked: String,
    offered: String,
}

impl Default for Isa {
    /// The fastest of this CPU.
    fn default() -> Self {
        Self::available()[0]
    }
}

impl Isa {
    /// Every instruction set of this CPU, the fastest first.
    pub fn available() -> Vec<Self> {
        let mut found = Vec::new();
        #[cfg(target_arch = "x86_64")]
        {
            found.extend(avx512::Avx512::detect().map(Path::Avx512));
            found.extend(avx2::Avx2::detect().map(Path::Avx2));
        }
        found.push(Path::Portable(portable::Portable));
        found.into_iter().map(Self).collect()
    }

    /// The fastest instruction set, or the one that `LOADSPEC_SIMD` forces.
    pub fn from_env() -> Result<Self, UnknownIsa> {
        let available = Self::available();
        let asked = std::env::var_os("LOADSPEC_SIMD").unwrap_or_default();
        let wanted = |isa: &&Self| asked.is_empty() || asked.eq_ignore_ascii_case(isa.name());
        available.iter().find(wanted).copied().ok_or_else(|| UnknownIsa {
            asked: asked.to_string_lossy().into_owned(),
            offered: available.iter().map(|isa| isa.name()).collect::<Vec<_>>().join(", "),
        })
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Path::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Path::Avx2(_) => "avx2",
            Path::Portable(_) => "portable",
        }
    }
}

/// Evaluates `$kernel` with `$s` bound to the [`Simd`] of `$isa`.
#[macro_export]
macro_rules! dispatch {
    ($isa:expr, $kernel:expr) => {
        $crate::dispatch!($isa, s => $kernel)
    };
    ($isa:expr, $s:ident => $kernel:expr) => {
        match $isa.0 {
            #[cfg(target_arch = "x86_64")]
            $crate::Path::Avx512($s) => $crate::Simd::enable($s,
                #[inline(always)]
                || $kernel,
            ),
            #[cfg(target_arch = "x86_64")]
            $crate::Path::Avx2($s) => $crate::Simd::enable($s,
                #[inline(always)]
                || $kernel,
            ),
            $crate::Path::Portable($s) => $crate::Simd::enable($s,
                #[inline(always)]
                || $kernel,
            ),
        }
    };
}
