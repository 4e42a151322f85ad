use loadspec_signal::whole::{self, WholeError};

/// Rainflow cycles, one at each index of the three columns, in no particular order.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Cycles {
    /// Peak to peak.
    pub range: Vec<f64>,
    pub mean: Vec<f64>,
    /// 1 for a closed cycle, and 0.5 for a step of the residue.
    pub weight: Vec<f64>,
}

/// Why samples cannot be counted. It prints as the command's messages do.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct Error(WholeError);

/// Counts `samples` by four-point rainflow, with the residue as half cycles.
///
/// A NaN is a missing sample, whose neighbours join.
///
/// # Errors
///
/// If a sample is infinite, or none is valid.
///
/// ```
/// let cycles = loadspec::rainflow(&[0.0, 7.0, f64::NAN, 7.0, 0.0])?;
/// assert_eq!(cycles.range, [7.0, 7.0]);
/// assert_eq!(cycles.weight, [0.5, 0.5]);
/// # Ok::<(), loadspec::Error>(())
/// ```
pub fn rainflow(samples: &[f64]) -> Result<Cycles, Error> {
    // There are fewer cycles than samples, and pages that are never written take no memory.
    let mut columns = [(); 3].map(|()| vec![0.0; samples.len()]);
    let found =
        whole::cycles(&samples, 1, columns.each_mut().map(Vec::as_mut_slice)).map_err(Error)?;
    let [range, mean, weight] = columns.map(|mut column| {
        column.truncate(found);
        column.shrink_to_fit();
        column
    });
    Ok(Cycles { range, mean, weight })
}

/// The constant range that does the damage of the rainflow cycles of `samples` in as many cycles:
/// (Σ w·range^exponent / Σ w)^(1/exponent). It is `None` where there is no cycle.
///
/// # Errors
///
/// As [`rainflow`], and if `exponent` is not between 0.1 and 1000.
///
/// ```
/// // Half cycles of range 1, 1, 7 and 7.
/// let load = loadspec::equivalent_load(&[0.0, 1.0, 0.0, 7.0, 0.0], 1.0)?;
/// assert!((load.unwrap() - 4.0).abs() < 1e-12);
/// # Ok::<(), loadspec::Error>(())
/// ```
pub fn equivalent_load(samples: &[f64], exponent: f64) -> Result<Option<f64>, Error> {
    whole::equivalent_load(&samples, 1, exponent).map_err(Error)
}
