//! What both backends prepare once for a warped body.

use bytemuck::cast_slice;
use glam::{DMat3, DVec3};

use super::domains::{Domain, Place, split};
use super::linear::Linear;
use super::model::Corrector;
use super::stencil::Stencils;
use crate::physics::{Elastic, outer, trace};
use crate::scene::{Domains, WarpKind};
use crate::solver::cpu::dot;
use crate::solver::{Inputs, Problem, Status};
use crate::world::Solid;
use crate::{Error, Result};

const STRAYED: &str = "it bent further than its network has learned, or its Poisson's ratio is outside that range; raise \
                       `warp.domains`, or use `method = \"auto\"`";

const DOMAINS: usize = 16;
pub(super) const MOST_MODES: usize = 120;
/// Linear solves in a step for contact and springs, and rounds of a static solve.
const PRESSES: usize = 10;
const STATIC_ROUNDS: usize = 40;
/// The share of a round of a static solve that is taken. With all of it, forces that turn would swing for ever.
pub(super) const STATIC_SHARE: f64 = 0.35;
/// How much of the interface forces is renewed in a step. They lag, and must not feed the fastest motions.
pub(super) const RENEWAL: f64 = 0.5;
/// They are down to half once the vertices of some domain have turned by this against its interface, in radians.
pub(super) const TRUSTED_TURN: f64 = 1.2;

/// The last step's `[v, δ, Δv, a]`.
pub(super) type History = [DVec3; 4];

pub(super) struct Plan {
    pub(super) problem: Problem,
    pub(super) is_floating: bool,
    /// From the centre of mass.
    pub(super) arms: Vec<DVec3>,
    pub(super) inertia: DMat3,
    pub(super) poisson_ratios: Vec<f64>,
    pub(super) stencils: Stencils,
    pub(super) domains: Vec<Domain>,
    /// For each, the inverse of `Σ (|r|² I − r rᵀ)` over its interface, which turns a torque into forces on that.
    pub(super) interface_spreads: Vec<DMat3>,
    pub(super) places: Vec<Place>,
    pub(super) linear: Linear,
    pub(super) corrector: Option<Corrector>,
    /// For rotation-strain warping.
    pub(super) poisson: Option<Linear>,
}

impl Plan {
    pub(super) fn new(problem: &Problem, corrector: Option<Corrector>) -> Result<Self> {
        let (body, is_floating) = (&problem.body, !problem.body.has_pins());
        check(problem)?;
        let arms: Vec<DVec3> = body.mesh.vertices.iter().map(|p| p - body.centre).collect();
        let mut anchors: Vec<u32> =
            (0..arms.len() as u32).filter(|&v| !body.free[v as usize] && body.masses[v as usize] > 0.0).collect();
        if is_floating {
            let away = |cell: &&[u32]| {
                (cell.iter().map(|&v| arms[v as usize]).sum::<DVec3>().length() * 1e6 / body.diagonal) as u64
            };
            anchors.extend(body.mesh.cells().min_by_key(away).into_iter().flatten());
            anchors.sort_unstable();
        }
        let stencils = Stencils::new(body);
        let neighbours = |v: usize| stencils.of(v).iter().map(|neighbour| neighbour.vertex).collect();
        let around: Vec<Vec<u32>> = (0..arms.len()).map(neighbours).collect();
        let usual = Domains::Count(if body.warp.kind == WarpKind::Network { DOMAINS } else { 1 });
        let (domains, places) = split(body, &around, &anchors, body.warp.domains.as_ref().unwrap_or(&usual))?;
        if body.warp.kind == WarpKind::RotationStrain && domains.len() > 1 {
            return Err(Error::input("`rotation-strain` warps the body whole, and takes no `domains`"));
        }
        let spread: DMat3 = arms.iter().zip(&body.masses).map(|(&arm, mass)| mass * outer(arm, arm)).sum();
        let held = &anchors[..if is_floating { 1 } else { anchors.len() }];
        Ok(Self {
            problem: problem.clone(),
            inertia: trace(spread) * DMat3::IDENTITY - spread,
            linear: Linear::of_step(problem)?,
            poisson: (body.warp.kind == WarpKind::RotationStrain).then(|| Linear::poisson(body, held)).transpose()?,
            interface_spreads: domains.iter().map(|domain| interface_spread(domain, &arms)).collect(),
            is_floating,
            arms,
            poisson_ratios: poisson_ratios(body),
            stencils,
            domains,
            places,
            corrector,
        })
    }

    /// Whether forces cross interfaces by the deformed levers. In a floating body they would come from impacts, and put
    /// energy in.
    pub(super) fn has_levers(&self) -> bool {
        self.domains.len() > 1 && !self.is_floating
    }

    /// Whether [`law`](super::law) may correct the stress. It lags by a step, so the integrator must damp. A network of
    /// format 1 was not made for it.
    pub(super) fn suits_law(&self) -> bool {
        let is_suited = self.corrector.as_ref().is_none_or(Corrector::has_chords);
        is_suited && !self.problem.usual_scheme.damps_little()
    }

    /// Whether the scene has loads that act on a few vertices, which strains them far.
    pub(super) fn has_point_loads(&self) -> bool {
        self.problem.has_contact() || self.problem.body.anchors.iter().any(|anchor| !anchor.is_pin())
    }

