//! Study files, and the job and the plan that each describes.
//!
//! This crate is internal to `loadspec` and may change in any release.

pub mod document;
mod extras;
mod field;
pub mod gears;
mod keys;
pub mod lives;
mod planning;
mod programme;
mod rig;
pub mod risk;
mod spectrum_table;
mod table;
mod verifying;

pub use document::StudyError;
pub use keys::Study;
pub use planning::Planned;
pub use verifying::Verified;
