//! Runs the binary in a scratch folder, and reads what it wrote with other code than its own.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::Float64Type;
use arrow_array::{Array, ArrayRef, Float64Array, RecordBatch};
use arrow_schema::DataType;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use parquet::file::properties::WriterProperties;
use serde_json::{Value, json};

pub const TABLES: [&str; 9] = [
    "summary",
    "spectrum",
    "matrix",
    "levels",
    "damage",
    "residue",
    "trace",
    "stretches",
    "quality",
];

pub fn fixture(path: &str) -> String {
    format!("{}/fixtures/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A file of the public reference data, which is not part of the project.
pub fn shared(path: &str) -> String {
    let folder =
        std::env::var("LOADSPEC_SHARED").expect("LOADSPEC_SHARED names the reference data");
    format!("{}/{path}", Path::new(&folder).canonicalize().unwrap().display())
}

pub fn read_json(path: impl AsRef<Path>) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

pub struct Desk(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    /// A text log with one channel, `load`.
    pub fn write_loads(&self, name: &str, samples: &str) {
        self.write(name, format!("load\n{}\n", samples.replace(' ', "\n")));
    }

    pub fn write_parquet(&self, name: &str, columns: Vec<(&str, ArrayRef)>, group_rows: usize) {
        let batch = RecordBatch::try_from_iter(columns).unwrap();
        let properties = WriterProperties::builder()
            .set_max_row_group_row_count(Some(group_rows))
            .set_dictionary_enabled(false);
        self.write(name, "");
        let mut writer = ArrowWriter::try_new(
            File::create(self.path(name)).unwrap(),
            batch.schema(),
            Some(properties.build()),
        )
        .unwrap();
        writer.write(&batch).unwrap();
        writer.close().unwrap();
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_loadspec"));
        command.args(arguments).current_dir(self.0.path());
        command
    }

    /// Runs a command line whose words hold no spaces.
    pub fn run(&self, line: &str) -> Run {
        self.run_with(&[], line)
    }

    /// Runs `first`, whose words may hold spaces, followed by the words of `line`.
    pub fn run_with(&self, first: &[&str], line: &str) -> Run {
        Run::of(self.command(first).args(line.split_whitespace()))
    }

    /// The rows of a table, such as `out/summary`, each a JSON object.
    pub fn table(&self, name: &str) -> Vec<Value> {
        let mut parts: Vec<PathBuf> =
            self.path(name).read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        parts.sort();
        parts.iter().flat_map(|part| read_parquet(part)).collect()
    }

    /// Some numeric columns of a table, with NaN for null.
    pub fn numbers<const N: usize>(&self, name: &str, columns: [&str; N]) -> Vec<[f64; N]> {
        self.table(name)
            .iter()
            .map(|row| columns.map(|column| row[column].as_f64().unwrap_or(f64::NAN)))
            .collect()
    }

    /// The row of `out/damage` on a basis, where there is one exponent and one segment.
    pub fn damage(&self, basis: &str) -> Value {
        self.table("out/damage").into_iter().find(|row| row["basis"] == basis).unwrap_or_default()
    }

    /// Every row of a store, in an order that does not depend on its parts.
    pub fn content(&self, store: &str) -> Vec<String> {
        let rows = |table| {
            self.table(&format!("{store}/{table}"))
                .into_iter()
                .map(move |row| format!("{table} {row}"))
        };
        let mut rows: Vec<String> = TABLES.into_iter().flat_map(rows).collect();
        rows.sort();
        rows
    }
}

pub fn floats(values: impl IntoIterator<Item = f64>) -> ArrayRef {
    Arc::new(Float64Array::from_iter_values(values))
}

pub fn read_parquet(path: &Path) -> Vec<Value> {
    let mut rows = Vec::new();
    for batch in ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap())
        .unwrap()
        .build()
        .unwrap()
    {
        let (batch, first) = (batch.unwrap(), rows.len());
        rows.resize(first + batch.num_rows(), json!({}));
        for (field, array) in batch.schema().fields().iter().zip(batch.columns()) {
            let numbers = arrow_cast::cast(array, &DataType::Float64).unwrap();
            for (at, row) in rows[first..].iter_mut().enumerate() {
                row[field.name()] = match array.as_string_opt::<i32>() {
                    _ if array.is_null(at) => Value::Null,
                    Some(text) => text.value(at).into(),
                    None => numbers.as_primitive::<Float64Type>().value(at).into(),
                };
            }
        }
    }
    rows
}

impl Run {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Self { status: output.status.code(), out, err }
    }

    #[track_caller]
    pub fn ends(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.ends(0)
    }

    /// Standard error holds each of `parts`.
    #[track_caller]
    pub fn says(self, parts: &[&str]) -> Self {
        assert!(parts.iter().all(|part| self.err.contains(part)), "{parts:?} not in: {}", self.err);
        self
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap()
    }
}

#[track_caller]
pub fn assert_near(found: &Value, expected: f64, tolerance: f64) {
    let is_near =
        found.as_f64().is_some_and(|found| (found - expected).abs() <= tolerance * expected.abs());
    assert!(is_near, "{found}, not {expected}");
}

/// `found` rounds to the digits of `expected`, which may have an exponent.
#[track_caller]
pub fn assert_digits(found: &Value, expected: &str) {
    let (mantissa, exponent) = expected.split_once('e').unwrap_or((expected, "0"));
    let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len() as i32);
    let half_step = 0.5 * 10f64.powi(exponent.parse::<i32>().unwrap() - decimals);
    let value: f64 = expected.parse().unwrap();
    assert_near(found, value, half_step / value.abs());
}

/// One of the worked studies, with its tables' paths made absolute so that it can be edited.
pub fn worked_study(name: &str) -> String {
    let text = std::fs::read_to_string(fixture(&format!("studies/{name}.toml"))).unwrap();
    let starts = [
        "table = \"",
        "gears = \"",
        "measurements = \"",
        "life_data = \"",
        "risk = \"",
        "paths = [\"",
    ];
    starts
        .iter()
        .fold(text, |text, start| text.replace(start, &format!("{start}{}/", fixture("studies"))))
}

/// Text with a header line and a row for each of `rows`.
pub fn csv(header: &str, rows: usize, row: impl FnMut(usize) -> String) -> String {
    [header.to_owned()].into_iter().chain((0..rows).map(row)).map(|line| line + "\n").collect()
}
