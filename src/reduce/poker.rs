//! The collider that a training pokes a body with, and scenes in which it does so all over the surface.

use fastrand::Rng;
use glam::DVec3;

use super::{Job, random_direction};
use crate::physics::{Pose, Primitive};
use crate::scene::{Integrator, Training};
use crate::world::{Part, PartSize, Rigid, Sample, Solid, Track, World};
use crate::{Error, Result};

/// Moments of a scene at which a collider's depth is looked at.
const MOMENTS: usize = 40;
/// The scenes that [`poked_everywhere`] adds, and the steps of each.
const POKED_SCENES: usize = 31;
const POKED_STEPS: usize = 50;

pub(crate) struct Poker {
    /// Its index among the scene's colliders.
    pub(crate) index: usize,
    /// The thickness of its thinnest part, and the breadth of its broadest.
    pub(crate) size: PartSize,
    /// The least and greatest radius to give it, if it is a sphere.
    pub(crate) radii: Option<[f64; 2]>,
    /// How deep the scene would take it into the body at rest.
    overlap: f64,
    /// The deepest push while the body is held.
    pub(crate) depth: f64,
}

impl Poker {
    /// That of the job's first scene.
    pub(crate) fn of(job: &Job) -> Result<Option<Self>> {
        Self::new(job.source(0), job.settings)
    }

    /// Fails unless the job's first scene has a collider that presses from outside, which is what `wanting` it needs.
    pub(crate) fn check_wanted(job: &Job, wanting: &str) -> Result<()> {
        let presses = |collider: &Rigid| {
            let moves = collider.track.samples.len() > 1 || collider.track.velocity != DVec3::ZERO;
            let is_floor = |part: &Part| matches!(part.shape.primitive, Primitive::Plane) && !moves;
            collider.parts.iter().all(|part| !part.shape.inside_out && !is_floor(part))
        };
        if job.source(0).colliders.iter().any(presses) && !job.body().touchable.is_empty() {
            return Ok(());
        }
        Err(Error::input(format!(
            "`{wanting}` needs a collider that presses the body, such as a sphere; a floor or a container does not count"
        )))
    }

    /// As [`Poker::of`], with a warning if there is none.
    pub(crate) fn expected(job: &Job) -> Result<Option<Self>> {
        let poker = Self::of(job)?;
        if poker.is_none() {
            Self::warn_of_none(job);
        }
        Ok(poker)
    }

    pub(crate) fn warn_of_none(job: &Job) {
        log::warn!(
            "{}: the model will make no dents, since every collider is a plane, an open mesh, or about as broad as the body",
            job.body().name
        );
    }

    /// The first collider that can dent the body, if there is one.
    fn new(world: &World, settings: &Training) -> Result<Option<Self>> {
        let body = &world.bodies[0];
        let sized = |(index, collider)| Some((index, size_of(collider, body)?));
        let found = world.colliders.iter().enumerate().find_map(sized).filter(|_| !body.touchable.is_empty());
        let Some((index, mut size)) = found else { return Ok(None) };

        let collider = &world.colliders[index];
        let radii = match (settings.radii, sphere_radius(collider)) {
            (Some(_), None) => return Err(Error::input("`train.radii` applies only to a sphere")),
            (Some([a, b]), _) => Some([a.min(b), a.max(b)]),
            (None, radius) => radius.map(|radius| [radius; 2]),
        };
        if let Some([thickness, breadth]) = radii {
            size = PartSize { thickness, breadth };
        }

        let duration = world.dt * world.steps as f64;
        let poses = (0..=MOMENTS).map(|moment| collider.track.pose(duration * moment as f64 / MOMENTS as f64));
        let overlap = -poses.map(|pose| distance_from(collider, pose, surface_of(body, &[]))).fold(0.0, f64::min);
        let overlap = overlap.clamp(0.5 * size.thickness, size.thickness).min(0.1 * body.diagonal);
        Ok(Some(Self { index, size, radii, overlap, depth: settings.depth.unwrap_or(1.1 * overlap) }))
    }
}

/// None if it cannot dent the body.
fn size_of(collider: &Rigid, body: &Solid) -> Option<PartSize> {
    let sizes = collider.parts.iter().map(|part| part.size(body.dimension())).collect::<Option<Vec<_>>>()?;
    let thickness = sizes.iter().map(|size| size.thickness).reduce(f64::min)?;
    let breadth = sizes.iter().map(|size| size.breadth).reduce(f64::max)?;
    let size = PartSize { thickness, breadth };
    (thickness > 0.0 && !size.is_like_a_floor(body)).then_some(size)
}

