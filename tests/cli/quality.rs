//! What is reported about bad sensors, and what is removed when asked.

use serde_json::Value;

use crate::harness::{Desk, assert_near, csv, floats, shared};

fn findings(desk: &Desk, kind: &str) -> Vec<[f64; 3]> {
    let rows = desk.table("out/quality").into_iter().filter(|row| row["kind"] == kind);
    rows.map(|row| ["count", "start", "value"].map(|key| row[key].as_f64().unwrap_or(-1.0)))
        .collect()
}

fn wave(row: usize) -> f64 {
    (100.0 * (row as f64 / 9.0).sin() + 30.0 * (row as f64 / 2.3).sin()).round()
        + 0.001 * (row % 7) as f64
}

fn count(load: impl Fn(usize) -> f64, options: &str) -> (Desk, String) {
    let desk = Desk::new();
    desk.write_parquet("log.parquet", vec![("load", floats((0..20_000).map(load)))], 20_000);
    let err = desk
        .run(&format!("count log.parquet --channel load --rate 100 --out out {options}"))
        .ok()
        .err;
    (desk, err)
}

fn spiked(row: usize) -> f64 {
    match row {
        0 => -700.0,
        4095 | 4096 => 900.0,
        9000 | 9010 | 19_999 => 500.0,
        _ => wave(row),
    }
}

#[test]
fn a_sound_channel_raises_nothing() {
    let (desk, err) = count(wave, "");
    assert_eq!((desk.table("out/quality"), err), (Vec::<Value>::new(), String::new()));
}

#[test]
fn spikes_are_reported_but_removed_only_when_asked() {
    let (desk, err) = count(spiked, "");
    assert_eq!(
        findings(&desk, "spike").iter().map(|spike| spike[1]).collect::<Vec<_>>(),
        [0.0, 4095.0, 4096.0, 9000.0, 9010.0, 19_999.0]
    );
    assert!(findings(&desk, "dominant_cycle")[0][2] > 0.9 && err.contains("--despike"));
    assert_eq!(desk.numbers("out/summary", ["max"]), [[900.0]]);
    let (cleaned, _) = count(spiked, "--despike");
    assert_eq!(findings(&cleaned, "removed_spike")[0][0], 6.0);
    let (blanked, _) = count(|row| if spiked(row) == wave(row) { wave(row) } else { f64::NAN }, "");
    assert_eq!(cleaned.table("out/damage"), blanked.table("out/damage"));
}

#[test]
fn steps_and_ringing_shocks_are_no_spikes() {
    let shock = |row: usize| {
        row.checked_sub(5000).map_or(0.0, |since| 2000.0 * (-0.6f64).powi(since.min(99) as i32))
    };
    assert!(findings(&count(|row| wave(row) + shock(row), "").0, "spike").is_empty());
    assert!(
        findings(&count(|row| wave(row) + if row >= 4094 { 5000.0 } else { 0.0 }, "").0, "spike")
            .is_empty()
    );
}

#[test]
fn stuck_and_clipped_stretches() {
    let (desk, _) =
        count(|row| if (4000..9000).contains(&row) { 12.5 } else { wave(row).min(90.0) }, "");
    assert_eq!(findings(&desk, "stuck"), [[5000.0, 4000.0, 12.5]]);
    assert!(matches!(findings(&desk, "clipped")[..], [[1000.0..3000.0, _, 90.0]]));
}

#[test]
fn each_removal_is_recorded() {
    let desk = Desk::new();
    desk.write(
        "log.csv",
        csv("time,load,ok", 10, |row| {
            format!("{row},{},{}", [50, 1, -9999, 2, 700, 3, 40, 4, 5, 60][row], u8::from(row != 6))
        }),
    );
    desk.run("count log.csv --channel load --sentinel -9999 --valid-max 100 --valid-when ok --from 1 --to 8 --out out").ok();
    assert_eq!(
        desk.numbers("out/summary", ["samples", "missing", "max", "duration_s"]),
        [[5.0, 3.0, 5.0, 8.0]]
    );
    let removed = ["sentinel", "beyond_limits", "invalid", "outside_window"]
        .map(|why| findings(&desk, &format!("removed_{why}"))[0][0]);
    assert_eq!(removed, [1.0, 1.0, 1.0, 2.0]);
}

#[test]
fn a_sentinel_in_the_speed_and_a_change_of_rate_pass_for_nothing() {
    let desk = Desk::new();
    desk.write("log.csv", "time,load,n\n0,1,60\n1,2,65535\n2,1,60\n3,1,60\n");
    desk.run("count log.csv --channel load --speed n --sentinel 65535 --out out").ok();
    assert_eq!(desk.numbers("out/summary", ["revolutions"]), [[4.0]]);
    desk.write(
        "log.csv",
        csv("time,load", 3000, |row| {
            format!("{},1", (row + 9 * row.saturating_sub(2000)) as f64 / 100.0)
        }),
    );
    desk.run("count log.csv --channel load --low-pass 4 --out other")
        .ends(1)
        .says(&["changes its rate"]);
}

#[test]
fn a_low_pass_keeps_the_slow_load_and_drops_the_noise() {
    let noisy = |row: usize| {
        100.0 * (std::f64::consts::TAU * row as f64 / 1000.0).sin()
            + [0.0, 20.0, 0.0, -20.0][row % 4]
    };
    let (desk, _) = count(noisy, "--low-pass 1");
    assert_near(&desk.table("out/summary")[0]["max"], 100.0, 1e-4);
    assert!(desk.table("out/summary")[0]["full_cycles"].as_f64().unwrap() <= 20.0);
    desk.run("count log.parquet --channel load --rate 100 --low-pass 50 --out other")
        .ends(1)
        .says(&["too few"]);
}

#[test]
#[ignore = "reads the reference data"]
fn measured_logs_raise_no_spike_alarm_until_one_is_planted() {
    let folder = shared("corpus");
    for case in crate::formats::cases(&folder) {
        let (desk, file) = (Desk::new(), format!("{folder}/{}", case["file"].as_str().unwrap()));
        desk.run_with(
            &["count", &file, "--channel", case["channel"].as_str().unwrap()],
            "--out out",
        )
        .ok();
        assert!(findings(&desk, "spike").is_empty(), "{file}");
    }
    for (file, column, separator) in [
        ("bmw_i3_TripA01", 4, ';'),
        ("bmw_i3_TripA04", 4, ';'),
        ("citation_flight", 3, ','),
        ("long_series", 0, ','),
    ] {
        let text =
            String::from_utf8_lossy(&std::fs::read(format!("{folder}/text/{file}.csv")).unwrap())
                .into_owned();
        let mut loads: Vec<f64> = text
            .lines()
            .filter_map(|line| line.split(separator).nth(column)?.trim().parse().ok())
            .collect();
        let (largest, rows) = (
            loads.iter().fold(0.0, |a, b| b.abs().max(a)),
            [17, loads.len() / 3, loads.len() / 2, loads.len() - 40],
        );
        rows.iter()
            .zip([3.0, -3.0, 20.0, 4.0])
            .for_each(|(&row, factor)| loads[row] = factor * largest);
        let desk = Desk::new();
        desk.write_parquet("log.parquet", vec![("load", floats(loads))], 100_000);
        desk.run("count log.parquet --channel load --out out").ok();
        assert!(findings(&desk, "spike").iter().map(|spike| spike[1] as usize).eq(rows), "{file}");
    }
}
