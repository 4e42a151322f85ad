//! Small numbers for the values of a state channel.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::error::{ReadError, Result};

const MAX_STATES: usize = 1000;

/// The states seen so far. Threads meet them in any order, so codes say nothing of order.
#[derive(Debug)]
pub struct Labels {
    channel: String,
    codes: Mutex<HashMap<String, u32>>,
}

impl Labels {
    pub(crate) fn new(channel: &str) -> Self {
        Self { channel: channel.to_owned(), codes: Mutex::default() }
    }

    /// The states, each at the index of its code.
    pub fn names(&self) -> Vec<String> {
        let codes = self.lock();
        let mut names = vec![String::new(); codes.len()];
        codes.iter().for_each(|(name, &code)| names[code as usize].clone_from(name));
        names
    }

    /// The state that has this code.
    pub fn name(&self, code: u32) -> String {
        self.lock()
            .iter()
            .find(|(_, known)| **known == code)
            .map(|(name, _)| name.clone())
            .unwrap_or_default()
    }

    /// The one spelling of a state: `2.0` and `2` are the same gear.
    pub fn spelling(state: &str) -> String {
        match state.trim().parse::<f64>() {
            Ok(number) if number.abs() < 1e15 => (number + 0.0).to_string(),
            _ => state.trim().to_owned(),
        }
    }

    /// The code of a state, or NaN for a blank one.
    pub(crate) fn code(&self, state: &str) -> Result<f64> {
        let state = Self::spelling(state);
        if state.is_empty() || state.eq_ignore_ascii_case("nan") {
            return Ok(f64::NAN);
        }
        let mut codes = self.lock();
        let next = codes.len();
        if next == MAX_STATES && !codes.contains_key(&state) {
            let detail =
                format!("has more than {MAX_STATES} values, so it is no state such as gear");
            return Err(ReadError::channel(&self.channel, detail));
        }
        Ok(f64::from(*codes.entry(state).or_insert(next as u32)))
    }

    /// Replaces numbers by their codes.
    pub(crate) fn code_numbers(&self, values: &mut [f64]) -> Result<()> {
        let mut recent = Recent::default();
        for run in values.chunk_by_mut(|a, b| a.to_bits() == b.to_bits()) {
            let value = run[0];
            run.fill(recent.code(&value.to_le_bytes(), || self.code(&value.to_string()))?);
        }
        Ok(())
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<String, u32>> {
        self.codes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The codes of the latest raw states, which spares most rows the lock and the formatting.
#[derive(Debug, Default)]
pub(crate) struct Recent(Vec<(Vec<u8>, f64)>);

impl Recent {
    #[inline]
    pub fn code(&mut self, raw: &[u8], look_up: impl FnOnce() -> Result<f64>) -> Result<f64> {
        match self.0.iter().position(|(seen, _)| seen == raw) {
            Some(at) => self.0.swap(0, at),
            None => {
                self.0.truncate(15);
                self.0.insert(0, (raw.to_vec(), look_up()?));
            }
        }
        Ok(self.0[0].1)
    }
}
