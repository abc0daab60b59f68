//! The field as the kernels under `kernels/methods/contact_field/format1/` take it.

use encase::ShaderType;
use faer::{Col, Mat};
use glam::{Mat3, Vec3};

use super::field::DentField;
use crate::Result;
use crate::methods::handles::{CorrectionKernels, Rig, Workshop};
use crate::nn::{Network, Teams};

/// See `dents.wgsl`.
#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Dent {
    displacement: Vec3,
    is_reached: u32,
}

pub(super) fn kernels(field: &DentField, rig: &Rig, shop: &mut Workshop) -> Result<CorrectionKernels> {
    let partners = rig.partners.len();
    if partners == 0 {
        return Ok(CorrectionKernels::default());
    }
    let network = with_spaced_inputs(&field.network, rig.skeleton.dimension);
    let input_vectors = 1 + rig.weights.columns();
    shop.buffers.table("field_weights", network.point_table().as_flattened())?;
    shop.buffers.zeroed_records::<Dent>("dents", (shop.sites + shop.others) * partners)?;
    shop.buffers.zeroed_records::<Mat3>("dent_slopes", shop.sites * partners * input_vectors)?;
    shop.constants = Network::point_constants(Some(&network), shop.constants.clone())
        .number("FIELD_RANGE", field.range)
        .import("DENT", "methods/contact_field/format1/dent");

    let teams = Teams::new(shop.buffers.gpu(), &network);
    let mut kernels = CorrectionKernels::default();
    shop.set_linearized(true)?;
    kernels.linearize.push(teams.kernel(
        shop.buffers,
        "methods/contact_field/format1/field",
        &shop.constants,
        shop.sites * partners,
    )?);
    if shop.others > 0 {
        shop.set_linearized(false)?;
        kernels.advance.push(teams.kernel(
            shop.buffers,
            "methods/contact_field/format1/field",
            &shop.constants,
            shop.others * partners,
        )?);
    }
    Ok(kernels)
}

/// The same network with a group of four inputs for each vector.
fn with_spaced_inputs(network: &Network, dimension: usize) -> Network {
    let inputs = network.inputs();
    let spaced_input = |input: usize| input / dimension * 4 + input % dimension;
    let spread = Mat::from_fn(inputs, inputs / dimension * 4, |input, spaced| f64::from(spaced == spaced_input(input)));
    let mut spaced = network.clone();
    spaced.take_inputs(&spread, &Col::zeros(spread.ncols()));
    spaced
}
