//! One sample: an interaction replayed in full order, its states projected on the handles, and for each state the
//! corrections of equations 8 and 9.

use faer::Mat;
use fastrand::Rng;
use glam::{DMat3, DQuat, DVec3, DVec4};

use super::collider::{Poker, within_reach};
use crate::Result;
use crate::io::{Archive, damaged};
use crate::methods::handles::{Handles, Presence, Rig, Stance, displacements};
use crate::physics::Pose;
use crate::reduce::{Bench, Job, Run, Setup, outward_normal, random_direction, sample_run, spread, vary};

use crate::world::Solid;

const STATES: usize = 12;
const POKES: usize = 4;
/// States around each one that are not poked.
const SHAKES: usize = 3;
/// Solves along each poke.
const DEPTHS: usize = 5;

/// What a network is to give for some poses.
pub(crate) struct Example {
    /// Of the handles, and for an external one of the collider after them.
    pub(crate) poses: Vec<DVec4>,
    pub(super) size: f64,
    /// `r` at each vertex; empty where it is zero.
    pub(crate) correction: Vec<f32>,
    /// For an external one, the index of its state's internal example.
    pub(super) state: usize,
}

impl Example {
    pub(crate) fn stance(&self, rig: &Rig) -> Stance {
        let has_partner = self.poses.len() > rig.skeleton.slots();
        let partners = Vec::from_iter(has_partner.then_some(Presence { size: self.size, strength: 1.0 }));
        Stance { poses: self.poses.clone(), partners }
    }

    /// `F r` at each vertex.
    pub(crate) fn in_world(&self, rig: &Rig) -> Vec<DVec3> {
        let gradients = rig.weights.all_gradients(&rig.skeleton.displace_columns(&self.poses));
        let correction = displacements(&self.correction);
        (0..gradients.len()).map(|v| correction.get(v).map_or(DVec3::ZERO, |r| gradients[v] * r)).collect()
    }
}

/// The examples of a sample so far, and the state that pokes start from.
pub(crate) struct Recording<'a> {
    bench: Bench,
    handles: &'a Handles,
    size: f64,
    internal: Vec<Example>,
    external: Vec<Example>,
    linear: Vec<DVec3>,
    gradients: Vec<DMat3>,
    relaxed: Vec<DVec3>,
}

impl<'a> Recording<'a> {
    /// The frames are held. So are the points, unless the body is to keep to the `null_space` of their weights.
    pub(crate) fn new(
        job: &Job,
        handles: &'a Handles,
        poker: Option<&Poker>,
        size: f64,
        null_space: Option<Mat<f64>>,
    ) -> Result<Self> {
        let held = handles
            .frames
            .iter()
            .flatten()
            .chain(handles.points.iter().filter(|_| null_space.is_none()))
            .copied()
            .collect();
        let collider = poker.map(|poker| (&job.source(0).colliders[poker.index], size));
        let bench = Bench::new(job, Setup { held, null_space, collider, contact: Setup::scene_contact(job) })?;
        let (internal, external, linear, gradients, relaxed) = Default::default();
        Ok(Self { bench, handles, size, internal, external, linear, gradients, relaxed })
    }

    /// Records the internal correction at `poses`. False if they invert the body, or the solve fails.
    pub(crate) fn relax(&mut self, poses: Vec<DVec4>) -> Result<bool> {
        let columns = self.handles.skeleton.displace_columns(&poses);
        self.linear = self.handles.weights.blend_all(&columns);
        self.gradients = self.handles.weights.all_gradients(&columns);
        if self.gradients.iter().any(|gradient| gradient.determinant() < 0.05) {
            log::debug!("a state is left out: its handles invert the body");
            return Ok(false);
        }
        self.bench.restart(&self.linear);
        let Some(relaxed) = self.bench.solve(&self.linear, None, false)? else { return Ok(false) };
        self.internal.push(Example { poses, size: 0.0, correction: self.unmapped(&relaxed, &self.linear), state: 0 });
        self.relaxed = relaxed;
        Ok(true)
    }

