//! Turns a surface as users have it into triangles that all face outwards.

use glam::DVec3;
use rayon::prelude::*;

use super::solid::{NUDGE, Solid, centroid};
use crate::mesh::creases::{area_vector, corners, weld};
use crate::mesh::partition::Partition;

pub(super) struct Mended {
    pub(super) solid: Solid,
    /// For each triangle, a number that it shares with those it is connected to.
    pub(super) parts: Vec<usize>,
    pub(super) open_edges: usize,
    pub(super) flipped: usize,
}

/// Triangles that are joined by edges of exactly two triangles.
#[derive(Default)]
struct Patch {
    triangles: Vec<usize>,
    /// Whether it is doubled, or ends where more than two triangles meet, as a wall between two parts does.
    wall: bool,
}

/// Welds seams, drops empty and doubled triangles and inner walls, and orients the rest.
///
/// `vertices` span about a unit. Gives nothing if no triangle has an area.
pub(super) fn mend(vertices: &[DVec3], triangles: &[[u32; 3]]) -> Option<Mended> {
    let welded = weld(vertices, 1e-7);
    let sorted = |mut triangle: [u32; 3]| {
        triangle.sort_unstable();
        triangle
    };
    let mut all: Vec<_> = triangles.iter().map(|triangle| triangle.map(|v| welded[v as usize])).collect();
    all.retain(|&[a, b, c]| a != b && b != c && c != a);
    all.sort_by_key(|&triangle| sorted(triangle));
    let (given, doubled): (Vec<_>, Vec<_>) =
        all.chunk_by(|&a, &b| sorted(a) == sorted(b)).map(|same| (same[0], same.len() > 1)).unzip();
    let area = |t: usize| area_vector(corners(vertices, given[t])).length();
    let has_area = |t: &usize| area(*t) > 1e-20;

    let (patches, mut flips) = patches(&given, &doubled);
    let oriented = |t: usize, flips: &[bool]| if flips[t] { [given[t][0], given[t][2], given[t][1]] } else { given[t] };
    let solid = |kept: &[usize], flips: &[bool]| {
        (!kept.is_empty()).then(|| Solid::new(kept.iter().map(|&t| corners(vertices, oriented(t, flips))).collect()))
    };

    // The outside of a patch is the side from which more rays escape.
    let obstacles = solid(&(0..given.len()).filter(has_area).collect::<Vec<_>>(), &flips)?;
    let votes: Vec<_> = (patches.par_iter())
        .map(|patch| escapes(&obstacles, patch.triangles.iter().map(|&t| corners(vertices, oriented(t, &flips)))))
        .collect();
    let disagreement = |patch: &Patch, flips: &[bool]| -> f64 {
        patch.triangles.iter().map(|&t| if flips[t] { area(t) } else { -area(t) }).sum()
    };
    let turn = |patch: &Patch, flips: &mut [bool]| patch.triangles.iter().for_each(|&t| flips[t] ^= true);
    let mut inside_out = 0.0;
    for (patch, [front, back]) in patches.iter().zip(&votes).filter(|(_, [front, back])| front != back) {
        if back > front {
            turn(patch, &mut flips);
        }
        inside_out += disagreement(patch, &flips);
    }
    // Where rays cannot tell, as for a cavity, the file is trusted as far as it was right elsewhere.
    let mut kept = Vec::<usize>::new();
    for (patch, &[front, back]) in patches.iter().zip(&votes) {
        if front == back && (disagreement(patch, &flips) > 0.0) != (inside_out > 0.0) {
            turn(patch, &mut flips);
        }
        if !patch.wall || front + back > 0 {
            kept.extend(&patch.triangles);
        }
    }

    let mut parts = Partition::new(vertices.len());
    for [a, b, c] in kept.iter().map(|&t| given[t].map(|v| v as usize)) {
        parts.join(a, b);
        parts.join(a, c);
    }
    let edges = sorted_edges(kept.iter().map(|&t| oriented(t, &flips)));
    let is_open = |same: &&[Edge]| 2 * same.iter().filter(|edge| edge.rising).count() != same.len();
    let open_edges = edges.chunk_by(|a, b| a.ends == b.ends).filter(is_open).count();
    kept.retain(has_area);
    Some(Mended {
        solid: solid(&kept, &flips)?,
        parts: kept.iter().map(|&t| parts.first(given[t][0] as usize)).collect(),
        open_edges,
        flipped: kept.iter().filter(|&&t| flips[t]).count(),
    })
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    ends: [u32; 2],
    triangle: usize,
    /// Whether the triangle runs along it from the lower to the higher vertex.
    rising: bool,
}

