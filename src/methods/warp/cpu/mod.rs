//! A warped body on the CPU. Its state is double precision; the factor and the network are single.

mod frame;
mod graze;
mod levers;
mod place;
mod press;
mod solve;

use glam::DVec3;
use rayon::prelude::*;

use super::plan::{History, Plan, STATIC_SHARE};
use super::state::{ELEMENT_FORCES, Node, SavedWarp, element_forces};
use super::touch;
use crate::Result;
use crate::gpu::Recorder;
use crate::physics::Pose;
use crate::physics::crossing::Corners;
use crate::solver::{Inputs, PointForce, Saved, Saving, Status, Stepper};
use graze::Grazing;

/// Fewer vertices than this are not worth a second thread.
const VERTICES_PER_TASK: usize = 1024;

pub(super) struct CpuWarp {
    pub(super) plan: Plan,
    /// In the frame's axes.
    pub(super) linear: Vec<DVec3>,
    nodes: Vec<Node>,
    /// The displacement of a floating frame and its rotation; their pasts, in the world's axes and in its own.
    frame: Pose,
    frame_history: [History; 2],
    /// The displacement and rotation of each domain's interface, and the force and torque that are added there.
    poses: Vec<Pose>,
    levers: Vec<[DVec3; 2]>,
    /// What each element of the outline has put into the forces of its corners.
    element_forces: Vec<Corners>,
    /// The force for each length that the next round of contact goes by.
    stiffness: f64,
    inputs: Option<Inputs>,
    has_begun: bool,
    /// The displacements that are shown: the warped ones, clear of colliders.
    shown: Vec<DVec3>,
    solves: u64,
    strayed: bool,
}

impl CpuWarp {
    pub(super) fn new(plan: Plan) -> Self {
        let count = plan.arms.len();
        let still = Pose::at([0.0; 3]);
        let at_rest = |v: usize| Node {
            history: plan.past(plan.problem.body.initial_velocity(v), DVec3::ZERO),
            ..Node::default()
        };
        Self {
            linear: vec![DVec3::ZERO; count],
            nodes: (0..count).map(at_rest).collect(),
            frame: still,
            frame_history: Default::default(),
            poses: vec![still; plan.domains.len()],
            levers: vec![Default::default(); plan.domains.len()],
            element_forces: vec![Default::default(); plan.problem.outline.elements.len()],
            stiffness: plan.first_stiffness(),
            inputs: None,
            has_begun: false,
            shown: vec![DVec3::ZERO; count],
            solves: 0,
            strayed: false,
            plan,
        }
    }

    /// One solve with its contact and springs, and its warp.
    fn take_round(&mut self, inputs: &Inputs, presses: usize, grazing: &mut Grazing) {
        if self.plan.has_levers() {
            self.renew_levers(inputs);
        }
        let mut solution = self.solve(inputs);
        self.press(inputs, &mut solution, presses, grazing);
        if self.plan.is_floating {
            self.float(&mut solution);
        }

        let scheme = self.plan.problem.usual_scheme;
        let share = if self.plan.problem.is_static { STATIC_SHARE } else { 1.0 };
        let vertices = (&mut self.linear, &mut self.nodes, solution).into_par_iter().with_min_len(VERTICES_PER_TASK);
        vertices.for_each(|(linear, node, solution)| {
            let step = share * (solution - *linear);
            *linear += step;
            node.linear_history = scheme.advanced(&node.linear_history, step);
        });
        self.place(inputs.field);
    }
}

impl Stepper for CpuWarp {
    fn step(&mut self, inputs: &Inputs, _: &mut Recorder) -> Result<()> {
        self.inputs = Some(inputs.clone());
        if !std::mem::replace(&mut self.has_begun, true) {
            (self.nodes.iter_mut().enumerate())
                .for_each(|(v, node)| [node.linear_history, node.history] = self.plan.vertex_pasts(v, inputs));
            self.frame_history = if self.plan.is_floating { self.plan.frame_pasts(inputs) } else { Default::default() };
        }
        let [rounds, presses] = self.plan.budget(inputs);
        self.release(inputs);
        let mut grazing = Grazing::default();
        for _ in 0..rounds {
            self.take_round(inputs, presses, &mut grazing);
        }
        self.show(inputs, &mut grazing);
        Ok(())
    }

    fn is_parallel(&self) -> bool {
        self.nodes.len() >= 2 * VERTICES_PER_TASK
    }

    fn status(&mut self) -> Result<Status> {
        let changes = self.nodes.iter().map(|node| node.linear_history[1]);
        Ok(self.plan.status(self.solves, self.strayed, &self.linear, changes))
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        Ok(self.shown.clone())
    }

    fn save(&mut self, state: &mut Saving) -> Result<()> {
        let saved = SavedWarp {
            displacements: self.shown.clone(),
            linear: self.linear.clone(),
            nodes: self.nodes.clone(),
            frame: self.frame,
            frame_history: self.frame_history,
            poses: self.poses.clone(),
            levers: self.levers.clone(),
            stiffness: self.stiffness,
            solves: self.solves,
            strayed: self.strayed,
        };
        saved.save(state);
        state.put(ELEMENT_FORCES, &self.element_forces);
        Ok(())
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        SavedWarp {
            displacements: self.shown,
            linear: self.linear,
            nodes: self.nodes,
            frame: self.frame,
            frame_history: self.frame_history,
            poses: self.poses,
            levers: self.levers,
            stiffness: self.stiffness,
            solves: self.solves,
            strayed: self.strayed,
        } = SavedWarp::load(state)?;
        self.element_forces = element_forces(state, self.element_forces.len());
        self.has_begun = state.has_begun;
        self.inputs = None;
        Ok(())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        Ok([0, 3].map(|k| self.nodes.iter().map(|node| node.history[k]).collect()))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        let vertices = self.nodes.iter().map(|node| [node.warped, node.force]);
        Ok(self
            .inputs
            .as_ref()
            .map(|inputs| touch::point_forces(&self.plan.problem, inputs, vertices))
            .unwrap_or_default())
    }

    fn recall(&mut self, inputs: &Inputs) {
        self.inputs = Some(inputs.clone());
    }

    fn dofs(&self) -> usize {
        self.plan.dofs()
    }
}
