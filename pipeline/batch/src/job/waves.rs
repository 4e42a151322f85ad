//! Counting the agenda a wave at a time, which bounds the results held in memory.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use loadspec_signal::Isa;
use loadspec_store::{FailedLog, LogEntry, LogRows, StoreError, StoreWriter};
use rayon::prelude::*;

use super::agenda::{Agenda, Task};
use super::copies::Copies;
use super::journal::Journal;
use super::{Host, Job, Outcome, stamp};
use crate::engine::Engine;
use crate::error::{JobError, LogError};

const WAVE_CHANNELS: usize = 64;
const WAVE_BYTES_PER_THREAD: u64 = 256 << 20;
/// A commit follows once a quarter of the run so far would be lost in a crash, within these limits.
const COMMIT_INTERVALS: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));

enum Verdict {
    /// With the units that its values were brought to.
    Counted(LogRows, Vec<(String, Option<String>)>),
    Failed(LogError),
    Changing,
}

/// A run, between its agenda and its last commit.
pub(super) struct Session<'a> {
    pub job: &'a Job,
    pub agenda: &'a Agenda,
    pub isa: Isa,
    pub host: &'a dyn Host,
    /// `None` where this run assists another, which then looks for copies and settles the units.
    pub copies: Option<Copies>,
    pub store: &'a mut StoreWriter,
    pub outcome: &'a mut Outcome,
}

impl Session<'_> {
    pub fn count(&mut self, mut tasks: &[Task]) -> Result<(), JobError> {
        let Self { job, agenda, isa, host, .. } = *self;
        let (scratch, journal) = (self.store.scratch(), Journal::open(&self.store.journal()));
        let (started, mut committed) = (Instant::now(), Instant::now());
        let mut finished = Vec::new();
        while let Some(wave @ [_, ..]) = tasks.split_off(..job.wave_len(tasks)) {
            let units = self.store.units().clone();
            let engine = Engine { recipe: &job.recipe, isa, units: &units, scratch: &scratch };
            let count = |task: &Task| match journal.suspects(&task.log)
                && !host.survives(&task.paths())
            {
                true => Verdict::Failed(LogError::Crashes),
                false => journal
                    .while_reading(&task.log, || count_task(&engine, task, agenda.damage, host)),
            };
            let count = || {
                let numbered = wave.iter().enumerate().par_bridge();
                numbered.map(|(at, task)| (at, count(task))).collect::<Vec<_>>()
            };
            let write = || -> Result<(), StoreError> {
                let interval =
                    (started.elapsed() / 4).clamp(COMMIT_INTERVALS.0, COMMIT_INTERVALS.1);
                let is_due = !finished.is_empty() && committed.elapsed() > interval;
                self.store.add(std::mem::take(&mut finished))?;
                if is_due {
                    self.store.commit()?;
                    committed = Instant::now();
                }
                Ok(())
            };
            let (written, mut verdicts) = rayon::join(write, count);
            written?;
            verdicts.sort_by_key(|&(at, _)| at);
            for (task, (_, verdict)) in wave.iter().zip(verdicts) {
                finished.extend(self.record(engine, task, verdict)?);
            }
        }
        Ok(self.store.add(finished)?)
    }

    /// Returns the rows that are to be stored.
    fn record(
        &mut self,
        engine: Engine,
        task: &Task,
        mut verdict: Verdict,
    ) -> Result<Option<LogRows>, JobError> {
        // The first log to state a channel's unit settles it, also for its own wave.
        let settled = self.store.units();
        let differs = |(key, own): &(String, Option<String>)| {
            settled.get(key).is_some_and(|unit| own.as_ref() != Some(unit))
        };
        if matches!(&verdict, Verdict::Counted(_, units) if units.iter().any(differs)) {
            verdict =
                count_task(&Engine { units: settled, ..engine }, task, self.agenda.damage, &());
        }
        match verdict {
            Verdict::Counted(mut rows, units) => {
                let mut stated = units.into_iter().filter_map(|(key, unit)| Some((key, unit?)));
                if self.copies.is_none() && stated.any(|(key, _)| !settled.contains_key(&key)) {
                    return Ok(None);
                }
                self.store.units_mut().extend(stated);
                self.accept(&mut rows.entry);
                return Ok(Some(rows));
            }
            Verdict::Failed(LogError::Store(error)) => return Err(error.into()),
            Verdict::Failed(error) => self
                .outcome
                .failed
                .push(FailedLog { log: task.log.clone(), error: error.to_string() }),
            Verdict::Changing => self.outcome.deferred.push(task.log.clone()),
        }
        Ok(None)
    }

    pub fn accept(&mut self, entry: &mut LogEntry) {
        if let Some(copies) = &mut self.copies {
            copies.check(entry, self.agenda, self.store);
        }
        let warnings = entry.warnings.iter().map(|warning| format!("{}: {warning}", entry.log));
        self.outcome.warnings.extend(warnings);
        self.outcome.counted += 1;
    }
}

impl Job {
    fn wave_len(&self, tasks: &[Task]) -> usize {
        let threads = rayon::current_num_threads();
        let most = (WAVE_CHANNELS.max(8 * threads) / self.recipe.channels.len().max(1)).max(2);
        let mut bytes = 0;
        let fits = |task: &&Task| {
            bytes += task.bytes();
            bytes - task.bytes() < WAVE_BYTES_PER_THREAD * threads as u64
        };
        tasks.iter().take(most).take_while(fits).count()
    }
}

fn count_task(engine: &Engine, task: &Task, damage: u64, host: &dyn Host) -> Verdict {
    let reported = AtomicU64::new(0);
    let advance = |share: f64| {
        let bytes = (share * task.bytes() as f64) as u64;
        reported.fetch_add(bytes, Ordering::Relaxed);
        host.advance(bytes);
    };
    let counted = engine.count(&task.paths(), &task.log, &advance).and_then(|counted| {
        let mut files = Vec::new();
        for (path, before) in &task.files {
            let fingerprint = match &counted.content {
                Some(content) => stamp::fingerprint_of(content, before.bytes),
                None => stamp::fingerprint(path, before.bytes),
            };
            let fingerprint = fingerprint.map_err(loadspec_ingest::ReadError::Io)?;
            files.push(loadspec_store::FileStamp { fingerprint, ..before.clone() });
        }
        let entry = LogEntry { log: task.log.clone(), files, damage, warnings: counted.warnings };
        Ok((LogRows { entry, channels: counted.channels }, counted.units))
    });
    host.advance(task.bytes().saturating_sub(reported.into_inner()));
    // A half-written file may count without complaint, or fail for no lasting reason.
    let has_changed = |(path, before): &(std::path::PathBuf, loadspec_store::FileStamp)| {
        stamp::look_at(path, &before.name).is_ok_and(|after| after != *before)
    };
    match counted {
        _ if task.files.iter().any(has_changed) => Verdict::Changing,
        Ok((rows, units)) => Verdict::Counted(rows, units),
        Err(error) => Verdict::Failed(error),
    }
}
