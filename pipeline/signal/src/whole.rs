//! Cycles and damage of a whole signal in memory, without bins or time.
//!
//! Threads count parts apart, and then take turns to join the residues in order. They last for one
//! call only, since a pool of them would not survive the `fork` of a Python program.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError};

use crate::count::{Samples, Valid, gated, ranges_and_means};
use crate::miner::{EXPONENTS, MinerSum, Powers};
use crate::rainflow::{Passes, Stack};
use crate::survey::extremes;
use crate::{BLOCK, CountError, Isa, UnknownIsa};
use loadspec_simd::dispatch;

/// The cycles of a part stay in the second-level cache.
const PART: usize = 16 * BLOCK;
/// With fewer, a thread does not earn its start.
const PARTS_PER_THREAD: usize = 4;

#[derive(Debug, thiserror::Error)]
pub enum WholeError {
    #[error("the signal cannot be counted: {0}")]
    Count(CountError),
    #[error(transparent)]
    Isa(#[from] UnknownIsa),
    #[error("the exponent {0} is not between {low} and {high}", low = EXPONENTS.start(), high = EXPONENTS.end())]
    Exponent(f64),
}

/// Samples in memory, of any type.
pub trait Signal: Sync {
    fn samples(&self) -> usize;
    /// These rows as doubles, in `buffer` unless they are that already.
    fn block<'a>(&'a self, rows: Range<usize>, buffer: &'a mut Vec<f64>) -> &'a [f64];
}

impl Signal for &[f64] {
    fn samples(&self) -> usize {
        self.len()
    }

    fn block<'a>(&'a self, rows: Range<usize>, _: &'a mut Vec<f64>) -> &'a [f64] {
        &self[rows]
    }
}

/// Writes the range, mean and weight of each cycle to `columns`, with the residue as half cycles,
/// and returns their number. Each column must be as long as the signal. No `threads` means all.
pub fn cycles(
    signal: &dyn Signal,
    threads: usize,
    columns: [&mut [f64]; 3],
) -> Result<usize, WholeError> {
    let (isa, room) = (Isa::from_env()?, columns[0].len());
    let rest = count(isa, signal, threads, columns, || Listing { isa, ends: Vec::new() })?;
    Ok(room - rest[0].len())
}

/// The equivalent range of [`cycles`], or `None` where there is no cycle.
pub fn equivalent_load(
    signal: &dyn Signal,
    threads: usize,
    exponent: f64,
) -> Result<Option<f64>, WholeError> {
    if !EXPONENTS.contains(&exponent) {
        return Err(WholeError::Exponent(exponent));
    }
    let (isa, sum) = (Isa::from_env()?, MinerSum::new(exponent));
    let recorder = || Summing { isa, sum, powers: Powers::new(isa), values: Default::default() };
    Ok(count(isa, signal, threads, sum, recorder)?.equivalent_load())
}

/// What one thread does with its cycles.
trait Recorder<Total> {
    fn record(&mut self, ends: &[[f64; 2]]);
    /// Enters what was recorded in the `total`, and returns the work that need not hold others up.
    fn settle(
        &mut self,
        total: &mut Total,
        weight: f64,
    ) -> impl FnOnce(&mut Self) + use<Self, Total>;
}

struct Listing {
    isa: Isa,
    ends: Vec<[f64; 2]>,
}

impl<'a> Recorder<[&'a mut [f64]; 3]> for Listing {
    fn record(&mut self, ends: &[[f64; 2]]) {
        self.ends.extend_from_slice(ends);
    }

    fn settle(
        &mut self,
        rest: &mut [&'a mut [f64]; 3],
        weight: f64,
    ) -> impl FnOnce(&mut Self) + use<'a> {
        let own = |column: &mut &'a mut [f64]| {
            column.split_off_mut(..self.ends.len()).unwrap_or_default()
        };
        let [ranges, means, weights] = rest.each_mut().map(own);
        move |Self { isa, ends }| {
            dispatch!(*isa, ranges_and_means(ends, ranges, means));
            weights.fill(weight);
            ends.clear();
        }
    }
}

