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
    /// Of each collider, as the scene begins. A start that gives it none has that.
    first_rotations: HashMap<ColliderId, [f64; 4]>,
}

/// One of the instances that a call is for.
#[derive(Clone, Copy)]
struct Recipient {
    body: BodyId,
    place: usize,
    selected: usize,
}

impl Recipient {
    fn row<const WIDTH: usize>(self, rows: &Rows<WIDTH>) -> Result<[f64; WIDTH]> {
        rows.of(self.place, self.selected)
    }

    fn row_if_any<const WIDTH: usize>(self, rows: &Option<Rows<WIDTH>>) -> Result<Option<[f64; WIDTH]>> {
        rows.as_ref().map(|rows| self.row(rows)).transpose()
    }

    /// It has the `usual_rotation` if none is given.
    fn pose(self, (positions, rotations): &Poses, usual_rotation: impl Fn() -> Result<[f64; 4]>) -> Result<Pose> {
        let rotation = self.row_if_any(rotations)?.map_or_else(usual_rotation, Ok)?;
        Ok(Pose::at(self.row(positions)?).with_rotation(rotation))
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
        self.set_each(py, &selection, |engine, recipient| {
            if engine.is_solved_as_one() && selection.has_every_body() {
                engine.set_field(recipient.row(&linear)?, recipient.row(&angular)?)
            } else {
                engine.set_instance_field(recipient.body, recipient.row(&linear)?, recipient.row(&angular)?)
            }
        })
    }

    fn move_collider(&self, py: Python<'_>, selection: Selection, name: &str, poses: Poses) -> PyResult<()> {
        self.set_each(py, &selection, |engine, recipient| {
            let collider = engine.collider(name)?;
            let pose =
                recipient.pose(&poses, || Ok(engine.instance_collider_pose(recipient.body, collider)?.rotation()))?;
            if engine.is_solved_as_one() && selection.has_every_body() {
                engine.move_collider(collider, pose)
            } else {
                engine.move_instance_collider(recipient.body, collider, pose)
            }
        })
    }

    fn move_anchor(&self, py: Python<'_>, selection: Selection, name: &str, poses: Poses) -> PyResult<()> {
        self.set_each(py, &selection, |engine, recipient| {
            let anchor = engine.anchor(recipient.body, name)?;
            let pose = recipient.pose(&poses, || Ok(engine.anchor_pose(anchor)?.rotation()))?;
            engine.move_anchor(anchor, pose)
        })
    }

    fn set_force(&self, py: Python<'_>, selection: Selection, name: &str, forces: Rows<3>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, recipient| {
            engine.set_force(engine.anchor(recipient.body, name)?, recipient.row(&forces)?)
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
        self.set_each(py, &selection, |engine, recipient| {
            engine.set_stiffness_factor(recipient.body, recipient.row(&factors)?[0])
        })
    }

    fn set_friction_factor(&self, py: Python<'_>, selection: Selection, factors: Rows<1>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, recipient| {
            engine.set_friction_factor(recipient.body, recipient.row(&factors)?[0])
        })
    }

    fn drag(&self, py: Python<'_>, selection: Selection, vertices: Rows<1>, targets: Rows<3>) -> PyResult<()> {
        self.set_each(py, &selection, |engine, recipient| {
            engine.drag(recipient.body, recipient.row(&vertices)?[0] as usize, recipient.row(&targets)?)
        })
    }

    fn release(&self, py: Python<'_>, selection: Selection) -> PyResult<()> {
        self.set_each(py, &selection, |engine, recipient| {
            engine.release(recipient.body);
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
            let start_of = |recipient: Recipient| {
                let mut start = Start::default();
                start.translation = recipient.row(&poses.0)?;
                start.rotation = recipient.row_if_any(&poses.1)?.unwrap_or(start.rotation);
                start.velocity = recipient.row_if_any(&velocities.0)?;
                start.angular_velocity = recipient.row_if_any(&velocities.1)?;
                for (name, poses) in &colliders {
                    let collider = engine.collider(name)?;
                    start.colliders.push((collider, recipient.pose(poses, || Ok(self.first_rotations[&collider]))?));
                }
                Ok((recipient.body, start))
            };
            let starts: Vec<_> = recipients(engine, &selection)?.into_iter().map(start_of).collect::<Result<_>>()?;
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
        set: impl Fn(&mut Engine, Recipient) -> Result<()> + Sync,
    ) -> PyResult<()> {
        self.simulation.with(py, |engine| match &recipients(engine, selection)?[..] {
            &[recipient] => set(engine, recipient),
            recipients => {
                engine.set_together(|engine| recipients.iter().try_for_each(|&recipient| set(engine, recipient)))
            }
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
        self.set_each(py, selection, |engine, recipient| {
            let anchor = engine.anchor(recipient.body, name)?;
            set(engine, anchor, recipient.row(drives)?[0])
        })
    }
}

fn recipients(engine: &Engine, selection: &Selection) -> Result<Vec<Recipient>> {
    let mut recipients = Vec::new();
    for crowd in selection.by_body(engine)? {
        recipients.extend(crowd.iter().enumerate().map(|(place, &body)| Recipient {
            body,
            place,
            selected: crowd.len(),
        }));
    }
    Ok(recipients)
}
