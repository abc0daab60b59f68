//! A warped body on the GPU: a fixed list of dispatches, and nothing read back.

use encase::ShaderType;
use glam::{DVec3, Mat3, UVec2, Vec3, Vec4};

use super::gpu_solve;
use super::model::Corrector;
use super::plan::{History, Plan};
use super::touch;
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::nn::Network;
use crate::solver::gpu::{Surroundings, entry, read_displacements};
use crate::solver::{Inputs, Keeper, PointForce, Status, Stepper};

/// The quaternion of no rotation.
const NO_TURN: Vec4 = Vec4::W;

/// See `kernels/methods/warp/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct WarpNode {
    pub(crate) linear_history: [Vec3; 4],
    pub(crate) history: [Vec3; 4],
    pub(crate) warped: Vec3,
    pub(crate) turn: Vec4,
    pub(crate) force: Vec3,
    pub(crate) change: Vec3,
    pub(crate) solved: Vec3,
    pub(crate) local: [Vec3; 2],
}

/// See `kernels/methods/warp/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct WarpState {
    pub(crate) rotation: Vec4,
    pub(crate) shift: Vec3,
    pub(crate) travel: [Vec3; 4],
    pub(crate) spin: [Vec3; 4],
    pub(crate) taken: [Vec3; 2],
    pub(crate) inertia: Mat3,
    pub(crate) inverse_inertia: Mat3,
    pub(crate) share: f32,
    pub(crate) stiffness: f32,
    pub(crate) idle: u32,
    pub(crate) solves: u32,
    pub(crate) strayed: u32,
}

/// See `kernels/methods/warp/state.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Domain {
    pub(crate) origin: Vec3,
    pub(crate) parent: u32,
    pub(crate) centre: Vec3,
    pub(crate) end: u32,
    pub(crate) members: UVec2,
    pub(crate) border: UVec2,
    pub(crate) spread: Mat3,
    pub(crate) rotation: Vec4,
    pub(crate) shift: Vec3,
    pub(crate) diameter: f32,
    pub(crate) joint: [Vec3; 2],
    pub(crate) offset: Vec3,
    pub(crate) axis: Vec3,
    pub(crate) pivot: Vec4,
    pub(crate) range: Vec4,
    pub(crate) real: [Vec3; 2],
    pub(crate) linear: [Vec3; 2],
    pub(crate) lever: [Vec3; 2],
}

pub(super) struct GpuWarp {
    plan: Plan,
    buffers: Buffers,
    surroundings: Surroundings,
    /// A round is the first, any number of the second, and the third.
    stages: [Vec<Kernel>; 3],
    /// Each member's last ones, and whether it has taken a step.
    members: Vec<(Option<Inputs>, bool)>,
}

