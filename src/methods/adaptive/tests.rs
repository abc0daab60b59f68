use faer::{Mat, MatRef};
use glam::DVec3;

use super::METHOD;
use super::grassmann::interpolation;
use super::model::Coder;
use crate::gpu::{Recorder, harness};
use crate::methods::shipped::shipped;
use crate::nn::tests::network;
use crate::reduce::{spread, vectors};
use crate::scene::Activation;
use crate::solver::{Inputs, Problem};

#[test]
fn the_jacobian_matches_differences_of_the_decoder() {
    let ((world, archive), random) = (shipped("adaptive-bend"), &mut fastrand::Rng::with_seed(1));
    let coder = Coder::load(&world.bodies[0], &archive).unwrap();
    let latent: Vec<f64> = (0..coder.size()).map(|_| 0.3 * coder.scale * spread(random)).collect();
    let jacobian = coder.jacobian(&world.bodies[0], &latent);
    for (k, v) in (0..coder.size()).map(|k| (k, 80 * k)) {
        let [ahead, behind] = [1e-6, -1e-6].map(|step| {
            let mut input = [&coder.points[v].to_array()[..], &latent].concat();
            input[3 + k] += step * coder.scale;
            DVec3::from([0, 1, 2].map(|i| coder.decoder.forward(&input).output()[i]))
        });
        assert!(
            vectors(&jacobian, k)[v].distance((ahead - behind) / (2e-6 * coder.scale)) < 1e-6 * jacobian.norm_max()
        );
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
fn the_papers_decoder_runs_alike_on_both_backends() {
    let (mut world, archive) = shipped("adaptive-bend");
    std::sync::Arc::make_mut(&mut world.bodies[0]).adaptive.blend = 1.0;
    let (problem, mut coder) = (Problem::new(&world, 0), Coder::load(&world.bodies[0], &archive).unwrap());
    coder.decoder =
        network(&mut fastrand::Rng::with_seed(3), &[19, 128, 128, 128, 128, 128, 128, 128, 128, 3], Activation::Elu);
    let archive = coder.store(&problem.body, 0.4 * problem.body.diagonal);
    let [cpu, gpu] = [None, Some(harness::gpu())].map(|gpu| {
        let (mut stepper, mut recorder) = ((METHOD.start)(&problem, &archive, gpu).unwrap(), Recorder::default());
        let controls = [0.0, 0.1].map(|time| world.controls(time));
        stepper.step(&Inputs::new(&world, 0, world.stages(0).0, controls.each_ref()), &mut recorder).unwrap();
        recorder.submit().and_then(|()| stepper.displacements()).unwrap()
    });
    let [miss, size] = [&gpu, &vec![DVec3::ZERO; cpu.len()]]
        .map(|other| cpu.iter().zip(other).map(|(a, b)| a.distance_squared(*b)).sum::<f64>());
    assert!(size > 0.0 && (miss / size).sqrt() < 2e-3, "{}", (miss / size).sqrt());
}
