//! Flight phases from altitude.
//!
//! The smoothed altitude is cut into legs that climb, descend or stay level. A level leg is
//! ground where it lies below its neighbours and there is reason to take it for an airfield.

use std::ops::Range;

use serde::Serialize;

use crate::units::{FOOT, KNOT};

pub(crate) const PHASES: [&str; 4] = ["ground", "climb", "cruise", "descent"];
pub(crate) const GROUND: u8 = 0;
const CLIMB: u8 = 1;
const CRUISE: u8 = 2;
const DESCENT: u8 = 3;

// Lengths are in metres, and times in seconds.
/// About 150 ft a minute.
const LEAST_RATE: f64 = 0.75;
const RATE_HALF_WINDOW: f64 = 12.0;
/// A smaller change of altitude is no leg.
const LEAST_LEG: f64 = 50.0;
/// A shorter pause does not end a climb or descent.
const LEAST_LEVEL: f64 = 45.0;
/// A shorter level stretch within a descent is part of it.
const LEVEL_OFF: f64 = 240.0;
/// Runways slope and barometers drift by this much.
const SAME_FIELD: f64 = 35.0;
/// No circuit is flown this low over a field.
const NEAR_FIELD: f64 = 120.0;
const STOP: f64 = 300.0;
/// No run on the ground stays above taxi speed for longer.
const LONGEST_ROLL: f64 = 150.0;

/// In SI units.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Phases {
    pub altitude: String,
    /// By default, a channel called `airspeed` where the log has one.
    pub airspeed: Option<String>,
    /// An aircraft slower than this is not flying.
    pub taxi_speed: f64,
    /// Without an airspeed, nothing above this is ground.
    pub max_field_elevation: f64,
    /// A smaller change between two levels in flight is part of the cruise.
    pub min_step: f64,
}

/// The means over about one second.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Second {
    pub time: f64,
    pub altitude: f64,
    pub airspeed: Option<f64>,
}

#[derive(Debug, Clone)]
struct Leg {
    phase: u8,
    span: Range<usize>,
}

struct Profile {
    time: Vec<f64>,
    height: Vec<f64>,
    /// What noise is left in `height`, several times over.
    tolerance: f64,
}

fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let at = (share * (values.len() - 1) as f64).round() as usize;
    *values.select_nth_unstable_by(at, f64::total_cmp).1
}

impl Phases {
    pub fn new(altitude: String) -> Self {
        Self {
            altitude,
            airspeed: None,
            taxi_speed: 30.0 * KNOT,
            max_field_elevation: 8000.0 * FOOT,
            min_step: 900.0 * FOOT,
        }
    }

    /// The phase of each second.
    pub(crate) fn classify(&self, seconds: &[Second], warnings: &mut Vec<String>) -> Vec<u8> {
        if seconds.is_empty() {
            return Vec::new();
        }
        let profile = Profile::smoothed(seconds);
        let mut legs = profile.legs();
        self.find_ground(&profile, seconds, &mut legs, warnings);
        let mut phases: Vec<u8> =
            legs.iter().flat_map(|leg| leg.span.clone().map(|_| leg.phase)).collect();
        legs.iter()
            .filter(|leg| leg.phase == GROUND)
            .for_each(|leg| profile.trim_ground(leg, &mut phases));
        // Steps and manoeuvres between two levels belong to the cruise.
        let levels: Vec<&Leg> =
            legs.iter().filter(|leg| matches!(leg.phase, GROUND | CRUISE)).collect();
        for pair in
            levels.windows(2).filter(|pair| pair[0].phase == CRUISE && pair[1].phase == CRUISE)
        {
            let between = pair[0].span.end..pair[1].span.start;
            let is_one_leg =
                phases[between.clone()].windows(2).all(|seconds| seconds[0] == seconds[1]);
            if profile.change(&between).abs() < self.min_step
                && (is_one_leg || profile.duration(&between) < LEVEL_OFF)
            {
                phases[between].fill(CRUISE);
            }
        }
        self.lift_fast_stretches(&profile, seconds, &mut phases);
        // An approach levels off on its way down, and the log may end there.
        let legs = legs_of(&phases);
        for (at, leg) in legs.iter().enumerate().skip(1).filter(|(_, leg)| leg.phase == CRUISE) {
            let descends = legs[at - 1].phase == DESCENT
                && legs.get(at + 1).is_none_or(|next| next.phase == DESCENT);
            if descends && profile.duration(&leg.span) < LEVEL_OFF {
                phases[leg.span.clone()].fill(DESCENT);
            }
        }
        phases
    }

