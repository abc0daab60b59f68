//! A simulation: building it, stepping it, and its state.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;
use supple::{Builder, Progress, Result, tools};

use crate::backend::{describe, open_backend};
use crate::background::in_background;
use crate::errors::json;
use crate::files::State;
use crate::scene::Scene;
use crate::threads::pooled;

/// A call of `step` returns after about this long, so that Python sees Ctrl-C.
const STINT: Duration = Duration::from_millis(50);

/// Clones share the simulation, and threads take turns with it.
#[pyclass(frozen, module = "supple._native")]
#[derive(Clone)]
pub(crate) struct Simulation(Arc<Mutex<supple::Simulation>>);

#[pymethods]
impl Simulation {
    #[new]
    fn new(scene: &Scene, backend: String, instances: Option<usize>, show: &Bound<'_, PyAny>) -> PyResult<Self> {
        let Scene { scene, models } = scene.clone();
        in_background(show, move |watch| {
            let report = |progress: Progress| watch.report(progress);
            let builder = tools::builder(&scene, &open_backend(&backend)?, &models);
            let builder = instances.into_iter().fold(builder, Builder::instances);
            Ok(Self(Arc::new(Mutex::new(builder.check_stiffness().progress(&report).build()?))))
        })
    }

    /// Takes from one to `most` steps, and returns how many.
    fn step(&self, py: Python<'_>, most: usize) -> PyResult<usize> {
        self.with(py, |simulation| {
            let start = Instant::now();
            for taken in 1..most {
                simulation.step()?;
                // Only a wait tells how long a GPU takes. Waits that grow rarer hardly slow it.
                if taken.is_power_of_two() {
                    simulation.wait()?;
                }
                if start.elapsed() > STINT {
                    return Ok(taken);
                }
            }
            simulation.step().map(|()| most.max(1))
        })
    }

    fn wait(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, |simulation| simulation.wait())
    }

    fn reset(&self, py: Python<'_>) -> PyResult<()> {
        self.with(py, supple::Simulation::reset)
    }

    fn save(&self, py: Python<'_>) -> PyResult<State> {
        self.with(py, supple::Simulation::save).map(State)
    }

    fn restore(&self, py: Python<'_>, state: &State) -> PyResult<()> {
        self.with(py, |simulation| simulation.restore(&state.0))
    }

    fn time(&self, py: Python<'_>) -> PyResult<f64> {
        self.with(py, |simulation| Ok(simulation.time()))
    }

    fn dimension(&self, py: Python<'_>) -> PyResult<usize> {
        self.with(py, |simulation| Ok(simulation.dimension()))
    }

    fn backend(&self, py: Python<'_>) -> PyResult<(&'static str, String)> {
        self.with(py, |simulation| Ok(describe(simulation.backend())))
    }

    fn info(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |simulation| json(&simulation.info()))
    }

    fn statistics(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |simulation| json(&simulation.statistics()?))
    }

    fn free_colliders(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |simulation| json(&simulation.free_colliders()?))
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, supple::Simulation::warnings)
    }
}

impl Simulation {
    /// Runs `work` with the GIL released. So a thread never holds the GIL while it waits for its turn.
    pub(crate) fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut supple::Simulation) -> Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            let simulation = &mut *self.lock();
            pooled(|| work(simulation))
        })
    }

    /// Only for a thread that does not hold the GIL.
    pub(crate) fn lock(&self) -> MutexGuard<'_, supple::Simulation> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
