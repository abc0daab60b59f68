//! The points at which a body's material is evaluated: one in each linear cell, and three or four in a quadratic one.

use glam::{DMat3, DVec3};

use crate::mesh::Mesh;
use crate::mesh::quadratic::{EDGES, edge};
use crate::physics::{Elastic, outer};

/// The most nodes that a cell has: four corners, and then the middle of each of its [`EDGES`].
pub(crate) const MOST_NODES: usize = 10;

/// The barycentric coordinates of a Gauss point: for the corner that it is near, and for each other one.
const TRIANGLE_POINT: [f64; 2] = [2.0 / 3.0, 1.0 / 6.0];
const TETRAHEDRON_POINT: [f64; 2] = [0.585_410_196_624_968_5, 0.138_196_601_125_010_5];

/// A linear tetrahedron, or one Gauss point of a quadratic one, with the corner that the point is near as the first.
///
/// A triangle has its first vertex in the place of each node that it lacks, with a zero gradient.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub(crate) vertices: [u32; 4],
    /// The gradient of each corner's barycentric coordinate at rest. In a linear cell that is its shape function.
    pub(crate) gradients: [DVec3; 4],
    /// The volume that the point stands for.
    pub(crate) volume: f64,
    pub(crate) material: Elastic,
    /// The nodes on the [`EDGES`] of a quadratic cell.
    pub(crate) middles: Option<[u32; 6]>,
}

impl Cell {
    /// The linear cell with these corners.
    pub(crate) fn linear(mesh: &Mesh, corners: &[u32], material: Elastic) -> Self {
        let edge = |k: usize| corners.get(k).map(|&v| mesh.vertices[v as usize] - mesh.vertices[corners[0] as usize]);
        let edges = [1, 2, 3].map(|k| edge(k).unwrap_or(DVec3::Z));
        Self {
            vertices: std::array::from_fn(|k| corners[k % corners.len()]),
            gradients: barycentric_gradients(DMat3::from_cols(edges[0], edges[1], edges[2]), mesh.dimension),
            volume: mesh.signed_volume(corners),
            material,
            middles: None,
        }
    }

