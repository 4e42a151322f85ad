use std::path::PathBuf;

use clap::Args;

use super::count::Counted;
use super::{Failure, Status};
use crate::output::Output;

#[derive(Debug, Args)]
pub struct Merge {
    /// Stores counted with the same settings
    #[arg(required = true, value_name = "DIR")]
    stores: Vec<PathBuf>,
    /// A new or empty folder, or a store to add to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Merge {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let merged = Counted::report(loadspec_batch::merge(&self.stores, &self.out)?, output)?;
        output.result(&merged, || merged.describe())?;
        Ok(merged.status())
    }
}
