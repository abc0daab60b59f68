//! Files that are cut off, inconsistent, oversized or mangled.

use base64::prelude::{BASE64_STANDARD, Engine};
use supple::Error;
use supple::io::{Geometry, read_geometry};

use super::samples::{Files, Model, samples, zlib};
use super::{dialects, read, refusal};

#[track_caller]
fn assert_refused(files: &[(&str, &str)], parts: &[&str]) {
    let message = refusal(read(files));
    assert!(message.contains(files[0].0) && parts.iter().all(|part| message.contains(part)), "{parts:?}: {message}");
}

#[test]
fn a_cut_off_file_is_refused_with_its_name_and_the_place() {
    let model = Model::random(1);
    // An OBJ file has neither counts nor an end mark, so any whole number of lines is one.
    for mut files in samples(&model).into_iter().filter(|files| !files[0].0.ends_with("obj")) {
        let (name, whole) = files[0].clone();
        for length in (1..40).map(|k| k * (whole.len() - 12) / 40) {
            files[0].1 = whole[..length].to_vec();
            let message = refusal(read(&files));
            let has_place = ["line ", "byte ", "no cells"].iter().any(|place| message.contains(place));
            assert!(message.contains(&name) && has_place, "{name} cut at {length}: {message}");
        }
    }
}

#[test]
fn an_inconsistent_file_is_refused_with_place_and_cause() {
    let nodes = "1 0 0 0\n2 1 0 0\n3 0 1 0\n4 0 0 1\n";
    let gmsh = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n{nodes}$EndNodes\n$Elements\n1\n")
        + "7 4 0 1 2 3 4\n$EndElements\n";
    let vega = format!("*VERTICES\n4 3 0 0\n{nodes}*ELEMENTS\nTET\n1 4 0\n1 1 2 3 4\n");
    let medit = "MeshVersionFormatted 1\nDimension 2\nVertices 3\n0 0 0\n1 0 0\n0 1 0\nTriangles 1\n1 2 3 0\nEnd\n";
    let vtk = "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 3 float\n0 0 0 1 0 0 0 1 0\n\
               CELLS 1 4\n3 0 1 2\nCELL_TYPES 1\n5\n";
    let abaqus = "*NODE\n1,0,0\n2,1,0\n3,0,1\n*ELEMENT,TYPE=CPE3\n1,1,2,3\n";
    let (obj, off) = ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n");
    let cases: [(&str, &str, [&str; 2], &[&str]); 20] = [
        ("a.msh", &gmsh, ["3 4\n", "3 9\n"], &["line 13", "cell 7 uses vertex 9", "1 to 4"]),
        ("a.msh", &gmsh, ["4 0 0 1\n", "4 1 1 0\n"], &["cell 7 has zero volume"]),
        ("a.msh", &gmsh, ["2 1 0 0", "1 1 0 0"], &["line 7", "vertex 1 is defined twice"]),
        ("a.msh", &gmsh, ["2 1 0 0", "2 nan 0 0"], &["line 7", "not finite"]),
        ("a.msh", &gmsh, ["2 1 0 0", "2 1,5 0 0"], &["line 7", "\"1,5\""]),
        ("a.msh", &gmsh, ["$Nodes\n4", "$Nodes\n3"], &["line 9", "$EndNodes"]),
        ("a.msh", &gmsh, ["2.2", "9.0"], &["line 2", "version 9"]),
        ("a.msh", &gmsh, ["7 4 0", "7 999 0"], &["line 13", "type 999"]),
        ("a.veg", &vega, ["4 3 0 0", "5 3 0 0"], &["line 7", "1 more vertices"]),
        ("a.veg", &vega, ["3 4\n", "3 4\n*REGION\nlid, steel\n"], &["line 12", "no set \"lid\""]),
        ("a.mesh", medit, ["1 2 3 0", "0 1 2 0"], &["line 8", "vertex 0", "1 to 3"]),
        ("a.mesh", medit, ["Vertices 3", "Vertices 2"], &["line 6", "more entries"]),
        ("a.vtk", vtk, ["CELLS 1 4", "CELLS 1 5"], &["line 7", "5 numbers, but has 4"]),
        ("a.vtk", vtk, ["\n5\n", "\n10\n"], &["cell 0 has 3 points"]),
        ("a.inp", abaqus, ["1,1,2,3", "1,1,2,8"], &["line 6", "node 8"]),
        ("a.inp", abaqus, ["1,1,2,3", "1,1,2"], &["line 6", "has 2 nodes"]),
        ("a.obj", obj, ["f 1 2 3", "f 0 1 2"], &["line 4", "no vertex 0"]),
        ("a.obj", obj, ["f 1 2 3", "f 1 2"], &["line 4", "three corners"]),
        ("a.obj", obj, ["f 1 2 3", ""], &["no cells or faces"]),
        ("a.off", off, ["3 1 0", "3 0 0"], &["line 6", "no more entries"]),
    ];
    for (name, text, [from, to], parts) in cases {
        read(&[(name, text)]).unwrap();
        assert_refused(&[(name, &text.replace(from, to))], parts);
    }
}

