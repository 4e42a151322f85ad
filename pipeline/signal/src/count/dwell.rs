//! Time and revolutions at each level of one segment, and their Miner sums.

use super::clock::{Breaks, Clock};
use super::{Damage, Kernels, LevelBin, Rules, Samples};
use crate::CountError;
use crate::bins::{Axis, Histogram, SPECTRUM_BINS};
use crate::miner::{Basis, Measure, MinerSum};
use crate::survey::Survey;
use loadspec_simd::{Isa, dispatch};

/// How long samples last, in ticks.
#[derive(Debug, Clone, Copy)]
pub(super) enum Lasting<'a> {
    Unknown,
    OneTickEach,
    /// The weights, and their total.
    Each(&'a [f64], f64),
}

#[derive(Debug, Clone)]
pub(super) struct Dwell {
    pub breaks: Breaks,
    ticks: f64,
    /// In rpm times ticks.
    turns: Option<f64>,
    /// In metres a second times ticks.
    travel: Option<f64>,
    /// Samples of one tick or of unknown length, and their summed load.
    even: Histogram<2>,
    /// Samples, ticks and load times ticks. The fourth sum only aligns the cells.
    timed: Histogram<4>,
    /// Turns, and load times turns.
    turning: Histogram<2>,
    by_time: Vec<MinerSum>,
    by_turns: Vec<MinerSum>,
}

impl Dwell {
    pub fn new(rules: &Rules, columns: &Samples) -> Self {
        let axis = Axis::new(rules.bin_width, SPECTRUM_BINS);
        Self {
            breaks: Breaks::default(),
            ticks: 0.0,
            turns: columns.speed_rpm.map(|_| 0.0),
            travel: columns.road_speed.map(|_| 0.0),
            even: Histogram::new(axis),
            timed: Histogram::new(axis),
            turning: Histogram::new(axis),
            by_time: rules.sums(),
            by_turns: rules.sums(),
        }
    }

    /// Adds `samples`, which lie within `min..=max`.
    pub fn add(
        &mut self,
        samples: &Samples,
        (min, max): (f64, f64),
        lasting: Lasting,
        kernels: &mut Kernels,
    ) -> Result<(), CountError> {
        let Kernels { isa, powers, values: [products, ..] } = kernels;
        let (loads, largest) = (samples.load, max.max(-min));
        let axis = self.axis().covering(min, max)?;
        self.widen(axis);
        let Lasting::Each(ticks, total) = lasting else {
            self.even.scatter(*isa, (min, max), [loads], |[load]| [1.0, load]);
            if matches!(lasting, Lasting::OneTickEach) {
                self.ticks += loads.len() as f64;
                powers.add(&mut self.by_time, loads, largest, 1.0);
            }
            return Ok(());
        };
        self.ticks += total;
        self.timed.scatter(*isa, (min, max), [loads, ticks], |[load, ticks]| {
            [1.0, ticks, ticks * load, 0.0]
        });
        if let (Some(travel), Some(speeds)) = (&mut self.travel, samples.road_speed) {
            *travel += speed_times_ticks(*isa, speeds, ticks, products);
        }
        if let (Some(all_turns), Some(speeds)) = (&mut self.turns, samples.speed_rpm) {
            let turned = speed_times_ticks(*isa, speeds, ticks, products);
            let turns = &products[..loads.len()];
            *all_turns += turned;
            self.turning
                .scatter(*isa, (min, max), [loads, turns], |[load, turns]| [turns, turns * load]);
            let sums = [&mut self.by_time[..], &mut self.by_turns[..]];
            powers.add_weighted(sums, loads, largest, [(ticks, total), (turns, turned)]);
        } else {
            powers.add_weighted([&mut self.by_time[..]], loads, largest, [(ticks, total)]);
        }
        Ok(())
    }

    pub fn merge(&mut self, other: &Self) -> Result<(), CountError> {
        self.breaks.merge(&other.breaks);
        self.ticks += other.ticks;
        self.turns = self.turns.zip(other.turns).map(|(a, b)| a + b);
        self.travel = self.travel.zip(other.travel).map(|(a, b)| a + b);
        self.by_time.iter_mut().zip(&other.by_time).for_each(|(sum, other)| sum.merge(other));
        self.by_turns.iter_mut().zip(&other.by_turns).for_each(|(sum, other)| sum.merge(other));
        self.even.merge(&other.even)?;
        self.timed.merge(&other.timed)?;
        self.turning.merge(&other.turning)
    }

    pub fn axis(&self) -> Axis {
        *self.even.axis()
    }

    pub fn widen(&mut self, axis: Axis) {
        self.even.widen(axis);
        self.timed.widen(axis);
        self.turning.widen(axis);
    }

    pub fn seconds(&self, clock: &Clock) -> f64 {
        clock.seconds(self.ticks)
    }

    pub fn revolutions(&self, clock: &Clock) -> Option<f64> {
        self.turns.map(|turns| clock.seconds(turns) / 60.0)
    }

    pub fn distance_km(&self, clock: &Clock) -> Option<f64> {
        self.travel.map(|travel| clock.seconds(travel) / 1000.0)
    }

    pub fn levels(&self, clock: Option<&Clock>) -> Vec<LevelBin> {
        let axis = self.axis();
        let mut found = Vec::with_capacity(SPECTRUM_BINS.min(axis.len()));
        let edges = axis.edges();
        let turning = clock.filter(|_| self.turns.is_some());
        for index in axis.indices() {
            let ([even, by_even], [timed, ticks, by_ticks, _]) =
                (self.even.bin(index), self.timed.bin(index));
            let (samples, ticks, by_ticks) = (even + timed, even + ticks, by_even + by_ticks);
            if samples == 0.0 {
                continue;
            }
            let [turns, by_turns] = self.turning.bin(index);
            let (low, high) = edges(index);
            let mean = |summed: f64, weight: f64| {
                (weight > 0.0).then(|| (summed / weight).clamp(low, high))
            };
            found.push(LevelBin {
                low,
                high,
                samples: samples as u64,
                seconds: clock.map(|clock| clock.seconds(ticks)),
                revolutions: turning.map(|clock| clock.seconds(turns) / 60.0),
                mean_by_time: clock.and(mean(by_ticks, ticks)),
                mean_by_revolutions: mean(by_turns, turns),
            });
        }
        found
    }

    pub fn damage(&self, clock: &Clock) -> impl Iterator<Item = Damage> {
        let tick = clock.seconds(1.0);
        let by_time = self.by_time.iter().map(move |sum| (Basis::Time, sum.weighted(tick)));
        let by_turns = (self.by_turns.iter())
            .filter(|_| self.turns.is_some())
            .map(move |sum| (Basis::Revolutions, sum.weighted(tick / 60.0)));
        let damage = |(basis, sum): (_, MinerSum)| Damage {
            measure: Measure::plain(basis, sum.exponent()),
            sum,
            closed: None,
            residue_share: None,
        };
        by_time.chain(by_turns).map(damage)
    }
}

/// Leaves |speed| × ticks in `products`, and returns their sum.
fn speed_times_ticks(isa: Isa, speeds: &[f64], ticks: &[f64], products: &mut Vec<f64>) -> f64 {
    products.resize(ticks.len().max(products.len()), 0.0);
    let products = &mut products[..ticks.len()];
    dispatch!(
        isa,
        for ((product, speed), ticks) in products.iter_mut().zip(speeds).zip(ticks) {
            *product = speed.abs() * ticks;
        }
    );
    Survey::of(isa, products).sum
}
