//! Which instances a call is for, and the row of numbers that each of them gets.

use numpy::{PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;
use supple::{BodyId, Error, Pose, Result, Simulation};

/// From Python, a body's name or `None` for every body, and an array of its instances or `None` for all.
pub(crate) struct Selection {
    body: Option<String>,
    members: Option<Vec<usize>>,
}

impl<'py> FromPyObject<'_, 'py> for Selection {
    type Error = PyErr;

    fn extract(pair: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (body, members): (Option<String>, Option<PyReadonlyArray1<'py, usize>>) = pair.extract()?;
        Ok(Self { body, members: members.map(|members| members.as_array().to_vec()) })
    }
}

impl Selection {
    /// The instances of each body that it names.
    pub(crate) fn by_body(&self, simulation: &Simulation) -> Result<Vec<Vec<BodyId>>> {
        let mut crowds: Vec<Vec<BodyId>> = match &self.body {
            Some(name) => vec![simulation.instances(name)?.collect()],
            None => simulation.crowds().map(Iterator::collect).collect(),
        };
        if let Some(members) = &self.members {
            for crowd in &mut crowds {
                let missing = |member: usize| Error::Input(format!("a body has no instance {member}; give `body`"));
                let instance = |&member: &usize| crowd.get(member).copied().ok_or_else(|| missing(member));
                *crowd = members.iter().map(instance).collect::<Result<_>>()?;
            }
        }
        Ok(crowds)
    }

    pub(crate) fn has_every_body(&self) -> bool {
        self.body.is_none()
    }

    pub(crate) fn all(&self, simulation: &Simulation) -> Result<Vec<BodyId>> {
        Ok(self.by_body(simulation)?.concat())
    }
}

/// From Python, an array with one row for all instances, or with one for each. A vector in 2D gets `z = 0`.
pub(crate) struct Rows<const WIDTH: usize>(Vec<[f64; WIDTH]>);

impl<'py, const WIDTH: usize> FromPyObject<'_, 'py> for Rows<WIDTH> {
    type Error = PyErr;

    fn extract(array: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let array: PyReadonlyArray2<'py, f64> = array.extract()?;
        let numbers = array.as_array();
        let row = |row: usize| std::array::from_fn(|column| numbers.get((row, column)).copied().unwrap_or(0.0));
        Ok(Self((0..numbers.nrows()).map(row).collect()))
    }
}

impl<const WIDTH: usize> Rows<WIDTH> {
    /// That of the instance at this `place` among so many that are `selected`.
    pub(crate) fn of(&self, place: usize, selected: usize) -> Result<[f64; WIDTH]> {
        match self.0.len() {
            1 => Ok(self.0[0]),
            rows if rows == selected => Ok(self.0[place]),
            rows => {
                Err(Error::Input(format!("there are {rows} rows, and a body has {selected} instances; give `body`")))
            }
        }
    }
}

/// Python has a pose as a position and a quaternion, side by side.
pub(crate) fn numbers_of(pose: Pose) -> impl Iterator<Item = f64> {
    pose.position().into_iter().chain(pose.rotation())
}
