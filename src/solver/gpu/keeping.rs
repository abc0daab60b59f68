//! Carries what every solver on the GPU keeps into a saved state, and back.

use glam::{DQuat, DVec3, Vec3};

use super::records::{Search, Touch};
use super::surroundings::Surroundings;
use crate::Result;
use crate::gpu::Buffers;
use crate::solver::{History, PointForce, Source, Standing, Status};

impl Surroundings {
    pub(crate) fn status(&self, search: &Search) -> Status {
        search.status(self.record.candidates as usize)
    }

    /// How the last step ended. `to_world` turns the solver's axes.
    pub(super) fn standing(&self, buffers: &Buffers, search: &Search, to_world: DQuat) -> Result<Standing> {
        // Before the first step a search is all zeros.
        let has_begun = search.stiffness > 0.0;
        Ok(Standing {
            status: self.status(search),
            converged: search.converged != 0 || !has_begun,
            boost: f64::from(search.stiffness) / f64::from(self.record.stiffness),
            least_gap: if has_begun { search.least_gap.into() } else { 1.0 },
            forces: self.point_forces(buffers, search.touches, to_world)?,
        })
    }

    /// Writes the touches, and returns the search as the last step left it.
    pub(super) fn resume(&self, buffers: &Buffers, standing: &Standing, to_world: DQuat) -> Search {
        let first_anchor = self.problem.parts.len().max(1);
        let touch = |point: &PointForce| {
            let source = match point.source {
                Source::Part(part) => part,
                Source::Anchor(anchor) => first_anchor + anchor,
                Source::Surface => return None,
            };
            let gradient = -(to_world.conjugate() * point.force).as_vec3();
            Some(Touch { gradient, vertex: point.vertex as u32, source: source as u32, ..Touch::default() })
        };
        let touches: Vec<Touch> = standing.forces.iter().filter_map(touch).take(self.touch_room()).collect();
        buffers.write("touches", &touches);

        let status = standing.status;
        Search {
            converged: standing.converged.into(),
            stiffness: (standing.boost * f64::from(self.record.stiffness)) as f32,
            least_gap: standing.least_gap as f32,
            touches: touches.len() as u32,
            iterations: status.iterations as u32,
            unconverged: status.unconverged as u32,
            blocked: status.blocked as u32,
            overflow: status.overflow.map_or(0, |[needed, _]| needed as u32),
            non_finite: status.non_finite.into(),
            ..Search::default()
        }
    }
}

pub(crate) fn write_vectors(buffers: &Buffers, name: &str, vectors: &[DVec3]) {
    buffers.write(name, &vectors.iter().map(|vector| vector.as_vec3()).collect::<Vec<_>>());
}

/// A history as kernels keep it: WGSL's `mat4x3f`.
pub(crate) fn narrowed(history: &History) -> [Vec3; 4] {
    history.map(|vector| vector.as_vec3())
}

pub(crate) fn widened(history: &[Vec3; 4]) -> History {
    history.map(Vec3::as_dvec3)
}

/// Adds the buffer `histories`, for a method that keeps its state at the vertices.
pub(crate) fn add_histories(buffers: &mut Buffers, histories: &[History]) -> Result<()> {
    buffers.filled("histories", &histories.iter().map(narrowed).collect::<Vec<_>>())
}

pub(crate) fn read_histories(buffers: &Buffers, vertices: usize) -> Result<Vec<History>> {
    Ok(buffers.read("histories", vertices)?.iter().map(widened).collect())
}

pub(crate) fn write_histories(buffers: &Buffers, histories: &[History]) {
    buffers.write("histories", &histories.iter().map(narrowed).collect::<Vec<_>>());
}
