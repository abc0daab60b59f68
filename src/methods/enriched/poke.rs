//! Where the body is poked, and the local fields of one poke.

use faer::Mat;
use glam::DVec3;

use super::database::{MOST_LOCAL, hit};
use crate::physics::{Pose, Primitive, laws};
use crate::reduce::{
    Bench, Elasticity, Geodesics, Job, Setup, elastic_gradient, fields, furthest_first, outward_normal, side_by_side,
};
use crate::scene::{Contact, ContactModel};
use crate::world::Rigid;
use crate::{Error, Result};

const MOST_POINTS: usize = 2000;
/// In the lengths of a typical edge.
const SPACING: f64 = 2.0;
/// Moments of the scene at which its colliders are looked at.
const MOMENTS: usize = 40;

/// How near the scene's colliders come to a surface vertex at rest.
#[derive(Clone, Copy)]
pub(super) struct Site {
    vertex: usize,
    distance: f64,
    collider: usize,
    pose: Pose,
}

pub(super) fn spacing(job: &Job) -> f64 {
    job.settings.spacing.unwrap_or(SPACING * job.body().cell_size())
}

fn distance(collider: &Rigid, pose: Pose, position: DVec3) -> f64 {
    collider
        .parts
        .iter()
        .map(|part| part.shape.distance(pose.holding(part.pose).to_local(position)).0)
        .fold(f64::MAX, f64::min)
}

/// Poisson-disk points in the region, no two nearer along the surface than the spacing; and how deep they are poked.
pub(super) fn sites(job: &Job) -> Result<(Vec<Site>, f64)> {
    let (body, world) = (job.body(), job.source(0));
    // A floor that stands still is left to the global modes.
    let pokes = |own: &Rigid| {
        let moves = own.track.samples.len() > 1 || own.track.velocity != DVec3::ZERO;
        own.parts
            .iter()
            .all(|part| !part.shape.inside_out && (moves || !matches!(part.shape.primitive, Primitive::Plane)))
    };
    let moments = |(i, own): (usize, &Rigid)| {
        (0..=MOMENTS)
            .map(|k| (i, own.track.pose(world.dt * (world.steps * k) as f64 / MOMENTS as f64)))
            .collect::<Vec<_>>()
    };
    let poses: Vec<_> = world.colliders.iter().enumerate().filter(|own| pokes(own.1)).flat_map(moments).collect();
    let nearest = |&v: &u32| {
        let vertex = v as usize;
        let site = |&(collider, pose): &(usize, Pose)| Site {
            vertex,
            distance: distance(&world.colliders[collider], pose, body.rest(vertex)),
            collider,
            pose,
        };
        poses.iter().map(site).min_by(|a, b| a.distance.total_cmp(&b.distance))
    };
    let all: Vec<Site> = body.touchable.iter().filter_map(nearest).collect();
    let deepest = all.iter().map(|site| -site.distance).reduce(f64::max);
    let deepest = deepest.ok_or_else(|| {
        Error::input("`enriched` needs a collider that is not inside out, and no plane that stands still")
    })?;
    let is_in = |site: &Site| {
        body.handles
            .reach
            .as_ref()
            .map_or(site.distance < 0.0 || deepest <= 0.0, |reach| reach.binary_search(&(site.vertex as u32)).is_ok())
    };
    let region: Vec<Site> = all.into_iter().filter(is_in).collect();
    let (vertices, geodesics): (Vec<usize>, _) =
        (region.iter().map(|site| site.vertex).collect(), Geodesics::new(body));
    let chosen =
        furthest_first(region.len(), MOST_POINTS + 1, spacing(job), |i| geodesics.between(vertices[i], &vertices));
    if !(1..=MOST_POINTS).contains(&chosen.len()) {
        return Err(Error::input(format!(
            "`train.reach` and `train.spacing` must give from 1 to {MOST_POINTS} points on the surface"
        )));
    }
    let depth =
        job.settings.depth.unwrap_or(deepest.clamp(body.cell_size(), (0.2 * body.diagonal).max(body.cell_size())));
    Ok((chosen.into_iter().map(|i| region[i]).collect(), depth))
}

/// The hit of a poke along the normal, and its fields: the two differences of three key-frames, which are rest, half
/// the `depth` and all of it, and then the derivative of each toward each other. None if a solve fails.
pub(super) fn poke(job: &Job, site: Site, depth: f64) -> Result<Option<(DVec3, Mat<f64>)>> {
    let (body, collider, rest) =
        (job.body(), &job.source(0).colliders[site.collider], vec![DVec3::ZERO; job.body().masses.len()]);
    let Some(away) = outward_normal(body, &rest, site.vertex) else { return Ok(None) };
    // A loose body is held where the push comes out, so that it dents and does not bend.
    let along = |v: &u32| (body.rest(*v as usize) - body.rest(site.vertex)).dot(away);
    let far = 0.8 * body.touchable.iter().map(along).fold(0.0, f64::min);
    let pinned = body.anchors.iter().filter(|anchor| anchor.is_pin()).flat_map(|pin| pin.vertices.clone());
    let held = pinned.chain(body.touchable.iter().copied().filter(|v| !body.is_held && along(v) <= far)).collect();
    let contact = Contact { model: Some(ContactModel::Penalty), ..Contact::default() };
    let mut bench = Bench::new(job, Setup { held, null_space: None, collider: Some((collider, 0.0)), contact })?;

    let Some(touching) = bench.approach(&rest, Pose { position: body.rest(site.vertex), ..site.pose }, away) else {
        return Ok(None);
    };
    let at = |share: f64| Pose { position: touching.position - share * depth * away, ..touching };
    let mut frames = vec![rest.clone()];
    bench.solve(&rest, Some(at(-0.1)), false)?;
    for share in [0.5, 1.0] {
        frames.extend(bench.solve(&rest, Some(at(share)), true)?);
    }
    let [_, half, _] = &frames[..] else { return Ok(None) };
    let distances: Vec<f64> =
        body.touchable.iter().map(|&v| distance(collider, at(0.5), body.rest(v as usize) + half[v as usize])).collect();
    let Some(hit) = hit(body, &distances) else { return Ok(None) };

    let force = |u: &Vec<DVec3>| {
        let mut sum = rest.clone();
        elastic_gradient(
            body,
            |cell| laws::energy_and_stress(&cell.material, cell.gradient(|v| u[v]), body.dimension()).1,
            &mut sum,
        );
        sum
    };
    let (forces, mut blocks): (Vec<_>, _) =
        (frames.iter().map(force).collect(), vec![fields(body, 2, |k, v| frames[k + 1][v] - frames[k][v])]);
    for (i, frame) in frames.iter().enumerate() {
        blocks.push(
            Elasticity::at(bench.body(), frame)?
                .solve(fields(body, 2, |k, v| forces[(i + 1 + k) % 3][v] - forces[i][v])),
        );
    }
    debug_assert_eq!(2 * blocks.len(), MOST_LOCAL);
    Ok(Some((hit, side_by_side(&blocks.iter().map(Mat::as_ref).collect::<Vec<_>>()))))
}
