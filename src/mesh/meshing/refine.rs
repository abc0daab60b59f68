//! Searches for a mesh that has no flaw and stays within the limit on cells.

use std::fmt;

use glam::DVec3;

use super::fit::{Goal, fit};
use super::flaws::{self, Flaw, Kind};
use super::mend::Mended;
use super::samples::sample;
use super::sizes::{self, Demand, Sizes};
use super::solid::Solid;
use super::tangles::tangled_vertices;
use super::uniform::Uniform;
use super::walls::{Wall, walls};
use super::{MOST_CELLS, MOST_DEFAULT_CELLS, bisection, graded};
use crate::mesh::Mesh;
use crate::mesh::tree::Tree;

/// Enough samples to lie closer together than the cells of the finest default mesh.
const SAMPLES: usize = 50_000;
/// How often a graded mesh is made, each time with smaller cells at the flaws of the last.
const ROUNDS: usize = 5;
/// The factor on the spacing at a flaw in each round.
const SHRINK: f64 = 0.7;
/// The step between the spacings that are tried for the bulk, and how far they go beyond the uniform mesh's.
const COARSENING_STEP: f64 = 1.12;
const COARSENING_RANGE: f64 = 1.6;
/// The step between the counts that are tried for a shell.
const SHELL_GROWTH: f64 = 1.8;
/// Meshes are made up to about this size to tell the count that a surface needs. Beyond it the count is estimated.
const COUNTED_CELLS: usize = 200_000;
/// A grid has at most this many cells for each one that is kept.
const GRID_CELLS_A_CELL: usize = 4;
/// A count that is advised leaves this room for further rounds.
const MARGIN: f64 = 1.25;

/// A flaw that stays, and what would remove it.
pub(super) struct Shortfall {
    pub(super) flaw: Flaw,
    pub(super) remedy: Remedy,
}

#[derive(Clone, Copy)]
pub(super) enum Remedy {
    Cells(usize),
    Refinement,
    VolumeMesh,
}

impl Remedy {
    /// With a margin, rounded up to two digits.
    fn cells(count: f64) -> Self {
        let count = MARGIN * count.max(10.0);
        let unit = 10f64.powf(count.log10().floor() - 1.0);
        Self::Cells(((count / unit).ceil() * unit) as usize)
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Cells(cells @ ..=MOST_CELLS) => {
                write!(formatter, "it needs about {cells} cells, so set `cells` to that")
            }
            Self::Cells(cells) => write!(formatter, "it would need about {cells} cells, so bring a volume mesh"),
            Self::Refinement => formatter.write_str("it needs smaller cells there, and refinement is off"),
            Self::VolumeMesh => formatter.write_str("smaller cells there did not help, so bring a volume mesh"),
        }
    }
}

