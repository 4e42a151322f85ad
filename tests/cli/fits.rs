//! `loadspec fit` and `loadspec calt`.

use serde_json::Value;

use crate::harness::{
    Desk, Run, assert_digits, assert_near, csv, fixture, read_json, shared, worked_study,
};

fn run(lives: &str, options: &str) -> Run {
    let desk = Desk::new();
    desk.write("lives.csv", lives);
    desk.run(&format!("fit lives.csv --json {options}"))
}

fn fit(lives: &str, options: &str) -> Value {
    run(lives, options).ok().json()
}

/// The first `units` of a worked case.
fn lives(case: &str, units: usize) -> String {
    let text = std::fs::read_to_string(fixture(&format!("studies/{case}-lives.csv"))).unwrap();
    text.lines().take(units + 1).map(|line| format!("{line}\n")).collect()
}

#[track_caller]
fn assert_keys(found: &Value, expected: &[(&str, &str)]) {
    expected.iter().for_each(|(pointer, digits)| {
        assert_digits(found.pointer(&format!("/{pointer}")).unwrap(), digits)
    });
}

#[test]
fn tractor() {
    let lives = lives("tractor", 5);
    assert_keys(&fit(&lives, "--at-load 1.2"), &[("shape", "1.52494"), ("scale", "160.021")]);
    assert_keys(
        &fit(&lives, "--at-load 1.2 --method rry --ranks benard"),
        &[("shape", "1.38041"), ("scale", "144.755")],
    );
    assert_keys(&fit(&lives, "--at-load 1.4"), &[("shape", "1.66962"), ("scale", "70.2464")]);
    let joint = run(&lives, "").ok().says(&["5 units tell little"]).json();
    assert_keys(&joint, &[("exponent", "5.38242"), ("exponent_standard_error", "4.17")]);
    assert_keys(
        &Desk::new().run("fit --mean-life 1.2=144.4 --mean-life 1.4=62.5 --json").ok().json(),
        &[("exponent", "5.43248")],
    );
}

#[test]
fn forklift() {
    for (units, shape, exponent) in
        [(4, "3.83525", "6.91224"), (6, "3.66245", "5.60862"), (12, "3.67191", "5.93389")]
    {
        assert_keys(
            &fit(&lives("forklift", units), "--bounds fisher"),
            &[("shape", shape), ("exponent", exponent)],
        );
    }
    let at = |units, options: &str| {
        fit(&lives("forklift", units), &format!("--confidence 0.8 {options}"))
    };
    let six = at(6, "--use-load 347.6 --bounds fisher");
    assert_keys(
        &six,
        &[
            ("scale", "1.51030e9"),
            ("mean_life", "1.36221e9"),
            ("b_life/estimate", "8.16982e8"),
            ("b_life/lower", "2.80066e8"),
        ],
    );
    assert_keys(&six, &[("common_shape/statistic", "3.18468")]);
    assert_keys(&at(6, "--use-load 347.6 --bounds likelihood"), &[("b_life/lower", "2.77206e8")]);
    let simulated = at(6, "--use-load 347.6");
    assert_eq!(simulated["b_life"]["method"], "simulated");
    assert_near(&simulated["b_life"]["lower"], 1.68e8, 0.03);
    assert_eq!(at(6, "--use-load 347.6 --threads 1"), simulated);
    let twelve = at(12, "--use-load 358.1");
    assert_near(&twelve["b_life"]["lower"], 5.1e8, 0.03);
    assert_keys(&twelve, &[("common_shape/statistic", "3.96527")]);
}

#[test]
fn the_forklift_fails_with_six_units_and_passes_with_twelve() {
    let desk = Desk::new();
    desk.write("study.toml", worked_study("forklift"));
    for (units, status) in [(6, 4), (12, 0)] {
        desk.write("lives.csv", lives("forklift", units));
        assert_keys(
            &desk.run("fit lives.csv --study study.toml --json").ends(status).json(),
            &[("verdict/required", "2.04e8")],
        );
    }
    desk.write("study.toml", worked_study("forklift").replace("life_waveform", "#"));
    desk.run("fit lives.csv --study study.toml").ends(1).says(&["life_waveform"]);
}

