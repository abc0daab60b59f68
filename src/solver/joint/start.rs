//! Checks that surfaces begin apart.

use glam::DVec3;

use super::Surfaces;
use super::enclosure::check_none_enclosed;
use crate::world::World;
use crate::{Error, Result};

/// Nearer than this share of the gap, single precision cannot tell two surfaces apart.
const TOUCHING: f64 = 0.01;

/// A free collider that is put right on something is lifted by so many gaps.
const LIFT_GAPS: f64 = 2.0;

/// As [`surfaces_apart`], but free colliders that begin right on a body or on each other are first lifted off.
pub(crate) fn lift_apart(world: &mut World) -> Result<Surfaces> {
    surfaces_apart(world).or_else(|fault| {
        let mut lifted = world.clone();
        let up = (-world.gravity).normalize_or(DVec3::Y);
        let mut loose: Vec<_> = lifted.free.iter_mut().filter(|free| free.ties.is_empty()).collect();
        loose.sort_by(|a, b| a.body.centre.dot(up).total_cmp(&b.body.centre.dot(up)));
        for (below, free) in loose.into_iter().enumerate() {
            free.shift(up * (LIFT_GAPS * world.least_gap() * (below + 1) as f64));
        }
        let surfaces = surfaces_apart(&lifted).map_err(|_| fault)?;
        *world = lifted;
        Ok(surfaces)
    })
}

/// The surfaces of a scene. Fails if any two intersect at the start.
pub(crate) fn surfaces_apart(world: &World) -> Result<Surfaces> {
    let mut surfaces = Surfaces::new(world);
    let finest = check(&surfaces, world.dimension)?;
    check_none_enclosed(world)?;

    // A mesh that is finer than the gap would push itself apart.
    surfaces.gap = world.contact.gap.unwrap_or(surfaces.gap.min(0.5 * finest));
    Ok(surfaces)
}

/// Returns the least distance within any one surface, or more if that is beyond twice the gap.
fn check(surfaces: &Surfaces, dimension: usize) -> Result<f64> {
    let (boxes, at) = (surfaces.boxes(|v| [surfaces.rest[v]; 2], surfaces.gap), |v: u32| surfaces.rest[v as usize]);
    let (mut finest, mut fault) = (f64::MAX, None);
    for own in 0..surfaces.facets.len() {
        surfaces.overlaps(&boxes, own, |other| {
            let [a, b] = [own, other].map(|i| surfaces.facets[i].vertices);
            let is_one = std::ptr::eq(surfaces.piece_of(a[0]), surfaces.piece_of(b[0]));
            if [(a, b), (b, a)].into_iter().any(|(a, b)| is_pierced(a, b, at, dimension)) {
                fault = Some(("intersects", a[0], b[0]));
            }
            surfaces.primitives([own, other], |kind, vertices| {
                let distance = kind.nearest(kind.span(vertices.map(at))).distance;
                finest = if is_one { finest.min(distance) } else { finest };
                if distance < TOUCHING * surfaces.gap {
                    fault.get_or_insert(("touches", a[0], b[0]));
                }
            });
        });
        if let Some((verb, a, b)) = fault {
            let ([first, second], place) =
                ([a, b].map(|v| surfaces.piece_of(v)), &at(a).as_vec3().to_array()[..dimension]);
            let (other, remedy) = match std::ptr::eq(first, second) {
                true => ("itself", "mend the mesh, or leave out `contact.self`".into()),
                false => (
                    &second.name[..],
                    format!("leave {:.1e} m between them with `translate` or `position`", 2.0 * surfaces.gap),
                ),
            };
            return Err(Error::input(format!("{} {verb} {other} at the start, near {place:?}; {remedy}", first.name)));
        }
    }
    Ok(finest)
}

/// Whether an edge of the facet `a` that has no vertex of the facet `b` goes through it.
fn is_pierced(a: [u32; 3], b: [u32; 3], at: impl Fn(u32) -> DVec3, dimension: usize) -> bool {
    let (corners, volume) = (b.map(&at), |[p, q, r, s]: [DVec3; 4]| (q - p).cross(r - p).dot(s - p));
    let edges = (0..3).map(|k| [a[k], a[(k + 1) % 3]]).filter(|edge| edge.iter().all(|v| !b.contains(v)));
    edges.map(|edge| edge.map(&at)).any(|[p, q]| {
        let splits = |[x, y, z]: [DVec3; 3], ends: [DVec3; 2]| {
            let [first, second] = ends.map(|end| volume([x, y, z, end]));
            // Flat neighbours are in one plane, but for rounding.
            first * second < 0.0 && first.abs().min(second.abs()) > 1e-9 * x.distance(y).powi(dimension as i32)
        };
        if dimension == 2 {
            return splits([corners[0], corners[1], corners[0] + DVec3::Z], [p, q])
                && splits([p, q, p + DVec3::Z], [corners[0], corners[1]]);
        }
        let turns = [0, 1, 2].map(|k| volume([p, q, corners[k], corners[(k + 1) % 3]]));
        splits(corners, [p, q]) && (turns.iter().all(|&turn| turn >= 0.0) || turns.iter().all(|&turn| turn <= 0.0))
    })
}
