//! Notices cells of `stvk` that have turned inside out. That law has no force to turn them back.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::Simulation;
use crate::Result;
use crate::physics::Law;
use crate::world::{Cell, Solid};

impl Simulation {
    /// For each body, of its first instance that has such cells now. Needs all buffers.
    pub(super) fn collapse_warnings(&mut self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (index, body) in self.bodies.iter_mut().enumerate() {
            if body.solid.cells.iter().all(|cell| cell.material.law != Law::Stvk) {
                continue;
            }
            for member in 0..self.world.offsets[index].len() {
                let displacements = body.displacements(member)?;
                let inverted = count_inverted(&body.solid, &displacements);
                if inverted > 0 {
                    warnings.push(format!(
                        "{}: {inverted} cells have turned inside out, which `stvk` does not resist; use the law \
                         `stable-neo-hookean`",
                        self.world.name(index, member)
                    ));
                    break;
                }
            }
        }
        Ok(warnings)
    }
}

/// A quadratic cell counts if it is inverted at any of its Gauss points.
fn count_inverted(body: &Solid, displacements: &[DVec3]) -> usize {
    let is_inverted = |point: &Cell| {
        let deformation = DMat3::IDENTITY + point.gradient(|vertex| displacements[vertex]);
        point.material.law == Law::Stvk && deformation.determinant() < 0.0
    };
    body.cells.par_chunks(body.points_in_element()).filter(|points| points.iter().any(is_inverted)).count()
}
