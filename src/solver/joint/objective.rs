//! The energy of all bodies and of their contact, over their coordinates one after another. Three for each vertex of
//! an exact collider come last, and are held.

use std::ops::Range;

use bytemuck::cast_slice;
use faer::Mat;
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::contact::{Contact, Prospect};
use crate::solver::cpu::{Condensable, Load, Objective, Outlook, SmoothHessian, Term, Touchable, add_scaled, dot};

/// Conjugate gradients end when the residual's energy is this share of what it was.
const FORCING: f64 = 1e-7;
const MOST_PRODUCTS: usize = 1000;
/// Fewer coordinates than this are not worth a second thread.
pub(super) const PARALLEL_SIZE: usize = 1500;

pub(super) struct Together<'a> {
    bodies: Vec<&'a mut dyn Touchable>,
    contact: &'a mut Contact,
    pub(super) ranges: Vec<Range<usize>>,
    masses: Vec<f64>,
    held: Vec<usize>,
    /// Of the last direction.
    outlooks: Vec<Outlook>,
    prospect: Option<Prospect>,
    /// For each vertex: the last step that was evaluated, and the block of contact that is in its body's factor.
    step: Vec<DVec3>,
    blocks: Vec<DMat3>,
}

impl<'a> Together<'a> {
    pub(super) fn new(bodies: Vec<&'a mut dyn Touchable>, contact: &'a mut Contact) -> Self {
        let (mut ranges, mut masses, mut held) = (Vec::new(), Vec::new(), Vec::new());
        for body in &bodies {
            ranges.push(masses.len()..masses.len() + body.masses().len());
            held.extend(body.held().iter().map(|i| masses.len() + i));
            masses.extend(body.masses());
        }
        contact.is_condensed = bodies.iter().all(|body| body.is_condensable());
        let (count, own) = (contact.start.len(), contact.surfaces.pieces[bodies.len() - 1].vertices.end);
        let end = masses.len() + 3 * (count - own);
        held.extend(masses.len()..end);
        masses.resize(end, bodies[0].mass() / own as f64);
        let (step, blocks) = (vec![DVec3::ZERO; count], vec![DMat3::ZERO; count]);
        Self { bodies, contact, ranges, masses, held, outlooks: Vec::new(), prospect: None, step, blocks }
    }

    /// Shifts all bodies alike, so that a `step` keeps their momentum to rounding. What Newton's method leaves of the
    /// gradient would else be a force from nowhere. It does nothing if anything outside of them is stiff.
    pub(super) fn balance_momentum(&mut self, step: &mut [f64]) {
        let signatures: Vec<[f64; 4]> = self.bodies.iter().map(|body| body.signature()).collect();
        if signatures.iter().any(|[_, outside @ ..]| outside.iter().any(|&stiffness| stiffness > 0.0)) {
            return;
        }
        let inertia: f64 = self.bodies.iter().zip(signatures).map(|(body, [weight, ..])| weight * body.mass()).sum();
        let mut gradient = vec![0.0; step.len()];
        self.evaluate(step, &mut gradient);
        for axis in DVec3::AXES {
            let shifts: Option<Vec<_>> = self.bodies.iter().map(|body| body.shift_along(axis)).collect();
            if let Some(shift) = shifts.map(|shifts| shifts.concat()) {
                add_scaled(step, -dot(&shift, &gradient) / inertia, &shift);
            }
        }
    }

    /// Stands at the result of a step, so that the forces are those there.
    pub(super) fn finish(&mut self, step: &[f64]) {
        let step = self.push(step, &self.contact.involved);
        self.contact.evaluate(&step, false);
    }

    /// The body that has a vertex and its index there, or else its index among the colliders' vertices.
    fn locate(&self, vertex: usize) -> (Option<usize>, usize) {
        let pieces = &self.contact.surfaces.pieces[..self.bodies.len()];
        let body = pieces.partition_point(|piece| piece.vertices.end <= vertex);
        pieces.get(body).map_or_else(
            || (None, vertex - pieces[body - 1].vertices.end),
            |own| (Some(body), vertex - own.vertices.start),
        )
    }

    /// How far a change of the coordinates moves some `vertices`.
    fn push(&self, change: &[f64], vertices: &[usize]) -> Vec<DVec3> {
        let (mut motions, rigid) =
            (vec![DVec3::ZERO; self.step.len()], &change[self.ranges[self.ranges.len() - 1].end..]);
        for &v in vertices {
            motions[v] = match self.locate(v) {
                (Some(body), own) => self.bodies[body].push_vertex(&change[self.ranges[body].clone()], own),
                (None, own) => cast_slice(rigid)[own],
            };
        }
        motions
    }

    /// Adds the generalised force of `forces` on the involved vertices.
    fn pull(&self, forces: &[DVec3], out: &mut [f64]) {
        for &v in &self.contact.involved {
            if let (Some(body), own) = self.locate(v) {
                self.bodies[body].pull_vertex(own, forces[v], &mut out[self.ranges[body].clone()]);
            }
        }
        self.held.iter().for_each(|&i| out[i] = 0.0);
    }

