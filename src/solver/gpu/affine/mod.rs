//! The solver of every reduced body on the GPU: a fixed list of dispatches, and nothing read back.
//!
//! A method gives it the buffer `state` and these tables, as the kernels under `kernels/solver/affine/` declare them:
//! `basis`; `cubature` if the basis changes, and else `materials` and `shape_gradients`; and `point_masses` unless the
//! basis is orthonormal in the mass.

mod plan;
pub(crate) mod records;
mod warm;

pub(crate) use plan::{Shape, Size};

use glam::{DQuat, Mat3, Quat, Vec3, Vec4};

use super::{Surroundings, Toucher, read_displacements, records as shared, write_vectors};
use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel, word_of};
use crate::solver::{Budget, PointForce, Problem, STIFFNESS_SAMPLES, Saved, Saving, Standing, Status};
use plan::{CG_ITERATIONS, Grid, Plan};
use records::{AffineState, PartialForce, PointMass, Progress, Tangent, Tile};

pub(crate) struct AffineSolver {
    pub(crate) surroundings: Surroundings,
    /// For a method's kernels too.
    pub(crate) constants: Constants,
    size: Size,
    /// None if the body is solved with others.
    plan: Option<Plan>,
}

impl AffineSolver {
    /// Makes the buffers. The method's own inputs must have been added. It takes the `shape` that suits if none is given.
    pub(crate) fn new(
        buffers: &mut Buffers,
        problem: &Problem,
        budget: Budget,
        size: Size,
        shape: Option<Shape>,
    ) -> Result<Self> {
        let body = &problem.body;
        let plan = (!problem.is_joined).then(|| Plan::new(buffers.gpu(), problem, size, budget, shape)).transpose()?;
        log::debug!("{}: {plan:?}", body.name);

        // A kernel that places vertices may take them in fours.
        buffers.zeroed::<Vec4>("displacements", body.masses.len().next_multiple_of(4))?;
        let arms: Vec<Vec3> = body.mesh.vertices.iter().map(|rest| (rest - body.centre).as_vec3()).collect();
        buffers.records("arms", &arms)?;
        if size.point_masses == 0 {
            buffers.records::<PointMass>("point_masses", &[])?;
        }

        let settings = shared::Inputs {
            tolerance: budget.tolerance as f32,
            iterations: budget.iterations as u32,
            cg_iterations: problem.settings.cg_iterations.unwrap_or(CG_ITERATIONS) as u32,
            candidates: plan.map_or(0, |plan| plan.candidates) as u32,
            ..Default::default()
        };
        let patch_room = plan.map(|plan| plan.patch_room).unwrap_or_default();
        let lanes = plan.map_or(super::MOST_LANES, |plan| plan.lanes);
        let surroundings = Surroundings::new(problem, buffers, settings, patch_room, lanes)?;
        let constants = surroundings
            .constants()
            .count("QUADS", size.quads)
            .count("FREE_QUADS", size.free_quads)
            .count("POINT_MASSES", size.point_masses)
            .count("STIFFNESS_SAMPLES", STIFFNESS_SAMPLES)
            .flag("CHANGING", size.is_changing)
            .flag("RENEWED", size.is_renewed)
            .flag("FLOATING", false)
            .import("POINTS", if size.is_changing { "solver/affine/corners" } else { "solver/affine/tabulated" })
            .import("STAGES", "solver/affine/no_stages");
        Ok(Self { surroundings, constants, size, plan })
    }

    /// The dispatches of one solve, once the method has added its tables. None if the body is solved with others.
    pub(crate) fn kernels(&self, buffers: &mut Buffers) -> Result<Vec<Kernel>> {
        let Some(plan) = self.plan else { return Ok(Vec::new()) };
        let Size { quads, points, .. } = self.size;
        let turns = plan.costs.turns as usize;

        // Each point has room for its stress, or for that of each coordinate while the stiffness is assembled.
        let scratch_stride = if plan.shape == Shape::Krylov { 1 } else { 4 * quads };
        buffers.zeroed::<Mat3>("scratch", points * scratch_stride)?;
        buffers.shared("costs", &plan.costs)?;
        self.add_tiles(buffers)?;
        let constants = self.constants.clone().count("SCRATCH_STRIDE", scratch_stride);
        let steering = constants.clone().count("LANES", plan.lanes).count("GROUPS", plan.grid.workgroups);
        if plan.shape == Shape::Small {
            return Ok(vec![buffers.kernel("solver/affine/small", &steering, 1)?; turns]);
        }

        // The large shape opens the solve, and then the grid and the steering workgroup take turns.
        let mut kernels = Vec::from_iter(self.weighing(buffers, plan.grid)?);
        buffers.zeroed_records::<PartialForce>("partial_forces", plan.grid.workgroups * quads)?;
        let (over_grid, steer) = if plan.shape == Shape::Model {
            buffers.zeroed_records::<Tile>("partial_stiffness", plan.grid.workgroups * self.size.lower_tiles())?;
            ("solver/affine/large/elasticity", "solver/affine/large/model")
        } else {
            buffers.zeroed_records::<Tile>("partial_stiffness", plan.grid.workgroups * quads)?;
            buffers.zeroed::<Tangent>("tangents", points)?;
            buffers.zeroed::<Tile>("preconditioner", quads)?;
            buffers.zeroed::<Vec3>("touch_forces", self.surroundings.touch_room())?;
            ("solver/affine/large/products", "solver/affine/large/krylov")
        };
        let turn = [
            buffers.kernel(over_grid, &steering.clone().count("LANES", plan.grid.lanes), plan.grid.workgroups)?,
            buffers.kernel(steer, &steering, 1)?,
        ];
        kernels.push(buffers.kernel("solver/affine/large/open", &steering, 1)?);
        kernels.extend(turn.iter().cycle().take(2 * turns).cloned());
        Ok(kernels)
    }

