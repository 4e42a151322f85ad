//! From the columns of a log to the samples of a channel.

use loadspec_ingest::{Batch, Input, Log, Role};
use loadspec_signal::count::Samples;

use super::Engine;
use crate::error::LogError;
use crate::recipe::{ChannelRecipe, Segments};
use crate::units;

/// The columns that a pass reads, each once.
#[derive(Debug, Default)]
pub(super) struct Inputs(pub Vec<Input>);

impl Inputs {
    fn add(&mut self, column: usize, role: Role) -> usize {
        let input = Input { column, role };
        self.0.iter().position(|known| *known == input).unwrap_or_else(|| {
            self.0.push(input);
            self.0.len() - 1
        })
    }
}

/// An input, and the factor that brings it to the unit wanted.
#[derive(Debug, Clone, Copy)]
struct Scaled {
    input: usize,
    factor: f64,
}

impl Scaled {
    fn of<'a>(self, batch: &'a Batch, buffer: &'a mut Vec<f64>) -> &'a [f64] {
        let values = &batch.inputs[self.input];
        if self.factor == 1.0 {
            return values;
        }
        buffer.clear();
        buffer.extend(values.iter().map(|value| value * self.factor));
        buffer
    }
}

#[derive(Debug)]
pub(super) struct Wiring<'r> {
    pub recipe: &'r ChannelRecipe,
    pub source: String,
    pub unit: Option<String>,
    pub segment: Option<usize>,
    pub warnings: Vec<String>,
    load: Scaled,
    speed: Option<Scaled>,
}

/// Room for the values that a wiring computes.
#[derive(Debug, Default)]
pub(super) struct Buffers([Vec<f64>; 2]);

impl<'r> Wiring<'r> {
    pub fn new(
        engine: &Engine<'r>,
        log: &Log,
        recipe: &'r ChannelRecipe,
        column: usize,
        inputs: &mut Inputs,
    ) -> Result<Self, LogError> {
        let own = &log.columns[column];
        let mut warnings = Vec::new();
        let unit = engine.units.get(&recipe.name).or(own.unit.as_ref()).cloned();
        if let (None, Some(unit)) = (&own.unit, &unit) {
            warnings
                .push(format!("channel {:?} has no unit, and is taken to be in {unit}", own.name));
        }
        let mut scaled = |column: usize, role, to: Option<&str>| {
            let own = &log.columns[column];
            let factor = match (&own.unit, to) {
                (Some(from), Some(to)) => units::factor(from, to).ok_or_else(|| {
                    LogError::channel(
                        &own.name,
                        format!("is in {from}, which cannot be converted to {to}"),
                    )
                })?,
                _ => 1.0,
            };
            Ok::<_, LogError>(Scaled { input: inputs.add(column, role), factor })
        };
        let load = scaled(column, Role::Load, unit.as_deref())?;
        let speed = (recipe.speed.as_ref())
            .map(|name| scaled(log.find(name)?, Role::Held, Some("rpm")))
            .transpose()?;
        let segment = match &engine.recipe.segments {
            Segments::None => None,
            Segments::By(name) => Some(inputs.add(log.find(name)?, Role::State)),
        };
        Ok(Self { recipe, source: own.name.clone(), unit, segment, warnings, load, speed })
    }

    /// The inputs that [`Self::samples`] needs.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        [Some(self.load), self.speed]
            .into_iter()
            .flatten()
            .map(|scaled| scaled.input)
            .chain(self.segment)
    }

    pub fn samples<'a>(&self, batch: &'a Batch, buffers: &'a mut Buffers) -> Samples<'a> {
        let [load, speed] = &mut buffers.0;
        Samples {
            load: self.load.of(batch, load),
            time: Some(&batch.time[..]).filter(|time| !time.is_empty()),
            speed_rpm: self.speed.map(|scaled| scaled.of(batch, speed)),
            road_speed: None,
            segment: self.segment.map(|input| &batch.inputs[input][..]),
        }
    }
}
