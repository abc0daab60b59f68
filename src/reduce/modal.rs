//! A basis of vibration modes and their derivatives, in the order of how much a scene's loads need them.

use faer::{Col, Mat, MatRef};
use glam::DVec3;

use super::character::flesh_modes;
use super::{
    CHECKS, Elasticity, Frame, Job, Modes, fields, orthonormal, principal_components, side_by_side, times_mass, vary,
    vectors,
};
use crate::Result;
use crate::solver::Inputs;
use crate::world::{Anchor, Solid};

/// The modes of largest amplitude, whose pairs give derivatives.
const DERIVED: usize = 10;
/// How far an actuator is taken to move the body, as a share of its diagonal.
const DRIVEN_SWING: f64 = 0.2;

/// Up to `count` fields besides those of `frame`.
pub(crate) fn modal_fields(job: &Job, frame: &Frame, count: usize) -> Result<Mat<f64>> {
    let body = &job.world.bodies[0];
    job.report("finding modes", 0, 1);
    if let Some(rig) = &body.rig {
        return flesh_modes(body, rig, count);
    }
    let rigid = if body.has_pins() { 0 } else { 3 * (body.dimension() - 1) };
    let mut elasticity = Elasticity::new(body)?;
    let mut modes = Modes::new(&mut elasticity, rigid + count.max(16))?;
    let mut amplitudes = amplitudes(job, &modes, rigid);

    // What actuators and moving rollers do is too local for low modes, so it counts as more modes of the largest swing.
    let responses = driven_responses(body, &mut elasticity, modes.shapes.subcols(0, rigid));
    amplitudes.resize(amplitudes.len() + responses.ncols(), DRIVEN_SWING * body.diagonal * body.mass.sqrt());
    modes.shapes = side_by_side(&[modes.shapes.as_ref(), responses.as_ref()]);

    let mut leading: Vec<usize> = (rigid..amplitudes.len()).collect();
    leading.sort_by(|&i, &j| amplitudes[j].total_cmp(&amplitudes[i]));
    leading.truncate(DERIVED);
    let pairs: Vec<_> =
        leading.iter().flat_map(|&i| leading.iter().map(move |&j| (i, j))).filter(|(i, j)| i <= j).collect();
    let derivatives = modes.derivatives(&mut elasticity, &pairs);

    // Each field is weighted by its term in the expansion u = Σ aᵢ φᵢ + ½ Σ aᵢ aⱼ ψᵢⱼ.
    let weights: Col<f64> =
        amplitudes.iter().copied().chain(pairs.iter().map(|&(i, j)| amplitudes[i] * amplitudes[j])).collect();
    let terms = side_by_side(&[modes.shapes.as_ref(), derivatives.as_ref()]) * weights.as_diagonal();
    principal_components(body, &frame.remainder(terms), count)
}

/// The static response to each actuator, and to a shift of each movable roller along each of its axes. They are
/// orthonormal in the mass, and have none of the `rigid` motions.
fn driven_responses(body: &Solid, elasticity: &mut Elasticity, rigid: MatRef<'_, f64>) -> Mat<f64> {
    let mut loads: Vec<(&Anchor, Vec<DVec3>)> =
        body.actuators().map(|(anchor, actuator)| (anchor, actuator.forces_at_rest())).collect();
    for roller in body.anchors.iter().filter(|anchor| anchor.is_roller() && anchor.can_move()) {
        let axes = DVec3::AXES.into_iter().filter(|axis| axis.dot(roller.axes()) > 0.0);
        loads.extend(axes.map(|axis| (roller, vec![axis; roller.vertices.len()])));
    }
    let mut forces = fields(body, loads.len(), |load, vertex| {
        let (anchor, forces) = &loads[load];
        anchor.vertices.binary_search(&(vertex as u32)).map_or(DVec3::ZERO, |node| forces[node])
    });
    forces -= times_mass(body, (rigid * (rigid.transpose() * &forces)).as_ref());
    orthonormal(body, elasticity.solve(forces).as_ref())
}

/// How far each mode is likely to swing: its static response to loads around the scene's, and a share of the largest,
/// falling with its frequency, for whatever else may come. The first `rigid` get none.
fn amplitudes(job: &Job, modes: &Modes, rigid: usize) -> Vec<f64> {
    const LOADS: usize = 16;
    let (body, count) = (job.body(), modes.eigenvalues.len());
    let stiffness = |i: usize| modes.eigenvalues[i].max(1e-4 * body.frequency_scale());
    let mut squares = vec![0.0; count];
    for k in 0..LOADS {
        let world = vary(job, CHECKS + k);
        let controls = world.controls(world.steps as f64 * world.dt * (k + 1) as f64 / LOADS as f64);
        let inputs = Inputs::new(&world, 0, Default::default(), [&controls; 2]);
        for (i, square) in squares.iter_mut().enumerate().skip(rigid) {
            let shape = vectors(&modes.shapes, i);
            let field = shape.iter().enumerate().map(|(v, u)| body.masses[v] * u.dot(inputs.field.at(body.rest(v))));
            let pulls = inputs.pulls.iter().map(|pull| shape[pull.vertex].dot(pull.force));
            *square += (field.chain(pulls).sum::<f64>() / stiffness(i)).powi(2) / LOADS as f64;
        }
    }
    // Contact and moving pins bend a body by amounts that no load tells, and large swings level off.
    let (largest, unit) = (squares.iter().copied().fold(0.0, f64::max).sqrt(), body.diagonal * body.mass.sqrt());
    let pushed = !job.world.colliders.is_empty() || body.anchors.iter().any(|anchor| !anchor.is_fixed());
    let floor = if pushed || largest == 0.0 { 0.05 * unit } else { 0.05 * largest };
    let scale = (0.2 * unit / largest.max(floor)).min(1.0);
    let amplitude = |i: usize| scale * (squares[i].sqrt() + floor * stiffness(rigid) / stiffness(i));
    (0..count).map(|i| if i < rigid { 0.0 } else { amplitude(i) }).collect()
}
