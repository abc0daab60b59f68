//! The learned part of the map, `F(q) Σ B c(q)`: networks give *codes* `c`, which weigh fields `B`.

use std::sync::Arc;

use faer::Mat;
use glam::DVec3;

use super::features::{Feature, input_slopes, network_input};
use crate::basis::Compact;
use crate::methods::handles::{Patch, Posture, Rig};
use crate::nn::Network;

/// The most codes of all correctors together.
pub(crate) const MOST_CODES: usize = 192;

/// A network, and the fields that its outputs weigh.
#[derive(Clone, Debug)]
pub(crate) struct Corrector {
    pub(super) network: Network,
    pub(super) features: Vec<Feature>,
    /// `Bᵀ` in the world's axes at rest: a row for each code, and a column for each axis of each vertex.
    pub(super) fields: Compact,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Corrections {
    /// How the inside relaxes: exactly while it is linear, and what a network adds to that. They see the handles alone.
    pub(crate) response: Option<Corrector>,
    pub(crate) internal: Option<Corrector>,
    /// In format 1, the dent of each partner. They add.
    pub(crate) external: Option<Corrector>,
}

/// The codes of one corrector at a posture.
pub(super) struct Codes<'a> {
    fields: &'a Compact,
    /// Their derivatives by each coordinate, and in the last column their values.
    columns: Mat<f64>,
}

impl Corrector {
    /// `fields` has a column for each code, and three rows for each vertex.
    pub(super) fn new(network: Network, features: Vec<Feature>, fields: &Mat<f64>, dimension: usize) -> Self {
        let entry = |code: usize, column: usize| fields[(column / dimension * 3 + column % dimension, code)];
        Self { network, features, fields: Compact::from_fn(fields.ncols(), fields.nrows() / 3 * dimension, entry) }
    }

    /// [`Codes::columns`], for the partner with this index if the network sees one.
    fn codes(&self, posture: &Posture, partner: usize, size: f64) -> Mat<f64> {
        let Posture { rig, stance, coordinates, .. } = *posture;
        let features: Vec<_> = self.features.iter().map(|feature| feature.of_partner(&rig.skeleton, partner)).collect();
        let trace = self.network.forward(&network_input(&rig.skeleton, stance, &features, size));

        let input_slopes = input_slopes(&rig.skeleton, stance, &features, coordinates);
        faer::concat![[self.network.push(&trace, input_slopes), trace.output().as_mat()]]
    }
}

impl Corrections {
    /// Those that see no partner.
    pub(super) fn of_inside(&self) -> impl Iterator<Item = &Corrector> {
        self.response.iter().chain(&self.internal)
    }

    /// Those, and then the external one.
    pub(super) fn correctors(&self) -> impl Iterator<Item = &Corrector> {
        self.of_inside().chain(&self.external)
    }

    /// `rig` with these corrections, if there are any.
    pub(crate) fn added_to(&self, mut rig: Rig) -> Rig {
        if self.correctors().next().is_some() {
            rig.corrections.push(Arc::new(self.clone()));
        }
        rig
    }

    /// Those of each corrector that has any strength.
    pub(super) fn codes(&self, posture: &Posture) -> Vec<Codes<'_>> {
        let internal = self
            .of_inside()
            .map(|corrector| Codes { fields: &corrector.fields, columns: corrector.codes(posture, 0, 0.0) });
        let external = self.external.as_ref().and_then(|corrector| {
            let near = posture.stance.partners.iter().enumerate().filter(|(_, partner)| partner.strength > 0.0);
            let dents =
                near.map(|(i, partner)| faer::Scale(partner.strength) * corrector.codes(posture, i, partner.size));
            Some(Codes { fields: &corrector.fields, columns: dents.reduce(|sum, dent| sum + dent)? })
        });
        internal.chain(external).collect()
    }
}

/// Adds `F B c`, and `F B ∂c/∂q` to the Jacobian. That leaves out the change of `F`, as the paper's equation 4 does.
pub(super) fn add_codes(posture: &Posture, all_codes: &[Codes], patch: &mut Patch) {
    let weights = &posture.rig.weights;
    let dimension = weights.dimension;
    let size = posture.coordinates.len();

    // `B c` and its derivatives, with a column for each axis of each vertex.
    let axes = weights.axes_of(patch.vertices);
    let mut sums = Mat::zeros(size + 1, axes.len());
    for codes in all_codes {
        codes.fields.add_products(&codes.columns, &axes, &mut sums);
    }

    let gradients = weights.gradients(&posture.columns, patch.vertices);
    for (index, (displacement, gradient)) in patch.displacements.iter_mut().zip(&gradients).enumerate() {
        let along = |axis: usize| if axis < dimension { sums[(size, dimension * index + axis)] } else { 0.0 };
        *displacement += gradient * DVec3::new(along(0), along(1), along(2));
    }
    if size > 0 {
        patch.add_turned(gradients.into_iter().enumerate(), &sums);
    }
}
