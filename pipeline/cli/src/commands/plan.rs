use std::path::PathBuf;

use clap::Args;
use loadspec_life::Statistic;
use loadspec_life::plan::{Block, Mode, ModePlan, Rule};
use loadspec_store::Store;
use loadspec_study::{Planned, Study};

use super::{Failure, Status};
use crate::output::{Output, maybe, number, percent, table};

#[derive(Debug, Args)]
pub struct Plan {
    /// The study file
    #[arg(value_name = "STUDY.toml")]
    study: PathBuf,
    /// The store, where the field load comes from a channel
    #[arg(long, value_name = "DIR")]
    store: Option<PathBuf>,
    /// Export the block programme to a .csv or .parquet file
    #[arg(long, value_name = "FILE")]
    blocks_out: Option<PathBuf>,
}

impl Plan {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let study = Study::read(&self.study)?;
        let planned = study.plan(self.store.as_deref().map(Store::open).transpose()?.as_ref())?;
        self.blocks_out.iter().try_for_each(|path| study.export_blocks(&planned, path))?;
        output.warnings(&planned.plan.warnings);
        output.result(&planned.plan, || describe(&planned))?;
        Ok(Status::Done)
    }
}

fn with_unit(load: f64, mode: &ModePlan) -> String {
    mode.unit.iter().fold(number(load), |load, unit| format!("{load} {unit}"))
}

/// The answer, and then the working.
pub fn describe(planned: &Planned) -> String {
    let Planned { plan, target, test, modes } = planned;
    let load = with_unit(plan.test_load, &plan.modes[0]);
    let load = match plan.waveform {
        "reversed" => format!("±{load}"),
        "pulsating" => format!("0 to {load}"),
        _ => format!("a steady {load}"),
    };
    let pace = test.frequency_hz.map(|hertz| match plan.waveform {
        "steady" => format!(" at {} rpm", number(60.0 * hertz)),
        _ => format!(" at {} Hz", number(hertz)),
    });
    let mut text = format!(
        "Test: {load}{} for {} h. Mode {:?} governs.\n",
        pace.unwrap_or_default(),
        number(plan.test_hours),
        plan.governing_mode
    );
    text += &format!(
        "Specimens: {}, of which {} may fail. Solved for the {}.\n",
        plan.specimens, plan.failures, plan.solved_for
    );
    let rule = if target.rule == Rule::ChiSquared { ", sized by the chi-squared rule" } else { "" };
    let (life, unit, reached) =
        (number(target.life), target.unit.name(), percent(Some(plan.confidence_reached)));
    text += &format!(
        "It shows a {} life of {life} {unit} with {reached} confidence (binomial{rule}).\n",
        target.statistic
    );
    let chances = plan
        .pass_chances
        .iter()
        .map(|chance| format!("{} at {}×", percent(Some(chance.probability)), chance.life_ratio));
    text += &format!(
        "A part's chance to pass, by its life over the target: {}.\n",
        Vec::from_iter(chances).join(", ")
    );
    for (mode, sized) in modes.iter().zip(&plan.modes) {
        let correction = if sized.correction == "none" {
            String::new()
        } else {
            format!(", {} ({})", sized.correction, mode.measure.parameters())
        };
        let title = format!(
            "Mode {:?}: basis {}, p = {}, β = {}{correction}",
            sized.name,
            sized.basis,
            number(sized.exponent),
            number(sized.shape)
        );
        let steps = working(planned, mode, sized)
            .into_iter()
            .map(|(step, how)| vec![format!("  {step}"), how]);
        text += &format!("\n{title}{}", table(&["", ""], 2, steps));
    }
    if let Some(programme) = &plan.programme {
        let row = |block: &Block| {
            vec![
                block.block.clone(),
                block.direction.name().to_owned(),
                number(block.load),
                maybe(block.speed_rpm),
                number(block.hours),
            ]
        };
        text += &format!("\nBlock programme, {} h in all:\n", number(programme.hours));
        text += &table(
            &["block", "direction", "load", "rpm", "hours"],
            2,
            programme.blocks.iter().map(row),
        );
        for mode in &programme.modes {
            text += &format!(
                "Mode {:?} gets {} times its required damage.\n",
                mode.name,
                number(mode.damage_ratio)
            );
        }
    }
    text
}

