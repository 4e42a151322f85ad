//! What a store says about itself.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

pub(crate) const FORMAT_VERSION: u32 = 1;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub format_version: u32,
    /// The release that last wrote to the store.
    pub written_by: String,
    /// Log names are paths from here.
    pub root: PathBuf,
    pub settings: Settings,
    /// By channel, where it is known.
    pub units: BTreeMap<String, String>,
    pub parts: Vec<PartEntry>,
    /// Numbers are never reused, so that a file's name stands for one content.
    pub next_part: u64,
    pub failed: Vec<FailedLog>,
    /// Where the store holds only some shards of its logs: each as I and N.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub shards: BTreeSet<(u64, u64)>,
}

/// How the logs were counted.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// What shapes the cycles and bins. All logs of a store share it.
    pub counting: serde_json::Value,
    /// Which rows `damage` has. Archived logs may have been counted with others.
    pub damage: serde_json::Value,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct PartEntry {
    pub number: u64,
    pub bytes: u64,
    /// Logs whose rows here no longer count. They are gone once a run has finished.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub superseded: BTreeSet<String>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FailedLog {
    pub log: String,
    pub error: String,
}

/// A counted log, as the index of its part lists it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LogEntry {
    pub log: String,
    /// Several where files were joined.
    pub files: Vec<FileStamp>,
    /// A hash of [`Settings::damage`] when the log was counted.
    pub damage: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// What tells whether a file has changed, and whether it is one seen elsewhere.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FileStamp {
    pub name: String,
    pub bytes: u64,
    pub modified_ns: i64,
    /// When the file itself last changed, which a copy that keeps `modified_ns` cannot hide.
    pub changed_ns: i64,
    /// A hash of evenly spread samples of the content.
    pub fingerprint: u64,
}
