use super::{Point, Stack};

/// What becomes of the reversals that no cycle closed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub enum Residue {
    /// Each remaining step is half a cycle, as in ASTM E1049.
    #[default]
    Half,
    /// The residue closes against a copy of itself, as when the log repeats.
    Repeat,
    Discard,
}

impl Residue {
    pub const ALL: [Self; 3] = [Self::Half, Self::Repeat, Self::Discard];

    pub fn name(self) -> &'static str {
        match self {
            Self::Half => "half",
            Self::Repeat => "repeat",
            Self::Discard => "discard",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|rule| rule.name() == name)
    }

    /// What each of the rule's cycles counts for.
    pub fn weight(self) -> f64 {
        if self == Self::Half { 0.5 } else { 1.0 }
    }

    /// Reports the ends of each cycle that the rule finds in `residue`.
    pub fn cycles<T: Copy>(self, residue: &[Point<T>], mut cycle: impl FnMut(Point<T>, Point<T>)) {
        match self {
            Self::Half => residue.windows(2).for_each(|step| cycle(step[0], step[1])),
            Self::Repeat => {
                let mut stack = Stack::default();
                for &point in residue.iter().chain(residue) {
                    stack.push(point, &mut cycle);
                }
            }
            Self::Discard => {}
        }
    }
}
