//! The map of a [`Rig`]. Its inertia is on the cubature's nodes, and its Hessian is never assembled.

use std::borrow::Cow;
use std::sync::Arc;

use bytemuck::cast_slice;
use faer::Mat;
use glam::{DMat3, DQuat, DVec3, DVec4};
use rayon::prelude::*;

use super::krylov::refine;
use super::map::{Curved, Map, Point, Start};
use crate::physics::{Tangent, trace};
use crate::solver::rig::{Dents, Instance, Nodes, Rig, Sites, Stance};
use crate::solver::{Inputs, Keeper, Problem, Scheme, Wrench, combine};
use crate::world::Field;

pub(crate) struct HandleMap {
    problem: Problem,
    rig: Arc<Rig>,
    nodes: Nodes,
    sites: Sites,
    points: Vec<Point>,
    masses: Vec<f64>,
    held: Vec<usize>,
    amplitudes: Vec<f64>,

    /// At the start of the step, but the colliders' at its end. The coordinates of a rotation are measured from these.
    poses: Vec<DVec4>,
    instances: Vec<Instance>,
    /// The inner coordinates and each node's displacement after the last step, and its `[v, δ, Δv, a]`.
    last_inner: Vec<f64>,
    last: Vec<DVec3>,
    history: Vec<[DVec3; 4]>,
    /// The gradient of a node's mass terms is `m (mass_weight δ − load)`.
    load: Vec<DVec3>,
    scheme: Scheme,

    /// At the last pose: the stance, and each node's displacement and `F`.
    stance: Stance,
    displacements: Vec<DVec3>,
    gradients: Vec<DMat3>,
    /// Of a field, at the nodes and at these other vertices, which a collider or a pull may get at in this step.
    dents: Dents,
    watched: Vec<usize>,
    /// The gradient by each slot at the last evaluation.
    slot_gradients: Vec<DVec3>,

    tangents: Vec<Tangent>,
    /// The mass weight and the blocks on vertices of a Hessian that the inverse has yet to learn.
    pending: Option<(f64, Vec<(usize, DMat3)>)>,
    rest_inverse: Mat<f64>,
    inverse: Mat<f64>,
    /// The largest sum of the blocks' stiffness that the inverse has learned.
    stiffest: f64,
}

impl HandleMap {
    pub(crate) fn new(problem: &Problem, rig: &Arc<Rig>) -> Self {
        let (body, skeleton) = (&problem.body, &rig.skeleton);
        let (nodes, free) = (Nodes::new(body, &rig.cubature), skeleton.free_coordinates());
        let (poses, rest_inverse) = (skeleton.rest_poses(), rig.rest_inverse(problem));
        let at_rest = |&v: &u32| [body.initial_velocity(v as usize), DVec3::ZERO, DVec3::ZERO, DVec3::ZERO];
        Self {
            problem: problem.clone(),
            rig: rig.clone(),
            sites: rig.vertices.at(&nodes.vertices),
            points: nodes.cells.iter().map(|cell| Point { material: cell.material, weight: cell.volume }).collect(),
            masses: rig.slot_masses(body).into_iter().flat_map(|mass| [mass; 3]).collect(),
            held: (0..3 * skeleton.slots()).filter(|a| !free.contains(a)).collect(),
            amplitudes: rig.vertices.amplitudes(),
            instances: Vec::new(),
            last_inner: vec![0.0; rig.vertices.inner_size()],
            last: vec![DVec3::ZERO; nodes.vertices.len()],
            history: nodes.vertices.iter().map(at_rest).collect(),
            load: Vec::new(),
            scheme: Scheme::default(),
            stance: rig.stance(poses.clone(), &[]),
            displacements: Vec::new(),
            gradients: Vec::new(),
            dents: Dents::default(),
            watched: Vec::new(),
            slot_gradients: Vec::new(),
            tangents: Vec::new(),
            pending: None,
            inverse: rest_inverse.clone(),
            rest_inverse,
            stiffest: 0.0,
            poses,
            nodes,
        }
    }

