//! The stages of a body on handles, in double precision.
//!
//! The map is linearised at the poses that the handles are expected to reach, with the partners where the step ends.
//! The solver then sees `x = x_last + τ jump + B δ`, where `jump` leads from the last step's result to the map at those
//! poses, and `τ` is a held coordinate that must go from 0 to 1. So a solve starts exactly where the last one ended.

use std::sync::Arc;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};
use glam::{DVec3, DVec4};
use rayon::prelude::*;

use super::patch::{PATCH, Patch};
use super::rig::{Partner, Rig, Stance};
use super::sites::Sites;
use super::state::RigState;
use super::{CURVATURE_FLOOR, CURVATURE_SHARE, most_linearizations};
use crate::Result;
use crate::solver::cpu::{AffineSpace, Kinematics, Space, Start};
use crate::solver::motion::rates_of;
use crate::solver::{Inputs, Nodes, Problem, Saved, Saving, Scheme, StepEnd, Wrench, combine};

/// In [`Basis::site_of`](crate::solver::cpu::Basis::site_of), for a vertex that is no site.
const NO_SITE: u32 = u32::MAX;

pub(crate) struct RigKinematics {
    problem: Problem,
    rig: Arc<Rig>,
    sites: Arc<Sites>,
    /// See [`Skeleton::free_coordinates`](super::Skeleton::free_coordinates).
    coordinates: Vec<usize>,
    state: RigState,
    step: OpenStep,
}

/// What a step keeps from one linearisation to the next.
#[derive(Default)]
struct OpenStep {
    scheme: Scheme,
    /// The step of each handle's slot, from its last pose to the one that is linearised at.
    ahead: Vec<DVec3>,
    /// The sites, with a vertex that is dragged; and from `first_cushioned` on, with the corners of cushions.
    sites: Vec<u32>,
    first_cushioned: usize,
    /// At each site with mass; see [`Start::load`].
    loads: Vec<DVec3>,
    linearizations: usize,
}

impl RigKinematics {
    pub(crate) fn new(problem: &Problem, rig: &Arc<Rig>) -> Self {
        Self::with_sites(problem, rig, Arc::new(Sites::new(problem, rig)))
    }

    fn with_sites(problem: &Problem, rig: &Arc<Rig>, sites: Arc<Sites>) -> Self {
        Self {
            problem: problem.clone(),
            rig: rig.clone(),
            sites,
            coordinates: rig.skeleton.free_coordinates(),
            state: RigState::first(&problem.body, rig),
            step: OpenStep::default(),
        }
    }

    /// Pins go to their goals, and the other handles on as they have been going.
    fn predict(&mut self, inputs: &Inputs) {
        let guess = |history| combine(history, inputs.scheme.guess);
        self.step.ahead = self.state.slot_histories.iter().map(guess).collect();
        let goals = inputs.pins.iter().flat_map(|pin| [pin.position.extend(0.0), pin.rotation.into()]);
        for (slot, goal) in goals.enumerate() {
            self.step.ahead[slot] = self.rig.skeleton.step_between(slot, self.state.stance.poses[slot], goal);
        }
    }

    fn move_partners(&mut self, inputs: &Inputs, displacements: &[DVec3]) {
        for (index, partner) in self.rig.partners.iter().enumerate() {
            let pose = inputs.colliders[partner.collider];
            let slot = self.rig.skeleton.slots() + 2 * index;
            self.state.stance.poses[slot] = (pose.position - self.problem.body.centre).extend(0.0);
            self.state.stance.poses[slot + 1] = pose.rotation.into();
            self.state.stance.partners[index].strength = self.strength(partner, inputs, displacements);
        }
    }

    /// How much of a partner's correction is left at its distance from the probes.
    fn strength(&self, partner: &Partner, inputs: &Inputs, displacements: &[DVec3]) -> f64 {
        let distance = |part: usize, probe: usize| {
            let [_, pose] = inputs.parts[part];
            let position = self.problem.body.rest(probe) + displacements[probe];
            self.problem.parts[part].shape.distance(pose.to_local(position)).0
        };
        let to_probes = |part: usize| self.rig.probes.iter().map(move |&probe| distance(part, probe as usize));
        let nearest = partner.parts.clone().flat_map(to_probes).fold(f64::MAX, f64::min);
        let nearness = (2.0 - nearest / self.rig.fade).clamp(0.0, 1.0);
        nearness * nearness * (3.0 - 2.0 * nearness)
    }