    /// Runs `work` on each body with its range, and its part of `vector`.
    fn each<T: Send>(
        &mut self,
        vector: &mut [f64],
        work: impl Fn(&mut dyn Touchable, Range<usize>, &mut [f64]) -> T + Sync,
    ) -> Vec<T> {
        let (run, mut rest) = (if self.masses.len() < PARALLEL_SIZE { usize::MAX } else { 1 }, vector);
        let parts: Vec<_> =
            self.ranges.iter().map(|range| rest.split_off_mut(..range.len()).unwrap_or_default()).collect();
        let all = (&mut self.bodies, &self.ranges, parts).into_par_iter().with_min_len(run.min(self.ranges.len()));
        all.map(|(body, range, part)| work(&mut **body, range.clone(), part)).collect()
    }

    fn precondition(&mut self, residual: &[f64]) -> Vec<f64> {
        let mut solved = residual.to_vec();
        self.each(&mut solved, |body, _, part| body.solve(part));
        solved
    }
}

impl Objective for Together<'_> {
    fn masses(&self) -> &[f64] {
        &self.masses
    }

    fn held(&self) -> &[usize] {
        &self.held
    }

    fn evaluate(&mut self, step: &[f64], gradient: &mut [f64]) -> [f64; 2] {
        let energies = self.each(gradient, |body, range, part| body.evaluate(&step[range], part));
        self.step = self.push(step, &self.contact.involved);
        let contact = self.contact.evaluate(&self.step, false);
        self.pull(&self.contact.gradient, gradient);
        energies.into_iter().fold([contact; 2], |sum, own| [sum[0] + own[0], sum[1] + own[1]])
    }

    fn linearize(&mut self, projected: bool) {
        self.each(&mut [], |body, _, _| body.linearize(projected));
    }

    /// Each body's factor has the diagonal blocks of contact.
    fn factor(&mut self, cautious: bool, extra: f64) -> bool {
        self.contact.evaluate(&self.step, cautious);
        self.blocks.fill(DMat3::ZERO);
        for spring in &self.contact.springs {
            spring
                .vertices
                .into_iter()
                .zip(spring.weights)
                .for_each(|(v, w)| self.blocks[v as usize] += w * w * spring.hessian);
        }
        for (body, piece) in self.bodies.iter_mut().zip(&self.contact.surfaces.pieces) {
            let own = self.blocks[piece.vertices.clone()].iter().copied().enumerate();
            body.set_blocks(own.filter(|own| own.1 != DMat3::ZERO).collect());
        }
        self.each(&mut [], |body, _, _| body.factor(cautious, extra)).into_iter().all(|is_definite| is_definite)
    }

    /// Pairs come and go with every direction, so a factor never fits while there are any.
    fn signature(&self) -> [f64; 4] {
        let sum = self.bodies.iter().map(|body| glam::DVec4::from(body.signature())).sum::<glam::DVec4>();
        if self.contact.springs.is_empty() { sum.into() } else { [f64::INFINITY; 4] }
    }

    fn add_lifting(&mut self, held: &[f64], gradient: &mut [f64]) {
        self.each(gradient, |body, range, part| body.add_lifting(&held[range], part));
        let mut forces = vec![DVec3::ZERO; self.step.len()];
        self.contact.apply(&self.push(held, &self.contact.involved), &mut forces);
        self.pull(&forces, gradient);
    }

    /// Conjugate gradients on `H = P + C`, where `P` is what the bodies have factored and `C` the rest of contact.
    /// `P p` follows from the residuals, so no product with a stiffness is needed.
    fn solve(&mut self, vector: &mut [f64]) {
        let (mut residual, mut search) = (vector.to_vec(), self.precondition(vector));
        if self.contact.springs.is_empty() {
            return vector.copy_from_slice(&search);
        }
        let (mut factored, mut energy) = (residual.clone(), dot(&residual, &search));
        let enough = FORCING * energy;
        vector.fill(0.0);
        for _ in 0..MOST_PRODUCTS {
            let (motions, mut image) = (self.push(&search, &self.contact.involved), factored.clone());
            let mut forces = vec![DVec3::ZERO; motions.len()];
            self.contact.involved.iter().for_each(|&v| forces[v] = -(self.blocks[v] * motions[v]));
            self.contact.apply(&motions, &mut forces);
            self.pull(&forces, &mut image);
            let curvature = dot(&search, &image);
            if curvature <= 0.0 {
                // An exact Hessian need not be definite, but the search direction still descends.
                return add_scaled(vector, 1.0, &search);
            }
            add_scaled(vector, energy / curvature, &search);
            add_scaled(&mut residual, -energy / curvature, &image);
            let solved = self.precondition(&residual);
            let last = std::mem::replace(&mut energy, dot(&residual, &solved));
            if energy <= enough {
                break;
            }
            for (own, new) in [(&mut search, &solved), (&mut factored, &residual)] {
                own.iter_mut().zip(new).for_each(|(own, new)| *own = new + energy / last * *own);
            }
        }
    }

    fn look_ahead(&mut self, step: &[f64], direction: &[f64]) -> Outlook {
        self.outlooks = self.each(&mut [], |body, range, _| body.look_ahead(&step[range.clone()], &direction[range]));
        let [step, direction] = [step, direction].map(|own| self.push(own, &self.contact.surfaces.outer));
        let prospect = self.contact.look_ahead(&step, &direction);
        if self.prospect.replace(prospect).is_none() {
            self.contact.lag_friction();
        }
        let settled = prospect.is_settled && self.outlooks.iter().all(|own| own.settled);
        let outdated = self.outlooks.iter().any(|outlook| outlook.outdated);
        Outlook { settled, outdated, free_share: prospect.free_share, ..self.outlooks[0] }
    }

    fn guard(&mut self) -> bool {
        self.each(&mut [], |body, _, _| body.guard()).contains(&true)
    }

    fn stiffen(&mut self, _: Outlook, is_whole: bool) -> bool {
        let own = self.prospect.is_some_and(|prospect| self.contact.stiffen(prospect));
        self.bodies
            .iter_mut()
            .zip(&self.outlooks)
            .fold(own, |any, (body, &outlook)| body.stiffen(outlook, is_whole) || any)
    }

    /// A shortened step would take a path that was not checked.
    fn clear_share(&mut self) -> Option<f64> {
        self.bodies.iter_mut().all(|body| body.clear_share() == Some(1.0)).then_some(1.0)
    }

    fn is_fragile(&self) -> bool {
        self.bodies.iter().any(|body| body.is_fragile())
    }

    fn largest_strain(&mut self, direction: &[f64]) -> f64 {
        self.each(&mut [], |body, range, _| body.largest_strain(&direction[range])).into_iter().fold(0.0, f64::max)
    }

    fn is_renewed(&self) -> bool {
        self.bodies.iter().any(|body| body.is_renewed())
    }

    fn needs_look_ahead(&self) -> bool {
        !self.contact.springs.is_empty()
    }

    fn frequency_scale(&self) -> f64 {
        self.bodies.iter().map(|body| body.frequency_scale()).fold(0.0, f64::max)
    }
}

