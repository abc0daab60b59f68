//! The `.node` and `.ele` pair of TetGen and Triangle, with the boundary markers of a `.face` file.

use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::cursor::Cursor;
use super::ids::Ids;
use super::number::{INT, Scalar, whole};
use super::shape::Shape;
use crate::Result;
use crate::io::files;
use crate::io::text::{beside, read_text};

/// Reads the pair that `path` is one of, and says which file has the cells. Errors name the file they are in.
pub(super) fn read(path: &Path) -> Result<(Contents, PathBuf)> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let [node, ele, face] = ["node", "ele", "face"].map(|extension| beside(path, &format!("{stem}.{extension}")));
    let mut reader = Reader::default();
    reader.file(&node, Reader::nodes)?;
    reader.file(&ele, Reader::elements)?;
    // The faces may be left from another run of the mesher, and the mesh is whole without them.
    let groups = reader.contents.numbered_groups.clone();
    if reader.dimension == 3
        && reader.contents.elements.last().is_some_and(|element| element.shape == Shape::Tetrahedron)
        && files::exists(&face)
        && let Err(error) = reader.file(&face, Reader::faces)
    {
        reader.contents.numbered_groups = groups;
        reader.contents.warnings.push(format!("passed over {error}"));
    }
    Ok((reader.contents, ele))
}

#[derive(Default)]
struct Reader {
    contents: Contents,
    vertices: Ids,
    dimension: usize,
    /// The nodes of an element.
    length: usize,
}

impl Reader {
    fn file(&mut self, path: &Path, read: fn(&mut Self, &mut Cursor) -> Result<()>) -> Result<()> {
        let text = read_text(path)?;
        let mut cursor = Cursor::new(text.as_bytes()).with_comments();
        let result = read(self, &mut cursor).and_then(|()| cursor.finish("no more entries than the header announces"));
        result.map_err(|error| error.at(path.display()))
    }

    fn nodes(&mut self, cursor: &mut Cursor) -> Result<()> {
        let [count, dimension, attributes, markers] = header(cursor, "the number of vertices", [0, 3, 0, 0])?;
        if !matches!(dimension, 2 | 3) {
            return Err(cursor.error(format!("the dimension is {dimension}, not 2 or 3")));
        }
        self.dimension = dimension;
        for vertex in 0..count {
            let mut line = cursor.line("a vertex")?;
            self.vertices.define(&mut line, INT)?;
            self.contents.vertices.push(line.point(Scalar::F64, dimension)?);
            if markers > 0 && line.has_more() {
                line.numbers(Scalar::F64, attributes, "an attribute")?;
                // meshio puts any data of the points in this column.
                let marker = line.number(Scalar::F64, "a boundary marker")?;
                self.contents.label_vertex(vertex, whole(marker).unwrap_or(0));
            }
        }
        Ok(())
    }

    fn elements(&mut self, cursor: &mut Cursor) -> Result<()> {
        let [count, length, attributes] = header(cursor, "the number of cells", [0, self.dimension + 1, 0])?;
        let shape = match length {
            3 | 6 => Shape::Triangle,
            4 | 10 if self.dimension == 3 => Shape::Tetrahedron,
            _ => return Err(cursor.error(format!("cells of {length} nodes are not supported in {}D", self.dimension))),
        };
        self.length = length;
        let mut nodes = Vec::new();
        for _ in 0..count {
            let mut line = cursor.line("a cell")?;
            let id = line.integer(INT, "a cell number")?;
            self.vertices.read_cell(&mut line, INT, (id, length), &mut nodes)?;
            let element = self.contents.push(shape, id, &nodes);
            // The region is the last attribute.
            if line.has_more()
                && let Some(&region) = line.numbers(Scalar::F64, attributes, "an attribute")?.last()
                && let Some(region) = whole(region)
            {
                self.contents.label(element, region);
            }
        }
        Ok(())
    }

    fn faces(&mut self, cursor: &mut Cursor) -> Result<()> {
        let [count, markers] = header(cursor, "the number of faces", [0, 0])?;
        let (length, mut nodes) = (if self.length == 10 { 6 } else { 3 }, Vec::new());
        for _ in 0..count {
            let mut line = cursor.line("a face")?;
            if markers > 0 {
                let id = line.integer(INT, "a face number")?;
                self.vertices.read_cell(&mut line, INT, (id, length), &mut nodes)?;
                let face = self.contents.push(Shape::Triangle, id, &nodes);
                self.contents.label(face, line.integer(INT, "a boundary marker")?);
            }
        }
        Ok(())
    }
}

/// Reads a line of counts, of which all but the first may be left to their defaults.
pub(super) fn header<const N: usize>(cursor: &mut Cursor, what: &str, mut counts: [usize; N]) -> Result<[usize; N]> {
    let mut line = cursor.line(what)?;
    counts[0] = line.count(INT, what)?;
    for count in &mut counts[1..] {
        if line.has_more() {
            *count = line.count(INT, "a number of columns")?;
        }
    }
    Ok(counts)
}