    /// Makes a dragged vertex and the corners of cushions sites for this step.
    fn choose_sites(&mut self, site_of: &mut [u32], inputs: &Inputs) {
        for added in self.step.sites.drain(..).skip(self.sites.vertices.len()) {
            site_of[added as usize] = NO_SITE;
        }
        self.step.sites.clone_from(&self.sites.vertices);
        let mut add = |sites: &mut Vec<u32>, vertex: usize| {
            if site_of[vertex] == NO_SITE {
                site_of[vertex] = sites.len() as u32;
                sites.push(vertex as u32);
            }
        };
        for pull in &inputs.pulls {
            add(&mut self.step.sites, pull.vertex);
        }
        self.step.first_cushioned = self.step.sites.len();
        for (vertex, _) in inputs.cushions.iter().flat_map(|cushion| cushion.spot.corners()) {
            add(&mut self.step.sites, vertex);
        }
    }

    fn stance_ahead(&self) -> Stance {
        let mut stance = self.state.stance.clone();
        for (slot, &step) in self.step.ahead.iter().enumerate() {
            stance.poses[slot] = self.rig.skeleton.stepped(slot, stance.poses[slot], step);
        }
        stance
    }

    /// Writes the space at the poses ahead. After the free coordinates come two held ones: `τ`, and one for the
    /// motion that would end the step with no velocity. The row after those has the load at each site with mass.
    fn write_space(&mut self, space: &mut AffineSpace, displacements: &[DVec3]) -> Start {
        let body = &self.problem.body;
        let sites = &self.step.sites;
        let free = self.coordinates.len();
        let [jump, still] = [free, free + 1];
        let size = free + 2;

        // The map and its Jacobian.
        let rows = Arc::make_mut(&mut space.basis.rows);
        rows.resize_with(size + 1, 3 * sites.len(), |_, _| 0.0);
        let mut placed = vec![DVec3::ZERO; sites.len()];
        let whole = Patch { vertices: sites, displacements: &mut placed, jacobian: rows.subrows_mut(0, free) };
        self.rig.fill(&self.rig.posture(body, &self.stance_ahead(), &self.coordinates), whole);

        // The other rows. A pinned vertex only jumps.
        for (site, &vertex) in sites.iter().enumerate() {
            let vertex = vertex as usize;
            let jump_motion = placed[site] - displacements[vertex];
            let still_motion = combine(&self.state.histories[vertex], self.step.scheme.still);
            let load = self.step.loads.get(site).copied().unwrap_or_default();
            for axis in 0..3 {
                let (motions, others) = rows.col_as_slice_mut(3 * site + axis).split_at_mut(free);
                others.copy_from_slice(&[jump_motion[axis], still_motion[axis], load[axis]]);
                if !body.free[vertex] {
                    motions.fill(0.0);
                }
            }
        }
        let products = self.mass_products(rows);
        let mass_matrix = products.submatrix(0, 0, size, size).to_owned();
        let load = products.col_as_slice(size)[..size].to_vec();

        space.basis.size = size;
        space.basis.free = free;
        space.basis.offsets = sites.iter().map(|&vertex| displacements[vertex as usize]).collect();
        space.take_basis(Some(mass_matrix), self.problem.touchable());
        self.step.linearizations += 1;

        let unit = |coordinate: usize| (0..size).map(|other| f64::from(other == coordinate)).collect();
        Start { position: vec![0.0; size], still: unit(still), load, guess: unit(jump), target: unit(jump) }
    }

    /// `rows M rowsᵀ`, over the sites that have mass.
    fn mass_products(&self, rows: &Mat<f64>) -> Mat<f64> {
        let size = rows.nrows();
        let dimension = self.problem.body.dimension();
        let of_patch = |(patch, masses): (usize, &[f64])| {
            let mut scaled = Vec::with_capacity(size * dimension * masses.len());
            for (site, mass) in (patch * PATCH..).zip(masses) {
                let root = mass.sqrt();
                for axis in 0..dimension {
                    scaled.extend(rows.col_as_slice(3 * site + axis).iter().map(|entry| root * entry));
                }
            }
            let scaled = MatRef::from_column_major_slice(&scaled, size, dimension * masses.len());
            let mut products = Mat::zeros(size, size);
            matmul(&mut products, Accum::Replace, scaled, scaled.transpose(), 1.0, Par::Seq);
            products
        };

        // The parts are added in order, so that the sum does not depend on the threads.
        let patches = self.sites.masses.par_chunks(PATCH).with_min_len(self.rig.vertices_per_task() / PATCH);
        let parts: Vec<_> = patches.enumerate().map(of_patch).collect();
        parts.into_iter().fold(Mat::zeros(size, size), |sum, part| sum + part)
    }

    /// Moves the poses ahead to where the solver's `step` has put the handles.
    fn follow(&mut self, step: &[f64]) {
        let skeleton = &self.rig.skeleton;
        let jump_taken = step[self.coordinates.len()];
        let mut corrections = vec![DVec3::ZERO; skeleton.slots()];
        for (coordinate, &change) in self.coordinates.iter().zip(step) {
            corrections[coordinate / 3][coordinate % 3] = change;
        }
        for (slot, (ahead, correction)) in self.step.ahead.iter_mut().zip(corrections).enumerate() {
            let last: DVec4 = self.state.stance.poses[slot];
            let reached = skeleton.stepped(slot, skeleton.stepped(slot, last, jump_taken * *ahead), correction);
            *ahead = skeleton.step_between(slot, last, reached);
        }
    }