    fn posed(&self, q: &[f64]) -> Vec<DVec4> {
        let mut poses = self.poses.clone();
        for (slot, (pose, &own)) in poses.iter_mut().zip(cast_slice::<_, DVec3>(q)).enumerate() {
            let turned = || (DQuat::from_scaled_axis(own) * DQuat::from_vec4(*pose)).normalize().into();
            *pose = if self.rig.skeleton.turns(slot) { turned() } else { own.extend(0.0) };
        }
        poses
    }

    fn stand(&mut self, q: &[f64], with_slopes: bool) {
        self.stance = self.rig.stance(self.posed(q), &self.instances);
        (self.displacements, self.gradients) = self.sites.evaluate(&self.stance.inner, 0..self.last.len());
        if self.rig.field.is_some() {
            let (body, nodes) = (&self.problem.body, self.nodes.vertices.iter().map(|&v| v as usize));
            let others = self.watched.iter().map(|&v| (v, self.undented(&self.stance.inner, v)));
            let points =
                nodes.clone().zip(self.displacements.iter().copied()).chain(others).filter(|point| body.free[point.0]);
            let points: Vec<_> = points.map(|(v, u)| (v, body.rest(v) - body.centre + u)).collect();
            self.dents = Dents::new(&self.rig, &self.stance, &points, with_slopes);
            self.displacements.iter_mut().zip(nodes).for_each(|(u, v)| *u += self.dents.at(v));
        }
    }

    fn undented(&self, inner: &[f64], vertex: usize) -> DVec3 {
        self.rig.vertices.push(inner, &self.vertex_gradient(vertex), vertex..vertex + 1)[0]
    }

    fn push_nodes(&self, inner: &[f64]) -> Vec<DVec3> {
        let motions = self.sites.push(inner, &self.gradients, 0..self.last.len()).into_iter().zip(&self.nodes.vertices);
        motions.map(|(motion, &v)| self.dents.push(v as usize, motion, inner)).collect()
    }

    /// A gradient by the inner coordinates, with room for what dents put on their colliders.
    fn no_force(&self) -> Vec<f64> {
        vec![0.0; self.last_inner.len() + 6 * self.rig.partners.len()]
    }

    fn strains(&self, motions: &[DVec3], out: &mut [DMat3]) {
        out.iter_mut().zip(&self.nodes.cells).for_each(|(out, cell)| *out = cell.gradient(|node| motions[node]));
    }

    /// Adds the inner force of `stresses` in the cells and of `forces` on the nodes.
    fn pull_nodes(&self, stresses: &[DMat3], mut forces: Vec<DVec3>, inner: &mut [f64]) {
        for (cell, stress) in self.nodes.cells.iter().zip(stresses) {
            cell.vertices
                .iter()
                .zip(cell.gradients)
                .for_each(|(&node, gradient)| forces[node as usize] += stress * gradient);
        }
        forces
            .iter_mut()
            .zip(&self.nodes.vertices)
            .for_each(|(force, &v)| *force = self.dents.pull(v as usize, *force, inner));
        self.sites.pull(&forces, &self.gradients, 0..forces.len(), inner);
    }

    fn vertex_gradient(&self, vertex: usize) -> Vec<DMat3> {
        let columns = cast_slice(&self.stance.inner[..3 * self.sites.columns()]);
        if self.sites.codes() == 0 { Vec::new() } else { self.rig.vertices.gradients(columns, vertex..vertex + 1) }
    }

