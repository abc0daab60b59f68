//! Checks that no free collider begins wholly within something, or around it. No surfaces would cross there.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use crate::mesh::Mesh;
use crate::physics::Primitive;
use crate::world::{Solid, World};
use crate::{Error, Result};

/// A collider may lie within a body that is tied to it.
pub(super) fn check_none_enclosed(world: &World) -> Result<()> {
    for (index, free) in world.free.iter().enumerate() {
        let is_untied = |body: &usize| free.ties.iter().all(|tie| tie.body != *body);
        let bodies = (0..world.bodies.len()).filter(is_untied).map(|body| &world.bodies[body]);
        for other in bodies.chain(world.free[..index].iter().map(|earlier| &earlier.body)) {
            for (inner, outer) in [(&free.body, other), (other, &free.body)] {
                if let Some(&vertex) = inner.touchable.first() {
                    check_outside(&inner.name, inner.rest(vertex as usize), outer)?;
                }
            }
        }

        // These shapes have their origin within them.
        for (collider, part) in world.parts().filter(|(_, part)| !part.shape.inside_out) {
            if let Primitive::Box { .. } | Primitive::Capsule { .. } | Primitive::Cylinder { .. } = part.shape.primitive
            {
                let collider = &world.colliders[collider];
                check_outside(&collider.name, collider.track.pose(0.0).to_world(part.pose.position), &free.body)?;
            }
        }
    }
    Ok(())
}

/// For a `point` of the thing that has this `name`.
fn check_outside(name: &str, point: DVec3, outer: &Solid) -> Result<()> {
    if winding_number(&outer.mesh, point).abs() < 0.5 {
        return Ok(());
    }
    Err(Error::input(format!("{name} starts inside {}; move one of them with `translate` or `position`", outer.name)))
}

/// How often the boundary of a `mesh` wraps around a `point`.
fn winding_number(mesh: &Mesh, point: DVec3) -> f64 {
    let share_of_view = |facet: [u32; 3]| {
        let [a, b, c] = facet.map(|corner| (mesh.vertices[corner as usize] - point).normalize_or_zero());
        if mesh.dimension == 2 {
            a.cross(b).z.atan2(a.dot(b)) / TAU
        } else {
            2.0 * a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a)) / (4.0 * PI)
        }
    };
    mesh.boundary_facets().into_iter().map(share_of_view).sum()
}
