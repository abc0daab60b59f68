//! Reads the states of format 1 of a warped body. The layouts here must never change.

use encase::ShaderType;
use glam::{Quat, Vec3, Vec4};

use super::state::{Node, SavedWarp, pose_of};
use crate::Result;
use crate::solver::Problem;
use crate::solver::format1::Migration;
use crate::solver::gpu::widened;

#[derive(Clone, Copy, ShaderType)]
struct GpuNode {
    linear_history: [Vec3; 4],
    history: [Vec3; 4],
    warped: Vec3,
    turn: Vec4,
    force: Vec3,
    work: [Vec3; 4],
}

#[derive(Clone, Copy, ShaderType)]
struct GpuState {
    rotation: Vec4,
    shift: Vec3,
    travel: [Vec3; 4],
    spin: [Vec3; 4],
    work: [Vec3; 8],
    share: f32,
    stiffness: f32,
    idle: u32,
    solves: u32,
    strayed: u32,
}

#[derive(Clone, Copy, ShaderType)]
struct GpuDomain {
    at_rest: [Vec4; 6],
    rotation: Vec4,
    shift: Vec3,
    work: [Vec3; 10],
    lever: [Vec3; 2],
}

pub(super) fn migrate(problem: &Problem, bodies: &mut [Migration]) -> Result<()> {
    let vertices = problem.body.masses.len();
    for body in bodies {
        let saved = if body.is_from_gpu { from_gpu(body, vertices)? } else { from_cpu(body)? };
        saved.save(&mut body.saving());
    }
    Ok(())
}

fn from_cpu(body: &Migration) -> Result<SavedWarp> {
    let [solves, strayed, _] = body.number::<[f64; 3]>("counts")?;
    Ok(SavedWarp {
        displacements: body.numbers("displacements")?,
        linear: body.numbers("linear")?,
        nodes: body.numbers("nodes")?,
        frame: body.number("frame")?,
        frame_history: body.number("frame_history")?,
        poses: body.numbers("poses")?,
        levers: body.numbers("levers")?,
        stiffness: body.number("stiffness")?,
        solves: solves as u64,
        strayed: strayed > 0.0,
    })
}

fn from_gpu(body: &Migration, vertices: usize) -> Result<SavedWarp> {
    let state: GpuState = body.record("state")?;
    let domains: Vec<GpuDomain> = body.record("domains")?;
    let node = |old: GpuNode| Node {
        linear_history: widened(&old.linear_history),
        history: widened(&old.history),
        warped: old.warped.as_dvec3(),
        turn: Quat::from_vec4(old.turn).as_dquat(),
        force: old.force.as_dvec3(),
    };
    Ok(SavedWarp {
        displacements: body.vectors("displacements", vertices)?,
        linear: body.vectors("linear", vertices)?,
        nodes: body.records("nodes", vertices)?.into_iter().map(node).collect(),
        frame: pose_of(state.shift, state.rotation),
        frame_history: [widened(&state.travel), widened(&state.spin)],
        poses: domains.iter().map(|domain| pose_of(domain.shift, domain.rotation)).collect(),
        levers: domains.iter().map(|domain| domain.lever.map(Vec3::as_dvec3)).collect(),
        stiffness: state.stiffness.into(),
        solves: state.solves.into(),
        strayed: state.strayed != 0,
    })
}
