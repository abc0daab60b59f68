//! One of the scene's bodies with its solvers, for all of its instances.

use std::sync::Arc;

use glam::{DMat3, DVec3};

use super::intrusions::Intrusions;
use super::launch::Launcher;
use super::live::LiveBuffers;
use super::model::Model;
use super::skin::Skin;
use crate::gpu::Buffers;
use crate::methods::Method;
use crate::physics::Pose;
use crate::solver::divergence::Guard;
use crate::solver::estimate::Estimator;
use crate::solver::{Problem, Status, Stepper};
use crate::world::Solid;
use crate::{Error, Result};

/// Stands for a name where bodies are solved as one.
pub(super) const EVERY_BODY: &str = "the bodies that meet";

pub(super) struct Body {
    pub(super) solid: Arc<Solid>,
    /// On the CPU one for each instance, and on the GPU one for all.
    pub(super) steppers: Vec<Box<dyn Stepper>>,
    pub(super) problem: Problem,
    pub(super) intrusions: Intrusions,
    pub(super) method: &'static Method,
    pub(super) model: Option<Model>,
    /// That of its model, if its state depends on that.
    pub(super) checksum: Option<String>,
    /// Of its error, if it is reduced.
    pub(super) estimator: Option<Estimator>,
    pub(super) guard: Guard,
    /// What the user should know about its set-up.
    pub(super) notes: Vec<String>,
    pub(super) stiffness_factor: Option<f64>,
    pub(super) skin: Skin,
    pub(super) live: LiveBuffers,
    /// Found when first needed.
    pub(super) launcher: Option<Launcher>,
    /// See [`reactions`](super::reactions); found when first needed.
    pub(super) pin_weights: Option<Vec<Vec<f64>>>,
    pub(super) roller_shifts: Vec<RollerShift>,
}

/// How a body follows a unit shift of a roller along one of its axes.
pub(super) struct RollerShift {
    pub(super) anchor: usize,
    pub(super) axis: DVec3,
    pub(super) followed: Vec<DVec3>,
}

impl Body {
    pub(super) fn stepper(&mut self, member: usize) -> &mut dyn Stepper {
        self.guarded(member).1
    }

    /// The guard, and the stepper that it watches for a `member`.
    pub(super) fn guarded(&mut self, member: usize) -> (&mut Guard, &mut dyn Stepper) {
        self.buffers().into_iter().for_each(|buffers| buffers.select(member));
        let last = self.steppers.len() - 1;
        (&mut self.guard, &mut *self.steppers[member.min(last)])
    }

    pub(super) fn buffers(&mut self) -> Option<&mut Buffers> {
        self.steppers[0].buffers()
    }

    pub(super) fn status(&mut self, member: usize) -> Result<Status> {
        let status = self.stepper(member).status()?;
        if status.non_finite { Err(not_finite(&self.solid.name)) } else { Ok(status) }
    }

    pub(super) fn displacements(&mut self, member: usize) -> Result<Vec<DVec3>> {
        self.status(member)?;
        let of_solver = self.stepper(member).displacements()?;
        let all = self.skin.carry_unused(&self.solid, of_solver);
        if all.iter().all(|u| u.as_vec3().is_finite()) { Ok(all) } else { Err(not_finite(&self.solid.name)) }
    }

    /// In the world's axes, for a `member` with this `placement`.
    pub(super) fn velocities(&mut self, member: usize, placement: Pose) -> Result<Vec<[f64; 3]>> {
        let [velocities, _] = self.stepper(member).rates()?;
        let velocities = self.skin.carry_unused(&self.solid, velocities).into_iter();
        Ok(velocities.map(|velocity| (placement.rotation * velocity).into()).collect())
    }

    /// The positions of an instance with this `placement`.
    pub(super) fn placed(&self, placement: Pose, displacements: &[DVec3]) -> Vec<[f64; 3]> {
        let rotation = DMat3::from_quat(placement.rotation);
        let vertices = self.solid.mesh.vertices.iter().zip(displacements);
        vertices.map(|(rest, moved)| (placement.position + rotation * (rest + moved)).into()).collect()
    }

    pub(super) fn launcher(&mut self) -> Result<&Launcher> {
        let launcher = match self.launcher.take() {
            Some(launcher) => launcher,
            None => Launcher::new(&self.problem, self.method, self.model.as_ref())?,
        };
        Ok(self.launcher.insert(launcher))
    }
}

pub(super) fn not_finite(name: &str) -> Error {
    Error::Solve(format!("{name}: the state is no longer finite; check the loads, or lower `dt`"))
}
