//! What both backends prepare once for a warped body.

use glam::{DMat3, DVec3};

use super::domains::{Domain, Place, split};
use super::linear::Linear;
use super::model::Corrector;
use crate::physics::{outer, trace};
use crate::scene::{Domains, WarpKind};
use crate::solver::{Inputs, Problem, Status};
use crate::world::Solid;
use crate::{Error, Result};

const DOMAINS: usize = 16;
pub(super) const MOST_MODES: usize = 120;
/// Linear solves in a step for contact and springs, and rounds of a static solve.
const PRESSES: usize = 10;
const STATIC_ROUNDS: usize = 40;
/// The share of a round of a static solve that is taken. With all of it, forces that turn would swing for ever.
pub(super) const STATIC_SHARE: f64 = 0.35;
/// How much of the interface forces is renewed in a step. They lag, and must not feed the fastest motions.
pub(super) const RENEWAL: f64 = 0.5;

/// The last step's `[v, δ, Δv, a]`.
pub(super) type History = [DVec3; 4];

pub(super) struct Plan {
    pub(super) problem: Problem,
    pub(super) is_floating: bool,
    /// From the centre of mass.
    pub(super) arms: Vec<DVec3>,
    pub(super) inertia: DMat3,
    pub(super) poisson_ratios: Vec<f64>,
    /// `w = Σ c × (u − u_own)` over each vertex's neighbours: half the curl of the least-squares gradient.
    pub(super) stencils: Vec<Vec<(u32, DVec3)>>,
    pub(super) domains: Vec<Domain>,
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
        let (stencils, poisson_ratios) = stencils(body);
        let around: Vec<Vec<u32>> = stencils.iter().map(|own| own.iter().map(|entry| entry.0).collect()).collect();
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
            is_floating,
            arms,
            poisson_ratios,
            stencils,
            domains,
            places,
            corrector,
        })
    }

    /// Whether forces cross interfaces by the deformed levers. A floating body's would not add up to nothing.
    pub(super) fn has_levers(&self) -> bool {
        self.domains.len() > 1 && !self.is_floating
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

    /// The inverse of `Σ (|r|² I − r rᵀ)` over a domain's interface, which turns a torque into forces on it.
    pub(super) fn interface_spread(&self, domain: &Domain) -> DMat3 {
        let spread: DMat3 =
            domain.interface.iter().map(|&v| self.arms[v as usize] - domain.origin).map(|r| outer(r, r)).sum();
        ((1.001 * trace(spread) + 1e-4 * domain.diameter.powi(2)) * DMat3::IDENTITY - spread).inverse()
    }

    /// The matrix never changes, so the first step needs a past: that of a steady `acceleration`.
    pub(super) fn past(&self, velocity: DVec3, acceleration: DVec3) -> History {
        let h = self.problem.usual_scheme.dt;
        [velocity, h * (velocity - 0.5 * h * acceleration), h * acceleration, acceleration]
    }

    /// The pasts of a vertex's linear and warped displacements. A floating body's rigid motion is its frame's.
    pub(super) fn vertex_pasts(&self, v: usize, inputs: &Inputs) -> [History; 2] {
        let body = &self.problem.body;
        let past = self.past(body.initial_velocity(v), inputs.field.at(body.rest(v)) * f64::from(body.free[v]));
        [if self.is_floating { Default::default() } else { past }, past]
    }

    /// The pasts of a floating frame's translation and rotation.
    pub(super) fn frame_pasts(&self, inputs: &Inputs) -> [History; 2] {
        let (body, field) = (&self.problem.body, inputs.field);
        [
            self.past(body.velocity.at(body.centre), field.at(body.centre)),
            self.past(body.velocity.angular, field.angular),
        ]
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
    pub(super) fn status(&self, solves: u64, strayed: bool, vertices: impl Iterator<Item = [DVec3; 2]>) -> Status {
        let [size, change] = vertices.fold([0.0; 2], |sums, own| [0, 1].map(|k| sums[k] + own[k].length_squared()));
        let allowed = self.problem.settings.tolerance.unwrap_or(1e-3).powi(2) * size;
        Status {
            iterations: solves,
            unconverged: u64::from(self.problem.is_static && change > allowed),
            strayed: strayed.then_some("it bent further than its network has learned, or its Poisson's ratio is outside that range; raise `warp.domains`, or train a model"),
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

/// [`Plan::stencils`], and the mean Poisson's ratio around each vertex.
fn stencils(body: &Solid) -> (Vec<Vec<(u32, DVec3)>>, Vec<f64>) {
    let incidence = body.mesh.incidence();
    let own = |v: usize| {
        let cells = || incidence.of(v).map(|(i, _)| &body.cells[i]);
        let mut around: Vec<u32> =
            cells().flat_map(|cell| cell.vertices).filter(|&other| other as usize != v).collect();
        around.sort_unstable();
        around.dedup();
        let arm = |other: u32| body.rest(other as usize) - body.rest(v);
        let mut moment: DMat3 = around.iter().map(|&other| outer(arm(other), arm(other))).sum();
        if body.dimension() == 2 {
            moment.z_axis.z = moment.x_axis.x;
        }
        let ratios = cells().map(|cell| 0.5 * cell.material.lambda / (cell.material.lambda + cell.material.mu));
        let ratio = if around.is_empty() { 0.3 } else { ratios.sum::<f64>() / incidence.of(v).len() as f64 };
        (around.iter().map(|&other| (other, 0.5 * (moment.inverse() * arm(other)))).collect(), ratio)
    };
    (0..body.masses.len()).map(own).unzip()
}
