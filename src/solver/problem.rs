//! What a solver needs to know about one body and its surroundings.

use std::sync::Arc;

use glam::DVec3;

use super::firmness::Firmness;
use super::outline::{Bulge, Outline};
use super::{MOST_CUSHIONS, Pull, Scheme};
use crate::physics::Pose;
use crate::scene::{self, ContactModel, Integrator};
use crate::world::{FreeCollider, Part, Solid, World};

/// One body, the collider parts that it may touch, and the settings of contact and of the solver.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) body: Arc<Solid>,
    /// Its instances.
    pub(crate) members: usize,
    pub(crate) parts: Vec<Part>,
    /// The pose of each in the world, at the start.
    pub(crate) first_poses: Vec<Pose>,
    /// The collider that each part belongs to.
    pub(crate) owners: Vec<usize>,
    /// For each part, whether the body meets it only through the [cushions](super::Inputs::cushions) of each step.
    pub(crate) cushioned: Vec<bool>,
    /// What of the surface, besides its vertices, meets the parts.
    pub(crate) outline: Arc<Outline>,
    pub(crate) model: ContactModel,
    /// Of each vertex of a free collider. Against a part, the greater of the two coefficients holds. Else empty.
    pub(crate) frictions: Vec<f64>,
    /// A factor on the stiffness of rollers, for a basis that cannot keep to them.
    pub(crate) roller_share: f64,
    /// For the shadow of the [error estimate](super::estimate): the spring that keeps a vertex where the watched body has
    /// it, if another surface presses it there.
    pub(crate) hold_stiffness: Option<f64>,
    /// The barrier's reach `d̂`.
    pub(crate) gap: f64,
    /// Of contact, in N/m. The solver stiffens a barrier further while it is nearly closed.
    pub(crate) stiffness: f64,
    pub(crate) firmness: Firmness,
    /// The slip in one step at which friction is fully sliding.
    pub(crate) sticking: f64,
    /// A factor on the mass matrix in the Hessian alone, which keeps a static solve of a loose body regular.
    pub(crate) shift: f64,
    pub(crate) is_static: bool,
    /// Whether its state will be reset to that of full order.
    pub(crate) is_realigned: bool,
    /// Whether a [`Joint`](super::joint::Joint) takes its steps.
    pub(crate) is_joined: bool,
    /// How many vertices a program may drag at once.
    pub(crate) drags: usize,
    /// That of every step but the first.
    pub(crate) usual_scheme: Scheme,
    pub(crate) candidates: Option<usize>,
    pub(crate) settings: scene::Solver,
}

/// Well below the error of any reduced model.
pub(crate) const REDUCED_TOLERANCE: f64 = 1e-3;

/// When Newton's method stops.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    pub(crate) tolerance: f64,
    pub(crate) iterations: usize,
}

impl Budget {
    /// Whether the error that it leaves in a step is large enough to spoil later ones.
    pub(crate) fn is_loose(self) -> bool {
        self.tolerance > REDUCED_TOLERANCE
    }
}

impl Problem {
    pub(crate) fn new(world: &World, body: usize) -> Self {
        Self { members: world.offsets[body].len(), ..Self::of_solid(world, world.bodies[body].clone()) }
    }

    pub(crate) fn of_free_collider(world: &World, free: &FreeCollider) -> Self {
        Self { frictions: free.frictions.clone(), ..Self::of_solid(world, free.body.clone()) }
    }

