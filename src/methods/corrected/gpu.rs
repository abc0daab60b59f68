//! The corrections as the kernels under `kernels/methods/corrected/` take them, where each struct is described.

use encase::ShaderType;
use glam::{Vec3, Vec4};

use super::corrections::{Corrections, Corrector};
use super::features;
use crate::Result;
use crate::methods::handles::{CorrectionKernels, Rig, Skeleton, Workshop};
use crate::nn::{NetworkPlace, NetworkTables};
use crate::solver::gpu::affine::records::quad_of;

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct NetworkUse {
    network: NetworkPlace,
    first_feature: u32,
    features: u32,
    first_code: u32,
    codes: u32,
    partner_slot: u32,
    size: f32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Feature {
    placement: Vec4,
    rest: Vec3,
    is_axis: u32,
    frame: u32,
    slot: u32,
    origin: u32,
}

impl Feature {
    fn new(skeleton: &Skeleton, feature: features::Feature) -> Self {
        let between = || skeleton.rest(feature.slot) - skeleton.rest(feature.origin);
        Self {
            placement: skeleton.placement.as_quat().into(),
            rest: feature.axis.unwrap_or_else(between).as_vec3(),
            is_axis: feature.axis.is_some().into(),
            frame: feature.frame as u32,
            slot: feature.slot as u32,
            origin: feature.origin as u32,
        }
    }
}

pub(super) fn kernels(corrections: &Corrections, rig: &Rig, shop: &mut Workshop) -> Result<CorrectionKernels> {
    let code_quads = corrections.correctors().map(|corrector| corrector.network.outputs() / 4).sum();
    add_fields(corrections, rig, shop)?;
    let (networks, uses) = add_networks(corrections, rig, shop)?;
    shop.buffers.zeroed_records::<Vec4>("codes", code_quads)?;
    shop.buffers.zeroed_records::<Vec4>("code_slopes", shop.coordinates * code_quads)?;
    shop.constants =
        shop.constants.clone().count("CODE_QUADS", code_quads).import("CORRECTION", "methods/corrected/correction");

    // A lane sums each group of codes. Before a solve there is a workgroup for each column of the Jacobian.
    let passes = rig.partners.len().max(1);
    let constants = networks.add_to(shop.buffers, shop.constants.clone(), shop.coordinates, code_quads, passes)?;
    let constants = constants.count("NETWORK_USES", uses);
    shop.set_linearized(true)?;
    let with_slopes = shop.buffers.kernel("methods/corrected/codes", &constants, shop.coordinates)?;
    shop.set_linearized(false)?;
    let values_only = shop.buffers.kernel("methods/corrected/codes", &constants, 1)?;
    Ok(CorrectionKernels { linearize: vec![with_slopes], advance: vec![values_only] })
}

/// Adds `weight_slopes` and `code_fields`, which have an entry for each axis of each group of each vertex.
fn add_fields(corrections: &Corrections, rig: &Rig, shop: &mut Workshop) -> Result<()> {
    let weights = &rig.weights;
    let mut slopes = Vec::new();
    let mut fields = Vec::new();
    for vertex in 0..weights.vertices() {
        let axes = weights.dimension * vertex..weights.dimension * (vertex + 1);
        for first in (0..weights.columns()).step_by(4) {
            slopes.extend(axes.clone().map(|axis| quad_of(first, weights.columns(), |h| weights.slopes[(h, axis)])));
        }
        for corrector in corrections.correctors() {
            let codes = corrector.network.outputs();
            for first in (0..codes).step_by(4) {
                fields.extend(axes.clone().map(|axis| quad_of(first, codes, |code| corrector.fields.at(code, axis))));
            }
        }
    }
    shop.buffers.records("weight_slopes", &slopes)?;
    shop.buffers.records("code_fields", &fields)
}

/// Adds `network_uses` and `features`. Returns the networks, and the number of uses.
fn add_networks(corrections: &Corrections, rig: &Rig, shop: &mut Workshop) -> Result<(NetworkTables, usize)> {
    let skeleton = &rig.skeleton;
    let mut networks = NetworkTables::default();
    let mut uses = Vec::new();
    let mut features = Vec::new();
    let mut first_code = 0;

    let mut add = |corrector: &Corrector, partners: &[Option<usize>]| {
        let network = networks.push(&corrector.network);
        let codes = corrector.network.outputs() as u32 / 4;
        for &partner in partners {
            uses.push(NetworkUse {
                network,
                first_feature: features.len() as u32,
                features: corrector.features.len() as u32,
                first_code,
                codes,
                partner_slot: partner.map_or(0, |partner| skeleton.slots() + 2 * partner) as u32,
                size: partner.map_or(0.0, |partner| rig.partners[partner].size) as f32,
            });
            let own = corrector.features.iter().map(|feature| feature.of_partner(skeleton, partner.unwrap_or(0)));
            features.extend(own.map(|feature| Feature::new(skeleton, feature)));
        }
        first_code += codes;
    };
    for corrector in corrections.of_inside() {
        add(corrector, &[None]);
    }
    if let Some(external) = &corrections.external {
        add(external, &(0..rig.partners.len()).map(Some).collect::<Vec<_>>());
    }

    shop.buffers.records("network_uses", &uses)?;
    shop.buffers.records("features", &features)?;
    Ok((networks, uses.len()))
}
