//! Channels that are computed from a log's own.

use crate::harness::{Desk, Run, assert_near, fixture, read_parquet, worked_study};

const LOG: &str = "time,torque [kgf·m],gear,v [km/h],delta [rad],alpha [deg],ias [kt],volts\n\
                   0,1,1,36,0.1,2,100,1\n1,-2,2,72,-0.2,4,200,2\n2,3,R,36,0.1,0,0,3\n";

fn run(keys: &str) -> (Desk, Run) {
    let desk = Desk::new();
    desk.write("log.csv", LOG);
    desk.write(
        "study.toml",
        format!(
            "[logs]\npaths = [\"log.csv\"]\nroad_speed = \"v\"\n[[channel]]\nname = \"x\"\n{keys}"
        ),
    );
    let run = desk.run("run study.toml --out out");
    (desk, run)
}

#[track_caller]
fn check(keys: &str, expected: [f64; 3]) {
    let (desk, run) = run(keys);
    run.ok();
    for (found, expected) in desk.numbers("out/trace", ["min"]).concat().into_iter().zip(expected) {
        assert_near(&found.into(), expected, 1e-12);
    }
}

#[test]
fn scales_offsets_and_units() {
    check("source = \"volts\"\nscale = 100\noffset = -5\nunit = \"Nm\"", [95.0, 195.0, 295.0]);
    check("source = \"torque\"\nunit = \"kNm\"", [0.00980665, -0.0196133, 0.02941995]);
    check("source = \"torque\"\nscale = { forward = 2, reverse = 10 }", [2.0, -20.0, 6.0]);
    check(
        "source = \"volts\"\nscale = { by = \"delta\", forward = 1, reverse = -3 }",
        [1.0, -6.0, 3.0],
    );
    check(
        "source = \"volts\"\nscale = { by = \"gear\", values = { 1 = 4, R = -5 }, other = 1 }",
        [4.0, 2.0, -15.0],
    );
    run("source = \"volts\"\nscale = { by = \"gear\", values = { 1 = 4 } }")
        .1
        .ends(1)
        .says(&["\"gear\"", "\"2\""]);
    run("source = \"torque\"\nunit = \"deg\"").1.ends(1).says(&["kgf·m", "deg"]);
    run("source = \"torque\"\nunit = \"Nm\"\nscale = 9.81")
        .1
        .ok()
        .says(&["converted", "then scaled"]);
}

#[test]
fn hinge_moments() {
    let degrees = 0.1f64.to_degrees();
    let limits = "source = \"delta\"\nhinge = { max_deflection = 25.0, max_torque = 100.0";
    check(&format!("{limits} }}"), [4.0 * degrees, -8.0 * degrees, 4.0 * degrees]);
    check(
        &format!("{limits}, airspeed = \"ias\", max_airspeed = 200 }}"),
        [degrees, -8.0 * degrees, 0.0],
    );
    let q = 0.5 * 1.225 * (100.0 * 1852.0 / 3600.0f64).powi(2);
    let moment =
        |q: f64, alpha: f64, delta: f64| q * 2.0 * 0.25 * (-0.3 * alpha.to_radians() - 0.6 * delta);
    let surface = "source = \"delta\"\nhinge = { area = 2, chord = 0.25, ch_delta = -0.6, ch_alpha = -0.3, alpha = \"alpha\", per = \"rad\"";
    check(
        &format!("{surface}, airspeed = \"ias\" }}"),
        [moment(q, 2.0, 0.1), moment(4.0 * q, 4.0, -0.2), 0.0],
    );
    check(
        &format!("{surface}, dynamic_pressure = 900 }}"),
        [moment(900.0, 2.0, 0.1), moment(900.0, 4.0, -0.2), moment(900.0, 0.0, 0.1)],
    );
}

#[test]
fn revolutions_and_distance_come_from_road_speed() {
    let (desk, run) =
        run("source = \"volts\"\nspeed = { road_speed = \"v\", wheel_radius = 0.5, ratio = 4 }");
    run.ok();
    let summary = &desk.table("out/summary")[0];
    assert_near(&summary["distance_km"], 0.04, 1e-12);
    assert_near(&summary["revolutions"], 4.0 * 40.0 / std::f64::consts::PI, 1e-12);
}

#[test]
fn the_forklift_runs_from_its_logs() {
    let desk = Desk::new();
    desk.write("study.toml", worked_study("forklift-logs"));
    let plan = desk.run("run study.toml --out out --json").ok().json()["plan"].clone();
    assert!(plan["test_hours"].as_f64().unwrap() > 0.0);
    assert_eq!(desk.table("out/summary").iter().filter(|row| row["group"] == "truck_a").count(), 6);

    let exponent = plan["modes"][0]["exponent"].as_f64().unwrap();
    let (mut damage, mut turns) = (0.0, 0.0);
    for row in read_parquet(fixture("logs/forklift/truck_a/shift_1.parquet").as_ref()) {
        let [torque, gear, speed] =
            ["engine_torque", "gear", "shaft_speed"].map(|name| row[name].as_f64().unwrap());
        let ratio = 2.2 * if gear < 0.0 { 2.783 } else { 2.462 * gear };
        damage += speed.abs() * (torque * 9.80665 * ratio).abs().powf(exponent);
        turns += speed.abs();
    }
    let found = desk.run("spectrum out --basis revolutions --by log --json").ok().json();
    assert_near(
        &found["spectra"][0]["equivalent_loads"][0]["load"],
        (damage / turns).powf(exponent.recip()),
        1e-9,
    );
}
