//! One sample: some pokes of one pose, solved in full order within the null space of the handles.

use glam::{DVec3, Quat, Vec4};

use super::plan::random_turn;
use super::train::runs;
use crate::Result;
use crate::io::Archive;
use crate::methods::corrected::collider::{Poker, within_reach};
use crate::methods::corrected::sample::{Recording, shake};
use crate::methods::handles::{HELD_OUT, Handles, displacements};
use crate::reduce::{Job, Run, fields, sample_run};

const POKES: usize = 8;
/// States around the pose that give only internal corrections.
const SHAKES: usize = 6;

pub(super) fn sample(job: &Job, index: usize) -> Result<Archive> {
    let (body, handles, poker) = (job.body(), Handles::new(job.body())?, Poker::new(job)?);
    let (random, pokes) = (&mut job.random(index + (1 << 40)), job.settings.pokes.unwrap_or(POKES));
    let Some(poker) = poker else { return Ok(Archive::default()) };
    let d = body.dimension();
    let weights = &handles.weights.values;
    let first = weights.nrows() - handles.points.len();
    let basis = fields(body, d * handles.points.len(), |j, v| weights[(first + j / d, v)] * DVec3::AXES[j % d]);
    let mut recording = Recording::new(job, &handles, Some(&poker), poker.sizes[0], Some(basis))?;

    // What is held out comes from replays of its own, at places and turns that are drawn at random.
    let Some(number) = index.checked_sub(HELD_OUT) else {
        let (archive, vertices) = (sample_run(job, index)?, within_reach(body));
        let frames = Run::from_sample(job, &archive)?.frames;
        for k in 0..2 * pokes {
            let frame = displacements(&frames[(2 * k + 1) * frames.len() / (4 * pokes)]);
            if recording.relax(handles.project(body, &[frame]).concat())? {
                let (vertex, turn) = (vertices[random.usize(..vertices.len())], random_turn(job, random));
                recording.poke(&poker, vertex, Some(turn), random)?;
            }
        }
        return Ok(recording.stored_in(archive));
    };

    let slots = handles.skeleton.slots();
    let all: Vec<_> =
        job.plan.rows::<f32>("poses", &[slots, 4])?.chunks(4).map(|pose| Vec4::from_slice(pose).as_dvec4()).collect();
    let (places, turns) = (job.plan.rows::<u32>("places", &[])?, job.plan.rows::<f32>("turns", &[4])?);
    let poses = &all[number % (all.len() / slots) * slots..][..slots];
    if recording.relax(poses.to_vec())? {
        for n in (0..pokes).map(|poke| poke * runs(job) + number) {
            let turn = Quat::from_slice(&turns[4 * n % turns.len()..]).as_dquat().normalize();
            recording.poke(&poker, places[(n + n / places.len()) % places.len()] as usize, Some(turn), random)?;
        }
    }
    for _ in (0..SHAKES).filter(|_| job.settings.internal.is_some_and(|count| count > 0)) {
        let mut poses = poses.to_vec();
        shake(body, &handles, &mut poses, 3.0, random);
        recording.relax(poses)?;
    }
    Ok(recording.stored_in(Archive::default()))
}
