//! The page, and its files.

use std::path::Path;

use minijinja::{Environment, Value, context};
use serde::{Deserialize, Serialize};

use crate::figure::Figure;
use crate::{ReportError, Result, replace, svg};

/// Of warnings, and of failed logs. The store has them all.
const LISTED: usize = 200;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Page {
    pub title: String,
    /// The first line is the headline.
    pub answer: Vec<String>,
    /// A header and its rows, shown with the answer.
    pub table: Vec<Vec<String>>,
    pub warnings: Vec<String>,
    pub failed: Vec<String>,
    pub sections: Vec<Section>,
    /// What it takes to reproduce the results, each with its name.
    pub inputs: Vec<(String, String)>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Section {
    pub title: String,
    pub notes: Vec<String>,
    pub(crate) figures: Vec<Figure>,
    /// As the terminal shows it.
    pub working: String,
}

fn now() -> Option<String> {
    let seconds = std::time::UNIX_EPOCH.elapsed().ok()?.as_secs() as i64;
    Some(chrono::DateTime::from_timestamp(seconds, 0)?.to_string())
}

impl Section {
    pub fn new(title: impl ToString) -> Self {
        Self { title: title.to_string(), ..Self::default() }
    }

    pub(crate) fn show(&mut self, figure: Figure) {
        self.figures.extend(Some(figure).filter(|figure| !figure.series.is_empty()));
    }
}

impl Page {
    pub fn write(&self, path: &Path) -> Result<()> {
        let section = |section: &Section| {
            // The plotting library has escaped all the text in these.
            let plots =
                section.figures.iter().map(|figure| svg::draw(figure).map(Value::from_safe_string));
            let Section { title, notes, working, .. } = section;
            Ok(context! { title, notes, working, plots => plots.collect::<Result<Vec<_>>>()? })
        };
        let sections = self.sections.iter().map(section).collect::<Result<Vec<_>>>()?;
        let listed = |all: &[String]| context! { total => all.len(), first => &all[..all.len().min(LISTED)] };
        let Self { title, answer, table, inputs, .. } = self;
        let values = context! {
            title, answer, table, inputs, sections,
            warnings => listed(&self.warnings),
            failed => listed(&self.failed),
            written => now().unwrap_or_default(),
            version => env!("CARGO_PKG_VERSION"),
        };
        // The name's ending turns escaping on.
        let html =
            Environment::new().render_named_str("page.html", include_str!("page.html"), values);
        replace(path, &html.map_err(|error| ReportError::Drawing(error.to_string()))?)
    }

    /// Saves each plot in `folder`, and returns their number.
    pub fn save_plots(&self, folder: &Path) -> Result<usize> {
        std::fs::create_dir_all(folder).map_err(|error| ReportError::at(folder, error))?;
        let mut names = Vec::new();
        for section in &self.sections {
            for figure in &section.figures {
                let stem = format!("{}-{}", slug(&section.title), slug(&figure.title));
                let earlier = names.iter().filter(|&name| *name == stem).count();
                let name = if earlier == 0 {
                    format!("{stem}.svg")
                } else {
                    format!("{stem}.{}.svg", earlier + 1)
                };
                replace(&folder.join(name), &svg::draw(figure)?)?;
                names.push(stem);
            }
        }
        Ok(names.len())
    }
}

/// A title as part of a file's name, without the figures after a comma.
fn slug(title: &str) -> String {
    let title = title.split(", ").next().unwrap_or_default().to_lowercase();
    let title = &title[..title.floor_char_boundary(100)];
    Vec::from_iter(title.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()))
        .join("-")
}
