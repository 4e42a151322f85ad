//! Telling whether a file has changed, or has been seen before.

use std::fs::{File, Metadata};
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::time::UNIX_EPOCH;

use loadspec_store::FileStamp;
use twox_hash::XxHash64;

const SAMPLES: u64 = 16;
const SAMPLE_BYTES: u64 = 4096;

/// What the file system says of a file. The fingerprint is left at zero.
pub(super) fn look_at(path: &Path, name: &str) -> io::Result<FileStamp> {
    let metadata = path.metadata()?;
    let modified_ns =
        metadata.modified()?.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_nanos() as i64);
    Ok(FileStamp {
        name: name.to_owned(),
        bytes: metadata.len(),
        modified_ns,
        changed_ns: changed_ns(&metadata),
        fingerprint: 0,
    })
}

#[cfg(unix)]
fn changed_ns(metadata: &Metadata) -> i64 {
    use std::os::unix::fs::MetadataExt;
    metadata.ctime().saturating_mul(1_000_000_000).saturating_add(metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn changed_ns(_: &Metadata) -> i64 {
    0
}

/// A hash of the whole of a small file, and of evenly spread samples of a large one.
pub(super) fn fingerprint(path: &Path, bytes: u64) -> io::Result<u64> {
    let mut hasher = XxHash64::with_seed(bytes);
    if bytes > 0 && path.is_file() {
        let (samples, len) =
            if bytes <= SAMPLES * SAMPLE_BYTES { (1, bytes) } else { (SAMPLES, SAMPLE_BYTES) };
        // Where the samples lie close together, one read gets several.
        let capacity = if bytes <= 2 * SAMPLES * SAMPLE_BYTES { bytes } else { len };
        let mut file = BufReader::with_capacity(capacity as usize, File::open(path)?);
        let mut at = 0;
        for sample in 0..samples {
            let start =
                (u128::from(bytes - len) * u128::from(sample) / u128::from(SAMPLES - 1)) as u64;
            file.seek_relative(start as i64 - at as i64)?;
            at = start;
            while at < start + len
                && let found @ [_, ..] = file.fill_buf()?
            {
                let taken = found.len().min((start + len - at) as usize);
                hasher.write(&found[..taken]);
                file.consume(taken);
                at += taken as u64;
            }
        }
    }
    Ok(hasher.finish())
}

/// Whether the file at `path`, as it is `now`, is the one that was counted `then`.
pub(super) fn is_unchanged(path: &Path, now: &FileStamp, then: &FileStamp) -> bool {
    (&now.name, now.bytes, now.modified_ns) == (&then.name, then.bytes, then.modified_ns)
        && (now.changed_ns == then.changed_ns || has_content(path, then))
}

/// Whether the file starts with what was counted. It may have grown since.
pub(super) fn has_content(path: &Path, stamp: &FileStamp) -> bool {
    path.metadata().is_ok_and(|metadata| metadata.len() >= stamp.bytes)
        && fingerprint(path, stamp.bytes).is_ok_and(|found| found == stamp.fingerprint)
}

pub(super) fn are_identical(a: &Path, b: &Path) -> io::Result<bool> {
    let open = |path| File::open(path).map(|file| BufReader::with_capacity(1 << 16, file));
    let (mut a, mut b) = (open(a)?, open(b)?);
    loop {
        let (left, right) = (a.fill_buf()?, b.fill_buf()?);
        let len = left.len().min(right.len());
        if len == 0 || left[..len] != right[..len] {
            return Ok(left.is_empty() && right.is_empty());
        }
        a.consume(len);
        b.consume(len);
    }
}
