//! Non-negative least squares.

use faer::linalg::solvers::Solve;
use faer::{Col, Mat, Side};

/// Columns that nearly depend on each other could take thousands of single exchanges, each with a new factor. After so
/// many, columns only leave, which soon ends near the minimum.
const MOST_SINGLES: usize = 40;

/// The `x ≥ 0` that minimises `‖A x − b‖`, from `gram = AᵀA` and `right = Aᵀb`, for columns of about unit length.
/// It goes by block principal pivoting (Kim and Park 2011), which suits an `x` with few zeros.
pub(crate) fn nnls(gram: &Mat<f64>, right: &Col<f64>) -> Col<f64> {
    let size = right.nrows();
    let slack = 1e-10 * right.norm_max();
    let (mut passive, mut x) = (vec![true; size], Col::zeros(size));
    let (mut fewest, mut patience, mut singles) = (usize::MAX, 0, 0);
    for _ in 0..20 + 4 * size {
        let set: Vec<usize> = (0..size).filter(|&i| passive[i]).collect();
        // The ridge keeps columns that are nearly alike apart.
        let block =
            Mat::from_fn(set.len(), set.len(), |i, j| gram[(set[i], set[j])] + if i == j { 1e-10 } else { 0.0 });
        let Ok(factor) = block.llt(Side::Lower) else { break };
        let solution = factor.solve(Col::from_fn(set.len(), |i| right[set[i]]));
        x.fill(0.0);
        set.iter().zip(solution.iter()).for_each(|(&i, &value)| x[i] = value);

        let slope = gram * &x - right;
        let is_hurried = singles > MOST_SINGLES;
        let wrong: Vec<usize> =
            (0..size).filter(|&i| if passive[i] { x[i] < 0.0 } else { slope[i] < -slack && !is_hurried }).collect();
        if wrong.is_empty() {
            break;
        }
        // Exchanging all of them can cycle. Exchanging the last alone cannot.
        (fewest, patience) = if wrong.len() < fewest { (wrong.len(), 0) } else { (fewest, patience + 1) };
        let is_single = patience > 5 && !is_hurried;
        singles += usize::from(is_single);
        wrong.iter().skip(if is_single { wrong.len() - 1 } else { 0 }).for_each(|&i| passive[i] = !passive[i]);
    }
    Col::from_fn(size, |i| x[i].max(0.0))
}
