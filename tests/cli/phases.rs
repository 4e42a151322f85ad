//! Flight phases from altitude.

use crate::harness::{Desk, assert_near, csv, fixture, read_json, shared, worked_study};

fn stretches(desk: &Desk, log: &str) -> Vec<(String, f64)> {
    let rows = desk.table("out/stretches").into_iter().filter(|row| row["log"] == log);
    rows.map(|row| (row["segment"].as_str().unwrap().to_owned(), row["start_s"].as_f64().unwrap()))
        .collect()
}

#[track_caller]
fn assert_phases(found: &[(String, f64)], expected: &[(&str, f64)], seconds: f64) {
    let fits = |(found, expected): (&(String, f64), &(&str, f64))| {
        found.0 == expected.0 && (found.1 - expected.1).abs() <= seconds
    };
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(fits), "{found:?}");
}

/// Flies straight lines between corners of time and feet, with noise and dropouts, at 4 Hz.
fn fly(corners: &[(f64, f64)], noise: f64) -> Vec<(String, f64)> {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(7));
    let row = |row: usize| {
        let time = row as f64 / 4.0;
        let leg = corners.windows(2).find(|leg| time <= leg[1].0).unwrap();
        let feet = leg[0].1 + (leg[1].1 - leg[0].1) * (time - leg[0].0) / (leg[1].0 - leg[0].0);
        let feet = if row % 997 == 500 {
            0.0
        } else {
            feet + noise * ((0..12).map(|_| random.f64()).sum::<f64>() - 6.0)
        };
        format!("{time},{:.1},{}", feet * 0.3048, random.i32(-9..9))
    };
    desk.write(
        "log.csv",
        csv("time,height [m],load", 4 * corners[corners.len() - 1].0 as usize, row),
    );
    desk.write("study.toml", "[logs]\npaths = [\"log.csv\"]\n[[channel]]\nname = \"load\"\n[segments]\naltitude = \"height\"\n");
    desk.run("run study.toml --out out").ok();
    stretches(&desk, "log.csv")
}

#[test]
fn altitude_alone_is_enough() {
    for noise in [0.0, 10.0, 40.0] {
        // A small step, a large one, a touch-and-go, and a landing 600 ft higher.
        let corners = [
            0, 300, 200, 300, 500, 6000, 900, 6000, 930, 6500, 1300, 6500, 1500, 10000, 2000,
            10000, 2600, 300, 2630, 300, 2750, 2500, 3200, 2500, 3350, 900, 3500, 900,
        ];
        let corners: Vec<(f64, f64)> =
            corners.chunks(2).map(|corner| (f64::from(corner[0]), f64::from(corner[1]))).collect();
        let first = [
            ("ground", 0.0),
            ("climb", 200.0),
            ("cruise", 500.0),
            ("climb", 1300.0),
            ("cruise", 1500.0),
            ("descent", 2000.0),
        ];
        let second = [
            ("ground", 2600.0),
            ("climb", 2630.0),
            ("cruise", 2750.0),
            ("descent", 3200.0),
            ("ground", 3350.0),
        ];
        assert_phases(&fly(&corners, noise), &[&first[..], &second].concat(), 15.0);
        let starts_airborne =
            fly(&[(0.0, 5000.0), (400.0, 5000.0), (800.0, 100.0), (900.0, 100.0)], noise);
        assert_phases(
            &starts_airborne,
            &[("cruise", 0.0), ("descent", 400.0), ("ground", 800.0)],
            15.0,
        );
        let stays_airborne = fly(
            &[
                (0.0, 900.0),
                (300.0, 20000.0),
                (700.0, 20000.0),
                (800.0, 15000.0),
                (1200.0, 15000.0),
            ],
            noise,
        );
        assert_phases(
            &stays_airborne,
            &[("climb", 0.0), ("cruise", 300.0), ("descent", 700.0), ("cruise", 800.0)],
            15.0,
        );
    }
}

