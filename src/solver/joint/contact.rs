//! The pairs of primitives that meet in a step, and their energy, on the CPU.

use std::sync::Arc;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::Surfaces;
use crate::physics::contact::friction;
use crate::physics::outer;
use crate::physics::proximity::{Nearest, Primitives, barrier, least_distance};

/// A barrier that stays below this share of the gap is stiffened, and one that ends a step above the second softened.
const SQUEEZED: f64 = 0.1;
const RELAXED: f64 = 0.5;
const STIFFENING: f64 = 3.0;
const MOST_BOOST: f64 = 1e6;
/// A step has converged only if no distance within the gap would change by more than this share of itself.
const SETTLED: f64 = 0.05;

type Pair = (Primitives, [u32; 4]);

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

/// Vectors are one for each vertex of the surfaces.
pub(super) struct Contact {
    pub(super) surfaces: Arc<Surfaces>,
    /// A factor on the stiffness, and the least distance as a share of the gap.
    pub(super) boost: f64,
    pub(super) least_gap: f64,
    /// Where the step begins.
    pub(super) start: Vec<DVec3>,
    /// Those that the last direction may bring within the gap.
    pairs: Vec<Pair>,
    /// Those that were within it at the start, each with its largest friction force.
    rubbing: Vec<([u32; 4], Nearest, f64)>,
    /// The vertices of both lists.
    pub(super) involved: Vec<usize>,
    /// At the last evaluation.
    pub(super) gradient: Vec<DVec3>,
    pub(super) springs: Vec<Spring>,
}

impl Contact {
    pub(super) fn new(surfaces: &Arc<Surfaces>) -> Self {
        Self {
            surfaces: surfaces.clone(),
            boost: 1.0,
            least_gap: 1.0,
            start: surfaces.rest.clone(),
            pairs: Vec::new(),
            rubbing: Vec::new(),
            involved: Vec::new(),
            gradient: vec![DVec3::ZERO; surfaces.rest.len()],
            springs: Vec::new(),
        }
    }

    /// Takes friction from the forces with which the last step ended, among the pairs of a look ahead from the start.
    pub(super) fn lag_friction(&mut self) {
        let lagged = |&(kind, vertices): &Pair| {
            let (span, settings) = (kind.span(gather(&self.start, vertices)), self.settings());
            let nearest = kind.nearest(span);
            // A barrier that was left closed, in a step that did not converge, says nothing about the force.
            let pressed = Nearest { distance: nearest.distance.max(0.5 * SQUEEZED * settings[0]), ..nearest };
            let coefficient = self.surfaces.piece_of(vertices[0].max(vertices[3])).friction;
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
        let (surfaces, gap) = (&*self.surfaces, self.surfaces.gap);
        let now: Vec<DVec3> = self.start.iter().zip(step).map(|(start, step)| start + step).collect();
        let boxes = surfaces.boxes(|v| [now[v], now[v] + direction[v]], 0.5 * gap);
        let rounding = 1e-14 * now.iter().fold(gap, |most, p| most.max(p.abs().max_element()));
        let of_facet = |facet: usize| {
            let mut found = Vec::new();
            surfaces.overlaps(&boxes, facet, |other| {
                surfaces.primitives([facet, other], |kind, vertices| {
                    let (span, motion) = (kind.span(gather(&now, vertices)), kind.span(gather(direction, vertices)));
                    if kind.stays_apart(span, motion, gap) {
                        return;
                    }
                    let nearest = kind.nearest(span);
                    if nearest.distance < gap || kind.advance(span, motion, &nearest, gap) < 1.0 {
                        let change = nearest.normal.dot(blend(nearest.weights, gather(direction, vertices)));
                        let distances = [nearest.distance, nearest.distance + change];
                        let prospect = Prospect {
                            free_share: kind.free_share(span, motion, least_distance(nearest.distance, gap, rounding)),
                            is_settled: distances[0].min(distances[1]) >= gap || change.abs() < SETTLED * distances[0],
                            is_squeezed: distances[0].max(distances[1]) < SQUEEZED * gap,
                        };
                        found.push(((kind, vertices), prospect));
                    }
                })
            });
            found
        };
        let found: Vec<_> =
            (0..surfaces.facets.len()).into_par_iter().with_min_len(256).flat_map_iter(of_facet).collect();
        self.pairs = found.iter().map(|own| own.0).collect();
        let all = self.pairs.iter().map(|pair| pair.1).chain(self.rubbing.iter().map(|own| own.0));
        self.involved = all.flatten().map(|v| v as usize).collect();
        self.involved.sort_unstable();
        self.involved.dedup();
        let free_share = found.iter().map(|own| own.1.free_share).fold(1.0, f64::min);
        Prospect {
            free_share,
            is_settled: free_share == 1.0 && found.iter().all(|own| own.1.is_settled),
            is_squeezed: found.iter().any(|own| own.1.is_squeezed),
        }
    }

    /// True if the energy has changed.
    pub(super) fn stiffen(&mut self, prospect: Prospect) -> bool {
        let is_due = prospect.is_squeezed && self.boost < MOST_BOOST;
        self.boost *= if is_due { STIFFENING } else { 1.0 };
        is_due
    }

    /// The energy after `step`, of which only the involved vertices are read.
    pub(super) fn evaluate(&mut self, step: &[DVec3], cautious: bool) -> f64 {
        let (mut energy, settings) = (0.0, self.settings());
        self.gradient.fill(DVec3::ZERO);
        self.springs.clear();
        self.least_gap = 1.0;
        for &(kind, vertices) in &self.pairs {
            let span = kind.span(gather(&self.start, vertices)) + kind.span(gather(step, vertices));
            let nearest @ Nearest { weights, distance, normal } = kind.nearest(span);
            if distance < settings[0] {
                let own = barrier(span, &nearest, self.threshold(kind, vertices), settings);
                vertices.into_iter().zip(own.gradient).for_each(|(v, gradient)| self.gradient[v as usize] += gradient);
                self.springs.push(Spring { vertices, weights, hessian: own.curvature * outer(normal, normal) });
                (energy, self.least_gap) = (energy + own.energy, self.least_gap.min(distance / settings[0]));
            }
        }
        for &(vertices, Nearest { weights, normal, .. }, limit) in &self.rubbing {
            let slip = blend(weights, gather(step, vertices));
            let (dissipation, drag, hessian) = friction(slip, normal, limit, self.surfaces.sticking, cautious);
            vertices.into_iter().zip(weights).for_each(|(v, weight)| self.gradient[v as usize] += weight * drag);
            self.springs.push(Spring { vertices, weights, hessian });
            energy += dissipation;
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

    fn settings(&self) -> [f64; 2] {
        [self.surfaces.gap, self.boost * self.surfaces.stiffness]
    }

    fn threshold(&self, kind: Primitives, vertices: [u32; 4]) -> f64 {
        kind.threshold(kind.span(gather(&self.surfaces.rest, vertices)))
    }
}

fn gather(vectors: &[DVec3], [a, b, c, d]: [u32; 4]) -> [DVec3; 4] {
    [vectors[a as usize], vectors[b as usize], vectors[c as usize], vectors[d as usize]]
}

fn blend(weights: [f64; 4], vectors: [DVec3; 4]) -> DVec3 {
    weights.into_iter().zip(vectors).map(|(weight, vector)| weight * vector).sum()
}
