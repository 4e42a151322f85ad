//! Where the files of a store lie, and how they get there safely.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::thread::Builder;

use crate::Table;
use crate::error::{At, Result, StoreError};
use crate::manifest::{FORMAT_VERSION, LogEntry, Manifest};

const MANIFEST: &str = "loadspec.json";
const LOCK: &str = ".loadspec-lock";
const STAGING: &str = ".loadspec-staging";
const INDEX: &str = ".index";
pub const REPORT_FILE: &str = "report.html";
/// What the report shows of the study that was last run.
pub const STUDY_FILE: &str = "loadspec-study.json";

/// Whether `folder` is a store, or one in the making.
pub fn is_store(folder: &Path) -> bool {
    [MANIFEST, LOCK, STUDY_FILE].iter().any(|name| folder.join(name).exists())
}

/// Fails for a folder that holds other people's files.
pub fn check_own(path: &Path) -> Result<()> {
    let folder = Folder(path.to_owned());
    // In this order, a first commit by another run cannot fall between the two looks.
    match folder.is_vacant()? || folder.manifest()?.is_some() {
        true => Ok(()),
        false => Err(StoreError::Occupied(path.to_owned())),
    }
}

/// One of the files that make up a part.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Piece {
    Table(Table),
    /// The list of the part's logs.
    Index,
}

impl Piece {
    pub fn all() -> impl Iterator<Item = Self> {
        Table::ALL.into_iter().map(Self::Table).chain([Self::Index])
    }

    fn folder(self) -> &'static str {
        match self {
            Self::Table(table) => table.name(),
            Self::Index => INDEX,
        }
    }

    fn file(self, part: u64) -> String {
        format!("part-{part:06}.{}", if self == Self::Index { "json" } else { "parquet" })
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Folder(pub PathBuf);

impl Folder {
    pub fn lock_file(&self) -> PathBuf {
        self.0.join(LOCK)
    }

    pub fn staging(&self) -> PathBuf {
        self.0.join(STAGING)
    }

    pub fn staged(&self, piece: Piece, part: u64) -> PathBuf {
        // The ending keeps it from tools that search the whole store for Parquet files.
        self.staging().join(format!("{}-{}.new", piece.folder(), piece.file(part)))
    }

    pub fn settled(&self, piece: Piece, part: u64) -> PathBuf {
        self.0.join(piece.folder()).join(piece.file(part))
    }

    /// Opens a file of a listed part, which a writer may be moving at this moment.
    pub fn open(&self, piece: Piece, part: u64) -> Result<(PathBuf, File)> {
        let (staged, settled) = (self.staged(piece, part), self.settled(piece, part));
        let file = File::open(staged).or_else(|_| File::open(&settled));
        let lost = |error| {
            format!(
                "the store has lost this file ({error}); restore it, or count into a new folder"
            )
        };
        let file = file.map_err(lost).at(&settled)?;
        Ok((settled, file))
    }

    pub fn index(&self, part: u64) -> Result<Vec<LogEntry>> {
        let (path, file) = self.open(Piece::Index, part)?;
        serde_json::from_str(&std::io::read_to_string(file).at(&path)?).at(&path)
    }

    pub fn manifest(&self) -> Result<Option<Manifest>> {
        #[derive(serde::Deserialize)]
        struct Version {
            format_version: u32,
        }
        let path = self.0.join(MANIFEST);
        let text = match fs::read(&path) {
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(None);
            }
            other => other.at(&path)?,
        };
        let unreadable = |error| format!("it is no manifest of a loadspec store ({error})");
        let Version { format_version: found } =
            serde_json::from_slice(&text).map_err(unreadable).at(&path)?;
        if found > FORMAT_VERSION {
            return Err(StoreError::Newer { path: self.0.clone(), found });
        }
        serde_json::from_slice(&text).map_err(unreadable).at(&path)
    }

    /// Replaces the manifest in one step once the `new` files are safe, and then moves them to match it.
    pub fn commit(&self, manifest: &Manifest, mut new: Vec<Unsynced>) -> Result<()> {
        let draft = self.staging().join(MANIFEST);
        new.push(Unsynced::write(draft.clone(), &serde_json::to_vec_pretty(manifest).at(&draft)?)?);
        sync_together(&new)?;
        drop(new);
        // Nobody must sign off on the report of other logs. It can always be written again.
        let _ = fs::remove_file(self.0.join(REPORT_FILE));
        fs::rename(&draft, self.0.join(MANIFEST)).at(&draft)?;
        // Old parts may go only once the new manifest would survive a power cut. Not every
        // system can flush a folder.
        let _ = File::open(&self.0).and_then(|folder| folder.sync_all());
        self.settle(manifest)
    }

    /// Leaves exactly the listed parts in the tables' folders.
    pub fn settle(&self, manifest: &Manifest) -> Result<()> {
        for piece in Piece::all() {
            let folder = self.0.join(piece.folder());
            let is_listed = |number| manifest.parts.iter().any(|part| part.number == number);
            for entry in fs::read_dir(&folder).into_iter().flatten() {
                let name = entry.at(&folder)?.file_name().to_string_lossy().into_owned();
                let number = name.split(['-', '.']).nth(1).and_then(|number| number.parse().ok());
                if number.is_some_and(|number| name == piece.file(number) && !is_listed(number)) {
                    fs::remove_file(folder.join(&name)).at(&folder.join(name))?;
                }
            }
            for part in &manifest.parts {
                let staged = self.staged(piece, part.number);
                if staged.exists() {
                    fs::create_dir_all(&folder).at(&folder)?;
                    fs::rename(&staged, self.settled(piece, part.number)).at(&staged)?;
                }
            }
            // This succeeds only for a table that is no longer kept.
            let _ = fs::remove_dir(&folder);
        }
        Ok(())
    }

    /// Whether a folder without a manifest holds only what a killed first run or a plan leaves.
    pub fn is_vacant(&self) -> Result<bool> {
        let mut entries = fs::read_dir(&self.0).at(&self.0)?;
        let is_own = |name: &str| {
            name.starts_with(".loadspec-")
                || name == STUDY_FILE
                || (name == REPORT_FILE && self.0.join(STUDY_FILE).exists())
        };
        Ok(entries
            .all(|entry| entry.is_ok_and(|entry| is_own(&entry.file_name().to_string_lossy()))))
    }
}

/// A file that is written, but may not be safe on the disk yet.
pub(crate) struct Unsynced {
    pub path: PathBuf,
    pub file: File,
}

impl Unsynced {
    pub fn write(path: PathBuf, bytes: &[u8]) -> Result<Self> {
        let mut file = File::create(&path).at(&path)?;
        file.write_all(bytes).at(&path)?;
        Ok(Self { path, file })
    }

    fn sync(&self) -> Result<()> {
        self.file.sync_data().at(&self.path)
    }
}

/// Waits for the disk once, and not once for each file.
fn sync_together(files: &[Unsynced]) -> Result<()> {
    std::thread::scope(|scope| {
        let start = |file| (file, Builder::new().spawn_scoped(scope, move || Unsynced::sync(file)));
        Vec::from_iter(files.iter().map(start)).into_iter().try_for_each(|(file, thread)| {
            match thread {
                Ok(thread) => {
                    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                }
                // Without a thread to spare, it only takes longer.
                Err(_) => file.sync(),
            }
        })
    })
}
