//! Which files make up one recording, and in what order.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::discover::Discovery;

/// Files that were named one by one are one recording. So are those found in each folder.
pub(super) fn joined(found: &Discovery) -> Vec<Vec<PathBuf>> {
    let mut recordings = BTreeMap::<Option<&Path>, Vec<PathBuf>>::new();
    for path in &found.files {
        recordings
            .entry(path.parent().filter(|_| !found.named.contains(path)))
            .or_default()
            .push(path.clone());
    }
    // An order that is not the alphabet's was meant. The alphabet's comes from a shell or a folder.
    let is_alphabetic = |files: &[PathBuf]| {
        files.is_sorted() || files.is_sorted_by_key(|path| letters_and_digits(path))
    };
    for (_, files) in
        recordings.iter_mut().filter(|(folder, files)| folder.is_some() || is_alphabetic(files))
    {
        files.sort_by_cached_key(|path| numbered(path));
    }
    recordings.into_values().collect()
}

/// As most locales sort.
fn letters_and_digits(path: &Path) -> String {
    path.to_string_lossy().to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

/// Sorts `part2` before `part10`, and `run` before `run_1`.
fn numbered(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let stem = path.with_extension("");
    let runs = stem
        .as_os_str()
        .as_encoded_bytes()
        .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let key = |run: &[u8]| match run[0].is_ascii_digit() {
        true => {
            let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
            (digits.len(), digits.to_vec())
        }
        false => (usize::MAX, run.to_vec()),
    };
    runs.map(key).chain([(0, path.as_os_str().as_encoded_bytes().to_vec())]).collect()
}
