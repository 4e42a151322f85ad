//! The rules of docs/counting.md, written as simply as possible.

use std::collections::BTreeMap;

/// A load and its segment.
pub type Point = (f64, u32);

pub fn reversals(samples: &[Point]) -> Vec<Point> {
    let mut points = samples.to_vec();
    points.dedup_by(|later, earlier| later.0 == earlier.0);
    let turns = |&at: &usize| {
        at == 0
            || at + 1 == points.len()
            || (points[at - 1].0 < points[at].0) != (points[at].0 < points[at + 1].0)
    };
    (0..points.len()).filter(turns).map(|at| points[at]).collect()
}

/// The closed pairs and the residue.
pub fn four_point(samples: &[Point]) -> (Vec<[Point; 2]>, Vec<Point>) {
    let (mut closed, mut open) = (Vec::new(), Vec::<Point>::new());
    for point in reversals(samples) {
        open.push(point);
        while let [.., a, b, c, d] = open[..] {
            if b.0.min(c.0) < a.0.min(d.0) || b.0.max(c.0) > a.0.max(d.0) {
                break;
            }
            closed.push([b, c]);
            open.drain(open.len() - 3..open.len() - 1);
        }
    }
    (closed, open)
}

/// ASTM E1049's three-point count: the weight at each pair of low and high end.
pub fn three_point(samples: &[f64]) -> BTreeMap<(u64, u64), f64> {
    let (mut weights, mut open) = (BTreeMap::new(), Vec::new());
    let mut add = |a: f64, b: f64, weight| *weights.entry(ends(a, b)).or_default() += weight;
    for (load, _) in reversals(&samples.iter().map(|&load| (load, 0)).collect::<Vec<_>>()) {
        open.push(load);
        while let [.., a, b, c] = open[..] {
            // The range b, c is smaller than a, b exactly when c stops short of a.
            if (a < b && c > a) || (a > b && c < a) {
                break;
            }
            if open.len() == 3 {
                add(a, b, 0.5);
                open.remove(0);
            } else {
                add(a, b, 1.0);
                open.drain(open.len() - 3..open.len() - 1);
            }
        }
    }
    open.windows(2).for_each(|step| add(step[0], step[1], 0.5));
    weights
}

pub fn ends(a: f64, b: f64) -> (u64, u64) {
    ((a.min(b) + 0.0).to_bits(), (a.max(b) + 0.0).to_bits())
}

/// How long each sample lasts, the typical step, and the time left out.
pub fn durations(stamps: &[f64]) -> Option<(Vec<f64>, f64, f64)> {
    let steps: Vec<f64> = stamps.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut first: Vec<f64> = steps.iter().copied().filter(|&step| step > 0.0).take(1024).collect();
    first.sort_by(f64::total_cmp);
    let typical = (first.get(first.len() / 2)? + first[(first.len() - 1) / 2]) / 2.0;
    let longest = (20.0 * typical).max(1.0);
    let left_out = steps.iter().filter(|&&step| step > longest).map(|step| step - typical).sum();
    let weigh = |&step: &f64| if step < 0.0 || step > longest { typical } else { step };
    Some((steps.iter().chain(steps.last()).map(weigh).collect(), typical, left_out))
}

pub fn equivalent_load(terms: &[(f64, f64)], exponent: f64) -> Option<f64> {
    let terms = || terms.iter().filter(|term| term.1 > 0.0);
    let largest =
        terms().map(|term| term.0.abs()).reduce(f64::max)?.max(f64::MIN_POSITIVE * f64::EPSILON);
    let sum: f64 =
        terms().map(|(load, weight)| weight * (load.abs() / largest).powf(exponent)).sum();
    Some(largest * (sum / terms().map(|term| term.1).sum::<f64>()).powf(1.0 / exponent))
}

pub fn bin(value: f64, width: f64) -> i64 {
    let index = (value / width).floor() as i64;
    if index as f64 * width > value { index - 1 } else { index }
}

/// The smallest power of two at which `values` span at most `bins` bins.
pub fn automatic_width(values: impl Iterator<Item = f64> + Clone, bins: i64) -> f64 {
    let (min, max) = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
    let fits = |&width: &f64| {
        width >= max.abs().max(min.abs()) / 2f64.powi(40)
            && bin(max, width) - bin(min, width) < bins
    };
    std::iter::successors(Some(2f64.powi(-1000)), |width| Some(width * 2.0)).find(fits).unwrap()
}

#[track_caller]
pub fn assert_close(found: Option<f64>, expected: Option<f64>) {
    // Subnormal results have fewer digits.
    let near = |(a, b): (f64, f64)| (a - b).abs() <= 1e-12 * b.abs() + 1e-322;
    assert!(found.zip(expected).map_or(found == expected, near), "{found:?}, not {expected:?}");
}
