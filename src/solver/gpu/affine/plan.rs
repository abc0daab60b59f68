//! Chooses the shape of a body's solver, and splits its work so that no invocation passes the adapter's loop limit.

use super::records::Costs;
use crate::gpu::Gpu;
use crate::solver::gpu::actuators::ActuatorSizes;
use crate::solver::gpu::outline::{PatchRoom, SLOTS_OF_PATCH, most_patches};
use crate::solver::gpu::surroundings::Loops;
use crate::solver::{Budget, MOST_INVERTED, MOST_UNKNOWNS, Problem};
use crate::{Error, Result};

/// The work of a pass over the cubature, as points times groups of coordinates, from which the grid takes it. A body
/// that keeps its stiffness stays small for longer: one with a fixed basis, whose whole step is then two dispatches,
/// and on a software adapter, where dispatches are dear, any whose coordinates keep their meaning.
const LARGE_WORK: usize = 1024;
const LARGE_WORK_IF_KEPT: usize = 32_768;
/// A crowd of this many fills a GPU with one workgroup for each body.
const FILLING_CROWD: usize = 64;
/// The most dispatches of the small shape in one solve.
const MOST_SMALL_TURNS: usize = 16;
/// The products in one linear solve, and the turns for each of Newton's iterations, of [`Shape::Krylov`].
pub(super) const CG_ITERATIONS: usize = 60;
const KRYLOV_TURNS: usize = 8;
/// Room for pairs, unless the scene says otherwise.
const CANDIDATES: usize = 8192;
/// Unless the scene asks for more, the touches of patches get no room past this, or past that of the vertices. Room
/// takes from the iterations of a dispatch where loops are limited, and few of the patches within reach touch.
const PATCH_TOUCHES: usize = 1024;
/// A patch takes the loops of so many pairs.
const PAIRS_OF_PATCH: usize = 3;
/// A cushion takes the loops of so many pulls.
const PULLS_OF_CUSHION: usize = 3;
/// The pairs of a step with an impact.
const USUAL_PAIRS: usize = 512;
/// The loop iterations of all sums over a workgroup's lanes in one trial, or in closing a solve, with room to spare.
const SUMS_OVER_LANES: usize = 400;
/// One more dispatch costs about as much as so many more lanes.
const LANES_PER_TURN: usize = 64;

/// What the solver is asked to take.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    /// Groups of four coordinates, and those of them that are not held.
    pub(crate) quads: usize,
    pub(crate) free_quads: usize,
    /// The most cubature points.
    pub(crate) points: usize,
    /// The vertices with mass, or 0 if the basis is orthonormal in the mass.
    pub(crate) point_masses: usize,
    /// Whether a method writes the basis before each solve, and whether the coordinates then change their meaning.
    pub(crate) is_changing: bool,
    pub(crate) is_renewed: bool,
    /// How often the large shape may turn to the grid in a usual solve.
    pub(crate) turns: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    /// One workgroup does it all.
    Small,
    /// The grid finds elastic forces and the stiffness, and one workgroup minimises a model of them with contact.
    Model,
    /// The grid finds elastic forces and products with the stiffness, and one workgroup steers conjugate gradients.
    Krylov,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Plan {
    pub(super) shape: Shape,
    /// Of the workgroup that steers.
    pub(super) lanes: usize,
    pub(super) grid: Grid,
    /// The room for pairs.
    pub(super) candidates: usize,
    pub(super) patch_room: PatchRoom,
    pub(super) costs: Costs,
}

/// The workgroups that share the cubature in the large shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Grid {
    pub(super) workgroups: usize,
    pub(super) lanes: usize,
}

/// Bounds on the loop iterations of one invocation, in the functions that the shapes share. A loop that is passed over
/// still counts once on lavapipe, and so do the loops within it.
struct Counter {
    size: Size,
    lanes: usize,
    /// `BLOCK` of `kernels/solver/affine/vectors.wgsl`.
    block: usize,
}

impl Counter {
    fn new(gpu: &Gpu, size: Size, lanes: usize) -> Self {
        Self { size, lanes, block: if gpu.wide { 1 } else { 4 } }
    }

    fn rows(&self, items: usize) -> usize {
        items.div_ceil(self.lanes)
    }

    fn slices(&self) -> usize {
        self.lanes / self.size.quads.div_ceil(self.block)
    }

    fn lower_rows(&self) -> usize {
        self.rows(self.size.lower_tiles())
    }

    fn tile_rows(&self) -> usize {
        self.rows(self.size.quads.pow(2))
    }

    /// A trial, but for its touches.
    fn pass(&self, points: usize) -> usize {
        let quads = self.size.quads;
        let sums = points / self.slices() + self.block * (self.slices() + 2);
        SUMS_OVER_LANES + self.rows(points) * (quads + 16) + sums + 10 * quads + self.tile_rows()
    }

