//! Log readers: one module a format, behind one chunked reader.
//!
//! A [`Log`] lists its columns. A [`Selection`] of them is cut into parts that can be decoded
//! independently, each in batches small enough to stay in cache. Neither the parts nor the batches
//! depend on the number of threads.
//!
//! This crate is internal to `loadspec` and may change in any release.

mod arrow;
mod binary;
mod column;
mod conversion;
mod element;
mod error;
mod file;
mod formula;
#[cfg(feature = "hdf5")]
mod hdf5;
mod joined;
mod labels;
mod log;
mod mat;
mod mdf;
pub mod names;
mod options;
mod reader;
mod reused;
mod rpc3;
mod select;
mod shuffle;
mod table;
mod tdms;
mod text;
mod time;
mod ulog;
mod xlsx;

pub use column::{Column, Kind};
pub use error::ReadError;
pub use labels::Labels;
pub use log::{EXTENSIONS, Log};
pub use options::{DateOrder, Decimal, ReadOptions, Separator, TimeUnit};
pub use select::{Batch, Input, Role, Rows, Selection};
pub use text::decode_document;
pub use time::{TimeChoice, Timebase};