fn sphere_radius(collider: &Rigid) -> Option<f64> {
    let [Part { shape, pose, .. }] = &collider.parts[..] else { return None };
    match shape.primitive {
        Primitive::Capsule { radius, half_length: 0.0 } if pose.position == DVec3::ZERO => Some(radius),
        _ => None,
    }
}

/// Where the vertices are that a collider can touch. The body is at rest if it has no `displacements`.
fn surface_of(body: &Solid, displacements: &[DVec3]) -> impl Iterator<Item = DVec3> {
    let position = |vertex: usize| body.rest(vertex) + displacements.get(vertex).copied().unwrap_or_default();
    body.touchable.iter().map(move |&vertex| position(vertex as usize))
}

/// That of the nearest of some `points`.
fn distance_from(collider: &Rigid, pose: Pose, points: impl Iterator<Item = DVec3>) -> f64 {
    let parts: Vec<_> = collider.parts.iter().map(|part| (&part.shape, pose.holding(part.pose))).collect();
    let distances =
        points.flat_map(|point| parts.iter().map(move |(shape, pose)| shape.distance(pose.to_local(point)).0));
    distances.fold(f64::MAX, f64::min)
}

/// The pose in which a collider just touches a vertex, as it comes to `goal` from the direction `away`.
pub(super) fn approach(
    collider: &Rigid,
    goal: Pose,
    away: DVec3,
    body: &Solid,
    displacements: &[DVec3],
) -> Option<Pose> {
    let mut pose = Pose { position: goal.position + 2.0 * body.diagonal * away, ..goal };
    for _ in 0..60 {
        let distance = distance_from(collider, pose, surface_of(body, displacements));
        if distance < 0.02 * body.cell_size() {
            return Some(pose);
        }
        pose.position -= distance * away;
    }
    None
}

/// The surface vertices within `train.reach`, or all of them.
pub(crate) fn within_reach(body: &Solid) -> Vec<usize> {
    let is_within = |vertex: &&u32| body.handles.reach.iter().any(|reach| reach.binary_search(vertex).is_ok());
    let within: Vec<&u32> = body.touchable.iter().filter(is_within).collect();
    let chosen = if within.is_empty() { body.touchable.iter().collect() } else { within };
    chosen.into_iter().map(|&vertex| vertex as usize).collect()
}

/// The scene, and then scenes in which its collider presses, slides and leaves at other places. There are none if the
/// body is loose or has no such collider.
pub(crate) fn poked_everywhere(world: &World, settings: &Training) -> Result<Vec<World>> {
    let can_be_poked = world.bodies[0].is_held && world.integrator != Integrator::Static;
    let Some(poker) = Poker::new(world, settings)?.filter(|_| can_be_poked) else { return Ok(Vec::new()) };
    let mut random = Rng::with_seed(settings.seed);
    let poked = (0..4 * POKED_SCENES).filter_map(|_| poked_somewhere(world, &poker, &mut random)).take(POKED_SCENES);
    Ok([world.clone()].into_iter().chain(poked).collect())
}

/// None if the collider misses, would start inside the body, or would go into a pin.
fn poked_somewhere(world: &World, poker: &Poker, random: &mut Rng) -> Option<World> {
    let body = &world.bodies[0];
    let collider = &world.colliders[poker.index];
    let vertex = random.choice(within_reach(body))?;
    let away = body.vertex_normals()[vertex].try_normalize()?;
    let goal = Pose { position: body.rest(vertex), ..collider.track.pose(0.0) };
    let touching = approach(collider, goal, away, body, &[])?.position;

    let outside = (0.5 * poker.overlap + 0.5 * body.cell_size()) * away;
    let slide = poker.overlap * random_direction(random, body.dimension()).reject_from(away);
    let inside = -poker.overlap * away;
    let key = |(share, shift): (f64, DVec3)| Sample {
        time: share * POKED_STEPS as f64 * world.dt,
        position: touching + shift,
        ..collider.track.samples[0]
    };
    let keys = [(0.0, outside), (0.45, inside), (0.75, inside + slide), (1.0, outside + slide)];

    let mut poked = World { steps: POKED_STEPS, is_generated: true, ..world.clone() };
    poked.colliders[poker.index].track = Track { samples: keys.map(key).into(), ..Track::still(touching) };
    let pinned: Vec<u32> = (0..body.free.len() as u32).filter(|&vertex| !body.free[vertex as usize]).collect();
    let clears_pins = keys.iter().all(|(_, shift)| {
        distance_from(
            collider,
            Pose { position: touching + shift, ..goal },
            pinned.iter().map(|&v| body.rest(v as usize)),
        ) > 0.0
    });
    (clears_pins && poked.check_start(body, DVec3::ZERO).is_ok()).then_some(poked)
}
