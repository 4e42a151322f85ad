//! The keys of a study file. Programs rely on them: add, but never rename or remove.

pub(crate) mod channels;
mod logs;
pub(crate) mod planning;

use std::path::{Path, PathBuf};

use loadspec_batch::Job;
use loadspec_life::plan::{Target, Test};

use crate::document::{Document, Result};
use crate::extras::ReportKeys;
use crate::programme::ProgrammeKeys;
use crate::rig::RigKeys;
use planning::{FieldKeys, ModeKeys};

#[derive(Debug, Clone)]
pub struct Study {
    pub(crate) document: Document,
    /// Before the modes have added their sums to it.
    pub(crate) job: Job,
    pub(crate) field: FieldKeys,
    pub(crate) target: Option<Target>,
    pub(crate) modes: Vec<ModeKeys>,
    pub(crate) test: Option<Test>,
    /// A gear train, whose largest safe torque limits the test load.
    pub gears: Option<PathBuf>,
    pub(crate) programme: Option<ProgrammeKeys>,
    pub(crate) rig: RigKeys,
    pub(crate) report: ReportKeys,
}

impl Study {
    pub fn read(path: &Path) -> Result<Self> {
        let document = Document::read(path)?;
        let root = document.root(&[
            "logs",
            "channel",
            "segments",
            "field",
            "target",
            "mode",
            "test",
            "programme",
            "rig",
            "report",
        ])?;
        let mut job = logs::job(&root)?;
        let isolate = logs::segments(&root, &mut job.recipe)?;
        job.recipe.channels = channels::read(&root, isolate)?;
        let field = planning::field(&root)?;
        let (test, loadings) = planning::test(&root)?.unzip();
        let (target, modes) = (
            planning::target(&root, field.duty)?,
            planning::modes(&root, &field, loadings.unwrap_or(1.0))?,
        );
        let gears = root
            .section("test", &[])?
            .map(|test| test.text("gears"))
            .transpose()?
            .flatten()
            .map(|path| document.resolve(&path));
        let (programme, rig) = (ProgrammeKeys::read(&root)?, RigKeys::read(&root)?);
        let report = ReportKeys::read(&root)?;
        Ok(Self { report, gears, programme, rig, job, field, target, modes, test, document })
    }

    /// Whether it asks for a plan. Without any of those sections, it only counts.
    pub fn has_plan(&self) -> bool {
        self.target.is_some() || self.test.is_some()
    }

    pub fn reads_a_store(&self) -> bool {
        self.modes.iter().any(|mode| matches!(mode.source.origin, planning::Origin::Channel(_)))
    }

    pub fn has_logs(&self) -> bool {
        !self.job.inputs.is_empty()
    }
}
