//! A subspace that changes every step: `x = c + R (X − X̄ + keep d + [F B] q)`.
//!
//! The state is kept at every vertex, so a new basis loses none of it. `d` is the last step's deformation, and `F` is
//! fixed. A method gives some fields before each step, and `B` is what they add to `F`, made orthonormal in the mass.
//! A body with no pin floats as a [`Subspace`](super::fixed::Subspace) does, and `F` then has every affine motion.

mod cpu;
pub(crate) mod format1;
pub(crate) mod gpu;
pub(crate) mod missed;
mod orthonormal;
mod pins;
mod workshop;

pub(crate) use cpu::{MovingBasis, NoFields, Now, Renewal, STARTS, Source};
pub(crate) use gpu::{MovingStepper, rows_table};
pub(crate) use orthonormal::{combine_fields, inverse_root, products_in_mass};
pub(crate) use pins::Pins;
pub(crate) use workshop::{GpuSource, Workshop};

use faer::Mat;

use crate::solver::{Cubature, Problem, Scheme};
use crate::{Error, Result};

/// The most fields that a method may give, and with those of `F`.
pub(crate) const MOST_FIELDS: usize = 32;
pub(crate) const MOST_SIZE: usize = 128;

#[derive(Clone, Debug)]
pub(crate) struct Moving {
    /// `F`, with three rows for each vertex.
    pub(crate) fixed: Mat<f64>,
    /// The most fields of a step.
    pub(crate) fields: usize,
    /// The share of the deformation outside the basis that outlasts a step.
    pub(crate) keep: f64,
    /// The cells that may have weight, with the weights that they begin with.
    pub(crate) cubature: Cubature,
    /// Whether the method gives new weights for each step.
    pub(crate) is_reweighted: bool,
    /// Whether the cubature gives only the change of the forces; see [`missed`].
    pub(crate) is_sampled: bool,
    pub(crate) pins: Option<Pins>,
}

impl Moving {
    /// A basis that never changes.
    pub(crate) fn still(fixed: Mat<f64>, keep: f64, cubature: Cubature) -> Self {
        Self { fixed, fields: 0, keep, cubature, is_reweighted: false, is_sampled: false, pins: None }
    }

    /// The joint solver keeps its weights, so where they would change it takes every cell.
    fn cubature_for(&self, problem: &Problem) -> Cubature {
        if problem.is_joined && self.is_reweighted { Cubature::whole(&problem.body) } else { self.cubature.clone() }
    }

    pub(crate) fn check_pins(body: &crate::world::Solid) -> Result<()> {
        match body.anchors.iter().find(|anchor| anchor.is_movable_pin()) {
            Some(pin) => Err(Error::input(format!(
                "{} moves, and a model of format 1 cannot follow it; use a spring, or train it anew",
                pin.name
            ))),
            None => Ok(()),
        }
    }
}

/// The `Δv` of a contact will not recur, so it is no part of the guess.
fn guessing(problem: &Problem, scheme: Scheme) -> Scheme {
    if problem.has_contact() { scheme.guessing_straight() } else { scheme }
}
