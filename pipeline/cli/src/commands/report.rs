use std::path::{Path, PathBuf};

use clap::Args;
use loadspec_life::fit::{Fit, Options, fit};
use loadspec_report::{Findings, Page, Section, lives, plans};
use loadspec_store::{REPORT_FILE, Store};
use loadspec_study::lives::Lives;
use loadspec_study::{Planned, Study, StudyError};

use super::{Failure, Status};
use crate::output::Output;

#[derive(Debug, Args)]
pub struct Report {
    /// The store, or the folder that `run` wrote to
    #[arg(value_name = "DIR")]
    store: PathBuf,
    /// Write the page here [default: report.html in the store]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Also save each plot as an SVG file in this folder
    #[arg(long, value_name = "DIR")]
    svg: Option<PathBuf>,
}

impl Report {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let path = self.out.clone().unwrap_or(self.store.join(REPORT_FILE));
        let page = Findings::page_of(&self.store)?;
        write(&page, &path)?;
        let plots = self.svg.as_deref().map(|folder| page.save_plots(folder)).transpose()?;
        output.result(
            &serde_json::json!({ "report": path.to_string_lossy(), "svg_files": plots }),
            || {
                let saved = plots.map(|plots| format!(", and {plots} SVG files"));
                describe(&path) + &saved.unwrap_or_default()
            },
        )?;
        Ok(Status::Done)
    }
}

pub fn describe(path: &Path) -> String {
    format!("Report: {}", path.display())
}

/// A slip in the name must not cost a log or a table.
pub fn write(page: &Page, path: &Path) -> Result<(), Failure> {
    match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "html" || ending == "htm" => Ok(page.write(path)?),
        _ => Err(Failure::usage(format!("{}: a report's name must end in .html", path.display()))),
    }
}

pub fn life_section(title: &str, lives: &Lives, options: &Options, found: &Fit) -> Section {
    let mut section =
        lives::section(title, &lives.units, lives.load_unit.as_deref(), options, found);
    section.working = super::fit::describe(found, options.confidence);
    section
}

/// All that a study has to show. A part that fails becomes a warning, and spoils no other.
pub fn findings(
    path: &Path,
    study: &Study,
    outcome: &Result<Option<Planned>, StudyError>,
    store: Option<&Store>,
) -> (Findings, Vec<String>) {
    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut page = Page { title: study.title().unwrap_or(&name).to_owned(), ..Page::default() };
    page.inputs.push((format!("Study {name}"), study.text().to_owned()));
    let (mut damage, mut faults) = (None, Vec::new());
    match outcome {
        Ok(None) => {}
        Err(error) => page.answer = vec!["No plan could be made.".to_owned(), error.to_string()],
        Ok(Some(planned @ Planned { plan, target, test, modes })) => {
            let mut section = plans::plan(plan, target, test, modes);
            section.working = super::plan::describe(planned);
            page.answer = section
                .working
                .lines()
                .take_while(|line| !line.is_empty())
                .map(str::to_owned)
                .collect();
            page.answer.extend(plan.programme.iter().map(|programme| {
                format!(
                    "The block programme runs {} h instead.",
                    crate::output::number(programme.hours)
                )
            }));
            page.warnings.extend(plan.warnings.clone());
            page.sections.push(section);
            let governing = plan.modes.iter().find(|mode| mode.name == plan.governing_mode);
            damage = governing.map(|mode| (mode.basis.to_owned(), mode.exponent));
        }
    }
    let mut add = |name: &str, made: Result<(Option<Section>, Vec<String>), String>| match made {
        Ok((section, warnings)) => {
            page.sections.extend(section);
            page.warnings.extend(warnings.iter().map(|warning| format!("{name}: {warning}")));
        }
        Err(error) => faults.push(format!("{name}: left out of the report: {error}")),
    };
    for (name, read) in study.life_data(store) {
        let made = read.map_err(|error| error.0).and_then(|(lives, options)| {
            let mut found = fit(&lives.units, &options).map_err(|error| error.to_string())?;
            let section = life_section(&format!("Life data: {name}"), &lives, &options, &found);
            let fails = found.verdict.is_some_and(|verdict| verdict.result == "fail");
            found.warnings.extend(fails.then(|| "they do not show the target life".to_owned()));
            Ok((Some(section), [found.warnings, lives.warnings].concat()))
        });
        add("life data", made);
    }
    if let Some(rating) = study.gear_rating() {
        add(
            "gears",
            rating.map_err(|error| error.0).map(|mut rating| {
                let mut section = plans::gears(&rating);
                section.working = super::gears::describe(&rating);
                rating.warnings.extend(
                    (rating.verdict == "fail").then(|| "a safety factor is too low".to_owned()),
                );
                (Some(section), rating.warnings)
            }),
        );
    }
    match study.measured() {
        Ok((trend, checks)) => {
            let unmet = checks
                .iter()
                .filter(|check| !check.passed)
                .map(|check| format!("{} must be {}, and is not", check.name, check.limit));
            add("measurements", Ok((trend.as_ref().map(plans::efficiency), unmet.collect())));
        }
        Err(error) => add("measurements", Err(error.0)),
    }
    if let Some(risk) = study.risk() {
        add(
            "risk",
            risk.map_err(|error| error.0).map(|risk| {
                let mut section = plans::risk(&risk);
                section.working = super::risk::describe(&risk);
                (Some(section), Vec::new())
            }),
        );
    }
    page.warnings.extend(faults.clone());
    let mut seen = std::collections::HashSet::new();
    page.warnings.retain(|warning| seen.insert(warning.clone()));
    (Findings::new(page, damage, store), faults)
}
