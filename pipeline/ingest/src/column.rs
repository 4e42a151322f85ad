use crate::error::{ReadError, Result};

/// Of groups or structs within each other.
pub(crate) const MAX_DEPTH: usize = 64;
pub(crate) const MAX_MATRIX_COLUMNS: u64 = 4096;

/// What a column holds.
#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Number,
    /// Points in time, read as whole numbers of the column's unit.
    Instant,
    Text,
    /// Cells of a text file, which may be read as numbers or as text.
    Cells,
    /// Something that cannot be read, as the reason says.
    Unsupported(String),
}

/// A channel of a log, as the file describes it.
#[derive(Debug, Clone, PartialEq)]
pub struct Column {
    pub name: String,
    pub unit: Option<String>,
    pub kind: Kind,
    /// The type in the format's own words.
    pub stored_as: String,
    pub rows: Option<u64>,
    /// Columns of one frame have the same rows, and can be read side by side.
    pub(crate) frame: usize,
    /// The column that holds this one's time, by the format or by its name.
    pub(crate) time: Option<usize>,
    pub(crate) rate: Option<f64>,
    /// With a rate, the seconds from `epoch_us` to the first sample.
    pub(crate) delay_s: f64,
    /// The zero of a time column or of `delay_s`, in microseconds since 1970 UTC.
    pub(crate) epoch_us: Option<i64>,
}

impl Column {
    /// A column of the first frame, with the unit that its name carries.
    pub(crate) fn new(name: String, kind: Kind, stored_as: impl ToString) -> Self {
        Self {
            unit: crate::names::split_unit(&name).1.filter(|unit| *unit != "-").map(str::to_owned),
            name,
            kind,
            stored_as: stored_as.to_string(),
            rows: None,
            frame: 0,
            time: None,
            rate: None,
            delay_s: 0.0,
            epoch_us: None,
        }
    }

    pub(crate) fn unsupported(name: String, why: impl ToString) -> Self {
        Self::new(name, Kind::Unsupported(why.to_string()), "-")
    }

    pub(crate) fn has_text(&self) -> bool {
        matches!(self.kind, Kind::Text | Kind::Cells)
    }

    /// Fails unless the column can be read as numbers, or else `as_state`.
    pub(crate) fn check(&self, as_state: bool) -> Result<()> {
        match &self.kind {
            Kind::Unsupported(why) => {
                Err(ReadError::channel(&self.name, format!("cannot be read: {why}")))
            }
            Kind::Text if !as_state => {
                Err(ReadError::channel(&self.name, "holds text, not numbers"))
            }
            _ => Ok(()),
        }
    }

    /// Prefers a unit that the file states to one in the name.
    pub(crate) fn with_unit(mut self, unit: Option<&str>) -> Self {
        let stated = unit.map(str::trim).filter(|unit| !matches!(*unit, "" | "-"));
        self.unit = stated.map(str::to_owned).or(self.unit);
        self
    }
}
