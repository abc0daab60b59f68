//! The energy that one step minimises, as a function of the step `δ` in the coordinates of a [`Space`].

use super::actuators::{Actuators, point_forces};
use super::elasticity::{Elasticity, turned_tangent};
use super::outset::{Change, Outset};
use super::pairs::Pairs;
use super::space::{Shortcuts, Space, Start};
use super::touch::Touch;
use super::two_level::TwoLevel;
use super::{Condensable, ContactLaw, Load, Objective, Outlook, SmoothHessian, Term, Touchable, add_scaled};
use crate::physics::contact::{CLOSED, LEAST_GAP, stiffening};
use crate::physics::outer;
use crate::scene::{ContactModel, Law};
use crate::solver::{ContactStiffness, Cushion, Inputs, PointForce, Problem, Pull, Source, Spot};
use bytemuck::cast_slice;
use faer::Mat;
use glam::{DMat3, DVec3};

/// Friction in the next step goes by the distances in this one, so they must settle to this share of the gap.
const SETTLED: f64 = 0.02;
/// Past this, the body is being crushed.
const MOST_BOOST: f64 = 1e6;
/// With each iteration since a stiffening that did not help, so much more may be asked of the next.
const PATIENCE: f64 = 1.2;

/// Inertia, elasticity, damping, contact, pulls and actuators. Derivatives are those at the last [`Energy::evaluate`].
pub(super) struct Energy<S> {
    pub(super) problem: Problem,
    pub(super) space: S,
    /// The displacement of each vertex after the last step.
    pub(super) displacements: Vec<DVec3>,
    /// A factor on the barrier's stiffness, raised while it is nearly closed.
    boost: f64,
    /// The factor below which it never falls: see [`Firmness::share`](crate::solver::firmness::Firmness::share).
    least_boost: f64,
    /// A barrier that is foreseen to be closed by more gaps than this has not answered to its last stiffening.
    hopeful_shortfall: f64,
    /// The contact stiffness with which the last step ended.
    last_stiffness: f64,
    /// [`Energy::least_gap`] when it ended.
    last_gap: f64,

    start: Vec<f64>,
    /// The gradient of the mass terms is `mass_weight M δ − load`.
    load: Vec<f64>,
    mass_weight: f64,
    elasticity: Elasticity,
    actuators: Actuators,
    /// What stands in for the factor while it `is_in_subspace`.
    two_level: Option<TwoLevel>,
    is_in_subspace: bool,
    inputs: Option<Inputs>,
    pairs: Pairs,

    position: Vec<f64>,
    touches: Vec<Touch>,
    /// See [`Touchable::set_blocks`].
    blocks: Vec<(usize, DMat3)>,
}

impl<S: Space> Energy<S> {
    pub(super) fn new(problem: Problem, space: S) -> Self {
        Self {
            displacements: vec![DVec3::ZERO; problem.body.masses.len()],
            boost: 0.0,
            least_boost: 1.0,
            hopeful_shortfall: f64::INFINITY,
            last_stiffness: problem.stiffness,
            last_gap: 1.0,
            start: Vec::new(),
            load: Vec::new(),
            mass_weight: 0.0,
            elasticity: Elasticity::default(),
            actuators: Actuators::default(),
            two_level: None,
            is_in_subspace: false,
            inputs: None,
            pairs: Pairs::new(),
            position: Vec::new(),
            touches: Vec::new(),
            blocks: Vec::new(),
            problem,
            space,
        }
    }

    pub(super) fn with_shortcuts(mut self, shortcuts: Shortcuts) -> Self {
        self.elasticity.passes = shortcuts.passes;
        Self { two_level: shortcuts.two_level, ..self }
    }

