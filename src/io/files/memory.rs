//! Files in memory, which a program in a browser has put there. The functions are those of `disk.rs`.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::Result;

/// Makes `bytes` the file at `path`, for every later read of a scene, a mesh or a model. It exists only in a browser.
///
/// A browser tells the names of a user's files and not their folders, so a file that is added with no folder is found
/// under any.
pub fn add_file(path: impl AsRef<Path>, bytes: Vec<u8>) {
    let path = normalized(path.as_ref());
    stand_ins().remove(&path);
    files().insert(path, bytes);
}

/// Frees all that [`add_file`] was given, and the models that have been trained and cached.
pub fn remove_files() {
    files().clear();
    stand_ins().clear();
}

/// No file that fits in a browser's memory passes the limit on bytes.
pub(crate) fn read(path: &Path, _most_bytes: u64) -> io::Result<Vec<u8>> {
    warn_if_ambiguous(path);
    find(&files(), path).cloned().ok_or_else(|| io::Error::other("no such file was given"))
}

pub(crate) fn exists(path: &Path) -> bool {
    let wanted = normalized(path);
    is_file(path) || files().keys().any(|file| file.starts_with(&wanted))
}

pub(crate) fn is_file(path: &Path) -> bool {
    find(&files(), path).is_some()
}

pub(crate) fn names_in(folder: &Path) -> Vec<OsString> {
    let folder = normalized(folder);
    let name = |file: &PathBuf| Some(file.strip_prefix(&folder).ok()?.iter().next()?.to_owned());
    files().keys().filter_map(name).collect()
}

pub(crate) fn write_with_folder(path: &Path, bytes: &[u8]) -> Result<()> {
    add_file(path, bytes.to_vec());
    Ok(())
}

/// One file with no folder may be standing in for two of that name in different folders.
fn warn_if_ambiguous(path: &Path) {
    let wanted = normalized(path);
    let Some(name) = path.file_name().map(PathBuf::from) else { return };
    let is_stand_in = files().contains_key(&name) && (wanted == name || !files().contains_key(&wanted));
    if !is_stand_in {
        return;
    }
    let earlier = stand_ins().insert(name.clone(), wanted.clone());
    if let Some(earlier) = earlier.filter(|earlier| *earlier != wanted) {
        let [earlier, wanted, name] = [&earlier, &wanted, &name].map(|path| path.display());
        log::warn!("{earlier} and {wanted} are both read from the one {name}; if they differ, rename one");
    }
}

/// For each file with no folder, the path under which it was last read.
fn stand_ins() -> MutexGuard<'static, BTreeMap<PathBuf, PathBuf>> {
    static STAND_INS: Mutex<BTreeMap<PathBuf, PathBuf>> = Mutex::new(BTreeMap::new());
    STAND_INS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn find<'a>(files: &'a BTreeMap<PathBuf, Vec<u8>>, path: &Path) -> Option<&'a Vec<u8>> {
    files.get(&normalized(path)).or_else(|| files.get(Path::new(path.file_name()?)))
}

fn files() -> MutexGuard<'static, BTreeMap<PathBuf, Vec<u8>>> {
    static FILES: Mutex<BTreeMap<PathBuf, Vec<u8>>> = Mutex::new(BTreeMap::new());
    FILES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The path from the top folder, with no `.` or `..`. The top is its own parent, as a disk's root is.
fn normalized(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) => plain.push(name),
            Component::ParentDir => drop(plain.pop()),
            _ => {}
        }
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_path_finds_its_file_until_it_is_removed() {
        write_with_folder(Path::new("models/toy.bin"), b"toy").unwrap();
        for spelling in ["models/toy.bin", "./models/toy.bin", "../models/toy.bin", "/scenes/../models/toy.bin"] {
            assert_eq!(read(Path::new(spelling), u64::MAX).unwrap(), b"toy", "{spelling}");
        }
        assert!(exists(Path::new("models")) && !is_file(Path::new("models")) && !exists(Path::new("mod")));
        assert_eq!(names_in(Path::new("")), ["models"]);
        assert_eq!(names_in(Path::new("models")), ["toy.bin"]);
        assert!(!exists(Path::new("toy.bin")));
        add_file("bare.bin", b"bare".to_vec());
        assert_eq!(read(Path::new("../meshes/bare.bin"), u64::MAX).unwrap(), b"bare");

        remove_files();
        assert!(read(Path::new("models/toy.bin"), u64::MAX).is_err());
    }
}
