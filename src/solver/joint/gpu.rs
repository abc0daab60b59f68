//! The step of bodies that meet, in kernels. It is the full-order solver on their union, with contact as one more
//! kind of cell, and with a preconditioner that keeps each reduced body in its subspace.

use std::sync::Arc;

use super::meetings::{self, Encounter};
use super::{Forces, Guest, Joint, Surfaces, union};
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, LOOP_LIMIT, Recorder};
use crate::solver::gpu::{NodalStepper, Shop, vector};
use crate::solver::{Budget, Inputs, Problem, Status, Stepper};
use crate::world::World;

pub(super) struct GpuJoint {
    surfaces: Arc<Surfaces>,
    solver: NodalStepper,
    room: usize,
    /// Those that bring the reduced bodies in, and those that hand every body its result.
    entering: Vec<Kernel>,
    leaving: Vec<Kernel>,
}

impl GpuJoint {
    pub(super) fn new(
        gpu: &Gpu,
        (world, surfaces): (&World, &Arc<Surfaces>),
        (first, budget): (&Problem, Budget),
        bodies: &mut [&mut dyn Stepper],
    ) -> Result<Self> {
        let guests: Vec<Option<Guest>> = bodies.iter().map(|body| body.guest()).collect();
        let (problem, portions) = union::problem(world, surfaces, first, &guests);
        let quads = guests.iter().flatten().map(|guest| guest.quads).max().unwrap_or(1);
        // Each body's first vertex in `bases`, and the end.
        let mut firsts = vec![0];
        for (guest, portion) in guests.iter().zip(&portions) {
            firsts.push(firsts[firsts.len() - 1] + guest.as_ref().map_or(0, |_| portion.vertices.len()));
        }

        let extend = |shop: Shop| {
            let reduced: Vec<usize> = (0..guests.len()).filter(|&i| guests[i].is_some()).collect();
            let entries = reduced.iter().flat_map(|&i| {
                let (own, groups) = (&portions[i], &shop.groups[i]);
                let all = [
                    [own.vertices.start, own.vertices.end, own.cells.start, own.cells.end],
                    [groups.start, groups.end, firsts[i], 0],
                ];
                all.map(|numbers| numbers.map(|n| n as f32))
            });
            let (sizes, tables) = ([shop.lanes, shop.spare_sums], (shop.spare_slots, entries.collect()));
            let (mut extras, constants) =
                meetings::kernels((shop.buffers, shop.constants), (surfaces, &problem), sizes, tables)?;
            if reduced.is_empty() {
                return Ok(extras);
            }
            let tiles = quads * (quads + 1) / 2;
            let loops = |lanes: usize| {
                let own = |&i: &usize| tiles.div_ceil(lanes) * (portions[i].cells.len() + portions[i].vertices.len());
                reduced.iter().map(own).max().unwrap_or(0) + 6 * quads * (quads * quads).div_ceil(lanes) + 1000
            };
            let lanes = [16, 64, 256].into_iter().filter(|&lanes| lanes >= quads && (lanes == 256 || !gpu.wide));
            let too_large = || gpu.error("a reduced body has too many cells to meet others; use the CPU backend");
            let lanes = lanes.into_iter().find(|&lanes| loops(lanes) < LOOP_LIMIT).ok_or_else(too_large)?;
            let (buffers, count) = (shop.buffers, reduced.len());
            buffers.table("bases", &vec![0.0; 12 * quads * firsts[guests.len()]])?;
            buffers.zeroed::<[f32; 16]>("tiles", 3 * quads * quads * count)?;
            buffers.zeroed::<u32>("touched", surfaces.rest.len())?;
            let constants = constants
                .count("QUADS", quads)
                .count("FREE_QUADS", quads)
                .count("INVERSES", count)
                .count("LANES", lanes);
            extras.blocks.push(buffers.kernel("solver/joint/factor", &constants, count)?);
            extras.precondition.push(buffers.kernel("solver/joint/precondition", &constants, count)?);
            Ok(extras)
        };
        let solver = NodalStepper::extended(gpu, (&problem, budget), &portions, Some(&extend))?;

        let (mut entering, mut leaving) = (Vec::new(), Vec::new());
        for (i, (buffers, guest)) in bodies.iter_mut().filter_map(|body| body.buffers()).zip(&guests).enumerate() {
            let (vertices, lent) = (
                &portions[i].vertices,
                [("nodes", "joint_nodes"), ("displacements", "joint_displacements"), ("bases", "bases")],
            );
            lent.into_iter().for_each(|(name, as_name)| buffers.borrow(as_name, solver.own_buffers(), name));
            buffers.shared("lodging", &[vertices.start as u32, firsts[i] as u32])?;
            leaving.push(buffers.kernel_over("solver/joint/leave", &Constants::default(), vertices.len())?);
            if let Some(guest) = guest {
                let constants = guest.constants.clone().count("JOINT_QUADS", quads);
                entering.extend(guest.kernels.iter().cloned());
                entering.push(buffers.kernel_over("solver/joint/enter", &constants, vertices.len())?);
            }
        }
        Ok(Self { surfaces: surfaces.clone(), solver, room: meetings::room(surfaces, &problem), entering, leaving })
    }
}

impl Joint for GpuJoint {
    fn step(&mut self, bodies: &mut [&mut dyn Stepper], inputs: &[Inputs], recorder: &mut Recorder) -> Result<()> {
        for (body, inputs) in bodies.iter_mut().zip(inputs) {
            body.send(inputs);
            body.buffers().into_iter().for_each(|buffers| buffers.upload(recorder));
        }
        self.solver.step_after(&union::inputs(&self.surfaces, inputs), &self.entering, recorder)?;
        recorder.dispatch_all(&self.leaving);
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        let (own, status) = (self.solver.own_buffers().read::<Encounter>("encounter", 1)?[0], self.solver.status()?);
        Ok(Status {
            overflow: status.overflow.max((own.overflow > 0).then_some([own.overflow as usize, self.room])),
            ..status
        })
    }

    fn forces(&mut self) -> Result<Forces> {
        let gradients = self.solver.own_buffers().read::<[f32; 4]>("pressures", self.surfaces.rest.len())?;
        Ok(Forces { meetings: gradients.iter().map(|own| -vector(own)).collect(), others: self.solver.point_forces()? })
    }

    fn reads_back(&self) -> bool {
        self.solver.reads_back()
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        let [status, all] = self.solver.kept_buffers();
        [[status, vec!["encounter"]].concat(), [all, vec!["encounter", "pressures"]].concat()]
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        self.solver.buffers()
    }
}
