//! The facets by which a free collider meets the bodies and other colliders.
//!
//! Those of a round shape lie just outside it, so that nothing which they keep out is within the shape itself.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_4;

use glam::{DVec2, DVec3};

use super::Part;
use crate::mesh::{Surface, first_at_same_position};
use crate::physics::Primitive;
use crate::{Error, Result};

/// Facets cut into a ball by this share of its radius, over the square of the intervals in a quarter turn.
const SAGITTA: f64 = 0.62;
/// The fewest and the most intervals in a quarter turn.
const ARC_INTERVALS: [usize; 2] = [4, 24];
/// The most along a straight side. They only spread the pairs of contact over more vertices.
const MOST_STRAIGHT_INTERVALS: usize = 8;
/// The deepest point of a facet is near its middle or that of an edge, but not quite there.
const DEPTH_MARGIN: f64 = 1.05;

/// A closed surface in its part's own frame.
#[derive(Default)]
pub(super) struct Hull {
    pub(super) vertices: Vec<DVec3>,
    /// Counter-clockwise from outside. In 2D they are edges that repeat their last corner.
    pub(super) facets: Vec<[u32; 3]>,
}

/// How closely facets follow a shape.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    pub(super) dimension: usize,
    /// How far they may stand off a round one.
    pub(super) standoff: f64,
    /// The length of an edge along a straight side.
    pub(super) edge: f64,
}

impl Hull {
    pub(super) fn new(part: &Part, detail: Detail) -> Result<Self> {
        if part.shape.inside_out {
            return Err(Error::input("a free collider cannot be `inside_out`; make it a `union` of its walls"));
        }
        // Facets cut into a round shape, so it is made again with its radius grown by that depth.
        let around = |with_radius: &dyn Fn(f64) -> Self, radius: f64| {
            let depth = with_radius(radius).depth_in(part);
            with_radius(radius + DEPTH_MARGIN * depth)
        };
        Ok(match (&part.shape.primitive, &part.surface) {
            (_, Some(surface)) => Self::of_surface(surface)?,
            (Primitive::Polygon(corners), _) => Self::of_polygon(corners),
            (&Primitive::Box { half_size }, _) => Self::of_box(half_size, detail),
            (&Primitive::Capsule { radius, half_length }, _) => {
                let arc = detail.arc_intervals(radius);
                around(&|radius| Self::of_capsule(radius, half_length, arc, detail), radius)
            }
            (&Primitive::Cylinder { radius, half_length }, _) => {
                let arc = detail.arc_intervals(radius);
                around(&|radius| Self::of_cylinder(radius, half_length, arc, detail), radius)
            }
            _ => return Err(Error::input("a plane has no end, and cannot have a `mass` or a `density`")),
        })
    }

    fn of_box(half_size: DVec3, detail: Detail) -> Self {
        let counts = half_size.to_array().map(|half| detail.straight_intervals(2.0 * half));
        Self::of_lattice(detail.dimension, counts, |at| {
            half_size * DVec3::from([0, 1, 2].map(|axis| across(at[axis], counts[axis])))
        })
    }

    /// The faces of a cube are blown up to a ball, which is drawn apart at its equator.
    fn of_capsule(radius: f64, half_length: f64, arc: usize, detail: Detail) -> Self {
        let straight = if half_length > 0.0 { detail.straight_intervals(2.0 * half_length) } else { 0 };
        let slope = |index: usize| (FRAC_PI_4 * across(index, arc)).tan();
        Self::of_lattice(detail.dimension, [arc, arc + straight, arc], |[x, y, z]| {
            let along = y.saturating_sub(arc / 2).min(straight);
            let depth = if detail.dimension == 2 { 0.0 } else { slope(z) };
            let height = half_length * across(along, straight.max(1));
            radius * DVec3::new(slope(x), slope(y - along), depth).normalize() + height * DVec3::Y
        })
    }

    /// Each square around the axis of a box becomes a circle.
    fn of_cylinder(radius: f64, half_length: f64, arc: usize, detail: Detail) -> Self {
        let straight = detail.straight_intervals(2.0 * half_length);
        Self::of_lattice(3, [arc, straight, arc], |[x, y, z]| {
            let on_square = DVec2::new(across(x, arc), across(z, arc));
            let share = on_square.abs().max_element();
            let direction = (FRAC_PI_4 * on_square / share).map(f64::tan).normalize_or_zero();
            let [x, z] = (share * radius * direction).into();
            DVec3::new(x, half_length * across(y, straight), z)
        })
    }

    fn of_polygon(corners: &[DVec2]) -> Self {
        let count = corners.len() as u32;
        let vertices = corners.iter().map(|corner| corner.extend(0.0)).collect();
        let facets = (0..count).map(|start| [start, (start + 1) % count, (start + 1) % count]).collect();
        Self { vertices, facets }.facing_outward(2)
    }

