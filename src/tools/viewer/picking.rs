//! Finds the vertex that a pointer is on.

use glam::{DVec3, Vec2, Vec3, Vec3Swizzles};

use super::camera::Camera;
use crate::io::Stage;

/// How far beside a body a click still takes it, as a share of the longer side of a pane.
const GRIP: f32 = 0.025;

/// The body and the vertex at `pixel`, given the `positions` of each body of the `stage`: the nearest corner of the
/// triangle that is seen there, or else the nearest vertex within reach.
pub(super) fn pick(camera: &Camera, stage: &Stage, positions: &[Vec<DVec3>], pixel: Vec2) -> Option<(usize, usize)> {
    let reach = GRIP * camera.size.max_element();
    let mut under = Vec::new();
    let mut beside = Vec::new();
    for (body, (staged, vertices)) in stage.bodies.iter().zip(positions).enumerate() {
        let seen: Vec<Vec3> = vertices.iter().map(|position| camera.project(position.as_vec3())).collect();
        let apart = |vertex: usize| seen[vertex].xy().distance(pixel);
        for triangle in staged.mesh.surface_triangles() {
            let corners = triangle.map(|vertex| vertex as usize);
            if corners.iter().any(|&vertex| seen[vertex].z <= 0.0) {
                continue;
            }
            let nearest = corners.into_iter().min_by(|&a, &b| apart(a).total_cmp(&apart(b)))?;
            if let Some(depth) = depth_at(corners.map(|vertex| seen[vertex]), pixel) {
                under.push((depth, (body, nearest)));
            } else if apart(nearest) < reach {
                beside.push((apart(nearest), (body, nearest)));
            }
        }
    }
    let candidates = if under.is_empty() { beside } else { under };
    candidates.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, picked)| picked)
}

/// That of a triangle whose `corners` are pixels with their depths, if it covers `pixel`.
fn depth_at(corners: [Vec3; 3], pixel: Vec2) -> Option<f32> {
    let [a, b, c] = corners.map(|corner| corner.xy() - pixel);
    let areas = Vec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b));
    let weights = areas / areas.element_sum();
    weights.cmpge(Vec3::ZERO).all().then(|| weights.dot(corners.map(|corner| corner.z).into()))
}
