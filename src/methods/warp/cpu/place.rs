//! Warps each domain, and hangs it on its parent.

use glam::{DMat3, DQuat, DVec3};
use rayon::prelude::*;

use super::{CpuWarp, VERTICES_PER_TASK};
use crate::methods::warp::model::Context;
use crate::methods::warp::node::{Motion, rotation_vector};
use crate::methods::warp::view::{Joint, View};
use crate::nn::LANES;
use crate::physics::{Pose, skew};
use crate::reduce::elastic_gradient;
use crate::solver::cpu::vectorized;
use crate::world::{Cell, Field};

/// A vertex within its domain.
#[derive(Clone, Copy, Default)]
struct Local {
    warped: DVec3,
    rotation_vector: DVec3,
}

impl CpuWarp {
    pub(super) fn place(&mut self, field: Field) {
        let view = View::new(&self.plan, &self.linear, &self.poses, field);
        let mut locals = vec![Local::default(); self.linear.len()];
        let runs = locals.par_chunks_mut(VERTICES_PER_TASK / 2).enumerate();
        let warp = |(run, locals): (usize, &mut [Local])| warp(&view, run * VERTICES_PER_TASK / 2, locals);
        self.strayed |= runs.map(warp).reduce(|| false, |a, b| a | b);

        let joints = view.joints;
        self.join_cells(joints[0], &mut locals);
        self.hang(&joints, &locals);
        if self.plan.is_floating {
            self.recentre(&locals);
        }
        self.carry(&locals);
    }

    /// For rotation-strain warping: each cell turns its gradient, and a Poisson solve joins them.
    fn join_cells(&mut self, root: Joint, locals: &mut [Local]) {
        let Some(poisson) = &mut self.plan.poisson else { return };
        let turned = |cell: &Cell| {
            let gradient = cell.gradient(|v| self.linear[v]);
            let w = rotation_vector(gradient);
            let stretch = DMat3::IDENTITY + gradient - skew(w);
            DMat3::from_quat(DQuat::from_scaled_axis(w - root.turn)) * stretch - DMat3::IDENTITY
        };
        let mut joined = vec![DVec3::ZERO; locals.len()];
        elastic_gradient(&self.plan.problem.body, turned, &mut joined);
        poisson.solve(&mut joined);
        locals.iter_mut().zip(joined).for_each(|(local, warped)| local.warped = warped);
    }

    /// Finds the pose of each domain, from the root out.
    fn hang(&mut self, joints: &[Joint], locals: &[Local]) {
        let domains = &self.plan.domains;
        for (i, domain) in domains.iter().enumerate() {
            let (above, arm, within) = if i == 0 {
                (self.frame, domain.origin, joints[0])
            } else {
                let sum: DVec3 = domain.interface.iter().map(|&v| locals[v as usize].warped).sum();
                let turn = joints[i].turn - joints[domain.parent].turn;
                let within = Joint { shift: sum / domain.interface.len() as f64, turn };
                (self.poses[domain.parent], domain.origin - domains[domain.parent].origin, within)
            };
            self.poses[i] = Pose {
                position: above.position + (above.rotation * arm - arm) + above.rotation * within.shift,
                rotation: above.rotation * DQuat::from_scaled_axis(within.turn),
            };
        }
    }

    /// A warp moves the centre of mass, which only forces may. This takes it back to the frame's.
    fn recentre(&mut self, locals: &[Local]) {
        let plan = &self.plan;
        let body = &plan.problem.body;
        let moment = |(v, local): (usize, &Local)| {
            let domain = plan.places[v].domain;
            let arm = plan.arms[v] - plan.domains[domain].origin;
            body.masses[v] * (self.poses[domain].to_world(arm + local.warped) - arm)
        };
        let drift = locals.iter().enumerate().map(moment).sum::<DVec3>() / body.mass - self.frame.position;
        self.poses.iter_mut().for_each(|pose| pose.position -= drift);
    }

    /// Carries each vertex into the world with its domain.
    fn carry(&mut self, locals: &[Local]) {
        let plan = &self.plan;
        let scheme = plan.problem.usual_scheme;
        let changes: Vec<DMat3> =
            self.poses.iter().map(|pose| DMat3::from_quat(pose.rotation) - DMat3::IDENTITY).collect();
        let vertices = self.nodes.par_iter_mut().zip(locals).enumerate().with_min_len(VERTICES_PER_TASK);
        vertices.filter(|(v, _)| plan.problem.body.free[*v]).for_each(|(v, (node, local))| {
            let domain = plan.places[v].domain;
            let arm = plan.arms[v] - plan.domains[domain].origin;
            let warped = self.poses[domain].position + local.warped + changes[domain] * (arm + local.warped);
            node.history = scheme.advanced(&node.history, warped - node.warped);
            node.warped = warped;
            node.turn = self.poses[domain].rotation * turn_by(local.rotation_vector);
        });
    }
}

/// Fills in the `locals` of the vertices from `first` on, and returns whether any has left the network's range.
fn warp(view: &View, first: usize, locals: &mut [Local]) -> bool {
    let plan = view.plan;
    let mut strayed = false;
    vectorized(
        #[inline(always)]
        || {
            let mut vertices = [(Motion::default(), Context::default()); LANES];
            for (start, locals) in (first..).step_by(LANES).zip(locals.chunks_mut(LANES)) {
                for (v, vertex) in (start..start + locals.len()).zip(&mut vertices) {
                    *vertex = (view.motion(v), view.context(v));
                }
                let (corrections, has_strayed) = match &plan.corrector {
                    Some(corrector) => corrector.corrections(&vertices),
                    None => Default::default(),
                };
                strayed |= has_strayed;
                for (lane, local) in locals.iter_mut().enumerate() {
                    let (motion, _) = vertices[lane];
                    let diameter = plan.domains[plan.places[start + lane].domain].diameter;
                    let warped = diameter * (motion.modal_warp() + corrections[lane]);
                    *local = Local { warped, rotation_vector: motion.w };
                }
            }
        },
    );
    strayed
}

/// The quaternion of a rotation vector. Most are small, and their series spares a sine and a cosine.
#[inline(always)]
fn turn_by(vector: DVec3) -> DQuat {
    let quarter = 0.25 * vector.length_squared();
    if quarter > 0.1 {
        return DQuat::from_scaled_axis(vector);
    }
    let term = |divisor: f64, rest: f64| 1.0 - quarter * (1.0 / divisor) * rest;
    let sine = 0.5 * term(6.0, term(20.0, term(42.0, 1.0)));
    let cosine = term(2.0, term(12.0, term(30.0, term(56.0, 1.0))));
    DQuat::from_vec4((sine * vector).extend(cosine))
}
