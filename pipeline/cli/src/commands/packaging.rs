//! The files that `scripts/package` puts beside the program.

use std::path::PathBuf;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::{Failure, Status};

#[derive(Debug, Args)]
pub struct Packaging {
    folder: PathBuf,
}

impl Packaging {
    pub fn run(&self) -> Result<Status, Failure> {
        let (completions, manual) = (self.folder.join("completions"), self.folder.join("man/man1"));
        [&completions, &manual].into_iter().try_for_each(std::fs::create_dir_all)?;
        for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
            clap_complete::generate_to(shell, &mut public(), "loadspec", &completions)?;
        }
        clap_mangen::generate_to(public(), manual)?;
        Ok(Status::Done)
    }
}

/// The command line without its hidden parts, which the generators would offer too.
fn public() -> clap::Command {
    fn copy(name: &'static str, from: &'static clap::Command) -> clap::Command {
        let commands = from.get_subcommands().filter(|command| !command.is_hide_set());
        clap::Command::new(name)
            .version(env!("CARGO_PKG_VERSION"))
            .about(from.get_about().cloned().unwrap_or_default())
            .args(from.get_arguments().filter(|flag| !flag.is_hide_set()))
            .groups(from.get_groups())
            .subcommands(commands.map(|command| copy(command.get_name(), command)))
    }
    copy("loadspec", Box::leak(Box::new(crate::Arguments::command())))
}
