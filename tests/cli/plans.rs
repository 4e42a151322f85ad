//! Test plans: the worked cases, the closed loop, and faults in a study.

use serde_json::Value;

use crate::harness::{Desk, assert_digits, assert_near, csv, worked_study};

fn plan(study: &str) -> Value {
    let desk = Desk::new();
    desk.write("study.toml", study);
    desk.run("plan study.toml --json").ok().json()
}

#[track_caller]
fn assert_mode(plan: &Value, mode: usize, expected: &[(&str, &str)]) {
    expected.iter().for_each(|(key, digits)| assert_digits(&plan["modes"][mode][key], digits));
}

fn warns(plan: &Value, part: &str) -> bool {
    plan["warnings"].to_string().contains(part)
}

#[test]
fn tractor() {
    let expected = [
        ("demonstration_life", "5794.73"),
        ("acceleration_factor", "23.2688"),
        ("test_hours", "249.034"),
    ];
    assert_mode(&plan(&worked_study("tractor")), 0, &expected);
}

#[test]
fn actuator() {
    let found = plan(&worked_study("actuator"));
    assert_mode(
        &found,
        0,
        &[
            ("demonstration_life", "34960.6"),
            ("acceleration_factor", "690.8"),
            ("test_hours", "368.8"),
        ],
    );
    assert_mode(&found, 1, &[("acceleration_factor", "873.9"), ("test_hours", "291.5")]);
    assert_eq!(found["governing_mode"], "pitting");
    assert!(warns(&found, "each flank"));
    assert_digits(
        &plan(&worked_study("actuator").replace("loadings_per_period = 2", ""))["test_hours"],
        "737.6",
    );
}

#[test]
fn forklift() {
    assert_mode(&plan(&worked_study("forklift")), 0, &[("equivalent_load", "358.259")]);
    assert_mode(
        &plan(&worked_study("forklift").replace("5.9", "5.6")),
        0,
        &[("equivalent_load", "347.4625")],
    );
    assert_mode(
        &plan(&worked_study("forklift").replace("exponent = 5.9", "")),
        0,
        &[("exponent", "5.93389"), ("shape", "3.67191")],
    );
}

#[test]
fn excavator() {
    let duty = [
        ("time_weighted_load", "47.0607"),
        ("damage_weighted_speed_rpm", "13.3341"),
        ("demonstration_life", "3305.63"),
    ];
    let found = plan(&worked_study("excavator"));
    assert_mode(&found, 0, &duty);
    assert_mode(&found, 0, &[("time_compression", "30.8049"), ("test_hours", "107.309")]);
    let workbook =
        worked_study("excavator").replace("studies/excavator-duty.csv", "loggers/duty.xlsx");
    assert_mode(&plan(&workbook), 0, &duty);
    let linear =
        plan(&worked_study("excavator").replace("[test]", "[test]\nacceleration = \"linear\""));
    assert_mode(&linear, 0, &[("time_compression", "5.30666"), ("test_hours", "622.920")]);
}

#[test]
fn input_shaft() {
    let found = plan(&worked_study("input-shaft"));
    assert_mode(&found, 0, &[("acceleration_factor", "22.77"), ("test_cycles", "5.3070e5")]);
    assert_digits(
        &(30.0 * found["modes"][0]["demonstration_life"].as_f64().unwrap()).into(),
        "1.20840e7",
    );
}

#[test]
fn it_solves_for_the_load_or_the_specimens() {
    let study = worked_study("tractor");
    assert_digits(&plan(&study.replace("load = 1.2", "hours = 249.034"))["test_load"], "1.20000");
    // Hours fall with n^(1/1.5): 249.034 h for one, 98.8 h for four and 85.2 h for five.
    assert_eq!(plan(&study.replace("load = 1.2", "load = 1.2\nhours = 90"))["specimens"], 5);
}

#[test]
fn allowed_failures_follow_the_binomial_or_the_chi_squared_rule() {
    let study =
        worked_study("tractor").replace("load = 1.2", "load = 1.2\nspecimens = 2\nfailures = 1");
    let hazard = |plan: &Value| {
        (plan["modes"][0]["demonstration_life"].as_f64().unwrap()
            / plan["modes"][0]["required_scale"].as_f64().unwrap())
        .powf(1.5)
    };
    // Both of two fail with the chance (1 - R)².
    assert_near(&hazard(&plan(&study)).into(), -(1.0 - 0.9f64.sqrt()).ln(), 1e-10);
    let found = plan(&study.replace("[target]", "[target]\nrule = \"chi-squared\""));
    // The 90 % point of χ² with four degrees of freedom is 7.77944.
    assert_digits(&(4.0 * hazard(&found)).into(), "7.77944");
    assert_near(&found["confidence_reached"], (1.0 - (-7.77944f64 / 4.0).exp()).powi(2), 1e-6);
    assert!(warns(&found, "confidence reached"));
}

