//! Arguments that several commands share.

use clap::Args;
use loadspec_ingest::{DateOrder, Decimal, ReadOptions, Separator, TimeChoice, TimeUnit};
use loadspec_signal::miner::EXPONENTS;
use loadspec_signal::rainflow::Residue;

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading logs (all found from the file by default)")]
pub struct Reading {
    /// The channel that holds the time
    #[arg(long, value_name = "NAME", conflicts_with = "rate")]
    time: Option<String>,
    /// Samples per second, instead of a time channel
    #[arg(long, value_name = "HZ", value_parser = rate)]
    rate: Option<f64>,
    /// The time channel's unit: ns, us, ms, s, min, h or d
    #[arg(long, value_name = "UNIT", conflicts_with = "rate")]
    time_unit: Option<TimeUnit>,
    #[command(flatten)]
    text: TextLayout,
}

#[derive(Debug, Args)]
pub struct TextLayout {
    /// Between the cells of text: comma, semicolon, tab, bar, spaces or none
    #[arg(long, value_name = "NAME")]
    separator: Option<Separator>,
    /// The decimal mark of text: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The line of the column names, from 1, or 0 if there is none
    #[arg(long, value_name = "N")]
    header_line: Option<usize>,
    /// The encoding of text, such as utf-8, windows-1252 or cp949
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// How to read 01/02/2026: dmy or mdy
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
}

impl TextLayout {
    pub fn options(&self) -> ReadOptions {
        let Self { separator, decimal, header_line, date_order, .. } = *self;
        ReadOptions {
            separator,
            decimal,
            header_line,
            encoding: self.encoding.clone(),
            date_order,
            ..ReadOptions::default()
        }
    }
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        ReadOptions { time_unit: self.time_unit, ..self.text.options() }
    }

    pub fn time(&self) -> TimeChoice {
        let column = self.time.clone().map(TimeChoice::Column);
        column.or(self.rate.map(TimeChoice::Rate)).unwrap_or_default()
    }
}

pub fn number_where(
    text: &str,
    accepts: impl Fn(f64) -> bool,
    wanted: &str,
) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&value: &f64| value.is_finite() && accepts(value))
        .ok_or_else(|| format!("it must be {wanted}"))
}

pub fn positive(text: &str) -> Result<f64, String> {
    number_where(text, |value| value > 0.0, "a number above zero")
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    number_where(text, |value| value >= 0.0, "zero or a number above it")
}

fn rate(text: &str) -> Result<f64, String> {
    number_where(text, |value| (1e-9..=1e12).contains(&value), "a rate in hertz, from 1e-9 to 1e12")
}

pub fn exponent(text: &str) -> Result<f64, String> {
    let wanted = format!("a number from {} to {}", EXPONENTS.start(), EXPONENTS.end());
    number_where(text, |value| EXPONENTS.contains(&value), &wanted)
}

pub fn residue(text: &str) -> Result<Residue, &'static str> {
    Residue::named(text).ok_or("it must be half, repeat or discard")
}
