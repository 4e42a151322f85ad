use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use loadspec_ingest::ReadError;
use loadspec_signal::CountError;
use loadspec_store::StoreError;

/// Why one log was not counted. The caller adds its name.
#[derive(Debug, thiserror::Error)]
pub enum LogError {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error("channel {channel:?}: {error}")]
    Count { channel: String, error: CountError },
    #[error("channel {channel:?} {detail}")]
    Channel { channel: String, detail: String },
    #[error("the file is damaged in a way that its reader did not foresee ({0})")]
    Unforeseen(String),
    #[error("reading it crashes or hangs the reader, so it is damaged; copy or export it again")]
    Crashes,
    /// Makes a pass start again, and never reaches the user.
    #[error("its typical step is not the one that was supposed")]
    WrongGuess,
    /// The store failed, and not the log.
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl LogError {
    pub(crate) fn channel(channel: &str, detail: impl ToString) -> Self {
        Self::Channel { channel: channel.to_owned(), detail: detail.to_string() }
    }
}

static READING: AtomicUsize = AtomicUsize::new(0);

static HEARTBEATS: AtomicUsize = AtomicUsize::new(0);

/// A number that keeps changing for as long as logs are really being read.
pub fn heartbeats() -> usize {
    HEARTBEATS.load(Ordering::Relaxed)
}

pub(crate) fn heartbeat() {
    HEARTBEATS.fetch_add(1, Ordering::Relaxed);
}

/// Whether a panic now would be caught and reported as a log's error.
pub fn is_reading() -> bool {
    READING.load(Ordering::Relaxed) > 0
}

/// Runs `read`, which decoding libraries may answer with a panic where a file is corrupt.
pub fn guarded<T>(read: impl FnOnce() -> Result<T, LogError>) -> Result<T, LogError> {
    heartbeat();
    READING.fetch_add(1, Ordering::Relaxed);
    let outcome = catch_unwind(AssertUnwindSafe(read));
    READING.fetch_sub(1, Ordering::Relaxed);
    outcome.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        Err(LogError::Unforeseen(text.unwrap_or("no reason given").to_owned()))
    })
}

/// Why a whole run stopped.
#[derive(Debug, thiserror::Error)]
pub enum JobError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(
        "{} was counted with other settings ({changes}), and {absent} of its logs, such as \
         {example:?}, are not given now and so cannot be counted again; \
         use the old settings, another --out, or --drop-missing to give those logs up",
        store.display()
    )]
    SettingsChanged { store: PathBuf, changes: String, absent: usize, example: String },
    #[error("{} cannot be merged, since it was counted otherwise: {changes}", store.display())]
    Unmergeable { store: PathBuf, changes: String },
    #[error(
        "--drop-missing drops nothing while an input yields no log, as {0} does; correct it or leave it out"
    )]
    DoubtfulDrop(String),
    #[error("{0}")]
    Delegation(String),
}
