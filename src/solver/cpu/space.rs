//! What the solver knows about a method: an affine space to minimise in, and the two stages around that.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::constraint::Constraint;
use super::passes::Passes;
use super::two_level::TwoLevel;
use super::{CELLS_PER_TASK, SparseHessian};
use crate::Result;
use crate::physics::{Elastic, Tangent};
use crate::solver::{History, Inputs, Problem, Saved, Saving, Spot, StepEnd, Wrench};
use crate::world::Solid;

/// A model has its basis in single precision, and so gives a shift only to this share.
const SHIFT_ROUNDING: f64 = 1e-4;

/// A cell at which elasticity is integrated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) material: Elastic,
    /// The volume that it stands for.
    pub(crate) weight: f64,
}

/// Where a solve begins, in the coordinates of its [`Space`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Start {
    pub(crate) position: Vec<f64>,
    /// The step that would end with no velocity.
    pub(crate) still: Vec<f64>,
    /// The gradient of the mass terms is `mass_weight M δ − load`.
    pub(crate) load: Vec<f64>,
    /// The step that is tried first.
    pub(crate) guess: Vec<f64>,
    /// The step that the held coordinates must take.
    pub(crate) target: Vec<f64>,
}

/// The positions `x = x₀ + B q` among which one solve chooses.
///
/// Energies depend on the displacement gradient at each [`Point`], and on the displacements of single vertices. For
/// both, the space gives the value, the product with `B` (*push*) and the product with `Bᵀ` (*pull*).
pub(crate) trait Space: Send + 'static {
    /// The diagonal of the mass matrix, which weighs the lengths of steps.
    fn masses(&self) -> &[f64];

    /// Sets `momentum = M velocity`.
    fn momentum(&self, velocity: &[f64], momentum: &mut [f64]);

    /// The coordinates that are not solved for.
    fn held(&self) -> &[usize];

    fn points(&self) -> &[Point];

    /// The displacement gradients at `q`.
    fn strains(&self, q: &[f64], gradients: &mut [DMat3]);

    fn push(&self, change: &[f64], gradients: &mut [DMat3]);

    /// Adds the generalised force of weighted stresses.
    fn pull(&self, stresses: &[DMat3], out: &mut [f64]);

    /// Sets the `gradients` at `q`, and adds the generalised force of the weighted stresses that `law` gives for each
    /// point's index and gradient. Returns the sum of its energies, and that of their sizes. `stresses` is scratch.
    fn add_elasticity(
        &mut self,
        q: &[f64],
        [gradients, stresses]: [&mut [DMat3]; 2],
        law: impl Fn(usize, &Point, DMat3) -> (f64, DMat3) + Sync,
        out: &mut [f64],
    ) -> [f64; 2] {
        self.strains(q, gradients);
        let points = (&mut *stresses, &*gradients, self.points()).into_par_iter().enumerate();
        let energy_of = |(index, (stress, &gradient, point)): (usize, (&mut DMat3, &DMat3, &Point))| {
            let energy;
            (energy, *stress) = law(index, point, gradient);
            energy
        };
        let energies: Vec<f64> = points.with_min_len(CELLS_PER_TASK).map(energy_of).collect();
        self.pull(stresses, out);
        energies.into_iter().fold([0.0; 2], |[sum, size], energy| [sum + energy, size + energy.abs()])
    }

    fn displacement(&self, q: &[f64], vertex: usize) -> DVec3;

    fn push_vertex(&self, change: &[f64], vertex: usize) -> DVec3;

    /// Adds the generalised force of a force on a vertex.
    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]);

    /// See [`Touchable::shift_along`](super::Touchable::shift_along).
    fn shift_along(&self, body: &Solid, axis: DVec3) -> Option<Vec<f64>> {
        // It is `M⁻¹ Bᵀ m`, where the mass matrix is diagonal and the space has such a shift.
        let mut shift = vec![0.0; self.masses().len()];
        for (vertex, mass) in body.masses.iter().enumerate() {
            self.pull_vertex(vertex, mass * axis, &mut shift);
        }
        shift.iter_mut().zip(self.masses()).for_each(|(entry, mass)| *entry /= mass.max(f64::MIN_POSITIVE));
        self.held().iter().for_each(|&coordinate| shift[coordinate] = 0.0);
        let follows = |vertex: usize| {
            body.masses[vertex] == 0.0 || self.push_vertex(&shift, vertex).distance(axis) < SHIFT_ROUNDING
        };
        (0..body.masses.len()).all(follows).then_some(shift)
    }

    /// A bound on how far `change` moves any vertex that a collider can touch.
    fn reach(&self, change: &[f64]) -> f64;

    /// Whether the coordinates have changed their meaning, so that the last Hessian is useless.
    fn is_renewed(&self) -> bool {
        false
    }

    /// The next stiffness is that of every so many points, each standing for those after it.
    fn stride(&self) -> usize {
        1
    }

    /// Keeps `Σ Bᵀ C B` over the weighted `tangents` of those points, for every later [`Space::factor`].
    fn set_stiffness(&mut self, tangents: &[Tangent]);

    /// Factors that stiffness plus `mass_weight M` plus `Bᵀ H B` of each spot's `H`. False if it is not definite.
    fn factor(&mut self, mass_weight: f64, spots: &[(Spot, DMat3)]) -> bool;

    /// Applies the inverse of what was factored. Held coordinates come in as zero and stay so.
    fn solve(&mut self, vector: &mut [f64]);

    /// What was factored, if the coordinates are those of the vertices.
    fn sparse(&self) -> Option<&SparseHessian> {
        None
    }

    fn sparse_mut(&mut self) -> Option<&mut SparseHessian> {
        None
    }

    /// What [`Space::solve`] keeps to besides that factor.
    fn constraint(&self) -> Option<&Constraint> {
        None
    }
}

