//! What one iteration minimises: a quadratic for all but contact, plus the terms of contact as they are.

use bytemuck::{cast_slice, cast_slice_mut};
use glam::{DVec2, DVec3};

use super::augmented::{self, Working};
use super::coupled::Coupled;
use super::dual::{Dual, read};
use super::inverse::Inverse;
use crate::solver::cpu::{Condensable, ContactLaw, Load, SmoothHessian, Term, TermKey, add_scaled, dot};

/// A direction may go far into a collider, while few vertices end up touching it. So only the deepest terms join at
/// once: this many, or as many as there are already.
const FIRST_BATCH: usize = 32;
/// A term that has no force is solved for while it is within this many gaps of having one.
const NEAR: f64 = 1.0;

/// What a term that was solved for ended with.
#[derive(Clone, Copy, Debug)]
pub(super) struct Remembered {
    key: TermKey,
    /// In the world's axes.
    force: DVec3,
    depth: Option<f64>,
}

/// Its minimum is `direction = −H residual`, with the forces of the terms in the residual.
pub(super) struct Model {
    terms: Vec<Term>,
    /// The terms that are solved for, each with its force and the value at which it has that.
    working: Vec<Working>,
    pub(super) residual: Vec<f64>,
    pub(super) direction: Vec<f64>,
    /// Whether it has every force that was remembered, so that its residual can be compared with the last one.
    pub(super) is_continued: bool,
    /// Whether the direction is its minimum, and not just the best that was found.
    pub(super) is_solved: bool,
}

impl Model {
    /// Where `energy` stands and has this `gradient`. Terms begin with the forces in `memory`. It has no direction yet.
    pub(super) fn new(energy: &impl Condensable, gradient: &[f64], memory: &[Remembered]) -> Self {
        let mut model = Self {
            terms: Vec::new(),
            working: Vec::new(),
            residual: gradient.to_vec(),
            direction: Vec::new(),
            is_continued: false,
            is_solved: false,
        };
        let mut recall = recaller(memory);
        for term in energy.terms() {
            let known = recall(&term).map(|known| term.to_local(known.force));
            let force = known.unwrap_or_default();
            let correction = force - term.law.gradient(term.value);
            if correction != DVec2::ZERO {
                term.pull(correction, cast_slice_mut(&mut model.residual));
            }
            if known.is_some() || term.law.rank() == 2 {
                model.working.push(Working { term, force, value: term.value });
                model.working.extend(term.tilt_springs(-force.x).map(Working::unloaded));
            } else {
                model.terms.push(term);
            }
        }
        clear_held(energy, &mut model.residual);
        let recalled = model.working.iter().filter(|working| working.force != DVec2::ZERO).count();
        model.is_continued = recalled == memory.iter().filter(|known| known.force != DVec3::ZERO).count();
        model.is_solved = model.working.is_empty();
        model
    }

    /// Finds the forces, and with them the direction, while held coordinates move by `held`. False if that fails, or if
    /// its terms are better off in the body's own factor.
    pub(super) fn minimize(
        &mut self,
        energy: &mut impl Condensable,
        inverse: &Inverse,
        coupled: &mut Option<Coupled>,
        held: &[f64],
    ) -> bool {
        if self.terms.is_empty() && self.is_solved {
            return true;
        }
        let mut is_due = !self.is_solved;
        loop {
            let motion = self.motion(held);
            is_due |= self.admit(cast_slice(&motion));
            if !std::mem::take(&mut is_due) {
                return true;
            }
            if self.is_crowded(energy) {
                return energy.has_far_terms() && self.balance_sparsely(energy, coupled, cast_slice(&motion));
            }
            if !self.balance(energy, inverse, cast_slice(&motion)) {
                return false;
            }
        }
    }

    /// Whether it has too many terms for dense algebra.
    pub(super) fn is_crowded(&self, energy: &impl Condensable) -> bool {
        self.working.iter().map(|working| working.term.law.rank()).sum::<usize>() > energy.most_load_cases()
    }

    /// The direction with the motion of the `held` coordinates.
    pub(super) fn motion(&self, held: &[f64]) -> Vec<f64> {
        self.direction.iter().zip(held).map(|(free, held)| free + held).collect()
    }

    /// Takes in more terms, which have no force where the search stands. False if none would have one after `motion`.
    pub(super) fn extend(&mut self, terms: &[Term], motion: &[f64]) -> bool {
        self.terms.extend(terms);
        terms.iter().any(|term| term.law.depth(term.value_after(cast_slice(motion))) > Some(0.0))
    }

    /// The terms that act or nearly do, sorted by key.
    pub(super) fn memory(&self) -> Vec<Remembered> {
        let remembered = |&Working { term, force, value }: &Working| Remembered {
            key: term.key(),
            force: term.to_world(force),
            depth: term.law.depth(value),
        };
        let is_near = |known: &Remembered| known.depth.is_none_or(|depth| depth > -NEAR);
        // Springs against tilting are made anew, and have the key of the term that they belong to.
        let lasting = self.working.iter().filter(|working| !matches!(working.term.law, ContactLaw::Tilt { .. }));
        let mut memory: Vec<_> = lasting.map(remembered).filter(is_near).collect();
        memory.sort_by_key(|known| known.key);
        memory
    }

