//! The arrays of a rig's corrections.

use glam::DVec3;

use super::corrections::{Corrections, Corrector, MOST_CODES};
use super::features::{Feature, joint_features};
use crate::Result;
use crate::basis::PackedFields;
use crate::io::{Archive, damaged};
use crate::methods::handles::{self, Rig};
use crate::nn::Network;
use crate::world::Solid;

pub(super) fn store(body: &Solid, corrections: &Corrections, archive: &mut Archive) {
    let dimension = body.dimension();
    for (name, corrector) in [("response", &corrections.response), ("internal", &corrections.internal)] {
        let Some(Corrector { network, fields, .. }) = corrector else { continue };
        let vector = |code: usize, vertex: usize| {
            DVec3::from(
                [0, 1, 2].map(|axis| if axis < dimension { fields.at(code, dimension * vertex + axis) } else { 0.0 }),
            )
        };
        let mut packed = PackedFields::empty(body);
        packed.extend(body, &crate::reduce::fields(body, network.outputs(), vector));
        packed.store(archive, name);
        network.store(archive, name);
    }
}

pub(crate) fn load(body: &Solid, archive: &Archive) -> Result<Rig> {
    let rig = handles::model::load(body, archive)?;
    let features = joint_features(&rig.skeleton);
    let corrections = Corrections {
        response: load_corrector(body, archive, "response", features.clone())?,
        internal: load_corrector(body, archive, "internal", features)?,
        external: None,
    };
    corrected_by(rig, &corrections)
}

pub(super) fn corrected_by(rig: Rig, corrections: &Corrections) -> Result<Rig> {
    if corrections.correctors().map(|corrector| corrector.network.outputs()).sum::<usize>() > MOST_CODES {
        return Err(damaged("it has too many fields"));
    }
    Ok(corrections.added_to(rig))
}

fn load_corrector(body: &Solid, archive: &Archive, name: &str, features: Vec<Feature>) -> Result<Option<Corrector>> {
    let Some(network) = Network::load(archive, name, 4 * features.len())? else { return Ok(None) };
    let fields = PackedFields::load(body, archive, name)?;
    if fields.len() != network.outputs() || fields.len() % 4 != 0 || features.is_empty() {
        return Err(damaged(format!("its {name} fields do not fit their network")));
    }
    Ok(Some(Corrector::new(network, features, &fields.unpacked(body, 0..fields.len()), body.dimension())))
}
