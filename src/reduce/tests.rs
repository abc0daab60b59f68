use faer::{Col, Mat};

use super::cubature::{ForceFit, sample_cells};
use super::elasticity::{gradients, times_stiffness};
use super::nnls::nnls;
use super::*;
use crate::scene::{Scene, Training};
use crate::world::World;

fn beam() -> World {
    let text = r#"
        [[body]]
        mesh = { shape = "box", size = [1, 0.1, 0.15], cells = 900 }
        material = { law = "stvk" }
        pin = [{ box = [[-1, -1, -1], [-0.5, 1, 1]] }]
    "#;
    World::new(&Scene::from_toml(text).unwrap()).unwrap()
}

#[test]
fn nnls_meets_its_optimality_conditions() {
    let mut random = fastrand::Rng::with_seed(1);
    for (rows, columns) in [(60, 20), (40, 39), (10, 30)] {
        let a = Mat::from_fn(rows, columns, |_, _| spread(&mut random) / (rows as f64).sqrt());
        let b = Col::from_fn(rows, |_| spread(&mut random));
        let x = nnls(&(a.transpose() * &a), &(a.transpose() * &b));
        let slope = a.transpose() * (&a * &x - &b);
        assert!((0..columns).all(|i| x[i] >= 0.0 && slope[i] > -1e-6 && (x[i] * slope[i]).abs() < 1e-6));
        assert!(x.iter().any(|&x| x > 0.0));
    }
}

#[test]
fn modes_solve_their_eigenproblem_and_derivatives_cancel_second_order_forces() {
    let body = beam().bodies[0].clone();
    let mut elasticity = Elasticity::new(&body).unwrap();
    let modes = Modes::new(&mut elasticity, 2).unwrap();
    let free = |mut x: Mat<f64>| {
        (0..body.free.len()).filter(|&v| !body.free[v]).for_each(|v| x.subrows_mut(3 * v, 3).fill(0.0));
        x
    };
    let elastic = free(times_stiffness(&body, &modes.shapes));
    let inertial = times_mass(&body, modes.shapes.as_ref()) * Col::from_fn(2, |i| modes.eigenvalues[i]).as_diagonal();
    assert!((&elastic - inertial).norm_l2() < 1e-3 * elastic.norm_l2());

    let (a, derivative) = (0.02 * body.mass.sqrt(), modes.derivatives(&mut elasticity, &[(0, 0)]));
    let straight = faer::Scale(a) * modes.shapes.subcols(0, 1);
    let miss = |u: Mat<f64>| (free(gradients(&body, &u, None)) - faer::Scale(a) * elastic.subcols(0, 1)).norm_l2();
    assert!(miss(&straight + faer::Scale(0.5 * a * a) * derivative) < 0.1 * miss(straight));
}

#[test]
fn pursuit_beats_sampling_on_poses_that_it_did_not_fit() {
    let (body, mut random) = (beam().bodies[0].clone(), fastrand::Rng::with_seed(2));
    let basis = Modes::new(&mut Elasticity::new(&body).unwrap(), 6).unwrap().shapes;
    let mut draw = || (0..6).map(|k| 0.1 * spread(&mut random) / f64::from(1 + k * k)).collect::<Vec<_>>();
    let (states, unseen): (Vec<_>, _) = ((0..50).map(|_| draw()).collect(), draw());
    let (fitted, error) = ForceFit::new(&body, &basis, 6, &states, &mut random).unwrap().solve(50);
    assert!(fitted.cells.len() <= 50 && fitted.weights.iter().all(|&weight| weight > 0.0) && error < 0.03, "{error}");

    let u = &basis * Mat::from_fn(6, 1, |k, _| unseen[k]);
    let energy = |cubature: crate::solver::Cubature| {
        let cells = cubature.cells.iter().map(|&cell| &body.cells[cell as usize]);
        let density =
            cells.map(|c| crate::physics::laws::energy_and_stress(&c.material, c.gradient(|v| vectors(&u, 0)[v]), 3).0);
        density.zip(cubature.weights).map(|(density, weight)| density * weight).sum::<f64>()
    };
    let exact = energy(sample_cells(&body, &basis, usize::MAX));
    let [pursued, sampled] =
        [fitted, sample_cells(&body, &basis, 50)].map(|cubature| (energy(cubature) / exact - 1.0).abs());
    assert!(pursued < 0.02 && pursued < sampled, "{pursued} against {sampled}");
}

#[test]
fn no_variation_is_the_scene_itself_and_a_seed_repeats_them() {
    let settings = Training::default();
    let job = Job { world: beam(), interactions: &[], settings: &settings, progress: &|_| () };
    for index in 0..24 {
        let gravity = vary(&job, index).gravity;
        assert!(gravity.angle_between(job.world.gravity) > 0.05 && gravity == vary(&job, index).gravity);
    }
}
