//! Finds where a mesh has changed the part: a gap closed, a hollow filled, a wall thickened or lost.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashSet};
use std::f64::consts::PI;
use std::fmt;

use glam::DVec3;
use rayon::prelude::*;

use super::samples::Sample;
use super::solid::Solid;
use super::walls::Wall;
use crate::mesh::Mesh;
use crate::mesh::creases::corners;
use crate::mesh::partition::Partition;
use crate::mesh::tree::{Bounds, Tree};

/// An edge closes a gap if the way round is longer by this many spacings. A notch one cell deep stays below it.
const DETOUR: f64 = 4.5;
/// A hollow is filled if it reaches this many spacings into the mesh, and a part is lost if it reaches as far out.
const DEEP: f64 = 1.25;
/// Shallower hollows count from this many spacings, if together they have more than `SHALLOW_SHARE` of the area.
const SHALLOW: f64 = 0.4;
const SHALLOW_SHARE: f64 = 0.01;
/// A wall is changed if its thickness is off by this factor, which doubles or halves its stiffness in bending.
const WALL_FACTOR: f64 = 1.26;
/// A changed patch counts if it is this many spacings across: in a wall, a rod, and a neck that bears all the load.
const WALL_EXTENT: f64 = 3.0;
const ROD_EXTENT: f64 = 2.0;
const NECK_EXTENT: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    ClosedGap,
    FilledHollow,
    ThickenedWall,
    ThinnedWall,
    Break,
    LostPart,
}

/// What the mesh does, as a message says it.
impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::ClosedGap => "closes a gap",
            Self::FilledHollow => "fills a hollow",
            Self::ThickenedWall => "thickens a wall",
            Self::ThinnedWall => "thins a wall",
            Self::Break => "breaks apart",
            Self::LostPart => "loses a part",
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Flaw {
    pub(super) kind: Kind,
    pub(super) point: DVec3,
}

/// Every point at which `mesh` departs from `solid` by more than a detail at this `spacing`, the gravest first.
pub(super) fn find(mesh: &Mesh, solid: &Solid, samples: &[Sample], walls: &[Wall], spacing: f64) -> Vec<Flaw> {
    let boundary = mesh.surface_triangles().into_iter().map(|face| corners(&mesh.vertices, face));
    let meshed = Solid::new(boundary.collect());
    let mut flaws = Vec::new();
    let mut report =
        |kind: Kind, points: Vec<DVec3>| flaws.extend(points.into_iter().map(|point| Flaw { kind, point }));
    let neighbours = neighbours(mesh);
    let anchors = anchors(mesh, &neighbours, solid, samples, spacing);
    report(Kind::ClosedGap, closed_gaps(mesh, &neighbours, &anchors, solid, spacing));
    report(Kind::Break, breaks(mesh, &anchors, solid, spacing));
    report(Kind::FilledHollow, filled_cavities(&meshed, samples, spacing));
    report(Kind::FilledHollow, filled_hollows(&meshed, samples, spacing));
    let [thickened, lost] = changed_walls(&meshed, walls, spacing);
    report(Kind::ThickenedWall, thickened);
    report(Kind::ThinnedWall, lost);
    report(Kind::LostPart, lost_parts(&meshed, samples, spacing));
    flaws
}

/// For each vertex, those that it has an edge to.
fn neighbours(mesh: &Mesh) -> Vec<Vec<usize>> {
    let mut neighbours = vec![Vec::new(); mesh.vertices.len()];
    for cell in mesh.cells() {
        for &v in cell {
            neighbours[v as usize].extend(cell.iter().filter(|&&other| other != v).map(|&other| other as usize));
        }
    }
    for around in &mut neighbours {
        around.sort_unstable();
        around.dedup();
    }
    neighbours
}

/// For each vertex, the point of the solid that it stands for: amid its neighbours, or else beneath the nearest sample.
/// A vertex on a lone sheet has none.
fn anchors(
    mesh: &Mesh,
    neighbours: &[Vec<usize>],
    solid: &Solid,
    samples: &[Sample],
    spacing: f64,
) -> Vec<Option<DVec3>> {
    let tree = Tree::of_points(samples.iter().map(|sample| sample.point));
    let anchor = |around: &Vec<usize>| {
        let amid = around.iter().map(|&v| mesh.vertices[v]).sum::<DVec3>() / around.len() as f64;
        if solid.contains(amid) {
            return Some(amid);
        }
        let sample = &samples[tree.nearest_point(amid, |sample| samples[sample].point)?];
        let beneath = sample.point - sample.normal * sample.thickness.min(spacing / 2.0) / 2.0;
        (sample.thickness > 0.0 && solid.contains(beneath)).then_some(beneath)
    };
    neighbours.par_iter().map(anchor).collect()
}

