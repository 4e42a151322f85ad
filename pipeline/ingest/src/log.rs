use std::path::Path;

use bytes::Bytes;

use crate::error::{ReadError, Result};
use crate::file::SharedFile;
use crate::reader::{Opened, Reader};
use crate::{Column, Kind, ReadOptions, TimeUnit, names};

const HDF5_SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The endings by which files in a folder are taken for logs, before any `.gz` or `.zst`.
pub const EXTENSIONS: [&str; 31] = [
    "csv", "tsv", "txt", "dat", "asc", "out", "log", "lvm", "parquet", "pq", "arrow", "arrows",
    "feather", "ipc", "h5", "hdf5", "hdf", "he5", "nc", "nc4", "mf4", "mdf", "mf3", "tdms", "rsp",
    "rpc", "tim", "drv", "ulg", "mat", "xlsx",
];

/// An open log of any format.
pub struct Log {
    pub format: &'static str,
    /// How the file was understood, as names and values.
    pub details: Vec<(&'static str, String)>,
    pub columns: Vec<Column>,
    pub(crate) reader: Box<dyn Reader>,
    pub(crate) time_unit: Option<TimeUnit>,
}

impl Log {
    /// Recognises the format by the file's content, never by its name.
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self> {
        Self::of(path, SharedFile::open(path)?, options)
    }

    /// Likewise, but a short file is read at once and held in memory. Its bytes are returned too.
    pub fn open_held(path: &Path, options: &ReadOptions) -> Result<(Self, Option<Bytes>)> {
        let file = SharedFile::open(path)?.held()?;
        let content = file.content();
        Ok((Self::of(path, file, options)?, content))
    }

    fn of(path: &Path, file: SharedFile, options: &ReadOptions) -> Result<Self> {
        let Opened { format, details, mut columns, reader } = match &file.bytes_up_to(0, 256)?[..] {
            [] => return Err(ReadError::Empty),
            [b'P', b'A', b'R', b'1', 0x15, ..] | b"PAR1" => {
                crate::arrow::parquet::open(file, options.isa)?
            }
            [b'A', b'R', b'R', b'O', b'W', b'1', ..] => crate::arrow::ipc::open_file(file)?,
            [0xff, 0xff, 0xff, 0xff, ..] => crate::arrow::ipc::open_stream(file)?,
            [b'T', b'D', b'S', b'm', ..] => crate::tdms::open(file)?,
            [b'P', b'K', 3, 4, ..] => crate::xlsx::open(file, options)?,
            head if head.starts_with(b"MDF     ") || head.starts_with(b"UnFinMF ") => {
                crate::mdf::open(file)?
            }
            head if head.starts_with(b"ULog\x01\x12\x35") => crate::ulog::open(file)?,
            head if crate::rpc3::is_rpc(head) => crate::rpc3::open(file)?,
            head if crate::mat::is_mat5(head) => crate::mat::open(file)?,
            [b'C', b'D', b'F', 1 | 2 | 5, ..] => {
                let what = "it is classic netCDF; convert it to netCDF-4, as with `nccopy -k nc4`";
                return Err(ReadError::Unsupported(what.to_owned()));
            }
            head if head.starts_with(b"PAR1") && file.bytes(file.len() - 4, 4)? == b"PAR1" => {
                crate::arrow::parquet::open(file, options.isa)?
            }
            _ if is_hdf5(&file)? => open_hdf5(path, file, options.isa)?,
            _ => crate::text::open(file, options)?,
        };
        let why_not = |column: &Column| {
            if let Kind::Unsupported(why) = &column.kind {
                Some(format!("; {:?}: {why}", column.name))
            } else {
                None
            }
        };
        if columns.iter().all(|column| why_not(column).is_some()) {
            let reasons: String = columns.iter().filter_map(why_not).take(3).collect();
            return Err(ReadError::Unsupported(format!(
                "the {format} file holds no channel that can be read{reasons}"
            )));
        }
        names::number_duplicates(&mut columns);
        Ok(Self { format, details, columns, reader, time_unit: options.time_unit })
    }

    /// The index of the column that a user means by `name`.
    pub fn find(&self, name: &str) -> Result<usize> {
        let names: Vec<&str> = self.columns.iter().map(|column| column.name.as_str()).collect();
        names::find(&names, name).map_err(|error| match (error, self.reader.naming_hint()) {
            (ReadError::NoChannel { name, nearest }, Some(hint)) => {
                ReadError::NoChannel { name, nearest: format!("{nearest}; {hint}") }
            }
            (error, _) => error,
        })
    }

    /// What was odd about the rows read so far.
    pub fn warnings(&self) -> Vec<String> {
        self.reader.warnings()
    }
}

/// The signature follows a user block of 512 bytes times a power of two, if there is one.
fn is_hdf5(file: &SharedFile) -> Result<bool> {
    let offsets = [0].into_iter().chain((9..=24).map(|power| 1 << power));
    for offset in offsets.take_while(|&offset| offset < file.len()) {
        if file.bytes_up_to(offset, HDF5_SIGNATURE.len())? == HDF5_SIGNATURE {
            return Ok(true);
        }
    }
    Ok(false)
}

#[cfg(feature = "hdf5")]
use crate::hdf5::open as open_hdf5;

#[cfg(not(feature = "hdf5"))]
fn open_hdf5(_: &Path, _: SharedFile, _: loadspec_simd::Isa) -> Result<Opened> {
    let what = "it is an HDF5 file, and this loadspec was built without the `hdf5` feature";
    Err(ReadError::Unsupported(what.to_owned()))
}
