//! The parts of a collider that can pass between a body's vertices: its corners and ridges, and a mesh's triangles.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::ops::Range;

use glam::{DVec2, DVec3};

use super::crossing::{Corners, ElementKind, span};
use super::{Primitive, Shape};
use crate::mesh::{Bounds, Surface, cluster, first_at_same_position};

/// Two triangles whose normals differ by a smaller sine have no ridge between them.
const FLAT: f64 = 1e-6;
/// The fewest and the most sides of the polygon that stands for a cylinder's rim.
const RIM_SIDES: [f64; 2] = [12.0, 1024.0];

/// A node of a tree of boxes. Nodes are in depth-first order, so the first child is the next one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Branch {
    pub(crate) bounds: Bounds,
    /// The first node that is not below it.
    pub(crate) skip: usize,
    /// A leaf has one.
    pub(crate) feature: Option<Corners>,
}

/// Triangles, edges and points in a part's frame, each kind in a tree. A feature's index is that of its leaf.
#[derive(Clone, Default)]
pub(crate) struct Features {
    /// The solid reaches so far around each.
    pub(crate) radius: f64,
    pub(crate) branches: Vec<Branch>,
    /// Where the tree that each [`ElementKind`] meets begins, and where the last ends.
    pub(crate) roots: [usize; 4],
}

/// What a body's surface asks of a curved shape.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fineness {
    /// The shape may bulge so far between vertices that are clear of it.
    pub(crate) allowance: f64,
    /// The least radius for which vertices are enough.
    pub(crate) blunt_radius: f64,
}

impl Features {
    /// Those of a simple shape, if any can get between the vertices of a surface. A plane and a hollow have none.
    pub(crate) fn of_shape(shape: &Shape, dimension: usize, fineness: Fineness) -> Option<Self> {
        match shape.primitive {
            Primitive::Polygon(ref corners) => Some(Self::in_plane(0.0, corners)),
            _ if shape.inside_out => None,
            Primitive::Plane | Primitive::Grid(_) => None,
            Primitive::Capsule { radius, .. } if radius >= fineness.blunt_radius => None,
            Primitive::Capsule { radius, half_length } => Some(Self::of_capsule(radius, half_length, dimension)),
            Primitive::Cylinder { radius, half_length } => Some(Self::of_cylinder(radius, half_length, fineness)),
            Primitive::Box { half_size } => Some(Self::of_box(half_size, dimension)),
        }
    }

    /// Every triangle that has an area, and the edges and corners where the surface bends or ends.
    pub(crate) fn of_mesh(surface: &Surface) -> Self {
        let first = first_at_same_position(&surface.vertices);
        let position = |vertex: u32| surface.vertices[vertex as usize];

        // Each edge collects the directions in which its triangles leave it.
        let mut triangles = Vec::new();
        let mut wings: BTreeMap<[u32; 2], Vec<DVec3>> = BTreeMap::new();
        for triangle in &surface.triangles {
            let [a, b, c] = triangle.map(|vertex| first[vertex as usize]);
            let corners = [a, b, c].map(position);
            let Some(normal) = (corners[1] - corners[0]).cross(corners[2] - corners[0]).try_normalize() else {
                continue;
            };
            triangles.push(corners);
            for [from, to] in [[a, b], [b, c], [c, a]] {
                let wing = normal.cross(position(to) - position(from)).normalize_or_zero();
                wings.entry([from.min(to), from.max(to)]).or_default().push(wing);
            }
        }

        let is_flat = |wings: &[DVec3]| matches!(wings, [left, right] if (left + right).length() < FLAT);
        let ridges: Vec<[u32; 2]> = wings.iter().filter(|edge| !is_flat(edge.1)).map(|edge| *edge.0).collect();
        let mut ends = ridges.as_flattened().to_vec();
        ends.sort_unstable();
        ends.dedup();
        let edges: Vec<_> = ridges.into_iter().map(|ridge| ridge.map(position)).collect();
        Self::new(0.0, triangles, &edges, &ends.into_iter().map(position).collect::<Vec<_>>())
    }

    /// The same with no triangles, for a mesh whose grid meets the vertices.
    pub(crate) fn without_triangles(&self) -> Self {
        Self { roots: [self.roots[1], self.roots[1], self.roots[2], self.roots[3]], ..self.clone() }
    }

    pub(crate) fn meets(&self, kind: ElementKind) -> bool {
        !self.tree(kind).is_empty()
    }

    /// The corners of the feature `index`.
    pub(crate) fn corners(&self, index: usize) -> Corners {
        self.branches[index].feature.unwrap_or_default()
    }

    /// The index and the corners of each feature that a `kind` of element meets, and whose box overlaps `bounds`.
    pub(crate) fn within(&self, kind: ElementKind, bounds: Bounds) -> impl Iterator<Item = (usize, Corners)> {
        self.selected(kind, move |other| other.overlaps(&bounds))
    }

    /// The same for each whose box `is_wanted`, as all boxes around that must be.
    pub(crate) fn selected(
        &self,
        kind: ElementKind,
        is_wanted: impl Fn(&Bounds) -> bool,
    ) -> impl Iterator<Item = (usize, Corners)> {
        let Range { start: mut next, end } = self.tree(kind);
        std::iter::from_fn(move || {
            while next < end {
                let index = next;
                let branch = &self.branches[index];
                let is_hit = is_wanted(&branch.bounds);
                next = if is_hit { index + 1 } else { branch.skip };
                if let Some(corners) = branch.feature.filter(|_| is_hit) {
                    return Some((index, corners));
                }
            }
            None
        })
    }

