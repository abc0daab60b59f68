//! Learns the warp from linear poses that are registered with nonlinear ones, by the paper's equation 7.

use std::sync::Arc;

use faer::Mat;
use fastrand::Rng;
use glam::{DMat3, DQuat, DVec3, Vec3A};

use super::cpu::CpuWarp;
use super::model::{Corrector, FEATURES, MOST_WIDTH, features, law_of};
use super::node::rotation_vector;
use super::plan::Plan;
use super::subjects::generated;
use super::view::View;
use crate::gpu::Recorder;
use crate::io::Archive;
use crate::mesh::Mesh;
use crate::nn::{self, Examples, Gains, Recipe};
use crate::physics::svd::nearest_rotation;
use crate::physics::{Elastic, Pose, double_dot, laws};
use crate::reduce::{Elasticity, Job, Learned, elastic_gradient, fields, random_direction, spread, vectors};
use crate::scene::{Activation, Attachment, Body, Domains, Law, MeshSource, Scene, WarpKind};
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::{Budget, Inputs, Problem, Pull, Scheme, Stepper};
use crate::world::{Cell, Field, Solid, World};
use crate::{Error, Result};

const RUNS: usize = 96;
const HELD_OUT: usize = 12;
const POSES: usize = 12;
/// Each pose is learned from as a whole and in so many domains, each time at so many vertices.
const SPLITS: [(usize, usize); 3] = [(1, 80), (4, 20), (16, 20)];
/// Errors count as shares of the mean displacement within the domains, plus this share of their diameter.
const LEAST_MOTION: f64 = 0.02;
/// A body whose pose is off modal warping by more than this share has buckled, and no linear pose goes with it.
const BUCKLED: f64 = 0.4;
const POISSON: [f64; 2] = [0.15, 0.49];
const HIDDEN: [usize; 2] = [16, 16];
const DESCENTS: usize = 8000;
/// An example has the features, the three axes, the correction, and the size of the displacement.
const AXES: usize = FEATURES;
const CORRECTION: usize = AXES + 9;
const SIZE: usize = CORRECTION + 3;
const COLUMNS: usize = SIZE + 1;

pub(super) fn samples(job: &Job) -> Result<usize> {
    law_of(job.body())?;
    nn::check_point_shape(job.settings.hidden.as_deref().unwrap_or(&HIDDEN), MOST_WIDTH)?;
    if !job.settings.beams && !job.body().is_held {
        return Err(Error::input("`warp` learns from a pinned shape; add a pin, or set `train.beams`"));
    }
    Ok(HELD_OUT + job.settings.runs.unwrap_or(RUNS))
}

/// The shape of one run, alone and of one material.
fn subject(job: &Job, random: &mut Rng) -> Result<World> {
    let own = job.body();
    let pinned = own.anchors.iter().filter(|anchor| anchor.is_pin()).flat_map(|pin| pin.vertices.clone());
    let (mesh, vertices) =
        if job.settings.beams { generated(random)? } else { (Mesh::clone(&own.mesh), pinned.collect()) };
    let mut body = Body::new(MeshSource::Mesh(Arc::new(mesh)));
    body.pin = vec![Attachment { vertices, ..Attachment::default() }];
    (body.material.law, body.material.young, body.material.density) = (Some(law_of(own)?.0), Some(1e6), Some(1e3));
    body.material.poisson = Some(POISSON[0] + (POISSON[1] - POISSON[0]) * random.f64().sqrt());
    (body.warp.kind, body.warp.domains) = (WarpKind::ModalWarping, Some(Domains::Count(1)));
    World::new(&Scene { body: vec![body], ..Scene::default() })
}

/// A directional or a circular field that bends the body far without crushing it, and the frequency of its response.
fn load(body: &Arc<Solid>, random: &mut Rng) -> Result<(Field, f64)> {
    let direction = random_direction(random, body.dimension());
    let field = if random.usize(..4) == 0 {
        let pinned = body.anchors[0].centre;
        let axis = if body.dimension() == 2 {
            DVec3::Z * spread(random)
        } else {
            (body.centre - pinned).normalize_or_zero() + random.f64() * direction
        };
        Field { constant: -axis.cross(body.centre), angular: axis }
    } else {
        Field { constant: direction, angular: DVec3::ZERO }
    };
    let forces = fields(body, 1, |_, v| body.masses[v] * field.at(body.rest(v)));
    let response = Elasticity::new(body)?.solve(forces.clone());
    let u = vectors(&response, 0);
    let largest = |sign: f64| {
        let part = |g: DMat3| double_dot(g + sign * g.transpose(), g + sign * g.transpose()).sqrt() / 2.0;
        body.cells.iter().map(|cell| part(cell.gradient(|v| u[v]))).fold(0.0, f64::max)
    };
    let strength = (0.3 + 0.7 * random.f64()) * (2.4 / largest(-1.0)).min(0.4 / largest(1.0));
    let inertia: f64 = u.iter().zip(&body.masses).map(|(u, mass)| mass * u.length_squared()).sum();
    Ok((Field::default().plus(field, strength), ((forces.col(0).transpose() * response.col(0)) / inertia).sqrt()))
}

