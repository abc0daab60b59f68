//! Looks at one instance on the CPU.

use glam::DVec3;

use super::rule::{Distances, LONGEST_DISTANCE, LookInputs, Ruling};
use crate::world::Solid;

#[derive(Clone)]
pub(super) struct CpuLookout {
    /// The displacements at the last regular look.
    pub(super) marks: Vec<DVec3>,
    pub(super) ruling: Ruling,
}

impl CpuLookout {
    pub(super) fn look(&mut self, body: &Solid, look: &LookInputs, displacements: Vec<DVec3>) {
        let mut squares = DVec3::ZERO;
        for ((&now, &mark), mass) in displacements.iter().zip(&self.marks).zip(&body.masses) {
            squares += mass * DVec3::new(now.distance_squared(mark), now.length_squared(), mark.length_squared());
        }

        // A state that is not finite has an error of its own.
        if !squares.is_nan() {
            let distance = |sum: f64| (sum / body.mass).sqrt().min(LONGEST_DISTANCE) as f32;
            let [moved, from_rest, mark_from_rest] = squares.to_array().map(distance);
            self.ruling = self.ruling.after(look, Distances { moved, from_rest, mark_from_rest });
        }
        if look.moves_marks != 0 {
            self.marks = displacements;
        }
    }
}