    /// Whether the solid around any feature that a `kind` of element meets is within `reach` of `point`.
    pub(crate) fn is_near(&self, kind: ElementKind, point: DVec3, reach: f64) -> bool {
        let reach = reach + self.radius;
        let distance = |feature| ElementKind::Vertex.separation(span([point; 3], feature), 0.0).distance;
        self.within(kind, Bounds::around([point]).grown(reach)).any(|(_, feature)| distance(feature) <= reach)
    }

    fn tree(&self, kind: ElementKind) -> Range<usize> {
        self.roots[kind as usize]..self.roots[kind as usize + 1]
    }

    fn of_capsule(radius: f64, half_length: f64, dimension: usize) -> Self {
        let ends = [DVec3::Y * half_length, DVec3::NEG_Y * half_length];
        let centres = if half_length > 0.0 { &ends[..] } else { &ends[..1] };
        if dimension == 2 {
            return Self::in_plane(radius, &centres.iter().map(|centre| centre.truncate()).collect::<Vec<_>>());
        }
        let axis = Vec::from_iter((half_length > 0.0).then_some(ends));
        Self::new(radius, Vec::new(), &axis, centres)
    }

    fn of_box(half_size: DVec3, dimension: usize) -> Self {
        let sign = |index: usize, axis: usize| if index >> axis & 1 == 1 { 1.0 } else { -1.0 };
        let corner = |index: usize| half_size * DVec3::new(sign(index, 0), sign(index, 1), sign(index, 2));
        if dimension == 2 {
            return Self::in_plane(0.0, &[0, 1, 2, 3].map(|index| corner(index).truncate()));
        }
        let mut edges = Vec::new();
        for axis in 0..3 {
            let starts = (0..8).filter(|&index| sign(index, axis) < 0.0);
            edges.extend(starts.map(|index| [corner(index), corner(index | 1 << axis)]));
        }
        Self::new(0.0, Vec::new(), &edges, &(0..8).map(corner).collect::<Vec<_>>())
    }

    /// Those of a prism within it, which has so many sides that it misses by less than half the allowance.
    fn of_cylinder(radius: f64, half_length: f64, fineness: Fineness) -> Self {
        let sides = (PI * (radius / fineness.allowance).sqrt()).ceil().clamp(RIM_SIDES[0], RIM_SIDES[1]);
        let on_rim = |index: usize, height: f64| {
            let around = radius * DVec2::from_angle(TAU * index as f64 / sides);
            DVec3::new(around.x, height, around.y)
        };
        let mut edges = Vec::new();
        let mut points = Vec::new();
        for index in 0..sides as usize {
            for height in [half_length, -half_length] {
                points.push(on_rim(index, height));
                edges.push([on_rim(index, height), on_rim(index + 1, height)]);
            }
            if radius < fineness.blunt_radius {
                edges.push([on_rim(index, half_length), on_rim(index, -half_length)]);
            }
        }
        Self::new(0.0, Vec::new(), &edges, &points)
    }

    /// In 2D a corner is an edge along `z`, so that the body's edges meet it as they would in space.
    fn in_plane(radius: f64, corners: &[DVec2]) -> Self {
        let half_length = corners.iter().map(|corner| corner.length()).fold(radius, f64::max);
        let edges: Vec<_> =
            corners.iter().map(|corner| [corner.extend(half_length), corner.extend(-half_length)]).collect();
        Self::new(radius, Vec::new(), &edges, &[])
    }

    fn new(radius: f64, triangles: Vec<Corners>, edges: &[[DVec3; 2]], points: &[DVec3]) -> Self {
        let edges = edges.iter().map(|&[from, to]| [from, from, to]).collect();
        let points = points.iter().map(|&point| [point; 3]).collect();
        let mut features = Self { radius, ..Self::default() };
        for (tree, leaves) in [triangles, edges, points].into_iter().enumerate() {
            let centres: Vec<DVec3> = leaves.iter().map(|&corners| Bounds::around(corners).centre()).collect();
            let mut order: Vec<u32> = (0..leaves.len() as u32).collect();
            cluster(&centres, &mut order, 1);
            features.grow(&order.into_iter().map(|index| leaves[index as usize]).collect::<Vec<_>>());
            features.roots[tree + 1] = features.branches.len();
        }
        features
    }

    /// Halves as [`cluster`] does.
    fn grow(&mut self, leaves: &[Corners]) {
        if leaves.is_empty() {
            return;
        }
        let index = self.branches.len();
        let bounds = Bounds::around(leaves.as_flattened().iter().copied());
        let feature = (leaves.len() == 1).then_some(leaves[0]);
        self.branches.push(Branch { bounds, skip: 0, feature });
        if feature.is_none() {
            let (low, high) = leaves.split_at(leaves.len() / 2);
            self.grow(low);
            self.grow(high);
        }
        self.branches[index].skip = self.branches.len();
    }
}

/// Brief, since a scene's description has it, and has the shape that it follows from.
impl std::fmt::Debug for Features {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Features").field("roots", &self.roots).finish_non_exhaustive()
    }
}
