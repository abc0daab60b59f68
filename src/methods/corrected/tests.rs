use faer::Mat;
use glam::{DVec4, dvec4};

use super::model;
use crate::methods::handles::tests::jacobian_error;
use crate::methods::handles::{Presence, Stance};
use crate::methods::shipped::shipped;
use crate::solver::Problem;

#[test]
fn the_jacobian_matches_differences_where_the_skin_has_no_gradient() {
    for name in ["worm", "finger"] {
        let (world, archive) = shipped(name);
        let body = &world.bodies[0];
        let mut rig = model::load(&Problem::new(&world, 0), &archive).unwrap();

        // The Jacobian leaves out the change of F, so the test holds F at the identity.
        rig.weights.slopes = Mat::zeros(rig.weights.slopes.nrows(), rig.weights.slopes.ncols());
        let mut poses = rig.skeleton.rest_poses();
        poses[2] = dvec4(0.01, 0.02, 0.0, 0.0) * body.diagonal;
        poses[3] = dvec4(0.0, 0.0, 0.05, 1.0).normalize();
        poses.extend([dvec4(0.2, 0.15, 0.0, 0.0) * body.diagonal, DVec4::W]);
        let stance = Stance { poses, partners: vec![Presence { size: rig.partners[0].size, strength: 0.8 }] };

        let partner = 3 * rig.skeleton.slots();
        let coordinates = [rig.skeleton.free_coordinates(), vec![partner, partner + 1]].concat();
        let error = jacobian_error(body, &rig, &stance, &coordinates);
        assert!(error < 1e-5, "{name}: {error}");
    }
}
