//! The space that a set of triangles encloses, by generalised winding numbers.

use std::f64::consts::PI;

use glam::DVec3;

use crate::mesh::creases::area_vector;
use crate::mesh::tree::{Bounds, Tree, nearest_on_triangle};

/// A step that is sure to leave a surface of size one.
pub(super) const NUDGE: f64 = 1e-5;
/// A step along a ray that clears the rounding error of the triangle that it has met.
const PAST_TRIANGLE: f64 = 1e-9;
/// How far beneath the surface a way bends, as a share of its length. It is small so as to fit in a thin wall.
const BEND_DEPTH: f64 = 0.05;
/// How far aside a way may bend, as a share of its length. A right-angled edge takes up to a half.
const BEND_REACH: f64 = 0.6;

/// Where a ray meets the surface.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub(super) distance: f64,
    pub(super) point: DVec3,
    pub(super) normal: DVec3,
}

/// Triangles that face outwards, at about unit size.
pub(super) struct Solid {
    pub(super) triangles: Vec<[DVec3; 3]>,
    pub(super) normals: Vec<DVec3>,
    /// Whether a triangle may lie within the solid. If none does, rays need no winding numbers, which are slow.
    pub(super) may_overlap: bool,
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
        Self { dipoles: dipoles.collect(), triangles, normals, may_overlap: true, tree }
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
        self.hit(origin, direction, f64::INFINITY).map(|hit| hit.distance)
    }

    /// The first triangle that a ray meets from either side within `reach`.
    pub(super) fn hit(&self, origin: DVec3, direction: DVec3, reach: f64) -> Option<Hit> {
        let inverse = direction.map(|x| if x == 0.0 { f64::MAX } else { x.recip() });
        let distance = |t: usize| {
            let [a, b, c] = self.triangles[t].map(|corner| corner - origin);
            let sides = DVec3::from([(a, b), (b, c), (c, a)].map(|(from, to)| from.cross(to).dot(direction)));
            let distance = self.normals[t].dot(a) / self.normals[t].dot(direction);
            let within = sides.min_element() >= -1e-18 || sides.max_element() <= 1e-18;
            if within && distance > 0.0 { distance } else { f64::INFINITY }
        };
        let (t, distance) = self.tree.cheapest(reach, |bounds| bounds.entry(origin, inverse), distance)?;
        Some(Hit { distance, point: origin + direction * distance, normal: self.normals[t] })
    }

    /// Where a ray from within first leaves the solid. It passes the triangles that are buried in another part.
    pub(super) fn exit(&self, origin: DVec3, direction: DVec3, reach: f64) -> Option<Hit> {
        let mut travelled = 0.0;
        loop {
            let hit = self.hit(origin + direction * travelled, direction, reach - travelled)?;
            travelled += hit.distance;
            let is_buried = || self.may_overlap && self.contains(hit.point + hit.normal * NUDGE);
            if hit.normal.dot(direction) > 0.0 && !is_buried() {
                return Some(Hit { distance: travelled, ..hit });
            }
            travelled += PAST_TRIANGLE;
        }
    }

    /// Where the straight way from an inner point to another point first leaves the solid.
    pub(super) fn exit_towards(&self, from: DVec3, to: DVec3) -> Option<Hit> {
        let direction = (to - from).try_normalize()?;
        self.exit(from, direction, from.distance(to))
    }

    /// Whether a way within the solid joins two inner points: a straight one, or one that bends round a hollow edge.
    pub(super) fn joins(&self, a: DVec3, b: DVec3) -> bool {
        let Some(first) = self.exit_towards(a, b) else { return true };
        let Some(second) = self.exit_towards(b, a) else { return true };

        // The way bends at the nearest point that lies beneath the planes of both walls.
        let length = a.distance(b);
        let middle = first.point.midpoint(second.point);
        let cosine = first.normal.dot(second.normal);
        let heights = [first, second].map(|wall| wall.normal.dot(middle - wall.point) + BEND_DEPTH * length);
        let shift =
            first.normal * (heights[0] - cosine * heights[1]) + second.normal * (heights[1] - cosine * heights[0]);
        let bend = middle - shift / (1.0 - cosine * cosine).max(1e-12);
        bend.distance(middle) < BEND_REACH * length && [a, b].iter().all(|&end| self.exit_towards(end, bend).is_none())
    }

    /// The direction into the solid at a vertex of its surface: against the normals there, weighted by their angles.
    pub(super) fn inward(&self, vertex: DVec3) -> DVec3 {
        let weighted_normal = |t: usize| {
            let triangle = self.triangles[t];
            let corner = triangle.iter().position(|corner| corner.distance(vertex) < NUDGE / 10.0)?;
            let edges = [1, 2].map(|k| triangle[(corner + k) % 3] - triangle[corner]);
            Some(self.normals[t] * edges[0].angle_between(edges[1]))
        };
        let near = self.tree.near(&Bounds::around([vertex]).grown(NUDGE));
        -near.into_iter().filter_map(weighted_normal).sum::<DVec3>().normalize_or_zero()
    }
}

pub(super) fn centroid<const N: usize>(corners: [DVec3; N]) -> DVec3 {
    corners.iter().sum::<DVec3>() / N as f64
}
