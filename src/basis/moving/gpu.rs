//! A [`Moving`] subspace on the GPU. Kernels write the solver's basis before each step, and place the vertices after it.

use encase::ShaderType;
use glam::{DQuat, DVec3, Mat3, Quat, Vec3, Vec4};

use super::cpu::NoFields;
use super::workshop::{GpuSource, Workshop};
use super::{MOST_SIZE, Moving, guessing};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, Recorder};
use crate::physics::Pose;
use crate::solver::gpu::affine::records::{AffineState, CubatureCell, Progress, Rows, quad_of};
use crate::solver::gpu::affine::{AffineSolver, Size};
use crate::solver::gpu::{add_histories, read_displacements, read_histories, write_histories, write_vectors};
use crate::solver::joint::Guest;
use crate::solver::motion::{first_histories, moment_of, rates_of, realign, rigid_part};
use crate::solver::{Budget, Inputs, PointForce, Problem, Saved, Saving, Status, Stepper};
use crate::world::Solid;

/// See [`Size::turns`]. With the most kernels that a method has, a step then takes 40 dispatches.
const TURNS: usize = 11;
/// The matrices of `kernels/lib/small.wgsl`.
const SMALL_MATRICES: usize = 8;

/// See `kernels/basis/moving/floating.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Floating {
    rotation: Vec4,
    spread: Mat3,
    keep: f32,
    strayed: u32,
}

/// See `kernels/basis/moving/floating.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Moments {
    here: [Vec3; 4],
    ahead: [Vec3; 4],
}

/// See `kernels/basis/moving/fixed.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct RestVertex {
    arm: Vec3,
    mass: f32,
}

pub(crate) struct MovingStepper<S> {
    buffers: Buffers,
    solver: AffineSolver,
    source: S,
    linearize: Vec<Kernel>,
    minimize: Vec<Kernel>,
    advance: Kernel,
    /// As they are before the first step.
    first_state: AffineState,
    first_floating: Floating,
    dofs: usize,
    guest: Option<Guest>,
}

impl GpuSource for NoFields {
    fn kernels(&self, _: &mut Workshop) -> Result<Vec<Kernel>> {
        Ok(Vec::new())
    }
}

impl<S: GpuSource> MovingStepper<S> {
    pub(crate) fn new(gpu: &Gpu, problem: &Problem, budget: Budget, moving: &Moving, source: S) -> Result<Self> {
        let body = &problem.body;
        let vertices = body.masses.len();
        let fixed_quads = moving.fixed.ncols().div_ceil(4);
        let field_quads = moving.fields.div_ceil(4);

        // One held group carries the deformation that is kept.
        let free_quads = (fixed_quads + field_quads).max(1);
        let points = moving.cubature.cells.len();
        let size = Size {
            quads: free_quads + 1,
            free_quads,
            points,
            point_masses: 0,
            is_changing: true,
            is_renewed: true,
            turns: TURNS,
        };
        let mut first_state = AffineState::at_rest(size.quads, points);
        first_state.groups[free_quads].coordinates.position = Vec4::X;
        let spread = moment_of(body, |v| body.rest(v) - body.centre).as_mat3();
        let first_floating = Floating { rotation: Vec4::W, spread, keep: moving.keep as f32, strayed: 0 };

        let mut buffers = Buffers::new(gpu, problem.members);
        let mut solver = AffineSolver::new(&mut buffers, problem, budget, size, None)?;
        solver.constants = (solver.constants.count("FIXED_QUADS", fixed_quads))
            .count("FIELD_QUADS", field_quads)
            .flag("FLOATING", !body.has_pins());
        buffers.filled("state", &first_state)?;
        buffers.filled("floating", &first_floating)?;
        add_tables(&mut buffers, body, moving, size.quads)?;

        // Move the frame, have the method give its fields, and make the basis of those.
        let mut shop = Workshop::new(&mut buffers, solver.constants.clone(), vertices, fixed_quads);
        let mut linearize = if body.has_pins() { Vec::new() } else { floating_kernels(&mut shop)? };
        linearize.push(shop.buffers.kernel_over("basis/moving/gather", &shop.constants, vertices)?);
        linearize.extend(source.kernels(&mut shop)?);
        let (gram, constants) = shop.gram_kernel(field_quads + 1)?;
        linearize.push(gram);
        linearize.push(buffers.kernel("basis/moving/orthonormalize", &constants, 1)?);
        linearize.push(buffers.kernel_over("basis/moving/write_basis", &constants, vertices * (field_quads + 1))?);

        let guest = problem.is_joined.then(|| Guest {
            linearize: linearize.clone(),
            advance: Vec::new(),
            constants: solver.constants.clone(),
            quads: free_quads,
            cubature: moving.cubature_for(problem),
            is_jumping: false,
        });
        Ok(Self {
            minimize: solver.kernels(&mut buffers)?,
            advance: buffers.kernel_over("basis/moving/advance", &constants, vertices)?,
            dofs: moving.fixed.ncols() + moving.fields,
            buffers,
            solver,
            source,
            linearize,
            first_state,
            first_floating,
            guest,
        })
    }

    fn body(&self) -> &Solid {
        &self.solver.surroundings.problem.body
    }

    fn has_strayed(&self) -> Result<bool> {
        Ok(self.buffers.read::<Floating>("floating", 1)?[0].strayed != 0)
    }

