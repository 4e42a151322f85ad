//! Risk files.

use std::path::Path;

use loadspec_life::risk::{Gate, Risk, cut_sets, deployed, ranked};

use crate::document::{Document, POSITIVE, Result, Section};

const LEVELS: [(&str, u32); 3] = [("low", 1), ("medium", 2), ("high", 3)];
/// Strong, medium, weak and no relation.
const WEIGHTS: [i64; 4] = [9, 5, 3, 0];

pub fn rank(path: &Path) -> Result<Risk> {
    let document = Document::read(path)?;
    let (root, mut risk) =
        (document.root(&["failure_mode", "fault_tree", "gate", "qfd"])?, Risk::default());
    if root.keys().next().is_none() {
        return Err(
            root.error("failure_mode", "the file needs [[failure_mode]], [fault_tree] or [qfd]")
        );
    }
    for mode in root.sections("failure_mode", &["name", "severity", "frequency"])? {
        let level =
            |mode: &Section, key: &str| match mode.value(key).is_some_and(|value| value.is_str()) {
                true => Ok(mode.choice(key, &LEVELS, |level| level.0)?.map(|level| level.1)),
                false => mode.whole(key, 1..=3),
            };
        let name = mode.need("name", Section::text)?;
        if risk.failure_modes.iter().any(|other| other.name == name) {
            return Err(mode.error("name", format!("{name:?} is listed twice")));
        }
        risk.add_mode(name, mode.need("severity", level)?, mode.need("frequency", level)?);
    }
    if root.has("fault_tree") || root.has("gate") {
        risk.cut_sets = fault_tree(&root)?;
    }
    if let Some(qfd) = root.section(
        "qfd",
        &["functions", "importance", "failures", "tests", "function_failure", "failure_test"],
    )? {
        let [functions, failures, tests] =
            ["functions", "failures", "tests"].map(|key| distinct(&qfd, key));
        let (functions, failures, tests) = (functions?, failures?, tests?);
        let importance = qfd.numbers("importance", POSITIVE)?.unwrap_or(vec![1.0; functions.len()]);
        if importance.len() != functions.len() {
            return Err(qfd.error(
                "importance",
                format!("it needs a number for each of the {} functions", functions.len()),
            ));
        }
        let scores =
            deployed(&importance, &matrix(&qfd, "function_failure", &functions, failures.len())?);
        risk.test_items = ranked(
            tests.clone(),
            &deployed(&scores, &matrix(&qfd, "failure_test", &failures, tests.len())?),
        );
        risk.failure_types = ranked(failures, &scores);
    }
    Ok(risk)
}

fn fault_tree(root: &Section) -> Result<Vec<Vec<String>>> {
    let tree = root.need("fault_tree", |root, key| root.section(key, &["top", "events"]))?;
    let (top, events, sections) = (
        tree.need("top", Section::text)?,
        tree.need("events", Section::texts)?,
        root.sections("gate", &["name", "type", "inputs"])?,
    );
    let mut gates: Vec<Gate> = Vec::new();
    for section in &sections {
        let (name, inputs) =
            (section.need("name", Section::text)?, section.need("inputs", Section::texts)?);
        if events.contains(&name) || gates.iter().any(|gate| gate.name == name) || inputs.is_empty()
        {
            return Err(section.error(
                "name",
                format!(
                    "the gate {name:?} needs inputs, and a name that no other gate or event has"
                ),
            ));
        }
        gates.push(Gate {
            name,
            inputs,
            needs_all: section
                .need("type", |gate, key| gate.choice(key, &["and", "or"], |kind| kind))?
                == "and",
        });
    }
    let names: Vec<&str> =
        events.iter().chain(gates.iter().map(|gate| &gate.name)).map(String::as_str).collect();
    for (gate, section) in gates.iter().zip(&sections) {
        if let Some(unknown) = gate.inputs.iter().find(|input| !names.contains(&input.as_str())) {
            let nearest = loadspec_ingest::names::nearest(&names, unknown)[0];
            return Err(section.error(
                "inputs",
                format!("{unknown:?} is no event or gate; did you mean {nearest:?}?"),
            ));
        }
    }
    let top = gates
        .iter()
        .position(|gate| gate.name == top)
        .ok_or_else(|| tree.error("top", format!("no [[gate]] is called {top:?}")))?;
    let sets = cut_sets(&gates, top).map_err(|(at, why)| sections[at].error("inputs", why))?;
    let is_input = |at: usize| gates.iter().any(|gate| gate.inputs.contains(&gates[at].name));
    match (0..gates.len()).find(|&at| at != top && !is_input(at)) {
        Some(at) => Err(sections[at].error(
            "name",
            format!("{:?} is the input of no gate, so its cut sets would be lost", gates[at].name),
        )),
        None => Ok(sets),
    }
}

fn distinct(qfd: &Section, key: &str) -> Result<Vec<String>> {
    let names = qfd.need(key, Section::texts)?;
    match (1..names.len()).find(|&at| names[..at].contains(&names[at])) {
        Some(at) => Err(qfd.error(key, format!("{:?} is listed twice", names[at]))),
        None => Ok(names),
    }
}

fn matrix(qfd: &Section, key: &str, rows: &[String], columns: usize) -> Result<Vec<Vec<f64>>> {
    let given = qfd
        .value(key)
        .and_then(|value| value.as_array())
        .filter(|given| given.len() == rows.len() && !rows.is_empty());
    let given = given.ok_or_else(|| {
        qfd.error(
            key,
            format!("it must be a list of {} rows, one for each of {rows:?}", rows.len()),
        )
    })?;
    let row = |((row, name), number): ((&toml::Value, &String), usize)| {
        let weights = row.as_array().filter(|cells| cells.len() == columns).and_then(|cells| {
            cells
                .iter()
                .map(|cell| {
                    cell.as_integer()
                        .filter(|weight| WEIGHTS.contains(weight))
                        .map(|weight| weight as f64)
                })
                .collect()
        });
        weights.ok_or_else(|| {
            qfd.error(
                &format!("{key}[{number}]"),
                format!("the row of {name:?} must have {columns} weights, each 9, 5, 3 or 0"),
            )
        })
    };
    given.iter().zip(rows).zip(1..).map(row).collect()
}