/// The points at which the solid goes on from one piece of the mesh to another.
fn breaks(mesh: &Mesh, anchors: &[Option<DVec3>], solid: &Solid, spacing: f64) -> Vec<DVec3> {
    let (pieces, piece_count) = mesh.pieces();
    if piece_count == 1 {
        return Vec::new();
    }
    let tree = Tree::of_points(mesh.vertices.iter().copied());
    let at_vertex = |v: usize| {
        let anchor = anchors[v]?;
        let near = tree.near(&Bounds::around([anchor]).grown(spacing));
        let mut others = near.into_iter().filter(|&other| pieces[other] < pieces[v]).filter_map(|other| anchors[other]);
        others.find(|&other| solid.exit_towards(anchor, other).is_none()).map(|other| anchor.midpoint(other))
    };
    (0..anchors.len()).into_par_iter().filter_map(at_vertex).collect()
}

/// The points of the surface that lie far outside the mesh.
fn lost_parts(meshed: &Solid, samples: &[Sample], spacing: f64) -> Vec<DVec3> {
    let is_lost = |&point: &DVec3| meshed.nearest(point, DEEP * spacing, |_| true).is_none() && !meshed.contains(point);
    samples.par_iter().map(|sample| sample.point).filter(is_lost).collect()
}

/// The points at which an edge of the mesh joins what the solid joins only by a long way round, or not at all.
fn closed_gaps(
    mesh: &Mesh,
    neighbours: &[Vec<usize>],
    anchors: &[Option<DVec3>],
    solid: &Solid,
    spacing: f64,
) -> Vec<DVec3> {
    let by_soundness = |(v, around): (usize, &Vec<usize>)| -> (Vec<usize>, Vec<usize>) {
        around.iter().partition(|&&other| anchors[v].zip(anchors[other]).is_none_or(|(a, b)| solid.joins(a, b)))
    };
    let (sound, unsound): (Vec<_>, Vec<_>) = neighbours.par_iter().enumerate().map(by_soundness).unzip();
    let shortcut = |(from, to): (usize, usize)| {
        let [a, b] = [anchors[from]?, anchors[to]?];
        let has_way = has_way(mesh, &sound, [from, to], a.distance(b) + DETOUR * spacing);
        if has_way { None } else { solid.exit_towards(a, b).map(|hit| hit.point) }
    };
    let edges = unsound.par_iter().enumerate().flat_map_iter(|(v, around)| around.iter().map(move |&other| (v, other)));
    edges.filter(|(from, to)| from < to).filter_map(shortcut).collect()
}

/// Whether edges lead from one vertex to the other within `limit`, by the A* search.
fn has_way(mesh: &Mesh, edges: &[Vec<usize>], [from, to]: [usize; 2], limit: f64) -> bool {
    let distance = |a: usize, b: usize| mesh.vertices[a].distance(mesh.vertices[b]);
    let mut reached = HashSet::new();
    // Positive numbers have the order of their bits.
    let mut queue = BinaryHeap::from([Reverse((distance(from, to).to_bits(), from))]);
    while let Some(Reverse((estimate, v))) = queue.pop() {
        if v == to {
            return true;
        }
        if reached.insert(v) {
            let travelled = f64::from_bits(estimate) - distance(v, to);
            let onward = edges[v].iter().map(|&next| (travelled + distance(v, next) + distance(next, to), next));
            queue
                .extend(onward.filter(|way| way.0 < limit).map(|(estimate, next)| Reverse((estimate.to_bits(), next))));
        }
    }
    false
}