    fn of_surface(surface: &Surface) -> Result<Self> {
        let closure = surface.closure();
        if closure.open_edges > 0 || closure.flipped_triangles > 0 {
            return Err(Error::input(format!(
                "a free collider needs a closed `mesh` whose triangles face one way; this has {} open edges and {} \
                 flipped triangles",
                closure.open_edges, closure.flipped_triangles
            )));
        }
        let firsts = first_at_same_position(&surface.vertices);
        let welded = surface.triangles.iter().map(|triangle| triangle.map(|vertex| firsts[vertex as usize] as usize));
        let triangles = welded.filter(|[a, b, c]| a != b && b != c && c != a);
        Ok(Self::numbered(triangles, |vertex| surface.vertices[vertex]).facing_outward(3))
    }

    /// The boundary of a lattice with so many intervals along each axis, whose points go where `place` puts them.
    fn of_lattice(dimension: usize, counts: [usize; 3], place: impl Fn([usize; 3]) -> DVec3) -> Self {
        if dimension == 2 {
            let [width, height, _] = counts;
            let bottom = (0..width).map(|x| [x, 0, 0]).chain((0..height).map(|y| [width, y, 0]));
            let top = bottom.clone().map(|[x, y, _]| [width - x, height - y, 0]);
            return Self::of_polygon(&bottom.chain(top).map(|at| place(at).truncate()).collect::<Vec<_>>());
        }
        let mut triangles = Vec::new();
        for (axis, level) in (0..3).flat_map(|axis| [(axis, 0), (axis, counts[axis])]) {
            let [first, second] = if level == 0 { [2, 1] } else { [1, 2] }.map(|offset| (axis + offset) % 3);
            let point = |[along_first, along_second]: [usize; 2]| {
                let mut at = [level; 3];
                at[first] = along_first;
                at[second] = along_second;
                at
            };
            for (i, j) in (0..counts[first]).flat_map(|i| (0..counts[second]).map(move |j| (i, j))) {
                let [a, b, c, d] = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]].map(point);
                let is_shorter = place(a).distance(place(c)) <= place(b).distance(place(d));
                triangles.extend(if is_shorter { [[a, b, c], [a, c, d]] } else { [[a, b, d], [b, c, d]] });
            }
        }
        Self::numbered(triangles.into_iter(), place)
    }

    /// Gives each corner of some `triangles` a vertex.
    fn numbered<T: Copy + Eq + std::hash::Hash>(
        triangles: impl Iterator<Item = [T; 3]>,
        place: impl Fn(T) -> DVec3,
    ) -> Self {
        let mut hull = Self::default();
        let mut numbers = HashMap::new();
        for triangle in triangles {
            hull.facets.push(triangle.map(|corner| {
                *numbers.entry(corner).or_insert_with(|| {
                    hull.vertices.push(place(corner));
                    hull.vertices.len() as u32 - 1
                })
            }));
        }
        hull
    }

    fn facing_outward(mut self, dimension: usize) -> Self {
        if self.cones(dimension).map(|(volume, _)| volume).sum::<f64>() < 0.0 {
            for facet in &mut self.facets {
                let [a, b, c] = *facet;
                *facet = if dimension == 2 { [b, a, a] } else { [b, a, c] };
            }
        }
        self
    }

    /// The signed volume from the origin to each facet, with the corners of that.
    pub(super) fn cones(&self, dimension: usize) -> impl Iterator<Item = (f64, [DVec3; 3])> {
        self.facets.iter().map(move |facet| {
            let [a, b, c] = facet.map(|corner| self.vertices[corner as usize]);
            if dimension == 2 {
                (a.cross(b).z / 2.0, [a, b, DVec3::ZERO])
            } else {
                (a.cross(b).dot(c) / 6.0, [a, b, c])
            }
        })
    }

    /// How deep its facets cut into the shape of `part`.
    fn depth_in(&self, part: &Part) -> f64 {
        let middles = self.facets.iter().flat_map(|facet| {
            let [a, b, c] = facet.map(|corner| self.vertices[corner as usize]);
            [a.midpoint(b), b.midpoint(c), c.midpoint(a), (a + b + c) / 3.0]
        });
        middles.map(|middle| -part.shape.distance(middle).0).fold(0.0, f64::max)
    }
}

impl Detail {
    /// An even number, so that a ball has an equator.
    fn arc_intervals(self, radius: f64) -> usize {
        let [fewest, most] = ARC_INTERVALS;
        ((SAGITTA * radius / self.standoff).sqrt().ceil() as usize).clamp(fewest, most).next_multiple_of(2)
    }

    fn straight_intervals(self, length: f64) -> usize {
        ((length / self.edge).round() as usize).clamp(1, MOST_STRAIGHT_INTERVALS)
    }
}

/// From −1 to 1, as `index` goes from 0 to `count`.
fn across(index: usize, count: usize) -> f64 {
    2.0 * index as f64 / count as f64 - 1.0
}