    /// Takes on what acts in a new step. A barrier that has stayed wide open gets softer.
    pub(super) fn begin_step(&mut self, mut inputs: Inputs) {
        inputs.pulls.iter_mut().for_each(|pull| *pull = self.problem.eased(pull));
        let damping = self.problem.body.damping;
        self.mass_weight = inputs.scheme.mass_weight(damping);
        self.elasticity.viscosity = damping.stiffness * inputs.scheme.rate;
        self.least_boost = self.problem.firmness.share(inputs.scheme.stiffness_factor);
        self.boost = self.boost.max(self.least_boost);
        self.inputs = Some(inputs);
        self.last_stiffness = self.stiffness();
        if self.last_gap > 0.5 {
            self.boost = (stiffening(self.last_gap) * self.boost).max(self.least_boost);
        }
    }

    /// Stands at `δ = 0` of the space as it now is, with no pairs yet.
    pub(super) fn stand_at(&mut self, start: &Start) {
        self.start.clone_from(&start.position);
        self.load.clone_from(&start.load);

        self.position.clone_from(&self.start);
        add_scaled(&mut self.position, 1.0, &start.still);
        self.elasticity.begin(&self.space, &self.position);
        self.position.clone_from(&self.start);

        self.pairs.clear();
        self.hopeful_shortfall = f64::INFINITY;
        self.touches.clear();
    }

    /// Stands at the step's result, so that the forces are those there.
    pub(super) fn end_step(&mut self, position: &[f64]) {
        position.clone_into(&mut self.position);
        self.place_pairs();
        self.last_gap = self.least_gap();
    }

    fn can_stiffen(&self) -> bool {
        self.boost < MOST_BOOST * self.least_boost
    }

    pub(super) fn is_touching(&self) -> bool {
        self.last_gap < 1.0
    }

    /// The factor on the barrier's stiffness, and the least share of the gap, as the last step left them.
    pub(super) fn barrier(&self) -> (f64, f64) {
        (self.boost, self.last_gap)
    }

    pub(super) fn set_barrier(&mut self, boost: f64, least_gap: f64) {
        self.boost = boost;
        self.last_gap = least_gap;
    }

    pub(super) fn contact_stiffness(&self) -> ContactStiffness {
        ContactStiffness { before: self.last_stiffness, after: self.stiffness() }
    }

    /// For the step that has begun. It is never less than [`Problem::stiffness`].
    pub(super) fn set_contact_stiffness(&mut self, stiffness: ContactStiffness) {
        self.last_stiffness = stiffness.before.max(self.least_boost * self.problem.stiffness);
        self.boost = (stiffness.after / self.problem.stiffness).max(self.least_boost);
    }

    pub(super) fn point_forces(&self) -> Vec<PointForce> {
        let pulls =
            self.pulls().iter().map(|pull| (pull.vertex, Source::Anchor(pull.anchor), self.pull_energy(pull).1));
        let on_corners = |&Touch { spot, part, gradient, .. }: &Touch| {
            spot.corners().map(move |(vertex, weight)| (vertex, Source::Part(part), -weight * gradient))
        };
        let pairs = self.touches.iter().flat_map(on_corners);
        let forces = pulls.chain(pairs).map(|(vertex, source, force)| PointForce { vertex, source, force });
        let drives = self.inputs.as_ref().map_or(&[][..], |inputs| &inputs.drives);
        forces.chain(point_forces(&self.problem.body, drives, &self.space, &self.position)).collect()
    }

    fn pulls(&self) -> &[Pull] {
        self.inputs.as_ref().map_or(&[], |inputs| &inputs.pulls)
    }

    /// The pulls' part of the Hessian.
    fn springs(&self) -> impl Iterator<Item = (Spot, DMat3)> {
        let springs = self.pulls().iter().filter(|pull| pull.stiffness != 0.0);
        springs.map(|pull| (Spot::vertex(pull.vertex), DMat3::from_diagonal(pull.stiffness * pull.axes)))
    }

    /// A pull's energy and force.
    fn pull_energy(&self, pull: &Pull) -> (f64, DVec3) {
        let displacement = self.space.displacement(&self.position, pull.vertex);
        let force = pull.force_at(displacement);
        (0.5 * (pull.force + force).dot(pull.target - displacement), force)
    }

