//! A [`Moving`] subspace on the GPU. Kernels rewrite the tables of a subspace's solver before each step.

use glam::{DMat3, DVec3};

use super::{Moving, guessing};
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::physics::outer;
use crate::solver::gpu::records::{Coordinates, Progress, SubspaceState};
use crate::solver::gpu::{SubspaceSolver, Surroundings, entry, material_entry, read_displacements, vector};
use crate::solver::joint::Guest;
use crate::solver::{Budget, Inputs, PointForce, Problem, Status, Stepper, realign};

type Vector = [f32; 4];

/// What a method's kernels are made with. They read `deformation` and write the fields into `columns`; they may also
/// write `weighted`, with its count in the state's `points`, and set the frame's `strayed`.
pub(crate) struct Workshop<'a> {
    pub(crate) gpu: &'a Gpu,
    pub(crate) buffers: &'a mut Buffers,
    pub(crate) constants: Constants,
    pub(crate) vertices: usize,
    /// Groups of four in `F`.
    pub(crate) fixed_quads: usize,
    /// The buffers that carry the state from step to step, to which a method adds its own.
    pub(crate) kept: Vec<&'static str>,
}

pub(crate) struct MovingStepper {
    buffers: Buffers,
    solver: SubspaceSolver,
    before: Vec<Kernel>,
    advance: Kernel,
    dofs: usize,
    strayed: &'static str,
    kept: Vec<&'static str>,
    guest: Option<Guest>,
}

/// Sums the products in the mass of the `quads` groups of `columns` with `F` and with each other, into new `partials`.
/// It also returns the constants for the kernel that reads those.
pub(crate) fn gram_kernel(shop: &mut Workshop, quads: usize) -> Result<(Kernel, Constants)> {
    let (runs, tiles) =
        (if shop.gpu.wide { 128 } else { 16 }.max(shop.vertices.div_ceil(16_384)), quads * (shop.fixed_quads + quads));
    shop.buffers.zeroed::<[Vector; 4]>("partials", runs * tiles)?;
    let constants = shop.constants.clone().count("RUNS", runs).count("COLUMN_QUADS", quads);
    let kernel = shop.buffers.kernel(
        "solver/moving/gram",
        &constants.clone().count("LANES", shop.gpu.lanes()),
        (runs * tiles).div_ceil(shop.gpu.lanes()),
    )?;
    Ok((kernel, constants))
}

impl MovingStepper {
    /// `method` makes the kernels that give each step's fields. `strayed` is the warning that they may raise.
    pub(crate) fn new(
        gpu: &Gpu,
        (problem, budget): (&Problem, Budget),
        moving: &Moving,
        strayed: &'static str,
        method: impl FnOnce(&mut Workshop) -> Result<Vec<Kernel>>,
    ) -> Result<Self> {
        let (body, count, points) = (&problem.body, problem.body.masses.len(), moving.cubature.cells.len());
        let (fixed_quads, field_quads) = (moving.fixed.ncols().div_ceil(4), moving.fields.div_ceil(4));
        let free_quads = (fixed_quads + field_quads).max(1);
        let mut buffers = Buffers::new(gpu, problem.members);
        add_state(&mut buffers, problem, moving, free_quads)?;
        buffers.zeroed_table("columns", 3 * count * (field_quads + 1))?;
        buffers.zeroed_table("mixing", super::MOST_SIZE * field_quads)?;
        let constants = Surroundings::constants(problem)
            .count("FIXED_QUADS", fixed_quads)
            .count("FIELD_QUADS", field_quads)
            .flag("FLOATING", !body.has_pins())
            .flag("MOVING", true)
            .count("ITEMS", 1)
            .count("LANES", if gpu.wide || count > 50_000 { 256 } else { 64 });
        let solver =
            SubspaceSolver::new(gpu, &mut buffers, (problem, budget), constants, [free_quads + 1, free_quads, points])?;
        let constants = solver.constants.clone();

        let mut before = Vec::from_iter(
            (!body.has_pins()).then(|| buffers.kernel("solver/moving/float", &constants, 1)).transpose()?,
        );
        before.push(buffers.kernel_over("solver/moving/gather", &constants, count)?);
        let kept = ["state", "displacements", "touches", "floating", "histories"]
            .into_iter()
            .chain((!problem.is_joined).then_some("tiles"))
            .collect();
        let mut shop = Workshop { gpu, buffers: &mut buffers, constants, vertices: count, fixed_quads, kept };
        before.extend(method(&mut shop)?);
        let (gram, constants) = gram_kernel(&mut shop, field_quads + 1)?;
        let kept = shop.kept;
        before.extend([
            gram,
            buffers.kernel("solver/moving/orthonormalize", &constants, 1)?,
            buffers.kernel_over("solver/moving/write_basis", &constants, count)?,
        ]);
        let guest =
            |cubature| Guest { kernels: before.clone(), constants: constants.clone(), quads: free_quads, cubature };
        let guest = problem.is_joined.then(|| guest(moving.cubature_for(problem)));
        before.push(buffers.kernel_over("solver/moving/write_shapes", &constants, points * (free_quads + 1))?);
        let advance = buffers.kernel_over("solver/moving/advance", &constants, count)?;
        Ok(Self { buffers, solver, before, advance, dofs: moving.fixed.ncols() + moving.fields, strayed, kept, guest })
    }

