//! What the command line and the bindings share: ready scenes, outputs of every kind, comparisons with full order, the
//! benchmark, and a viewer.

pub(crate) mod animated;
pub(crate) mod bare;
pub(crate) mod bench;
mod comparer;
pub(crate) mod demos;
pub(crate) mod deviation;
pub(crate) mod figures;
pub(crate) mod forces;
pub(crate) mod frames;
mod load;
pub(crate) mod monitor;
mod outputs;
pub(crate) mod timing;
pub(crate) mod viewer;

pub use animated::animated;
pub use bare::{dropped, poked};
pub use bench::{BenchResults, Benchmark};
pub use comparer::{Compared, Comparer};
pub use demos::{demo, demo_names, models as demo_models};
pub use load::{is_bare_mesh, load};
pub use outputs::Outputs;
pub use viewer::{PaneReport, Viewer};

use std::path::Path;

use crate::scene::Integrator;
use crate::{Backend, Builder, Model, Scene, Simulation};

/// A model, with the index of the scene's body that it is for.
pub type BodyModel = (usize, Model);

/// Begins a simulation whose bodies have these `models`.
pub fn builder<'a>(scene: &'a Scene, backend: &Backend, models: &'a [BodyModel]) -> Builder<'a> {
    let builder = Simulation::builder(scene, backend.clone());
    models.iter().fold(builder, |builder, (body, model)| builder.model(*body, model))
}

/// The scene with every body on `method`. A model for another method is left out, and its mesh is kept.
pub fn with_method(scene: &Scene, method: &str) -> Scene {
    let mut scene = scene.clone();
    scene.keep_meshes_of_models();
    for body in &mut scene.body {
        if body.method.replace(method.to_owned()).is_some_and(|before| before != method) {
            body.model = None;
        }
    }
    scene
}

/// The steps that are `asked` for, or else the scene's. A static solve has one at most.
pub fn steps_of_run(scene: &Scene, asked: Option<usize>) -> usize {
    let is_static = scene.integrator == Integrator::Static;
    asked.map_or(scene.run_length(), |steps| if is_static { steps.min(1) } else { steps })
}

/// The scene in full order, solved to convergence whatever budget it gives.
pub(crate) fn ground_truth(scene: &Scene) -> Scene {
    let mut truth = with_method(scene, "full");
    truth.solver = Default::default();
    truth
}

pub(crate) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
