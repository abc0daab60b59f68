//! The pairs of primitives that meet in a step, and their energy, on the CPU.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::Surfaces;
use super::candidates::{Candidates, Pair, gather};
use crate::physics::contact::{CLOSED, friction, stiffening};
use crate::physics::outer;
use crate::physics::proximity::{Nearest, Primitives, barrier, least_distance, mollifier};
use crate::solver::cpu::{ContactLaw, Rubbing, Term};

/// A barrier that stays below this share of the gap is stiffened, and one that ends a step above the second softened.
const SQUEEZED: f64 = 0.1;
const RELAXED: f64 = 0.5;
const STIFFENING: f64 = 3.0;
const MOST_BOOST: f64 = 1e6;
/// A step has converged only if no distance within the gap would change by more than this share of itself.
const SETTLED: f64 = 0.05;
/// Pairs within so many gaps have terms. The plane between two that are further apart would often bar a free way.
const NEARBY: f64 = 2.0;
/// Only the first collisions along a direction become obstacles, since these may prevent the later ones.
const MOST_OBSTACLES: usize = 200;
/// An obstacle begins at this share of the gap, and is this many times as stiff as the barrier.
const OBSTACLE_ONSET: f64 = 0.7;
const OBSTACLE_STIFFNESS: f64 = 30.0;
/// Fewer pairs than this are not worth a second thread.
const PAIRS_PER_TASK: usize = 512;
/// Those of a tie's vertex and its twin, which each stand twice.
const TIE_WEIGHTS: [f64; 4] = [1.0, 0.0, 0.0, -1.0];
/// The sources of terms count up from here, clear of those of the colliders' parts.
const FIRST_SOURCE: u32 = 1 << 30;

/// A force on the difference `Σ wᵢ xᵢ`, by its Hessian.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spring {
    pub(super) vertices: [u32; 4],
    pub(super) weights: [f64; 4],
    pub(super) hessian: DMat3,
}

/// What a direction would do.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prospect {
    pub(super) free_share: f64,
    pub(super) is_settled: bool,
    is_squeezed: bool,
}

/// What a direction would do to one pair, with the obstacle that would keep it from colliding.
struct Forecast {
    pair: Pair,
    prospect: Prospect,
    obstacle: Option<Box<Term>>,
}

/// Vectors are one for each vertex of the surfaces.
pub(super) struct Contact {
    pub(super) surfaces: Arc<Surfaces>,
    /// A factor on the stiffness, and the least distance as a share of the gap.
    pub(super) boost: f64,
    pub(super) least_gap: f64,
    /// Where the step begins.
    pub(super) start: Vec<DVec3>,
    /// Whether it keeps terms and obstacles.
    pub(super) is_condensed: bool,
    candidates: Candidates,
    /// Those that the last direction may bring within reach.
    pairs: Vec<Pair>,
    /// Those that were within it at the start, each with its largest friction force.
    rubbing: Vec<([u32; 4], Nearest, f64)>,
    /// The vertices of both lists, and of the ties.
    pub(super) involved: Vec<usize>,
    /// At the last evaluation.
    pub(super) gradient: Vec<DVec3>,
    pub(super) springs: Vec<Spring>,
    pub(super) terms: Vec<Term>,
    /// Those of the last direction.
    pub(super) obstacles: Vec<Term>,
}

impl Contact {
    pub(super) fn new(surfaces: &Arc<Surfaces>) -> Self {
        Self {
            surfaces: surfaces.clone(),
            boost: 1.0,
            least_gap: 1.0,
            start: surfaces.rest.clone(),
            is_condensed: false,
            candidates: Candidates::new(surfaces),
            pairs: Vec::new(),
            rubbing: Vec::new(),
            involved: Vec::new(),
            gradient: vec![DVec3::ZERO; surfaces.rest.len()],
            springs: Vec::new(),
            terms: Vec::new(),
            obstacles: Vec::new(),
        }
    }

    /// Takes friction from the forces with which the last step ended, among the pairs of a look ahead from the start.
    pub(super) fn lag_friction(&mut self) {
        let lagged = |&(kind, vertices): &Pair| {
            let (span, settings) = (kind.span(gather(&self.start, vertices)), self.settings());
            let nearest = kind.nearest(span);
            // A barrier that was left closed, in a step that did not converge, says nothing about the force.
            let pressed = Nearest { distance: nearest.distance.max(0.5 * SQUEEZED * settings[0]), ..nearest };
            let coefficient = self.surfaces.friction(vertices);
            let limit = -coefficient * barrier(span, &pressed, self.threshold(kind, vertices), settings).slope;
            (limit > 0.0).then_some((vertices, nearest, limit))
        };
        self.rubbing = self.pairs.iter().filter_map(lagged).collect();
        if self.least_gap > RELAXED {
            self.boost = (0.5 * self.boost).max(1.0);
        }
    }

