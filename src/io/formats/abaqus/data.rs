//! The data lines that follow an Abaqus keyword.

use glam::{DAffine3, DMat3, DVec3};

use super::Reader;
use super::part::Kind;
use crate::Result;
use crate::io::formats::cursor::Cursor;
use crate::io::formats::number::{INT, Scalar};
use crate::io::formats::shape::Shape;
use crate::mesh::FileMaterial;

/// Finding the free sides of an element takes about as long as reading so many numbers.
const COST_OF_FREE_SIDES: usize = 16;

/// What the data lines hold.
#[derive(Default)]
pub(super) enum Data {
    #[default]
    Ignored,
    Nodes {
        set: Option<String>,
        is_cylindrical: bool,
    },
    /// The shape and number of nodes are `None` for elements that are passed over.
    Elements {
        set: Option<String>,
        kind: Option<(Shape, usize)>,
    },
    Set {
        kind: Kind,
        name: String,
        instance: Option<String>,
        is_range: bool,
    },
    /// The elements so far that have no face label, and so stand for their free sides.
    Surface {
        kind: Kind,
        name: String,
        unlabelled: Vec<u32>,
    },
    /// Sets of elements, all of whose nodes go into the node set of this name.
    NodesOfElements(String),
    /// The numbers so far of a `*System`.
    System(Vec<f64>),
    Placement,
    Elastic,
    /// Mooney–Rivlin constants, of which neo-Hookean has one and then the compressibility.
    Hyperelastic {
        constants: usize,
    },
    Density,
}

/// The numbers of a line, with an empty field as zero.
fn reals(mut line: Cursor) -> Result<Vec<f64>> {
    let mut values = Vec::new();
    while let Some(mut field) = line.next_field() {
        values.push(if field.has_more() { field.finite(Scalar::F64, "a number")? } else { 0.0 });
        field.finish("a comma")?;
    }
    Ok(values)
}

fn vector(values: &[f64], start: usize) -> DVec3 {
    DVec3::from(std::array::from_fn(|axis| values.get(start + axis).copied().unwrap_or(0.0)))
}

impl Reader {
    pub(super) fn data(&mut self, data: &mut Data, mut line: Cursor) -> Result<()> {
        match data {
            Data::Ignored => {}
            Data::Nodes { set, is_cylindrical } => {
                let values = reals(line)?;
                let id = line.with_commas().integer(INT, "a node number")?;
                if values.len() < 3 {
                    return Err(line.error(format!("node {id} has fewer than two coordinates")));
                }
                let mut point = vector(&values, 1);
                if *is_cylindrical {
                    point = (point.x * glam::DVec2::from_angle(point.y.to_radians())).extend(point.z);
                }
                let point = self.system.map_or(point, |system| system.transform_point3(point));
                self.node(id, point, set, &line)?;
            }
            Data::Elements { kind: None, .. } => {
                // Sets may name these elements. A continued line gives a harmless extra number.
                let id = line.with_commas().integer(INT, "an element number");
                _ = id.map(|id| self.scope().define(Kind::Element, id, None));
            }
            Data::Elements { set, kind: Some(kind) } => self.element(line.with_commas(), *kind, set)?,
            Data::Set { kind, name, instance, is_range: true } => {
                let [first, last, step] = vector(&reals(line)?, 0).to_array().map(|number| number as i64);
                let part = self.scope();
                let (members, searched) = part.range(*kind, instance.as_deref(), first..=last, step.max(1) as u64);
                part.set(*kind, name).extend(members);
                self.spend(searched, &line)?;
            }
            Data::Set { kind, name, instance, is_range: false } => {
                while let Some(field) = line.next_field() {
                    let members = self.members(*kind, instance.as_deref(), field)?;
                    self.scope().set(*kind, name).extend(members);
                }
            }
            Data::Surface { kind, name, unlabelled } => unlabelled.extend(self.surface(*kind, name, line)?),
            Data::NodesOfElements(name) => {
                while let Some(field) = line.next_field() {
                    for element in self.members(Kind::Element, None, field)? {
                        let part = self.scope();
                        let nodes = part.contents.nodes_of(element).to_vec();
                        part.set(Kind::Node, name).extend(&nodes);
                        self.spend(nodes.len(), &field)?;
                    }
                }
            }
            Data::System(values) => {
                values.extend(reals(line)?);
                let origin = vector(values, 0);
                let x = if values.len() > 3 { (vector(values, 3) - origin).normalize_or(DVec3::X) } else { DVec3::X };
                let z = if values.len() > 6 {
                    x.cross(vector(values, 6) - origin).normalize_or(DVec3::Z)
                } else {
                    DVec3::Z
                };
                let y = z.cross(x).normalize_or(DVec3::Y);
                self.system = Some(DAffine3::from_mat3_translation(DMat3::from_cols(y.cross(z), y, z), origin));
            }
            Data::Placement => {
                // A translation, or a turn in degrees about the axis through two points.
                let values = reals(line)?;
                let (a, b) = (vector(&values, 0), vector(&values, 3));
                let mut step = DAffine3::from_translation(a);
                if let Some(angle) = values.get(6) {
                    let axis =
                        (b - a).try_normalize().ok_or_else(|| line.error("the axis of rotation has no length"))?;
                    step = step * DAffine3::from_axis_angle(axis, angle.to_radians()) * DAffine3::from_translation(-a);
                }
                self.placement = step * self.placement;
            }
            Data::Elastic | Data::Hyperelastic { .. } | Data::Density => {
                let values = reals(line)?;
                let value = |k: usize| values.get(k).copied().unwrap_or(0.0);
                let material = self.materials.entry(self.material.clone()).or_default();
                // Further lines are for other temperatures.
                match std::mem::take(data) {
                    Data::Elastic => material.0 = Some([value(0), value(1)]),
                    Data::Hyperelastic { constants } => {
                        let shear = 2.0 * (0..constants).map(value).sum::<f64>();
                        // Abaqus/Explicit takes a bulk modulus of 20 shear moduli where none is given.
                        let bulk = if value(constants) > 0.0 { 2.0 / value(constants) } else { 20.0 * shear };
                        material.0 = Some(FileMaterial::young_and_poisson(shear, bulk));
                    }
                    _ => material.1 = Some(value(0)),
                }
            }
        }
        Ok(())
    }

