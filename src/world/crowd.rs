//! Where the instances of a body stand.

use glam::DVec3;

use super::space::Space;
use super::{Solid, World};
use crate::scene::Instances;
use crate::{Error, Result};

/// As many workgroups as WebGPU dispatches along one axis.
const MOST_INSTANCES: usize = 65_535;
/// The pitch of a grid, over the body's size.
const SPACING: f64 = 1.5;

pub(super) fn offsets(space: Space, body: &Solid, instances: &Option<Instances>) -> Result<Vec<DVec3>> {
    match instances {
        None => Ok(vec![DVec3::ZERO]),
        Some(Instances::At(places)) => {
            counted(places.len()).and_then(|_| places.iter().map(|place| space.point("instances", place)).collect())
        }
        &Some(Instances::Count(count)) => {
            let [low, high] = body.mesh.bounds().map(DVec3::from);
            let columns = if space.dimension == 2 { counted(count)? } else { (counted(count)? - 1).isqrt() + 1 };
            let cell = |k: usize| DVec3::new((k % columns) as f64, 0.0, 0.0 - (k / columns) as f64);
            Ok((0..count).map(|k| SPACING * (high - low) * cell(k)).collect())
        }
    }
}

impl World {
    /// Gives every body so many instances, all where it is.
    pub(crate) fn stack_instances(&mut self, count: usize) -> Result<()> {
        self.offsets = vec![vec![DVec3::ZERO; counted(count)?]; self.bodies.len()];
        self.check_crowds()
    }

    pub(super) fn check_crowds(&self) -> Result<()> {
        match self.joining_cause().filter(|_| self.offsets.iter().any(|offsets| offsets != &[DVec3::ZERO])) {
            Some(cause) => Err(Error::input(format!(
                "instances touch colliders only, which {cause} rules out; give each copy a [[body]]"
            ))),
            None => Ok(()),
        }
    }
}

fn counted(count: usize) -> Result<usize> {
    match count {
        1..=MOST_INSTANCES => Ok(count),
        _ => Err(Error::input(format!("`instances` must be from 1 to {MOST_INSTANCES}, not {count}"))),
    }
}