pub(super) fn sample(job: &Job, index: usize) -> Result<Archive> {
    let random = &mut job.random(index as u64);
    let mut world = subject(job, random)?;
    let (field, frequency) = load(&world.bodies[0], random)?;
    // Most runs creep to rest, as the paper's do. The others swing, and have their load turned about halfway.
    let swings = index % 3 == 2;
    world.dt = 0.45 / frequency;
    Arc::make_mut(&mut world.bodies[0]).damping.mass = frequency * if swings { 0.2 } else { 1.5 };
    let problem = Problem::new(&world, 0);
    let mut controls = world.controls(0.0);
    let mut linear = CpuWarp::new(Plan::new(&problem, None)?);
    let budget = Budget { tolerance: 3e-3, iterations: 60 };
    let mut full = CpuStepper::new(&problem, FullOrder::new(&problem.body), budget)?;
    let splits = SPLITS.into_iter().map(|(domains, count)| Ok((split(&problem, domains)?, count)));
    let splits = splits.collect::<Result<Vec<_>>>()?;

    let mut examples = Vec::new();
    for pose in 0..POSES {
        let strength = match (swings, 2 * pose < POSES) {
            (false, _) => 1.0,
            (true, true) => 0.6,
            (true, false) => -0.1,
        };
        controls.field = Field::default().plus(field, strength);
        linear.step(&Inputs::new(&world, 0, problem.usual_scheme, [&controls; 2]), &mut Recorder::default())?;

        // The nonlinear pose that goes with it.
        let at_rest = Inputs::new(&world, 0, Scheme::default(), [&controls; 2]);
        let pulls = turned_forces(&linear.plan, &linear.linear);
        full.step(&Inputs { pulls, field: Field::default(), ..at_rest }, &mut Recorder::default())?;
        let status = full.status()?;
        let truth = full.displacements()?;
        let miss: f64 = truth.iter().zip(linear.displacements()?).map(|(u, rough)| u.distance_squared(rough)).sum();
        let size: f64 = truth.iter().map(|u| u.length_squared()).sum();
        if status.unconverged > 0 || status.non_finite || miss > BUCKLED * BUCKLED * size {
            break;
        }

        for (plan, count) in &splits {
            add_examples(plan, [&linear.linear, &truth], controls.field, *count, random, &mut examples);
        }
    }
    let mut archive = Archive::default();
    archive.insert("examples", &[examples.len() / COLUMNS, COLUMNS], &examples);
    Ok(archive)
}

/// The same body in about so many `domains`.
fn split(problem: &Problem, domains: usize) -> Result<Plan> {
    let mut problem = problem.clone();
    Arc::make_mut(&mut problem.body).warp.domains = Some(Domains::Count(domains));
    Plan::new(&problem, None)
}

/// The elastic forces of the `linear` displacements, each turned as its vertex is.
fn turned_forces(plan: &Plan, linear: &[DVec3]) -> Vec<Pull> {
    let body = &plan.problem.body;
    let hooke = |cell: &Cell| {
        let material = Elastic { law: Law::Linear, ..cell.material };
        laws::energy_and_stress(&material, cell.gradient(|v| linear[v]), body.dimension()).1
    };
    let mut forces = vec![DVec3::ZERO; linear.len()];
    elastic_gradient(body, hooke, &mut forces);
    let single: Vec<Vec3A> = linear.iter().map(|u| u.as_vec3a()).collect();
    let turned = |(vertex, force): (usize, DVec3)| {
        let force = DQuat::from_scaled_axis(rotation_vector(plan.stencils.gradient(vertex, &single))) * force;
        Pull { vertex, anchor: 0, stiffness: 0.0, axes: DVec3::ONE, target: DVec3::ZERO, force }
    };
    forces.into_iter().enumerate().map(turned).collect()
}

