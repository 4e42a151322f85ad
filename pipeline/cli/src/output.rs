//! Results to standard output, and all else to standard error.

use std::io::{ErrorKind, Write};

pub use loadspec_life::significant as number;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use crate::commands::Failure;

/// A night's warnings must not bury its result. `--json` has them all.
const MAX_WARNINGS: usize = 20;

#[derive(Debug, Clone, Copy)]
pub struct Output {
    pub json: bool,
}

impl Output {
    /// Prints `result` as JSON, or else the text that `describe` gives.
    pub fn result(
        &self,
        result: &impl Serialize,
        describe: impl FnOnce() -> String,
    ) -> Result<(), Failure> {
        let text =
            if self.json { serde_json::to_string_pretty(result)? } else { printable(&describe()) };
        match writeln!(std::io::stdout().lock(), "{}", text.trim_end()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(format!("cannot print the result: {error}").into())
            }
            _ => Ok(()),
        }
    }

    pub fn warnings(&self, warnings: &[String]) {
        warnings.iter().take(MAX_WARNINGS).for_each(|warning| note("warning", warning));
        if warnings.len() > MAX_WARNINGS {
            note(
                "warning",
                &format!("and {} more, which --json lists", warnings.len() - MAX_WARNINGS),
            );
        }
    }

    pub fn error(&self, message: &str) {
        note("error", message);
    }
}

fn note(kind: &str, message: &str) {
    // With standard error closed, there is nowhere left to complain.
    let _ = writeln!(std::io::stderr().lock(), "{kind}: {}", printable(message));
}

/// Names come from files, and must not steer the terminal.
fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' { '\u{fffd}' } else { c }).collect()
}

pub fn maybe(value: Option<f64>) -> String {
    value.map_or("-".to_owned(), number)
}

pub fn percent(share: Option<f64>) -> String {
    share.map_or("-".to_owned(), |share| format!("{:.1} %", 100.0 * share))
}

/// Rows under a header, with the first `text_columns` aligned left and the others right.
pub fn table(
    header: &[&str],
    text_columns: usize,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> String {
    let header = header.iter().map(|&name| name.to_owned()).collect();
    let rows: Vec<Vec<String>> = [header].into_iter().chain(rows).collect();
    let widths: Vec<usize> = (0..rows[0].len())
        .map(|at| rows.iter().map(|row| row[at].width()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(at, (cell, width))| {
            let padding = " ".repeat(width - cell.width());
            if at < text_columns { format!("{cell}{padding}") } else { format!("{padding}{cell}") }
        });
        format!("{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}
