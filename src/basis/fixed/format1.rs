//! Reads the states of format 1 of a body in a fixed basis. The layouts here must never change.

use encase::ShaderType;
use glam::{DMat3, DQuat, Quat, Vec3, Vec4};

use super::state::{FixedState, HISTORY};
use crate::Result;
use crate::physics::Pose;
use crate::solver::Problem;
use crate::solver::format1::{Migration, Search};

#[derive(Clone, Copy, ShaderType)]
struct Progress {
    search: Search,
    rotation: Vec4,
    shift: Vec3,
    upkeep: [u32; 9],
}

#[derive(Clone, Copy, ShaderType)]
struct Coordinates {
    position: Vec4,
    history: [Vec4; 4],
    shape: Vec4,
    work: [Vec4; 4],
}

#[derive(ShaderType)]
struct GpuState {
    progress: Progress,
    #[shader(size(runtime))]
    groups: Vec<Coordinates>,
}

/// The floating frame in the buffer `state`, which a moving basis had too.
pub(crate) fn gpu_frame(body: &Migration) -> Result<Pose> {
    let progress: Progress = body.record("state")?;
    Ok(Pose { position: progress.shift.as_dvec3(), rotation: Quat::from_vec4(progress.rotation).as_dquat() })
}

/// The basis has so many `free` coordinates, and so many `driven` ones that follow pins.
pub(crate) fn migrate(problem: &Problem, [free, driven]: [usize; 2], bodies: &mut [Migration]) -> Result<()> {
    for body in bodies {
        let state = if body.is_from_gpu { from_gpu(body, free, driven)? } else { from_cpu(body)? };
        let standing = body.standing(problem, state.frame.rotation)?;
        let displacements = body.vectors("displacements", problem.body.masses.len())?;
        let saving = &mut body.saving();
        state.save(saving);
        standing.save(saving);
        saving.put("displacements", &displacements);
    }
    Ok(())
}

fn from_cpu(body: &Migration) -> Result<FixedState> {
    let [velocity, step, velocity_change, acceleration] = HISTORY.map(|name| body.numbers(name));
    Ok(FixedState {
        position: body.numbers("position")?,
        history: [velocity?, step?, velocity_change?, acceleration?],
        last_shape: body.numbers("shape")?,
        frame: Pose { position: body.number("shift")?, rotation: DQuat::from_mat3(&body.number::<DMat3>("rotation")?) },
    })
}

/// The driven coordinates began a group of four of their own.
fn from_gpu(body: &Migration, free: usize, driven: usize) -> Result<FixedState> {
    let first_driven = free.next_multiple_of(4).max(4);
    let groups =
        body.first_of("state", body.record::<GpuState>("state")?.groups, (first_driven + driven).div_ceil(4))?;
    let unpacked = |part: &dyn Fn(&Coordinates) -> Vec4| {
        let places = (0..free).chain(first_driven..first_driven + driven);
        places.map(|place| f64::from(part(&groups[place / 4])[place % 4])).collect()
    };
    Ok(FixedState {
        position: unpacked(&|group| group.position),
        history: [0, 1, 2, 3].map(|part| unpacked(&|group| group.history[part])),
        last_shape: unpacked(&|group| group.shape),
        frame: gpu_frame(body)?,
    })
}
