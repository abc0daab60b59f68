//! The step of bodies that meet, in kernels. It is the full-order solver on their union, with contact as one more
//! kind of cell, and with a preconditioner that keeps each reduced body in its subspace.

use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::free::{self, FreeKernels, FreeMotion};
use super::meetings;
use super::parties::Parties;
use super::records::Encounter;
use super::state::{JointState, free_prefix, load_union, save_union};
use super::{Forces, Guest, Joint, Surfaces, union};
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::solver::gpu::{NodalStepper, Shop, write_vectors};
use crate::solver::{Budget, Inputs, Problem, Saved, Saving, Standing, Status, Stepper, Stepping};

/// Reduced bodies with free colliders record so many turns, and read nothing back. Their preconditioner is all but exact,
/// so a turn has room for a Newton iteration with few steps of conjugate gradients.
const TURNS: usize = 24;
const SHORT_SOLVE: u32 = 2;

pub(super) struct GpuJoint {
    surfaces: Arc<Surfaces>,
    solver: NodalStepper,
    /// Of each body and free collider.
    problems: Vec<Problem>,
    room: usize,
    /// Those that bring the reduced bodies in, and those that hand every body its result.
    entering: Vec<Kernel>,
    leaving: Vec<Kernel>,
}

impl GpuJoint {
    /// `problems` are those of the bodies, and then of the free colliders.
    pub(super) fn new(
        gpu: &Gpu,
        surfaces: &Arc<Surfaces>,
        (problems, budget): (&[Problem], Budget),
        bodies: &mut [&mut dyn Stepper],
    ) -> Result<Self> {
        let mut guests: Vec<Option<Guest>> = bodies.iter().map(|body| body.guest()).collect();
        guests.resize(problems.len(), Some(free::guest()));
        let (mut problem, portions) = union::problem(surfaces, problems, &guests);
        let takes_turns = problems.len() > bodies.len() && guests.iter().all(Option::is_some);
        if takes_turns {
            problem.settings.fixed_budget = true;
            problem.settings.iterations.get_or_insert(TURNS);
        }
        let parties = Parties::new(&problem.body, &guests, &portions);
        let extend = |mut shop: Shop| {
            let (mut extras, constants) = meetings::kernels(&mut shop, surfaces, &problem)?;
            extras.short_solve = takes_turns.then_some(SHORT_SOLVE);
            free::add_tables(shop.buffers, surfaces, &problem.body, &parties.firsts)?;
            parties.extend(shop, surfaces, constants, &mut extras).map(|()| extras)
        };
        let solver = NodalStepper::extended(gpu, (&problem, budget), &portions, &extend)?;

        let (mut entering, mut leaving) = (Vec::new(), Vec::new());
        for (i, (buffers, guest)) in bodies.iter_mut().filter_map(|body| body.buffers()).zip(&guests).enumerate() {
            let (vertices, lent) = (
                &portions[i].vertices,
                [("nodes", "joint_nodes"), ("displacements", "joint_displacements"), ("bases", "bases")],
            );
            lent.into_iter().for_each(|(name, as_name)| buffers.borrow(as_name, solver.own_buffers(), name));
            buffers.shared("lodging", &[vertices.start as u32, parties.firsts[i] as u32])?;
            leaving.push(buffers.kernel_over("solver/joint/leave", &Constants::default(), vertices.len())?);
            if let Some(guest) = guest {
                let constants = guest.constants.clone().count("JOINT_QUADS", parties.quads);
                entering.extend(guest.linearize.iter().cloned());
                leaving.extend(guest.advance.iter().cloned());
                entering.push(buffers.kernel_over("solver/joint/enter", &constants, vertices.len())?);
            }
        }
        let constants =
            Constants::default().count("DIMENSION", problem.body.dimension()).count("JOINT_QUADS", parties.quads);
        if let Some(FreeKernels { enter, leave }) = FreeKernels::new(solver.own_buffers(), surfaces, constants)? {
            entering.push(enter);
            leaving.push(leave);
        }
        let room = meetings::room(surfaces, &problem);
        Ok(Self { surfaces: surfaces.clone(), solver, problems: problems.to_vec(), room, entering, leaving })
    }

