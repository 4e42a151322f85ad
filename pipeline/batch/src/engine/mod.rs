//! Counting one log: its parts and channels in parallel, joined in order.

mod altitude;
mod cleaning;
mod findings;
mod follower;
mod in_order;
mod inputs;
mod load;
mod pass;
mod scratch;
mod wiring;

use std::collections::BTreeMap;
use std::path::Path;

use bytes::Bytes;
use loadspec_ingest::{Log, ReadError, ReadOptions};
use loadspec_signal::Isa;
use loadspec_store::ChannelRows;

use crate::error::{LogError, guarded};
use crate::recipe::Recipe;
use pass::Pass;

/// What all logs of a run share.
#[derive(Clone, Copy)]
pub(crate) struct Engine<'a> {
    pub recipe: &'a Recipe,
    pub isa: Isa,
    /// The unit that each channel must be brought to, where one is settled.
    pub units: &'a BTreeMap<String, String>,
    pub scratch: &'a Path,
}

#[derive(Debug, Default)]
pub(crate) struct Counted {
    pub channels: Vec<ChannelRows>,
    pub warnings: Vec<String>,
    /// The units that values were brought to, which all logs of a store must share.
    pub units: Vec<(String, Option<String>)>,
    /// The log's only file, if that is short.
    pub content: Option<Bytes>,
}

impl Engine<'_> {
    /// Tells `advance` each share of the log that is done.
    pub fn count(
        &self,
        files: &[&Path],
        name: &str,
        advance: &(dyn Fn(f64) + Sync),
    ) -> Result<Counted, LogError> {
        guarded(|| {
            let mut warnings = Vec::new();
            let (log, content) = self.open(files, &mut warnings)?;
            let mut counted = match self.count_open(&log, false, advance) {
                Err(LogError::Read(ReadError::NeedsOnePart)) => {
                    self.count_open(&log, true, advance)
                }
                outcome => outcome,
            }?;
            let group = self.recipe.groups.of(name, files[0]);
            for channel in &mut counted.channels {
                (channel.log, channel.group) = (name.to_owned(), group.clone());
            }
            counted.warnings.extend(warnings.into_iter().chain(log.warnings()));
            Ok(Counted { content, ..counted })
        })
    }

    fn open(
        &self,
        files: &[&Path],
        warnings: &mut Vec<String>,
    ) -> Result<(Log, Option<Bytes>), ReadError> {
        let (options, mut logs) =
            (ReadOptions { isa: self.isa, ..self.recipe.read.clone() }, Vec::new());
        // The files of a recording may be too many to hold.
        if let [path] = files {
            return Log::open_held(path, &options);
        }
        for path in files {
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            match Log::open(path, &options) {
                Ok(log) => logs.push((name, log)),
                // A logger may start a file just before it stops.
                Err(error @ ReadError::NoRows) => warnings.push(error.in_file(&name).to_string()),
                Err(error) => return Err(error.in_file(&name)),
            }
        }
        if logs.is_empty() { Err(ReadError::NoRows) } else { Ok((Log::joined(logs), None)) }
    }

    /// Hands `take` the time and load of each valid sample of the first channel, in order.
    pub fn follow(&self, path: &Path, take: impl FnMut(f64, f64)) -> Result<(), LogError> {
        guarded(|| {
            let (log, _) = self.open(&[path], &mut Vec::new())?;
            Pass::new(*self, &log, &[(0, log.find(&self.recipe.channels[0].source)?)], true)?
                .follow(take)
        })
    }

    fn count_open(
        &self,
        log: &Log,
        whole: bool,
        advance: &(dyn Fn(f64) + Sync),
    ) -> Result<Counted, LogError> {
        let recipe = self.recipe;
        // Channels with the same rows are read in one pass.
        let mut passes: Vec<Vec<(usize, usize)>> = Vec::new();
        for (channel, own) in recipe.channels.iter().enumerate() {
            let column = log.find(&own.source)?;
            match passes.iter_mut().find(|pass| log.on_one_clock(pass[0].1, column, &recipe.time)) {
                Some(pass) => pass.push((channel, column)),
                None => passes.push(vec![(channel, column)]),
            }
        }
        let (mut channels, mut warnings, mut units) = (Vec::new(), Vec::new(), Vec::new());
        for members in &passes {
            let advance =
                |share: f64| advance(share * members.len() as f64 / recipe.channels.len() as f64);
            let counted = Pass::new(*self, log, members, whole)?.run(&advance)?;
            channels.extend(members.iter().map(|member| member.0).zip(counted.channels));
            warnings.extend(counted.warnings);
            units.extend(counted.units);
        }
        channels.sort_by_key(|&(channel, _)| channel);
        let mut seen = std::collections::HashSet::new();
        warnings.retain(|warning| seen.insert(warning.clone()));
        Ok(Counted {
            channels: channels.into_iter().map(|(_, rows)| rows).collect(),
            warnings,
            units,
            content: None,
        })
    }
}
