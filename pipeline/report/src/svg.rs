//! A figure as SVG, complete with its title and legend.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use unicode_width::UnicodeWidthStr;

use crate::figure::{Figure, Marks, Scale, Series};
use crate::ruler::{Ruler, shortened};
use crate::{ReportError, Result};

const WIDTH: i32 = 560;
const HEIGHT: i32 = 290;
const LINE: i32 = 18;
/// No font is at hand to measure text with, so this is what a wide one needs.
const COLUMN: f64 = 7.2;
const FONT: (&str, i32) = ("sans-serif", 15);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;
type Pixel = (i32, i32);

pub(crate) fn draw(figure: &Figure) -> Result<String> {
    let (legend, top) = legend(figure);
    let height = match &figure.axes[1].scale {
        Scale::Rows(rows) => 70 + 22 * rows.len().max(3) as i32,
        _ => HEIGHT,
    };
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, (WIDTH as u32, (top + height) as u32))
        .into_drawing_area();
    paint(&area, figure, &legend, top).map_err(|error| ReportError::Drawing(error.to_string()))?;
    drop(area);
    // Names come from files, and XML has no way to write a control character.
    Ok(text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}"))
}

fn pixels(text: &str) -> i32 {
    (COLUMN * text.width() as f64) as i32
}

/// Each entry with its text and place, and the height down to the plot.
fn legend(figure: &Figure) -> (Vec<(&Series, String, Pixel)>, i32) {
    let (mut entries, mut x, mut y) = (Vec::new(), WIDTH, LINE);
    for series in figure.series.iter().filter(|series| !series.label.is_empty()) {
        let label = shortened(&series.label, 50);
        let width = 38 + pixels(&label);
        if x + width > WIDTH {
            (x, y) = (8, y + LINE);
        }
        entries.push((series, label, (x, y)));
        x += width;
    }
    (entries, y + LINE)
}

fn paint(area: &Area, figure: &Figure, legend: &[(&Series, String, Pixel)], top: i32) -> Drawn {
    area.fill(&WHITE)?;
    let bold = ("sans-serif", 16).into_font().style(FontStyle::Bold);
    area.draw(&Text::new(shortened(&figure.title, 66), (8, 6), bold))?;
    for (series, label, (x, y)) in legend {
        let (left, right, y) = (*x, x + 20, *y);
        let sample = match series.marks {
            Marks::Dots | Marks::Rings => vec![(x + 10, y)],
            Marks::Area => vec![(left, y - 5), (right, y - 5), (right, y + 5), (left, y + 5)],
            Marks::Boxes | Marks::Shades => vec![(left, y - 5), (right, y + 5)],
            _ => vec![(left, y), (right, y)],
        };
        mark(area, series, sample)?;
        area.draw(&Text::new(label.as_str(), (x + 25, y - 5), FONT))?;
    }

    let (x, y) = (Ruler::of(figure, 0), Ruler::of(figure, 1));
    let left = 34 + y.ticks.iter().map(|tick| pixels(&tick.1)).max().unwrap_or(0);
    let mut chart = ChartBuilder::on(area)
        .margin_top(top)
        .margin_left(6)
        .margin_right(32)
        .margin_bottom(4)
        .x_label_area_size(42)
        .y_label_area_size(left)
        .build_cartesian_2d(x.clone(), y.clone())?;
    chart
        .configure_mesh()
        .bold_line_style(RGBColor(226, 226, 226))
        .label_style(FONT)
        .x_desc(shortened(&figure.axes[0].label, 50))
        .y_desc(shortened(&figure.axes[1].label, 34))
        .x_label_formatter(&|value| x.label(*value))
        .y_label_formatter(&|value| y.label(*value))
        .draw()?;
    for series in &figure.series {
        let points: Vec<(f64, f64)> = match series.marks {
            Marks::Level => {
                series.points.iter().flat_map(|at| [(x.low, at[1]), (x.high, at[1])]).collect()
            }
            Marks::Upright => {
                series.points.iter().flat_map(|at| [(at[0], y.low), (at[0], y.high)]).collect()
            }
            Marks::Shades => series
                .points
                .iter()
                .zip([y.low, y.high].iter().cycle())
                .map(|(at, &y)| (at[0], y))
                .collect(),
            _ => series.points.iter().map(|at| (at[0], at[1])).collect(),
        };
        mark(area, series, points.iter().map(|point| chart.backend_coord(point)).collect())?;
    }
    area.present()
}

fn mark(area: &Area, series: &Series, mut points: Vec<Pixel>) -> Drawn {
    let [_, red, green, blue] = series.colour.to_be_bytes();
    let colour = RGBColor(red, green, blue);
    let (line, fill) = (colour.stroke_width(2), colour.filled());
    let dashed = |points: Vec<Pixel>| area.draw(&DashedPathElement::new(points, 6, 4, line));
    let boxes = |style: ShapeStyle| {
        points.chunks_exact(2).try_for_each(|corners| {
            // Even the narrowest must show.
            let right = corners[1].0.max(corners[0].0 + 1);
            area.draw(&Rectangle::new([corners[0], (right, corners[1].1)], style))
        })
    };
    match series.marks {
        Marks::Boxes => boxes(fill),
        Marks::Shades => boxes(colour.mix(0.35).filled()),
        Marks::Level | Marks::Upright => {
            points.chunks(2).try_for_each(|ends| dashed(ends.to_vec()))
        }
        Marks::Dots => points.iter().try_for_each(|&at| area.draw(&Circle::new(at, 4, fill))),
        Marks::Rings => points.iter().try_for_each(|&at| area.draw(&Circle::new(at, 5, line))),
        Marks::Line | Marks::Dashed | Marks::Area => {
            points.dedup();
            match series.marks {
                Marks::Line => area.draw(&PathElement::new(points, line)),
                Marks::Dashed => dashed(points),
                _ => {
                    area.draw(&Polygon::new(points.clone(), fill))?;
                    area.draw(&PathElement::new(points, colour))
                }
            }
        }
    }
}