    fn stiffness(&self) -> f64 {
        self.boost * self.problem.stiffness
    }

    /// The least distance of any pair, as a share of the gap.
    fn least_gap(&self) -> f64 {
        self.touches.iter().map(|touch| touch.distance / self.problem.gap).fold(1.0, f64::min)
    }

    /// Where a vertex is in the world, at the coordinates `q`.
    fn vertex_position(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.problem.body.rest(vertex) + self.space.displacement(q, vertex)
    }

    /// Makes the pairs complete for going from `step`, where the energy stands, to `end`.
    fn find_pairs(&mut self, step: &[f64], end: &[f64]) -> Change {
        let Some(inputs) = &self.inputs else { return Change::None };
        let outset = Outset {
            problem: &self.problem,
            inputs,
            displacements: &self.displacements,
            stiffness: self.last_stiffness,
        };
        let needed = self.space.reach(end).max(self.space.reach(step));
        let end_position: Vec<f64> = self.start.iter().zip(end).map(|(start, step)| start + step).collect();
        let place = |q: &[f64], vertex: usize| self.problem.body.rest(vertex) + self.space.displacement(q, vertex);
        self.pairs.look_ahead(outset, needed, |v| place(&self.position, v), |v| place(&end_position, v))
    }

    fn cushions(&self) -> &[Cushion] {
        self.inputs.as_ref().map_or(&[], |inputs| &inputs.cushions)
    }

    /// Those of the pairs come first, and then those of the cushions.
    fn touch(&self, index: usize, cautious: bool) -> Touch {
        if let Some(cushion) = index.checked_sub(self.pairs.len()).map(|index| &self.cushions()[index]) {
            let displacement = cushion.spot.blend(|v| self.space.displacement(&self.position, v));
            return Touch::of_cushion(cushion, displacement, self.problem.sticking, cautious);
        }
        self.pairs.touch(&self.problem, index, |v| self.vertex_position(&self.position, v), self.stiffness(), cautious)
    }

    fn place_pairs(&mut self) {
        self.touches = (0..self.pairs.len() + self.cushions().len()).map(|index| self.touch(index, false)).collect();
    }

    /// Adds the generalised force of a `force` on a `spot`.
    fn pull_spot(&self, spot: Spot, force: DVec3, out: &mut [f64]) {
        for (vertex, weight) in spot.corners() {
            self.space.pull_vertex(vertex, weight * force, out);
        }
    }
}

impl<S: Space> Objective for Energy<S> {
    fn evaluate(&mut self, step: &[f64], gradient: &mut [f64]) -> [f64; 2] {
        self.position.clear();
        self.position.extend(self.start.iter().zip(step).map(|(start, step)| start + step));
        let mut sums = [0.0; 2];
        let mut count = |term: f64| sums = [sums[0] + term, sums[1] + term.abs()];

        // Inertia.
        self.space.momentum(step, gradient);
        for ((gradient, step), load) in gradient.iter_mut().zip(step).zip(&self.load) {
            count(step * (0.5 * self.mass_weight * *gradient - load));
            *gradient = self.mass_weight * *gradient - load;
        }

        // Elasticity and damping.
        let elastic = self.elasticity.add_gradient(&self.problem.body, &mut self.space, &self.position, gradient);

        // The forces on single vertices.
        for pull in self.pulls() {
            let (energy, force) = self.pull_energy(pull);
            count(energy);
            self.space.pull_vertex(pull.vertex, -force, gradient);
        }
        let drives = self.inputs.as_ref().map_or(&[][..], |inputs| &inputs.drives);
        let actuated = self.actuators.add_gradient(&self.problem.body, drives, &self.space, &self.position, gradient);
        self.place_pairs();
        for touch in &self.touches {
            count(touch.energy);
            self.pull_spot(touch.spot, touch.gradient, gradient);
        }
        self.space.held().iter().for_each(|&i| gradient[i] = 0.0);
        [0, 1].map(|part| sums[part] + elastic[part] + actuated[part])
    }

