//! How much contact the one workgroup that handles it has room and loop iterations for.

use crate::gpu::Gpu;
use crate::solver::Problem;
use crate::solver::gpu::actuators::ActuatorSizes;
use crate::solver::gpu::outline::{PatchRoom, SLOTS_OF_PATCH, most_patches};
use crate::solver::gpu::surroundings::Loops;
use crate::{Error, Result};

/// Room for pairs, unless the scene says otherwise: so many, or so many for each surface vertex if that is more.
const CANDIDATES: usize = 8192;
const CANDIDATES_OF_VERTEX: usize = 4;
/// The loop iterations of a patch besides its search, and those of all sums over lanes.
const PATCH_LOOPS: usize = 32;
const SUM_LOOPS: usize = 600;

pub(super) struct ContactRoom {
    pub(super) lanes: usize,
    /// For pairs, and for touches.
    pub(super) candidates: usize,
    pub(super) patches: PatchRoom,
}

impl ContactRoom {
    /// With the fewest lanes that will do. Where loops are limited, less than the usual room may be all that fits.
    pub(super) fn new(problem: &Problem, gpu: &Gpu) -> Result<Self> {
        let touchable = problem.body.touchable.len();
        let most = touchable * problem.parts.len() + 2 * SLOTS_OF_PATCH * most_patches(&problem.outline);
        let usual = CANDIDATES.max(CANDIDATES_OF_VERTEX * touchable);
        let halved = || (0..=usual.ilog2()).map(|halvings| usual >> halvings).collect();
        let rooms: Vec<usize> = problem.candidates.map_or_else(halved, |asked| vec![asked]);
        let widths = if gpu.wide { &[256][..] } else { &[16, 64, 256] };
        let fitting = |room: usize| widths.iter().find_map(|&lanes| Self::fit(problem, gpu, lanes, room.min(most)));
        rooms.into_iter().find_map(fitting).ok_or_else(|| {
            Error::input(
                "the surface and its colliders are too many for the GPU; lower `contact.candidates`, or use the CPU backend",
            )
        })
    }

    fn fit(problem: &Problem, gpu: &Gpu, lanes: usize, candidates: usize) -> Option<Self> {
        let patches = PatchRoom::new(gpu, problem, candidates, lanes)?;
        let parts = problem.parts.len();
        let pairs = candidates.min(problem.body.touchable.len() * parts);
        let loops = [
            SUM_LOOPS + Loops::cull(problem, lanes),
            problem.most_pulls().div_ceil(lanes) * (problem.body.anchors.len() + 4),
            ActuatorSizes::of(&problem.body).trial_loops(lanes, 0),
            pairs.div_ceil(lanes) * (Loops::of(problem).pair + parts),
            patches.patches.div_ceil(lanes) * PATCH_LOOPS + patches.search_loops(),
        ];
        (loops.into_iter().sum::<usize>() <= gpu.loop_limit()).then_some(Self { lanes, candidates, patches })
    }
}
