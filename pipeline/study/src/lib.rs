//! Study files, and the job and the plan that each describes.
//!
//! This crate is internal to `loadspec` and may change in any release.

pub mod document;
mod field;
mod keys;
pub mod lives;
mod planning;
mod spectrum_table;
mod table;

pub use document::StudyError;
pub use keys::Study;
pub use planning::Planned;
