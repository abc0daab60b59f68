//! The free colliders that take part in a training run.

use std::sync::Arc;

use crate::Result;
use crate::gpu::Recorder;
use crate::solver::joint::{self, Joint, Surfaces};
use crate::solver::{Inputs, Problem, Status, Stepper};
use crate::world::World;

/// Steps the one body of a scene on the CPU, together with the scene's free colliders if it has any.
pub(super) struct Company(Option<Box<dyn Joint>>);

/// That of the one body of `world`, for a stepper that is to be run in its [`Company`].
pub(crate) fn problem_in_company(world: &World) -> Result<Problem> {
    let problem = Problem::new(world, 0);
    Ok(match surfaces(world)? {
        Some(surfaces) => surfaces.joined(problem),
        None => problem,
    })
}

impl Company {
    pub(super) fn new(world: &World) -> Result<Self> {
        let start = |surfaces: Surfaces| {
            let problems = [surfaces.joined(Problem::new(world, 0))];
            joint::start((world, &Arc::new(surfaces)), &problems, &mut [], None)
        };
        Ok(Self(surfaces(world)?.map(start).transpose()?))
    }

    pub(super) fn step(&mut self, stepper: &mut dyn Stepper, inputs: Inputs) -> Result<Status> {
        let Some(joint) = &mut self.0 else {
            stepper.step(&inputs, &mut Recorder::default())?;
            return stepper.status();
        };
        joint.step(&mut [stepper], &[inputs], &mut Recorder::default())?;
        joint.status()
    }
}

/// Those of the body and the free colliders. A training takes an exact collider as any other, and no contact of the
/// body with itself.
fn surfaces(world: &World) -> Result<Option<Surfaces>> {
    if world.free.is_empty() {
        return Ok(None);
    }
    let mut world = world.clone();
    world.contact.self_contact = false;
    world.colliders.iter_mut().flat_map(|collider| &mut collider.outline).for_each(|part| part.is_exact = false);
    joint::surfaces_apart(&world).map(Some)
}
