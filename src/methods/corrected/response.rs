//! The exact linear response of a body to its handles, as a corrector whose network has no hidden layer.

use faer::linalg::solvers::Solve;
use faer::{Col, Scale};

use super::corrections::Corrector;
use super::features::{Feature, input_slopes, network_input};
use crate::methods::handles::{Rig, Stance};
use crate::nn::Network;
use crate::reduce::{Elasticity, times_stiffness};
use crate::world::Solid;

/// Its codes are the coordinates of all handles but the first frame, as that sees them. None if there are no such.
/// `elasticity` is that of the body with its handles held.
pub(super) fn linear_response(
    body: &Solid,
    rig: &Rig,
    features: &[Feature],
    elasticity: &mut Elasticity,
) -> Option<Corrector> {
    let skeleton = &rig.skeleton;
    let coordinates = skeleton.coordinates_from(2);
    if coordinates.is_empty() {
        return None;
    }
    let at_rest = Stance::alone(skeleton.rest_poses());
    let codes = coordinates.len().next_multiple_of(4);

    // The inside relaxes under the forces that the handles' own motion leaves in it.
    let vertices: Vec<u32> = (0..body.masses.len() as u32).collect();
    let motions = rig.linearize(body, &at_rest, &vertices, &coordinates).jacobian.transpose().to_owned();
    let mut fields = Scale(-1.0) * elasticity.solve(times_stiffness(body, &motions));
    fields.resize_with(fields.nrows(), codes, |_, _| 0.0);

    // The coordinates follow from the features by least squares. A joint's two views then cancel each other's curvature.
    let units = Col::from_fn(4 * features.len(), |input| features[input / 4].length(skeleton).recip());
    let slopes = units.as_diagonal() * input_slopes(skeleton, &at_rest, features, &coordinates);
    let mut weights = (slopes.transpose() * &slopes).partial_piv_lu().solve(slopes.transpose()) * units.as_diagonal();
    weights.resize_with(codes, weights.ncols(), |_, _| 0.0);

    let mut network = Network::linear(weights);
    network.zero_at(&network_input(skeleton, &at_rest, features, 0.0));
    Some(Corrector::new(network, features.to_vec(), &fields, body.dimension()))
}
