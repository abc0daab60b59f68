//! All pairs of a body and the colliders' parts that may touch during a step.
//!
//! Functions take the position in the world of each vertex that they ask about as a closure.

use glam::DVec3;

use super::touch::Touch;
use super::vertex_pair::VertexPair;
use crate::solver::{Inputs, Problem};

/// What a step's pairs are made from.
#[derive(Clone, Copy)]
pub(super) struct Outset<'a> {
    pub(super) problem: &'a Problem,
    pub(super) inputs: &'a Inputs,
    /// The displacements and the contact stiffness with which the last step ended.
    pub(super) displacements: &'a [DVec3],
    pub(super) stiffness: f64,
}

/// What looking ahead did to the pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Change {
    None,
    /// They are others, or in another order, but the energy where the search stands is the same.
    Listed,
    /// That energy has changed too, so the direction is for one that no longer holds.
    Outdated,
}

pub(super) struct Pairs {
    at_vertices: Vec<VertexPair>,
    /// They are complete while no vertex moves further than this.
    reach: f64,
}

impl Pairs {
    pub(super) fn new() -> Self {
        Self { at_vertices: Vec::new(), reach: -1.0 }
    }

    pub(super) fn clear(&mut self) {
        self.at_vertices.clear();
        self.reach = -1.0;
    }

    pub(super) fn len(&self) -> usize {
        self.at_vertices.len()
    }

    /// The vertices that the pair `index` reads and may push, wherever they are. Some may repeat, or be pinned.
    #[allow(dead_code)]
    pub(super) fn vertices(&self, index: usize) -> [u32; 3] {
        [self.at_vertices[index].vertex as u32; 3]
    }

    /// Makes the pairs complete for a move from `now` to `end`, in which no vertex gets further than `needed` from
    /// where the step began.
    pub(super) fn look_ahead(
        &mut self,
        outset: Outset,
        needed: f64,
        _now: impl Fn(usize) -> DVec3,
        _end: impl Fn(usize) -> DVec3,
    ) -> Change {
        if needed <= self.reach {
            return Change::None;
        }
        let Outset { problem, inputs, displacements, stiffness } = outset;
        let had_guards = self.at_vertices.iter().any(VertexPair::is_guarded);
        self.reach = 1.5 * needed + problem.gap;
        self.at_vertices.clear();
        for vertex in problem.body.touchable.iter().map(|&v| v as usize) {
            let last = (vertex, problem.body.rest(vertex) + displacements[vertex]);
            let pair = |part| VertexPair::new(problem, last, part, (self.reach, stiffness));
            self.at_vertices.extend(inputs.parts.iter().copied().enumerate().filter_map(pair));
        }
        if had_guards { Change::Outdated } else { Change::Listed }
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
        let pair = &self.at_vertices[index];
        pair.touch(problem, position(pair.vertex), stiffness, cautious)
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

    /// The share of the way from `start` to `end` that stays clear of every part, or none if `start` is not.
    pub(super) fn clear_share(
        &self,
        problem: &Problem,
        start: impl Fn(usize) -> DVec3,
        end: impl Fn(usize) -> DVec3,
    ) -> Option<f64> {
        self.at_vertices.iter().try_fold(1.0, |least, pair| {
            Some(pair.free_fraction(problem, start(pair.vertex), end(pair.vertex))?.min(least))
        })
    }
}
