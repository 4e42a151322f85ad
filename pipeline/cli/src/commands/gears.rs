use std::path::PathBuf;

use clap::Args;
use loadspec_life::gears::Rating;

use super::{Failure, Status};
use crate::options::POSITIVE;
use crate::output::{Output, number, table};

#[derive(Debug, Args)]
pub struct Gears {
    /// The gear train
    #[arg(value_name = "GEARS.toml")]
    gears: PathBuf,
    /// In Nm, instead of the file's
    #[arg(long, value_parser = POSITIVE)]
    torque: Option<f64>,
}

impl Gears {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let rating = loadspec_study::gears::check(&self.gears, self.torque)?;
        output.warnings(&rating.warnings);
        output.result(&rating, || describe(&rating))?;
        Ok(Status::of_verdict(rating.verdict))
    }
}

pub fn describe(rating: &Rating) -> String {
    let row = |names: &[&str], figures: &[f64]| {
        names
            .iter()
            .map(|&name| name.to_owned())
            .chain(figures.iter().map(|figure| format!("{figure:.3}")))
            .collect()
    };
    let stages = rating.stages.iter().map(|s| {
        row(&[&s.name], &[s.input_torque, s.contact_ratio, s.z_h, s.z_e, s.z_epsilon, s.z_b, s.z_d])
    });
    let gears = rating.stages.iter().flat_map(|stage| {
        [("pinion", &stage.pinion), ("wheel", &stage.wheel)].map(|(kind, g)| {
            row(
                &[&stage.name, kind, &number(g.cycles)],
                &[g.y_f, g.y_s, g.z_nt, g.y_nt, g.contact_stress, g.root_stress, g.s_h, g.s_f],
            )
        })
    });
    format!(
        "Verdict: {} at {} Nm. The largest safe torque is {} Nm, set by {}.\n\n{}\n{}\nComputed: {}.\nGiven: {}.\nAssumed to be 1: {}.",
        rating.verdict,
        number(rating.torque),
        number(rating.max_torque),
        rating.limited_by,
        table(
            &["stage", "input [Nm]", "contact ratio", "Z_H", "Z_E", "Z_ε", "Z_B", "Z_D"],
            1,
            stages
        ),
        table(
            &[
                "stage",
                "gear",
                "cycles",
                "Y_F",
                "Y_S",
                "Z_NT",
                "Y_NT",
                "σ_H [MPa]",
                "σ_F [MPa]",
                "S_H",
                "S_F"
            ],
            2,
            gears
        ),
        rating.computed.join(", "),
        [&["the material limits"][..], &rating.given].concat().join(", "),
        rating.assumed.join(", "),
    )
}