    /// Whether the stress is corrected in a step: under such loads, or a drag.
    pub(super) fn follows_law(&self, inputs: &Inputs) -> bool {
        self.suits_law() && (self.has_point_loads() || !inputs.pulls.is_empty())
    }

    /// The rounds of a step, and the solves for contact and springs in each.
    pub(super) fn budget(&self, inputs: &Inputs) -> [usize; 2] {
        let (problem, asked) = (&self.problem, self.problem.settings.iterations);
        let is_pressed = usize::from(problem.has_contact() || inputs.pulls.iter().any(|pull| pull.stiffness > 0.0));
        if problem.is_static {
            [asked.unwrap_or(STATIC_ROUNDS), is_pressed * PRESSES]
        } else {
            [1, is_pressed * asked.unwrap_or(PRESSES)]
        }
    }

    /// The force for each length that contact starts out with.
    pub(super) fn first_stiffness(&self) -> f64 {
        self.problem.body.mean_young() * self.problem.body.cell_size().powi(self.problem.body.dimension() as i32 - 2)
    }

    /// The matrix never changes, so the first step needs a past: that of a steady `acceleration`.
    pub(super) fn past(&self, velocity: DVec3, acceleration: DVec3) -> History {
        let h = self.problem.usual_scheme.dt;
        [velocity, h * (velocity - 0.5 * h * acceleration), h * acceleration, acceleration]
    }

    /// The pasts of a vertex's linear and warped displacements. A floating body's rigid motion is its frame's.
    pub(super) fn vertex_pasts(&self, v: usize, inputs: &Inputs) -> [History; 2] {
        let body = &self.problem.body;
        let velocity = body.velocity_in(inputs.first_velocity, v);
        let past = self.past(velocity, inputs.field.at(body.rest(v)) * f64::from(body.free[v]));
        [if self.is_floating { Default::default() } else { past }, past]
    }

    /// The pasts of a floating frame's translation and rotation.
    pub(super) fn frame_pasts(&self, inputs: &Inputs) -> [History; 2] {
        let centre = self.problem.body.centre;
        let Inputs { first_velocity, field, .. } = inputs;
        [self.past(first_velocity.at(centre), field.at(centre)), self.past(first_velocity.angular, field.angular)]
    }

    pub(super) fn dofs(&self) -> usize {
        match &self.linear {
            Linear::Modes { gains, .. } => gains.len(),
            Linear::Factor(_) => {
                self.problem.body.dimension() * self.problem.body.free.iter().filter(|&&free| free).count()
            }
        }
    }

    /// From each vertex's linear displacement and its last change.
    pub(super) fn status(
        &self,
        solves: u64,
        strayed: bool,
        linear: &[DVec3],
        changes: impl Iterator<Item = DVec3>,
    ) -> Status {
        let size = dot(cast_slice(linear), cast_slice(linear));
        let allowed = self.problem.settings.tolerance.unwrap_or(1e-3).powi(2) * size;
        Status {
            iterations: solves,
            unconverged: u64::from(self.problem.is_static && changes.map(DVec3::length_squared).sum::<f64>() > allowed),
            strayed: strayed.then_some(STRAYED),
            non_finite: !size.is_finite(),
            ..Status::default()
        }
    }
}

fn check(problem: &Problem) -> Result<()> {
    let body = &problem.body;
    let faults = [
        (body.anchors.iter().any(|anchor| anchor.is_movable_pin()), "`warp` has no moving pins; use a spring".into()),
        (
            body.has_rollers() || body.actuators().next().is_some(),
            "`warp` has no rollers, pressure or cables; every other method has".into(),
        ),
        (
            !body.is_held && (problem.is_static || body.mesh.pieces().1 > 1),
            "`warp` needs a pin on every piece, unless the body is one piece and the scene is not static".into(),
        ),
        (
            body.warp.modes.is_some_and(|count| !(1..=MOST_MODES).contains(&count)),
            format!("`warp.modes` must be from 1 to {MOST_MODES}"),
        ),
        (matches!(body.warp.domains, Some(Domains::Count(0))), "`warp.domains` must be above zero".into()),
    ];
    faults.into_iter().find(|fault| fault.0).map_or(Ok(()), |fault| Err(Error::Input(fault.1)))
}

fn interface_spread(domain: &Domain, arms: &[DVec3]) -> DMat3 {
    let spread: DMat3 = domain.interface.iter().map(|&v| arms[v as usize] - domain.origin).map(|r| outer(r, r)).sum();
    ((1.001 * trace(spread) + 1e-4 * domain.diameter.powi(2)) * DMat3::IDENTITY - spread).inverse()
}

/// The mean over the cells around each vertex.
fn poisson_ratios(body: &Solid) -> Vec<f64> {
    let incidence = body.incidence();
    let ratio_of = |material: Elastic| 0.5 * material.lambda / (material.lambda + material.mu);
    let mean = |v: usize| {
        let ratios = incidence.of(v).map(|(cell, _)| ratio_of(body.cells[cell].material));
        if ratios.len() == 0 {
            ratio_of(body.cells[0].material)
        } else {
            ratios.sum::<f64>() / incidence.of(v).len() as f64
        }
    };
    (0..body.masses.len()).map(mean).collect()
}
