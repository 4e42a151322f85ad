//! Log readers: one module a format, behind one chunked reader.
//!
//! A [`Log`] lists its columns. A [`Selection`] of them is cut into parts that can be decoded
//! independently, each in batches small enough to stay in cache. Neither the parts nor the batches
//! depend on the number of threads.
//!
//! This crate is internal to `loadspec` and may change in any release.

mod arrow;
mod column;
#[cfg(feature = "hdf5")]
mod element;
mod error;
mod file;
#[cfg(feature = "hdf5")]
mod hdf5;
mod joined;
mod labels;
mod log;
pub mod names;
mod options;
mod reader;
mod select;
mod table;
mod text;
mod time;

pub use column::{Column, Kind};
pub use error::ReadError;
pub use labels::Labels;
pub use log::{EXTENSIONS, Log};
pub use options::{DateOrder, Decimal, ReadOptions, Separator, TimeUnit};
pub use select::{Batch, Input, Role, Rows, Selection};
pub use text::decode_document;
pub use time::{TimeChoice, Timebase};
