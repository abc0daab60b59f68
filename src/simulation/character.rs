//! What a simulation knows of a character: the motion that it adds to the clip, and the surface that shows both.

use glam::{DMat3, DVec3};

use super::{BodyId, Simulation};
use crate::mesh::Embedding;
use crate::physics::cofactor;
use crate::world::{Rig, Solid};
use crate::{Error, Result};

/// Flesh flails when the size of its secondary motion is over this share of the cube root of its volume.
const FLAILING_SHARE: f64 = 0.12;

/// What the simulation adds to a character's clip, at one moment.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SecondaryMotion {
    /// For each vertex of the mesh, from where the bones alone would put it, in m.
    pub displacements: Vec<[f64; 3]>,
    /// The root of their mean square by mass, in m.
    pub size: f64,
    /// The same of the part of them that the bones could have made. The solver keeps it near zero.
    pub size_in_rig_space: f64,
}

impl Simulation {
    /// How far the flesh of a `body` with an `animation` is from its clip. On the GPU this waits for the steps so far.
    pub fn secondary_motion(&mut self, body: BodyId) -> Result<SecondaryMotion> {
        let (index, member) = self.place(body)?;
        let solid = self.world.bodies[index].clone();
        let rig = solid.rig.as_ref().ok_or_else(|| Error::input(format!("{} has no `animation`", solid.name)))?;
        self.look_before_reading()?.submit()?;
        self.check_divergence_of((index, member))?;

        let view = self.view(body.0);
        let secondary = rig.secondary(view.time, &self.bodies[index].displacements(member)?);
        Ok(SecondaryMotion {
            size: size_of(&solid, &secondary),
            size_in_rig_space: size_of(&solid, &rig.space.share_of(&secondary)),
            displacements: secondary.into_iter().map(|moved| (view.placement.rotation * moved).into()).collect(),
        })
    }

    /// For each character whose flesh is now far from its clip. Needs all buffers.
    pub(super) fn flailing_warnings(&mut self) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        for (id, &(index, member)) in self.places.iter().enumerate() {
            let solid = &self.world.bodies[index];
            let Some(rig) = &solid.rig else { continue };
            let size = size_of(solid, &rig.secondary(self.view(id).time, &self.bodies[index].displacements(member)?));
            if size > FLAILING_SHARE * solid.mesh.volume().cbrt() {
                warnings.push(format!(
                    "{}: its flesh is {size:.2e} m from the clip on average, and has lost the artist's shape; in a scene, \
                     give it several times the `young`",
                    self.world.name(index, member)
                ));
            }
        }
        Ok(warnings)
    }
}

/// The root of the mean square of a `motion`, by mass.
fn size_of(body: &Solid, motion: &[DVec3]) -> f64 {
    let squares = motion.iter().zip(&body.masses).map(|(vector, mass)| mass * vector.length_squared());
    (squares.sum::<f64>() / body.mass).sqrt()
}

/// The positions and normals of the artist's skinned surface at a `time`, plus the secondary part of the mesh's
/// `displacements`.
pub(super) fn skinned_surface(
    body: &Solid,
    rig: &Rig,
    embedding: &Embedding,
    time: f64,
    displacements: &[DVec3],
) -> Vec<(DVec3, DVec3)> {
    let pose = rig.pose(time);
    let secondary = rig.secondary(time, displacements);
    let posed = |index: usize| {
        let cell = &body.cells[embedding.cells[index] as usize];
        let corners = cell.vertices.iter().zip(embedding.weights[index]);
        let jiggle: DVec3 = corners.map(|(&vertex, weight)| weight * secondary[vertex as usize]).sum();
        let position = embedding.positions[index] + rig.drawn.displacement(index, &pose) + jiggle;

        let deformation: DMat3 = rig.drawn.linear_map(index, &pose) + cell.gradient(|vertex| secondary[vertex]);
        let normal = (cofactor(deformation) * embedding.normals[index]).normalize_or(embedding.normals[index]);
        (position, normal)
    };
    (0..embedding.cells.len()).map(posed).collect()
}
