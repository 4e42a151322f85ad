//! Which failures matter, and which tests find them.

use std::collections::{BTreeSet, HashMap};

use serde::Serialize;

const MAX_CUT_SETS: usize = 20_000;
const MAX_DEPTH: usize = 200;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Risk {
    /// The most critical first.
    pub failure_modes: Vec<FailureMode>,
    /// The modes' names by severity and then frequency, each from high to low.
    pub matrix: [[Vec<String>; 3]; 3],
    /// The smallest first.
    pub cut_sets: Vec<Vec<String>>,
    pub failure_types: Vec<Score>,
    pub test_items: Vec<Score>,
}

#[derive(Debug, Clone, Serialize)]
pub struct FailureMode {
    pub name: String,
    /// From 1 for low to 3 for high.
    pub severity: u32,
    pub frequency: u32,
    pub class: &'static str,
}

#[derive(Debug, Clone, Serialize)]
pub struct Score {
    pub name: String,
    pub score: f64,
    pub share: f64,
    /// Equal scores share a rank.
    pub rank: usize,
}

impl Risk {
    pub fn add_mode(&mut self, name: String, severity: u32, frequency: u32) {
        self.matrix[3 - severity as usize][3 - frequency as usize].push(name.clone());
        let class = ["I", "II", "III", "IV", "V"][(6 - severity - frequency) as usize];
        self.failure_modes.push(FailureMode { name, severity, frequency, class });
        self.failure_modes
            .sort_by_key(|mode| std::cmp::Reverse((mode.severity + mode.frequency, mode.severity)));
    }
}

/// The score of each column: its cells, weighted by those of the rows.
pub fn deployed(weights: &[f64], matrix: &[Vec<f64>]) -> Vec<f64> {
    let score =
        |column: usize| weights.iter().zip(matrix).map(|(weight, row)| weight * row[column]).sum();
    (0..matrix.first().map_or(0, Vec::len)).map(score).collect()
}

pub fn ranked(names: Vec<String>, scores: &[f64]) -> Vec<Score> {
    let total = scores.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let score = |(name, &score): (String, &f64)| Score {
        name,
        score,
        share: score / total,
        rank: 1 + scores.iter().filter(|&&other| other > score).count(),
    };
    let mut all: Vec<Score> = names.into_iter().zip(scores).map(score).collect();
    all.sort_by_key(|score| score.rank);
    all
}

#[derive(Debug, Clone)]
pub struct Gate {
    pub name: String,
    pub needs_all: bool,
    /// Gates, or else basic events.
    pub inputs: Vec<String>,
}

type CutSets<'g> = Vec<BTreeSet<&'g str>>;

/// The minimal cut sets of the gate at `top`. A fault comes with the index of its gate.
pub fn cut_sets(gates: &[Gate], top: usize) -> Result<Vec<Vec<String>>, (usize, String)> {
    let mut known = HashMap::new();
    // Gates that the top does not reach must be sound too.
    for gate in (0..gates.len()).rev() {
        expand(gates, gate, &mut Vec::new(), &mut known)?;
    }
    Ok(known[&top].iter().map(|set| set.iter().map(|&event| event.to_owned()).collect()).collect())
}

fn expand<'g>(
    gates: &'g [Gate],
    at: usize,
    open: &mut Vec<usize>,
    known: &mut HashMap<usize, CutSets<'g>>,
) -> Result<CutSets<'g>, (usize, String)> {
    if let Some(sets) = known.get(&at) {
        return Ok(sets.clone());
    }
    if let Some(start) = open.iter().position(|&gate| gate == at) {
        let names = Vec::from_iter(
            open[start..].iter().chain([&at]).map(|&gate| gates[gate].name.as_str()),
        );
        return Err((open[open.len() - 1], format!("the tree has a loop: {}", names.join(" -> "))));
    }
    if open.len() == MAX_DEPTH {
        return Err((at, format!("the tree is more than {MAX_DEPTH} gates deep")));
    }
    open.push(at);
    let mut sets: CutSets = Vec::from_iter(gates[at].needs_all.then(BTreeSet::new));
    for input in &gates[at].inputs {
        let own = match gates.iter().position(|gate| gate.name == *input) {
            Some(gate) => expand(gates, gate, open, known)?,
            None => vec![BTreeSet::from([input.as_str()])],
        };
        if if gates[at].needs_all { sets.len() * own.len() } else { sets.len() + own.len() }
            > MAX_CUT_SETS
        {
            return Err((at, format!("the gate has more than {MAX_CUT_SETS} cut sets")));
        }
        let joined =
            || sets.iter().flat_map(|set| own.iter().map(move |other| set | other)).collect();
        sets = minimal(if gates[at].needs_all { joined() } else { [sets, own].concat() });
    }
    open.pop();
    known.insert(at, sets.clone());
    Ok(sets)
}

fn minimal(mut sets: CutSets) -> CutSets {
    sets.sort_by(|a, b| a.len().cmp(&b.len()).then(a.cmp(b)));
    sets.dedup();
    let mut kept: CutSets = Vec::new();
    for set in sets {
        if !kept
            .iter()
            .take_while(|smaller| smaller.len() < set.len())
            .any(|smaller| smaller.is_subset(&set))
        {
            kept.push(set);
        }
    }
    kept
}
