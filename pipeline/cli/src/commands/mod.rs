mod calt;
mod count;
mod fit;
mod gears;
mod inspect;
mod merge;
mod packaging;
mod plan;
mod report;
mod risk;
mod run;
mod spectrum;
mod verify;

use clap::Subcommand;

use crate::output::Output;

#[derive(Debug, Subcommand)]
pub enum Command {
    /// The nightly job: count a study's new logs, then plan its test and report
    Run(run::Run),
    /// Count logs into a store of Parquet load spectra
    Count(Box<count::Count>),
    /// Show a log's channels, and how the file was understood
    Inspect(inspect::Inspect),
    /// Roll a store up: filter, group, rebin, extrapolate and export
    Spectrum(Box<spectrum::RollUp>),
    /// Join stores, such as the shards of a job array
    Merge(merge::Merge),
    /// Turn a field spectrum and a life target into an accelerated test
    Plan(plan::Plan),
    /// Fit life data: distribution, exponent, B-life and bounds
    Fit(Box<fit::FitLives>),
    /// Give the load levels of a calibrated accelerated life test
    Calt(Box<calt::Calt>),
    /// Check that the rig delivered the planned test, and that the part passed
    Verify(verify::Verify),
    /// Give the safety factors of a train of spur gears, by ISO 6336 method B
    Gears(gears::Gears),
    /// Rank failure modes and test items
    Risk(risk::Risk),
    /// Write one HTML page from a store
    Report(report::Report),
    #[command(hide = true)]
    Packaging(packaging::Packaging),
}

impl Command {
    pub fn crash_message(&self) -> String {
        let file = if let Self::Inspect(command) = self {
            command.log.display().to_string()
        } else {
            "an input".to_owned()
        };
        format!("error: {file}: {}\n", loadspec_batch::LogError::Crashes)
    }

    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        match self {
            Self::Run(command) => command.run(output),
            Self::Spectrum(command) => command.run(output),
            Self::Plan(command) => command.run(output),
            Self::Fit(command) => command.run(output),
            Self::Calt(command) => command.run(output),
            Self::Merge(command) => command.run(output),
            Self::Verify(command) => command.run(output),
            Self::Gears(command) => command.run(output),
            Self::Risk(command) => command.run(output),
            Self::Report(command) => command.run(output),
            Self::Packaging(command) => command.run(),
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
    VerdictFail = 4,
}

impl Status {
    pub fn of_verdict(verdict: &str) -> Self {
        if verdict == "fail" { Self::VerdictFail } else { Self::Done }
    }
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
