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

#[test]
fn spikes_and_overloads_do_not_stand_in_for_cycles() {
    let desk = rig("range", |_| 100.0, "");
    let wave = |row: usize| 100.0 * (TAU * row as f64 / 8.0).sin();
    for (width, most) in [(1, 0.1001), (6, 0.1 * 1.05f64.powf(8.738) + 1e-9)] {
        let load = |row| if (802..802 + width).contains(&row) { 900.0 } else { wave(row) };
        desk.write(
            "rig.csv",
            csv("time,load", 1600, |row| format!("{},{}", row as f64 / 8.0, load(row))),
        );
        let found = desk.run("verify study.toml rig.csv --json").ends(4).json();
        assert!(found["specimens"][0]["modes"][0]["delivered"].as_f64().unwrap() <= most);
    }
    let desk = rig("range", |_| 150.0, "");
    let study = std::fs::read_to_string(desk.path("study.toml")).unwrap();
    desk.write("study.toml", study.replace("[rig]", "max_load = 110\n[rig]"));
    let found = desk.run("verify study.toml rig.csv --json").ends(4).json();
    assert_eq!(found["reasons"][0], "rig.csv reached 150, and max_load is 110");
}

#[test]
fn an_allowed_failure_keeps_the_planned_confidence() {
    let desk = rig("range", |_| 100.0, "failures = 1");
    let study = std::fs::read_to_string(desk.path("study.toml")).unwrap();
    // Two or more of three fail with this chance, where each survives with 1/e.
    let survives = (-1f64).exp();
    let confidence = (1.0 - survives).powi(2) * (1.0 + 2.0 * survives);
    let study = study.replace(&(1.0 - survives).to_string(), &confidence.to_string());
    desk.write("study.toml", study.replace("[rig]", "specimens = 3\nfailures = 1\n[rig]"));
    std::fs::copy(desk.path("rig.csv"), desk.path("other.csv")).unwrap();
    let found = desk.run("verify study.toml rig.csv other.csv --json").ok().json();
    assert_near(&found["confidence"], confidence, 1e-6);
}

/// The excavator, with these blocks.
fn with_blocks(blocks: &str, test_keys: &str) -> Desk {
    let desk = Desk::new();
    let study =
        worked_study("excavator").replace(&fixture("studies/excavator-blocks.csv"), "blocks.csv");
    desk.write("study.toml", study.replace("[programme]", &format!("{test_keys}\n[programme]")));
    desk.write("blocks.csv", blocks);
    desk
}

#[test]
fn block_tables_keep_their_units_and_refuse_totals() {
    let desk = with_blocks("load,speed_rpm,hours [min]\n100,30,600\n0,0,60\n", "");
    assert_near(&desk.run("plan study.toml --json").ok().json()["programme"]["hours"], 11.0, 1e-12);
    desk.run("plan study.toml --blocks-out blocks.csv").ends(1).says(&["overwrite"]);
    for total in ["Total", ""] {
        let blocks =
            format!("block,load,speed_rpm,hours\na,70,9,10\nb,80,9,20\n{total},150,18,30\n");
        with_blocks(&blocks, "").run("plan study.toml").ends(1).says(&["data row 3", "totals"]);
    }
}

#[test]
fn blocks_and_their_logs_are_rated_alike() {
    for keys in ["", "acceleration = \"linear\""] {
        let desk = with_blocks("load,speed_rpm,hours\n90,20,100\n", keys);
        let plan = desk.run("plan study.toml --json").ok().json();
        let ratio = plan["programme"]["modes"][0]["damage_ratio"].as_f64().unwrap();
        desk.write("a.csv", csv("time [h],load,speed", 50, |hour| format!("{hour},90,20")));
        let mode =
            &desk.run("verify study.toml a.csv --json").ends(4).json()["specimens"][0]["modes"][0];
        assert_near(&mode["delivered"], ratio / 2.0, 1e-9);
        assert_near(&mode["hours_left"], 100.0 / ratio - 50.0, 1e-9);
    }
}

#[test]
fn blocks_on_the_other_flank_deliver_nothing() {
    let desk = rig("peak", |_| 100.0, "[programme]\ntable = \"blocks.csv\"");
    let study = std::fs::read_to_string(desk.path("study.toml")).unwrap();
    desk.write("study.toml", study.replace("reversed", "pulsating"));
    desk.write("blocks.csv", "load,hours\n100,1\n");
    for (peak, status) in [(100, 0), (-100, 4)] {
        desk.write(
            "rig.csv",
            csv("time,load", 4001, |row| format!("{row},{}", peak * (row as i32 % 2))),
        );
        desk.run("verify study.toml rig.csv").ends(status);
    }
}

#[test]
fn no_table_of_measurements_hides_a_loss() {
    let desk =
        rig("range", |_| 100.0, "measurements = \"checks.csv\"\nlimits = { efficiency_loss = 5 }");
    for (rows, status, words) in [
        ("0,85\n50,60\n100,84", 4, ""),
        ("0,85\n100,70\n0,85\n100,84", 1, "one specimen"),
        ("0,85", 1, "two measurements"),
        ("0,85\n50,84\n100,", 1, "data row 3"),
        ("0,\n50,70\n100,69", 1, "data row 1"),
    ] {
        desk.write("checks.csv", format!("hours,efficiency\n{rows}\n"));
        desk.run("verify study.toml rig.csv").ends(status).says(&[words]);
    }
    let desk = rig("range", |_| 100.0, "measurements = \"checks.csv\"\ndisplacement_cm3 = 2000");
    desk.write(
        "checks.csv",
        "hours,torque [kNm],pressure_drop [bar],speed_rpm,flow_out,flow_leak\n0,5.7,200,24,49,1\n",
    );
    let found = desk.run("verify study.toml rig.csv --json").ok().json();
    assert_near(
        &found["efficiency"]["measurements"][0]["mechanical"],
        100.0 * TAU * 5700.0 / 40_000.0,
        1e-12,
    );
}

#[test]
fn the_report_warns_of_an_unmet_limit_without_any_efficiency() {
    let keys = "measurements = \"checks.csv\"\nlimits = { backlash = 0.3 }\n";
    let desk = rig("range", |_| 100.0, keys);
    desk.write("checks.csv", "hours,backlash\n0,0.1\n100,0.35\n");
    desk.run("run study.toml --out out").ok();
    let page = std::fs::read_to_string(desk.path("out/report.html")).unwrap();
    assert!(page.contains("measurements: backlash"));
}
