use glam::{DQuat, DVec3, DVec4};

use super::model;
use crate::methods::shipped::shipped;
use crate::physics::tests::random_vector;
use crate::solver::Problem;
use crate::solver::rig::{Dents, Instance};

#[test]
fn the_jacobian_matches_differences_and_is_its_transposes_adjoint() {
    for (name, time) in [("jelly-star", 0.7), ("jelly-3d", 0.5), ("hand", 1.2)] {
        let (world, archive) = shipped(name);
        let (body, rig) = (&world.bodies[0], model::load(&Problem::new(&world, 0), &archive).unwrap());
        let (skeleton, random, pose) =
            (&rig.skeleton, &mut fastrand::Rng::with_seed(3), world.controls(time).colliders[0]);
        let mut poses = skeleton.rest_poses();
        poses.extend([(pose.position - body.centre).extend(0.0), pose.rotation.into()]);
        let motion = |slot: usize| match (skeleton.turns(slot), body.dimension()) {
            (true, 2) => DVec3::Z * random_vector(random),
            (true, _) => random_vector(random),
            (false, d) => 0.1 * body.diagonal * random_vector(random) * DVec3::new(1.0, 1.0, f64::from(d == 3)),
        };
        let v: Vec<DVec3> = (0..poses.len()).map(motion).collect();
        let moved = |t: f64, slots: std::ops::Range<usize>| {
            let own = |(slot, &pose): (usize, &DVec4)| {
                let step = t * v[slot] * f64::from(slots.contains(&slot));
                if skeleton.turns(slot) {
                    (DQuat::from_scaled_axis(step) * DQuat::from_vec4(pose)).into()
                } else {
                    pose + step.extend(0.0)
                }
            };
            rig.stance(
                poses.iter().enumerate().map(own).collect(),
                &[Instance { partner: Some(0), size: 0.0, strength: 0.9 }],
            )
        };
        let differences = |slots: std::ops::Range<usize>| {
            let [ahead, behind] = [1e-6, -1e-6].map(|t| rig.place(body, &moved(t, slots.clone()), false).displacements);
            ahead.iter().zip(behind).map(|(ahead, behind)| (ahead - behind) / 2e-6).collect::<Vec<_>>()
        };
        let (here, handles) = (moved(0.0, 0..0), skeleton.slots());
        let placed = rig.place(body, &here, true);
        assert!(placed.base.iter().zip(&placed.displacements).any(|(base, u)| base.distance(*u) > 1e-3), "{name}");
        let pushed = placed.push(&rig, &rig.push(&here, &v[..handles]));
        assert!(
            pushed.iter().zip(differences(0..handles)).all(|(own, truth)| own.distance(truth) < 1e-4 * body.diagonal),
            "{name}"
        );

        // The transpose also gives the force and torque on the collider.
        let points: Vec<_> =
            (0..pushed.len()).filter(|&v| body.free[v]).map(|v| (v, body.rest(v) - body.centre)).collect();
        let (dents, mut inner) = (Dents::new(&rig, &here, &points, true), vec![0.0; rig.vertices.inner_size() + 6]);
        let w: Vec<DVec3> = pushed.iter().map(|_| random_vector(random)).collect();
        let forces: Vec<DVec3> = w.iter().enumerate().map(|(v, &force)| dents.pull(v, force, &mut inner)).collect();
        rig.vertices.pull(&forces, &vec![glam::DMat3::IDENTITY; w.len()], 0..w.len(), &mut inner);
        let (pulled, dot) =
            (rig.pull(&here, &inner), |a: &[DVec3], b: &[DVec3]| a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum::<f64>());
        assert!((dot(&pushed, &w) / dot(&v[..handles], &pulled) - 1.0).abs() < 1e-9, "{name}");
        assert!(
            (dot(&differences(handles..handles + 2), &w) / dot(&v[handles..], &pulled[handles..]) - 1.0).abs() < 1e-3,
            "{name}"
        );
    }
}
