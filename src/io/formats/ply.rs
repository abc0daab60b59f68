//! `.ply`, as text and in both byte orders.
//!
//! The `ply-rs-bw` crate (4.0) does not read all that this does. It refuses blank lines and bare comments in the
//! header, keywords in capitals, 64-bit integers, Fortran exponents, and an entry that goes on in the next line.

use std::path::Path;

use glam::{DVec2, DVec3};

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::ids::Ids;
use super::number::{INT, Scalar};
use super::shape::{Shape, strip};
use crate::Result;
use crate::mesh::Look;

struct Element {
    name: String,
    count: usize,
    properties: Vec<Property>,
}

struct Property {
    name: String,
    /// The type of its length, if it is a list.
    length: Option<Scalar>,
    scalar: Scalar,
}

impl Element {
    fn find(&self, names: &[&str], is_list: bool) -> Option<usize> {
        self.properties.iter().position(|p| names.contains(&p.name.as_str()) && p.length.is_some() == is_list)
    }

    /// Reads one entry, as a list of numbers for each property.
    fn read(&self, cursor: &mut Cursor, values: &mut [Vec<f64>]) -> Result<()> {
        for (property, values) in self.properties.iter().zip(values) {
            values.clear();
            for _ in 0..property.length.map_or(Ok(1), |scalar| cursor.count(scalar, "the length of a list"))? {
                values.push(cursor.number(property.scalar, "a number")?);
            }
        }
        Ok(())
    }
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(bytes);
    let (elements, texture) = header(&mut cursor)?;
    let mut contents = Contents::default();
    let (mut normals, mut uvs, mut nodes) = (Vec::new(), Vec::new(), Vec::new());
    let vertices = elements.iter().find(|element| element.name == "vertex").map_or(0, |element| element.count);
    let ids = Ids::counting(0, vertices);
    for element in elements.iter().filter(|element| !element.properties.is_empty()) {
        let [x, y, z, nx, ny, nz] = ["x", "y", "z", "nx", "ny", "nz"].map(|name| element.find(&[name], false));
        let u = element.find(&["s", "u", "texture_u", "texture_s"], false);
        let v = element.find(&["t", "v", "texture_v", "texture_t"], false);
        let indices = element.find(&["vertex_indices", "vertex_index"], true);
        let corner_uvs = element.find(&["texcoord"], true);
        let mut values = vec![Vec::new(); element.properties.len()];
        for id in 0..element.count as i64 {
            element.read(&mut cursor, &mut values)?;
            let value = |property: Option<usize>| property.map_or(0.0, |k| values[k][0]);
            if element.name == "vertex" && x.is_some() && y.is_some() {
                let point = DVec3::from([x, y, z].map(value));
                if !point.is_finite() {
                    return Err(cursor.error(format!("vertex {id} has a coordinate that is not finite")));
                }
                contents.vertices.push(point);
                normals.extend(nx.map(|_| DVec3::from([nx, ny, nz].map(value))));
                uvs.extend(u.and(v).map(|_| DVec2::new(value(u), 1.0 - value(v))));
            }
            let is_strip = element.name == "tristrips";
            let Some(indices) = indices.filter(|_| is_strip || element.name == "face") else { continue };
            // In a list of strips, -1 starts the next one.
            for run in values[indices].split(|&index| is_strip && index == -1.0) {
                nodes.clear();
                for &index in run {
                    nodes.push(ids.get_real(index).ok_or_else(|| cursor.error(ids.unknown(id, index)))?);
                }
                if is_strip {
                    strip(&nodes).for_each(|triangle| _ = contents.push(Shape::Triangle, id, &triangle));
                } else if nodes.len() > 2 {
                    let listed = corner_uvs.map_or(&[][..], |k| &values[k]).chunks_exact(2).take(nodes.len());
                    for (corner, uv) in (contents.nodes.len()..).zip(listed) {
                        contents.dress(corner, None, Some(DVec2::new(uv[0], 1.0 - uv[1])));
                    }
                    contents.push(Shape::Polygon, id, &nodes);
                }
            }
        }
    }
    if contents.vertices.len() != vertices {
        return Err(Cursor::new(bytes).error("the header needs one element \"vertex\" with the properties x and y"));
    }
    cursor.finish("no more entries than the header announces")?;
    contents.dress_by_vertex(0, 0, &normals, if contents.uvs.is_empty() { &uvs } else { &[] });
    if let Some(name) = texture {
        contents.looks.push(Look { color: [1.0; 4], ..Look::plain(&name) });
        contents.element_looks = vec![0; contents.elements.len()];
        contents.set_texture_file(0, path, &name);
    }
    Ok(contents)
}

/// Reads the elements and the name of the texture, and sets the cursor's encoding.
fn header(cursor: &mut Cursor) -> Result<(Vec<Element>, Option<String>)> {
    let scalar = |line: &mut Cursor| {
        let name = line.word("a type")?;
        Scalar::named(name).ok_or_else(|| line.expected("a type such as float or int", Some(name)))
    };
    cursor.keyword("ply")?;
    let (mut elements, mut texture, mut encoding) = (Vec::<Element>::new(), None, Encoding::Text);
    loop {
        let mut line = cursor.line("end_header")?;
        match line.word("a keyword")?.to_ascii_lowercase().as_str() {
            "format" => {
                encoding = match line.word("a format")?.to_ascii_lowercase().as_str() {
                    "ascii" => Encoding::Text,
                    "binary_little_endian" => Encoding::LittleEndian,
                    "binary_big_endian" => Encoding::BigEndian,
                    other => return Err(line.expected("ascii, binary_little_endian or binary_big_endian", Some(other))),
                }
            }
            "element" => {
                let name = line.word("the name of the element")?.to_ascii_lowercase();
                elements.push(Element {
                    name,
                    count: line.count(INT, "the number of entries")?,
                    properties: Vec::new(),
                });
            }
            "property" => {
                let length = line.eat("list").then(|| scalar(&mut line)).transpose()?;
                let (scalar, name) = (scalar(&mut line)?, line.word("the name of the property")?.to_ascii_lowercase());
                let element = elements.last_mut().ok_or_else(|| line.error("a property comes before any element"))?;
                element.properties.push(Property { name, length, scalar });
            }
            "comment" if line.eat("TextureFile") => _ = texture.get_or_insert(line.rest_text()),
            "end_header" => break,
            // Comments, with or without their keyword.
            _ => {}
        }
    }
    cursor.encoding = encoding;
    Ok((elements, texture))
}
