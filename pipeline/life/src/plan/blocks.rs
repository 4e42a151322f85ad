//! Tests that run several loads in turn.

use loadspec_signal::miner::{Basis, MinerSum};
use serde::Serialize;

use super::{Mode, Plan, Target, Test, Waveform, size};

/// The smallest loads that together do this share of the damage are left out of a programme.
const HARMLESS: f64 = 0.01;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    #[default]
    Forward,
    Reverse,
    /// Half of the hours in each.
    Both,
}

impl Direction {
    pub fn name(self) -> &'static str {
        ["forward", "reverse", "both"][self as usize]
    }
}

#[derive(Debug, Clone, Serialize)]
pub struct Block {
    pub block: String,
    pub direction: Direction,
    /// The rig's peak.
    pub load: f64,
    /// Revolutions or periods a minute.
    pub speed_rpm: Option<f64>,
    pub hours: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Programme {
    pub blocks: Vec<Block>,
    pub hours: f64,
    /// What the given hours were multiplied by.
    pub scale: f64,
    pub modes: Vec<Delivery>,
}

#[derive(Debug, Clone, Serialize)]
pub struct Delivery {
    pub name: String,
    /// The programme's damage over the required one.
    pub damage_ratio: f64,
}

/// Rates `blocks` against a plan. With `scaled`, their hours are made to just meet every mode.
pub fn programme(
    mut blocks: Vec<Block>,
    scaled: bool,
    plan: &Plan,
    target: &Target,
    test: &Test,
    modes: &[Mode],
) -> Programme {
    let hazard = plan.hazard(target);
    let share = |mode: &Mode, block: &Block| {
        // Damage is always by the exponent, however cautiously the hours were planned.
        let own =
            Test { frequency_hz: block.speed_rpm.map(|rpm| rpm / 60.0), linear: false, ..*test };
        let on_flank = match (mode.measure.basis, block.direction) {
            _ if test.waveform != Waveform::Pulsating => 1.0,
            (Basis::PeakForward, Direction::Reverse) | (Basis::PeakReverse, Direction::Forward) => {
                0.0
            }
            (Basis::PeakForward | Basis::PeakReverse, Direction::Both) => 0.5,
            _ => 1.0,
        };
        on_flank * block.hours / size(target, &own, mode, block.load, hazard).test_hours
    };
    let ratios: Vec<f64> =
        modes.iter().map(|mode| blocks.iter().map(|block| share(mode, block)).sum()).collect();
    let scale =
        if scaled { ratios.iter().copied().fold(f64::INFINITY, f64::min).recip() } else { 1.0 };
    blocks.iter_mut().for_each(|block| block.hours *= scale);
    let delivery = |(mode, ratio): (&Mode, f64)| Delivery {
        name: mode.name.clone(),
        damage_ratio: ratio * scale,
    };
    Programme {
        hours: blocks.iter().map(|block| block.hours).sum(),
        blocks,
        scale,
        modes: modes.iter().zip(ratios).map(delivery).collect(),
    }
}

/// Up to `count` blocks that share a mode's damage as its field spectrum does, the highest first.
/// Their hours are only in proportion, and must be scaled.
pub fn derive_blocks(mode: &Mode, test: &Test, count: usize) -> Vec<Block> {
    let measure = &mode.measure;
    let mut spectrum: Vec<(f64, f64)> =
        mode.field.spectrum.iter().map(|&(load, weight)| (measure.of_load(load), weight)).collect();
    spectrum.sort_by(|a, b| b.0.total_cmp(&a.0));
    let whole = MinerSum::of(measure.exponent, spectrum.iter().copied());
    let (mut groups, mut passed) = (vec![MinerSum::new(measure.exponent); count], 0.0);
    for (load, weight) in spectrum {
        let own = MinerSum::constant(measure.exponent, load, weight);
        let share = own.share_of(&whole).unwrap_or(0.0);
        if passed < 1.0 - HARMLESS && share > 0.0 {
            groups[(((passed + share / 2.0) * count as f64) as usize).min(count - 1)].merge(&own);
        }
        passed += share;
    }
    let mut blocks: Vec<Block> = Vec::new();
    for (group, load) in groups.iter().filter_map(|group| Some((group, group.equivalent_load()?))) {
        // A block that the limit lowers runs longer, and so keeps its damage.
        let peak =
            test.waveform.peak_for(measure, load).min(test.max_load.unwrap_or(f64::INFINITY));
        let hours =
            group.weight() * (load / test.waveform.load(measure, peak)).powf(measure.exponent);
        match blocks.last_mut().filter(|last| last.load == peak) {
            Some(last) => last.hours += hours,
            None => {
                let direction = if measure.basis == Basis::PeakReverse {
                    Direction::Reverse
                } else {
                    Direction::Forward
                };
                let speed_rpm = test.frequency_hz.map(|hertz| 60.0 * hertz);
                blocks.push(Block {
                    block: (blocks.len() + 1).to_string(),
                    direction,
                    load: peak,
                    speed_rpm,
                    hours,
                });
            }
        }
    }
    blocks
}
