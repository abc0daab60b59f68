//! The kinematic map `x(q)`: all that the solver knows about a method.

use std::borrow::Cow;

use glam::{DMat3, DVec3};

use crate::physics::{Elastic, Tangent};
use crate::solver::{Inputs, Keeper, Wrench};
use crate::world::Field;

/// A cell at which elasticity is integrated.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) material: Elastic,
    /// The volume that it stands for.
    pub(crate) weight: f64,
}

/// The vectors that carry a body from one step to the next, each in the map's coordinates.
#[derive(Clone, Debug, Default)]
pub(crate) struct Start {
    pub(crate) position: Vec<f64>,
    pub(crate) velocity: Vec<f64>,
    /// The steps of [`Scheme`](crate::solver::Scheme) with these names.
    pub(crate) still: Vec<f64>,
    pub(crate) coasting: Vec<f64>,
    pub(crate) guess: Vec<f64>,
}

/// A map from coordinates to the two things that energies depend on: the displacement gradient at each of its
/// [`Point`]s, and the displacement of single vertices. For each it has *evaluate*, `J·v` (*push*) and `Jᵀ·w` (*pull*).
///
/// A map that is not linear is [`Curved`] too. Its products are at its last pose, and in its inner coordinates.
pub(crate) trait Map: Send + Sized + 'static {
    /// Saves or restores what it keeps from step to step. `q` is as it was saved.
    fn keep(&mut self, q: &[f64], keeper: &mut Keeper);
    /// A copy that shares its model, if it has one.
    fn twin(&self) -> Option<Self> {
        None
    }

    /// The mass matrix, which is diagonal. For a curved map it only weighs the lengths of steps.
    fn masses(&self) -> &[f64];
    /// The coordinates that pins decide.
    fn held(&self) -> &[usize];
    fn points(&self) -> &[Point];
    /// The coordinates of the body's velocity at the start.
    fn initial_velocity(&self) -> Vec<f64>;

    /// Changes the basis, its size or its frame before a step, and rewrites `start` in the new coordinates.
    fn begin_step(&mut self, _start: &mut Start, _inputs: &Inputs, _displacements: &[DVec3]) {}
    /// Takes back some of how far that has moved each vertex.
    fn hold_back(&mut self, _by: &[DVec3]) {}
    /// Whether that made the last Hessian useless.
    fn is_renewed(&self) -> bool {
        false
    }
    /// Sets the held coordinates of `q` to where the pins go.
    fn drive(&self, inputs: &Inputs, q: &mut [f64]);
    /// Sets `M⁻¹ Jᵀ m a` for the acceleration field `a`.
    fn accelerations(&self, q: &[f64], field: &Field, out: &mut [f64]);

    /// The displacement gradients at `q`.
    fn evaluate(&mut self, q: &[f64], gradients: &mut [DMat3]) {
        self.push(q, gradients);
    }
    /// A change of the coordinates, in the inner ones.
    fn inward<'a>(&self, v: &'a [f64]) -> Cow<'a, [f64]> {
        v.into()
    }
    fn push(&self, v: &[f64], gradients: &mut [DMat3]);
    /// Adds the generalised force of weighted stresses.
    fn pull(&self, stresses: &[DMat3], out: &mut [f64]);

    fn displacement(&self, q: &[f64], vertex: usize) -> DVec3 {
        self.push_vertex(q, vertex)
    }
    fn push_vertex(&self, v: &[f64], vertex: usize) -> DVec3;
    /// Adds the generalised force of a force on a vertex.
    fn pull_vertex(&self, vertex: usize, force: DVec3, out: &mut [f64]);
    /// A bound on how far `v` moves any vertex.
    fn reach(&self, v: &[f64]) -> f64;
    /// The displacement of every vertex.
    fn reconstruct(&self, q: &[f64], out: &mut [DVec3]) {
        out.iter_mut().enumerate().for_each(|(vertex, out)| *out = self.displacement(q, vertex));
    }

    /// Is told the displacements that the step has ended with.
    fn take_result(&mut self, _displacements: &[DVec3]) {}
    /// Each vertex's displacement and `[v, δ, Δv, a]`, if those are the map's state.
    fn vertex_state(&mut self) -> Option<(&mut [DVec3], &mut [[DVec3; 4]])> {
        None
    }
    /// See [`Status::strayed`](crate::solver::Status::strayed).
    fn strayed(&self) -> Option<&'static str> {
        None
    }

    /// The next stiffness is that of every so many points, each standing for those after it.
    fn stride(&self) -> usize {
        1
    }
    /// Keeps `Σ Jᵀ C J` over the weighted `tangents` of those points, for every later [`Map::factor`].
    fn set_stiffness(&mut self, tangents: &[Tangent]);
    /// Factors that stiffness plus `mass_weight M` plus `Jᵀ H J` of each vertex's `H`. False if it is not definite.
    fn factor(&mut self, mass_weight: f64, vertices: &[(usize, DMat3)]) -> bool;
    /// Applies the inverse of what was factored. Held coordinates come in as zero and stay so.
    fn solve(&mut self, vector: &mut [f64]);

    fn curved(&mut self) -> Option<&mut dyn Curved> {
        None
    }
}

/// What a map that is not linear adds. Its mass matrix changes with its pose, so it keeps the inertia itself.
pub(crate) trait Curved {
    /// Stands at `q`, as [`Map::evaluate`] does too.
    fn pose(&mut self, q: &[f64]);
    /// A bound on how far any vertex is from where it ended the last step.
    fn moved(&self) -> f64;
    /// The displacement gradients at which the step would end with no velocity.
    fn unmoved(&self, gradients: &mut [DMat3]);
    /// The inner gradient of the weighted `stresses` and of the mass terms, and the energy of those terms.
    fn inner_gradient(&self, stresses: &[DMat3]) -> (Vec<f64>, f64);
    /// Sets `gradient` from an `inner` one.
    fn outward(&mut self, inner: &[f64], gradient: &mut [f64]);
    /// Takes the pose as the step's result.
    fn end_step(&mut self);
    fn wrenches(&self) -> Vec<Wrench>;
}
