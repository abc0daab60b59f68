//! A dented body on the GPU. The structs are described under `kernels/basis/dent/`.

use encase::ShaderType;
use glam::{DVec3, UVec3, UVec4, Vec3, Vec4};

use super::press::{self, softness, standoff};
use super::state::{self, DentState};
use super::{Carriers, Denting, Pads, STRAYED, rounds};
use crate::basis::PackedFields;
use crate::gpu::{Buffers, Constants, Kernel, Recorder};
use crate::solver::gpu::{Loops, read_displacements, scene_constants, write_vectors};
use crate::solver::{Inputs, MOST_CUSHIONS, PointForce, Problem, Saved, Saving, Status, Stepper};
use crate::world::{Cell, Solid};
use crate::{Error, Result};

/// Of the kernels that run in one workgroup. Each lane has two of the cushions, and a bit for each of its pads.
const LANES: usize = MOST_CUSHIONS / 2;

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Pad {
    vertices: UVec3,
    vertex_count: f32,
    weights: Vec3,
    rest: Vec3,
    normal: Vec3,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PadState {
    earlier: Vec3,
    depth: f32,
    force: Vec3,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct VertexDent {
    offset: Vec3,
    velocity: Vec3,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Carrier {
    vertices: UVec4,
    gradients: [Vec3; 3],
    rest: Vec3,
    is_touchable: u32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PressedPad {
    direction: Vec3,
    pad: u32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct PadLoad {
    force: Vec3,
    pad: u32,
    pressure: f32,
    depth: f32,
}

/// What a [`DentShape`](super::DentShape) makes its kernels with.
pub(crate) struct Workshop<'a> {
    pub(crate) buffers: &'a mut Buffers,
    pub(crate) constants: Constants,
    pub(crate) body: &'a Solid,
}

impl Workshop<'_> {
    /// A kernel that writes a sum of `fields` to `rest_dents`. The file `terms` says which, and with what weights.
    pub(crate) fn sum_fields(&mut self, fields: &PackedFields, terms: &'static str) -> Result<Kernel> {
        self.buffers.records("dent_fields", &fields.entries())?;
        self.buffers.records("dent_units", &fields.units)?;
        self.buffers.records("placements", &[Vec4::from(self.body.rotation.as_quat())])?;
        let constants = self.constants.clone().import("TERMS", terms);
        self.buffers.kernel_over("basis/dent/sum", &constants, self.body.masses.len().div_ceil(2))
    }
}

/// Its base's kernels keep the buffer that they know as `displacements`, which is `undented` to all that come later.
pub(super) struct GpuDenter {
    base: Box<dyn Stepper>,
    problem: Problem,
    pads: usize,
    press: Kernel,
    /// From the base's result to the vertices.
    dent: Vec<Kernel>,
}

impl GpuDenter {
    pub(super) fn new(problem: &Problem, denting: &Denting, mut base: Box<dyn Stepper>) -> Result<Self> {
        let body = &problem.body;
        let pads = &denting.pads;
        let buffers = buffers_of(&mut *base);
        let searching_loops = 4 * pads.len().div_ceil(LANES) * problem.parts.len() * (1 + Loops::of(problem).distance);
        if 2 * searching_loops > buffers.gpu().loop_limit() {
            return Err(Error::input(
                "its colliders have too many parts to dent it on this adapter; use the CPU backend",
            ));
        }
        add_tables(buffers, body, pads)?;
        add_state(buffers, &DentState::first(problem, pads))?;

        let constants = constants(problem, pads);
        let in_one_workgroup = constants.clone().count("LANES", LANES);
        let press = buffers.kernel("basis/dent/press", &in_one_workgroup, 1)?;
        let mut dent = vec![buffers.kernel("basis/dent/settle", &in_one_workgroup, 1)?];
        dent.extend(denting.shape.kernels(&mut Workshop { buffers, constants: constants.clone(), body })?);
        dent.push(buffers.kernel_over("basis/dent/place", &constants, body.masses.len())?);
        Ok(Self { base, problem: problem.clone(), pads: pads.len(), press, dent })
    }

    fn has_strayed(&mut self) -> Result<bool> {
        Ok(buffers_of(&mut *self.base).read::<u32>("dent_strayed", 1)?[0] != 0)
    }

    fn read_state(&mut self) -> Result<DentState> {
        let has_strayed = self.has_strayed()?;
        let buffers = buffers_of(&mut *self.base);
        let pad = |pad: PadState| state::PadState {
            earlier: pad.earlier.as_dvec3(),
            force: pad.force.as_dvec3(),
            depth: pad.depth.into(),
        };
        let dent =
            |dent: VertexDent| state::VertexDent { offset: dent.offset.as_dvec3(), velocity: dent.velocity.as_dvec3() };
        Ok(DentState {
            pads: buffers.read("pad_states", self.pads)?.into_iter().map(pad).collect(),
            dents: buffers.read("vertex_dents", self.problem.body.masses.len())?.into_iter().map(dent).collect(),
            has_strayed,
        })
    }
}

fn buffers_of(base: &mut dyn Stepper) -> &mut Buffers {
    base.buffers().expect("a base on the GPU has buffers")
}

fn constants(problem: &Problem, pads: &Pads) -> Constants {
    let dt = problem.usual_scheme.dt;
    let numbers = [
        ("STEP_RATE", if dt > 0.0 { dt.recip() } else { 0.0 }),
        ("STANDOFF", standoff(problem)),
        ("SOFTNESS", softness(problem)),
        ("MOST_WAY_OUT", press::most_way_out(problem, pads)),
        ("PAD_SPACING", pads.spacing),
    ];
    let numbers = numbers.into_iter().chain(press::NUMBERS);
    (numbers.fold(scene_constants(problem), |constants, (name, value)| constants.number(name, value)))
        .count("PADS", pads.len())
        .count("VERTICES", problem.body.masses.len())
        .count("MOST_CUSHIONS", MOST_CUSHIONS)
        .count("SWEEPS", press::SWEEPS)
}

/// Adds the tables that are constant, and those that the stages hand on.
fn add_tables(buffers: &mut Buffers, body: &Solid, pads: &Pads) -> Result<()> {
    let pad = |pad: usize| Pad {
        vertices: pads.spots[pad].vertices.into(),
        vertex_count: pads.vertex_counts[pad] as f32,
        weights: DVec3::from(pads.spots[pad].weights).as_vec3(),
        rest: (pads.position(body, pad) - body.centre).as_vec3(),
        normal: pads.normals[pad].as_vec3(),
    };
    buffers.records("pads", &(0..pads.len()).map(pad).collect::<Vec<_>>())?;
    buffers.table("pad_compliance", &pads.compliance)?;

    let carrier = |(vertex, cell): (usize, &Cell)| Carrier {
        vertices: cell.vertices.into(),
        gradients: [1, 2, 3].map(|corner| cell.gradients[corner].as_vec3()),
        rest: (body.rest(vertex) - body.centre).as_vec3(),
        is_touchable: body.touchable.binary_search(&(vertex as u32)).is_ok().into(),
    };
    buffers.records("carriers", &Carriers::new(body).0.iter().enumerate().map(carrier).collect::<Vec<_>>())?;

    buffers.zeroed_records::<PressedPad>("pressed_pads", MOST_CUSHIONS)?;
    buffers.zeroed_records::<PadLoad>("loads", pads.len())?;
    buffers.zeroed_records::<u32>("load_counts", 1)?;
    buffers.zeroed_records::<Vec3>("rest_dents", body.masses.len().next_multiple_of(2))
}

fn add_state(buffers: &mut Buffers, first: &DentState) -> Result<()> {
    buffers.rename("displacements", "undented");
    buffers.zeroed::<Vec4>("displacements", first.dents.len().next_multiple_of(4))?;
    buffers.filled("pad_states", &pad_records(first))?;
    buffers.zeroed::<VertexDent>("vertex_dents", first.dents.len())?;
    buffers.zeroed::<u32>("dent_strayed", 1)
}

fn pad_records(state: &DentState) -> Vec<PadState> {
    let record = |pad: &state::PadState| PadState {
        earlier: pad.earlier.as_vec3(),
        force: pad.force.as_vec3(),
        depth: pad.depth as f32,
    };
    state.pads.iter().map(record).collect()
}

impl Stepper for GpuDenter {
    fn send(&mut self, inputs: &Inputs) {
        self.base.send(inputs);
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.base.send(inputs);
        buffers_of(&mut *self.base).upload(recorder);
        for _ in 0..rounds(&self.problem) {
            recorder.dispatch(&self.press);
            self.base.step(inputs, recorder)?;
            recorder.dispatch_all(&self.dent);
        }
        Ok(())
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        let [mut of_status, mut of_state] = self.base.kept_buffers();
        of_status.push("dent_strayed");
        of_state.extend(["dent_strayed", "undented", "pad_states", "vertex_dents"]);
        [of_status, of_state]
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        self.base.save(state)?;
        self.read_state()?.save(state);
        let undented = buffers_of(&mut *self.base).read::<Vec3>("undented", self.problem.body.masses.len())?;
        state.put("displacements", &undented.into_iter().map(Vec3::as_dvec3).collect::<Vec<_>>());
        Ok(())
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        self.base.restore(state)?;
        let restored = DentState::load(state)?;
        let undented: Vec<DVec3> = state.get("displacements")?;

        // The kernels add these in single precision.
        let add = |(undented, offset): (&DVec3, DVec3)| (undented.as_vec3() + offset.as_vec3()).as_dvec3();
        let dented: Vec<DVec3> = undented.iter().zip(restored.offsets()).map(add).collect();
        let record =
            |dent: &state::VertexDent| VertexDent { offset: dent.offset.as_vec3(), velocity: dent.velocity.as_vec3() };
        let buffers = buffers_of(&mut *self.base);
        write_vectors(buffers, "undented", &undented);
        write_vectors(buffers, "displacements", &dented);
        buffers.write("pad_states", &pad_records(&restored));
        buffers.write("vertex_dents", &restored.dents.iter().map(record).collect::<Vec<_>>());
        buffers.write("dent_strayed", &u32::from(restored.has_strayed));
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        Ok(Status { strayed: self.has_strayed()?.then_some(STRAYED), ..self.base.status()? })
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(buffers_of(&mut *self.base), self.problem.body.masses.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        let [mut velocities, accelerations] = self.base.rates()?;
        self.read_state()?.add_velocities(&mut velocities);
        Ok([velocities, accelerations])
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        self.base.point_forces()
    }

    fn contact_force_kernels(&mut self, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        self.base.contact_force_kernels(target)
    }

    fn dofs(&self) -> usize {
        self.base.dofs()
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        self.base.buffers()
    }
}
