//! A body's elasticity as operators on whole fields.

use std::sync::Arc;

use faer::{Col, Mat, MatRef, Scale};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::{Restraint, fields, times_mass, vectors};
#[cfg(browser)]
use crate::chunks::Chunks;
use crate::physics::{Elastic, Law, laws};
use crate::solver::Spot;
use crate::solver::cpu::{Constraint, SparseHessian};
use crate::world::{Anchor, AnchorKind, Cell, Solid};
use crate::{Error, Result};

/// See [`Elasticity::shift`], as a share of [`Solid::frequency_scale`].
const SHIFT: f64 = 1e-5;

/// Adds the gradient `Σ V P ∇N` of the energy whose stress in each cell is `stress`.
pub(crate) fn elastic_gradient(body: &Solid, stress: impl Fn(&Cell) -> DMat3, out: &mut [DVec3]) {
    for cell in &body.cells {
        cell.spread(stress(cell) * cell.volume, out);
    }
}

/// The elastic gradient at each of `fields`, by the body's own laws or by `law`.
pub(super) fn gradients(body: &Solid, fields: &Mat<f64>, law: Option<Law>) -> Mat<f64> {
    let mut out = Mat::zeros(fields.nrows(), fields.ncols());
    out.par_col_iter_mut().enumerate().for_each(|(j, column)| {
        let (u, mut sum) = (vectors(fields, j), vec![DVec3::ZERO; body.masses.len()]);
        let stress = |cell: &Cell| {
            let material = Elastic { law: law.unwrap_or(cell.material.law), ..cell.material };
            laws::energy_and_stress(&material, cell.gradient(|v| u[v]), body.dimension()).1
        };
        elastic_gradient(body, stress, &mut sum);
        column.iter_mut().zip(bytemuck::cast_slice(&sum)).for_each(|(out, &entry)| *out = entry);
    });
    out
}

/// For each pair `(i, j)` of `shapes` the force `−(∂K/∂φⱼ) φᵢ` at rest, by central differences of the elastic gradient.
pub(crate) fn second_order_forces(body: &Solid, shapes: &Mat<f64>, pairs: &[(usize, usize)]) -> Mat<f64> {
    let strain = |shape: usize| {
        let sizes = body.cells.iter().map(|cell| cell.gradient(|v| vectors(shapes, shape)[v]).abs().to_cols_array());
        sizes.flatten().fold(f64::MIN_POSITIVE, f64::max)
    };
    let steps: Vec<f64> = (0..shapes.ncols()).map(|shape| 1e-3 / strain(shape)).collect();
    let mut mixed = Mat::zeros(shapes.nrows(), pairs.len());
    for (a, b) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
        let along = |shape: usize, v: usize| steps[shape] * vectors(shapes, shape)[v];
        let poses = fields(body, pairs.len(), |k, v| a * along(pairs[k].0, v) + b * along(pairs[k].1, v));
        mixed -= Scale(a * b) * gradients(body, &poses, None);
    }
    let scales = Col::from_fn(pairs.len(), |k| 0.25 / (steps[pairs[k].0] * steps[pairs[k].1]));
    mixed * scales.as_diagonal()
}

/// `K x` with the stiffness at rest, pins and all.
pub(crate) fn times_stiffness(body: &Solid, fields: &Mat<f64>) -> Mat<f64> {
    gradients(body, fields, Some(Law::Linear))
}

/// The factor of `K + shift M` over the free vertices, with their rollers.
pub(crate) struct Elasticity {
    pub(super) body: Arc<Solid>,
    /// Far below any `ω²` of the body, and enough for one that can move rigidly.
    pub(super) shift: f64,
    hessian: SparseHessian,
    constraint: Option<Constraint>,
}

impl Elasticity {
    pub(crate) fn new(body: &Arc<Solid>) -> Result<Self> {
        Self::at(body, &vec![DVec3::ZERO; body.masses.len()])
    }

    /// With the stiffness at displacements `u`, made semi-definite.
    pub(crate) fn at(body: &Arc<Solid>, u: &[DVec3]) -> Result<Self> {
        Self::factored(body, u, Anchor::is_roller)
    }

    /// At rest, with the stiffness of its springs.
    pub(crate) fn sprung(body: &Arc<Solid>) -> Result<Self> {
        Self::factored(body, &vec![DVec3::ZERO; body.masses.len()], |_| true)
    }

    /// With the stiffness of those rollers and springs that are `counted`.
    fn factored(body: &Arc<Solid>, u: &[DVec3], counted: fn(&Anchor) -> bool) -> Result<Self> {
        let mut springs = Vec::new();
        for anchor in body.anchors.iter().filter(|anchor| counted(anchor)) {
            if let AnchorKind::Spring { stiffness } | AnchorKind::Roller { stiffness, .. } = anchor.kind {
                let block = DMat3::from_diagonal(stiffness * anchor.axes());
                springs.extend(anchor.sharers().map(|(vertex, share)| (Spot::vertex(vertex as usize), share * block)));
            }
        }
        let tangent = |cell: &Cell| {
            laws::tangent(&cell.material, cell.gradient(|v| u[v]), body.dimension()).0.projected().scaled(cell.volume)
        };
        let mut hessian = SparseHessian::new(body);
        let shift = SHIFT * body.frequency_scale();
        hessian.set_stiffness(&body.cells.iter().map(tangent).collect::<Vec<_>>());
        if !hessian.factor(shift, &springs) {
            return Err(Error::Solve(format!("{}: its stiffness is not definite", body.name)));
        }
        Ok(Self { body: body.clone(), shift, hessian, constraint: None })
    }

    /// At rest, for displacements that keep to a `restraint`.
    pub(crate) fn restrained(body: &Solid, restraint: &Restraint) -> Result<Self> {
        let mut elasticity = Self::new(&Arc::new(restraint.pinned(body)))?;
        elasticity.constraint = restraint.constraining_forces().map(Constraint::new);
        if !elasticity.constraint.iter_mut().all(|constraint| constraint.factor(&mut elasticity.hessian)) {
            return Err(Error::Solve(format!("{}: its mesh is too coarse for so many handles or modes", body.name)));
        }
        Ok(elasticity)
    }

    /// At rest, for what a `basis` lacks of a static response: the part that is orthogonal to it in the stiffness.
    pub(crate) fn beyond(body: &Solid, basis: MatRef<'_, f64>) -> Result<Self> {
        let pins = body.anchors.iter().filter(|anchor| anchor.is_pin());
        let held = pins.flat_map(|pin| pin.vertices.iter().copied()).collect();
        let inertial_forces = Scale(SHIFT * body.frequency_scale()) * times_mass(body, basis);
        Self::restrained(
            body,
            &Restraint { held, null_space: times_stiffness(body, &basis.to_owned()) + inertial_forces },
        )
    }

    /// The displacements under `forces`, with the pins at rest.
    pub(crate) fn solve(&mut self, mut forces: Mat<f64>) -> Mat<f64> {
        self.hessian.solve(forces.as_mut());
        if let Some(constraint) = &self.constraint {
            constraint.project(forces.as_mut());
        }
        forces
    }

    /// The fields of least energy that equal `on_pins`, which is zero elsewhere, at the pins.
    pub(crate) fn extend(&mut self, on_pins: Mat<f64>) -> Mat<f64> {
        let response = self.solve(times_stiffness(&self.body, &on_pins));
        on_pins - response
    }
}
