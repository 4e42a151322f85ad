//! The `loadspec` binary, run as a user would.

mod bad_input;
mod counting;
mod derived;
mod fits;
mod formats;
mod gears;
mod harness;
mod nightly;
mod parallel;
mod phases;
mod plans;
mod quality;
mod report;
mod rig;
mod risk;
mod spectra;
mod survival;
mod text;
