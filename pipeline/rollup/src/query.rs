use loadspec_signal::miner::{Basis, Knee, MeanStress, Measure};
use loadspec_signal::rainflow::Residue;

/// A basis as users name it. `Peak` is the worse of the two flanks.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum LoadBasis {
    #[default]
    Range,
    Peak,
    Time,
    Revolutions,
}

impl LoadBasis {
    pub const ALL: [Self; 4] = [Self::Range, Self::Peak, Self::Time, Self::Revolutions];

    pub fn name(self) -> &'static str {
        ["range", "peak", "time", "revolutions"][self as usize]
    }

    /// The sums that stand for it in a store.
    pub fn stored(self, direction: Option<Direction>) -> &'static [Basis] {
        match (self, direction) {
            (Self::Range, _) => &[Basis::Range],
            (Self::Peak, None) => &[Basis::PeakForward, Basis::PeakReverse],
            (Self::Peak, Some(Direction::Forward)) => &[Basis::PeakForward],
            (Self::Peak, Some(Direction::Reverse)) => &[Basis::PeakReverse],
            (Self::Time, _) => &[Basis::Time],
            (Self::Revolutions, _) => &[Basis::Revolutions],
        }
    }

    pub fn has_cycles(self) -> bool {
        matches!(self, Self::Range | Self::Peak)
    }
}

/// The sign of the load. Zero is forward.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Reverse,
}

impl Direction {
    pub const ALL: [Self; 2] = [Self::Forward, Self::Reverse];

    pub fn name(self) -> &'static str {
        ["forward", "reverse"][self as usize]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum By {
    Log,
    Segment,
    Group,
    Direction,
}

impl By {
    pub const ALL: [Self; 4] = [Self::Log, Self::Segment, Self::Group, Self::Direction];

    pub fn name(self) -> &'static str {
        ["log", "segment", "group", "direction"][self as usize]
    }
}

/// The service that a spectrum is scaled to.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Extent {
    Hours(f64),
    Km(f64),
}

/// What to sum of one channel. An empty filter takes all.
#[derive(Debug, Clone, Default)]
pub struct Query {
    pub channel: String,
    pub basis: LoadBasis,
    pub exponents: Vec<f64>,
    pub mean_stress: Option<MeanStress>,
    pub knee: Option<Knee>,
    /// By default, that of the count.
    pub residue: Option<Residue>,
    pub segments: Vec<String>,
    pub groups: Vec<String>,
    pub direction: Option<Direction>,
    /// Shares of time, by segment or by group.
    pub mix: Vec<(String, f64)>,
    pub extent: Option<Extent>,
    pub by: Option<By>,
}

impl Query {
    /// For each exponent in turn, a measure for each flank.
    pub fn measures(&self) -> Vec<Measure> {
        let Self { mean_stress, knee, .. } = *self;
        let flanks = |&exponent| {
            self.basis.stored(self.direction).iter().map(move |&basis| Measure {
                basis,
                exponent,
                mean_stress,
                knee,
            })
        };
        self.exponents.iter().flat_map(flanks).collect()
    }
}

/// Makes shares that nearly sum to 1, as thirds typed as 0.333 do, sum to it exactly.
pub fn normalised_mix(mix: Vec<(String, f64)>) -> Result<Vec<(String, f64)>, String> {
    let total: f64 = mix.iter().map(|(_, share)| share).sum();
    if !mix.is_empty() && (total - 1.0).abs() > 1.001e-3 {
        return Err(format!(
            "its shares sum to {}, and must sum to 1",
            (total * 1e6).round() / 1e6
        ));
    }
    if let Some((name, _)) =
        mix.iter().find(|(name, _)| mix.iter().filter(|other| other.0 == *name).count() > 1)
    {
        return Err(format!("it names {name:?} twice"));
    }
    Ok(mix.into_iter().map(|(name, share)| (name, share / total)).collect())
}
