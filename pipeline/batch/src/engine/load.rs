//! From a channel's recipe to the arithmetic that gives its load and speed.

use std::f64::consts::TAU;

use loadspec_ingest::Role;

use super::inputs::{Inputs, Scaled, Unstated};
use super::wiring::{Formula, Step};
use crate::derived::{Hinge, Pressure, Quantity, Scale, Speed};
use crate::error::LogError;
use crate::recipe::{ChannelRecipe, Segments};
use crate::units;

/// No control surface has a travel this small in degrees, so such a limit may be in radians.
const LEAST_DEGREES: f64 = 1.6;

impl<'r> Inputs<'r> {
    /// A channel's load, and its unit.
    pub fn load(
        &mut self,
        recipe: &'r ChannelRecipe,
    ) -> Result<(Formula<'r>, Option<String>), LogError> {
        let (mut formula, unit) = match &recipe.hinge {
            Some(hinge) => self.hinge(recipe, hinge)?,
            None => self.measured(recipe).map(|(source, unit)| (Formula::of(source), unit))?,
        };
        if let Some(scale) = &recipe.scale {
            self.scale(scale, &mut formula)?;
        }
        formula.steps.extend(recipe.offset.map(Step::Plus));
        if !self.notes.units.iter().any(|(key, _)| *key == recipe.name) {
            self.notes.units.push((recipe.name.clone(), unit.clone()));
        }
        Ok((formula, unit))
    }

    /// The source, converted to the channel's unit unless a scale is meant to do that.
    fn measured(&mut self, recipe: &ChannelRecipe) -> Result<(Scaled, Option<String>), LogError> {
        let source = &recipe.source;
        let Some(unit) = &recipe.unit else {
            return self.in_shared_unit(source, recipe.name.clone());
        };
        let own = self.unit(source)?;
        let factor = own.and_then(|own| units::factor(own, unit));
        let scaled = if recipe.scale.is_some() && factor.is_none() {
            self.in_shared_unit(source, format!("{} (source)", recipe.name))?.0
        } else {
            let is_stated = self.engine.recipe.units.contains_key(source);
            if let Some((own, factor)) = own
                .zip(factor)
                .filter(|found| found.1 != 1.0 && recipe.scale.is_some() && !is_stated)
            {
                self.warn(format!(
                    "channel {source:?} is converted from {own} to {unit} (times {factor}) and then scaled; \
                     state its unit under [logs.units] to confirm that"
                ));
            }
            self.in_unit(source, Role::Load, unit, Unstated::Assume)?
        };
        Ok((scaled, Some(unit.clone())))
    }

    fn hinge(
        &mut self,
        recipe: &ChannelRecipe,
        hinge: &Hinge,
    ) -> Result<(Formula<'r>, Option<String>), LogError> {
        let (source, unit) = (&recipe.source, recipe.unit.as_deref().unwrap_or("Nm"));
        let (mut formula, follows_speed) = match hinge {
            Hinge::Proportional { max_deflection, max_torque, airspeed } => {
                let mut formula =
                    Formula::of(self.share_of_travel(recipe, max_deflection)?.times(*max_torque));
                if let Some((name, limit)) = airspeed {
                    formula.steps.push(Step::TimesSquare(self.share_of_airspeed(name, limit)?));
                }
                formula.steps.push(Step::ZeroOnGround);
                (formula, airspeed.is_some())
            }
            Hinge::Aerodynamic { area, chord, ch_delta, alpha, pressure } => {
                let wrong_unit = || {
                    LogError::channel(
                        &recipe.name,
                        format!("is a hinge moment, and cannot be in {unit}"),
                    )
                };
                let size = area * chord * units::factor("Nm", unit).ok_or_else(wrong_unit)?;
                let mut formula = Formula::of(
                    self.in_unit(source, Role::Load, "deg", Unstated::Warn)?.times(size * ch_delta),
                );
                if let Some((name, ch_alpha)) = alpha {
                    let alpha = self.in_unit(name, Role::Held, "deg", Unstated::Warn)?;
                    formula.steps.push(Step::PlusInput(alpha.times(size * ch_alpha)));
                }
                formula.steps.extend(match pressure {
                    Pressure::Pascals(pascals) => vec![Step::Times(*pascals), Step::ZeroOnGround],
                    Pressure::Channel(name) => vec![Step::TimesInput(self.in_unit(
                        name,
                        Role::Held,
                        "Pa",
                        Unstated::Refuse,
                    )?)],
                    Pressure::Airspeed { airspeed, density } => {
                        let speed = self.in_unit(airspeed, Role::Held, "m/s", Unstated::Refuse)?;
                        vec![Step::TimesSquare(speed.times((density / 2.0).sqrt()))]
                    }
                });
                (formula, !matches!(pressure, Pressure::Pascals(_)))
            }
        };
        if !matches!(self.engine.recipe.segments, Segments::Phases(_)) {
            formula.steps.retain(|step| !matches!(step, Step::ZeroOnGround));
            if !follows_speed {
                self.warn(format!(
                    "channel {:?} has neither flight phases nor an airspeed, so control checks at rest count as load",
                    recipe.name
                ));
            }
        }
        Ok((formula, Some(unit.to_owned())))
    }