    /// Whether the handles have gone so far from the linearisation that the map's curvature counts.
    fn has_outrun(&self, masses: &[f64], step: &[f64]) -> bool {
        let body = &self.problem.body;
        let length = |count: usize| {
            let squares = masses.iter().zip(step).take(count).map(|(mass, change)| mass * change * change);
            (squares.sum::<f64>() / body.mass).sqrt()
        };
        length(self.coordinates.len()) > CURVATURE_SHARE * length(step.len()) + CURVATURE_FLOOR * body.diagonal
    }
}

impl Kinematics for RigKinematics {
    type Space = AffineSpace;

    fn space(&self) -> Result<AffineSpace> {
        let body = &self.problem.body;
        let mut space = AffineSpace::changing(body, false);
        space.set_cubature(Nodes::new(body, self.rig.cubature.weighted_cells(body)));
        space.basis.site_of = vec![NO_SITE; body.masses.len()];
        for (site, &vertex) in (0..).zip(&self.sites.vertices) {
            space.basis.site_of[vertex as usize] = site;
        }
        Ok(space)
    }

    fn linearize(&mut self, space: &mut AffineSpace, inputs: &Inputs, displacements: &[DVec3]) -> Start {
        self.step.scheme = inputs.scheme;
        self.step.linearizations = 0;
        self.predict(inputs);
        self.move_partners(inputs, displacements);
        self.choose_sites(&mut space.basis.site_of, inputs);

        let body = &self.problem.body;
        let load_weights = inputs.scheme.load(body.damping);
        let load = |&vertex: &u32| {
            let vertex = vertex as usize;
            inputs.field.at(body.rest(vertex) + displacements[vertex])
                + combine(&self.state.histories[vertex], load_weights)
        };
        self.step.loads = self.sites.vertices[..self.sites.masses.len()].iter().map(load).collect();
        self.write_space(space, displacements)
    }

    fn relinearize(&mut self, space: &mut AffineSpace, step: &[f64], displacements: &[DVec3]) -> Option<Start> {
        if self.step.linearizations >= most_linearizations(&self.problem) || !self.has_outrun(space.masses(), step) {
            return None;
        }
        self.follow(step);
        Some(self.write_space(space, displacements))
    }

    fn advance(&mut self, space: &AffineSpace, position: &[f64], step: &[f64], displacements: &mut [DVec3]) {
        let scheme = self.step.scheme;
        self.follow(step);
        self.state.stance = self.stance_ahead();
        for (history, &step) in self.state.slot_histories.iter_mut().zip(&self.step.ahead) {
            *history = scheme.advanced(history, step);
        }

        // The sites go exactly where the solver has put them, which keeps them out of barriers. The map itself places
        // the other vertices.
        let mut sites = vec![DVec3::ZERO; self.step.sites.len()];
        space.basis.place(position, &mut sites);
        let others = self.rig.linearize(&self.problem.body, &self.state.stance, &self.sites.others, &[]).displacements;
        let place_of = &self.sites.place_of;
        let site_of = &space.basis.site_of;
        let first_cushioned = self.step.first_cushioned as u32;
        let vertices = self.state.histories.par_iter_mut().zip(displacements).enumerate();
        vertices.with_min_len(8 * self.rig.vertices_per_task()).for_each(|(vertex, (history, displacement))| {
            let now = match site_of[vertex] {
                site if site < first_cushioned => sites[site as usize],
                _ => others[place_of[vertex] as usize],
            };
            *history = scheme.advanced(history, now - *displacement);
            *displacement = now;
        });
    }

    fn dofs(&self, _: &AffineSpace) -> usize {
        self.coordinates.len()
    }

    fn is_parallel(&self) -> bool {
        !self.rig.corrections.is_empty()
    }

    fn rates(&self) -> [Vec<DVec3>; 2] {
        rates_of(&self.state.histories)
    }

    fn wrenches(&self, end: &StepEnd) -> Vec<Wrench> {
        self.state.wrenches(&self.problem.body, &self.rig, end)
    }

    fn save(&self, state: &mut Saving) {
        self.state.save(state);
    }

    fn restore(&mut self, state: &Saved, _: &[DVec3]) -> Result<()> {
        self.state = RigState::load(state, &self.rig)?;
        Ok(())
    }

    fn twin(&self) -> Option<Self> {
        Some(Self::with_sites(&self.problem, &self.rig, self.sites.clone()))
    }
}