    /// `Jᵀ (mass_weight M + K + blocks) J v`
    fn times_hessian(&self, mass_weight: f64, blocks: &[(usize, DMat3)], v: &[f64]) -> Vec<f64> {
        let (motion, mut inner) = (self.inward(v), self.no_force());
        let motions = self.push_nodes(&motion);
        let stress =
            |(cell, tangent): (&crate::world::Cell, &Tangent)| tangent.apply(cell.gradient(|node| motions[node]));
        let stresses: Vec<DMat3> = self.nodes.cells.iter().zip(&self.tangents).map(stress).collect();
        let inertial = motions.iter().zip(&self.rig.node_masses).map(|(motion, mass)| mass_weight * mass * motion);
        self.pull_nodes(&stresses, inertial.collect(), &mut inner);
        blocks.iter().for_each(|&(vertex, block)| {
            self.pull_vertex(vertex, block * self.push_vertex(&motion, vertex), &mut inner)
        });
        let mut product = cast_slice(&self.rig.pull(&self.stance, &inner))[..v.len()].to_vec();
        self.held.iter().for_each(|&a| product[a] = 0.0);
        product
    }

    /// How much of a partner's correction is left at its distance from the probes.
    fn strength(&self, parts: std::ops::Range<usize>, inputs: &Inputs, probes: &[DVec3]) -> f64 {
        let distance = |part: usize, probe: DVec3| {
            self.problem.parts[part].shape.distance(inputs.parts[part][1].to_local(probe)).0
        };
        let nearest =
            parts.flat_map(|part| probes.iter().map(move |&probe| distance(part, probe))).fold(f64::MAX, f64::min);
        let t = (2.0 - nearest / self.rig.fade).clamp(0.0, 1.0);
        t * t * (3.0 - 2.0 * t)
    }
}

impl Map for HandleMap {
    fn keep(&mut self, q: &[f64], keeper: &mut Keeper) {
        // Before the first step there are no colliders among the poses.
        let (mut poses, partners) = (self.poses.clone(), &self.rig.partners);
        poses.resize(self.rig.skeleton.slots() + 2 * partners.len(), DVec4::W);
        let mut strengths: Vec<f64> = self.instances.iter().skip(1).map(|own| own.strength).collect();
        strengths.resize(partners.len(), 0.0);
        keeper.numbers("poses", &mut poses);
        keeper.numbers("strengths", &mut strengths);
        keeper.numbers("inner", &mut self.last_inner);
        keeper.numbers("nodes", &mut self.last);
        keeper.numbers("node_histories", &mut self.history);
        if keeper.is_restoring() {
            let instance = |i: usize| Instance { partner: Some(i), size: partners[i].size, strength: strengths[i] };
            self.instances = [Instance::INTERNAL].into_iter().chain((0..partners.len()).map(instance)).collect();
            (self.poses, self.inverse, self.stiffest) = (poses, self.rest_inverse.clone(), 0.0);
            self.slot_gradients.clear();
            self.stand(q, true);
        }
    }

    fn twin(&self) -> Option<Self> {
        Some(Self::new(&self.problem, &self.rig))
    }

    fn masses(&self) -> &[f64] {
        &self.masses
    }

    fn held(&self) -> &[usize] {
        &self.held
    }

    fn points(&self) -> &[Point] {
        &self.points
    }

    fn initial_velocity(&self) -> Vec<f64> {
        cast_slice(&self.rig.initial_velocity(&self.problem.body)).to_vec()
    }

