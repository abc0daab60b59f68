//! Signed distances of the shapes that colliders are made of, and how far a point may move toward them.

use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::DistanceGrid;

/// A solid in its own frame. Lengths run along `y`.
#[derive(Clone, Debug)]
pub(crate) enum Primitive {
    /// The half-space `y ≤ 0`.
    Plane,
    /// Points within `radius` of a segment; a sphere if the segment has no length.
    Capsule {
        radius: f64,
        half_length: f64,
    },
    Cylinder {
        radius: f64,
        half_length: f64,
    },
    Box {
        half_size: DVec3,
    },
    /// Corners in the plane `z = 0`, in either order.
    Polygon(Arc<[DVec2]>),
    Grid(Arc<DistanceGrid>),
}

/// A primitive, or all of space but it.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) primitive: Primitive,
    pub(crate) inside_out: bool,
}

/// Tangent planes that [`Shape::free_fraction`] follows around a convex shape.
const CONVEX_ADVANCES: usize = 6;
/// Samples that it takes through a distance grid.
const GRID_ADVANCES: usize = 24;

impl Shape {
    /// The signed distance of `p`, negative inside the solid, and its gradient.
    pub(crate) fn distance(&self, p: DVec3) -> (f64, DVec3) {
        let (distance, normal) = match &self.primitive {
            Primitive::Plane => (p.y, DVec3::Y),
            &Primitive::Capsule { radius, half_length } => {
                let away = p - DVec3::Y * p.y.clamp(-half_length, half_length);
                (away.length() - radius, away.normalize_or(DVec3::X))
            }
            &Primitive::Cylinder { radius, half_length } => {
                let radial = DVec3::new(p.x, 0.0, p.z);
                let excess = DVec3::new(radial.length() - radius, p.y.abs() - half_length, f64::MIN);
                let (distance, n) = corner(excess);
                (distance, radial.normalize_or(DVec3::X) * n.x + DVec3::Y * n.y.copysign(p.y))
            }
            Primitive::Box { half_size } => {
                let (distance, n) = corner(p.abs() - half_size);
                (distance, n.copysign(p))
            }
            Primitive::Polygon(corners) => polygon(corners, p.xy()),
            Primitive::Grid(grid) => grid.distance(p),
        };
        if self.inside_out { (-distance, -normal) } else { (distance, normal) }
    }

    /// A fraction `t ≤ 1` such that no point from `p` to `p + t path` is nearer than `floor`, given that `p` is not.
    pub(crate) fn free_fraction(&self, p: DVec3, path: DVec3, floor: f64) -> f64 {
        match &self.primitive {
            Primitive::Polygon(corners) => {
                let edge = |(a, b)| advance(|x| from_segment(a, b, x.xy()), p, path, floor);
                edges(corners).map(edge).fold(1.0, f64::min)
            }
            Primitive::Grid(grid) => self.march(p, path, floor, 0.5 * grid.spacing),
            _ if self.inside_out => {
                // The distance is concave, so it lies above its chord.
                let (start, end) = (self.distance(p).0, self.distance(p + path).0);
                if end >= floor { 1.0 } else { (start - floor) / (start - end) }
            }
            _ => advance(|x| self.distance(x), p, path, floor),
        }
    }

    /// Sphere tracing, with strides no shorter than `stride`: a grid holds no feature thinner than that.
    fn march(&self, p: DVec3, path: DVec3, floor: f64, stride: f64) -> f64 {
        let length = path.length().max(f64::MIN_POSITIVE);
        let (mut t, mut distance, mut stride) = (0.0, self.distance(p).0, stride);
        for _ in 0..GRID_ADVANCES {
            let next = (t + (distance - floor).max(stride) / length).min(1.0);
            let there = self.distance(p + next * path).0;
            if there >= 0.999 * floor {
                (t, distance) = (next, there);
            } else {
                stride = (next - t) * length * (distance - floor) / (distance - there);
            }
            if t >= 1.0 || stride <= 0.0 {
                break;
            }
        }
        t
    }
}

/// Conservative advancement: a convex distance lies above its tangent.
fn advance(distance: impl Fn(DVec3) -> (f64, DVec3), p: DVec3, path: DVec3, floor: f64) -> f64 {
    let mut t = 0.0;
    for _ in 0..CONVEX_ADVANCES {
        let (gap, normal) = distance(p + t * path);
        let (room, approach) = ((gap - floor).max(0.0), -normal.dot(path));
        if approach * (1.0 - t) <= room {
            return 1.0;
        }
        t += room / approach;
    }
    t
}

/// The distance from the octant `excess ≤ 0`.
fn corner(excess: DVec3) -> (f64, DVec3) {
    let outside = excess.max(DVec3::ZERO);
    match outside.try_normalize() {
        Some(normal) => (outside.length(), normal),
        None => (excess.max_element(), DVec3::AXES[excess.max_position()]),
    }
}

fn edges(corners: &[DVec2]) -> impl Iterator<Item = (DVec2, DVec2)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

fn from_segment(a: DVec2, b: DVec2, p: DVec2) -> (f64, DVec3) {
    let away = p - a - (b - a) * ((p - a).dot(b - a) / (b - a).length_squared()).clamp(0.0, 1.0);
    (away.length(), away.normalize_or((a - b).perp().normalize()).extend(0.0))
}

fn polygon(corners: &[DVec2], p: DVec2) -> (f64, DVec3) {
    let (mut nearest, mut sign) = ((f64::INFINITY, DVec3::Y), 1.0);
    for (a, b) in edges(corners) {
        let edge = from_segment(a, b, p);
        if edge.0 < nearest.0 {
            nearest = edge;
        }
        // Each edge that a ray along +x crosses changes the side.
        if (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x) {
            sign = -sign;
        }
    }
    (sign * nearest.0, sign * nearest.1)
}
