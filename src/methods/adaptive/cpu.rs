//! Each step's basis, in double precision.

use std::sync::Arc;

use bytemuck::cast_slice;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::grassmann::{history_factors, interpolation};
use super::model::Coder;
use super::past::Past;
use crate::Result;
use crate::basis::moving::{Now, Renewal, Source};
use crate::reduce::times_mass;
use crate::solver::{Saved, Saving};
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
    fn save(&self, state: &mut Saving) {
        let by_places =
            |ring: &Mat<f64>| (0..ring.ncols()).flat_map(|place| ring.col_as_slice(place)).copied().collect::<Vec<_>>();
        let deformations = cast_slice(&by_places(&self.deformations)).to_vec();
        Past { steps: self.steps, deformations, latents: by_places(&self.latents) }.save(state);
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        let past = Past::load(state)?;
        let ring = |numbers: &[f64], like: &Mat<f64>| {
            MatRef::from_column_major_slice(numbers, like.nrows(), like.ncols()).to_owned()
        };
        self.deformations = ring(cast_slice(&past.deformations), &self.deformations);
        self.latents = ring(&past.latents, &self.latents);
        self.steps = past.steps;
        Ok(())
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
