//! From files, folders and globs to a list of logs.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use loadspec_ingest::EXTENSIONS;
use loadspec_store::{FailedLog, is_store};

#[derive(Debug, Default)]
pub(super) struct Discovery {
    /// Without links or `..`, so that each file has one spelling.
    pub files: Vec<PathBuf>,
    /// The deepest folder that holds all that was asked for.
    pub root: Option<PathBuf>,
    /// The files that were asked for one by one.
    pub named: HashSet<PathBuf>,
    pub failed: Vec<FailedLog>,
    /// Folders and patterns that gave no log.
    pub empty: Vec<PathBuf>,
    /// Files in folders whose names are not those of logs.
    pub passed_over: Vec<PathBuf>,
    seen: HashSet<PathBuf>,
    met: usize,
}

pub(super) fn discover(inputs: &[PathBuf]) -> Discovery {
    let mut found = Discovery::default();
    for input in inputs {
        let met_before = found.met;
        // A file may well be called `run[1].csv`.
        match input.to_str().filter(|text| is_pattern(text) && input.symlink_metadata().is_err()) {
            Some(pattern) => found.pattern(input, pattern),
            None if input.is_dir() => {
                found.widen_root(input);
                found.folder(input);
            }
            None => {
                if let Some(path) = found.file(input) {
                    found.widen_root(path.parent().unwrap_or(&path));
                    found.named.insert(path);
                }
            }
        }
        if found.met == met_before {
            found.empty.push(input.clone());
        }
    }
    found
}

fn is_pattern(text: &str) -> bool {
    text.contains(['*', '?', '['])
}

fn has_log_extension(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let inner = name.strip_suffix(".gz").or(name.strip_suffix(".zst")).unwrap_or(&name);
    inner.rsplit_once('.').is_some_and(|(_, extension)| EXTENSIONS.contains(&extension))
}

impl Discovery {
    fn fail(&mut self, path: &Path, error: impl std::fmt::Display) {
        self.met += 1;
        self.failed.push(FailedLog {
            log: path.display().to_string(),
            error: format!("cannot read it: {error}"),
        });
    }

    fn widen_root(&mut self, folder: &Path) {
        let Ok(folder) = folder.join(".").canonicalize() else { return };
        let root = self.root.get_or_insert_with(|| folder.clone());
        while !folder.starts_with(&root) && root.pop() {}
    }

    fn file(&mut self, path: &Path) -> Option<PathBuf> {
        let real = path.canonicalize().map_err(|error| self.fail(path, error)).ok()?;
        self.real_file(real.clone());
        Some(real)
    }

    fn real_file(&mut self, real: PathBuf) {
        self.met += 1;
        if self.seen.insert(real.clone()) {
            self.files.push(real);
        }
    }

    fn folder(&mut self, folder: &Path) {
        let is_hidden =
            |entry: &walkdir::DirEntry| entry.file_name().as_encoded_bytes().starts_with(b".");
        let walk = walkdir::WalkDir::new(folder)
            .follow_links(true)
            .sort_by(|a, b| a.path().as_os_str().cmp(b.path().as_os_str()))
            .into_iter();
        let wanted = |entry: &walkdir::DirEntry| {
            (entry.depth() == 0 || !is_hidden(entry))
                && !(entry.file_type().is_dir() && is_store(entry.path()))
        };
        // Resolving each file's whole path would take longer than counting a short log.
        let mut real_folders: Vec<Option<PathBuf>> = Vec::new();
        for entry in walk.filter_entry(wanted) {
            match entry {
                Ok(entry) if entry.file_type().is_dir() => {
                    real_folders.truncate(entry.depth());
                    real_folders.push(entry.path().canonicalize().ok());
                }
                Ok(entry) if has_log_extension(entry.path()) => {
                    let folder =
                        entry.depth().checked_sub(1).and_then(|depth| real_folders.get(depth));
                    match folder.filter(|_| !entry.path_is_symlink()) {
                        Some(Some(real)) => self.real_file(real.join(entry.file_name())),
                        _ => drop(self.file(entry.path())),
                    }
                }
                Ok(entry) => self.passed_over.push(entry.into_path()),
                // A link to a parent leads only to files that are found anyway.
                Err(error) if error.loop_ancestor().is_some() => {}
                Err(error) => self.fail(error.path().unwrap_or(folder), &error),
            }
        }
    }

    fn pattern(&mut self, input: &Path, pattern: &str) {
        // A folder that exists is meant as it is spelled, brackets and all.
        let base = input
            .ancestors()
            .find(|base| base.as_os_str().is_empty() || base.is_dir())
            .unwrap_or(input);
        self.widen_root(base);
        let rest = input.strip_prefix(base).unwrap_or(input);
        let escaped = Path::new(&glob::Pattern::escape(&base.to_string_lossy())).join(rest);
        let options =
            glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let matches = match glob::glob_with(&escaped.to_string_lossy(), options) {
            Ok(matches) => matches,
            Err(error) => {
                return self.fail(
                    Path::new(pattern),
                    format!("it is no file, and as a pattern: {}", error.msg),
                );
            }
        };
        for path in matches {
            match path {
                // A table lies two levels below its store.
                Ok(path) if path.ancestors().take(3).any(is_store) => {}
                Ok(path) if path.is_dir() => self.folder(&path),
                Ok(path) => drop(self.file(&path)),
                Err(error) => self.fail(error.path(), error.error()),
            }
        }
    }
}

/// A log's name: its path from `root`, with forward slashes.
pub(super) fn name_from(root: &Path, path: &Path) -> String {
    let shared = root.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let up = root.components().skip(shared).map(|_| Component::ParentDir);
    let spelled = |part: Component| match part.as_os_str().to_str() {
        Some(text) => text.to_owned(),
        // Replacing the odd bytes could give two files one name.
        None => part.as_os_str().as_encoded_bytes().escape_ascii().to_string(),
    };
    up.chain(path.components().skip(shared)).map(spelled).collect::<Vec<_>>().join("/")
}
