//! The meaning of a count, on inputs that other counters get wrong.

use std::sync::Arc;

use arrow_array::Int32Array;

use crate::harness::{Desk, assert_near};

const ASTM: &str = "-2 1 -3 5 -1 3 -4 4 -2";

fn count(samples: &str, options: &str) -> Desk {
    let desk = Desk::new();
    desk.write_loads("log.csv", samples);
    desk.run(&format!("count log.csv --channel load --out out {options}")).ok();
    desk
}

fn spectrum(desk: &Desk) -> Vec<[f64; 2]> {
    desk.numbers("out/spectrum", ["range_mean", "cycles"])
}

#[test]
fn the_example_of_astm_e1049() {
    assert_eq!(
        spectrum(&count(ASTM, "")),
        [[3.0, 0.5], [4.0, 1.5], [6.0, 0.5], [8.0, 1.0], [9.0, 0.5]]
    );
}

#[test]
fn each_residue_rule_keeps_the_open_residue() {
    let repeated = count(ASTM, "--residue repeat --exponent 1");
    assert_eq!(spectrum(&repeated), [[3.0, 1.0], [4.0, 1.0], [7.0, 1.0], [9.0, 1.0]]);
    assert_near(&repeated.damage("range")["residue_share"], 19.0 / 23.0, 1e-12);
    let discarded = count(ASTM, "--residue discard");
    assert_eq!(spectrum(&discarded), [[4.0, 1.0]]);
    for desk in [repeated, discarded] {
        assert_eq!(
            desk.numbers("out/residue", ["value"]).concat(),
            [-2.0, 1.0, -3.0, 5.0, -4.0, 4.0, -2.0]
        );
    }
}

#[test]
fn given_bins_include_their_lower_edge() {
    let bins = |desk: Desk| desk.numbers("out/spectrum", ["range_low", "range_high", "cycles"]);
    assert_eq!(
        bins(count(ASTM, "--bin-width 3")),
        [[3.0, 6.0, 2.0], [6.0, 9.0, 1.5], [9.0, 12.0, 0.5]]
    );
    assert_eq!(bins(count("0 0.6", "--bin-width 0.2")), [[0.6, 0.8, 0.5]]);
}

#[test]
fn large_integers_count_like_floats() {
    let desk = Desk::new();
    let samples = Int32Array::from_iter_values(
        ASTM.split(' ').map(|value| value.parse::<i32>().unwrap() * 100_000),
    );
    desk.write_parquet("log.parquet", vec![("load", Arc::new(samples))], 4);
    desk.run("count log.parquet --channel load --out out").ok();
    assert_eq!(spectrum(&desk), [[3e5, 0.5], [4e5, 1.5], [6e5, 0.5], [8e5, 1.0], [9e5, 0.5]]);
}

#[test]
fn flat_runs_and_slopes_are_no_reversals() {
    assert_eq!(spectrum(&count("0 7 7 0", "")), [[7.0, 1.0]]);
    assert_eq!(spectrum(&count("3 3 1 1", "")), [[2.0, 0.5]]);
    assert_eq!(spectrum(&count("2 4 6 8", "")), [[6.0, 0.5]]);
}

#[test]
fn a_constant_has_no_cycle_and_is_no_error() {
    for samples in ["5", "5 5 5"] {
        let desk = count(samples, "--exponent 5");
        assert!(spectrum(&desk).is_empty());
        assert!(desk.damage("range")["equivalent_load"].is_null());
        assert_eq!(desk.damage("range")["weight"], 0.0);
    }
}

#[test]
fn the_neighbours_of_a_missing_sample_join() {
    let desk = count("0 6 NaN -6 2 0", "--rate 2");
    assert_eq!(spectrum(&desk), [[2.0, 0.5], [6.0, 0.5], [8.0, 0.5], [12.0, 0.5]]);
    assert_eq!(
        desk.numbers("out/summary", ["samples", "missing", "duration_s"]),
        [[5.0, 1.0, 3.0]]
    );
}

#[test]
fn tiny_loads_do_not_underflow() {
    let desk = count("0 1e-200 0 1e-200 0", "--exponent 5");
    assert_eq!(spectrum(&desk), [[1e-200, 2.0]]);
    assert_near(&desk.damage("range")["equivalent_load"], 1e-200, 1e-14);
    assert_near(&desk.table("out/summary")[0]["rms"], 0.4f64.sqrt() * 1e-200, 1e-14);
}

