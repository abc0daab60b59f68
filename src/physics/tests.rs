//! Each derivative against differences of the one below it, over several scales.

use std::sync::Arc;

use fastrand::Rng;
use glam::{DMat3, DQuat, DVec2, DVec3};

use super::contact::{ContactModel, friction, normal_energy};
use super::laws::{energy_and_stress, tangent};
use super::svd::svd;
use super::*;

pub(crate) const LAWS: [Law; 5] = [Law::Linear, Law::Corotational, Law::Stvk, Law::NeoHookean, Law::StableNeoHookean];

pub(crate) fn random_vector(random: &mut Rng) -> DVec3 {
    DVec3::from([(); 3].map(|()| 2.0 * random.f64() - 1.0))
}

pub(crate) fn random_matrix(random: &mut Rng, dimension: usize) -> DMat3 {
    let keep = DMat3::from_diagonal(DVec3::new(1.0, 1.0, (dimension - 2) as f64));
    keep * DMat3::from_cols(random_vector(random), random_vector(random), random_vector(random)) * keep
}

pub(crate) fn random_turn(random: &mut Rng, dimension: usize) -> DMat3 {
    let axis = 2.0 * random_vector(random);
    DMat3::from_quat(DQuat::from_scaled_axis(if dimension == 2 { DVec3::Z * axis.z } else { axis }))
}

/// Stretched and turned, and for every fourth inverted if the law allows it.
pub(crate) fn random_gradient(random: &mut Rng, law: Law, dimension: usize) -> DMat3 {
    let flip = if law != Law::NeoHookean && random.usize(..4) == 0 { -0.3 } else { 1.0 };
    let stretch =
        (DMat3::IDENTITY + 0.25 * random_matrix(random, dimension)) * DMat3::from_diagonal(DVec3::new(flip, 1.0, 1.0));
    random_turn(random, dimension) * stretch - DMat3::IDENTITY
}

pub(crate) fn size(a: DMat3) -> f64 {
    double_dot(a, a).sqrt()
}

/// One of each kind, about a unit in size, and those that can be inside out.
pub(crate) fn shapes() -> Vec<Shape> {
    let star = (0..10).map(|k| DVec2::from_angle(0.628 * f64::from(k)) * [1.0, 0.45][k as usize % 2]);
    let ring = |p: DVec3| DVec2::new(p.x.hypot(p.z) - 0.7, p.y).length() - 0.3;
    let primitives = [
        Primitive::Plane,
        Primitive::Capsule { radius: 0.7, half_length: 0.0 },
        Primitive::Capsule { radius: 0.4, half_length: 0.5 },
        Primitive::Cylinder { radius: 0.6, half_length: 0.4 },
        Primitive::Box { half_size: DVec3::new(0.8, 0.02, 0.5) },
        Primitive::Polygon(star.collect()),
        Primitive::Grid(Arc::new(DistanceGrid::sample(
            ring,
            [DVec3::new(-1.0, -0.3, -1.0), DVec3::new(1.0, 0.3, 1.0)],
            24,
        ))),
    ];
    let hollow = [1, 2, 5].map(|i| Shape { primitive: primitives[i].clone(), inside_out: true });
    primitives.into_iter().map(|primitive| Shape { primitive, inside_out: false }).chain(hollow).collect()
}

/// Every law in both dimensions, from jelly to steel.
fn materials() -> impl Iterator<Item = (Elastic, usize)> {
    let constants = [(1e3, 0.1, 2), (1e6, 0.49, 3), (2e11, 0.3, 3)];
    LAWS.into_iter().flat_map(move |law| {
        constants.map(|(young, poisson, dimension)| (Elastic::new(law, young, poisson), dimension))
    })
}

#[test]
fn stress_and_tangent_match_differences() {
    let mut random = Rng::with_seed(1);
    for (material, dimension) in materials().flat_map(|case| [case; 40]) {
        let (g, dg, h) =
            (random_gradient(&mut random, material.law, dimension), random_matrix(&mut random, dimension), 1e-6);
        let [ahead, here, behind] = [h, 0.0, -h].map(|t| energy_and_stress(&material, g + t * dg, dimension));
        let scale = material.mu + material.lambda;
        assert!(((ahead.0 - behind.0) / (2.0 * h) - double_dot(here.1, dg)).abs() < 1e-7 * scale, "{material:?}");
        let change = tangent(&material, g, dimension).0.apply(dg);
        assert!(size((ahead.1 - behind.1) * (0.5 / h) - change) < 1e-6 * scale, "{material:?} at {g}");
    }
}

#[test]
fn projected_tangents_are_semi_definite_and_their_forms_agree() {
    let mut random = Rng::with_seed(2);
    for (material, dimension) in materials().flat_map(|case| [case; 20]) {
        let tangent =
            tangent(&material, random_gradient(&mut random, material.law, dimension), dimension).0.projected();
        let (matrix, scale) = (tangent.matrix(), material.mu + material.lambda);
        let values = faer::Mat::from_fn(9, 9, |i, j| matrix[j][i]).self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
        assert!(values[0] > -1e-10 * scale, "{material:?}");
        let [a, b, u] = [(); 3].map(|()| random_vector(&mut random));
        assert!(tangent.block(a, b).mul_vec3(u).distance(tangent.apply(outer(u, b)) * a) < 1e-10 * scale);
    }
}

