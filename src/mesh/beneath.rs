//! The vertices of a mesh that stand for a part of the surface that it was made from.

use glam::DVec3;

use super::creases::{area_vector, corners};
use super::embedding::tie;
use super::tree::{Bounds, Tree, nearest_on_triangle};
use super::{Mesh, Surface, first_at_same_position};

/// A vertex may be further from the part than from the rest of the surface by this share of its shortest edge, since a
/// mesh rounds off the rim of a face.
const RIM: f64 = 0.25;

/// Some of a surface's vertices, with the edges and triangles between them, and some more of its triangles.
pub(crate) struct SurfacePart {
    pub(crate) vertices: Vec<u32>,
    pub(crate) triangles: Vec<u32>,
}

/// Triangles, of which some may be only lines.
struct Patch {
    triangles: Vec<[DVec3; 3]>,
    tree: Tree,
}

/// Finds what of a surface lies nearest to a point of the mesh that was made from it.
pub(crate) struct PartFinder {
    whole: Patch,
    part: Patch,
}

impl PartFinder {
    pub(crate) fn new(surface: &Surface, part: &SurfacePart) -> Self {
        let mut triangles = part.simplices(surface);
        triangles.retain(|[_, b, c]| b != c);
        Self { whole: Patch::new(surface, &surface.triangles), part: Patch::new(surface, &triangles) }
    }

    /// The nearest point of the surface.
    pub(crate) fn nearest(&self, point: DVec3) -> DVec3 {
        self.whole.nearest(point).unwrap_or(point)
    }

    /// Whether that is on a triangle of the part.
    pub(crate) fn is_over_part(&self, point: DVec3) -> bool {
        !self.part.triangles.is_empty() && self.part.distance(point) <= self.whole.distance(point)
    }
}

impl SurfacePart {
    /// That of its area, if it has any.
    pub(crate) fn centre(&self, surface: &Surface) -> Option<DVec3> {
        let mut area = 0.0;
        let mut moment = DVec3::ZERO;
        for triangle in self.simplices(surface) {
            let corners = corners(&surface.vertices, triangle);
            let weight = area_vector(corners).length();
            area += weight;
            moment += weight * corners.into_iter().sum::<DVec3>() / 3.0;
        }
        (area > 0.0).then(|| moment / area)
    }

    /// Its triangles, and its edges as triangles that repeat an end. Each stands once.
    fn simplices(&self, surface: &Surface) -> Vec<[u32; 3]> {
        let mut simplices = if self.vertices.is_empty() { Vec::new() } else { spanned_by(surface, &self.vertices) };
        simplices.extend(self.triangles.iter().map(|&triangle| surface.triangles[triangle as usize]));
        simplices.sort_unstable();
        simplices.dedup();
        simplices
    }
}

impl Mesh {
    /// The vertex nearest to each vertex of the `part`, and those on the boundary along its edges and triangles.
    pub(crate) fn vertices_under(&self, surface: &Surface, part: &SurfacePart) -> Vec<u32> {
        let simplices = part.simplices(surface);
        let mut under = if simplices.is_empty() { Vec::new() } else { self.boundary_along(surface, &simplices) };

        // Triangles that are smaller than a cell may have no vertex along them.
        let lone_corners = simplices.as_flattened().iter().filter(|_| under.is_empty());
        let points: Vec<DVec3> =
            part.vertices.iter().chain(lone_corners).map(|&v| surface.vertices[v as usize]).collect();
        if !points.is_empty() {
            under.extend(self.nearest_corners(surface, &points));
        }
        under
    }

    fn boundary_along(&self, surface: &Surface, part: &[[u32; 3]]) -> Vec<u32> {
        let mut shortest_edges = vec![f64::INFINITY; self.vertices.len()];
        for [a, b] in self.boundary_edges() {
            let length = self.vertices[a as usize].distance(self.vertices[b as usize]);
            for end in [a, b] {
                shortest_edges[end as usize] = shortest_edges[end as usize].min(length);
            }
        }

        let part = Patch::new(surface, part);
        let whole = Patch::new(surface, &surface.triangles);
        let is_along = |&vertex: &u32| {
            let point = self.vertices[vertex as usize];
            part.distance(point) <= whole.distance(point) + RIM * shortest_edges[vertex as usize]
        };
        self.boundary_vertices().into_iter().filter(is_along).collect()
    }

    /// For each point, the nearest corner of the cell that carries it. That is on its own side of a slot.
    fn nearest_corners(&self, surface: &Surface, points: &[DVec3]) -> Vec<u32> {
        let nearest = |(&cell, point): (&u32, &DVec3)| {
            let distance = |vertex: &u32| self.vertices[*vertex as usize].distance_squared(*point);
            self.cell(cell as usize).iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        tie(surface, points, self).0.iter().zip(points).filter_map(nearest).collect()
    }
}

/// The triangles whose corners are all among `vertices`, and the edges whose ends are, which repeat an end. A vertex
/// stands for its copies across a seam.
fn spanned_by(surface: &Surface, vertices: &[u32]) -> Vec<[u32; 3]> {
    let firsts = first_at_same_position(&surface.vertices);
    let mut is_listed = vec![false; firsts.len()];
    for &vertex in vertices {
        is_listed[firsts[vertex as usize] as usize] = true;
    }
    let spanned = |triangle: &[u32; 3]| {
        let listed: Vec<u32> = triangle.iter().copied().filter(|&v| is_listed[firsts[v as usize] as usize]).collect();
        (listed.len() > 1).then(|| [listed[0], listed[1], listed[listed.len() - 1]])
    };
    surface.triangles.iter().filter_map(spanned).collect()
}

impl Patch {
    fn new(surface: &Surface, triangles: &[[u32; 3]]) -> Self {
        let triangles: Vec<_> = triangles.iter().map(|&triangle| corners(&surface.vertices, triangle)).collect();
        let boxes: Vec<Bounds> = triangles.iter().map(|&triangle| Bounds::around(triangle)).collect();
        Self { tree: Tree::new(&boxes), triangles }
    }

    fn nearest(&self, point: DVec3) -> Option<DVec3> {
        let on_triangle = |index: usize| nearest_on_triangle(point, self.triangles[index]);
        let to_triangle = |index: usize| on_triangle(index).distance_squared(point);
        let nearest = self.tree.cheapest(f64::INFINITY, |bounds| bounds.distance_squared(point), to_triangle);
        nearest.map(|(index, _)| on_triangle(index))
    }

    fn distance(&self, point: DVec3) -> f64 {
        self.nearest(point).map_or(f64::INFINITY, |nearest| nearest.distance(point))
    }
}