#[test]
fn what_is_no_mesh_is_called_by_its_name() {
    assert_refused(&[("a.vtk", " \n")], &["empty"]);
    assert_refused(&[("a.glb", "version https://git-lfs.github.com/spec/v1\n")], &["git lfs pull"]);
    assert_refused(&[("a.xyz", "1 2 3\n")], &["known mesh format", ".msh"]);
    assert!(refusal(read(&[("a.node", "0 3 0 0\n")])).contains("a.ele"));
    assert!(refusal(read_geometry("missing.msh")).contains("cannot read missing.msh"));
}

#[test]
fn a_format_that_is_not_read_is_named_with_a_way_to_convert_it() {
    for (extension, text, format, remedy) in [
        ("dae", "<?xml version='1.0'?>\n<!-- made -->\n<COLLADA version='1.4.1'>", "Collada", "assimp export"),
        ("fbx", "Kaydara FBX Binary  \0\x1a\0", "FBX", "assimp export"),
        ("fbx", "; FBX 7.4.0 project file\n", "FBX", "assimp export"),
        ("step", "ISO-10303-21;\n", "STEP", "gmsh -3"),
        ("usda", "#usda 1.0\n", "USD", "Blender"),
        ("usdc", "PXR-USDC\0\x08", "USD", "Blender"),
    ] {
        assert_refused(&[(&format!("a.{extension}"), text)], &[format, remedy]);
        assert_refused(&[("a.obj", text)], &[format, remedy]);
    }
    assert_refused(&[("a.USDZ", "PK\x03\x04")], &["USD", "Blender"]);
}

#[test]
fn a_required_extension_that_is_not_known_is_refused_by_name() {
    for name in ["EXT_of_tomorrow", "KHR_draco_mesh_compression", "EXT_meshopt_compression"] {
        let text = format!(r#"{{ "extensionsRequired": ["KHR_materials_unlit", "{name}"] }}"#);
        assert_refused(&[("a.gltf", &text)], &[name]);
    }
}

#[test]
fn a_small_file_cannot_unfold_into_gigabytes() {
    let zeros = r#"{ "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
                     "accessors": [{ "componentType": 5126, "count": 33000000, "type": "VEC3" }] }"#;
    assert_refused(&[("a.gltf", zeros)], &["accessors[0]", "for each of its bytes"]);
    let doubling = format!("*NODE, NSET=a\n1, 0, 0\n*NSET, NSET=a\n{}", "a\n".repeat(25));
    assert_refused(&[("a.inp", &doubling)], &["line ", "for each of its bytes"]);
}

#[test]
fn a_header_that_claims_billions_is_refused() {
    let headers = [
        ("a.msh", "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n@\n"),
        ("a.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Elements\n1 @ 1 1\n"),
        ("a.mesh", "MeshVersionFormatted 2\nTetrahedra @\n"),
        ("a.node", "@ 3 0 0\n"),
        ("a.veg", "*VERTICES\n@ 3 0 0\n"),
        ("a.vtk", "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS @ float\n"),
        ("a.vtu", "<VTKFile type='UnstructuredGrid'><Piece NumberOfPoints='@'/></VTKFile>"),
        ("a.ply", "ply\nformat ascii 1.0\nelement vertex @\nproperty float x\nend_header\n"),
        ("a.off", "OFF\n@ 1 0\n"),
    ];
    for (name, header) in headers {
        assert_refused(&[(name, &header.replace('@', "4000000000"))], &["line ", "the limit is 200000000"]);
        // Within the limit, it is the missing data that stops the read.
        assert_refused(&[(name, &header.replace('@', "199999999"))], &["line "]);
    }
    let gltf = r#"{ "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 } }] }],
                    "accessors": [{ "componentType": 5126, "count": 4000000000, "type": "VEC3" }] }"#;
    assert_refused(&[("a.gltf", gltf)], &["accessors[0]", "limit of 100000000"]);
    assert!(refusal(read(&[("a.stl", [[0; 80], [0xf0; 80]].concat())])).contains("the limit is 200000000"));
}