#[test]
fn every_law_is_hookes_at_rest_even_for_tiny_strains() {
    let mut random = Rng::with_seed(3);
    for (material, dimension) in materials() {
        let g = 1e-7 * random_matrix(&mut random, dimension);
        let hooke = energy_and_stress(&Elastic { law: Law::Linear, ..material }, g, dimension).1;
        assert!(size(energy_and_stress(&material, g, dimension).1 - hooke) < 1e-5 * size(hooke), "{material:?}");
    }
}

#[test]
fn rigid_motion_changes_no_energy_but_the_linear_laws() {
    let mut random = Rng::with_seed(4);
    for (material, dimension) in materials() {
        let g = random_gradient(&mut random, material.law, dimension);
        let turned = random_turn(&mut random, dimension) * (g + DMat3::IDENTITY) - DMat3::IDENTITY;
        let [before, after] = [g, turned].map(|g| energy_and_stress(&material, g, dimension).0);
        assert_eq!((before - after).abs() < 1e-10 * before, material.law != Law::Linear, "{material:?}");
    }
}

#[test]
fn damping_has_its_gradient_and_spares_a_spin() {
    let mut random = Rng::with_seed(5);
    for (material, dimension) in materials() {
        let [g, anchor] = [(); 2].map(|()| random_gradient(&mut random, material.law, dimension));
        let (dg, h, scale) = (random_matrix(&mut random, dimension), 1e-6, material.mu + material.lambda);
        let [ahead, here, behind] =
            [h, 0.0, -h].map(|t| damping::energy_and_stress(&material, g + t * dg, anchor, 0.5));
        assert!(((ahead.0 - behind.0) / (2.0 * h) - double_dot(here.1, dg)).abs() < 1e-7 * scale);
        let turned = random_turn(&mut random, dimension) * (g + DMat3::IDENTITY) - DMat3::IDENTITY;
        assert!(
            material.law == Law::Linear
                || size(damping::energy_and_stress(&material, turned, g, 0.5).1) < 1e-12 * scale
        );
    }
}

#[test]
fn the_svd_survives_collapsed_and_inverted_cells() {
    let mut random = Rng::with_seed(6);
    for sigma in [[1.0, 1.0, 1.0], [2.0, 2.0, 0.0], [3.0, 0.0, 0.0], [0.0; 3], [1.0, 1.0, -1.0], [2.0, 1.0, -1e-9]] {
        let f = random_turn(&mut random, 3) * DMat3::from_diagonal(sigma.into()) * random_turn(&mut random, 3);
        let found = svd(f - DMat3::IDENTITY, 3);
        assert!(size(found.u * DMat3::from_diagonal(found.sigma) * found.v.transpose() - f) < 1e-6, "{sigma:?}");
        assert!([found.u, found.v].iter().all(|r| (r.determinant() - 1.0).abs() < 1e-9), "{sigma:?}");
    }
}

#[test]
fn contact_derivatives_match_differences_across_scales() {
    let mut random = Rng::with_seed(7);
    for (gap, stiffness) in [(1e-7, 1e9), (1e-3, 1e4), (0.5, 1e-2)] {
        for (model, x) in [ContactModel::Barrier, ContactModel::Penalty]
            .into_iter()
            .flat_map(|m| [-3.0, -0.4, 0.1, 0.3, 0.9, 1.5].map(|x| (m, x)))
        {
            let h = 1e-6 * gap;
            let [ahead, here, behind] = [h, 0.0, -h].map(|t| normal_energy(model, x * gap + t, gap, stiffness));
            assert!(((ahead[0] - behind[0]) / (2.0 * h) - here[1]).abs() < 1e-6 * stiffness * gap, "{model:?} at {x}");
            assert!(((ahead[1] - behind[1]) / (2.0 * h) - here[2]).abs() < 1e-6 * stiffness, "{model:?} at {x}");
        }
        for slip in [0.01, 0.5, 3.0, 200.0] {
            let [motion, normal, along] = [(); 3].map(|()| random_vector(&mut random).normalize());
            let (limit, h) = (stiffness * gap, 1e-5 * gap * slip);
            let [ahead, here, behind] =
                [h, 0.0, -h].map(|t| friction(motion * gap * slip + t * along, normal, limit, gap, false));
            assert!(((ahead.0 - behind.0) / (2.0 * h) - here.1.dot(along)).abs() < 1e-6 * limit);
            assert!(((ahead.1 - behind.1) / (2.0 * h)).distance(here.2 * along) < 1e-6 * stiffness);
            assert!(here.1.length() <= limit * (1.0 + 1e-12));
        }
    }
}

#[test]
fn distances_have_their_gradients_and_free_paths_stay_clear() {
    let mut random = Rng::with_seed(8);
    for shape in shapes() {
        let flat = DVec3::new(1.0, 1.0, f64::from(!matches!(shape.primitive, Primitive::Polygon(_))));
        let mut blocked = 0;
        for _ in 0..400 {
            let [p, path] = [(); 2].map(|()| random_vector(&mut random) * flat * DVec3::new(1.2, 0.5, 1.2));
            let ((distance, normal), h) = (shape.distance(p), 1e-7);
            let difference = (shape.distance(p + h * path).0 - shape.distance(p - h * path).0) / (2.0 * h);
            assert!((difference - normal.dot(path)).abs() < 1e-6, "{shape:?} at {p}");
            if distance > 0.02 {
                let t = shape.free_fraction(p, 3.0 * path, 0.01);
                assert!(
                    (0..=200).all(|k| shape.distance(p + 0.015 * f64::from(k) * t * path).0 > 0.005),
                    "{shape:?} from {p}"
                );
                blocked += usize::from(t < 1.0);
            }
        }
        assert!(blocked > 5, "{shape:?} was hardly ever in the way");
    }
}