    /// The Gauss point near corner `near` of a quadratic cell, whose edges may be curved. The mesh has a node on every
    /// edge. The volume is not positive where the cell is folded.
    pub(super) fn gauss_point(mesh: &Mesh, corners: &[u32], near: usize, material: Elastic) -> Self {
        const EVEN_PERMUTATIONS: [[usize; 4]; 4] = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]];
        let order = if mesh.dimension == 2 { [0, 1, 2, 0].map(|k| (near + k) % 3) } else { EVEN_PERMUTATIONS[near] };
        let vertices = order.map(|k| corners[k]);
        let middle = |[a, b]: [usize; 2]| {
            if b > mesh.dimension { vertices[0] } else { mesh.edge_nodes[&edge(vertices[a], vertices[b])] }
        };
        let mut point = Self {
            vertices,
            gradients: barycentric_gradients(DMat3::IDENTITY, mesh.dimension),
            volume: 0.0,
            material,
            middles: Some(EDGES.map(middle)),
        };

        // With the gradients of the unit cell, that of the rest position is the Jacobian of the map from there.
        let mut jacobian = point.gradient(|vertex| mesh.vertices[vertex]);
        if mesh.dimension == 2 {
            jacobian.z_axis = DVec3::Z;
        }
        let unit_volume = if mesh.dimension == 2 { 1.0 / 2.0 } else { 1.0 / 6.0 };
        point.gradients = barycentric_gradients(jacobian, mesh.dimension);
        point.volume = jacobian.determinant() * unit_volume / corners.len() as f64;
        point
    }

    /// The displacement gradient `G = Σ uᵢ ∇Nᵢᵀ`.
    #[inline(always)]
    pub(crate) fn gradient(&self, displacement: impl Fn(usize) -> DVec3) -> DMat3 {
        let first = displacement(self.vertices[0] as usize);
        if self.middles.is_some() {
            let term = |(vertex, gradient): (u32, DVec3)| outer(displacement(vertex as usize) - first, gradient);
            return self.nodes().skip(1).map(term).sum();
        }
        let term = |corner: usize| outer(displacement(self.vertices[corner] as usize) - first, self.gradients[corner]);
        term(1) + term(2) + term(3)
    }

    /// Adds `P ∇Nᵢ` to the entry of each node.
    #[inline(always)]
    pub(crate) fn spread(&self, stress: DMat3, forces: &mut [DVec3]) {
        if self.middles.is_some() {
            return self.nodes().for_each(|(vertex, gradient)| forces[vertex as usize] += stress * gradient);
        }
        for (&vertex, &gradient) in self.vertices.iter().zip(&self.gradients) {
            forces[vertex as usize] += stress * gradient;
        }
    }

    /// The number of each node that it has, below [`MOST_NODES`].
    #[inline]
    pub(crate) fn node_numbers(&self) -> impl Iterator<Item = usize> + Clone + use<> {
        let numbers: &[usize] = match (self.is_triangle(), self.middles.is_some()) {
            (true, false) => &[0, 1, 2],
            (false, false) => &[0, 1, 2, 3],
            (true, true) => &[0, 1, 2, 4, 5, 6],
            (false, true) => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9],
        };
        numbers.iter().copied()
    }

    /// The vertex of each node that it has.
    pub(crate) fn node_vertices(&self) -> impl Iterator<Item = u32> + Clone {
        self.node_numbers().map(|node| self.vertex(node))
    }

    /// Those, each with the gradient of its shape function.
    #[inline]
    pub(crate) fn nodes(&self) -> impl Iterator<Item = (u32, DVec3)> + Clone {
        self.node_numbers().map(|node| (self.vertex(node), self.shape_gradient(node)))
    }

    #[inline]
    pub(crate) fn vertex(&self, node: usize) -> u32 {
        match &self.middles {
            Some(middles) if node >= 4 => middles[node - 4],
            _ => self.vertices[node],
        }
    }

    /// `∇N`, where `N` is `L (2L − 1)` at a corner of a quadratic cell and `4 L L′` on an edge.
    #[inline]
    pub(crate) fn shape_gradient(&self, node: usize) -> DVec3 {
        if self.middles.is_none() {
            return self.gradients[node];
        }
        let point = if self.is_triangle() { TRIANGLE_POINT } else { TETRAHEDRON_POINT };
        let coordinate = |corner: usize| point[corner.min(1)];
        if node < 4 {
            return (4.0 * coordinate(node) - 1.0) * self.gradients[node];
        }
        let [a, b] = EDGES[node - 4];
        4.0 * (coordinate(a) * self.gradients[b] + coordinate(b) * self.gradients[a])
    }

    /// The derivatives of a node's shape function by the last three barycentric coordinates.
    pub(crate) fn shape_rates(&self, node: usize) -> DVec3 {
        let dimension = if self.is_triangle() { 2 } else { 3 };
        Self { gradients: barycentric_gradients(DMat3::IDENTITY, dimension), ..*self }.shape_gradient(node)
    }

    /// The value of a node's shape function at the point.
    pub(super) fn shape_value(&self, node: usize) -> f64 {
        if self.middles.is_none() {
            return if self.is_triangle() { 1.0 / 3.0 } else { 1.0 / 4.0 };
        }
        let point = if self.is_triangle() { TRIANGLE_POINT } else { TETRAHEDRON_POINT };
        let coordinate = |corner: usize| point[corner.min(1)];
        if node < 4 {
            return coordinate(node) * (2.0 * coordinate(node) - 1.0);
        }
        let [a, b] = EDGES[node - 4];
        4.0 * coordinate(a) * coordinate(b)
    }

    /// The same cell with `renumber` applied to each vertex.
    pub(crate) fn renumbered(&self, renumber: impl Fn(u32) -> u32) -> Self {
        let middles = self.middles.map(|middles| middles.map(&renumber));
        Self { vertices: self.vertices.map(&renumber), middles, ..*self }
    }

    /// Only a triangle repeats its first vertex.
    fn is_triangle(&self) -> bool {
        self.vertices[3] == self.vertices[0]
    }
}

/// From the derivatives of the position by the last three coordinates.
fn barycentric_gradients(jacobian: DMat3, dimension: usize) -> [DVec3; 4] {
    let rows = jacobian.inverse().transpose();
    let last = if dimension == 3 { rows.z_axis } else { DVec3::ZERO };
    [-(rows.x_axis + rows.y_axis + last), rows.x_axis, rows.y_axis, last]
}
