use std::fmt::Display;

/// Why a log cannot be read. The caller adds the file's name.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("cannot read it: {0}")]
    Io(#[from] std::io::Error),
    #[error("the file is empty")]
    Empty,
    #[error("it has a header but no row")]
    NoRows,
    #[error("the {format} file is damaged or cut short ({detail}); copy or export it again")]
    Damaged { format: &'static str, detail: String },
    #[error("{0}")]
    Unsupported(String),
    /// A text file's layout cannot be told, or not for sure.
    #[error("{0}")]
    Layout(String),
    #[error("line {line}: {detail}")]
    Line { line: u64, detail: String },
    #[error("there is no channel {name:?}; the nearest are {nearest}")]
    NoChannel { name: String, nearest: String },
    #[error("{name:?} matches several channels: {matches}; give the full name of one")]
    AmbiguousChannel { name: String, matches: String },
    #[error("channel {name:?} {detail}")]
    Channel { name: String, detail: String },
    /// A quoted line break fell on the border of a part. Reading the log whole mends that.
    #[error("a quoted cell spans two parts of the file")]
    NeedsOnePart,
}

impl ReadError {
    pub(crate) fn damaged(format: &'static str, detail: impl Display) -> Self {
        Self::Damaged { format, detail: detail.to_string() }
    }

    pub(crate) fn channel(name: &str, detail: impl Display) -> Self {
        Self::Channel { name: name.to_owned(), detail: detail.to_string() }
    }
}

pub(crate) type Result<T> = std::result::Result<T, ReadError>;
