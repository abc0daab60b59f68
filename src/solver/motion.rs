//! The motion of a body's vertices: their histories, and the rigid part of their displacements.

use glam::{DMat3, DVec3};

use super::History;
use crate::physics::outer;
use crate::physics::svd::nearest_rotation;
use crate::world::Solid;

/// Each vertex's history before the first step.
pub(crate) fn first_histories(body: &Solid) -> Vec<History> {
    (0..body.masses.len()).map(|v| [body.initial_velocity(v), DVec3::ZERO, DVec3::ZERO, DVec3::ZERO]).collect()
}

/// The velocities and the accelerations.
pub(crate) fn rates_of(histories: &[History]) -> [Vec<DVec3>; 2] {
    let velocities = histories.iter().map(|[velocity, ..]| *velocity).collect();
    let accelerations = histories.iter().map(|[.., acceleration]| *acceleration).collect();
    [velocities, accelerations]
}

/// The mean of a vector at each vertex, by mass.
pub(crate) fn centre_of(body: &Solid, vectors: &[DVec3]) -> DVec3 {
    vectors.iter().zip(&body.masses).map(|(vector, mass)| vector * mass).sum::<DVec3>() / body.mass
}

/// `Σ m x (X − X̄)ᵀ` of a vector `x` at each vertex.
pub(crate) fn moment_of(body: &Solid, vector: impl Fn(usize) -> DVec3) -> DMat3 {
    (0..body.masses.len()).map(|v| outer(body.masses[v] * vector(v), body.rest(v) - body.centre)).sum()
}

/// The rotation about the centre of mass, and the shift of that, which come nearest to `displacements`.
pub(crate) fn rigid_part(body: &Solid, displacements: &[DVec3]) -> (DMat3, DVec3) {
    let moment = moment_of(body, |v| body.rest(v) - body.centre + displacements[v]);
    (nearest_rotation(moment, body.dimension()), centre_of(body, displacements))
}

/// Makes it as if the last step had ended at `truth`, with those velocities and accelerations.
pub(crate) fn realign(
    displacements: &mut [DVec3],
    histories: &mut [History],
    truth: &[DVec3],
    rates: &[Vec<DVec3>; 2],
) {
    let [velocities, accelerations] = rates;
    for (v, [velocity, step, velocity_change, acceleration]) in histories.iter_mut().enumerate() {
        *step += truth[v] - std::mem::replace(&mut displacements[v], truth[v]);
        *velocity_change += velocities[v] - std::mem::replace(velocity, velocities[v]);
        *acceleration = accelerations[v];
    }
}
