//! The collider that external corrections are learned for, and how others are recognised as its like.

use glam::DVec3;

use crate::physics::Primitive;
use crate::reduce::Job;
use crate::world::{Part, Solid};
use crate::{Error, Result, io};

/// Surface vertices that measure a collider's distance.
const PROBES: usize = 128;

/// What tells colliders apart. Spheres are all of one kind, and differ in size.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Kind {
    pub(super) name: String,
    /// The radius of a sphere, else zero.
    pub(super) size: f64,
}

impl Kind {
    pub(super) const SPHERE: &str = "sphere";

    /// None for one that has no outside to poke with: a plane, or a shape that is inside out.
    pub(super) fn of(parts: &[Part]) -> Option<Self> {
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

/// The collider of a training, and the pokes that it makes.
pub(crate) struct Poker {
    /// Its index in the first interaction.
    pub(super) index: usize,
    pub(super) kind: Kind,
    pub(crate) sizes: [f64; 2],
    pub(super) depth: f64,
    /// See [`Rig::fade`](crate::methods::handles::Rig::fade).
    pub(super) fade: f64,
}

impl Poker {
    /// The first collider that can poke, unless the job wants no external corrections.
    pub(crate) fn new(job: &Job) -> Result<Option<Self>> {
        let (body, colliders, settings) = (job.body(), &job.source(0).colliders, job.settings);
        let found =
            colliders.iter().enumerate().find_map(|(index, collider)| Some((index, Kind::of(&collider.parts)?)));
        let Some((index, kind)) = found.filter(|_| settings.external != Some(0) && !body.touchable.is_empty()) else {
            return match settings.external {
                Some(1..) => Err(Error::input("`train.external` needs a collider that is no plane and not inside out")),
                _ => Ok(None),
            };
        };
        let sizes = match settings.radii {
            Some(_) if kind.name != Kind::SPHERE => return Err(Error::input("`train.radii` applies only to a sphere")),
            Some([a, b]) => [a.min(b), a.max(b)],
            None => [kind.size; 2],
        };
        let depth = settings.depth.unwrap_or(if kind.size > 0.0 { 0.5 * sizes[0] } else { 0.05 * body.diagonal });
        Ok(Some(Self { index, kind, sizes, depth, fade: (0.2 * depth).max(probes(body).1) }))
    }
}

/// The surface vertices within `train.reach`, or all of them.
pub(crate) fn within_reach(body: &Solid) -> Vec<usize> {
    let all = body.touchable.iter().map(|&v| v as usize);
    let within: Vec<usize> =
        all.clone().filter(|&v| body.handles.reach.iter().any(|own| own.binary_search(&(v as u32)).is_ok())).collect();
    if within.is_empty() { all.collect() } else { within }
}

/// Surface vertices that are each the furthest from those before, and how far any other is from the nearest of them.
pub(super) fn probes(body: &Solid) -> (Vec<u32>, f64) {
    let (mut apart, mut probes) = (vec![f64::MAX; body.touchable.len()], Vec::new());
    while let Some(i) = (0..apart.len()).max_by(|&a, &b| apart[a].total_cmp(&apart[b])) {
        if probes.len() == PROBES || apart[i] == 0.0 {
            return (probes, apart[i]);
        }
        probes.push(body.touchable[i]);
        let probe = body.rest(body.touchable[i] as usize);
        apart
            .iter_mut()
            .zip(&body.touchable)
            .for_each(|(apart, &v)| *apart = apart.min(body.rest(v as usize).distance(probe)));
    }
    (probes, 0.0)
}
