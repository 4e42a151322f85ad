use std::path::PathBuf;

use clap::Args;
use loadspec_batch::derived::Speed;
use loadspec_batch::{ChannelRecipe, Cleaning, Job, Outcome, Recipe, Segments, Shard};
use loadspec_signal::Isa;
use loadspec_signal::count::{DEFAULT_EXPONENTS, Rules};
use loadspec_signal::rainflow::Residue;
use loadspec_store::ChannelTotal;
use serde::Serialize;

use super::{Failure, Status};
use crate::options::{self, Reading};
use crate::output::{Output, maybe, number, percent, table};
use crate::progress::Bar;

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub struct Count {
    /// Files, folders or quoted globs
    #[arg(required = true, value_name = "LOG")]
    logs: Vec<PathBuf>,
    /// A channel to count; repeat for more
    #[arg(long = "channel", required = true, value_name = "NAME")]
    channels: Vec<String>,
    /// A damage exponent; repeat for more
    #[arg(long = "exponent", value_name = "P", value_parser = options::EXPONENT)]
    #[arg(default_values_t = DEFAULT_EXPONENTS)]
    exponents: Vec<f64>,
    /// The shaft speed, for revolutions at level; rpm unless the log says otherwise
    #[arg(long, value_name = "NAME")]
    speed: Option<String>,
    /// The road speed, for distance; the log must state its unit
    #[arg(long, value_name = "NAME")]
    road_speed: Option<String>,
    /// Split the results by a state channel, such as gear
    #[arg(long, value_name = "NAME")]
    segment_by: Option<String>,
    /// Count each stretch of a segment on its own, leaving out the cycles between them
    #[arg(long, requires = "segment_by")]
    isolate: bool,
    /// Drop cycles of a smaller range
    #[arg(long, value_name = "RANGE", value_parser = options::NOT_NEGATIVE)]
    gate: Option<f64>,
    /// What becomes of unclosed reversals
    #[arg(long, value_name = "RULE", default_value = "half", value_parser = options::choice(&Residue::ALL, Residue::name))]
    residue: Residue,
    /// The width of all bins [default: a power of two that fits the data]
    #[arg(long, value_name = "W", value_parser = options::POSITIVE)]
    bin_width: Option<f64>,
    /// A longer time step is a gap [default: 1 s or 20 typical steps, whichever is longer]
    #[arg(long, value_name = "SECONDS", value_parser = options::POSITIVE)]
    max_gap: Option<f64>,
    /// Also store every single cycle, with its place in the log
    #[arg(long)]
    keep_cycles: bool,
    /// Count consecutive files as one recording: those named, and those of each folder
    #[arg(long)]
    join: bool,
    #[command(flatten)]
    cleaning: CleaningOptions,
    #[command(flatten)]
    storing: Storing,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Changing the data (nothing is changed by default)")]
struct CleaningOptions {
    /// Remove samples below this
    #[arg(long, value_name = "LOAD", value_parser = options::ANY)]
    valid_min: Option<f64>,
    /// Remove samples above this
    #[arg(long, value_name = "LOAD", value_parser = options::ANY)]
    valid_max: Option<f64>,
    /// Remove samples of this value; repeat for more
    #[arg(long = "sentinel", value_name = "VALUE", value_parser = options::ANY)]
    sentinels: Vec<f64>,
    /// Remove samples while this channel is zero
    #[arg(long, value_name = "NAME")]
    valid_when: Option<String>,
    /// Remove the likely spikes
    #[arg(long)]
    despike: bool,
    /// Leave out the rows before this time
    #[arg(long, value_name = "SECONDS", value_parser = options::ANY)]
    from: Option<f64>,
    /// Leave out the rows after this time
    #[arg(long, value_name = "SECONDS", value_parser = options::ANY)]
    to: Option<f64>,
    /// Filter with a fourth-order Butterworth low-pass
    #[arg(long, value_name = "HZ", value_parser = options::POSITIVE)]
    low_pass: Option<f64>,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "The store")]
pub struct Storing {
    /// The store: a new or empty folder, or a store to add to
    #[arg(long, value_name = "DIR")]
    pub out: PathBuf,
    /// Count only share I of N of the logs, for job arrays
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Leave files that changed less than this long ago for the next run
    #[arg(long, value_name = "SECONDS", value_parser = options::NOT_NEGATIVE)]
    min_age: Option<f64>,
    /// Remove the results of logs that are not among those given
    #[arg(long)]
    drop_missing: bool,
}

/// What a count did, and what the store now holds.
#[derive(Debug, Default, Serialize)]
pub struct Counted {
    #[serde(flatten)]
    pub outcome: Outcome,
    channels: Vec<ChannelTotal>,
}

