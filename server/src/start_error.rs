use std::{fmt, io};

/// Why a server could not start.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    /// The options contradict each other, or are unsafe.
    #[error("{0}")]
    Usage(String),
    /// A file, a directory or the address could not be used.
    #[error("{0}")]
    Failed(String),
}

impl StartError {
    pub(crate) fn io(action: impl fmt::Display) -> impl FnOnce(io::Error) -> Self {
        move |error| Self::Failed(format!("cannot {action}: {error}"))
    }
}
