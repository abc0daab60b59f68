//! Reads one quantity of many instances at once.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::body::not_finite;
use super::readback::Need;
use super::{Body, BodyId, Simulation};
use crate::physics::Pose;
use crate::{Error, Result};

/// Fewer are not worth a second thread.
const VERTICES_PER_TASK: usize = 8192;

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
            let body = &simulation.bodies[index];
            let is_ready = body.steppers[0].displacements_in_place().is_some() && !body.skin.has_unused();
            if quantity == Quantity::Positions && is_ready {
                return simulation.place_in_parallel(index, &instances, rows.as_deref());
            }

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

    /// The positions of all or some `vertices` of the body of this `index`. Learning reads those in every step, and one at a
    /// time they would take a good part of it.
    fn place_in_parallel(
        &mut self,
        index: usize,
        instances: &[BodyId],
        vertices: Option<&[usize]>,
    ) -> Result<Vec<f64>> {
        for &BodyId(id) in instances {
            self.check_divergence_of(self.places[id])?;
            self.bodies[index].status(self.places[id].1)?;
        }
        let Body { solid, steppers, .. } = &self.bodies[index];
        let source = |&BodyId(id): &BodyId| {
            (self.view(id).placement, steppers[self.places[id].1].displacements_in_place().unwrap_or_default())
        };
        let sources: Vec<(Pose, &[DVec3])> = instances.iter().map(source).collect();

        let rests = &solid.mesh.vertices[..];
        let count = vertices.map_or(rests.len(), <[usize]>::len);
        if count == 0 {
            return Ok(Vec::new());
        }
        let mut positions = vec![[0.0; 3]; instances.len() * count];
        let tasks = positions.par_chunks_mut(count).zip(sources).with_min_len(VERTICES_PER_TASK.div_ceil(count));
        tasks.try_for_each(|(positions, (placement, displacements))| {
            let is_finite = match vertices {
                Some(vertices) => place(positions, placement, vertices.iter().map(|&v| rests[v] + displacements[v])),
                None => place(positions, placement, rests.iter().zip(displacements).map(|(rest, moved)| rest + moved)),
            };
            if is_finite { Ok(()) } else { Err(not_finite(&solid.name)) }
        })?;
        Ok(positions.into_flattened())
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

/// Writes where a `placement` puts some `points`. False if any is not finite in single precision.
fn place(positions: &mut [[f64; 3]], placement: Pose, points: impl Iterator<Item = DVec3>) -> bool {
    let rotation = DMat3::from_quat(placement.rotation);
    let mut sizes = DVec3::ZERO;
    for (position, point) in positions.iter_mut().zip(points) {
        *position = (placement.position + rotation * point).into();
        sizes += point.abs();
    }
    sizes.as_vec3().is_finite()
}
