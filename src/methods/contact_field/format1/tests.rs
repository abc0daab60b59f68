use faer::Mat;

use super::model;
use crate::methods::handles::tests::jacobian_error;
use crate::methods::handles::{Presence, Stance};
use crate::methods::shipped::shipped;
use crate::solver::Problem;

#[test]
fn the_jacobian_by_the_handles_and_by_the_collider_matches_differences() {
    for (name, time) in [("jelly-star", 0.7), ("jelly-3d", 0.5), ("hand", 1.2)] {
        let (world, archive) = shipped(name);
        let body = &world.bodies[0];
        let mut rig = model::load(&Problem::new(&world, 0), &archive).unwrap();

        // The internal correction's Jacobian leaves out the change of F, so the test holds F at the identity.
        rig.weights.slopes = Mat::zeros(rig.weights.slopes.nrows(), rig.weights.slopes.ncols());
        let collider = world.controls(time).colliders[0];
        let mut poses = rig.skeleton.rest_poses();
        poses.extend([(collider.position - body.centre).extend(0.0), collider.rotation.into()]);
        let stance = Stance { poses, partners: vec![Presence { size: 0.0, strength: 0.9 }] };

        let undented = rig.place_all(body, &Stance::alone(stance.poses.clone()));
        let dented = rig.place_all(body, &stance);
        assert!(undented.iter().zip(dented).any(|(without, with)| without.distance(with) > 1e-3), "{name}");

        let axes: &[usize] = if body.dimension() == 2 { &[0, 1, 5] } else { &[0, 1, 2, 3, 4, 5] };
        let mut coordinates = rig.skeleton.free_coordinates();
        coordinates.extend(axes.iter().map(|axis| 3 * rig.skeleton.slots() + axis));
        let error = jacobian_error(body, &rig, &stance, &coordinates);
        assert!(error < 1e-3, "{name}: {error}");
    }
}
