//! Tells the formats apart, by content first and then by extension.

use std::path::Path;

use super::assemble::Flat;
use super::contents::Contents;
use super::cursor::Cursor;
use super::{abaqus, foreign, gltf, gmsh, medit, mujoco, obj, off, ply, stl, tetgen, vega, vtk, vtu};
use crate::io::Geometry;
use crate::io::text::decode_if_text;
use crate::mesh::Character;
use crate::{Error, Result};

type Read = fn(&Path, &[u8]) -> Result<Contents>;

/// The readers by their extensions. TetGen is apart, since it reads several files and has no signature.
const FORMATS: [(&[&str], Read); 12] = [
    (&["msh"], |_, bytes| gmsh::read(bytes)),
    (&["mesh"], |_, bytes| medit::read_text(bytes)),
    (&["meshb"], |_, bytes| medit::read_binary(bytes)),
    (&["veg"], vega::read),
    (&["vtk"], |_, bytes| vtk::read(bytes)),
    (&["vtu", "vtp"], |_, bytes| vtu::read(bytes)),
    (&["inp"], abaqus::read),
    (&["obj"], obj::read),
    (&["stl"], |_, bytes| stl::read(bytes)),
    (&["ply"], ply::read),
    (&["off"], |_, bytes| off::read(bytes)),
    (&["gltf", "glb"], gltf::read),
];

/// Reads `bytes`, the contents of `path`.
pub(crate) fn read(path: &Path, bytes: Vec<u8>, flat: Flat) -> Result<Geometry> {
    let in_file = |error: Error| error.at(path.display());
    let extension = path.extension().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
    let is_stl = stl::is_binary(&bytes);
    if mujoco::is_surface(&bytes) || (extension == "msh" && !is_stl && mujoco::has_header(&bytes)) {
        return mujoco::read(&bytes).and_then(|contents| contents.assemble(flat)).map_err(in_file);
    }
    let bytes = if is_stl { bytes } else { decode_if_text(bytes) };
    if let Some(cause) = foreign::by_content(&bytes).filter(|_| !is_stl) {
        return Err(in_file(Error::input(cause)));
    }
    let format = if is_stl { "stl" } else { signature(&bytes).unwrap_or(&extension) };
    if matches!(format, "node" | "ele") {
        let (contents, cells_file) = tetgen::read(path)?;
        return contents.assemble(flat).map_err(|error| error.at(cells_file.display()));
    }
    if let Some(cause) = foreign::by_extension(format).or_else(|| not_a_mesh(&bytes).filter(|_| !is_stl)) {
        return Err(in_file(Error::input(cause)));
    }
    let Some((_, read)) = FORMATS.iter().find(|(extensions, _)| extensions.contains(&format)) else {
        let known = FORMATS.map(|(extensions, _)| extensions).concat().join(", .");
        let cause =
            format!("neither its content nor its extension is that of a known mesh format (.{known}, .node, .ele)");
        return Err(in_file(Error::input(cause)));
    };
    let contents = read(path, &bytes).map_err(in_file)?;

    // The checks need about as much memory as the file took.
    drop(bytes);
    contents.assemble(flat).map_err(in_file)
}

/// Reads `bytes`, the contents of `path`, with the clip of this name or number.
pub(crate) fn read_character(path: &Path, bytes: Vec<u8>, clip: &str) -> Result<Character> {
    let bytes = decode_if_text(bytes);
    let character = if signature(&bytes) == Some("gltf") {
        gltf::read_character(path, &bytes, clip)
    } else {
        let not_gltf = || "an animation needs a skinned glTF (.glb or .gltf), and this file is not glTF".into();
        Err(Error::input(not_a_mesh(&bytes).unwrap_or_else(not_gltf)))
    };
    character.map_err(|error| error.at(path.display()))
}

/// Says what a file is that people mistake for a mesh.
fn not_a_mesh(bytes: &[u8]) -> Option<String> {
    let cause = match bytes.trim_ascii_start() {
        [] => "the file is empty",
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] => "this is a compressed archive; unpack it first",
        start if start.starts_with(b"version https://git-lfs") => "this is a Git LFS pointer; run `git lfs pull`",
        start if start.starts_with(b"MFEM ") => "this is an MFEM mesh and not a MEDIT one; convert it to VTK or Gmsh",
        start if start.starts_with(b"(") => "this looks like a Fluent mesh, which is not supported",
        _ => return None,
    };
    Some(cause.into())
}

/// The usual extension of the format that the file starts like.
fn signature(bytes: &[u8]) -> Option<&'static str> {
    match bytes.trim_ascii_start() {
        [b'g', b'l', b'T', b'F', ..] | [b'{', ..] => return Some("gltf"),
        [1, 0, 0, 0, 1..=4, 0, 0, 0, ..] | [0, 0, 0, 1, 0, 0, 0, 1..=4, ..] => return Some("meshb"),
        [b'<', ..] => return Some("vtu"),
        _ => {}
    }
    let mut cursor = Cursor::new(bytes);
    if cursor.eat("#") && cursor.eat("vtk") && cursor.eat("DataFile") {
        return Some("vtk");
    }
    let mut cursor = Cursor::new(bytes).with_comments().with_commas();
    let word = std::iter::from_fn(|| cursor.next_line()?.next_word()).find(|word| !word.starts_with("**"))?;
    Some(match word.to_ascii_lowercase().as_str() {
        "$meshformat" | "$nod" | "$nodes" | "$comments" => "msh",
        "meshversionformatted" => "mesh",
        "*vertices" => "veg",
        "*heading" | "*node" | "*part" | "*preprint" => "inp",
        "v" | "vt" | "vn" | "o" | "g" | "mtllib" | "usemtl" => "obj",
        "solid" => "stl",
        "ply" => "ply",
        _ => return off::keyword(word).map(|_| "off"),
    })
}
