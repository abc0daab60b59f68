//! A basis of vibration modes and their derivatives, in the order of how much a scene's loads need them.

use faer::{Col, Mat};

use super::{CHECKS, Elasticity, Frame, Job, Modes, principal_components, side_by_side, vary, vectors};
use crate::Result;
use crate::solver::Inputs;

/// The modes of largest amplitude, whose pairs give derivatives.
const DERIVED: usize = 10;

/// Up to `count` fields besides those of `frame`.
pub(crate) fn modal_fields(job: &Job, frame: &Frame, count: usize) -> Result<Mat<f64>> {
    let body = &job.world.bodies[0];
    job.report("finding modes", 0, 1);
    let rigid = if body.has_pins() { 0 } else { 3 * (body.dimension() - 1) };
    let mut elasticity = Elasticity::new(body)?;
    let modes = Modes::new(&mut elasticity, rigid + count.max(16))?;
    let amplitudes = amplitudes(job, &modes, rigid);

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
    let pushed = !job.world.colliders.is_empty()
        || body.anchors.iter().any(|anchor| !anchor.is_pin() || anchor.is_movable_pin());
    let floor = if pushed || largest == 0.0 { 0.05 * unit } else { 0.05 * largest };
    let scale = (0.2 * unit / largest.max(floor)).min(1.0);
    let amplitude = |i: usize| scale * (squares[i].sqrt() + floor * stiffness(rigid) / stiffness(i));
    (0..count).map(|i| if i < rigid { 0.0 } else { amplitude(i) }).collect()
}