    /// Finds the pairs for going on from `step` along `direction`.
    pub(super) fn look_ahead(&mut self, step: &[DVec3], direction: &[DVec3]) -> Prospect {
        let now: Vec<DVec3> = self.start.iter().zip(step).map(|(start, step)| start + step).collect();
        let rounding = 1e-14 * now.iter().fold(self.surfaces.gap, |most, p| most.max(p.abs().max_element()));
        self.candidates.cover(&self.surfaces, &now, direction, self.reach());
        let candidates = self.candidates.pairs().par_iter().with_min_len(PAIRS_PER_TASK);
        let forecasts: Vec<_> = candidates.filter_map(|&pair| self.forecast(pair, &now, direction, rounding)).collect();

        self.pairs = forecasts.iter().map(|forecast| forecast.pair).collect();
        let all = self.pairs.iter().map(|pair| pair.1).chain(self.rubbing.iter().map(|rubbing| rubbing.0));
        let tied = self.surfaces.ties.iter().flat_map(|tie| tie.vertices);
        self.involved = all.flatten().chain(tied).map(|v| v as usize).collect();
        self.involved.sort_unstable();
        self.involved.dedup();

        let mut colliding: Vec<_> = forecasts.iter().filter(|forecast| forecast.prospect.free_share < 1.0).collect();
        colliding.sort_by(|a, b| a.prospect.free_share.total_cmp(&b.prospect.free_share));
        let obstacles = colliding.iter().filter_map(|forecast| forecast.obstacle.as_deref());
        self.obstacles = obstacles.take(MOST_OBSTACLES).copied().collect();
        Prospect {
            free_share: colliding.first().map_or(1.0, |first| first.prospect.free_share),
            is_settled: colliding.is_empty() && forecasts.iter().all(|forecast| forecast.prospect.is_settled),
            is_squeezed: forecasts.iter().any(|forecast| forecast.prospect.is_squeezed),
        }
    }

    /// None if the pair stays out of reach.
    fn forecast(&self, pair: Pair, now: &[DVec3], direction: &[DVec3], rounding: f64) -> Option<Forecast> {
        let (kind, vertices) = pair;
        let gap = self.surfaces.gap;
        let span = kind.span(gather(now, vertices));
        let motion = kind.span(gather(direction, vertices));
        if kind.stays_apart(span, motion, self.reach()) {
            return None;
        }
        let nearest = kind.nearest(span);
        if nearest.distance >= self.reach() && kind.advance(span, motion, &nearest, self.reach()) >= 1.0 {
            return None;
        }

        let change = nearest.normal.dot(blend(nearest.weights, gather(direction, vertices)));
        let distances = [nearest.distance, nearest.distance + change];
        let free_share = kind.free_share(span, motion, least_distance(nearest.distance, gap, rounding));
        let prospect = Prospect {
            free_share,
            is_settled: distances[0].min(distances[1]) >= gap || change.abs() < SETTLED * distances[0],
            is_squeezed: distances[0].max(distances[1]) < SQUEEZED * gap,
        };
        let collision = (self.is_condensed && free_share < 1.0).then(|| kind.nearest(span + motion * free_share));
        let obstacle = collision.and_then(|nearest| self.obstacle(pair, nearest, now)).map(Box::new);
        Some(Forecast { pair, prospect, obstacle })
    }

    /// A stiff barrier on the plane between a pair where it would collide. It has no force where they are `now`.
    fn obstacle(&self, (kind, vertices): Pair, collision: Nearest, now: &[DVec3]) -> Option<Term> {
        let [gap, stiffness] = self.settings();
        let distance = collision.normal.dot(blend(collision.weights, gather(now, vertices)));
        let onset = distance.min(OBSTACLE_ONSET * gap);
        let law = ContactLaw::Barrier { gap: onset, stiffness: OBSTACLE_STIFFNESS * stiffness, closed: CLOSED };
        let stencil = (vertices, collision.weights, FIRST_SOURCE + kind as u32);
        (distance > collision.distance).then(|| Term::normal(stencil, distance, collision.normal, law))
    }