/// The displacement and the rotation of each domain's interface, in the nonlinear pose `truth`.
fn true_poses(plan: &Plan, truth: &[DVec3]) -> Vec<Pose> {
    let single: Vec<Vec3A> = truth.iter().map(|u| u.as_vec3a()).collect();
    let pose_of = |interface: &[u32]| {
        let vertices = || interface.iter().map(|&v| v as usize);
        let shift: DVec3 = vertices().map(|v| truth[v]).sum();
        let deformation: DMat3 = vertices().map(|v| DMat3::IDENTITY + plan.stencils.gradient(v, &single)).sum();
        let rotation = nearest_rotation(deformation, plan.problem.body.dimension());
        Pose { position: shift / interface.len() as f64, rotation: DQuat::from_mat3(&rotation) }
    };
    let hanging = plan.domains[1..].iter().map(|domain| pose_of(&domain.interface));
    [Pose::at([0.0; 3])].into_iter().chain(hanging).collect()
}

/// Adds the rows of so many random vertices, each as its domain sees it.
fn add_examples(
    plan: &Plan,
    [linear, truth]: [&[DVec3]; 2],
    field: Field,
    count: usize,
    random: &mut Rng,
    rows: &mut Vec<f32>,
) {
    let poses = true_poses(plan, truth);
    let view = View::new(plan, linear, &poses, field);
    let within_domain = |v: usize| {
        let index = plan.places[v].domain;
        let arm = plan.arms[v] - plan.domains[index].origin;
        (poses[index].to_local(arm + truth[v]) - arm) / plan.domains[index].diameter
    };
    let squares: f64 = (0..truth.len()).map(|v| within_domain(v).length_squared()).sum();
    let weight = 1.0 / ((squares / truth.len() as f64).sqrt() + LEAST_MOTION);

    for v in (0..count).map(|_| random.usize(..truth.len())).filter(|&v| plan.problem.body.free[v]) {
        let motion = view.motion(v);
        let missing = within_domain(v) - motion.modal_warp();
        let vectors = motion.axes().into_iter().chain([missing]).flat_map(|vector| (weight * vector).to_array());
        let row =
            features(motion, view.context(v)).into_iter().chain(vectors).chain([weight * within_domain(v).length()]);
        rows.extend(row.map(|number| number as f32));
    }
}

pub(super) fn fit(job: &Job, samples: Vec<Archive>) -> Result<Learned> {
    let [held_out, all] = [&samples[..HELD_OUT], &samples[HELD_OUT..]].map(|samples| -> Result<_> {
        let numbers = samples
            .iter()
            .map(|sample| sample.rows::<f32>("examples", &[COLUMNS]))
            .collect::<Result<Vec<_>>>()?
            .concat();
        let table = Mat::from_fn(COLUMNS, numbers.len() / COLUMNS, |i, j| f64::from(numbers[j * COLUMNS + i]));
        Some(table)
            .filter(|table| table.ncols() > 0)
            .ok_or_else(|| Error::Solve(format!("{}: no static solve converged", job.body().name)))
    });
    let (held_out, all, steps) = (held_out?, all?, job.settings.descents.unwrap_or(DESCENTS));
    let examples_of = |table: &Mat<f64>| Examples {
        inputs: table.subrows(0, FEATURES).to_owned(),
        outputs: table.subrows(CORRECTION, 3).to_owned(),
        gains: Gains::Axes(table.subrows(AXES, 9).to_owned()),
    };
    let progress = |done: usize| job.report_descent("fitting the network", done, steps);
    let (hidden, activation) =
        (job.settings.hidden.as_deref().unwrap_or(&HIDDEN), job.settings.activation.unwrap_or(Activation::Tanh));
    let network = nn::fit(
        examples_of(&all),
        &Recipe { hidden, activation, steps, batch: 512, progress: &progress },
        &mut job.random(Job::FIT_STREAM),
    )?;

    // Both errors are shares of the whole displacement.
    let modal_warping_error = held_out.subrows(CORRECTION, 3).norm_l2() / held_out.row(SIZE).norm_l2();
    let held_out_error = modal_warping_error * examples_of(&held_out).error_of(&network);
    let range = [all.row(0).norm_max(), all.row(1).norm_max(), POISSON[0], POISSON[1]];
    let mut arrays = Corrector::new(network, range).store(law_of(job.body())?.1);
    arrays.metadata.insert("modal_warping_error".into(), modal_warping_error.to_string());
    Ok(Learned { arrays, held_out_error })
}
