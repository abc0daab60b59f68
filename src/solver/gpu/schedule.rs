//! Splits a step in a subspace into dispatches that stay below the loop limit.

use super::records::Costs;
use super::surroundings::Loops;
use crate::gpu::LOOP_LIMIT;
use crate::solver::Problem;
use crate::{Error, Result};

/// The largest subspace that the solver's workgroup has memory for.
pub(crate) const MOST_COORDINATES: usize = 256;
/// Keeps a step within 24 dispatches.
pub(super) const MOST_TURNS: usize = 20;
/// Room for pairs, unless the scene says otherwise.
pub(super) const CANDIDATES: usize = 8192;
/// The pairs of a step with an impact.
const USUAL_PAIRS: usize = 512;

#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    pub(super) lanes: usize,
    pub(super) candidates: usize,
    pub(super) costs: Costs,
}

impl Schedule {
    /// For `quads` groups of coordinates and `points` cubature points. Software is fastest with few lanes.
    pub(super) fn new(problem: &Problem, [quads, points, iterations]: [usize; 3], wide: bool) -> Result<Self> {
        let all = if problem.has_contact() { problem.body.touchable.len() * problem.parts.len() } else { 0 };
        let rooms = match problem.candidates {
            Some(asked) => vec![asked],
            None => (0..5).map(|halvings| CANDIDATES >> halvings).collect(),
        };
        let (widths, block): (&[usize], _) = if wide { (&[256], 1) } else { (&[16, 64, 256], 4) };
        for room in rooms {
            let fitting =
                |&lanes: &usize| Self::fit(problem, [quads, points, iterations], [lanes, block], room.min(all));
            if let Some(best) = widths.iter().filter_map(fitting).min_by_key(|s| s.lanes + 64 * s.costs.turns as usize)
            {
                return Ok(best);
            }
        }
        Err(Error::input(format!(
            "a model of {} coordinates and {points} cubature cells, with these colliders and springs, is too large for \
             one workgroup; lower `train.size`, `train.cubature` or `contact.candidates`, or use the CPU backend",
            4 * quads
        )))
    }

    fn fit(
        problem: &Problem,
        [quads, points, iterations]: [usize; 3],
        [lanes, block]: [usize; 2],
        candidates: usize,
    ) -> Option<Self> {
        if quads > lanes || 4 * quads > MOST_COORDINATES {
            return None;
        }
        let blocks = quads.div_ceil(block);
        let (rows, slices) = (points.div_ceil(lanes), lanes / blocks);
        let (lower_rows, tile_rows) = ((quads * (quads + 1) / 2).div_ceil(lanes), (quads * quads).div_ceil(lanes));
        let (loops, block_rows) = (Loops::of(problem), (block * blocks * (blocks + 1) / 2).div_ceil(lanes));
        let (per_pair_row, per_touch_row) = (loops.pair + 2 * quads, loops.distance + quads + 3);
        // A loop that is passed over still counts once on lavapipe, and so do the loops within it.
        let per_pass = 150 + rows * (quads + 16) + points / slices + block * (slices + 2) + 7 * quads + tile_rows;
        let per_stiffness = rows * (2 * quads + 32) + block_rows * (points + 8);
        let per_extra = quads * (8 + 6 * tile_rows) + 2 * lower_rows;
        let per_cull = Loops::cull(problem, lanes);
        // A trial, and the rest of an iteration, with some pairs of which some touch.
        let pulls = problem.most_pulls().next_multiple_of(lanes);
        let trial = |pairs: usize, touches: usize| {
            per_pass + (pairs + pulls).div_ceil(lanes) * per_touch_row + touches / slices
        };
        let rest =
            |pairs: usize, touches: usize| per_extra + pairs.div_ceil(lanes) * per_pair_row + lower_rows * touches;

        let most = candidates + pulls + lanes;
        let worst = trial(candidates, most) + rest(candidates, most) + per_stiffness + per_cull;
        let ends = 120 + 6 * quads + candidates.div_ceil(lanes) * per_pair_row;
        let allowance = LOOP_LIMIT.checked_sub(worst + ends).filter(|&left| left > 0)?;
        let (pairs, touches) = (candidates.min(USUAL_PAIRS), candidates.min(USUAL_PAIRS / 8) + problem.most_pulls());
        let usual = 2 * trial(pairs, touches) + rest(pairs, touches) + per_stiffness / 3;
        let turns = (iterations + 1).div_ceil(allowance.div_ceil(usual)).min(MOST_TURNS);
        let [turns, allowance, per_pass, per_stiffness, per_extra, per_cull, per_pair_row, per_touch_row] =
            [turns, allowance, per_pass, per_stiffness, per_extra, per_cull, per_pair_row, per_touch_row]
                .map(|n| n as u32);
        let costs =
            Costs { turns, allowance, per_pass, per_stiffness, per_extra, per_cull, per_pair_row, per_touch_row };
        Some(Self { lanes, candidates, costs })
    }
}
