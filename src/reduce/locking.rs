//! How much too stiff a body's linear cells are, in its lowest vibrations.
//!
//! The inertial force `f` of each vibration is put on quadratic cells of the same mesh, and on the linear ones. The
//! ratio of the compliances `fᵀ K⁻¹ f` is about that of the squared frequencies. The quadratic stiffness is never
//! factored: conjugate gradients start from the linear answer, and each iteration raises a lower bound of the ratio.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::Mat;
use glam::{DMat3, DVec3};

use super::{Elasticity, Modes, vectors};
use crate::Result;
use crate::mesh::Mesh;
use crate::mesh::quadratic::Quadratic;
use crate::physics::{Elastic, Law, laws, outer};
use crate::solver::cpu::summed_forces;
use crate::world::{Elements, Solid};

/// The vibrations that are tried: both ways of bending a beam, and one more.
const VIBRATIONS: usize = 3;
/// Beyond so many loose pieces, or cells, the estimate would cost more than most runs.
const MOST_PIECES: usize = 8;
const MOST_CELLS: usize = 250_000;
/// A motion is rigid if its `ω²` is below this share of [`Elasticity::shift`].
const RIGID: f64 = 0.01;
/// Each vibration may take so many products with a cell's stiffness, but always so many iterations.
const CELL_PRODUCTS: usize = 1_000_000;
const LEAST_ITERATIONS: usize = 20;
/// It has settled once the last third of the iterations has added less than this share.
const SETTLED: f64 = 0.01;
/// With fewer iterations than this, a third of them is too few to tell.
const FIRST_LOOK: usize = 9;

/// The compliance of quadratic cells over that of the body's linear ones, in the vibration where that is highest.
/// None if the body is too large for that, or has no vibration.
pub(crate) fn stiffness_factor(body: &Arc<Solid>) -> Result<Option<f64>> {
    let pieces = body.mesh.pieces().1;
    if body.cells.len() > MOST_CELLS || (pieces > MOST_PIECES && !body.is_held) || !body.free.contains(&true) {
        return Ok(None);
    }
    // The nodes that quadratic cells add would have no rollers, so neither side has any.
    let mut unrolled = Solid::clone(body);
    unrolled.anchors.retain(|anchor| !anchor.is_roller());
    let body = &Arc::new(unrolled);
    let mut linear = Elasticity::new(body)?;
    let rigid_motions = if body.dimension() == 2 { 3 } else { 6 };
    // A held body can move rigidly only about a hinge.
    let movable_pieces = if body.is_held { usize::from(body.is_hinged()) } else { pieces };
    let modes = Modes::roughly(&mut linear, rigid_motions * movable_pieces + VIBRATIONS)?;
    let rigid = modes.eigenvalues.partition_point(|&value| value < RIGID * linear.shift);
    let mut levels = Levels::new(body, linear)?;

    // A force that is orthogonal to the rigid motions has a static response.
    let mut earlier: Vec<Vec<DVec3>> = Vec::new();
    let mut factors = Vec::new();
    for mode in 0..modes.eigenvalues.len().min(rigid + VIBRATIONS) {
        let mut shape = levels.interpolated(vectors(&modes.shapes, mode));
        for other in &earlier {
            let force = levels.inertial_force(other);
            let overlap = dot(&force, &shape) / dot(&force, other);
            add_scaled(&mut shape, other, -overlap);
        }
        if mode >= rigid {
            factors.push(levels.compliance_ratio(levels.inertial_force(&shape)));
        }
        earlier.push(shape);
    }
    Ok(factors.into_iter().filter(|factor| factor.is_finite()).reduce(f64::max))
}

/// Quadratic cells with straight edges, above the linear ones.
struct Levels {
    linear: Elasticity,
    quadratic: Elements,
    /// Each node on an edge, with the ends of the edge.
    middles: Vec<(usize, [usize; 2])>,
    /// The inverse of each node's own block of the stiffness; zero where it is held.
    inverse_blocks: Vec<DMat3>,
}