impl GpuWarp {
    pub(super) fn new(gpu: &Gpu, plan: Plan) -> Result<Self> {
        let (mut buffers, count, domains) =
            (Buffers::new(gpu, plan.problem.members), plan.arms.len(), plan.domains.len());
        ["displacements", "linear", "right", "solution"]
            .into_iter()
            .try_for_each(|name| buffers.zeroed::<Vec4>(name, count))?;
        buffers.zeroed_table("linear_table", count)?;
        let at_rest = |v: usize| WarpNode {
            history: history(plan.past(plan.problem.body.initial_velocity(v), DVec3::ZERO)),
            turn: NO_TURN,
            ..WarpNode::default()
        };
        buffers.filled("nodes", &(0..count).map(at_rest).collect::<Vec<_>>())?;
        buffers.filled("state", &[state(&plan, Default::default())])?;
        add_tables(&mut buffers, &plan)?;
        let surroundings = Surroundings::new(&plan.problem, &mut buffers, Default::default())?;

        let constants = Network::point_constants(
            plan.corrector.as_ref().map(|own| &own.network),
            Surroundings::constants(&plan.problem),
        )
        .flag("FLOATING", plan.is_floating)
        .flag("LEARNED", plan.corrector.is_some())
        .flag("JOINED", plan.poisson.is_some())
        .count("ITEMS", 1);
        let table = |own: &Corrector| [vec![own.range.map(|bound| bound as f32)], own.network.point_table()].concat();
        buffers.shared("corrector", &plan.corrector.as_ref().map_or(vec![[0.0; 4]; 16], table))?;
        let solve = gpu_solve::kernels(gpu, &mut buffers, &constants, &plan.linear)?;
        let join = plan
            .poisson
            .iter()
            .map(|own| gpu_solve::kernels(gpu, &mut buffers, &constants, own))
            .collect::<Result<Vec<_>>>()?;

        let each = |name: &'static str| buffers.kernel_over(name, &constants, count);
        let widest = plan.domains.iter().skip(1).map(|domain| domain.interface.len()).max().unwrap_or(0);
        let lanes = if gpu.wide || domains * (widest + domains) > 400_000 || count > 500_000 { 256 } else { 16 };
        let wide: Constants = constants.clone().count("LANES", lanes);
        let groups = |name: &'static str, count: usize| buffers.kernel(name, &wide, count);
        let mut stages = [Vec::new(), vec![each("methods/warp/press")?], Vec::new()];
        if plan.has_levers() {
            stages[0].extend([
                groups("methods/warp/weigh_domains", domains)?,
                groups("methods/warp/levers", domains.div_ceil(lanes))?,
            ]);
        }
        stages[0].extend([each("methods/warp/load")?].into_iter().chain(solve.clone()));
        stages[1].extend(solve.into_iter().chain([groups("methods/warp/weigh", 1)?]));
        stages[2].extend(plan.is_floating.then(|| groups("methods/warp/float", 1)).transpose()?);
        stages[2].extend([
            each("methods/warp/advance")?,
            groups("methods/warp/joints", domains)?,
            each("methods/warp/warp")?,
        ]);
        for solve in join {
            stages[2].extend([each("methods/warp/divergence")?].into_iter().chain(solve));
        }
        stages[2].extend([groups("methods/warp/hang", 1)?, each("methods/warp/place")?]);
        Ok(Self { members: vec![(None, false); plan.problem.members], plan, buffers, surroundings, stages })
    }

    fn nodes(&mut self) -> Result<Vec<WarpNode>> {
        self.buffers.read("nodes", self.plan.arms.len())
    }
}

impl Stepper for GpuWarp {
    fn send(&mut self, inputs: &Inputs) {
        let (plan, inputs) = (&self.plan, Inputs { scheme: self.plan.problem.usual_scheme, ..inputs.clone() });
        if !self.members[self.buffers.member()].1 {
            let node = |[linear_history, history]: [[Vec3; 4]; 2]| WarpNode {
                linear_history,
                history,
                turn: NO_TURN,
                ..WarpNode::default()
            };
            let nodes: Vec<_> =
                (0..plan.arms.len()).map(|v| node(plan.vertex_pasts(v, &inputs).map(history))).collect();
            self.buffers.write("nodes", &nodes);
            self.buffers.write("state", &[state(plan, plan.frame_pasts(&inputs))]);
        }
        self.surroundings.send(&inputs, &mut self.buffers);
        self.members[self.buffers.member()] = (Some(inputs), true);
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        let status = ["state", "linear"].into_iter().chain(self.plan.problem.is_static.then_some("nodes"));
        [status.collect(), vec!["state", "displacements", "linear", "nodes", "domains", "solution"]]
    }

    fn keep(&mut self, keeper: &mut Keeper) {
        let (inputs, has_begun) = &mut self.members[self.buffers.member()];
        *has_begun = keeper.counts("has_begun", [u64::from(*has_begun)]) == [1];
        inputs.take_if(|_| keeper.is_restoring());
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.buffers.upload(recorder);
        let budgets = self.members.iter().flat_map(|own| &own.0).map(|inputs| self.plan.budget(inputs));
        let [rounds, presses] = budgets.max().unwrap_or_default();
        for _ in 0..rounds {
            let counts = [1, presses, 1].into_iter().zip(&self.stages);
            counts.for_each(|(count, stage)| (0..count).for_each(|_| recorder.dispatch_all(stage)));
        }
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        let (state, linear) = (
            self.buffers.read::<WarpState>("state", 1)?[0],
            self.buffers.read::<Vec3>("linear", self.plan.arms.len())?,
        );
        let nodes = if self.plan.problem.is_static { self.nodes()? } else { Vec::new() };
        let own = |(v, u): (usize, &Vec3)| {
            [u.as_dvec3(), nodes.get(v).map_or(DVec3::ZERO, |node| node.linear_history[1].as_dvec3())]
        };
        Ok(self.plan.status(state.solves.into(), state.strayed != 0, linear.iter().enumerate().map(own)))
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.plan.arms.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        self.nodes().map(|nodes| [0, 3].map(|k| nodes.iter().map(|node| node.history[k].as_dvec3()).collect()))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        let vertices = self.nodes()?.into_iter().map(|node| [node.warped.as_dvec3(), node.force.as_dvec3()]);
        Ok(self.members[self.buffers.member()]
            .0
            .as_ref()
            .map(|inputs| touch::point_forces(&self.plan.problem, inputs, vertices))
            .unwrap_or_default())
    }

