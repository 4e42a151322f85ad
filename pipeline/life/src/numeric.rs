//! Searches in one variable.

/// A number to six significant digits.
pub fn significant(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".to_owned(),
        size if (1e-4..1e6).contains(&size) => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

/// The least positive value at which `reached` turns true, to the last bit.
pub(crate) fn least_where(reached: impl Fn(f64) -> bool) -> f64 {
    // Positive floats are ordered as their bits are.
    let (mut low, mut high) = (1e-290f64.to_bits(), 1e290f64.to_bits());
    while high - low > 1 {
        let middle = low.midpoint(high);
        *(if reached(f64::from_bits(middle)) { &mut high } else { &mut low }) = middle;
    }
    f64::from_bits(high)
}

/// Where a function with one peak in `low..high` is highest, and its value there.
pub(crate) fn peak(mut low: f64, mut high: f64, mut value: impl FnMut(f64) -> f64) -> (f64, f64) {
    const GOLDEN: f64 = 0.618_033_988_749_894_9;
    let mut at = |x: f64| (x, value(x));
    let (mut left, mut right) = (at(high - GOLDEN * (high - low)), at(low + GOLDEN * (high - low)));
    for _ in 0..42 {
        if left.1 >= right.1 {
            (high, right) = (right.0, left);
            left = at(high - GOLDEN * (high - low));
        } else {
            (low, left) = (left.0, right);
            right = at(low + GOLDEN * (high - low));
        }
    }
    left
}

/// The highest value of a function that is a parabola over any `step`, in fewer calls than [`peak`].
pub(crate) fn smooth_peak(mut at: f64, step: f64, value: impl Fn(f64) -> f64) -> Option<f64> {
    for _ in 0..8 {
        let [before, here, after] = [at - step, at, at + step].map(&value);
        let (slope, bend) = ((after - before) / 2.0, 2.0 * here - before - after);
        let steps = Some(slope / bend).filter(|steps| bend > 0.0 && steps.is_finite())?;
        if steps.abs() < 1.0 {
            return Some(here + slope * steps / 2.0);
        }
        at += steps * step;
    }
    None
}

/// The distance at which `excess`, negative at zero and rising, becomes zero. `None` if it has
/// not by a thousand times `guess`. It is quickest where `excess` is nearly straight.
pub(crate) fn crossing(
    at_zero: f64,
    guess: f64,
    mut excess: impl FnMut(f64) -> f64,
) -> Option<f64> {
    let (mut near, mut far) = ((0.0, at_zero), (guess, excess(guess)));
    while far.1 < -1e-9 {
        near = far;
        far = Some(2.0 * far.0)
            .filter(|&distance| distance < 1e3 * guess)
            .map(|distance| (distance, excess(distance)))?;
    }
    // False position, halving the value at an end that stays, which keeps it from stalling.
    for _ in 0..100 {
        if far.1.abs() < 1e-9 {
            break;
        }
        let next = match (near.1 + far.1).is_finite() {
            true => far.0 - far.1 * (far.0 - near.0) / (far.1 - near.1),
            false => near.0.midpoint(far.0),
        };
        let found = excess(next);
        near = if (found > 0.0) == (far.1 > 0.0) { (near.0, near.1 / 2.0) } else { far };
        far = (next, found);
    }
    (far.1.abs() < 1e-5).then_some(far.0)
}
