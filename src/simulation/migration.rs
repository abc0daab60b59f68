//! Turns a saved state of format 1 into one of format 2. Each method reads its own part.

use super::Simulation;
use crate::Result;
use crate::io::Archive;
use crate::solver::format1::Migration;
use crate::solver::{JOINT_PREFIX, body_prefix, joint};

impl Simulation {
    /// The arrays of format 2, for a state that is known to be of this simulation's bodies.
    pub(super) fn migrated(&self, old: &Archive, is_from_gpu: bool) -> Result<Archive> {
        let migration = |prefix: String| Migration { old, new: Archive::default(), prefix, is_from_gpu };
        let mut new = Archive::default();
        for (index, body) in self.bodies.iter().enumerate() {
            let ids = (0..self.places.len()).filter(|&id| self.places[id].0 == index);
            let mut instances: Vec<Migration> = ids.map(|id| migration(body_prefix(id))).collect();
            let no_model = Archive::default();
            let model = body.model.as_ref().map_or(&no_model, |model| model.archive());
            (body.method.migrate)(&body.problem, model, &mut instances)?;
            instances.into_iter().for_each(|instance| new.append(instance.new));
        }
        if let Some((_, surfaces)) = &self.joint {
            let mut together = migration(JOINT_PREFIX.into());
            joint::migrate(surfaces, &self.bodies[0].problem, &mut together)?;
            new.append(together.new);
        }
        Ok(new)
    }
}
