//! A log counted in parts gives every table of the reference, wherever it is cut.

use std::collections::BTreeMap;

use fastrand::Rng;
use loadspec_signal::count::*;
use loadspec_signal::miner::Basis;
use loadspec_signal::rainflow::Residue;
use loadspec_signal::{BLOCK, Isa};

use crate::reference::{self, Point, assert_close, automatic_width, bin};
use crate::signals;

struct Case {
    load: Vec<f64>,
    /// Stamps, or else a rate of 8 Hz.
    time: Option<Vec<f64>>,
    speed: Option<Vec<f64>>,
    segment: Option<Vec<f64>>,
    rules: Rules,
}

/// A segment, the ends of a cycle, and its weight.
type Cycle = (u32, f64, f64, f64);

impl Case {
    fn new(random: &mut Rng, len: usize) -> Self {
        let mut load = signals::signal(random, len);
        if random.bool() {
            load = signals::with_gaps(random, load);
        }
        let gate =
            if random.usize(..4) == 0 { (load[0] - load[len / 2]).abs().max(0.0) } else { 0.0 };
        Self {
            load,
            time: random.bool().then(|| signals::stamps(random, len)),
            speed: random
                .bool()
                .then(|| (0..len).map(|_| f64::from(random.i32(-2..3)) * 300.0).collect()),
            segment: random.bool().then(|| signals::segments(random, len)),
            rules: Rules {
                exponents: vec![3.0, 6.61, 84.003],
                gate,
                residue: Residue::ALL[random.usize(..3)],
                isolate: random.usize(..4) == 0,
                ..Rules::default()
            },
        }
    }

    fn count(&self, isa: Isa, cuts: &[usize]) -> ChannelCount {
        let (time, speed_rpm, segment) =
            (self.time.as_deref(), self.speed.as_deref(), self.segment.as_deref());
        let samples = Samples { load: &self.load, time, speed_rpm, segment, road_speed: None };
        let mut steps = Steps::default();
        steps.observe(&samples);
        let clock =
            steps.typical().map(|step| Clock::new(time.is_none().then_some(8.0), step, None));
        let (mut total, mut scratch) = (Counter::new(&self.rules, clock), Scratch::new(isa));
        for (&start, &end) in [0].iter().chain(cuts).zip(cuts.iter().chain(&[self.load.len()])) {
            let mut part = Counter::new(&self.rules, clock);
            part.push(&samples.slice(start..end), &mut scratch).unwrap();
            total.append(part, &mut scratch).unwrap();
        }
        total.finish(&mut scratch).unwrap()
    }

    fn segment_at(&self, row: usize) -> u32 {
        self.segment.as_ref().map_or(0, |segments| segments[row] as u32)
    }

    fn valid_rows(&self) -> Vec<usize> {
        (0..self.load.len()).filter(|&row| !self.load[row].is_nan()).collect()
    }

    /// The cycles that pass the gate, and the residue.
    fn cycles(&self) -> (Vec<Cycle>, Vec<f64>) {
        let points: Vec<Point> =
            self.valid_rows().iter().map(|&row| (self.load[row], self.segment_at(row))).collect();
        // Tagged by stretch, so that the earlier of two ends is known.
        let stretches: Vec<&[Point]> = points.chunk_by(|a, b| a.1 == b.1).collect();
        let (mut pairs, mut residues) = (Vec::new(), Vec::new());
        for (stretch, at) in stretches.iter().zip(0..) {
            let (closed, open) = reference::four_point(
                &stretch.iter().map(|point| (point.0, at)).collect::<Vec<_>>(),
            );
            pairs.extend(closed.into_iter().map(|pair| (pair, 1.0)));
            residues.push(open);
        }
        if !self.rules.isolate {
            let (closed, open) = reference::four_point(&residues.concat());
            pairs.extend(closed.into_iter().map(|pair| (pair, 1.0)));
            residues = vec![open];
        }
        for open in &residues {
            match self.rules.residue {
                Residue::Half => {
                    pairs.extend(open.windows(2).map(|step| ([step[0], step[1]], 0.5)))
                }
                Residue::Repeat => pairs.extend(
                    reference::four_point(&open.repeat(2)).0.into_iter().map(|pair| (pair, 1.0)),
                ),
                Residue::Discard => {}
            }
        }
        let cycle = |([a, b], weight): ([Point; 2], f64)| {
            let stretch = if a.0.abs() == b.0.abs() {
                a.1.min(b.1)
            } else if a.0.abs() > b.0.abs() {
                a.1
            } else {
                b.1
            };
            (stretches[stretch as usize][0].1, a.0, b.0, weight)
        };
        let cycles = pairs
            .into_iter()
            .map(cycle)
            .filter(|cycle| (cycle.1 - cycle.2).abs() >= self.rules.gate);
        (cycles.collect(), residues.concat().iter().map(|point| point.0).collect())
    }

