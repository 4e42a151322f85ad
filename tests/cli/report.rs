//! The HTML report.

use std::process::Command;

use serde_json::Value;

use crate::harness::{Desk, csv, fixture, shared, worked_study};

const HOSTILE: &str = "<script>alert(1)</script>";

fn page(desk: &Desk, path: &str) -> String {
    let text = std::fs::read_to_string(desk.path(path)).unwrap();
    text.split_inclusive('\n').filter(|line| !line.starts_with("<time>")).collect()
}

/// What Chromium makes of `out/report.html`, which must be sound and hold these plots.
fn browse(desk: &Desk, plots: &[&str]) -> Value {
    desk.write("out/browser.html", include_str!("browser.html"));
    let mut command = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom \
                 --disable-background-networking --disable-component-update --enable-logging=stderr \
                 --allow-file-access-from-files";
    command.args(flags.split(' ')).arg("--host-resolver-rules=MAP * ~NOTFOUND");
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", desk.path("profile").display()));
    let output =
        command.arg(desk.path("out/browser.html")).output().expect("Chromium is installed");
    let (dom, log) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(!log.contains("CONSOLE"), "{log}");
    let body = dom.split_once("<body>").and_then(|(_, rest)| rest.split_once("</body>"));
    let found: Value = serde_json::from_str(body.expect(&log).0).unwrap();
    assert_eq!(found["faults"], serde_json::json!([]));
    assert_eq!([&found["requests"], &found["scripts"]], [0, 0]);
    for plot in plots {
        let is_drawn = |title: &Value| title.as_str().unwrap().contains(plot);
        assert!(
            found["plots"].as_array().unwrap().iter().any(is_drawn),
            "{plot}: {}",
            found["plots"]
        );
    }
    found
}

#[test]
#[ignore = "needs Chromium"]
fn each_study_draws_its_plots_in_a_browser() {
    for (study, plots) in [
        ("actuator", &["Test hours against", "S_H", "S_F"][..]),
        ("excavator", &["Block programme", "Efficiency trend", "Test items"]),
        ("forklift", &["Field spectrum", "Probability plot", "Life against load"]),
        ("input-shaft", &["Comparison: weibull", "lognormal", "exponential", "Comparison: normal"]),
        ("tractor", &["Test hours against"]),
        ("forklift-logs", &["Revolutions at level", "Damage by bin", "Damage by log"]),
        (
            "actuator-flights",
            &["Cumulative", "matrix", "Time at level", "Damage by segment", "Trace of"],
        ),
    ] {
        let desk = Desk::new();
        desk.run_with(&["run", &fixture(&format!("studies/{study}.toml"))], "--out out").ok();
        browse(&desk, plots);
    }
}

#[test]
#[ignore = "needs Chromium and the shared corpus"]
fn a_measured_flight_and_hostile_names_draw_in_a_browser() {
    let desk = Desk::new();
    let flight = shared("corpus/text/citation_flight.csv");
    desk.run_with(&["count", &flight], "--channel elevator --out out").ok();
    desk.run("report out").ok();
    browse(&desk, &["Cumulative", "Trace of citation_flight.csv"]);
    let text = browse(&hostile_store(), &["Trace of"])["text"].to_string();
    assert!(text.contains(HOSTILE) && text.contains("주행") && text.contains("<img src=x>"));
}

fn hostile_store() -> Desk {
    let desk = Desk::new();
    for (log, factor) in [("<img src=x>.csv", 1), ("주행.csv", 2)] {
        let row = |row: usize| {
            format!("{row},{},{}", factor * (row * row % 17), [HOSTILE, "주행"][row / 50])
        };
        desk.write(&format!("logs/{log}"), csv(&format!("time,{HOSTILE},state"), 100, row));
    }
    desk.run_with(&["count", "logs", "--channel", HOSTILE], "--segment-by state --out out").ok();
    desk.run("report out --svg plots").ok();
    desk
}

#[test]
fn names_stay_text_in_the_page_and_its_plots() {
    let desk = hostile_store();
    let plots = Vec::from_iter(
        std::fs::read_dir(desk.path("plots")).unwrap().map(|entry| entry.unwrap().path()),
    );
    let html = page(&desk, "out/report.html");
    assert!(plots.len() > 5 && plots.len() == html.matches("<svg").count());
    assert!(html.contains("&lt;script&gt;alert(1)") && html.contains("주행.csv"));
    for text in plots.iter().map(|path| std::fs::read_to_string(path).unwrap()).chain([html]) {
        assert!(!text.contains("<script") && !text.contains("<img"));
    }
}

#[test]
fn the_store_alone_gives_the_same_page_until_its_logs_change() {
    let desk = Desk::new();
    let study = worked_study("tractor").replace("equivalent_load = 0.67", "channel = \"load\"");
    desk.write(
        "study.toml",
        format!("[logs]\npaths = [\"logs\"]\nrate = 1\n[[channel]]\nname = \"load\"\n{study}"),
    );
    desk.write_loads("logs/a.csv", "0.67 -0.67 0.67 -0.67");
    desk.write("logs/bad.csv", "load\n1\nx\n2\n");
    desk.run("run study.toml --out out").ends(3);
    let first = page(&desk, "out/report.html");
    let headline =
        desk.run("plan study.toml --store out").ok().out.split(" Mode").next().unwrap().to_owned();
    let places =
        [&format!("<h1>{headline}"), "bad.csv: ", "<svg"].map(|text| first.find(text).unwrap());
    assert!(places.is_sorted());
    std::fs::rename(desk.path("study.toml"), desk.path("moved.toml")).unwrap();
    desk.run("report out --out again.html").ok();
    assert!(page(&desk, "again.html") == first);

    desk.write_loads("logs/b.csv", "1 -1 1");
    desk.run("run moved.toml --out out --shard 1/1").ends(3);
    assert!(!desk.path("out/report.html").exists());
    desk.write("typed.toml", worked_study("tractor"));
    desk.run("run typed.toml --out out").ends(1).says(&["does not use"]);
    desk.run("report out").ok();
    let stale = page(&desk, "out/report.html");
    assert!(stale.contains("logs have changed") && !stale.contains("Test:"));
}

#[test]
fn no_report_overwrites_other_files() {
    let desk = Desk::new();
    desk.write("study.toml", worked_study("tractor"));
    desk.write("mine/report.html", "mine");
    desk.run("run study.toml --out mine").ends(1);
    desk.run("report mine").ends(1);
    assert_eq!(page(&desk, "mine/report.html"), "mine");
    desk.run("run study.toml --out out").ok();
    desk.run("report out --out study.toml").ends(2).says(&[".html"]);
}

#[test]
fn a_fit_and_a_store_of_the_first_format_have_reports() {
    let desk = Desk::new();
    desk.run_with(&["fit", &fixture("studies/input-shaft-lives.csv")], "--report fit.html").ok();
    assert_eq!(page(&desk, "fit.html").matches("<svg").count(), 5);
    desk.run_with(&["report", &fixture("stores/v1")], "--out old.html").ok();
    assert!(page(&desk, "old.html").contains("Revolutions at level"));
}
