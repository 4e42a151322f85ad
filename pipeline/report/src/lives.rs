//! The section on a fit of life data.

use loadspec_life::fit::{Distribution, Fit, Options, Outcome, Paper, Unit, paper};
use loadspec_life::significant;

use crate::Section;
use crate::figure::{Axis, BLACK, BLUE, Figure, Marks, ORANGE, RED, Scale, in_unit, linear, log};

const MAX_UNITS: usize = 500;
const LIFE: &str = "life [as in the table]";

pub fn section(
    title: &str,
    units: &[Unit],
    load_unit: Option<&str>,
    options: &Options,
    fit: &Fit,
) -> Section {
    let mut section = Section::new(title);
    let Some(own) = paper(units, options, true) else {
        section.notes.push("Without a failure there is no estimate to plot.".to_owned());
        return section;
    };
    if let (Some(load), Some(exponent)) = (own.load, fit.exponent) {
        section.notes.push(format!(
            "The probability plots move every life to the load {}, by the exponent {}.",
            significant(load),
            significant(exponent)
        ));
    }
    if units.iter().any(|unit| matches!(unit.outcome, Outcome::FailedSince(_))) {
        let note = "A failure between two inspections is plotted at the later one, and so tends to lie right of the fit.";
        section.notes.push(note.to_owned());
    }
    let title = format!("Probability plot, {}", fit.distribution);
    section.show(probability(title, options.distribution, &own, options));
    if let Some((exponent, load)) = fit.exponent.zip(own.load) {
        let mut figure =
            Figure::new("Life against load", log(LIFE), log(in_unit("load", load_unit)));
        let loads = || units.iter().filter_map(|unit| unit.load).chain(fit.use_load);
        let ends = [loads().fold(load, f64::min), loads().fold(load, f64::max)];
        let lines = [
            ("median life".to_owned(), own.median, Marks::Line),
            (format!("B{}", options.b_life), own.b_life, Marks::Dashed),
        ];
        for (name, life, marks) in lines {
            figure.add(
                name,
                BLUE,
                marks,
                ends.map(|end| [life * (load / end).powf(exponent), end]),
            );
        }
        for (name, is_suspended, marks) in
            [("failed", false, Marks::Dots), ("suspended", true, Marks::Rings)]
        {
            let own = Vec::from_iter(
                units.iter().filter(|unit| (unit.outcome == Outcome::Suspended) == is_suspended),
            );
            let shown = own.iter().step_by(own.len().div_ceil(MAX_UNITS).max(1));
            figure.add(name, BLACK, marks, shown.filter_map(|unit| Some([unit.life, unit.load?])));
        }
        let required =
            fit.verdict.as_ref().zip(fit.use_load).map(|(verdict, load)| [verdict.required, load]);
        figure.add("required in the field", RED, Marks::Dots, required);
        figure.add(
            "fatigue limit",
            BLACK,
            Marks::Level,
            fit.fatigue_limit.as_ref().map(|limit| [1.0, limit.load]),
        );
        figure.add("use load", ORANGE, Marks::Level, fit.use_load.map(|load| [1.0, load]));
        section.show(figure);
    }
    for ranked in &fit.distributions {
        let is_named = |distribution: &Distribution| distribution.name() == ranked.distribution;
        let Some(distribution) = Distribution::ALL.into_iter().find(is_named) else { continue };
        let plain = Options { distribution, shape: None, method: Default::default(), ..*options };
        if let Some(own) = paper(units, &plain, false) {
            let title = format!(
                "Comparison: {}, Anderson-Darling {:.3}",
                ranked.distribution, ranked.anderson_darling
            );
            section.show(probability(title, distribution, &own, options));
        }
    }
    section
}

fn probability(
    title: String,
    distribution: Distribution,
    paper: &Paper,
    options: &Options,
) -> Figure {
    let life = if distribution == Distribution::Normal { linear(LIFE) } else { log(LIFE) };
    let ticks = paper.percents.iter().map(|&(at, percent)| (at, percent.to_string())).collect();
    let mut figure = Figure::new(
        title,
        life,
        Axis { label: "failed [%]".to_owned(), scale: Scale::Marked(ticks) },
    );
    figure.add("fit", BLUE, Marks::Line, paper.line.clone());
    let name = format!(
        "bounds, {} at {} %",
        if options.two_sided { "two-sided" } else { "each one-sided" },
        significant(100.0 * options.confidence)
    );
    for (name, bound) in [name.as_str(), ""].into_iter().zip(&paper.bounds) {
        figure.add(name, ORANGE, Marks::Dashed, bound.clone());
    }
    figure.add("failures", BLACK, Marks::Dots, paper.failures.clone());
    figure
}
