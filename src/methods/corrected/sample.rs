//! One sample: an interaction replayed in full order, and static solves at some of its states with the handles held.
//! Those give how the inside relaxes, and the dents of pokes.

use std::f64::consts::PI;

use fastrand::Rng;
use glam::{DQuat, DVec3, DVec4};

use super::examples::{Examples, Poke, State};
use crate::Result;
use crate::io::Archive;
use crate::methods::handles::{self, Handles, Rig, displacements};
use crate::physics::Pose;
use crate::reduce::{Bench, Job, Poker, Run, outward_normal, random_direction, sample_run, spread, within_reach};
use crate::world::{Solid, World};

/// The samples after those that are held out tell a fit when to stop.
pub(super) const CHECKS: usize = 4;

const RUNS: usize = 28;
const STATES: usize = 4;
const POKES: usize = 6;
/// A mesh of more cells than this gets fewer runs and pokes, down to a share of them.
const USUAL_CELLS: f64 = 14_000.0;
const LEAST_SHARE: f64 = 0.35;
/// States around each one that are not poked, and how much further they are shaken.
const SHAKES: usize = 3;
const SHAKING: f64 = 3.0;
/// Solves along each poke.
const DEPTHS: usize = 4;
/// The most that a handle is shaken: in radians, and as a share of the diagonal.
const SHAKEN_ANGLE: f64 = 0.05;
const SHAKEN_SHARE: f64 = 0.006;
/// Poses under which the body keeps less of its volume than this, anywhere, are left out.
const LEAST_VOLUME: f64 = 0.05;

/// How a method's samples are made.
#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    /// How far a collider tilts from facing the surface with its `−y`, in degrees, unless the scene says.
    pub(crate) tilt: f64,
    /// Whether `train.states = 1` means the rest pose.
    pub(crate) rests_in_one_state: bool,
}

/// The first samples give the held-out errors: two variations of a scene, and two of a generated poke if there is one.
pub(super) fn held_out(job: &Job) -> usize {
    if job.source(2).is_generated { 4 } else { 2 }
}

pub(crate) fn count(job: &Job) -> usize {
    held_out(job) + CHECKS + job.settings.runs.unwrap_or(afforded(job, RUNS))
}

/// A `usual` number of runs or pokes, or fewer on a large mesh, whose every solve takes longer.
fn afforded(job: &Job, usual: usize) -> usize {
    let share = (USUAL_CELLS / job.body().cells.len() as f64).sqrt().clamp(LEAST_SHARE, 1.0);
    (share * usual as f64).round() as usize
}

/// The collider that the job learns dents of, if it wants any.
pub(crate) fn poker(job: &Job) -> Result<Option<Poker>> {
    match job.settings.external {
        Some(0) => Ok(None),
        Some(_) => Poker::check_wanted(job, "train.external").and_then(|()| Poker::of(job)),
        None => Poker::of(job),
    }
}

impl Sampling {
    pub(super) fn is_at_rest(&self, job: &Job) -> bool {
        self.rests_in_one_state && job.settings.states == Some(1)
    }

    pub(crate) fn sample(&self, job: &Job, index: usize) -> Result<Archive> {
        let handles = Handles::for_learning(job.body())?;
        let poker = poker(job)?;
        let mut random = job.random(index as u64 + (1 << 40));
        let (mut archive, all_poses) = self.replay(job, index, &handles, &mut random)?;

        // The radii of the samples fill their range evenly, however many there are.
        let share = (0.5 + 0.618_034 * index as f64).fract();
        let radius = poker.as_ref().and_then(|poker| poker.radii).map(|[least, most]| least + (most - least) * share);
        let mut sampler = Sampler {
            world: Bench::world(job, poker.as_ref().map(|poker| (poker.index, radius))),
            rig: handles::model::bare(&handles),
            handles,
            most_tilt: job.settings.tilt.unwrap_or(self.tilt).to_radians().min(PI),
            random,
            examples: Examples { radius, ..Examples::default() },
        };
        let shakes = if self.is_at_rest(job) && job.settings.internal.is_none() { 0 } else { SHAKES };
        for poses in all_poses {
            let first_shaking = if poses == sampler.rig.skeleton.rest_poses() { 0.0 } else { 1.0 };
            if let (Some((mut bench, relaxed)), Some(poker)) = (sampler.relax(&poses, first_shaking)?, &poker) {
                for _ in 0..job.settings.pokes.unwrap_or(afforded(job, POKES)) {
                    sampler.poke(&mut bench, &relaxed, poker)?;
                }
            }
            for _ in 0..shakes {
                sampler.relax(&poses, SHAKING)?;
            }
        }
        sampler.examples.store(job.body(), &sampler.rig.skeleton, &mut archive);
        Ok(archive)
    }

    /// The run of a sample if it is held out, and the poses of the handles at some of its frames.
    fn replay(
        &self,
        job: &Job,
        index: usize,
        handles: &Handles,
        random: &mut Rng,
    ) -> Result<(Archive, Vec<Vec<DVec4>>)> {
        if self.is_at_rest(job) && index >= held_out(job) {
            return Ok((Archive::default(), vec![handles.skeleton.rest_poses(); STATES]));
        }
        let archive = sample_run(job, index)?;
        let frames = Run::from_sample(job, &archive)?.frames;
        let count = job.settings.states.filter(|_| !self.is_at_rest(job)).unwrap_or(STATES) * frames.len().min(1);
        let frame = |stratum: usize| {
            let share = (stratum as f64 + random.f64()) / count as f64;
            displacements(&frames[(share * frames.len() as f64) as usize])
        };
        let poses = handles.project(job.body(), &(0..count).map(frame).collect::<Vec<_>>());
        Ok((if index < held_out(job) { archive } else { Archive::default() }, poses))
    }
}

