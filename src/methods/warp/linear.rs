//! The constant matrices of a warped body, and the two ways to solve with them.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::{Col, ColMut, ColRef, Mat};
use glam::{DMat3, DVec3};

use super::factor::{Front, Rows};
use crate::physics::outer;
use crate::reduce::{Elasticity, Modes};
use crate::solver::Problem;
use crate::world::{Cell, Solid};
use crate::{Error, Result};

pub(super) enum Linear {
    Factor(Front),
    /// `Φ diag(gains) Φᵀ`
    Modes {
        shapes: Mat<f64>,
        gains: Vec<f64>,
    },
}

impl Linear {
    /// `mass_weight M + (1 + viscosity) K`, in full or in the lowest modes.
    pub(super) fn of_step(problem: &Problem) -> Result<Self> {
        let (body, scheme) = (&problem.body, problem.usual_scheme);
        let (mass_weight, stiffness) = (scheme.mass_weight(body.damping), 1.0 + body.damping.stiffness * scheme.rate);
        if let Some(count) = body.warp.modes {
            let rigid = if body.has_pins() { 0 } else { 3 * (body.dimension() - 1) };
            let modes = Modes::new(&mut Elasticity::new(body)?, rigid + count)?;
            let gain = |(k, value): (usize, &f64)| 1.0 / (mass_weight + stiffness * value * f64::from(k >= rigid));
            return Ok(Self::Modes {
                gains: modes.eigenvalues.iter().enumerate().map(gain).collect(),
                shapes: modes.shapes,
            });
        }
        let hooke = |cell: &Cell, a: DVec3, b: DVec3| {
            let (mu, lambda) = (cell.material.mu, cell.material.lambda);
            stiffness * (lambda * outer(a, b) + mu * (outer(b, a) + a.dot(b) * DMat3::IDENTITY))
        };
        Self::factored(body, |v| body.free[v], hooke, mass_weight)
    }

    /// The Laplacian with `anchors` held, which joins gradients into displacements.
    pub(super) fn poisson(body: &Solid, anchors: &[u32]) -> Result<Self> {
        let is_free = |v: usize| body.free[v] && anchors.binary_search(&(v as u32)).is_err();
        Self::factored(body, is_free, |_, a, b| a.dot(b) * DMat3::IDENTITY, 0.0)
    }

    /// `block` is for a unit of volume, between two corners with these shape gradients.
    fn factored(
        body: &Solid,
        is_free: impl Fn(usize) -> bool,
        block: impl Fn(&Cell, DVec3, DVec3) -> DMat3,
        mass_weight: f64,
    ) -> Result<Self> {
        let incidence = body.incidence();
        let row = |v: usize| {
            let mut row = vec![(v as u32, mass_weight * body.masses[v] * DMat3::IDENTITY)];
            for (cell, corner) in incidence.of(v).map(|(i, corner)| (&body.cells[i], corner)) {
                let corners = cell.vertices.into_iter().zip(cell.gradients).filter(|other| is_free(other.0 as usize));
                for (other, gradient) in corners {
                    let block = cell.volume * block(cell, cell.gradients[corner], gradient);
                    match row.binary_search_by_key(&other, |entry| entry.0) {
                        Ok(i) => row[i].1 += block,
                        Err(i) => row.insert(i, (other, block)),
                    }
                }
            }
            row
        };
        let rows: Rows = (0..body.masses.len()).map(|v| if is_free(v) { row(v) } else { Vec::new() }).collect();
        let loose = || Error::input("its pins leave it free to turn; pin more vertices, or none");
        Front::factor(&rows, &body.mesh.vertices).map(Self::Factor).ok_or_else(loose)
    }

    pub(super) fn solve(&mut self, vector: &mut [DVec3]) {
        match self {
            Self::Factor(root) => root.solve(vector),
            Self::Modes { shapes, gains } => {
                let loads = shapes.transpose() * ColRef::from_slice(cast_slice::<_, f64>(vector));
                let solution = &*shapes * Col::from_fn(gains.len(), |k| gains[k] * loads[k]);
                ColMut::from_slice_mut(cast_slice_mut::<_, f64>(vector)).copy_from(solution);
            }
        }
    }
}