    /// Pushes the collider into the last state at `vertex`, to even depths with some noise.
    pub(crate) fn poke(&mut self, poker: &Poker, vertex: usize, turn: Option<DQuat>, random: &mut Rng) -> Result<()> {
        let Some((touching, away)) = self.approach(vertex, turn, random) else { return Ok(()) };
        let (state, centre) = (self.internal.len() - 1, self.bench.body().centre);
        let at = |depth: f64| Pose { position: touching.position - depth * away, ..touching };
        let example = |pose: Pose, correction: Vec<f32>| {
            let collider = [(pose.position - centre).extend(0.0), pose.rotation.into()];
            Example { poses: [&self.internal[state].poses[..], &collider].concat(), size: self.size, correction, state }
        };
        // Out to where the correction has faded, the network must learn that there is none.
        self.external.extend([0.4, 2.5].map(|range| example(at(-range * poker.fade * random.f64()), Vec::new())));
        self.bench.restart(&self.relaxed);
        self.bench.solve(&self.linear, Some(at(-poker.fade)), false)?;
        for k in 0..DEPTHS {
            let pose = at(poker.depth * (k as f64 + random.f64()) / DEPTHS as f64);
            let Some(dented) = self.bench.solve(&self.linear, Some(pose), true)? else { break };
            let correction = self.unmapped(&dented, &self.relaxed);
            self.external.push(example(pose, correction));
        }
        Ok(())
    }

    pub(crate) fn stored_in(self, mut archive: Archive) -> Archive {
        let (slots, vertices) = (self.handles.skeleton.slots(), self.handles.weights.vertices());
        store(&mut archive, "internal", &self.internal, [slots, vertices]);
        store(&mut archive, "external", &self.external, [slots + 2, vertices]);
        archive
    }

    /// A pose in which the collider just touches the body near `vertex`, and the direction in which it backs away. Its
    /// `−y` faces the surface, give or take a tilt, and then it has its own `turn`.
    fn approach(&self, vertex: usize, turn: Option<DQuat>, random: &mut Rng) -> Option<(Pose, DVec3)> {
        let (body, normal) = (self.bench.body(), outward_normal(self.bench.body(), &self.relaxed, vertex)?);
        // Corners are met from many sides.
        let away = (normal + 0.6 * random.f64() * random_direction(random, body.dimension())).normalize();
        let (facing, spin) = match body.dimension() {
            2 => (DQuat::from_rotation_z((-away.x).atan2(away.y)), 0.0),
            _ => (DQuat::from_rotation_arc(DVec3::Y, away), std::f64::consts::PI * spread(random)),
        };
        let position = body.rest(vertex)
            + self.relaxed[vertex]
            + 0.5 * body.cell_size() * random_direction(random, body.dimension());
        let goal = Pose { position, rotation: facing * turn.unwrap_or(DQuat::from_rotation_y(spin)) };
        Some((self.bench.approach(&self.relaxed, goal, away)?, away))
    }

    fn unmapped(&self, full: &[DVec3], base: &[DVec3]) -> Vec<f32> {
        (0..full.len()).flat_map(|v| (self.gradients[v].inverse() * (full[v] - base[v])).as_vec3().to_array()).collect()
    }
}

pub(super) fn sample(job: &Job, index: usize) -> Result<Archive> {
    let (body, handles, poker) = (job.body(), Handles::new(job.body())?, Poker::new(job)?);
    let (archive, world, mut random) = (sample_run(job, index)?, vary(job, index), job.random(index + (1 << 40)));
    let (run, count) = (Run::from_sample(job, &archive)?, job.settings.states.unwrap_or(STATES));
    let frames: Vec<usize> =
        (0..count).map(|k| ((k as f64 + random.f64()) / count as f64 * run.frames.len() as f64) as usize).collect();
    let states =
        handles.project(body, &frames.iter().map(|&frame| displacements(&run.frames[frame])).collect::<Vec<_>>());

    // The sizes of the samples fill their range evenly, however many there are.
    let size = poker.as_ref().map_or(0.0, |poker| {
        poker.sizes[0] + (poker.sizes[1] - poker.sizes[0]) * (0.5 + 0.618_034 * index as f64).fract()
    });
    let mut recording = Recording::new(job, &handles, poker.as_ref(), size, None)?;
    let shaken = states.into_iter().zip(frames).flat_map(|state| (0..=SHAKES).map(move |shake| (state.clone(), shake)));
    for ((mut poses, frame), number) in shaken {
        shake(body, &handles, &mut poses, if number == 0 { 1.0 } else { 3.0 }, &mut random);
        let (true, 0, Some(poker)) = (recording.relax(poses)?, number, &poker) else { continue };
        let played = world.controls(Run::time(&world, frame)).colliders.get(poker.index).copied();
        for poke in 0..job.settings.pokes.unwrap_or(POKES) {
            let vertex = target(body, &recording.relaxed, played.filter(|_| poke == 0), poker, &mut random);
            recording.poke(poker, vertex, None, &mut random)?;
        }
    }
    Ok(recording.stored_in(archive))
}

