//! The parallel job that takes logs to a store.
//!
//! This crate is internal to `loadspec` and may change in any release.

pub mod derived;
mod engine;
mod error;
mod inspect;
mod job;
mod phases;
mod recipe;
pub mod units;

pub use error::{JobError, LogError, guarded, is_reading};
pub use inspect::{ChannelFacts, Inspection, inspect};
pub use job::{Job, Outcome, Progress, Shard};
pub use phases::Phases;
pub use recipe::{ChannelRecipe, Groups, Recipe, Segments};
