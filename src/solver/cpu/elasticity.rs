//! The part of an [`Energy`](super::energy::Energy) that is summed over cells: elasticity and its damping.

use bytemuck::{cast_slice, cast_slice_mut};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::frames::{deformations, largest_strain, rotation_of};
use super::passes::Passes;
use super::space::{Point, Space};
use super::{CELLS_PER_TASK, add_scaled};
use crate::physics::{Elastic, Tangent, damping, laws};
use crate::scene::Law;
use crate::world::Solid;

/// A cell that must not invert is in danger below this `J`.
const SQUASHED: f64 = 0.2;
/// The share of a cell's size by which a difference of gradients moves the pins: far above the rounding of [`Passes`].
const PROBE: f64 = 1e-2;

/// Functions that take a `position` need the one of the last [`Elasticity::add_gradient`].
#[derive(Default)]
pub(super) struct Elasticity {
    /// `β ∂v/∂x`
    pub(super) viscosity: f64,
    /// In full order, these may stand in for the sums in double precision.
    pub(super) passes: Option<Passes>,
    /// At each point: the displacement gradient at which the damping is zero, and the present one.
    unmoved: Vec<DMat3>,
    gradients: Vec<DMat3>,
    stresses: Vec<DMat3>,
    tangents: Vec<Tangent>,
}

impl Elasticity {
    /// Takes on a new space, in which the body would end the step with no velocity at the position `unmoved`.
    pub(super) fn begin(&mut self, space: &impl Space, unmoved: &[f64]) {
        if self.passes.is_none() {
            for matrices in [&mut self.unmoved, &mut self.gradients, &mut self.stresses] {
                matrices.resize(space.points().len(), DMat3::ZERO);
            }
        }
        if self.viscosity > 0.0 {
            match &mut self.passes {
                Some(passes) => passes.set_unmoved(cast_slice(unmoved)),
                None => space.strains(unmoved, &mut self.unmoved),
            }
        }
    }

    /// Returns the energy, and the size of its terms.
    pub(super) fn add_gradient(
        &mut self,
        body: &Solid,
        space: &mut impl Space,
        position: &[f64],
        gradient: &mut [f64],
    ) -> [f64; 2] {
        if let Some(passes) = &mut self.passes {
            return passes.add_gradient(cast_slice(position), self.viscosity, cast_slice_mut(gradient));
        }
        let dimension = body.dimension();
        let law = |index: usize, point: &Point, g: DMat3| {
            let (mut density, mut piola) = laws::energy_and_stress(&point.material, g, dimension);
            if self.viscosity > 0.0 {
                let (dissipation, viscous) =
                    damping::energy_and_stress(&point.material, g, self.unmoved[index], self.viscosity);
                density += dissipation;
                piola += viscous;
            }
            (point.weight * density, point.weight * piola)
        };
        space.add_elasticity(position, [&mut self.gradients, &mut self.stresses], law, gradient)
    }

    /// Gives the space its stiffness: the exact one, or with each point `projected` to semi-definite.
    pub(super) fn linearize(&mut self, body: &Solid, space: &mut impl Space, position: &[f64], projected: bool) {
        if self.passes.is_some() {
            self.gradients.resize(space.points().len(), DMat3::ZERO);
            space.strains(position, &mut self.gradients);
        }
        let viscosity = self.viscosity;
        let stride = space.stride();
        let points = (&self.gradients, space.points()).into_par_iter().step_by(stride).with_min_len(CELLS_PER_TASK / 2);
        let tangents = points.map(|(&g, point)| {
            let tangent = damped_tangent(&point.material, g, body.dimension(), viscosity);
            if projected { tangent.projected() } else { tangent }.scaled(point.weight * stride as f64)
        });
        tangents.collect_into_vec(&mut self.tangents);
        space.set_stiffness(&self.tangents);
    }

    /// Adds the first-order change of the gradient when the coordinates move by `held`.
    pub(super) fn add_lifting(
        &mut self,
        body: &Solid,
        space: &impl Space,
        [position, held]: [&[f64]; 2],
        gradient: &mut [f64],
    ) {
        let Some(passes) = &mut self.passes else {
            space.push(held, &mut self.stresses);
            self.stresses.iter_mut().zip(&self.tangents).for_each(|(change, tangent)| *change = tangent.apply(*change));
            return space.pull(&self.stresses, gradient);
        };

        // There may be no tangents, so take a difference of gradients.
        let share = (PROBE * body.cell_size() / space.reach(held)).min(1.0);
        let mut probe = position.to_vec();
        add_scaled(&mut probe, share, held);
        let mut changes = [vec![0.0; held.len()], vec![0.0; held.len()]];
        let is_defined = passes.add_gradient(cast_slice(&probe), self.viscosity, cast_slice_mut(&mut changes[0]))[0];
        passes.add_gradient(cast_slice(position), self.viscosity, cast_slice_mut(&mut changes[1]));
        if is_defined.is_finite() {
            add_scaled(gradient, 1.0 / share, &changes[0]);
            add_scaled(gradient, -1.0 / share, &changes[1]);
        }
    }

    /// See [`Objective::is_fragile`](super::Objective::is_fragile).
    pub(super) fn is_fragile(&self, space: &impl Space) -> bool {
        let is_squashed = |(point, g): (&Point, &DMat3)| {
            point.material.law == Law::NeoHookean && (g + DMat3::IDENTITY).determinant() < SQUASHED
        };
        match &self.passes {
            Some(passes) => passes.least_volume < SQUASHED,
            None => space.points().iter().zip(&self.gradients).any(is_squashed),
        }
    }

    /// In full order; see [`largest_strain`].
    pub(super) fn largest_strain(&mut self, body: &Solid, direction: &[f64]) -> f64 {
        match &mut self.passes {
            Some(passes) => passes.largest_strain(cast_slice(direction)),
            None => largest_strain(body, cast_slice(direction)),
        }
    }

    /// In full order; see [`deformations`].
    pub(super) fn deformations(&mut self, body: &Solid, position: &[f64]) -> Vec<DMat3> {
        match &mut self.passes {
            Some(passes) => passes.deformations(cast_slice(position)),
            None => deformations(body, &self.gradients),
        }
    }
}

/// The semi-definite tangent of a `cell` at the displacements `before`, turned as the cell has at those `now`.
///
/// A guess stretches what turns, and a stiff part under that false tension would seem to resist turning.
pub(super) fn turned_tangent(body: &Solid, cell: usize, [before, now]: [&[DVec3]; 2], viscosity: f64) -> Tangent {
    let cell = &body.cells[cell];
    let tangent = damped_tangent(&cell.material, cell.gradient(|v| before[v]), body.dimension(), viscosity).projected();
    if cell.material.law == Law::Linear {
        return tangent;
    }
    Tangent { u: rotation_of(cell.gradient(|v| now[v]) + DMat3::IDENTITY, body.dimension()) * tangent.v, ..tangent }
}

/// The exact Hessian of the law at the displacement gradient `g`, plus that of the damping.
fn damped_tangent(material: &Elastic, g: DMat3, dimension: usize, viscosity: f64) -> Tangent {
    let (mut tangent, sigma) = laws::tangent(material, g, dimension);
    damping::add_tangent(&mut tangent, material, sigma, viscosity);
    tangent
}
