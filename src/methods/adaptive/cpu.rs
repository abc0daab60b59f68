//! Each step's basis, in double precision.

use std::sync::Arc;

use bytemuck::cast_slice;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

use super::grassmann::{history_factors, interpolation};
use super::model::Coder;
use crate::reduce::times_mass;
use crate::solver::Keeper;
use crate::solver::moving::{Now, Renewal, Source};
use crate::world::Solid;

#[derive(Clone)]
pub(super) struct Adapter {
    body: Arc<Solid>,
    coder: Arc<Coder>,
    /// Rings of the last deformations and of their latent numbers: `D` and `P`.
    deformations: Mat<f64>,
    latents: Mat<f64>,
    steps: usize,
}

impl Adapter {
    pub(super) fn new(body: &Arc<Solid>, coder: Coder) -> Self {
        let [deformations, latents] =
            [3 * body.masses.len(), coder.size()].map(|rows| Mat::zeros(rows, body.adaptive.history));
        Self { body: body.clone(), coder: Arc::new(coder), deformations, latents, steps: 0 }
    }
}

impl Source for Adapter {
    fn keep(&mut self, keeper: &mut Keeper) {
        for slot in 0..self.latents.ncols() {
            keeper.numbers(&format!("deformation.{slot}"), self.deformations.col_as_slice_mut(slot));
            keeper.numbers(&format!("latent.{slot}"), self.latents.col_as_slice_mut(slot));
        }
        self.steps = keeper.counts("steps", [self.steps as u64])[0] as usize;
    }

    fn renew(&mut self, now: &Now) -> Renewal {
        let (latent, slot) = (self.coder.encode(now.deformation), self.steps % self.latents.ncols());
        self.deformations.col_as_slice_mut(slot).copy_from_slice(cast_slice(now.deformation));
        self.latents.col_as_slice_mut(slot).copy_from_slice(&latent);
        self.steps += 1;

        let (tangent, [unseen, seen]) =
            (self.coder.jacobian(&self.body, &latent), history_factors(&self.latents, self.coder.scale));
        let mut both = Mat::zeros(tangent.nrows(), 2 * latent.len());
        let (mut history, mut decoded) = both.split_at_col_mut(latent.len());
        matmul(&mut history, Accum::Replace, &tangent, unseen, 1.0, Par::Seq);
        matmul(history, Accum::Add, &self.deformations, seen, 1.0, Par::Seq);
        decoded.copy_from(tangent);
        let weighted = times_mass(&self.body, both.as_ref());
        let (gram, shares) = (both.transpose() * &weighted, now.fixed.transpose() * &weighted);
        let lengths: Vec<f64> = gram.diagonal().column_vector().iter().copied().collect();
        let mix = interpolation((gram - shares.transpose() * &shares).as_ref(), &lengths, self.body.adaptive.blend);
        Renewal { fields: both * mix, weights: None }
    }
}
