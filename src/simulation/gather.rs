//! Reads one quantity of many instances at once.

use super::readback::Need;
use super::{BodyId, Simulation};
use crate::{Error, Result};

/// What [`Simulation::gather`] reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// See [`Simulation::positions`].
    Positions,
    /// See [`Simulation::velocities`].
    Velocities,
    /// See [`Simulation::contact_forces`].
    ContactForces,
    /// See [`Simulation::stresses`]. Its rows are cells, and those of the others are vertices.
    Stresses,
}

impl Simulation {
    /// A `quantity` of some instances of one body, as the numbers of `[instance, row, component]`. It has only the given
    /// `rows`, if any are given. On the GPU this takes one copy, and waits for the steps so far.
    pub fn gather(&mut self, quantity: Quantity, instances: &[BodyId], rows: Option<&[usize]>) -> Result<Vec<f64>> {
        let Some(&first) = instances.first() else { return Ok(Vec::new()) };
        let (index, _) = self.place(first)?;
        for &instance in instances {
            if self.place(instance)?.0 != index {
                return Err(Error::input("the instances that are gathered must be of one body"));
            }
        }

        let mesh = &self.world.bodies[index].mesh;
        let (kind, count, width) = match quantity {
            Quantity::Stresses => ("cell", mesh.cells().len(), 6),
            _ => ("vertex", mesh.vertices.len(), 3),
        };
        if let Some(row) = rows.unwrap_or_default().iter().find(|&&row| row >= count) {
            let name = &self.world.bodies[index].name;
            return Err(Error::input(format!("{name} has no {kind} {row}; they go from 0 to {}", count - 1)));
        }

        let need = match quantity {
            Quantity::Positions | Quantity::Stresses => Need::Positions(index),
            _ if self.joint.is_some() => Need::All,
            _ => Need::State(index),
        };
        let instances = instances.to_vec();
        let rows = rows.map(<[usize]>::to_vec);
        self.read_at_once(need, move |simulation| {
            let mut numbers = Vec::with_capacity(instances.len() * rows.as_ref().map_or(count, Vec::len) * width);
            for instance in instances {
                let all = simulation.read_quantity(quantity, instance)?;
                match &rows {
                    Some(rows) => numbers.extend(rows.iter().flat_map(|row| &all[row * width..][..width])),
                    None => numbers.extend(all),
                }
            }
            Ok(numbers)
        })
    }

    fn read_quantity(&mut self, quantity: Quantity, instance: BodyId) -> Result<Vec<f64>> {
        match quantity {
            Quantity::Positions => self.read_positions(instance).map(Vec::into_flattened),
            Quantity::Velocities => self.read_velocities(instance).map(Vec::into_flattened),
            Quantity::ContactForces => self.read_contact_forces(instance).map(Vec::into_flattened),
            Quantity::Stresses => self.read_stresses(instance).map(Vec::into_flattened),
        }
    }
}
