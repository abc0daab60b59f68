//! All pairs of a body and the colliders' parts that may touch during a step.
//!
//! Functions take the position in the world of each vertex that they ask about as a closure.

use glam::DVec3;
use rayon::prelude::*;

use super::outset::{Change, Outset};
use super::patch::{Patch, PatchTerm};
use super::touch::Touch;
use super::vertex_pair::VertexPair;
use crate::physics::crossing::Corners;
use crate::solver::Problem;

/// Fewer patches than this are not worth a second thread.
const PATCHES_PER_TASK: usize = 512;

/// Pairs are counted first by those of single vertices, and then by the terms of the patches.
pub(super) struct Pairs {
    at_vertices: Vec<VertexPair>,
    patches: Vec<Patch>,
    /// Each with the index of its patch.
    terms: Vec<(usize, PatchTerm)>,
    /// They are complete while no vertex moves further than this.
    reach: f64,
}

impl Pairs {
    pub(super) fn new() -> Self {
        Self { at_vertices: Vec::new(), patches: Vec::new(), terms: Vec::new(), reach: -1.0 }
    }

    pub(super) fn clear(&mut self) {
        self.at_vertices.clear();
        self.patches.clear();
        self.terms.clear();
        self.reach = -1.0;
    }

    pub(super) fn len(&self) -> usize {
        self.at_vertices.len() + self.terms.len()
    }

    /// Makes the pairs complete for a move from `now` to `end`, in which no vertex gets further than `needed` from
    /// where the step began.
    pub(super) fn look_ahead(
        &mut self,
        outset: Outset,
        needed: f64,
        now: impl Fn(usize) -> DVec3,
        end: impl Fn(usize) -> DVec3,
    ) -> Change {
        let culled = if needed > self.reach { self.cull(outset, needed) } else { Change::None };
        let moves: Vec<_> =
            self.patches.iter().map(|patch| [corners_of(patch, &now), corners_of(patch, &end)]).collect();
        let patches = self.patches.par_iter_mut().zip(moves).with_min_len(PATCHES_PER_TASK);
        let searched = patches.map(|(patch, [now, end])| patch.search(outset.problem, now, end)).max();
        let change = searched.map_or(culled, |searched| searched.max(culled));
        if change != Change::None {
            let terms = self.patches.iter().map(|patch| patch.terms(outset.problem)).enumerate();
            self.terms = terms.flat_map(|(patch, terms)| terms.map(move |term| (patch, term))).collect();
        }
        change
    }

    /// See [`friction`](crate::physics::contact::friction) for `cautious`.
    pub(super) fn touch(
        &self,
        problem: &Problem,
        index: usize,
        position: impl Fn(usize) -> DVec3,
        stiffness: f64,
        cautious: bool,
    ) -> Touch {
        let Some(term) = index.checked_sub(self.at_vertices.len()) else {
            let pair = &self.at_vertices[index];
            return pair.touch(problem, position(pair.vertex), stiffness, cautious);
        };
        let (patch, term) = self.terms[term];
        let patch = &self.patches[patch];
        patch.touch(problem, term, corners_of(patch, position), stiffness, cautious)
    }

    /// Guards the vertices that have gone through their colliders. `touches` are those at `position`. True if that
    /// changed the energy.
    pub(super) fn guard(&mut self, problem: &Problem, touches: &[Touch], position: impl Fn(usize) -> DVec3) -> bool {
        let mut has_changed = false;
        for (pair, touch) in self.at_vertices.iter_mut().zip(touches) {
            has_changed |= pair.guard(problem, || position(touch.spot.vertices[0] as usize), touch.normal);
        }
        has_changed
    }

    /// Whether an element is through a feature at `position`, or all but touches it, be that feature listed or not.
    pub(super) fn is_pierced(&self, problem: &Problem, position: impl Fn(usize) -> DVec3) -> bool {
        self.patches.iter().any(|patch| patch.is_pierced(problem, corners_of(patch, &position)))
    }

    /// The share of the way from `start` to `end` that stays clear of every part, or none if `start` is not.
    pub(super) fn clear_share(
        &self,
        problem: &Problem,
        start: impl Fn(usize) -> DVec3,
        end: impl Fn(usize) -> DVec3,
    ) -> Option<f64> {
        let of_pair = |pair: &VertexPair| pair.free_fraction(problem, start(pair.vertex), end(pair.vertex));
        let of_patch = |patch: &Patch| patch.free_fraction(problem, corners_of(patch, &start), corners_of(patch, &end));
        let mut shares = self.at_vertices.iter().map(of_pair).chain(self.patches.iter().map(of_patch));
        shares.try_fold(1.0, |least, share| Some(share?.min(least)))
    }

    /// Finds the pairs anew, with some room beyond what is `needed`. Their guards are lost.
    fn cull(&mut self, outset: Outset, needed: f64) -> Change {
        let Outset { problem, displacements, .. } = outset;
        let had_guards =
            self.at_vertices.iter().any(VertexPair::is_guarded) || self.patches.iter().any(Patch::is_guarded);
        let reach = 1.5 * needed + problem.gap;
        self.clear();
        self.reach = reach;

        let is_solid = |&part: &usize| !problem.outline.has_triangles(part) && !problem.cushioned[part];
        let solids = (0..problem.parts.len()).filter(is_solid);
        for vertex in problem.body.touchable.iter().map(|&v| v as usize) {
            let last = (vertex, problem.body.rest(vertex) + displacements[vertex]);
            self.at_vertices.extend(solids.clone().filter_map(|part| VertexPair::new(outset, last, part, reach)));
        }

        for (part, features) in problem.outline.features.iter().enumerate() {
            let Some(features) = features else { continue };
            let elements = problem.outline.elements.iter().filter(|element| features.meets(element.kind));
            self.patches.extend(elements.filter_map(|&element| Patch::new(outset, element, part, features, reach)));
        }
        if had_guards { Change::Outdated } else { Change::Listed }
    }
}

/// Asks for each of the element's vertices once.
fn corners_of(patch: &Patch, position: impl Fn(usize) -> DVec3) -> Corners {
    let vertices = patch.element.vertices;
    let first = position(vertices[0] as usize);
    vertices.map(|vertex| if vertex == vertices[0] { first } else { position(vertex as usize) })
}
