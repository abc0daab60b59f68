//! A warped body in double precision.

use glam::{DMat3, DQuat, DVec3};
use rayon::prelude::*;

use super::graze::{self, Aim};
use super::node::{Bearing, Motion};
use super::plan::{History, Plan, RENEWAL, STATIC_SHARE};
use super::state::{Node, SavedWarp};
use super::touch;
use crate::Result;
use crate::gpu::Recorder;
use crate::physics::{Pose, skew};
use crate::reduce::elastic_gradient;
use crate::solver::{Inputs, PointForce, Saved, Saving, Status, Stepper, combine};
use crate::world::{Cell, Field};

/// Vertices that go through the network together.
const RUN: usize = 256;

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
        let (count, still) = (plan.arms.len(), Pose::at([0.0; 3]));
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
            stiffness: plan.first_stiffness(),
            inputs: None,
            has_begun: false,
            shown: vec![DVec3::ZERO; count],
            solves: 0,
            strayed: false,
            plan,
        }
    }

    pub(super) fn rotation_vector(&self, v: usize) -> DVec3 {
        self.plan.stencils[v].iter().map(|&(other, c)| c.cross(self.linear[other as usize] - self.linear[v])).sum()
    }

    /// The field as domain `i` sees it.
    pub(super) fn bearing(&self, i: usize, field: Field) -> Bearing {
        let (domain, pose) = (&self.plan.domains[i], self.poses[i]);
        let centre = self.plan.problem.body.centre + domain.origin + pose.to_world(domain.centre - domain.origin);
        let [constant, angular] = [field.at(centre), field.angular].map(|own| pose.rotation.conjugate() * own);
        Bearing::new(domain, Field { constant, angular }, &self.plan.arms)
    }

    fn external_force(&self, inputs: &Inputs, v: usize) -> DVec3 {
        let (body, node) = (&self.plan.problem.body, &self.nodes[v]);
        let pulls: DVec3 = touch::pulls_on(inputs, v).map(|pull| pull.force).sum();
        body.masses[v] * inputs.field.at(body.rest(v) + node.warped) + pulls + node.force
    }

    /// The linear body carries loads along its levers at rest. Each interface gets the difference to what the deformed
    /// levers beyond it would give.
    fn renew_levers(&mut self, inputs: &Inputs) {
        let plan = &self.plan;
        let add = |a: [DVec3; 2], b: [DVec3; 2]| [a[0] + b[0], a[1] + b[1]];
        let sums = |members: &Vec<u32>| {
            members.iter().map(|&v| v as usize).fold([[DVec3::ZERO; 2]; 2], |sums, v| {
                let (node, real) = (&self.nodes[v], self.external_force(inputs, v));
                let linear = node.turn.conjugate() * real;
                [
                    add(sums[0], [real, (plan.arms[v] + node.warped).cross(real)]),
                    add(sums[1], [linear, plan.arms[v].cross(linear)]),
                ]
            })
        };
        let mut wrenches: Vec<_> = plan.domains.par_iter().map(|domain| sums(&domain.members)).collect();
        for (i, domain) in plan.domains.iter().enumerate().skip(1).rev() {
            let ([real, linear], pose) = (wrenches[i], self.poses[i]);
            let [force, torque] = [real[0], real[1] - (domain.origin + pose.position).cross(real[0])]
                .map(|own| pose.rotation.conjugate() * own);
            let missing = [force - linear[0], torque - linear[1] + domain.origin.cross(linear[0])];
            self.levers[i] = [0, 1].map(|k| self.levers[i][k].lerp(missing[k], RENEWAL));
            let above = wrenches[domain.parent];
            wrenches[domain.parent] =
                [add(above[0], real), add(above[1], [force, torque + domain.origin.cross(force)])];
        }
    }

    /// The linear displacements after the step, with a floating frame's motion still in them.
    fn solve(&mut self, inputs: &Inputs) -> Vec<DVec3> {
        let (plan, body, scheme) = (&self.plan, &self.plan.problem.body, self.plan.problem.usual_scheme);
        let (weights, mass_weight, viscosity) =
            (scheme.load(body.damping), scheme.mass_weight(body.damping), body.damping.stiffness * scheme.rate);
        // Solving for what is left besides this share spares the damping a product with the stiffness.
        let known = |v: usize| {
            viscosity / (1.0 + viscosity) * (self.linear[v] + combine(&self.nodes[v].linear_history, scheme.still))
        };
        let ([travel, spin], omega) =
            (self.frame_history.map(|history| combine(&history, weights)), self.frame_history[1][0]);
        // The centrifugal force keeps its torque out: turning the frame's momentum sees to that.
        let (travel, spin) = (
            self.frame.rotation.conjugate() * travel,
            spin + plan.inertia.inverse() * omega.cross(plan.inertia * omega),
        );
        let load = |v: usize| {
            let (node, arm) = (&self.nodes[v], plan.arms[v]);
            let own = mass_weight * (self.linear[v] - known(v)) + combine(&node.linear_history, weights);
            node.turn.conjugate() * self.external_force(inputs, v)
                + body.masses[v] * (own + travel + spin.cross(arm) - omega.cross(omega.cross(arm)))
        };
        let mut solution: Vec<DVec3> = (0..plan.arms.len()).into_par_iter().with_min_len(8 * RUN).map(load).collect();
        for (domain, [force, torque]) in plan.domains.iter().zip(&self.levers).skip(1) {
            let (share, twist) = (force / domain.interface.len() as f64, plan.interface_spread(domain) * torque);
            domain
                .interface
                .iter()
                .for_each(|&v| solution[v as usize] += share + twist.cross(plan.arms[v as usize] - domain.origin));
        }
        let known: Vec<DVec3> = if viscosity > 0.0 { (0..solution.len()).map(known).collect() } else { Vec::new() };
        self.plan.linear.solve(&mut solution);
        self.solves += 1;
        solution.iter_mut().zip(known).for_each(|(own, known)| *own += known);
        solution
    }

    /// One round for contact and springs. False once they have settled.
    fn press(&mut self, inputs: &Inputs, solution: &mut [DVec3]) -> bool {
        let problem = &self.plan.problem;
        let heading = |(v, node): (usize, &Node)| node.warped + node.turn * (solution[v] - self.linear[v]);
        let ahead: Vec<DVec3> = self.nodes.iter().enumerate().map(heading).collect();
        let unforced: Vec<DVec3> = self.nodes.iter().map(|node| -node.force / self.stiffness).collect();
        let grazed = graze::motions(problem, inputs, &self.shown, &ahead, Aim::Pressing(&unforced));
        let change = |(v, node): (usize, &Node)| {
            touch::force_change(problem, inputs, v, [node.warped, ahead[v], node.force], grazed[v], self.stiffness)
        };
        let changes: Vec<DVec3> = self.nodes.iter().enumerate().map(change).collect();
        let [size, forces] = [
            changes.iter().map(|d| d.length_squared()).sum::<f64>(),
            self.nodes.iter().map(|node| node.force.length_squared()).sum(),
        ];
        if size <= touch::SETTLED.powi(2) * forces {
            return false;
        }
        let mut response: Vec<DVec3> =
            self.nodes.iter().zip(&changes).map(|(node, change)| node.turn.conjugate() * change).collect();
        self.plan.linear.solve(&mut response);
        self.solves += 1;
        let work: f64 = self
            .nodes
            .iter()
            .zip(&changes)
            .zip(&response)
            .map(|((node, change), own)| change.dot(node.turn * own))
            .sum();
        if work <= 0.0 {
            return false;
        }
        let share = (size / (work * self.stiffness)).min(1.0);
        self.nodes.iter_mut().zip(changes).for_each(|(node, change)| node.force += share * change);
        solution.iter_mut().zip(response).for_each(|(own, response)| *own += share * response);
        self.stiffness = size / work;
        true
    }

    /// Hands the rigid part of `solution` to the frame, whose angular momentum stays as it is in the world.
    fn float(&mut self, solution: &mut [DVec3]) {
        let (plan, body, scheme) = (&self.plan, &self.plan.problem.body, self.plan.problem.usual_scheme);
        let momenta = || solution.iter().zip(&body.masses).map(|(u, mass)| u * mass);
        let shift = momenta().sum::<DVec3>() / body.mass;
        let turn = plan.inertia.inverse()
            * momenta().zip(&plan.arms).map(|(momentum, arm)| arm.cross(momentum)).sum::<DVec3>();
        solution.iter_mut().zip(&plan.arms).for_each(|(u, &arm)| *u -= shift + turn.cross(arm));
        let (shift, rotation) = (self.frame.rotation * shift, DQuat::from_scaled_axis(turn));
        let spin = scheme
            .advanced(&self.frame_history[1], turn)
            .map(|own| plan.inertia.inverse() * (rotation.conjugate() * (plan.inertia * own)));
        self.frame_history = [scheme.advanced(&self.frame_history[0], shift), spin];
        self.frame =
            Pose { position: self.frame.position + shift, rotation: (self.frame.rotation * rotation).normalize() };
    }

    /// Each vertex's warped displacement and rotation vector within its domain, whose interface has moved by `joints`.
    fn warp(&mut self, field: Field, joints: &[[DVec3; 2]]) -> Vec<[DVec3; 2]> {
        let (plan, mut local) = (&self.plan, vec![[DVec3::ZERO; 2]; self.linear.len()]);
        let bearings: Vec<Bearing> = (0..joints.len()).map(|i| self.bearing(i, field)).collect();
        let run = |(n, out): (usize, &mut [[DVec3; 2]])| {
            let domain = |i: usize| &plan.domains[plan.places[RUN * n + i].domain];
            let motion = |i: usize| {
                let (v, [shift, turn]) = (RUN * n + i, joints[plan.places[RUN * n + i].domain]);
                let u = self.linear[v] - shift - turn.cross(plan.arms[v] - domain(i).origin);
                Motion { u: u / domain(i).diameter, w: self.rotation_vector(v) - turn }
            };
            let context = |i: usize| {
                let (v, place) = (RUN * n + i, &plan.places[RUN * n + i]);
                let [geodesic, potential, digression] = bearings[place.domain].context(domain(i), place, plan.arms[v]);
                [geodesic, potential, digression, plan.poisson_ratios[v]]
            };
            let motions: Vec<Motion> = (0..out.len()).map(motion).collect();
            let (learned, strayed) =
                plan.corrector.as_ref().map(|own| own.corrections(&motions, context)).unwrap_or_default();
            for (i, (out, motion)) in out.iter_mut().zip(motions).enumerate() {
                *out = [(motion.modal_warp() + learned.get(i).unwrap_or(&DVec3::ZERO)) * domain(i).diameter, motion.w];
            }
            strayed
        };
        self.strayed |= local.par_chunks_mut(RUN).enumerate().map(run).reduce(|| false, |a, b| a | b);

        if let Some(poisson) = &mut self.plan.poisson {
            let gradient = |cell: &Cell| {
                let g = cell.gradient(|v| self.linear[v]);
                let w = 0.5 * DVec3::new(g.y_axis.z - g.z_axis.y, g.z_axis.x - g.x_axis.z, g.x_axis.y - g.y_axis.x);
                DMat3::from_quat(DQuat::from_scaled_axis(w - joints[0][1])) * (DMat3::IDENTITY + g - skew(w))
                    - DMat3::IDENTITY
            };
            let mut joined = vec![DVec3::ZERO; local.len()];
            elastic_gradient(&self.plan.problem.body, gradient, &mut joined);
            poisson.solve(&mut joined);
            local.iter_mut().zip(joined).for_each(|(local, u)| local[0] = u);
        }
        local
    }

    /// Warps each domain, and hangs it on its parent.
    fn place(&mut self, field: Field) {
        let mean = |vertices: &[u32], of: &dyn Fn(usize) -> DVec3| {
            vertices.iter().map(|&v| of(v as usize)).sum::<DVec3>() / vertices.len() as f64
        };
        let joint =
            |interface: &[u32]| [mean(interface, &|v| self.linear[v]), mean(interface, &|v| self.rotation_vector(v))];
        let mut joints: Vec<[DVec3; 2]> = self.plan.domains.iter().map(|domain| joint(&domain.interface)).collect();
        if !self.plan.is_floating {
            joints[0] = Default::default();
        }
        let (local, plan) = (self.warp(field, &joints), &self.plan);
        let carried =
            |pose: Pose, arm: DVec3, own: DVec3| pose.position + (pose.rotation * arm - arm) + pose.rotation * own;
        for (i, domain) in plan.domains.iter().enumerate() {
            let (above, arm, own, turn) = if i == 0 {
                (self.frame, domain.origin, joints[0][0], joints[0][1])
            } else {
                let (arm, own) =
                    (domain.origin - plan.domains[domain.parent].origin, mean(&domain.interface, &|v| local[v][0]));
                (self.poses[domain.parent], arm, own, joints[i][1] - joints[domain.parent][1])
            };
            self.poses[i] =
                Pose { position: carried(above, arm, own), rotation: above.rotation * DQuat::from_scaled_axis(turn) };
        }
        let (body, scheme) = (&plan.problem.body, plan.problem.usual_scheme);
        self.nodes.par_iter_mut().enumerate().with_min_len(8 * RUN).filter(|(v, _)| body.free[*v]).for_each(
            |(v, node)| {
                let (pose, origin) = (self.poses[plan.places[v].domain], plan.domains[plan.places[v].domain].origin);
                let warped = carried(pose, plan.arms[v] - origin, local[v][0]);
                (node.history, node.warped) = (scheme.advanced(&node.history, warped - node.warped), warped);
                node.turn = if plan.is_floating {
                    self.frame.rotation
                } else {
                    pose.rotation * DQuat::from_scaled_axis(local[v][1])
                };
            },
        );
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
        let ([rounds, presses], scheme) = (self.plan.budget(inputs), self.plan.problem.usual_scheme);
        let share = if self.plan.problem.is_static { STATIC_SHARE } else { 1.0 };
        for (v, node) in self.nodes.iter_mut().enumerate() {
            if !touch::can_be_pressed(&self.plan.problem, inputs, v) {
                node.force = DVec3::ZERO;
            }
        }
        for _ in 0..rounds {
            if self.plan.has_levers() {
                self.renew_levers(inputs);
            }
            let mut solution = self.solve(inputs);
            (0..presses).all(|_| self.press(inputs, &mut solution));
            if self.plan.is_floating {
                self.float(&mut solution);
            }
            for ((linear, node), solution) in self.linear.iter_mut().zip(&mut self.nodes).zip(solution) {
                let step = share * (solution - *linear);
                (*linear, node.linear_history) = (*linear + step, scheme.advanced(&node.linear_history, step));
            }
            self.place(inputs.field);
        }
        let cleared = |(v, node): (usize, &Node)| touch::cleared(&self.plan.problem, inputs, v, node.warped);
        let ahead: Vec<DVec3> = self.nodes.iter().enumerate().map(cleared).collect();
        let grazed = graze::motions(&self.plan.problem, inputs, &self.shown, &ahead, Aim::Clearing);
        self.shown = ahead.into_iter().zip(grazed).map(|(ahead, grazed)| ahead + grazed).collect();
        Ok(())
    }

    fn is_parallel(&self) -> bool {
        self.nodes.len() >= 16 * RUN
    }

    fn status(&mut self) -> Result<Status> {
        let vertices = self.linear.iter().zip(&self.nodes).map(|(&u, node)| [u, node.linear_history[1]]);
        Ok(self.plan.status(self.solves, self.strayed, vertices))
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

    fn dofs(&self) -> usize {
        self.plan.dofs()
    }
}
