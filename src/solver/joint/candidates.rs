//! The broad phase on the CPU: the pairs that come near each other on a path, kept while later paths stay close to it.

use glam::DVec3;
use rayon::prelude::*;

use super::Surfaces;
use crate::mesh::Bounds;
use crate::physics::proximity::Primitives;

/// How far a vertex may stray from the path, as a share of the edges around it. More finds many of its neighbours.
const SLACK: f64 = 0.15;
/// Fewer facets than this are not worth a second thread.
const FACETS_PER_TASK: usize = 128;

pub(super) type Pair = (Primitives, [u32; 4]);

/// Vectors are one for each vertex of the surfaces.
pub(super) struct Candidates {
    slacks: Vec<f64>,
    /// The path that was searched, and for what distance. It is empty at first.
    start: Vec<DVec3>,
    motion: Vec<DVec3>,
    reach: f64,
    pairs: Vec<Pair>,
}

impl Candidates {
    pub(super) fn new(surfaces: &Surfaces) -> Self {
        // A few large facets, as of a floor, must not reach everything.
        let sizes = surfaces.facets.iter().map(|facet| {
            let [a, b, c] = facet.vertices.map(|v| surfaces.rest[v as usize]);
            (a.distance(b) + b.distance(c) + c.distance(a)) / 3.0
        });
        let sizes: Vec<f64> = sizes.collect();
        let mut sorted = sizes.clone();
        sorted.sort_by(f64::total_cmp);
        let median = sorted.get(sorted.len() / 2).copied().unwrap_or_default();

        let mut slacks = vec![0.0_f64; surfaces.rest.len()];
        for (facet, size) in surfaces.facets.iter().zip(sizes) {
            for vertex in facet.vertices.map(|v| v as usize) {
                slacks[vertex] = slacks[vertex].max(SLACK * size.min(median));
            }
        }
        Self { slacks, start: Vec::new(), motion: Vec::new(), reach: 0.0, pairs: Vec::new() }
    }

    pub(super) fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    /// Makes sure that it has all pairs that come within `reach` while the vertices move from `start` by `motion`.
    pub(super) fn cover(&mut self, surfaces: &Surfaces, start: &[DVec3], motion: &[DVec3], reach: f64) {
        let is_complete = reach <= self.reach
            && self.covers(surfaces, |v| start[v])
            && self.covers(surfaces, |v| start[v] + motion[v]);
        if !is_complete {
            start.clone_into(&mut self.start);
            motion.clone_into(&mut self.motion);
            self.reach = reach;
            self.pairs = self.search(surfaces);
        }
    }

    /// Whether there is one moment of the path at which every vertex is within its slack of `position`. If that holds
    /// for both ends of a straight path, it holds between them.
    fn covers(&self, surfaces: &Surfaces, position: impl Fn(usize) -> DVec3) -> bool {
        let offset = |v: usize| position(v) - self.start[v];
        let progress: f64 = surfaces.outer.iter().map(|&v| offset(v).dot(self.motion[v])).sum();
        let length: f64 = surfaces.outer.iter().map(|&v| self.motion[v].length_squared()).sum();
        let moment = (progress / length.max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        surfaces.outer.iter().all(|&v| offset(v).distance(moment * self.motion[v]) <= self.slacks[v])
    }

    fn search(&self, surfaces: &Surfaces) -> Vec<Pair> {
        let boxes = [0.0, 1.0].map(|moment| {
            let around =
                |v: usize| [-1.0, 1.0].map(|side| self.start[v] + moment * self.motion[v] + side * self.slacks[v]);
            surfaces.boxes(around, 0.5 * self.reach)
        });
        let of_facet = |facet: usize| {
            let mut found = Vec::new();
            visit_passing(surfaces, &boxes, facet, |other| {
                surfaces.primitives([facet, other], |kind, vertices| {
                    if self.may_come_near((kind, vertices)) {
                        found.push((kind, vertices));
                    }
                });
            });
            found
        };
        (0..surfaces.facets.len()).into_par_iter().with_min_len(FACETS_PER_TASK).flat_map_iter(of_facet).collect()
    }

    fn may_come_near(&self, (kind, vertices): Pair) -> bool {
        let reach = self.reach + 2.0 * vertices.iter().map(|&v| self.slacks[v as usize]).fold(0.0, f64::max);
        let span = kind.span(gather(&self.start, vertices));
        let motion = kind.span(gather(&self.motion, vertices));
        if kind.stays_apart(span, motion, reach) {
            return false;
        }
        let nearest = kind.nearest(span);
        nearest.distance < reach || kind.advance(span, motion, &nearest, reach) < 1.0
    }
}

/// Visits each later facet that `facet` may meet, unless its box is on the same side of that of `facet` at both ends of
/// the path. Unlike boxes around whole paths, this tells apart what moves together.
fn visit_passing(surfaces: &Surfaces, boxes: &[[Vec<Bounds>; 2]; 2], facet: usize, mut visit: impl FnMut(usize)) {
    let [[first_facets, first_branches], [last_facets, last_branches]] = boxes;
    let ends = [first_facets[facet], last_facets[facet]];
    let passes = |first: &Bounds, last: &Bounds| {
        let is_above = first.low.cmpgt(ends[0].high) & last.low.cmpgt(ends[1].high);
        let is_below = first.high.cmplt(ends[0].low) & last.high.cmplt(ends[1].low);
        !(is_above | is_below).any()
    };
    let mut index = surfaces.facets[facet].root as usize;
    while let Some(branch) = surfaces.branches.get(index) {
        let is_hit = branch.facets.end > facet + 1 && passes(&first_branches[index], &last_branches[index]);
        if is_hit && branch.skip == index + 1 {
            let later = branch.facets.clone().filter(|&other| other > facet);
            later.filter(|&other| passes(&first_facets[other], &last_facets[other])).for_each(&mut visit);
        }
        index = if is_hit { index + 1 } else { branch.skip };
    }
}

#[inline]
pub(super) fn gather(vectors: &[DVec3], [a, b, c, d]: [u32; 4]) -> [DVec3; 4] {
    [vectors[a as usize], vectors[b as usize], vectors[c as usize], vectors[d as usize]]
}
