//! Spreads [`Pads`] over a surface, and finds the exact linear dent of a pressure on each.

use faer::Mat;
use glam::DVec3;
use rayon::prelude::*;

use super::{Elasticity, Job, Poker, vectors};
use crate::basis::dent::{Pads, WIDEST_SPACINGS};
use crate::solver::{Problem, Spot};
use crate::world::Solid;

/// The usual spacing, over the size of a cell.
const SPACING_CELLS: f64 = 0.7;
/// The pads are far enough apart for a collider that is so many times as wide as the training's.
const SPARE_WIDTH: f64 = 1.5;
/// A pad goes between vertices only if they leave so much more room than the spacing.
const VERTEX_PREFERENCE: f64 = 1.25;
/// The spacing outside `train.reach`, over that within.
const COARSENING: f64 = 2.0;
/// A point of the surface shares its area among so many pads.
const SHARING_PADS: usize = 3;
/// Every pad yields by at least this share of the median compliance, even one on a rigid frame.
const LEAST_COMPLIANCE: f32 = 0.01;
/// Dents that are solved for together.
const BATCH: usize = 64;

/// Pads with no compliance yet.
pub(crate) struct PadLayout {
    pads: Pads,
    /// For each pad, the share of its force that some vertices get.
    shares: Vec<Vec<(usize, f64)>>,
}

/// A point of the surface, which may become the middle of a pad.
#[derive(Clone, Copy)]
struct SurfacePoint {
    spot: Spot,
    position: DVec3,
    /// The outward normal, times the area that it stands for.
    area: DVec3,
    is_vertex: bool,
}

impl SurfacePoint {
    /// The two sides of a thin wall count as a `spacing` further apart than they are.
    fn distance(&self, other: &Self, spacing: f64) -> f64 {
        let alignment = self.area.normalize_or_zero().dot(other.area.normalize_or_zero());
        self.position.distance(other.position) + spacing * (-alignment).max(0.0)
    }
}

impl PadLayout {
    /// At most `most` pads. They are `train.spacing` apart, or else as near as the mesh and the collider call for.
    pub(crate) fn new(job: &Job, poker: &Poker, most: usize) -> Self {
        let body = job.body();
        let finest = poker.size.breadth * SPARE_WIDTH / WIDEST_SPACINGS[body.dimension() - 2];
        let usual = (SPACING_CELLS * body.cell_size()).min(poker.size.thickness / 4.0);
        let wanted = job.settings.spacing.unwrap_or(usual).max(finest);

        // Points need be no finer than the pads that there is room for.
        let area: f64 = facets(body).iter().map(|(_, area)| area.length()).sum();
        let affordable = (area / most as f64).powf(1.0 / (body.dimension() - 1) as f64);
        let apart = 0.7 * wanted.max(0.5 * affordable);

        // Where full order meets the collider by its vertices alone, so do the pads.
        let has_faces = !Problem::new(job.source(0), 0).outline.elements.is_empty();
        let points = surface_points(body, if has_faces { apart } else { f64::INFINITY });
        let (middles, spacing) = spread(body, &points, wanted, most);
        Self::around(&middles, &points, spacing)
    }

    /// Each point's area goes to the nearest pads.
    fn around(middles: &[SurfacePoint], points: &[SurfacePoint], spacing: f64) -> Self {
        let mut shares = vec![Vec::new(); middles.len()];
        let mut areas = vec![DVec3::ZERO; middles.len()];
        let mut vertex_counts = vec![0.0; middles.len()];
        let owners: Vec<_> = points.par_iter().map(|point| nearest_pads(point, middles, spacing)).collect();
        for (point, owners) in points.iter().zip(owners) {
            for (pad, share) in owners {
                let area = share * point.area.length();
                shares[pad].extend(point.spot.corners().map(|(vertex, weight)| (vertex, weight * area)));
                areas[pad] += share * point.area;
                vertex_counts[pad] += share * f64::from(point.is_vertex);
            }
        }
        for shares in &mut shares {
            let sum: f64 = shares.iter().map(|(_, share)| share).sum();
            shares.iter_mut().for_each(|(_, share)| *share /= sum.max(f64::MIN_POSITIVE));
        }

        let pads = Pads {
            spots: middles.iter().map(|middle| middle.spot).collect(),
            normals: areas.into_iter().map(|area| area.normalize_or(DVec3::X)).collect(),
            vertex_counts: vertex_counts.into_iter().map(|count: f64| count.max(0.1)).collect(),
            spacing,
            compliance: Vec::new(),
        };
        Self { pads, shares }
    }

    /// Solves for the dent of a unit of pressure on each pad, and hands those to `take` in order, some at a time.
    pub(crate) fn pressed(self, job: &Job, elasticity: &mut Elasticity, mut take: impl FnMut(&Mat<f64>)) -> Pads {
        let Self { mut pads, shares } = self;
        let count = pads.len();
        for first in (0..count).step_by(BATCH) {
            job.report("pressing each pad", first, count);
            let mut forces = Mat::zeros(3 * job.body().masses.len(), BATCH.min(count - first));
            for column in 0..forces.ncols() {
                let on_vertices: &mut [DVec3] = bytemuck::cast_slice_mut(forces.col_as_slice_mut(column));
                for &(vertex, share) in &shares[first + column] {
                    on_vertices[vertex] -= share * pads.normals[first + column];
                }
            }
            let dents = elasticity.solve(forces);
            for dent in (0..dents.ncols()).map(|column| vectors(&dents, column)) {
                let mean = |shares: &Vec<(usize, f64)>| shares.iter().map(|&(v, share)| share * dent[v]).sum::<DVec3>();
                let depths = shares.iter().zip(&pads.normals).map(|(shares, normal)| -normal.dot(mean(shares)) as f32);
                pads.compliance.extend(depths);
            }
            take(&dents);
        }

        let mut diagonal: Vec<f32> = pads.compliance.iter().copied().step_by(count + 1).collect();
        diagonal.sort_by(f32::total_cmp);
        let least = (LEAST_COMPLIANCE * diagonal[count / 2].max(0.01 * diagonal[count - 1])).max(1e-20);
        pads.compliance.iter_mut().step_by(count + 1).for_each(|entry| *entry = entry.max(least));
        pads
    }
}

