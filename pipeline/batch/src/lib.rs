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

pub use error::{JobError, LogError, guarded, heartbeats, is_reading};
pub use inspect::{ChannelFacts, Inspection, inspect};
pub use job::{Answer, Host, Job, Outcome, Shard, merge};
pub use phases::Phases;
pub use recipe::{ChannelRecipe, Cleaning, Groups, Recipe, Segments};
