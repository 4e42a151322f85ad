//! Regrouping bins of mixed widths.

use std::collections::BTreeMap;

use loadspec_signal::bins::{Axis, SPECTRUM_BINS};

/// A bin, or a single exact load where `low` equals `high`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bin {
    pub low: f64,
    pub high: f64,
    pub weight: f64,
    pub mean: f64,
}

impl Bin {
    pub(crate) fn point(load: f64, weight: f64) -> Self {
        Self { low: load, high: load, weight, mean: load }
    }
}

/// The bins that a roll-up is shown on.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Grid {
    /// The store's own kind of axis, wide enough for every log. No bin is split.
    Stored(Axis),
    /// A stored bin that straddles an edge goes to the side of its mean.
    Equal { low: f64, high: f64, count: usize },
}

impl Grid {
    pub fn stored(bins: &[Bin], fixed_width: Option<f64>, from_zero: bool) -> Option<Self> {
        let widest = bins.iter().map(|bin| bin.high - bin.low).fold(0.0, f64::max);
        let (low, high) = span(bins.iter().map(|bin| bin.low), from_zero)?;
        let axis = Axis::new(fixed_width, SPECTRUM_BINS).no_finer_than(widest);
        axis.covering(low, high).ok().map(Self::Stored)
    }

    pub fn equal(loads: impl Iterator<Item = f64>, count: usize, from_zero: bool) -> Option<Self> {
        let (low, high) = span(loads, from_zero)?;
        Some(Self::Equal { low, high, count })
    }

    /// The sums of `bins` on this grid, in rising order. Equal bins are all listed, even if empty.
    pub fn regroup(&self, bins: &[Bin]) -> Vec<Bin> {
        let mut sums = BTreeMap::<i64, (f64, f64)>::new();
        if let Self::Equal { count, .. } = *self {
            sums.extend((0..count as i64).map(|index| (index, (0.0, 0.0))));
        }
        for bin in bins {
            let index = match *self {
                // A fine bin from the residue may straddle an edge of a given width.
                Self::Stored(axis) if bin.high - bin.low < axis.width() / 2.0 => {
                    axis.index(bin.mean.min(bin.high.next_down()))
                }
                Self::Stored(axis) => axis.index(bin.low),
                Self::Equal { low, high, count } => {
                    let exact = (bin.mean - low) / (high - low) * count as f64;
                    ((exact + loadspec_signal::bins::EDGE_TOLERANCE) as i64)
                        .clamp(0, count as i64 - 1)
                }
            };
            let (weight, moment) = sums.entry(index).or_default();
            (*weight, *moment) = (*weight + bin.weight, *moment + bin.weight * bin.mean);
        }
        let edges: Box<dyn Fn(i64) -> (f64, f64)> = match *self {
            Self::Stored(axis) => Box::new(axis.edges()),
            Self::Equal { low, high, count } => {
                let edge = move |index: i64| low + (high - low) * index as f64 / count as f64;
                Box::new(move |index| (edge(index), edge(index + 1)))
            }
        };
        let bin = |(index, (weight, moment)): (i64, (f64, f64))| {
            let (low, high) = edges(index);
            Bin { low, high, weight, mean: moment / weight }
        };
        sums.into_iter().map(bin).collect()
    }
}

fn span(loads: impl Iterator<Item = f64>, from_zero: bool) -> Option<(f64, f64)> {
    let (low, high) = loads.map(|load| (load, load)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    Some((if from_zero { 0.0 } else { low }, high))
}
