//! Steers some or all instances. A call that fails sets nothing.

use std::collections::HashMap;

use pyo3::prelude::*;
use supple::{AnchorId, BodyId, ColliderId, Pose, Result, Start};

use crate::selection::{Rows, Selection};
use crate::simulation::Simulation;

type Engine = supple::Simulation;

/// The positions of a collider or a pin, and its quaternions if they are given.
type Poses = (Rows<3>, Option<Rows<4>>);

#[pyclass(frozen, module = "supple._native")]
pub(crate) struct Controls {
    simulation: Simulation,
    /// Of each collider, as the scene begins. It has that where it is given none.
    first_rotations: HashMap<ColliderId, [f64; 4]>,
}

/// One of the instances that a call is for.
#[derive(Clone, Copy)]
struct Turn {
    body: BodyId,
    place: usize,
    selected: usize,
}

impl Turn {
    fn row<const WIDTH: usize>(self, rows: &Rows<WIDTH>) -> Result<[f64; WIDTH]> {
        rows.of(self.place, self.selected)
    }

    fn row_if_any<const WIDTH: usize>(self, rows: &Option<Rows<WIDTH>>) -> Result<Option<[f64; WIDTH]>> {
        rows.as_ref().map(|rows| self.row(rows)).transpose()
    }

    fn pose(self, (positions, rotations): &Poses, usual_rotation: [f64; 4]) -> Result<Pose> {
        Ok(Pose::at(self.row(positions)?).with_rotation(self.row_if_any(rotations)?.unwrap_or(usual_rotation)))
    }
}

#[pymethods]
impl Controls {
    #[new]
    fn new(py: Python<'_>, simulation: &Simulation) -> PyResult<Self> {
        let first_rotations = simulation.with(py, |engine| {
            engine.colliders().map(|collider| Ok((collider, engine.collider_pose(collider)?.rotation()))).collect()
        })?;
        Ok(Self { simulation: simulation.clone(), first_rotations })
    }

    fn set_field(&self, py: Python<'_>, selection: Selection, linear: Rows<3>, angular: Rows<3>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| {
            if engine.is_solved_as_one() && selection.has_every_body() {
                engine.set_field(turn.row(&linear)?, turn.row(&angular)?)
            } else {
                engine.set_instance_field(turn.body, turn.row(&linear)?, turn.row(&angular)?)
            }
        })
    }

    fn move_collider(&self, py: Python<'_>, selection: Selection, name: &str, poses: Poses) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| {
            let (collider, pose) = self.collider_at(engine, turn, name, &poses)?;
            if engine.is_solved_as_one() && selection.has_every_body() {
                engine.move_collider(collider, pose)
            } else {
                engine.move_instance_collider(turn.body, collider, pose)
            }
        })
    }

    fn move_anchor(&self, py: Python<'_>, selection: Selection, name: &str, poses: Poses) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| {
            engine.move_anchor(engine.anchor(turn.body, name)?, turn.pose(&poses, Start::default().rotation)?)
        })
    }

    fn set_force(&self, py: Python<'_>, selection: Selection, name: &str, forces: Rows<3>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| {
            engine.set_force(engine.anchor(turn.body, name)?, turn.row(&forces)?)
        })
    }

    fn set_pressure(&self, py: Python<'_>, selection: Selection, name: &str, drives: Rows<1>) -> PyResult<()> {
        self.drive_each(py, &selection, name, &drives, Engine::set_pressure)
    }

    fn set_tension(&self, py: Python<'_>, selection: Selection, name: &str, drives: Rows<1>) -> PyResult<()> {
        self.drive_each(py, &selection, name, &drives, Engine::set_tension)
    }

    fn set_shortening(&self, py: Python<'_>, selection: Selection, name: &str, drives: Rows<1>) -> PyResult<()> {
        self.drive_each(py, &selection, name, &drives, Engine::set_shortening)
    }

    fn set_stiffness_factor(&self, py: Python<'_>, selection: Selection, factors: Rows<1>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| engine.set_stiffness_factor(turn.body, turn.row(&factors)?[0]))
    }

    fn set_friction_factor(&self, py: Python<'_>, selection: Selection, factors: Rows<1>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| engine.set_friction_factor(turn.body, turn.row(&factors)?[0]))
    }

    fn drag(&self, py: Python<'_>, selection: Selection, vertices: Rows<1>, targets: Rows<3>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| {
            engine.drag(turn.body, turn.row(&vertices)?[0] as usize, turn.row(&targets)?)
        })
    }

    fn release(&self, py: Python<'_>, selection: Selection) -> PyResult<()> {
        self.set_each(py, &selection, |engine, turn| {
            engine.release(turn.body);
            Ok(())
        })
    }

    /// `velocities` are the linear ones and the angular ones.
    fn set_start(
        &self,
        py: Python<'_>,
        selection: Selection,
        poses: Poses,
        velocities: (Option<Rows<3>>, Option<Rows<3>>),
        colliders: Vec<(String, Poses)>,
    ) -> PyResult<()> {
        self.simulation.with(py, |engine| {
            let start_of = |turn: Turn| {
                let mut start = Start::default();
                start.translation = turn.row(&poses.0)?;
                start.rotation = turn.row_if_any(&poses.1)?.unwrap_or(start.rotation);
                start.velocity = turn.row_if_any(&velocities.0)?;
                start.angular_velocity = turn.row_if_any(&velocities.1)?;
                for (name, poses) in &colliders {
                    start.colliders.push(self.collider_at(engine, turn, name, poses)?);
                }
                Ok((turn.body, start))
            };
            let starts: Vec<_> = turns(engine, &selection)?.into_iter().map(start_of).collect::<Result<_>>()?;
            engine.set_starts(&starts)
        })
    }

    fn reset(&self, py: Python<'_>, selection: Selection) -> PyResult<()> {
        self.simulation.with(py, |engine| {
            let instances = selection.all(engine)?;
            if engine.is_solved_as_one() && selection.has_every_body() && !instances.is_empty() {
                engine.reset()
            } else {
                engine.reset_instances(&instances)
            }
        })
    }
}

impl Controls {
    fn set_each(
        &self,
        py: Python<'_>,
        selection: &Selection,
        set: impl Fn(&mut Engine, Turn) -> Result<()> + Sync,
    ) -> PyResult<()> {
        self.simulation.with(py, |engine| match &turns(engine, selection)?[..] {
            &[turn] => set(engine, turn),
            turns => engine.set_together(|engine| turns.iter().try_for_each(|&turn| set(engine, turn))),
        })
    }

    fn drive_each(
        &self,
        py: Python<'_>,
        selection: &Selection,
        name: &str,
        drives: &Rows<1>,
        set: fn(&mut Engine, AnchorId, f64) -> Result<()>,
    ) -> PyResult<()> {
        self.set_each(py, selection, |engine, turn| {
            let anchor = engine.anchor(turn.body, name)?;
            set(engine, anchor, turn.row(drives)?[0])
        })
    }

    fn collider_at(&self, engine: &Engine, turn: Turn, name: &str, poses: &Poses) -> Result<(ColliderId, Pose)> {
        let collider = engine.collider(name)?;
        Ok((collider, turn.pose(poses, self.first_rotations[&collider])?))
    }
}

fn turns(engine: &Engine, selection: &Selection) -> Result<Vec<Turn>> {
    let mut turns = Vec::new();
    for crowd in selection.by_body(engine)? {
        turns.extend(crowd.iter().enumerate().map(|(place, &body)| Turn { body, place, selected: crowd.len() }));
    }
    Ok(turns)
}