    fn find_ground(
        &self,
        profile: &Profile,
        seconds: &[Second],
        legs: &mut [Leg],
        warnings: &mut Vec<String>,
    ) {
        let phase = |at: usize| legs.get(at).map(|leg| leg.phase);
        let is_low = |&at: &usize| {
            phase(at) == Some(CRUISE)
                && phase(at.wrapping_sub(1)) != Some(CLIMB)
                && phase(at + 1) != Some(DESCENT)
        };
        let heights = |at: usize, share| {
            quantile(profile.height[legs[at].span.clone()].iter().copied(), share)
        };
        let is_steady =
            |at: usize| heights(at, 0.95) - heights(at, 0.05) < SAME_FIELD + profile.tolerance;
        let has_airspeed = seconds[0].airspeed.is_some();
        let is_field = |&at: &usize| {
            let span = &legs[at].span;
            if has_airspeed {
                return seconds[span.clone()]
                    .iter()
                    .filter(|second| second.airspeed < Some(self.taxi_speed))
                    .count()
                    >= span.len().min(5);
            }

            let lasts = profile.duration(span) >= 10.0 || legs.len() == 1;
            (at == 0 || at + 1 == legs.len())
                && lasts
                && is_steady(at)
                && heights(at, 0.5) <= self.max_field_elevation
        };
        let lows: Vec<usize> = (0..legs.len()).filter(is_low).collect();
        let fields: Vec<f64> =
            lows.iter().copied().filter(is_field).map(|at| heights(at, 0.5)).collect();
        // A touch-and-go is as fast as a flight, and shows only by coming down to a known field.
        // Without an airspeed, a long and steady stop near such a field's height is a landing too.
        let touches = |at: usize| {
            let lasts = profile.duration(&legs[at].span);
            let reach = if !has_airspeed && lasts > STOP && is_steady(at) {
                NEAR_FIELD
            } else {
                SAME_FIELD
            };
            (!has_airspeed || lasts < LONGEST_ROLL)
                && fields.iter().any(|field| (heights(at, 0.25) - field).abs() < reach)
        };
        let grounded: Vec<usize> =
            lows.into_iter().filter(|at| is_field(at) || touches(*at)).collect();
        let is_told = has_airspeed
            || self.max_field_elevation != Self::new(String::new()).max_field_elevation;
        if !grounded.is_empty() && !is_told {
            let mut feet: Vec<i64> = grounded
                .iter()
                .map(|&at| (heights(at, 0.5) / FOOT / 50.0).round() as i64 * 50)
                .collect();
            feet.dedup();
            warnings.push(format!(
                "level stretches near {feet:?} ft are taken as ground from altitude alone; \
                 `airspeed` or `max_field_elevation` under [segments] can settle that"
            ));
        }
        grounded.into_iter().for_each(|at| legs[at].phase = GROUND);
    }

    /// A flight too low or too gentle to show in the altitude still shows in the airspeed.
    fn lift_fast_stretches(&self, profile: &Profile, seconds: &[Second], phases: &mut [u8]) {
        let is_rolling = |(second, phase): (&Second, &u8)| {
            u8::from(*phase == GROUND && second.airspeed >= Some(self.taxi_speed))
        };
        let rolling: Vec<u8> = seconds.iter().zip(&*phases).map(is_rolling).collect();
        for Leg { span, .. } in legs_of(&rolling)
            .into_iter()
            .filter(|leg| leg.phase == 1 && profile.duration(&leg.span) > LONGEST_ROLL)
        {
            phases[span].fill(CRUISE);
        }
    }
}

