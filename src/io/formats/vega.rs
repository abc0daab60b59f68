//! Vega FEM's `.veg` meshes, with their sets and materials, and its `.bou` lists of fixed vertices.

use std::collections::HashMap;
use std::path::Path;

use super::contents::Contents;
use super::cursor::Cursor;
use super::ids::Ids;
use super::number::{INT, Scalar};
use super::shape::Shape;
use super::{deck, tetgen};
use crate::Result;
use crate::io::text::read_text;
use crate::mesh::FileMaterial;

/// Reads a `.bou` list of vertices, numbered from one, as sorted indices from zero.
pub(crate) fn read_vertex_list(path: &Path, vertex_count: usize) -> Result<Vec<u32>> {
    let text = read_text(path)?;
    let mut cursor = Cursor::new(text.as_bytes()).with_comments().with_commas();
    let (ids, mut vertices) = (Ids::counting(1, vertex_count), Vec::new());
    while cursor.has_more() {
        let vertex = cursor.integer(INT, "a vertex number").and_then(|id| {
            let cause = || format!("there is no vertex {id}: this list numbers the vertices 1 to {vertex_count}");
            ids.get(id).ok_or_else(|| cursor.error(cause()))
        });
        vertices.push(vertex.map_err(|error| error.at(path.display()))?);
    }
    vertices.sort_unstable();
    vertices.dedup();
    Ok(vertices)
}

/// What the next line of data is.
#[derive(Default)]
enum Next {
    #[default]
    Keyword,
    VertexHeader,
    /// So many vertices are still to come, each with so many columns after its coordinates.
    Vertices(usize, usize),
    ElementType,
    ElementHeader(Shape),
    Elements(usize, Shape),
    Set(String),
    Material(String),
    Region,
    Unknown,
}

#[derive(Default)]
struct Reader {
    next: Next,
    contents: Contents,
    vertices: Ids,
    elements: Ids,
    /// `None` for a material that has no isotropic constants.
    materials: HashMap<String, Option<FileMaterial>>,
    last_material: Option<FileMaterial>,
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Contents> {
    let mut reader = Reader::default();
    deck::walk(path, bytes, &mut |line| match line.rest() {
        [b'*', ..] => reader.keyword(line),
        _ => reader.data(line.with_commas()).map(|()| None),
    })?;
    if let Some(missing) = reader.missing() {
        return Err(Cursor::new(bytes).at_end().expected(&missing, None));
    }
    // Vega gives the last material to the elements that are in no region.
    if reader.contents.materials.iter().all(|material| material.region.is_some()) {
        reader.contents.materials.splice(0..0, reader.last_material);
    }
    Ok(reader.contents)
}

impl Reader {
    /// What the section still needs before it may end.
    fn missing(&self) -> Option<String> {
        Some(match &self.next {
            Next::VertexHeader => "the number of vertices".into(),
            Next::Vertices(left @ 1.., _) => format!("{left} more vertices"),
            Next::ElementType | Next::ElementHeader(_) => "the type and number of elements".into(),
            Next::Elements(left @ 1.., _) => format!("{left} more elements"),
            Next::Material(name) => format!("the constants of material {name:?}"),
            Next::Region => "a set and its material".into(),
            _ => return None,
        })
    }

    fn keyword(&mut self, mut line: Cursor) -> Result<Option<String>> {
        let keyword = line.word("a keyword")?.to_ascii_uppercase();
        if keyword == "*INCLUDE" {
            return Ok(Some(line.rest_text()));
        }
        if let Some(missing) = self.missing() {
            return Err(line.expected(&missing, Some(&keyword)));
        }
        self.next = match keyword.as_str() {
            "*VERTICES" => Next::VertexHeader,
            "*ELEMENTS" => Next::ElementType,
            "*SET" => {
                let name = line.word("the name of the set")?.to_owned();
                self.contents.groups.entry(name.clone()).or_default();
                Next::Set(name)
            }
            "*MATERIAL" => Next::Material(line.word("the name of the material")?.to_owned()),
            "*REGION" => Next::Region,
            _ => {
                self.contents.warnings.push(format!("passed over the unknown section {keyword:?}"));
                Next::Unknown
            }
        };
        Ok(None)
    }

