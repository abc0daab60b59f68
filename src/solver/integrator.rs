//! The time integrators, all in one form.
//!
//! With `δ` the change of the coordinates over a step, each has `v = rate (δ − still)` and `a = inertia (δ − coasting)`,
//! where `still` and `coasting` are sums over the last step's `[v, δ, Δv, a]`.

use glam::DVec3;

use crate::scene::{Damping, Integrator};
use crate::world::World;

/// The trapezoid rule keeps the energy only of a linear system. In any other, vibrations that a step is too long for
/// feed on each other, so there `newmark` takes only this share of it. With 0.7, a stiff body that spins gains energy.
const NONLINEAR_TRAPEZOID_SHARE: f64 = 0.4;

/// What the integrator keeps of the last step, for one vertex or handle: `[v, δ, Δv, a]`.
pub(crate) type History = [DVec3; 4];

/// The coefficients of one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scheme {
    /// The step's length; zero in a static solve.
    pub(crate) dt: f64,
    /// `∂v/∂δ`
    pub(crate) rate: f64,
    /// `∂a/∂δ`
    pub(crate) inertia: f64,
    /// Gives the `δ` that would end with no velocity.
    pub(crate) still: [f64; 4],
    /// Gives the `δ` that would end with no acceleration.
    pub(crate) coasting: [f64; 4],
    /// Gives the `δ` that the solver starts from. It leaves out a `Δv` that will not recur, as that of a contact.
    pub(crate) guess: [f64; 4],
    /// Divides the mass terms; see [`Inputs`](super::Inputs).
    pub(crate) stiffness_factor: f64,
}

/// That of a static solve.
impl Default for Scheme {
    fn default() -> Self {
        let none = [0.0; 4];
        Self { dt: 0.0, rate: 0.0, inertia: 0.0, still: none, coasting: none, guess: none, stiffness_factor: 1.0 }
    }
}

impl World {
    /// That of its `first` step, or of the others.
    pub(crate) fn scheme(&self, first: bool) -> Scheme {
        let h = self.dt;
        let has_contact = !self.colliders.is_empty() || self.joining_cause().is_some();
        let scheme = match self.integrator {
            Integrator::Static => return Scheme::default(),
            Integrator::BackwardEuler => Scheme::backward_euler(h),
            _ if first => Scheme::second_order_start(h),
            _ if has_contact => Scheme::houbolt(h),
            Integrator::Bdf2 => Scheme::blend(h, 0.0),
            Integrator::Newmark if self.bodies.iter().all(|body| body.is_linear) => Scheme::blend(h, 1.0),
            Integrator::Newmark => Scheme::blend(h, NONLINEAR_TRAPEZOID_SHARE),
        };
        if first { Scheme { guess: [h, 0.0, 0.0, 0.0], ..scheme } } else { scheme }
    }
}

impl Scheme {
    fn backward_euler(h: f64) -> Self {
        Self {
            dt: h,
            rate: 1.0 / h,
            inertia: 1.0 / (h * h),
            still: [0.0; 4],
            coasting: [h, 0.0, 0.0, 0.0],
            // A straight guess would stretch a body that turns.
            guess: [0.0, 1.0, h, 0.0],
            stiffness_factor: 1.0,
        }
    }

    /// With no history, the end's acceleration stands for the whole step. That keeps the second order.
    fn second_order_start(h: f64) -> Self {
        Self { rate: 2.0 / h, inertia: 2.0 / (h * h), still: [0.5 * h, 0.0, 0.0, 0.0], ..Self::backward_euler(h) }
    }

    /// Houbolt's method: `δ = h v₋ + h² a / 2`, with the velocity of BDF2.
    ///
    /// An integrator of the second order carries a part of each step's force into the next steps, and so also that of an
    /// impact which is over. A point that a wall stops within one step leaves it up to 3 times as fast under the
    /// trapezoid rule, and 1.25 times under BDF2. Under this one it leaves at most as fast as it came.
    fn houbolt(h: f64) -> Self {
        Self { rate: 1.5 / h, still: [0.0, 1.0 / 3.0, 0.0, 0.0], ..Self::second_order_start(h) }
    }

    /// The trapezoid rule, which is Newmark's average acceleration, with this share `θ`, and BDF2 with the rest:
    /// `Δy = (1 − θ)/3 Δy₋ + h (β₀ y′ + β₁ y′₋)`, for both the position and the velocity.
    fn blend(h: f64, trapezoid_share: f64) -> Self {
        let carried = (1.0 - trapezoid_share) / 3.0;
        let beta_1 = trapezoid_share / 2.0;
        let beta_0 = 2.0 * carried + beta_1;
        let scheme = Self {
            rate: 1.0 / (h * beta_0),
            inertia: 1.0 / (h * beta_0).powi(2),
            still: [h * beta_1, carried, 0.0, 0.0],
            coasting: [h * (beta_0 + beta_1), carried, h * beta_0 * carried, h * h * beta_0 * beta_1],
            ..Self::backward_euler(h)
        };
        // The trapezoid's velocities ring, and are no guide.
        if trapezoid_share > 0.0 { scheme.guessing_straight() } else { scheme }
    }

    /// The same with no `Δv` in its guess: that of a contact, or of a step that did not converge, will not recur.
    pub(crate) fn guessing_straight(self) -> Self {
        let [velocity, step, _, acceleration] = self.guess;
        Self { guess: [velocity, step, 0.0, acceleration], ..self }
    }

    /// The weights that give `load` in the mass terms' gradient `M (mass_weight δ − load)`, besides any field.
    pub(crate) fn load(&self, damping: Damping) -> [f64; 4] {
        let weight = |k: usize| self.inertia * self.coasting[k] + damping.mass * self.rate * self.still[k];
        [0, 1, 2, 3].map(|k| weight(k) / self.stiffness_factor)
    }

    /// A vertex's `[v, δ, Δv, a]` after `step`.
    #[inline]
    pub(crate) fn advanced(&self, history: &History, step: DVec3) -> History {
        let velocity = self.rate * (step - combine(history, self.still));
        [velocity, step, velocity - history[0], self.inertia * (step - combine(history, self.coasting))]
    }

    /// Whether it is Newmark's, which carries the last acceleration on and so damps little.
    pub(crate) fn damps_little(&self) -> bool {
        self.coasting[3] != 0.0
    }

    /// The factor on the mass matrix in the Hessian.
    pub(crate) fn mass_weight(&self, damping: Damping) -> f64 {
        (self.inertia + damping.mass * self.rate) / self.stiffness_factor
    }

    /// The part of that which is damping.
    pub(crate) fn damping_weight(&self, damping: Damping) -> f64 {
        damping.mass * self.rate / self.stiffness_factor
    }
}

#[inline]
pub(crate) fn combine(history: &History, weights: [f64; 4]) -> DVec3 {
    weights[0] * history[0] + weights[1] * history[1] + weights[2] * history[2] + weights[3] * history[3]
}
