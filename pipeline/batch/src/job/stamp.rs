//! Telling whether a file has changed, or has been seen before.

use std::fs::{File, Metadata};
use std::hash::Hasher;
use std::io::{self, BufRead, BufReader, Cursor, Seek};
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
    if bytes == 0 || !path.is_file() {
        return fingerprint_of(&[], bytes);
    }
    // Where the samples lie close together, one read gets several.
    let capacity = if bytes <= 2 * SAMPLES * SAMPLE_BYTES { bytes } else { SAMPLE_BYTES };
    sampled_hash(BufReader::with_capacity(capacity as usize, File::open(path)?), bytes)
}

/// The same, of a file that is in memory.
pub(super) fn fingerprint_of(content: &[u8], bytes: u64) -> io::Result<u64> {
    sampled_hash(Cursor::new(content), bytes)
}

fn sampled_hash(mut file: impl BufRead + Seek, bytes: u64) -> io::Result<u64> {
    let (mut hasher, mut at) = (XxHash64::with_seed(bytes), 0);
    let (samples, len) =
        if bytes <= SAMPLES * SAMPLE_BYTES { (1, bytes) } else { (SAMPLES, SAMPLE_BYTES) };
    for sample in 0..samples {
        let start = (u128::from(bytes - len) * u128::from(sample) / u128::from(SAMPLES - 1)) as u64;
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Stores keep fingerprints, so the two ways must agree with each other and with the format.
    #[test]
    fn a_file_and_its_content_hash_the_same_samples() {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        for len in [0usize, 1, 65_536, 65_537, 131_072, 131_073, 250_001] {
            let content = Vec::from_iter((0..len).map(|at| (at * at % 251) as u8));
            std::fs::write(&path, &content).unwrap();
            let sample = |at: usize| &content[(len - 4096) * at / 15..][..4096];
            let hashed = if len <= 65_536 {
                content.clone()
            } else {
                (0..16).flat_map(sample).copied().collect()
            };
            let expected = XxHash64::oneshot(len as u64, &hashed);
            assert_eq!(fingerprint(&path, len as u64).unwrap(), expected);
            assert_eq!(fingerprint_of(&content, len as u64).unwrap(), expected);
        }
    }
}
