//! A subspace that changes every step: `x = c + R (X − X̄ + keep d + [F B] q)`.
//!
//! The state is kept at every vertex, so a new basis loses none of it. `d` is the last step's deformation, and `F` is
//! fixed. A method gives some fields before each step, and `B` is what they add to `F`, made orthonormal in the mass.
//! A body with no pin floats as a [`Subspace`](super::Subspace) does, and `F` then has every affine motion.

mod cpu;
mod gpu;

pub(crate) use cpu::{Fixed, MovingMap, Now, Renewal, Source, inverse_root};
pub(crate) use gpu::{MovingStepper, Workshop, gram_kernel};

use faer::Mat;

use super::{Cubature, Problem, Scheme};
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
}

impl Moving {
    /// A basis that never changes.
    pub(crate) fn still(fixed: Mat<f64>, keep: f64, cubature: Cubature) -> Self {
        Self { fixed, fields: 0, keep, cubature, is_reweighted: false }
    }

    /// The joint solver keeps its weights, so where they would change it takes every cell.
    fn cubature_for(&self, problem: &Problem) -> Cubature {
        if !(problem.is_joined && self.is_reweighted) {
            return self.cubature.clone();
        }
        let cells = &problem.body.cells;
        Cubature { cells: (0..cells.len() as u32).collect(), weights: cells.iter().map(|cell| cell.volume).collect() }
    }

    pub(crate) fn check_pins(body: &crate::world::Solid) -> Result<()> {
        match body.anchors.iter().find(|anchor| anchor.is_movable_pin()) {
            Some(pin) => Err(Error::input(format!(
                "{} moves, and a basis that changes, or that meets other bodies, cannot follow it; use a spring",
                pin.name
            ))),
            None => Ok(()),
        }
    }
}

/// The `Δv` of a contact will not recur, so it is no part of the guess.
fn guessing(problem: &Problem, mut scheme: Scheme) -> Scheme {
    scheme.guess[2] *= f64::from(!problem.has_contact());
    scheme
}