    fn linearize(&mut self, projected: bool) {
        // The exact Hessian would have the body buckle under a cable, which the cable's own turning prevents.
        let projected = projected || self.problem.body.actuators().any(|(_, actuator)| actuator.is_cable());
        self.elasticity.linearize(&self.problem.body, &mut self.space, &self.position, projected);
        if let Some(hessian) = self.space.sparse_mut() {
            hessian.is_projected = projected;
        }
    }

    fn factor(&mut self, cautious: bool, extra: f64) -> bool {
        let contact = |(index, &touch): (usize, &Touch)| {
            let touch = if cautious { self.touch(index, true) } else { touch };
            (touch.spot, touch.normal_hessian + touch.friction_hessian)
        };
        let blocks = self
            .springs()
            .chain(self.touches.iter().enumerate().map(contact))
            .filter(|(_, block)| *block != DMat3::ZERO);
        let tilts = self.touches.iter().filter(|touch| touch.gradient != DVec3::ZERO).flat_map(|touch| {
            let block = outer(touch.normal, -touch.gradient);
            let weights = touch.tilts.into_iter().filter(|&weights| weights != [0.0; 3]);
            weights.map(move |weights| (Spot { weights, ..touch.spot }, block))
        });
        let of_others = self.blocks.iter().map(|&(vertex, block)| (Spot::vertex(vertex), block));
        let blocks: Vec<_> = blocks.chain(tilts).chain(of_others).collect();
        self.actuators.forget_factor();
        self.space.factor(self.mass_weight + self.problem.shift + extra, &blocks)
    }

    fn signature(&self) -> [f64; 4] {
        let sum = |part: fn(&Touch) -> DMat3| self.touches.iter().map(|touch| crate::physics::trace(part(touch))).sum();
        let springs = self.pulls().iter().map(|pull| pull.stiffness * (1.0 + (pull.vertex % 7) as f64)).sum();
        [self.mass_weight, springs, sum(|touch| touch.normal_hessian), sum(|touch| touch.friction_hessian)]
    }

    fn add_lifting(&mut self, held: &[f64], gradient: &mut [f64]) {
        self.add_smooth_lifting(held, gradient);
        self.actuators.add_lifting(held, gradient);
        for touch in &self.touches {
            let motion = touch.spot.blend(|v| self.space.push_vertex(held, v));
            self.pull_spot(touch.spot, touch.normal_hessian * motion, gradient);
        }
        self.space.held().iter().for_each(|&i| gradient[i] = 0.0);
    }

    fn look_ahead(&mut self, step: &[f64], direction: &[f64]) -> Outlook {
        let mut outlook = Outlook { squeezed: 1.0, change: 0.0, settled: true, free_share: 1.0, outdated: false };
        if !self.problem.has_contact() {
            return outlook;
        }
        let end: Vec<f64> = step.iter().zip(direction).map(|(step, direction)| step + direction).collect();
        let change = self.find_pairs(step, &end);
        if change != Change::None {
            self.place_pairs();
        }
        outlook.outdated = change == Change::Outdated;
        if self.problem.model != ContactModel::Barrier {
            return outlook;
        }

        for touch in self.touches.iter().filter(|touch| touch.distance.is_finite()) {
            let change = touch.normal.dot(touch.spot.blend(|v| self.space.push_vertex(direction, v)));
            let [now, next] = [touch.distance, touch.distance + change].map(|distance| distance / self.problem.gap);
            outlook.squeezed = outlook.squeezed.min(if now < 1.0 { next } else { 1.0 });
            outlook.change = outlook.change.max(if now.min(next) < 1.0 { (next - now).abs() } else { 0.0 });
        }
        outlook.settled = outlook.change < SETTLED && (outlook.squeezed >= CLOSED || !self.can_stiffen());
        outlook
    }

    fn guard(&mut self) -> bool {
        let position = |v: usize| self.problem.body.rest(v) + self.space.displacement(&self.position, v);
        self.pairs.guard(&self.problem, &self.touches, position)
    }

