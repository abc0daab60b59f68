//! Legacy `.vtk` up to version 5.1, text and binary: unstructured and structured grids, and polygonal data.

use glam::DVec3;

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::number::{INT, Scalar};
use super::vtk_cells::{Cells, POLY_TYPES, is_label};
use crate::Result;

const POLY_SECTIONS: [&str; 4] = ["VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"];

struct Reader<'a> {
    cursor: Cursor<'a>,
    contents: Contents,
    /// The four kinds of polygonal cell, then the cells of a grid.
    cells: [Cells; 5],
    dimensions: Option<[usize; 3]>,
    /// Whether the arrays that follow are on cells, not points, and their length.
    attributes: Option<(bool, usize)>,
    /// The first label array on points, and on cells.
    labels: [Vec<f64>; 2],
}

pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    let mut cursor = Cursor::new(bytes);
    // The title is free text, and may be empty.
    loop {
        let mut line = cursor.line("ASCII or BINARY, and DATASET")?;
        let is_binary = line.eat("BINARY");
        if (is_binary || line.eat("ASCII")) && cursor.eat("DATASET") {
            cursor.encoding = if is_binary { Encoding::BigEndian } else { Encoding::Text };
            break;
        }
    }
    let dataset = cursor.word("the kind of dataset")?.to_ascii_uppercase();
    if !matches!(dataset.as_str(), "UNSTRUCTURED_GRID" | "POLYDATA" | "STRUCTURED_GRID") {
        return Err(cursor.expected("UNSTRUCTURED_GRID, STRUCTURED_GRID or POLYDATA", Some(&dataset)));
    }
    let (contents, cells, labels) = Default::default();
    let mut reader = Reader { cursor, contents, cells, dimensions: None, attributes: None, labels };
    while let Some(line) = reader.cursor.next_line() {
        reader.section(line)?;
    }
    if let Some(dimensions) = reader.dimensions {
        reader.cells[4] = reader.structured_cells(dimensions)?;
    }
    if reader.cells[4].types.is_empty() && !reader.cells[4].ends.is_empty() {
        return Err(reader.cursor.expected("CELL_TYPES", None));
    }
    let Reader { mut contents, cells, labels: [on_points, on_cells], .. } = reader;
    let mut on_cells = on_cells.into_iter();
    cells.iter().try_for_each(|cells| contents.push_vtk_cells(cells, 0, &mut on_cells))?;
    contents.label_vtk_points(0, &on_points);
    Ok(contents)
}

fn scalar(line: &mut Cursor) -> Result<Scalar> {
    let name = line.word("a data type")?;
    Scalar::named(name).ok_or_else(|| line.expected("a data type", Some(name)))
}

