//! Arguments that several commands share.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use loadspec_ingest::{DateOrder, Decimal, ReadOptions, Separator, TimeChoice, TimeUnit};
use loadspec_study::document::{self, Accepts};

#[derive(Debug, Args)]
#[command(next_help_heading = "Reading logs (all found from the file by default)")]
pub struct Reading {
    /// The channel that holds the time
    #[arg(long, value_name = "NAME", conflicts_with = "rate")]
    time: Option<String>,
    /// Samples per second, instead of a time channel
    #[arg(long, value_name = "HZ", value_parser = RATE)]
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

type NumberParser = fn(&str) -> Result<f64, String>;

fn number(text: &str, Accepts(accepts, wanted): Accepts) -> Result<f64, String> {
    let number =
        text.trim().parse().ok().filter(|&value: &f64| value.is_finite() && accepts(value));
    number.ok_or_else(|| format!("it must be {wanted}"))
}

// A flag takes the same numbers as the study key of its name.
pub const ANY: NumberParser = |text| number(text, document::ANY);
pub const POSITIVE: NumberParser = |text| number(text, document::POSITIVE);
pub const NOT_NEGATIVE: NumberParser = |text| number(text, document::NOT_NEGATIVE);
pub const SHARE: NumberParser = |text| number(text, document::SHARE);
pub const CONFIDENCE: NumberParser = |text| number(text, document::CONFIDENCE);
pub const EXPONENT: NumberParser = |text| number(text, document::EXPONENT);
pub const SHAPE: NumberParser = |text| number(text, document::SHAPE);
const RATE: NumberParser = |text| number(text, document::RATE);
pub const PERCENT: NumberParser =
    |text| number(text, Accepts(|value| value > 0.0 && value < 100.0, "between 0 and 100"));

/// Parses one of `all` by its name.
pub fn choice<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let named = move |text: String| {
        all.iter().copied().find(|&choice| name(choice) == text).ok_or("unknown")
    };
    PossibleValuesParser::new(all.iter().map(|&choice| name(choice))).try_map(named)
}
