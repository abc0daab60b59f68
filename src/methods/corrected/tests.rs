use faer::Mat;
use glam::{DVec3, dvec4};

use super::corrections::Corrections;
use super::features::joint_features;
use super::response::linear_response;
use super::{format1, model};
use crate::methods::handles::tests::{jacobian_error, stance_with_partner};
use crate::methods::handles::{self, Handles, Rig, Stance};
use crate::methods::shipped::{released, shipped};
use crate::reduce::{Bench, Elasticity};
use crate::scene::Scene;
use crate::solver::Problem;
use crate::world::World;

/// The Jacobian leaves out the change of F, so a test of it holds F at the identity.
fn without_gradients(mut rig: Rig) -> Rig {
    rig.weights.slopes = Mat::zeros(rig.weights.slopes.nrows(), rig.weights.slopes.ncols());
    rig
}

#[test]
fn the_jacobian_matches_differences_where_the_skin_has_no_gradient() {
    for name in ["worm", "finger"] {
        let (world, archive) = shipped(name);
        let body = &world.bodies[0];
        let rig = without_gradients(model::load(body, &archive).unwrap());
        let mut poses = rig.skeleton.rest_poses();
        poses[2] = dvec4(0.01, 0.02, 0.0, 0.0) * body.diagonal;
        poses[3] = dvec4(0.0, 0.0, 0.05, 1.0).normalize();
        let error = jacobian_error(body, &rig, &Stance::alone(poses), &rig.skeleton.free_coordinates());
        assert!(error < 1e-5, "{name}: {error}");
    }
}

#[test]
fn that_of_format_1_does_by_the_collider_too() {
    let (world, archive) = released("corrected");
    let rig = without_gradients(format1::load(&Problem::new(&world, 0), &archive).unwrap());
    let (stance, coordinates) = stance_with_partner(&world, &rig);
    let error = jacobian_error(&world.bodies[0], &rig, &stance, &coordinates);
    assert!(error < 1e-5, "{error}");
}

#[test]
fn the_linear_response_is_exact_for_small_moves_of_bones_and_of_points() {
    let bodies = [
        "mesh = { shape = 'figure', height = 1, cells = 1500 }\nrotate = [10, 20, 30]\npin = [{ box = [[-1, -1, -1], [1, -0.4, 1]] }]",
        "mesh = { shape = 'disc', radius = 1, cells = 600 }\nhandles.points = 5",
        "mesh = { shape = 'box', size = [1, 0.2], cells = 600 }",
    ];
    for text in bodies {
        let world = World::new(&Scene::from_toml(&format!("[[body]]\n{text}")).unwrap()).unwrap();
        let world = World { gravity: DVec3::ZERO, ..world };
        let body = &world.bodies[0];
        let handles = Handles::for_learning(body).unwrap();
        let bare_rig = handles::model::bare(&handles);
        let mut poses = bare_rig.skeleton.rest_poses();
        let restraint = handles.restraint(body, &bare_rig, &poses);
        let mut elasticity = Elasticity::restrained(body, &restraint).unwrap();
        let response = linear_response(body, &bare_rig, &joint_features(&bare_rig.skeleton), &mut elasticity);
        let rig = Corrections { response, ..Corrections::default() }.added_to(bare_rig.clone());

        for coordinate in rig.skeleton.free_coordinates() {
            let slot = coordinate / 3;
            let step = 1e-4 * (coordinate as f64).sin() * DVec3::AXES[coordinate % 3];
            poses[slot] = rig.skeleton.stepped(slot, poses[slot], step);
        }
        let stance = Stance::alone(poses);
        let linear = bare_rig.place_all(body, &stance);
        let mut bench = Bench::new(&world, &restraint).unwrap();
        bench.restart(&linear, None);
        let relaxed = bench.solve(None).unwrap().unwrap();

        let distance =
            |found: &[DVec3]| found.iter().zip(&relaxed).map(|(a, b)| a.distance_squared(*b)).sum::<f64>().sqrt();
        let error = distance(&rig.place_all(body, &stance)) / distance(&linear);
        assert!(error < 0.02, "{text}: {error}");
    }
}
