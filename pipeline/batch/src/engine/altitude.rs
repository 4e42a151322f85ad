//! A first pass over the altitude, since a phase shows only from what comes after it.

use loadspec_ingest::{Batch, Role, Selection};

use super::in_order::in_order;
use super::inputs::{Inputs, Scaled, Unstated};
use crate::error::LogError;
use crate::phases::{Phases, Second};
use crate::units;

/// A break in the log is taken to last no longer than this, in seconds.
const LONGEST_STEP: f64 = 30.0;

pub(super) struct Altitude<'r> {
    phases: &'r Phases,
    metres: Scaled,
    airspeed: Option<Scaled>,
}

/// The phases of a log, by row.
pub(super) struct Flight {
    /// The first row of each part.
    parts: Vec<u64>,
    /// The first row of each stretch, and its phase.
    stretches: Vec<(u64, u8)>,
}

impl<'r> Altitude<'r> {
    pub fn new(phases: &'r Phases, inputs: &mut Inputs) -> Result<Self, LogError> {
        let metres =
            inputs.in_unit(&phases.altitude, Role::Held, "ft", Unstated::Warn)?.times(units::FOOT);
        let is_speed = |name: &&str| {
            inputs
                .unit(name)
                .is_ok_and(|unit| unit.is_some_and(|unit| units::factor(unit, "kt").is_some()))
        };
        let name = phases.airspeed.as_deref().or(Some("airspeed").filter(is_speed));
        let airspeed =
            name.map(|name| inputs.in_unit(name, Role::Held, "kt", Unstated::Warn)).transpose()?;
        Ok(Self { phases, metres, airspeed: airspeed.map(|knots| knots.times(units::KNOT)) })
    }

    pub fn flight(
        &self,
        selection: &Selection,
        warnings: &mut Vec<String>,
    ) -> Result<Flight, LogError> {
        let refuse = |detail| LogError::channel(&self.phases.altitude, detail);
        if !selection.timebase().is_known() {
            return Err(refuse(
                "has no time, which flight phases need; give a rate or a time channel",
            ));
        }
        let (mut parts, mut rows, mut first_rows, mut seconds) =
            (Vec::new(), 0, Vec::new(), Vec::<Second>::new());
        let (mut stamp_before, rate) = (f64::NAN, selection.timebase().rate);
        in_order(
            selection.parts(),
            |part| self.seconds(selection, part),
            |_, found| {
                let (own, len) = found?;
                for (row, second) in own {
                    let stamp = rate.map_or(second.time, |rate| (rows + row) as f64 / rate);
                    let step = Some(stamp - std::mem::replace(&mut stamp_before, stamp))
                        .filter(|&step| step > 0.0);
                    let time = seconds
                        .last()
                        .map_or(0.0, |last| last.time + step.unwrap_or(1.0).min(LONGEST_STEP));
                    first_rows.push(rows + row);
                    seconds.push(Second { time, ..second });
                }
                parts.push(rows);
                rows += len;
                Ok::<(), LogError>(())
            },
        )?;
        if seconds.iter().any(|second| !second.altitude.is_finite()) {
            return Err(refuse("has an infinite value; correct it or blank it"));
        }
        let phases = self.phases.classify(&seconds, warnings);
        let mut stretches: Vec<(u64, u8)> = first_rows.into_iter().zip(phases).collect();
        stretches.dedup_by_key(|&mut (_, phase)| phase);
        Ok(Flight { parts, stretches })
    }

    /// The means over each second of a part, each with its first row, and the part's rows.
    fn seconds(
        &self,
        selection: &Selection,
        part: usize,
    ) -> Result<(Vec<(u64, Second)>, u64), LogError> {
        let inputs = Vec::from_iter(
            [self.metres.input].into_iter().chain(self.airspeed.map(|speed| speed.input)),
        );
        let (mut rows, mut batch, mut len) = (selection.rows(part, &inputs)?, Batch::default(), 0);
        // Each with its first row, its sums and their number.
        let mut sums: Vec<(u64, Second, f64)> = Vec::new();
        while rows.next(&mut batch)? {
            crate::error::heartbeat();
            let rate = selection.timebase().rate;
            let stamp = |at: usize| {
                rate.map_or_else(|| batch.time[at], |rate| (batch.offset + at as u64) as f64 / rate)
            };
            let mut at = 0;
            while at < batch.rows {
                let is_within =
                    |start: f64, at: usize| !(stamp(at) < start || stamp(at) >= start + 1.0);
                if sums
                    .last()
                    .is_none_or(|(_, sum, _)| sum.time.is_nan() || !is_within(sum.time, at))
                {
                    sums.push((
                        batch.offset + at as u64,
                        Second { time: stamp(at), altitude: 0.0, airspeed: None },
                        0.0,
                    ));
                }
                let last = sums.len() - 1;
                let (_, sum, count) = &mut sums[last];
                let end = match rate {
                    Some(rate) => {
                        at + ((sum.time + 1.0 - stamp(at)) * rate)
                            .round()
                            .clamp(1.0, (batch.rows - at) as f64)
                            as usize
                    }
                    None if sum.time.is_nan() => at + 1,
                    None => (at + 1..batch.rows)
                        .find(|&at| !is_within(sum.time, at))
                        .unwrap_or(batch.rows),
                };
                let total =
                    |scaled: Scaled| scaled.factor * total(&batch.inputs[scaled.input][at..end]);
                sum.altitude += total(self.metres);
                sum.airspeed =
                    self.airspeed.map(|speed| sum.airspeed.unwrap_or(0.0) + total(speed));
                *count += (end - at) as f64;
                at = end;
            }
            len += batch.rows as u64;
        }
        let mean = |(row, sum, count): (u64, Second, f64)| {
            (
                row,
                Second {
                    altitude: sum.altitude / count,
                    airspeed: sum.airspeed.map(|speed| speed / count),
                    ..sum
                },
            )
        };
        Ok((sums.into_iter().map(mean).collect(), len))
    }
}

/// In several partial sums, which the CPU can take side by side.
fn total(values: &[f64]) -> f64 {
    let (groups, rest) = values.as_chunks::<8>();
    let sums =
        groups.iter().fold([0.0; 8], |sums, group| std::array::from_fn(|at| sums[at] + group[at]));
    sums.iter().chain(rest).sum()
}

impl Flight {
    /// The phase of each row of a batch.
    pub fn phases<'a>(&self, part: usize, batch: &Batch, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        let first = self.parts[part] + batch.offset;
        let mut at = self.stretches.partition_point(|&(row, _)| row <= first).saturating_sub(1);
        buffer.clear();
        while buffer.len() < batch.rows {
            let end = self.stretches.get(at + 1).map_or(u64::MAX, |&(row, _)| row - first);
            buffer.resize(end.min(batch.rows as u64) as usize, f64::from(self.stretches[at].1));
            at += 1;
        }
        buffer
    }
}