struct Summing {
    isa: Isa,
    sum: MinerSum,
    powers: Powers,
    values: [Vec<f64>; 2],
}

impl Recorder<MinerSum> for Summing {
    fn record(&mut self, ends: &[[f64; 2]]) {
        let [ranges, means] = &mut self.values;
        let (ranges, _) = dispatch!(self.isa, gated(ends, 0.0, ranges, means));
        let largest = dispatch!(self.isa, s => extremes(s, ranges).1).max(0.0);
        self.powers.add(std::slice::from_mut(&mut self.sum), ranges, largest, 1.0);
    }

    fn settle(&mut self, total: &mut MinerSum, weight: f64) -> impl FnOnce(&mut Self) + use<> {
        total.merge(&self.sum.weighted(weight));
        |own| own.sum = MinerSum::new(own.sum.exponent())
    }
}

/// What the parts so far have come to.
struct Joined<Total> {
    parts: usize,
    stack: Stack,
    total: Result<Total, CountError>,
}

fn count<Total: Send, R: Recorder<Total>>(
    isa: Isa,
    signal: &dyn Signal,
    threads: usize,
    total: Total,
    new_recorder: impl Fn() -> R + Sync,
) -> Result<Total, WholeError> {
    let (rows, next) = (signal.samples(), AtomicUsize::new(0));
    let joined = Mutex::new(Joined { parts: 0, stack: Stack::default(), total: Ok(total) });
    let (parts, turn) = (rows.div_ceil(PART), Condvar::new());
    let work = || {
        let (mut recorder, mut passes) = (new_recorder(), Passes::new(isa));
        let (mut valid, mut buffer) = (Valid::default(), Vec::new());
        while let part = next.fetch_add(1, Ordering::Relaxed)
            && part < parts
        {
            let mut stack = Stack::default();
            let counted =
                (part * PART..rows.min((part + 1) * PART)).step_by(BLOCK).try_for_each(|row| {
                    let load = signal.block(row..rows.min(row + BLOCK), &mut buffer);
                    let block =
                        valid.block(isa, Samples { load, ..Samples::default() }, row as u64)?;
                    recorder.record(passes.count(block.samples.load, &mut stack));
                    Ok(())
                });
            let locked = joined
                .lock()
                .and_then(|guard| turn.wait_while(guard, |joined| joined.parts < part));
            let mut guard = locked.unwrap_or_else(PoisonError::into_inner);
            let joined = &mut *guard;
            joined.parts += 1;
            turn.notify_all();
            if let (Ok(_), Err(error)) = (&joined.total, counted) {
                joined.total = Err(error);
            }
            let Ok(total) = &mut joined.total else { return };
            for points in stack.residue().chunks(BLOCK) {
                buffer.clear();
                buffer.extend(points.iter().map(|point| point.load));
                recorder.record(passes.count(&buffer, &mut joined.stack));
            }
            let rest = recorder.settle(total, 1.0);
            drop(guard);
            rest(&mut recorder);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..useful(threads, parts) {
            // Where the system has no thread to spare, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });

    let Joined { stack, total, .. } = joined.into_inner().unwrap_or_else(PoisonError::into_inner);
    let mut total = total.map_err(WholeError::Count)?;
    if stack.residue().is_empty() {
        return Err(WholeError::Count(CountError::NoSamples));
    }
    let halves =
        Vec::from_iter(stack.residue().windows(2).map(|step| [step[0].load, step[1].load]));
    let mut recorder = new_recorder();
    halves.chunks(BLOCK).for_each(|ends| recorder.record(ends));
    recorder.settle(&mut total, 0.5)(&mut recorder);
    Ok(total)
}

fn useful(threads: usize, parts: usize) -> usize {
    match (threads, parts / PARTS_PER_THREAD) {
        (_, 0 | 1) => 1,
        (0, most) => std::thread::available_parallelism().map_or(1, usize::from).min(most),
        (threads, most) => threads.min(most),
    }
}