#[test]
fn input_shaft() {
    let lives = lives("input-shaft", 7);
    assert_keys(&fit(&lives, "--method rrx"), &[("shape", "5.910315"), ("scale", "781528")]);
    assert_keys(&fit(&lives, "--method rrx --ranks benard"), &[("shape", "5.89593")]);
    assert_keys(&fit(&lives, ""), &[("shape", "6.58061")]);
}

#[test]
fn calt_levels() {
    let desk = Desk::new();
    let levels = desk
        .run("calt --engine-torque 200 --stall-ratio 2 --gear-ratio 4 --efficiency 0.865 --json")
        .ok()
        .json();
    assert_keys(
        &levels,
        &[
            ("static_target", "4152.00"),
            ("operating_limit", "3321.60"),
            ("high_level", "2989.44"),
            ("middle_level", "2391.55"),
        ],
    );
    desk.write("lives.csv", lives("forklift", 4));
    let found = desk.run("calt --reference-torque 1384 --results lives.csv --hours-left 50 --frequency-hz 2 --json").ok().json();
    // Two units share 360,000 cycles.
    assert_near(
        &fit(&lives("forklift", 4), &format!("--use-load {}", found["low_level"]))["mean_life"],
        180_000.0,
        1e-6,
    );
}

#[test]
#[ignore = "reads the reference data"]
fn the_public_life_data_match() {
    let fit = |file: &str, options: &str| {
        Desk::new()
            .run_with(&["fit", &shared(&format!("life-data/{file}"))], &format!("--json {options}"))
            .ok()
            .json()
    };
    for (file, expected) in read_json(shared("life-data/expected.json")).as_object().unwrap() {
        let found = fit(file, "");
        for (key, value) in expected.as_object().unwrap().iter().filter(|(key, _)| *key != "origin")
        {
            assert_near(&found[key], value.as_f64().unwrap(), 1e-5);
        }
    }
    assert_keys(
        &fit("public/mylar.csv", "--distribution lognormal"),
        &[("log_likelihood", "-271.4247")],
    );
}

#[test]
fn closed_forms() {
    let lives = "life\n2\n4\n4\n5\n10\n";
    assert_keys(&fit(lives, "--distribution exponential"), &[("scale", "5.000000")]);
    let normal = fit(lives, "--distribution normal");
    assert_near(&normal["shape"], 7.2f64.sqrt(), 1e-9);
    assert_near(&fit(lives, "--distribution lognormal")["scale"], 1600f64.powf(0.2), 1e-9);
    assert_near(&fit(lives, "--shape 2")["scale"], (161.0f64 / 5.0).sqrt(), 1e-9);
    // A² by its defining sum, for the exponential distribution of mean 5.
    let z = [2.0, 4.0, 4.0, 5.0, 10.0].map(|life: f64| life / 5.0);
    let sum: f64 =
        (0..5).map(|i| (2 * i + 1) as f64 * ((1.0 - (-z[i]).exp()).ln() - z[4 - i])).sum();
    let ranked = normal["distributions"].as_array().unwrap();
    assert_eq!((ranked.len(), &ranked[3]["distribution"]), (4, &"exponential".into()));
    assert_near(&ranked[3]["anderson_darling"], -5.0 - sum / 5.0, 1e-9);
    // 2·Σt/θ is χ² with 10 degrees of freedom, whose 5 % and 95 % points are 3.9403 and 18.307.
    let bounds = fit(lives, "--distribution exponential --two-sided --b-life 50")["b_life"].clone();
    assert_near(&bounds["lower"], 50.0 / 18.307 * 2f64.ln(), 0.01);
    assert_near(&bounds["upper"], 50.0 / 3.9403 * 2f64.ln(), 0.01);
}

#[test]
fn without_a_failure_a_fixed_shape_gives_a_lower_bound() {
    let lives = "life,status,count\n100,run-out,3\n200,S,1\n";
    run(lives, "").ends(1).says(&["no unit has failed", "--shape"]);
    let found = fit(lives, "--shape 2 --confidence 0.9");
    assert!(found["scale"].is_null());
    assert_near(&found["b_life"]["lower"], (70_000.0 / 10f64.ln() * -(0.9f64.ln())).sqrt(), 1e-9);
}

