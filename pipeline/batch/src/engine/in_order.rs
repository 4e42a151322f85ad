//! Parallel work whose results are used in a fixed order.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// Runs `work` on `0..tasks` in parallel, and hands each result to `fold` in that order.
///
/// Tasks are started in order too, so few results wait at any time. The first error in that
/// order is returned, whichever thread met one first.
pub(super) fn in_order<T: Send, E: Send>(
    tasks: usize,
    work: impl Fn(usize) -> T + Sync,
    mut fold: impl FnMut(usize, T) -> Result<(), E> + Send,
) -> Result<(), E> {
    if tasks <= 1 {
        return (0..tasks).try_for_each(|task| fold(task, work(task)));
    }
    let stopped = AtomicBool::new(false);
    let state = Mutex::new((0, BTreeMap::new(), fold, Ok(())));
    (0..tasks).take_while(|_| !stopped.load(Ordering::Relaxed)).par_bridge().for_each(|task| {
        let result = work(task);
        let (next, waiting, fold, outcome) =
            &mut *state.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.insert(task, result);
        while let Some(result) = waiting.remove(next).filter(|_| outcome.is_ok()) {
            *outcome = fold(*next, result);
            *next += 1;
        }
        stopped.store(outcome.is_err(), Ordering::Relaxed);
    });
    state.into_inner().unwrap_or_else(PoisonError::into_inner).3
}
