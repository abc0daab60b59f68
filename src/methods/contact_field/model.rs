//! The arrays of a field, besides those of its handles and internal corrections.

use std::sync::Arc;

use super::field::DentField;
use crate::Result;
use crate::io::{Archive, damaged};
use crate::methods::corrected;
use crate::methods::handles::Rig;
use crate::nn::Network;
use crate::solver::Problem;

pub(super) fn store(field: &DentField, archive: &mut Archive) {
    field.network.store(archive, "field");
    archive.insert("field_range", &[1], &[field.range as f32]);
}

pub(super) fn load(problem: &Problem, archive: &Archive) -> Result<Rig> {
    let mut rig = corrected::model::load(problem, archive)?;
    let network = Network::load(archive, "field", rig.skeleton.dimension * (1 + rig.weights.columns()))?;
    match (network.filter(Network::suits_points), &archive.rows::<f32>("field_range", &[])?[..]) {
        (Some(network), &[range]) if range > 0.0 => {
            rig.corrections.push(Arc::new(DentField { network, range: range.into() }))
        }
        _ => return Err(damaged("its field does not fit its handles")),
    }
    Ok(rig)
}
