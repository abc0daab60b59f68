//! The time integrators, all in one form.
//!
//! With `δ` the change of the coordinates over a step, each has `v = rate (δ − still)` and `a = inertia (δ − coasting)`,
//! where `still` and `coasting` are sums over the last step's `[v, δ, Δv, a]`.

use glam::DVec3;

use crate::scene::{Damping, Integrator};

/// What the integrator keeps of the last step, for one vertex or handle: `[v, δ, Δv, a]`.
pub(crate) type History = [DVec3; 4];

/// The coefficients of one step.
#[derive(Clone, Copy, Debug, Default)]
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
}

impl Scheme {
    pub(crate) fn new(integrator: Integrator, h: f64, first: bool) -> Self {
        let (rate, inertia, still, coasting) = match integrator {
            Integrator::Static => return Self::default(),
            Integrator::BackwardEuler => (1.0 / h, 1.0 / (h * h), [0.0; 4], [h, 0.0, 0.0, 0.0]),
            // With no history, the end's acceleration stands for the whole step. That keeps the second order.
            _ if first => (2.0 / h, 2.0 / (h * h), [0.5 * h, 0.0, 0.0, 0.0], [h, 0.0, 0.0, 0.0]),
            Integrator::Bdf2 => {
                (1.5 / h, 2.25 / (h * h), [0.0, 1.0 / 3.0, 0.0, 0.0], [2.0 / 3.0 * h, 1.0 / 3.0, 2.0 / 9.0 * h, 0.0])
            }
            Integrator::Newmark => (2.0 / h, 4.0 / (h * h), [0.5 * h, 0.0, 0.0, 0.0], [h, 0.0, 0.0, 0.25 * h * h]),
        };
        // A straight guess would stretch a body that turns. Newmark's velocities ring, and are no guide.
        let bend = if integrator == Integrator::Newmark { 0.0 } else { h };
        let guess = if first { [h, 0.0, 0.0, 0.0] } else { [0.0, 1.0, bend, 0.0] };
        Self { dt: h, rate, inertia, still, coasting, guess }
    }

    /// The same with no `Δv` in its guess: that of a contact, or of a step that did not converge, will not recur.
    pub(crate) fn guessing_straight(self) -> Self {
        let [velocity, step, _, acceleration] = self.guess;
        Self { guess: [velocity, step, 0.0, acceleration], ..self }
    }

    /// The weights that give `load` in the mass terms' gradient `M (mass_weight δ − load)`, besides any field.
    pub(crate) fn load(&self, damping: Damping) -> [f64; 4] {
        [0, 1, 2, 3].map(|k| self.inertia * self.coasting[k] + damping.mass * self.rate * self.still[k])
    }

    /// A vertex's `[v, δ, Δv, a]` after `step`.
    #[inline]
    pub(crate) fn advanced(&self, history: &History, step: DVec3) -> History {
        let velocity = self.rate * (step - combine(history, self.still));
        [velocity, step, velocity - history[0], self.inertia * (step - combine(history, self.coasting))]
    }

    /// Whether it is Newmark's, which carries the last acceleration on and so damps no frequency.
    pub(crate) fn is_undamped(&self) -> bool {
        self.coasting[3] != 0.0
    }

    /// The factor on the mass matrix in the Hessian.
    pub(crate) fn mass_weight(&self, damping: Damping) -> f64 {
        self.inertia + damping.mass * self.rate
    }
}

#[inline]
pub(crate) fn combine(history: &History, weights: [f64; 4]) -> DVec3 {
    weights[0] * history[0] + weights[1] * history[1] + weights[2] * history[2] + weights[3] * history[3]
}
