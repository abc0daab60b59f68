//! Learns the warp from linear poses that are registered with nonlinear ones, by the paper's equation 7.

use std::sync::Arc;

use faer::Mat;
use fastrand::Rng;
use glam::{DMat3, DQuat, DVec3};

use super::cpu::CpuWarp;
use super::model::{Corrector, FEATURES, MOST_WIDTH, law_of};
use super::node::Motion;
use super::plan::Plan;
use crate::gpu::Recorder;
use crate::io::Archive;
use crate::mesh::{Mesh, Shape};
use crate::nn::{self, Examples, Gains, Recipe};
use crate::physics::{Elastic, double_dot, laws};
use crate::reduce::{Elasticity, Job, Learned, elastic_gradient, fields, random_direction, spread, vectors};
use crate::scene::{Activation, Attachment, Body, Domains, Law, MeshSource, Scene, WarpKind};
use crate::solver::cpu::{CpuStepper, FullOrder};
use crate::solver::{Budget, Inputs, Problem, Pull, Scheme, Stepper};
use crate::world::{Cell, Field, Solid, World};
use crate::{Error, Result};

const RUNS: usize = 96;
const HELD_OUT: usize = 12;
const POSES: usize = 12;
/// Vertices of each pose that are learned from.
const VERTICES: usize = 100;
const POISSON: [f64; 2] = [0.15, 0.49];
const HIDDEN: [usize; 2] = [16, 16];
const DESCENTS: usize = 8000;
/// An example has the features, the length of each axis, the correction along each, and the size of the displacement.
const COLUMNS: usize = FEATURES + 7;

pub(super) fn samples(job: &Job) -> Result<usize> {
    law_of(job.body())?;
    nn::check_point_shape(job.settings.hidden.as_deref().unwrap_or(&HIDDEN), MOST_WIDTH)?;
    if !job.settings.beams && !job.body().is_held {
        return Err(Error::input("`warp` learns from a pinned shape; add a pin, or set `train.beams`"));
    }
    Ok(HELD_OUT + job.settings.runs.unwrap_or(RUNS))
}

/// A beam of random proportions, taper and curve, and the vertices of its fixed end.
fn beam(random: &mut Rng) -> Result<(Mesh, Vec<u32>)> {
    let thickness = 0.09 * (2.0 * random.f64().powi(2)).exp();
    let mut mesh = Shape::Box { size: vec![1.0, thickness, thickness * (1.0 + random.f64())], cells: 900 }.mesh()?;
    let fixed = (0..mesh.vertices.len() as u32).filter(|&v| mesh.vertices[v as usize].x < -0.499).collect();
    let (taper, curve) = (0.7 * random.f64().powi(2), 1e-3 + random.f64().powi(3) * (0.4 / thickness).min(1.6));
    for p in &mut mesh.vertices {
        let (along, width) = (p.x + 0.5, 1.0 - taper * (p.x + 0.5));
        *p = DQuat::from_rotation_z(curve * along) * DVec3::new(0.0, width * p.y - 1.0 / curve, width * p.z)
            + DVec3::Y / curve;
    }
    Ok((mesh, fixed))
}

