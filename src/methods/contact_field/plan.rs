//! Furthest-point choices of what to sample: poses of the handles, places on the surface, and turns of the collider.

use std::f64::consts::PI;

use fastrand::Rng;
use glam::{DQuat, DVec3, DVec4};
use rayon::prelude::*;

use crate::Result;
use crate::io::Archive;
use crate::methods::corrected::collider::within_reach;
use crate::methods::handles::{HELD_OUT, Handles, Skeleton, displacements};
use crate::reduce::{Geodesics, Job, Run, furthest_first, random_direction, sample_run, spread};

const POSES: usize = 8;
const REPLAYS: usize = 2;
const PLACES: usize = 256;
const TURNS: usize = 61;
/// The handles that each is joined to.
const NEIGHBOURS: usize = 3;

pub(super) fn plan(job: &Job) -> Result<Archive> {
    let (body, handles, count) = (job.body(), Handles::new(job.body())?, job.settings.states.unwrap_or(POSES));
    job.report("choosing poses", 0, 1);
    let replays = (HELD_OUT..HELD_OUT + REPLAYS).into_par_iter().filter(|_| count > 1);
    let runs = replays.map(|index| Run::from_sample(job, &sample_run(job, index)?)).collect::<Result<Vec<_>>>()?;
    let frames: Vec<_> = runs.iter().flat_map(|run| &run.frames).map(|frame| displacements(frame)).collect();
    let candidates = [vec![handles.skeleton.rest_poses()], handles.project(body, &frames)].concat();
    let shapes = rigid_free(&handles.skeleton, &candidates);
    let apart = |a: &Vec<DVec3>, b: &Vec<DVec3>| a.iter().zip(b).map(|(a, b)| a.distance_squared(*b)).sum();
    let poses =
        furthest_first(shapes.len(), count, 0.0, |i| shapes.iter().map(|other| apart(&shapes[i], other)).collect());

    let (vertices, geodesics) = (within_reach(body), Geodesics::new(body));
    let along_surface = |i: usize| geodesics.between(vertices[i], &vertices);
    let places: Vec<u32> =
        furthest_first(vertices.len(), PLACES, 0.0, along_surface).iter().map(|&i| vertices[i] as u32).collect();

    let random = &mut job.random(usize::MAX / 3);
    let all: Vec<DQuat> = (0..4000).map(|_| random_turn(job, random)).collect();
    let turns =
        furthest_first(all.len(), TURNS, 0.0, |i| all.iter().map(|other| other.angle_between(all[i])).collect());

    let mut archive = Archive::default();
    let numbers: Vec<f32> =
        poses.iter().flat_map(|&i| &candidates[i]).flat_map(|pose| pose.as_vec4().to_array()).collect();
    archive.insert("poses", &[poses.len(), handles.skeleton.slots(), 4], &numbers);
    archive.insert("places", &[places.len()], &places);
    archive.insert(
        "turns",
        &[turns.len(), 4],
        &turns.iter().flat_map(|&i| all[i].as_quat().to_array()).collect::<Vec<_>>(),
    );
    Ok(archive)
}

/// A turn of the collider from facing the surface: any spin about its `y`, and a tilt of up to `train.tilt`.
pub(super) fn random_turn(job: &Job, random: &mut Rng) -> DQuat {
    let most = job.settings.tilt.map_or(PI, |degrees| degrees.to_radians().min(PI));
    if job.world.dimension == 2 {
        return DQuat::from_rotation_z(most * spread(random));
    }
    let (tilt, axis) = ((1.0 - random.f64() * (1.0 - most.cos())).acos(), random_direction(random, 2));
    DQuat::from_axis_angle(DVec3::new(axis.x, 0.0, axis.y), tilt) * DQuat::from_rotation_y(PI * spread(random))
}

/// For each set of poses, how each handle stands to its neighbours. Each such measure has a spread of one.
fn rigid_free(skeleton: &Skeleton, all: &[Vec<DVec4>]) -> Vec<Vec<DVec3>> {
    let handles: Vec<usize> = (0..skeleton.slots()).filter(|&slot| !skeleton.turns(slot)).collect();
    let neighbours = |&a: &usize| {
        let mut others = handles.clone();
        others.sort_by_key(|&b| skeleton.rest(a).distance(skeleton.rest(b)).to_bits());
        others.into_iter().skip(1).take(NEIGHBOURS).map(move |b| (a, b))
    };
    let edges: Vec<(usize, usize)> = handles.iter().flat_map(neighbours).collect();
    let measure = |poses: &Vec<DVec4>| {
        let turn = |slot: usize| (slot < 2 * skeleton.frames.len()).then(|| DQuat::from_vec4(poses[slot + 1]));
        let own = |&(a, b): &(usize, usize)| {
            let arm = skeleton.rest(b) - skeleton.rest(a) + (poses[b] - poses[a]).truncate();
            let between = turn(a).zip(turn(b)).map(|(a, b)| a.conjugate() * b);
            [
                turn(a).map_or(DVec3::X * arm.length(), |own| own.conjugate() * arm),
                between.map_or(DVec3::ZERO, |own| own.xyz() * own.w.signum()),
            ]
        };
        edges.iter().flat_map(own).collect::<Vec<_>>()
    };
    let mut shapes: Vec<Vec<DVec3>> = all.iter().map(measure).collect();
    for k in 0..2 * edges.len() {
        let mean = shapes.iter().map(|shape| shape[k]).sum::<DVec3>() / all.len() as f64;
        let deviation = shapes.iter().map(|shape| shape[k].distance_squared(mean)).sum::<f64>().sqrt();
        shapes.iter_mut().for_each(|shape| shape[k] = (shape[k] - mean) / deviation.max(1e-9));
    }
    shapes
}