/// A mesh in place of `uniform`, whose gravest flaw is `flaw`. If none is flawless, the last one and what it lacks.
pub(super) fn refine(mended: &Mended, uniform: Uniform, flaw: Flaw, asked: Option<usize>) -> (Mesh, Option<Shortfall>) {
    let solid = &mended.solid;
    let limit = asked.unwrap_or(MOST_DEFAULT_CELLS);
    let detail = uniform.default_spacing();
    let coarse_walls = walls(solid, &uniform.samples, detail);
    let estimate = sizes::cells_in(&coarse_walls);

    // A shell has no bulk to spare cells in, and takes fewer of one size.
    let area: f64 = uniform.samples.iter().map(|sample| sample.area).sum();
    let is_shell = coarse_walls.iter().map(|wall| wall.area).sum::<f64>() > area / 2.0;
    let is_in_reach = estimate < 2.0 * limit.max(COUNTED_CELLS) as f64;
    let shell = if is_shell && is_in_reach { finer_shell(mended, &uniform, flaw) } else { None };
    let shell_cells = shell.as_ref().map(|shell| shell.cells);
    if let Some(shell) = shell.filter(|shell| asked.is_none() && shell.cells <= limit) {
        return (shell.into_mesh(), None);
    }

    // The bulk starts at the uniform spacing, unless that was made finer for thin walls.
    let finest = if asked.is_some() { uniform.spacing } else { detail };
    let tolerance = detail.max(uniform.spacing);
    let coarsest = COARSENING_RANGE * tolerance;
    let mut last = (uniform.into_mesh(), flaw);
    let give_up = |(mesh, flaw): (Mesh, Flaw), remedy: Remedy| {
        let remedy = shell_cells.map_or(remedy, Remedy::Cells);
        (mesh, Some(Shortfall { flaw, remedy }))
    };
    if !is_in_reach {
        return give_up(last, Remedy::cells(estimate));
    }

    // Grade the cells by the features of the solid, and then by the flaws that are left.
    let samples = sample(mended, SAMPLES.max(limit / 2));
    let walls = walls(solid, &samples, detail);
    let mut demands = sizes::demands(solid, &samples, &walls, detail);
    let mut flawless = None;
    let mut remedy = Remedy::VolumeMesh;
    for _ in 0..ROUNDS {
        let sizes = Sizes::new(demands.clone());
        let (mut mesh, spacings) = match draft(solid, &walls, &sizes, [finest, coarsest], limit) {
            Ok(draft) => draft,
            Err(count) => {
                remedy = Remedy::cells(count);
                break;
            }
        };
        fit(&mut mesh, solid, &samples, &spacings, Goal::Walls);

        // Faces that cross do not change the part, but self-contact cannot start from them, so they are worth a round.
        let flaws = flaws::find(&mesh, solid, &samples, &walls, tolerance);
        let tangled = tangled_vertices(&mesh.vertices, &mesh.surface_triangles());
        if flaws.is_empty() && tangled.is_empty() {
            return (mesh, None);
        }
        let points = flaws.iter().map(|flaw| flaw.point).chain(tangled.iter().map(|&v| mesh.vertices[v]));
        demands.extend(demands_at(points, &mesh, &spacings));

        // Only a uniform mesh holds a lone sheet, and losing a part is worse than any other flaw.
        match flaws.first() {
            None => flawless = Some(mesh),
            Some(_) if flaws.iter().any(|flaw| flaw.kind == Kind::LostPart) => {}
            Some(&gravest) => last = (mesh, gravest),
        }
    }
    flawless.map_or_else(|| give_up(last, remedy), |mesh| (mesh, None))
}

/// The first flawless mesh among uniform ones of growing count, as long as walls are all that is wrong.
fn finer_shell(mended: &Mended, coarse: &Uniform, mut flaw: Flaw) -> Option<Uniform> {
    let mut cells = coarse.cells;
    while matches!(flaw.kind, Kind::ThickenedWall | Kind::ThinnedWall) && cells < MOST_DEFAULT_CELLS {
        cells = ((cells as f64 * SHELL_GROWTH) as usize).next_multiple_of(1000).min(MOST_DEFAULT_CELLS);
        let finer = Uniform::new(mended, cells)?;
        match finer.flaws(&mended.solid).first() {
            Some(&gravest) => flaw = gravest,
            None if finer.keeps_volume() => return Some(finer),
            None => {}
        }
    }
    None
}

/// The first graded mesh with at most `limit` cells as the bulk grows coarser, and the spacing at each of its vertices.
/// If there is none, the least count.
fn draft(
    solid: &Solid,
    walls: &[Wall],
    sizes: &Sizes,
    [finest, coarsest]: [f64; 2],
    limit: usize,
) -> Result<(Mesh, Vec<f64>), f64> {
    let grid_limit = GRID_CELLS_A_CELL * limit.max(COUNTED_CELLS);
    let mut least_count = grid_limit as f64;
    let mut spacing = finest;
    while spacing <= coarsest {
        if let Some(grid) = bisection::grid(solid, sizes, spacing, grid_limit) {
            let (mesh, spacings) = graded::stuff(&grid, solid, walls);
            let count = mesh.cells().len();
            if (1..=limit).contains(&count) {
                return Ok((mesh, spacings));
            }
            least_count = least_count.min(count.max(limit) as f64);
        }
        spacing *= COARSENING_STEP;
    }
    Err(least_count)
}

/// Demands for cells at `points` that are smaller than those of `mesh`.
fn demands_at(points: impl Iterator<Item = DVec3>, mesh: &Mesh, spacings: &[f64]) -> Vec<Demand> {
    let tree = Tree::of_points(mesh.vertices.iter().copied());
    let demand = |centre: DVec3| {
        let spacing = SHRINK * spacings[tree.nearest_point(centre, |v| mesh.vertices[v])?];
        Some(Demand { centre, radius: spacing / 2.0, spacing })
    };
    points.filter_map(demand).collect()
}
