//! The part of an [`Energy`](super::energy::Energy) that pressures and cables give.
//!
//! Their forces are exact. The Hessian leaves out how those turn with the body, which about cancels the stiffness of the
//! stress that they cause. It has only the stiffness of each shortened cable along itself, `k g gᵀ`, which is dense and
//! so stays out of the factor.

use faer::linalg::solvers::{PartialPivLu, Solve};
use faer::{ColMut, Mat};
use glam::DVec3;

use super::space::Space;
use super::{add_scaled, dot};
use crate::solver::{PointForce, Source};
use crate::world::{Anchor, Drive, Exertion, Solid};

/// As they were last evaluated.
#[derive(Default)]
pub(super) struct Actuators {
    /// `√k g` of each shortened cable that is taut, where `g` is the gradient of its length.
    roots: Vec<Vec<f64>>,
    /// With those as the columns of `G`: `H⁻¹ G`, and the factor of `I + Gᵀ H⁻¹ G`. None until a solve needs them.
    update: Option<(Mat<f64>, PartialPivLu<f64>)>,
}

/// The forces of a body's actuators at a `position` in a `space`.
pub(super) fn point_forces(body: &Solid, drives: &[Drive], space: &impl Space, position: &[f64]) -> Vec<PointForce> {
    let mut forces = Vec::new();
    for ((_, actuator), (anchor, exertion)) in body.actuators().zip(exertions(body, drives, space, position)) {
        forces.extend(anchor.vertices.iter().zip(exertion.unit_forces).map(|(&vertex, force)| PointForce {
            vertex: vertex as usize,
            source: Source::Anchor(actuator.anchor),
            force: exertion.intensity * force,
        }));
    }
    forces
}

/// Each of them with its anchor.
fn exertions<'a>(
    body: &'a Solid,
    drives: &'a [Drive],
    space: &'a impl Space,
    position: &'a [f64],
) -> impl Iterator<Item = (&'a Anchor, Exertion)> {
    body.actuators().zip(drives).map(move |((anchor, actuator), &drive)| {
        let moved: Vec<DVec3> = anchor.vertices.iter().map(|&v| space.displacement(position, v as usize)).collect();
        (anchor, actuator.exertion(drive, &moved))
    })
}

impl Actuators {
    /// Returns the energy, and the size of its terms. That is infinite under a pressure, whose [`Exertion`] gives no
    /// energy, so that the line search goes by slopes alone.
    pub(super) fn add_gradient(
        &mut self,
        body: &Solid,
        drives: &[Drive],
        space: &impl Space,
        position: &[f64],
        gradient: &mut [f64],
    ) -> [f64; 2] {
        *self = Self::default();
        let mut energy = 0.0;
        let mut size = 0.0;
        for (anchor, exertion) in exertions(body, drives, space, position) {
            let pull = |factor: f64, out: &mut [f64]| {
                for (&vertex, force) in anchor.vertices.iter().zip(&exertion.unit_forces) {
                    space.pull_vertex(vertex as usize, factor * force, out);
                }
            };
            pull(-exertion.intensity, gradient);
            if exertion.stiffness > 0.0 {
                let mut root = vec![0.0; gradient.len()];
                pull(exertion.stiffness.sqrt(), &mut root);
                self.roots.push(root);
            }
            energy += exertion.energy.unwrap_or(0.0);
            size += exertion.energy.map_or(f64::INFINITY, f64::abs);
        }
        [energy, size]
    }

    /// Adds the first-order change of the gradient when the coordinates move by `held`.
    pub(super) fn add_lifting(&self, held: &[f64], gradient: &mut [f64]) {
        for root in &self.roots {
            add_scaled(gradient, dot(root, held), root);
        }
    }

    /// After the space has made a new factor.
    pub(super) fn forget_factor(&mut self) {
        self.update = None;
    }

    /// [`Space::solve`] with the cables, by Woodbury's identity.
    pub(super) fn solve(&mut self, space: &mut impl Space, vector: &mut [f64]) {
        space.solve(vector);
        if self.roots.is_empty() {
            return;
        }
        let roots = &self.roots;
        let (responses, capacitance) = self.update.get_or_insert_with(|| {
            let mut responses = Mat::from_fn(vector.len(), roots.len(), |row, cable| roots[cable][row]);
            for cable in 0..roots.len() {
                let response = responses.col_as_slice_mut(cable);
                space.held().iter().for_each(|&coordinate| response[coordinate] = 0.0);
                space.solve(response);
            }
            let entry =
                |row: usize, column: usize| f64::from(row == column) + dot(&roots[row], responses.col_as_slice(column));
            let capacitance = Mat::from_fn(roots.len(), roots.len(), entry).partial_piv_lu();
            (responses, capacitance)
        });
        let mut shares: Vec<f64> = roots.iter().map(|root| dot(root, vector)).collect();
        capacitance.solve_in_place(ColMut::from_slice_mut(&mut shares).as_mat_mut());
        for (cable, share) in shares.into_iter().enumerate() {
            add_scaled(vector, -share, responses.col_as_slice(cable));
        }
    }
}
