//! Material laws, collider shapes and contact: value, gradient and Hessian as free functions.
//!
//! Vectors have three components in 2D too, with `z = 0`. A triangle's `F` then has `F₃₃ = 1`, which is plane strain.

pub(crate) mod contact;
pub(crate) mod crossing;
pub(crate) mod damping;
mod distance_grid;
mod features;
pub(crate) mod laws;
mod pose;
pub(crate) mod pressure;
pub(crate) mod proximity;
mod shape;
pub(crate) mod single;
pub(crate) mod stress;
pub(crate) mod svd;
mod tangent;

pub(crate) use distance_grid::DistanceGrid;
pub(crate) use features::{Features, Fineness};
pub(crate) use laws::Elastic;
pub use laws::Law;
pub use pose::Pose;
pub(crate) use shape::{Primitive, Shape};
pub(crate) use tangent::Tangent;

use glam::{DMat3, DVec3};

/// `a bᵀ`
pub(crate) fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// `a : b`
pub(crate) fn double_dot(a: DMat3, b: DMat3) -> f64 {
    a.x_axis.dot(b.x_axis) + a.y_axis.dot(b.y_axis) + a.z_axis.dot(b.z_axis)
}

pub(crate) fn trace(a: DMat3) -> f64 {
    a.x_axis.x + a.y_axis.y + a.z_axis.z
}

/// `det(a) a⁻ᵀ`, which exists for every `a`.
pub(crate) fn cofactor(a: DMat3) -> DMat3 {
    DMat3::from_cols(a.y_axis.cross(a.z_axis), a.z_axis.cross(a.x_axis), a.x_axis.cross(a.y_axis))
}

/// The matrix of `v ↦ w × v`.
pub(crate) fn skew(w: DVec3) -> DMat3 {
    DMat3::from_cols(w.cross(DVec3::X), w.cross(DVec3::Y), w.cross(DVec3::Z))
}

#[cfg(test)]
pub(crate) mod tests;
