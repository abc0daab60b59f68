//! MuJoCo's older binary surface, `.msh`: four counts, then positions, normals, UVs and triangles.

use glam::{DVec2, DVec3};

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::ids::Ids;
use super::number::{INT, Scalar};
use super::shape::Shape;
use crate::{Error, Result};

const HEADER: usize = 16;

/// The format has no signature, so this asks whether the file is exactly as long as its counts say.
pub(super) fn is_surface(bytes: &[u8]) -> bool {
    let Some(header) = bytes.first_chunk::<HEADER>() else { return false };
    let [vertices, normals, uvs, faces] =
        bytemuck::cast::<_, [u32; 4]>(*header).map(|count| u64::from(u32::from_le(count)));
    let has_whole_attributes = [normals, uvs].iter().all(|&count| count == 0 || count == vertices);
    let length = HEADER as u64 + 12 * (vertices + normals + faces) + 8 * uvs;
    vertices > 0 && has_whole_attributes && bytes.len() as u64 == length
}

/// Reads what [`is_surface`] has accepted.
pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(bytes).with_encoding(Encoding::LittleEndian);
    let vertex_count = cursor.count(INT, "the number of vertices")?;
    let normal_count = cursor.count(INT, "the number of normals")?;
    let uv_count = cursor.count(INT, "the number of UVs")?;
    let face_count = cursor.count(INT, "the number of faces")?;
    if face_count == 0 {
        return Err(Error::input("this is a MuJoCo surface with no faces, which MuJoCo takes for a convex hull"));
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
