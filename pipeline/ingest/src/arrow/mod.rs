//! The formats whose columns arrive as Arrow arrays.

mod convert;
pub(crate) mod ipc;
pub(crate) mod parquet;
mod schema;
