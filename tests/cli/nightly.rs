//! Stores that grow night after night.

use serde_json::{Value, json};

use crate::harness::{Desk, csv, fixture};

const COUNT: &str = "count logs --channel load --rate 1 --out out --json";

fn tally(found: &Value) -> [u64; 2] {
    ["counted", "skipped"].map(|key| found[key].as_u64().unwrap())
}

fn logs(desk: &Desk) -> Vec<String> {
    let mut logs: Vec<String> = desk
        .table("out/summary")
        .iter()
        .map(|row| format!("{} {}", row["log"].as_str().unwrap(), row["max"]))
        .collect();
    logs.sort();
    logs
}

fn two_logs() -> Desk {
    let desk = Desk::new();
    desk.write_loads("logs/a/run.csv", "0 1 0");
    desk.write_loads("logs/b/run.csv", "0 2 0");
    desk.run(COUNT).ok();
    desk
}

#[test]
fn only_new_and_changed_logs_are_counted_and_archived_ones_stay() {
    let desk = two_logs();
    assert_eq!(tally(&desk.run(COUNT).ok().json()), [0, 2]);
    desk.write_loads("logs/a/run.csv", "0 7 0");
    desk.write_loads("logs/c.csv", "0 3 0");
    std::fs::remove_dir_all(desk.path("logs/b")).unwrap();
    assert_eq!(tally(&desk.run(COUNT).ok().json()), [2, 0]);
    assert_eq!(logs(&desk), ["a/run.csv 7.0", "b/run.csv 2.0", "c.csv 3.0"]);
    desk.run("count logs lgos --channel load --rate 1 --out out --drop-missing")
        .ends(1)
        .says(&["lgos"]);
    assert_eq!(
        desk.run(&format!("{COUNT} --drop-missing")).ok().json()["dropped"],
        json!(["b/run.csv"])
    );
    assert_eq!(logs(&desk), ["a/run.csv 7.0", "c.csv 3.0"]);
}

#[test]
#[cfg(unix)]
fn a_log_is_known_by_any_path_and_after_a_move() {
    let desk = two_logs();
    std::os::unix::fs::symlink("logs/a", desk.path("link")).unwrap();
    let again =
        desk.run(&COUNT.replace("logs", "link/run.csv ./logs/b/../a/run.csv logs/*/run.csv"));
    assert_eq!(tally(&again.ok().json()), [0, 2]);
    std::fs::rename(desk.path("logs"), desk.path("archive")).unwrap();
    assert_eq!(tally(&desk.run(&COUNT.replace("logs", "archive")).ok().json()), [0, 2]);
    std::fs::rename(desk.path("archive/b"), desk.path("archive/old")).unwrap();
    desk.write_loads("archive/copy.csv", "0 1 0");
    desk.run(&COUNT.replace("logs", "archive"))
        .ok()
        .says(&["copy.csv: it is an identical copy of \"a/run.csv\""]);
    assert_eq!(logs(&desk), ["a/run.csv 1.0", "copy.csv 1.0", "old/run.csv 2.0"]);
}

#[test]
fn one_shared_file_does_not_make_another_folder_the_same_archive() {
    let desk = two_logs();
    desk.write_loads("other/a/run.csv", "0 1 0");
    desk.write_loads("other/b/run.csv", "0 9 0");
    std::fs::remove_dir_all(desk.path("logs")).unwrap();
    desk.run(&COUNT.replace("logs", "other")).ok();
    assert!(
        logs(&desk).contains(&"b/run.csv 2.0".to_owned())
            && logs(&desk).contains(&"../other/b/run.csv 9.0".to_owned())
    );
}

#[test]
fn changed_settings_recount_everything_or_are_refused() {
    let desk = two_logs();
    assert_eq!(
        tally(
            &desk
                .run(&format!("{COUNT} --gate 1.5"))
                .ok()
                .says(&["gate was unset and is now 1.5"])
                .json()
        ),
        [2, 0]
    );
    let before = desk.content("out");
    desk.run(&COUNT.replace("load", "lood")).ends(1);
    std::fs::remove_dir_all(desk.path("logs/b")).unwrap();
    desk.run(COUNT).ends(1).says(&["gate", "b/run.csv", "--drop-missing"]);
    assert_eq!(desk.content("out"), before);
}

#[test]
fn a_bad_log_is_listed_and_tried_again() {
    let desk = two_logs();
    desk.write_loads("logs/bad.csv", "0 1 oops 0");
    for _ in 0..2 {
        let failed = desk.run(COUNT).ends(3).json()["failed"].clone();
        assert!(
            failed[0]["log"] == "bad.csv"
                && failed[0]["error"].as_str().unwrap().contains("line 4")
        );
        assert_eq!(crate::harness::read_json(desk.path("out/loadspec.json"))["failed"], failed);
    }
    desk.write_loads("logs/bad.csv", "0 1 4 0");
    assert_eq!(tally(&desk.run(COUNT).ok().json()), [1, 2]);
    assert_eq!(crate::harness::read_json(desk.path("out/loadspec.json"))["failed"], json!([]));
}

