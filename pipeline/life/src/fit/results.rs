use serde::Serialize;

use super::levels::{CommonShape, FatigueLimit, Level};

/// Lives are at the use load. They are unknown where there are loads but no use load.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Fit {
    pub distribution: &'static str,
    pub method: &'static str,
    pub units: f64,
    pub failures: f64,
    /// Weibull's β. For the lognormal, the standard deviation of ln life; for the normal, of life.
    pub shape: f64,
    pub shape_bounds: Option<[Option<f64>; 2]>,
    /// Weibull's η. For the lognormal, the median; for the normal, the mean.
    pub scale: Option<f64>,
    pub exponent: Option<f64>,
    pub exponent_standard_error: Option<f64>,
    pub exponent_bounds: Option<[Option<f64>; 2]>,
    /// From the mean lives of the levels' own fits, where there are two levels.
    pub exponent_from_means: Option<f64>,
    pub use_load: Option<f64>,
    pub mean_life: Option<f64>,
    pub log_likelihood: Option<f64>,
    pub b_life: Option<BLife>,
    pub common_shape: Option<CommonShape>,
    pub levels: Vec<Level>,
    /// The best first.
    pub distributions: Vec<Ranked>,
    pub fatigue_limit: Option<FatigueLimit>,
    pub verdict: Option<Verdict>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize)]
pub struct BLife {
    pub percent: f64,
    pub estimate: Option<f64>,
    pub lower: Option<f64>,
    /// Only for two-sided bounds.
    pub upper: Option<f64>,
    pub confidence: f64,
    pub method: &'static str,
}

#[derive(Debug, Clone, Serialize)]
pub struct Ranked {
    pub distribution: &'static str,
    pub anderson_darling: f64,
    pub log_likelihood: f64,
    /// Akaike's criterion, which charges the likelihood for each parameter. Lower is better.
    pub aic: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Verdict {
    pub statistic: String,
    pub required: f64,
    /// One-sided.
    pub lower: Option<f64>,
    pub confidence: f64,
    pub result: &'static str,
}
