//! The product's backend, in single precision. The host uploads inputs and records dispatches; kernels do the rest.
//!
//! Every reduced body takes the solver in [`affine`], and full order takes that in [`nodal`]. They share the line
//! search, contact and the laws, and differ in the linear solve.

pub(crate) mod actuators;
pub(crate) mod affine;
mod cell_forces;
pub(crate) mod contact_forces;
mod extension;
mod keeping;
pub(crate) mod nodal;
pub(crate) mod outline;
pub(crate) mod placement;
pub(crate) mod records;
pub(crate) mod rig;
pub(crate) mod stresses;
mod surroundings;

pub(crate) use cell_forces::add_cell_forces;
pub(crate) use contact_forces::Toucher;
pub(crate) use extension::{Extension, Extras, Portion, Shop};
pub(crate) use keeping::{add_histories, narrowed, read_histories, widened, write_histories, write_vectors};
pub(crate) use nodal::NodalStepper;
pub(crate) use surroundings::{Loops, MOST_LANES, Surroundings, scene_constants};

use glam::{DVec3, Vec3};

use crate::Result;
use crate::gpu::Buffers;

/// The entry of a table that holds `vector` and one more number.
pub(crate) fn entry(vector: DVec3, w: f64) -> [f32; 4] {
    vector.extend(w).as_vec4().to_array()
}

/// The vector in an `entry` of a table.
#[cfg(test)]
pub(crate) fn vector(entry: &[f32]) -> DVec3 {
    Vec3::from_slice(entry).as_dvec3()
}

/// The history of something that begins with a `velocity`.
pub(crate) fn first_history(velocity: DVec3) -> [Vec3; 4] {
    [velocity.as_vec3(), Vec3::ZERO, Vec3::ZERO, Vec3::ZERO]
}

pub(crate) fn read_displacements(buffers: &Buffers, vertices: usize) -> Result<Vec<DVec3>> {
    Ok(buffers.read::<Vec3>("displacements", vertices)?.into_iter().map(Vec3::as_dvec3).collect())
}

#[cfg(test)]
mod tests;
