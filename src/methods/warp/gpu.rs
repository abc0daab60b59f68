//! A warped body on the GPU: a fixed list of dispatches, and nothing read back.

use glam::{DMat3, DVec3, Mat3, Quat, Vec3, Vec4};

use super::gpu_records::{Domain, Graze, NO_TURN, WarpNode, WarpState};
use super::gpu_solve;
use super::gpu_tables::{add_domains, add_vertices};
use super::model::Corrector;
use super::plan::{History, Plan, RENEWAL, TRUSTED_TURN};
use super::state::{ELEMENT_FORCES, Node, SavedWarp, element_forces, pose_of};
use super::{law, model, node, touch};
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel, Recorder};
use crate::nn::Network;
use crate::physics::crossing::Corners;
use crate::solver::gpu::{
    MOST_LANES, Surroundings, add_cell_forces, narrowed, read_displacements, widened, write_vectors,
};
use crate::solver::{Inputs, PointForce, Saved, Saving, Status, Stepper};

/// The constants that the kernels share with the CPU.
pub(crate) const NUMBERS: [(&str, f64); 8] = [
    ("RENEWAL", RENEWAL),
    ("TRUSTED_TURN", TRUSTED_TURN),
    ("SHORT_CHORD", node::SHORT_CHORD),
    ("DENT_STRAIN", node::DENT_STRAIN),
    ("FADED", model::FADED),
    ("POISSON_SLACK", model::POISSON_SLACK),
    ("MOST_STRAIN", law::MOST_STRAIN),
    ("MOST_STRAIN_OF_SHEAR", law::MOST_STRAIN_OF_SHEAR),
];

pub(super) struct GpuWarp {
    plan: Plan,
    buffers: Buffers,
    surroundings: Surroundings,
    /// As they are at the start.
    domains: Vec<Domain>,
    /// A round is the first, any number of the second, and the third.
    stages: [Vec<Kernel>; 3],
    /// It comes before those in a step that [follows the law](Plan::follows_law).
    law: Option<Kernel>,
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
        buffers.zeroed_records::<Vec3>("linear_table", count)?;
        let at_rest = |v: usize| WarpNode {
            history: narrowed(&plan.past(plan.problem.body.initial_velocity(v), DVec3::ZERO)),
            turn: NO_TURN,
            ..WarpNode::default()
        };
        buffers.filled("nodes", &(0..count).map(at_rest).collect::<Vec<_>>())?;
        buffers.filled("state", &[state(&plan, Default::default())])?;
        let domain_records = add_domains(&mut buffers, &plan)?;
        add_vertices(&mut buffers, &plan)?;
        let surroundings =
            Surroundings::new(&plan.problem, &mut buffers, Default::default(), Default::default(), MOST_LANES)?;
        let elements = plan.problem.outline.elements.len();
        buffers.zeroed_records::<Graze>("grazes", elements)?;
        buffers.zeroed::<Graze>("kept_grazes", elements)?;
        let volumes = plan.problem.body.cells.iter().map(|cell| cell.volume).filter(|_| plan.suits_law());
        add_cell_forces(&mut buffers, &plan.problem.body, &volumes.collect::<Vec<_>>())?;

