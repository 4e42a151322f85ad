//! Long logs are cut into parts. Neither that, nor the threads, nor the instructions may show.

use std::fmt::Write;

use loadspec_signal::Isa;
use serde_json::Value;

use crate::harness::{Desk, Run, TABLES, assert_near, floats};

/// A walk in quarters with flat runs, and NaN on both sides of every 2^16th row.
fn walk(seed: u64, rows: usize) -> Vec<f64> {
    let (mut random, mut level) = (fastrand::Rng::with_seed(seed), 0.0);
    let sample = |row: usize| {
        level += f64::from(random.i32(-2..=2)) / 4.0;
        if (row + 1) % (1 << 16) < 2 { f64::NAN } else { level }
    };
    (0..rows).map(sample).collect()
}

/// Known in one row of 100,000, so that a part must look back for it.
fn sparse(row: usize) -> Option<usize> {
    (row % 100_000 == 70_000).then_some(1 + row / 100_000 % 3)
}

fn check(desk: &Desk, log: &str, load: &[f64]) {
    let count = |isa: Isa, threads: usize, extra: &str| {
        let out = format!("{}-{threads}{extra}", isa.name());
        let line = format!(
            "count {log} --channel a --channel b --speed n --segment-by n --rate 100 --exponent 6.61 --threads {threads} --out {out} {extra}"
        );
        Run::of(desk.command(&[]).args(line.split_whitespace()).env("LOADSPEC_SIMD", isa.name()))
            .ok();
        TABLES.map(|table| desk.table(&format!("{out}/{table}"))).concat()
    };
    let isas = Isa::available();
    let first = count(isas[0], 1, "");
    for threads in [2, 7] {
        assert!(count(isas[0], threads, "") == first, "{threads} threads");
    }
    for &isa in &isas[1..] {
        let other = count(isa, 3, "");
        assert_eq!(other.len(), first.len());
        for (key, found, row) in other.iter().zip(&first).flat_map(|(a, b)| {
            a.as_object().unwrap().iter().map(move |(key, value)| (key, value, b))
        }) {
            let is_share =
                key.contains("share") || (key == "value" && row["kind"] == "dominant_cycle");
            let expected = &row[key];
            match expected.as_f64() {
                Some(expected) if key.contains("load") || is_share || key == "rms" => {
                    assert_near(found, expected, 1e-12)
                }
                _ => assert_eq!(found, expected, "{key}"),
            }
        }
    }

    let summary: Vec<&Value> = first.iter().filter(|row| row["source"] == "a").collect();
    let total = |key: &str| summary.iter().map(|row| row[key].as_f64().unwrap()).sum::<f64>();
    let valid: Vec<usize> = (0..load.len()).filter(|&row| !load[row].is_nan()).collect();
    let speed = |row: usize| {
        sparse(row.saturating_sub(70_000) / 100_000 * 100_000 + 70_000).unwrap() as f64
    };
    let turns: f64 =
        valid.windows(2).map(|pair| speed(pair[0]) * (pair[1] - pair[0]) as f64).sum::<f64>()
            + speed(load.len() - 1);
    assert_near(&total("revolutions").into(), turns / 6000.0, 1e-12);
    assert_eq!(total("samples"), valid.len() as f64);
    let mut stack = loadspec_signal::rainflow::Stack::default();
    let mut closed = 0.0;
    valid.iter().for_each(|&row| stack.push(load[row].into(), |_, _| closed += 1.0));
    assert_eq!(
        (total("full_cycles"), total("half_cycles")),
        (closed, stack.residue().len() as f64 - 1.0)
    );
}

#[test]
fn one_long_row_group_counts_alike_on_any_threads_and_instructions() {
    let (desk, rows) = (Desk::new(), (1 << 21) + 10);
    let load = walk(1, rows);
    let speed = (0..rows).map(|row| sparse(row).map_or(f64::NAN, |speed| speed as f64));
    desk.write_parquet(
        "log.parquet",
        vec![("a", floats(load.clone())), ("b", floats(walk(2, rows))), ("n", floats(speed))],
        rows,
    );
    check(&desk, "log.parquet", &load);
}

#[test]
fn long_text_counts_alike_on_any_threads_and_instructions() {
    let (desk, rows) = (Desk::new(), 200_000);
    let (load, other) = (walk(3, rows), walk(4, rows));
    let mut text = "a,b,n,note\r\n".to_owned();
    for row in 0..rows {
        let speed = sparse(row).map_or(String::new(), |speed| speed.to_string());
        write!(text, "{},{},{speed},{:>100}\r\n", load[row], other[row], "fine").unwrap();
    }
    desk.write("log.csv", text);
    check(&desk, "log.csv", &load);
}

#[test]
fn quoted_line_breaks_on_the_border_of_a_part_are_read_whole() {
    let desk = Desk::new();
    let row = |row: usize| format!("{},\"{}\n9,9\"\n", row % 2, "x".repeat(1800));
    desk.write("log.csv", format!("load,note\n{}", (0..9000).map(row).collect::<String>()));
    desk.run("count log.csv --channel load --out out").ok();
    assert_eq!(desk.numbers("out/summary", ["samples", "max"]), [[9000.0, 1.0]]);
}

#[test]
fn kept_cycles_of_a_long_log_add_up_to_its_spectrum() {
    let (desk, rows) = (Desk::new(), 60_000);
    let load = walk(5, rows);
    desk.write_parquet("log.parquet", vec![("a", floats(load.clone()))], 7000);
    desk.run("count log.parquet --channel a --keep-cycles --gate 0.5 --out out").ok();
    let cycles = desk.numbers("out/cycles", ["range", "weight", "start", "end"]);
    assert!(cycles.len() > 5000);
    assert!(
        cycles
            .iter()
            .all(|&[range, _, start, end]| range
                == (load[start as usize] - load[end as usize]).abs())
    );
    let moment =
        |rows: Vec<[f64; 2]>| rows.iter().map(|[range, cycles]| range * cycles).sum::<f64>();
    let expected = moment(cycles.iter().map(|cycle| [cycle[0], cycle[1]]).collect());
    assert_near(
        &moment(desk.numbers("out/spectrum", ["range_mean", "cycles"])).into(),
        expected,
        1e-12,
    );
}

/// A long log at a rate is first counted as if its typical step were one row.
#[test]
fn a_sparse_channel_at_a_rate_has_its_own_typical_step() {
    // Channel b has a sample in every fifth row from `first` on, short of one gap of 2,005 rows.
    for first in [0, 1_048_000, 1_050_000] {
        let (desk, rows) = (Desk::new(), first + 300_000);
        let is_sampled = |row: usize| {
            row >= first && row.is_multiple_of(5) && !(200_000..202_000).contains(&(row - first))
        };
        let sparse = (0..rows).map(|row| if is_sampled(row) { (row % 7) as f64 } else { f64::NAN });
        let columns =
            vec![("a", floats((0..rows).map(|row| (row % 3) as f64))), ("b", floats(sparse))];
        desk.write_parquet("log.parquet", columns, 1 << 20);
        desk.run("count log.parquet --channel a --channel b --rate 100 --out out").ok();
        // The gap counts as one typical step of five rows, which leaves 2,000 out.
        let expected = [[rows as f64 / 100.0, 0.0], [2980.0, 20.0]];
        assert_eq!(desk.numbers("out/summary", ["duration_s", "gap_s"]), expected, "{first}");
    }
}
