//! How long parts must survive to show a life with some confidence.

use statrs::function::beta::beta_reg;
use statrs::function::gamma::{gamma, gamma_lr};

use crate::Statistic;
use crate::numeric::least_where;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Rule {
    #[default]
    Binomial,
    /// Assumes that a failed unit goes back on test.
    ChiSquared,
}

/// The specimens of a test, and how many of them may fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sample {
    pub specimens: u32,
    pub failures: u32,
}

impl Statistic {
    /// This life over the Weibull scale.
    pub fn over_scale(self, shape: f64) -> f64 {
        match self {
            Self::Mean => gamma(1.0 + shape.recip()),
            Self::B(percent) => (-(-percent / 100.0).ln_1p()).powf(shape.recip()),
        }
    }
}

impl Sample {
    /// The chance of more failures than allowed, where each unit's -ln R is `hazard`.
    pub fn confidence(self, hazard: f64) -> f64 {
        let (allowed, all) = (f64::from(self.failures), f64::from(self.specimens));
        beta_reg(allowed + 1.0, all - allowed, (-(-hazard).exp_m1()).clamp(0.0, 1.0))
    }

    /// The -ln R that each unit must be tested to.
    pub fn hazard(self, confidence: f64, rule: Rule) -> f64 {
        let (allowed, all) = (f64::from(self.failures), f64::from(self.specimens));
        match rule {
            _ if self.failures == 0 => -(-confidence).ln_1p() / all,
            Rule::Binomial => least_where(|hazard| self.confidence(hazard) >= confidence),
            Rule::ChiSquared => {
                least_where(|half| half > 1e9 || gamma_lr(allowed + 1.0, half) >= confidence) / all
            }
        }
    }
}
