//! From raw values to physical ones.

use crate::formula::Formula;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Conversion {
    /// The coefficients, from the constant up.
    Polynomial(Vec<f64>),
    /// (a·x² + b·x + c) / (d·x² + e·x + f).
    Rational([f64; 6]),
    /// Pairs of raw and physical value, in rising order. The ends hold beyond them.
    Interpolated(Vec<[f64; 2]>),
    /// Likewise, but the nearest pair holds.
    Nearest(Vec<[f64; 2]>),
    /// The value of the first range of raw values that fits, or else the default.
    Ranges {
        ranges: Vec<[f64; 3]>,
        default: f64,
        has_upper_end: bool,
    },
    Formula(Formula),
}

impl Conversion {
    pub fn table(values: &[f64], interpolates: bool) -> Result<Self, String> {
        let mut pairs = values.as_chunks::<2>().0.to_vec();
        pairs.sort_by(|a, b| a[0].total_cmp(&b[0]));
        if pairs.is_empty() {
            return Err("its conversion table is empty".to_owned());
        }
        Ok(if interpolates { Self::Interpolated(pairs) } else { Self::Nearest(pairs) })
    }

    /// A value that has no physical one becomes infinite, and so never passes for missing.
    pub fn apply(&self, values: &mut [f64]) {
        fn each(values: &mut [f64], convert: impl Fn(f64) -> f64) {
            for value in values {
                let converted = convert(*value);
                *value = if value.is_nan() {
                    *value
                } else if converted.is_nan() {
                    f64::INFINITY
                } else {
                    converted
                };
            }
        }
        let around = |pairs: &[[f64; 2]], x: f64| {
            let above = pairs.partition_point(|pair| pair[0] <= x);
            (pairs[above.saturating_sub(1)], pairs[above.min(pairs.len() - 1)])
        };
        match self {
            Self::Polynomial(terms) if let [offset, slope] = terms[..] => {
                each(values, |x| x * slope + offset)
            }
            Self::Polynomial(terms) => {
                each(values, |x| terms.iter().rfold(0.0, |sum, term| sum * x + term))
            }
            Self::Rational([a, b, c, d, e, f]) => {
                each(values, |x| (a * x * x + b * x + c) / (d * x * x + e * x + f))
            }
            Self::Interpolated(pairs) => each(values, |x| match around(pairs, x) {
                (low, high) if low[0] == high[0] => low[1],
                (low, high) => low[1] + (high[1] - low[1]) / (high[0] - low[0]) * (x - low[0]),
            }),
            Self::Nearest(pairs) => each(values, |x| {
                let (low, high) = around(pairs, x);
                if x - low[0] <= high[0] - x { low[1] } else { high[1] }
            }),
            Self::Ranges { ranges, default, has_upper_end } => each(values, |x| {
                let fits = |range: &&[f64; 3]| {
                    range[0] <= x && (x < range[1] || (*has_upper_end && x == range[1]))
                };
                ranges.iter().find(fits).map_or(*default, |range| range[2])
            }),
            Self::Formula(formula) => each(values, |x| formula.at(x)),
        }
    }
}
