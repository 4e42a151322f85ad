use std::fmt::Display;
use std::path::{Path, PathBuf};

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("{}: {detail}", path.display())]
    File { path: PathBuf, detail: String },
    #[error("{} is not a loadspec store; make one with `loadspec count`", .0.display())]
    NotAStore(PathBuf),
    #[error("{} holds other files and is not a loadspec store; give a new or empty folder", .0.display())]
    Occupied(PathBuf),
    #[error("another loadspec is writing to {}; wait for it to finish", .0.display())]
    Locked(PathBuf),
    #[error("{} has format version {found}, which needs a newer loadspec", path.display())]
    Newer { path: PathBuf, found: u32 },
    #[error("the store's column {0:?} is missing or has another type; was the store edited?")]
    Column(String),
}

pub(crate) type Result<T> = std::result::Result<T, StoreError>;

/// Names the file that an operation failed on.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T, E: Display> At<T> for std::result::Result<T, E> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| StoreError::File { path: path.to_owned(), detail: error.to_string() })
    }
}
