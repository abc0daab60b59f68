//! What one sample has to learn from, and its arrays.

use glam::{DVec3, DVec4, Quat, Vec3, Vec4};

use crate::Result;
use crate::io::{Archive, damaged};
use crate::methods::handles::{Rig, Skeleton};
use crate::physics::Pose;
use crate::world::Solid;

/// The body at rest but for its handles.
pub(crate) struct State {
    pub(crate) poses: Vec<DVec4>,
    /// `r` of `x = W D + F r`, at each vertex.
    pub(crate) relaxation: Vec<Vec3>,
}

/// A collider pushed ever deeper into a state.
pub(crate) struct Poke {
    /// Its index within the sample.
    pub(crate) state: usize,
    /// Where the collider begins, and then where it is at each dent.
    pub(crate) poses: Vec<Pose>,
    /// How far each vertex is from where the state has it, in the world's axes.
    pub(crate) dents: Vec<Vec<Vec3>>,
}

#[derive(Default)]
pub(crate) struct Examples {
    pub(crate) states: Vec<State>,
    pub(crate) pokes: Vec<Poke>,
    /// That of the collider, if it is a sphere.
    pub(crate) radius: Option<f64>,
}

impl State {
    /// `W D` at each vertex.
    pub(crate) fn linear(&self, rig: &Rig) -> Vec<DVec3> {
        rig.weights.blend_all(&rig.skeleton.displace_columns(&self.poses))
    }

    /// The displacements in full order.
    pub(crate) fn relaxed(&self, rig: &Rig) -> Vec<DVec3> {
        let gradients = rig.weights.all_gradients(&rig.skeleton.displace_columns(&self.poses));
        let mapped = gradients.iter().zip(&self.relaxation).map(|(gradient, vector)| gradient * vector.as_dvec3());
        self.linear(rig).into_iter().zip(mapped).map(|(linear, mapped)| linear + mapped).collect()
    }
}

impl Examples {
    pub(super) fn store(&self, body: &Solid, skeleton: &Skeleton, archive: &mut Archive) {
        let vertices = body.masses.len();
        let mut put_fields = |name: &str, fields: Vec<&[Vec3]>| {
            archive.insert::<f32>(name, &[fields.len(), vertices, 3], bytemuck::cast_slice(&fields.concat()));
        };
        put_fields("relaxations", self.states.iter().map(|state| &state.relaxation[..]).collect());
        put_fields("dents", self.pokes.iter().flat_map(|poke| &poke.dents).map(Vec::as_slice).collect());

        let poses = self.states.iter().flat_map(|state| &state.poses).flat_map(|pose| pose.as_vec4().to_array());
        archive.insert("poses", &[self.states.len(), skeleton.slots(), 4], &poses.collect::<Vec<_>>());
        let counts = self.pokes.iter().flat_map(|poke| [poke.state as u32, poke.dents.len() as u32]);
        archive.insert("pokes", &[self.pokes.len(), 2], &counts.collect::<Vec<_>>());
        let numbers = |pose: &Pose| [pose.position.extend(0.0).as_vec4(), pose.rotation.as_quat().into()];
        let collider_poses: Vec<[Vec4; 2]> = self.pokes.iter().flat_map(|poke| &poke.poses).map(numbers).collect();
        archive.insert::<f32>("collider_poses", &[collider_poses.len(), 8], bytemuck::cast_slice(&collider_poses));
        archive.insert("radius", &[self.radius.iter().len()], self.radius.as_slice());
    }

    pub(super) fn load(body: &Solid, skeleton: &Skeleton, archive: &Archive) -> Result<Self> {
        let vertices = body.masses.len();
        let fields = |name: &str| -> Result<Vec<Vec<Vec3>>> {
            let numbers = archive.rows::<f32>(name, &[vertices, 3])?;
            Ok(numbers.chunks(3 * vertices).map(|field| field.chunks(3).map(Vec3::from_slice).collect()).collect())
        };
        let state = |(poses, relaxation): (&[f32], _)| State {
            poses: poses.chunks(4).map(|pose| Vec4::from_slice(pose).as_dvec4()).collect(),
            relaxation,
        };
        let poses = archive.rows::<f32>("poses", &[skeleton.slots(), 4])?;
        let states: Vec<State> = poses.chunks(4 * skeleton.slots()).zip(fields("relaxations")?).map(state).collect();

        let collider_poses = archive.rows::<f32>("collider_poses", &[8])?;
        let mut collider_poses = collider_poses.chunks(8).map(|numbers| Pose {
            position: Vec3::from_slice(numbers).as_dvec3(),
            rotation: Quat::from_slice(&numbers[4..]).as_dquat().normalize(),
        });
        let mut dents = fields("dents")?.into_iter();
        let mut pokes = Vec::new();
        for &[state, count] in archive.rows::<u32>("pokes", &[2])?.as_chunks().0 {
            let poke = Poke {
                state: state as usize,
                poses: collider_poses.by_ref().take(count as usize + 1).collect(),
                dents: dents.by_ref().take(count as usize).collect(),
            };
            if poke.state >= states.len() || poke.poses.len() != poke.dents.len() + 1 {
                return Err(damaged("a sample is cut off"));
            }
            pokes.push(poke);
        }
        Ok(Self { states, pokes, radius: archive.rows("radius", &[])?.first().copied() })
    }
}