    fn dofs(&self) -> usize {
        self.plan.dofs()
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}

fn history(history: History) -> [Vec3; 4] {
    history.map(|own| own.as_vec3())
}

fn state(plan: &Plan, pasts: [History; 2]) -> WarpState {
    let ([travel, spin], stiffness) = (pasts.map(history), plan.first_stiffness() as f32);
    let (inertia, inverse_inertia) = (plan.inertia.as_mat3(), plan.inertia.inverse().as_mat3());
    WarpState { rotation: NO_TURN, travel, spin, inertia, inverse_inertia, stiffness, ..WarpState::default() }
}

/// Adds `vertices`, `links` and `domains`, laid out as `kernels/methods/warp/state.wgsl` describes.
fn add_tables(buffers: &mut Buffers, plan: &Plan) -> Result<()> {
    let (body, mut links, mut borders) = (&plan.problem.body, Vec::new(), vec![Vec::new(); plan.arms.len()]);
    let mut domains = Vec::new();
    for (i, domain) in plan.domains.iter().enumerate() {
        let [members, border] = [&domain.members, &domain.interface].map(|vertices| {
            links.extend(
                vertices.iter().map(|&v| glam::Vec4::from((v as f32, plan.arms[v as usize].as_vec3())).to_array()),
            );
            UVec2::new((links.len() - vertices.len()) as u32, links.len() as u32)
        });
        let share = [i as f32, 1.0 / domain.interface.len() as f32, 0.0, 0.0];
        domain.interface.iter().filter(|_| i > 0 && plan.has_levers()).for_each(|&v| borders[v as usize].push(share));
        domains.push(Domain {
            origin: domain.origin.as_vec3(),
            parent: domain.parent as u32,
            centre: domain.centre.as_vec3(),
            end: domain.end as u32,
            members,
            border,
            spread: plan.interface_spread(domain).as_mat3(),
            rotation: NO_TURN,
            diameter: domain.diameter as f32,
            ..Domain::default()
        });
    }
    let (mut vertices, incidence) = (Vec::new(), plan.poisson.as_ref().map(|_| body.mesh.incidence()));
    for (v, place) in plan.places.iter().enumerate() {
        let stencil = plan.stencils[v].iter().map(|&(other, c)| entry(c, other.into())).collect();
        let cells = incidence.iter().flat_map(|own| own.of(v)).flat_map(|(i, corner)| {
            let cell = &body.cells[i];
            let other = |k: usize| entry(cell.gradients[(corner + k) % 4], cell.vertices[(corner + k) % 4].into());
            [entry(cell.volume * cell.gradients[corner], 0.0), other(1), other(2), other(3)]
        });
        let starts = [Vec::new(), stencil, std::mem::take(&mut borders[v]), cells.collect()].map(|more| {
            links.extend(more);
            links.len() as f32
        });
        let is_touchable = body.touchable.binary_search(&(v as u32)).is_ok();
        let facts = [place.domain as f32, plan.poisson_ratios[v] as f32, body.free[v].into(), is_touchable.into()];
        vertices.extend([entry(plan.arms[v], body.masses[v]), entry(place.outward, place.geodesic), facts, starts]);
    }
    buffers.table("vertices", vertices.as_flattened())?;
    buffers.table("links", links.as_flattened())?;
    buffers.filled("domains", &domains)
}