/// What a solve in full order may use if its tolerance is loose.
#[derive(Default)]
pub(crate) struct Shortcuts {
    pub(super) passes: Option<Passes>,
    pub(super) two_level: Option<TwoLevel>,
}

/// A method's side of a step. It *linearises*, the solver minimises in the [`Space`] that this leaves, and it
/// *advances*. It owns all of the body's state but the displacements.
pub(crate) trait Kinematics: Send + Sized + 'static {
    type Space: Space;

    /// The space that [`Kinematics::linearize`] will fill in.
    fn space(&self) -> Result<Self::Space>;

    fn shortcuts(&self, _problem: &Problem, _space: &Self::Space) -> Shortcuts {
        Shortcuts::default()
    }

    /// Writes this step's space, for a body whose last step ended at `displacements`.
    fn linearize(&mut self, space: &mut Self::Space, inputs: &Inputs, displacements: &[DVec3]) -> Start;

    /// Writes the space again, if `step` has gone too far for a map that is curved. The step is then solved anew.
    fn relinearize(&mut self, _space: &mut Self::Space, _step: &[f64], _displacements: &[DVec3]) -> Option<Start> {
        None
    }

    /// Takes the solver's `step`, which ends at `position`, into the state, and places every vertex.
    fn advance(&mut self, space: &Self::Space, position: &[f64], step: &[f64], displacements: &mut [DVec3]);

    /// How far a new basis or frame has moved each vertex from `displacements`, if it moves any.
    fn jumps(&self, _space: &Self::Space, _position: &[f64], displacements: &[DVec3]) -> Vec<DVec3> {
        vec![DVec3::ZERO; displacements.len()]
    }

    /// Takes back some of those jumps.
    fn hold_back(&self, _space: &mut Self::Space, _by: &[DVec3]) {}

    /// The number of unknowns.
    fn dofs(&self, space: &Self::Space) -> usize {
        space.masses().len() - space.held().len()
    }

    /// Whether a stage shares its work among the CPU's threads.
    fn is_parallel(&self) -> bool {
        false
    }

    /// The velocity and the acceleration of each vertex.
    fn rates(&self) -> [Vec<DVec3>; 2];

    /// The history of each vertex, if a state that is put there is one that the method can go on from.
    fn histories(&mut self) -> Option<&mut [History]> {
        None
    }

    /// See [`Stepper::wrenches`](crate::solver::Stepper::wrenches).
    fn wrenches(&self, _end: &StepEnd) -> Vec<Wrench> {
        Vec::new()
    }

    /// See [`Status::strayed`](crate::solver::Status::strayed).
    fn strayed(&self) -> Option<&'static str> {
        None
    }

    fn save(&self, state: &mut Saving);

    fn restore(&mut self, state: &Saved, displacements: &[DVec3]) -> Result<()>;

    /// Another body at its start, which shares this one's model.
    fn twin(&self) -> Option<Self> {
        None
    }
}
