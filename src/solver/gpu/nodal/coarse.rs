//! The coarse level of the preconditioner: the Hessian at rest of the aggregates' rigid motions, and its inverse.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use glam::{DMat3, DVec3};

use super::aggregates::Aggregates;
use super::records::Compliance;
use crate::physics::{damping, laws, skew};
use crate::solver::Problem;
use crate::solver::gpu::Portion;
use crate::world::{AnchorKind, ROLLER_FIRMNESS, Solid};
use crate::{Error, Result};

/// This share of the diagonal keeps the inverse definite in single precision.
const MARGIN: f64 = 1e-6;
/// The coarse level leaves a vertex on its roller, and strains the cells around it. They hold about so many times their
/// modulus and size.
const ROLLER_HOLD: f64 = 3.0;

/// The table `coarse_inverse`, for a usual step.
pub(super) fn inverse(
    problem: &Problem,
    portions: &[Portion],
    aggregates: &Aggregates,
) -> Result<Vec<[Compliance; 2]>> {
    let mut hessian = hessian(problem, portions, aggregates);
    // A motion that moves nothing gets a 1.
    for i in 0..hessian.nrows() {
        hessian[(i, i)] = if hessian[(i, i)] > 0.0 { hessian[(i, i)] * (1.0 + MARGIN) } else { 1.0 };
    }
    let singular = |_| Error::Solve(format!("{}: its stiffness at rest is not definite", problem.body.name));
    let inverse = hessian.llt(Side::Lower).map_err(singular)?.inverse();

    let count = aggregates.coarse;
    let between = |a: usize, b: usize| [0, 3].map(|load| compliance(&inverse, 6 * a, 6 * b + load));
    Ok((0..count).flat_map(|a| (0..count).map(move |b| between(a, b))).collect())
}

/// The lower triangle of Pᵀ H P, with a shift and a turn for each aggregate.
fn hessian(problem: &Problem, portions: &[Portion], aggregates: &Aggregates) -> Mat<f64> {
    let body = &problem.body;
    let scheme = problem.usual_scheme;

    // H P, for each vertex by the aggregates whose motions put a force on it.
    let mut forces: Vec<Vec<(usize, [DMat3; 2])>> = vec![Vec::new(); body.masses.len()];
    let mut add = |vertex: usize, other: usize, block: DMat3| {
        let row = &mut forces[vertex];
        for (aggregate, motions) in motions(body, aggregates, other) {
            let pushes = motions.map(|motion| block * motion);
            match row.iter_mut().find(|entry| entry.0 == aggregate) {
                Some((_, sums)) => *sums = [sums[0] + pushes[0], sums[1] + pushes[1]],
                None => row.push((aggregate, pushes)),
            }
        }
    };
    for portion in portions.iter().filter(|portion| portion.is_coarsened) {
        for cell in &body.cells[portion.cells.clone()] {
            let (mut tangent, sigma) = laws::tangent(&cell.material, DMat3::ZERO, body.dimension());
            damping::add_tangent(&mut tangent, &cell.material, sigma, portion.damping.stiffness * scheme.rate);
            for (column, column_gradient) in cell.nodes() {
                for (row, row_gradient) in cell.nodes() {
                    add(row as usize, column as usize, tangent.block(row_gradient, column_gradient) * cell.volume);
                }
            }
        }
        let mass_weight = scheme.mass_weight(portion.damping) + problem.shift;
        for v in portion.vertices.clone() {
            add(v, v, DMat3::IDENTITY * (body.masses[v] * mass_weight));
        }
    }

    for roller in &body.anchors {
        let AnchorKind::Roller { axes, stiffness, .. } = roller.kind else { continue };
        let hold = DMat3::from_diagonal(axes * stiffness * ROLLER_HOLD / ROLLER_FIRMNESS);
        roller.vertices.iter().for_each(|&vertex| add(vertex as usize, vertex as usize, hold));
    }

    // The work of those forces along each motion.
    let mut hessian = Mat::<f64>::zeros(6 * aggregates.coarse, 6 * aggregates.coarse);
    for (vertex, row) in forces.iter().enumerate() {
        for (a, motions) in motions(body, aggregates, vertex) {
            for (b, pushes) in row.iter().filter(|entry| entry.0 <= a) {
                for (i, j) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                    for (n, work) in (motions[i].transpose() * pushes[j]).to_cols_array().into_iter().enumerate() {
                        hessian[(6 * a + 3 * i + n % 3, 6 * b + 3 * j + n / 3)] += work;
                    }
                }
            }
        }
    }
    hessian
}

/// A vertex's rows of P: how the shift and the turn of each aggregate that it follows move it.
fn motions(body: &Solid, aggregates: &Aggregates, vertex: usize) -> impl Iterator<Item = (usize, [DMat3; 2])> {
    let in_space = DMat3::from_diagonal(DVec3::new(1.0, 1.0, (body.dimension() - 2) as f64));
    aggregates.leads[vertex].iter().filter(move |lead| lead.weight > 0.0 && body.free[vertex]).map(move |lead| {
        let shift = in_space * lead.weight;
        (lead.aggregate, [shift, shift * skew(aggregates.centres[lead.aggregate] - body.rest(vertex))])
    })
}

/// The six rows and three columns of `inverse` that begin at `row` and `column`.
fn compliance(inverse: &Mat<f64>, row: usize, column: usize) -> Compliance {
    let part = |first_row: usize, axis: usize| DVec3::from_slice(&inverse.col_as_slice(column + axis)[first_row..]);
    let [shift_x, shift_y, shift_z] = [0, 1, 2].map(|axis| part(row, axis).as_vec3());
    let [turn_x, turn_y, turn_z] = [0, 1, 2].map(|axis| part(row + 3, axis).as_vec3());
    Compliance { shift_x, shift_y, shift_z, turn_x, turn_y, turn_zx: turn_z.x, turn_zy: turn_z.y, turn_zz: turn_z.z }
}
