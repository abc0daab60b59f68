//! The linear displacements as each domain sees them, from its interface.

use glam::{DVec3, Vec3A};
use rayon::prelude::*;

use super::domains::Domain;
use super::model::Context;
use super::node::{Bearing, Motion, bending_share, rotation_vector};
use super::plan::Plan;
use crate::physics::Pose;
use crate::world::Field;

/// The mean displacement and rotation vector of an interface.
#[derive(Clone, Copy, Default)]
pub(super) struct Joint {
    pub(super) shift: DVec3,
    pub(super) turn: DVec3,
}

pub(super) struct View<'a> {
    pub(super) plan: &'a Plan,
    linear: &'a [DVec3],
    /// The same in single precision.
    single: Vec<Vec3A>,
    /// For each domain.
    pub(super) joints: Vec<Joint>,
    bearings: Vec<Bearing>,
}

impl<'a> View<'a> {
    /// The domains meet the `field` in their last `poses`.
    pub(super) fn new(plan: &'a Plan, linear: &'a [DVec3], poses: &[Pose], field: Field) -> Self {
        let single: Vec<Vec3A> = linear.iter().map(|u| u.as_vec3a()).collect();
        let joint = |domain: &Domain| {
            let interface = || domain.interface.iter().map(|&v| v as usize);
            let shift: DVec3 = interface().map(|v| linear[v]).sum();
            let turn: DVec3 = interface().map(|v| rotation_vector(plan.stencils.gradient(v, &single))).sum();
            let count = domain.interface.len() as f64;
            Joint { shift: shift / count, turn: turn / count }
        };
        let bearing = |domain: &Domain, pose: Pose| {
            let centre = plan.problem.body.centre + domain.origin + pose.to_world(domain.centre - domain.origin);
            let [constant, angular] =
                [field.at(centre), field.angular].map(|vector| pose.rotation.conjugate() * vector);
            Bearing::new(domain, Field { constant, angular }, &plan.arms)
        };
        let of_domain = |(i, domain): (usize, &Domain)| {
            let is_pinned = i == 0 && !plan.is_floating;
            (if is_pinned { Joint::default() } else { joint(domain) }, bearing(domain, poses[i]))
        };
        let (joints, bearings) = plan.domains.par_iter().enumerate().map(of_domain).unzip();
        Self { plan, linear, single, joints, bearings }
    }

    #[inline(always)]
    pub(super) fn motion(&self, v: usize) -> Motion {
        let place = &self.plan.places[v];
        let domain = &self.plan.domains[place.domain];
        let joint = self.joints[place.domain];
        let gradient = self.plan.stencils.gradient(v, &self.single);
        let u = self.linear[v] - joint.shift - joint.turn.cross(self.plan.arms[v] - domain.origin);
        let chord = place.reach * place.outward;
        let from_anchor = self.linear[v] - self.linear[place.anchor as usize];
        let per_diameter = 1.0 / domain.diameter;
        let bending = bending_share(gradient);
        Motion {
            u: u * per_diameter,
            w: bending * (rotation_vector(gradient) - joint.turn),
            chord,
            chord_change: from_anchor * per_diameter - joint.turn.cross(chord),
            bending,
        }
    }

    #[inline(always)]
    pub(super) fn context(&self, v: usize) -> Context {
        let place = &self.plan.places[v];
        let domain = &self.plan.domains[place.domain];
        let [potential, digression] = self.bearings[place.domain].context(domain, place, self.plan.arms[v]);
        let poisson = self.plan.poisson_ratios[v];
        Context { geodesic: place.geodesic, potential, digression, poisson, straightness: place.straightness }
    }
}