/// The shape of one run, alone and of one material.
fn subject(job: &Job, random: &mut Rng) -> Result<World> {
    let own = job.body();
    let pinned = own.anchors.iter().filter(|anchor| anchor.is_pin()).flat_map(|pin| pin.vertices.clone());
    let (mesh, vertices) = if job.settings.beams { beam(random)? } else { (Mesh::clone(&own.mesh), pinned.collect()) };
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
    let random = &mut job.random(index);
    let mut world = subject(job, random)?;
    let (field, frequency) = load(&world.bodies[0], random)?;
    // Most runs creep to rest, as the paper's do. The others swing, and have their load turned about halfway.
    let swings = index % 3 == 2;
    world.dt = 0.45 / frequency;
    Arc::make_mut(&mut world.bodies[0]).damping.mass = frequency * if swings { 0.2 } else { 1.5 };
    let (problem, body, mut controls) = (Problem::new(&world, 0), world.bodies[0].clone(), world.controls(0.0));
    let mut linear = CpuWarp::new(Plan::new(&problem, None)?);
    let mut full = CpuStepper::new(&problem, FullOrder::new(&body), Budget { tolerance: 3e-3, iterations: 60 })?;

    let mut examples = Vec::new();
    for pose in 0..POSES {
        controls.field = Field::default().plus(
            field,
            if !swings {
                1.0
            } else if 2 * pose < POSES {
                0.6
            } else {
                -0.1
            },
        );
        linear.step(&Inputs::new(&world, 0, problem.usual_scheme, [&controls; 2]), &mut Recorder::default())?;
        let hooke = |cell: &Cell| {
            laws::energy_and_stress(
                &Elastic { law: Law::Linear, ..cell.material },
                cell.gradient(|v| linear.linear[v]),
                body.dimension(),
            )
            .1
        };
        let mut forces = vec![DVec3::ZERO; body.masses.len()];
        elastic_gradient(&body, hooke, &mut forces);
        let turned = |(vertex, force): (usize, DVec3)| {
            let force = DQuat::from_scaled_axis(linear.rotation_vector(vertex)) * force;
            Pull { vertex, anchor: 0, stiffness: 0.0, target: DVec3::ZERO, force }
        };
        let pulls = forces.into_iter().enumerate().map(turned).collect();
        let registered =
            Inputs { pulls, field: Field::default(), ..Inputs::new(&world, 0, Scheme::default(), [&controls; 2]) };
        full.step(&registered, &mut Recorder::default())?;
        let (status, truth) = (full.status()?, full.displacements()?);
        let squares = |of: &dyn Fn(usize) -> DVec3| (0..truth.len()).map(|v| of(v).length_squared()).sum::<f64>();
        let rough = linear.displacements()?;
        // A body that buckles has no pose that goes with the linear one.
        if status.unconverged > 0
            || status.non_finite
            || squares(&|v| truth[v] - rough[v]) > 0.16 * squares(&|v| truth[v])
        {
            break;
        }
        let (plan, bearing, domain) = (&linear.plan, linear.bearing(0, controls.field), &linear.plan.domains[0]);
        let weight = 1.0 / ((squares(&|v| truth[v]) / truth.len() as f64).sqrt() / domain.diameter + 0.02);
        for v in (0..VERTICES).map(|_| random.usize(..truth.len())).filter(|&v| body.free[v]) {
            let motion = Motion { u: linear.linear[v] / domain.diameter, w: linear.rotation_vector(v) };
            let (axes, missing) = (motion.axes(), truth[v] / domain.diameter - motion.modal_warp());
            let context = bearing.context(domain, &plan.places[v], plan.arms[v]);
            let (lengths, along) = (
                axes.map(|axis| weight * axis.length()),
                axes.map(|axis| weight * missing.dot(axis.normalize_or_zero())),
            );
            let size = weight * truth[v].length() / domain.diameter;
            let row = [&motion.features()[..], &context, &[plan.poisson_ratios[v]], &lengths, &along, &[size]].concat();
            examples.extend(row.into_iter().map(|number| number as f32));
        }
    }
    let mut archive = Archive::default();
    archive.insert("examples", &[examples.len() / COLUMNS, COLUMNS], &examples);
    Ok(archive)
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
    let gains = Gains::Each(all.subrows(FEATURES, 3).to_owned());
    let examples = Examples {
        gains,
        ..Examples::new(all.subrows(0, FEATURES).to_owned(), all.subrows(FEATURES + 3, 3).to_owned())
    };
    let progress = |done: usize| job.report_descent("fitting the network", done, steps);
    let (hidden, activation) =
        (job.settings.hidden.as_deref().unwrap_or(&HIDDEN), job.settings.activation.unwrap_or(Activation::Tanh));
    let network = nn::fit(
        examples,
        &Recipe { hidden, activation, steps, batch: 512, progress: &progress },
        &mut job.random(usize::MAX / 2),
    )?;

    let batch = network.forward_all(held_out.subrows(0, FEATURES));
    let miss = |outputs: &dyn Fn(usize, usize) -> f64| {
        let misses = Mat::from_fn(3, held_out.ncols(), |k, j| {
            outputs(k, j) * held_out[(FEATURES + k, j)] - held_out[(FEATURES + 3 + k, j)]
        });
        misses.norm_l2() / held_out.row(COLUMNS - 1).norm_l2()
    };
    let range = [all.row(0).norm_max(), all.row(1).norm_max(), POISSON[0], POISSON[1]];
    let mut arrays = Corrector { network, range }.store(law_of(job.body())?.1);
    arrays.metadata.insert("modal_warping_error".into(), miss(&|_, _| 0.0).to_string());
    Ok(Learned { arrays, held_out_error: miss(&|k, j| batch.outputs()[(k, j)]) })
}
