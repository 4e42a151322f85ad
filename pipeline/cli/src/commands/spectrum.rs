use std::path::PathBuf;

use clap::Args;
use loadspec_rollup::{
    By, Direction, Extent, Form, LoadBasis, Query, Request, Spectra, Spectrum, spectra,
};
use loadspec_signal::miner::{BelowKnee, Knee, MeanStress};
use loadspec_signal::rainflow::Residue;
use loadspec_store::Store;

use super::{Failure, Status};
use crate::options::{self, choice};
use crate::output::{Output, maybe, number, percent, table};

/// A terminal shows this many bins well. Exports and JSON have the store's own.
const SHOWN_BINS: usize = 16;
const SHOWN_COLUMNS: usize = 10;

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub struct RollUp {
    #[arg(value_name = "DIR")]
    store: PathBuf,
    /// A channel; repeat for more [default: all]
    #[arg(long = "channel", value_name = "NAME")]
    channels: Vec<String>,
    /// Only this segment; repeat for more
    #[arg(long = "segment", value_name = "NAME")]
    segments: Vec<String>,
    /// Only this group of logs; repeat for more
    #[arg(long = "group", value_name = "NAME")]
    groups: Vec<String>,
    /// Only loads of this sign
    #[arg(long, value_parser = choice(&Direction::ALL, Direction::name))]
    direction: Option<Direction>,
    /// One spectrum for each, and a total
    #[arg(long, value_parser = choice(&By::ALL, By::name))]
    by: Option<By>,
    /// What a load is, and what it is weighed by
    #[arg(long, default_value = "range", value_parser = choice(&LoadBasis::ALL, LoadBasis::name))]
    basis: LoadBasis,
    /// A damage exponent; repeat for more [default: those of the count]
    #[arg(long = "exponent", value_name = "P", value_parser = options::EXPONENT)]
    exponents: Vec<f64>,
    /// Regroup into N equal bins
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=10_000))]
    bins: Option<u16>,
    /// What the bins show
    #[arg(long, default_value = "bins", value_parser = choice(&Form::ALL, Form::name))]
    form: Form,
    /// The residue rule [default: repeat when scaling, and else that of the count]
    #[arg(long, value_name = "RULE", value_parser = choice(&Residue::ALL, Residue::name))]
    residue: Option<Residue>,
    /// Shares of time by segment or group, such as plough=0.4,road=0.6
    #[arg(long, value_name = "NAME=SHARE", value_delimiter = ',', value_parser = share, allow_hyphen_values = true)]
    mix: Vec<(String, f64)>,
    /// Scale to a life in hours
    #[arg(long, value_name = "H", value_parser = options::POSITIVE, conflicts_with = "km")]
    hours: Option<f64>,
    /// Scale to a life in kilometres
    #[arg(long, value_parser = options::POSITIVE)]
    km: Option<f64>,
    /// Export the bins to a .csv or .parquet file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    damage: DamageOptions,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Damage")]
struct DamageOptions {
    /// goodman=ULTIMATE, gerber=ULTIMATE, swt, walker=GAMMA or fkm=SENSITIVITY
    #[arg(long, value_name = "RULE", value_parser = mean_stress)]
    mean_stress: Option<MeanStress>,
    /// Treat a negative mean as a positive one, as in torsion
    #[arg(long, requires = "mean_stress")]
    symmetric: bool,
    /// The load at the knee of a load-life curve, on the chosen basis
    #[arg(long, value_name = "LOAD", value_parser = options::POSITIVE, requires_all = ["knee_cycles", "miner"])]
    knee_load: Option<f64>,
    /// The life at the knee
    #[arg(long, value_name = "N", value_parser = options::POSITIVE, requires = "knee_load")]
    knee_cycles: Option<f64>,
    /// The curve below its knee
    #[arg(long, value_name = "RULE", value_parser = choice(&BelowKnee::ALL, BelowKnee::name), requires = "knee_load")]
    miner: Option<BelowKnee>,
    /// Give the damage-equivalent load at this number of cycles
    #[arg(long, value_name = "N", value_parser = options::POSITIVE, conflicts_with = "frequency")]
    cycles: Option<f64>,
    /// Give the damage-equivalent load at this frequency
    #[arg(long, value_name = "HZ", value_parser = options::POSITIVE)]
    frequency: Option<f64>,
}

fn share(text: &str) -> Result<(String, f64), String> {
    let (name, share) = text.rsplit_once('=').ok_or("it must be NAME=SHARE")?;
    Ok((name.trim().to_owned(), options::NOT_NEGATIVE(share)?))
}

fn mean_stress(text: &str) -> Result<MeanStress, String> {
    let (name, parameter) =
        text.split_once('=').map_or((text, None), |(name, value)| (name, Some(value)));
    MeanStress::new(name, parameter.map(options::NOT_NEGATIVE).transpose()?, false)
}

