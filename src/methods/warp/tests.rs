use glam::DVec3;

use super::linear::Linear;
use super::model::Corrector;
use super::node::Motion;
use crate::gpu::harness::{gpu, map};
use crate::gpu::{Buffers, Constants};
use crate::physics::tests::random_vector;
use crate::reduce::{Elasticity, fields, vectors};
use crate::scene::Scene;
use crate::solver::Problem;
use crate::solver::gpu::{entry, vector};
use crate::world::World;

fn problem(text: &str) -> Problem {
    Problem::new(&World::new(&Scene::from_toml(text).unwrap()).unwrap(), 0)
}

/// No displacement, no rotation, both, and the two along one line either way.
fn degenerate() -> [Motion; 5] {
    let (u, zero) = (DVec3::new(0.1, -0.2, 0.15), DVec3::ZERO);
    [(zero, 3.0 * u), (u, zero), (zero, zero), (u, 3.0 * u), (u, -2.0 * u)].map(|(u, w)| Motion { u, w })
}

#[test]
fn degenerate_alignments_stay_finite_and_continuous() {
    let random = &mut fastrand::Rng::with_seed(1);
    for law in ["corotational", "stvk", "neo-hookean", "stable-neo-hookean"] {
        let body = problem(&format!(
            "[[body]]\nmesh = {{ shape = 'box', size = [1, 1, 1], cells = 5 }}\nmaterial.law = '{law}'"
        ))
        .body;
        let corrector = Corrector::of(&body, &Default::default()).unwrap().unwrap();
        for own in degenerate() {
            let near = (0..20)
                .map(|_| Motion { u: own.u + 1e-7 * random_vector(random), w: own.w + 1e-7 * random_vector(random) });
            let found =
                corrector.corrections(&[own].into_iter().chain(near).collect::<Vec<_>>(), |_| [0.7, 0.4, 0.2, 0.4]).0;
            assert!(found.iter().all(|other| other.distance(found[0]) < 1e-5), "{law}: {own:?}");
            assert!(own.u != DVec3::ZERO || found[0] == DVec3::ZERO);
        }
    }
}

#[test]
fn the_kernel_warps_a_vertex_as_the_reference_does() {
    let random = &mut fastrand::Rng::with_seed(2);
    let drawn = (0..200).map(|k| Motion { u: random_vector(random), w: f64::from(k) / 80.0 * random_vector(random) });
    let motions: Vec<Motion> = degenerate().into_iter().chain(drawn).collect();
    let inputs: Vec<_> = motions.iter().map(|own| [entry(own.u, 0.0), entry(own.w, 0.0)]).collect();
    let body = "let axes = aligned_axes(x[0].xyz, x[1].xyz);
        y = array(modal_warp(x[0].xyz, x[1].xyz).xyzz, motion_features(x[0].xyz, x[1].xyz).xyzz, axes[0].xyzz, axes[1].xyzz, axes[2].xyzz);";
    for (own, found) in motions.iter().zip(map::<2, 5>(
        Buffers::new(gpu(), 1),
        &Constants::default(),
        ["methods/warp/node", body],
        &inputs,
    )) {
        let truths = [own.modal_warp(), own.features().into()].into_iter().chain(own.axes());
        assert!(truths.zip(found).all(|(truth, found)| truth.distance(vector(&found)) < 1e-3), "{own:?}");
        // Modal warping is exact for a body that turns about an axis.
        let turned = glam::DQuat::from_scaled_axis(own.w) * own.u - own.u;
        assert!(Motion { u: own.w.cross(own.u), w: own.w }.modal_warp().distance(turned) < 1e-8);
    }
}

#[test]
fn the_dissection_solves_as_sparse_cholesky_does() {
    for mesh in ["{ shape = 'figure', height = 1, cells = 3000 }", "{ shape = 'disc', radius = 0.5, cells = 900 }"] {
        let pin = if mesh.contains("disc") { "[[-1, -1], [1, -0.4]]" } else { "[[-1, -1, -1], [1, -0.4, 1]]" };
        let problem = problem(&format!("integrator = 'static'\n[[body]]\nmesh = {mesh}\npin = [{{ box = {pin} }}]"));
        let forces = fields(&problem.body, 1, |_, v| DVec3::new((v as f64).sin(), 1.0, 0.0));
        let (mut own, truth) = (vectors(&forces, 0).to_vec(), Elasticity::new(&problem.body).unwrap().solve(forces));
        Linear::of_step(&problem).unwrap().solve(&mut own);
        assert!(own.iter().zip(vectors(&truth, 0)).all(|(own, other)| own.distance(*other) < 1e-3 * truth.norm_max()));
    }
}
