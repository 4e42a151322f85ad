use std::path::PathBuf;

use clap::Args;

use super::{Failure, Status};
use crate::output::{Output, number, percent, table};

#[derive(Debug, Args)]
pub struct Risk {
    /// Failure modes, a fault tree or QFD matrices
    #[arg(value_name = "RISK.toml")]
    risk: PathBuf,
}

impl Risk {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let risk = loadspec_study::risk::rank(&self.risk)?;
        output.result(&risk, || describe(&risk))?;
        Ok(Status::Done)
    }
}

pub fn describe(risk: &loadspec_life::risk::Risk) -> String {
    let mut parts = Vec::new();
    if !risk.failure_modes.is_empty() {
        let cells = |(severity, row): (&str, &[Vec<String>; 3])| {
            [&[severity.to_owned()][..], &row.each_ref().map(|names| names.join(", "))].concat()
        };
        parts.push(table(
            &["severity \\ frequency", "high", "medium", "low"],
            4,
            ["high", "medium", "low"].into_iter().zip(&risk.matrix).map(cells),
        ));
        parts.push(table(
            &["class", "failure mode"],
            2,
            risk.failure_modes.iter().map(|mode| vec![mode.class.to_owned(), mode.name.clone()]),
        ));
    }
    if !risk.cut_sets.is_empty() {
        parts.push(table(
            &["minimal cut sets"],
            1,
            risk.cut_sets.iter().map(|set| vec![set.join(" and ")]),
        ));
    }
    for (title, scores) in [("failure type", &risk.failure_types), ("test item", &risk.test_items)]
        .into_iter()
        .filter(|(_, scores)| !scores.is_empty())
    {
        let rows = scores.iter().map(|score| {
            vec![
                score.name.clone(),
                score.rank.to_string(),
                number(score.score),
                percent(Some(score.share)),
            ]
        });
        parts.push(table(&[title, "rank", "score", "share"], 1, rows));
    }
    parts.join("\n")
}
