//! The product's backend, in single precision. The host uploads inputs and records dispatches; kernels do the rest.
//!
//! Both solvers share the line search, contact and the laws. They differ in the linear solve: a subspace is small
//! enough to invert its Hessian in one workgroup, and full order takes matrix-free conjugate gradients.

mod aggregates;
mod nodal;
mod records;
mod schedule;
mod subspace;
mod surroundings;

pub(crate) use nodal::NodalStepper;
pub(crate) use schedule::MOST_COORDINATES;
pub(crate) use subspace::SubspaceStepper;

use glam::DVec3;

use crate::Result;
use crate::gpu::Buffers;
use crate::physics::Elastic;

/// The entry of a table that holds `vector` and one more number.
pub(crate) fn entry(vector: DVec3, w: f64) -> [f32; 4] {
    vector.extend(w).as_vec4().to_array()
}

fn vector(entry: &[f32]) -> DVec3 {
    glam::Vec3::from_slice(entry).as_dvec3()
}

/// What `unpack_material` reads.
fn material_entry(material: &Elastic, weight: f64) -> [f32; 4] {
    [material.mu as f32, material.lambda as f32, f32::from(material.law as u8), weight as f32]
}

fn read_displacements(buffers: &mut Buffers, vertices: usize) -> Result<Vec<DVec3>> {
    Ok(buffers.read::<[f32; 4]>("displacements", vertices)?.iter().map(|entry| vector(entry)).collect())
}

#[cfg(test)]
mod tests;
