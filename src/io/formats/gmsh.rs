//! Gmsh `.msh`: versions 1, 2, 4.0 and 4.1, text and binary.

use std::collections::HashMap;

use super::contents::Contents;
use super::cursor::{Cursor, Encoding};
use super::ids::Ids;
use super::limits::MAX_GROUPS_OF_ENTITY;
use super::number::{INT, Scalar};
use super::shape::Shape;
use crate::Result;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Version {
    V1,
    V2,
    /// Early files of the IPC project: version 4.0 without its header, and with one block of tetrahedra.
    Bare,
    V4_0,
    V4_1,
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    version: Version,
    /// The type of the counts of version 4.
    size: Scalar,
    contents: Contents,
    vertices: Ids,
    /// The physical groups of each entity, by dimension and tag.
    entities: HashMap<(usize, i64), Vec<i64>>,
    names: Vec<((usize, i64), String)>,
    nodes: Vec<u32>,
}

pub(super) fn read(bytes: &[u8]) -> Result<Contents> {
    let mut reader = Reader {
        cursor: Cursor::new(bytes).with_comments(),
        version: Version::V2,
        size: Scalar::Uint(8),
        contents: Contents::default(),
        vertices: Ids::default(),
        entities: HashMap::new(),
        names: Vec::new(),
        nodes: Vec::new(),
    };
    while let Some(mut line) = reader.cursor.next_line() {
        // Gmsh itself passes over text between sections.
        if let Some(section) = line.word("a section")?.strip_prefix('$') {
            reader.section(section)?;
        }
    }
    let Reader { mut contents, names, .. } = reader;
    for (key, name) in names {
        let elements = contents.numbered_groups.remove(&key).unwrap_or_default();
        contents.groups.entry(name).or_default().extend(elements);
    }
    // Elements in no physical group are no region.
    contents.numbered_groups.retain(|key, _| key.1 != 0);
    Ok(contents)
}

impl<'a> Reader<'a> {
    fn section(&mut self, name: &str) -> Result<()> {
        let end = format!("$End{name}");
        if self.version == Version::V2 && name.eq_ignore_ascii_case("Nodes") {
            let mut counts = { self.cursor }.line("the number of nodes")?;
            if counts.eat("1") && counts.has_more() {
                self.version = Version::Bare;
            }
        }
        match name.to_ascii_lowercase().as_str() {
            "meshformat" => self.format()?,
            "physicalnames" => self.physical_names()?,
            "nodes" | "elements" if self.version == Version::Bare => {
                self.bare_block(name.eq_ignore_ascii_case("Nodes"))?
            }
            "entities" if self.version > Version::V2 => self.entities(false)?,
            "partitionedentities" if self.version > Version::V2 => self.entities(true)?,
            "nodes" if self.version > Version::V2 => self.node_blocks()?,
            "elements" if self.version > Version::V2 => self.element_blocks()?,
            "nod" | "nodes" => self.node_list(false)?,
            "parametricnodes" => self.node_list(true)?,
            "elements" => self.element_list()?,
            "elm" => {
                self.version = Version::V1;
                self.element_list()?;
            }
            _ => return self.cursor.until(&end).map(drop),
        }
        self.cursor.keyword(&end)
    }

    fn format(&mut self) -> Result<()> {
        let mut line = self.cursor.line("the version")?;
        self.version = match line.finite(Scalar::F64, "the version")? {
            1.0..3.0 => Version::V2,
            4.0 => Version::V4_0,
            4.1 => Version::V4_1,
            other => return Err(line.error(format!("version {other} is not supported; save as version 4.1 or 2.2"))),
        };
        let is_binary = line.integer(INT, "the file type")? != 0;
        match line.integer(INT, "the data size")? {
            4 if self.version > Version::V2 => self.size = Scalar::Uint(4),
            size if is_binary && size != 8 => return Err(line.error(format!("the data size is {size}, not 8"))),
            _ => {}
        }
        if is_binary {
            self.cursor.encoding = match self.cursor.bytes(4, "the byte-order mark")? {
                [1, 0, 0, 0] => Encoding::LittleEndian,
                [0, 0, 0, 1] => Encoding::BigEndian,
                _ => return Err(self.cursor.error("the binary 1 that gives the byte order is missing")),
            };
        }
        Ok(())
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.cursor.line("the number of names")?.count(INT, "the number of names")? {
            let mut line = self.cursor.line("a physical name")?;
            let first = line.integer(INT, "a dimension")?;
            // Before version 2.1 a name has no dimension.
            let (dimensions, tag) = match line.rest_text().starts_with('"') {
                true => (0..4, first),
                false => (first.clamp(0, 3) as usize..first.clamp(0, 3) as usize + 1, line.integer(INT, "a tag")?),
            };
            let name = line.rest_text().trim_matches('"').to_owned();
            self.names.extend(dimensions.filter(|_| !name.is_empty()).map(|d| ((d, tag), name.clone())));
        }
        Ok(())
    }

