//! What the user describes, as plain data. Fields have the names of the scene file's keys, in SI units.
//!
//! A vector has as many numbers as the meshes have dimensions.

mod actuator;
mod adaptive;
mod attachment;
mod auto;
mod body;
mod collider;
mod motion;
mod parse;
mod playback;
mod settings;
mod spelling;
mod training;
mod units;
mod warp;

pub use actuator::{Cable, Pressure};
pub use adaptive::Adaptive;
pub use attachment::Attachment;
pub use auto::Auto;
pub use body::{Body, Damping, Insert, Instances, Material, MeshSource};
pub use collider::{Collider, ColliderShape};
pub use motion::{Field, Key, Numbers};
pub(crate) use parse::unknown_name;
pub use playback::Playback;
pub use settings::{Contact, Integrator, Solver};
pub use training::{Activation, Handles, Points, Training};
pub(crate) use units::Unit;
pub use units::Units;
pub use warp::{Domains, GivenDomains, Warp, WarpKind};

pub use crate::physics::Law;
pub use crate::physics::contact::ContactModel;

use std::path::PathBuf;

use serde::Deserialize;

/// Bodies, what acts on them, and how time advances.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scene {
    /// In m/s²; by default 9.81 along `−y`.
    pub gravity: Option<Vec<f64>>,
    /// How a step follows from the ones before it.
    pub integrator: Integrator,
    /// The length of a step, in seconds.
    pub dt: f64,
    /// The length of a run. A static solve has one step.
    pub steps: usize,
    /// How colliders push back.
    pub contact: Contact,
    /// Tolerances and iteration budgets.
    pub solver: Solver,
    /// The soft bodies.
    pub body: Vec<Body>,
    /// Rigid things that bodies cannot enter.
    pub collider: Vec<Collider>,
    /// Accelerations that act on every body.
    pub field: Vec<Field>,
    /// The file that this was read from. Paths are relative to its folder, and errors name it.
    #[serde(skip)]
    pub path: Option<PathBuf>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            gravity: None,
            integrator: Integrator::default(),
            dt: 0.01,
            steps: 100,
            contact: Contact::default(),
            solver: Solver::default(),
            body: Vec::new(),
            collider: Vec::new(),
            field: Vec::new(),
            path: None,
        }
    }
}

impl Scene {
    /// The steps of a whole run: `steps`, or one for a static solve.
    pub fn run_length(&self) -> usize {
        if self.integrator == Integrator::Static { 1 } else { self.steps }
    }

    /// Where a path that the scene names lies.
    pub(crate) fn locate(&self, path: &std::path::Path) -> PathBuf {
        self.path.as_ref().and_then(|scene| scene.parent()).map_or_else(|| path.to_owned(), |folder| folder.join(path))
    }

    /// Puts the scene's file before the message of an input error.
    pub(crate) fn blame(&self, error: crate::Error) -> crate::Error {
        match &self.path {
            Some(path) => error.at(path.display()),
            None => error,
        }
    }
}