impl Profile {
    fn smoothed(seconds: &[Second]) -> Self {
        let len = seconds.len();
        // Windows shrink towards the ends, so that they stay centred on a slope.
        let around = |at: usize, half: usize| {
            let half = half.min(at).min(len - 1 - at);
            at - half..at + half + 1
        };
        // Medians remove spikes and dropouts, and means the noise that is left.
        let median = |at: usize| {
            let window = if len >= 7 { around(at.clamp(1, len - 2), 3) } else { around(at, 3) };
            quantile(seconds[window].iter().map(|second| second.altitude), 0.5)
        };
        let medians: Vec<f64> = (0..len).map(median).collect();
        let mean =
            |at: usize| medians[around(at, 2)].iter().sum::<f64>() / around(at, 2).len() as f64;
        let height: Vec<f64> = (0..len).map(mean).collect();
        let noise = quantile(
            seconds.iter().zip(&height).map(|(raw, smooth)| (raw.altitude - smooth).abs()),
            0.68,
        );
        Self {
            time: seconds.iter().map(|second| second.time).collect(),
            height,
            tolerance: (2.0 * noise).max(3.0),
        }
    }

    fn change(&self, span: &Range<usize>) -> f64 {
        self.height[span.end - 1] - self.height[span.start]
    }

    fn duration(&self, span: &Range<usize>) -> f64 {
        self.time[span.end - 1] - self.time[span.start]
    }

    fn legs(&self) -> Vec<Leg> {
        let len = self.time.len();
        let trend = |at: usize| {
            let first = self
                .time
                .partition_point(|&time| time < self.time[at] - RATE_HALF_WINDOW)
                .min(at.saturating_sub(1));
            let end = self
                .time
                .partition_point(|&time| time <= self.time[at] + RATE_HALF_WINDOW)
                .max(len.min(at + 2));
            match self.change(&(first..end)) / self.duration(&(first..end)) {
                rate if rate > LEAST_RATE => CLIMB,
                rate if rate < -LEAST_RATE => DESCENT,
                _ => CRUISE,
            }
        };
        let mut phases: Vec<u8> = (0..len).map(trend).collect();
        let bridge_pauses = |phases: &mut [u8]| {
            for around in legs_of(phases).windows(3) {
                if around[1].phase == CRUISE
                    && around[0].phase == around[2].phase
                    && self.duration(&around[1].span) < LEAST_LEVEL
                {
                    phases[around[1].span.clone()].fill(around[0].phase);
                }
            }
        };
        bridge_pauses(&mut phases);
        for Leg { phase, span } in legs_of(&phases).into_iter().filter(|leg| leg.phase != CRUISE) {
            phases[span.clone()].fill(CRUISE);
            if self.change(&span).abs() >= LEAST_LEG.max(3.0 * self.tolerance) {
                // The window of the rate starts a leg early and ends it late.
                let is_near = |end: usize| {
                    move |at: &usize| (self.height[*at] - self.height[end]).abs() < self.tolerance
                };
                let early = span.clone().take_while(is_near(span.start)).count()
                    * usize::from(span.start > 0);
                let late = span.clone().rev().take_while(is_near(span.end - 1)).count()
                    * usize::from(span.end < len);
                phases[span.start + early..(span.end - late).max(span.start + early)].fill(phase);
            }
        }
        bridge_pauses(&mut phases);
        legs_of(&phases)
    }

    /// Gives the flare back to the descent, and the first metres to the climb.
    fn trim_ground(&self, leg: &Leg, phases: &mut [u8]) {
        let span = leg.span.clone();
        let mut trim = |inwards: Vec<usize>, phase: u8| {
            let field = quantile(inwards.iter().map(|&at| self.height[at]), 0.25);
            inwards
                .into_iter()
                .take_while(|&at| self.height[at] > field + self.tolerance)
                .for_each(|at| phases[at] = phase);
        };
        if span.start > 0 {
            trim(span.clone().take(40).collect(), DESCENT);
        }
        if span.end < self.time.len() {
            trim(span.rev().take(40).collect(), CLIMB);
        }
    }
}

fn legs_of(phases: &[u8]) -> Vec<Leg> {
    let mut start = 0;
    let leg = |run: &[u8]| {
        start += run.len();
        Leg { phase: run[0], span: start - run.len()..start }
    };
    phases.chunk_by(|a, b| a == b).map(leg).collect()
}
