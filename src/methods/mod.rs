//! The methods. Each is a folder here and an entry in [`METHODS`].

mod adaptive;
mod auto;
mod contact_field;
mod corrected;
mod enriched;
mod full;
mod handles;
mod modal;
mod pca;
#[cfg(test)]
mod portability;
#[cfg(test)]
mod shipped;
mod warp;

use std::sync::Arc;

use crate::basis::fixed::{self, FixedBasis, FixedStepper};
use crate::basis::moving::{self, MOST_SIZE, Moving, MovingBasis, MovingStepper, NoFields, Pins};
use crate::gpu::Gpu;
use crate::io::Archive;
use crate::reduce::{Job, Learned, load_subspace};
use crate::scene::unknown_name;
use crate::solver::cpu::CpuStepper;
use crate::solver::format1::Migration;
use crate::solver::outline::Bulge;
use crate::solver::{Problem, REDUCED_TOLERANCE, Stepper};
use crate::world::Solid;
use crate::{Error, Result};

const METHODS: [&Method; 10] = [
    &full::METHOD,
    &modal::METHOD,
    &pca::METHOD,
    &handles::METHOD,
    &corrected::METHOD,
    &contact_field::METHOD,
    &enriched::METHOD,
    &adaptive::METHOD,
    &warp::METHOD,
    &auto::METHOD,
];

/// Those that take quadratic cells.
const QUADRATIC_METHODS: [&Method; 4] = [&full::METHOD, &modal::METHOD, &pca::METHOD, &auto::METHOD];

/// Those that take a body with an `animation`.
const CHARACTER_METHODS: [&Method; 4] = [&full::METHOD, &modal::METHOD, &pca::METHOD, &auto::METHOD];

/// A sample of the error estimate costs as much as ten steps of a dented body, so those get fewer samples than others.
const DENTED_ESTIMATE_EVERY: usize = 16;

/// Makes the solver of a body from its model's arrays, on the GPU if one is given.
pub(crate) type Start = fn(&Problem, &Archive, Option<&Gpu>) -> Result<Box<dyn Stepper>>;

/// Reads the states of format 1 of a body's instances, given its model's arrays.
type Migrate = fn(&Problem, &Archive, &mut [Migration]) -> Result<()>;

pub(crate) struct Method {
    pub(crate) name: &'static str,
    pub(crate) start: Start,
    pub(crate) migrate: Migrate,
    pub(crate) serves: Serves,
    /// Whether it can be solved with other bodies, which takes the solver's three stages.
    pub(crate) joins: bool,
    /// None if it needs no model.
    pub(crate) trainer: Option<Trainer>,
}

/// Which bodies a model is good for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Serves {
    /// The mesh, material and pins that it was trained on.
    OneBody,
    /// Any mesh of the same shape, which the method checks.
    OneShape,
    /// All of them. The method has models built in, and trains only when it is asked to.
    AnyBody,
}

/// A training is a number of samples that do not depend on each other, and then one fit. So any can be resumed, or
/// spread over machines.
pub(crate) struct Trainer {
    /// Whether its fit needs the feature `neural`.
    pub(crate) is_neural: bool,
    /// Whether it also learns from pokes at other places than the scene's, unless that names its interactions.
    pub(crate) pokes_everywhere: bool,
    /// How many; or why this job cannot be done, before any time is spent.
    pub(crate) samples: fn(&Job) -> Result<usize>,
    pub(crate) sample: fn(&Job, usize) -> Result<Archive>,
    pub(crate) fit: fn(&Job, Vec<Archive>) -> Result<Learned>,
}

/// The names that a body's `method` can have.
pub fn method_names() -> Vec<&'static str> {
    METHODS.iter().map(|method| method.name).collect()
}

impl Method {
    pub(crate) fn is_auto(&self) -> bool {
        self.name == auto::METHOD.name
    }

    /// Whether its instances may differ in stiffness, which rules out a factored matrix that they share.
    pub(crate) fn takes_stiffness_factor(&self) -> bool {
        self.name != warp::METHOD.name
    }

    /// Whether it solves `problem`, which it has [adapted](Method::adapt), as `full` does.
    pub(crate) fn is_exact_in(&self, problem: &Problem) -> bool {
        self.name == full::METHOD.name || (self.is_auto() && auto::is_exact(problem))
    }

    /// Whether its model follows from the mesh, the material and the pins alone, whatever the scene does to them.
    pub(crate) fn needs_no_runs(&self) -> bool {
        self.is_auto()
    }

