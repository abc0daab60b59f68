//! Runs a model of format 1, whose dent is a network of the collider's pose and takes part in the solve.

use glam::DVec3;

use super::corrections::{Corrections, Corrector};
use super::features::{Feature, external_features, internal_features};
use super::model::corrected_by;
use crate::io::{Archive, damaged};
use crate::methods::handles::{self, MOST_SLOTS, Partner, Rig};
use crate::nn::Network;
use crate::physics::Primitive;
use crate::scene::ContactModel;
use crate::solver::Problem;
use crate::world::{Part, Solid};
use crate::{Error, Result, io};

/// The most colliders that get corrections at once.
const MOST_PARTNERS: usize = 16;

/// What tells colliders apart. Spheres are all of one kind, and differ in size.
#[derive(Clone, Debug, PartialEq)]
struct Kind {
    name: String,
    /// The radius of a sphere, else zero.
    size: f64,
}

impl Kind {
    const SPHERE: &str = "sphere";

    /// None for one that has no outside to poke with: a plane, or a shape that is inside out.
    fn of(parts: &[Part]) -> Option<Self> {
        let mut numbers = Vec::new();
        for Part { shape, pose, .. } in parts {
            numbers.extend(pose.position().into_iter().chain(pose.rotation()));
            match &shape.primitive {
                _ if shape.inside_out => return None,
                Primitive::Plane => return None,
                &Primitive::Capsule { radius, half_length: 0.0 }
                    if parts.len() == 1 && pose.position == DVec3::ZERO =>
                {
                    return Some(Self { name: Self::SPHERE.into(), size: radius });
                }
                &Primitive::Capsule { radius, half_length } => numbers.extend([1.0, radius, half_length]),
                &Primitive::Cylinder { radius, half_length } => numbers.extend([2.0, radius, half_length]),
                Primitive::Box { half_size } => numbers.extend(half_size.extend(3.0).to_array()),
                Primitive::Polygon(corners) => numbers.extend(corners.iter().flat_map(|corner| corner.to_array())),
                Primitive::Grid(grid) => numbers.extend(grid.samples.iter().map(|&sample| f64::from(sample))),
            }
        }
        Some(Self { name: io::hash(numbers), size: 0.0 })
    }
}

/// The scene's colliders that are like the one that was learned all get its corrections, which add up.
pub(crate) fn load(problem: &Problem, archive: &Archive) -> Result<Rig> {
    let body = &problem.body;
    let collider = archive.metadata.get("collider");
    let is_round = collider.is_some_and(|name| name == Kind::SPHERE);
    let rig = handles::model::load(body, archive)?;
    let corrections = Corrections {
        response: None,
        internal: load_corrector(body, archive, "internal", internal_features(&rig.skeleton))?,
        external: load_corrector(body, archive, "external", external_features(&rig.skeleton, is_round))?,
    };
    let mut rig = corrected_by(rig, &corrections)?;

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
