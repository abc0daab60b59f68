use faer::{Mat, MatRef};
use glam::{DVec3, Vec3Swizzles};

use super::METHOD;
use super::decoder::Decoder;
use super::grassmann::interpolation;
use super::model::{Coder, FURTHER};
use crate::gpu::{Recorder, harness};
use crate::io::Archive;
use crate::methods::shipped::shipped;
use crate::nn::tests::network;
use crate::reduce::{fields, spread};
use crate::scene::Activation;
use crate::solver::{Inputs, Problem};
use crate::world::Solid;

/// The shipped model with each kind of network, of these `hidden` widths and random weights.
fn with_random_networks(body: &Solid, archive: &Archive, hidden: &[usize]) -> [Coder; 2] {
    let random = &mut fastrand::Rng::with_seed(3);
    let coder = Coder::load(body, archive).unwrap();
    let size = coder.size();
    let mut shaped =
        |inputs: usize, outputs: usize| network(random, &[&[inputs], hidden, &[outputs]].concat(), Activation::Elu);
    let fields = fields(body, FURTHER, |j, v| 0.01 * (j as f64 * body.rest(v).zxy()).map(f64::sin));
    let decoders =
        [Decoder::Components { fields, network: shaped(size, FURTHER) }, Decoder::Pointwise(shaped(3 + size, 3))];
    decoders.map(|decoder| Coder { decoder, ..coder.clone() })
}

#[test]
fn the_jacobian_matches_differences_of_the_decoder() {
    let (world, archive) = shipped("adaptive-bend");
    let body = &world.bodies[0];
    let random = &mut fastrand::Rng::with_seed(1);
    for Coder { decoder, points, .. } in with_random_networks(body, &archive, &[16, 16]) {
        let latent: Vec<f64> = (0..16).map(|_| spread(random)).collect();
        let jacobian = decoder.jacobian(body, &points, &latent);
        for k in 0..latent.len() {
            let [ahead, behind] = [1e-6, -1e-6].map(|step| {
                let mut moved = latent.clone();
                moved[k] += step;
                decoder.field(body, &points, &moved)
            });
            let miss = faer::Scale(0.5e6) * (ahead - behind) - jacobian.subcols(k, 1);
            assert!(miss.norm_max() < 1e-5 * jacobian.norm_max());
        }
    }
}

/// Rising.
fn principal_angles(a: MatRef<'_, f64>, b: MatRef<'_, f64>) -> Vec<f64> {
    let cosines = (a.qr().compute_thin_Q().transpose() * b.qr().compute_thin_Q()).singular_values().unwrap();
    cosines.into_iter().map(|cosine| cosine.min(1.0).acos()).collect()
}

#[test]
fn the_interpolation_is_orthonormal_and_its_angles_are_linear() {
    let random = &mut fastrand::Rng::with_seed(2);
    let mut both = Mat::from_fn(40, 12, |_, _| spread(random));
    // The two spans share a direction.
    (0..40).for_each(|i| both[(i, 6)] = both[(i, 0)] - 2.0 * both[(i, 3)]);
    let ((history, tangent), gram) = (both.split_at_col(6), both.transpose() * &both);
    let whole = principal_angles(history, tangent);
    assert!(whole[0] < 1e-6 && whole[1] > 0.5);
    for blend in [0.0, 0.2, 0.65, 1.0] {
        let basis = &both * interpolation(gram.as_ref(), &[0.0; 12], blend);
        assert!((basis.transpose() * &basis - Mat::<f64>::identity(6, 6)).norm_max() < 1e-9);
        for (end, share) in [(history, blend), (tangent, 1.0 - blend)] {
            assert!(
                principal_angles(end, basis.as_ref())
                    .iter()
                    .zip(&whole)
                    .all(|(angle, whole)| (angle - share * whole).abs() < 1e-6)
            );
        }
    }
}

#[test]
fn decoders_of_the_papers_size_run_alike_on_both_backends() {
    let (mut world, archive) = shipped("adaptive-bend");
    std::sync::Arc::make_mut(&mut world.bodies[0]).adaptive.blend = 1.0;
    let problem = Problem::new(&world, 0);
    for coder in with_random_networks(&problem.body, &archive, &[128; 8]) {
        let archive = coder.store(&problem.body, 0.4 * problem.body.diagonal);
        let [cpu, gpu] = [None, Some(harness::gpu())].map(|gpu| {
            let mut stepper = (METHOD.start)(&problem, &archive, gpu).unwrap();
            let mut recorder = Recorder::default();
            let controls = [0.0, 0.1].map(|time| world.controls(time));
            stepper.step(&Inputs::new(&world, 0, world.stages(0).0, controls.each_ref()), &mut recorder).unwrap();
            recorder.submit().and_then(|()| stepper.displacements()).unwrap()
        });
        let [miss, size] = [&gpu, &vec![DVec3::ZERO; cpu.len()]]
            .map(|other| cpu.iter().zip(other).map(|(a, b)| a.distance_squared(*b)).sum::<f64>());
        assert!(size > 0.0 && (miss / size).sqrt() < 2e-3, "{}", (miss / size).sqrt());
    }
}
