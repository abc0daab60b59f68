//! Keeps full-order steps in the null space of a basis: `Uᵀ δ = 0`.

use faer::linalg::solvers::{Llt, Solve};
use faer::{Mat, MatMut, Side};

use super::{Load, SparseHessian, add_scaled};

pub(crate) struct Constraint {
    basis: Mat<f64>,
    /// `H⁻¹ U`, and the factor of `Uᵀ H⁻¹ U`.
    factored: Option<(Mat<f64>, Llt<f64>)>,
}

impl Constraint {
    pub(crate) fn new(basis: Mat<f64>) -> Self {
        Self { basis, factored: None }
    }

    /// After `hessian` was factored. False if the columns are not independent.
    pub(crate) fn factor(&mut self, hessian: &mut SparseHessian) -> bool {
        let mut responses = self.basis.clone();
        hessian.solve(responses.as_mut());
        self.factored = (self.basis.transpose() * &responses).llt(Side::Lower).ok().map(|schur| (responses, schur));
        self.factored.is_some()
    }

    /// Turns each column of the free `solutions` into the constrained one.
    pub(crate) fn project(&self, mut solutions: MatMut<'_, f64>) {
        if let Some((responses, schur)) = &self.factored {
            solutions -= responses * schur.solve(self.basis.transpose() * &solutions);
        }
    }

    /// Turns the free `compliance` of some load cases into the constrained one.
    pub(super) fn reduce_compliance(&self, loads: &[Load], compliance: &mut Mat<f64>) {
        let Some((responses, schur)) = &self.factored else { return };
        let mut works = Mat::zeros(responses.ncols(), compliance.ncols());
        for load in loads {
            for axis in 0..3 {
                let row: Vec<f64> = responses.row(3 * load.vertex + axis).iter().copied().collect();
                add_scaled(works.col_as_slice_mut(load.case), load.force[axis], &row);
            }
        }
        *compliance -= works.transpose() * schur.solve(&works);
    }
}
