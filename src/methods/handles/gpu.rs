//! A body on handles on the GPU, with the stages that [`RigKinematics`](super::cpu::RigKinematics) describes.

use std::sync::Arc;

use encase::ShaderType;
use glam::{DVec3, DVec4, Vec3, Vec4};

use super::rig::Rig;
use super::sites::Sites;
use super::state::RigState;
use super::tables::add_tables;
use super::workshop::{CorrectionKernels, Workshop};
use super::{CURVATURE_FLOOR, CURVATURE_SHARE, most_linearizations};
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::solver::gpu::affine::records::{AffineState, Rows};
use crate::solver::gpu::affine::{AffineSolver, Size};
use crate::solver::gpu::{add_histories, narrowed, read_displacements, read_histories, widened, write_histories};
use crate::solver::joint::Guest;
use crate::solver::motion::rates_of;
use crate::solver::{Budget, Inputs, PointForce, Problem, Saved, Saving, Status, StepEnd, Stepper, Wrench};

/// See [`Size::turns`]. With two linearisations and every correction, a step then takes 38 dispatches.
const TURNS: usize = 5;
/// `pose.wgsl` has a lane for each slot and for each column.
const POSE_LANES: usize = 64;

/// The dispatches of `kernels/methods/handles/pose.wgsl`.
#[derive(Clone, Copy)]
enum Stage {
    Predict,
    Follow,
    Advance,
}

/// See `kernels/methods/handles/pose.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Slot {
    pose: Vec4,
    history: [Vec3; 4],
    ahead: Vec3,
    strength: f32,
}

pub(super) struct RigStepper {
    buffers: Buffers,
    solver: AffineSolver,
    rig: Arc<Rig>,
    /// It stands for the vertex that is dragged while none is.
    first_site: u32,
    first_state: AffineState,
    kernels: Kernels,
    guest: Option<Guest>,
}

struct Kernels {
    predict: Kernel,
    follow: Kernel,
    /// From the poses to the solver's basis.
    linearize: Vec<Kernel>,
    minimize: Vec<Kernel>,
    advance: Vec<Kernel>,
}

impl RigStepper {
    pub(super) fn new(gpu: &Gpu, problem: &Problem, rig: &Arc<Rig>, budget: Budget) -> Result<Self> {
        let body = &problem.body;
        let sites = Sites::new(problem, rig);
        let state = RigState::first(body, rig);
        let free_quads = rig.skeleton.free_coordinates().len().div_ceil(4).max(1);
        let size = Size {
            quads: free_quads + 1,
            free_quads,
            points: rig.cubature.cells.len(),
            point_masses: sites.masses.len(),
            is_changing: true,
            is_renewed: false,
            turns: TURNS,
        };
        let first_state = first_state(size);

        let mut buffers = Buffers::new(gpu, problem.members);
        buffers.input::<Vec4>("goals", state.stance.poses.len())?;
        buffers.input::<u32>("dragged", 1)?;
        let solver = AffineSolver::new(&mut buffers, problem, budget, size, None)?;
        add_tables(&mut buffers, body, rig, &sites)?;
        add_histories(&mut buffers, &state.histories)?;
        buffers.zeroed_records::<Rows>("basis", body.masses.len() * size.quads)?;
        buffers.filled("slots", &slots_of(rig, &state))?;
        buffers.filled("state", &first_state)?;

        let constants = (solver.constants.clone().count("SLOTS", rig.skeleton.slots()))
            .count("PARTNERS", rig.partners.len())
            .count("COLUMNS", rig.weights.columns())
            .count("SITES", sites.vertices.len())
            .count("PROBES", rig.probes.len())
            .number("CURVATURE_SHARE", CURVATURE_SHARE)
            .number("CURVATURE_FLOOR", CURVATURE_FLOOR)
            .import("CORRECTION", "methods/handles/no_correction")
            .import("DENT", "methods/handles/no_dent");
        let shop = Workshop {
            buffers: &mut buffers,
            constants,
            coordinates: 4 * free_quads,
            sites: sites.vertices.len() + 1,
            others: sites.others.len(),
        };
        let (kernels, guest) = Kernels::new(shop, rig, &solver, size)?;
        Ok(Self { buffers, solver, rig: rig.clone(), first_site: sites.vertices[0], first_state, kernels, guest })
    }

    fn problem(&self) -> &Problem {
        &self.solver.surroundings.problem
    }

    fn read_state(&self) -> Result<RigState> {
        let handles = self.rig.skeleton.slots();
        let slots = self.buffers.read::<Slot>("slots", handles + 2 * self.rig.partners.len())?;
        let strengths: Vec<f64> = slots[handles..].iter().step_by(2).map(|slot| slot.strength.into()).collect();
        Ok(RigState {
            stance: self.rig.stance_with(slots.iter().map(|slot| slot.pose.as_dvec4()).collect(), &strengths),
            slot_histories: slots[..handles].iter().map(|slot| widened(&slot.history)).collect(),
            histories: read_histories(&self.buffers, self.problem().body.masses.len())?,
        })
    }
}

