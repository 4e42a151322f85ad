//! The maths of life tests: plans, fits and their bounds. No I/O.
//!
//! This crate is internal to `loadspec` and may change in any release.

pub mod calt;
pub mod fit;
pub mod gears;
mod numeric;
pub mod plan;
pub mod risk;
pub mod verify;

pub use numeric::significant;

/// Which life is meant.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    Mean,
    /// The life by which this percentage has failed.
    B(f64),
}

impl std::str::FromStr for Statistic {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let percent = text.strip_prefix(['B', 'b', 'L']).and_then(|percent| percent.parse().ok());
        match percent.filter(|&percent| percent > 0.0 && percent < 100.0) {
            Some(percent) => Ok(Self::B(percent)),
            None if text.eq_ignore_ascii_case("mean") => Ok(Self::Mean),
            None => Err("it must be \"mean\", or a B-life such as \"B10\""),
        }
    }
}

impl std::fmt::Display for Statistic {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Mean => write!(f, "mean"),
            Self::B(percent) => write!(f, "B{percent}"),
        }
    }
}
