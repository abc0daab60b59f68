//! The elements of a body's surface that meet the colliders' features, where vertices alone would let them through.
//!
//! The broad phase keeps each element that is within reach of a part as a candidate, or *patch*. The narrow phase searches
//! the part's bounding-volume hierarchies of [`Features`] along the element's [`Passage`](super::passage::Passage), with
//! continuous collision detection from [`crossing`](crate::physics::crossing).

use std::sync::Arc;

use glam::{DMat3, DVec3};

use crate::physics::contact::CLOSED;
use crate::physics::crossing::{ElementKind, blend};
use crate::physics::{Features, Fineness, Primitive};
use crate::scene::ContactModel;
use crate::world::{Part, Solid};

/// The square of how far an edge is expected to stretch.
const STRETCH_SQUARED: f64 = 1.5;
/// A ball whose radius is this share of the longest edge cannot pass between vertices.
const UNPASSING_RADIUS: f64 = 0.75;
/// The share of the way through its cell at which a vertex's inner point lies.
const INNER_SHARE: f64 = 0.5;
/// Under the barrier, it lies at most so many gaps deep.
const INNER_GAPS: f64 = 4.0;
/// That of a free collider, which may be thin, lies so many.
const RIGID_INNER_GAPS: f64 = 2.0;
/// Once an edge of its cell has changed its length by this share, it may no longer lie beneath the surface. Under the
/// barrier it then comes so near its vertex, in gaps, that no feature fits between them.
const MOST_STRETCH: f64 = 0.25;
const SHALLOW_GAPS: f64 = 0.1;
/// An inner point leans so far toward its cell's middle, which keeps it off the cell's faces.
const LEAN: f64 = 0.15;

/// A vertex, an edge or a facet, with its corners as [`crossing`](crate::physics::crossing) orders them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Element {
    pub(crate) vertices: [u32; 3],
    pub(crate) kind: ElementKind,
}

/// A point just beneath a vertex: so much of the way to each other corner of one of its cells.
///
/// An element's path in a step is taken from these points. So a feature that touches the surface, or has sunk in a
/// little, still counts as coming from outside.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Inner {
    pub(crate) neighbours: [u32; 3],
    pub(crate) shares: [f64; 3],
    /// The distance to each at rest.
    lengths: [f64; 3],
}

/// Whether a round collider that is too large to pass between vertices may bulge in between them. Under the penalty,
/// which lets it sink in anyway, it always may.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bulge {
    Forbidden,
    Allowed,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Outline {
    /// Those of each part, if it has any.
    pub(crate) features: Vec<Option<Arc<Features>>>,
    /// Those that some feature meets, and that have a corner that can move. Empty if vertices are enough.
    pub(crate) elements: Vec<Element>,
    /// Their corners, in rising order.
    pub(crate) vertices: Vec<u32>,
    /// For each vertex of the body.
    pub(crate) inners: Vec<Inner>,
    /// The furthest that an inner point lies from its vertex, and the same if its cell is stretched.
    pub(crate) depth: f64,
    pub(crate) shallow_depth: f64,
    /// On the surface at rest.
    pub(crate) longest_edge: f64,
}

impl Outline {
    pub(crate) fn new(body: &Solid, parts: &[Part], model: ContactModel, gap: f64, bulge: Bulge) -> Self {
        if parts.iter().all(|part| matches!(part.shape.primitive, Primitive::Plane)) {
            return Self { features: vec![None; parts.len()], ..Self::default() };
        }

        // The body's edges decide which parts need features.
        let edges = body.mesh.boundary_edges();
        let lengths = edges.iter().map(|&[from, to]| body.rest(from as usize).distance(body.rest(to as usize)));
        let longest_edge = lengths.fold(0.0, f64::max);
        let fineness = fineness(model, gap, longest_edge, bulge);
        let features: Vec<_> = parts.iter().map(|part| features_of(part, model, body.dimension(), fineness)).collect();

        // Those decide which kinds of element are needed.
        let mut elements = Vec::new();
        for kind in ElementKind::ALL {
            if features.iter().flatten().any(|features| features.meets(kind)) {
                elements.extend(elements_of(body, &edges, kind));
            }
        }
        let mut vertices: Vec<u32> = elements.iter().flat_map(|element| element.vertices).collect();
        vertices.sort_unstable();
        vertices.dedup();

        let depth = if model == ContactModel::Barrier { INNER_GAPS * gap } else { INNER_SHARE * longest_edge };
        let shallow_depth = if model == ContactModel::Barrier { SHALLOW_GAPS * gap } else { depth };
        let inners = if body.cells.is_empty() { rigid_inners(body, RIGID_INNER_GAPS * gap) } else { inners_of(body) };
        Self { features, elements, vertices, inners, depth, shallow_depth, longest_edge }
    }

