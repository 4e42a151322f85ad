//! A low-pass filter.

use std::f64::consts::PI;

/// A causal Butterworth filter of the fourth order, as two sections of the second.
#[derive(Debug, Clone)]
pub struct LowPass {
    /// The gain, and the two feedback coefficients.
    sections: [[f64; 3]; 2],
    state: [[f64; 2]; 2],
    /// The filter works on the distance from its first sample, so that it starts at rest.
    start: Option<f64>,
}

impl LowPass {
    /// `cutoff` is in cycles a sample, and must be below one half.
    pub fn new(cutoff: f64) -> Option<Self> {
        let warped = (PI * cutoff).tan();
        let section = |angle: f64| {
            let damping = 2.0 * angle.cos() * warped;
            let scale = 1.0 + damping + warped * warped;
            [warped * warped, 2.0 * (warped * warped - 1.0), 1.0 - damping + warped * warped]
                .map(|term| term / scale)
        };
        (cutoff > 0.0 && cutoff < 0.5).then(|| Self {
            sections: [PI / 8.0, 3.0 * PI / 8.0].map(section),
            state: [[0.0; 2]; 2],
            start: None,
        })
    }

    /// Filters the next samples in place. A missing one stays missing, and its neighbours join.
    pub fn apply(&mut self, samples: &mut [f64]) {
        for sample in samples.iter_mut().filter(|sample| sample.is_finite()) {
            let start = *self.start.get_or_insert(*sample);
            let mut value = *sample - start;
            for ([gain, first, second], state) in self.sections.into_iter().zip(&mut self.state) {
                let output = gain * value + state[0];
                *state = [
                    2.0 * gain * value - first * output + state[1],
                    gain * value - second * output,
                ];
                value = output;
            }
            *sample = value + start;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gain_is_that_of_a_butterworth_filter() {
        for frequency in [0.005, 0.05, 0.1, 0.2] {
            let mut samples: Vec<f64> =
                (0..4000).map(|at| 7.0 + (2.0 * PI * frequency * f64::from(at)).sin()).collect();
            LowPass::new(0.05).unwrap().apply(&mut samples);
            let gain = (samples[2000..].iter().map(|sample| (sample - 7.0).powi(2)).sum::<f64>()
                / 1000.0)
                .sqrt();
            let expected = (1.0 + ((PI * frequency).tan() / (PI * 0.05).tan()).powi(8)).powf(-0.5);
            assert!((gain / expected - 1.0).abs() < 1e-9, "{gain} at {frequency}");
        }
    }
}
