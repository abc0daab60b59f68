use faer::Mat;

use crate::methods::handles::Stance;
use crate::methods::handles::tests::{jacobian_error, stance_with_partner};
use crate::methods::shipped::released;
use crate::solver::Problem;

#[test]
fn the_jacobian_by_the_handles_and_by_the_collider_matches_differences() {
    let (world, archive) = released("contact-field");
    let body = &world.bodies[0];
    let mut rig = super::load(&Problem::new(&world, 0), &archive).unwrap();

    // The internal correction's Jacobian leaves out the change of F, so the test holds F at the identity.
    rig.weights.slopes = Mat::zeros(rig.weights.slopes.nrows(), rig.weights.slopes.ncols());
    let (stance, coordinates) = stance_with_partner(&world, &rig);
    let undented = rig.place_all(body, &Stance::alone(stance.poses.clone()));
    let dented = rig.place_all(body, &stance);
    assert!(undented.iter().zip(dented).any(|(without, with)| without.distance(with) > 1e-3));

    let error = jacobian_error(body, &rig, &stance, &coordinates);
    assert!(error < 1e-3, "{error}");
}
