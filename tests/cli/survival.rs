//! Kills, full disks, rival runs and corrupt files.

#![cfg(unix)]

use std::process::{Command, Stdio};
use std::time::Instant;

use crate::harness::{Desk, Run, csv, fixture};

fn write_logs(desk: &Desk, logs: std::ops::Range<usize>, seed: usize) {
    for log in logs {
        desk.write(
            &format!("logs/{log}.csv"),
            csv("load", 12, |row| ((row * row + seed) * (log + 1) % 29).to_string()),
        );
    }
}

fn count(out: &str) -> [&str; 8] {
    ["count", "logs", "--channel", "load", "--rate", "1", "--out", out]
}

/// Runs the binary under a limit of the shell's `ulimit`.
fn limited(desk: &Desk, limit: &str, arguments: &[&str]) -> Run {
    let script = format!("trap '' XFSZ; ulimit {limit}; exec \"$0\" \"$@\"");
    let mut command = Command::new("sh");
    command
        .args(["-c", &script, env!("CARGO_BIN_EXE_loadspec")])
        .args(arguments)
        .current_dir(desk.path(""));
    Run::of(command.env("LOADSPEC_STALL_SECONDS", "10"))
}

fn copy(desk: &Desk, from: &str, to: &str) {
    assert!(
        Command::new("cp")
            .args(["-R", from, to])
            .current_dir(desk.path(""))
            .status()
            .unwrap()
            .success()
    );
}

#[test]
fn a_kill_at_any_moment_is_repaired_by_the_next_run() {
    let desk = Desk::new();
    // Eight parts, so that the run under test replaces rows and merges parts as well.
    for night in 1..=8 {
        write_logs(&desk, night - 1..night, 0);
        desk.run_with(&count("base"), "").ok();
    }
    write_logs(&desk, 5..30, 1);
    copy(&desk, "base", "calm");
    let started = Instant::now();
    desk.run_with(&count("calm"), "").ok();
    let (whole_run, expected) = (started.elapsed(), desk.content("calm"));
    for moment in 0..40 {
        let out = format!("killed-{moment}");
        // Every fourth run is the store's first.
        if moment % 4 != 0 {
            copy(&desk, "base", &out);
        }
        let mut child =
            desk.command(&count(&out)).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        std::thread::sleep(whole_run * moment / 36);
        child.kill().unwrap();
        child.wait().unwrap();
        if desk.path(&out).join("loadspec.json").exists() {
            let seen =
                desk.run(&format!("spectrum {out} --basis time --by log --json")).ok().json();
            assert!(seen["spectra"].as_array().unwrap().iter().all(|log| log["weight"] == 12.0));
        }
        desk.run_with(&count(&out), "").ok();
        assert!(desk.content(&out) == expected, "killed at moment {moment}");
    }
}

#[test]
fn a_full_disk_keeps_what_was_finished() {
    let desk = Desk::new();
    write_logs(&desk, 0..3, 0);
    desk.run_with(&count("out"), "").ok();
    let before = desk.content("out");
    write_logs(&desk, 2..100, 1);
    for blocks in [0, 1, 8] {
        limited(&desk, &format!("-f {blocks}"), &count("out")).ends(1).says(&["out/"]);
        assert_eq!(desk.content("out"), before);
    }
    ["out", "calm"].iter().for_each(|out| drop(desk.run_with(&count(out), "").ok()));
    assert_eq!(desk.content("out"), desk.content("calm"));
}

#[test]
fn rival_runs_cannot_corrupt_a_store() {
    let desk = Desk::new();
    write_logs(&desk, 0..60, 0);
    let runs = std::thread::scope(|scope| {
        [(); 4]
            .map(|()| scope.spawn(|| desk.run_with(&count("out"), "")))
            .map(|run| run.join().unwrap())
    });
    assert!(runs.iter().any(|run| run.status == Some(0)));
    assert!(
        runs.iter().all(|run| run.status == Some(0) || run.err.contains("another loadspec")),
        "{runs:?}"
    );
    desk.run_with(&count("calm"), "").ok();
    assert_eq!(desk.content("out"), desk.content("calm"));
}

