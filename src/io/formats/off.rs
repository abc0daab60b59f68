//! Geomview's `.off`, text and binary, with its prefixes for UVs, colours, normals and dimensions.

use glam::{DVec2, DVec3};

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::ids::Ids;
use super::number::{INT, Scalar};
use super::shape::Shape;
use crate::Result;

/// The letters before `OFF`, and how long the keyword is, if `word` starts with one.
pub(super) fn keyword(word: &str) -> Option<(&str, usize)> {
    let start = word.to_ascii_uppercase().find("OFF")?;
    let is_prefix = word[..start].bytes().all(|letter| b"STCN4".contains(&letter.to_ascii_uppercase()));
    // ModelNet's files have no space before the counts.
    (is_prefix && word[start + 3..].bytes().all(|c| c.is_ascii_digit())).then_some((&word[..start], start + 3))
}

pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(bytes).with_comments();
    cursor.has_more();
    let (prefix, length) = { cursor }.next_word().and_then(keyword).unwrap_or_default();
    cursor.bytes(length, "OFF")?;
    if cursor.eat("BINARY") {
        cursor.rest_of_line();
        cursor.encoding = Encoding::BigEndian;
    }
    let is_text = cursor.encoding == Encoding::Text;
    // A last small `n` gives the dimension, unless the whole keyword is in small letters.
    let has_dimension = prefix.ends_with('n') && bytes[..cursor.position()].windows(3).any(|word| word == b"OFF");
    let prefix = prefix[..prefix.len() - usize::from(has_dimension)].to_ascii_uppercase();
    let dimension = if has_dimension { cursor.count(INT, "the dimension")? } else { 3 };
    if !matches!(dimension, 2 | 3) {
        return Err(cursor.error(format!("the dimension is {dimension}, not 2 or 3")));
    }
    let (vertices, faces) = (cursor.count(INT, "the number of vertices")?, cursor.count(INT, "the number of faces")?);
    if is_text {
        cursor.rest_of_line();
    } else {
        cursor.integer(INT, "the number of edges")?;
    }

    let mut contents = Contents::default();
    let (mut normals, mut uvs) = (Vec::new(), Vec::new());
    for _ in 0..vertices {
        cursor.record("a vertex", |record| {
            let point = record.point(Scalar::F32, dimension)?;
            let weight = if prefix.contains('4') { record.finite(Scalar::F32, "a weight")? } else { 1.0 };
            contents.vertices.push(point / weight);
            if prefix.contains('N') {
                normals.push(DVec3::from_slice(&record.numbers(Scalar::F32, 3, "a normal")?));
            }
            // The UV is last, after a colour that in text has any length.
            let fixed = 4 * usize::from(prefix.contains('C')) + 2 * usize::from(prefix.contains("ST"));
            let mut rest = record.numbers(Scalar::F32, if is_text { 0 } else { fixed }, "a colour or UV")?;
            while is_text && record.has_more() {
                rest.push(record.number(Scalar::F32, "a colour or UV")?);
            }
            if prefix.contains("ST") {
                let [u, v] = *rest.last_chunk().ok_or_else(|| record.expected("a UV", None))?;
                uvs.push(DVec2::new(u, 1.0 - v));
            }
            Ok(())
        })?;
    }
    let (ids, mut nodes) = (Ids::counting(0, vertices), Vec::new());
    for face in 0..faces as i64 {
        cursor.record("a face", |record| {
            let length = record.count(INT, "the number of corners")?;
            ids.read_cell(record, INT, (face, length), &mut nodes)?;
            // Faces of one or two corners are points and lines.
            if length > 2 {
                contents.push(Shape::Polygon, face, &nodes);
            }
            let colors = if is_text { 0 } else { record.count(INT, "the length of a colour")? };
            record.numbers(Scalar::F32, colors, "a colour").map(drop)
        })?;
    }
    cursor.finish("no more entries than the header announces")?;
    contents.dress_by_vertex(0, 0, &normals, &uvs);
    Ok(contents)
}