    /// Ends the data lines of a keyword.
    pub(super) fn end_data(&mut self, data: Data, place: &Cursor) -> Result<()> {
        if let Data::Surface { name, unlabelled, .. } = data
            && !unlabelled.is_empty()
        {
            let part = self.scope();
            let corners = part.free_sides(&unlabelled);
            part.set(Kind::Node, &name).extend(corners);
            let searched = part.contents.elements.len() + part.contents.vertices.len();
            self.spend(searched + COST_OF_FREE_SIDES * unlabelled.len(), place)?;
        }
        Ok(())
    }

    /// A node that is given again moves to the later place, as it does in Abaqus and CalculiX.
    fn node(&mut self, id: i64, point: DVec3, set: &Option<String>, line: &Cursor) -> Result<()> {
        let part = self.scope();
        let Some(index) = part.find(Kind::Node, None, id).flatten() else {
            part.contents.vertices.push(point);
            let index = part.contents.vertices.len() as u32 - 1;
            return self.define(Kind::Node, (id, Some(index)), set, line);
        };
        set.iter().for_each(|set| part.set(Kind::Node, set).push(index));
        if std::mem::replace(&mut part.contents.vertices[index as usize], point) != point {
            self.moved_nodes.push(id);
        }
        Ok(())
    }

    fn define(
        &mut self,
        kind: Kind,
        (id, index): (i64, Option<u32>),
        set: &Option<String>,
        line: &Cursor,
    ) -> Result<()> {
        if !self.scope().define(kind, id, index) {
            return Err(line.error(format!("{} {id} is defined twice", kind.name())));
        }
        if let Some(set) = set {
            self.scope().set(kind, set).extend(index);
        }
        Ok(())
    }

    /// Reads an element, or as much of it as is on this line.
    fn element(&mut self, mut line: Cursor, (shape, length): (Shape, usize), set: &Option<String>) -> Result<()> {
        let (id, mut nodes) = match self.unfinished.take() {
            Some(begun) => begun,
            None => (line.integer(INT, "an element number")?, Vec::with_capacity(length)),
        };
        let is_continued = line.rest().trim_ascii_end().ends_with(b",");
        while let Some(word) = line.next_word() {
            let part = self.scope();
            let node = match word.parse() {
                Ok(node) => part.find(Kind::Node, None, node).flatten(),
                Err(_) => part.members(Kind::Node, None, word).and_then(|members| members.first().copied()),
            };
            nodes.push(node.ok_or_else(|| line.error(format!("element {id} uses node {word}, which is not defined")))?);
        }
        // Some writers break the line of a long element without the comma.
        if nodes.len() < length && (is_continued || length > 8) {
            self.unfinished = Some((id, nodes));
            return Ok(());
        }
        if nodes.len() != length {
            return Err(line.error(format!("element {id} has {} nodes, but its type has {length}", nodes.len())));
        }
        let index = self.scope().contents.push(shape, id, &nodes);
        self.define(Kind::Element, (id, Some(index)), set, &line)
    }

    /// What the number or set in `field` stands for. One that is not defined is noted, as Abaqus does.
    fn members(&mut self, kind: Kind, instance: Option<&str>, field: Cursor) -> Result<Vec<u32>> {
        let word = field.rest_text();
        let members = self.scope().members(kind, instance, &word);
        if members.is_none() && !word.is_empty() {
            self.note(format!("passed over members of sets that name no {} defined before them", kind.name()));
        }
        self.spend(members.as_ref().map_or(0, Vec::len), &field)?;
        Ok(members.unwrap_or_default())
    }

    /// Adds the vertices of some nodes, or of one side of some elements, to a vertex set. Returns the elements if the
    /// line names no side of them.
    fn surface(&mut self, kind: Kind, name: &str, mut line: Cursor) -> Result<Vec<u32>> {
        let Some(field) = line.next_field() else { return Ok(Vec::new()) };
        let members = self.members(kind, None, field)?;
        if kind == Kind::Node {
            self.scope().set(Kind::Node, name).extend(members);
            return Ok(Vec::new());
        }

        let label = line.with_commas().next_word().unwrap_or_default();
        let number = label.strip_prefix(['S', 's', 'E', 'e']).and_then(|number| number.parse::<usize>().ok());
        let has_shells = self.has_shells;
        let contents = &self.scope().contents;
        let mut vertices = Vec::new();
        let mut unlabelled = Vec::new();
        for element in members {
            let corners = contents.corners_of(element);
            let record = &contents.elements[element as usize];
            match number {
                Some(number) if !record.shape.sides().is_empty() => {
                    let missing = || line.error(format!("element {} has no side {label}", record.id));
                    let side = record.shape.sides().get(number.wrapping_sub(1)).ok_or_else(missing)?;
                    vertices.extend(side.iter().map(|&k| corners[k]));
                }
                None if label.is_empty() && record.shape.dimension() >= 2 + usize::from(has_shells) => {
                    unlabelled.push(element)
                }
                // A shell or a beam is a surface as a whole.
                _ => vertices.extend(corners),
            }
        }
        self.spend(vertices.len(), &line)?;
        self.scope().set(Kind::Node, name).extend(vertices);
        Ok(unlabelled)
    }
}
