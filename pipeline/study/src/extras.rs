//! What a report shows of a study beside its plan.

use std::path::{Path, PathBuf};

use loadspec_life::fit::Options;
use loadspec_life::gears::Rating;
use loadspec_life::risk::Risk;
use loadspec_store::Store;

use crate::Study;
use crate::document::{Result, Section};
use crate::lives::{self, Lives};

/// `[report]`.
#[derive(Debug, Clone, Default)]
pub(crate) struct ReportKeys {
    title: Option<String>,
    gears: Option<PathBuf>,
    risk: Option<PathBuf>,
}

impl ReportKeys {
    pub fn read(root: &Section) -> Result<Self> {
        let Some(section) = root.section("report", &["title", "gears", "risk"])? else {
            return Ok(Self::default());
        };
        let path = |key| Ok(section.text(key)?.map(|path| root.document.resolve(&path)));
        Ok(Self { title: section.text("title")?, gears: path("gears")?, risk: path("risk")? })
    }
}

impl Study {
    pub fn title(&self) -> Option<&str> {
        self.report.title.as_deref()
    }

    pub fn text(&self) -> &str {
        &self.document.text
    }

    pub fn gear_rating(&self) -> Option<Result<Rating>> {
        Some(crate::gears::check(self.report.gears.as_ref().or(self.gears.as_ref())?, None))
    }

    pub fn risk(&self) -> Option<Result<Risk>> {
        Some(crate::risk::rank(self.report.risk.as_ref()?))
    }

    /// Each table of lives with its name, and the options that `fit --study` would use on it.
    pub fn life_data(&self, store: Option<&Store>) -> Vec<(String, Result<(Lives, Options)>)> {
        let read = |path: &Path| Ok((lives::read(path, &self.field.read)?, Options::default()));
        let of_modes = self.modes.iter().filter_map(|mode| {
            let judged = read(mode.life_data.as_ref()?).and_then(|(mut lives, mut options)| {
                if mode.life_unit.is_some() && mode.life_waveform.is_some() {
                    self.judge(store, Some(&mode.name), &mut lives, &mut options)?;
                }
                Ok((lives, options))
            });
            Some((mode.name.clone(), judged))
        });
        of_modes
            .chain(self.rig.life_data.iter().map(|path| ("on the rig".to_owned(), read(path))))
            .collect()
    }
}