#[test]
fn flying_speed_is_never_ground() {
    // A flight that stays 100 ft above its field, and one that returns to that height in the air.
    for feet in [
        |_| 600,
        |time| if (600..900).contains(&time) || (2000..2300).contains(&time) { 3000 } else { 550 },
    ] {
        let desk = Desk::new();
        let row = |time: usize| {
            if (300..2700).contains(&time) {
                format!("{time},{},100,1", feet(time))
            } else {
                format!("{time},500,0,1")
            }
        };
        desk.write("log.csv", csv("time,altitude [ft],airspeed [kt],load", 3000, row));
        desk.write("study.toml", "[logs]\npaths = [\"log.csv\"]\n[[channel]]\nname = \"load\"\n[segments]\naltitude = \"altitude\"\n");
        desk.run("run study.toml --out out").ok();
        let ground =
            desk.table("out/summary").into_iter().find(|row| row["segment"] == "ground").unwrap();
        assert_near(&ground["duration_s"], 600.0, 0.02);
    }
}

#[test]
#[cfg_attr(not(feature = "hdf5"), ignore = "one of the flights is HDF5")]
fn the_actuator_runs_from_its_flights() {
    let desk = Desk::new();
    desk.write("study.toml", worked_study("actuator-flights"));
    let plan = desk.run("run study.toml --out out --json").ok().json()["plan"].clone();
    assert_eq!(
        (&plan["governing_mode"], &plan["modes"][0]["equivalent_load_error"]),
        (&"pitting".into(), &0.0.into())
    );
    for (log, truth) in read_json(fixture("logs/flight_phases.json")).as_object().unwrap() {
        let expected: Vec<_> = truth
            .as_array()
            .unwrap()
            .iter()
            .map(|row| (row["phase"].as_str().unwrap(), row["start_s"].as_f64().unwrap()))
            .collect();
        assert_phases(&stretches(&desk, log), &expected, 5.0);
    }
    // The segments add up to a count that knows none.
    let study = |segments: &str| {
        format!(
            "[logs]\npaths = [\"{}\"]\n[[channel]]\nname = \"rudder\"\n{segments}",
            fixture("logs/flight")
        )
    };
    let whole = |name: &str, segments: &str| {
        desk.write("study.toml", study(segments));
        desk.run(&format!("run study.toml --out {name}")).ok();
        desk.run(&format!("spectrum {name} --json")).ok().json()["spectra"][0].clone()
    };
    let (split, plain) =
        (whole("split", "[segments]\naltitude = \"altitude\""), whole("plain", ""));
    let weights = |spectrum: &serde_json::Value| {
        Vec::from_iter(
            spectrum["bins"]
                .as_array()
                .unwrap()
                .iter()
                .map(|bin| (bin["low"].clone(), bin["weight"].clone())),
        )
    };
    assert_eq!(weights(&split), weights(&plain));
    assert_near(
        &split["equivalent_loads"][2]["load"],
        plain["equivalent_loads"][2]["load"].as_f64().unwrap(),
        1e-12,
    );
}

#[test]
#[ignore = "reads the reference data"]
fn a_measured_test_flight_splits_sensibly() {
    let desk = Desk::new();
    let channel = "name = \"elevator\"\nhinge = { max_deflection = 25.0, max_torque = 120.0 }";
    let log = shared("corpus/text/citation_flight.csv");
    desk.write("study.toml", format!("[logs]\npaths = [\"{log}\"]\n[[channel]]\n{channel}\n[segments]\naltitude = \"altitude\"\n"));
    desk.run("run study.toml --out out").ok();
    let found = stretches(&desk, "citation_flight.csv");
    assert_phases(&found[..3], &[("ground", 9.0), ("climb", 595.0), ("cruise", 755.0)], 15.0);
    assert_eq!(found[found.len() - 1].0, "descent");
    assert_eq!(found.iter().filter(|(phase, _)| phase == "ground").count(), 1);
    let ground =
        desk.table("out/summary").into_iter().find(|row| row["segment"] == "ground").unwrap();
    assert_eq!([&ground["min"], &ground["max"], &ground["full_cycles"]], [0.0; 3]);
}
