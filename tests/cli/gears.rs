//! `loadspec gears`, against the outputs of two other programs.

use serde_json::Value;

use crate::harness::{Desk, Run, assert_near, fixture, worked_study};

fn run(train: &str, stage: &str) -> Run {
    let desk = Desk::new();
    let material =
        "material = { treatment = \"through-hardened\", contact_limit = 1500, root_limit = 400 }";
    desk.write(
        "gears.toml",
        format!("torque_at = \"input\"\n{train}\n[[stage]]\n{material}\n{stage}\n"),
    );
    desk.run("gears gears.toml --json")
}

#[track_caller]
fn assert_figures(stage: &Value, expected: &[(&str, f64)]) {
    expected.iter().for_each(|(pointer, value)| {
        assert_near(stage.pointer(&format!("/{pointer}")).unwrap(), *value, 1e-3)
    });
}

#[test]
fn the_fzg_c40_pair_agrees_with_gearpie() {
    // That program takes the force at the working pitch circle. This torque gives the same force.
    let stage = "module = 4.5\nteeth = [16, 24]\nshift = [0.1817, 0.1715]\nface_width = 40\nroot_radius = 0.375\ncentre_distance = 91.5";
    let found = &run("torque = 211.979\ncycles = 1e6", stage).ok().json()["stages"][0];
    assert_figures(
        found,
        &[
            ("z_h", 2.342),
            ("z_e", 189.812),
            ("z_epsilon", 0.920),
            ("z_b", 1.0702),
            ("z_d", 1.0),
            ("wheel/contact_stress", 754.69),
        ],
    );
    assert_figures(
        found,
        &[("pinion/y_f", 1.689), ("wheel/y_f", 1.583), ("pinion/y_s", 1.851), ("wheel/y_s", 1.917)],
    );
    assert_figures(found, &[("pinion/root_stress", 102.28), ("wheel/root_stress", 99.25)]);
}

#[test]
fn a_loaded_pair_agrees_with_python_gearbox() {
    let stage = "module = 2.5\nteeth = [30, 45]\nface_width = 34\nK_A = 1.3\nK_V = 1.05141\nK_Hbeta = 1.05039\nK_Fbeta = 1.04208";
    let train = "torque = 263.429\nhours = 10000\nspeed_rpm = 1450";
    let found = run(train, stage).ok().json();
    let stresses = [
        ("pinion/contact_stress", 1087.576),
        ("wheel/contact_stress", 1065.683),
        ("pinion/root_stress", 312.480),
        ("wheel/root_stress", 308.837),
    ];
    assert_figures(&found["stages"][0], &stresses);
    let (s_h, s_f) = (1500.0 * 0.91611 / 1087.576, 800.0 * 0.89262 / 312.480);
    assert_figures(
        &found["stages"][0],
        &[
            ("contact_ratio", 1.69468),
            ("pinion/z_nt", 0.91611),
            ("pinion/y_nt", 0.89262),
            ("pinion/s_h", s_h),
            ("pinion/s_f", s_f),
        ],
    );
    assert_near(&found["max_torque"], 263.429 * s_h * s_h, 1e-3);
    assert_near(
        &run(train, &format!("{stage}\nreversed = true")).ok().json()["stages"][0]["pinion"]["s_f"],
        0.7 * s_f,
        1e-3,
    );
    assert_eq!(run(&train.replace("263.429", "500"), stage).ends(4).json()["verdict"], "fail");
}

#[test]
fn impossible_geometry_is_refused_and_undercut_flagged() {
    let with = |keys: &str| {
        run("torque = 1\ncycles = 1e6", &format!("module = 2\nface_width = 20\n{keys}"))
    };
    with("teeth = [20, 40]\naddendum = 0.5").ends(1).says(&["stage[1]", "line 4", "contact ratio"]);
    with("teeth = [10, 40]\nshift = [1.0, 0]").ends(1).says(&["pointed"]);
    with("teeth = [20, 40]\ndedendum = 0.8").ends(1).says(&["0.200 modules into the roots"]);
    with("teeth = [20, 20]\nshift = [1, 1]").ends(1).says(&["into the roots"]);
    with("teeth = [20, 40]\nroot_radius = 0.9").ends(1).says(&["at most 0.472"]);
    with("teeth = [20, 40]\ncentre_distance = 59").ends(1).says(&["do not fit"]);
    assert_eq!(
        with("teeth = [14, 40]").ok().says(&["undercut"]).json()["stages"][0]["pinion"]["undercut"],
        true
    );
}

#[test]
fn a_plan_takes_the_safe_torque_as_its_limit() {
    let (desk, gears) = (Desk::new(), fixture("studies/actuator-gears.toml"));
    let rating = desk.run_with(&["gears", &gears], "--json").ok().json();
    assert_near(&rating["stages"][4]["input_torque"], 30.0 * 18.0 / 45.0 / 0.98, 1e-12);
    let safe = rating["max_torque"].as_f64().unwrap();
    for (load, warns) in [(0.99 * safe, false), (1.01 * safe, true)] {
        desk.write(
            "study.toml",
            worked_study("tractor")
                .replace("load = 1.2", &format!("load = {load}\ngears = \"{gears}\"")),
        );
        assert_eq!(desk.run("plan study.toml").ok().err.contains("max_load"), warns);
    }
}