/// Moves the free handles a little, so that the networks also learn how corrections change off the runs' path.
pub(crate) fn shake(body: &Solid, handles: &Handles, poses: &mut [DVec4], most: f64, random: &mut Rng) {
    let (skeleton, amount) = (&handles.skeleton, most * random.f64());
    for (slot, pose) in poses.iter_mut().enumerate().skip(2 * skeleton.pins) {
        let (direction, axis) = (random_direction(random, body.dimension()), DVec3::Z * spread(random));
        if skeleton.turns(slot) {
            let turn = DQuat::from_scaled_axis(0.05 * amount * if body.dimension() == 2 { axis } else { direction });
            *pose = (turn * DQuat::from_vec4(*pose)).into();
        } else {
            *pose += (0.006 * amount * body.diagonal * direction).extend(0.0);
        }
    }
}

/// A surface vertex to poke: where the interaction's collider is, if that is near, and else any within reach.
fn target(body: &Solid, u: &[DVec3], played: Option<Pose>, poker: &Poker, random: &mut Rng) -> usize {
    let vertices = within_reach(body);
    let near = played.and_then(|pose| {
        let distance = |&v: &usize| (body.rest(v) + u[v]).distance(pose.position);
        vertices
            .iter()
            .copied()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .filter(|v| distance(v) < poker.sizes[1] + 2.0 * poker.depth)
    });
    near.unwrap_or_else(|| vertices[random.usize(..vertices.len())])
}

fn store(archive: &mut Archive, name: &str, examples: &[Example], [slots, vertices]: [usize; 2]) {
    let facts =
        |example: &Example| [example.size as f32, example.state as f32, f32::from(example.correction.is_empty()), 0.0];
    let rows = examples
        .iter()
        .flat_map(|example| example.poses.iter().map(|pose| pose.as_vec4().to_array()).chain([facts(example)]));
    archive.insert(&format!("{name}_poses"), &[examples.len(), slots + 1, 4], &rows.flatten().collect::<Vec<_>>());
    let corrections: Vec<f32> = examples.iter().flat_map(|example| &example.correction).copied().collect();
    archive.insert(name, &[corrections.len() / (3 * vertices), vertices, 3], &corrections);
}

/// The examples `name` of a sample.
pub(super) fn load(archive: &Archive, name: &str, [slots, vertices]: [usize; 2]) -> Result<Vec<Example>> {
    let (rows, corrections) =
        (archive.rows::<f32>(&format!("{name}_poses"), &[slots + 1, 4])?, archive.rows::<f32>(name, &[vertices, 3])?);
    let mut corrections = corrections.chunks(3 * vertices);
    let example = |row: &[f32]| {
        let (poses, facts) = row.split_at(4 * slots);
        let correction =
            if facts[2] > 0.0 { &[][..] } else { corrections.next().ok_or_else(|| damaged("a sample is cut off"))? };
        let poses = poses.chunks(4).map(|pose| glam::Vec4::from_slice(pose).as_dvec4()).collect();
        Ok(Example { poses, size: facts[0].into(), correction: correction.to_vec(), state: facts[1] as usize })
    };
    rows.chunks(4 * (slots + 1)).map(example).collect()
}
