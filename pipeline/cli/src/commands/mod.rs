mod count;
mod inspect;

use clap::Subcommand;

use crate::output::Output;

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Count logs into a store of Parquet load spectra
    Count(Box<count::Count>),
    /// Show a log's channels, and how the file was understood
    Inspect(inspect::Inspect),
}

impl Command {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        match self {
            Self::Count(command) => command.run(output),
            Self::Inspect(command) => command.run(output),
        }
    }
}

/// The exit status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    Failed = 1,
    Usage = 2,
    SomeLogsFailed = 3,
}

#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    pub message: String,
}

impl Failure {
    pub fn usage(message: impl ToString) -> Self {
        Self { status: Status::Usage, message: message.to_string() }
    }
}

impl<E: std::fmt::Display> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { status: Status::Failed, message: error.to_string() }
    }
}
