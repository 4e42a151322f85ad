//! The load that enters a Miner sum: a basis, a mean-stress rule and a curve with a knee.

/// What a load is, and what it is weighed by.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Basis {
    Range,
    /// The upper end of each cycle, where it is positive.
    PeakForward,
    /// The magnitude of the lower end of each cycle, where it is negative.
    PeakReverse,
    Time,
    Revolutions,
}

impl Basis {
    pub fn name(self) -> &'static str {
        match self {
            Self::Range => "range",
            Self::PeakForward => "peak_forward",
            Self::PeakReverse => "peak_reverse",
            Self::Time => "time",
            Self::Revolutions => "revolutions",
        }
    }

    pub fn has_cycles(self) -> bool {
        !matches!(self, Self::Time | Self::Revolutions)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum MeanRule {
    Goodman { ultimate: f64 },
    Gerber { ultimate: f64 },
    SmithWatsonTopper,
    Walker { gamma: f64 },
    Fkm { sensitivity: f64 },
}

/// Turns a cycle into the fully reversed one of equal damage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct MeanStress {
    pub rule: MeanRule,
    /// A negative mean harms as a positive one does, as in torsion.
    pub symmetric: bool,
}

impl MeanStress {
    /// The rules' names, each with that of its parameter.
    pub const RULES: [(&str, Option<&str>); 5] = [
        ("goodman", Some("ultimate")),
        ("gerber", Some("ultimate")),
        ("swt", None),
        ("walker", Some("gamma")),
        ("fkm", Some("sensitivity")),
    ];

    pub fn new(name: &str, parameter: Option<f64>, symmetric: bool) -> Result<Self, String> {
        let (is_load, is_share) = (|x: f64| x > 0.0 && x.is_finite(), |x: f64| x > 0.0 && x <= 1.0);
        let rule = match (name, parameter) {
            ("goodman", Some(ultimate)) if is_load(ultimate) => MeanRule::Goodman { ultimate },
            ("gerber", Some(ultimate)) if is_load(ultimate) => MeanRule::Gerber { ultimate },
            ("swt", None) => MeanRule::SmithWatsonTopper,
            ("walker", Some(gamma)) if is_share(gamma) => MeanRule::Walker { gamma },
            ("fkm", Some(sensitivity)) if (0.0..1.0).contains(&sensitivity) => {
                MeanRule::Fkm { sensitivity }
            }
            ("goodman" | "gerber", _) => {
                return Err(format!("{name} needs the ultimate load, above zero"));
            }
            ("swt", _) => return Err("swt takes no parameter".to_owned()),
            ("walker", _) => return Err("walker needs gamma, above 0 and at most 1".to_owned()),
            ("fkm", _) => {
                return Err("fkm needs the mean-stress sensitivity, from 0 to below 1".to_owned());
            }
            _ => return Err(format!("{name:?} is none of: goodman, gerber, swt, walker, fkm")),
        };
        Ok(Self { rule, symmetric })
    }

    fn described(&self) -> (usize, Option<f64>) {
        match self.rule {
            MeanRule::Goodman { ultimate } => (0, Some(ultimate)),
            MeanRule::Gerber { ultimate } => (1, Some(ultimate)),
            MeanRule::SmithWatsonTopper => (2, None),
            MeanRule::Walker { gamma } => (3, Some(gamma)),
            MeanRule::Fkm { sensitivity } => (4, Some(sensitivity)),
        }
    }

    /// The corrected range. It is infinite where the mean reaches the ultimate load.
    pub fn range(&self, range: f64, mean: f64) -> f64 {
        let (amplitude, mean) = (range / 2.0, if self.symmetric { mean.abs() } else { mean });
        let peak = (mean + amplitude).max(0.0);
        let within =
            |share: f64| if share < 1.0 { amplitude / (1.0 - share) } else { f64::INFINITY };
        2.0 * match self.rule {
            // Neither line is trusted to reward a compressive mean.
            MeanRule::Goodman { ultimate } => within(mean.max(0.0) / ultimate),
            MeanRule::Gerber { ultimate } => within((mean.max(0.0) / ultimate).powi(2)),
            MeanRule::SmithWatsonTopper => peak.sqrt() * amplitude.sqrt(),
            MeanRule::Walker { gamma } => peak.powf(1.0 - gamma) * amplitude.powf(gamma),
            // The four regimes: R > 1, R ≤ 0, R < 0.5, and beyond.
            MeanRule::Fkm { sensitivity: m } => match mean {
                _ if mean < -amplitude => amplitude * (1.0 - m),
                _ if mean <= amplitude => amplitude + m * mean,
                _ if mean < 3.0 * amplitude => (1.0 + m) * (3.0 * amplitude + m * mean) / (3.0 + m),
                _ => 3.0 * amplitude * (1.0 + m).powi(2) / (3.0 + m),
            },
        }
    }
}

