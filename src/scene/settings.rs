//! The scene's numerical choices.

use serde::Deserialize;

use super::ContactModel;

/// A rule for advancing time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Integrator {
    /// First order. It damps fast motion, and is the safest with contact.
    #[default]
    BackwardEuler,
    /// Second order, with little damping.
    Bdf2,
    /// Second order, with the least damping: the trapezoid rule, `β = 1/4`, `γ = 1/2`. Unless every law is linear it is
    /// mixed with BDF2, since it would gain energy. In a scene with contact both give way to Houbolt's method.
    Newmark,
    /// One step to equilibrium, with everything at its last key.
    Static,
}

/// How colliders and bodies push back.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Contact {
    /// Bodies touch each other only if this names the barrier. Colliders have a barrier by default.
    pub model: Option<ContactModel>,
    /// Coulomb's coefficient between bodies, and of a body with itself; by default 0.5.
    pub friction: Option<f64>,
    /// Each body touches itself, and every other.
    #[serde(rename = "self")]
    pub self_contact: bool,
    /// The distance at which the barrier starts, in metres; by default a thousandth of the body's diagonal.
    pub gap: Option<f64>,
    /// In N/m at each vertex; by default chosen from the body's material and mass.
    pub stiffness: Option<f64>,
    /// Friction treats slower sliding as sticking, in m/s; by default a thousandth of the diagonal a second.
    pub sticking_speed: Option<f64>,
    /// Room for pairs of a vertex, edge or face and a collider on the GPU, for each body; and for pairs between surfaces.
    pub candidates: Option<usize>,
}

/// Tolerances and iteration budgets. Each default depends on the method and the backend.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Solver {
    /// A step has converged when Newton's correction is below this share of the step's motion.
    pub tolerance: Option<f64>,
    /// The most Newton iterations in a step.
    pub iterations: Option<usize>,
    /// The most conjugate-gradient iterations in a Newton iteration of `full` on the GPU.
    pub cg_iterations: Option<usize>,
    /// Makes `full` on the GPU record its whole budget and read nothing back, as reduced methods always do.
    pub fixed_budget: bool,
    /// The steps from one estimate of a reduced body's error to the next; by default 8, or 16 for the methods with dents.
    /// With 0 there is none.
    pub estimate_every: Option<usize>,
}
