use std::path::PathBuf;

use clap::{ArgGroup, Args};
use loadspec_life::calt::{Levels, Shares};
use loadspec_study::lives;

use super::{Failure, Status};
use crate::options::{POSITIVE, SHARE, TextLayout};
use crate::output::{Output, number, table};

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
#[command(group = ArgGroup::new("reference").required(true).args(["reference_torque", "engine_torque"]))]
#[command(group = ArgGroup::new("left").requires("results").args(["hours_left", "cycles_left"]))]
pub struct Calt {
    /// The largest torque that the driveline can put on the part
    #[arg(long, value_name = "TORQUE", value_parser = POSITIVE, conflicts_with_all = ["stall_ratio", "gear_ratio", "efficiency"])]
    reference_torque: Option<f64>,
    /// Or else the engine's, which the next three multiply
    #[arg(long, value_name = "TORQUE", value_parser = POSITIVE)]
    engine_torque: Option<f64>,
    /// The torque converter's ratio at stall
    #[arg(long, value_name = "RATIO", default_value = "1", value_parser = POSITIVE)]
    stall_ratio: f64,
    /// From the converter to the part
    #[arg(long, value_name = "RATIO", default_value = "1", value_parser = POSITIVE)]
    gear_ratio: f64,
    /// Of the driveline
    #[arg(long, value_name = "SHARE", default_value = "1", value_parser = SHARE)]
    efficiency: f64,
    /// The static target over the reference torque
    #[arg(long, value_name = "FACTOR", default_value = "3", value_parser = POSITIVE)]
    static_factor: f64,
    /// The operating limit over the static target
    #[arg(long, value_name = "SHARE", default_value = "0.8", value_parser = SHARE)]
    limit_share: f64,
    /// The high level over the operating limit
    #[arg(long, value_name = "SHARE", default_value = "0.9", value_parser = SHARE)]
    high_share: f64,
    /// The middle level over the high one
    #[arg(long, value_name = "SHARE", default_value = "0.8", value_parser = SHARE)]
    middle_share: f64,
    /// The lives at the high and middle levels, for choosing the low one
    #[arg(long, value_name = "LIFE.csv", requires = "left")]
    results: Option<PathBuf>,
    /// The rig time left for all low-level units, where the lives are in hours or there is a frequency
    #[arg(long, value_name = "H", value_parser = POSITIVE, requires = "life_unit")]
    hours_left: Option<f64>,
    /// Or the rig cycles left, where the lives are in cycles
    #[arg(long, value_name = "N", value_parser = POSITIVE)]
    cycles_left: Option<f64>,
    /// The rig's frequency, where the lives are in cycles
    #[arg(long, value_name = "HZ", value_parser = POSITIVE, group = "life_unit")]
    frequency_hz: Option<f64>,
    /// The lives are in hours
    #[arg(long, group = "life_unit")]
    lives_in_hours: bool,
    /// Units to run at the low level, one after the other
    #[arg(long, value_name = "N", default_value = "2", value_parser = clap::value_parser!(u16).range(1..))]
    specimens: u16,
    #[command(
        flatten,
        next_help_heading = "Reading the results (all found from the file by default)"
    )]
    layout: TextLayout,
}

impl Calt {
    pub fn run(&self, output: &Output) -> Result<Status, Failure> {
        let by_driveline = self.efficiency
            * self.engine_torque.unwrap_or(0.0)
            * self.stall_ratio
            * self.gear_ratio;
        let shares = Shares {
            static_factor: self.static_factor,
            limit: self.limit_share,
            high: self.high_share,
            middle: self.middle_share,
        };
        let mut levels =
            Levels::from_reference(self.reference_torque.unwrap_or(by_driveline), shares);
        let left = self.cycles_left.or(self
            .hours_left
            .map(|hours| self.frequency_hz.map_or(hours, |hertz| hours * 3600.0 * hertz)));
        if let Some((path, left)) = self.results.as_ref().zip(left) {
            let results = lives::read(path, &self.layout.options())?;
            levels
                .choose_low(&results.units, left / f64::from(self.specimens))
                .map_err(|error| format!("{}: {error}", path.display()))?;
            levels.warnings.extend(results.warnings);
        }
        output.warnings(&levels.warnings);
        output.result(&levels, || {
            let rows = [
                ("Reference torque", Some(levels.reference_torque)),
                ("Static target", Some(levels.static_target)),
                ("Operating limit", Some(levels.operating_limit)),
                ("High level", Some(levels.high_level)),
                ("Middle level", Some(levels.middle_level)),
                ("Low level", levels.low_level),
                ("  its mean life", levels.low_level_mean_life),
                ("  by the exponent", levels.exponent),
                ("  and the shape", levels.shape),
            ];
            let rows = rows
                .into_iter()
                .filter_map(|(name, value)| Some(vec![name.to_owned(), number(value?)]));
            table(&["Level", "Value"], 1, rows)
        })?;
        Ok(Status::Done)
    }
}