impl Reader<'_> {
    fn section(&mut self, mut line: Cursor) -> Result<()> {
        let keyword = line.word("a keyword")?.to_ascii_uppercase();
        match keyword.as_str() {
            "POINTS" => {
                let (count, scalar) = (line.count(INT, "the number of points")?, scalar(&mut line)?);
                let points: Result<Vec<DVec3>> = (0..count).map(|_| self.cursor.point(scalar, 3)).collect();
                self.contents.vertices = points?;
                self.metadata(3);
            }
            "DIMENSIONS" => {
                let mut size = || line.count(INT, "a dimension");
                self.dimensions = Some([size()?, size()?, size()?]);
            }
            "CELLS" => (self.cells[4].connectivity, self.cells[4].ends) = self.cell_list(line)?,
            "CELL_TYPES" => {
                let count = line.count(INT, "the number of cells")?;
                self.cells[4].types = self.cursor.numbers(INT, count, "a cell type")?;
            }
            "POINT_DATA" | "CELL_DATA" => {
                self.attributes = Some((keyword == "CELL_DATA", line.count(INT, "the number of values")?));
            }
            "FIELD" => {
                line.word("the name of the field")?;
                for _ in 0..line.count(INT, "the number of arrays")? {
                    let mut line = self.cursor.line("an array")?;
                    let name = line.word("the name of the array")?;
                    if name != "NULL_ARRAY" {
                        let size = [line.count(INT, "the number of components")?, line.count(INT, "a length")?];
                        self.array(name, line, size)?;
                    }
                }
            }
            _ => match POLY_SECTIONS.iter().position(|&section| section == keyword) {
                Some(kind) => {
                    let (connectivity, ends) = self.cell_list(line)?;
                    self.cells[kind] = Cells { types: vec![POLY_TYPES[kind].into(); ends.len()], connectivity, ends };
                }
                None => self.attribute(&keyword, line)?,
            },
        }
        Ok(())
    }

    /// Reads the points of all cells, and where each cell ends among them.
    fn cell_list(&mut self, mut line: Cursor) -> Result<(Vec<f64>, Vec<f64>)> {
        let (count, size) = (line.count(INT, "the number of cells")?, line.count(INT, "the size of the cell list")?);
        if self.cursor.eat("OFFSETS") {
            let array = |cursor: &mut Cursor, count, what| {
                let scalar = scalar(&mut cursor.rest_of_line())?;
                cursor.numbers(scalar, count, what)
            };
            let offsets = array(&mut self.cursor, count, "an offset")?;
            self.metadata(1);
            self.cursor.keyword("CONNECTIVITY")?;
            let connectivity = array(&mut self.cursor, size, "a point number")?;
            self.metadata(1);
            return Ok((connectivity, offsets.into_iter().skip(1).collect()));
        }
        let (mut connectivity, mut ends) = (Vec::new(), Vec::new());
        for _ in 0..count {
            for _ in 0..self.cursor.count(INT, "the number of points of a cell")? {
                connectivity.push(self.cursor.number(INT, "a point number")?);
            }
            ends.push(connectivity.len() as f64);
        }
        match count + connectivity.len() {
            found if found == size => Ok((connectivity, ends)),
            found => Err(line.error(format!("the cell list is said to have {size} numbers, but has {found}"))),
        }
    }

    fn attribute(&mut self, keyword: &str, mut line: Cursor) -> Result<()> {
        let unknown = |line: Cursor| line.expected("a keyword such as POINTS or CELLS", Some(keyword));
        let (Some((_, length)), Some(name)) = (self.attributes, line.next_word()) else { return Err(unknown(line)) };
        let components = match keyword {
            "SCALARS" => {
                let mut after_type = line;
                after_type.word("a data type")?;
                if self.cursor.eat("LOOKUP_TABLE") {
                    self.cursor.rest_of_line();
                }
                if after_type.has_more() { after_type.count(INT, "the number of components")? } else { 1 }
            }
            "COLOR_SCALARS" | "LOOKUP_TABLE" => {
                let size =
                    line.count(INT, "a size")?.saturating_mul(if keyword == "LOOKUP_TABLE" { 4 } else { length });
                return self.cursor.numbers(Scalar::Uint(1), size, "a colour").map(drop);
            }
            "TEXTURE_COORDINATES" => line.count(INT, "the number of components")?,
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => 1,
            "VECTORS" | "NORMALS" => 3,
            "TENSORS6" => 6,
            "TENSORS" => 9,
            _ => return Err(unknown(line)),
        };
        self.array(name, line, [components, length])
    }

    /// Reads an array whose type is next on `line`, and keeps it if it holds labels.
    fn array(&mut self, name: &str, mut line: Cursor, [components, length]: [usize; 2]) -> Result<()> {
        let (count, is_text) = (components.saturating_mul(length), self.cursor.encoding == Encoding::Text);
        if line.eat("string") || line.eat("utf8_string") {
            (0..count).try_for_each(|_| self.skip_string())?;
        } else if line.eat("bit") {
            self.cursor.numbers(Scalar::Uint(1), if is_text { count } else { count.div_ceil(8) }, "a bit")?;
        } else {
            let values = self.cursor.numbers(scalar(&mut line)?, count, "a value")?;
            if let Some((on_cells, _)) = self.attributes.filter(|_| components == 1 && is_label(name))
                && self.labels[usize::from(on_cells)].is_empty()
            {
                self.labels[usize::from(on_cells)] = values;
            }
        }
        self.metadata(components);
        Ok(())
    }

    fn skip_string(&mut self) -> Result<()> {
        if self.cursor.encoding == Encoding::Text {
            return self.cursor.until("\n").map(drop);
        }
        // The top two bits of the length say how many bytes it has.
        let first = self.cursor.bytes(1, "a string")?[0];
        let further = self.cursor.bytes([7, 3, 1, 0][usize::from(first >> 6)], "a string")?;
        let length = further.iter().fold(usize::from(first & 0x3f), |length, &byte| length << 8 | usize::from(byte));
        self.cursor.bytes(length, "a string").map(drop)
    }

    /// Passes over the notes that may follow an array, up to their empty line.
    fn metadata(&mut self, components: usize) {
        if !self.cursor.eat("METADATA") {
            return;
        }
        self.cursor.rest_of_line();
        while let Some(mut line) = self.cursor.rest_of_line().next_line() {
            // A component without a name has an empty line of its own.
            if line.eat("COMPONENT_NAMES") {
                (0..components.min(self.cursor.rest().len())).for_each(|_| _ = self.cursor.rest_of_line());
            }
        }
    }

    /// The voxels, or in a flat grid the pixels, between the points of a structured grid.
    fn structured_cells(&self, dimensions: [usize; 3]) -> Result<Cells> {
        let (count, [x, y, z]) = (self.contents.vertices.len(), dimensions);
        if x.saturating_mul(y).saturating_mul(z) != count {
            return Err(self.cursor.error(format!("DIMENSIONS {x} {y} {z} do not fit the {count} points")));
        }
        let axes: Vec<_> = dimensions.into_iter().zip([1, x, x.saturating_mul(y)]).filter(|axis| axis.0 > 1).collect();
        let mut cells = Cells::default();
        for point in (0..count).filter(|point| axes.iter().all(|&(size, stride)| point / stride % size + 1 < size)) {
            let step =
                |corner: usize| axes.iter().enumerate().map(|(k, axis)| (corner >> k & 1) * axis.1).sum::<usize>();
            cells.connectivity.extend((0..1 << axes.len()).map(|corner| (point + step(corner)) as f64));
            cells.ends.push(cells.connectivity.len() as f64);
            cells.types.push([1.0, 3.0, 8.0, 11.0][axes.len()]);
        }
        Ok(cells)
    }
}
