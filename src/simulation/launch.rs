//! The first state of a body that begins with any rigid velocity.
//!
//! Each method keeps velocities in arrays of its own, but all of those are linear in the velocity at the start. So they
//! are found once for a unit of each of its six components, by starting the method on the CPU, and then summed.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::Model;
use crate::Result;
use crate::io::Archive;
use crate::methods::Method;
use crate::solver::{Problem, Saving};
use crate::world::{Field, Solid};

pub(super) struct Launcher {
    /// The state with no velocity.
    at_rest: Archive,
    /// Those of its arrays that depend on the velocity.
    responses: Vec<Response>,
}

struct Response {
    name: String,
    shape: Vec<usize>,
    at_rest: Vec<f64>,
    /// What a unit of each component adds.
    changes: Vec<Vec<f64>>,
}

impl Launcher {
    pub(super) fn new(problem: &Problem, method: &Method, model: Option<&Model>) -> Result<Self> {
        let no_model = Archive::default();
        let arrays = model.map_or(&no_model, Model::archive);
        let first_state = |velocity: Field| {
            let body = Arc::new(Solid { velocity, ..Solid::clone(&problem.body) });
            let mut stepper = (method.start)(&Problem { body, members: 1, ..problem.clone() }, arrays, None)?;
            let mut state = Archive::default();
            stepper.save(&mut Saving { archive: &mut state, prefix: String::new() }).map(|()| state)
        };

        let at_rest = first_state(Field::default())?;
        let shifts = DVec3::AXES.map(|constant| Field { constant, angular: DVec3::ZERO });
        let turns = DVec3::AXES.map(|angular| Field { constant: DVec3::ZERO, angular });
        let moving: Vec<Archive> = [shifts, turns].concat().into_par_iter().map(first_state).collect::<Result<_>>()?;

        let mut responses = Vec::new();
        for (name, shape) in at_rest.shapes() {
            let values = |state: &Archive| state.rows::<f64>(name, &shape[1..]);
            let resting = values(&at_rest)?;
            let change = |state| Ok(values(state)?.iter().zip(&resting).map(|(moving, rest)| moving - rest).collect());
            let changes: Vec<Vec<f64>> = moving.iter().map(change).collect::<Result<_>>()?;
            if changes.iter().flatten().any(|&change| change != 0.0) {
                responses.push(Response { name: name.into(), shape: shape.into(), at_rest: resting, changes });
            }
        }
        Ok(Self { at_rest, responses })
    }

    /// Its arrays have no prefix.
    pub(super) fn first_state(&self, velocity: Field) -> Archive {
        let components = [velocity.constant.to_array(), velocity.angular.to_array()].concat();
        let mut state = self.at_rest.clone();
        for Response { name, shape, at_rest, changes } in &self.responses {
            let mut values = at_rest.clone();
            for (component, change) in components.iter().zip(changes) {
                values.iter_mut().zip(change).for_each(|(value, change)| *value += component * change);
            }
            state.insert(name, shape, &values);
        }
        state
    }
}
