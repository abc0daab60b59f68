use glam::DVec3;

use super::gpu::NUMBERS;
use super::linear::Linear;
use super::model::{Context, Corrector};
use super::node::Motion;
use super::plan::Plan;
use crate::gpu::harness::{gpu, map};
use crate::gpu::{Buffers, Constants};
use crate::nn::LANES;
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
    [(zero, 3.0 * u), (u, zero), (zero, zero), (u, 3.0 * u), (u, -2.0 * u)].map(|(u, w)| moved(u, w))
}

const CHORD: DVec3 = DVec3::new(0.5, 0.2, -0.3);
const CONTEXT: Context = Context { geodesic: 0.7, potential: 0.4, digression: 0.2, poisson: 0.4, straightness: 0.9 };

/// In a domain whose interface stands still.
fn moved(u: DVec3, w: DVec3) -> Motion {
    Motion { u, w, chord: CHORD, chord_change: u, bending: 1.0 }
}

fn built_in(law: &str) -> Corrector {
    let text = format!("[[body]]\nmesh = {{ shape = 'box', size = [1, 1, 1], cells = 5 }}\nmaterial.law = '{law}'");
    Corrector::of(&problem(&text).body, &Default::default()).unwrap().unwrap()
}

#[test]
fn degenerate_alignments_stay_finite_and_continuous() {
    let random = &mut fastrand::Rng::with_seed(1);
    for law in ["corotational", "stvk", "neo-hookean", "stable-neo-hookean"] {
        let corrector = built_in(law);
        for motion in degenerate() {
            let mut near = || moved(motion.u + 1e-7 * random_vector(random), motion.w + 1e-7 * random_vector(random));
            let vertices = std::array::from_fn(|lane| (if lane == 0 { motion } else { near() }, CONTEXT));
            let (found, _) = corrector.corrections(&vertices);
            assert!(found.iter().all(|other| other.distance(found[0]) < 1e-5), "{law}: {motion:?}");
            assert!(motion.u != DVec3::ZERO || found[0] == DVec3::ZERO);
        }
    }
}

#[test]
fn past_its_range_the_network_fades_into_modal_warping_without_a_jump() {
    let corrector = built_in("stable-neo-hookean");
    let at = |share: f64| {
        let motion = moved(DVec3::new(0.0, 0.3, 0.1), share * corrector.range[1] * DVec3::Z);
        let (corrections, has_strayed) = corrector.corrections(&[(motion, CONTEXT); LANES]);
        assert!(motion.modal_warp().length() <= motion.u.length() && has_strayed == (share > 1.0));
        corrections[0]
    };
    let corrections: Vec<DVec3> = (0..200).map(|step| at(0.005 + 0.01 * f64::from(step))).collect();
    let largest = corrections.iter().map(|correction| correction.length()).fold(0.0, f64::max);
    assert!(largest > 0.01 && corrections[150..].iter().all(|&correction| correction == DVec3::ZERO));
    assert!(corrections.windows(2).all(|pair| pair[0].distance(pair[1]) < 0.1 * largest));
}

#[test]
fn a_domain_hangs_on_a_whole_cut_though_long_edges_reach_across_a_band() {
    let text = "[[body]]\nmesh = { shape = 'capsule', radius = 0.2, length = 0.2, cells = 2500 }
        pin = [{ box = [[-1, -1, -1], [1, -0.2, 1]] }]\nwarp.domains = 12";
    let plan = Plan::new(&problem(text), None).unwrap();
    for domain in &plan.domains[1..] {
        assert!(
            2 * domain.interface.len() >= domain.members.len(),
            "{} of {}",
            domain.interface.len(),
            domain.members.len()
        );
    }
}

#[test]
fn the_kernel_warps_a_vertex_as_the_reference_does() {
    let random = &mut fastrand::Rng::with_seed(2);
    let drawn = (0..200).map(|k| moved(random_vector(random), f64::from(k) / 80.0 * random_vector(random)));
    let motions: Vec<Motion> = degenerate().into_iter().chain(drawn).collect();
    let inputs: Vec<_> =
        motions.iter().map(|motion| [motion.u, motion.w, motion.chord].map(|vector| entry(vector, 0.0))).collect();
    let body = "let u = x[0].xyz; let w = x[1].xyz; let inverse_chord = inverse_of_chord(x[2].xyz, 1.0);
        let axes = output_axes(u, w, u, inverse_chord); let of_chord = chord_features(w, x[2].xyz, u, inverse_chord);
        y = array(modal_warp(u, w).xyzz, motion_features(u, w).xyzz, axes[0].xyzz, axes[1].xyzz, axes[2].xyzz, of_chord, of_chord.wwww);";
    let constants = NUMBERS.into_iter().fold(Constants::default(), |all, (name, value)| all.number(name, value));
    let found = map::<3, 7>(Buffers::new(gpu(), 1), &constants, ["methods/warp/node", body], &inputs);
    for (motion, found) in motions.iter().zip(found) {
        let [own_share, alignment, twist, stretch] = motion.chord_features();
        let of_chord = [DVec3::new(own_share, alignment, twist), DVec3::splat(stretch)];
        let truths = [motion.modal_warp(), motion.features().into()].into_iter().chain(motion.axes()).chain(of_chord);
        assert!(truths.zip(found).all(|(truth, found)| truth.distance(vector(&found)) < 1e-3), "{motion:?}");
        // Modal warping is exact for a body that turns about an axis.
        let turned = glam::DQuat::from_scaled_axis(motion.w) * motion.u - motion.u;
        assert!(moved(motion.w.cross(motion.u), motion.w).modal_warp().distance(turned) < 1e-8);
    }
}

#[test]
fn the_dissection_solves_as_sparse_cholesky_does() {
    for mesh in ["{ shape = 'figure', height = 1, cells = 3000 }", "{ shape = 'disc', radius = 0.5, cells = 900 }"] {
        let pin = if mesh.contains("disc") { "[[-1, -1], [1, -0.4]]" } else { "[[-1, -1, -1], [1, -0.4, 1]]" };
        let problem = problem(&format!("integrator = 'static'\n[[body]]\nmesh = {mesh}\npin = [{{ box = {pin} }}]"));
        let forces = fields(&problem.body, 1, |_, v| DVec3::new((v as f64).sin(), 1.0, 0.0));
        let mut solved = vectors(&forces, 0).to_vec();
        let truth = Elasticity::new(&problem.body).unwrap().solve(forces);
        Linear::of_step(&problem).unwrap().solve(&mut solved);
        assert!(solved.iter().zip(vectors(&truth, 0)).all(|(a, b)| a.distance(*b) < 1e-3 * truth.norm_max()));
    }
}
