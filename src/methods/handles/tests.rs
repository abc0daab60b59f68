use glam::DVec3;

use super::Handles;
use super::rig::{Presence, Rig, Stance};
use crate::physics::tests::{random_matrix, random_vector};
use crate::scene::Scene;
use crate::world::{Solid, World};

#[test]
fn weights_and_their_gradients_reproduce_affine_maps() {
    let bodies = [
        "mesh = { shape = 'disc', radius = 1, cells = 600 }\nrotate = 30",
        "mesh = { shape = 'figure', height = 1, cells = 900 }\nrotate = [10, 20, 30]\npin = [{ box = [[-1, -1, -1], [1, -0.4, 1]] }]
        handles = { points = [[0, 0.4, 0], [0.4, 0, 0], [-0.4, 0, 0.1]], frames = [{ box = [[-0.1, -0.1, -0.1], [0.1, 0.1, 0.1]] }] }",
    ];
    for text in bodies {
        let body = World::new(&Scene::from_toml(&format!("[[body]]\n{text}")).unwrap()).unwrap().bodies[0].clone();
        let (Handles { skeleton, weights, .. }, random) =
            (Handles::new(&body).unwrap(), &mut fastrand::Rng::with_seed(1));
        let (matrix, shift, all) =
            (random_matrix(random, body.dimension()), random_vector(random), 0..body.masses.len());
        let columns: Vec<DVec3> = skeleton
            .columns()
            .map(|(slot, axis)| axis.map_or(matrix * skeleton.rest(slot) + shift, |axis| matrix * axis))
            .collect();
        let (motions, gradients) = (weights.blend_all(&columns), weights.all_gradients(&columns));
        for v in all {
            assert!(motions[v].distance(matrix * (body.rest(v) - body.centre) + shift) < 1e-7);
            assert!(gradients[v].abs_diff_eq(glam::DMat3::IDENTITY + matrix, 1e-6));
        }
    }
}

#[test]
fn a_few_nodes_carry_the_mass_of_smooth_bones() {
    let text = "[[body]]\nmesh = { shape = 'spindle', size = [1, 0.3], cells = 1200 }\npin = [{ box = [[-1, -1], [-0.4, 1]] }]";
    let body = World::new(&Scene::from_toml(text).unwrap()).unwrap().bodies[0].clone();
    let rig = super::model::bare(&Handles::for_learning(&body).unwrap());

    // They are fewer than the entries that they are fitted to.
    let nodes: Vec<u32> = (0..body.masses.len() as u32).step_by(4).collect();
    let total: f64 = super::masses::node_masses(&body, &rig, &nodes).unwrap().iter().sum();
    assert!((total / body.mass - 1.0).abs() < 0.02, "{total} of {}", body.mass);
}

/// The handles at rest, and the collider of a flat scene where that ends; with the coordinates of both.
pub(crate) fn stance_with_partner(world: &World, rig: &Rig) -> (Stance, Vec<usize>) {
    let collider = world.controls(world.last_key()).colliders[0];
    let mut poses = rig.skeleton.rest_poses();
    poses.extend([(collider.position - world.bodies[0].centre).extend(0.0), collider.rotation.into()]);
    let stance = Stance { poses, partners: vec![Presence { size: rig.partners[0].size, strength: 0.9 }] };
    let of_partner = [0, 1].map(|axis| 3 * rig.skeleton.slots() + axis);
    (stance, [&rig.skeleton.free_coordinates()[..], &of_partner].concat())
}

/// The largest difference between the Jacobian by some `coordinates` and central differences of the map, as a share of
/// the largest entry.
pub(crate) fn jacobian_error(body: &Solid, rig: &Rig, stance: &Stance, coordinates: &[usize]) -> f64 {
    let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
    let placed = rig.linearize(body, stance, &vertices, coordinates);
    let mut worst: f64 = 0.0;
    for (index, &coordinate) in coordinates.iter().enumerate() {
        let slot = coordinate / 3;
        let length = if rig.skeleton.turns(slot) { 1e-6 } else { 1e-6 * body.diagonal };
        let [ahead, behind] = [length, -length].map(|by| {
            let mut moved = stance.clone();
            moved.poses[slot] = rig.skeleton.stepped(slot, stance.poses[slot], by * DVec3::AXES[coordinate % 3]);
            rig.place_all(body, &moved)
        });
        let motions = (0..vertices.len()).map(|vertex| placed.motion(vertex, index));
        let largest = motions.clone().map(|motion| motion.length()).fold(1e-9, f64::max);
        let misses =
            motions.zip(ahead.iter().zip(behind)).map(|(motion, (a, b))| motion.distance((a - b) / (2.0 * length)));
        worst = worst.max(misses.fold(0.0, f64::max) / largest);
    }
    worst
}
