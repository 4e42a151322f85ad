//! A TOML file read key by key, so that every error can name its key and line.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Table, Value};

const MAX_BYTES: u64 = 16 << 20;

#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct StudyError(pub String);

pub type Result<T> = std::result::Result<T, StudyError>;

#[derive(Debug, Clone)]
pub struct Document {
    path: PathBuf,
    pub(crate) text: String,
    root: Table,
    /// By keys such as `mode[2].shape`.
    lines: HashMap<String, usize>,
}

/// Which numbers a key takes, and how to say so.
#[derive(Debug, Clone, Copy)]
pub struct Accepts(pub fn(f64) -> bool, pub &'static str);

pub const ANY: Accepts = Accepts(|_| true, "a number");
pub const POSITIVE: Accepts = Accepts(|value| value > 0.0, "a number above zero");
pub const NOT_NEGATIVE: Accepts = Accepts(|value| value >= 0.0, "zero or a number above it");
pub const SHARE: Accepts = Accepts(
    |value| value > 0.0 && value <= 1.0,
    "a share above 0 and at most 1, such as 0.1 for 10 %",
);
pub const CONFIDENCE: Accepts =
    Accepts(|value| value > 0.0 && value < 1.0, "between 0 and 1, such as 0.95 for 95 %");
pub const EXPONENT: Accepts = Accepts(
    |value| loadspec_signal::miner::EXPONENTS.contains(&value),
    "a number from 0.1 to 1000",
);
pub const SHAPE: Accepts =
    Accepts(|value| (0.05..=1000.0).contains(&value), "a number from 0.05 to 1000");
pub const RATE: Accepts =
    Accepts(|value| (1e-9..=1e12).contains(&value), "a rate in hertz, from 1e-9 to 1e12");

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        let failed = |detail: String| StudyError(format!("{}: {detail}", path.display()));
        if path.metadata().is_ok_and(|file| file.len() > MAX_BYTES) {
            return Err(failed(format!(
                "it is larger than {} MiB, so it is no TOML file of settings",
                MAX_BYTES >> 20
            )));
        }
        let bytes =
            std::fs::read(path).map_err(|error| failed(format!("cannot read it: {error}")))?;
        let text =
            loadspec_ingest::decode_document(&bytes).replace("\r\n", "\n").replace('\r', "\n");
        let breaks: Vec<usize> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line = |at: usize| breaks.partition_point(|&end| end < at) + 1;
        let unreadable = |error: toml::de::Error| {
            let line = line(error.span().map_or(0, |span| span.start));
            let shown: String =
                text.lines().nth(line - 1).unwrap_or_default().trim().chars().take(80).collect();
            StudyError(format!(
                "{}, line {line}: `{shown}` is not valid TOML: {}",
                path.display(),
                error.message()
            ))
        };
        let mut lines = HashMap::new();
        locate(
            &DeValue::Table(DeTable::parse(&text).map_err(unreadable)?.into_inner()),
            "",
            &line,
            &mut lines,
        );
        let root = text.parse().map_err(unreadable)?;
        Ok(Self { path: path.to_owned(), text, root, lines })
    }

    /// The top level, which may have only these keys.
    pub fn root(&self, keys: &[&str]) -> Result<Section<'_>> {
        Section { document: self, prefix: String::new(), table: &self.root }.only(keys)
    }

    /// A path in the file, which is relative to it.
    pub fn resolve(&self, path: &str) -> PathBuf {
        self.path
            .parent()
            .unwrap_or(Path::new(""))
            .join(path.replace('\\', std::path::MAIN_SEPARATOR_STR))
    }

    /// An error at a key, or where that is missing, at its section.
    pub fn error(&self, key: &str, detail: impl Display) -> StudyError {
        let mut parents = std::iter::successors(Some(key), |key| Some(key.rsplit_once('.')?.0));
        let line = parents.find_map(|key| self.lines.get(key)).map(|line| format!(", line {line}"));
        StudyError(format!("{}{}: {key}: {detail}", self.path.display(), line.unwrap_or_default()))
    }
}

fn locate(
    value: &DeValue,
    key: &str,
    line: &dyn Fn(usize) -> usize,
    lines: &mut HashMap<String, usize>,
) {
    let mut visit = |key: String, start: usize, value: &DeValue| {
        locate(value, &key, line, lines);
        lines.insert(key, line(start));
    };
    match value {
        DeValue::Table(table) => {
            for (name, value) in table {
                visit(
                    format!("{key}{}{}", if key.is_empty() { "" } else { "." }, name.get_ref()),
                    name.span().start,
                    value.get_ref(),
                );
            }
        }
        DeValue::Array(items) => {
            for (item, number) in items.iter().zip(1..) {
                visit(format!("{key}[{number}]"), item.span().start, item.get_ref());
            }
        }
        _ => {}
    }
}

#[derive(Debug, Clone)]
pub struct Section<'d> {
    pub document: &'d Document,
    /// Empty, or ending in a dot.
    prefix: String,
    table: &'d Table,
}

impl<'d> Section<'d> {
    fn only(self, keys: &[&str]) -> Result<Self> {
        match self.keys().find(|key| !keys.is_empty() && !keys.contains(key)) {
            Some(unknown) => {
                let nearest = loadspec_ingest::names::nearest(keys, unknown)[0];
                Err(self.error(
                    unknown,
                    format!(
                        "unknown key; did you mean `{nearest}`? The keys here are: {}",
                        keys.join(", ")
                    ),
                ))
            }
            None => Ok(self),
        }
    }

