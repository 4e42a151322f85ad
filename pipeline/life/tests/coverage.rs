//! How often a lower bound on B10 lies below the true B10, on simulated life tests.

use loadspec_life::fit::{BoundMethod, Options, Outcome, Unit, fit};
use rayon::prelude::*;

const TESTS: u64 = 2000;
const SHAPE: f64 = 2.5;
const EXPONENT: f64 = 6.0;
const LOADS: [f64; 3] = [150.0, 180.0, 210.0];
const USE_LOAD: f64 = 100.0;

/// The life by which all but `surviving` of the units at `load` have failed.
fn life(load: f64, surviving: f64) -> f64 {
    1e7 * (USE_LOAD / load).powf(EXPONENT) * (-surviving.ln()).powf(SHAPE.recip())
}

/// In percent.
fn coverage(units: usize, confidence: f64, bounds: Option<BoundMethod>) -> f64 {
    // Fewer draws than by default, to be quick. That can only make the coverage less exact.
    let (use_load, draws) = (Some(USE_LOAD), Some(2000));
    let options = Options { use_load, confidence, bounds, draws, ..Options::default() };
    let covers = |&test: &u64| {
        let mut random = fastrand::Rng::with_seed(test);
        let unit = |&load: &f64| Unit {
            life: life(load, random.f64()),
            outcome: Outcome::Failed,
            count: 1.0,
            load: Some(load),
        };
        let units: Vec<Unit> = LOADS.iter().cycle().take(units).map(unit).collect();
        let lower = fit(&units, &options).unwrap().b_life.unwrap().lower.unwrap();
        lower <= life(USE_LOAD, 0.9)
    };
    100.0 * (0..TESTS).into_par_iter().filter(covers).count() as f64 / TESTS as f64
}

#[test]
#[ignore = "takes a minute"]
fn the_default_bounds_cover_as_often_as_they_claim() {
    println!("| Units | Claimed | Default | Likelihood ratio | Fisher |\n|---|---|---|---|---|");
    for (units, confidence) in [(6, 0.8), (6, 0.9), (18, 0.8), (18, 0.9)] {
        let [default, ratio, fisher] =
            [None, Some(BoundMethod::Likelihood), Some(BoundMethod::Fisher)]
                .map(|bounds| coverage(units, confidence, bounds));
        let claimed = 100.0 * confidence;
        println!("| {units} | {claimed} % | {default:.1} % | {ratio:.1} % | {fisher:.1} % |");
        assert!((default - claimed).abs() < 3.0);
    }
}
