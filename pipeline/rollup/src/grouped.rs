//! The bins of all logs, grouped and summed by polars a batch at a time.

use polars::prelude::*;

use crate::bins::Bin;
use crate::error::Result;

/// Rows that wait to be folded into the sums.
const BATCH_ROWS: usize = 1 << 14;
const KEYS: [&str; 3] = ["key", "low", "high"];
const SUMS: [&str; 2] = ["weight", "moment"];

/// Bins keep the widths of their logs here. There are only so many such edges, whatever the logs.
#[derive(Default)]
pub(crate) struct Grouped {
    /// The summed rows so far, followed by those that wait.
    columns: [Vec<f64>; 5],
    summed: usize,
}

impl Grouped {
    pub fn add(&mut self, key: usize, bin: &Bin, factor: f64) -> Result<()> {
        let weight = bin.weight * factor;
        let row = [key as f64, bin.low + 0.0, bin.high + 0.0, weight, weight * bin.mean];
        self.columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        // Waiting for as many rows as are summed keeps the time linear when groups are many.
        if self.columns[0].len() >= 2 * self.summed + BATCH_ROWS { self.fold() } else { Ok(()) }
    }

    // The lazy aggregations that the notice suggests would quadruple the build time.
    #[allow(deprecated)]
    fn fold(&mut self) -> Result<()> {
        let named = KEYS.into_iter().chain(SUMS).zip(std::mem::take(&mut self.columns));
        let columns =
            named.map(|(name, values)| Float64Chunked::from_vec(name.into(), values).into_column());
        let frame = DataFrame::new_infer_height(columns.collect())?;
        let sums = frame.group_by_stable(KEYS)?.select(SUMS).sum()?;
        for (column, summed) in self.columns.iter_mut().zip(sums.columns()) {
            column.extend(summed.f64()?.into_no_null_iter());
        }
        self.summed = sums.height();
        Ok(())
    }

    /// The bins of each of `keys` keys.
    pub fn finish(mut self, keys: usize) -> Result<Vec<Vec<Bin>>> {
        if self.columns[0].len() > self.summed {
            self.fold()?;
        }
        let ([key, low, high, weight, moment], mut bins) = (&self.columns, vec![Vec::new(); keys]);
        for at in 0..self.summed {
            let (low, high, weight) = (low[at], high[at], weight[at]);
            let mean = if weight == 0.0 { low } else { (moment[at] / weight).clamp(low, high) };
            bins[key[at] as usize].push(Bin { low, high, weight, mean });
        }
        Ok(bins)
    }
}