    fn stiffness(&self, points: usize) -> usize {
        let blocks = self.size.quads.div_ceil(self.block);
        self.rows(points) * (2 * self.size.quads + 32)
            + self.rows(self.block * blocks * (blocks + 1) / 2) * (points + 8)
    }

    /// The masses and the amplitudes of a new basis.
    fn weighing(&self, point_masses: usize, touchable: usize) -> usize {
        let teams = self.lanes / self.size.quads;
        if self.size.is_changing { self.lower_rows() * (point_masses + 2) + touchable / teams + teams + 4 } else { 0 }
    }

    fn inverse(&self) -> usize {
        self.size.quads * (8 + 6 * self.tile_rows()) + 2 * self.lower_rows()
    }
}

impl Size {
    pub(super) fn lower_tiles(&self) -> usize {
        self.quads * (self.quads + 1) / 2
    }
}

/// The widths that a workgroup may have. Software is fastest with few lanes, and a lane keeps each group.
fn widths(size: Size, least: usize) -> impl Iterator<Item = usize> {
    [16, 64, 256].into_iter().filter(move |&lanes| lanes >= size.quads.max(least))
}

impl Grid {
    pub(super) fn new(gpu: &Gpu, size: Size, touchable: usize) -> Option<Self> {
        // Every workgroup's stiffness has to be added up, so there are no more of them than hardware needs.
        let usual = if gpu.wide { (size.points / 32).clamp(16, 64) } else { 8 };
        let lanes = widths(size, if gpu.wide { 64 } else { 16 }).next()?;
        let counter = Counter::new(gpu, size, lanes);
        let fits = |&workgroups: &usize| {
            let points = size.points.div_ceil(workgroups);
            let tangents = if 4 * size.quads > MOST_INVERTED {
                40 * counter.rows(points) + points
            } else {
                counter.stiffness(points)
            };
            let weighing = counter.weighing(size.point_masses.div_ceil(workgroups), touchable.div_ceil(workgroups));
            (2 * counter.pass(points) + tangents).max(weighing) < gpu.loop_limit()
        };
        let workgroups = [1, 2, 4, 8, 16, 32].into_iter().map(|factor| factor * usual).find(fits)?;
        Some(Self { workgroups, lanes })
    }
}

impl Plan {
    /// In the `wanted` shape, or else in the one that suits.
    pub(super) fn new(gpu: &Gpu, problem: &Problem, size: Size, budget: Budget, wanted: Option<Shape>) -> Result<Self> {
        let is_kept = if gpu.wide { !size.is_changing } else { !size.is_renewed };
        let large_work = if is_kept { LARGE_WORK_IF_KEPT } else { LARGE_WORK };
        let shapes = if let Some(shape) = wanted {
            vec![shape]
        } else if 4 * size.quads > MOST_INVERTED {
            vec![Shape::Krylov]
        } else if size.points * size.quads >= large_work && problem.members < FILLING_CROWD {
            vec![Shape::Model, Shape::Small]
        } else {
            vec![Shape::Small, Shape::Model]
        };

        // Where loops are limited, less room for pairs may be all that fits.
        let halved = || (0..5).map(|halvings| CANDIDATES >> halvings).collect();
        let rooms: Vec<usize> = problem.candidates.map_or_else(halved, |asked| vec![asked]);
        let best = |(shape, room): (Shape, usize)| {
            let widths = widths(size, if gpu.wide { 256 } else { 16 });
            let plans = widths.filter_map(|lanes| Self::fit(gpu, problem, size, budget, (shape, lanes, room)));
            plans.min_by_key(|plan| plan.lanes + LANES_PER_TURN * plan.costs.turns as usize)
        };
        let mut choices = shapes.into_iter().flat_map(|shape| rooms.iter().map(move |&room| (shape, room)));
        let is_within = 4 * size.quads <= MOST_UNKNOWNS + 8;
        choices.find_map(best).filter(|_| is_within).ok_or_else(|| {
            Error::input(format!(
                "a model of {} coordinates and {} cubature cells, with these colliders and springs, is too large for \
                 this adapter; lower `train.size`, `train.cubature` or `contact.candidates`, or use the CPU backend",
                4 * size.quads,
                size.points
            ))
        })
    }

