//! The arrays of a rig's corrections.

use glam::DVec3;

use super::corrections::{Corrections, Corrector, MOST_CODES};
use super::features::{Feature, joint_features};
use crate::Result;
use crate::io::{Archive, damaged};
use crate::methods::handles::{self, Rig};
use crate::nn::Network;
use crate::world::Solid;

/// Fields are stored in the mesh's own axes, so that the model serves the body however it is placed.
pub(super) fn store(body: &Solid, corrections: &Corrections, archive: &mut Archive) {
    let dimension = body.dimension();
    let vertices = body.masses.len();
    for (name, corrector) in [("response", &corrections.response), ("internal", &corrections.internal)] {
        let Some(Corrector { network, fields, .. }) = corrector else { continue };
        let mut values = Vec::new();
        for (code, vertex) in (0..network.outputs()).flat_map(|code| (0..vertices).map(move |vertex| (code, vertex))) {
            let entry = |axis: usize| if axis < dimension { fields.at(code, dimension * vertex + axis) } else { 0.0 };
            let vector = body.rotation.conjugate() * DVec3::from([0, 1, 2].map(entry));
            values.extend_from_slice(&vector.as_vec3().to_array()[..dimension]);
        }
        archive.insert(&format!("{name}_fields"), &[network.outputs(), vertices, dimension], &values);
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

pub(super) fn load_corrector(
    body: &Solid,
    archive: &Archive,
    name: &str,
    features: Vec<Feature>,
) -> Result<Option<Corrector>> {
    let Some(network) = Network::load(archive, name, 4 * features.len())? else { return Ok(None) };
    let dimension = body.dimension();
    let vertices = body.masses.len();
    let codes = network.outputs();
    let values = archive.rows::<f32>(&format!("{name}_fields"), &[vertices, dimension])?;
    if values.len() != codes * vertices * dimension || codes % 4 != 0 || features.is_empty() {
        return Err(damaged(format!("its {name} fields do not fit their network")));
    }
    let in_world = |code: usize, vertex: usize| {
        let stored = &values[(code * vertices + vertex) * dimension..][..dimension];
        body.rotation * DVec3::from([0, 1, 2].map(|axis| stored.get(axis).map_or(0.0, |&value| value.into())))
    };
    Ok(Some(Corrector::new(network, features, &crate::reduce::fields(body, codes, in_world), dimension)))
}
