//! Public meshes as users have them, against figures that other programs measured.

use std::path::{Path, PathBuf};

use supple::io::{Geometry, read_geometry};
use supple::mesh::Mesh;

/// A row of the corpus's `index.tsv`.
pub(crate) struct Entry {
    pub(crate) path: PathBuf,
    /// `None` for an open surface.
    pub(crate) volume: Option<f64>,
    pub(crate) is_surface: bool,
    /// Those that cells use, or all.
    vertices: usize,
    cells: usize,
    is_hexahedral: bool,
    flipped: usize,
    pieces: usize,
}

/// Every mesh and surface under `SUPPLE_CORPUS`.
pub(crate) fn corpus() -> Vec<Entry> {
    let folder = Path::new(&std::env::var_os("SUPPLE_CORPUS").expect("SUPPLE_CORPUS is not set")).join("meshes");
    let index = std::fs::read_to_string(folder.join("index.tsv")).unwrap();
    let first_word = |text: &str| text.split(' ').next().unwrap().to_owned();
    let rows = index.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
    let entry = |row: Vec<&str>| Entry {
        path: folder.join(first_word(row[0])),
        volume: row[7].parse().ok(),
        is_surface: row[9] == "n/a",
        vertices: row[5].parse().unwrap(),
        cells: first_word(row[6]).parse().unwrap(),
        is_hexahedral: row[6].ends_with("hexahedron"),
        flipped: row[9].parse().unwrap_or(0),
        pieces: row[10].parse().unwrap(),
    };
    rows.filter(|row| row[6] != "n/a").map(entry).collect()
}

/// The number that follows `words` in a warning, or zero.
fn count_after(words: &str, mesh: &Mesh) -> usize {
    let found = mesh.warnings().iter().find_map(|warning| warning.split_once(words));
    found.map_or(0, |(_, rest)| rest.split(' ').next().unwrap().parse().unwrap())
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn every_file_has_the_counts_and_volume_of_the_index() {
    let entries = corpus();
    assert!(entries.len() >= 29);
    for entry in entries {
        let name = entry.path.display();
        let (vertices, corners, cells, volume) = match read_geometry(&entry.path).unwrap() {
            Geometry::Volume(mesh) => {
                assert!(!entry.is_surface, "{name}");
                assert_eq!(mesh.quality().pieces, entry.pieces, "{name}");
                let negative = count_after("(inverted) cells: ", &mesh) + count_after("tangled: ", &mesh);
                assert_eq!(entry.flipped, negative, "{name}");
                let has_warning = |part: &str| mesh.warnings().iter().any(|warning| warning.contains(part));
                assert!(!["overlap", "welded", "stood twice"].into_iter().any(has_warning), "{name}");
                assert!(entry.pieces > 1 || !has_warning("not joined"), "{name}");
                let corners = mesh.cells().flatten().copied().collect();
                (mesh.vertices().len(), corners, mesh.cells().len(), Some(mesh.volume()))
            }
            Geometry::Surface(surface) => {
                assert!(entry.is_surface, "{name}");
                let corners = surface.triangles().concat();
                (surface.vertices().len(), corners, surface.triangles().len(), surface.enclosed_volume())
            }
        };
        let used = std::collections::HashSet::<u32>::from_iter(corners).len();
        assert!([used, vertices].contains(&entry.vertices), "{name}: {vertices} vertices, {used} in use");
        let parts = if entry.is_hexahedral { 5..=6 } else { 1..=1 };
        assert!((parts.start() * entry.cells..=parts.end() * entry.cells).contains(&cells), "{name}: {cells} cells");
        match (volume, entry.volume) {
            (Some(found), Some(listed)) => assert!((found / listed - 1.0).abs() < 1e-6, "{name}: volume {found}"),
            (found, listed) => assert_eq!(found, listed, "{name}"),
        }
    }
}
