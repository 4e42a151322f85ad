//! The sections on a plan and its rig.

use loadspec_life::gears::Rating;
use loadspec_life::plan::{Direction, Mode, Plan, Programme, Target, Test};
use loadspec_life::risk::{Risk, Score};
use loadspec_life::significant;
use loadspec_life::verify::{Efficiency, Trend};

use crate::Section;
use crate::figure::{BLACK, BLUE, COLOURS, Figure, Marks, ORANGE, RED, in_unit, linear, log};

const STEPS: u32 = 60;
const MAX_BARS: usize = 30;

pub fn plan(plan: &Plan, target: &Target, test: &Test, modes: &[Mode]) -> Section {
    let mut section = Section::new("The plan");
    let peak = in_unit("rig's peak load", plan.modes[0].unit.as_deref());
    let mut figure = Figure::new(
        "Test hours against test load",
        linear(&peak),
        log("time for each specimen [h]"),
    );
    let limit = test.max_load.unwrap_or(plan.test_load);
    let (low, high) = (0.7 * plan.test_load.min(limit), (1.25 * plan.test_load).max(1.05 * limit));
    for (mode, &colour) in modes.iter().zip(COLOURS.iter().cycle()) {
        let loads = (0..=STEPS).map(|step| low + (high - low) * f64::from(step) / f64::from(STEPS));
        figure.add(
            &mode.name,
            colour,
            Marks::Line,
            loads.map(|load| [load, plan.hours_at(target, test, mode, load)]),
        );
    }
    figure.add("max_load", RED, Marks::Upright, test.max_load.map(|load| [load, 1.0]));
    figure.add("hours allowed", BLACK, Marks::Level, test.hours.map(|hours| [1.0, hours]));
    figure.add("the plan", BLACK, Marks::Dots, [[plan.test_load, plan.test_hours]]);
    section.show(figure);
    section.show(field(modes));
    plan.programme.iter().for_each(|programme| section.show(blocks(programme, &peak)));
    section
}

/// The spectra that were typed, or that blocks were derived from.
fn field(modes: &[Mode]) -> Figure {
    let load = in_unit("load", modes[0].field.unit.as_deref());
    let mut figure =
        Figure::new("Field spectrum", log("share that reaches the load [%]"), linear(load));
    for (mode, &colour) in modes.iter().zip(COLOURS.iter().cycle()) {
        let mut rows = mode.field.spectrum.clone();
        rows.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (whole, mut reached) = (rows.iter().map(|row| row.1).sum::<f64>(), 0.0);
        let mut steps =
            Vec::from_iter(rows.iter().filter(|row| row.1 > 0.0).flat_map(|&(load, weight)| {
                let before = if reached > 0.0 { reached } else { weight / 2.0 };
                reached += weight;
                [before, reached].map(|reached| [100.0 * reached / whole, load])
            }));
        // Points closer than this fall on one pixel.
        steps.dedup_by(|a, b| a[0] < 1.002 * b[0] && a[1] > 0.998 * b[1]);
        figure.add(&mode.name, colour, Marks::Line, steps);
    }
    figure
}

fn blocks(programme: &Programme, peak: &str) -> Figure {
    let mut figure = Figure::new("Block programme", linear("time on the rig [h]"), linear(peak));
    let (mut start, mut corners) = (0.0, [Vec::new(), Vec::new()]);
    for block in &programme.blocks {
        let sides: &[usize] = match block.direction {
            Direction::Forward => &[0],
            Direction::Reverse => &[1],
            Direction::Both => &[0, 1],
        };
        for &side in sides {
            let end = start + block.hours / sides.len() as f64;
            corners[side].extend([[start, 0.0], [end, [block.load, -block.load][side]]]);
            start = end;
        }
    }
    let [forward, reverse] = corners;
    figure.add("forward", BLUE, Marks::Boxes, forward);
    figure.add("reverse", ORANGE, Marks::Boxes, reverse);
    figure
}

pub fn gears(rating: &Rating) -> Section {
    let mut section = Section::new("Gear strength");
    let title = |name: &str| format!("{name} at {} Nm", significant(rating.torque));
    for (side, name) in ["Safety against pitting, S_H,", "Safety against root fracture, S_F,"]
        .into_iter()
        .enumerate()
    {
        let rows = rating.stages.iter().map(|stage| {
            (
                format!("stage {}", stage.name),
                [&stage.pinion, &stage.wheel].map(|gear| [gear.s_h, gear.s_f][side]),
            )
        });
        let mut figure =
            Figure::bars(title(name), "safety factor", ["pinion", "wheel"], &Vec::from_iter(rows));
        figure.add("1", BLACK, Marks::Upright, [[1.0, 0.0]]);
        section.show(figure);
    }
    section
}

pub fn efficiency(trend: &Trend) -> Section {
    let mut section = Section::new("Efficiency on the rig");
    section.notes.push(format!("{} points were lost.", significant(trend.loss)));
    let mut figure =
        Figure::new("Efficiency trend", linear("time on the rig [h]"), linear("efficiency [%]"));
    let of = |each: &Efficiency| [Some(each.total), each.mechanical, each.volumetric];
    for (kind, name) in ["total", "mechanical", "volumetric"].into_iter().enumerate() {
        let points =
            trend.measurements.iter().filter_map(|each| Some([each.hours, of(each)[kind]?]));
        figure.add(name, COLOURS[kind], Marks::Line, points.clone());
        figure.add("", COLOURS[kind], Marks::Dots, points);
    }
    section.show(figure);
    section
}

pub fn risk(risk: &Risk) -> Section {
    let mut section = Section::new("Risk ranking");
    for (title, scores) in
        [("Failure types", &risk.failure_types), ("Test items", &risk.test_items)]
    {
        let row = |score: &Score| (score.name.clone(), [100.0 * score.share]);
        let rows = Vec::from_iter(scores.iter().take(MAX_BARS).map(row));
        section.show(Figure::bars(title, "share of the score [%]", [""], &rows));
    }
    section
}
