//! A [`Moving`] subspace on the GPU. Kernels write the solver's basis before each step, and place the vertices after it.

use encase::ShaderType;
use faer::MatRef;
use glam::{DQuat, DVec3, Mat3, Quat, Vec3, Vec4};

use super::cpu::NoFields;
use super::missed::{LEAST_VOLUME, missed_volumes};
use super::pins::{Pins, still_share};
use super::workshop::{GpuSource, Workshop};
use super::{MOST_SIZE, Moving, guessing};
use crate::Result;
use crate::gpu::{Buffers, Gpu, Kernel, Recorder};
use crate::physics::{Law, Pose};
use crate::solver::gpu::affine::records::{AffineState, CubatureCell, Progress, Rows, quad_of};
use crate::solver::gpu::affine::{AffineSolver, Size};
use crate::solver::gpu::{
    add_cell_forces, add_histories, read_displacements, read_histories, write_histories, write_vectors,
};
use crate::solver::joint::Guest;
use crate::solver::motion::{first_histories, moment_of, rates_of, realign, rigid_part};
use crate::solver::{Budget, Inputs, PointForce, Problem, Saved, Saving, Status, Stepper};
use crate::world::Solid;

/// See [`Size::turns`]. With the most kernels that a method has, a step then takes 40 dispatches.
const TURNS: usize = 11;
/// A sample takes up to two more kernels, and its forces are found sooner.
const TURNS_WITH_SAMPLE: usize = 10;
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
    pins: Option<Pins>,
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

        // One held group carries the deformation that is kept, and the motion of the pins.
        let free_quads = (fixed_quads + field_quads).max(1);
        let points = moving.cubature.cells.len();
        let size = Size {
            quads: free_quads + 1,
            free_quads,
            points,
            point_masses: 0,
            is_changing: true,
            is_renewed: true,
            turns: if moving.is_sampled { TURNS_WITH_SAMPLE } else { TURNS },
        };
        let mut first_state = AffineState::at_rest(size.quads, points);
        first_state.groups[free_quads].coordinates.position = Vec4::X;
        let spread = moment_of(body, |v| body.rest(v) - body.centre).as_mat3();
        let first_floating = Floating { rotation: Vec4::W, spread, keep: moving.keep as f32, strayed: 0 };

        let mut buffers = Buffers::new(gpu, problem.members);
        let pin_quads = moving.pins.as_ref().map_or(0, |pins| pins.fields.ncols().div_ceil(4));
        buffers.input::<Vec4>("pin_goals", pin_quads + 1)?;
        let mut solver = AffineSolver::new(&mut buffers, problem, budget, size, None)?;
        solver.constants = (solver.constants.count("FIXED_QUADS", fixed_quads))
            .count("FIELD_QUADS", field_quads)
            .count("PIN_QUADS", pin_quads)
            .flag("SAMPLED", moving.is_sampled)
            .flag("FLOATING", !body.has_pins());
        buffers.filled("state", &first_state)?;
        buffers.filled("floating", &first_floating)?;
        add_tables(&mut buffers, body, moving, size.quads)?;
        add_pin_tables(&mut buffers, moving.pins.as_ref())?;

        // Move the frame, have the method give its fields, and make the basis of those.
        let mut shop = Workshop::new(&mut buffers, solver.constants.clone(), vertices, fixed_quads);
        let mut linearize = if body.has_pins() { Vec::new() } else { floating_kernels(&mut shop)? };
        if let Some(pins) = &moving.pins {
            let constants = shop.constants.clone().count("PIN_VERTICES", pins.vertices.len());
            linearize.push(shop.buffers.kernel("basis/moving/follow_pins", &constants, 1)?);
        }
        if moving.is_sampled {
            linearize.push(missed_kernel(&shop, body)?);
        }
        linearize.push(shop.buffers.kernel_over("basis/moving/gather", &shop.constants, vertices)?);
        linearize.extend(source.kernels(&mut shop)?);
        let (gram, constants) = shop.gram_kernel(field_quads + 1)?;
        linearize.push(gram);
        linearize.push(buffers.kernel("basis/moving/orthonormalize", &constants, 1)?);
        if field_quads > 0 {
            linearize.push(buffers.kernel_over("basis/moving/write_basis", &constants, vertices * field_quads)?);
        }

        let guest = problem.is_joined.then(|| Guest {
            linearize: linearize.clone(),
            advance: Vec::new(),
            constants: solver.constants.clone(),
            quads: free_quads,
            cubature: moving.cubature_for(problem),
            is_jumping: moving.pins.is_some(),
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
            pins: moving.pins.clone(),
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
        if let Some(pins) = &self.pins {
            let goals = pins.coordinates(&inputs.driven);
            let quads = (0..goals.nrows()).step_by(4).map(|first| quad_of(first, goals.nrows(), |j| goals[j]));
            let entries: Vec<Vec4> = quads.chain([Vec4::splat(still_share(scheme) as f32)]).collect();
            self.buffers.update("pin_goals", &entries);
        }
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

    fn contact_force_kernels(&mut self, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        self.solver.contact_force_kernels(&mut self.buffers, target)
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

/// See `kernels/basis/moving/missed.wgsl`.
fn missed_kernel(shop: &Workshop, body: &Solid) -> Result<Kernel> {
    let stand_in = |law: Law| if law == Law::NeoHookean { 1 << Law::StableNeoHookean as usize } else { 0 };
    let laws =
        body.cells.iter().map(|cell| cell.material.law).fold(0, |laws, law| laws | 1 << law as usize | stand_in(law));
    let constants = shop.constants.clone().count("CELLS", body.cells.len()).count("LAWS", laws);
    shop.buffers.kernel_over("basis/moving/missed", &constants.number("LEAST_VOLUME", LEAST_VOLUME), body.cells.len())
}

/// Adds the tables of `kernels/basis/moving/follow_pins.wgsl`, which are empty if there are no `pins`.
fn add_pin_tables(buffers: &mut Buffers, pins: Option<&Pins>) -> Result<()> {
    let fields = pins.map_or(Vec::new(), |pins| rows_table(pins.fields.as_ref()));
    let duals = pins.map_or(Vec::new(), |pins| rows_table(pins.to_coordinates.transpose()));
    let vertices: Vec<u32> = pins.iter().flat_map(|pins| &pins.vertices).map(|&v| v as u32).collect();
    buffers.records("pin_fields", &fields)?;
    buffers.records("pin_duals", &duals)?;
    buffers.records("pin_vertices", &vertices)?;
    buffers.zeroed_records::<[Vec4; 2]>("pin_step", pins.map_or(0, |pins| pins.fields.ncols().div_ceil(4)) + 1)
}

/// For each vertex and group of four `fields`, which have three rows for each vertex.
pub(crate) fn rows_table(fields: MatRef<'_, f64>) -> Vec<Rows> {
    let rows = |v: usize, first: usize| [0, 1, 2].map(|i| quad_of(first, fields.ncols(), |j| fields[(3 * v + i, j)]));
    (0..fields.nrows() / 3).flat_map(|v| (0..fields.ncols()).step_by(4).map(move |first| rows(v, first))).collect()
}

/// Adds the tables and the working buffers of `kernels/basis/moving/`, for a solver with so many `quads`.
fn add_tables(buffers: &mut Buffers, body: &Solid, moving: &Moving, quads: usize) -> Result<()> {
    let vertices = body.masses.len();
    let field_quads = moving.fields.div_ceil(4);

    // `F` is also the start of the solver's basis, which kernels complete.
    let mut padded = moving.fixed.clone();
    padded.resize_with(padded.nrows(), 4 * quads, |_, _| 0.0);
    buffers.records("fixed", &rows_table(moving.fixed.as_ref()))?;
    buffers.own_records("basis", &rows_table(padded.as_ref()))?;

    let rest_vertex = |v: usize| RestVertex {
        arm: (body.rest(v) - body.centre).as_vec3(),
        mass: (body.masses[v] * f64::from(body.free[v])) as f32,
    };
    buffers.records("rest_vertices", &(0..vertices).map(rest_vertex).collect::<Vec<_>>())?;
    let cells = moving.cubature.weighted_cells(body).map(|cell| CubatureCell::new(&cell));
    buffers.records("cubature", &cells.collect::<Vec<_>>())?;
    let volumes = if moving.is_sampled { missed_volumes(body, &moving.cubature) } else { Vec::new() };
    add_cell_forces(buffers, body, &volumes)?;

    add_histories(buffers, &first_histories(body))?;
    buffers.zeroed_records::<Rows>("columns", vertices * (field_quads + 1))?;
    buffers.zeroed_records::<Vec4>("mixing", MOST_SIZE * field_quads)?;
    buffers.zeroed::<Vec4>("deformation", vertices)?;
    buffers.zeroed::<f32>("small", SMALL_MATRICES * MOST_SIZE * MOST_SIZE)
}
