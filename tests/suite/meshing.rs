//! Generated shapes, meshes of real surfaces, and meshes written for other tools.

use std::f64::consts::PI;

use glam::DVec3;
use supple::Error;
use supple::io::{read_geometry, write_mesh};
use supple::mesh::{DEFAULT_CELLS, Mesh, Shape, tetrahedralize};

use crate::formats::{corpus, surface, volume};

fn shape(table: &str) -> supple::Result<Mesh> {
    toml::from_str::<Shape>(&table.replace("; ", "\n")).unwrap().mesh()
}

/// The lowest mean ratio, which is 1 for a regular cell and negative for an inverted one.
fn worst_quality(mesh: &Mesh) -> f64 {
    let quality = |cell: &[u32]| {
        let p: Vec<_> = cell.iter().map(|&v| DVec3::from(mesh.vertices()[v as usize])).collect();
        let edges = p.iter().flat_map(|a| p.iter().map(|b| a.distance_squared(*b))).sum::<f64>() / 2.0;
        let normal = (p[1] - p[0]).cross(p[2] - p[0]);
        match p.get(3).map(|apex| normal.dot(apex - p[0]) / 2.0) {
            Some(thrice_volume) => 12.0 * (thrice_volume * thrice_volume.abs()).cbrt() / edges,
            None => 12f64.sqrt() * normal.z / edges,
        }
    };
    mesh.cells().map(quality).fold(1.0, f64::min)
}

#[test]
fn shapes_have_their_size_and_well_shaped_cells() {
    let cases = [
        ("shape = 'box'; size = [1, 0.2, 0.3]", [1.0, 0.2, 0.3], Some(0.06)),
        ("shape = 'box'; size = [3, 1]", [3.0, 1.0, 0.0], Some(3.0)),
        ("shape = 'disc'; radius = 2", [4.0, 4.0, 0.0], Some(4.0 * PI)),
        ("shape = 'ball'; radius = 2", [4.0; 3], Some(32.0 / 3.0 * PI)),
        ("shape = 'capsule'; radius = 1; length = 3", [2.0, 5.0, 2.0], Some(13.0 / 3.0 * PI)),
        ("shape = 'torus'; radius = 2; thickness = 1", [5.0, 1.0, 5.0], Some(PI * PI)),
        ("shape = 'figure'; height = 2", [1.74, 2.0, 0.78], None),
    ];
    for (table, size, volume) in cases {
        let mesh = shape(table).unwrap();
        assert_eq!(mesh.dimension(), if size[2] == 0.0 { 2 } else { 3 }, "{table}");
        assert!((1500..2500).contains(&mesh.cells().len()), "{table}: {} cells", mesh.cells().len());
        assert!(worst_quality(&mesh) > 0.45, "{table}: quality {}", worst_quality(&mesh));
        assert!(volume.is_none_or(|volume| (mesh.volume() / volume - 1.0).abs() < 0.01), "{table}");
        let ([low, high], size) = (mesh.bounds().map(DVec3::from), DVec3::from(size));
        let tolerance = 0.025 * size.max_element();
        assert!(high.abs_diff_eq(size / 2.0, tolerance) && low.abs_diff_eq(-size / 2.0, tolerance), "{table}");
        assert_eq!(mesh.warnings(), [""; 0]);
    }
}

#[test]
fn a_box_has_exact_faces_and_mirror_symmetry() {
    let mesh = shape("shape = 'box'; size = [1, 0.5, 0.5]; cells = 640").unwrap();
    let corner = |v: u32| DVec3::from(mesh.vertices()[v as usize]);
    for triangle in mesh.surface_triangles() {
        assert!((0..3).any(|axis| triangle.iter().all(|&v| corner(v)[axis].abs() == [0.5, 0.25, 0.25][axis])));
    }
    let centres: Vec<DVec3> = mesh.cells().map(|cell| cell.iter().map(|&v| corner(v)).sum()).collect();
    for mirror in DVec3::AXES.map(|axis| 1.0 - 2.0 * axis) {
        assert!(centres.iter().all(|centre| centres.contains(&(centre * mirror))));
    }
}

#[test]
fn a_shape_is_the_same_every_time() {
    let table = "shape = 'torus'; radius = 2; thickness = 1; cells = 500";
    assert_eq!(shape(table).unwrap(), shape(table).unwrap());
}

#[test]
fn bad_shapes_name_their_cause() {
    let cases = [
        ("shape = 'box'; size = [1]", "2 or 3 numbers"),
        ("shape = 'box'; size = [1, 0, 1]", "size must be"),
        ("shape = 'box'; size = [1, 1]; cells = 0", "cells must be"),
        ("shape = 'disc'; radius = 1; cells = 9000000000", "cells must be"),
        ("shape = 'ball'; radius = nan", "radius must be"),
        ("shape = 'capsule'; radius = 1; length = -1", "length must be"),
        ("shape = 'torus'; radius = 1; thickness = 2", "no hole"),
        ("shape = 'figure'; height = inf", "height must be"),
    ];
    for (table, cause) in cases {
        assert!(matches!(shape(table), Err(Error::Input(message)) if message.contains(cause)), "{table}");
    }
    assert!(toml::from_str::<Shape>("shape = 'ball'\nradius = 1\ncell = 5").is_err());
}

#[test]
fn written_meshes_read_back_exactly() {
    let folder = tempfile::tempdir().unwrap();
    for table in ["shape = 'box'; size = [1e-7, 2e-7, 3e-7]; cells = 99", "shape = 'disc'; radius = 0.3; cells = 50"] {
        let mesh = shape(table).unwrap();
        for extension in ["msh", "MESH", "vtu", "vtk", "veg", "node", "ele", "stl"] {
            let path = folder.path().join("mesh").with_extension(extension);
            let written = write_mesh(&path, &mesh);
            if extension == "stl" || (extension, mesh.dimension()) == ("veg", 2) {
                assert!(matches!(written, Err(Error::Input(_))));
                continue;
            }
            written.unwrap();
            let back = volume(read_geometry(&path));
            assert!(back.vertices() == mesh.vertices() && back.cells().eq(mesh.cells()), "{extension}");
        }
    }
}

#[test]
#[ignore = "needs SUPPLE_CORPUS"]
fn every_surface_of_the_corpus_is_filled_well() {
    let surfaces: Vec<_> = corpus().into_iter().filter(|entry| entry.is_surface).collect();
    assert!(surfaces.len() >= 5);
    for entry in surfaces {
        let mesh = tetrahedralize(&surface(read_geometry(&entry.path)), None).unwrap();
        let (name, cells, quality) = (entry.path.display(), mesh.cells().len(), mesh.quality());
        let error = entry.volume.map(|volume| mesh.volume() / volume - 1.0);
        println!(
            "{name}: {cells} cells, quality {:.2} to mean {:.2}, volume error {error:.6?}",
            quality.worst, quality.mean
        );
        assert!((DEFAULT_CELLS * 4 / 5..DEFAULT_CELLS * 3 / 2).contains(&cells), "{name}");
        assert!(worst_quality(&mesh) > 0.25, "{name}");
        assert!(!mesh.warnings().iter().any(|warning| warning.starts_with("the mesh")), "{name}");
        assert!(error.is_none_or(|error| error.abs() < 0.05), "{name}");
        assert_eq!(quality.pieces, 1, "{name} fell apart");
    }
}