struct Sampler {
    /// See [`Bench::world`].
    world: World,
    handles: Handles,
    /// With no corrections.
    rig: Rig,
    most_tilt: f64,
    random: Rng,
    examples: Examples,
}

impl Sampler {
    /// Records a state near `poses`, and returns its bench and its displacements. None if the poses crush the body, or the
    /// solve fails.
    fn relax(&mut self, poses: &[DVec4], shaking: f64) -> Result<Option<(Bench, Vec<DVec3>)>> {
        let poses = self.shaken(poses, shaking);
        let columns = self.rig.skeleton.displace_columns(&poses);
        let gradients = self.rig.weights.all_gradients(&columns);
        if gradients.iter().any(|gradient| gradient.determinant() < LEAST_VOLUME) {
            log::debug!("a state is left out: its handles invert the body");
            return Ok(None);
        }

        let linear = self.rig.weights.blend_all(&columns);
        let restraint = self.handles.restraint(&self.world.bodies[0], &self.rig, &poses);
        let mut bench = Bench::new(&self.world, &restraint)?;
        bench.restart(&linear, None);
        let Some(relaxed) = bench.solve(None)? else { return Ok(None) };
        let unmapped = |v: usize| (gradients[v].inverse() * (relaxed[v] - linear[v])).as_vec3();
        self.examples.states.push(State { poses, relaxation: (0..relaxed.len()).map(unmapped).collect() });
        Ok(Some((bench, relaxed)))
    }

    /// Moves the free handles a little, so that the network also learns how the inside relaxes off the runs' path.
    fn shaken(&mut self, poses: &[DVec4], shaking: f64) -> Vec<DVec4> {
        let body = &self.world.bodies[0];
        let skeleton = &self.rig.skeleton;
        let amount = shaking * self.random.f64();
        let mut shaken = poses.to_vec();
        for (slot, pose) in shaken.iter_mut().enumerate().skip(2 * skeleton.pins) {
            let direction = random_direction(&mut self.random, body.dimension());
            let step = match (skeleton.turns(slot), body.dimension()) {
                (false, _) => SHAKEN_SHARE * body.diagonal * direction,
                (true, 2) => SHAKEN_ANGLE * direction.x * DVec3::Z,
                (true, _) => SHAKEN_ANGLE * direction,
            };
            *pose = skeleton.stepped(slot, *pose, amount * step);
        }
        shaken
    }

    /// Pushes the collider into the last state at a random place, to even depths with some noise.
    fn poke(&mut self, bench: &mut Bench, relaxed: &[DVec3], poker: &Poker) -> Result<()> {
        let Some((touching, away)) = self.aim(bench, relaxed, poker) else { return Ok(()) };
        let at = |depth: f64| Pose { position: touching.position - depth * away, ..touching };
        let start = at(-0.5 * poker.size.thickness);
        bench.restart(relaxed, Some(start));

        let mut poke = Poke { state: self.examples.states.len() - 1, poses: vec![start], dents: Vec::new() };
        for stratum in 0..DEPTHS {
            let pose = at(poker.depth * (stratum as f64 + self.random.f64()) / DEPTHS as f64);
            let Some(dented) = bench.solve(Some(pose))? else { break };
            poke.poses.push(pose);
            poke.dents.push(dented.iter().zip(relaxed).map(|(dented, relaxed)| (dented - relaxed).as_vec3()).collect());
        }
        self.examples.pokes.extend((!poke.dents.is_empty()).then_some(poke));
        Ok(())
    }

    /// A pose in which the collider just touches the body, and the direction in which it backs away.
    fn aim(&mut self, bench: &Bench, relaxed: &[DVec3], poker: &Poker) -> Option<(Pose, DVec3)> {
        let body = &self.world.bodies[0];
        let dimension = body.dimension();
        let random = &mut self.random;
        let vertex = random.choice(within_reach(body))?;

        // Corners are met from many sides.
        let normal = outward_normal(body, relaxed, vertex)?;
        let away = (normal + 0.4 * random.f64() * random_direction(random, dimension)).normalize();
        let aside = 0.3 * poker.size.thickness * random_direction(random, dimension);
        let rotation = turn_toward(body, away, self.most_tilt, random);
        let goal = Pose { position: body.rest(vertex) + relaxed[vertex] + aside, rotation };
        Some((bench.approach(relaxed, goal, away)?, away))
    }
}

/// A rotation that takes `y` to `away`, after any spin about it and a tilt of up to `most_tilt`.
fn turn_toward(body: &Solid, away: DVec3, most_tilt: f64, random: &mut Rng) -> DQuat {
    if body.dimension() == 2 {
        return DQuat::from_rotation_z((-away.x).atan2(away.y) + most_tilt * spread(random));
    }
    let angle = (1.0 - random.f64() * (1.0 - most_tilt.cos())).acos();
    let axis = random_direction(random, 2);
    let tilt = DQuat::from_axis_angle(DVec3::new(axis.x, 0.0, axis.y), angle);
    DQuat::from_rotation_arc(DVec3::Y, away) * tilt * DQuat::from_rotation_y(PI * spread(random))
}
