//! Finding a channel by the name that a user typed.

use crate::error::{ReadError, Result};

const SHOWN: usize = 6;

/// Splits `Torque [Nm]` or `Torque (Nm)` into name and unit. An index such as `[0]` is no unit.
pub fn split_unit(name: &str) -> (&str, Option<&str>) {
    let name = name.trim();
    // Loggers mismatch their brackets, as in `SoC [%)`, and nest them, as in `[N/(m s)]`.
    let mut depth = 0;
    let open = name.ends_with([']', ')']).then(|| {
        name.bytes().rposition(|byte| {
            depth += i32::from(b"])".contains(&byte)) - i32::from(b"[(".contains(&byte));
            depth == 0
        })
    });
    let Some(open) = open.flatten().filter(|&open| open > 0) else { return (name, None) };
    match name[open + 1..name.len() - 1].trim() {
        "" => (name[..open].trim_end(), None),
        index if index.bytes().all(|byte| byte.is_ascii_digit()) => (name, None),
        unit => (name[..open].trim_end(), Some(unit)),
    }
}

/// The index of the one name in `names` that `wanted` means.
pub fn find(names: &[&str], wanted: &str) -> Result<usize> {
    let folded = wanted.trim().to_lowercase();
    let ends_path = |name: &str| {
        name.to_lowercase().strip_suffix(&folded).is_some_and(|path| path.ends_with(['/', '.']))
    };
    let rules: [&dyn Fn(&str) -> bool; 4] = [
        &|name| name == wanted,
        &|name| name.trim().to_lowercase() == folded,
        &|name| split_unit(name).0.to_lowercase() == folded,
        &|name| ends_path(name.trim()) || ends_path(split_unit(name).0),
    ];
    let rooted = folded.strip_prefix('/');
    let from_root = |name: &str| Some(name.to_lowercase().as_str()) == rooted;
    for rule in rules.into_iter().chain([&from_root as &dyn Fn(&str) -> bool]) {
        let found: Vec<usize> = (0..names.len()).filter(|&at| rule(names[at])).collect();
        match found[..] {
            [] => {}
            [only] => return Ok(only),
            _ => {
                let matches = listed(found.iter().map(|&at| names[at]));
                return Err(ReadError::AmbiguousChannel { name: wanted.to_owned(), matches });
            }
        }
    }
    Err(ReadError::NoChannel { name: wanted.to_owned(), nearest: listed(nearest(names, wanted)) })
}

/// `names`, the most like `wanted` first.
pub fn nearest<'a>(names: &[&'a str], wanted: &str) -> Vec<&'a str> {
    let wanted = wanted.to_lowercase();
    let likeness = |name: &str| {
        let name = split_unit(name).0.to_lowercase();
        let last = name.rsplit(['/', '.']).next().unwrap_or_default();
        let like = |part: &str| strsim::normalized_damerau_levenshtein(part, &wanted);
        like(&name).max(like(last)) + f64::from(name.contains(&wanted))
    };
    let mut ranked: Vec<(f64, &str)> = names.iter().map(|&name| (likeness(name), name)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    ranked.into_iter().map(|(_, name)| name).collect()
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    let shown: Vec<String> = names.iter().take(SHOWN).map(|name| format!("{name:?}")).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} (`loadspec inspect` lists {more} more)", shown.join(", ")),
    }
}

/// Numbers the names that occur more than once as `name#1`, `name#2`, so that each can be chosen.
pub(crate) fn number_duplicates(columns: &mut [crate::Column]) {
    let mut places = std::collections::HashMap::<String, Vec<usize>>::new();
    for (at, column) in columns.iter().enumerate() {
        places.entry(column.name.clone()).or_default().push(at);
    }
    for (name, places) in places.into_iter().filter(|(_, places)| places.len() > 1) {
        let (stem, unit) =
            name.split_at(name.len() - name.trim_start()[split_unit(&name).0.len()..].len());
        for (number, at) in (1..).zip(places) {
            columns[at].name = format!("{stem}#{number}{unit}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_split_off_but_indices_are_not() {
        assert_eq!(split_unit(" Torque [Nm] "), ("Torque", Some("Nm")));
        assert_eq!(split_unit("max. SoC [%)"), ("max. SoC", Some("%")));
        assert_eq!(split_unit("c [N/(m s)]"), ("c", Some("N/(m s)")));
        assert_eq!(split_unit("control[0]"), ("control[0]", None));
        assert_eq!(split_unit("(Nm)"), ("(Nm)", None));
    }

    #[test]
    fn rules_apply_in_order() {
        let names = ["Torque", "torque", "Speed [rpm]", "a/load", "b/load", "b/x.y", "m[0]"];
        assert_eq!(find(&names, "torque").unwrap(), 1);
        assert_eq!(find(&names, " speed ").unwrap(), 2);
        assert_eq!(find(&names, "Y").unwrap(), 5);
        assert_eq!(find(&names, "/b/load").unwrap(), 4);
        for ambiguous in ["TORQUE", "load"] {
            assert!(matches!(find(&names, ambiguous), Err(ReadError::AmbiguousChannel { .. })));
        }
        // Nothing is stripped from the user's name, nor an index from the log's.
        for unknown in ["Speed [rad/s]", "Torque [Nm]", "m", "oad"] {
            assert!(matches!(find(&names, unknown), Err(ReadError::NoChannel { .. })));
        }
    }
}
