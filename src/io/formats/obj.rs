//! Wavefront `.obj`.

use std::collections::HashMap;
use std::path::Path;

use glam::{DVec2, DVec3};

use super::contents::Contents;
use super::cursor::Cursor;
use super::mtl;
use super::number::Scalar;
use crate::Result;

/// The lists that a corner of a face refers to.
const LISTS: [&str; 3] = ["vertex", "texture coordinate", "normal"];

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Contents> {
    let mut contents = Contents::default();
    // Faces may come before their vertices, so the lists are read first.
    let (mut uvs, mut normals) = (Vec::new(), Vec::new());
    statements(bytes, |keyword, mut line| {
        match keyword {
            "v" => contents.vertices.push(vertex(&mut line)?),
            "vn" => normals.push(DVec3::from_slice(&line.numbers(Scalar::F64, 3, "a normal")?)),
            "vt" => {
                let u = line.number(Scalar::F64, "a texture coordinate")?;
                let v = if line.has_more() { line.number(Scalar::F64, "a texture coordinate")? } else { 0.0 };
                uvs.push(DVec2::new(u, 1.0 - v));
            }
            _ => {}
        }
        Ok(())
    })?;

    let totals = [contents.vertices.len(), uvs.len(), normals.len()];
    let (mut seen, mut nodes) = ([0; 3], Vec::new());
    let (mut libraries, mut looks) = (Vec::new(), HashMap::new());
    let (mut group, mut material, mut has_curves) = (String::new(), String::new(), false);
    statements(bytes, |keyword, mut line| {
        match keyword {
            "v" => seen[0] += 1,
            "vt" => seen[1] += 1,
            "vn" => seen[2] += 1,
            "g" | "o" => group = line.rest_text(),
            "usemtl" => material = line.rest_text(),
            "mtllib" => libraries.push(line.rest_text()),
            "surf" => has_curves = true,
            "f" | "fo" => {
                nodes.clear();
                while line.has_more() {
                    let (vertex, [uv, normal]) = corner(&mut line, seen, totals)?;
                    contents.dress(
                        contents.corners.len() + nodes.len(),
                        normal.map(|k| normals[k]),
                        uv.map(|k| uvs[k]),
                    );
                    nodes.push(vertex as u32);
                }
                let face = contents.push_face(&nodes, &line)?;
                if !group.is_empty() {
                    contents.groups.entry(group.clone()).or_default().push(face);
                }
                let next = looks.len() as u32;
                contents.element_looks.push(*looks.entry(material.clone()).or_insert(next));
            }
            _ => {}
        }
        Ok(())
    })?;
    if has_curves {
        contents.warnings.push("passed over the free-form surfaces".into());
    }
    if looks.keys().any(|name| !name.is_empty()) {
        mtl::read(path, &libraries, &looks, &mut contents);
    }
    Ok(contents)
}

/// Calls `visit` with the keyword in lower case and the rest of each statement.
fn statements(bytes: &[u8], mut visit: impl FnMut(&str, Cursor) -> Result<()>) -> Result<()> {
    let mut cursor = Cursor::new(bytes).with_comments();
    while let Some(mut line) = cursor.next_continued_line() {
        if let Some(keyword) = line.next_word() {
            visit(&keyword.to_ascii_lowercase(), line)?;
        }
    }
    Ok(())
}

/// Two or three coordinates. A weight or colour after them is passed over.
fn vertex(line: &mut Cursor) -> Result<DVec3> {
    let point = line.point(Scalar::F64, 2)?;
    Ok(if line.has_more() { point.with_z(line.finite(Scalar::F64, "a coordinate")?) } else { point })
}

/// Reads `v`, `v/vt`, `v//vn` or `v/vt/vn`. Negative indices count back from the entries `seen` so far.
fn corner(line: &mut Cursor, seen: [usize; 3], totals: [usize; 3]) -> Result<(usize, [Option<usize>; 2])> {
    let word = line.word("a corner")?;
    let malformed = || line.expected("a corner such as 1, 1/2, 1//3 or 1/2/3", Some(word));
    let mut indices = [None; 3];
    // Exporters leave in references to UVs and normals that they did not write.
    let parts =
        word.splitn(3, '/').enumerate().filter(|&(list, part)| list == 0 || !part.is_empty() && totals[list] > 0);
    for (list, part) in parts {
        let number: isize = part.parse().map_err(|_| malformed())?;
        let index = if number < 0 { seen[list].checked_add_signed(number) } else { (number as usize).checked_sub(1) };
        let (name, total) = (LISTS[list], totals[list]);
        let missing = || line.error(format!("there is no {name} {number}; the file has {total}, numbered from 1"));
        indices[list] = Some(index.filter(|&index| index < total).ok_or_else(missing)?);
    }
    Ok((indices[0].ok_or_else(malformed)?, [indices[1], indices[2]]))
}
