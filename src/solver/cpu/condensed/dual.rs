//! The forces of contact on a linear body, from a small dense problem.
//!
//! The values of the terms are `u = u₀ − A (f − f₀)`, where `A` is the compliance among them, and `f = ∇c(u)` are the
//! gradients of their energies. Sweeps of Gauss and Seidel balance one term at a time, which finds out what touches and
//! what sticks. Newton's method goes on from where each term was in balance, and not from `u`, where a barrier or a
//! change from slip to stick would mislead it. Both lower the dual energy.

use faer::linalg::solvers::Solve;
use faer::{Accum, ColMut, Mat, Side};
use glam::DVec2;

use crate::solver::cpu::{ContactLaw, add_scaled, dot, multiply};

const MOST_ITERATIONS: usize = 40;
/// Sweeps between two of Newton's iterations.
const SWEEPS: usize = 3;
/// The shares of Newton's step that are tried.
const SHARES: [f64; 4] = [1.0, 0.5, 0.2, 0.05];
/// The solve ends when its error has this share of the energy of the direction that it gives,
const FORCING: f64 = 1e-4;
/// and no distance is off by more than this share of the gap.
const DISTANCE_ERROR: f64 = 2e-3;
/// A value that is off by this share of its law's range is as good as exact.
const ROUNDING: f64 = 1e-9;
/// A compliance from single precision is definite only with this share more on its diagonal.
const REGULARIZATION: f64 = 1e-6;
/// The rounding of the dual energy, as a share of the size of its terms.
const ENERGY_ROUNDING: f64 = 1e-13;

/// Vectors have a row for each coordinate of each term.
pub(super) struct Dual<'a> {
    pub(super) laws: &'a [ContactLaw],
    /// `A`
    pub(super) compliance: &'a Mat<f64>,
    /// `u₀` and `f₀`
    pub(super) first_values: &'a [f64],
    pub(super) first_forces: &'a [f64],
    /// The values where the search stands, and `dᵀ B d` of the direction `d` that leads from there to `u₀`.
    pub(super) standing_values: &'a [f64],
    pub(super) first_work: f64,
}

#[derive(Clone)]
pub(super) struct Balance {
    pub(super) forces: Vec<f64>,
    values: Vec<f64>,
    /// For each term, the value at which it has its force.
    pub(super) balanced: Vec<DVec2>,
    pub(super) is_solved: bool,
}