#[test]
fn young_and_growing_files_are_left_for_the_next_run() {
    let desk = two_logs();
    desk.write("logs/growing.csv", csv("load", 300_000, |row| (row % 9).to_string()));
    assert_eq!(
        desk.run(&format!("{COUNT} --min-age 3600")).ok().json()["deferred"],
        json!(["growing.csv"])
    );
    let mut file =
        std::fs::File::options().append(true).open(desk.path("logs/growing.csv")).unwrap();
    let found = std::thread::scope(|scope| {
        let run = scope.spawn(|| desk.run(COUNT).ok().json());
        while !run.is_finished() {
            std::io::Write::write_all(&mut file, b"1\n").unwrap();
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
        run.join().unwrap()
    });
    assert_eq!((&found["deferred"], logs(&desk).len()), (&json!(["growing.csv"]), 2));
}

#[test]
fn many_nights_leave_few_files() {
    let desk = Desk::new();
    for night in 0..30 {
        desk.write_loads(&format!("logs/{night}.csv"), &format!("0 {night} -1"));
        desk.run(COUNT).ok();
    }
    assert!(desk.path("out/matrix").read_dir().unwrap().count() <= 8);
    desk.run(&COUNT.replace("out --json", "once")).ok();
    assert_eq!(desk.content("out"), desk.content("once"));
}

#[test]
fn merged_shards_equal_a_single_run() {
    let desk = Desk::new();
    (0..5).for_each(|log| desk.write_loads(&format!("logs/{log}.csv"), &format!("0 {log} -1 3")));
    desk.run(COUNT).ok();
    (1..=7).for_each(|shard| {
        drop(desk.run(&COUNT.replace("out --json", &format!("{shard} --shard {shard}/7"))).ok())
    });
    assert_eq!(tally(&desk.run("merge 1 2 3 4 5 6 7 1 2 3 --out all --json").ok().json())[0], 5);
    assert_eq!(tally(&desk.run("merge out all --out all --json").ok().json()), [0, 10]);
    assert_eq!(desk.content("all"), desk.content("out"));
    desk.run(&COUNT.replace("out --json", "gated --gate 1")).ok();
    desk.run("merge out gated --out mixed").ends(1).says(&["gated", "gate"]);
    assert!(!desk.path("mixed").exists());
}

#[test]
fn a_renamed_log_merges_once_and_a_lone_shard_says_so() {
    let desk = two_logs();
    desk.run(&COUNT.replace("out --json", "half --shard 1/2")).ok();
    desk.run("spectrum half").ok().says(&["only the shards 1/2"]);
    std::fs::rename(desk.path("logs/a/run.csv"), desk.path("logs/new.csv")).unwrap();
    desk.run(&COUNT.replace("out --json", "later")).ok();
    for (stores, out) in [("out later", "first"), ("later out", "second")] {
        desk.run(&format!("merge {stores} --out {out}")).ok();
        assert_eq!(desk.content(out), desk.content("later"));
    }
}

#[test]
fn stores_of_other_folders_merge_under_their_common_root() {
    let desk = two_logs();
    ["a", "b"].iter().for_each(|name| {
        drop(desk.run(&format!("count logs/{name} --channel load --rate 1 --out {name}")).ok())
    });
    desk.run("merge a b --out all").ok();
    assert_eq!(desk.content("all"), desk.content("out"));
}

#[test]
fn joined_files_count_as_the_unsplit_recording() {
    let (desk, mut random) = (Desk::new(), fastrand::Rng::with_seed(3));
    let row = |row: usize| {
        format!(
            "{},{},{}",
            (row + row / 700 * 90) as f64 / 4.0,
            random.i32(-40..40),
            if row % 50 == 20 { (row / 400).to_string() } else { String::new() }
        )
    };
    let whole = csv("time,load,gear", 1200, row);
    desk.write("whole/part1.csv", &whole);
    for (part, rows) in Vec::from_iter(whole.lines().skip(1)).chunks(100).enumerate() {
        desk.write(
            &format!("split/part{}.csv", part + 1),
            format!("time,load,gear\n{}\n", rows.join("\n")),
        );
    }
    desk.write("split/part13.csv", "time,load,gear\n");
    let count = |name: &str| {
        format!(
            "count {name} --channel load --segment-by gear --speed gear --join --keep-cycles --out {name}-out"
        )
    };
    ["whole", "split"].iter().for_each(|name| drop(desk.run(&count(name)).ok()));
    for table in ["spectrum", "matrix", "levels", "residue", "stretches", "cycles"] {
        assert_eq!(
            desk.table(&format!("split-out/{table}")),
            desk.table(&format!("whole-out/{table}"))
        );
    }
    std::fs::remove_file(desk.path("split/part1.csv")).unwrap();
    desk.run(&count("split")).ends(3).says(&["no longer given"]);
    assert_eq!(desk.table("split-out/cycles"), desk.table("whole-out/cycles"));
}

#[test]
fn a_store_of_format_1_opens_whole() {
    let (desk, store) = (Desk::new(), fixture("stores/v1"));
    let found = desk.run_with(&["spectrum", &store], "--exponent 1 --json").ok().json();
    // The example of ASTM E1049: four cycles whose ranges sum to 23.
    crate::harness::assert_near(
        &found["spectra"][0]["equivalent_loads"][0]["load"],
        23.0 / 4.0,
        1e-12,
    );
    desk.run_with(&["merge", &store], "--out copy").ok();
    assert_eq!(desk.content("copy"), desk.content(&store));
    assert_eq!(desk.table("copy/cycles").len(), 7);

    let manifest = std::fs::read_to_string(desk.path("copy/loadspec.json")).unwrap();
    desk.write(
        "copy/loadspec.json",
        manifest.replace("\"format_version\": 1", "\"format_version\": 99"),
    );
    desk.run("spectrum copy").ends(1).says(&["99", "newer"]);
}
