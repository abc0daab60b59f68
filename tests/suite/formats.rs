//! The mesh readers, on real files, on every dialect, and on files that are damaged.

mod checks;
mod corpus;
mod damage;
mod dialects;
mod samples;
mod seeds;
mod spelling;

use std::fs;
use std::path::Path;

use supple::Error;
use supple::io::{Geometry, read_geometry};
use supple::mesh::{Mesh, Surface};

pub(crate) use corpus::corpus;

pub(crate) fn volume(read: supple::Result<Geometry>) -> Mesh {
    let Geometry::Volume(mesh) = read.unwrap() else { panic!("this is a surface") };
    mesh
}

pub(crate) fn surface(read: supple::Result<Geometry>) -> Surface {
    let Geometry::Surface(surface) = read.unwrap() else { panic!("this is a volume mesh") };
    surface
}

/// Saves the files in a new folder and reads the first.
fn read(files: &[(impl AsRef<Path>, impl AsRef<[u8]>)]) -> supple::Result<Geometry> {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    read_geometry(folder.path().join(&files[0].0))
}

/// The message of a read that must fail as bad input.
#[track_caller]
fn refusal(read: supple::Result<Geometry>) -> String {
    match read {
        Err(Error::Input(message)) => message,
        other => panic!("expected an input error, got {other:?}"),
    }
}