    fn fit(
        gpu: &Gpu,
        problem: &Problem,
        size: Size,
        budget: Budget,
        (shape, lanes, room): (Shape, usize, usize),
    ) -> Option<Self> {
        let counter = Counter::new(gpu, size, lanes);
        let grid = Grid::new(gpu, size, problem.touchable().len())?;
        let loops = Loops::of(problem);
        let patch_room = PatchRoom::new(gpu, problem, room, lanes)?;
        let candidates = room.min(most_candidates(problem));

        // The costs of the steering workgroup, which has the cubature to itself in the small shape only.
        let points = if shape == Shape::Small { size.points } else { 0 };
        let actuators = ActuatorSizes::of(&problem.body);
        let per_pass =
            counter.pass(points) + actuators.trial_loops(lanes, size.quads) + actuators.nodes / counter.slices();
        let per_stiffness = counter.stiffness(points);
        let per_inverse = match shape {
            Shape::Krylov => actuators.stiffness_loops(),
            _ => counter.inverse() + counter.lower_rows() * actuators.stiffness_loops(),
        };
        let per_cull = Loops::cull(problem, lanes) + counter.rows(patch_room.patches) * 3 * (size.quads + 2);
        let per_pair_row = loops.pair + 2 * size.quads;
        let per_touch_row = loops.distance + size.quads + 3;
        let per_touch = if shape == Shape::Krylov { 2 } else { counter.lower_rows() };

        // A trial, and the rest of an iteration, with some pairs of which some touch.
        let pulls = (problem.most_pulls() + PULLS_OF_CUSHION * problem.most_cushions()).next_multiple_of(lanes);
        let trial = |pairs: usize, touches: usize| {
            per_pass + counter.rows(pairs + pulls) * per_touch_row + touches / counter.slices()
        };
        let rest =
            |pairs: usize, touches: usize| per_inverse + counter.rows(pairs) * per_pair_row + per_touch * touches;

        // The last pass of a dispatch may be the worst, and the ends of the solve come besides.
        let most_touches = candidates + pulls + 2 * lanes;
        let most_vertex_pairs = candidates.min(problem.touchable().len() * problem.parts.len());
        let most_pairs = most_vertex_pairs + PAIRS_OF_PATCH * patch_room.patches.next_multiple_of(lanes);
        let finding = per_cull + patch_room.search_loops();
        let worst_pass = trial(most_pairs, most_touches) + rest(most_pairs, most_touches) + per_stiffness + finding;
        let opening = match shape {
            Shape::Small => counter.weighing(size.point_masses, problem.touchable().len()),
            Shape::Model => (grid.workgroups + 3) * (counter.lower_rows() + 1) + per_pass,
            Shape::Krylov => 2 * grid.workgroups + counter.rows(most_touches) * size.quads,
        };
        let closing =
            SUMS_OVER_LANES + 6 * size.quads + counter.rows(most_pairs) * per_pair_row + patch_room.search_loops();
        let allowance = gpu.loop_limit().checked_sub(worst_pass + opening + closing).filter(|&left| left > 0)?;

        // So many iterations of a step with an impact fit in one dispatch.
        let usual_pairs = most_vertex_pairs.min(USUAL_PAIRS) + PAIRS_OF_PATCH * patch_room.patches.min(USUAL_PAIRS);
        let usual_touches = candidates.min(USUAL_PAIRS / 8) + problem.most_pulls() + problem.most_cushions() / 2;
        let usual_iteration =
            2 * trial(usual_pairs, usual_touches) + rest(usual_pairs, usual_touches) + per_stiffness / 3;
        let iterations_in_turn = allowance.div_ceil(usual_iteration);
        let small_turns = (budget.iterations + 1).div_ceil(iterations_in_turn);
        let turns = match shape {
            Shape::Small if small_turns > MOST_SMALL_TURNS && size.is_changing => return None,
            Shape::Small => small_turns.min(MOST_SMALL_TURNS),
            Shape::Model if lanes < 256 && iterations_in_turn < budget.iterations.min(20) => return None,
            Shape::Model => model_turns(problem, size, budget),
            Shape::Krylov => KRYLOV_TURNS * budget.iterations + 1,
        };

        let costs = Costs {
            turns: turns as u32,
            allowance: allowance as u32,
            per_pass: per_pass as u32,
            per_stiffness: per_stiffness as u32,
            per_inverse: per_inverse as u32,
            per_cull: per_cull as u32,
            per_pair_row: per_pair_row as u32,
            per_touch_row: per_touch_row as u32,
        };
        Some(Self { shape, lanes, grid, candidates, patch_room, costs })
    }
}

/// The pairs or the touches that are worth making room for.
fn most_candidates(problem: &Problem) -> usize {
    let of_vertices = problem.touchable().len() * problem.parts.len();
    let of_patches = 2 * SLOTS_OF_PATCH * most_patches(&problem.outline);
    if problem.candidates.is_some() { of_vertices + of_patches } else { of_vertices.max(of_patches.min(PATCH_TOUCHES)) }
}

/// A turn gains as much as several of the small shape's iterations. A scene that asks for many of those, as a static
/// one does, gets more turns.
fn model_turns(problem: &Problem, size: Size, budget: Budget) -> usize {
    let is_asked = problem.is_static || problem.settings.iterations.is_some();
    if is_asked { size.turns.max(budget.iterations / 4).min(budget.iterations) } else { size.turns }
}
