//! The product's backend, in single precision. The host uploads inputs and records dispatches; kernels do the rest.
//!
//! The solvers share the line search, contact and the laws. They differ in the linear solve: a subspace inverts its
//! Hessian in one workgroup, handles take matrix-free conjugate gradients in one, and full order takes them in many.

mod aggregates;
mod extension;
mod handles;
mod nodal;
pub(super) mod records;
mod rig_table;
mod schedule;
mod subspace;
mod surroundings;

pub(crate) use extension::{Extension, Extras, Portion, Shop};
pub(crate) use handles::HandleStepper;
pub(crate) use nodal::NodalStepper;
pub(crate) use schedule::MOST_COORDINATES;
pub(super) use subspace::SubspaceSolver;
pub(crate) use subspace::SubspaceStepper;
pub(crate) use surroundings::Surroundings;

use glam::{DVec3, Vec3};

use crate::Result;
use crate::gpu::Buffers;
use crate::physics::Elastic;

/// The entry of a table that holds `vector` and one more number.
pub(crate) fn entry(vector: DVec3, w: f64) -> [f32; 4] {
    vector.extend(w).as_vec4().to_array()
}

pub(crate) fn vector(entry: &[f32]) -> DVec3 {
    Vec3::from_slice(entry).as_dvec3()
}

/// The history of something that begins with a `velocity`.
pub(crate) fn first_history(velocity: DVec3) -> [Vec3; 4] {
    [velocity.as_vec3(), Vec3::ZERO, Vec3::ZERO, Vec3::ZERO]
}

/// What `unpack_material` reads.
pub(super) fn material_entry(material: &Elastic, weight: f64) -> [f32; 4] {
    [material.mu as f32, material.lambda as f32, f32::from(material.law as u8), weight as f32]
}

pub(crate) fn read_displacements(buffers: &Buffers, vertices: usize) -> Result<Vec<DVec3>> {
    Ok(buffers.read::<Vec3>("displacements", vertices)?.into_iter().map(Vec3::as_dvec3).collect())
}

#[cfg(test)]
mod tests;