    /// Stiffens the barrier if `motions`, in which its terms are in balance, would squeeze it. True if it did.
    pub(super) fn stiffen_ahead(&mut self, motions: &[DVec3]) -> bool {
        let depths = self.terms.iter().filter_map(|term| term.law.depth(term.value_after(motions)));
        let least = 1.0 - depths.fold(0.0, f64::max);
        let is_due = least < SQUEEZED && self.boost < MOST_BOOST;
        if is_due {
            self.boost *= stiffening(least);
        }
        is_due
    }

    /// True if the energy has changed.
    pub(super) fn stiffen(&mut self, prospect: Prospect) -> bool {
        let is_due = prospect.is_squeezed && self.boost < MOST_BOOST;
        self.boost *= if is_due { STIFFENING } else { 1.0 };
        is_due
    }

    /// The energy after `step`, of which only the involved vertices are read.
    pub(super) fn evaluate(&mut self, step: &[DVec3], cautious: bool) -> f64 {
        let settings @ [gap, stiffness] = self.settings();
        let mut energy = 0.0;
        self.gradient.fill(DVec3::ZERO);
        self.springs.clear();
        self.terms.clear();
        self.least_gap = 1.0;

        // The barriers.
        for &(kind, vertices) in &self.pairs {
            let span = kind.span(gather(&self.start, vertices)) + kind.span(gather(step, vertices));
            let nearest @ Nearest { weights, distance, normal } = kind.nearest(span);
            if distance < gap {
                let found = barrier(span, &nearest, self.threshold(kind, vertices), settings);
                for (vertex, gradient) in vertices.into_iter().zip(found.gradient) {
                    self.gradient[vertex as usize] += gradient;
                }
                self.springs.push(Spring { vertices, weights, hessian: found.curvature * outer(normal, normal) });
                energy += found.energy;
                self.least_gap = self.least_gap.min(distance / gap);
            }
            if self.is_condensed && distance < self.reach() {
                let stiffness = stiffness * mollifier(span, self.threshold(kind, vertices));
                let law = ContactLaw::Barrier { gap, stiffness, closed: SQUEEZED.min(distance / gap) };
                self.terms.push(Term::normal((vertices, weights, FIRST_SOURCE + kind as u32), distance, normal, law));
            }
        }

        // Friction.
        let sticking = self.surfaces.sticking;
        for &(vertices, Nearest { weights, normal, .. }, limit) in &self.rubbing {
            let motion = blend(weights, gather(step, vertices));
            let (dissipation, drag, hessian) = friction(motion, normal, limit, sticking, cautious);
            vertices.into_iter().zip(weights).for_each(|(v, weight)| self.gradient[v as usize] += weight * drag);
            self.springs.push(Spring { vertices, weights, hessian });
            energy += dissipation;
            if self.is_condensed {
                let stencil = (vertices, weights, FIRST_SOURCE);
                self.terms.extend(Term::friction(stencil, Rubbing { motion, normal, limit }, sticking));
            }
        }

        // The ties.
        for tie in &self.surfaces.ties {
            let [vertex, twin] = tie.vertices;
            let vertices = [vertex, vertex, twin, twin];
            let stretch =
                blend(TIE_WEIGHTS, gather(&self.start, vertices)) + blend(TIE_WEIGHTS, gather(step, vertices));
            self.gradient[vertex as usize] += tie.stiffness * stretch;
            self.gradient[twin as usize] -= tie.stiffness * stretch;
            self.springs.push(Spring { vertices, weights: TIE_WEIGHTS, hessian: DMat3::IDENTITY * tie.stiffness });
            energy += 0.5 * tie.stiffness * stretch.length_squared();
        }
        energy
    }

    /// Adds the Hessian times `motions`.
    pub(super) fn apply(&self, motions: &[DVec3], forces: &mut [DVec3]) {
        for &Spring { vertices, weights, hessian } in &self.springs {
            let force = hessian * blend(weights, gather(motions, vertices));
            vertices.into_iter().zip(weights).for_each(|(v, weight)| forces[v as usize] += weight * force);
        }
    }

    /// The distance within which pairs are of interest.
    fn reach(&self) -> f64 {
        self.surfaces.gap * if self.is_condensed { NEARBY } else { 1.0 }
    }

    fn settings(&self) -> [f64; 2] {
        [self.surfaces.gap, self.boost * self.surfaces.stiffness]
    }

    fn threshold(&self, kind: Primitives, vertices: [u32; 4]) -> f64 {
        kind.threshold(kind.span(gather(&self.surfaces.rest, vertices)))
    }
}

fn blend(weights: [f64; 4], vectors: [DVec3; 4]) -> DVec3 {
    weights.into_iter().zip(vectors).map(|(weight, vector)| weight * vector).sum()
}
