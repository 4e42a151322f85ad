//! Tables for other programs, as CSV or Parquet.

use std::path::Path;
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, RecordBatch, StringArray};
use parquet::arrow::ArrowWriter;

use crate::spectrum::{Spectra, Spectrum, SpectrumBin};

#[derive(Debug, thiserror::Error)]
#[error("cannot write {path}: {detail}")]
pub struct ExportError {
    path: String,
    detail: String,
}

pub enum Values {
    Text(Vec<Option<String>>),
    Numbers(Vec<Option<f64>>),
}

/// Writes named columns of equal length, in the format that the file's ending names.
pub fn write(path: &Path, columns: Vec<(&str, Values)>) -> Result<(), ExportError> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let bytes = match extension.to_str() {
        Some("csv") => csv(&columns),
        Some("parquet") => parquet(columns),
        _ => Err("its name must end in .csv or .parquet".into()),
    };
    let written = bytes.and_then(|bytes| Ok(std::fs::write(path, bytes)?));
    written.map_err(|error| ExportError {
        path: path.display().to_string(),
        detail: error.to_string(),
    })
}

type Encoded = Result<Vec<u8>, Box<dyn std::error::Error>>;

fn csv(columns: &[(&str, Values)]) -> Encoded {
    // A spreadsheet would run such a cell as a formula. A state such as -1 is only a number.
    let defused = |text: &String| match text
        .trim_start_matches(' ')
        .starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse().is_ok_and(f64::is_finite)
    {
        true => format!("'{text}"),
        false => text.clone(),
    };
    let cells = |(_, values): &(&str, Values)| -> Vec<Option<String>> {
        match values {
            Values::Text(texts) => texts.iter().map(|text| text.as_ref().map(defused)).collect(),
            Values::Numbers(numbers) => {
                numbers.iter().map(|number| number.map(|number| format!("{number:?}"))).collect()
            }
        }
    };
    let cells: Vec<_> = columns.iter().map(cells).collect();
    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns.iter().map(|(name, _)| name))?;
    for row in 0..cells.first().map_or(0, Vec::len) {
        writer
            .write_record(cells.iter().map(|column| column[row].as_deref().unwrap_or_default()))?;
    }
    Ok(writer.into_inner()?)
}

fn parquet(columns: Vec<(&str, Values)>) -> Encoded {
    let array = |values| -> ArrayRef {
        match values {
            Values::Text(texts) => Arc::new(StringArray::from(texts)),
            Values::Numbers(numbers) => Arc::new(Float64Array::from(numbers)),
        }
    };
    let batch = RecordBatch::try_from_iter_with_nullable(
        columns.into_iter().map(|(name, values)| (name, array(values), true)),
    )?;
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None)?;
    writer.write(&batch)?;
    Ok(writer.into_inner()?)
}

impl Spectra {
    /// One row for each bin of each spectrum. `total` is the bin's weight in the channel's whole.
    pub fn export(&self, path: &Path) -> Result<(), ExportError> {
        let rows: Vec<(&Spectrum, &SpectrumBin)> = self
            .spectra
            .iter()
            .flat_map(|spectrum| spectrum.bins.iter().map(move |bin| (spectrum, bin)))
            .collect();
        let text = |value: fn(&Spectrum) -> Option<&str>| {
            Values::Text(rows.iter().map(|row| value(row.0).map(str::to_owned)).collect())
        };
        let number = |value: fn(&SpectrumBin) -> Option<f64>| {
            Values::Numbers(rows.iter().map(|row| value(row.1)).collect())
        };
        let total = |&(spectrum, bin): &(&Spectrum, &SpectrumBin)| {
            let whole = self
                .totals
                .iter()
                .find(|whole| whole.channel == spectrum.channel)
                .unwrap_or(spectrum);
            whole
                .bins
                .get(whole.bins.partition_point(|other| other.low < bin.low))
                .map(|bin| bin.weight)
        };
        let columns = vec![
            ("channel", text(|spectrum| Some(&spectrum.channel))),
            ("log", text(|spectrum| spectrum.log.as_deref())),
            ("segment", text(|spectrum| spectrum.segment.as_deref())),
            ("group", text(|spectrum| spectrum.group.as_deref())),
            ("direction", text(|spectrum| spectrum.direction)),
            ("basis", text(|spectrum| Some(spectrum.basis))),
            ("form", text(|spectrum| Some(spectrum.form))),
            ("unit", text(|spectrum| spectrum.unit.as_deref())),
            ("low", number(|bin| Some(bin.low))),
            ("high", number(|bin| Some(bin.high))),
            ("mean", number(|bin| bin.mean)),
            ("weight", number(|bin| Some(bin.weight))),
            ("total", Values::Numbers(rows.iter().map(total).collect())),
            ("damage_share", number(|bin| bin.damage_share)),
        ];
        write(path, columns)
    }
}