    /// Takes the last step's rotations into the poses, so that this one's are measured from zero.
    fn begin_step(&mut self, start: &mut Start, inputs: &Inputs, displacements: &[DVec3]) {
        let (body, rig, scheme) = (self.problem.body.clone(), self.rig.clone(), inputs.scheme);
        self.poses = self.posed(&start.position);
        self.poses.truncate(rig.skeleton.slots());
        (0..rig.skeleton.slots())
            .filter(|&slot| rig.skeleton.turns(slot))
            .for_each(|slot| start.position[3 * slot..][..3].fill(0.0));

        let probes: Vec<DVec3> =
            rig.probes.iter().map(|&v| body.rest(v as usize) + displacements[v as usize]).collect();
        self.instances = vec![Instance::INTERNAL];
        for (i, partner) in rig.partners.iter().enumerate() {
            let pose = inputs.colliders[partner.collider];
            self.poses.extend([(pose.position - body.centre).extend(0.0), pose.rotation.into()]);
            let strength = self.strength(partner.parts.clone(), inputs, &probes);
            self.instances.push(Instance { partner: Some(i), size: partner.size, strength });
        }
        if rig.field.is_some() {
            let parts = || rig.partners.iter().flat_map(|partner| partner.parts.clone());
            let distance = |part: usize, v: usize| {
                self.problem.parts[part]
                    .shape
                    .distance(inputs.parts[part][1].to_local(body.rest(v) + displacements[v]))
                    .0
            };
            let near = body
                .touchable
                .iter()
                .map(|&v| v as usize)
                .filter(|&v| parts().any(|part| distance(part, v) < 3.0 * rig.fade));
            let all = near.chain(inputs.pulls.iter().map(|pull| pull.vertex));
            self.watched = all.filter(|&v| self.nodes.vertices.binary_search(&(v as u32)).is_err()).collect();
        }
        let weights = scheme.load(body.damping);
        let load = |(node, &v): (usize, &u32)| {
            inputs.field.at(body.rest(v as usize) + self.last[node]) + combine(&self.history[node], weights)
        };
        (self.load, self.scheme) = (self.nodes.vertices.iter().enumerate().map(load).collect(), scheme);
    }

    fn drive(&self, inputs: &Inputs, q: &mut [f64]) {
        for (pin, pose) in inputs.pins.iter().enumerate() {
            let turn = pose.rotation * DQuat::from_vec4(self.poses[2 * pin + 1]).conjugate();
            pose.position.write_to_slice(&mut q[6 * pin..]);
            (turn * turn.w.signum()).to_scaled_axis().write_to_slice(&mut q[6 * pin + 3..]);
        }
    }

    /// The loads are on the nodes.
    fn accelerations(&self, _: &[f64], _: &Field, out: &mut [f64]) {
        out.fill(0.0);
    }

    fn evaluate(&mut self, q: &[f64], gradients: &mut [DMat3]) {
        self.stand(q, true);
        self.strains(&self.displacements, gradients);
    }

    fn inward<'a>(&self, v: &'a [f64]) -> Cow<'a, [f64]> {
        self.rig.push(&self.stance, cast_slice(v)).into()
    }

    fn push(&self, v: &[f64], gradients: &mut [DMat3]) {
        self.strains(&self.push_nodes(v), gradients);
    }

    fn pull(&self, stresses: &[DMat3], out: &mut [f64]) {
        self.pull_nodes(stresses, vec![DVec3::ZERO; self.last.len()], out);
    }

    fn displacement(&self, _: &[f64], vertex: usize) -> DVec3 {
        self.undented(&self.stance.inner, vertex) + self.dents.at(vertex)
    }

    fn push_vertex(&self, v: &[f64], vertex: usize) -> DVec3 {
        self.dents.push(vertex, self.undented(v, vertex), v)
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        if force != DVec3::ZERO {
            let force = self.dents.pull(vertex, force, out);
            self.rig.vertices.pull(&[force], &self.vertex_gradient(vertex), vertex..vertex + 1, out);
        }
    }

    /// Pairs are found at each pose instead; see [`Curved::moved`].
    fn reach(&self, _: &[f64]) -> f64 {
        0.0
    }

    fn reconstruct(&self, _: &[f64], out: &mut [DVec3]) {
        if self.rig.field.is_some() {
            return out.copy_from_slice(&self.rig.place(&self.problem.body, &self.stance, false).displacements);
        }
        // Runs that fit the cache, with their gradients.
        const RUN: usize = 512;
        let (sites, inner) = (&self.rig.vertices, &self.stance.inner);
        // Only corrections are worth a second thread.
        let runs = out.par_chunks_mut(RUN).enumerate().with_min_len(if sites.codes() > 0 { 2 } else { 64 });
        runs.for_each(|(i, out)| out.copy_from_slice(&sites.evaluate(inner, RUN * i..RUN * i + out.len()).0));
    }

    fn set_stiffness(&mut self, tangents: &[Tangent]) {
        tangents.clone_into(&mut self.tangents);
    }

    /// An inverse cannot unlearn a contact that has ended, since it hides that direction from the residual.
    fn factor(&mut self, mass_weight: f64, vertices: &[(usize, DMat3)]) -> bool {
        let stiffness: f64 = vertices.iter().map(|vertex| trace(vertex.1)).sum();
        if stiffness < 0.5 * self.stiffest {
            let turn = DMat3::from_quat(DQuat::from_vec4(self.stance.poses[1]));
            let turn = Mat::from_fn(self.masses.len(), self.masses.len(), |a, b| {
                if a / 3 == b / 3 { turn.col(b % 3)[a % 3] } else { 0.0 }
            });
            (self.inverse, self.stiffest) = (&turn * &self.rest_inverse * turn.transpose(), 0.0);
        }
        (self.stiffest, self.pending) = (self.stiffest.max(stiffness), Some((mass_weight, vertices.to_vec())));
        true
    }

    fn solve(&mut self, vector: &mut [f64]) {
        let (mut inverse, right) = (std::mem::replace(&mut self.inverse, Mat::new()), faer::ColRef::from_slice(vector));
        let solution = match self.pending.take() {
            Some((mass_weight, blocks)) => refine(&mut inverse, right, |v| self.times_hessian(mass_weight, &blocks, v)),
            None => &inverse * right,
        };
        vector.iter_mut().zip(solution.iter()).for_each(|(out, &value)| *out = value);
        self.inverse = inverse;
    }

    fn curved(&mut self) -> Option<&mut dyn Curved> {
        Some(self)
    }
}