    /// The frame that the next one is found from. A state that has none gives it by its displacements.
    fn saved_frame(&self, state: &Saved) -> Result<Pose> {
        if self.body().has_pins() {
            return Ok(Pose::at([0.0; 3]));
        }
        let (rotation, position) = rigid_part(self.body(), &state.get("displacements")?);
        Ok(state.one("warm.frame").unwrap_or(Pose { position, rotation: DQuat::from_mat3(&rotation) }))
    }
}

impl<S: GpuSource> Stepper for MovingStepper<S> {
    fn send(&mut self, inputs: &Inputs) {
        let scheme = guessing(&self.solver.surroundings.problem, inputs.scheme);
        self.solver.surroundings.send(&Inputs { scheme, ..inputs.clone() }, &mut self.buffers);
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.solver.surroundings.begin_step(&mut self.buffers, recorder);
        recorder.dispatch_all(&self.linearize);
        recorder.dispatch_all(&self.minimize);
        recorder.dispatch(&self.advance);
        Ok(())
    }

    fn guest(&self) -> Option<Guest> {
        self.guest.clone()
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [vec!["state", "floating"], [&self.solver.kept_buffers(), &["floating", "histories"][..], S::KEPT].concat()]
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        let Progress { rotation, shift, .. } = self.buffers.read("state", 1)?[0];
        state.put("warm.frame", &[Pose { position: shift.as_dvec3(), rotation: Quat::from_vec4(rotation).as_dquat() }]);
        state.put("histories", &read_histories(&self.buffers, self.body().masses.len())?);
        state.put("strayed", &[f64::from(self.has_strayed()?)]);
        self.source.save(&self.buffers, state)?;
        self.solver.save(&self.buffers, state)
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        let frame = self.saved_frame(state)?;
        let mut record = self.first_state.clone();
        record.progress.rotation = frame.rotation.as_quat().into();
        record.progress.shift = frame.position.as_vec3();
        self.buffers
            .write("floating", &Floating { strayed: state.one::<f64>("strayed")? as u32, ..self.first_floating });
        write_histories(&self.buffers, &state.get("histories")?);
        self.source.restore(&self.buffers, state)?;
        self.solver.restore(&self.buffers, state, record)
    }

    fn status(&mut self) -> Result<Status> {
        let strayed = if self.has_strayed()? { S::STRAYED } else { None };
        Ok(Status { strayed, ..self.solver.status(&self.buffers)? })
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.body().masses.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        Ok(rates_of(&read_histories(&self.buffers, self.body().masses.len())?))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        self.solver.point_forces(&self.buffers)
    }

    fn realign(&mut self, truth: &[DVec3], rates: &[Vec<DVec3>; 2]) -> Result<bool> {
        let mut displacements = self.displacements()?;
        let mut histories = read_histories(&self.buffers, displacements.len())?;
        realign(&mut displacements, &mut histories, truth, rates);
        write_vectors(&self.buffers, "displacements", &displacements);
        write_histories(&self.buffers, &histories);
        Ok(true)
    }

    fn dofs(&self) -> usize {
        self.dofs
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}

/// The grid sums the body's moments, and one workgroup turns the frame by them.
fn floating_kernels(shop: &mut Workshop) -> Result<Vec<Kernel>> {
    let lanes = shop.buffers.gpu().lanes();
    let items = if shop.buffers.gpu().wide { 1 } else { 32 };
    let workgroups = shop.vertices.div_ceil(lanes * items);
    shop.buffers.zeroed_records::<Moments>("partial_moments", workgroups)?;
    let constants =
        shop.constants.clone().count("LANES", lanes).count("ITEMS", items).count("PARTIAL_SUMS", workgroups);
    Ok(vec![
        shop.buffers.kernel("basis/moving/moments", &constants, workgroups)?,
        shop.buffers.kernel("basis/moving/float", &constants, 1)?,
    ])
}

/// Adds the tables and the working buffers of `kernels/basis/moving/`, for a solver with so many `quads`.
fn add_tables(buffers: &mut Buffers, body: &Solid, moving: &Moving, quads: usize) -> Result<()> {
    let vertices = body.masses.len();
    let fixed = &moving.fixed;
    let field_quads = moving.fields.div_ceil(4);

    // `F` is also the start of the solver's basis, which kernels complete.
    let rows = |v: usize, quad: usize| [0, 1, 2].map(|i| quad_of(4 * quad, fixed.ncols(), |a| fixed[(3 * v + i, a)]));
    let table =
        |quads: usize| -> Vec<Rows> { (0..vertices * quads).map(|item| rows(item / quads, item % quads)).collect() };
    buffers.records("fixed", &table(fixed.ncols().div_ceil(4)))?;
    buffers.own_records("basis", &table(quads))?;

    let rest_vertex = |v: usize| RestVertex {
        arm: (body.rest(v) - body.centre).as_vec3(),
        mass: (body.masses[v] * f64::from(body.free[v])) as f32,
    };
    buffers.records("rest_vertices", &(0..vertices).map(rest_vertex).collect::<Vec<_>>())?;
    let cells = moving.cubature.weighted_cells(body).map(|cell| CubatureCell::new(&cell));
    buffers.records("cubature", &cells.collect::<Vec<_>>())?;

    add_histories(buffers, &first_histories(body))?;
    buffers.zeroed_records::<Rows>("columns", vertices * (field_quads + 1))?;
    buffers.zeroed_records::<Vec4>("mixing", MOST_SIZE * field_quads)?;
    buffers.zeroed::<Vec4>("deformation", vertices)?;
    buffers.zeroed::<f32>("small", SMALL_MATRICES * MOST_SIZE * MOST_SIZE)
}
