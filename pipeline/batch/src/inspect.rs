//! What a log holds, and how it was understood.

use std::path::Path;

use loadspec_ingest::{Batch, Input, Kind, Log, ReadOptions, Role, TimeChoice};
use loadspec_signal::count::{Samples, Steps};
use serde::Serialize;

use crate::error::{LogError, guarded};

#[derive(Debug, Clone, Serialize)]
pub struct Inspection {
    pub format: &'static str,
    /// How the file was understood.
    pub details: serde_json::Map<String, serde_json::Value>,
    pub channels: Vec<ChannelFacts>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct ChannelFacts {
    pub name: String,
    pub unit: Option<String>,
    #[serde(rename = "type")]
    pub stored_as: String,
    pub rows: Option<u64>,
    /// Of the rows, from their typical step.
    pub rate_hz: Option<f64>,
    /// The channel that gives this one's time.
    pub time: Option<String>,
    /// Why the channel cannot be read.
    pub unsupported: Option<String>,
}

pub fn inspect(
    path: &Path,
    options: &ReadOptions,
    time: &TimeChoice,
) -> Result<Inspection, LogError> {
    guarded(|| {
        let log = Log::open(path, options)?;
        if let TimeChoice::Column(name) = time {
            log.find(name)?;
        }
        let (mut channels, mut warnings) = (Vec::new(), Vec::new());
        let mut clocks: Vec<(usize, ChannelFacts)> = Vec::new();
        let is_readable = |at: &usize| !matches!(log.columns[*at].kind, Kind::Unsupported(_));
        for (at, column) in log.columns.iter().enumerate() {
            let shared = |first: &usize| log.on_one_clock(*first, at, time);
            let clock = match clocks.iter().find(|(first, _)| shared(first)) {
                _ if !is_readable(&at) => ChannelFacts::default(),
                Some((_, clock)) => clock.clone(),
                None => {
                    let is_numeric = |at: &usize| {
                        log.columns[*at].kind != Kind::Text && log.columns[*at].stored_as != "text"
                    };
                    let probe =
                        (at..log.columns.len()).filter(is_readable).filter(shared).find(is_numeric);
                    let clock = probe
                        .map_or(Ok(ChannelFacts::default()), |probe| clock_of(&log, probe, time));
                    let clock = clock
                        .inspect_err(|error| warnings.push(error.to_string()))
                        .unwrap_or_default();
                    clocks.push((at, clock.clone()));
                    clock
                }
            };
            channels.push(ChannelFacts {
                name: column.name.clone(),
                unit: column.unit.clone().filter(|_| column.kind != Kind::Instant),
                stored_as: column.stored_as.clone(),
                rows: column.rows.or(clock.rows),
                unsupported: if let Kind::Unsupported(why) = &column.kind {
                    Some(why.clone())
                } else {
                    None
                },
                ..clock
            });
        }
        warnings.extend(log.warnings());
        let details =
            log.details.iter().map(|(name, value)| (name.replace(' ', "_"), value.as_str().into()));
        Ok(Inspection { format: log.format, details: details.collect(), channels, warnings })
    })
}

/// The rows, rate and time of a column.
fn clock_of(log: &Log, column: usize, time: &TimeChoice) -> Result<ChannelFacts, LogError> {
    let selection = log.select(&[Input { column, role: Role::Load }], time, true)?;
    let (timebase, known_rows) = (selection.timebase(), log.columns[column].rows);
    let (mut steps, mut batch, mut rows) = (Steps::default(), Batch::default(), 0);
    if selection.parts() > 0 && (known_rows.is_none() || timebase.column.is_some()) {
        let mut reader = selection.rows(0, &[])?;
        while !(known_rows.is_some() && steps.is_settled()) && reader.next(&mut batch)? {
            steps.observe(&Samples {
                load: &batch.time,
                time: Some(&batch.time),
                ..Samples::default()
            });
            crate::error::heartbeat();
            rows += batch.rows as u64;
        }
    }
    Ok(ChannelFacts {
        rows: known_rows.or(Some(rows)),
        rate_hz: timebase.rate.or(steps.typical().map(f64::recip)),
        time: timebase.column.map(|time| log.columns[time].name.clone()),
        ..ChannelFacts::default()
    })
}