    /// Further from the minimum, vertices that are about to let go hold the others down, and no stiffness would help.
    fn stiffen(&mut self, outlook: Outlook, is_whole: bool) -> bool {
        let gap = outlook.squeezed.max(self.least_gap());
        let closed = is_whole && gap < CLOSED && outlook.change < 0.1 + 0.5 * (CLOSED - gap) && self.can_stiffen();
        if closed {
            self.boost *= stiffening(gap);
        }
        closed
    }

    fn clear_share(&mut self) -> Option<f64> {
        let is_pierced = || self.pairs.is_pierced(&self.problem, |v| self.vertex_position(&self.position, v));
        if self.problem.model != ContactModel::Barrier || (self.least_gap() > LEAST_GAP && !is_pierced()) {
            return Some(1.0);
        }
        let start = |v: usize| self.vertex_position(&self.start, v);
        self.pairs.clear_share(&self.problem, start, |v| self.vertex_position(&self.position, v))
    }

    fn is_fragile(&self) -> bool {
        self.elasticity.is_fragile(&self.space)
    }

    fn largest_strain(&mut self, direction: &[f64]) -> f64 {
        self.space.sparse().map_or(0.0, |_| self.elasticity.largest_strain(&self.problem.body, direction))
    }

    fn masses(&self) -> &[f64] {
        self.space.masses()
    }

    fn held(&self) -> &[usize] {
        self.space.held()
    }

    fn solve(&mut self, vector: &mut [f64]) {
        self.actuators.solve(&mut self.space, vector);
    }

    fn is_renewed(&self) -> bool {
        self.space.is_renewed()
    }

    fn has_shortcuts(&self) -> bool {
        self.two_level.is_some()
    }

    fn frequency_scale(&self) -> f64 {
        self.problem.body.frequency_scale()
    }
}

impl<S: Space> Condensable for Energy<S> {
    fn enter_subspace(&mut self) -> bool {
        // The Laplacian is the same along each axis, which a roller is not.
        if self.problem.body.has_rollers() || self.problem.body.has_shortened_cables() {
            return false;
        }
        let (Some(two_level), Some(inputs)) = (&mut self.two_level, &self.inputs) else { return false };
        let poses = [cast_slice(&self.start), cast_slice(&self.position)];
        let tangent = |cell: usize| turned_tangent(&self.problem.body, cell, poses, self.elasticity.viscosity);
        self.is_in_subspace = two_level.factor(self.mass_weight + self.problem.shift, &inputs.pulls, tangent);
        self.is_in_subspace
    }

    fn leave_subspace(&mut self) {
        self.is_in_subspace = false;
    }

    fn is_condensable(&self) -> bool {
        let Problem { is_static, is_joined, .. } = self.problem;
        let gains = is_joined || self.problem.has_contact() || self.has_shortcuts();
        self.space.sparse().is_some() && !is_static && gains && !self.problem.body.has_shortened_cables()
    }

    fn terms(&self) -> Vec<Term> {
        let Problem { model, gap, sticking, .. } = self.problem;
        let mut terms = Vec::with_capacity(self.touches.len());
        for &Touch { spot, part, distance, normal, stiffness, rubbing, tilts, .. } in &self.touches {
            let [a, b, c] = spot.vertices;
            let stencil = ([a, b, c, c], DVec3::from(spot.weights).extend(0.0).into(), part as u32);
            let law = match model {
                ContactModel::Barrier => ContactLaw::Barrier { gap, stiffness, closed: CLOSED },
                ContactModel::Penalty => ContactLaw::Penalty { gap, stiffness },
            };
            if distance.is_finite() {
                terms.push(Term { tilts, ..Term::normal(stencil, distance, normal, law) });
            }
            terms.extend(Term::friction(stencil, rubbing, sticking));
        }
        terms
    }

