//! Block programmes, and `loadspec verify`.

use std::f64::consts::TAU;

use crate::harness::{Desk, assert_digits, assert_near, csv, fixture, worked_study};

#[test]
fn the_excavators_blocks_meet_the_plan_and_its_rig_passes() {
    let desk = Desk::new();
    desk.write("study.toml", worked_study("excavator"));
    assert_digits(
        &desk.run("plan study.toml --json").ok().json()["programme"]["modes"][0]["damage_ratio"],
        "1.01469",
    );
    let blocks = std::fs::read_to_string(fixture("studies/excavator-blocks.csv")).unwrap();
    let hourly =
        blocks.lines().skip(1).map(|line| Vec::from_iter(line.split(','))).flat_map(|cells| {
            std::iter::repeat_n(
                format!("{}{},{}", if cells[1] == "ccw" { "-" } else { "" }, cells[2], cells[3]),
                cells[4].parse().unwrap(),
            )
        });
    let hourly = Vec::from_iter(hourly);
    ["a.csv", "b.csv"].iter().for_each(|name| {
        desk.write(name, csv("time [h],load,speed", 630, |hour| format!("{hour},{}", hourly[hour])))
    });
    let found = desk.run("verify study.toml a.csv b.csv --json").ok().json();
    assert_digits(&found["specimens"][1]["modes"][0]["delivered"], "1.01469");
    assert_digits(&found["efficiency"]["loss"], "1.93000");
    assert_near(&found["confidence"], 1.0 - 0.1f64.powf(1.01469f64.powi(2)), 1e-5);
    assert!(found["specimens"][0]["first_stray_s"].is_null());
    assert_eq!(
        desk.run("verify study.toml a.csv --json").ends(4).json()["reasons"][0],
        "1 specimens got the required damage, and 2 must"
    );
    desk.run("verify study.toml a.csv ./a.csv").ends(1).says(&["twice"]);
    desk.write(
        "study.toml",
        worked_study("excavator").replace("efficiency_loss = 5", "efficiency_loss = 1.5"),
    );
    desk.run("verify study.toml a.csv b.csv").ends(4);
}

#[test]
fn blocks_are_scaled_or_derived_to_meet_the_damage() {
    let desk = Desk::new();
    desk.write(
        "study.toml",
        worked_study("excavator").replace("[programme]", "[programme]\nscale = true"),
    );
    assert_near(
        &desk.run("plan study.toml --json").ok().json()["programme"]["hours"],
        630.0 / 1.01469,
        1e-5,
    );

    desk.write(
        "study.toml",
        worked_study("forklift") + "max_load = 700\n[programme]\nblocks = 4\n",
    );
    let plan = desk.run("plan study.toml --blocks-out blocks.csv --json").ok().json();
    let text = std::fs::read_to_string(desk.path("blocks.csv")).unwrap();
    let blocks: Vec<Vec<f64>> = text
        .lines()
        .skip(1)
        .map(|line| line.split(',').skip(2).map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!(
        (2..=4).contains(&blocks.len())
            && blocks.iter().all(|block| (300.0..=700.0).contains(&block[0]))
    );
    let damage: f64 =
        blocks.iter().map(|block| (block[0] / 1794.0).powf(5.9) * block[1] * 60.0 * block[2]).sum();
    assert_near(&damage.into(), plan["modes"][0]["test_cycles"].as_f64().unwrap(), 1e-9);
}

/// 2000 periods at 1 Hz, on the basis given.
fn rig(basis: &str, peak: impl Fn(usize) -> f64, rig_keys: &str) -> Desk {
    let (desk, confidence) = (Desk::new(), 1.0 - (-1f64).exp());
    let load = if basis == "range" { 200 } else { 100 };
    desk.write(
        "study.toml",
        format!(
            "[field]\nequivalent_load = {load}\nbasis = \"{basis}\"\n[target]\nlife = 2000\nunit = \"cycles\"\nstatistic = \"mean\"\nconfidence = {confidence}\n\
             [[mode]]\nname = \"root\"\npreset = \"case-carburized-root\"\nshape = 1\n[test]\nload = 100\nwaveform = \"reversed\"\nfrequency_hz = 1\n[rig]\n{rig_keys}"
        ),
    );
    desk.write(
        "rig.csv",
        csv("time,load", 2000 * 8, |row| {
            format!("{},{}", row as f64 / 8.0, peak(row / 8) * (TAU * row as f64 / 8.0).sin())
        }),
    );
    desk
}

#[test]
fn a_rig_that_runs_three_percent_low_delivers_three_quarters() {
    for basis in ["range", "peak", "revolutions"] {
        let faithful =
            rig(basis, |_| 100.0, "").run("verify study.toml rig.csv --json").ok().json();
        assert_near(&faithful["specimens"][0]["modes"][0]["delivered"], 1.0, 1e-9);
        let low = rig(basis, |_| 97.0, "").run("verify study.toml rig.csv --json").ends(4).json();
        assert_digits(&low["specimens"][0]["modes"][0]["delivered"], "0.766");
        assert_near(
            &low["specimens"][0]["hours_left"],
            (1.0 - 0.97f64.powf(8.738)) * 2000.0 / 3600.0,
            1e-9,
        );
        assert_near(&low["confidence"], 1.0 - (-0.97f64.powf(8.738)).exp(), 1e-9);
        assert!(low["specimens"][0]["first_stray_s"].is_null());
    }
}

#[test]
fn the_first_stray_is_found_but_running_up_is_none() {
    let desk = rig(
        "range",
        |period| {
            if period < 5 {
                20.0 * period as f64
            } else if (700..710).contains(&period) {
                107.0
            } else {
                100.0
            }
        },
        "",
    );
    assert_eq!(
        desk.run("verify study.toml rig.csv --json").json()["specimens"][0]["first_stray_s"],
        700.25
    );
}

#[test]
fn efficiencies_backlash_and_failures_are_checked() {
    let keys = "measurements = \"checks.csv\"\ndisplacement_cm3 = 50\nratio = 40\nlimits = { backlash = 0.3 }\n";
    let desk = rig("range", |_| 100.0, keys);
    desk.write("checks.csv", "hours,torque,pressure_drop,speed_rpm,flow_out,flow_leak,backlash\n0,5700,20,24,49,1,0.1\n100,5600,20,24,49,3,0.35\n");
    let found = desk.run("verify study.toml rig.csv --json").ends(4).json();
    let first = &found["efficiency"]["measurements"][0];
    assert_near(&first["mechanical"], 100.0 * TAU * 5700.0 / 40_000.0, 1e-12);
    assert_near(&first["volumetric"], 96.0, 1e-12);
    assert_near(
        &found["efficiency"]["points_per_100_h"],
        100.0 * TAU / 40_000.0 * 48.0 * (5600.0 / 52.0 - 5700.0 / 50.0),
        1e-12,
    );
    assert_eq!(found["checks"][0]["passed"], false);
    assert_eq!(
        rig("range", |_| 100.0, "failures = 1")
            .run("verify study.toml rig.csv --json")
            .ends(4)
            .json()["confidence"],
        0.0
    );
}

#[test]
fn the_shape_under_acceleration_must_agree_with_the_plan() {
    let desk = Desk::new();
    desk.write_loads("rig.csv", "0 447 0");
    for (shape, agrees) in [("5.28", true), ("1.5", false)] {
        desk.write("study.toml", worked_study("input-shaft").replace("5.28", shape));
        assert_eq!(
            desk.run("verify study.toml rig.csv --json").ends(4).json()["checks"][0]["passed"],
            agrees
        );
    }
}