    fn check_cycles(&self, found: &ChannelCount) {
        let (all, residue) = self.cycles();
        assert_eq!(found.residue.iter().map(|point| point.load).collect::<Vec<_>>(), residue);
        let (range, mean) = (|c: &Cycle| (c.1 - c.2).abs(), |c: &Cycle| (c.1 + c.2) / 2.0);
        let ranges = || all.iter().map(range).chain([0.0]);
        let (fine, coarse) = (automatic_width(ranges(), 1024), automatic_width(ranges(), 128));
        let by_mean = if all.is_empty() { 1.0 } else { automatic_width(all.iter().map(mean), 128) };
        for segment in &found.segments {
            let cycles: Vec<&Cycle> =
                all.iter().filter(|cycle| cycle.0 == segment.segment).collect();
            let with = |weight| cycles.iter().filter(|cycle| cycle.3 == weight).count() as u64;
            assert_eq!((segment.full_cycles, segment.half_cycles), (with(1.0), with(0.5)));
            let (mut spectrum, mut matrix) =
                (BTreeMap::<i64, Vec<(f64, f64)>>::new(), BTreeMap::<_, f64>::new());
            for &cycle in &cycles {
                spectrum.entry(bin(range(cycle), fine)).or_default().push((range(cycle), cycle.3));
                *matrix
                    .entry((bin(range(cycle), coarse), bin(mean(cycle), by_mean)))
                    .or_default() += cycle.3;
            }
            let edges = |index: i64, width: f64| (index as f64 * width, (index + 1) as f64 * width);
            let cell = |((r, m), cycles)| MatrixCell {
                range: edges(r, coarse),
                mean: edges(m, by_mean),
                cycles,
            };
            assert_eq!(segment.matrix, matrix.into_iter().map(cell).collect::<Vec<_>>());
            assert_eq!(segment.spectrum.len(), spectrum.len());
            for (found, (index, terms)) in segment.spectrum.iter().zip(spectrum) {
                assert_eq!(
                    ((found.low, found.high), found.cycles),
                    (edges(index, fine), terms.iter().map(|t| t.1).sum())
                );
                assert_close(Some(found.mean), reference::equivalent_load(&terms, 1.0));
            }
            check_damage(
                segment,
                Basis::Range,
                Some(cycles.iter().map(|cycle| (range(cycle), cycle.3)).collect()),
            );
        }
    }

    fn check_levels(&self, found: &ChannelCount) {
        let rows = self.valid_rows();
        let stamps: Vec<f64> = rows
            .iter()
            .map(|&row| self.time.as_ref().map_or(row as f64 / 8.0, |time| time[row]))
            .collect();
        let durations = reference::durations(&stamps);
        let width = automatic_width(rows.iter().map(|&row| self.load[row]), 1024);
        assert_close(
            found.segments.iter().map(|segment| segment.gap_s).sum(),
            durations.as_ref().map(|found| found.2),
        );
        for segment in &found.segments {
            let own: Vec<usize> = (0..rows.len())
                .filter(|&at| self.segment_at(rows[at]) == segment.segment)
                .collect();
            let all_rows =
                (0..self.load.len()).filter(|&row| self.segment_at(row) == segment.segment).count();
            assert_eq!(
                (segment.samples, segment.missing),
                (own.len() as u64, (all_rows - own.len()) as u64)
            );
            let load = |at: &usize| self.load[rows[*at]];
            assert_eq!(
                (segment.min, segment.max),
                (own.iter().map(load).reduce(f64::min), own.iter().map(load).reduce(f64::max))
            );
            assert_close(
                segment.rms,
                reference::equivalent_load(
                    &own.iter().map(|at| (load(at), 1.0)).collect::<Vec<_>>(),
                    2.0,
                ),
            );
            let seconds = |at: &usize| Some(durations.as_ref()?.0[*at]);
            let turns =
                |at: &usize| Some(seconds(at)? * self.speed.as_ref()?[rows[*at]].abs() / 60.0);
            let terms = |weight: &dyn Fn(&usize) -> Option<f64>| {
                weight(&0).map(|_| own.iter().map(|at| (load(at), weight(at).unwrap())).collect())
            };
            check_damage(segment, Basis::Time, terms(&seconds));
            check_damage(segment, Basis::Revolutions, terms(&turns));
            let mut levels = BTreeMap::<i64, Vec<usize>>::new();
            own.iter().for_each(|at| levels.entry(bin(load(at), width)).or_default().push(*at));
            assert_eq!(segment.levels.len(), levels.len());
            for (found, (index, members)) in segment.levels.iter().zip(levels) {
                assert_eq!(
                    (found.low, found.high, found.samples),
                    (index as f64 * width, (index + 1) as f64 * width, members.len() as u64)
                );
                assert_close(found.seconds, members.iter().map(seconds).sum());
                assert_close(found.revolutions, members.iter().map(turns).sum());
                // A subnormal load times a weight has hardly a digit left.
                if width > 1e-300 {
                    let weighed = |weight: &dyn Fn(&usize) -> Option<f64>| {
                        members
                            .iter()
                            .map(|at| (load(at), weight(at).unwrap_or(0.0)))
                            .collect::<Vec<_>>()
                    };
                    assert_close(
                        found.mean_by_time.map(f64::abs),
                        reference::equivalent_load(&weighed(&seconds), 1.0),
                    );
                    assert_close(
                        found.mean_by_revolutions.map(f64::abs),
                        reference::equivalent_load(&weighed(&turns), 1.0),
                    );
                }
            }
        }
    }