/// A target at which the demonstration life is the target itself.
fn study(field: &str, mode: &str, test: &str) -> String {
    let confidence = 1.0 - (-1f64).exp();
    format!(
        "[field]\n{field}\n[target]\nlife = 1\nunit = \"h\"\nstatistic = \"mean\"\nconfidence = {confidence}\n\
         [[mode]]\nname = \"m\"\nshape = 1\n{mode}\n[test]\n{test}\n"
    )
}

fn plan_on_table(table: &str, basis: &str, mode: &str, test: &str) -> Value {
    let desk = Desk::new();
    desk.write("table.csv", table);
    desk.write(
        "study.toml",
        study(&format!("table = \"table.csv\"\ntable_hours = 1\nbasis = \"{basis}\""), mode, test),
    );
    desk.run("plan study.toml --json").ok().json()
}

#[test]
fn tables_of_each_kind() {
    let cycles = |table: &str, basis: &str, mode: &str, waveform: &str| {
        let found = plan_on_table(
            table,
            basis,
            &format!("exponent = 2\n{mode}"),
            &format!("load = 10\nwaveform = \"{waveform}\"\nfrequency_hz = 1"),
        );
        found["modes"][0]["test_cycles"].clone()
    };
    // Between two levels, the cycles go to the higher: 90 at 20, and 10 at 30.
    assert_near(
        &cycles("load,cumulative_cycles\n10,100\n20,10\n30,1\n", "range", "", "pulsating"),
        450.0,
        1e-12,
    );
    assert_near(
        &cycles("Load;Cycles\n20;90\n30;10\n", "range", "", "reversed"),
        450.0 / 4.0,
        1e-12,
    );
    assert_near(&cycles("load,cycles\n20,5\n-30,10\n", "peak", "", "reversed"), 90.0, 1e-12);
    assert_near(
        &cycles("load,time_share,speed_rpm\n20,0.25,2\n-10,0.75,4\n", "revolutions", "", "steady"),
        300.0,
        1e-12,
    );
    // Below a knee at 8, a range of 4 does (4/8)^3 of the knee's damage by Haibach.
    let curve = |rule: &str| {
        cycles(
            "load,cycles\n20,1\n4,100\n",
            "range",
            &format!("curve = {{ knee_load = 8, knee_cycles = 1e6, rule = \"{rule}\" }}"),
            "pulsating",
        )
    };
    for (rule, expected) in [("original", 4.0), ("elementary", 20.0), ("haibach", 12.0)] {
        assert_near(&curve(rule), expected, 1e-12);
    }
    // Goodman turns the field's range into 20 / 0.5, and the rig's into 10 / 0.8.
    let goodman = "mean_stress = { rule = \"goodman\", ultimate = 25 }";
    assert_near(
        &cycles("load,mean,cycles\n20,12.5,1\n", "range", goodman, "pulsating"),
        10.24,
        1e-12,
    );
}

#[test]
fn a_rig_log_that_follows_the_plan_does_the_required_damage() {
    let field = csv("time,load,n", 3600, |row| {
        format!("{row},{},60", (row as f64 * 0.7).sin() * (40 + row % 7 * 5) as f64 + 10.0)
    });
    for (basis, waveform, correction) in [
        ("range", "reversed", ""),
        ("range", "pulsating", ""),
        (
            "range",
            "pulsating",
            "mean_stress = \"swt\"\ncurve = { knee_load = 120, knee_cycles = 1e6, rule = \"haibach\" }",
        ),
        ("peak", "reversed", ""),
        ("time", "steady", ""),
        ("revolutions", "steady", ""),
    ] {
        let desk = Desk::new();
        let run = |log: &str| {
            let plan = study(
                &format!("channel = \"load\"\nbasis = \"{basis}\""),
                &format!("exponent = 4.5\n{correction}"),
                &format!("hours = 0.25\nwaveform = \"{waveform}\"\nfrequency_hz = 2"),
            );
            desk.write("study.toml", format!("[logs]\npaths = [\"{log}.csv\"]\n[[channel]]\nname = \"load\"\nspeed = \"n\"\ngate = 1\n{plan}"));
            desk.run(&format!("run study.toml --out {log} --json")).ok().json()["plan"].clone()
        };
        desk.write("field.csv", &field);
        let planned = run("field");
        let peak = planned["test_load"].as_f64().unwrap();
        let low = [("reversed", -peak), ("pulsating", 0.0)]
            .iter()
            .find(|low| low.0 == waveform)
            .map_or(peak, |low| low.1);
        desk.write(
            "rig.csv",
            csv("time,load,n", 3600, |row| {
                format!("{},{},120", row as f64 / 4.0, [low, peak][row % 2])
            }),
        );
        // The damage of an hour of each log; the rig's ran for a quarter of one.
        let hourly = |plan: &Value| {
            plan["modes"][0]["equivalent_load"].as_f64().unwrap().powf(4.5)
                * plan["modes"][0]["field_rate"].as_f64().unwrap()
        };
        assert_near(&(0.25 * hourly(&run("rig"))).into(), hourly(&planned), 1e-9);
    }
}

