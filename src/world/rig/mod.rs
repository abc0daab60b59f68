//! What an animation does to a body (Zhang et al. 2020, Complementary Dynamics).
//!
//! The body's displacement is `u = u_rig(t) + u_c`. The first part is linear blend skinning. The solver finds the
//! *secondary* part `u_c`, which must be nothing that the bones could do: see [`RigSpace`].
//!
//! The paper's flesh rests in the bind pose, so it also undoes what skinning does to a joint. Here it rests in the
//! artist's pose: a cell has `F = R + ∇u_c`, where `R` is the rotation of its bones. So a slow clip is kept as it is.

mod binding;
mod motion;
mod space;

pub(crate) use motion::BoneMotion;
pub(crate) use space::RigSpace;

use std::sync::Arc;

use glam::{DMat3, DMat4, DVec3};
use rayon::prelude::*;

use self::binding::Binding;
use super::Cell;
use super::form::Form;
use super::space::positive;
use crate::mesh::Embedding;
use crate::mesh::character::Skeleton;
use crate::physics::svd::nearest_rotation;
use crate::scene::{self, Integrator, Playback, Scene};
use crate::{Error, Result};

/// A looped clip ends at a time that is within this share of its length, and has not yet begun again.
const LOOP_ROUNDING: f64 = 1e-6;

/// The bones of a body, which rests in its clip's first pose.
#[derive(Clone, Debug)]
pub(crate) struct Rig {
    skeleton: Arc<Skeleton>,
    pub(crate) playback: Playback,
    /// From the file's scene to the world.
    placement: DMat4,
    /// The bindings have their points from here, which keeps their digits in single precision.
    bind_centre: DVec3,
    /// The furthest that any of them is from there.
    bind_radius: f64,
    /// Of each bone, from those points to the world.
    first_matrices: Vec<DMat4>,
    /// The scene's step.
    pub(crate) dt: f64,
    /// The mean velocity of the bones over the first step.
    first_velocity: BoneMotion,
    /// Of the mesh's vertices, and of those that are drawn.
    pub(crate) flesh: Arc<Binding>,
    pub(crate) drawn: Arc<Binding>,
    pub(crate) space: Arc<RigSpace>,
}

impl Rig {
    /// That of a `placed` body with an `embedding` of its surface, if it is a character.
    pub(super) fn new(
        placed: &Form,
        embedding: Option<&Embedding>,
        masses: &[f64],
        placement: DMat4,
        playback: Playback,
        dt: f64,
    ) -> Result<Option<Self>> {
        let (Some(character), Some(surface), Some(embedding)) = (&placed.character, &placed.surface, embedding) else {
            return Ok(None);
        };
        let bind_centre = character.bind_points.iter().sum::<DVec3>() / character.bind_points.len() as f64;
        let first_matrices = placed_matrices(&character.skeleton, placement, bind_centre, 0.0);
        let drawn = Binding::of_drawn(character, embedding, bind_centre, &first_matrices);
        let of_mesh = Binding::of_mesh(character, surface, placed.mesh(), &first_matrices)?;
        let rig = Self {
            skeleton: Arc::new(character.skeleton.clone()),
            playback,
            placement,
            bind_centre,
            bind_radius: of_mesh.points.iter().map(|bound| bound.point.length()).fold(0.0, f64::max),
            dt,
            first_velocity: BoneMotion::default(),
            space: Arc::new(RigSpace::new(&of_mesh, first_matrices.len(), placed.mesh(), masses)?),
            first_matrices,
            flesh: Arc::new(of_mesh),
            drawn: Arc::new(drawn),
        };
        // Setting the pace finds the first velocity.
        Ok(Some(rig.paced(1.0)))
    }

    /// The same, played so many times as fast.
    pub(crate) fn paced(mut self, factor: f64) -> Self {
        self.playback.speed *= factor;
        self.first_velocity = self.pose(self.dt).scaled(self.dt.recip());
        self
    }

    pub(crate) fn bones(&self) -> usize {
        self.first_matrices.len()
    }

