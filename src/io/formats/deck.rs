//! Walks the lines of a keyword file and of the files that it includes.

use std::path::{Path, PathBuf};

use super::cursor::Cursor;
use super::limits::{MAX_INCLUDE_DEPTH, MAX_INCLUDES};
use crate::io::files;
use crate::io::text::{MAX_FILE_BYTES, beside, read_text};
use crate::{Error, Result};

/// Takes a line, and returns the name of a file if that file's lines should follow.
pub(super) type Visit<'v> = dyn FnMut(Cursor) -> Result<Option<String>> + 'v;

/// Calls `visit` with each line that is not blank or a `#` comment.
pub(super) fn walk(path: &Path, bytes: &[u8], visit: &mut Visit) -> Result<()> {
    Walk { root: path, open: vec![identity(path)], includes: 0, bytes: 0 }.file(path, bytes, visit)
}

struct Walk<'p> {
    root: &'p Path,
    open: Vec<PathBuf>,
    includes: usize,
    bytes: u64,
}

impl Walk<'_> {
    fn file(&mut self, path: &Path, bytes: &[u8], visit: &mut Visit) -> Result<()> {
        let mut cursor = Cursor::new(bytes).with_comments();
        while let Some(line) = cursor.next_line() {
            if let Some(name) = visit(line)? {
                // Programs differ in which file a nested include is relative to.
                let found = [path, self.root].map(|from| beside(from, &name));
                let target = found.iter().find(|path| files::exists(path)).unwrap_or(&found[0]);
                self.include(target, visit).map_err(|error| line.error(error))?;
            }
        }
        Ok(())
    }

    fn include(&mut self, path: &Path, visit: &mut Visit) -> Result<()> {
        if self.open.contains(&identity(path)) {
            return Err(Error::input(format!("include loop: {} includes itself", path.display())));
        }
        let text = read_text(path)?;
        self.includes += 1;
        self.bytes += text.len() as u64;
        if self.open.len() > MAX_INCLUDE_DEPTH || self.includes > MAX_INCLUDES || self.bytes > MAX_FILE_BYTES {
            let limits = format!("{MAX_INCLUDE_DEPTH} levels, {MAX_INCLUDES} files and {} GiB", MAX_FILE_BYTES >> 30);
            return Err(Error::input(format!("the includes exceed the limit of {limits}")));
        }
        self.open.push(identity(path));
        self.file(path, text.as_bytes(), visit).map_err(|error| error.at(path.display()))?;
        self.open.pop();
        Ok(())
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