    fn tags(&mut self) -> Result<Vec<i64>> {
        let count = self.cursor.count(self.size, "a number of tags")?;
        (0..count).map(|_| self.cursor.integer(INT, "a tag")).collect()
    }

    fn entities(&mut self, partitioned: bool) -> Result<()> {
        if partitioned {
            self.cursor.count(self.size, "the number of partitions")?;
            let ghosts = self.cursor.count(self.size, "the number of ghost entities")?;
            self.cursor.numbers(INT, 2 * ghosts, "a ghost entity")?;
        }
        let counts: Result<Vec<_>> = (0..4).map(|_| self.cursor.count(self.size, "a number of entities")).collect();
        for (dimension, count) in counts?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = self.cursor.integer(INT, "an entity tag")?;
                // The boundary between two partitions inherits the groups of the body that it cuts.
                let mut is_cut = false;
                if partitioned {
                    is_cut = self.cursor.numbers(INT, 2, "a parent entity")?[0] != dimension as f64;
                    self.tags()?;
                }
                let bounds = if dimension == 0 && self.version == Version::V4_1 { 3 } else { 6 };
                self.cursor.numbers(Scalar::F64, bounds, "a coordinate")?;
                let groups = self.tags()?;
                if groups.len() > MAX_GROUPS_OF_ENTITY {
                    let cause = format!("entity {tag} is in more groups than the limit of {MAX_GROUPS_OF_ENTITY}");
                    return Err(self.cursor.error(cause));
                }
                if dimension > 0 {
                    self.tags()?;
                }
                self.entities.insert((dimension, tag), if is_cut { Vec::new() } else { groups });
            }
        }
        Ok(())
    }

    /// Reads one record, which in text must fill one line.
    fn record<T>(&mut self, what: &str, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.cursor.encoding != Encoding::Text {
            return read(self);
        }
        let line = self.cursor.line(what)?;
        let after = std::mem::replace(&mut self.cursor, line);
        let value = read(self)?;
        self.cursor.finish("the end of the line")?;
        self.cursor = after;
        Ok(value)
    }

    fn node_list(&mut self, parametric: bool) -> Result<()> {
        for _ in 0..self.cursor.line("the number of nodes")?.count(INT, "the number of nodes")? {
            self.record("a node", |Self { cursor, vertices, contents, .. }| {
                vertices.define(cursor, INT)?;
                contents.vertices.push(cursor.point(Scalar::F64, 3)?);
                if parametric {
                    let dimension = cursor.count(INT, "a dimension")?;
                    cursor.integer(INT, "an entity tag")?;
                    cursor.numbers(Scalar::F64, dimension % 3, "a parameter")?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    fn element_list(&mut self) -> Result<()> {
        let total = self.cursor.line("the number of elements")?.count(INT, "the number of elements")?;
        // Binary elements come in runs of one type.
        let (mut run, mut kind, mut tags) = (0, (Shape::Point, 1), 0);
        for _ in 0..total {
            while run == 0 && self.cursor.encoding != Encoding::Text {
                kind = element_type(&mut self.cursor)?;
                run = self.cursor.count(INT, "a number of elements")?;
                tags = self.cursor.count(INT, "a number of tags")?;
            }
            run = run.saturating_sub(1);
            self.record("an element", |Self { cursor, version, vertices, contents, nodes, .. }| {
                let id = cursor.integer(INT, "an element number")?;
                if cursor.encoding == Encoding::Text {
                    kind = element_type(cursor)?;
                    tags = if *version == Version::V1 { 3 } else { cursor.count(INT, "a number of tags")? };
                }
                let mut group = 0;
                for k in 0..tags {
                    let tag = cursor.integer(INT, "a tag")?;
                    group = if k == 0 { tag } else { group };
                }
                vertices.read_cell(cursor, INT, (id, kind.1), nodes)?;
                // An element in several physical groups is written once for each. Twice in one is a duplicate.
                let last = (contents.elements.len() as u32).checked_sub(1).filter(|&last| {
                    let members = || contents.numbered_groups.get(&(kind.0.dimension(), group));
                    contents.elements[last as usize].shape == kind.0
                        && contents.corners_of(last).iter().zip(&*nodes).all(|(a, b)| a == b)
                        && members().is_none_or(|members| members.last() != Some(&last))
                });
                let element = last.unwrap_or_else(|| contents.push(kind.0, id, nodes));
                contents.label(element, group);
                Ok(())
            })?;
        }
        Ok(())
    }

    fn bare_block(&mut self, is_nodes: bool) -> Result<()> {
        self.cursor.keyword("1")?;
        let count = self.cursor.count(INT, "the number of entries")?;
        // The line for the block's header is empty, or has four numbers like a node.
        self.cursor.rest_of_line();
        self.cursor.rest_of_line();
        for _ in 0..count {
            self.record("an entry", |Self { cursor, vertices, contents, nodes, .. }| {
                if is_nodes {
                    vertices.define(cursor, INT)?;
                    contents.vertices.push(cursor.point(Scalar::F64, 3)?);
                } else {
                    let id = cursor.integer(INT, "an element number")?;
                    vertices.read_cell(cursor, INT, (id, 4), nodes)?;
                    contents.push(Shape::Tetrahedron, id, nodes);
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    /// Reads a section of version 4, with `block` reading each block of an entity and returning its length.
    fn blocks(&mut self, items: &str, block: fn(&mut Self, (usize, i64)) -> Result<usize>) -> Result<()> {
        let blocks = self.cursor.count(self.size, "the number of blocks")?;
        let claimed = self.cursor.count(self.size, &format!("the number of {items}"))?;
        let header = self.cursor;
        if self.version == Version::V4_1 {
            self.cursor.numbers(self.size, 2, "the lowest and highest tag")?;
        }
        let mut found = 0;
        for _ in 0..blocks {
            let [a, b] = [self.cursor.integer(INT, "an entity")?, self.cursor.integer(INT, "an entity")?];
            let (dimension, tag) = if self.version == Version::V4_1 { (a, b) } else { (b, a) };
            found += block(self, (dimension.clamp(0, 3) as usize, tag))?;
        }
        if found == claimed {
            Ok(())
        } else {
            Err(header.error(format!("{claimed} {items} are announced, but {found} follow")))
        }
    }

    fn node_blocks(&mut self) -> Result<()> {
        self.blocks("nodes", |reader, (dimension, _)| {
            let parameters = if reader.cursor.integer(INT, "the parametric flag")? == 0 { 0 } else { dimension };
            let count = reader.cursor.count(reader.size, "the number of nodes")?;
            if reader.version == Version::V4_1 {
                (0..count).try_for_each(|_| reader.vertices.define(&mut reader.cursor, reader.size))?;
            }
            for _ in 0..count {
                reader.record("a node", |Self { cursor, version, vertices, contents, .. }| {
                    if *version == Version::V4_0 {
                        vertices.define(cursor, INT)?;
                    }
                    contents.vertices.push(cursor.point(Scalar::F64, 3)?);
                    cursor.numbers(Scalar::F64, parameters, "a parameter")
                })?;
            }
            Ok(count)
        })
    }

    fn element_blocks(&mut self) -> Result<()> {
        self.blocks("elements", |reader, entity| {
            let (shape, length) = element_type(&mut reader.cursor)?;
            let count = reader.cursor.count(reader.size, "the number of elements")?;
            let tag = if reader.version == Version::V4_1 { reader.size } else { INT };
            let groups = reader.entities.get(&entity).cloned().unwrap_or_default();
            for _ in 0..count {
                reader.record("an element", |Self { cursor, vertices, contents, nodes, .. }| {
                    let id = cursor.integer(tag, "an element number")?;
                    vertices.read_cell(cursor, tag, (id, length), nodes)?;
                    let element = contents.push(shape, id, nodes);
                    // The sign of a group only gives the entity's orientation in it.
                    groups.iter().for_each(|group| contents.label(element, group.saturating_abs()));
                    Ok(())
                })?;
            }
            Ok(count)
        })
    }
}

/// Reads an element type as its shape and number of nodes.
fn element_type(cursor: &mut Cursor) -> Result<(Shape, usize)> {
    const TYPES: [(Shape, &[(i64, usize)]); 8] = [
        (Shape::Tetrahedron, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (32, 22), (33, 28), (137, 16)]),
        (Shape::Triangle, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
        (Shape::Point, &[(15, 1)]),
        (Shape::Line, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
        (Shape::Quad, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20)]),
        (
            Shape::Hexahedron,
            &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125), (94, 216), (99, 32), (100, 44), (101, 56)],
        ),
        (Shape::Wedge, &[(6, 6), (13, 18), (18, 15), (90, 40), (91, 75), (106, 126), (111, 24), (112, 33), (113, 42)]),
        (
            Shape::Pyramid,
            &[(7, 5), (14, 14), (19, 13), (118, 30), (119, 55), (120, 91), (125, 21), (126, 29), (127, 37)],
        ),
    ];
    let code = cursor.integer(INT, "an element type")?;
    let found = TYPES.iter().find_map(|(shape, types)| Some((*shape, types.iter().find(|kind| kind.0 == code)?.1)));
    found.ok_or_else(|| cursor.error(format!("element type {code} is not supported")))
}
