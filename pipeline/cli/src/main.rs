//! The `loadspec` command: arguments, printing and exit status.

mod commands;
mod crash;
mod heap;
mod options;
mod output;
mod progress;

use std::process::ExitCode;

use clap::Parser;

use commands::{Command, Failure, Status};
use output::Output;

#[global_allocator]
static ALLOCATOR: heap::Aligning = heap::Aligning;

/// Rainflow load spectra and accelerated life tests from measured logs.
#[derive(Debug, Parser)]
#[command(name = "loadspec", version, propagate_version = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object instead of text
    #[arg(long, global = true, help_heading = "General")]
    json: bool,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", help_heading = "General")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
}

fn main() -> ExitCode {
    heap::keep_freed_memory();
    let arguments = Arguments::parse();
    let output = Output { json: arguments.json };
    // A reader's panic on a corrupt log becomes that log's error, and must not be printed too.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !loadspec_batch::is_reading() {
            report_panic(panic);
        }
    }));
    crash::watch(
        matches!(arguments.command, Command::Count(_) | Command::Run(_)),
        arguments.command.crash_message(),
    );
    // A joined recording holds all its files open. Where the limit stays, that error names itself.
    let _ = rlimit::increase_nofile_limit(1 << 16);
    let run = || -> Result<Status, Failure> {
        let threads = arguments.threads.map_or(0, usize::from);
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).use_current_thread().build()?;
        pool.install(|| arguments.command.run(&output))
    };
    let status = run().unwrap_or_else(|failure| {
        output.error(&failure.message);
        failure.status
    });
    ExitCode::from(status as u8)
}
