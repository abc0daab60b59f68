//! What Newton's method minimises: the energy of one body, or of several that meet.

use faer::Mat;
use glam::{DMat3, DVec3};

use super::{Load, Term};
use crate::solver::Inputs;

/// What a direction would do to the barriers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outlook {
    /// The least share of the gap that it would leave a vertex that is within the gap.
    pub(crate) squeezed: f64,
    /// The most that it would change the share of a vertex that is within the gap before or after.
    pub(crate) change: f64,
    /// Whether it leaves them all open, and about as they are.
    pub(crate) settled: bool,
    /// The share of it that may be tried.
    pub(crate) free_share: f64,
    /// Whether new pairs or guards have changed the energy, so that it is for one that no longer holds.
    pub(crate) outdated: bool,
}

/// An energy of the step. Derivatives are those at the last [`Objective::evaluate`]; see also [`Space`](super::Space).
pub(crate) trait Objective: Send {
    fn masses(&self) -> &[f64];
    fn held(&self) -> &[usize];
    /// Sets `gradient` at `step`. Returns the energy, which is infinite where a law is not defined, and the sum of the
    /// sizes of its terms, which bounds its rounding.
    fn evaluate(&mut self, step: &[f64], gradient: &mut [f64]) -> [f64; 2];
    /// Refreshes the elastic part of the Hessian: the exact one, or with each point `projected` to semi-definite.
    fn linearize(&mut self, projected: bool);
    /// Factors the Hessian with the contacts and pulls as they are now, and `extra` more mass.
    fn factor(&mut self, cautious: bool, extra: f64) -> bool;
    /// Sums that change when the factor no longer fits: of the mass, spring, normal and friction stiffness. They are
    /// infinite if it never does.
    fn signature(&self) -> [f64; 4];
    /// Adds the first-order change of the gradient when held coordinates move by `held`.
    fn add_lifting(&mut self, held: &[f64], gradient: &mut [f64]);
    fn solve(&mut self, vector: &mut [f64]);
    /// Finds the pairs for moving from `step` along `direction`, and what that would do to the barriers.
    fn look_ahead(&mut self, step: &[f64], direction: &[f64]) -> Outlook;
    /// Guards the pairs whose vertices have gone through their colliders. True if that changed the energy.
    fn guard(&mut self) -> bool;
    /// After some of a direction was taken, stiffens a barrier that is still closed. True if it did.
    fn stiffen(&mut self, outlook: Outlook, is_whole: bool) -> bool;
    /// The share of the step so far that leaves every vertex clear of every barrier, or none if no share does.
    fn clear_share(&mut self) -> Option<f64>;
    /// Whether a small step, taken without evaluating it, might leave a law's domain.
    fn is_fragile(&self) -> bool;
    /// The most that a `direction` changes the deformation gradient of a cell, in full order. Else zero.
    fn largest_strain(&mut self, direction: &[f64]) -> f64;
    fn is_renewed(&self) -> bool;
    /// Whether it takes [`Shortcuts`](super::space::Shortcuts), which make an iteration far cheaper than a factor.
    fn has_shortcuts(&self) -> bool {
        false
    }
    /// Whether the energy is only true along the direction last looked at: a distance between facets has no sign.
    fn needs_look_ahead(&self) -> bool {
        false
    }
    /// `ω²` of the low modes.
    fn frequency_scale(&self) -> f64;
}

/// The matrix that [`Condensable::factor_smooth`] has factored, as it is turned now.
#[derive(Default)]
pub(crate) struct SmoothHessian {
    pub(crate) dimension: usize,
    /// Of each vertex, in the world.
    pub(crate) positions: Vec<DVec3>,
    /// One of each two blocks that mirror each other, with the vertices of its row and its column.
    pub(crate) blocks: Vec<([usize; 2], DMat3)>,
}

/// An energy whose contact may stay out of the factor. All of it but contact is its *smooth* part.
pub(crate) trait Condensable: Objective {
    /// Makes the smooth part's solves those of a [`TwoLevel`](super::two_level::TwoLevel) for where it stands, until
    /// [`Condensable::leave_subspace`]. False if it has none.
    fn enter_subspace(&mut self) -> bool {
        false
    }
    fn leave_subspace(&mut self) {}
    /// Whether it has inertia, three coordinates for each vertex, and something to gain. If not, nothing below may be
    /// called outside a subspace.
    fn is_condensable(&self) -> bool;
    /// Its contact, about where it stands.
    fn terms(&self) -> Vec<Term>;
    /// As [`Objective::factor`], for the smooth part.
    fn factor_smooth(&mut self) -> bool;
    /// Turns that factor as the body has turned since it was made.
    fn turn_factor(&mut self);
    fn solve_smooth(&mut self, vector: &mut [f64]);
    fn add_smooth_lifting(&mut self, held: &[f64], gradient: &mut [f64]);
    /// Adds `Jᵀ K⁻¹ J` with that factor's `K`, where column `i` of `J` is load case `i`. `loads` are sorted by case.
    fn add_compliance(&mut self, loads: &[Load], sum: &mut Mat<f64>);
    /// With more load cases than this, dense algebra on them costs more than a new factor.
    fn most_load_cases(&self) -> usize;
    /// Whether it has terms between vertices of different cells, which the factor of no body could take in.
    fn has_far_terms(&self) -> bool {
        false
    }
    /// Adds its vertices after those that `hessian` has.
    fn append_smooth_hessian(&self, hessian: &mut SmoothHessian);
    /// Stiffens a barrier that a `direction` in which contact is in balance would close. True if it did.
    fn stiffen_ahead(&mut self, direction: &[f64]) -> bool;
    /// Terms that have no force where it stands, and bar the collisions that cut short the last direction looked at.
    fn obstacles(&self) -> &[Term] {
        &[]
    }
}

/// One body's, whose vertices others push.
pub(crate) trait Touchable: Condensable {
    fn mass(&self) -> f64;
    fn push_vertex(&self, v: &[f64], vertex: usize) -> DVec3;
    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]);
    /// The change of the coordinates that moves the whole body by a unit along an `axis`, if their masses tell of one.
    fn shift_along(&self, axis: DVec3) -> Option<Vec<f64>>;
    /// Blocks on vertices that every later factor has too.
    fn set_blocks(&mut self, blocks: Vec<(usize, DMat3)>);
}

/// What a step's search begins with; see [`Newton::minimize`](super::Newton::minimize).
pub(crate) struct Opening {
    pub(crate) guess: Vec<f64>,
    pub(crate) target: Vec<f64>,
    pub(crate) noise: f64,
}

/// A body's step, but for the search in the middle.
pub(crate) trait Member: Send {
    /// `is_touched` tells of a contact that it does not know.
    fn open(&mut self, inputs: &Inputs, is_touched: bool) -> Opening;
    /// The displacements after the last step, and how far opening this one has moved the vertices from there.
    fn last(&self) -> &[DVec3];
    fn jumps(&self) -> Vec<DVec3>;
    /// Takes back a `share` of those.
    fn hold_back(&mut self, share: f64);
    fn energy(&mut self) -> &mut dyn Touchable;
    fn close(&mut self, step: Vec<f64>, converged: bool);
}
