//! `loadspec risk`.

use serde_json::{Value, json};

use crate::harness::{Desk, worked_study};

#[test]
fn modes_cut_sets_and_test_items_are_ranked() {
    let desk = Desk::new();
    desk.write("risk.toml", worked_study("excavator-risk"));
    let found = desk.run("risk risk.toml --json").ok().json();
    let each = |list: &str, key: &str| {
        Value::from_iter(found[list].as_array().unwrap().iter().map(|item| item[key].clone()))
    };
    assert_eq!(each("failure_modes", "class"), json!(["I", "II", "III", "V"]));
    assert_eq!(found["matrix"][1][0], json!(["seal leak"]));
    assert_eq!(
        found["cut_sets"],
        json!([["bearing spalling"], ["tooth fracture"], ["missed service", "seal leak"]])
    );
    // Wear scores 5·9 + 3·3, fracture 5·9 and leak 3·9.
    assert_eq!(each("failure_types", "score"), json!([54.0, 45.0, 27.0]));
    assert_eq!(each("test_items", "score"), json!([792.0, 405.0, 243.0]));
}

#[test]
fn faults_name_their_place() {
    let desk = Desk::new();
    for (old, new, parts) in [
        (
            "[\"missed service\", \"bearing spalling\"]",
            "[\"dry running\"]",
            &["gate[", "loop", "unnoticed"][..],
        ),
        (
            "\"seal leak\", \"unnoticed\"",
            "\"seal laek\"",
            &["line 12", "gate[3].inputs", "\"seal leak\""],
        ),
        (
            "\"seal leak\", \"unnoticed\"",
            "\"seal leak\"",
            &["\"unnoticed\" is the input of no gate"],
        ),
        ("[5, 9, 0]", "[5, 9]", &["line 31", "failure_test[2]", "\"fracture\""]),
        ("[5, 9, 0]", "[5, 7, 0]", &["line 31", "9, 5, 3 or 0"]),
    ] {
        desk.write("risk.toml", worked_study("excavator-risk").replace(old, new));
        desk.run("risk risk.toml").ends(1).says(parts);
    }
}