    /// For a body that is solved with others, the dispatches of `kernels/solver/affine/large/project.wgsl`.
    pub(crate) fn projection(&self, buffers: &mut Buffers) -> Result<Vec<Kernel>> {
        let too_large = || buffers.gpu().error("a reduced body is too large to meet others; use the CPU backend");
        let grid =
            Grid::new(buffers.gpu(), self.size, self.surroundings.problem.touchable().len()).ok_or_else(too_large)?;
        self.add_tiles(buffers)?;
        let mut kernels = Vec::from_iter(self.weighing(buffers, grid)?);
        let constants = self.constants.clone().count("LANES", grid.lanes.max(64)).count("GROUPS", grid.workgroups);
        kernels.push(buffers.kernel("solver/affine/large/project", &constants, 1)?);
        Ok(kernels)
    }

    fn add_tiles(&self, buffers: &mut Buffers) -> Result<()> {
        buffers.zeroed::<Tile>("tiles", warm::MATRICES * self.size.quads.pow(2))
    }

    /// Adds the tables of the grid's masses and amplitudes, and makes its kernel if a basis that changes has any.
    fn weighing(&self, buffers: &mut Buffers, grid: Grid) -> Result<Option<Kernel>> {
        let has_masses = self.size.point_masses > 0;
        let mass_tiles = if has_masses { grid.workgroups * self.size.lower_tiles() } else { 0 };
        buffers.zeroed_records::<Tile>("partial_masses", mass_tiles)?;
        buffers.zeroed_records::<Vec4>("partial_amplitudes", grid.workgroups * self.size.quads)?;

        let constants = self.constants.clone().count("LANES", grid.lanes).count("GROUPS", grid.workgroups);
        let is_needed = self.size.is_changing && (has_masses || self.surroundings.problem.has_contact());
        is_needed.then(|| buffers.kernel("solver/affine/large/weigh", &constants, grid.workgroups)).transpose()
    }

    /// The buffers that [`AffineSolver::save`] reads.
    pub(crate) fn kept_buffers(&self) -> Vec<&'static str> {
        ["state", "displacements", "touches"].into_iter().chain(self.keeps_hessian().then_some("tiles")).collect()
    }

    fn keeps_hessian(&self) -> bool {
        !self.size.is_renewed && self.plan.is_some_and(|plan| plan.shape == Shape::Small)
    }

    pub(crate) fn status(&self, buffers: &Buffers) -> Result<Status> {
        Ok(self.surroundings.status(&progress(buffers)?.search))
    }

    pub(crate) fn point_forces(&self, buffers: &Buffers) -> Result<Vec<PointForce>> {
        let progress = progress(buffers)?;
        self.surroundings.point_forces(buffers, progress.search.touches, rotation_of(&progress))
    }

    pub(crate) fn contact_force_kernels(&self, buffers: &mut Buffers, target: &wgpu::Buffer) -> Result<Vec<Kernel>> {
        let rotation_word = word_of(|progress: &mut Progress| progress.rotation = Vec4::ONE);
        self.surroundings.contact_force_kernels(buffers, Toucher::Affine { rotation_word }, target)
    }

    /// Saves the displacements, and what the search carries from step to step.
    pub(crate) fn save(&self, buffers: &Buffers, state: &mut Saving) -> Result<()> {
        let progress = progress(buffers)?;
        self.surroundings.standing(buffers, &progress.search, rotation_of(&progress))?.save(state);
        state.put("displacements", &read_displacements(buffers, self.surroundings.problem.body.masses.len())?);
        if self.keeps_hessian() {
            warm::save(buffers, self.size, &progress.upkeep, state)?;
        }
        Ok(())
    }

    /// Restores those into `own`, in which the method has set its frame and its coordinates, and writes that.
    pub(crate) fn restore(&self, buffers: &Buffers, state: &Saved, mut own: AffineState) -> Result<()> {
        let problem = &self.surroundings.problem;
        write_vectors(buffers, "displacements", &state.get("displacements")?);

        // A body that is solved with others leaves its search to them.
        if self.plan.is_some() {
            let standing = Standing::load(state, problem.body.masses.len(), problem.parts.len())?;
            own.progress.search = self.surroundings.resume(buffers, &standing, rotation_of(&own.progress));
        }
        if self.keeps_hessian() {
            own.progress.upkeep = warm::restore(buffers, self.size, state);
        }
        buffers.write("state", &own);
        Ok(())
    }
}

fn progress(buffers: &Buffers) -> Result<Progress> {
    Ok(buffers.read("state", 1)?[0])
}

fn rotation_of(progress: &Progress) -> DQuat {
    Quat::from_vec4(progress.rotation).as_dquat().normalize()
}
