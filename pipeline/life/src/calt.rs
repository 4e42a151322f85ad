//! The load levels of a calibrated accelerated life test.

use serde::Serialize;

use crate::fit::{FitError, Options, Unit, estimate};
use crate::numeric::significant;

/// Each level as a share of the one before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Shares {
    pub static_factor: f64,
    pub limit: f64,
    pub high: f64,
    pub middle: f64,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Levels {
    pub reference_torque: f64,
    pub static_target: f64,
    pub operating_limit: f64,
    pub high_level: f64,
    pub middle_level: f64,
    /// These four need the results of the first two levels.
    pub low_level: Option<f64>,
    pub low_level_mean_life: Option<f64>,
    pub shape: Option<f64>,
    pub exponent: Option<f64>,
    pub warnings: Vec<String>,
}

impl Levels {
    pub fn from_reference(reference_torque: f64, shares: Shares) -> Self {
        let static_target = shares.static_factor * reference_torque;
        let operating_limit = shares.limit * static_target;
        let high_level = shares.high * operating_limit;
        Self {
            reference_torque,
            static_target,
            operating_limit,
            high_level,
            middle_level: shares.middle * high_level,
            ..Self::default()
        }
    }

    /// Chooses the lowest load at which a unit is expected to fail within `life`.
    pub fn choose_low(&mut self, results: &[Unit], life: f64) -> Result<(), FitError> {
        let lowest = results.iter().filter_map(|unit| unit.load).reduce(f64::min);
        let fit = estimate(results, &Options { use_load: lowest, ..Options::default() })?;
        let (Some(lowest), Some(exponent @ 1e-9..), Some(mean)) =
            (lowest, fit.exponent, fit.mean_life)
        else {
            return Err(FitError::Options(
                "the low level needs results at two loads, with the longer lives at the lower"
                    .to_owned(),
            ));
        };
        let low = lowest * (mean / life).powf(exponent.recip());
        if low >= self.high_level {
            return Err(FitError::Options(
                "too little rig time is left for any load below the high level".to_owned(),
            ));
        }
        if low >= lowest {
            self.warnings.push(format!(
                "the time left allows no load below {}, which is already tested",
                significant(lowest)
            ));
        }
        (self.low_level, self.low_level_mean_life) = (Some(low), Some(life));
        (self.shape, self.exponent) = (Some(fit.shape), Some(exponent));
        Ok(())
    }
}