    /// The deflection over its limit. A bare limit is in degrees, unless the log's unit is no angle.
    fn share_of_travel(
        &mut self,
        recipe: &ChannelRecipe,
        limit: &Quantity,
    ) -> Result<Scaled, LogError> {
        let source = &recipe.source;
        let to_degrees = self.unit(source)?.and_then(|own| units::factor(own, "deg"));
        let deflection = match (&limit.unit, to_degrees) {
            (Some(unit), _) => self.in_unit(source, Role::Load, unit, Unstated::Warn)?,
            (None, Some(factor)) if factor != 1.0 && limit.value < LEAST_DEGREES => {
                let detail = format!(
                    "is not in degrees; write max_deflection with its unit, as \"{} rad\"",
                    limit.value
                );
                return Err(LogError::channel(source, detail));
            }
            (None, Some(_)) => self.in_unit(source, Role::Load, "deg", Unstated::Assume)?,
            (None, None) => self.in_shared_unit(source, format!("{} (source)", recipe.name))?.0,
        };
        Ok(deflection.times(limit.value.recip()))
    }

    /// The airspeed over its limit. A bare limit is taken only where the log is in knots or bare too.
    fn share_of_airspeed(&mut self, name: &str, limit: &Quantity) -> Result<Scaled, LogError> {
        let speed = match (&limit.unit, self.unit(name)?) {
            (Some(unit), _) => self.in_unit(name, Role::Held, unit, Unstated::Warn)?,
            (None, Some(own)) if units::factor(own, "kt") != Some(1.0) => {
                let detail = format!(
                    "is in {own}; write max_airspeed with its unit, as \"{} {own}\"",
                    limit.value
                );
                return Err(LogError::channel(name, detail));
            }
            (None, _) => self.in_unit(name, Role::Held, "kt", Unstated::Assume)?,
        };
        Ok(speed.times(limit.value.recip()))
    }

    /// A shaft's speed in rpm.
    pub fn speed(&mut self, speed: &'r Speed) -> Result<Formula<'r>, LogError> {
        let (source, ratio) = match speed {
            Speed::Shaft(name) => (self.in_unit(name, Role::Held, "rpm", Unstated::Assume)?, None),
            Speed::Geared { channel, ratio } => {
                (self.in_unit(channel, Role::Held, "rpm", Unstated::Assume)?, Some(ratio))
            }
            Speed::Road { road_speed, wheel_radius, ratio } => {
                (self.road_speed(road_speed)?.times(60.0 / (TAU * wheel_radius)), Some(ratio))
            }
        };
        let mut formula = Formula::of(source);
        ratio.map(|ratio| self.scale(ratio, &mut formula)).transpose()?;
        Ok(formula)
    }

    pub fn road_speed(&mut self, name: &str) -> Result<Scaled, LogError> {
        self.in_unit(name, Role::Held, "m/s", Unstated::Refuse)
    }

    fn scale(&mut self, scale: &'r Scale, formula: &mut Formula<'r>) -> Result<(), LogError> {
        formula.steps.push(match scale {
            Scale::Constant(factor) => Step::Times(*factor),
            Scale::Direction { by, forward, reverse } => {
                let by = by.as_ref().map(|name| self.add(name, Role::Held)).transpose()?;
                Step::ByDirection { by, forward: *forward, reverse: *reverse }
            }
            Scale::State { by, values, other } => {
                Step::ByState { name: by, by: self.add(by, Role::State)?, values, other: *other }
            }
        });
        Ok(())
    }
}
