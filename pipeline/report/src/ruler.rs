//! An axis with its range and ticks.

use std::ops::Range;

use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint, Ranged};
use unicode_width::UnicodeWidthStr;

use crate::figure::{Figure, Marks, Scale};

const MOST_TICKS: f64 = 8.0;
const NAME_COLUMNS: usize = 30;

#[derive(Debug, Clone)]
pub(crate) struct Ruler {
    pub low: f64,
    pub high: f64,
    is_log: bool,
    pub ticks: Vec<(f64, String)>,
}

impl Ruler {
    /// For the x axis (0) or the y axis (1).
    pub fn of(figure: &Figure, axis: usize) -> Self {
        let spanning: &[Marks] = [&[Marks::Level][..], &[Marks::Upright, Marks::Shades]][axis];
        let series = figure.series.iter().filter(|series| !spanning.contains(&series.marks));
        let values = series.flat_map(|series| &series.points).map(|point| point[axis]);
        let (low, high) = (
            values.clone().reduce(f64::min).unwrap_or(1.0),
            values.reduce(f64::max).unwrap_or(1.0),
        );
        match &figure.axes[axis].scale {
            Scale::Linear => Self::linear(low, high),
            Scale::Log => Self::log(low, high),
            Scale::Marked(ticks) => {
                let own = Self::linear(low, high);
                let mut shown: Vec<(f64, String)> = Vec::new();
                for tick in ticks.iter().filter(|tick| (own.low..=own.high).contains(&tick.0)) {
                    if shown.last().is_none_or(|last| tick.0 - last.0 > (own.high - own.low) / 14.0)
                    {
                        shown.push(tick.clone());
                    }
                }
                Self { ticks: shown, ..own }
            }
            Scale::Rows(names) => {
                let tick =
                    |(at, name): (usize, &String)| (-(at as f64), shortened(name, NAME_COLUMNS));
                let ticks = names.iter().enumerate().map(tick).collect();
                Self { low: 0.4 - names.len() as f64, high: 0.6, is_log: false, ticks }
            }
        }
    }

    fn linear(low: f64, high: f64) -> Self {
        let size = low.abs().max(high.abs());
        let is_flat = high - low <= 1e-9 * size;
        let margin = if !is_flat {
            0.03 * (high - low)
        } else if size > 0.0 {
            0.1 * size
        } else {
            1.0
        };
        let (low, high) = (if low == 0.0 { 0.0 } else { low - margin }, high + margin);
        let least = (high - low) / MOST_TICKS;
        let decade = 10f64.powf(least.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].into_iter().map(|step| step * decade);
        let step = steps.find(|&step| step >= least).unwrap_or(10.0 * decade);
        let ticks = (0..=MOST_TICKS as u32).map(|at| ((low / step).ceil() + f64::from(at)) * step);
        let ticks = ticks.filter(|&tick| tick <= high).map(|tick| (tick, label(tick))).collect();
        Self { low, high, is_log: false, ticks }
    }

    fn log(low: f64, high: f64) -> Self {
        let margin = (high / low).powf(0.04).clamp(1.05, 10.0);
        let (from, to) = (low / margin, high * margin);
        let decades = to.log10() - from.log10();
        if decades < 0.9 {
            return Self { is_log: true, ..Self::linear(from * 1.02, to) };
        }
        let mantissas: &[f64] = if decades < 2.7 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let powers = (from.log10().floor() as i32..=to.log10().ceil() as i32)
            .filter(|power| power % (decades / MOST_TICKS).ceil() as i32 == 0);
        let ticks = powers
            .flat_map(|power| mantissas.iter().map(move |mantissa| mantissa * 10f64.powi(power)));
        let ticks = ticks
            .filter(|tick| (from..=to).contains(tick))
            .map(|tick| (tick, label(tick)))
            .collect();
        Self { low: from, high: to, is_log: true, ticks }
    }

    pub fn label(&self, value: f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == value).map_or(String::new(), |tick| tick.1.clone())
    }
}

fn label(tick: f64) -> String {
    // Twelve digits drop the rounding error, and keep neighbouring ticks apart.
    let value: f64 = format!("{tick:.11e}").parse().unwrap_or(tick);
    match value.abs() {
        0.0 => "0".to_owned(),
        1e-3..1e6 => value.to_string(),
        _ => format!("{value:e}"),
    }
}

/// Keeps the end, which tells the logs of one folder apart.
pub(crate) fn shortened(name: &str, columns: usize) -> String {
    if name.width() <= columns {
        return name.to_owned();
    }
    let tails = name.char_indices().rev().map(|(at, _)| &name[at..]);
    format!("…{}", tails.take_while(|tail| tail.width() < columns).last().unwrap_or_default())
}

impl Ranged for Ruler {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let along = |value: f64| if self.is_log { value.ln() } else { value };
        let share = (along(*value) - along(self.low)) / (along(self.high) - along(self.low));
        from + (share.clamp(0.0, 1.0) * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let is_fine = hint.weight().allow_light_points();
        self.ticks.iter().filter(|_| !is_fine).map(|tick| tick.0).collect()
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}
