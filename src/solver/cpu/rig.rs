//! What a character's bones change in a step.

use bytemuck::{cast_slice, cast_slice_mut};
use glam::{DMat3, DVec3};

use super::space::Start;
use crate::solver::{RigStep, Scheme};
use crate::world::{Rig, Solid};

/// A character is stiff if a wave as long as its body turns by more than this in a step, in radians.
const STIFF_PHASE: f64 = 0.3;

/// Whether its factor needs double precision. A free solve is then mostly a motion of the bones, which the constraint
/// cancels, and the secondary motion would be lost in the rounding of that.
pub(super) fn is_stiff(body: &Solid, rig: &Rig) -> bool {
    body.frequency_scale().sqrt() * rig.dt > STIFF_PHASE
}

/// Has the `start` of a step in full order follow the bones. Its guess then meets the constraint, which corrections keep.
pub(super) fn follow_bones(body: &Solid, rig: &Rig, step: &RigStep, scheme: Scheme, start: &mut Start) {
    // Damp only what the bones do not do.
    let stills: &mut [DVec3] = cast_slice_mut(&mut start.still);
    let loads: &mut [DVec3] = cast_slice_mut(&mut start.load);
    for (vertex, shift) in rig.flesh.displacements(&step.still).into_iter().enumerate() {
        stills[vertex] += shift;
        loads[vertex] += body.masses[vertex] * scheme.damping_weight(body.damping) * shift;
    }

    // Take the bones' share out of the secondary motion at which the guess would end.
    let positions: &[DVec3] = cast_slice(&start.position);
    let guesses: &mut [DVec3] = cast_slice_mut(&mut start.guess);
    let secondary_at = |vertex: usize| positions[vertex] + guesses[vertex] - rig.flesh.displacement(vertex, &step.pose);
    let secondary: Vec<DVec3> = (0..positions.len()).map(secondary_at).collect();
    for (vertex, share) in rig.space.share_of(&secondary).into_iter().enumerate() {
        if body.free[vertex] {
            guesses[vertex] -= share;
        }
    }
}

/// Leaves the part of each of the displacement `gradients` that the material feels; see [`Solid::posed_strains`].
pub(super) fn subtract_posed(gradients: &mut [DMat3], posed_strains: &[DMat3]) {
    for (gradient, &posed) in gradients.iter_mut().zip(posed_strains) {
        *gradient -= posed;
    }
}
