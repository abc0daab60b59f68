//! The space that a set of triangles encloses, by generalised winding numbers.

use std::f64::consts::PI;

use glam::DVec3;

use crate::mesh::creases::area_vector;
use crate::mesh::tree::{Bounds, Tree, nearest_on_triangle};

/// A step that is sure to leave a surface of size one.
pub(super) const NUDGE: f64 = 1e-5;

/// Triangles that face outwards, at about unit size.
pub(super) struct Solid {
    pub(super) triangles: Vec<[DVec3; 3]>,
    pub(super) normals: Vec<DVec3>,
    tree: Tree,
    /// One for each node of the tree.
    dipoles: Vec<Dipole>,
}

/// How a group of triangles looks from afar (Barill et al. 2018).
struct Dipole {
    centre: DVec3,
    area: DVec3,
    /// The squared distance from which it may stand for them.
    range: f64,
}

impl Solid {
    pub(super) fn new(triangles: Vec<[DVec3; 3]>) -> Self {
        let tree = Tree::new(&triangles.iter().map(|&triangle| Bounds::around(triangle)).collect::<Vec<_>>());
        let dipoles = tree.nodes.iter().map(|node| {
            let (mut moment, mut total, mut area) = (DVec3::ZERO, 0.0, DVec3::ZERO);
            for &t in &tree.items[node.items.clone()] {
                let vector = area_vector(triangles[t]);
                moment += centroid(triangles[t]) * vector.length();
                total += vector.length();
                area += vector;
            }
            let centre = moment / total;
            let reach = (centre - node.bounds.low).max(node.bounds.high - centre);
            Dipole { centre, area, range: 4.0 * reach.length_squared() }
        });
        let normals = triangles.iter().map(|&triangle| area_vector(triangle).normalize_or_zero()).collect();
        Self { dipoles: dipoles.collect(), triangles, normals, tree }
    }

    /// How often the surface wraps around `p`: 1 inside, 0 outside, and in between near holes.
    pub(super) fn winding(&self, p: DVec3) -> f64 {
        self.solid_angle(0, p) / (4.0 * PI)
    }

    pub(super) fn contains(&self, p: DVec3) -> bool {
        self.winding(p) > 0.5
    }

    fn solid_angle(&self, node: usize, p: DVec3) -> f64 {
        let (dipole, node) = (&self.dipoles[node], &self.tree.nodes[node]);
        let distance_squared = dipole.centre.distance_squared(p);
        if distance_squared > dipole.range {
            return dipole.area.dot(dipole.centre - p) / (distance_squared * distance_squared.sqrt());
        }
        if let Some([a, b]) = node.children {
            return self.solid_angle(a, p) + self.solid_angle(b, p);
        }
        // The formula of Van Oosterom and Strackee.
        let exact = |&t: &usize| {
            let [a, b, c] = self.triangles[t].map(|corner| corner - p);
            let (la, lb, lc) = (a.length(), b.length(), c.length());
            2.0 * a.dot(b.cross(c)).atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
        };
        self.tree.items[node.items.clone()].iter().map(exact).sum()
    }

    /// The nearest point within `reach` on a triangle whose normal is `wanted`, and that normal.
    pub(super) fn nearest(&self, p: DVec3, reach: f64, wanted: impl Fn(DVec3) -> bool) -> Option<(DVec3, DVec3)> {
        let point = |t: usize| nearest_on_triangle(p, self.triangles[t]);
        let cost = |t: usize| if wanted(self.normals[t]) { point(t).distance_squared(p) } else { f64::INFINITY };
        let (t, _) = self.tree.cheapest(reach * reach, |bounds| bounds.distance_squared(p), cost)?;
        Some((point(t), self.normals[t]))
    }

    /// How far a ray goes before it meets a triangle from either side.
    pub(super) fn cast(&self, origin: DVec3, direction: DVec3) -> Option<f64> {
        let inverse = direction.map(|x| if x == 0.0 { f64::MAX } else { x.recip() });
        let distance = |t: usize| {
            let [a, b, c] = self.triangles[t].map(|corner| corner - origin);
            let sides = DVec3::from([(a, b), (b, c), (c, a)].map(|(from, to)| from.cross(to).dot(direction)));
            let distance = self.normals[t].dot(a) / self.normals[t].dot(direction);
            let within = sides.min_element() >= -1e-18 || sides.max_element() <= 1e-18;
            if within && distance > 0.0 { distance } else { f64::INFINITY }
        };
        self.tree
            .cheapest(f64::INFINITY, |bounds| bounds.entry(origin, inverse), distance)
            .map(|(_, distance)| distance)
    }
}

pub(super) fn centroid<const N: usize>(corners: [DVec3; N]) -> DVec3 {
    corners.iter().sum::<DVec3>() / N as f64
}
