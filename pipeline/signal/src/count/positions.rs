//! Every single cycle with its place in the log, from the plain stack.
//!
//! With ties, which samples pair up depends on the order of removal. Only one stack run over the
//! whole log makes that well defined, so this path is neither vectorised nor cut into parts.

use super::{Rules, Samples};
use crate::rainflow::{Point, Stack};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Cycle {
    pub range: f64,
    pub mean: f64,
    pub weight: f64,
    /// The rows of the two ends, from 0, the earlier first.
    pub rows: (u64, u64),
    pub segment: u32,
}

/// A row and its segment.
type Place = (u64, u32);

#[derive(Debug, Clone)]
pub struct Positions<'r> {
    rules: &'r Rules,
    stack: Stack<Place>,
    rows: u64,
    segment: u32,
}

impl<'r> Positions<'r> {
    pub fn new(rules: &'r Rules) -> Self {
        Self { rules, stack: Stack::default(), rows: 0, segment: 0 }
    }

    /// Takes the next rows, and adds the cycles that close to `cycles`.
    pub fn push(&mut self, samples: &Samples, cycles: &mut Vec<Cycle>) {
        for (at, &load) in samples.load.iter().enumerate().filter(|(_, load)| !load.is_nan()) {
            let segment = samples.segment_at(at);
            if self.rules.isolate && std::mem::replace(&mut self.segment, segment) != segment {
                self.finish(cycles);
            }
            let point = Point { load, tag: (self.rows + at as u64, segment) };
            self.stack.push(point, |a, b| cycles.extend(cycle(self.rules, a, b, 1.0)));
        }
        self.rows += samples.load.len() as u64;
    }

    /// Adds the cycles of the residue.
    pub fn finish(&mut self, cycles: &mut Vec<Cycle>) {
        let (rule, stack) = (self.rules.residue, std::mem::take(&mut self.stack));
        rule.cycles(stack.residue(), |a, b| cycles.extend(cycle(self.rules, a, b, rule.weight())));
    }
}

fn cycle(rules: &Rules, a: Point<Place>, b: Point<Place>, weight: f64) -> Option<Cycle> {
    let (a, b) = if a.tag.0 <= b.tag.0 { (a, b) } else { (b, a) };
    let (range, mean) = ((a.load - b.load).abs(), (a.load + b.load) * 0.5);
    let (rows, segment) = ((a.tag.0, b.tag.0), a.dominant(b).tag.1);
    (range >= rules.gate).then_some(Cycle { range, mean, weight, rows, segment })
}
