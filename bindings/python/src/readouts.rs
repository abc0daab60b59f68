//! Reads some or all instances. Each call gives a new flat array, which Python shapes.

use std::collections::HashSet;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use supple::{Actuation, BodyId, Error, Quantity, Reaction, Result};

use crate::selection::{Selection, numbers_of};
use crate::simulation::Simulation;

type Engine = supple::Simulation;
type Numbers<'py> = Bound<'py, PyArray1<f64>>;
type Indices<'py> = Bound<'py, PyArray1<u32>>;
/// Of vertices or of cells; `None` for all.
type Chosen<'py> = Option<PyReadonlyArray1<'py, usize>>;

#[pyclass(frozen, module = "supple._native")]
pub(crate) struct Readouts(Simulation);

#[pymethods]
impl Readouts {
    #[new]
    fn new(simulation: &Simulation) -> Self {
        Self(simulation.clone())
    }

    fn positions<'py>(&self, py: Python<'py>, selection: Selection, rows: Chosen<'py>) -> PyResult<Numbers<'py>> {
        self.gather(py, Quantity::Positions, &selection, rows)
    }

    fn velocities<'py>(&self, py: Python<'py>, selection: Selection, rows: Chosen<'py>) -> PyResult<Numbers<'py>> {
        self.gather(py, Quantity::Velocities, &selection, rows)
    }

    fn contact_forces<'py>(&self, py: Python<'py>, selection: Selection, rows: Chosen<'py>) -> PyResult<Numbers<'py>> {
        self.gather(py, Quantity::ContactForces, &selection, rows)
    }

    fn stresses<'py>(&self, py: Python<'py>, selection: Selection, rows: Chosen<'py>) -> PyResult<Numbers<'py>> {
        self.gather(py, Quantity::Stresses, &selection, rows)
    }

    /// A force and a torque for each instance of each body, or one for a scene that is solved as one.
    fn collider_reactions<'py>(&self, py: Python<'py>, selection: Selection, name: &str) -> PyResult<Numbers<'py>> {
        self.read(py, &selection, |engine, instances| {
            let collider = engine.collider(name)?;
            if engine.is_solved_as_one() && selection.has_every_body() && !instances.is_empty() {
                let index = engine.colliders().take_while(|&other| other != collider).count();
                return Ok(forces_and_torques(&engine.reactions()?[index..=index]));
            }
            Ok(forces_and_torques(&engine.collider_reactions(collider, instances)?))
        })
    }

    fn anchor_reactions<'py>(&self, py: Python<'py>, selection: Selection, name: &str) -> PyResult<Numbers<'py>> {
        self.read(py, &selection, |engine, instances| {
            let anchors: Vec<_> = instances.iter().map(|&body| engine.anchor(body, name)).collect::<Result<_>>()?;
            Ok(forces_and_torques(&engine.anchor_reactions(&anchors)?))
        })
    }

    fn collider_poses<'py>(&self, py: Python<'py>, selection: Selection, name: &str) -> PyResult<Numbers<'py>> {
        self.read(py, &selection, |engine, instances| {
            let collider = engine.collider(name)?;
            let poses = instances.iter().map(|&body| engine.instance_collider_pose(body, collider));
            Ok(poses.collect::<Result<Vec<_>>>()?.into_iter().flat_map(numbers_of).collect())
        })
    }

    fn anchor_poses<'py>(&self, py: Python<'py>, selection: Selection, name: &str) -> PyResult<Numbers<'py>> {
        self.read(py, &selection, |engine, instances| {
            let poses = instances.iter().map(|&body| engine.anchor_pose(engine.anchor(body, name)?));
            Ok(poses.collect::<Result<Vec<_>>>()?.into_iter().flat_map(numbers_of).collect())
        })
    }

    /// The names of its two readings, and those of each instance.
    fn actuations<'py>(
        &self,
        py: Python<'py>,
        selection: Selection,
        name: &str,
    ) -> PyResult<([&'static str; 2], Numbers<'py>)> {
        let mut names = ["tension", "length"];
        let numbers = self.read(py, &selection, |engine, instances| {
            let anchors: Vec<_> = instances.iter().map(|&body| engine.anchor(body, name)).collect::<Result<_>>()?;
            let mut numbers = Vec::new();
            for actuation in engine.actuations(&anchors)? {
                match actuation {
                    Actuation::Cable { tension, length } => numbers.extend([tension, length]),
                    Actuation::Pressure { pressure, volume } => {
                        names = ["pressure", "volume"];
                        numbers.extend([pressure, volume]);
                    }
                    _ => return Err(Error::Input(format!("{name} is neither a cable nor a pressure"))),
                }
            }
            Ok(numbers)
        })?;
        Ok((names, numbers))
    }

    fn times<'py>(&self, py: Python<'py>, selection: Selection) -> PyResult<Numbers<'py>> {
        self.read(py, &selection, |engine, instances| {
            instances.iter().map(|&body| engine.instance_time(body)).collect()
        })
    }

    /// 1 for each instance that has failed, and 0 for the others.
    fn failures<'py>(&self, py: Python<'py>, selection: Selection) -> PyResult<Numbers<'py>> {
        self.read(py, &selection, |engine, instances| {
            let failed: HashSet<BodyId> = engine.failed_instances()?.into_iter().collect();
            Ok(instances.iter().map(|body| f64::from(failed.contains(body))).collect())
        })
    }

    /// Of a body's first instance: its vertices at rest, its cells, and the triangles of its boundary.
    fn mesh<'py>(&self, py: Python<'py>, body: &str) -> PyResult<(Numbers<'py>, Indices<'py>, Indices<'py>)> {
        let mesh = self.0.with(py, |engine| Ok(engine.stage_of(&[engine.body(body)?], 1)?.bodies.remove(0).mesh))?;
        let vertices = mesh.vertices().as_flattened().to_vec();
        let cells: Vec<u32> = mesh.cells().flatten().copied().collect();
        let triangles = mesh.surface_triangles().into_flattened();
        Ok((vertices.into_pyarray(py), cells.into_pyarray(py), triangles.into_pyarray(py)))
    }
}

impl Readouts {
    fn read<'py>(
        &self,
        py: Python<'py>,
        selection: &Selection,
        read: impl FnOnce(&mut Engine, &[BodyId]) -> Result<Vec<f64>> + Send,
    ) -> PyResult<Numbers<'py>> {
        let numbers = self.0.with(py, |engine| {
            let instances = selection.all(engine)?;
            read(engine, &instances)
        })?;
        Ok(numbers.into_pyarray(py))
    }

    fn gather<'py>(
        &self,
        py: Python<'py>,
        quantity: Quantity,
        selection: &Selection,
        rows: Chosen<'py>,
    ) -> PyResult<Numbers<'py>> {
        let rows = rows.map(|rows| rows.as_array().to_vec());
        self.read(py, selection, |engine, instances| engine.gather(quantity, instances, rows.as_deref()))
    }
}

fn forces_and_torques(reactions: &[Reaction]) -> Vec<f64> {
    reactions.iter().flat_map(|reaction| [reaction.force, reaction.torque]).flatten().collect()
}
