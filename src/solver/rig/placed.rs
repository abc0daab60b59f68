//! The whole body at one stance.

use glam::{DMat3, DVec3};

use super::{Dents, Rig, Stance};
use crate::world::Solid;

pub(crate) struct Placed {
    /// Without the dents of a field, and with them.
    pub(crate) base: Vec<DVec3>,
    pub(crate) displacements: Vec<DVec3>,
    gradients: Vec<DMat3>,
    dents: Dents,
}

impl Rig {
    pub(crate) fn place(&self, body: &Solid, stance: &Stance, with_slopes: bool) -> Placed {
        let (base, gradients) = self.vertices.evaluate(&stance.inner, 0..body.masses.len());
        let points = (0..base.len())
            .filter(|&v| self.field.is_some() && body.free[v])
            .map(|v| (v, body.rest(v) - body.centre + base[v]));
        let dents = Dents::new(self, stance, &points.collect::<Vec<_>>(), with_slopes);
        Placed {
            displacements: base.iter().enumerate().map(|(v, u)| u + dents.at(v)).collect(),
            base,
            gradients,
            dents,
        }
    }
}

impl Placed {
    /// The motion of each vertex for a change of the `inner` coordinates.
    pub(crate) fn push(&self, rig: &Rig, inner: &[f64]) -> Vec<DVec3> {
        let motions = rig.vertices.push(inner, &self.gradients, 0..self.base.len());
        motions.into_iter().enumerate().map(|(v, motion)| self.dents.push(v, motion, inner)).collect()
    }
}
