//! How small cells must be near thin walls, the ends of slots, holes and cavities.

use glam::DVec3;
use rayon::prelude::*;

use super::samples::Sample;
use super::solid::{NUDGE, Solid};
use super::walls::{FAN, OPPOSED, THIN, Wall, fan};
use crate::mesh::tree::{Bounds, Tree};

/// The spacing in a wall, over its thickness. At more than this, the cells are too flat to keep that thickness.
const WALL_SPACING: f64 = 1.1;
/// The spacing at the end of a slot or in a hole, over its width.
const GAP_SPACING: f64 = 0.7;
/// How many cells suffice across the ligament, the material beyond the end of a slot, however narrow the slot is.
const LIGAMENT_CELLS: f64 = 3.0;
/// Bounds on what gaps demand, in spacings of the default mesh, so that the creases of a scan take few cells.
/// Where finer cells are needed, the flaws that remain demand them.
const FINEST_IN_HOLE: f64 = 1.0 / 8.0;
const FINEST_AT_SLOT_END: f64 = 1.0 / 16.0;
/// The end of a slot lies within about this many of those spacings of its place, however thick the ligament is.
const COARSEST_AT_SLOT_END: f64 = 0.5;
/// A cell heeds a demand within this many of its spacings from its centre, which is about as far as its faces lie.
const CELL_REACH: f64 = 0.45;

/// A ball within which cells may have a spacing of at most `spacing`.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub(super) centre: DVec3,
    pub(super) radius: f64,
    pub(super) spacing: f64,
}

/// Demands, sorted by their spacing into bands of one halving of a cell, each with a tree.
pub(super) struct Sizes {
    bands: Vec<(Vec<Demand>, Tree)>,
}

impl Sizes {
    pub(super) fn new(mut demands: Vec<Demand>) -> Self {
        demands.sort_by(|a, b| a.spacing.total_cmp(&b.spacing));
        let band = |demand: &Demand| (3.0 * demand.spacing.log2()).floor();
        let with_tree = |demands: &[Demand]| {
            let boxes: Vec<_> =
                demands.iter().map(|demand| Bounds::around([demand.centre]).grown(demand.radius)).collect();
            (demands.to_vec(), Tree::new(&boxes))
        };
        Self { bands: demands.chunk_by(|a, b| band(a) == band(b)).map(with_tree).collect() }
    }

    /// Whether a cell at `centre` is too large with this spacing.
    pub(super) fn wants_smaller(&self, centre: DVec3, spacing: f64) -> bool {
        let mut finer = self.bands.iter().take_while(|(demands, _)| demands[0].spacing < spacing);
        finer.any(|(demands, tree)| {
            let distance_squared = |index: usize| {
                let demand = demands[index];
                let distance = (demand.centre.distance(centre) - demand.radius).max(0.0);
                if demand.spacing < spacing { distance * distance } else { f64::INFINITY }
            };
            let reach = CELL_REACH * spacing;
            tree.cheapest(reach * reach, |bounds| bounds.distance_squared(centre), distance_squared).is_some()
        })
    }
}

/// What the features of a solid demand. `detail` is the spacing of its default mesh: what is small beside that and
/// carries no load, such as a knife edge or an embossed letter, demands little.
pub(super) fn demands(solid: &Solid, samples: &[Sample], walls: &[Wall], detail: f64) -> Vec<Demand> {
    let in_wall = |wall: &Wall| Demand {
        centre: wall.middle,
        radius: wall.area.sqrt() / 2.0,
        spacing: WALL_SPACING * wall.thickness,
    };
    let at_gaps = samples.par_iter().flat_map_iter(|sample| gap_demands(solid, sample, detail));
    walls.par_iter().map(in_wall).chain(at_gaps).collect()
}

/// About how many cells these walls take.
pub(super) fn cells_in(walls: &[Wall]) -> f64 {
    /// Measured on turned plates, for a square of one side as wide as the plate is thick.
    const CELLS_A_SQUARE: f64 = 10.0;
    CELLS_A_SQUARE * walls.iter().map(|wall| wall.area / wall.thickness.powi(2)).sum::<f64>()
}

/// What the gap in front of a sample demands where it ends. Its walls demand nothing, however close they are.
fn gap_demands(solid: &Solid, sample: &Sample, detail: f64) -> Vec<Demand> {
    let opposite = solid.hit(sample.point + sample.normal * NUDGE, sample.normal, THIN * detail);
    let Some(opposite) = opposite.filter(|hit| hit.normal.dot(sample.normal) < OPPOSED) else { return Vec::new() };
    let width = opposite.distance + NUDGE;
    let middle = sample.point.midpoint(opposite.point);
    let directions = fan((sample.normal - opposite.normal).normalize());
    let reach = width.max(2.0 * sample.area.sqrt());
    let ends = directions.map(|direction| solid.hit(middle, direction, reach));

    // A hole or a cavity ends on opposite sides, and needs a node within it.
    let is_close = |k: usize| ends[k].is_some_and(|end| end.distance < 1.5 * width);
    if (0..FAN / 2).any(|k| is_close(k) && is_close(k + FAN / 2)) {
        return vec![Demand {
            centre: middle,
            radius: width / 2.0,
            spacing: (GAP_SPACING * width).max(FINEST_IN_HOLE * detail),
        }];
    }

    // The end of a slot decides how thick the ligament is.
    let coarsest = COARSEST_AT_SLOT_END * detail;
    let at_end = |k: usize| {
        let end = ends[k]?;
        let far_side = solid.exit(end.point + directions[k] * NUDGE, directions[k], LIGAMENT_CELLS * coarsest);
        let for_ligament = far_side.map_or(coarsest, |hit| hit.distance / LIGAMENT_CELLS);
        let is_head_on = far_side.is_none_or(|hit| hit.normal.dot(directions[k]) > -OPPOSED);
        let spacing = for_ligament.max(GAP_SPACING * width).max(FINEST_AT_SLOT_END * detail);
        is_head_on.then_some(Demand { centre: end.point, radius: width / 2.0, spacing })
    };
    (0..FAN).filter_map(at_end).collect()
}