fn working(
    Planned { plan, target, test, .. }: &Planned,
    mode: &Mode,
    sized: &ModePlan,
) -> Vec<(&'static str, String)> {
    let (field, unit, shape) = (&mode.field, target.unit.name(), number(sized.shape));
    let (kind, weight) = match sized.basis {
        "range" => ("range, peak to peak", "cycles"),
        "peak" => ("peak on the worse flank", "cycles"),
        "time" => ("level", "h"),
        _ => ("level", "revolutions"),
    };
    let mut origin =
        format!("{} ({kind}) from {}", with_unit(sized.equivalent_load, sized), field.source);
    origin.extend(
        field
            .residue_share
            .map(|share| format!(", which carries {} of the damage", percent(Some(share)))),
    );
    origin.extend(
        (field.error > 0.0).then(|| format!("; at most {:.1e} too high", field.error * 1.05)),
    );
    let mut steps = vec![("Equivalent load", origin)];
    if let Some((load, speed)) = sized.time_weighted_load.zip(sized.damage_weighted_speed_rpm) {
        steps.push((
            "By time",
            format!(
                "{} at a damage-weighted speed of {} rpm",
                with_unit(load, sized),
                number(speed)
            ),
        ));
    }
    let life = if target.duty == 1.0 {
        format!("{} {unit}", number(target.life))
    } else {
        format!("{} {unit} × duty {}", number(target.life), target.duty)
    };
    let over = match target.statistic {
        Statistic::Mean => format!("Γ(1 + 1/{shape})"),
        Statistic::B(percent) => format!("(−ln {})^(1/{shape})", number(1.0 - percent / 100.0)),
    };
    let (scale, demonstration) = (number(sized.required_scale), number(sized.demonstration_life));
    steps.push(("Required scale", format!("η = {life} / {over} = {scale} {unit}")));
    let hazard = (sized.demonstration_life / sized.required_scale).powf(sized.shape);
    steps.push((
        "Demonstration",
        format!(
            "t = η × {}^(1/{shape}) = {demonstration} {unit}, where R = {}",
            number(hazard),
            number((-hazard).exp())
        ),
    ));
    steps.push((
        "Rig load",
        format!(
            "{} ({kind}) from a {} peak of {}",
            with_unit(sized.rig_load, sized),
            plan.waveform,
            with_unit(plan.test_load, sized)
        ),
    ));
    let (factor, power) = (
        number(sized.acceleration_factor),
        if test.linear { "1, by the linear rule".to_owned() } else { number(sized.exponent) },
    );
    steps.push((
        "Acceleration",
        format!(
            "AF = ({} / {})^{power} = {factor}",
            number(sized.rig_load),
            number(sized.equivalent_load)
        ),
    ));
    let on_rig =
        format!("{demonstration} {unit} × {} {weight}/{unit} / {factor}", number(sized.field_rate));
    let hours = number(sized.test_hours);
    match sized.test_cycles.zip(test.frequency_hz) {
        Some((cycles, hertz)) => {
            steps.push((
                "Test cycles",
                format!("{on_rig} / {} a period = {}", mode.loadings_per_period, number(cycles)),
            ));
            steps.push((
                "Test hours",
                format!("{} / {} Hz / 3600 = {hours} h", number(cycles), number(hertz)),
            ));
        }
        None => steps.push(("Test hours", format!("{on_rig} = {hours} h"))),
    }
    steps.extend(sized.time_compression.map(|ratio| {
        ("Compression", format!("{} working hours for each rig hour", number(ratio)))
    }));
    steps.extend(
        sized
            .damage
            .map(|damage| ("Miner sum", format!("{} over the target life", number(damage)))),
    );
    let others = sized.sensitivity.iter().map(|other| match other.shape == sized.shape {
        true => format!("{} h at p = {}", number(other.test_hours), number(other.exponent)),
        false => format!("{} h at β = {}", number(other.test_hours), number(other.shape)),
    });
    steps.push(("Sensitivity", Vec::from_iter(others).join(", ")));
    steps
}
