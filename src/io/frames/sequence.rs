//! Numbered files, `name_0000.ext` and on, that appear together at the end.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::io::atomic::{ClosedFile, PendingFile};

pub(super) struct Sequence {
    path: PathBuf,
    digits: usize,
    files: Vec<ClosedFile>,
}

impl Sequence {
    /// The files are named after `path`, with the number before its extension.
    pub(super) fn create(path: &Path, frames: usize) -> Result<Self> {
        PendingFile::create(path)?;
        let digits = frames.saturating_sub(1).to_string().len().max(4);
        Ok(Self { path: path.to_owned(), digits, files: Vec::new() })
    }

    pub(super) fn next_path(&self) -> PathBuf {
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("_{:01$}.", self.files.len(), self.digits));
        name.push(self.path.extension().unwrap_or_default());
        self.path.with_file_name(name)
    }

    pub(super) fn push(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.files.push(ClosedFile::new(&self.next_path(), |out| write(out))?);
        Ok(())
    }

    pub(super) fn commit(self) -> Result<()> {
        let stale = self.next_path();
        if stale.exists() {
            log::warn!("{} and any later frames are left over from a longer run", stale.display());
        }
        self.files.into_iter().try_for_each(ClosedFile::commit)
    }
}
