//! The one error type.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// Why an operation failed. The message names the file, the place and the cause where they are known.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scene, mesh, model or argument is wrong, missing or unreadable.
    #[error("{0}")]
    Input(String),
    /// An output could not be written.
    #[error("cannot write {}: {source}", path.display())]
    Write {
        /// The file that was being written.
        path: PathBuf,
        /// What the operating system said.
        source: std::io::Error,
    },
    /// There is no adapter, it is too small for the scene, or it was lost.
    #[error("{0}")]
    Gpu(String),
    /// The numerics failed, as when the state is no longer finite or has diverged.
    #[error("{0}")]
    Solve(String),
}

/// A result with Supple's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn input(cause: impl Display) -> Self {
        Self::Input(cause.to_string())
    }

    pub(crate) fn write(path: &Path, source: std::io::Error) -> Self {
        Self::Write { path: path.to_owned(), source }
    }

    /// Puts `place` before the message of an input error: `place: message`.
    pub(crate) fn at(self, place: impl Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{place}: {cause}")),
            other => other,
        }
    }
}
