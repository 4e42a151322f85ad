use std::io::Write;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use loadspec_batch::{Answer, Host};

/// A bar on standard error, drawn only where that is a terminal, and cleared when dropped.
pub struct Bar(ProgressBar);

impl Bar {
    pub fn new() -> Self {
        let template = "{wide_bar} {bytes}/{total_bytes}  {bytes_per_sec}  {eta} left";
        let style =
            ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr());
        Self(bar.with_style(style).with_finish(ProgressFinish::AndClear))
    }
}

impl Host for Bar {
    fn survives(&self, files: &[&std::path::Path]) -> bool {
        crate::crash::survives(files)
    }

    /// Asks the program that started this one, in a line of JSON each way.
    fn delegate(&self, assignments: &[std::path::PathBuf]) -> Result<Vec<Answer>, String> {
        let ask = || -> std::io::Result<Vec<Answer>> {
            let paths = serde_json::to_string(assignments)?;
            writeln!(std::io::stdout(), "{{\"assignments\":{paths}}}")?;
            let mut line = String::new();
            std::io::stdin().read_line(&mut line)?;
            Ok(serde_json::from_str(&line)?)
        };
        ask().map_err(|error| format!("the cluster's client gave no answer ({error})"))
    }

    fn start(&self, bytes: u64) {
        self.0.set_length(bytes);
    }

    fn advance(&self, bytes: u64) {
        self.0.inc(bytes);
    }
}
