//! One channel's rows of a table, a log at a time.

use std::collections::VecDeque;

use loadspec_store::{Rows, Store, StoreError, Table};

use crate::error::Result;

/// Consecutive rows of one log that agree in their text columns.
#[derive(Debug, Clone)]
pub(crate) struct Run<const T: usize, const N: usize> {
    pub log: String,
    pub texts: [String; T],
    /// With NaN for null.
    pub rows: Vec<[f64; N]>,
}

pub(crate) struct Cursor<'s, const T: usize, const N: usize> {
    batches: Box<dyn Iterator<Item = std::result::Result<Rows, StoreError>> + 's>,
    channel: &'s str,
    texts: [&'static str; T],
    numbers: [&'static str; N],
    runs: VecDeque<Run<T, N>>,
    /// The log of the last row read, of any channel.
    reached: String,
}

impl<'s, const T: usize, const N: usize> Cursor<'s, T, N> {
    pub fn new(
        store: &'s Store,
        table: Table,
        channel: &'s str,
        texts: [&'static str; T],
        numbers: [&'static str; N],
    ) -> Self {
        let batches =
            Box::new(store.batches(table, &[&["channel"][..], &texts, &numbers].concat()));
        Self { batches, channel, texts, numbers, runs: VecDeque::new(), reached: String::new() }
    }

    /// The name of the next log that has rows here.
    pub fn next_log(&mut self) -> Result<Option<String>> {
        while self.runs.is_empty() && self.read()? {}
        Ok(self.runs.front().map(|run| run.log.clone()))
    }

    /// The rows of `log`. Logs must be asked for in the order of the store.
    pub fn take(&mut self, log: &str) -> Result<Vec<Run<T, N>>> {
        if self.next_log()?.as_deref() != Some(log) {
            return Ok(Vec::new());
        }
        while self.reached == log && self.read()? {}
        let len = self.runs.iter().take_while(|run| run.log == log).count();
        Ok(self.runs.drain(..len).collect())
    }

    fn read(&mut self) -> Result<bool> {
        let Some(batch) = self.batches.next().transpose()? else { return Ok(false) };
        let (log, channel) = (batch.text("log")?, batch.text("channel")?);
        let texts = self
            .texts
            .iter()
            .map(|name| batch.text(name))
            .collect::<std::result::Result<Vec<_>, _>>()?;
        let numbers = self
            .numbers
            .iter()
            .map(|name| batch.number(name))
            .collect::<std::result::Result<Vec<_>, _>>()?;
        for row in (0..batch.len()).filter(|&row| channel(row) == self.channel) {
            let values = std::array::from_fn(|at| numbers[at](row).unwrap_or(f64::NAN));
            let goes_on = |run: &&mut Run<T, N>| {
                run.log == log(row)
                    && run.texts.iter().zip(&texts).all(|(own, text)| own == text(row))
            };
            match self.runs.back_mut().filter(goes_on) {
                Some(run) => run.rows.push(values),
                None => {
                    let texts = std::array::from_fn(|at| texts[at](row).to_owned());
                    self.runs.push_back(Run {
                        log: log(row).to_owned(),
                        texts,
                        rows: vec![values],
                    });
                }
            }
        }
        if let Some(last) = batch.len().checked_sub(1) {
            self.reached = log(last).to_owned();
        }
        Ok(true)
    }
}
