//! What the joint solver on the GPU takes from each body's own stepper.

use glam::{DVec3, Vec4};

use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::solver::gpu::{add_histories, read_displacements, read_histories, write_histories, write_vectors};
use crate::solver::motion::{first_histories, rates_of};
use crate::solver::{Cubature, Inputs, PointForce, Problem, Saved, Saving, Status, Stepper};

/// A reduced body.
#[derive(Clone, Debug)]
pub(crate) struct Guest {
    /// They leave the step's basis and start as the solver of a single body takes them.
    pub(crate) linearize: Vec<Kernel>,
    /// They come after the body has got its new displacements and histories.
    pub(crate) advance: Vec<Kernel>,
    pub(crate) constants: Constants,
    pub(crate) quads: usize,
    pub(crate) cubature: Cubature,
    /// Whether its held coordinates have a goal.
    pub(crate) is_jumping: bool,
}

/// A body in full order, which only holds a copy of its part of the joint state.
pub(crate) struct Lodger {
    buffers: Buffers,
    vertices: usize,
    dofs: usize,
}

impl Lodger {
    pub(crate) fn new(gpu: &Gpu, problem: &Problem) -> Result<Self> {
        let body = &problem.body;
        let vertices = body.masses.len();
        let mut buffers = Buffers::new(gpu, 1);
        buffers.zeroed::<Vec4>("displacements", vertices)?;
        add_histories(&mut buffers, &first_histories(body))?;
        Ok(Self { buffers, vertices, dofs: body.dimension() * body.free.iter().filter(|&&free| free).count() })
    }
}

impl Stepper for Lodger {
    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [Vec::new(), vec!["displacements", "histories"]]
    }

    /// The joint solver saves all that it has.
    fn save(&mut self, _: &mut Saving) -> Result<()> {
        Ok(())
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        write_vectors(&self.buffers, "displacements", &state.get("displacements")?);
        write_histories(&self.buffers, &state.get("histories")?);
        Ok(())
    }

    /// It has nothing to prepare.
    fn step(&mut self, _: &Inputs, _: &mut Recorder) -> Result<()> {
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        Ok(Status::default())
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.vertices)
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        Ok(rates_of(&read_histories(&self.buffers, self.vertices)?))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        Ok(Vec::new())
    }

    fn dofs(&self) -> usize {
        self.dofs
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}
