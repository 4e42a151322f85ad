use loadspec_store::StoreError;

#[derive(Debug, thiserror::Error)]
pub enum RollupError {
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the store has no {kind} {name:?}; it has {known}")]
    Unknown { kind: &'static str, name: String, known: String },
    #[error("{0}")]
    Mix(String),
    #[error("log {log:?} has no {what}; count it again with {how}")]
    Lacks { log: String, what: &'static str, how: &'static str },
    #[error("{0}")]
    Impossible(String),
    #[error("grouping the store's rows failed: {0}")]
    Grouping(#[from] polars::error::PolarsError),
}

impl RollupError {
    pub(crate) fn unknown<'a>(
        kind: &'static str,
        name: &str,
        known: impl IntoIterator<Item = &'a String>,
    ) -> Self {
        let known: Vec<String> =
            known.into_iter().take(20).map(|name| format!("{name:?}")).collect();
        let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
        Self::Unknown { kind, name: name.to_owned(), known }
    }
}

pub(crate) type Result<T> = std::result::Result<T, RollupError>;