    /// With no features for the parts that are `left_out`, and only the elements that the others meet.
    pub(crate) fn without(&self, left_out: &[bool]) -> Self {
        let kept =
            |(features, &is_left_out): (&Option<Arc<Features>>, &bool)| features.clone().filter(|_| !is_left_out);
        let features: Vec<_> = self.features.iter().zip(left_out).map(kept).collect();
        let is_met = |element: &Element| features.iter().flatten().any(|features| features.meets(element.kind));
        let elements: Vec<Element> = self.elements.iter().copied().filter(is_met).collect();
        let vertices = if elements.is_empty() { Vec::new() } else { self.vertices.clone() };
        Self { features, elements, vertices, inners: self.inners.clone(), ..*self }
    }

    /// Takes in that of one more body among the same parts, whose vertices are numbered from `first` on.
    pub(crate) fn append(&mut self, other: &Self, first: u32) {
        let size = |features: &Option<Arc<Features>>| features.as_ref().map(|features| features.branches.len());
        self.features.resize(other.features.len(), None);
        for (features, others) in self.features.iter_mut().zip(&other.features) {
            if size(others) > size(features) {
                features.clone_from(others);
            }
        }

        let renumbered = |vertices: [u32; 3]| vertices.map(|vertex| first + vertex);
        self.elements.extend(
            other.elements.iter().map(|element| Element { vertices: renumbered(element.vertices), ..*element }),
        );
        self.vertices.extend(other.vertices.iter().map(|vertex| first + vertex));
        self.inners.resize(first as usize, Inner::default());
        self.inners
            .extend(other.inners.iter().map(|inner| Inner { neighbours: renumbered(inner.neighbours), ..*inner }));
        self.depth = self.depth.max(other.depth);
        self.shallow_depth = self.shallow_depth.max(other.shallow_depth);
        self.longest_edge = self.longest_edge.max(other.longest_edge);
    }

    /// Whether vertices meet the part's own triangles, in place of its signed distance.
    pub(crate) fn has_triangles(&self, part: usize) -> bool {
        self.features[part].as_ref().is_some_and(|features| features.meets(ElementKind::Vertex))
    }

    /// From a vertex to its inner point.
    pub(crate) fn inward(&self, vertex: usize, position: impl Fn(usize) -> DVec3) -> DVec3 {
        let Inner { neighbours, shares, lengths } = self.inners[vertex];
        let edges = neighbours.map(|neighbour| position(neighbour as usize) - position(vertex));
        let is_stretched = (0..3).any(|i| (edges[i].length() - lengths[i]).abs() > MOST_STRETCH * lengths[i]);
        blend(edges, shares).clamp_length_max(if is_stretched { self.shallow_depth } else { self.depth })
    }
}

/// Those of one `kind` that have a corner that can move.
fn elements_of(body: &Solid, edges: &[[u32; 2]], kind: ElementKind) -> Vec<Element> {
    let corners = match kind {
        ElementKind::Vertex => body.touchable.iter().map(|&vertex| [vertex; 3]).collect(),
        ElementKind::Edge => edges.iter().map(|&[from, to]| [from, to, from]).collect(),
        ElementKind::Facet => body.mesh.surface_triangles(),
    };
    let movable = corners.into_iter().filter(|corners| corners.iter().any(|&vertex| body.free[vertex as usize]));
    movable.map(|vertices| Element { vertices, kind }).collect()
}

/// For a surface whose edges are at most `longest`.
fn fineness(model: ContactModel, gap: f64, longest: f64, bulge: Bulge) -> Fineness {
    let allowance = if model == ContactModel::Barrier { CLOSED * gap } else { gap };
    if model == ContactModel::Penalty || bulge == Bulge::Allowed {
        return Fineness { allowance, blunt_radius: UNPASSING_RADIUS * longest };
    }
    // A ball of radius R bulges by L²/6R into a triangle with sides of L.
    Fineness { allowance, blunt_radius: STRETCH_SQUARED * longest * longest / (6.0 * allowance) }
}