#[test]
fn large_exponents_do_not_overflow() {
    assert_near(
        &count("0 9000 0", "--exponent 84.003").damage("range")["equivalent_load"],
        9000.0,
        1e-14,
    );
}

#[test]
fn a_cycle_equal_to_the_gate_stays() {
    assert_eq!(spectrum(&count(ASTM, "--gate 6")), [[6.0, 0.5], [8.0, 1.0], [9.0, 0.5]]);
}

#[test]
fn kept_cycles_start_at_the_first_sample_of_a_flat_run() {
    let cycles = count("0 5 5 NaN 2 2 4 4 -1", "--keep-cycles")
        .numbers("out/cycles", ["range", "mean", "weight", "start", "end"]);
    assert_eq!(
        cycles,
        [[2.0, 3.0, 1.0, 4.0, 6.0], [5.0, 2.5, 0.5, 0.0, 1.0], [6.0, 2.0, 0.5, 1.0, 8.0]]
    );
}

#[test]
fn without_time_durations_are_null_and_a_note_says_why() {
    let desk = Desk::new();
    desk.write_loads("log.csv", ASTM);
    desk.run("count log.csv --channel load --out out").ok().says(&["--rate"]);
    assert!(desk.table("out/summary")[0]["duration_s"].is_null());
    assert!(desk.damage("time").is_null());
}

#[test]
fn gaps_and_steps_back_count_as_one_typical_step() {
    let desk = Desk::new();
    // The speed is held, and before its first sample at that one.
    desk.write(
        "log.csv",
        "time,load,n\n0,1,\n1,2,60\n2,3,\n2,9,\n3,4,-120\n103,5,\n50,6,\n52,7,\n",
    );
    desk.run("count log.csv --channel load --speed n --exponent 1 --out out")
        .ok()
        .says(&["gaps", "back in time"]);
    let columns = ["duration_s", "gap_s", "revolutions", "mean"];
    assert_eq!(desk.numbers("out/summary", columns), [[9.0, 99.0, 15.0, 37.0 / 8.0]]);
    assert_near(&desk.damage("time")["equivalent_load"], 47.0 / 9.0, 1e-14);
    assert_near(&desk.damage("revolutions")["equivalent_load"], 82.0 / 15.0, 1e-14);
    desk.run("count log.csv --channel load --max-gap 100 --out long").ok();
    assert_eq!(desk.numbers("long/summary", ["duration_s", "gap_s"]), [[108.0, 0.0]]);
}

#[test]
fn the_cycle_between_segments_goes_to_its_larger_end() {
    let desk = Desk::new();
    desk.write(
        "log.csv",
        "load,task\n-1,ground\n-2,ground\n-1,ground\n-2,ground\n9,air\n7,air\n9,air\n-3,ground\n",
    );
    desk.run("count log.csv --channel load --segment-by task --out out").ok();
    let rows = |store: &str| -> Vec<String> {
        let row = |row: &serde_json::Value| {
            format!("{} {} {}", row["segment"].as_str().unwrap(), row["range_mean"], row["cycles"])
        };
        desk.table(&format!("{store}/spectrum")).iter().map(row).collect()
    };
    assert_eq!(rows("out"), ["air 2.0 1.0", "air 11.0 0.5", "air 12.0 0.5", "ground 1.0 1.5"]);
    desk.run("count log.csv --channel load --segment-by task --isolate --out apart").ok();
    assert_eq!(rows("apart"), ["air 2.0 1.0", "ground 1.0 1.5"]);
}

#[test]
fn logs_in_other_units_are_converted_or_refused() {
    let desk = Desk::new();
    desk.write("logs/a.csv", "torque [Nm]\n0\n500\n");
    desk.write("logs/b.csv", "Torque (kN-m)\n0\n2\n");
    desk.write("logs/c.csv", "torque [V]\n0\n2\n");
    desk.run("count logs --channel torque --out out").ends(3).says(&["c.csv", "V", "Nm"]);
    assert_eq!(desk.numbers("out/summary", ["max"]), [[500.0], [2000.0]]);
    assert_eq!(desk.table("out/summary")[1]["source"], "Torque (kN-m)");
}
