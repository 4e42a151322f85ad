//! Files written by other libraries, against values computed by other libraries.

use serde_json::{Value, json};

use crate::harness::{Desk, assert_near, fixture, read_json, shared};

/// Counts a case of an `expected.json` in `folder`, and compares what it expects.
fn check(folder: &str, case: &Value, tolerance: f64) {
    let desk = Desk::new();
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let mut words = vec![
        "count".to_owned(),
        format!("{folder}/{}", text(&case["file"])),
        "--channel".to_owned(),
        text(&case["channel"]),
    ];
    words.extend(case["args"].as_array().unwrap().iter().map(text));
    println!("{words:?}");
    desk.run_with(&words.iter().map(String::as_str).collect::<Vec<_>>(), "--exponent 5 --out out")
        .ok();
    if let Some(segments) = case["expect"].get("segments") {
        let samples =
            |row: &Value| (text(&row["segment"]), json!(row["samples"].as_f64().unwrap() as u64));
        return assert_eq!(
            &Value::from_iter(desk.table("out/summary").iter().map(samples)),
            segments
        );
    }
    let mut found = desk.table("out/summary").remove(0);
    found["cycles"] = json!(
        found["full_cycles"].as_f64().unwrap() + found["half_cycles"].as_f64().unwrap() / 2.0
    );
    for (key, basis) in [
        ("equivalent_range", "range"),
        ("equivalent_by_time", "time"),
        ("equivalent_by_revolutions", "revolutions"),
    ] {
        found[key] = desk.damage(basis)["equivalent_load"].clone();
    }
    for (key, expected) in case["expect"].as_object().unwrap() {
        match expected.as_f64() {
            Some(expected) => assert_near(&found[key], expected, tolerance),
            None => assert_eq!(&found[key], expected),
        }
    }
}

pub fn cases(folder: &str) -> Vec<Value> {
    let mut cases = read_json(format!("{folder}/expected.json")).as_array().unwrap().clone();
    let is_hdf5 = |case: &Value| {
        [".h5", ".hdf5", ".nc", "73.mat"]
            .iter()
            .any(|end| case["file"].as_str().unwrap().ends_with(end))
    };
    cases.retain(|case| cfg!(feature = "hdf5") || !is_hdf5(case));
    assert!(cases.len() > 20);
    cases
}

#[test]
fn every_sample_format_matches() {
    for folder in ["formats", "loggers"].map(fixture) {
        cases(&folder).iter().for_each(|case| check(&folder, case, 1e-9));
    }
}

#[test]
#[ignore = "reads the reference data"]
fn the_public_corpus_matches() {
    let folder = shared("corpus");
    cases(&folder).iter().for_each(|case| check(&folder, case, 1e-6));
    for (file, holds) in
        [("Chirp.mat", "MATLAB object"), ("canedge_2F6913DB_00000001.MF4", "raw bus frames")]
    {
        let file = format!("{folder}/refused/{file}");
        Desk::new()
            .run_with(&["count", &file], "--channel torque --out out")
            .ends(1)
            .says(&[holds]);
    }
}

#[test]
fn inspect_lists_channels_units_rates_and_lengths() {
    let desk = Desk::new();
    desk.write("log.csv", "Rig 7\n\nZeit;Moment;Gang\nms;Nm;\n0;1,5;N\n20;2,5;D\n40;3;D\n");
    let found = desk.run("inspect log.csv --json").ok().json();
    let moment = json!({"name": "Moment", "unit": "Nm", "type": "number", "rows": 3, "rate_hz": 50.0, "time": "Zeit", "unsupported": null});
    assert_eq!(found["channels"][1], moment);
    assert_eq!(found["channels"][2]["type"], "text");
    let details =
        ["separator", "decimal", "names", "units"].map(|key| found["details"][key].clone());
    assert_eq!(details, ["semicolon", "comma", "line 3", "line 4"]);
    assert!(desk.run("inspect log.csv").ok().out.contains("Moment"));
}
