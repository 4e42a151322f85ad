//! From a batch of a log's columns to the samples of a channel.

use std::collections::BTreeMap;

use loadspec_ingest::{Batch, Role, Selection};
use loadspec_signal::count::Samples;

use super::cleaning::Sieve;
use super::inputs::{Inputs, Scaled};
use crate::error::LogError;
use crate::phases::GROUND;
use crate::recipe::{ChannelRecipe, Segments};

/// An input, and what is then done to it. A missing value stays missing.
#[derive(Debug)]
pub(super) struct Formula<'r> {
    source: Scaled,
    pub steps: Vec<Step<'r>>,
}

#[derive(Debug)]
pub(super) enum Step<'r> {
    Plus(f64),
    Times(f64),
    PlusInput(Scaled),
    TimesInput(Scaled),
    TimesSquare(Scaled),
    ByDirection { by: Option<usize>, forward: f64, reverse: f64 },
    ByState { name: &'r str, by: usize, values: &'r BTreeMap<String, f64>, other: Option<f64> },
    ZeroOnGround,
}

/// A batch, and what else its samples depend on.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub batch: &'a Batch,
    /// The flight phase of each row.
    pub phases: Option<&'a [f64]>,
    pub selection: &'a Selection<'a>,
}

impl Formula<'_> {
    pub fn of(source: Scaled) -> Self {
        Self { source, steps: Vec::new() }
    }

    fn inputs(&self) -> impl Iterator<Item = usize> {
        let of_step = |step: &Step| match *step {
            Step::PlusInput(other) | Step::TimesInput(other) | Step::TimesSquare(other) => {
                Some(other.input)
            }
            Step::ByDirection { by, .. } => by,
            Step::ByState { by, .. } => Some(by),
            Step::Plus(_) | Step::Times(_) | Step::ZeroOnGround => None,
        };
        self.steps.iter().filter_map(of_step).chain([self.source.input])
    }

    fn values<'a>(
        &self,
        context: Context<'a>,
        buffer: &'a mut Vec<f64>,
    ) -> Result<&'a [f64], LogError> {
        if self.steps.is_empty() && self.source.factor == 1.0 {
            return Ok(&context.batch.inputs[self.source.input]);
        }
        self.compute(context, buffer)?;
        Ok(buffer)
    }

    fn compute(&self, context: Context, buffer: &mut Vec<f64>) -> Result<(), LogError> {
        buffer.clear();
        buffer.extend(self.source.values(context.batch));
        self.steps.iter().try_for_each(|step| step.apply(context, buffer))?;
        // Infinity times zero is NaN, which must not pass for a missing sample.
        let sources = &context.batch.inputs[self.source.input];
        for (value, source) in buffer.iter_mut().zip(sources) {
            *value = if value.is_nan() & !source.is_nan() { f64::INFINITY } else { *value };
        }
        Ok(())
    }
}

