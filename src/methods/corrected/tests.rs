use std::sync::Arc;

use glam::{DQuat, DVec3, DVec4};

use super::model;
use crate::physics::tests::{random_matrix, random_vector};
use crate::reduce::Handles;
use crate::scene::Scene;
use crate::solver::Problem;
use crate::solver::rig::{Instance, Rig};
use crate::world::World;

fn shipped(name: &str) -> (Problem, Arc<Rig>) {
    let (world, archive) = crate::methods::shipped::shipped(name);
    let problem = Problem::new(&world, 0);
    let rig = model::load(&problem, &archive).unwrap();
    (problem, Arc::new(rig))
}

#[test]
fn weights_and_their_gradients_reproduce_affine_maps() {
    let bodies = [
        "mesh = { shape = 'disc', radius = 1, cells = 600 }\nrotate = 30",
        "mesh = { shape = 'figure', height = 1, cells = 900 }\nrotate = [10, 20, 30]\npin = [{ box = [[-1, -1, -1], [1, -0.4, 1]] }]
        handles = { points = [[0, 0.4, 0], [0.4, 0, 0], [-0.4, 0, 0.1]], frames = [{ box = [[-0.1, -0.1, -0.1], [0.1, 0.1, 0.1]] }] }",
    ];
    for text in bodies {
        let body = World::new(&Scene::from_toml(&format!("[[body]]\n{text}")).unwrap()).unwrap().bodies[0].clone();
        let (Handles { skeleton, sites, .. }, random) =
            (Handles::new(&body).unwrap(), &mut fastrand::Rng::with_seed(1));
        let (matrix, shift, all) =
            (random_matrix(random, body.dimension()), random_vector(random), 0..body.masses.len());
        let columns: Vec<DVec3> = skeleton
            .columns()
            .map(|(slot, axis)| axis.map_or(matrix * skeleton.rest(slot) + shift, |axis| matrix * axis))
            .collect();
        let (motions, gradients) = (sites.linear(&columns, all.clone()), sites.gradients(&columns, all.clone()));
        for v in all {
            assert!(motions[v].distance(matrix * (body.rest(v) - body.centre) + shift) < 1e-7);
            assert!(gradients[v].abs_diff_eq(glam::DMat3::IDENTITY + matrix, 1e-6));
        }
    }
}

#[test]
fn the_jacobian_is_its_transposes_adjoint_and_follows_the_inner_coordinates() {
    for (problem, rig) in ["worm", "finger"].map(shipped) {
        let (skeleton, random, all) = (&rig.skeleton, &mut fastrand::Rng::with_seed(2), 0..problem.body.masses.len());
        let free = skeleton.free_coordinates();
        let mut draw = |length: f64| {
            let own = |slot: usize| {
                DVec3::from([0, 1, 2].map(|i| f64::from(free.contains(&(3 * slot + i)))))
                    * if skeleton.turns(slot) { 0.1 } else { length }
            };
            (0..skeleton.slots()).map(|slot| own(slot) * random_vector(random)).collect::<Vec<_>>()
        };
        let (start, v) = (draw(0.01 * problem.body.diagonal), draw(problem.body.diagonal));
        let moved = |t: f64| {
            let turned = |slot: usize| DQuat::from_scaled_axis(t * v[slot]) * DQuat::from_scaled_axis(start[slot]);
            let pose = |slot: usize| {
                if skeleton.turns(slot) { turned(slot).into() } else { (start[slot] + t * v[slot]).extend(0.0) }
            };
            let collider = [DVec4::new(0.2, 0.15, 0.0, 0.0) * problem.body.diagonal, DVec4::W];
            let partner = Instance { partner: Some(0), size: rig.partners[0].size, strength: 0.8 };
            rig.stance((0..skeleton.slots()).map(pose).chain(collider).collect(), &[Instance::INTERNAL, partner])
        };
        let [ahead, here, behind] = [1e-7, 0.0, -1e-7].map(moved);
        let inner = rig.push(&here, &v);
        let scale = inner.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
        assert!((0..inner.len()).all(|k| ((ahead.inner[k] - behind.inner[k]) / 2e-7 - inner[k]).abs() < 1e-6 * scale));

        let (gradients, mut pulled) = (rig.vertices.evaluate(&here.inner, all.clone()).1, vec![0.0; inner.len()]);
        let w: Vec<DVec3> = all.clone().map(|_| random_vector(random)).collect();
        rig.vertices.pull(&w, &gradients, all.clone(), &mut pulled);
        let dot = |a: &[DVec3], b: &[DVec3]| a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum::<f64>();
        let [left, right] = [dot(&rig.vertices.push(&inner, &gradients, all), &w), dot(&v, &rig.pull(&here, &pulled))];
        assert!((left - right).abs() < 1e-10 * left.abs());
    }
}
