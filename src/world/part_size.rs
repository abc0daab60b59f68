//! How large a collider's part is to a surface that it presses.

use glam::DVec3;

use super::{Part, Solid};
use crate::physics::Primitive;

/// The samples along each side of a polygon's box, among which its deepest point is looked for.
const POLYGON_SAMPLES: usize = 32;
/// A part whose breadth is this share of a body's diagonal is more like a floor to it.
const FLOOR_BREADTH: f64 = 0.4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct PartSize {
    /// The radius of the largest ball within it.
    pub(crate) thickness: f64,
    /// Half the width of the widest patch that it can press, across any direction in which it is long.
    pub(crate) breadth: f64,
}

impl PartSize {
    /// Whether it is too broad to make a local dent in the body.
    pub(crate) fn is_like_a_floor(self, body: &Solid) -> bool {
        self.breadth >= FLOOR_BREADTH * body.diagonal
    }
}

impl Part {
    /// None if it has no outside to press with, or no sound distance within.
    pub(crate) fn size(&self, dimension: usize) -> Option<PartSize> {
        // In 3D that is the middle one of a box's sides.
        let breadth_of = |half_size: DVec3| match dimension {
            2 => half_size.x.max(half_size.y),
            _ => half_size.element_sum() - half_size.min_element() - half_size.max_element(),
        };
        let (thickness, breadth) = match &self.shape.primitive {
            _ if self.shape.inside_out => return None,
            Primitive::Plane => return None,
            Primitive::Grid(_) if !self.has_sound_grid => return None,
            &Primitive::Capsule { radius, .. } => (radius, radius),
            &Primitive::Cylinder { radius, half_length } => (radius.min(half_length), radius),
            &Primitive::Box { half_size } => {
                (half_size.to_array()[..dimension].iter().copied().fold(f64::MAX, f64::min), breadth_of(half_size))
            }
            Primitive::Polygon(corners) => {
                let low = corners.iter().fold(glam::DVec2::MAX, |low, &corner| low.min(corner));
                let sides = corners.iter().fold(glam::DVec2::MIN, |high, &corner| high.max(corner)) - low;
                let depth = |sample: usize| {
                    let place = glam::dvec2((sample / POLYGON_SAMPLES) as f64, (sample % POLYGON_SAMPLES) as f64);
                    -self.shape.distance((low + sides * (place + 0.5) / POLYGON_SAMPLES as f64).extend(0.0)).0
                };
                ((0..POLYGON_SAMPLES.pow(2)).map(depth).fold(0.0, f64::max), 0.5 * sides.max_element())
            }
            Primitive::Grid(grid) => {
                let deepest = grid.samples.iter().copied().fold(0.0, f32::min);
                (f64::from(-deepest), breadth_of(0.5 * grid.solid_sides()))
            }
        };
        Some(PartSize { thickness, breadth })
    }
}
