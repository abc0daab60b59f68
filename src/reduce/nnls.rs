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

/// Lawson and Hanson's method, which takes in one column at a time. It ends at the least-squares `x ≥ 0`, or before that
/// once the relative `error` is met or `most` entries are above zero.
pub(crate) fn sparse_nnls(matrix: &Mat<f64>, right: &Col<f64>, error: f64, most: usize) -> Vec<f64> {
    let lengths: Vec<f64> = matrix.col_iter().map(|column| column.norm_l2().max(f64::MIN_POSITIVE)).collect();
    let (mut chosen, mut x, mut residual) = (Vec::<usize>::new(), Vec::<f64>::new(), right.clone());
    let (mut columns, mut gram) = (Mat::<f64>::zeros(matrix.nrows(), 0), Mat::<f64>::zeros(0, 0));
    for _ in 0..4 * most {
        let slopes = matrix.transpose() * &residual;
        let gain = |j: &usize| slopes[*j] / lengths[*j];
        let best = (0..lengths.len()).filter(|j| !chosen.contains(j)).max_by(|a, b| gain(a).total_cmp(&gain(b)));
        let goes_on = |best: &usize| {
            gain(best) > 1e-9 * right.norm_l2() && chosen.len() < most && residual.norm_l2() > error * right.norm_l2()
        };
        let Some(best) = best.filter(goes_on) else { break };
        let count = chosen.len() + 1;
        columns.resize_with(matrix.nrows(), count, |i, _| matrix[(i, best)] / lengths[best]);
        let products = columns.transpose() * columns.col(count - 1);
        gram.resize_with(count, count, |i, j| products[i.min(j)] + 1e-12 * f64::from(i == j));
        chosen.push(best);
        x.push(0.0);

        // Go toward the free solution as far as every entry stays positive, and drop the one that does not.
        while let Ok(free) = gram.llt(Side::Lower).map(|factor| factor.solve(columns.transpose() * right)) {
            let blocking = (0..x.len())
                .filter(|&k| free[k] <= 0.0)
                .map(|k| (k, x[k] / (x[k] - free[k] + 1e-300)))
                .min_by(|a, b| a.1.total_cmp(&b.1));
            x.iter_mut().zip(free.iter()).for_each(|(x, free)| *x += blocking.map_or(1.0, |own| own.1) * (free - *x));
            let Some((k, _)) = blocking else { break };
            let past = |i: usize| i + usize::from(i >= k);
            columns = Mat::from_fn(matrix.nrows(), x.len() - 1, |i, j| columns[(i, past(j))]);
            gram = Mat::from_fn(x.len() - 1, x.len() - 1, |i, j| gram[(past(i), past(j))]);
            chosen.remove(k);
            x.remove(k);
        }
        residual = right - &columns * faer::ColRef::from_slice(&x);
    }
    let mut all = vec![0.0; lengths.len()];
    chosen.into_iter().zip(x).for_each(|(j, x)| all[j] = x / lengths[j]);
    all
}
