//! MuJoCo's older binary surface, `.msh`: four counts, then positions, normals, UVs and triangles.

use glam::{DVec2, DVec3};

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::ids::Ids;
use super::limits::MAX_COUNT;
use super::number::{INT, Scalar};
use super::shape::Shape;
use crate::{Error, Result};

const HEADER: usize = 16;

/// The format has no signature, so this asks whether the file is exactly as long as its counts say.
pub(super) fn is_surface(bytes: &[u8]) -> bool {
    announced_length(bytes) == Some(bytes.len() as u64)
}

/// Whether the file begins as one of these does, though it may be cut off. No text does.
pub(super) fn has_header(bytes: &[u8]) -> bool {
    announced_length(bytes).is_some()
}

/// The length that the first bytes give the file, if they can be its counts.
fn announced_length(bytes: &[u8]) -> Option<u64> {
    let counts = bytemuck::cast::<[u8; HEADER], [u32; 4]>(*bytes.first_chunk()?);
    let [vertices, normals, uvs, faces] = counts.map(|count| u64::from(u32::from_le(count)));
    let has_whole_attributes = [normals, uvs].iter().all(|&count| count == 0 || count == vertices);
    let is_plausible = has_whole_attributes && (1..=MAX_COUNT as u64).contains(&vertices);
    is_plausible.then_some(HEADER as u64 + 12 * (vertices + normals + faces) + 8 * uvs)
}

pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    if let Some(length) = announced_length(bytes).filter(|&length| length != bytes.len() as u64) {
        let end = bytes.len();
        return Err(Error::input(format!(
            "this looks like a MuJoCo surface of {length} bytes, but it ends at byte {end}"
        )));
    }
    let mut cursor = Cursor::new(bytes).with_encoding(Encoding::LittleEndian);
    let vertex_count = cursor.count(INT, "the number of vertices")?;
    let normal_count = cursor.count(INT, "the number of normals")?;
    let uv_count = cursor.count(INT, "the number of UVs")?;
    let face_count = cursor.count(INT, "the number of faces")?;
    if face_count == 0 {
        return Err(Error::input(
            "this is a MuJoCo surface with no faces, which MuJoCo takes for a convex hull; export the hull as STL",
        ));
    }

    let vertices = (0..vertex_count).map(|_| cursor.point(Scalar::F32, 3)).collect::<Result<_>>()?;
    let normals = cursor.numbers(Scalar::F32, 3 * normal_count, "a normal")?;
    let uvs = cursor.numbers(Scalar::F32, 2 * uv_count, "a UV")?;
    let mut contents = Contents { vertices, has_seams: true, ..Contents::default() };
    let ids = Ids::counting(0, vertex_count);
    let mut corners = Vec::new();
    for face in 0..face_count as i64 {
        ids.read_cell(&mut cursor, INT, (face, 3), &mut corners)?;
        contents.push(Shape::Triangle, face, &corners);
    }

    let normals: Vec<_> = normals.chunks_exact(3).map(DVec3::from_slice).collect();
    let uvs: Vec<_> = uvs.chunks_exact(2).map(DVec2::from_slice).collect();
    contents.dress_by_vertex(0, 0, &normals, &uvs);
    Ok(contents)
}
