//! The short cuts for many rows, against the plain way that the same units take as counts.

use loadspec_life::fit::{Options, Outcome, Unit, fit};

#[test]
fn rows_and_counts_give_one_fit() {
    let mut random = fastrand::Rng::with_seed(9);
    let unit = |at: usize| {
        let (load, shape) = [(100.0f64, 2.0f64), (130.0, 2.1)][at % 2];
        let life = 1e12 * load.powi(-4) * (-random.f64().ln()).powf(shape.recip());
        let outcome = if at % 9 == 4 { Outcome::Suspended } else { Outcome::Failed };
        Unit { life, outcome, count: 25.0, load: Some(load) }
    };
    let counted = Vec::from_iter((0..2000).map(unit));
    let rows = Vec::from_iter(counted.iter().flat_map(|&unit| [Unit { count: 1.0, ..unit }; 25]));
    let [plain, quick] = [counted, rows].map(|units| {
        let found = fit(&units, &Options { use_load: Some(80.0), ..Options::default() }).unwrap();
        let bounds = [found.shape_bounds, found.exponent_bounds]
            .map(|bounds| bounds.unwrap().map(Option::unwrap));
        let others =
            [found.shape, found.log_likelihood.unwrap(), found.b_life.unwrap().lower.unwrap()];
        ([bounds.as_flattened(), &others].concat(), found.common_shape.unwrap().statistic)
    });
    for (plain, quick) in plain.0.iter().zip(&quick.0) {
        assert!((quick / plain - 1.0).abs() < 1e-6, "{quick} is not {plain}");
    }
    assert!((plain.1 - quick.1).abs() < 0.01, "{} is not {}", quick.1, plain.1);
}