/// How a load-life curve goes on below its knee.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BelowKnee {
    /// No damage.
    Original,
    /// The same slope.
    Elementary,
    /// The exponent 2p - 1.
    Haibach,
}

impl BelowKnee {
    pub const ALL: [Self; 3] = [Self::Original, Self::Elementary, Self::Haibach];

    pub fn name(self) -> &'static str {
        match self {
            Self::Original => "original",
            Self::Elementary => "elementary",
            Self::Haibach => "haibach",
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Knee {
    pub load: f64,
    pub cycles: f64,
    pub below: BelowKnee,
}

/// One way to sum damage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Measure {
    pub basis: Basis,
    pub exponent: f64,
    /// Only on the basis of ranges.
    pub mean_stress: Option<MeanStress>,
    pub knee: Option<Knee>,
}

impl Measure {
    pub fn plain(basis: Basis, exponent: f64) -> Self {
        Self { basis, exponent, mean_stress: None, knee: None }
    }

    /// The load of a cycle, on a basis that has cycles.
    pub fn of_cycle(&self, range: f64, mean: f64) -> f64 {
        self.of_load(match self.basis {
            Basis::PeakForward => (mean + range / 2.0).max(0.0),
            Basis::PeakReverse => (range / 2.0 - mean).max(0.0),
            _ => self.mean_stress.map_or(range, |rule| rule.range(range, mean)),
        })
    }

    /// The load that does on the curve's upper slope, extended, what `load` does on the curve.
    pub fn of_load(&self, load: f64) -> f64 {
        match self.bend() {
            Some(knee) if load.abs() < knee.load => match knee.below {
                BelowKnee::Haibach => {
                    knee.load * (load.abs() / knee.load).powf(2.0 - self.exponent.recip())
                }
                _ => 0.0,
            },
            _ => load.abs(),
        }
    }

    /// The knee, where the curve really bends at it.
    pub fn bend(&self) -> Option<Knee> {
        self.knee.filter(|knee| knee.below != BelowKnee::Elementary)
    }

    /// The rules that apply, as the store names them.
    pub fn correction(&self) -> String {
        let rules = self.mean_stress.map(|rule| MeanStress::RULES[rule.described().0].0);
        let names: Vec<&str> =
            rules.into_iter().chain(self.bend().map(|knee| knee.below.name())).collect();
        if names.is_empty() { "none".to_owned() } else { names.join("+") }
    }

    /// The values of those rules, as the store names them.
    pub fn parameters(&self) -> String {
        let mut words = Vec::new();
        if let Some(rule) = self.mean_stress {
            let (at, value) = rule.described();
            words.extend(
                MeanStress::RULES[at].1.zip(value).map(|(name, value)| format!("{name}={value}")),
            );
            words.extend(rule.symmetric.then(|| "symmetric".to_owned()));
        }
        words.extend(self.bend().map(|knee| format!("knee_load={}", knee.load)));
        words.join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mean_stress_rules_give_their_textbook_values() {
        // Name, parameter, amplitude, mean, and the amplitude worked out by hand.
        for (name, parameter, amplitude, mean, expected) in [
            ("goodman", Some(1000.0), 100.0, 200.0, 125.0),
            ("goodman", Some(1000.0), 100.0, -200.0, 100.0),
            ("gerber", Some(1000.0), 96.0, 200.0, 100.0),
            ("swt", None, 100.0, 300.0, 200.0),
            ("swt", None, 100.0, -300.0, 0.0),
            ("walker", Some(0.75), 100.0, 1500.0, 200.0),
            ("fkm", Some(0.3), 100.0, -500.0, 70.0),
            ("fkm", Some(0.3), 100.0, 50.0, 115.0),
            ("fkm", Some(0.3), 110.0, 220.0, 156.0),
            ("fkm", Some(0.3), 110.0, 900.0, 169.0),
        ] {
            let found =
                MeanStress::new(name, parameter, false).unwrap().range(2.0 * amplitude, mean);
            assert!((found - 2.0 * expected).abs() < 1e-10, "{name} at {mean}: {found}");
        }
        assert_eq!(
            MeanStress::new("goodman", Some(1000.0), true).unwrap().range(200.0, -200.0),
            250.0
        );
    }
}