    fn data(&mut self, mut line: Cursor) -> Result<()> {
        self.next = match std::mem::take(&mut self.next) {
            Next::Keyword => return line.finish("a keyword such as *VERTICES"),
            Next::Vertices(0, _) | Next::Elements(0, _) => {
                return line.finish("no more entries than the header announces");
            }
            Next::VertexHeader => match tetgen::header(&mut line, "the number of vertices", [0, 3, 0, 0])? {
                [count, 3, attributes, markers] => Next::Vertices(count, attributes + markers),
                [_, other, ..] => return Err(line.error(format!("the dimension is {other}, not 3"))),
            },
            Next::Vertices(left, further) => {
                self.vertices.define(&mut line, INT)?;
                self.contents.vertices.push(line.point(Scalar::F64, 3)?);
                // Commas separate, so a decimal comma shows only as too many columns.
                std::iter::from_fn(|| line.next_word()).take(further).for_each(drop);
                line.finish("the end of the line")?;
                Next::Vertices(left - 1, further)
            }
            Next::ElementType => match line.word("TET or CUBIC")?.to_ascii_uppercase().as_str() {
                "TET" | "TETS" => Next::ElementHeader(Shape::Tetrahedron),
                "CUBIC" => Next::ElementHeader(Shape::Hexahedron),
                other => return Err(line.expected("TET or CUBIC", Some(other))),
            },
            Next::ElementHeader(shape) => Next::Elements(line.count(INT, "the number of elements")?, shape),
            Next::Elements(left, shape) => {
                let (id, mut nodes) = (line.integer(INT, "an element number")?, Vec::new());
                if !self.elements.insert(id) {
                    return Err(line.error(format!("element {id} is defined twice")));
                }
                self.vertices.read_cell(&mut line, INT, (id, shape.corners()), &mut nodes)?;
                self.contents.push(shape, id, &nodes);
                Next::Elements(left - 1, shape)
            }
            Next::Set(name) => {
                let set = self.contents.groups.entry(name.clone()).or_default();
                while line.has_more() {
                    let id = line.integer(INT, "an element number")?;
                    set.push(self.elements.get(id).ok_or_else(|| line.error(format!("there is no element {id}")))?);
                }
                Next::Set(name)
            }
            Next::Material(name) => {
                self.last_material = material(&mut line)?;
                if self.last_material.is_none() {
                    self.contents.warnings.push(format!("passed over material {name:?}, which is not isotropic"));
                }
                self.materials.insert(name, self.last_material.clone());
                Next::Keyword
            }
            Next::Region => {
                self.region(line)?;
                Next::Keyword
            }
            Next::Unknown => Next::Unknown,
        };
        Ok(())
    }

    fn region(&mut self, mut line: Cursor) -> Result<()> {
        let [set, name] = [line.word("the name of a set")?, line.word("the name of a material")?];
        let region = match set {
            _ if self.contents.groups.contains_key(set) => Some(set.to_owned()),
            _ if set.eq_ignore_ascii_case("allElements") => None,
            _ => return Err(line.error(format!("there is no set {set:?}"))),
        };
        let material = self.materials.get(name).ok_or_else(|| line.error(format!("there is no material {name:?}")))?;
        self.contents.materials.extend(material.clone().map(|material| FileMaterial { region, ..material }));
        Ok(())
    }
}

/// Reads `ENU, density, E, ν`, or Mooney–Rivlin constants as those that match them at rest.
fn material(line: &mut Cursor) -> Result<Option<FileMaterial>> {
    let kind = line.word("a kind of material")?.to_ascii_uppercase();
    let mut constant = || line.finite(Scalar::F64, "a material constant");
    let density = Some(constant()?);
    let [young, poisson] = match kind.as_str() {
        "ENU" => [constant()?, constant()?],
        "MOONEYRIVLIN" | "MOONEY-RIVLIN" => {
            FileMaterial::young_and_poisson(2.0 * (constant()? + constant()?), 2.0 * constant()?)
        }
        _ if kind.starts_with("ORTHOTROPIC") => return Ok(None),
        _ => return Err(line.expected("ENU, MOONEYRIVLIN or ORTHOTROPIC", Some(&kind))),
    };
    line.finish("the end of the line")?;
    Ok(Some(FileMaterial { region: None, young, poisson, density }))
}
