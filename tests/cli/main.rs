//! The `loadspec` binary, run as a user would.

mod bad_input;
mod counting;
mod formats;
mod harness;
mod parallel;
mod text;