#[test]
fn failures_between_inspections() {
    // Two parameters can meet the shares failed at two inspections exactly: 20 % and 70 %.
    let found = fit(
        "last_good,life,status,count\n0,100,failed,20\n100,300,failed,50\n,300,suspended,30\n",
        "",
    );
    assert_near(&found["shape"], (0.3f64.ln() / 0.8f64.ln()).ln() / 3f64.ln(), 1e-7);
    assert_near(
        &found["log_likelihood"],
        20.0 * 0.2f64.ln() + 50.0 * 0.5f64.ln() + 30.0 * 0.3f64.ln(),
        1e-9,
    );
}

#[test]
fn run_outs_mark_a_fatigue_limit() {
    let lives = "load,life,status\n400,1e4,F\n400,2e4,F\n200,32e4,F\n200,64e4,F\n98,1e7,runout\n50,1e7,runout\n";
    assert_keys(
        &fit(lives, "--fatigue-limit"),
        &[("exponent", "5.00000"), ("fatigue_limit/load", "140.000")],
    );
}

#[test]
fn data_without_a_fit_get_a_reason() {
    for (lives, options, part) in [
        ("life\n7\n7\n7\n", "", "all lives are equal"),
        ("life,status\n5,S\n6,S\n9,F\n", "", "--shape"),
        ("life\n9\n", "", "--shape"),
        ("life,load\n5,2\n8,2\n", "--use-load 1", "one load"),
        ("life,load,status\n5,2,F\n8,2,F\n9,1,S\n", "", "one load only"),
        ("life,load\n5,2\n80,1\n", "", "no maximum"),
        ("life\n5\n0\n8\n", "", "row 2"),
        ("life\n5\n8\n-3\n", "", "row 3"),
        ("life,status\n5,F\n8,perhaps\n", "", "\"perhaps\""),
        ("life,censored\n5,0\n8,1\n", "", "\"censored\""),
        ("life,status\n5,F\n6,F\n8", "", "line 4"),
    ] {
        run(lives, options).ends(1).says(&["lives.csv", part]);
    }
    run("life\n5\n8\n", "--confidence 95").ends(2);
}

#[test]
fn no_result_depends_on_a_unit() {
    let rows =
        [(1.0, 900.0), (1.0, 1400.0), (1.02, 700.0), (1.02, 1000.0), (1.05, 300.0), (1.05, 650.0)];
    for bounds in ["fisher", "likelihood", "simulated"] {
        let scaled = |load: f64, life: f64| {
            fit(
                &csv("load,life", 6, |row| {
                    format!("{},{}", rows[row].0 * load, rows[row].1 * life)
                }),
                &format!("--bounds {bounds} --use-load {}", 0.9 * load),
            )
        };
        let (plain, large) = (scaled(1.0, 1.0), scaled(20_000.0, 1e9));
        for (pointer, factor) in
            [("/shape", 1.0), ("/exponent", 1.0), ("/scale", 1e9), ("/b_life/lower", 1e9)]
        {
            assert_near(
                large.pointer(pointer).unwrap(),
                plain.pointer(pointer).unwrap().as_f64().unwrap() * factor,
                1e-6,
            );
        }
    }
}

#[test]
fn few_failures_among_many_units() {
    let failures: Vec<f64> =
        (1..=30).map(|rank| 1000.0 * (f64::from(rank) / 30.5).powf(0.6)).collect();
    let found = fit(
        &(csv("life,status,count", 30, |row| format!("{},F,1", failures[row])) + "1000,S,3970\n"),
        "",
    );
    // The likelihood equation of the shape, solved by nothing but this check.
    let shape = found["shape"].as_f64().unwrap();
    let sum = |of: fn(f64) -> f64| {
        failures.iter().map(|life| (life / 1000.0).powf(shape) * of(life / 1000.0)).sum::<f64>()
            + 3970.0 * of(1.0)
    };
    let mean_log = failures.iter().map(|life| (life / 1000.0).ln()).sum::<f64>() / 30.0;
    assert_near(&(sum(f64::ln) / sum(|_| 1.0) - mean_log).into(), shape.recip(), 1e-8);
    assert_eq!(found["b_life"]["method"], "likelihood");
}

#[test]
fn a_workbook_reads_like_text() {
    let found = Desk::new().run_with(&["fit", &fixture("loggers/life.xlsx")], "--json").ok().json();
    assert_keys(&found, &[("exponent", "5.38242")]);
}
