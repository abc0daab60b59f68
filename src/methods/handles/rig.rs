//! The map from the poses of handles to the vertices, `x = X + W D(q) + corrections`, and its Jacobian.

use std::fmt::Debug;
use std::ops::Range;
use std::sync::Arc;

use faer::Mat;
use glam::{DQuat, DVec3, DVec4};
use rayon::prelude::*;

use super::patch::{PATCH, Patch, Placed};
use super::skeleton::Skeleton;
use super::weights::Weights;
use super::workshop::{CorrectionKernels, Workshop};
use crate::Result;
use crate::solver::Cubature;
use crate::world::Solid;

/// A collider that the corrections know.
#[derive(Clone, Debug)]
pub(crate) struct Partner {
    /// Its index in the scene, and its parts among [`Problem::parts`](crate::solver::Problem::parts).
    pub(crate) collider: usize,
    pub(crate) parts: Range<usize>,
    /// The radius of a sphere, else zero.
    pub(crate) size: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Rig {
    pub(crate) skeleton: Skeleton,
    pub(crate) weights: Weights,
    /// What a method adds to the handles' own motion, in this order.
    pub(crate) corrections: Vec<Arc<dyn Correction>>,
    pub(crate) partners: Vec<Partner>,
    /// A partner's correction is whole while a probe is within this of it, and gone at twice this.
    pub(crate) fade: f64,
    /// Surface vertices, about evenly spread.
    pub(crate) probes: Vec<u32>,
    pub(crate) cubature: Cubature,
    /// The mass that each of the cubature's [`Nodes`](crate::solver::Nodes) stands for.
    pub(crate) node_masses: Vec<f64>,
}

/// Where the handles and the partners are.
#[derive(Clone, Debug)]
pub(crate) struct Stance {
    /// For each slot its displacement, or its rotation from rest as a quaternion. A partner's two are from the body's
    /// centre and from the world's axes.
    pub(crate) poses: Vec<DVec4>,
    pub(crate) partners: Vec<Presence>,
}

/// How a partner takes part in a [`Stance`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Presence {
    pub(crate) size: f64,
    /// How much of its correction is left at its distance.
    pub(crate) strength: f64,
}

/// A part of the map that is learned.
pub(crate) trait Correction: Debug + Send + Sync {
    /// Does what is the same for all vertices, and returns what adds the correction to a patch of them.
    fn prepare<'a>(&'a self, posture: &'a Posture<'a>) -> AddToPatch<'a>;

    /// Adds its tables and the hook by which the handles' kernels read it, and makes its own kernels.
    fn kernels(&self, rig: &Rig, shop: &mut Workshop) -> Result<CorrectionKernels>;
}

pub(crate) type AddToPatch<'a> = Box<dyn Fn(&mut Patch) + Sync + 'a>;

/// A stance, with what follows from it for the columns of the weights.
pub(crate) struct Posture<'a> {
    pub(crate) body: &'a Solid,
    pub(crate) rig: &'a Rig,
    pub(crate) stance: &'a Stance,
    /// `D`
    pub(crate) columns: Vec<DVec3>,
    /// The Jacobian is wanted by these: `3 slot + axis`. A rotation's axes are the world's.
    pub(crate) coordinates: &'a [usize],
    /// The entries of `∂D/∂q` that are not zero.
    pub(crate) column_motions: Vec<ColumnMotion>,
}

/// How a unit of one coordinate moves one column.
pub(crate) struct ColumnMotion {
    /// An index into [`Posture::coordinates`].
    pub(crate) coordinate: usize,
    pub(crate) column: usize,
    pub(crate) motion: DVec3,
}

impl Stance {
    /// With no partner.
    pub(crate) fn alone(poses: Vec<DVec4>) -> Self {
        Self { poses, partners: Vec::new() }
    }

    pub(crate) fn rotation(&self, slot: usize) -> DQuat {
        DQuat::from_vec4(self.poses[slot])
    }
}

impl Rig {
    /// The displacements of `vertices`, and their Jacobian by `coordinates`.
    pub(crate) fn linearize(&self, body: &Solid, stance: &Stance, vertices: &[u32], coordinates: &[usize]) -> Placed {
        let mut displacements = vec![DVec3::ZERO; vertices.len()];
        let mut jacobian = Mat::zeros(coordinates.len(), 3 * vertices.len());
        let whole = Patch { vertices, displacements: &mut displacements, jacobian: jacobian.as_mut() };
        self.fill(&self.posture(body, stance, coordinates), whole);
        Placed { displacements, jacobian }
    }

    /// The same in place.
    pub(super) fn fill(&self, posture: &Posture, whole: Patch) {
        let corrections: Vec<_> = self.corrections.iter().map(|correction| correction.prepare(posture)).collect();
        whole.split().into_par_iter().with_min_len(self.vertices_per_task() / PATCH).for_each(|mut patch| {
            self.skin(posture, &mut patch);
            corrections.iter().for_each(|add| add(&mut patch));
        });
    }

    /// Only corrections are worth a second thread on a mesh of usual size.
    pub(super) fn vertices_per_task(&self) -> usize {
        if self.corrections.is_empty() { 512 * PATCH } else { 2 * PATCH }
    }

    /// The displacement of every vertex.
    pub(crate) fn place_all(&self, body: &Solid, stance: &Stance) -> Vec<DVec3> {
        let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
        self.linearize(body, stance, &vertices, &[]).displacements
    }

    pub(crate) fn posture<'a>(&'a self, body: &'a Solid, stance: &'a Stance, coordinates: &'a [usize]) -> Posture<'a> {
        let mut column_motions = Vec::new();
        for (index, coordinate) in coordinates.iter().enumerate() {
            let direction = DVec3::AXES[coordinate % 3];
            let own_columns = self.skeleton.columns().enumerate().filter(|(_, (slot, _))| *slot == coordinate / 3);
            for (column, (slot, axis)) in own_columns {
                let motion = axis.map_or(direction, |axis| direction.cross(stance.rotation(slot) * axis));
                column_motions.push(ColumnMotion { coordinate: index, column, motion });
            }
        }
        let columns = self.skeleton.displace_columns(&stance.poses);
        Posture { body, rig: self, stance, columns, coordinates, column_motions }
    }

    /// Sets the handles' own part: `W D` and `W ∂D/∂q`.
    fn skin(&self, posture: &Posture, patch: &mut Patch) {
        patch.displacements.copy_from_slice(&self.weights.blend(&posture.columns, patch.vertices));
        if posture.coordinates.is_empty() {
            return;
        }

        // Most coordinates move a column along one axis only.
        for axis in 0..3 {
            let along_axis = posture.column_motions.iter().filter(|moved| moved.motion[axis] != 0.0);
            let entries: Vec<_> =
                along_axis.map(|moved| (moved.coordinate, moved.column, moved.motion[axis])).collect();
            for (index, &vertex) in patch.vertices.iter().enumerate() {
                let weights = self.weights.values.col_as_slice(vertex as usize);
                let motions = patch.motions(index, axis);
                motions.fill(0.0);
                for &(coordinate, column, motion) in &entries {
                    motions[coordinate] += weights[column] * motion;
                }
            }
        }
    }
}
