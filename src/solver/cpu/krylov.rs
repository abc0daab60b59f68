//! Matrix-free conjugate gradients for a few unknowns, with a preconditioner that learns.

use faer::{Col, ColRef, Mat, Scale};

/// A solve ends when the residual's energy is this share of what it was.
const FORCING: f64 = 1e-3;

/// Solves `H x = right` from products with `H`. Each product also goes into `inverse` by the BFGS update, which makes
/// the directions conjugate, and leaves a better preconditioner for the next solve.
pub(super) fn refine(inverse: &mut Mat<f64>, right: ColRef<'_, f64>, times: impl Fn(&[f64]) -> Vec<f64>) -> Col<f64> {
    let (mut solution, mut residual, mut first) = (Col::zeros(right.nrows()), right.to_owned(), None);
    for _ in 0..right.nrows() {
        let search = &*inverse * &residual;
        let energy = residual.transpose() * &search;
        if energy <= FORCING * *first.get_or_insert(energy) {
            break;
        }
        let image: Col<f64> = times(&search.iter().copied().collect::<Vec<_>>()).into_iter().collect();
        let curvature = search.transpose() * &image;
        if curvature <= 0.0 {
            // An exact Hessian need not be definite, but the search direction still descends.
            return solution + search;
        }
        solution += Scale(energy / curvature) * &search;
        residual -= Scale(energy / curvature) * &image;
        let product = &*inverse * &image;
        let other = Scale(1.0 / curvature)
            * (Scale(0.5 + 0.5 * (image.transpose() * &product) / curvature) * &search - product);
        *inverse += &search * other.transpose() + &other * search.transpose();
    }
    solution + &*inverse * residual
}