#[test]
fn the_plan_closes_the_residue_whatever_the_count_did() {
    let desk = Desk::new();
    desk.write_loads("log.csv", "-2 1 -3 5 -1 3 -4 4 -2");
    desk.write(
        "study.toml",
        study(
            "channel = \"load\"\nbasis = \"range\"",
            "exponent = 2",
            "load = 4.5\nmax_load = 4\nwaveform = \"pulsating\"\nfrequency_hz = 1",
        ),
    );
    for rule in ["half", "repeat", "discard"] {
        desk.run(&format!("count log.csv --channel load --rate 1 --residue {rule} --out {rule}"))
            .ok();
        let found = desk.run(&format!("plan study.toml --store {rule} --json")).ok().json();
        assert_near(&found["modes"][0]["equivalent_load"], (155.0f64 / 4.0).sqrt(), 1e-12);
        assert!(
            ["max_load", "below the equivalent", "field's peak", "logs cover"]
                .iter()
                .all(|part| warns(&found, part)),
            "{found}"
        );
    }
}

#[test]
fn a_store_that_was_counted_otherwise_is_refused() {
    let desk = Desk::new();
    desk.write_loads("log.csv", "0 5 0");
    desk.run("count log.csv --channel load --rate 1 --out out").ok();
    let plan = study(
        "channel = \"load\"\nbasis = \"range\"",
        "exponent = 2",
        "load = 9\nwaveform = \"pulsating\"\nfrequency_hz = 1",
    );
    desk.write("study.toml", format!("[[channel]]\nname = \"load\"\nscale = 2\n{plan}"));
    desk.run("plan study.toml --store out").ends(1).says(&["scale was unset"]);
}

#[test]
fn faults_name_their_key_and_line() {
    let desk = Desk::new();
    desk.write("empty.csv", "load,cycles\n5,0\n");
    desk.write("negative.csv", "load,cycles\n5,1\n-5,1\n");
    let study = "[field]\nequivalent_load = 1\nbasis = \"range\"\ncycles_per_hour = 9\n[target]\nlife = 1\nunit = \"h\"\nstatistic = \"B10\"\nconfidence = 0.9\n\
                 [[mode]]\nname = \"m\"\nexponent = 3\nshape = 2\n[test]\nload = 2\nwaveform = \"reversed\"\nfrequency_hz = 1\n";
    for (old, new, parts) in [
        ("0.9", "95", &["line 9", "target.confidence", "0.95"][..]),
        ("cycles_per_hour = 9", "", &["line 1", "field.cycles_per_hour"]),
        ("frequency_hz = 1", "", &["line 14", "test.frequency_hz"]),
        ("shape", "shap", &["line 13", "mode[1].shap", "`shape`"]),
        ("[target]", "[targt]", &["line 5", "`target`"]),
        ("[field]", "[field]\nmix = { a = 0.4, b = 0.5 }", &["line 2", "field.mix", "0.9"]),
        ("equivalent_load = 1", "table = \"empty.csv\"", &["line 2", "field.table", "empty"]),
        ("equivalent_load = 1", "table = \"negative.csv\"", &["line 2", "row 2", "negative"]),
        ("equivalent_load = 1", "channel = \"x\"", &["line 2", "--store"]),
        ("reversed", "steady", &["line 16", "test.waveform"]),
        ("exponent = 3", "preset = \"nitrided\"", &["line 12", "nitrided-root"]),
        ("load = 2", "load = 2,5", &["line 15", "load = 2,5"]),
    ] {
        desk.write("study.toml", study.replace(old, new));
        desk.run("plan study.toml").ends(1).says(&["study.toml"]).says(parts);
    }
}
