//! What a step's pairs are made from, and what finding more of them changes.

use glam::DVec3;

use crate::solver::{Inputs, Problem};

/// A body and its colliders as a step begins.
#[derive(Clone, Copy)]
pub(super) struct Outset<'a> {
    pub(super) problem: &'a Problem,
    pub(super) inputs: &'a Inputs,
    /// The displacements and the contact stiffness with which the last step ended.
    pub(super) displacements: &'a [DVec3],
    pub(super) stiffness: f64,
}

/// What looking ahead did to the pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Change {
    None,
    /// They are others, or in another order, but the energy where the search stands is the same.
    Listed,
    /// That energy has changed too, so the direction is for one that no longer holds.
    Outdated,
}