impl Kernels {
    /// With those of a guest, if the body is solved with others.
    fn new(mut shop: Workshop, rig: &Rig, solver: &AffineSolver, size: Size) -> Result<(Self, Option<Guest>)> {
        let problem = &solver.surroundings.problem;
        let predict = pose_kernel(shop.buffers, &shop.constants, Stage::Predict)?;
        let follow = pose_kernel(shop.buffers, &shop.constants, Stage::Follow)?;
        let take_poses = pose_kernel(shop.buffers, &shop.constants, Stage::Advance)?;

        // The corrections run their networks, and then the handles' kernels sum up at each vertex.
        let mut linearize = Vec::new();
        let mut advance = vec![take_poses.clone()];
        for correction in &rig.corrections {
            let CorrectionKernels { linearize: before, advance: after } = correction.kernels(rig, &mut shop)?;
            linearize.extend(before);
            advance.extend(after);
        }
        let Workshop { buffers, constants, sites, .. } = shop;
        let write_basis = buffers.kernel_over(
            "methods/handles/linearize",
            &constants,
            (sites + 3 * problem.most_cushions()) * size.quads,
        )?;
        linearize.push(write_basis.clone());
        if !problem.is_joined {
            advance.push(buffers.kernel_over("methods/handles/advance", &constants, problem.body.masses.len())?);
            return Ok((Self { predict, follow, linearize, minimize: solver.kernels(buffers)?, advance }, None));
        }

        // The solver of bodies that meet moves the vertices. The jump then leads back from there to the map, and the
        // handles follow by undoing as much of it as they can.
        let guest = Guest {
            linearize: [vec![predict.clone()], linearize].concat(),
            advance: [vec![write_basis], solver.projection(buffers)?, vec![take_poses]].concat(),
            constants: solver.constants.clone(),
            quads: size.free_quads,
            cubature: rig.cubature.clone(),
            is_jumping: true,
        };
        Ok((Self { predict, follow, linearize: Vec::new(), minimize: Vec::new(), advance: Vec::new() }, Some(guest)))
    }
}

fn pose_kernel(buffers: &mut Buffers, constants: &Constants, stage: Stage) -> Result<Kernel> {
    buffers.shared("stage", &(stage as u32))?;
    buffers.kernel("methods/handles/pose", &constants.clone().count("LANES", POSE_LANES), 1)
}

/// The held group's columns are the last displacements, the jump, the motion that is still, and the load.
fn first_state(size: Size) -> AffineState {
    let mut state = AffineState::at_rest(size.quads, size.points);
    let [_, jump, still, load] = Vec4::AXES;
    let held = &mut state.groups[size.free_quads].coordinates;
    held.goal = jump;
    held.still = still;
    held.load = load;
    state
}

fn slots_of(rig: &Rig, state: &RigState) -> Vec<Slot> {
    let mut slots: Vec<Slot> =
        state.stance.poses.iter().map(|pose| Slot { pose: pose.as_vec4(), ..Slot::default() }).collect();
    for (slot, history) in slots.iter_mut().zip(&state.slot_histories) {
        slot.history = narrowed(history);
    }
    for (slot, partner) in slots[rig.skeleton.slots()..].iter_mut().step_by(2).zip(&state.stance.partners) {
        slot.strength = partner.strength as f32;
    }
    slots
}

impl Stepper for RigStepper {
    fn send(&mut self, inputs: &Inputs) {
        let body = &self.solver.surroundings.problem.body;
        let mut goals: Vec<DVec4> =
            inputs.pins.iter().flat_map(|pin| [pin.position.extend(0.0), pin.rotation.into()]).collect();
        goals.resize(self.rig.skeleton.slots(), DVec4::W);
        for partner in &self.rig.partners {
            let pose = inputs.colliders[partner.collider];
            goals.extend([(pose.position - body.centre).extend(0.0), pose.rotation.into()]);
        }
        self.buffers.update("goals", &goals.iter().map(|goal| goal.as_vec4()).collect::<Vec<_>>());

        let drag = inputs.pulls.iter().find(|pull| pull.anchor == body.anchors.len());
        self.buffers.update("dragged", &drag.map_or(self.first_site, |pull| pull.vertex as u32));
        self.solver.surroundings.send(inputs, &mut self.buffers);
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.solver.surroundings.begin_step(&mut self.buffers, recorder);

        // All rounds are recorded. One that the map's curvature does not call for returns at once.
        let kernels = &self.kernels;
        for round in 0..most_linearizations(self.problem()) {
            recorder.dispatch(if round == 0 { &kernels.predict } else { &kernels.follow });
            recorder.dispatch_all(&kernels.linearize);
            recorder.dispatch_all(&kernels.minimize);
        }
        recorder.dispatch_all(&kernels.advance);
        Ok(())
    }

    fn guest(&self) -> Option<Guest> {
        self.guest.clone()
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        [vec!["state"], [self.solver.kept_buffers(), vec!["slots", "histories"]].concat()]
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        self.read_state()?.save(state);
        self.solver.save(&self.buffers, state)
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        let own = RigState::load(state, &self.rig)?;
        self.buffers.write("slots", &slots_of(&self.rig, &own));
        write_histories(&self.buffers, &own.histories);
        self.solver.restore(&self.buffers, state, self.first_state.clone())
    }

    fn status(&mut self) -> Result<Status> {
        self.solver.status(&self.buffers)
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.problem().body.masses.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        Ok(rates_of(&read_histories(&self.buffers, self.problem().body.masses.len())?))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        self.solver.point_forces(&self.buffers)
    }

    fn contact_force_kernels(&mut self, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        self.solver.contact_force_kernels(&mut self.buffers, target)
    }

    fn wrenches(&mut self, end: &StepEnd) -> Result<Vec<Wrench>> {
        Ok(self.read_state()?.wrenches(&self.problem().body, &self.rig, end))
    }

    fn dofs(&self) -> usize {
        self.rig.skeleton.free_coordinates().len()
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}
