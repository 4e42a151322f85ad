//! The formats whose columns arrive as Arrow arrays.

mod convert;
mod dictionary;
mod hybrid;
pub(crate) mod ipc;
mod pages;
pub(crate) mod parquet;
mod schema;
mod snappy;