fn sorted_edges(triangles: impl Iterator<Item = [u32; 3]>) -> Vec<Edge> {
    let edges = |(triangle, [a, b, c]): (usize, [u32; 3])| {
        [(a, b), (b, c), (c, a)].map(|(from, to)| Edge {
            ends: [from.min(to), from.max(to)],
            triangle,
            rising: from < to,
        })
    };
    let mut edges: Vec<_> = triangles.enumerate().flat_map(edges).collect();
    edges.sort_unstable();
    edges
}

/// The patches, and which triangles to flip so that each patch agrees with itself.
fn patches(triangles: &[[u32; 3]], doubled: &[bool]) -> (Vec<Patch>, Vec<bool>) {
    let (mut neighbours, mut walls) = (vec![Vec::new(); triangles.len()], doubled.to_vec());
    for same in sorted_edges(triangles.iter().copied()).chunk_by(|a, b| a.ends == b.ends) {
        match same {
            [_] => {}
            [a, b] => {
                neighbours[a.triangle].push((b.triangle, a.rising == b.rising));
                neighbours[b.triangle].push((a.triangle, a.rising == b.rising));
            }
            _ => same.iter().for_each(|edge| walls[edge.triangle] = true),
        }
    }
    let (mut patches, mut flips, mut seen) = (Vec::new(), vec![false; triangles.len()], vec![false; triangles.len()]);
    for seed in 0..triangles.len() {
        if std::mem::replace(&mut seen[seed], true) {
            continue;
        }
        let (mut patch, mut stack) = (Patch::default(), vec![seed]);
        while let Some(t) = stack.pop() {
            patch.triangles.push(t);
            patch.wall |= walls[t];
            for &(next, opposed) in &neighbours[t] {
                if !std::mem::replace(&mut seen[next], true) {
                    flips[next] = flips[t] != opposed;
                    stack.push(next);
                }
            }
        }
        patches.push(patch);
    }
    (patches, flips)
}

/// How many rays get away from the front and from the back of some triangles (Takayama et al. 2014).
fn escapes(obstacles: &Solid, triangles: impl ExactSizeIterator<Item = [DVec3; 3]>) -> [usize; 2] {
    let rays = triangles.len().clamp(16, 2048);
    let mut total = 0.0;
    let running = triangles.map(|triangle| {
        total += area_vector(triangle).length();
        (total, triangle)
    });
    let running: Vec<_> = running.collect();
    let (mut random, mut counts) = (fastrand::Rng::with_seed(1), [0; 2]);
    for ray in 0..rays {
        let share = total * (ray as f64 + 0.5) / rays as f64;
        let triangle = running[running.partition_point(|&(sum, _)| sum < share)].1;
        let Some(normal) = area_vector(triangle).try_normalize() else { continue };
        let origin = centroid(triangle).lerp(triangle[ray % 3], random.f64() * 0.9);
        let direction = (normal + DVec3::from([(); 3].map(|()| random.f64() - 0.5)) * 1.1).normalize();
        for (count, side) in counts.iter_mut().zip([1.0, -1.0]) {
            *count += usize::from(obstacles.cast(origin + normal * side * NUDGE, direction * side).is_none());
        }
    }
    counts
}
