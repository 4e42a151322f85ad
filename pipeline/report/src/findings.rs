//! What a study made of a store, kept beside it so that the report needs nothing else.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use loadspec_store::{REPORT_FILE, STUDY_FILE, Store, check_own};
use serde::{Deserialize, Serialize};

use crate::{Page, ReportError, Result, replace};

/// Stores keep these: add, but never rename or remove.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Findings {
    pub page: Page,
    /// The basis and exponent of the governing mode.
    pub damage: Option<(String, f64)>,
    /// Of the store that they were made from.
    revision: serde_json::Value,
    written_by: String,
}

impl Findings {
    pub fn new(page: Page, damage: Option<(String, f64)>, store: Option<&Store>) -> Self {
        let revision = store.map(Store::revision).unwrap_or_default();
        Self { page, damage, revision, written_by: env!("CARGO_PKG_VERSION").to_owned() }
    }

    /// Keeps them in `folder` and writes its report, unless both are there already.
    pub fn publish(&self, folder: &Path, store: Option<&Store>) -> Result<PathBuf> {
        let (path, report) = (folder.join(STUDY_FILE), folder.join(REPORT_FILE));
        std::fs::create_dir_all(folder).map_err(|error| ReportError::at(folder, error))?;
        check_own(folder)?;
        let text = serde_json::to_string(self).map_err(|error| ReportError::at(&path, error))?;
        if !report.exists() || std::fs::read_to_string(&path).ok().as_ref() != Some(&text) {
            // The old report must not outlive the findings that it shows.
            let _ = std::fs::remove_file(&report);
            replace(&path, &text)?;
            self.clone().with(store)?.write(&report)?;
        }
        Ok(report)
    }

    /// The report of a folder that `count` or `run` has written to.
    pub fn page_of(folder: &Path) -> Result<Page> {
        let path = folder.join(STUDY_FILE);
        let kept: Option<Self> = match std::fs::read(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                None
            }
            bytes => {
                let bytes = bytes.map_err(|error| ReportError::at(&path, error))?;
                let damaged =
                    |error| format!("it is damaged ({error}); `loadspec run` writes it again");
                Some(
                    serde_json::from_slice(&bytes)
                        .map_err(|error| ReportError::at(&path, damaged(error)))?,
                )
            }
        };
        let store = match Store::open(folder) {
            Err(loadspec_store::StoreError::NotAStore(_)) if kept.is_some() => None,
            store => Some(store?),
        };
        let revision = store.as_ref().map(Store::revision).unwrap_or_default();
        let is_stale = kept.as_ref().is_some_and(|kept| kept.revision != revision);
        let mut findings = kept.filter(|_| !is_stale).unwrap_or_default();
        if is_stale {
            let stale = "the logs have changed since the study was run, so its results are left out; `loadspec run` brings them back";
            findings.page.warnings.push(stale.to_owned());
        }
        findings.with(store.as_ref())
    }

    fn with(mut self, store: Option<&Store>) -> Result<Page> {
        if let Some(store) = store {
            crate::loads::add(&mut self.page, store, self.damage.as_ref())?;
        }
        Ok(self.page)
    }
}
