//! Wavefront `.obj`.
//!
//! The `tobj` crate (4.0) does not read all that this does. It numbers the vertices anew for each group, while scenes
//! select them by the file's numbers. It refuses continued lines, comments after a face, and vertices in 2D.

use std::collections::HashMap;
use std::path::Path;

use glam::{DVec2, DVec3};

use super::contents::Contents;
use super::cursor::Cursor;
use super::limits::MAX_GROUPS_OF_ENTITY;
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

    // Read the faces, with their groups and materials.
    let totals = [contents.vertices.len(), uvs.len(), normals.len()];
    let mut seen = [0; 3];
    let mut nodes = Vec::new();
    let mut names = Names::default();
    let mut libraries = Vec::new();
    let mut looks = HashMap::new();
    let mut material = String::new();
    let mut has_curves = false;
    statements(bytes, |keyword, mut line| {
        match keyword {
            "v" => seen[0] += 1,
            "vt" => seen[1] += 1,
            "vn" => seen[2] += 1,
            "o" => names.begin_object(line, &mut contents),
            "g" => names.begin_groups(line, &mut contents)?,
            "usemtl" => material = line.rest_text(),
            "mtllib" => libraries.push(line.rest_text()),
            "surf" => has_curves = true,
            "p" | "l" => {
                // The surface is whole without its points and lines, so a flaw in them only ends them.
                let corners = std::iter::from_fn(|| corner(&mut line, seen, totals).ok());
                names.loose_vertices.extend(corners.map(|(vertex, _)| vertex as u32));
            }
            "f" | "fo" => {
                nodes.clear();
                while line.has_more() {
                    let (vertex, [uv, normal]) = corner(&mut line, seen, totals)?;
                    contents.dress(contents.nodes.len() + nodes.len(), normal.map(|k| normals[k]), uv.map(|k| uvs[k]));
                    nodes.push(vertex as u32);
                }
                contents.push_face(&nodes, &line)?;
                let next = looks.len() as u32;
                contents.element_looks.push(*looks.entry(material.clone()).or_insert(next));
            }
            _ => {}
        }
        Ok(())
    })?;
    names.end_run(&mut contents);

    // A name that has faces means those, and not the stray lines among them.
    contents.groups.retain(|_, faces| !faces.is_empty());
    contents.vertex_sets.retain(|name, vertices| !vertices.is_empty() && !contents.groups.contains_key(name));
    if has_curves {
        contents.warnings.push("passed over the free-form surfaces".into());
    }
    if looks.keys().any(|name| !name.is_empty()) {
        mtl::read(path, &libraries, &looks, &mut contents);
        contents.group_by_looks();
    }
    Ok(contents)
}

/// The names that hold for a run of statements, up to the next `o` or `g`.
#[derive(Default)]
struct Names {
    object: String,
    groups: Vec<String>,
    first_face: usize,
    /// Those of the run's points and lines.
    loose_vertices: Vec<u32>,
}

impl Names {
    fn begin_object(&mut self, line: Cursor, contents: &mut Contents) {
        self.end_run(contents);
        self.object = line.rest_text();
        self.groups.clear();
    }

    /// By the specification each word is a group. Some exporters mean one name with spaces, so the line is one too.
    fn begin_groups(&mut self, line: Cursor, contents: &mut Contents) -> Result<()> {
        self.end_run(contents);
        let whole = line.rest_text();
        self.groups = whole.split_whitespace().map(str::to_owned).collect();
        if self.groups.len() > MAX_GROUPS_OF_ENTITY {
            return Err(line.error(format!("this names more groups than the limit of {MAX_GROUPS_OF_ENTITY}")));
        }
        if self.groups.len() > 1 {
            self.groups.push(whole);
        }
        Ok(())
    }

    fn end_run(&mut self, contents: &mut Contents) {
        for name in self.groups.iter().chain([&self.object]).filter(|name| !name.is_empty()) {
            contents.group_from(self.first_face, name);
            contents.vertex_sets.entry(name.clone()).or_default().extend(&self.loose_vertices);
        }
        self.first_face = contents.elements.len();
        self.loose_vertices.clear();
    }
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
