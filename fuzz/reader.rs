//! Feeds one format's files to `read_geometry`, which must give a sound result or an input error.
//!
//! `SUPPLE_FUZZ_EXTENSION` is the extension of the file to open. An input may go on with files that lie beside it, each
//! after a line `--file NAME`.

#![no_main]

use std::fs;
use std::sync::LazyLock;

use libfuzzer_sys::{Corpus, fuzz_target};
use supple::Error;
use supple::io::{Geometry, read_geometry};

const NEXT_FILE: &[u8] = b"\n--file ";
/// Well within what file systems allow.
const LONGEST_NAME: usize = 64;

static FIRST_NAME: LazyLock<String> = LazyLock::new(|| {
    let extension = std::env::var("SUPPLE_FUZZ_EXTENSION").expect("SUPPLE_FUZZ_EXTENSION is not set");
    format!("a.{extension}")
});

fuzz_target!(|input: &[u8]| -> Corpus {
    let Some(files) = split_files(input) else { return Corpus::Reject };
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    match read_geometry(folder.path().join(&*FIRST_NAME)) {
        Ok(geometry) => assert_sound(&geometry),
        Err(error) => assert!(matches!(error, Error::Input(_)), "{error}"),
    }
    Corpus::Keep
});

/// The name and bytes of each file, or `None` if a name is not a plain one.
fn split_files(mut input: &[u8]) -> Option<Vec<(&str, &[u8])>> {
    let mut files = Vec::new();
    let mut name = FIRST_NAME.as_str();
    while let Some(end) = find_next_file(input) {
        files.push((name, &input[..end]));
        let rest = &input[end + NEXT_FILE.len()..];
        let line_end = rest.iter().position(|&byte| byte == b'\n')?;
        name = str::from_utf8(&rest[..line_end]).ok().filter(|name| is_plain(name))?;
        input = &rest[line_end + 1..];
    }
    files.push((name, input));
    Some(files)
}

fn find_next_file(input: &[u8]) -> Option<usize> {
    (0..input.len()).find(|&start| input[start] == b'\n' && input[start..].starts_with(NEXT_FILE))
}

/// Whether a file of this name stays within its folder.
fn is_plain(name: &str) -> bool {
    let has_plain_letters = name.chars().all(|letter| letter.is_ascii_alphanumeric() || ". ".contains(letter));
    has_plain_letters && name.starts_with(char::is_alphanumeric) && name.len() <= LONGEST_NAME
}

fn assert_sound(geometry: &Geometry) {
    match geometry {
        Geometry::Volume(mesh) => {
            assert!(mesh.volume() > 0.0 && mesh.volume().is_finite());
            assert!(mesh.vertices().as_flattened().iter().all(|coordinate| coordinate.is_finite()));
            let mut region_cells = mesh.regions().flat_map(|name| mesh.cells_in(name).unwrap());
            assert!(region_cells.all(|&cell| (cell as usize) < mesh.cells().len()));
            let mut set_vertices = mesh.vertex_sets().flat_map(|name| mesh.vertices_in(name).unwrap());
            assert!(set_vertices.all(|&vertex| (vertex as usize) < mesh.vertices().len()));
        }
        Geometry::Surface(surface) => {
            assert!(surface.vertices().as_flattened().iter().all(|coordinate| coordinate.is_finite()));
            let corners = surface.triangles().as_flattened();
            assert!(!corners.is_empty() && corners.iter().all(|&vertex| (vertex as usize) < surface.vertices().len()));
        }
    }
}
