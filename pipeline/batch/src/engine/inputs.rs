//! The columns that a pass reads, and the units that they are brought to.

use loadspec_ingest::{Batch, Input, Log, Role};

use super::{Counted, Engine};
use crate::error::LogError;
use crate::units;

/// An input, and the factor that brings it to the unit wanted.
#[derive(Debug, Clone, Copy)]
pub(super) struct Scaled {
    pub input: usize,
    pub factor: f64,
}

impl Scaled {
    pub fn times(self, factor: f64) -> Self {
        Self { factor: self.factor * factor, ..self }
    }

    pub fn values(self, batch: &Batch) -> impl Iterator<Item = f64> {
        batch.inputs[self.input].iter().map(move |value| value * self.factor)
    }
}

/// What to do about a channel whose unit nobody states.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unstated {
    Assume,
    Warn,
    Refuse,
}

pub(super) struct Inputs<'a> {
    pub engine: Engine<'a>,
    pub log: &'a Log,
    /// Each once.
    pub wanted: Vec<Input>,
    pub notes: Counted,
}

impl<'a> Inputs<'a> {
    pub fn new(engine: Engine<'a>, log: &'a Log) -> Self {
        Self { engine, log, wanted: Vec::new(), notes: Counted::default() }
    }

    pub fn add(&mut self, name: &str, role: Role) -> Result<usize, LogError> {
        let input = Input { column: self.log.find(name)?, role };
        Ok(self.wanted.iter().position(|known| *known == input).unwrap_or_else(|| {
            self.wanted.push(input);
            self.wanted.len() - 1
        }))
    }

    /// The unit that the log states for a channel, or else the recipe.
    pub fn unit(&self, name: &str) -> Result<Option<&'a str>, LogError> {
        let stated = self.log.columns[self.log.find(name)?].unit.as_ref();
        Ok(stated.or(self.engine.recipe.units.get(name)).map(String::as_str))
    }

    /// A channel in the unit `to`.
    pub fn in_unit(
        &mut self,
        name: &str,
        role: Role,
        to: &str,
        unstated: Unstated,
    ) -> Result<Scaled, LogError> {
        let refuse = |detail: String| LogError::channel(name, detail);
        let factor = match (self.unit(name)?, unstated) {
            (Some(from), _) => units::factor(from, to).ok_or_else(|| {
                refuse(format!("is in {from}, which cannot be converted to {to}"))
            })?,
            (None, _)
                if role == Role::Held
                    && let Some(factor) = units::factor_by_name(name, to) =>
            {
                factor
            }
            (None, Unstated::Refuse) => {
                return Err(refuse(
                    "has no unit; state it in a study, under [logs.units]".to_owned(),
                ));
            }
            (None, Unstated::Warn) => {
                self.warn(format!("channel {name:?} has no unit, and is taken to be in {to}"));
                1.0
            }
            (None, Unstated::Assume) => 1.0,
        };
        Ok(Scaled { input: self.add(name, role)?, factor })
    }

    /// A load in the unit that the store has for `key`, or else in its own, which is then returned.
    pub fn in_shared_unit(
        &mut self,
        name: &str,
        key: String,
    ) -> Result<(Scaled, Option<String>), LogError> {
        let stated = self.engine.recipe.units.get(name);
        let unit = stated.or(self.engine.units.get(&key)).map(String::as_str).or(self.unit(name)?);
        self.notes.units.push((key, unit.map(str::to_owned)));
        let scaled = match unit {
            Some(unit) => self.in_unit(name, Role::Load, unit, Unstated::Warn)?,
            None => Scaled { input: self.add(name, Role::Load)?, factor: 1.0 },
        };
        Ok((scaled, unit.map(str::to_owned)))
    }

    pub fn warn(&mut self, warning: String) {
        self.notes.warnings.push(warning);
    }
}
