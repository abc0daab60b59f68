//! Colliders as surfaces to draw.

use glam::DVec3;

use crate::io::Prop;
use crate::mesh::contour;
use crate::physics::{Primitive, Shape};
use crate::world::Part;

pub(super) fn prop(part: &Part, dimension: usize) -> Prop {
    let solid = Shape { inside_out: false, ..part.shape.clone() };
    let (high, resolution) = match &solid.primitive {
        Primitive::Plane => return Prop::Plane,
        &Primitive::Capsule { radius, half_length } => (DVec3::new(radius, radius + half_length, radius), 20),
        &Primitive::Cylinder { radius, half_length } => (DVec3::new(radius, half_length, radius), 16),
        &Primitive::Box { half_size } => (half_size, 0),
        Primitive::Polygon(corners) => (corners.iter().fold(DVec3::ZERO, |most, p| most.max(p.abs().extend(0.0))), 64),
        Primitive::Grid(_) => (DVec3::ZERO, 0),
    };
    let surface = part.surface.as_deref().cloned().unwrap_or_else(|| {
        // `resolution` steps go across the shape, in the plane for 2D.
        let high = if dimension == 2 { high.with_z(0.0) } else { high };
        let steps = (resolution as f64 * high.max_element() / high.x).clamp(4.0, 128.0) as usize;
        let steps = if dimension == 2 || part.shape.inside_out { steps.max(48) } else { steps };
        contour(|p| solid.distance(p).0, -high, high, steps)
    });
    if part.shape.inside_out { Prop::Hollow(surface) } else { Prop::Solid(surface) }
}