    /// Begins to solve for the terms that `motions` take deepest. False if they give no other term a force.
    fn admit(&mut self, motions: &[DVec3]) -> bool {
        let depth = |(index, term): (usize, &Term)| Some((term.law.depth(term.value_after(motions))?, index));
        let depths = self.terms.iter().enumerate().filter_map(depth);
        let mut entering: Vec<_> = depths.filter(|(depth, _)| *depth > -NEAR).collect();
        if !entering.iter().any(|(depth, _)| *depth > 0.0) {
            return false;
        }
        entering.sort_by(|a, b| b.0.total_cmp(&a.0));
        entering.truncate(FIRST_BATCH.max(self.working.iter().filter(|working| working.term.law.rank() == 1).count()));
        entering.sort_by_key(|&(_, index)| std::cmp::Reverse(index));
        for &(_, index) in &entering {
            let term = self.terms.swap_remove(index);
            self.working.push(Working::unloaded(term));
        }
        true
    }

    /// As [`Model::balance`], but for all terms, and without the updates of BFGS.
    fn balance_sparsely(
        &mut self,
        energy: &impl Condensable,
        coupled: &mut Option<Coupled>,
        motions: &[DVec3],
    ) -> bool {
        self.working.extend(self.terms.drain(..).map(Working::unloaded));
        let terms: Vec<Term> = self.working.iter().map(|working| working.term).collect();
        let mut hessian = SmoothHessian::default();
        energy.append_smooth_hessian(&mut hessian);
        let earlier = coupled.take();
        let coupled = coupled.insert(Coupled::new(&hessian, &terms, earlier));

        let result = augmented::balance(coupled, &mut self.working, motions, [&mut self.residual, &mut self.direction]);
        clear_held(energy, &mut self.residual);
        self.is_solved = result == Some(true);
        result.is_some()
    }

    /// Solves for the working terms, which the direction so far moves by `motions`.
    fn balance(&mut self, energy: &mut impl Condensable, inverse: &Inverse, motions: &[DVec3]) -> bool {
        // Each coordinate of each term is a load case.
        let mut loads = Vec::new();
        let mut first_values = Vec::new();
        let mut first_forces = Vec::new();
        let mut standing_values = Vec::new();
        for Working { term, force, .. } in &self.working {
            let moved = term.value_after(motions);
            let unheld = term.value_after(cast_slice(&self.direction)) - term.value;
            for axis in 0..term.law.rank() {
                let case = first_values.len();
                let load = |(vertex, weight): (usize, f64)| Load { case, vertex, force: weight * term.axes[axis] };
                loads.extend(term.corners().map(load));
                first_values.push(moved[axis]);
                first_forces.push(force[axis]);
                standing_values.push(moved[axis] - unheld[axis]);
            }
        }

        let dual = Dual {
            laws: &self.working.iter().map(|working| working.term.law).collect::<Vec<_>>(),
            compliance: &inverse.compliance(energy, &loads, first_values.len()),
            first_values: &first_values,
            first_forces: &first_forces,
            standing_values: &standing_values,
            first_work: -dot(&self.residual, &self.direction),
        };
        let Some(balance) = dual.solve() else { return false };
        self.is_solved = balance.is_solved;

        // The rest of the body follows the change of the forces.
        let mut added = vec![0.0; self.residual.len()];
        let mut row = 0;
        for (working, value) in self.working.iter_mut().zip(balance.balanced) {
            let force = read(&balance.forces, working.term.law, row);
            working.term.pull(force - working.force, cast_slice_mut(&mut added));
            working.force = force;
            working.value = value;
            row += working.term.law.rank();
        }
        clear_held(energy, &mut added);
        add_scaled(&mut self.residual, 1.0, &added);
        add_scaled(&mut self.direction, -1.0, &inverse.times(energy, &added));
        true
    }
}

/// The most that a distance differs from what the model with this `memory` expected, in gaps.
pub(super) fn surprise(energy: &impl Condensable, memory: &[Remembered]) -> f64 {
    let mut recall = recaller(memory);
    let of_term = |term: &Term| {
        let expected = recall(term).and_then(|known| known.depth).unwrap_or_default();
        term.law.depth(term.value).map(|depth| (depth.max(0.0) - expected.max(0.0)).abs())
    };
    energy.terms().iter().filter_map(of_term).fold(0.0, f64::max)
}

/// Finds what is remembered of a term. Terms that share a key get its entries in turn.
fn recaller(memory: &[Remembered]) -> impl FnMut(&Term) -> Option<Remembered> {
    let mut is_taken = vec![false; memory.len()];
    move |term| {
        let key = term.key();
        let first = memory.partition_point(|known| known.key < key);
        let index = (first..memory.len()).take_while(|&i| memory[i].key == key).find(|&i| !is_taken[i])?;
        is_taken[index] = true;
        Some(memory[index])
    }
}

pub(super) fn clear_held(energy: &impl Condensable, vector: &mut [f64]) {
    for &coordinate in energy.held() {
        vector[coordinate] = 0.0;
    }
}
