//! The Hessian `∂²ψ/∂F²` of an isotropic law, in the frame where it is nearly diagonal (Smith et al. 2019).

use glam::{DMat3, DVec3};

use super::svd::symmetric_eigen;

/// With `D = Uᵀ dF V`, the Hessian acts on the diagonal of `D` by `scaling`, and on the antisymmetric and symmetric
/// parts of the pair of entries that leaves out axis `k` by `twist[k]` and `flip[k]`. Units: Pa.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tangent {
    pub(crate) u: DMat3,
    pub(crate) v: DMat3,
    pub(crate) scaling: DMat3,
    pub(crate) twist: DVec3,
    pub(crate) flip: DVec3,
}

impl Tangent {
    /// The nearest positive semi-definite Hessian: negative eigenvalues become zero.
    pub(crate) fn projected(self) -> Self {
        let a = self.scaling;
        let definite = a.x_axis.x > 0.0 && a.x_axis.x * a.y_axis.y > a.x_axis.y.powi(2) && a.determinant() > 0.0;
        let scaling = if definite {
            a
        } else {
            let (values, vectors) = symmetric_eigen(a);
            vectors * DMat3::from_diagonal(values.max(DVec3::ZERO)) * vectors.transpose()
        };
        Self { scaling, twist: self.twist.max(DVec3::ZERO), flip: self.flip.max(DVec3::ZERO), ..self }
    }

    pub(crate) fn scaled(self, weight: f64) -> Self {
        Self { scaling: self.scaling * weight, twist: self.twist * weight, flip: self.flip * weight, ..self }
    }

    /// The change of stress `dP` for a change `dF`.
    pub(crate) fn apply(&self, df: DMat3) -> DMat3 {
        let d = self.u.transpose() * df * self.v;
        let diagonal = self.scaling * DVec3::new(d.x_axis.x, d.y_axis.y, d.z_axis.z);
        let upper = DVec3::new(d.y_axis.z, d.z_axis.x, d.x_axis.y);
        let lower = DVec3::new(d.z_axis.y, d.x_axis.z, d.y_axis.x);
        let (even, odd) = (0.5 * self.flip * (upper + lower), 0.5 * self.twist * (upper - lower));
        let (a, b) = (even + odd, even - odd);
        let dp = DMat3::from_cols_array(&[diagonal.x, a.z, b.y, b.z, diagonal.y, a.x, a.y, b.x, diagonal.z]);
        self.u * dp * self.v.transpose()
    }

    /// The Hessian as a 9 × 9 matrix over the entries of `F`, by columns.
    pub(crate) fn matrix(&self) -> [[f64; 9]; 9] {
        let mut matrix = [[0.0; 9]; 9];
        for (i, j) in [(0, 0), (1, 0), (2, 0), (1, 1), (2, 1), (2, 2)] {
            let block = self.block(DVec3::AXES[i], DVec3::AXES[j]).to_cols_array_2d();
            for (a, b) in (0..9).map(|n| (n % 3, n / 3)) {
                matrix[3 * j + b][3 * i + a] = block[b][a];
                matrix[3 * i + a][3 * j + b] = block[b][a];
            }
        }
        matrix
    }

    /// The block `∂²ψ/∂xᵢ∂xⱼ` of two vertices with shape gradients `gi` and `gj`.
    #[inline(always)]
    pub(crate) fn block(&self, gi: DVec3, gj: DVec3) -> DMat3 {
        let (a, b) = (self.v.transpose() * gi, self.v.transpose() * gj);
        let (same, swapped) = (0.5 * (self.flip + self.twist), 0.5 * (self.flip - self.twist));
        let (ab, s) = (a * b, &self.scaling);
        let local = DMat3::from_cols(
            s.x_axis * a * b.x
                + DVec3::new(same.z * ab.y + same.y * ab.z, swapped.z * a.x * b.y, swapped.y * a.x * b.z),
            s.y_axis * a * b.y
                + DVec3::new(swapped.z * a.y * b.x, same.z * ab.x + same.x * ab.z, swapped.x * a.y * b.z),
            s.z_axis * a * b.z
                + DVec3::new(swapped.y * a.z * b.x, swapped.x * a.z * b.y, same.y * ab.x + same.x * ab.y),
        );
        self.u * local * self.u.transpose()
    }
}
