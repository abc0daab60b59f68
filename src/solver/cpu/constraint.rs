//! Keeps full-order steps in the null space of a basis: `Uᵀ δ = 0`.

use faer::linalg::solvers::{Llt, Solve};
use faer::{ColMut, Mat, Side};

use super::SparseHessian;

pub(super) struct Constraint {
    basis: Mat<f64>,
    /// `H⁻¹ U`, and the factor of `Uᵀ H⁻¹ U`.
    factored: Option<(Mat<f64>, Llt<f64>)>,
}

impl Constraint {
    pub(super) fn new(basis: Mat<f64>) -> Self {
        Self { basis, factored: None }
    }

    /// After `hessian` was factored. False if the columns are not independent.
    pub(super) fn factor(&mut self, hessian: &mut SparseHessian) -> bool {
        let mut responses = self.basis.clone();
        hessian.solve(responses.as_mut());
        self.factored = (self.basis.transpose() * &responses).llt(Side::Lower).ok().map(|schur| (responses, schur));
        self.factored.is_some()
    }

    /// Turns the free `solution` into the constrained one.
    pub(super) fn project(&self, mut solution: ColMut<'_, f64>) {
        if let Some((responses, schur)) = &self.factored {
            solution -= responses * schur.solve(self.basis.transpose() * &solution);
        }
    }
}
