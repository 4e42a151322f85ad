//! One HTML page from a store, and from what a study made of it.
//!
//! This crate is internal to `loadspec` and may change in any release.

mod figure;
mod findings;
pub mod lives;
mod loads;
mod matrix;
mod page;
pub mod plans;
mod ruler;
mod svg;
mod traces;

use std::path::{Path, PathBuf};

pub use findings::Findings;
pub use page::{Page, Section};

#[derive(Debug, thiserror::Error)]
pub enum ReportError {
    #[error(transparent)]
    Store(#[from] loadspec_store::StoreError),
    #[error(transparent)]
    Rollup(#[from] loadspec_rollup::RollupError),
    #[error("{}: {detail}", path.display())]
    File { path: PathBuf, detail: String },
    #[error("the report cannot be drawn: {0}")]
    Drawing(String),
}

type Result<T> = std::result::Result<T, ReportError>;

impl ReportError {
    fn at(path: &Path, detail: impl ToString) -> Self {
        Self::File { path: path.to_owned(), detail: detail.to_string() }
    }
}

/// Replaces a file in one step, so that nobody opens half of it.
fn replace(path: &Path, content: &str) -> Result<()> {
    let draft = path.with_file_name(format!(".loadspec-draft-{}", std::process::id()));
    std::fs::write(&draft, content).and_then(|()| std::fs::rename(&draft, path)).map_err(|error| {
        let _ = std::fs::remove_file(&draft);
        ReportError::at(path, error)
    })
}
