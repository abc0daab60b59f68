//! MEDIT `.mesh` and its binary form `.meshb`, versions 1 to 4.

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::ids::Ids;
use super::number::{INT, Scalar};
use super::shape::Shape;
use crate::Result;

#[derive(Clone, Copy)]
enum Section {
    Dimension,
    Vertices,
    /// Elements of so many nodes.
    Elements(Shape, usize),
    End,
}

/// Each keyword with its code in binary files.
const SECTIONS: [(&str, i64, Section); 19] = [
    ("Dimension", 3, Section::Dimension),
    ("Vertices", 4, Section::Vertices),
    ("Edges", 5, Section::Elements(Shape::Line, 2)),
    ("Triangles", 6, Section::Elements(Shape::Triangle, 3)),
    ("Quadrilaterals", 7, Section::Elements(Shape::Quad, 4)),
    ("Tetrahedra", 8, Section::Elements(Shape::Tetrahedron, 4)),
    ("Prisms", 9, Section::Elements(Shape::Wedge, 6)),
    ("Pentahedra", 9, Section::Elements(Shape::Wedge, 6)),
    ("Hexahedra", 10, Section::Elements(Shape::Hexahedron, 8)),
    ("Hexaedra", 10, Section::Elements(Shape::Hexahedron, 8)),
    ("TrianglesP2", 24, Section::Elements(Shape::Triangle, 6)),
    ("EdgesP2", 25, Section::Elements(Shape::Line, 3)),
    ("QuadrilateralsQ2", 27, Section::Elements(Shape::Quad, 9)),
    ("TetrahedraP2", 30, Section::Elements(Shape::Tetrahedron, 10)),
    ("HexahedraQ2", 33, Section::Elements(Shape::Hexahedron, 27)),
    ("Pyramids", 49, Section::Elements(Shape::Pyramid, 5)),
    ("End", 54, Section::End),
    ("PrismsP2", 86, Section::Elements(Shape::Wedge, 18)),
    ("PyramidsP2", 87, Section::Elements(Shape::Pyramid, 14)),
];

struct Reader {
    contents: Contents,
    dimension: usize,
    real: Scalar,
    integer: Scalar,
}

pub(super) fn read_text(bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(bytes).with_comments();
    let mut reader = Reader { contents: Contents::default(), dimension: 3, real: Scalar::F64, integer: INT };
    // Numbers between keywords belong to an unknown section, or else the count before them is too low.
    let mut known = None;
    while let Some(word) = cursor.next_word() {
        if word.starts_with(|c: char| c.is_ascii_alphabetic()) {
            known = SECTIONS.iter().find(|section| section.0.eq_ignore_ascii_case(word));
            match known {
                Some((_, _, Section::End)) => return Ok(reader.contents),
                Some(&(_, _, section)) => reader.section(&mut cursor, section)?,
                None => {}
            }
        } else if let Some((name, ..)) = known {
            return Err(cursor.error(format!("{name} has more entries than it announces")));
        }
    }
    // Some writers leave `End` out, so it is missed only where the solids may have been lost with it.
    if reader.dimension == 3 && reader.contents.elements.iter().all(|element| element.shape.dimension() < 3) {
        return Err(cursor.expected("Tetrahedra or End", None));
    }
    Ok(reader.contents)
}

pub(super) fn read_binary(bytes: &[u8]) -> Result<Contents> {
    let encoding = if bytes.first() == Some(&1) { Encoding::LittleEndian } else { Encoding::BigEndian };
    let mut cursor = Cursor::new(bytes).with_encoding(encoding);
    let (1, version @ 1..=4) = (cursor.integer(INT, "the byte-order mark")?, cursor.integer(INT, "the version")?)
    else {
        return Err(cursor.error("this is not the header of a binary MEDIT file of version 1 to 4"));
    };
    let mut reader = Reader {
        contents: Contents::default(),
        dimension: 3,
        real: if version == 1 { Scalar::F32 } else { Scalar::F64 },
        integer: Scalar::Int(if version == 4 { 8 } else { 4 }),
    };
    loop {
        let code = cursor.integer(INT, "a keyword")?;
        let section = SECTIONS.iter().find(|section| section.1 == code).map(|section| section.2);
        if let Some(Section::End) = section {
            return Ok(reader.contents);
        }
        let next = cursor.integer(Scalar::Uint(if version < 3 { 4 } else { 8 }), "the place of the next keyword")?;
        if let Some(section) = section {
            reader.section(&mut cursor, section)?;
        }
        if next == 0 {
            return Ok(reader.contents);
        }
        match (next as usize).checked_sub(cursor.position()) {
            Some(gap) => cursor.bytes(gap, "the next keyword")?,
            // Some writers miscount, which does no harm after a section of known length.
            None if section.is_some() => continue,
            None => return Err(cursor.error(format!("the next keyword is said to be back at byte {next}"))),
        };
    }
}

impl Reader {
    fn section(&mut self, cursor: &mut Cursor, section: Section) -> Result<()> {
        match section {
            Section::Dimension => match cursor.count(INT, "the dimension")? {
                dimension @ (2 | 3) => self.dimension = dimension,
                other => return Err(cursor.error(format!("the dimension is {other}, not 2 or 3"))),
            },
            Section::Vertices => {
                for _ in 0..cursor.count(self.integer, "the number of vertices")? {
                    let vertex = self.contents.vertices.len();
                    self.contents.vertices.push(cursor.point(self.real, self.dimension)?);
                    self.contents.label_vertex(vertex, cursor.integer(self.integer, "a reference")?);
                }
            }
            Section::Elements(shape, length) => {
                let (vertices, mut nodes) = (Ids::counting(1, self.contents.vertices.len()), Vec::new());
                for id in 1..=cursor.count(self.integer, "the number of elements")? as i64 {
                    vertices.read_cell(cursor, self.integer, (id, length), &mut nodes)?;
                    let element = self.contents.push(shape, id, &nodes);
                    self.contents.label(element, cursor.integer(self.integer, "a reference")?);
                }
            }
            Section::End => {}
        }
        Ok(())
    }
}