    fn encounter(&self) -> Result<Encounter> {
        Ok(self.solver.own_buffers().read("encounter", 1)?[0])
    }

    fn pressures(&self) -> Result<Vec<DVec3>> {
        let gradients = self.solver.own_buffers().read::<Vec3>("pressures", self.surfaces.rest.len())?;
        Ok(gradients.into_iter().map(Vec3::as_dvec3).collect())
    }
}

impl Joint for GpuJoint {
    fn step(&mut self, bodies: &mut [&mut dyn Stepper], inputs: &[Inputs], recorder: &mut Recorder) -> Result<()> {
        pollster::block_on(self.step_and_wait(bodies, inputs, recorder))
    }

    fn step_and_wait<'a>(
        &'a mut self,
        bodies: &'a mut [&mut dyn Stepper],
        inputs: &'a [Inputs],
        recorder: &'a mut Recorder,
    ) -> Stepping<'a> {
        for (body, inputs) in bodies.iter_mut().zip(inputs) {
            body.send(inputs);
            body.buffers().into_iter().for_each(|buffers| buffers.upload(recorder));
        }
        let joined = union::inputs(&self.surfaces, &self.problems, inputs);
        Box::pin(async move {
            self.solver.step_after(&joined, &self.entering, recorder).await?;
            recorder.dispatch_all(&self.leaving);
            Ok(())
        })
    }

    fn status(&mut self) -> Result<Status> {
        let own = self.encounter()?;
        let status = self.solver.status()?;
        Ok(Status {
            overflow: status.overflow.max((own.overflow > 0).then_some([own.overflow as usize, self.room])),
            ..status
        })
    }

    fn forces(&mut self) -> Result<Forces> {
        let meetings = self.pressures()?.into_iter().map(|gradient| -gradient).collect();
        Ok(Forces { meetings, others: self.solver.point_forces()? })
    }

    fn free_motions(&self) -> Result<Vec<FreeMotion>> {
        free::read_motions(self.solver.own_buffers(), self.surfaces.free_pieces().count())
    }

    fn contact_force_kernels(&mut self, body: usize, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        self.solver.contact_force_kernels_of(self.surfaces.pieces[body].vertices.clone(), target)
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        let encounter = self.encounter()?;
        let standing = Standing {
            status: self.status()?,
            boost: encounter.boost.into(),
            least_gap: encounter.least_gap.into(),
            ..Standing::default()
        };
        let colliders = save_union(&self.surfaces, &self.solver.read_state()?, &self.free_motions()?, state);
        JointState { standing, colliders, pressures: self.pressures()? }.save(state);
        state.put("warm.sweep", &[f64::from(encounter.sweep)]);
        Ok(())
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        let joint = JointState::load(state)?;
        let mut union = load_union(&self.surfaces, &joint, self.solver.problem().parts.len(), state)?;
        let overflow = union.standing.status.overflow.take();
        self.solver.write_state(&union);
        let motion = |index: usize| Saved { prefix: free_prefix(index), ..*state }.one("motion");
        let motions: Vec<FreeMotion> = (0..self.surfaces.free_pieces().count()).map(motion).collect::<Result<_>>()?;
        free::write_motions(self.solver.own_buffers(), &motions);

        let encounter = Encounter {
            boost: joint.standing.boost as f32,
            least_gap: joint.standing.least_gap as f32,
            overflow: overflow.map_or(0, |[needed, _]| needed as u32),
            sweep: state.one::<f64>("warm.sweep").unwrap_or(1.0) as f32,
            ..Encounter::default()
        };
        self.solver.own_buffers().write("encounter", &encounter);
        write_vectors(self.solver.own_buffers(), "pressures", &joint.pressures);
        Ok(())
    }

    fn reads_back(&self) -> bool {
        self.solver.reads_back()
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        let [status, all] = self.solver.kept_buffers();
        [
            [status, vec!["encounter", "free_states"]].concat(),
            [all, vec!["encounter", "free_states", "pressures"]].concat(),
        ]
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        self.solver.buffers()
    }
}
