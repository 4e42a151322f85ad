use std::collections::BTreeMap;

use fastrand::Rng;
use loadspec_signal::miner::{MinerSum, Powers};
use loadspec_signal::rainflow::{Passes, Point, Residue, Stack};
use loadspec_signal::{BLOCK, Isa};

use crate::reference::{self, assert_close, ends};
use crate::signals::signal;

#[test]
fn vector_passes_give_the_three_point_count_of_astm_e1049() {
    let mut random = Rng::with_seed(1);
    for case in 0..1500 {
        let len = if case < 1200 { case / 4 } else { random.usize(..3 * BLOCK) };
        let samples = signal(&mut random, len);
        let expected = reference::three_point(&samples);
        for isa in Isa::available() {
            let (mut passes, mut stack) = (Passes::new(isa), Stack::default());
            let mut weights = BTreeMap::new();
            let mut add = |a, b, weight| *weights.entry(ends(a, b)).or_default() += weight;
            for block in samples.chunks([BLOCK, random.usize(1..=BLOCK)][case % 2]) {
                passes.count(block, &mut stack).iter().for_each(|&[a, b]| add(a, b, 1.0));
            }
            Residue::Half.cycles(stack.residue(), |a, b| add(a.load, b.load, 0.5));
            assert_eq!(weights, expected, "{isa:?}, case {case}");
        }
    }
}

#[test]
fn a_repeated_residue_gives_the_count_that_starts_at_the_highest_peak() {
    let mut random = Rng::with_seed(2);
    for case in 0..2000 {
        let samples = signal(&mut random, 1 + case % 60);
        let peak = (0..samples.len()).max_by(|&a, &b| samples[a].total_cmp(&samples[b])).unwrap();
        let expected = reference::three_point(&[&samples[peak..], &samples[..=peak]].concat());
        let (mut stack, mut weights) = (Stack::default(), BTreeMap::new());
        let mut add = |a: Point, b: Point| *weights.entry(ends(a.load, b.load)).or_default() += 1.0;
        samples.iter().for_each(|&load| stack.push(load.into(), &mut add));
        Residue::Repeat.cycles(stack.residue(), add);
        assert_eq!(weights, expected, "{samples:?}");
    }
}

#[test]
fn vector_powers_equal_the_standard_library() {
    let mut random = Rng::with_seed(3);
    let exponents =
        [0.5, 1.0, 1.5, 2.9, 3.0, 10.0 / 3.0, 6.61, 8.999, 13.0, 16.0, 17.035, 84.003, 1000.0];
    for case in 0..400 {
        let loads = signal(&mut random, 1 + case % 50 * (1 + case % 7));
        let largest = loads.iter().fold(0.0, |largest, load| load.abs().max(largest));
        let terms: Vec<(f64, f64)> = loads.iter().map(|&load| (load, 0.5)).collect();
        for isa in Isa::available() {
            let mut sums = exponents.map(MinerSum::new);
            Powers::new(isa).add(&mut sums, &loads, largest, 0.5);
            for sum in sums {
                assert_close(
                    sum.equivalent_load(),
                    reference::equivalent_load(&terms, sum.exponent()),
                );
                let plain = MinerSum::of(sum.exponent(), terms.iter().copied());
                assert_close(sum.share_of(&plain), (largest > 0.0).then_some(1.0));
            }
        }
    }
}

#[test]
fn a_single_power_is_right_at_any_distance_below_the_largest_load() {
    let mut random = Rng::with_seed(4);
    for isa in Isa::available() {
        let mut powers = Powers::new(isa);
        for _ in 0..3000 {
            let load = (-300.0 * random.f64().powi(3)).exp2();
            let mut sums = [2.9, 6.61, 8.999].map(MinerSum::new);
            powers.add(&mut sums, &[load], 1.0, 1.0);
            sums.iter().for_each(|sum| assert_close(sum.equivalent_load(), Some(load)));
        }
    }
}
