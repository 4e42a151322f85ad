use crate::MAX_MAGNITUDE;

/// Why a channel cannot be counted.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum CountError {
    /// `row` counts from 0, from the first row that the counter was given.
    #[error("data row {}: {fault}", .row + 1)]
    Sample { row: u64, fault: SampleFault },
    #[error("a cycle's mean reaches the ultimate load of the mean-stress rule; check both units")]
    Overload,
    #[error("it has no valid sample")]
    NoSamples,
    #[error(
        "values from {min:e} to {max:e} need more than {limit} bins of width {width:e}; \
         give a larger bin width, or none for automatic bins"
    )]
    TooManyBins { min: f64, max: f64, width: f64, limit: usize },
    #[error(
        "the range-mean matrix has more than {limit} occupied cells; \
         give a larger bin width, or none for automatic bins"
    )]
    TooManyCells { limit: usize },
    #[error("the segment changes more than {limit} times; segment by a state such as gear or task")]
    TooManyStretches { limit: usize },
}

/// What is wrong with one row.
#[derive(Debug, Clone, Copy, PartialEq, thiserror::Error)]
pub enum SampleFault {
    #[error("the value {0:e} is infinite or beyond ±{MAX_MAGNITUDE:e}; correct it or blank it")]
    Load(f64),
    #[error("the sample's time is missing or infinite; correct it, or give a rate instead")]
    Time,
    #[error("the speed is infinite or absurdly large; correct it or blank it")]
    Speed,
}

impl CountError {
    /// The same error for a part that starts `rows` into the log.
    pub fn after(self, rows: u64) -> Self {
        match self {
            Self::Sample { row, fault } => Self::Sample { row: row + rows, fault },
            other => other,
        }
    }
}
