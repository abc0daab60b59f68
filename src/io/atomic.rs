//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use tempfile::{Builder, NamedTempFile, TempPath};

use crate::{Error, Result};

/// Replaces the file at `path` by `bytes` in one step.
pub(crate) fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = PendingFile::create(path)?;
    file.write(|out| out.write_all(bytes))?;
    file.commit()
}

/// A file written under a hidden name beside its target. Dropping it leaves the target as it was.
pub(crate) struct PendingFile {
    path: PathBuf,
    out: BufWriter<NamedTempFile>,
}

impl PendingFile {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        if path.is_dir() {
            return Err(Error::write(path, ErrorKind::IsADirectory.into()));
        }
        // Opening it here gives it the usual permissions, and errors that do not name the hidden file.
        let open = |name: &Path| File::options().write(true).create_new(true).open(name);
        let file = Builder::new().prefix(".supple-").make_in(folder_of(path), open);
        Ok(Self { path: path.to_owned(), out: BufWriter::new(file.map_err(|cause| Error::write(path, cause))?) })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Runs `write` on the file, and names the target if it fails.
    pub(crate) fn write(&mut self, write: impl FnOnce(&mut BufWriter<NamedTempFile>) -> io::Result<()>) -> Result<()> {
        write(&mut self.out).map_err(|cause| Error::write(&self.path, cause))
    }

    /// Closes the file, still under its hidden name.
    pub(crate) fn close(self) -> Result<ClosedFile> {
        let file = self.out.into_inner().map_err(|failure| Error::write(&self.path, failure.into_error()))?;
        Ok(ClosedFile { path: self.path, hidden: file.into_temp_path() })
    }

    pub(crate) fn commit(self) -> Result<()> {
        self.close()?.commit()
    }
}

/// A complete file that waits for the others of its set.
pub(crate) struct ClosedFile {
    path: PathBuf,
    hidden: TempPath,
}

impl ClosedFile {
    pub(crate) fn new(
        path: &Path,
        write: impl FnOnce(&mut BufWriter<NamedTempFile>) -> io::Result<()>,
    ) -> Result<Self> {
        let mut file = PendingFile::create(path)?;
        file.write(write)?;
        file.close()
    }

    pub(crate) fn commit(self) -> Result<()> {
        if let Ok(older) = fs::metadata(&self.path) {
            // Some file systems have no permissions to carry over.
            fs::set_permissions(&self.hidden, older.permissions()).ok();
        }
        self.hidden.persist(&self.path).map_err(|failure| Error::write(&self.path, failure.error))
    }
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_file_has_the_usual_permissions() {
        let folder = tempfile::tempdir().unwrap();
        let [plain, atomic] = ["plain", "atomic"].map(|name| folder.path().join(name));
        fs::write(&plain, "a").unwrap();
        write_atomically(&atomic, b"b").unwrap();
        assert_eq!(fs::read(&atomic).unwrap(), b"b");
        assert_eq!(fs::metadata(atomic).unwrap().permissions(), fs::metadata(plain).unwrap().permissions());
    }
}
