use std::ops::RangeInclusive;

use crate::CountError;
use loadspec_simd::Simd;

/// The most bins that an axis of a given width may span.
const MAX_FIXED_BINS: usize = 1 << 20;
/// Beyond this index, an `f64` no longer places a value finely within its bin.
const MAX_INDEX: f64 = (1u64 << 40) as f64;
const MIN_WIDTH: f64 = f64::from_bits((1023 - 1000) << 52);
/// With a given width, a value this share of it below an edge goes to the upper bin.
pub const EDGE_TOLERANCE: f64 = 1e-9;

/// A bin width, and the span of the data binned so far.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Axis {
    width: f64,
    /// `None` where the width was given.
    automatic_bins: Option<usize>,
    min: f64,
    max: f64,
}

impl Axis {
    /// An empty axis of the given `width`, or else an automatic one of at most `bins` bins.
    pub fn new(width: Option<f64>, bins: usize) -> Self {
        Self {
            width: width.unwrap_or(MIN_WIDTH),
            automatic_bins: width.is_none().then_some(bins),
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
        }
    }

    /// An automatic axis on which bins of `width`, a power of two, stay whole.
    pub fn no_finer_than(self, width: f64) -> Self {
        if self.automatic_bins.is_some() {
            Self { width: self.width.max(width), ..self }
        } else {
            self
        }
    }

    pub fn width(&self) -> f64 {
        self.width
    }

    /// The axis that also holds `min..=max`.
    pub fn covering(mut self, min: f64, max: f64) -> Result<Self, CountError> {
        if min >= self.min && max <= self.max {
            return Ok(self);
        }
        (self.min, self.max) = (self.min.min(min), self.max.max(max));
        let finest = self.max.max(-self.min) / MAX_INDEX;
        match self.automatic_bins {
            Some(bins) => {
                let estimate = finest.max((self.max - self.min) / bins as f64);
                let power_below = f64::from_bits(estimate.to_bits() >> 52 << 52);
                self.width = self.width.max(power_below);
                while self.width < finest || self.len() > bins {
                    self.width *= 2.0;
                }
            }
            None if self.width < finest || self.len() > MAX_FIXED_BINS => {
                let Self { min, max, width, .. } = self;
                return Err(CountError::TooManyBins { min, max, width, limit: MAX_FIXED_BINS });
            }
            None => {}
        }
        Ok(self)
    }

    /// The axis that holds the data of both.
    pub(crate) fn joined(self, other: &Self) -> Result<Self, CountError> {
        self.covering(other.min, other.max)
    }

    #[inline]
    pub fn index(&self, value: f64) -> i64 {
        if self.automatic_bins.is_none() {
            return floor(value / self.width + EDGE_TOLERANCE);
        }
        // The quotient of a tiny negative value can underflow to zero.
        let index = floor(value / self.width);
        if value < 0.0 { index.min(-1) } else { index }
    }

    /// The indices that the data span.
    pub(crate) fn indices(&self) -> RangeInclusive<i64> {
        match self.min <= self.max {
            true => self.index(self.min)..=self.index(self.max),
            false => RangeInclusive::new(0, -1),
        }
    }

    pub(crate) fn len(&self) -> usize {
        let indices = self.indices();
        (indices.end() - indices.start() + 1) as usize
    }

    /// The size of a ring that holds the bins.
    pub(crate) fn slots(&self) -> usize {
        self.automatic_bins.unwrap_or_else(|| self.len()).next_power_of_two()
    }

    /// Whether the cells of `self` lie where `other` looks for them.
    pub(crate) fn same_layout(&self, other: &Self) -> bool {
        self.width == other.width && self.slots() == other.slots()
    }

    /// How far right an index must be shifted to become one of `wider`.
    pub(crate) fn shift_to(&self, wider: &Self) -> u32 {
        ((wider.width.to_bits() >> 52) - (self.width.to_bits() >> 52)).min(63) as u32
    }

    /// Gives the edges of a bin from its index.
    pub fn edges(&self) -> impl Fn(i64) -> (f64, f64) + use<> {
        // A width typed as 0.2 should put an edge at 0.6, where 3 * 0.2 is 0.6000000000000001.
        let width = self.width;
        let (steps, scale) = (0..16)
            .filter(|_| self.automatic_bins.is_none())
            .map(|digits| 10f64.powi(digits))
            .map(|scale| ((width * scale).round(), scale))
            .find(|(steps, scale)| steps / scale == width)
            .unwrap_or((width, 1.0));
        let edge = move |index: i64| {
            if scale == 1.0 { index as f64 * steps } else { index as f64 * steps / scale }
        };
        move |index| (edge(index), edge(index + 1))
    }

    /// The vector twin of [`Self::index`]. The low bits of the result are the index times
    /// `stride`, a power of two, plus something less than that.
    #[inline(always)]
    pub(crate) fn locate<S: Simd>(&self, s: S, values: S::V, stride: usize) -> S::V {
        let stride = stride as f64;
        if self.automatic_bins.is_some() {
            return s.floor(values, self.width / stride);
        }
        s.floor(s.add(s.div(values, s.splat(self.width)), s.splat(EDGE_TOLERANCE)), 1.0 / stride)
    }
}

/// `f64::floor` is a call on CPUs that might lack the instruction.
#[inline]
fn floor(value: f64) -> i64 {
    let whole = value as i64;
    whole.saturating_sub(i64::from(whole as f64 > value))
}