        let numbered = NUMBERS.into_iter().fold(surroundings.constants(), |all, (name, value)| all.number(name, value));
        let constants = Network::point_constants(
            plan.corrector.as_ref().map(|corrector| &corrector.network),
            numbered.count("CELLS", plan.problem.body.cells.len()),
        )
        .number("MOST_PARTING", touch::most_parting(&plan.problem))
        .number("LONGEST_EDGE", plan.problem.outline.longest_edge)
        .flag("HAS_CHORDS", plan.corrector.as_ref().is_some_and(Corrector::has_chords))
        .flag("SUITS_LAW", plan.suits_law())
        .flag("POINT_LOADS", plan.has_point_loads())
        .flag("FLOATING", plan.is_floating)
        .flag("LEARNED", plan.corrector.is_some())
        .flag("JOINED", plan.poisson.is_some())
        .count("ITEMS", 1);
        let table = |corrector: &Corrector| {
            [vec![corrector.range.map(|bound| bound as f32)], corrector.network.point_table()].concat()
        };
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
        let graze = |is_clearing: bool| {
            let constants = constants.clone().flag("CLEARING", is_clearing);
            (elements > 0).then(|| buffers.kernel_over("methods/warp/graze", &constants, elements)).transpose()
        };
        let mut stages = [Vec::new(), Vec::from_iter(graze(false)?), Vec::new()];
        stages[1].push(each("methods/warp/press")?);
        if plan.has_levers() {
            stages[0].extend([
                groups("methods/warp/weigh_domains", domains)?,
                groups("methods/warp/levers", domains.div_ceil(lanes))?,
            ]);
        }
        stages[0].extend([each("methods/warp/load")?].into_iter().chain(solve.clone()));
        stages[1].extend(solve.into_iter().chain([groups("methods/warp/weigh", 1)?]));
        if plan.is_floating {
            let rigid = groups("methods/warp/rigid", 1)?;
            stages[0].push(rigid.clone());
            stages[1].push(rigid);
            stages[2].push(groups("methods/warp/float", 1)?);
        }
        stages[2].extend([
            each("methods/warp/advance")?,
            groups("methods/warp/joints", domains)?,
            each("methods/warp/warp")?,
        ]);
        for solve in join {
            stages[2].extend([each("methods/warp/divergence")?].into_iter().chain(solve));
        }
        stages[2].push(groups("methods/warp/hang", 1)?);
        stages[2].extend(plan.is_floating.then(|| groups("methods/warp/recentre", 1)).transpose()?);
        stages[2].push(each("methods/warp/place")?);
        if let Some(clearing) = graze(true)? {
            stages[2].extend([clearing, each("methods/warp/clear")?]);
        }
        let cells = plan.problem.body.cells.len();
        let law = plan.suits_law().then(|| buffers.kernel_over("methods/warp/law", &constants, cells)).transpose()?;
        Ok(Self {
            law,
            members: vec![(None, false); plan.problem.members],
            plan,
            buffers,
            surroundings,
            stages,
            domains: domain_records,
        })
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
                (0..plan.arms.len()).map(|v| node(plan.vertex_pasts(v, &inputs).each_ref().map(narrowed))).collect();
            self.buffers.write("nodes", &nodes);
            self.buffers.write("state", &[state(plan, plan.frame_pasts(&inputs))]);
        }
        self.surroundings.send(&inputs, &mut self.buffers);
        self.members[self.buffers.member()] = (Some(inputs), true);
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        let status = ["state", "linear"].into_iter().chain(self.plan.problem.is_static.then_some("nodes"));
        [status.collect(), vec!["state", "displacements", "linear", "nodes", "domains", "kept_grazes"]]
    }

    fn save(&mut self, saving: &mut Saving) -> Result<()> {
        let state = self.buffers.read::<WarpState>("state", 1)?[0];
        let domains = self.buffers.read::<Domain>("domains", self.domains.len())?;
        let node = |node: WarpNode| Node {
            linear_history: widened(&node.linear_history),
            history: widened(&node.history),
            warped: node.warped.as_dvec3(),
            turn: Quat::from_vec4(node.turn).as_dquat(),
            force: node.force.as_dvec3(),
        };
        let saved = SavedWarp {
            displacements: self.displacements()?,
            linear: self
                .buffers
                .read::<Vec3>("linear", self.plan.arms.len())?
                .into_iter()
                .map(Vec3::as_dvec3)
                .collect(),
            nodes: self.nodes()?.into_iter().map(node).collect(),
            frame: pose_of(state.shift, state.rotation),
            frame_history: [widened(&state.travel), widened(&state.spin)],
            poses: domains.iter().map(|domain| pose_of(domain.shift, domain.rotation)).collect(),
            levers: domains.iter().map(|domain| domain.lever.map(Vec3::as_dvec3)).collect(),
            stiffness: state.stiffness.into(),
            solves: state.solves.into(),
            strayed: state.strayed != 0,
        };
        saved.save(saving);

        let grazes = self.buffers.read::<Graze>("kept_grazes", self.plan.problem.outline.elements.len())?;
        let forces = grazes.iter().map(|graze| [0, 1, 2].map(|corner| graze.forces.col(corner).as_dvec3()));
        saving.put(ELEMENT_FORCES, &forces.collect::<Vec<_>>());
        Ok(())
    }

    fn restore(&mut self, saved: &Saved) -> Result<()> {
        let restored = SavedWarp::load(saved)?;
        self.members[self.buffers.member()] = (None, saved.has_begun);
        write_vectors(&self.buffers, "displacements", &restored.displacements);
        write_vectors(&self.buffers, "linear", &restored.linear);

        let node = |node: &Node| WarpNode {
            linear_history: narrowed(&node.linear_history),
            history: narrowed(&node.history),
            warped: node.warped.as_vec3(),
            turn: node.turn.as_quat().into(),
            force: node.force.as_vec3(),
            ..WarpNode::default()
        };
        self.buffers.write("nodes", &restored.nodes.iter().map(node).collect::<Vec<_>>());

        let graze = |[a, b, c]: Corners| Graze { forces: DMat3::from_cols(a, b, c).as_mat3(), changes: Mat3::ZERO };
        let forces = element_forces(saved, self.plan.problem.outline.elements.len());
        if !forces.is_empty() {
            self.buffers.write("kept_grazes", &forces.into_iter().map(graze).collect::<Vec<_>>());
        }

        let mut domains = self.domains.clone();
        for ((domain, pose), lever) in domains.iter_mut().zip(&restored.poses).zip(&restored.levers) {
            domain.rotation = pose.rotation.as_quat().into();
            domain.shift = pose.position.as_vec3();
            domain.lever = lever.map(|vector| vector.as_vec3());
        }
        self.buffers.write("domains", &domains);

        let state = WarpState {
            rotation: restored.frame.rotation.as_quat().into(),
            shift: restored.frame.position.as_vec3(),
            stiffness: restored.stiffness as f32,
            solves: restored.solves as u32,
            strayed: restored.strayed.into(),
            ..state(&self.plan, restored.frame_history)
        };
        self.buffers.write("state", &state);
        Ok(())
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.buffers.upload(recorder);
        self.surroundings.begin_elements(recorder);
        let budgets = self.members.iter().flat_map(|member| &member.0).map(|inputs| self.plan.budget(inputs));
        let [rounds, presses] = budgets.max().unwrap_or_default();
        let follows_law = self.members.iter().flat_map(|member| &member.0).any(|inputs| self.plan.follows_law(inputs));
        for _ in 0..rounds {
            self.law.iter().filter(|_| follows_law).for_each(|kernel| recorder.dispatch(kernel));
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
        let linear: Vec<DVec3> = linear.into_iter().map(Vec3::as_dvec3).collect();
        let changes = nodes.iter().map(|node| node.linear_history[1].as_dvec3());
        Ok(self.plan.status(state.solves.into(), state.strayed != 0, &linear, changes))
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

    fn contact_force_kernels(&mut self, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        let body = &self.plan.problem.body;
        let vertices = body.masses.len();
        let constants = self.surroundings.constants().count("VERTICES", vertices).number("CELL_SIZE", body.cell_size());
        self.buffers.adopt("contact_forces", target);
        Ok(vec![self.buffers.kernel_over("methods/warp/contact_forces", &constants, vertices)?])
    }

    fn dofs(&self) -> usize {
        self.plan.dofs()
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}

fn state(plan: &Plan, pasts: [History; 2]) -> WarpState {
    let ([travel, spin], stiffness) = (pasts.each_ref().map(narrowed), plan.first_stiffness() as f32);
    let (inertia, inverse_inertia) = (plan.inertia.as_mat3(), plan.inertia.inverse().as_mat3());
    WarpState { rotation: NO_TURN, travel, spin, inertia, inverse_inertia, stiffness, ..WarpState::default() }
}