    pub fn keys(&self) -> impl Iterator<Item = &'d str> + use<'d> {
        self.table.keys().map(String::as_str)
    }

    /// The full name of a key.
    pub fn key(&self, key: &str) -> String {
        format!("{}{key}", self.prefix).trim_end_matches('.').to_owned()
    }

    pub fn error(&self, key: &str, detail: impl Display) -> StudyError {
        self.document.error(&self.key(key), detail)
    }

    pub fn value(&self, key: &str) -> Option<&'d Value> {
        self.table.get(key)
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// Fails where more than one of `keys` is given.
    pub fn exclusive(&self, keys: &[&str]) -> Result<()> {
        match keys.iter().filter(|key| self.has(key)).collect::<Vec<_>>()[..] {
            [first, second, ..] => {
                Err(self
                    .error(second, format!("it cannot stand beside `{first}`; give one of them")))
            }
            _ => Ok(()),
        }
    }

    /// Turns the absence of `key` into an error.
    pub fn need<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Self, &str) -> Result<Option<T>>,
    ) -> Result<T> {
        read(self, key)?.ok_or_else(|| self.error(key, "this key is missing"))
    }

    pub fn need_number(&self, key: &str, accepts: Accepts) -> Result<f64> {
        self.need(key, |section, key| section.number(key, accepts))
    }

    fn typed<T>(
        &self,
        key: &str,
        wanted: &str,
        read: impl FnOnce(&'d Value) -> Option<T>,
    ) -> Result<Option<T>> {
        let wrong = |value: &Value| self.error(key, format!("it is {value}, and must be {wanted}"));
        self.value(key).map(|value| read(value).ok_or_else(|| wrong(value))).transpose()
    }

    pub fn number(&self, key: &str, accepts: Accepts) -> Result<Option<f64>> {
        self.typed(key, accepts.1, |value| as_number(value, accepts))
    }

    pub fn numbers(&self, key: &str, accepts: Accepts) -> Result<Option<Vec<f64>>> {
        self.typed(key, &format!("a list, each {}", accepts.1), |value| {
            listed(value).iter().map(|item| as_number(item, accepts)).collect()
        })
    }

    pub fn whole(&self, key: &str, within: std::ops::RangeInclusive<u32>) -> Result<Option<u32>> {
        let wanted = format!("a whole number from {} to {}", within.start(), within.end());
        let whole =
            |value| as_number(value, Accepts(|number| number.fract() == 0.0 && number >= 0.0, ""));
        self.typed(key, &wanted, |value| {
            whole(value).map(|number| number as u32).filter(|number| within.contains(number))
        })
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        Ok(self.typed(key, "true or false", Value::as_bool)?.unwrap_or(false))
    }

    pub fn text(&self, key: &str) -> Result<Option<String>> {
        self.typed(key, "text in quotes", as_text)
    }

    pub fn texts(&self, key: &str) -> Result<Option<Vec<String>>> {
        self.typed(key, "a list of texts in quotes", |value| {
            listed(value).iter().map(as_text).collect()
        })
    }

    pub fn parsed<T: std::str::FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>> {
        self.text(key)?.map(|text| text.parse().map_err(|error| self.error(key, error))).transpose()
    }

    pub fn choice<T: Copy>(
        &self,
        key: &str,
        all: &[T],
        name: impl Fn(T) -> &'static str,
    ) -> Result<Option<T>> {
        let names: Vec<String> = all.iter().map(|&choice| format!("{:?}", name(choice))).collect();
        let named = |text: &str| {
            all.iter().copied().find(|&choice| name(choice).eq_ignore_ascii_case(text.trim()))
        };
        self.typed(key, &format!("one of {}", names.join(", ")), |value| named(value.as_str()?))
    }

    /// A table that may have only these keys, or any where there are none.
    pub fn section(&self, key: &str, keys: &[&str]) -> Result<Option<Self>> {
        let table = self.typed(key, "a table of keys", Value::as_table)?;
        table
            .map(|table| {
                Self { document: self.document, prefix: self.key(key) + ".", table }.only(keys)
            })
            .transpose()
    }

    /// The tables of `[[key]]`, or the one of `[key]`.
    pub fn sections(&self, key: &str, keys: &[&str]) -> Result<Vec<Self>> {
        let Some(items) = self.value(key).and_then(Value::as_array) else {
            return Ok(Vec::from_iter(self.section(key, keys)?));
        };
        let section = |(item, number): (&'d Value, usize)| {
            let table = item.as_table().ok_or_else(|| {
                self.error(key, format!("it must be tables, written as [[{key}]]"))
            })?;
            Self { document: self.document, prefix: format!("{}[{number}].", self.key(key)), table }
                .only(keys)
        };
        items.iter().zip(1..).map(section).collect()
    }

    /// A table whose keys are the user's own names, each with a number.
    pub fn named_numbers(&self, key: &str, accepts: Accepts) -> Result<Vec<(String, f64)>> {
        let Some(section) = self.section(key, &[])? else { return Ok(Vec::new()) };
        section
            .keys()
            .map(|name| Ok((name.to_owned(), section.need_number(name, accepts)?)))
            .collect()
    }
}

fn listed(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

fn as_number(value: &Value, accepts: Accepts) -> Option<f64> {
    value
        .as_float()
        .or(value.as_integer().map(|whole| whole as f64))
        .filter(|&number| number.is_finite() && accepts.0(number))
}

fn as_text(value: &Value) -> Option<String> {
    value.as_str().filter(|text| !text.trim().is_empty()).map(str::to_owned)
}
