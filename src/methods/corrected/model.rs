//! The arrays of a corrected model, besides those of its handles.

use glam::DVec3;

use super::collider::{Kind, Poker, probes};
use super::corrections::{Corrections, Corrector, MOST_CODES};
use super::features::{Feature, external_features, internal_features};
use crate::io::{Archive, damaged};
use crate::methods::handles::{self, MOST_SLOTS, Partner, Rig};
use crate::nn::Network;
use crate::scene::ContactModel;
use crate::solver::Problem;
use crate::world::Solid;
use crate::{Error, Result};

/// The most colliders that get corrections at once.
const MOST_PARTNERS: usize = 16;

/// Fields are stored in the mesh's own axes, so that the model serves the body however it is placed.
pub(super) fn store(body: &Solid, corrections: &Corrections, poker: Option<&Poker>, archive: &mut Archive) {
    let (d, count) = (body.dimension(), body.masses.len());
    for (name, corrector) in [("internal", &corrections.internal), ("external", &corrections.external)] {
        let Some(Corrector { network, fields, .. }) = corrector else { continue };
        let vector =
            |k: usize, v: usize| DVec3::from([0, 1, 2].map(|i| if i < d { fields.at(k, d * v + i) } else { 0.0 }));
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
    let body = &problem.body;
    let collider = archive.metadata.get("collider");
    let is_round = collider.is_some_and(|name| name == Kind::SPHERE);
    let rig = handles::model::load(body, archive)?;
    let corrections = Corrections {
        internal: load_corrector(body, archive, "internal", internal_features(&rig.skeleton))?,
        external: load_corrector(body, archive, "external", external_features(&rig.skeleton, is_round))?,
    };
    if corrections.correctors().map(|corrector| corrector.network.outputs()).sum::<usize>() > MOST_CODES {
        return Err(damaged("it has too many fields"));
    }
    let mut rig = corrections.added_to(rig);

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
    if problem.is_joined && problem.model == ContactModel::Barrier && !rig.partners.is_empty() {
        log::warn!(
            "{}: among bodies that meet, colliders have a barrier, which flattens a learned dent; check it with `compare`",
            body.name
        );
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

fn load_corrector(body: &Solid, archive: &Archive, name: &str, features: Vec<Feature>) -> Result<Option<Corrector>> {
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
