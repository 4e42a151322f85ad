//! Whole columns of a small table, such as a spectrum or a list of lives.

use crate::error::Result;
use crate::reader::Want;
use crate::{Labels, Log};

impl Log {
    /// Every row of a column, with NaN where it is empty.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        self.columns[column].check(false)?;
        self.whole(Want { column, origin: 0, labels: None })
    }

    /// The states of a column, and every row's index among them, with NaN where it is empty.
    pub fn states(&self, column: usize) -> Result<(Vec<String>, Vec<f64>)> {
        let own = &self.columns[column];
        own.check(true)?;
        let labels = Labels::new(&own.name);
        let mut codes =
            self.whole(Want { column, origin: 0, labels: own.has_text().then_some(&labels) })?;
        if !own.has_text() {
            labels.code_numbers(&mut codes)?;
        }
        Ok((labels.names(), codes))
    }

    fn whole(&self, want: Want) -> Result<Vec<f64>> {
        let (parts, mut values) = (self.reader.parts(&[want.column])?, [Vec::new()]);
        if let Some((first, last)) = parts.first().zip(parts.last()) {
            let mut decoder = self.reader.decoder(first.start..last.end, vec![want])?;
            while decoder.next(&mut values)? {}
        }
        let [values] = values;
        Ok(values)
    }
}
