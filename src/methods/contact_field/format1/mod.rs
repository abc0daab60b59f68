//! Runs a model of format 1, whose field is in the collider's space and takes part in the solve.

mod field;
pub(in crate::methods) mod gpu;

use std::sync::Arc;

use crate::Result;
use crate::io::{Archive, damaged};
use crate::methods::corrected;
use crate::methods::handles::{AddToPatch, Correction, CorrectionKernels, Posture, Rig, Workshop};
use crate::nn::Network;
use crate::solver::Problem;
use field::{DentField, add_dents};

pub(super) fn load(problem: &Problem, archive: &Archive) -> Result<Rig> {
    let mut rig = corrected::format1::load(problem, archive)?;
    let network = Network::load(archive, "field", rig.skeleton.dimension * (1 + rig.weights.columns()))?;
    match (network.filter(Network::suits_points), &archive.rows::<f32>("field_range", &[])?[..]) {
        (Some(network), &[range]) if range > 0.0 => {
            rig.corrections.push(Arc::new(DentField { network, range: range.into() }))
        }
        _ => return Err(damaged("its field does not fit its handles")),
    }
    Ok(rig)
}

impl Correction for DentField {
    fn prepare<'a>(&'a self, posture: &'a Posture<'a>) -> AddToPatch<'a> {
        let denters = self.denters(posture);
        Box::new(move |patch| add_dents(&denters, patch))
    }

    fn kernels(&self, rig: &Rig, shop: &mut Workshop) -> Result<CorrectionKernels> {
        gpu::kernels(self, rig, shop)
    }
}

#[cfg(test)]
mod tests;