impl Step<'_> {
    fn apply(
        &self,
        Context { batch, phases, selection }: Context,
        values: &mut [f64],
    ) -> Result<(), LogError> {
        fn with(
            values: &mut [f64],
            others: impl Iterator<Item = f64>,
            combine: impl Fn(f64, f64) -> f64,
        ) {
            values
                .iter_mut()
                .zip(others)
                .for_each(|(value, other)| *value = combine(*value, other));
        }
        match *self {
            Self::Plus(offset) => values.iter_mut().for_each(|value| *value += offset),
            Self::Times(factor) => values.iter_mut().for_each(|value| *value *= factor),
            Self::PlusInput(other) => {
                with(values, other.values(batch), |value, other| value + other)
            }
            Self::TimesInput(other) => {
                with(values, other.values(batch), |value, other| value * other)
            }
            Self::TimesSquare(other) => {
                with(values, other.values(batch), |value, other| value * other * other)
            }
            Self::ByDirection { by, forward, reverse } => {
                let scaled =
                    |value: f64, sign: f64| value * if sign < 0.0 { reverse } else { forward };
                match by {
                    Some(by) => with(values, batch.inputs[by].iter().copied(), scaled),
                    None => values.iter_mut().for_each(|value| *value = scaled(*value, *value)),
                }
            }
            Self::ByState { name, by, values: factors, other } => {
                let (mut known, mut rest) = (Vec::new(), values);
                for run in batch.inputs[by].chunk_by(|a, b| a == b) {
                    let code = run[0] as usize;
                    known.resize(known.len().max(code + 1), None);
                    if known[code].is_none() {
                        let state = selection
                            .labels(by)
                            .map(|labels| labels.name(code as u32))
                            .unwrap_or_default();
                        let unlisted = || {
                            LogError::channel(
                                name,
                                format!(
                                    "has the value {state:?}, which the scale does not list; add it, or `other`"
                                ),
                            )
                        };
                        known[code] =
                            Some(factors.get(&state).copied().or(other).ok_or_else(unlisted)?);
                    }
                    let factor = known[code].unwrap_or(1.0);
                    rest.split_off_mut(..run.len())
                        .into_iter()
                        .flatten()
                        .for_each(|value| *value *= factor);
                }
            }
            Self::ZeroOnGround => {
                let phases = phases.unwrap_or_default().iter().copied();
                with(values, phases, |value, phase| {
                    value * if phase == f64::from(GROUND) { 0.0 } else { 1.0 }
                });
            }
        }
        Ok(())
    }
}

#[derive(Debug)]
pub(super) struct Wiring<'r> {
    pub recipe: &'r ChannelRecipe,
    pub source: String,
    pub unit: Option<String>,
    pub segment: Option<usize>,
    pub sieve: Sieve<'r>,
    load: Formula<'r>,
    speed: Option<Formula<'r>>,
    road_speed: Option<Formula<'r>>,
}

/// Room for the values that a wiring computes.
#[derive(Debug, Default)]
pub(super) struct Buffers([Vec<f64>; 3]);

impl<'r> Wiring<'r> {
    pub fn new(
        recipe: &'r ChannelRecipe,
        column: usize,
        inputs: &mut Inputs<'r>,
    ) -> Result<Self, LogError> {
        // The first input sets the rows of the pass, so the load comes first.
        let (load, unit) = inputs.load(recipe)?;
        let shared = inputs.engine.recipe;
        let speed = recipe.speed.as_ref().map(|speed| inputs.speed(speed)).transpose()?;
        Ok(Self {
            recipe,
            source: inputs.log.columns[column].name.clone(),
            unit,
            sieve: Sieve::new(
                recipe,
                load.inputs().chain(speed.iter().flat_map(Formula::inputs)).collect(),
                inputs,
            )?,
            load,
            speed,
            road_speed: shared
                .road_speed
                .as_ref()
                .map(|name| inputs.road_speed(name))
                .transpose()?
                .map(Formula::of),
            segment: match &shared.segments {
                Segments::By(name) => Some(inputs.add(name, Role::State)?),
                _ => None,
            },
        })
    }

    /// The inputs that [`Self::samples`] needs.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        let formulas = [&self.load].into_iter().chain(&self.speed).chain(&self.road_speed);
        formulas.flat_map(Formula::inputs).chain(self.segment).chain(self.sieve.validity)
    }

    pub fn samples<'a>(
        &self,
        context: Context<'a>,
        buffers: &'a mut Buffers,
    ) -> Result<Samples<'a>, LogError> {
        let ([load, speed, road_speed], batch) = (&mut buffers.0, context.batch);
        let load = if self.sieve.is_idle() {
            self.load.values(context, load)?
        } else {
            self.load.compute(context, load)?;
            self.sieve.apply(batch, load);
            load
        };
        Ok(Samples {
            load,
            time: Some(&batch.time[..]).filter(|time| !time.is_empty()),
            speed_rpm: self
                .speed
                .as_ref()
                .map(|formula| formula.values(context, speed))
                .transpose()?,
            road_speed: self
                .road_speed
                .as_ref()
                .map(|formula| formula.values(context, road_speed))
                .transpose()?,
            segment: self.segment.map(|input| &batch.inputs[input][..]).or(context.phases),
        })
    }
}
