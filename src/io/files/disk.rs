//! Files on the disk.

use std::ffi::OsString;
use std::path::Path;
use std::{fs, io};

use crate::io::atomic::{folder_of, write_atomically};
use crate::{Error, Result};

/// Reads a whole file of up to `most_bytes`. Devices and pipes are refused, since they may never end.
pub(crate) fn read(path: &Path, most_bytes: u64) -> io::Result<Vec<u8>> {
    match fs::metadata(path)? {
        found if found.is_dir() => Err(io::Error::other("it is a folder")),
        found if !found.is_file() => Err(io::Error::other("it is not a regular file")),
        found if found.len() > most_bytes => {
            Err(io::Error::other(format!("it is larger than the limit of {} GiB", most_bytes >> 30)))
        }
        _ => fs::read(path),
    }
}

/// Whether there is a file or a folder.
pub(crate) fn exists(path: &Path) -> bool {
    path.exists()
}

#[cfg(feature = "tools")]
pub(crate) fn is_file(path: &Path) -> bool {
    path.is_file()
}

/// Of the files and folders in `folder`; none if it cannot be read.
pub(crate) fn names_in(folder: &Path) -> Vec<OsString> {
    let entries = fs::read_dir(Path::new(".").join(folder)).into_iter().flatten().flatten();
    entries.map(|entry| entry.file_name()).collect()
}

/// Replaces a file in one step, and first makes its folder if there is none.
pub(crate) fn write_with_folder(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder = folder_of(path);
    fs::create_dir_all(folder).map_err(|cause| Error::write(folder, cause))?;
    write_atomically(path, bytes)
}
