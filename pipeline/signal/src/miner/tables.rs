//! x^p as a polynomial in the mantissa of x, times the power of its octave from two small tables.

use std::ops::RangeInclusive;

use loadspec_simd::Simd;

/// Below these, the window's floor is not negligible. Above them, the series errs by over 1e-13.
pub(super) const EXPONENTS: RangeInclusive<f64> = 2.9..=9.0;
const DEGREE: usize = 13;
/// The binomial series shrinks threefold a term, so these reach the last bit.
const TERMS: usize = 36;
/// The bits of a double below the octave's, and below those of its group of eight octaves.
const FINE: u32 = 52;
const COARSE: u32 = 55;

#[derive(Debug)]
pub(super) struct Tables {
    pub exponent: f64,
    /// Of m^p in m - 1.5, the highest term first.
    pub series: [f64; DEGREE + 1],
    fine: [f64; 8],
    coarse: [f64; 8],
}

/// The 64 octaves that end with the group of a block's largest load.
#[derive(Clone, Copy)]
pub(super) struct Window<'t> {
    pub tables: &'t Tables,
    /// Powers are those of the loads over this.
    pub scale: f64,
    /// Smaller loads count as this one.
    pub least: f64,
    coarse: [f64; 8],
}

impl Tables {
    pub fn new(exponent: f64) -> Self {
        let twos = |step: f64| std::array::from_fn(|at| (step * at as f64).exp2().powf(exponent));
        Self { exponent, series: series(exponent), fine: twos(1.0), coarse: twos(-8.0) }
    }

    /// `largest` must be at least 2^-960.
    pub fn window(&self, largest: f64) -> Window<'_> {
        let top = largest.to_bits() >> COARSE;
        Window {
            tables: self,
            scale: f64::from_bits(top << COARSE),
            least: f64::from_bits((top - 7) << COARSE),
            coarse: std::array::from_fn(|at| self.coarse[(top as usize - at) % 8]),
        }
    }
}

impl Window<'_> {
    /// The power of [`Self::least`].
    pub fn floor(&self) -> f64 {
        self.tables.coarse[7]
    }

    /// The argument of the series for `x`.
    #[inline(always)]
    pub fn mantissa<S: Simd>(&self, s: S, x: S::V) -> S::V {
        let fraction = s.and(x, s.splat(f64::from_bits((1 << FINE) - 1)));
        s.sub(s.or(fraction, s.splat(1.0)), s.splat(1.5))
    }

    #[inline(always)]
    pub fn octave<S: Simd>(&self, s: S, x: S::V) -> S::V {
        s.mul(s.look_up(&self.tables.fine, x, FINE), s.look_up(&self.coarse, x, COARSE))
    }
}

/// The binomial series of (1.5 + u/2)^p on -1..1, shortened by Chebyshev economisation.
fn series(exponent: f64) -> [f64; DEGREE + 1] {
    let mut terms = [1.5f64.powf(exponent); TERMS];
    for k in 1..TERMS {
        terms[k] = terms[k - 1] * (exponent + 1.0 - k as f64) / (3 * k) as f64;
    }
    for n in (DEGREE + 1..TERMS).rev() {
        // Takes off the multiple of the Chebyshev polynomial that has the same highest term.
        let mut term = terms[n];
        for j in 1..=n / 2 {
            term *= -(((n - 2 * j + 2) * (n - 2 * j + 1)) as f64) / (4 * j * (n - j)) as f64;
            terms[n - 2 * j] -= term;
        }
    }
    std::array::from_fn(|at| terms[DEGREE - at] * f64::from(1 << (DEGREE - at)))
}
