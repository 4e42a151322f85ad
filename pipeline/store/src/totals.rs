//! A store's headline figures, summed over its logs and segments.

use loadspec_signal::miner::MinerSum;
use serde::Serialize;

use crate::error::Result;
use crate::{Store, Table};

#[derive(Debug, Clone, Default, Serialize)]
pub struct ChannelTotal {
    pub channel: String,
    pub unit: Option<String>,
    pub logs: u64,
    pub samples: u64,
    pub missing: u64,
    /// Unknown if it is for any log.
    pub duration_s: Option<f64>,
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub cycles: f64,
    /// Only those that every log has.
    pub equivalent_loads: Vec<LoadTotal>,
}

#[derive(Debug, Clone, Serialize)]
pub struct LoadTotal {
    pub basis: String,
    pub exponent: f64,
    pub weight: f64,
    pub load: Option<f64>,
    pub residue_share: Option<f64>,
}

/// One basis and exponent of one channel, while it is summed.
struct Sum {
    channel: usize,
    basis: String,
    all: MinerSum,
    residue: Option<MinerSum>,
    rows: u64,
}

impl Store {
    pub fn totals(&self) -> Result<Vec<ChannelTotal>> {
        let (mut totals, rows) = self.summary_totals()?;
        let mut sums: Vec<Vec<Sum>> = totals.iter().map(|_| Vec::new()).collect();
        self.scan(Table::Damage, |batch| {
            let (channel, basis, correction) =
                (batch.text("channel")?, batch.text("basis")?, batch.text("correction")?);
            let (exponent, weight) = (batch.number("exponent")?, batch.number("weight")?);
            let (load, share) = (batch.number("equivalent_load")?, batch.number("residue_share")?);
            for row in (0..batch.len()).filter(|&row| correction(row) == "none") {
                let Some(channel) = totals.iter().position(|total| total.channel == channel(row))
                else {
                    continue;
                };
                let [exponent, load, weight] =
                    [exponent(row), load(row), weight(row)].map(Option::unwrap_or_default);
                let own = &mut sums[channel];
                let at = own
                    .iter()
                    .position(|sum| sum.basis == basis(row) && sum.all.exponent() == exponent);
                let at = at.unwrap_or_else(|| {
                    let (basis, all) = (basis(row).to_owned(), MinerSum::new(exponent));
                    own.push(Sum { channel, basis, all, residue: None, rows: 0 });
                    own.len() - 1
                });
                own[at].all.add(load, weight);
                own[at].rows += 1;
                if let Some(share) = share(row) {
                    own[at]
                        .residue
                        .get_or_insert(MinerSum::new(exponent))
                        .add(load, weight * share);
                }
            }
            Ok(())
        })?;
        for sum in sums.into_iter().flatten().filter(|sum| sum.rows == rows[sum.channel]) {
            totals[sum.channel].equivalent_loads.push(LoadTotal {
                basis: sum.basis,
                exponent: sum.all.exponent(),
                weight: sum.all.weight(),
                load: sum.all.equivalent_load(),
                residue_share: sum.residue.and_then(|residue| residue.share_of(&sum.all)),
            });
        }
        Ok(totals)
    }

    /// The totals that `summary` gives, and each channel's number of rows there.
    fn summary_totals(&self) -> Result<(Vec<ChannelTotal>, Vec<u64>)> {
        let mut totals: Vec<(ChannelTotal, u64)> = Vec::new();
        let mut previous = (String::new(), usize::MAX);
        self.scan(Table::Summary, |batch| {
            let (log, channel) = (batch.text("log")?, batch.text("channel")?);
            let (samples, missing) = (batch.number("samples")?, batch.number("missing")?);
            let (full, half) = (batch.number("full_cycles")?, batch.number("half_cycles")?);
            let (min, max, duration) =
                (batch.number("min")?, batch.number("max")?, batch.number("duration_s")?);
            for row in 0..batch.len() {
                let at = totals.iter().position(|(total, _)| total.channel == channel(row));
                let at = at.unwrap_or_else(|| {
                    let (channel, unit) =
                        (channel(row).to_owned(), self.units().get(channel(row)).cloned());
                    totals.push((
                        ChannelTotal { channel, unit, duration_s: Some(0.0), ..Default::default() },
                        0,
                    ));
                    totals.len() - 1
                });
                let (total, rows) = &mut totals[at];
                if (previous.0.as_str(), previous.1) != (log(row), at) {
                    previous = (log(row).to_owned(), at);
                    total.logs += 1;
                }
                *rows += 1;
                total.samples += samples(row).unwrap_or(0.0) as u64;
                total.missing += missing(row).unwrap_or(0.0) as u64;
                total.cycles += full(row).unwrap_or(0.0) + half(row).unwrap_or(0.0) / 2.0;
                total.duration_s = total.duration_s.zip(duration(row)).map(|(a, b)| a + b);
                total.min = total.min.into_iter().chain(min(row)).reduce(f64::min);
                total.max = total.max.into_iter().chain(max(row)).reduce(f64::max);
            }
            Ok(())
        })?;
        Ok(totals.into_iter().unzip())
    }
}
