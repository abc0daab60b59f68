//! A scene with its files read and its numbers checked: what solvers and trainers work from.

mod actuator;
mod anchor;
mod attachments;
mod cable;
mod cell;
mod collider;
mod controls;
mod coverage;
mod crowd;
mod elements;
mod fingerprint;
mod form;
mod free;
mod handles;
mod hull;
mod inertia;
mod materials;
mod part_size;
mod plausibility;
mod pressure;
mod rig;
mod selection;
mod shares;
mod sketch;
mod solid;
mod space;
mod start;
mod track;

pub(crate) use actuator::{Actuator, Drive, Exertion, Mechanism};
pub(crate) use anchor::{Anchor, AnchorKind, AnchorState, ROLLER_FIRMNESS};
pub(crate) use cell::{Cell, MOST_NODES};
pub(crate) use collider::{Part, Rigid};
pub(crate) use controls::{Controls, Drag, Field};
pub(crate) use elements::Elements;
pub(crate) use free::FreeCollider;
pub(crate) use handles::HandleChoice;
pub(crate) use part_size::PartSize;
pub(crate) use rig::{BoneMotion, Rig, RigSpace};
pub(crate) use solid::Solid;
pub(crate) use track::{Sample, Track};

use std::sync::Arc;

use glam::DVec3;

use crate::scene::{self, ContactModel, Integrator, Scene};
use crate::{Error, Result};
use space::{Space, positive};

/// Everything about a scene that does not change as it runs.
#[derive(Clone, Debug)]
pub(crate) struct World {
    pub(crate) dimension: usize,
    pub(crate) integrator: Integrator,
    pub(crate) dt: f64,
    pub(crate) steps: usize,
    pub(crate) gravity: DVec3,
    /// Each at full strength, with its strength over time.
    pub(crate) fields: Vec<(Field, Track)>,
    pub(crate) colliders: Vec<Rigid>,
    /// Those of them that are solved for.
    pub(crate) free: Vec<FreeCollider>,
    pub(crate) bodies: Vec<Arc<Solid>>,
    /// For each body, the translation of each of its instances. A solver knows only the body where it is.
    pub(crate) offsets: Vec<Vec<DVec3>>,
    pub(crate) contact: scene::Contact,
    pub(crate) solver: scene::Solver,
    /// Whether a training has made it up, so that its failure is not the user's to mend.
    pub(crate) is_generated: bool,
}

impl World {
    pub(crate) fn new(scene: &Scene) -> Result<Self> {
        Self::resolve(scene).map_err(|error| scene.blame(error))
    }

    fn resolve(scene: &Scene) -> Result<Self> {
        check_settings(scene)?;
        let bodies = numbered("body", &scene.body, |i, body| Solid::new(scene, body, i).map(Arc::new))?;
        let dimension = bodies.first().ok_or_else(|| Error::input("there is no [[body]]"))?.dimension();
        if let Some(other) = bodies.iter().find(|body| body.dimension() != dimension) {
            return Err(Error::input(format!("{} is {dimension}D, but {} is not", bodies[0].name, other.name)));
        }
        let space = Space { dimension };
        let mut world = Self {
            dimension,
            integrator: scene.integrator,
            dt: scene.dt,
            steps: scene.run_length(),
            gravity: space.vector("gravity", &scene.gravity)?.unwrap_or(DVec3::NEG_Y * 9.81),
            fields: numbered("field", &scene.field, |_, field| controls::field(space, field))?,
            colliders: numbered("collider", &scene.collider, |i, collider| Rigid::new(scene, space, collider, i))?,
            offsets: numbered("body", &scene.body, |i, body| crowd::offsets(space, &bodies[i], &body.instances))?,
            free: Vec::new(),
            bodies,
            contact: scene.contact.clone(),
            solver: scene.solver.clone(),
            is_generated: false,
        };
        for (i, (body, offsets)) in world.bodies.iter().zip(&world.offsets).enumerate() {
            let check = |(k, &offset)| world.check_start(body, offset).map_err(|error| error.at(world.name(i, k)));
            offsets.iter().enumerate().try_for_each(check)?;
        }
        let free = numbered("collider", &scene.collider, |index, collider| {
            collider.is_free().then(|| world.free_collider(index, collider)).transpose()
        })?;
        world.free = free.into_iter().flatten().collect();
        if let Some(cause) = world.joining_cause() {
            if world.contact.model == Some(ContactModel::Penalty) {
                return Err(Error::input(format!("{cause} needs the barrier, and `contact.model` is the penalty")));
            }
            if let Some(character) = world.bodies.iter().find(|body| body.rig.is_some()) {
                return Err(Error::input(format!(
                    "{} has an `animation`, and so touches only colliders that are not `exact`; {cause} rules that out",
                    character.name
                )));
            }
        }
        world.check_crowds()?;
        Ok(world)
    }