    fn of_solid(world: &World, body: Arc<Solid>) -> Self {
        let (gap, is_static) = (world.gap(&body), world.integrator == Integrator::Static);

        let model = world.contact.model.unwrap_or_default();
        let firmness = Firmness {
            given: world.contact.stiffness,
            model,
            material: body.cell_stiffness(),
            weight: body.mass * world.gravity.length() / (10.0 * gap),
            inertia: (!is_static).then(|| body.mass / (20.0 * world.dt * world.dt)),
        };
        let parts: Vec<Part> = world.parts().map(|(_, part)| part.clone()).collect();
        let colliders = world.controls(0.0).colliders;
        Self {
            first_poses: world.parts().map(|(collider, part)| colliders[collider].holding(part.pose)).collect(),
            outline: Arc::new(Outline::new(&body, &parts, model, gap, Bulge::Forbidden)),
            cushioned: vec![false; parts.len()],
            parts,
            owners: world.parts().map(|(collider, _)| collider).collect(),
            model,
            gap,
            stiffness: firmness.at(1.0),
            firmness,
            sticking: world.contact.sticking_speed.unwrap_or(1e-3 * body.diagonal) * world.dt,
            shift: if is_static && !body.is_held { 1e-4 * body.frequency_scale() } else { 0.0 },
            is_static,
            is_realigned: false,
            is_joined: false,
            drags: 1,
            usual_scheme: world.scheme(false),
            candidates: world.contact.candidates,
            settings: world.solver.clone(),
            frictions: Vec::new(),
            roller_share: 1.0,
            hold_stiffness: None,
            members: 1,
            body,
        }
    }

    /// With the outline made anew, for the gap as it now is.
    pub(crate) fn outlined(self, bulge: Bulge) -> Self {
        Self { outline: Arc::new(Outline::new(&self.body, &self.parts, self.model, self.gap, bulge)), ..self }
    }

    /// With these parts `cushioned`. The surface's edges and faces no longer meet them.
    pub(crate) fn with_cushions(&self, cushioned: Vec<bool>) -> Self {
        let outline = if cushioned.contains(&false) {
            self.outline.without(&cushioned)
        } else {
            Outline { features: vec![None; cushioned.len()], ..Outline::default() }
        };
        Self { cushioned, outline: Arc::new(outline), ..self.clone() }
    }

    /// The scene's budget, or else `tolerance` and as many iterations as the kind of step tends to need.
    pub(crate) fn budget(&self, tolerance: f64) -> Budget {
        let usual = if self.is_static {
            500
        } else if self.parts.is_empty() {
            60
        } else {
            150
        };
        Budget {
            tolerance: self.settings.tolerance.unwrap_or(if self.is_static { 0.1 * tolerance } else { tolerance }),
            iterations: self.settings.iterations.unwrap_or(usual),
        }
    }

    /// As [`Problem::budget`] for a reduced model, which has few unknowns and must keep its frame rate.
    pub(crate) fn reduced_budget(&self, tolerance: f64) -> Budget {
        let usual = if self.is_static {
            300
        } else if self.has_contact() || self.has_cushions() {
            60
        } else {
            30
        };
        Budget { iterations: self.settings.iterations.unwrap_or(usual), ..self.budget(tolerance) }
    }

    /// Whether the solver has to find pairs of the surface and the parts.
    pub(crate) fn has_contact(&self) -> bool {
        self.cushioned.contains(&false) && !self.body.touchable.is_empty()
    }

    pub(crate) fn has_cushions(&self) -> bool {
        self.cushioned.contains(&true)
    }

    pub(crate) fn most_cushions(&self) -> usize {
        if self.has_cushions() { MOST_CUSHIONS } else { 0 }
    }

    /// Whether the body can fall on its colliders or rub on them, which takes Newton's method many more iterations.
    pub(crate) fn has_rough_contact(&self) -> bool {
        self.has_contact() && (!self.body.is_held || self.parts.iter().any(|part| part.friction > 0.0))
    }

    /// The vertices that a collider may touch.
    pub(crate) fn touchable(&self) -> &[u32] {
        if self.has_contact() { &self.body.touchable } else { &[] }
    }

    /// The most pulls that a step can have: every vertex of a roller, a spring or a force, and a drag.
    pub(crate) fn most_pulls(&self) -> usize {
        self.drags + self.body.anchors.iter().map(|anchor| anchor.shares.len()).sum::<usize>()
    }

    /// A `pull` as this body takes it.
    pub(crate) fn eased(&self, pull: &Pull) -> Pull {
        let share = if pull.axes == DVec3::ONE { 1.0 } else { self.roller_share };
        Pull { stiffness: share * pull.stiffness, ..*pull }
    }

    /// Coulomb's coefficient between a `part` and a `vertex`.
    pub(crate) fn friction(&self, part: usize, vertex: usize) -> f64 {
        self.parts[part].friction.max(self.frictions.get(vertex).copied().unwrap_or(0.0))
    }
}