    fn factor_smooth(&mut self) -> bool {
        let springs: Vec<_> = self.springs().collect();
        let is_definite = self.space.factor(self.mass_weight, &springs);

        // The stiffness of the linear law does not turn.
        let turns = self.space.points().iter().all(|point| point.material.law != Law::Linear);
        // Nor does a constraint or a roller.
        let turns = turns && self.space.constraint().is_none() && !self.problem.body.has_rollers();
        if let Some(hessian) = self.space.sparse_mut().filter(|_| is_definite && turns) {
            hessian.set_frames(self.elasticity.deformations(&self.problem.body, &self.position));
        }
        is_definite
    }

    fn turn_factor(&mut self) {
        if let Some(hessian) = self.space.sparse_mut() {
            hessian.turn(|| self.elasticity.deformations(&self.problem.body, &self.position));
        }
    }

    fn solve_smooth(&mut self, vector: &mut [f64]) {
        match &self.two_level {
            Some(two_level) if self.is_in_subspace => two_level.solve(vector),
            _ => self.space.solve(vector),
        }
    }

    fn add_smooth_lifting(&mut self, held: &[f64], gradient: &mut [f64]) {
        self.elasticity.add_lifting(&self.problem.body, &self.space, [&self.position, held], gradient);
        self.space.held().iter().for_each(|&i| gradient[i] = 0.0);
    }

    fn add_compliance(&mut self, loads: &[Load], sum: &mut Mat<f64>) {
        match (&mut self.two_level, self.space.sparse_mut()) {
            (Some(two_level), _) if self.is_in_subspace => two_level.add_compliance(loads, sum),
            (_, Some(hessian)) => hessian.add_compliance(loads, sum),
            _ => {}
        }
        if let Some(constraint) = self.space.constraint() {
            constraint.reduce_compliance(loads, sum);
        }
    }

    fn most_load_cases(&self) -> usize {
        self.space.sparse().map_or(0, |hessian| hessian.most_load_cases())
    }

    fn append_smooth_hessian(&self, hessian: &mut SmoothHessian) {
        let first = hessian.positions.len();
        let blocks = self.space.sparse().into_iter().flat_map(|sparse| sparse.blocks());
        hessian.blocks.extend(blocks.map(|(vertices, block)| (vertices.map(|vertex| first + vertex), block)));
        hessian.positions.extend((0..self.displacements.len()).map(|v| self.vertex_position(&self.position, v)));
        hessian.dimension = self.problem.body.dimension();
    }

    fn stiffen_ahead(&mut self, direction: &[f64]) -> bool {
        let motions: &[DVec3] = cast_slice(direction);
        let distance = |touch: &Touch| touch.distance + touch.normal.dot(touch.spot.blend(|v| motions[v]));
        let least = self.touches.iter().map(distance).fold(f64::INFINITY, f64::min) / self.problem.gap;
        let shortfall = CLOSED - least;
        let is_closed = self.problem.model == ContactModel::Barrier && shortfall > 0.0;

        // No stiffness opens contacts that contradict each other, as those of an iterate deep in a collider may.
        let is_due = is_closed && shortfall < self.hopeful_shortfall && self.can_stiffen();
        if is_due {
            self.boost *= stiffening(least);
            self.hopeful_shortfall = 0.5 * shortfall;
        } else {
            self.hopeful_shortfall = if is_closed { PATIENCE * self.hopeful_shortfall } else { f64::INFINITY };
        }
        is_due
    }
}

impl<S: Space> Touchable for Energy<S> {
    fn mass(&self) -> f64 {
        self.problem.body.mass
    }

    fn push_vertex(&self, v: &[f64], vertex: usize) -> DVec3 {
        self.space.push_vertex(v, vertex)
    }

    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]) {
        self.space.pull_vertex(vertex, force, out);
    }

    fn shift_along(&self, axis: DVec3) -> Option<Vec<f64>> {
        self.space.shift_along(&self.problem.body, axis)
    }

    fn set_blocks(&mut self, blocks: Vec<(usize, DMat3)>) {
        self.blocks = blocks;
    }
}
