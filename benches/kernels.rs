//! The counting kernels on samples in memory, beside the plain code that they replace.
//!
//! `cargo bench -p loadspec-signal --bench kernels` prints nanoseconds a sample on one thread, each the best of
//! several runs. Every run's answer is checked against the plain stack's.

use std::hint::black_box;
use std::time::Instant;

use loadspec_signal::count::{Clock, Counter, Rules, Samples, Scratch};
use loadspec_signal::miner::{MinerSum, Powers};
use loadspec_signal::rainflow::{Passes, Stack};
use loadspec_signal::{BLOCK, Isa};

const SAMPLES: usize = 1 << 19;
const RUNS: usize = 25;
const EXPONENT: f64 = 6.61;

fn signals() -> Vec<(&'static str, Vec<f64>)> {
    let mut random = fastrand::Rng::with_seed(1);
    let white: Vec<f64> =
        (0..SAMPLES).map(|_| (0..12).map(|_| random.f64()).sum::<f64>() - 6.0).collect();
    let smooth = |signal: Vec<f64>| -> Vec<f64> {
        signal
            .into_iter()
            .scan(0.0, |level, value| {
                Some(*level + 0.3 * (value - *level)).inspect(|next| *level = *next)
            })
            .collect()
    };
    let mut walk = 0.0;
    let drift = white.iter().map(|noise| {
        walk += 0.1 * (random.f64() - 0.5);
        ((walk + noise) * 10.0).round() / 10.0
    });
    let sign = |at: usize| if at.is_multiple_of(2) { 1.0 } else { -1.0 };
    vec![
        ("white", white.clone()),
        ("low-passed", smooth(smooth(smooth(smooth(white.clone()))))),
        ("drifting", drift.collect()),
        ("constant", (0..SAMPLES).map(sign).collect()),
        ("ring-down", (0..SAMPLES).map(|at| sign(at) * (SAMPLES - at) as f64).collect()),
    ]
}

fn plain_cycles(samples: &[f64]) -> f64 {
    let (mut stack, mut closed) = (Stack::default(), 0u64);
    samples.iter().for_each(|&load| stack.push(load.into(), |_, _| closed += 1));
    closed as f64
}

fn vector_cycles(isa: Isa, samples: &[f64]) -> f64 {
    let (mut passes, mut stack) = (Passes::new(isa), Stack::default());
    samples.chunks(BLOCK).map(|block| passes.count(block, &mut stack).len()).sum::<usize>() as f64
}

fn plain_powers(samples: &[f64]) -> f64 {
    MinerSum::of(EXPONENT, samples.iter().map(|&load| (load, 1.0))).load_at(1.0)
}

fn vector_powers(isa: Isa, samples: &[f64], largest: f64) -> f64 {
    let (mut powers, mut sums) = (Powers::new(isa), [MinerSum::new(EXPONENT)]);
    samples.chunks(BLOCK).for_each(|block| powers.add(&mut sums, block, largest, 1.0));
    sums[0].load_at(1.0)
}

fn all_tables(isa: Isa, load: &[f64], is_watched: bool) -> f64 {
    let rules = Rules { exponents: vec![EXPONENT], ..Rules::default() };
    let (mut counter, mut scratch) =
        (Counter::new(&rules, Some(Clock::new(Some(1e3), 1.0, None))), Scratch::new(isa));
    if !is_watched {
        counter = counter.unwatched();
    }
    counter.push(&Samples { load, ..Samples::default() }, &mut scratch).unwrap();
    counter.finish(&mut scratch).unwrap().segments[0].full_cycles as f64
}

/// The median over runs in pairs, since the cost is smaller than the machine's drift.
fn cost_of_checks(samples: &[f64]) -> f64 {
    let time = |is_watched| {
        let start = Instant::now();
        black_box(all_tables(Isa::default(), black_box(samples), is_watched));
        start.elapsed().as_secs_f64()
    };
    let mut ratios = Vec::from_iter((0..4 * RUNS).map(|_| time(true) / time(false)));
    ratios.sort_by(f64::total_cmp);
    ratios[ratios.len() / 2] - 1.0
}

fn main() {
    let signals = signals();
    let names: Vec<&str> = signals.iter().map(|signal| signal.0).collect();
    println!("| ns a sample | {} |\n|---|{}", names.join(" | "), "---:|".repeat(names.len()));
    let row = |name: String, plain: fn(&[f64]) -> f64, kernel: &dyn Fn(&[f64], f64) -> f64| {
        let times = signals.iter().map(|(_, samples)| {
            let (expected, largest) =
                (plain(samples), samples.iter().fold(0.0, |a, b| b.abs().max(a)));
            let time = |_| {
                let start = Instant::now();
                let found = kernel(black_box(samples), largest);
                let elapsed = start.elapsed();
                assert!(
                    (found - expected).abs() <= 1e-11 * expected,
                    "{name}: {found}, not {expected}"
                );
                elapsed.as_secs_f64() * 1e9 / SAMPLES as f64
            };
            format!("{:.2}", (0..RUNS).map(time).fold(f64::MAX, f64::min))
        });
        println!("| {name} | {} |", times.collect::<Vec<_>>().join(" | "));
    };
    row("Rainflow, textbook stack".to_owned(), plain_cycles, &|samples, _| plain_cycles(samples));
    for isa in Isa::available() {
        row(format!("Rainflow, {}", isa.name()), plain_cycles, &|samples, _| {
            vector_cycles(isa, samples)
        });
    }
    row("Powers, `powf`".to_owned(), plain_powers, &|samples, _| plain_powers(samples));
    for isa in Isa::available() {
        row(format!("Powers, {}", isa.name()), plain_powers, &|samples, largest| {
            vector_powers(isa, samples, largest)
        });
    }
    for isa in Isa::available() {
        row(format!("All tables, {}", isa.name()), plain_cycles, &|samples, _| {
            all_tables(isa, samples, true)
        });
    }
    let costs =
        signals.iter().map(|(_, samples)| format!("{:.1} %", 100.0 * cost_of_checks(samples)));
    println!("| Extra time for the sensor checks | {} |", Vec::from_iter(costs).join(" | "));
}