fn features_of(part: &Part, model: ContactModel, dimension: usize, fineness: Fineness) -> Option<Arc<Features>> {
    let Some(features) = part.mesh_features.as_ref().filter(|_| matches!(part.shape.primitive, Primitive::Grid(_)))
    else {
        return Features::of_shape(&part.shape, dimension, fineness).map(Arc::new);
    };
    // The penalty pushes a body out from any depth, which takes a distance with a sign.
    let keeps_grid = model == ContactModel::Penalty && part.has_sound_grid;
    Some(if keeps_grid { Arc::new(features.without_triangles()) } else { features.clone() })
}

/// Each vertex takes the cell in which it can best go against its normal.
fn inners_of(body: &Solid) -> Vec<Inner> {
    let corner_count = body.dimension() + 1;
    let normals = body.vertex_normals();
    let mut inners = vec![Inner::default(); normals.len()];
    let mut alignments = vec![f64::MIN; normals.len()];
    for (cell, corner) in body.simplices().flat_map(|cell| (0..corner_count).map(move |corner| (cell, corner))) {
        let vertex = cell.vertices[corner] as usize;
        let inward = -normals[vertex];
        // A triangle has only two other corners, and its third is given no share.
        let others = [1, 2, 3].map(|offset| (corner + offset) % corner_count);
        let is_other = DVec3::from(others.map(|other| f64::from(other != corner)));
        // The shares are how fast each shape function grows on the way inward, as far as that stays in the cell.
        let rates = DVec3::from(others.map(|other| cell.gradients[other].dot(inward))).max(DVec3::ZERO) * is_other;
        let shares = rates / rates.element_sum().max(f64::MIN_POSITIVE) + LEAN * is_other;
        let shares = (INNER_SHARE / shares.element_sum() * shares).to_array();

        // Keep the cell in which that way bends least.
        let neighbours = others.map(|other| cell.vertices[other]);
        let edges = neighbours.map(|neighbour| body.rest(neighbour as usize) - body.rest(vertex));
        let alignment = blend(edges, shares).normalize_or_zero().dot(inward);
        if alignment > alignments[vertex] {
            alignments[vertex] = alignment;
            inners[vertex] = Inner { neighbours, shares, lengths: edges.map(DVec3::length) };
        }
    }
    inners
}

/// Those of a [free collider](crate::world::FreeCollider), which lie at this `depth`. It moves rigidly, so the edges to
/// its point masses serve as those of a cell: one on each axis, on the side that spans the most.
fn rigid_inners(body: &Solid, depth: f64) -> Vec<Inner> {
    let is_flat = body.dimension() == 2;
    let mut normals = vec![DVec3::ZERO; body.masses.len()];
    for facet in body.mesh.boundary_facets() {
        let [a, b, c] = facet.map(|corner| body.rest(corner as usize));
        let area = (b - a).cross(if is_flat { DVec3::Z } else { c - a });
        facet[..body.dimension()].iter().for_each(|&corner| normals[corner as usize] += area);
    }

    let mut inners = vec![Inner::default(); normals.len()];
    for &vertex in &body.touchable {
        let edge = |to: u32| body.rest(to as usize) - body.rest(vertex as usize);
        let span = |[a, b, c]: [u32; 3]| DMat3::from_cols(edge(a), edge(b), if is_flat { DVec3::Z } else { edge(c) });
        let choices =
            (0..8).map(|sides| [sides & 1, 2 + (sides >> 1 & 1), if is_flat { vertex } else { 4 + (sides >> 2) }]);
        let widest = choices.max_by(|&a, &b| span(a).determinant().abs().total_cmp(&span(b).determinant().abs()));
        let neighbours = widest.unwrap_or_default();
        let shares = span(neighbours).inverse() * (-depth * normals[vertex as usize].normalize_or_zero());
        inners[vertex as usize] =
            Inner { neighbours, shares: shares.into(), lengths: neighbours.map(|to| edge(to).length()) };
    }
    inners
}
