//! Reads the states of format 1 of a body in a moving basis.

use glam::DQuat;

use crate::Result;
use crate::basis::fixed::format1::gpu_frame;
use crate::solver::format1::Migration;
use crate::solver::{Problem, VertexState};

pub(crate) fn migrate(problem: &Problem, bodies: &mut [Migration]) -> Result<()> {
    let vertices = problem.body.masses.len();
    for body in bodies {
        // The buffer `floating` began with this flag. On the CPU only a method that can stray had it.
        let strayed = if body.is_from_gpu {
            body.record::<f32>("floating")?.into()
        } else {
            body.number("strayed").unwrap_or(0.0)
        };
        let to_world = if body.is_from_gpu { gpu_frame(body)?.rotation } else { DQuat::IDENTITY };
        let state = VertexState {
            standing: body.standing(problem, to_world)?,
            displacements: body.vectors("displacements", vertices)?,
            histories: body.histories(vertices)?,
        };
        state.save(&mut body.saving());
        body.saving().put::<f64>("strayed", &[strayed]);
    }
    Ok(())
}
