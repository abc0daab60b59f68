//! An exact test of whether surfaces intersect, which shares nothing with the solver.

use std::collections::HashMap;

use glam::DVec3;
use robust::{Coord, Coord3D, orient2d, orient3d};
use supple::mesh::Mesh;

/// The facets of the cells that no other cell has.
fn boundary(mesh: &Mesh) -> Vec<Vec<u32>> {
    let mut counts = HashMap::<Vec<u32>, usize>::new();
    for cell in mesh.cells() {
        for left_out in cell {
            let mut facet: Vec<u32> = cell.iter().copied().filter(|v| v != left_out).collect();
            facet.sort_unstable();
            *counts.entry(facet).or_default() += 1;
        }
    }
    counts.into_iter().filter(|own| own.1 == 1).map(|own| own.0).collect()
}

/// Whether a segment goes through a facet, or ends on it. Two that lie in one plane are left to their neighbours.
fn crosses([p, q]: [DVec3; 2], facet: &[DVec3]) -> bool {
    let side = |points: &[DVec3], last: DVec3| {
        let (flat, solid) = (|v: DVec3| Coord { x: v.x, y: v.y }, |v: DVec3| Coord3D { x: v.x, y: v.y, z: v.z });
        let volume = match *points {
            [a, b] => orient2d(flat(a), flat(b), flat(last)),
            _ => orient3d(solid(points[0]), solid(points[1]), solid(points[2]), solid(last)),
        };
        i8::from(volume > 0.0) - i8::from(volume < 0.0)
    };
    if side(facet, p) == side(facet, q) {
        return false;
    }
    if let [a, b] = *facet {
        return side(&[p, q], a) != side(&[p, q], b);
    }
    let turns = [0, 1, 2].map(|k| side(&[p, q, facet[k]], facet[(k + 1) % 3]));
    !(turns.contains(&1) && turns.contains(&-1))
}

/// The facets of some meshes, each with its mesh's index.
pub(crate) struct Facets(Vec<(usize, Vec<u32>)>);

impl Facets {
    pub(crate) fn new<'a>(meshes: impl IntoIterator<Item = &'a Mesh>) -> Self {
        Self(
            meshes
                .into_iter()
                .enumerate()
                .flat_map(|(i, mesh)| boundary(mesh).into_iter().map(move |own| (i, own)))
                .collect(),
        )
    }

    /// The pairs that intersect, when each mesh's vertices are at its `positions`.
    pub(crate) fn intersections(&self, positions: &[Vec<DVec3>]) -> usize {
        let placed = |facet: &(usize, Vec<u32>)| {
            let names: Vec<_> = facet.1.iter().map(|&v| (facet.0, v)).collect();
            let corners: Vec<DVec3> = facet.1.iter().map(|&v| positions[facet.0][v as usize]).collect();
            let bounds = corners.iter().fold([DVec3::MAX, DVec3::MIN], |[low, high], &p| [low.min(p), high.max(p)]);
            (bounds, names, corners)
        };
        let (mut all, mut count): (Vec<_>, _) = (self.0.iter().map(placed).collect(), 0);
        all.sort_by(|a, b| a.0[0].x.total_cmp(&b.0[0].x));
        for (i, a) in all.iter().enumerate() {
            let near = all[i + 1..].iter().take_while(|b| b.0[0].x <= a.0[1].x);
            for b in near.filter(|b| (b.0[0].cmple(a.0[1]) & b.0[1].cmpge(a.0[0])).all()) {
                count += usize::from([(a, b), (b, a)].into_iter().any(|((_, names, corners), other)| {
                    let edges = (0..names.len()).map(|k| [k, (k + 1) % names.len()]);
                    edges
                        .filter(|ends| ends.iter().all(|&k| !other.1.contains(&names[k])))
                        .any(|ends| crosses(ends.map(|k| corners[k]), &other.2))
                }));
            }
        }
        count
    }
}
