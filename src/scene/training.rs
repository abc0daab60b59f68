//! What a reduced model is made of, and how it is trained.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Attachment;

/// Where a body's handles are. Each pin is a frame handle too, which is how handles are driven.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Handles {
    /// Handles that only translate; by default 8 in 2D and 16 in 3D. With none of these three keys, `corrected` and
    /// `contact-field` place frames of their own instead.
    pub points: Option<Points>,
    /// Selections of vertices that each move rigidly. A body with neither these nor pins gets one at its centre.
    pub frames: Vec<Attachment>,
    /// Makes the frames bones, with linear blend skinning in place of biharmonic weights, and no points.
    pub skinning: bool,
}

/// The point handles.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a count or a list of places")]
pub enum Points {
    /// This many, spread through the body.
    Count(usize),
    /// The vertices nearest to these places, in the mesh's own coordinates.
    At(Vec<Vec<f64>>),
}

/// What follows each hidden layer of a network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Activation {
    /// Bounded, so a network stays tame beyond its training.
    Tanh,
    /// The exponential linear unit. It fits a sharp dent better.
    #[default]
    Elu,
}

/// How a model is trained. Whatever is left out is chosen by the error on runs set aside for that.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Training {
    /// Vectors in the basis, not counting those for rigid motion and moving pins.
    pub size: Option<usize>,
    /// The most cells in the cubature.
    pub cubature: Option<usize>,
    /// Full-order runs to learn from.
    pub runs: Option<usize>,
    /// The error at which the search for `size` and `cubature` stops; by default 0.02.
    pub error: Option<f64>,
    /// The same seed gives the same model.
    pub seed: u64,
    /// Scenes with the same body, whose keys are the interactions to learn from, in place of this scene's.
    pub interactions: Vec<PathBuf>,
    /// Fields of the internal network; by default 16. With 0 there is no linear response either.
    pub internal: Option<usize>,
    /// Principal components of a dent; by default 64 in 2D and 128 in 3D, if there is a collider to learn.
    pub external: Option<usize>,
    /// The widths of the networks' hidden layers. Each method has its default.
    pub hidden: Option<Vec<usize>>,
    /// That of the networks; by default `elu`, and `tanh` for `warp`.
    pub activation: Option<Activation>,
    /// The most steps of gradient descent for each network.
    pub descents: Option<usize>,
    /// States of the handles that each run gives; by default 4.
    pub states: Option<usize>,
    /// Places at which the collider is pushed into each state; by default 6, or fewer on a large mesh.
    pub pokes: Option<usize>,
    /// The deepest of those pushes, in metres; by default a little deeper than the scene goes, within the collider's radius.
    pub depth: Option<f64>,
    /// Only surface vertices between these corners are poked, and pads are finer there; in the mesh's own coordinates.
    pub reach: Option<[Vec<f64>; 2]>,
    /// The least and greatest radius to learn, for a sphere; by default only its own.
    pub radii: Option<[f64; 2]>,
    /// Gives `adaptive` the paper's decoder, which is a network at each vertex.
    pub pointwise: bool,
    /// Makes `warp` learn from generated beams and branched shapes, in place of the body's own shape.
    pub beams: bool,
    /// How far a poke tilts the collider from facing the surface with its `−y`, in degrees; by default 20 for `corrected`,
    /// and any way for `contact-field`.
    pub tilt: Option<f64>,
    /// Makes `contact-field` also fit its baselines to the same samples, and note their errors in the model.
    pub baselines: bool,
    /// The least distance between the pads of a dent, in metres; by default it follows from the mesh and the collider.
    pub spacing: Option<f64>,
    /// Has no effect: `enriched` keeps one exact field of each pad.
    pub local: Option<usize>,
}
