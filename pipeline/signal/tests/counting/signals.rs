//! Seeded signals that are hard on a counter.

use fastrand::Rng;

/// One of several shapes, with ties, flat runs and scales from tiny to huge.
pub fn signal(random: &mut Rng, len: usize) -> Vec<f64> {
    let (shape, levels) = (random.usize(..8), [2, 3, 5, 40][random.usize(..4)]);
    let scale = [1.0, 1.0, 0.1, 1e-200, 1e200, 5e-324, 9000.0][random.usize(..7)];
    let mut last = 0.0;
    let next = |at: usize| {
        let sign = if at.is_multiple_of(2) { 1.0 } else { -1.0 };
        last = match shape {
            0 => random.f64() - 0.5,
            1 => f64::from(random.i32(-levels..=levels)),
            2 => last + f64::from(random.i32(-1..=1)),
            3 if random.usize(..30) > 0 => last,
            3 => f64::from(random.i32(..levels) % levels),
            4 => sign * if random.usize(..100) == 0 { 2.0 } else { 1.0 },
            5 => sign * (at as f64 - len as f64 / 2.0).abs(),
            6 => (sign * 50.0 * (at as f64 / 40.0).sin()).round(),
            _ => 1e6 + last * 1e-9 + random.f64() * at as f64,
        };
        last * scale
    };
    (0..len).map(next).collect()
}

/// Blanks single samples and runs of them, but leaves one.
pub fn with_gaps(random: &mut Rng, mut signal: Vec<f64>) -> Vec<f64> {
    let (odds, kept) = ([3, 20, 5000][random.usize(..3)], random.usize(..signal.len()));
    let mut is_missing = false;
    for (at, value) in signal.iter_mut().enumerate() {
        is_missing = random.usize(..odds) == 0 || (is_missing && random.bool());
        if is_missing && at != kept {
            *value = f64::NAN;
        }
    }
    signal
}

/// Uneven stamps with repeats, gaps and steps back.
pub fn stamps(random: &mut Rng, len: usize) -> Vec<f64> {
    let mut time = 100.0;
    let step = |_| {
        time += match random.usize(..40) {
            0 => 0.0,
            1 => 60.0,
            2 => -3.0,
            other => 0.125 * (1 + other % 3) as f64,
        };
        time
    };
    (0..len).map(step).collect()
}

pub fn segments(random: &mut Rng, len: usize) -> Vec<f64> {
    let (odds, mut segment) = ([2, 9, 700][random.usize(..3)], 0.0);
    let next = |_| {
        if random.usize(..odds) == 0 {
            segment = f64::from(random.u8(..3));
        }
        segment
    };
    (0..len).map(next).collect()
}