#[test]
fn loops_and_floods_of_includes_are_refused() {
    assert_refused(&[("a.veg", "*INCLUDE b.txt\n"), ("b.txt", "\n*INCLUDE ./A.veg\n")], &["b.txt: line 2", "loop"]);
    assert_refused(&[("a.inp", "*INCLUDE, INPUT=a.inp\n")], &["line 1", "loop"]);
    assert_refused(&[("a.inp", "*INCLUDE, INPUT=gone.inp\n")], &["line 1", "cannot read", "gone.inp"]);
    assert_refused(&[("a.gltf", r#"{ "nodes": [{ "children": [1] }, { "children": [0] }] }"#)], &["loop"]);
    // Forty levels deep, and then ten levels that each include the next ten times.
    for (levels, width) in [(40, 1), (10, 10)] {
        let file =
            |k| (format!("{k}.veg"), format!("*INCLUDE {}.veg\n", k + 1).repeat(width * usize::from(k < levels)));
        assert!(refusal(read(&(0..=levels).map(file).collect::<Vec<_>>())).contains("16 levels, 1000 files"));
    }
}

#[test]
fn an_oversized_compressed_block_is_refused() {
    let packed = zlib(&vec![0; 1 << 22]);
    for (points, claimed, cause) in [
        (1, 4_000_000_000, "claims 4000000000 bytes where 24 are needed"),
        (1, 24, "does not unpack to the size that it claims"),
        (40_000_000, 960_000_000, "for each of its bytes"),
        (100_000_000, 2_400_000_000, "limit of 1073741824 bytes"),
    ] {
        let header = [1, claimed, claimed, packed.len() as u32].map(u32::to_le_bytes).concat();
        let data = BASE64_STANDARD.encode(header) + &BASE64_STANDARD.encode(&packed);
        let text = format!(
            "<VTKFile type='UnstructuredGrid' compressor='vtkZLibDataCompressor'>\n<Piece NumberOfPoints='{points}'>\n\
             <Points><DataArray type='Float64' format='binary'>{data}</DataArray></Points></Piece></VTKFile>"
        );
        assert_refused(&[("a.vtu", &text)], &["line 3", cause]);
    }
}

/// Files that are read, from which mutations start.
pub(super) fn originals() -> impl Iterator<Item = Files> {
    samples(&Model::random(2)).into_iter().chain(dialects::all())
}

/// Changes a byte, a run of bytes or a number.
fn mutate(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    const NUMBERS: [&str; 10] = ["0", "1", "2", "7", "-1", "0.5", "nan", "1e308", "4294967295", "-9223372036854775808"];
    // Headers are where most can go wrong.
    let reach = if random.bool() { bytes.len().min(300) } else { bytes.len() };
    let start = random.usize(..=reach);
    let end = bytes.len().min(start + random.usize(1..40));
    let (range, with) = match random.u8(..7) {
        0 => (start..end.min(start + 1), vec![random.u8(..)]),
        1 => (start..end.min(start + 4), random.choice([[0; 4], [0xff; 4], [0xff, 0xff, 0xff, 0x7f]]).unwrap().into()),
        2 => (start..end, Vec::new()),
        3 => (start..start, bytes[random.usize(..=bytes.len())..].iter().take(60).copied().collect()),
        _ => {
            let start = (start..bytes.len()).find(|&k| bytes[k].is_ascii_digit()).unwrap_or(start);
            let digits = bytes[start..].iter().take_while(|byte| byte.is_ascii_digit()).count();
            (start..start + digits, random.choice(NUMBERS).unwrap().into())
        }
    };
    bytes.splice(range, with);
}

#[test]
fn a_mangled_file_gives_a_sound_mesh_or_an_input_error() {
    let rounds = std::env::var("SUPPLE_MUTATIONS").map_or(200, |rounds| rounds.parse().unwrap());
    let (mut read_count, mut refused_count) = (0, 0);
    for original in originals() {
        for seed in 0..rounds {
            let (mut files, mut random) = (original.clone(), fastrand::Rng::with_seed(seed));
            for _ in 0..random.u8(1..4) {
                mutate(&mut files[random.usize(..original.len())].1, &mut random);
            }
            let case = format!("{} with seed {seed}", files[0].0);
            let (vertices, corners) = match std::panic::catch_unwind(|| read(&files)).expect(&case) {
                Ok(Geometry::Volume(mesh)) => {
                    assert!(mesh.volume() > 0.0 && mesh.volume().is_finite(), "{case}");
                    let mut region_cells = mesh.regions().flat_map(|name| mesh.cells_in(name).unwrap());
                    assert!(region_cells.all(|&cell| (cell as usize) < mesh.cells().len()), "{case}");
                    (mesh.vertices().to_vec(), mesh.cells().flatten().copied().collect())
                }
                Ok(Geometry::Surface(surface)) => (surface.vertices().to_vec(), surface.triangles().concat()),
                Err(error) => {
                    assert!(matches!(error, Error::Input(_)), "{case}");
                    refused_count += 1;
                    continue;
                }
            };
            assert!(vertices.as_flattened().iter().all(|x| x.is_finite()), "{case}");
            assert!(!corners.is_empty() && corners.iter().all(|&v| (v as usize) < vertices.len()), "{case}");
            read_count += 1;
        }
    }
    assert!(read_count > rounds && refused_count > rounds);
}