/// The points of closed cavities, however small, that the mesh does not follow.
fn filled_cavities(meshed: &Solid, samples: &[Sample], spacing: f64) -> Vec<DVec3> {
    let mut parts = BTreeMap::<usize, Vec<&Sample>>::new();
    samples.iter().for_each(|sample| parts.entry(sample.part).or_default().push(sample));
    let mut points = Vec::new();
    for part in parts.values() {
        // A cavity is a part without an opening whose volume is negative.
        let area: f64 = part.iter().map(|sample| sample.area).sum();
        let opening = part.iter().map(|sample| sample.normal * sample.area).sum::<DVec3>().length();
        let volume: f64 = part.iter().map(|sample| sample.area * sample.normal.dot(sample.point - part[0].point)).sum();
        if volume >= 0.0 || opening > 1e-3 * area {
            continue;
        }
        let radius = (area / (4.0 * PI)).sqrt();
        let reach = SHALLOW * radius.min(spacing);
        let is_lost =
            |sample: &&&Sample| meshed.nearest(sample.point, reach, |normal| normal.dot(sample.normal) > 0.0).is_none();
        let lost: Vec<_> = part.iter().filter(is_lost).collect();
        if lost.iter().map(|sample| sample.area).sum::<f64>() > area / 4.0 {
            points.extend(lost.iter().map(|sample| sample.point));
        }
    }
    points
}

/// The points of the surface that lie buried in the mesh, the deepest first.
fn filled_hollows(meshed: &Solid, samples: &[Sample], spacing: f64) -> Vec<DVec3> {
    let depth = |sample: &Sample| {
        let nearest = meshed.nearest(sample.point, f64::INFINITY, |_| true);
        nearest.map_or(0.0, |(point, _)| point.distance(sample.point)) / spacing
    };
    let with_depths = samples.par_iter().filter(|sample| sample.thickness > 0.0).map(|sample| (depth(sample), sample));
    let mut buried: Vec<_> =
        with_depths.filter(|(depth, sample)| *depth > SHALLOW && meshed.contains(sample.point)).collect();
    buried.sort_by(|a, b| b.0.total_cmp(&a.0));
    let buried_area: f64 = buried.iter().map(|(_, sample)| sample.area).sum();
    let area: f64 = samples.iter().map(|sample| sample.area).sum();
    if buried_area < SHALLOW_SHARE * area {
        buried.retain(|(depth, _)| *depth > DEEP);
    }
    buried.into_iter().map(|(_, sample)| sample.point).collect()
}

/// The points within thin walls at which the mesh is too thick, and those at which it is too thin.
fn changed_walls(meshed: &Solid, walls: &[Wall], spacing: f64) -> [Vec<DVec3>; 2] {
    let ratio = |wall: &Wall| {
        if !meshed.contains(wall.middle) {
            return Some(0.0);
        }
        // A ray that goes on for long runs through bulk, and not across a wall.
        let reach = wall.thickness / 2.0 + spacing;
        let [front, rear] = [1.0, -1.0].map(|side| meshed.hit(wall.middle, wall.normal * side, reach));
        Some((front?.distance + rear?.distance) / wall.thickness)
    };
    let ratios: Vec<_> = walls.par_iter().filter_map(|wall| Some((wall, ratio(wall)?))).collect();
    let patches = |is_changed: fn(f64) -> bool| {
        let among = |counts: fn(&Wall) -> bool, extent: f64| {
            let changed = ratios.iter().filter(|&&(wall, ratio)| counts(wall) && is_changed(ratio));
            large_patches(&changed.map(|(wall, _)| wall.middle).collect::<Vec<_>>(), spacing, extent)
        };
        [among(|wall| wall.is_neck, NECK_EXTENT), among(|wall| wall.is_rod, ROD_EXTENT), among(|_| true, WALL_EXTENT)]
            .concat()
    };
    [patches(|ratio| ratio > WALL_FACTOR), patches(|ratio| ratio * WALL_FACTOR < 1.0)]
}

/// Those of `points` that lie close together in patches more than `extent` spacings across, the largest patch first.
fn large_patches(points: &[DVec3], spacing: f64, extent: f64) -> Vec<DVec3> {
    let tree = Tree::of_points(points.iter().copied());
    let mut groups = Partition::new(points.len());
    for (index, &point) in points.iter().enumerate() {
        for other in tree.near(&Bounds::around([point]).grown(spacing / 2.0)) {
            if points[other].distance(point) < spacing / 2.0 {
                groups.join(index, other);
            }
        }
    }
    let mut patches = BTreeMap::<usize, Vec<DVec3>>::new();
    for (index, &point) in points.iter().enumerate() {
        patches.entry(groups.first(index)).or_default().push(point);
    }
    let is_large = |patch: &Vec<DVec3>| Bounds::around(patch.iter().copied()).size().length() > extent * spacing;
    let mut large: Vec<_> = patches.into_values().filter(is_large).collect();
    large.sort_by_key(|patch| Reverse(patch.len()));
    large.concat()
}