impl Curved for HandleMap {
    fn pose(&mut self, q: &[f64]) {
        self.stand(q, false);
    }

    fn moved(&self) -> f64 {
        let changes: Vec<f64> = self.stance.inner.iter().zip(&self.last_inner).map(|(now, last)| now - last).collect();
        let (columns, codes) = changes.split_at(3 * self.sites.columns());
        let sizes = cast_slice::<_, DVec3>(columns)
            .iter()
            .map(|column| column.length())
            .chain(codes.iter().map(|code| code.abs()));
        // A dent changes by about as much as the body moves against its collider.
        sizes.zip(&self.amplitudes).map(|(size, amplitude)| size * amplitude).sum::<f64>()
            * if self.rig.field.is_some() { 2.0 } else { 1.0 }
    }

    fn unmoved(&self, gradients: &mut [DMat3]) {
        let nodes = self.last.iter().zip(&self.history);
        self.strains(
            &nodes.map(|(last, history)| last + combine(history, self.scheme.still)).collect::<Vec<_>>(),
            gradients,
        );
    }

    fn inner_gradient(&self, stresses: &[DMat3]) -> (Vec<f64>, f64) {
        let (mass_weight, mut energy) = (self.scheme.mass_weight(self.problem.body.damping), 0.0);
        let inertial = |(node, mass): (usize, &f64)| {
            let step = self.displacements[node] - self.last[node];
            energy += mass * step.dot(0.5 * mass_weight * step - self.load[node]);
            mass * (mass_weight * step - self.load[node])
        };
        let (forces, mut inner) = (self.rig.node_masses.iter().enumerate().map(inertial).collect(), self.no_force());
        self.pull_nodes(stresses, forces, &mut inner);
        (inner, energy)
    }

    fn outward(&mut self, inner: &[f64], gradient: &mut [f64]) {
        self.slot_gradients = self.rig.pull(&self.stance, inner);
        gradient.copy_from_slice(&cast_slice(&self.slot_gradients)[..gradient.len()]);
    }

    fn end_step(&mut self) {
        for ((history, last), &now) in self.history.iter_mut().zip(&mut self.last).zip(&self.displacements) {
            *history = self.scheme.advanced(history, now - std::mem::replace(last, now));
        }
        self.last_inner.clone_from(&self.stance.inner);
    }

    fn wrenches(&self) -> Vec<Wrench> {
        self.rig.wrenches(&self.slot_gradients)
    }
}