    /// The seconds that the run takes to play the clip once.
    pub(crate) fn duration(&self) -> f64 {
        self.skeleton.duration() / self.playback.speed
    }

    /// How the bones have moved by a `time` of the run.
    pub(crate) fn pose(&self, time: f64) -> BoneMotion {
        let duration = self.duration();
        let is_looped = self.playback.is_looped && duration > 0.0;
        let loops = if is_looped { (time / duration - LOOP_ROUNDING).floor().max(0.0) } else { 0.0 };
        let clip_time = self.playback.speed * (time - loops * duration).max(0.0);
        let matrices = placed_matrices(&self.skeleton, self.placement, self.bind_centre, clip_time);
        BoneMotion::between(&self.first_matrices, &matrices)
    }

    /// A vertex begins as the clip does, so that the run has no jolt.
    pub(crate) fn first_velocity(&self, vertex: usize) -> DVec3 {
        self.flesh.displacement(vertex, &self.first_velocity)
    }

    /// What the `displacements` of the mesh at a `time` add to the clip.
    pub(crate) fn secondary(&self, time: f64, displacements: &[DVec3]) -> Vec<DVec3> {
        let posed = self.flesh.displacements(&self.pose(time));
        displacements.iter().zip(posed).map(|(displacement, posed)| displacement - posed).collect()
    }

    /// A bound on how far a `motion` takes any vertex.
    pub(crate) fn reach(&self, motion: &BoneMotion) -> f64 {
        motion.reach(self.bind_radius)
    }

    /// The part of each cell's displacement gradient that is the artist's shape in a `pose`, and so has no stress:
    /// `∇u_rig − (R − I)`.
    pub(crate) fn posed_strains(&self, pose: &BoneMotion, cells: &[Cell]) -> Vec<DMat3> {
        let displacements = self.flesh.displacements(pose);
        let maps: Vec<DMat3> = (0..displacements.len()).map(|vertex| self.flesh.linear_map(vertex, pose)).collect();
        let strain = |cell: &Cell| {
            let rotation = nearest_rotation(cell.vertices.iter().map(|&vertex| maps[vertex as usize]).sum(), 3);
            cell.gradient(|vertex| displacements[vertex]) + DMat3::IDENTITY - rotation
        };
        cells.par_iter().map(strain).collect()
    }

    /// All of the clip and the weights, for a hash.
    pub(super) fn numbers(&self) -> impl Iterator<Item = f64> {
        let influences = self.flesh.points.iter().flat_map(|bound| &bound.influences);
        self.skeleton.numbers().chain(influences.flat_map(|influence| [influence.bone as f64, influence.weight]))
    }
}

/// Refuses the keys that do not go with an `animation`, or with the lack of one.
pub(super) fn check_keys(scene: &Scene, body: &scene::Body) -> Result<()> {
    positive("playback.speed", Some(body.playback.speed))?;
    if body.animation.is_none() {
        let is_played = body.playback != Playback::default();
        return if is_played { Err(Error::input("`playback` needs an `animation`")) } else { Ok(()) };
    }
    let conflicts = [
        (!body.pin.is_empty(), "a `pin`, since its bones hold it; a `spring` can pull its flesh"),
        (body.velocity.is_some(), "a `velocity`, since its clip gives that"),
        (body.angular_velocity.is_some(), "an `angular_velocity`, since its clip gives that"),
        (body.order == Some(2), "`order = 2`; its cells are linear"),
        (scene.integrator == Integrator::Static, "a static solve; use `bdf2`, `newmark` or `backward-euler`"),
    ];
    match conflicts.into_iter().find(|&(is_given, _)| is_given) {
        Some((_, conflict)) => Err(Error::input(format!("a body with an `animation` cannot have {conflict}"))),
        None => Ok(()),
    }
}

/// Of each bone at a `time` of the clip: from the bind pose about its `centre`, to the world.
fn placed_matrices(skeleton: &Skeleton, placement: DMat4, centre: DVec3, time: f64) -> Vec<DMat4> {
    let from_centre = DMat4::from_translation(centre);
    skeleton.bone_matrices(time).into_iter().map(|matrix| placement * matrix * from_centre).collect()
}