impl Condensable for Together<'_> {
    fn is_condensable(&self) -> bool {
        self.contact.is_condensed
    }

    fn terms(&self) -> Vec<Term> {
        let mut terms = self.contact.terms.clone();
        for (body, range) in self.bodies.iter().zip(&self.ranges) {
            let renumbered = |term: Term| Term { vertices: term.vertices.map(|v| v + range.start as u32 / 3), ..term };
            terms.extend(body.terms().into_iter().map(renumbered));
        }
        terms
    }

    fn factor_smooth(&mut self) -> bool {
        !self.each(&mut [], |body, _, _| body.factor_smooth()).contains(&false)
    }

    fn turn_factor(&mut self) {
        self.each(&mut [], |body, _, _| body.turn_factor());
    }

    fn solve_smooth(&mut self, vector: &mut [f64]) {
        self.each(vector, |body, _, part| body.solve_smooth(part));
    }

    fn add_smooth_lifting(&mut self, held: &[f64], gradient: &mut [f64]) {
        self.each(gradient, |body, range, part| body.add_smooth_lifting(&held[range], part));
    }

    fn add_compliance(&mut self, loads: &[Load], sum: &mut Mat<f64>) {
        for (body, piece) in self.bodies.iter_mut().zip(&self.contact.surfaces.pieces) {
            let on_body = loads.iter().filter(|load| piece.vertices.contains(&load.vertex));
            let renumbered = on_body.map(|&load| Load { vertex: load.vertex - piece.vertices.start, ..load });
            body.add_compliance(&renumbered.collect::<Vec<_>>(), sum);
        }
    }

    fn most_load_cases(&self) -> usize {
        self.bodies.iter().map(|body| body.most_load_cases()).max().unwrap_or_default()
    }

    fn has_far_terms(&self) -> bool {
        true
    }

    fn append_smooth_hessian(&self, hessian: &mut SmoothHessian) {
        for body in &self.bodies {
            body.append_smooth_hessian(hessian);
        }
        hessian.positions.resize(self.step.len(), DVec3::ZERO);
    }

    fn stiffen_ahead(&mut self, direction: &[f64]) -> bool {
        let of_bodies = self.each(&mut [], |body, range, _| body.stiffen_ahead(&direction[range]));
        self.contact.stiffen_ahead(cast_slice(direction)) || of_bodies.contains(&true)
    }

    fn obstacles(&self) -> &[Term] {
        &self.contact.obstacles
    }
}