impl Count {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let counted = self.storing.count(self.job(), output)?;
        output.result(&counted, || counted.describe())?;
        Ok(counted.status())
    }

    fn job(&self) -> Job {
        let rules = Rules {
            exponents: Rules::sorted(self.exponents.clone()),
            gate: self.gate.unwrap_or(0.0),
            residue: self.residue,
            bin_width: self.bin_width,
            isolate: self.isolate,
            measures: Vec::new(),
        };
        let CleaningOptions {
            valid_min,
            valid_max,
            ref sentinels,
            ref valid_when,
            despike,
            from,
            to,
            low_pass,
        } = self.cleaning;
        let cleaning = Cleaning {
            valid_min,
            valid_max,
            sentinels: sentinels.clone(),
            valid_when: valid_when.clone(),
            despike,
            low_pass_hz: low_pass,
        };
        let is_first = |&(at, name): &(usize, &String)| !self.channels[..at].contains(name);
        let channel = |(_, name): (usize, &String)| ChannelRecipe {
            name: name.clone(),
            source: name.clone(),
            speed: self.speed.clone().map(Speed::Shaft),
            rules: rules.clone(),
            cleaning: cleaning.clone(),
            ..ChannelRecipe::default()
        };
        let recipe = Recipe {
            channels: self.channels.iter().enumerate().filter(is_first).map(channel).collect(),
            read: self.reading.options(),
            time: self.reading.time(),
            max_gap_s: self.max_gap,
            segments: self.segment_by.clone().map(Segments::By).unwrap_or_default(),
            keep_cycles: self.keep_cycles,
            road_speed: self.road_speed.clone(),
            join: self.join,
            window: from
                .or(to)
                .map(|_| [from.unwrap_or(f64::NEG_INFINITY), to.unwrap_or(f64::INFINITY)]),
            ..Recipe::default()
        };
        Job { inputs: self.logs.clone(), recipe, ..Job::default() }
    }
}

impl Storing {
    pub fn is_shard(&self) -> bool {
        self.shard.is_some()
    }

    /// Runs `job` into this store, and reports its warnings and failed logs.
    pub fn count(&self, job: Job, output: &Output) -> Result<Counted, Failure> {
        let (job, isa) = self.prepare(job)?;
        Counted::report(job.run(isa, &Bar::new())?, output)
    }

    /// A process that was started only to try a log ends here.
    pub fn prepare(&self, job: Job) -> Result<(Job, Isa), Failure> {
        let Self { shard, min_age, drop_missing, .. } = *self;
        let job = Job {
            out: self.out.clone(),
            shard,
            min_age_s: min_age.or(job.min_age_s),
            drop_missing,
            ..job
        };
        let isa = Isa::from_env().map_err(Failure::usage)?;
        if let Some(files) = crate::crash::trial() {
            job.try_out(isa, &files);
            std::process::exit(0);
        }
        Ok((job, isa))
    }
}

impl Counted {
    /// Prints the warnings and the failed logs, and sums up the store.
    pub fn report(outcome: Outcome, output: &Output) -> Result<Self, Failure> {
        output.warnings(&outcome.warnings);
        outcome
            .failed
            .iter()
            .for_each(|failed| output.error(&format!("{}: {}", failed.log, failed.error)));
        let channels = outcome.store.as_ref().map(|store| store.totals()).transpose()?;
        Ok(Self { outcome, channels: channels.unwrap_or_default() })
    }

    pub fn is_empty(&self) -> bool {
        self.channels.is_empty()
    }

    pub fn status(&self) -> Status {
        match &self.outcome {
            Outcome { store: None, .. } => Status::Failed,
            Outcome { failed, .. } if failed.is_empty() => Status::Done,
            _ => Status::SomeLogsFailed,
        }
    }

    pub fn describe(&self) -> String {
        let Outcome { counted, skipped, failed, deferred, dropped, store, .. } = &self.outcome;
        let Some(store) = store else {
            return "Nothing was counted, and nothing was written.".to_owned();
        };
        let mut text = format!("Logs: {counted} counted");
        let others = [
            (*skipped, "unchanged"),
            (failed.len(), "failed"),
            (deferred.len(), "left for the next run"),
            (dropped.len(), "dropped"),
        ];
        text.extend(
            others
                .iter()
                .filter(|(logs, _)| *logs > 0)
                .map(|(logs, what)| format!(", {logs} {what}")),
        );
        text += &format!(". The store {} holds:\n\n", store.path().display());
        let summary = |total: &ChannelTotal| {
            let texts = [total.channel.clone(), total.unit.clone().unwrap_or("-".to_owned())];
            let hours = total.duration_s.map(|seconds| seconds / 3600.0);
            let numbers = [
                total.logs.to_string(),
                total.samples.to_string(),
                maybe(hours),
                total.cycles.to_string(),
            ];
            [&texts[..], &numbers, &[maybe(total.min), maybe(total.max)]].concat()
        };
        let header = ["channel", "unit", "logs", "samples", "hours", "cycles", "min", "max"];
        text += &table(&header, 2, self.channels.iter().map(summary));

        let mut rows = Vec::new();
        for ChannelTotal { channel, equivalent_loads: loads, .. } in &self.channels {
            let rule = store.settings().counting["channels"][channel]["residue"]
                .as_str()
                .unwrap_or_default();
            for by_range in loads.iter().filter(|load| load.basis == "range") {
                let on = |basis| {
                    loads
                        .iter()
                        .find(|load| load.basis == basis && load.exponent == by_range.exponent)
                };
                let loads = ["range", "time", "revolutions"]
                    .map(|basis| maybe(on(basis).and_then(|load| load.load)));
                let residue = format!("{} ({rule})", percent(by_range.residue_share));
                rows.push(
                    [&[channel.clone(), number(by_range.exponent)][..], &loads, &[residue]]
                        .concat(),
                );
            }
        }
        let header = [
            "equivalent load",
            "exponent",
            "range",
            "by time",
            "by revolutions",
            "residue's share",
        ];
        text + "\n" + &table(&header, 1, rows)
    }
}
