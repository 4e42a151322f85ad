//! The load that a rig puts on a part.

use loadspec_signal::miner::{Basis, Measure};

use crate::numeric::least_where;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Waveform {
    #[default]
    Steady,
    /// From zero to the load.
    Pulsating,
    /// From minus the load to the load.
    Reversed,
}

impl Waveform {
    pub const ALL: [Self; 3] = [Self::Steady, Self::Pulsating, Self::Reversed];

    pub fn name(self) -> &'static str {
        ["steady", "pulsating", "reversed"][self as usize]
    }

    /// Fails where a rig of this waveform does no damage that the basis can count.
    pub fn check(self, basis: Basis) -> Result<(), &'static str> {
        match (self, basis) {
            (Self::Steady, _) if basis.has_cycles() => Err(
                "a steady rig has no load cycles; make it \"reversed\" or \"pulsating\", or use the basis time or revolutions",
            ),
            (Self::Pulsating | Self::Reversed, Basis::Time) => {
                Err("the basis time needs a steady rig")
            }
            _ => Ok(()),
        }
    }

    pub fn range(self, peak: f64) -> f64 {
        if self == Self::Reversed { 2.0 * peak } else { peak }
    }

    /// The rig's load as `measure` counts it, with any mean-stress rule and knee.
    pub fn load(self, measure: &Measure, peak: f64) -> f64 {
        match measure.basis {
            Basis::Range => measure.of_cycle(self.range(peak), peak - self.range(peak) / 2.0),
            _ => measure.of_load(peak),
        }
    }

    /// The least peak at which [`Self::load`] reaches `load`.
    pub fn peak_for(self, measure: &Measure, load: f64) -> f64 {
        least_where(|peak| self.load(measure, peak) >= load)
    }
}
