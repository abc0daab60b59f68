//! The load of a pressure that follows some faces.
//!
//! Node `v` gets the force `−p ∫ Nᵥ n dA` over the faces as they are deformed. On linear and on quadratic faces that is
//! exactly a sum of cross products of the edges from `v` to the other nodes.

use glam::DVec3;

/// The three points of Gauss's rule on the unit interval, each with its weight. It is exact up to the fifth degree.
const GAUSS: [[f64; 2]; 3] =
    [[0.112_701_665_379_258_3, 5.0 / 18.0], [0.5, 4.0 / 9.0], [0.887_298_334_620_741_7, 5.0 / 18.0]];
/// The corners at the ends of a face's edges, whose nodes follow the corners in this order.
const EDGES: [[usize; 2]; 3] = [[0, 1], [1, 2], [0, 2]];
/// A smaller weight is the rounding of a zero.
const LEAST_WEIGHT: f64 = 1e-12;

/// A part of the force of a unit pressure on `node`: `weight (x_a − x) × (x_b − x)` for the two `others`. In 2D the axis
/// `z` takes the place of the second edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AreaTerm {
    pub(crate) node: u32,
    pub(crate) others: [u32; 2],
    pub(crate) weight: f64,
}

impl AreaTerm {
    /// Those of one face, over the numbers of its nodes. Its corners run counter-clockwise from outside the solid.
    pub(crate) fn of_face(dimension: usize, is_quadratic: bool) -> Vec<Self> {
        let count = shape_functions(dimension, is_quadratic, [0.0; 2]).len() as u32;
        let pairs = (0..count).flat_map(|a| (a..count).map(move |b| [a, b]));
        let pairs: Vec<[u32; 2]> = pairs.filter(|[a, b]| (a == b) == (dimension == 2)).collect();
        let mut terms = Vec::new();
        for node in 0..count {
            for &others in pairs.iter().filter(|others| !others.contains(&node)) {
                terms.push(Self { node, others, weight: -integral(dimension, is_quadratic, node, others) });
            }
        }
        terms.retain(|term| term.weight.abs() > LEAST_WEIGHT);
        terms
    }

    /// With the nodes at `positions`.
    pub(crate) fn force(&self, positions: &[DVec3], dimension: usize) -> DVec3 {
        let [first, second] = self.others.map(|other| positions[other as usize] - positions[self.node as usize]);
        self.weight * first.cross(if dimension == 2 { DVec3::Z } else { second })
    }
}

/// `∫ Nᵥ (∂ξ N_a ∂η N_b − ∂η N_a ∂ξ N_b)` over the unit triangle, or `∫ Nᵥ ∂ξ N_a` over the unit interval.
fn integral(dimension: usize, is_quadratic: bool, node: u32, [a, b]: [u32; 2]) -> f64 {
    let integrand = |place: [f64; 2]| {
        let shapes = shape_functions(dimension, is_quadratic, place);
        let [value, ..] = shapes[node as usize];
        let [_, a_xi, a_eta] = shapes[a as usize];
        let [_, b_xi, b_eta] = shapes[b as usize];
        value * if dimension == 2 { a_xi } else { a_xi * b_eta - a_eta * b_xi }
    };
    let across = |xi: f64| {
        if dimension == 2 {
            return integrand([xi, 0.0]);
        }
        GAUSS.iter().map(|[share, weight]| weight * (1.0 - xi) * integrand([xi, share * (1.0 - xi)])).sum()
    };
    GAUSS.iter().map(|&[xi, weight]| weight * across(xi)).sum()
}

/// For each node of a face, its shape function at `[ξ, η]` and the derivatives by both.
fn shape_functions(dimension: usize, is_quadratic: bool, [xi, eta]: [f64; 2]) -> Vec<[f64; 3]> {
    let linear = [[1.0 - xi - eta, -1.0, -1.0], [xi, 1.0, 0.0], [eta, 0.0, 1.0]];
    if !is_quadratic {
        return linear[..dimension].to_vec();
    }
    let at_corner =
        |&[l, l_xi, l_eta]: &[f64; 3]| [l * (2.0 * l - 1.0), (4.0 * l - 1.0) * l_xi, (4.0 * l - 1.0) * l_eta];
    let on_edge = |ends: &[usize; 2]| {
        let [a, b] = ends.map(|corner| linear[corner]);
        [4.0 * a[0] * b[0], 4.0 * (a[1] * b[0] + a[0] * b[1]), 4.0 * (a[2] * b[0] + a[0] * b[2])]
    };
    let edges = &EDGES[..dimension * (dimension - 1) / 2];
    linear[..dimension].iter().map(at_corner).chain(edges.iter().map(on_edge)).collect()
}