    fn check_trace(&self, found: &ChannelCount) {
        let mut covered = 0;
        for Slice { stretch, min, max } in &found.trace {
            let loads = self.load[stretch.rows.0 as usize..=stretch.rows.1 as usize]
                .iter()
                .copied()
                .filter(|load| !load.is_nan());
            assert_eq!(
                (loads.clone().reduce(f64::min), loads.clone().reduce(f64::max)),
                (Some(*min), Some(*max))
            );
            covered += loads.count();
        }
        assert_eq!(covered, self.valid_rows().len());
        assert!(found.trace.len() <= 1024 && found.trace.len() >= covered.min(200));
    }

    fn check(&self, isa: Isa, cuts: &[usize]) {
        let found = self.count(isa, cuts);
        self.check_cycles(&found);
        self.check_levels(&found);
        self.check_trace(&found);
    }
}

#[track_caller]
fn check_damage(segment: &SegmentCount, basis: Basis, terms: Option<Vec<(f64, f64)>>) {
    let sums: Vec<_> = segment
        .damage
        .iter()
        .filter(|damage| damage.measure.basis == basis)
        .map(|damage| damage.sum)
        .collect();
    assert_eq!(sums.len(), if terms.is_some() { 3 } else { 0 });
    for (sum, terms) in sums.iter().zip(terms.iter().cycle()) {
        assert_close(Some(sum.weight()), Some(terms.iter().map(|term| term.1).sum()));
        assert_close(sum.equivalent_load(), reference::equivalent_load(terms, sum.exponent()));
    }
}

#[test]
fn a_cut_at_any_position_changes_nothing() {
    let mut random = Rng::with_seed(4);
    for case in 0..120 {
        let len = 1 + case % 12 + case % 5 * 20;
        let case = Case::new(&mut random, len);
        for isa in Isa::available() {
            (0..=len).for_each(|cut| case.check(isa, &[cut]));
            case.check(isa, &Vec::from_iter(0..len));
        }
    }
}

#[test]
fn long_logs_in_many_parts_equal_the_reference() {
    let mut random = Rng::with_seed(5);
    for _ in 0..80 {
        let len = random.usize(BLOCK - 2..3 * BLOCK);
        let case = Case::new(&mut random, len);
        let mut cuts: Vec<usize> = (0..random.usize(..5)).map(|_| random.usize(..=len)).collect();
        cuts.sort_unstable();
        Isa::available().into_iter().for_each(|isa| case.check(isa, &cuts));
    }
}

#[test]
fn given_widths_bin_as_the_plain_formula_does() {
    let mut random = Rng::with_seed(6);
    for width in [0.2, 3.0, 0.001, 0.7] {
        let load: Vec<f64> =
            (0..9000).map(|at| f64::from(random.i32(-at / 20..=at / 9)) / 10.0).collect();
        let rules = Rules { bin_width: Some(width), ..Rules::default() };
        let case = Case { load, time: None, speed: None, segment: None, rules };
        let index = |value: f64| (value / width + 1e-9).floor() as i64;
        let (mut levels, mut matrix) =
            (BTreeMap::<i64, u64>::new(), BTreeMap::<(i64, i64), f64>::new());
        case.load.iter().for_each(|&load| *levels.entry(index(load)).or_default() += 1);
        for (_, a, b, weight) in case.cycles().0 {
            *matrix.entry((index((a - b).abs()), index((a + b) / 2.0))).or_default() += weight;
        }
        for isa in Isa::available() {
            let found = case.count(isa, &[10, 5000]).segments.remove(0);
            assert!(
                found.levels.iter().map(|bin| (index(bin.low), bin.samples)).eq(levels.clone())
            );
            assert!(
                found
                    .matrix
                    .iter()
                    .map(|cell| ((index(cell.range.0), index(cell.mean.0)), cell.cycles))
                    .eq(matrix.clone())
            );
        }
    }
}
