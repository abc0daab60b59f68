//! Each step's basis, in double precision.

use std::sync::Arc;

use bytemuck::cast_slice;
use faer::{Mat, MatRef};

use super::grassmann::{history_factors, interpolation};
use super::model::Coder;
use super::past::Past;
use crate::Result;
use crate::basis::moving::{Now, Renewal, STARTS, Source, combine_fields, products_in_mass};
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
    /// `[Φ U]`, and the latent numbers at which that `U` was found.
    spans: Mat<f64>,
    decoded: Option<Vec<f64>>,
}

impl Adapter {
    pub(super) fn new(body: &Arc<Solid>, coder: Coder) -> Self {
        let [deformations, latents] =
            [3 * body.masses.len(), coder.size()].map(|rows| Mat::zeros(rows, body.adaptive.history));
        let spans = Mat::zeros(3 * body.masses.len(), 2 * coder.size());
        Self { body: body.clone(), coder: Arc::new(coder), deformations, latents, steps: 0, spans, decoded: None }
    }

    /// Finds `U` at these `latent` numbers.
    fn decode(&mut self, latent: Vec<f64>) {
        let size = latent.len();
        self.spans.subcols_mut(size, size).copy_from(self.coder.jacobian(&self.body, &latent));
        self.decoded = Some(latent);
    }

    fn is_outdated(&self, latent: &[f64]) -> bool {
        let kept_within = self.coder.kept_within();
        let squared_distance =
            |decoded: &Vec<f64>| decoded.iter().zip(latent).map(|(a, b)| (a - b).powi(2)).sum::<f64>();
        self.decoded.as_ref().is_none_or(|decoded| squared_distance(decoded) > kept_within * kept_within)
    }
}

impl Source for Adapter {
    fn save(&self, state: &mut Saving) {
        let by_places =
            |ring: &Mat<f64>| (0..ring.ncols()).flat_map(|place| ring.col_as_slice(place)).copied().collect::<Vec<_>>();
        let deformations = cast_slice(&by_places(&self.deformations)).to_vec();
        Past { steps: self.steps, deformations, latents: by_places(&self.latents), decoded: self.decoded.clone() }
            .save(state);
    }

    fn restore(&mut self, state: &Saved) -> Result<()> {
        let past = Past::load(state, self.coder.size())?;
        let ring = |numbers: &[f64], like: &Mat<f64>| {
            MatRef::from_column_major_slice(numbers, like.nrows(), like.ncols()).to_owned()
        };
        self.deformations = ring(cast_slice(&past.deformations), &self.deformations);
        self.latents = ring(&past.latents, &self.latents);
        self.steps = past.steps;
        self.decoded = None;
        if let Some(latent) = past.decoded {
            self.decode(latent);
        }
        Ok(())
    }

    fn renew(&mut self, now: &Now) -> Renewal {
        let (latent, slot) = (self.coder.encode(now.deformation), self.steps % self.latents.ncols());
        self.deformations.col_as_slice_mut(slot).copy_from_slice(cast_slice(now.deformation));
        self.latents.col_as_slice_mut(slot).copy_from_slice(&latent);
        self.steps += 1;

        if self.is_outdated(&latent) {
            self.decode(latent);
        }

        // The history basis, which is that Jacobian where the past tells nothing.
        let [unseen, seen] = history_factors(&self.latents, self.coder.scale, self.coder.ridge());
        let (history, tangent) = self.spans.split_at_col_mut(self.coder.size());
        combine_fields(history, &[[tangent.as_ref(), unseen.as_ref()], [self.deformations.as_ref(), seen.as_ref()]]);

        // The way from one to the other, from their products.
        let [shares, gram] = products_in_mass(now.fixed, &self.body.masses, self.spans.as_ref());
        let lengths: Vec<f64> = gram.diagonal().column_vector().iter().copied().collect();
        let mix = interpolation((gram - shares.transpose() * &shares).as_ref(), &lengths, self.body.adaptive.blend);
        let mut fields = Mat::with_capacity(self.spans.nrows(), mix.ncols() + STARTS);
        fields.resize_with(self.spans.nrows(), mix.ncols(), |_, _| 0.0);
        combine_fields(fields.as_mut(), &[[self.spans.as_ref(), mix.as_ref()]]);
        Renewal { fields, weights: None }
    }
}