impl Levels {
    fn new(body: &Solid, linear: Elasticity) -> Result<Self> {
        let straight = Mesh { edge_nodes: Default::default(), ..Mesh::clone(&body.mesh) };
        let mesh = Quadratic::with_all_edge_nodes(&straight);
        let hooke = |material: Elastic| Elastic { law: Law::Linear, ..material };
        let materials = body.cells.iter().map(|cell| hooke(cell.material)).zip(body.densities.iter().copied());
        let quadratic = Elements::quadratic(&mesh, &materials.collect::<Vec<_>>())?;
        let middles: Vec<_> =
            mesh.edge_nodes.iter().map(|(ends, &node)| (node as usize, ends.map(|end| end as usize))).collect();

        let mut blocks: Vec<DMat3> =
            quadratic.masses.iter().map(|mass| linear.shift * mass * DMat3::IDENTITY).collect();
        for cell in &quadratic.cells {
            let Elastic { mu, lambda, .. } = cell.material;
            for (vertex, gradient) in cell.nodes() {
                let block =
                    (lambda + mu) * outer(gradient, gradient) + mu * gradient.length_squared() * DMat3::IDENTITY;
                blocks[vertex as usize] += cell.volume * block;
            }
        }

        // An edge between two pinned vertices is held.
        let mut is_free = body.free.clone();
        is_free.resize(blocks.len(), false);
        for &(node, [a, b]) in &middles {
            is_free[node] = body.free[a] || body.free[b];
        }
        let inverse = |(block, is_free): (DMat3, bool)| if is_free { block.inverse() } else { DMat3::ZERO };
        Ok(Self { inverse_blocks: blocks.into_iter().zip(is_free).map(inverse).collect(), linear, quadratic, middles })
    }

    fn interpolated(&self, at_corners: &[DVec3]) -> Vec<DVec3> {
        let mut field = at_corners.to_vec();
        field.resize(self.inverse_blocks.len(), DVec3::ZERO);
        for &(node, [a, b]) in &self.middles {
            field[node] = (field[a] + field[b]) / 2.0;
        }
        field
    }

    fn inertial_force(&self, shape: &[DVec3]) -> Vec<DVec3> {
        shape.iter().zip(&self.quadratic.masses).map(|(motion, mass)| mass * motion).collect()
    }

    /// `(K + shift M) u` of the quadratic cells.
    fn product(&self, field: &[DVec3]) -> Vec<DVec3> {
        let dimension = self.linear.body.dimension();
        let mut forces = summed_forces(&self.quadratic.cells, field.len(), |_, cell| {
            Some(cell.volume * laws::energy_and_stress(&cell.material, cell.gradient(|v| field[v]), dimension).1)
        });
        add_scaled(&mut forces, &self.inertial_force(field), self.linear.shift);
        forces
    }

    /// The answer of the linear cells to `forces` on the quadratic ones.
    fn linear_response(&mut self, forces: &[DVec3]) -> Vec<DVec3> {
        let count = self.linear.body.masses.len();
        let mut loads = Mat::zeros(3 * count, 1);
        let at_corners: &mut [DVec3] = cast_slice_mut(loads.col_as_slice_mut(0));
        at_corners.copy_from_slice(&forces[..count]);
        for &(node, ends) in &self.middles {
            ends.into_iter().for_each(|end| at_corners[end] += forces[node] / 2.0);
        }
        let motions = self.linear.solve(loads);
        self.interpolated(cast_slice(motions.col_as_slice(0)))
    }

    fn preconditioned(&mut self, residual: &[DVec3]) -> Vec<DVec3> {
        let mut motions = self.linear_response(residual);
        for ((motion, inverse), force) in motions.iter_mut().zip(&self.inverse_blocks).zip(residual) {
            *motion += inverse * force;
        }
        motions
    }

    fn compliance_ratio(&mut self, load: Vec<DVec3>) -> f64 {
        let start = self.linear_response(&load);
        let mut compliances = vec![dot(&load, &start)];
        let mut residual = load;
        add_scaled(&mut residual, &self.product(&start), -1.0);

        let mut direction = self.preconditioned(&residual);
        let mut residual_square = dot(&residual, &direction);
        for iteration in 1..=(CELL_PRODUCTS / self.linear.body.cells.len()).max(LEAST_ITERATIONS) {
            let image = self.product(&direction);
            let step = residual_square / dot(&direction, &image);
            if !step.is_finite() {
                break;
            }
            let compliance = compliances[iteration - 1] + step * residual_square;
            compliances.push(compliance);
            if iteration >= FIRST_LOOK && compliance - compliances[2 * iteration / 3] < self.settled() * compliance {
                break;
            }

            add_scaled(&mut residual, &image, -step);
            let mut next = self.preconditioned(&residual);
            let next_square = dot(&residual, &next);
            add_scaled(&mut next, &direction, next_square / residual_square);
            direction = next;
            residual_square = next_square;
        }
        compliances[compliances.len() - 1] / compliances[0]
    }

    /// A nearly incompressible body gains slowly at first.
    fn settled(&self) -> f64 {
        SETTLED / self.linear.body.incompressibility()
    }
}

fn dot(a: &[DVec3], b: &[DVec3]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a.dot(*b)).sum()
}

fn add_scaled(sum: &mut [DVec3], term: &[DVec3], factor: f64) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}
