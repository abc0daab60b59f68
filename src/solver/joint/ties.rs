//! The pins that tie a body to a free collider.

use glam::DVec3;

use crate::world::{FreeCollider, World};

/// A facet is covered by a collider if it may come within so many gaps of its shape.
const COVERED_GAPS: f64 = 3.0;

/// A spring from a body's vertex to its twin on a free collider, both numbered among all surfaces.
#[derive(Clone, Copy, Debug)]
pub(super) struct TiedVertex {
    pub(super) vertices: [u32; 2],
    pub(super) stiffness: f64,
}

/// `firsts` has the first vertex of each body, and then of each free collider.
pub(super) fn tied_vertices(world: &World, firsts: &[usize]) -> Vec<TiedVertex> {
    let mut tied = Vec::new();
    for (free, first) in world.free.iter().zip(&firsts[world.bodies.len()..]) {
        for tie in &free.ties {
            let pin = &world.bodies[tie.body].anchors[tie.anchor];
            let pairs = pin.vertices.iter().zip((first + tie.first_twin) as u32..);
            let vertices = pairs.map(|(vertex, twin)| [firsts[tie.body] as u32 + vertex, twin]);
            tied.extend(vertices.map(|vertices| TiedVertex { vertices, stiffness: tie.stiffness }));
        }
    }
    tied
}

/// The facets of body `index` that meet other surfaces. Those at a tie do not, nor those that the collider there covers,
/// so the two may overlap at the start.
pub(super) fn exposed_facets(world: &World, index: usize) -> Vec<[u32; 3]> {
    let body = &world.bodies[index];
    let mut facets = body.mesh.boundary_facets();
    for free in &world.free {
        for tie in free.ties.iter().filter(|tie| tie.body == index) {
            let tied = &body.anchors[tie.anchor].vertices;
            facets.retain(|facet| {
                let is_tied = facet.iter().any(|corner| tied.binary_search(corner).is_ok());
                !is_tied && !is_covered(world, free, facet.map(|corner| body.rest(corner as usize)))
            });
        }
    }
    facets
}

fn is_covered(world: &World, free: &FreeCollider, corners: [DVec3; 3]) -> bool {
    let centre = corners.iter().sum::<DVec3>() / 3.0;
    let radius = corners.iter().map(|corner| corner.distance(centre)).fold(0.0, f64::max);
    world.colliders[free.collider].outline.iter().any(|part| {
        let distance = part.shape.distance(free.first_pose.holding(part.pose).to_local(centre)).0;
        distance < radius + COVERED_GAPS * world.least_gap()
    })
}