    fn free_collider(&self, index: usize, given: &scene::Collider) -> Result<FreeCollider> {
        if self.integrator == Integrator::Static {
            return Err(Error::input(
                "a free collider needs motion; take another `integrator`, and let it come to rest",
            ));
        }
        let free = FreeCollider::new(index, given, &self.colliders[index], &self.bodies, self.least_gap())?;
        // Its hull stands a little outside its shape.
        self.check_clear(&free.body, &self.controls(0.0).colliders, self.least_gap() + self.gap(&free.body))?;
        Ok(free)
    }

    /// What in the scene has its surfaces meet, so that its bodies are solved as one.
    pub(crate) fn joining_cause(&self) -> Option<&'static str> {
        let causes = [
            (self.contact.self_contact, "`contact.self`"),
            (!self.free.is_empty(), "a free collider"),
            (self.colliders.iter().any(|own| own.exact_surfaces().next().is_some()), "an `exact` collider"),
            (self.contact.model == Some(ContactModel::Barrier) && self.bodies.len() > 1, "contact between bodies"),
        ];
        causes.into_iter().find(|cause| cause.0).map(|cause| cause.1)
    }

    /// The same scene with no grids for its exact colliders.
    pub(crate) fn without_exact_grids(mut self) -> Self {
        self.colliders.iter_mut().for_each(|collider| collider.parts.retain(|part| !part.is_exact));
        self
    }

    /// The parts of all colliders, each with the index of its collider.
    pub(crate) fn parts(&self) -> impl Iterator<Item = (usize, &Part)> {
        self.colliders.iter().enumerate().flat_map(|(i, collider)| collider.parts.iter().map(move |part| (i, part)))
    }

    /// The same scene with only one of its bodies.
    pub(crate) fn alone(&self, body: usize) -> Self {
        let mut alone =
            Self { bodies: vec![self.bodies[body].clone()], offsets: vec![vec![DVec3::ZERO]], ..self.clone() };
        for free in &mut alone.free {
            free.ties.retain(|tie| tie.body == body);
            free.ties.iter_mut().for_each(|tie| tie.body = 0);
        }
        alone
    }

    /// That of a body, or of one `member` of its crowd.
    pub(crate) fn name(&self, body: usize, member: usize) -> String {
        let name = &self.bodies[body].name;
        if self.offsets[body].len() == 1 { name.clone() } else { format!("{name} #{}", member + 1) }
    }

    /// Text that differs between scenes that would run differently, with hashes in place of the bodies' meshes.
    pub(crate) fn describe(&self) -> String {
        let body = |b: &Arc<Solid>| {
            format!("{:?}", (&b.fingerprint, b.rotation, b.centre, b.damping, b.velocity, &b.anchors, &b.handles))
                + &b.rig.as_ref().map_or(String::new(), |rig| format!("{:?}", rig.playback))
        };
        format!(
            "{:?} {:?}",
            self.bodies.iter().map(body).collect::<Vec<_>>(),
            Self { bodies: Vec::new(), offsets: Vec::new(), ..self.clone() }
        )
    }

    /// The distance at which contact with `body` begins.
    pub(crate) fn gap(&self, body: &Solid) -> f64 {
        self.contact.gap.unwrap_or(1e-3 * body.diagonal)
    }

    /// The least of those, which bodies that meet all take.
    pub(crate) fn least_gap(&self) -> f64 {
        self.bodies.iter().map(|body| self.gap(body)).fold(f64::INFINITY, f64::min)
    }
}

fn check_settings(scene: &Scene) -> Result<()> {
    let (contact, solver) = (&scene.contact, &scene.solver);
    space::not_negative("contact.friction", contact.friction.unwrap_or(0.0))?;
    let count = |count: Option<usize>| count.map(|count| count as f64);
    let settings = [
        ("dt", Some(scene.dt)),
        ("contact.gap", contact.gap),
        ("contact.stiffness", contact.stiffness),
        ("contact.sticking_speed", contact.sticking_speed),
        ("contact.candidates", count(contact.candidates)),
        ("solver.tolerance", solver.tolerance),
        ("solver.iterations", count(solver.iterations)),
        ("solver.cg_iterations", count(solver.cg_iterations)),
    ];
    settings.into_iter().try_for_each(|(key, value)| positive(key, value).map(drop))
}

/// Converts each entry of a list, and puts `kind N` before an error.
fn numbered<T, U>(kind: &str, items: &[T], mut convert: impl FnMut(usize, &T) -> Result<U>) -> Result<Vec<U>> {
    let convert = |(i, item)| convert(i, item).map_err(|error: Error| error.at(format!("{kind} {}", i + 1)));
    items.iter().enumerate().map(convert).collect()
}
