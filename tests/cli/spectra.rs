//! `loadspec spectrum`.

use serde_json::Value;

use crate::harness::{Desk, assert_near, csv, read_parquet, shared};

fn spectra(desk: &Desk, options: &str) -> Value {
    desk.run(&format!("spectrum {options} --json")).ok().json()
}

fn weights(spectrum: &Value) -> Vec<f64> {
    spectrum["bins"].as_array().unwrap().iter().map(|bin| bin["weight"].as_f64().unwrap()).collect()
}

fn astm() -> Desk {
    let desk = Desk::new();
    desk.write_loads("log.csv", "-2 1 -3 5 -1 3 -4 4 -2");
    desk.run("count log.csv --channel load --rate 1 --exponent 1 --out out").ok();
    desk
}

#[test]
fn forms_of_the_astm_example() {
    let desk = astm();
    let form = |options: &str| weights(&spectra(&desk, &format!("out {options}"))["spectra"][0]);
    assert_eq!(form(""), [0.5, 1.5, 0.5, 1.0, 0.5]);
    assert_eq!(form("--bins 3"), [0.0, 2.0, 2.0]);
    assert_eq!(form("--form cumulative"), [4.0, 3.5, 2.0, 1.5, 0.5]);
    assert_eq!(form("--form range-pairs --residue repeat"), [4.0, 3.0, 2.0, 1.0]);
    // The rises -2..1, -3..5, -1..3 and -4..4 cross the levels -3.5, -2.5, ... 4.5 so often.
    assert_eq!(form("--form crossings --bins 9"), [1.0, 2.0, 3.0, 4.0, 4.0, 3.0, 3.0, 2.0, 1.0]);
    assert_eq!(form("--basis time --bins 3"), [4.0, 2.0, 3.0]);
}

#[test]
fn a_life_repeats_the_log_and_so_closes_its_residue() {
    let found = spectra(&astm(), "out --hours 1 --cycles 100 --exponent 2")["spectra"][0].clone();
    assert_eq!(found["residue"], "repeat");
    assert_near(&found["weight"], 1600.0, 1e-12);
    assert_near(
        &found["equivalent_loads"][0]["damage_equivalent_load"],
        (400.0f64 * 155.0 / 100.0).sqrt(),
        1e-12,
    );
}

#[test]
fn forward_and_reverse_load_apart() {
    let found = spectra(&astm(), "out --basis time --by direction");
    for (spectrum, (weight, load)) in
        found["spectra"].as_array().unwrap().iter().zip([(4.0, 13.0 / 4.0), (5.0, 12.0 / 5.0)])
    {
        assert_near(&spectrum["weight"], weight, 1e-12);
        assert_near(&spectrum["equivalent_loads"][0]["load"], load, 1e-12);
    }
}

#[test]
fn a_mix_weighs_by_time_and_a_filter_says_what_it_leaves_out() {
    let desk = Desk::new();
    desk.write(
        "logs/a.csv",
        csv("time,load,task", 40, |row| {
            format!("{row},{}", if row < 10 { "4,=dig" } else { "1,road" })
        }),
    );
    desk.write("logs/b.csv", csv("time,load,task", 10, |row| format!("{row},2000,road")));
    desk.run("count logs --channel load --segment-by task --exponent 1 --out out").ok();
    let load = |options: &str| {
        spectra(&desk, &format!("out --basis time {options}"))["spectra"][0]["equivalent_loads"][0]
            .clone()
    };
    assert_near(&load("--mix =dig=0.9,road=0.1")["load"], 0.9 * 4.0 + 0.1 * 20_030.0 / 40.0, 1e-12);
    assert_near(&load("--segment road")["left_out_share"], 40.0 / 20_070.0, 1e-12);
    assert_eq!(load("")["worst_logs"][0]["log"], "b.csv");
    desk.run("spectrum out --mix road=0.7").ends(2).says(&["0.7"]);
    desk.run("spectrum out --segment rood").ends(1).says(&["\"road\""]);
    desk.run("spectrum out --basis revolutions").ends(1).says(&["a.csv", "speed"]);

    desk.run("spectrum out --basis time --by segment --bins 2 --out bins.csv").ok();
    assert!(std::fs::read_to_string(desk.path("bins.csv")).unwrap().contains("load,,'=dig,"));
    desk.run("spectrum out --basis time --by segment --bins 2 --out bins.parquet").ok();
    let rows = read_parquet(&desk.path("bins.parquet"));
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| [&row["weight"], &row["total"]])),
        [[10.0, 40.0], [0.0, 10.0], [30.0, 40.0], [10.0, 10.0]]
    );
}