impl Dual<'_> {
    /// None if its numbers are not finite, or its compliance is not semi-definite.
    pub(super) fn solve(&self) -> Option<Balance> {
        let balanced = self.terms().map(|(law, row)| read(self.standing_values, law, row)).collect();
        let mut at = Balance {
            forces: self.first_forces.to_vec(),
            values: self.first_values.to_vec(),
            balanced,
            is_solved: false,
        };
        for _ in 0..MOST_ITERATIONS {
            for _ in 0..SWEEPS {
                self.sweep(&mut at);
            }
            at.is_solved = self.is_solved(&at);
            if at.is_solved {
                return Some(at);
            }
            let change = self.newton_step(&at)?;
            let mut motion = vec![0.0; change.len()];
            multiply(&mut motion, Accum::Replace, self.compliance.as_ref(), &change);

            // A sweep brings the forces back among those that the laws allow.
            let [energy, size] = self.energy(&at);
            let trials = SHARES.into_iter().map(|share| {
                let mut trial = at.clone();
                add_scaled(&mut trial.forces, share, &change);
                add_scaled(&mut trial.values, -share, &motion);
                self.sweep(&mut trial);
                trial
            });
            if let Some(lower) = { trials }.find(|trial| self.energy(trial)[0] <= energy + ENERGY_ROUNDING * size) {
                at = lower;
            }
        }
        Some(at)
    }

    /// Each law with its first row.
    fn terms(&self) -> impl Iterator<Item = (ContactLaw, usize)> {
        self.laws.iter().scan(0, |row, &law| Some((law, std::mem::replace(row, *row + law.rank()))))
    }

    fn sweep(&self, at: &mut Balance) {
        for ((law, row), balanced) in self.terms().zip(&mut at.balanced) {
            let compliance = self.largest_compliance(law, row);
            let free = read(&at.values, law, row) + compliance * read(&at.forces, law, row);
            *balanced = law.balance(free, compliance, *balanced);
            for (row, force) in (row..row + law.rank()).zip(law.gradient(*balanced).to_array()) {
                let change = force - std::mem::replace(&mut at.forces[row], force);
                if change != 0.0 {
                    add_scaled(&mut at.values, -change, self.compliance.col_as_slice(row));
                }
            }
        }
    }

    /// The largest eigenvalue of a term's own block.
    fn largest_compliance(&self, law: ContactLaw, row: usize) -> f64 {
        let first = self.compliance[(row, row)];
        if law.rank() == 1 {
            return first.max(0.0);
        }
        let second = self.compliance[(row + 1, row + 1)];
        let spread = DVec2::new(0.5 * (first - second), self.compliance[(row + 1, row)]).length();
        (0.5 * (first + second) + spread).max(0.0)
    }

    /// The change of the forces `R (I + Rᵀ A R)⁻¹ Rᵀ (u − balanced)`, where `R Rᵀ` is the terms' Hessian.
    fn newton_step(&self, at: &Balance) -> Option<Vec<f64>> {
        // The columns of `R` that are not zero, each with its two rows.
        let mut roots = Vec::new();
        let mut right_side = Vec::new();
        for ((law, row), &balanced) in self.terms().zip(&at.balanced) {
            for root in law.hessian_roots(balanced).into_iter().filter(|&root| root != DVec2::ZERO) {
                roots.push(([row, row + law.rank() - 1], root));
                right_side.push(root.dot(read(&at.values, law, row) - balanced));
            }
        }

        let mut system = Mat::zeros(roots.len(), roots.len());
        for (j, &(columns, right)) in roots.iter().enumerate() {
            let [first, second] = columns.map(|column| self.compliance.col_as_slice(column));
            let response = |row: usize| right.x * first[row] + right.y * second[row];
            for (entry, &(rows, left)) in system.col_as_slice_mut(j).iter_mut().zip(&roots).skip(j) {
                *entry = left.x * response(rows[0]) + left.y * response(rows[1]);
            }
            system[(j, j)] = 1.0 + (1.0 + REGULARIZATION) * system[(j, j)];
        }
        system.llt(Side::Lower).ok()?.solve_in_place(ColMut::from_slice_mut(&mut right_side).as_mat_mut());

        let mut change = vec![0.0; at.forces.len()];
        for (&(rows, root), amount) in roots.iter().zip(right_side) {
            change[rows[0]] += amount * root.x;
            change[rows[1]] += amount * root.y;
        }
        Some(change)
    }

    /// The dual energy `½ φᵀ A φ − φᵀ u₀ + Σ c*(f)` with `φ = f − f₀`, and the size of its terms.
    fn energy(&self, at: &Balance) -> [f64; 2] {
        let elastic = (0..at.forces.len())
            .map(|row| 0.5 * (self.first_forces[row] - at.forces[row]) * (self.first_values[row] + at.values[row]));
        let conjugates = (self.terms().zip(&at.balanced))
            .map(|((law, row), &balanced)| read(&at.forces, law, row).dot(balanced) - law.energy(balanced));
        elastic.chain(conjugates).fold([0.0; 2], |[sum, size], term| [sum + term, size + term.abs()])
    }

    fn is_solved(&self, at: &Balance) -> bool {
        // This sum bounds the gap between the primal and the dual energy.
        let mut error = 0.0;
        for ((law, row), &balanced) in self.terms().zip(&at.balanced) {
            let value = read(&at.values, law, row);
            let term_error = (law.gradient(value) - read(&at.forces, law, row)).dot(value - balanced);
            let offset = value.distance(balanced) / law.range();
            if law.rank() == 1 && term_error > 0.0 && offset > DISTANCE_ERROR {
                return false;
            }
            error += if offset <= ROUNDING { 0.0 } else { term_error };
        }

        let added: Vec<f64> = at.forces.iter().zip(self.first_forces).map(|(force, first)| force - first).collect();
        let work = self.first_work + 2.0 * dot(&added, self.standing_values)
            - dot(&added, self.first_values)
            - dot(&added, &at.values);
        error <= FORCING * work.max(0.0)
    }
}

/// A term's coordinates.
pub(super) fn read(vector: &[f64], law: ContactLaw, row: usize) -> DVec2 {
    DVec2::new(vector[row], if law.rank() == 2 { vector[row + 1] } else { 0.0 })
}
