//! What a file holds, in the one form that every reader fills.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

use super::cursor::Cursor;
use super::limits::ByteBudget;
use super::shape::Shape;
use crate::Result;
use crate::mesh::{FileMaterial, Look};

/// Cells of any shape and dimension, with their groups. Readers check that indices are in range.
#[derive(Clone, Default)]
pub(super) struct Contents {
    pub(super) vertices: Vec<DVec3>,
    pub(super) elements: Vec<Element>,
    /// The nodes of each element in turn: its corners, and then any further ones in the file's order.
    pub(super) nodes: Vec<u32>,
    /// Named sets of elements. Those of the top dimension become regions, the rest vertex sets.
    pub(super) groups: BTreeMap<String, Vec<u32>>,
    /// Sets of elements that have only a dimension and a number, which is zero for those in no set.
    pub(super) numbered_groups: BTreeMap<(usize, i64), Vec<u32>>,
    pub(super) vertex_sets: BTreeMap<String, Vec<u32>>,
    pub(super) materials: Vec<FileMaterial>,
    pub(super) warnings: Vec<String>,
    /// One for each of `nodes`, zero or left off where the file has none.
    pub(super) normals: Vec<DVec3>,
    /// One for each of `nodes`, left off where the file has none.
    pub(super) uvs: Vec<DVec2>,
    /// For each element an index into `looks`, if there are any.
    pub(super) element_looks: Vec<u32>,
    pub(super) looks: Vec<Look>,
    pub(super) textures: ByteBudget,
    /// Whether the format repeats vertices at seams, so that a repeat is not meant as a cut.
    pub(super) has_seams: bool,
}

#[derive(Clone)]
pub(super) struct Element {
    pub(super) shape: Shape,
    /// What the file calls it.
    pub(super) id: i64,
    /// Where it begins in [`Contents::nodes`]. It ends where the next begins.
    pub(super) start: usize,
}

impl Contents {
    /// Adds an element from its corners and any further nodes, and returns its index.
    pub(super) fn push(&mut self, shape: Shape, id: i64, nodes: &[u32]) -> u32 {
        self.elements.push(Element { shape, id, start: self.nodes.len() });
        self.nodes.extend(nodes);
        self.elements.len() as u32 - 1
    }

    pub(super) fn nodes_of(&self, element: u32) -> &[u32] {
        let end = self.elements.get(element as usize + 1).map_or(self.nodes.len(), |next| next.start);
        &self.nodes[self.elements[element as usize].start..end]
    }

    pub(super) fn corners_of(&self, element: u32) -> &[u32] {
        match self.elements[element as usize] {
            Element { shape: Shape::Polygon, .. } => self.nodes_of(element),
            Element { shape, start, .. } => &self.nodes[start..start + shape.corners()],
        }
    }

    pub(super) fn further_nodes_of(&self, element: u32) -> &[u32] {
        &self.nodes_of(element)[self.corners_of(element).len()..]
    }

    /// Puts an element in the group of that number.
    pub(super) fn label(&mut self, element: u32, number: i64) {
        let dimension = self.elements[element as usize].shape.dimension();
        self.numbered_groups.entry((dimension, number)).or_default().push(element);
    }

    /// Puts the elements from `first` on in the group of that name, unless it is empty.
    pub(super) fn group_from(&mut self, first: usize, name: &str) {
        if !name.is_empty() {
            self.groups.entry(name.to_owned()).or_default().extend(first as u32..self.elements.len() as u32);
        }
    }

    /// Puts a vertex in the set of that number, unless it is zero.
    pub(super) fn label_vertex(&mut self, vertex: usize, number: i64) {
        if number != 0 {
            let point = self.push(Shape::Point, vertex as i64, &[vertex as u32]);
            self.label(point, number);
        }
    }

    /// Adds a polygon of a format that does not number them, as the next from 1.
    pub(super) fn push_face(&mut self, nodes: &[u32], place: &Cursor) -> Result<u32> {
        if nodes.len() < 3 {
            return Err(place.error(format!("a face needs three corners, but this has {}", nodes.len())));
        }
        Ok(self.push(Shape::Polygon, self.elements.len() as i64 + 1, nodes))
    }
}

impl FileMaterial {
    /// Young's modulus and Poisson's ratio from the shear and bulk moduli.
    pub(super) fn young_and_poisson(shear: f64, bulk: f64) -> [f64; 2] {
        [9.0 * bulk * shear, 1.5 * bulk - shear].map(|numerator| numerator / (3.0 * bulk + shear))
    }
}
