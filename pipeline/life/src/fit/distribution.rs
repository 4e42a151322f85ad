//! Life distributions, each a standard one shifted and stretched on life or its logarithm.

use std::f64::consts::{SQRT_2, TAU};

use statrs::function::erf::{erfc, erfc_inv};
use statrs::function::gamma::ln_gamma;

use crate::Statistic;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Distribution {
    #[default]
    Weibull,
    Lognormal,
    Exponential,
    Normal,
}

/// The logarithm of a function, and the first two derivatives of that.
pub(super) type Curve = (f64, f64, f64);

impl Distribution {
    pub const ALL: [Self; 4] = [Self::Weibull, Self::Lognormal, Self::Exponential, Self::Normal];

    pub fn name(self) -> &'static str {
        ["weibull", "lognormal", "exponential", "normal"][self as usize]
    }

    pub(super) fn is_weibull(self) -> bool {
        matches!(self, Self::Weibull | Self::Exponential)
    }

    /// A life on the scale that the distribution is shifted along.
    pub(super) fn axis(self, life: f64) -> f64 {
        if self == Self::Normal { life } else { life.ln() }
    }

    pub(super) fn life(self, on_axis: f64) -> f64 {
        if self == Self::Normal { on_axis } else { on_axis.exp() }
    }

    pub(super) fn density(self, z: f64) -> Curve {
        if self.is_weibull() {
            let hazard = z.exp();
            return (z - hazard, 1.0 - hazard, -hazard);
        }
        (-0.5 * (z * z + TAU.ln()), -z, -1.0)
    }

    pub(super) fn survival(self, z: f64) -> Curve {
        if self.is_weibull() {
            let hazard = z.exp();
            return (-hazard, -hazard, -hazard);
        }
        // Far out, erfc underflows, and a continued fraction gives the hazard directly.
        let hazard = match z > 5.0 {
            true => (1..=40).rev().fold(z, |rest, depth| z + f64::from(depth) / rest),
            false => self.density(z).0.exp() / (0.5 * erfc(z / SQRT_2)),
        };
        let log = if z > 5.0 {
            self.density(z).0 - hazard.ln()
        } else {
            (-0.5 * erfc(-z / SQRT_2)).ln_1p()
        };
        (log, -hazard, -hazard * (hazard - z))
    }

    /// The logarithm of the share that has failed.
    pub(super) fn failed(self, z: f64) -> f64 {
        match self.is_weibull() {
            true if z < -40.0 => z,
            true => (-(-z.exp()).exp_m1()).ln(),
            false => self.survival(-z).0,
        }
    }

    pub(super) fn quantile(self, share: f64) -> f64 {
        if self.is_weibull() { (-(-share).ln_1p()).ln() } else { -SQRT_2 * erfc_inv(2.0 * share) }
    }

    /// How far a statistic lies from the location, at this spread.
    pub(super) fn offset(self, statistic: Statistic, spread: f64) -> f64 {
        match (statistic, self) {
            (Statistic::B(percent), _) => spread * self.quantile(percent / 100.0),
            (Statistic::Mean, Self::Normal) => 0.0,
            (Statistic::Mean, Self::Lognormal) => spread * spread / 2.0,
            (Statistic::Mean, _) => ln_gamma(1.0 + spread),
        }
    }
}
