//! What a plot shows. Stores keep these: add, but never rename or remove.

use serde::{Deserialize, Serialize};

pub(crate) type Point = [f64; 2];

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Figure {
    pub title: String,
    pub axes: [Axis; 2],
    pub series: Vec<Series>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Axis {
    pub label: String,
    pub scale: Scale,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Scale {
    Linear,
    Log,
    /// Linear, with these ticks.
    Marked(Vec<(f64, String)>),
    /// Rows at 0, -1, -2 and so on.
    Rows(Vec<String>),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Series {
    /// Empty to stay out of the legend.
    pub label: String,
    pub colour: u32,
    pub marks: Marks,
    pub points: Vec<Point>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Marks {
    Line,
    Dashed,
    Dots,
    Rings,
    Area,
    /// Each pair of points is two opposite corners.
    Boxes,
    /// Each pair of points is a span of x, over the whole height.
    Shades,
    /// A line across the plot at each point's y.
    Level,
    /// And at its x.
    Upright,
}

/// Okabe and Ito's palette, which colour-blind readers can tell apart.
pub(crate) const COLOURS: [u32; 7] = [BLUE, ORANGE, 0x009e73, 0xcc79a7, 0x56b4e9, RED, 0xf0e442];
pub(crate) const BLUE: u32 = 0x0072b2;
pub(crate) const ORANGE: u32 = 0xe69f00;
pub(crate) const RED: u32 = 0xd55e00;
pub(crate) const BLACK: u32 = 0;

pub(crate) fn linear(label: impl ToString) -> Axis {
    Axis { label: label.to_string(), scale: Scale::Linear }
}

pub(crate) fn log(label: impl ToString) -> Axis {
    Axis { label: label.to_string(), scale: Scale::Log }
}

pub(crate) fn in_unit(quantity: &str, unit: Option<&str>) -> String {
    format!("{quantity} [{}]", unit.unwrap_or("unit not stated"))
}

impl Figure {
    pub fn new(title: impl ToString, x: Axis, y: Axis) -> Self {
        Self { title: title.to_string(), axes: [x, y], series: Vec::new() }
    }

    /// Leaves out what the axes cannot show, such as zero on a logarithmic one.
    pub fn add(
        &mut self,
        label: impl ToString,
        colour: u32,
        marks: Marks,
        points: impl IntoIterator<Item = Point>,
    ) {
        let is_shown = |point: &Point| {
            let fits = |(value, axis): (&f64, &Axis)| {
                value.is_finite() && (axis.scale != Scale::Log || *value > 0.0)
            };
            point.iter().zip(&self.axes).all(fits)
        };
        let together = if matches!(marks, Marks::Boxes | Marks::Shades) { 2 } else { 1 };
        let all = Vec::from_iter(points);
        let kept = all.chunks_exact(together).filter(|points| points.iter().all(is_shown));
        let points = Vec::from_iter(kept.flatten().copied());
        if !points.is_empty() {
            self.series.push(Series { label: label.to_string(), colour, marks, points });
        }
    }

    /// A row of bars for each name, with one bar for each of `kinds`.
    pub fn bars<const N: usize>(
        title: impl ToString,
        label: &str,
        kinds: [&str; N],
        rows: &[(String, [f64; N])],
    ) -> Self {
        let names = Scale::Rows(rows.iter().map(|row| row.0.clone()).collect());
        let mut figure =
            Self::new(title, linear(label), Axis { label: String::new(), scale: names });
        let height = 0.7 / N as f64;
        for (kind, name) in kinds.into_iter().enumerate() {
            let corners = rows.iter().enumerate().flat_map(|(at, (_, values))| {
                let top = 0.35 - at as f64 - height * kind as f64;
                [[0.0, top], [values[kind], top - height]]
            });
            figure.add(name, COLOURS[kind], Marks::Boxes, corners);
        }
        figure
    }
}
