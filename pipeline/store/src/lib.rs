//! The store: a folder with one Parquet dataset for each table.
//!
//! Logs are added in parts, each one file in every table. A part is written aside, and joins the
//! store at the instant that the manifest naming it replaces the old one. All else is tidying,
//! which the next writer finishes if this one is killed.
//!
//! This crate is internal to `loadspec` and may change in any release.

mod chunk;
mod columns;
mod error;
mod folder;
mod manifest;
mod part;
mod reader;
mod rows;
mod spool;
mod table_writer;
mod tables;
mod totals;
mod words;
mod writer;

pub use error::StoreError;
pub use folder::{REPORT_FILE, STUDY_FILE, check_own, is_store};
pub use manifest::{FailedLog, FileStamp, LogEntry, Settings};
pub use reader::Store;
pub use rows::Rows;
pub use spool::CycleSpool;
pub use tables::{ChannelRows, Finding, LogRows, Table, UNSEGMENTED};
pub use totals::{ChannelTotal, LoadTotal};
pub use writer::StoreWriter;
