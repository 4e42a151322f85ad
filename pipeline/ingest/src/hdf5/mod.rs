//! HDF5 and netCDF-4.
//!
//! The library holds one global lock. So it is asked only for the layout and for raw chunks, which
//! are then inflated and converted on all cores. Whatever that path does not know, the library
//! decodes itself.

mod attributes;
mod catalog;
mod filters;
mod library;
mod series;
mod slabs;

use std::path::Path;

use loadspec_simd::Isa;

use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{BATCH_ROWS, Decoder, Opened, PART_ROWS, Part, Reader, Want, even_parts};
use series::{Series, Storage};
use slabs::Strip;

const FORMAT: &str = "HDF5";

fn damaged(detail: impl std::fmt::Display) -> ReadError {
    ReadError::damaged(FORMAT, detail)
}

struct Hdf5 {
    isa: Isa,
    file: SharedFile,
    /// By column. `None` where the column is unsupported.
    series: Vec<Option<Series>>,
    /// Sends everything through the library, which is the plain twin of the fast path.
    plain: bool,
    /// Dropping the file would close its datasets.
    _handle: hdf5::File,
}

pub(crate) fn open(path: &Path, file: SharedFile, isa: Isa) -> Result<Opened> {
    open_with(path, file, isa, false)
}

fn open_with(path: &Path, file: SharedFile, isa: Isa, plain: bool) -> Result<Opened> {
    // The library's habit of printing its errors is a setting of each thread.
    hdf5::silence_errors(true);
    let handle = hdf5::File::open(path).map_err(damaged)?;
    let matlab = file.bytes_up_to(0, 10)? == b"MATLAB 7.3";
    let catalog::Catalog { columns, series, netcdf, .. } = catalog::read(&handle, matlab)?;
    let format = if netcdf {
        "netCDF-4"
    } else if matlab {
        "MAT 7.3"
    } else {
        FORMAT
    };
    let reader = Box::new(Hdf5 { isa, file, series, plain, _handle: handle });
    Ok(Opened { format, details: Vec::new(), columns, reader })
}

impl Hdf5 {
    fn series(&self, column: usize) -> Result<&Series> {
        self.series[column].as_ref().ok_or_else(|| damaged("an unsupported dataset was asked for"))
    }
}

impl Reader for Hdf5 {
    fn parts(&self, columns: &[usize]) -> Result<Vec<Part>> {
        let (mut rows, mut chunk_rows) = (0, 1);
        for &column in columns {
            let array = &self.series(column)?.array;
            rows = array.rows();
            chunk_rows = array.chunk_shape().map_or(1, |(rows, _)| rows).max(chunk_rows);
        }
        // Ending on the border of a chunk spares inflating it twice.
        Ok(even_parts(0..rows, PART_ROWS.max(rows >> 16).next_multiple_of(chunk_rows)).collect())
    }

    fn decoder<'a>(&'a self, rows: Part, wants: Vec<Want<'a>>) -> Result<Box<dyn Decoder + 'a>> {
        hdf5::silence_errors(true);
        let mut strips: Vec<Strip> = Vec::new();
        for (slot, want) in wants.into_iter().enumerate() {
            let series = self.series(want.column)?;
            let direct = !self.plain && !matches!(series.array.storage, Storage::Library);
            let strip = Strip::new(self.isa, series, direct && series.element.is_some());
            let at =
                strips.iter().position(|other| other.shares_with(&strip)).unwrap_or_else(|| {
                    strips.push(strip);
                    strips.len() - 1
                });
            strips[at].add(slot, series, want);
        }
        Ok(Box::new(Hdf5Decoder { file: &self.file, rows, strips }))
    }

    fn is_columnar(&self) -> bool {
        true
    }
}

struct Hdf5Decoder<'a> {
    file: &'a SharedFile,
    rows: Part,
    strips: Vec<Strip<'a>>,
}

impl Decoder for Hdf5Decoder<'_> {
    fn next(&mut self, out: &mut [Vec<f64>]) -> Result<bool> {
        let rows = self.rows.start..self.rows.end.min(self.rows.start + BATCH_ROWS as u64);
        self.rows.start = rows.end;
        for strip in &mut self.strips {
            strip.decode(self.file, rows.clone(), out)?;
        }
        Ok(!rows.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Kind;

    fn values(opened: &Opened, column: usize, rows: Part) -> Vec<u64> {
        let want = Want { column, origin: 0, labels: None };
        let mut decoder = opened.reader.decoder(rows, vec![want]).unwrap();
        let mut out = [Vec::new()];
        while decoder.next(&mut out).unwrap() {}
        out[0].iter().map(|value| if value.is_nan() { 0 } else { value.to_bits() }).collect()
    }

    #[test]
    fn direct_reads_equal_the_library_on_any_rows() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut compared = 0;
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fixtures/formats");
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if !path.extension().is_some_and(|end| end == "h5" || end == "nc") {
                continue;
            }
            let open = |plain| {
                open_with(&path, SharedFile::open(&path).unwrap(), Isa::default(), plain).unwrap()
            };
            let (fast, plain) = (open(false), open(true));
            for (at, column) in fast.columns.iter().enumerate() {
                let Some(rows) = column.rows.filter(|_| column.kind == Kind::Number) else {
                    continue;
                };
                let start = random.u64(0..rows);
                for part in [0..rows, start..random.u64(start..=rows)] {
                    let expected = values(&plain, at, part.clone());
                    assert_eq!(expected.len() as u64, part.end - part.start);
                    assert_eq!(values(&fast, at, part), expected, "{path:?} {}", column.name);
                }
                compared += 1;
            }
        }
        assert!(compared > 50);
    }
}