    fn histories(&mut self) -> Result<Vec<[DVec3; 4]>> {
        let all = self.buffers.read::<[Vector; 4]>("histories", self.solver.surroundings.problem.body.masses.len())?;
        Ok(all.iter().map(|history| history.each_ref().map(|own| vector(own))).collect())
    }
}

impl Stepper for MovingStepper {
    fn send(&mut self, inputs: &Inputs) {
        let scheme = guessing(&self.solver.surroundings.problem, inputs.scheme);
        self.solver.surroundings.send(&Inputs { scheme, ..inputs.clone() }, &mut self.buffers);
    }

    fn guest(&self) -> Option<Guest> {
        self.guest.clone()
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [vec!["state", "floating"], self.kept.clone()]
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        recorder.dispatch_all(&self.before);
        self.solver.record(&mut self.buffers, recorder);
        recorder.dispatch(&self.advance);
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        let has_strayed = self.buffers.read::<Vector>("floating", 1)?[0][0] > 0.0;
        Ok(Status { strayed: has_strayed.then_some(self.strayed), ..self.solver.status(&self.buffers)? })
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.solver.surroundings.problem.body.masses.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        self.histories().map(|all| [0, 3].map(|k| all.iter().map(|history| history[k]).collect()))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        self.solver.point_forces(&self.buffers)
    }

    fn realign(&mut self, displacements: &[DVec3], rates: &[Vec<DVec3>; 2]) -> Result<bool> {
        let (mut own, mut histories) = (self.displacements()?, self.histories()?);
        realign((&mut own, &mut histories), displacements, rates);
        self.buffers.write("displacements", &own.iter().map(|&u| entry(u, 0.0)).collect::<Vec<_>>());
        self.buffers.write("histories", &histories.iter().flatten().map(|&own| entry(own, 0.0)).collect::<Vec<_>>());
        Ok(true)
    }

    fn dofs(&self) -> usize {
        self.dofs
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}

/// The tables and buffers, laid out as `kernels/solver/moving/` describes where it binds them.
fn add_state(buffers: &mut Buffers, problem: &Problem, moving: &Moving, free_quads: usize) -> Result<()> {
    let (body, fixed, cubature) = (&problem.body, &moving.fixed, &moving.cubature);
    let (count, quads, arm) = (body.masses.len(), free_quads + 1, |v: usize| body.rest(v) - body.centre);
    let quad = |first: usize, value: &dyn Fn(usize) -> f64| {
        [0, 1, 2, 3].map(|k| if first + k < fixed.ncols() { value(first + k) as f32 } else { 0.0 })
    };
    let (mut own, mut basis) = (Vec::new(), Vec::new());
    for v in 0..count {
        let rows =
            (0..fixed.ncols()).step_by(4).flat_map(|first| [0, 1, 2].map(|i| quad(first, &|a| fixed[(3 * v + i, a)])));
        let rows: Vec<Vector> =
            [entry(arm(v), body.masses[v] * f64::from(body.free[v]))].into_iter().chain(rows).collect();
        own.extend(&rows);
        basis.extend(rows);
        basis.resize((v + 1) * (3 * quads + 1), [0.0; 4]);
    }
    buffers.table("fixed", own.as_flattened())?;
    buffers.own_table("basis", basis.as_flattened())?;
    buffers.zeroed_table("shape_gradients", cubature.cells.len() * (9 * quads + 1))?;
    buffers.table("integrals", &[0.0; 4])?;
    let cell = |&i: &u32| {
        let (cell, centre) = (&body.cells[i as usize], body.cell_centre(i as usize) - body.centre);
        let [a, b, c] = [0, 1, 2].map(|k| entry(cell.gradients[k + 1], centre[k]));
        [cell.vertices.map(|v| v as f32), a, b, c, material_entry(&cell.material, 0.0)]
    };
    buffers.table("cubature", cubature.cells.iter().flat_map(cell).collect::<Vec<_>>().as_flattened())?;
    buffers.filled(
        "weighted",
        &cubature.weights.iter().enumerate().map(|(i, &weight)| [i as f32, weight as f32]).collect::<Vec<_>>(),
    )?;

    let amplitude = |a: usize| crate::reduce::vectors(fixed, a).iter().map(|u| u.length()).fold(0.0, f64::max);
    let mut coordinates: Vec<_> =
        (0..quads).map(|i| Coordinates { shape: quad(4 * i, &amplitude).into(), ..Default::default() }).collect();
    coordinates[free_quads].position[0] = 1.0;
    let progress = Progress { rotation: glam::Vec4::W, points: cubature.cells.len() as u32, ..Default::default() };
    buffers.filled("state", &SubspaceState { progress, coordinates })?;
    let spread: DMat3 = (0..count).map(|v| body.masses[v] * outer(arm(v), arm(v))).sum();
    let [x, y, z] = [0, 1, 2].map(|k| entry(spread.col(k), 0.0));
    buffers.filled("floating", &[[0.0, moving.keep as f32, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0], x, y, z])?;
    let at_rest = |v: usize| [entry(body.initial_velocity(v), 0.0), [0.0; 4], [0.0; 4], [0.0; 4]];
    buffers.filled("histories", &(0..count).map(at_rest).collect::<Vec<_>>())?;
    buffers.zeroed::<Vector>("deformation", count)?;
    buffers.zeroed::<u32>("amplitudes", super::MOST_FIELDS)?;
    buffers.zeroed::<f32>("small", 8 * super::MOST_SIZE * super::MOST_SIZE)
}
