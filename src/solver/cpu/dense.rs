//! The Hessian in a basis that is orthonormal in the mass, and its factor.

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::solvers::{Llt, Solve};
use faer::{Accum, ColMut, ColRef, Mat, MatRef, Par, Side};
use glam::DMat3;

pub(crate) struct DenseHessian {
    /// Its lower triangle.
    pub(crate) stiffness: Mat<f64>,
    factor: Option<Llt<f64>>,
}

impl Default for DenseHessian {
    fn default() -> Self {
        Self { stiffness: Mat::new(), factor: None }
    }
}

impl DenseHessian {
    /// Adds the mass and a block on some `vertices`, and factors the first `free` coordinates. `basis` has three columns
    /// for each vertex, in axes that `rotation` takes to the world's.
    pub(crate) fn factor(
        &mut self,
        basis: MatRef<'_, f64>,
        free: usize,
        rotation: DMat3,
        mass_weight: f64,
        vertices: &[(usize, DMat3)],
    ) -> bool {
        let mut hessian = self.stiffness.clone();
        // A coordinate that moves nothing gets a 1.
        (0..free).for_each(|a| {
            hessian[(a, a)] += if hessian[(a, a)] == 0.0 && mass_weight == 0.0 { 1.0 } else { mass_weight }
        });
        if !vertices.is_empty() {
            let [mut rows, mut weighted] = [(); 2].map(|()| Mat::zeros(basis.nrows(), 3 * vertices.len()));
            for (n, &(vertex, block)) in vertices.iter().enumerate() {
                let local = (rotation.transpose() * block * rotation).to_cols_array();
                let (own, local) = (basis.subcols(3 * vertex, 3), MatRef::from_column_major_slice(&local, 3, 3));
                rows.subcols_mut(3 * n, 3).copy_from(own);
                matmul(weighted.subcols_mut(3 * n, 3), Accum::Replace, own, local, 1.0, Par::Seq);
            }
            add_product(&mut hessian, rows.as_ref(), weighted.as_ref());
        }
        self.factor = hessian.submatrix(0, 0, free, free).llt(Side::Lower).ok();
        self.factor.is_some()
    }

    pub(crate) fn solve(&self, vector: &mut [f64]) {
        if let Some(factor) = &self.factor {
            factor.solve_in_place(ColMut::from_slice_mut(&mut vector[..factor.L().nrows()]).as_mat_mut());
        }
    }
}

/// `out = matrix v`, or with [`Accum::Add`] `out += matrix v`.
pub(crate) fn multiply(out: &mut [f64], accum: Accum, matrix: MatRef<'_, f64>, v: &[f64]) {
    matmul(ColMut::from_slice_mut(out), accum, matrix, ColRef::from_slice(v), 1.0, Par::Seq);
}

/// Adds the lower triangle of `a bᵀ`.
pub(crate) fn add_product(sum: &mut Mat<f64>, a: MatRef<'_, f64>, b: MatRef<'_, f64>) {
    let (lower, whole) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(sum, lower, Accum::Add, a, whole, b.transpose(), whole, 1.0, Par::Seq);
}