impl RollUp {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let mix = loadspec_rollup::normalised_mix(self.mix.clone())
            .map_err(|detail| Failure::usage(format!("--mix: {detail}")))?;
        let DamageOptions {
            mean_stress,
            symmetric,
            knee_load,
            knee_cycles,
            miner,
            cycles,
            frequency,
        } = self.damage;
        let query = Query {
            channel: String::new(),
            basis: self.basis,
            exponents: self.exponents.clone(),
            mean_stress: mean_stress.map(|rule| MeanStress { symmetric, ..rule }),
            knee: knee_load.zip(knee_cycles).zip(miner).map(|((load, cycles), below)| Knee {
                load,
                cycles,
                below,
            }),
            residue: self.residue,
            segments: self.segments.clone(),
            groups: self.groups.clone(),
            direction: self.direction,
            mix,
            extent: self.hours.map(Extent::Hours).or(self.km.map(Extent::Km)),
            by: self.by,
        };
        let is_only_shown = !output.json && self.out.is_none();
        let bins = self.bins.map(usize::from).or(is_only_shown.then_some(SHOWN_BINS));
        let request = Request {
            channels: self.channels.clone(),
            query,
            form: self.form,
            bins,
            cycles,
            frequency_hz: frequency,
        };
        let found = spectra(&Store::open(&self.store)?, &request)?;
        self.out.iter().try_for_each(|path| found.export(path))?;
        output.warnings(&found.warnings);
        output.result(&found, || describe(&found, bins.is_some()))?;
        Ok(Status::Done)
    }
}

fn describe(found: &Spectra, with_bins: bool) -> String {
    let mut text = String::new();
    for parts in found.spectra.chunk_by(|a, b| a.channel == b.channel) {
        let total = found.totals.iter().find(|total| total.channel == parts[0].channel);
        let whole = total.unwrap_or(&parts[0]);
        let weight = match (whole.form, whole.basis) {
            ("crossings", _) => "upward crossings",
            (_, "time") => "seconds",
            (_, "revolutions") => "revolutions",
            _ => "cycles",
        };
        let facts = [
            whole.unit.as_ref().map(|unit| format!("in {unit}")),
            Some(format!("basis {}", whole.basis)),
            whole.residue.map(|rule| format!("residue {rule}")),
            (whole.correction != "none").then(|| format!("damage by {}", whole.correction)),
            whole.hours.map(|hours| format!("{} h", number(hours))),
            whole.km.map(|km| format!("{} km", number(km))),
        ];
        text += &format!(
            "{}: {}\n\n",
            whole.channel,
            Vec::from_iter(facts.into_iter().flatten()).join(", ")
        );
        let all: Vec<&Spectrum> = parts.iter().chain(total).collect();
        if with_bins {
            let cumulative =
                if matches!(whole.form, "cumulative" | "range-pairs") { "cumulative " } else { "" };
            text += &format!(
                "{cumulative}{weight}:\n{}\n",
                bins(if parts.len() > SHOWN_COLUMNS { &all[parts.len()..] } else { &all })
            );
        }
        text += &loads(&all);
        if let Some(first) = whole.equivalent_loads.first() {
            text.extend(first.left_out_share.filter(|&share| share > 0.0).map(|share| {
                format!("Left out by the filter: {} of the logged damage.\n", percent(Some(share)))
            }));
            let rows = first
                .worst_logs
                .iter()
                .map(|log| vec![log.log.clone(), percent(Some(log.damage_share))]);
            if first.worst_logs.len() > 1 {
                text += &format!(
                    "\n{}",
                    table(
                        &["most damaging logs", &format!("damage at {}", number(first.exponent))],
                        1,
                        rows
                    )
                );
            }
        }
        text += "\n";
    }
    text
}

/// The spectra share their bins, and the last is the whole.
fn bins(spectra: &[&Spectrum]) -> String {
    let whole = spectra[spectra.len() - 1];
    let header: Vec<&str> = ["from", "to"]
        .into_iter()
        .chain(spectra.iter().map(|spectrum| spectrum.label()))
        .chain(["damage"])
        .collect();
    let row = |(at, bin): (usize, &loadspec_rollup::SpectrumBin)| {
        let weights =
            spectra.iter().map(|spectrum| maybe(spectrum.bins.get(at).map(|bin| bin.weight)));
        [number(bin.low), number(bin.high)]
            .into_iter()
            .chain(weights)
            .chain([percent(bin.damage_share)])
            .collect()
    };
    table(&header, 0, whole.bins.iter().enumerate().map(row))
}

fn loads(spectra: &[&Spectrum]) -> String {
    let header = [
        "",
        "exponent",
        "weight",
        "equivalent load",
        "error",
        "damage share",
        "residue's share",
        "flank",
        "damage-equivalent load",
        "Miner sum",
    ];
    let mut rows = Vec::new();
    for spectrum in spectra {
        rows.extend(spectrum.equivalent_loads.iter().map(|load| {
            let error = if load.error == 0.0 {
                "exact".to_owned()
            } else {
                format!("< {:.1e}", load.error * 1.05)
            };
            let (shares, flank) = (
                [load.damage_share, load.residue_share].map(percent),
                load.flank.unwrap_or("-").to_owned(),
            );
            let first = [
                spectrum.label().to_owned(),
                number(load.exponent),
                number(spectrum.weight),
                maybe(load.load),
                error,
            ];
            [&first[..], &shares, &[flank, maybe(load.damage_equivalent_load), maybe(load.damage)]]
                .concat()
        }));
    }
    let used: Vec<usize> =
        (0..header.len()).filter(|&at| at < 4 || rows.iter().any(|row| row[at] != "-")).collect();
    let header: Vec<&str> = used.iter().map(|&at| header[at]).collect();
    table(&header, 1, rows.iter().map(|row| used.iter().map(|&at| row[at].clone()).collect()))
}