/// Each run reads many damaged copies of a file beside the sound one, under a cap on its memory.
#[test]
fn damaged_files_of_each_format_stop_nothing() {
    let mut random = fastrand::Rng::with_seed(11);
    let folders = ["formats", "loggers"].into_iter();
    let cases = folders.flat_map(|folder| {
        crate::formats::cases(&fixture(folder)).into_iter().map(move |case| (folder, case))
    });
    let mut seen = std::collections::HashSet::new();
    for (folder, case) in cases.filter(|(_, case)| seen.insert(case["file"].to_string())) {
        let (desk, name) = (Desk::new(), case["file"].as_str().unwrap());
        let sound = std::fs::read(fixture(&format!("{folder}/{name}"))).unwrap();
        desk.write(&format!("logs/0-{name}"), &sound);
        for copy in 1..=24 {
            let mut bytes = sound.clone();
            for _ in 0..[0, 1, 4, 30][copy % 4] {
                // Headers, where the lengths are, lie at either end.
                let (len, near) = (bytes.len(), random.usize(..bytes.len().min(1500)));
                let at = [near, len - 1 - near, random.usize(..len)][random.usize(..3)];
                let (end, byte) = (
                    len.min(at + [1, 1, 4][random.usize(..3)]),
                    [random.u8(..), 0xff, 0x7f, 0][random.usize(..4)],
                );
                bytes[at..end].fill(byte);
            }
            bytes.truncate(if copy % 4 == 0 { random.usize(..sound.len()) } else { sound.len() });
            desk.write(&format!("logs/{copy}-{name}"), bytes);
        }
        let run = limited(
            &desk,
            "-v 4000000",
            &[
                "count",
                "logs",
                "--channel",
                case["channel"].as_str().unwrap(),
                "--out",
                "out",
                "--json",
                "--threads",
                "2",
            ],
        );
        assert!(matches!(run.status, Some(0 | 3)), "{name}: {run:?}");
        let found = run.json();
        assert_eq!(
            found["counted"].as_u64().unwrap() as usize + found["failed"].as_array().unwrap().len(),
            25
        );
        assert_eq!(desk.table("out/summary")[0]["log"], format!("0-{name}"));
        // Only in other people's decoders may the safety nets be needed.
        let is_ours = ![".parquet", ".arrow", ".arrows", ".h5", ".nc", "73.mat"]
            .iter()
            .any(|end| name.ends_with(end));
        assert!(
            !is_ours || !(run.err.contains("foresee") || run.err.contains("crashes")),
            "{name}: {}",
            run.err
        );
    }
}

#[test]
#[cfg_attr(not(feature = "hdf5"), ignore = "needs the HDF5 library")]
fn a_log_that_crashes_or_hangs_the_hdf5_library_blocks_no_night() {
    let desk = Desk::new();
    let sound = std::fs::read(fixture("formats/user_block.h5")).unwrap();
    desk.write("logs/sound.h5", &sound);
    // A free block of size zero in the heap of strings sends the library round in circles.
    let mut damaged = sound.clone();
    let heap = sound.windows(4).position(|bytes| bytes == b"GCOL").unwrap();
    damaged[heap + 16..heap + 32].fill(0);
    desk.write("logs/damaged.h5", damaged);
    for _night in 0..2 {
        let mut command =
            desk.command(&["count", "logs", "--channel", "torque", "--out", "out", "--json"]);
        let run = Run::of(command.env("LOADSPEC_STALL_SECONDS", "1"));
        // Newer libraries notice the damage, and merely lose the unit.
        assert!(
            run.status == Some(0)
                || (run.status == Some(3)
                    && run.err.contains("damaged.h5: reading it crashes or hangs")),
            "{run:?}"
        );
        assert!(desk.table("out/summary").iter().any(|row| row["log"] == "sound.h5"));
    }
}
