//! The shadow in kernels: a solver in full order under a fixed budget, between two kernels of its own.

use encase::ShaderType;
use glam::{DVec4, UVec2, Vec3, Vec4};

use super::reading::{self, Reading};
use super::{Meetings, Shadow, Track, Watched, WatchedStep};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, Recorder, word_of};
use crate::solver::gpu::records::Search;
use crate::solver::gpu::{NodalStepper, entry, narrowed, widened};
use crate::solver::motion::first_histories;
use crate::solver::skinning::Skinning;
use crate::solver::{Budget, Problem, Stepper};

/// Of conjugate gradients, in each of Newton's.
const CG_ITERATIONS: usize = 6;

/// See `kernels/solver/estimate/tracks.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct VertexTrack {
    pub(crate) displacement: Vec3,
    pub(crate) history: [Vec3; 4],
    pub(crate) error: Vec3,
    pub(crate) error_rate: Vec3,
}

/// See `kernels/solver/estimate/tracks.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Following {
    pub(crate) still: Vec4,
    pub(crate) coasting: Vec4,
    pub(crate) rate: f32,
    pub(crate) inertia: f32,
    pub(crate) interval: f32,
    pub(crate) steps: f32,
    pub(crate) step: u32,
    pub(crate) first_watched: u32,
    pub(crate) is_new_member: u32,
    pub(crate) stiffness_words: UVec2,
}

pub(super) struct GpuShadow {
    solver: NodalStepper,
    buffers: Buffers,
    follow: Kernel,
    measure: Kernel,
    /// From one instance's displacements to the next one's.
    member_entries: usize,
    /// The same of their states, in words; and where a state has the stiffness of contact before and after a step.
    member_words: usize,
    stiffness_words: UVec2,
}

impl GpuShadow {
    pub(super) fn new(
        gpu: &Gpu,
        mut problem: Problem,
        budget: Budget,
        skinning: &Skinning,
        watched: Watched,
    ) -> Result<Self> {
        problem.settings.fixed_budget = true;
        problem.settings.iterations = Some(budget.iterations);
        problem.settings.cg_iterations = Some(CG_ITERATIONS);
        let solver = NodalStepper::skinned(gpu, &problem, budget, skinning)?;
        let body = &problem.body;
        let vertices = body.masses.len();

        // What it reads and writes of other solvers.
        let mut buffers = Buffers::new(gpu, 1);
        buffers.borrow("watched", watched.buffers, "displacements");
        for name in ["displacements", "nodes", "state"] {
            buffers.borrow(name, solver.own_buffers(), name);
        }
        let solved_in = watched.joint.map_or(watched.buffers, |(joint, _)| joint);
        buffers.borrow("watched_state", solved_in, "state");
        match watched.joint {
            Some((joint, _)) => buffers.borrow("pressures", joint, "pressures"),
            None => buffers.zeroed::<Vec3>("pressures", 1)?,
        }

        let track = |history| VertexTrack { history: narrowed(history), ..VertexTrack::default() };
        buffers.filled("tracks", &first_histories(body).iter().map(track).collect::<Vec<_>>())?;
        buffers.zeroed::<Reading>("reading", 1)?;
        buffers.input::<Following>("following", 1)?;
        let at_rest = (0..vertices).flat_map(|v| entry(body.rest(v) - body.centre, body.masses[v] / body.mass));
        buffers.table("arms", &at_rest.collect::<Vec<_>>())?;

        // Friction needs the body's own barrier. That can be stiff enough to stall the few iterations of other contact.
        let takes_barrier = watched.has_search && problem.has_rough_contact();
        let constants = (reading::constants().count("VERTICES", vertices).count("DIMENSION", body.dimension()))
            .count("FIRST_JOINED", watched.joint.map_or(0, |(_, first)| first))
            .number("BODY_MASS", body.mass)
            .number("BODY_DIAGONAL", body.diagonal)
            .number("HOLD_STIFFNESS", problem.hold_stiffness.unwrap_or(0.0))
            .flag("TAKES_BARRIER", takes_barrier)
            .flag("JOINED", watched.joint.is_some())
            .flag("FLOATING", body.is_floating());
        let follow = buffers.kernel_over("solver/estimate/follow", &constants, vertices)?;
        let measure = buffers.kernel("solver/estimate/measure", &constants.count("LANES", 256), 1)?;
        Ok(Self {
            solver,
            buffers,
            follow,
            measure,
            member_entries: watched.buffers.member_bytes("displacements") / size_of::<Vec4>(),
            member_words: solved_in.member_bytes("state") / size_of::<f32>(),
            stiffness_words: UVec2::new(
                word_of(|search: &mut Search| search.last_stiffness = 1.0),
                word_of(|search: &mut Search| search.stiffness = 1.0),
            ),
        })
    }
}

impl Shadow for GpuShadow {
    fn follow(&mut self, taken: WatchedStep, _: &mut dyn Stepper, _: Meetings, recorder: &mut Recorder) -> Result<()> {
        let following = Following {
            still: DVec4::from(taken.scheme.still).as_vec4(),
            coasting: DVec4::from(taken.scheme.coasting).as_vec4(),
            rate: taken.scheme.rate as f32,
            inertia: taken.scheme.inertia as f32,
            interval: taken.sample.map_or(0.0, |(inputs, _)| inputs.scheme.dt as f32),
            steps: taken.sample.map_or(0.0, |(_, steps)| steps as f32),
            step: taken.step as u32,
            first_watched: (taken.member * self.member_entries) as u32,
            is_new_member: taken.is_new_member.into(),
            stiffness_words: self.stiffness_words + (taken.member * self.member_words) as u32,
        };
        self.buffers.update("following", &[following]);
        self.buffers.upload(recorder);
        recorder.dispatch(&self.follow);
        if let Some((inputs, _)) = taken.sample {
            self.solver.step(inputs, recorder)?;
            recorder.dispatch(&self.measure);
        }
        Ok(())
    }

    fn reading(&self) -> Result<Reading> {
        Ok(self.buffers.read("reading", 1)?[0])
    }

    fn tracks(&self) -> Result<Vec<Track>> {
        let widen = |track: &VertexTrack| Track {
            displacement: track.displacement.as_dvec3(),
            history: widened(&track.history),
            error: track.error.as_dvec3(),
            error_rate: track.error_rate.as_dvec3(),
        };
        Ok(self.buffers.read("tracks", self.solver.problem().body.masses.len())?.iter().map(widen).collect())
    }

    fn resume(&mut self, reading: Reading, tracks: Vec<Track>) {
        let narrow = |track: &Track| VertexTrack {
            displacement: track.displacement.as_vec3(),
            history: narrowed(&track.history),
            error: track.error.as_vec3(),
            error_rate: track.error_rate.as_vec3(),
        };
        self.solver.forget();
        self.buffers.write("reading", &reading);
        self.buffers.write("tracks", &tracks.iter().map(narrow).collect::<Vec<_>>());
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }

    fn solver_bytes(&self) -> u64 {
        self.solver.own_buffers().bytes()
    }
}