/// The bound from bins holds the exact load, which is returned with it.
#[track_caller]
fn bounded(bound: &Value, exact: &Value) -> f64 {
    let [load, error, exact] =
        [&bound["load"], &bound["error"], exact].map(|value| value.as_f64().unwrap());
    assert!(
        exact <= load * (1.0 + 1e-12) && load <= exact * (1.0 + error + 1e-12),
        "{exact} outside {bound}"
    );
    load / exact - 1.0
}

#[test]
fn bounds_from_bins_hold_the_exact_sum() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(8));
    for (log, scale) in [1.0, 3.0, 40.0].into_iter().enumerate() {
        desk.write(
            &format!("logs/{log}.csv"),
            csv("load,gear", 3000, |row| {
                format!("{:.2},{}", scale * (random.f64() * 9.0 - 3.0), row / 700 % 2)
            }),
        );
    }
    let knee = "--knee-load 200 --knee-cycles 1e6 --miner";
    let cases = [
        (String::new(), (|range, _| range) as fn(f64, f64) -> f64),
        ("--basis peak".to_owned(), |range, mean| (mean + range / 2.0).max(0.0)),
        ("--mean-stress goodman=900".to_owned(), |range, mean| {
            range / (1.0 - mean.max(0.0) / 900.0)
        }),
        (format!("{knee} original"), |range, _| if range < 200.0 { 0.0 } else { range }),
        (format!("{knee} haibach"), |range, _| range * (range / 200.0).min(1.0).powf(5.5 / 6.5)),
    ];
    for bins in ["", "--bin-width=0.3"] {
        let count = |rule: &str| {
            desk.run(&format!("count logs --channel load --segment-by gear --gate 2 --keep-cycles {bins} --residue {rule} --out {rule}{bins}")).ok()
        };
        let _ = [count("half"), count("repeat")];
        let cycles = desk.numbers(&format!("repeat{bins}/cycles"), ["range", "mean"]);
        for (options, load) in &cases {
            let exact =
                (cycles.iter().map(|&[range, mean]| load(range, mean).powf(6.5)).sum::<f64>()
                    / cycles.len() as f64)
                    .powf(1.0 / 6.5);
            let found = spectra(
                &desk,
                &format!("half{bins} --residue repeat --exponent 6.5 {options}"),
            )["spectra"][0]
                .clone();
            assert_eq!(found["weight"], cycles.len() as f64);
            assert!(bounded(&found["equivalent_loads"][0], &exact.into()) < 0.03, "{options}");
        }
    }
}

#[test]
#[ignore = "reads the reference data"]
fn another_exponent_comes_within_a_ten_thousandth_of_a_recount() {
    let exponents = "--exponent 3 --exponent 4.5 --exponent 8.738 --exponent 20";
    for (log, channel) in [
        ("bmw_i3_TripA01", "Motor Torque"),
        ("bmw_i3_TripA04", "Motor Torque"),
        ("citation_flight", "elevator"),
        ("citation_flight", "rudder"),
        ("long_series", "column_1"),
    ] {
        let (desk, log) = (Desk::new(), shared(&format!("corpus/text/{log}.csv")));
        desk.run_with(&["count", &log, "--channel", channel], "--rate 10 --exponent 5 --out bins")
            .ok();
        desk.run_with(
            &["count", &log, "--channel", channel],
            &format!("--rate 10 {exponents} --out exact"),
        )
        .ok();
        for basis in ["range", "time"] {
            let loads = |store: &str| {
                spectra(&desk, &format!("{store} --basis {basis} {exponents}"))["spectra"][0]["equivalent_loads"].as_array().unwrap().clone()
            };
            for (bound, exact) in loads("bins").iter().zip(loads("exact")) {
                assert!(bounded(bound, &exact["load"]) < 1e-4, "{log} {basis} {bound}");
            }
        }
    }
}

#[test]
fn shares_of_peak_damage_are_those_of_one_flank() {
    let desk = Desk::new();
    desk.write_loads("logs/forward.csv", "0 2 0 2 0");
    desk.write_loads("logs/reverse.csv", "0 -1 0 -1 0");
    desk.run("count logs --channel load --out out").ok();
    let found = desk.run("spectrum out --basis peak --by log --json").ok().json();
    let share = |at: usize| found["spectra"][at]["equivalent_loads"][0]["damage_share"].as_f64();
    assert!((share(0).unwrap() - 1.0).abs() < 1e-6 && share(1).unwrap() < 1e-6);
}
