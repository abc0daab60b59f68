//! Handles with learned corrections, prepared for either backend: `x = U q + F(q) r` (Romero et al. 2021).
//!
//! The coordinates are three for each *slot*: a frame handle has a position and a rotation, and a point handle a
//! position. They decide the *inner* coordinates, in which the map is bilinear: a displacement for each column of the
//! weights, and a *code* for each field of the corrections. With no networks it is the linear map of handles alone.

mod dents;
mod kinematics;
mod placed;
mod sites;
mod skeleton;

pub(crate) use dents::{DentField, Dents, View, falloff};
pub(crate) use kinematics::{Instance, Stance};
pub(crate) use sites::Sites;
pub(crate) use skeleton::{Feature, Skeleton};

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use glam::{DMat3, DVec3};

use super::{Cubature, Problem, Wrench};
use crate::nn::Network;
use crate::physics::{damping, laws};
use crate::world::{Cell, Solid};

/// What the kernel's workgroup has memory for: columns of the weights, codes, and slots with those of colliders.
pub(crate) const MOST_COLUMNS: usize = 64;
pub(crate) const MOST_CODES: usize = 192;
pub(crate) const MOST_SLOTS: usize = 56;

/// A network that gives some of the codes.
#[derive(Clone, Debug)]
pub(crate) struct Corrector {
    pub(crate) network: Network,
    pub(crate) features: Vec<Feature>,
    /// Its first code; a multiple of four.
    pub(crate) first: usize,
}

/// A collider that the external network, or the field, knows.
#[derive(Clone, Debug)]
pub(crate) struct Partner {
    /// Its index in the scene, and its parts among [`Problem::parts`].
    pub(crate) collider: usize,
    pub(crate) parts: std::ops::Range<usize>,
    /// An input of the network.
    pub(crate) size: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Rig {
    pub(crate) skeleton: Skeleton,
    /// Every vertex.
    pub(crate) vertices: Sites,
    pub(crate) internal: Option<Corrector>,
    pub(crate) external: Option<Corrector>,
    pub(crate) field: Option<DentField>,
    pub(crate) partners: Vec<Partner>,
    /// An external correction is whole while a probe is within this of its collider, and gone at twice this.
    pub(crate) fade: f64,
    /// Surface vertices, about evenly spread.
    pub(crate) probes: Vec<u32>,
    pub(crate) cubature: Cubature,
    /// The mass that each of the cubature's [`Nodes`] stands for.
    pub(crate) node_masses: Vec<f64>,
}

/// The vertices of a cubature's cells, on which a step is solved.
#[derive(Clone, Debug)]
pub(crate) struct Nodes {
    /// Rising.
    pub(crate) vertices: Vec<u32>,
    /// With their corners numbered within `vertices`, and their weights as their volumes.
    pub(crate) cells: Vec<Cell>,
}

impl Nodes {
    pub(crate) fn new(body: &Solid, cubature: &Cubature) -> Self {
        let whole = || cubature.cells.iter().map(|&cell| body.cells[cell as usize]);
        let mut vertices: Vec<u32> = whole().flat_map(|cell| cell.vertices).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let local = |v: u32| vertices.partition_point(|&own| own < v) as u32;
        let cell = |(cell, &volume): (Cell, &f64)| Cell { vertices: cell.vertices.map(local), volume, ..cell };
        Self { cells: whole().zip(&cubature.weights).map(cell).collect(), vertices }
    }
}

impl Rig {
    /// The inverse Hessian of the handles alone, at rest, with zeros for the coordinates that are held.
    pub(crate) fn rest_inverse(&self, problem: &Problem) -> Mat<f64> {
        let (body, scheme, free) = (&problem.body, problem.usual_scheme, self.skeleton.free_coordinates());
        let (nodes, size) = (Nodes::new(body, &self.cubature), 3 * self.skeleton.slots());
        let sites = self.vertices.linear_at(&nodes.vertices);
        let motion = |&a: &usize| sites.linear(&self.skeleton.rest_motion(a), 0..nodes.vertices.len());
        let motions: Vec<_> = free.iter().map(motion).collect();
        let mut hessian = Mat::<f64>::zeros(free.len(), free.len());
        for cell in &nodes.cells {
            let (mut tangent, sigma) = laws::tangent(&cell.material, DMat3::ZERO, body.dimension());
            damping::add_tangent(&mut tangent, &cell.material, sigma, body.damping.stiffness * scheme.rate);
            let strains: Vec<DMat3> = motions.iter().map(|motion| cell.gradient(|v| motion[v])).collect();
            for (b, stress) in strains.iter().map(|&strain| tangent.apply(strain) * cell.volume).enumerate() {
                (b..free.len()).for_each(|a| hessian[(a, b)] += crate::physics::double_dot(strains[a], stress));
            }
        }
        let mass_weight = scheme.mass_weight(body.damping) + problem.shift;
        for (a, b) in (0..free.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let mass = self.node_masses.iter().zip(&motions[a]).zip(&motions[b]).map(|((m, x), y)| m * x.dot(*y));
            hessian[(a, b)] += mass_weight * mass.sum::<f64>();
        }
        (0..free.len()).for_each(|a| hessian[(a, a)] = (hessian[(a, a)] * (1.0 + 1e-6)).max(1e-30));
        let inverse =
            hessian.llt(Side::Lower).map_or_else(|_| Mat::identity(free.len(), free.len()), |llt| llt.inverse());
        let place = |a: usize| free.binary_search(&a).ok();
        Mat::from_fn(size, size, |a, b| place(a).zip(place(b)).map_or(0.0, |entry| inverse[entry]))
    }

    /// Of each slot, zero at pins.
    pub(crate) fn initial_velocity(&self, body: &Solid) -> Vec<DVec3> {
        let skeleton = &self.skeleton;
        let own = |slot: usize| {
            if skeleton.turns(slot) {
                body.velocity.angular
            } else {
                body.velocity.at(body.centre + skeleton.rest(slot))
            }
        };
        (0..skeleton.slots()).map(|slot| own(slot) * f64::from(slot >= 2 * skeleton.pins)).collect()
    }

    /// What the corrections put on their colliders, from the gradient by every slot.
    pub(crate) fn wrenches(&self, gradients: &[DVec3]) -> Vec<Wrench> {
        let own = gradients.get(self.skeleton.slots()..).unwrap_or_default().chunks(2);
        self.partners
            .iter()
            .zip(own)
            .map(|(partner, own)| Wrench { collider: partner.collider, force: -own[0], torque: -own[1] })
            .collect()
    }

    /// For each slot, about the mass or the inertia that it moves. It only weighs the lengths of steps.
    pub(crate) fn slot_masses(&self, body: &Solid) -> Vec<f64> {
        let (linear, count) =
            (self.vertices.linear_at(&(0..body.masses.len() as u32).collect::<Vec<_>>()), body.masses.len());
        let mass = |slot: usize| {
            let motion = linear
                .linear(&self.skeleton.rest_motion(3 * slot + 2 * usize::from(self.skeleton.turns(slot))), 0..count);
            motion.iter().zip(&body.masses).map(|(motion, mass)| mass * motion.length_squared()).sum()
        };
        (0..self.skeleton.slots()).map(mass).collect()
    }
}