    /// Refuses a body whose bones or cells it does not take.
    pub(crate) fn check_body(&self, body: &Solid) -> Result<()> {
        let character_names = CHARACTER_METHODS.map(|method| method.name);
        if body.rig.is_some() && !character_names.contains(&self.name) {
            let takers = character_names.join(", ");
            return Err(Error::input(format!("`{}` does not take an `animation`; these do: {takers}", self.name)));
        }
        if !body.is_quadratic || quadratic_names().contains(&self.name) {
            return Ok(());
        }
        let takers = quadratic_names().join(", ");
        Err(Error::input(format!("`{}` does not take `order = 2`; these do: {takers}", self.name)))
    }

    /// The problem as it solves it.
    pub(crate) fn adapt(&self, mut problem: Problem) -> Problem {
        let has_learned_dents = [corrected::METHOD.name, contact_field::METHOD.name].contains(&self.name);
        if has_learned_dents || self.name == enriched::METHOD.name {
            problem.settings.estimate_every.get_or_insert(DENTED_ESTIMATE_EVERY);
        }
        if has_learned_dents || self.name == handles::METHOD.name {
            problem.roller_share = handles::ROLLER_SHARE;
        }
        if self.is_auto() {
            auto::with_tolerance(problem)
        } else if has_learned_dents {
            // A barrier on the faces would lift the body out of a dent that it has learned.
            problem.outlined(Bulge::Allowed)
        } else {
            problem
        }
    }

    pub(crate) fn named(name: &str) -> Result<&'static Self> {
        let found = METHODS.into_iter().find(|method| method.name == name);
        found.ok_or_else(|| Error::input(unknown_name("method", name, &method_names())))
    }
}

/// Starts a method whose model is one fixed subspace.
fn start_in_subspace(problem: &Problem, model: &Archive, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    let (subspace, budget) =
        (Arc::new(load_subspace(&problem.body, model)?), problem.reduced_budget(REDUCED_TOLERANCE));
    if problem.is_realigned && problem.body.is_quadratic {
        return Err(Error::input("a body with `order = 2` cannot be realigned"));
    }
    if problem.is_realigned && problem.body.rig.is_some() {
        return Err(Error::input("a body with an `animation` cannot be realigned"));
    }
    if has_state_at_vertices(problem) {
        let (fixed, driven) = subspace.basis.transpose().split_at_col(subspace.free);
        let pins = Pins::new(&problem.body, driven.to_owned());
        // A step keeps what the free fields do not span of its start: a realigned state, or how far the pins have come.
        let keep = f64::from(problem.is_realigned || pins.is_some());
        let moving = Moving { pins, ..Moving::still(fixed.to_owned(), keep, subspace.cubature.clone()) };
        return start_at_vertices(problem, &moving, gpu);
    }
    Ok(match gpu {
        Some(gpu) => Box::new(FixedStepper::new(gpu, problem, &subspace, budget, None)?),
        None => Box::new(CpuStepper::new(problem, FixedBasis::new(&problem.body, &subspace), budget)?),
    })
}

/// Whether a fixed subspace must take on states that it does not span.
fn has_state_at_vertices(problem: &Problem) -> bool {
    problem.is_realigned || problem.is_joined
}

fn migrate_in_subspace(problem: &Problem, model: &Archive, bodies: &mut [Migration]) -> Result<()> {
    if has_state_at_vertices(problem) {
        return moving::format1::migrate(problem, bodies);
    }
    let subspace = load_subspace(&problem.body, model)?;
    fixed::format1::migrate(problem, [subspace.free, subspace.size() - subspace.free], bodies)
}

/// Starts a basis that never changes, with the state at the vertices.
fn start_at_vertices(problem: &Problem, moving: &Moving, gpu: Option<&Gpu>) -> Result<Box<dyn Stepper>> {
    let (size, budget) = (moving.fixed.ncols(), problem.reduced_budget(REDUCED_TOLERANCE));
    if size > MOST_SIZE {
        return Err(Error::input(format!(
            "its basis has {size} fields, and here there is room for {MOST_SIZE}; lower `train.size`"
        )));
    }
    Ok(match gpu {
        Some(gpu) => Box::new(MovingStepper::new(gpu, problem, budget, moving, NoFields)?),
        None => Box::new(CpuStepper::new(problem, MovingBasis::new(problem, moving, NoFields), budget)?),
    })
}

/// The names of the methods that can be solved with other bodies.
pub(crate) fn joining_names() -> Vec<&'static str> {
    METHODS.iter().filter(|method| method.joins).map(|method| method.name).collect()
}

/// The names of the methods that take quadratic cells.
pub(crate) fn quadratic_names() -> [&'static str; 4] {
    QUADRATIC_METHODS.map(|method| method.name)
}