/// The corners of each facet that can move, and its outward normal times its area. An edge repeats its first corner.
fn facets(body: &Solid) -> Vec<([u32; 3], DVec3)> {
    let normals = body.vertex_normals();
    let all = match body.dimension() {
        2 => body.mesh.boundary_edges().into_iter().map(|[from, to]| [from, to, from]).collect(),
        _ => body.mesh.surface_triangles(),
    };
    let with_area = |corners: [u32; 3]| {
        let [a, b, c] = corners.map(|vertex| body.rest(vertex as usize));
        let area = if body.dimension() == 2 { (b - a).cross(DVec3::Z) } else { 0.5 * (b - a).cross(c - a) };
        let outward: DVec3 = corners.iter().map(|&vertex| normals[vertex as usize]).sum();
        (corners, area * area.dot(outward).signum())
    };
    all.into_iter().filter(|corners| corners.iter().any(|&v| body.free[v as usize])).map(with_area).collect()
}

/// The free vertices of the surface, and more points on each facet whose sides are longer than `apart`.
fn surface_points(body: &Solid, apart: f64) -> Vec<SurfacePoint> {
    let mut vertex_areas = vec![DVec3::ZERO; body.masses.len()];
    let mut between = Vec::new();
    for (corners, area) in facets(body) {
        let [a, b, c] = corners.map(|vertex| body.rest(vertex as usize));
        let parts = (a.distance(b).max(b.distance(c)).max(c.distance(a)) / apart).ceil().max(1.0) as usize;
        let most_third = if body.dimension() == 2 { 0 } else { parts };
        let lattice: Vec<[usize; 3]> =
            (0..=most_third).flat_map(|k| (0..=parts - k).map(move |j| [parts - j - k, j, k])).collect();
        let share = area / lattice.len() as f64;

        for counts in lattice {
            let mut order = [0, 1, 2];
            order.sort_by_key(|&corner| std::cmp::Reverse(counts[corner]));
            let weights = order.map(|corner| counts[corner] as f64 / parts as f64);
            let spot = Spot { vertices: order.map(|corner| corners[corner]), weights };
            if weights[1] == 0.0 {
                vertex_areas[spot.vertices[0] as usize] += share;
            } else if spot.corners().any(|(vertex, _)| body.free[vertex]) {
                between.push(SurfacePoint {
                    spot,
                    position: spot.blend(|v| body.rest(v)),
                    area: share,
                    is_vertex: false,
                });
            }
        }
    }

    let at_vertex = |vertex: usize| SurfacePoint {
        spot: Spot::vertex(vertex),
        position: body.rest(vertex),
        area: vertex_areas[vertex],
        is_vertex: true,
    };
    body.touchable.iter().map(|&vertex| at_vertex(vertex as usize)).chain(between).collect()
}

/// Takes the point with the most room in turn. Returns those, and the spacing that
/// they have reached everywhere within `train.reach`.
fn spread(body: &Solid, points: &[SurfacePoint], spacing: f64, most: usize) -> (Vec<SurfacePoint>, f64) {
    let claim = |point: &SurfacePoint| {
        let is_beyond = body.handles.reach.iter().any(|reach| reach.binary_search(&point.spot.vertices[0]).is_err());
        1.0 / (if point.is_vertex { 1.0 } else { VERTEX_PREFERENCE } * if is_beyond { COARSENING } else { 1.0 })
    };
    let claims: Vec<f64> = points.iter().map(claim).collect();
    let mut rooms: Vec<f64> = claims.iter().map(|claim| claim * 10.0 * (body.diagonal + spacing)).collect();
    let mut middles = Vec::new();
    while middles.len() < most {
        let roomy = (0..points.len()).filter(|&point| rooms[point] > spacing);
        let Some(roomiest) = roomy.max_by(|&a, &b| rooms[a].total_cmp(&rooms[b])) else { break };
        let middle = points[roomiest];
        for ((room, claim), point) in rooms.iter_mut().zip(&claims).zip(points) {
            if claim * point.position.distance(middle.position) < *room {
                *room = room.min(claim * point.distance(&middle, spacing));
            }
        }
        middles.push(middle);
    }
    (middles, rooms.into_iter().fold(spacing, f64::max))
}

/// The pads that share a point, by Shepard's weights, which fall to zero at the next nearest.
fn nearest_pads(point: &SurfacePoint, middles: &[SurfacePoint], spacing: f64) -> Vec<(usize, f64)> {
    let nearness = |(pad, middle)| (pad, 1.0 / (point.distance(middle, spacing) + 1e-3 * spacing));
    let mut nearest: Vec<(usize, f64)> = middles.iter().enumerate().map(nearness).collect();
    let mut next_nearness = 0.0;
    if nearest.len() > SHARING_PADS {
        next_nearness = 0.999 * nearest.select_nth_unstable_by(SHARING_PADS, |a, b| b.1.total_cmp(&a.1)).1.1;
        nearest.truncate(SHARING_PADS);
    }
    let sum: f64 = nearest.iter().map(|(_, nearness)| nearness - next_nearness).sum();
    nearest.into_iter().map(|(pad, nearness)| (pad, (nearness - next_nearness) / sum)).collect()
}
