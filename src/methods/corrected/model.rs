//! The arrays of a corrected model, besides those of its handles.

use faer::Mat;
use glam::DVec3;

use super::collider::{Kind, Poker, probes};
use crate::io::{Archive, damaged};
use crate::methods::handles;
use crate::nn::Network;
use crate::solver::rig::{Corrector, MOST_CODES, MOST_SLOTS, Partner, Rig};
use crate::solver::{Compact, Problem};
use crate::world::Solid;
use crate::{Error, Result};

/// Each collider that the corrections know has a bit in one word.
const MOST_PARTNERS: usize = 16;

/// Gives `rig` a corrector's `fields`, which have a column for each code and three rows for each vertex.
pub(super) fn add_fields(rig: &mut Rig, fields: &Mat<f64>) -> usize {
    let (own, d) = (&rig.vertices.fields, rig.skeleton.dimension);
    let first = own.nrows();
    let entry =
        |k: usize, j: usize| k.checked_sub(first).map_or_else(|| own.at(k, j), |k| fields[(j / d * 3 + j % d, k)]);
    rig.vertices.fields = Compact::from_fn(first + fields.ncols(), own.ncols(), entry);
    first
}

/// Fields are stored in the mesh's own axes, so that the model serves the body however it is placed.
pub(super) fn store(body: &Solid, rig: &Rig, poker: Option<&Poker>, archive: &mut Archive) {
    let (d, count) = (body.dimension(), body.masses.len());
    for (name, corrector) in [("internal", &rig.internal), ("external", &rig.external)] {
        let Some(Corrector { network, first, .. }) = corrector else { continue };
        let vector = |k: usize, v: usize| {
            DVec3::from([0, 1, 2].map(|i| if i < d { rig.vertices.fields.at(first + k, d * v + i) } else { 0.0 }))
        };
        let vectors = (0..network.outputs() * count).map(|n| body.rotation.conjugate() * vector(n / count, n % count));
        let values: Vec<f32> = vectors.flat_map(|own| own.as_vec3().to_array().into_iter().take(d)).collect();
        archive.insert(&format!("{name}_fields"), &[network.outputs(), count, d], &values);
        network.store(archive, name);
    }
    if let Some(Poker { kind, sizes, fade, .. }) = poker {
        archive.metadata.insert("collider".into(), kind.name.clone());
        archive.insert("collider_range", &[1, 3], &[sizes[0], sizes[1], *fade].map(|length| length as f32));
        let probes = probes(body).0;
        archive.insert("probes", &[probes.len()], &probes);
    }
}

/// The scene's colliders that are like the one that was learned all get its corrections, which add up.
pub(crate) fn load(problem: &Problem, archive: &Archive) -> Result<Rig> {
    let (body, collider) = (&problem.body, archive.metadata.get("collider"));
    let (mut rig, d, count) = (handles::model::load(body, archive)?, body.dimension(), body.masses.len());
    let is_round = collider.is_some_and(|name| name == Kind::SPHERE);
    let all_features =
        [("internal", rig.skeleton.internal_features()), ("external", rig.skeleton.external_features(is_round))];
    let [internal, external] = all_features.map(|(name, features)| {
        let Some(network) = Network::load(archive, name, 4 * features.len())? else { return Ok(None) };
        let (values, codes) = (archive.rows::<f32>(&format!("{name}_fields"), &[count, d])?, network.outputs());
        if values.len() != codes * count * d
            || codes % 4 != 0
            || rig.vertices.codes() + codes > MOST_CODES
            || features.is_empty()
        {
            return Err(damaged(format!("its {name} fields do not fit their network")));
        }
        let own = |k: usize, v: usize| {
            DVec3::from([0, 1, 2].map(|i| if i < d { values[(k * count + v) * d + i].into() } else { 0.0 }))
        };
        let first = add_fields(&mut rig, &crate::reduce::fields(body, codes, |k, v| body.rotation * own(k, v)));
        Ok(Some(Corrector { network, features, first }))
    });
    (rig.internal, rig.external) = (internal?, external?);
    let Some(collider) = collider else { return Ok(rig) };

    let range: Vec<f64> = archive.rows::<f32>("collider_range", &[3])?.into_iter().map(f64::from).collect();
    rig.probes = archive.rows("probes", &[])?;
    let (&[least, greatest, fade], true) = (&range[..], rig.probes.iter().all(|v| body.touchable.contains(v))) else {
        return Err(damaged("its collider or its probes do not fit the mesh"));
    };
    rig.fade = fade;
    let mut first = 0;
    for owners in problem.owners.chunk_by(|a, b| a == b) {
        let parts = first..first + owners.len();
        first = parts.end;
        let is_like = |kind: &Kind| kind.name == *collider && (0.999 * least..=1.001 * greatest).contains(&kind.size);
        match Kind::of(&problem.parts[parts.clone()]) {
            Some(kind) if is_like(&kind) => rig.partners.push(Partner { collider: owners[0], parts, size: kind.size }),
            Some(_) => log::warn!(
                "{}: collider {} is unlike the one that the model learned, and makes no dent",
                body.name,
                owners[0] + 1
            ),
            None => {}
        }
    }
    let room = MOST_PARTNERS.min(MOST_SLOTS.saturating_sub(rig.skeleton.slots()) / 2);
    if rig.partners.len() > room {
        return Err(Error::input(format!(
            "{} colliders are like the one that the model learned, and it has room for {room}",
            rig.partners.len()
        )));
    }
    Ok(rig)
}
