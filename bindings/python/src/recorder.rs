//! Writes the frames of a run. Writers cannot move between threads, so they live on one of their own.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};

use pyo3::prelude::*;
use supple::tools::Outputs;

use crate::errors::{caught, fault};
use crate::selection::Selection;
use crate::simulation::Simulation;
use crate::threads::on_new_pool;

enum Task {
    Write,
    Finish,
    Discard,
}

/// A task, and where its outcome goes.
type Order = (Task, Sender<PyResult<()>>);

/// If it is dropped before it is finished, it writes nothing.
#[pyclass(frozen, module = "supple._native")]
pub(crate) struct Recorder(Sender<Order>);

#[pymethods]
impl Recorder {
    /// Starts files for a run of about so many `steps`, with the present state as their first frame.
    #[new]
    fn new(
        py: Python<'_>,
        simulation: &Simulation,
        paths: Vec<PathBuf>,
        selection: Selection,
        steps: usize,
    ) -> PyResult<Self> {
        let bodies = simulation.with(py, |engine| selection.all(engine))?;
        let simulation = simulation.clone();
        let (sender, orders) = channel();
        let (reply, outcome) = channel();
        on_new_pool(move || match caught(|| Outputs::create(&paths, &mut simulation.lock(), bodies, steps)) {
            Ok(outputs) => {
                let _ = reply.send(Ok(()));
                serve(outputs, &simulation, &orders);
            }
            Err(exception) => drop(reply.send(Err(exception))),
        })?;
        wait_for(py, outcome)?;
        let recorder = Self(sender);
        recorder.write(py).map(|()| recorder)
    }

    fn write(&self, py: Python<'_>) -> PyResult<()> {
        self.order(py, Task::Write)
    }

    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.order(py, Task::Finish)
    }

    fn discard(&self, py: Python<'_>) -> PyResult<()> {
        self.order(py, Task::Discard)
    }
}

impl Recorder {
    fn order(&self, py: Python<'_>, task: Task) -> PyResult<()> {
        let (reply, outcome) = channel();
        let _ = self.0.send((task, reply));
        wait_for(py, outcome)
    }
}

fn wait_for(py: Python<'_>, outcome: Receiver<PyResult<()>>) -> PyResult<()> {
    py.detach(move || outcome.recv()).unwrap_or_else(|_| Err(fault("the recording has ended")))
}

fn serve(mut outputs: Outputs, simulation: &Simulation, orders: &Receiver<Order>) {
    for (task, reply) in orders {
        match task {
            Task::Write => drop(reply.send(caught(|| outputs.write(&mut simulation.lock())))),
            Task::Finish => return drop(reply.send(caught(|| outputs.finish()))),
            Task::Discard => {
                drop(outputs);
                return drop(reply.send(Ok(())));
            }
        }
    }
}
