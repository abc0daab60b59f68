//! A dent as a sum of principal components, `Φ (c + ‖c‖ f(c))`. The codes `c` are those of the exact linear dent of the
//! loads, and a network `f` adds what a deep one has besides.

use faer::{Col, Mat};
use glam::{DVec3, Vec4};

use crate::Result;
use crate::basis::PackedFields;
use crate::basis::dent::{DentShape, Load, Pads, Workshop};
use crate::gpu::Kernel;
use crate::io::{Archive, damaged};
use crate::nn::{Network, NetworkTables};
use crate::solver::gpu::affine::records::quad_of;
use crate::world::Solid;

/// The most components. A lane of the kernel has each four.
pub(crate) const MOST_DENT_CODES: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct CodedDent {
    /// `Φ`, in whole fours.
    pub(super) fields: PackedFields,
    /// For each pad a column: the codes of a unit of force on it.
    pub(super) responses: Mat<f64>,
    /// See [`network_input`]. None if no network did better than none.
    pub(super) network: Option<Network>,
}

/// The direction of the `codes`, and then their length in a group of four.
pub(super) fn network_input(codes: &Col<f64>) -> Vec<f64> {
    let length = codes.norm_l2();
    codes.iter().map(|code| code / length.max(f64::MIN_POSITIVE)).chain([length, 0.0, 0.0, 0.0]).collect()
}

impl CodedDent {
    pub(super) fn linear_codes(&self, loads: &[Load]) -> Col<f64> {
        let mut codes = Col::zeros(self.fields.len());
        for load in loads {
            codes += faer::Scale(load.pressure) * self.responses.col(load.pad);
        }
        codes
    }

    pub(crate) fn store(&self, archive: &mut Archive) {
        self.fields.store(archive, "dent");
        let responses: Vec<f32> =
            self.responses.col_iter().flat_map(|pad| pad.iter()).map(|&code| code as f32).collect();
        archive.insert("pad_codes", &[self.responses.ncols(), self.responses.nrows()], &responses);
        self.network.iter().for_each(|network| network.store(archive, "dent"));
    }

    pub(crate) fn load(body: &Solid, pads: &Pads, archive: &Archive) -> Result<Self> {
        let fields = PackedFields::load(body, archive, "dent")?;
        let codes = fields.len();
        let responses: Vec<f32> = archive.rows("pad_codes", &[codes])?;
        let network = Network::load(archive, "dent", codes + 4)?;
        let is_whole =
            responses.len() == codes * pads.len() && network.iter().all(|network| network.outputs() == codes);
        if !is_whole || codes % 4 != 0 || codes > MOST_DENT_CODES {
            return Err(damaged("the codes of its dent do not fit their fields"));
        }
        let responses = Mat::from_fn(codes, pads.len(), |code, pad| responses[pad * codes + code].into());
        Ok(Self { fields, responses, network })
    }
}

impl DentShape for CodedDent {
    fn dents(&self, body: &Solid, _: &Pads, loads: &[Load]) -> Vec<DVec3> {
        let mut codes = self.linear_codes(loads);
        if let Some(network) = &self.network {
            codes += faer::Scale(codes.norm_l2()) * network.forward(&network_input(&codes)).output();
        }
        self.fields.sum(body, codes.iter().copied().enumerate())
    }

    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>> {
        let codes = self.fields.len();
        let of_pad = |pad: usize| {
            (0..codes).step_by(4).map(move |first| quad_of(first, codes, |code| self.responses[(code, pad)]))
        };
        shop.buffers.records("pad_codes", &(0..self.responses.ncols()).flat_map(of_pad).collect::<Vec<_>>())?;
        shop.buffers.zeroed_records::<Vec4>("dent_codes", codes / 4)?;

        let mut networks = NetworkTables::default();
        let place = self.network.as_ref().map(|network| networks.push(network)).unwrap_or_default();
        shop.buffers.records("dent_networks", &[place])?;
        shop.constants = shop.constants.clone().count("DENT_QUADS", codes / 4);
        let constants = networks.add_to(shop.buffers, shop.constants.clone(), 1, codes / 4, 1)?;
        let find_codes = shop.buffers.kernel(
            "methods/corrected/dent_codes",
            &constants.flag("LEARNED", self.network.is_some()),
            1,
        )?;
        Ok(vec![find_codes, shop.sum_fields(&self.fields, "methods/corrected/terms")?])
    }
}
