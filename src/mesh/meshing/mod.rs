//! Tetrahedra from surfaces, and surfaces from fields.

mod bisection;
mod contour;
mod distance;
mod fit;
mod flaws;
mod frame;
mod graded;
mod lattice;
mod mend;
mod refine;
mod samples;
mod sizes;
mod solid;
mod stuffing;
mod tangles;
#[cfg(test)]
mod tests;
mod uniform;
mod walls;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

pub(crate) use contour::contour;
pub(crate) use distance::signed_distance;

use self::frame::{Frame, nothing_to_fill};
use self::refine::{Remedy, Shortfall, refine};
use self::uniform::Uniform;
use super::{Mesh, Surface};
use crate::{Error, Result};

/// The size of mesh that [`tetrahedralize`] starts from when it is given none.
pub const DEFAULT_CELLS: usize = 5000;

const MOST_CELLS: usize = 5_000_000;
/// How far a mesh of no given size may grow to resolve thin features.
const MOST_DEFAULT_CELLS: usize = 16 * DEFAULT_CELLS;

/// Fills `surface` with about `cells` well-shaped tetrahedra, the same ones every time.
///
/// The surface may be open, in overlapping parts or inconsistently oriented. Cells have one size, unless that
/// would close a gap or a cavity or thicken a wall: then they are smaller there. [`Mesh::warnings`] tells what was
/// mended, and where the mesh departs from the surface for want of cells, with the count that it needs.
///
/// With `None` for `cells` the size is [`DEFAULT_CELLS`], or up to 16 times that where thin features need it.
pub fn tetrahedralize(surface: &Surface, cells: impl Into<Option<usize>>) -> Result<Mesh> {
    fill(surface, cells.into(), true).map(with_shortfall)
}

/// Like [`tetrahedralize`], but keeps cells of one size, and only warns where they close a gap or thicken a wall.
pub fn tetrahedralize_uniformly(surface: &Surface, cells: impl Into<Option<usize>>) -> Result<Mesh> {
    fill(surface, cells.into(), false).map(with_shortfall)
}

/// For a generated shape. Its cells keep one size, so that the models that were trained on it stay valid.
pub(super) fn tetrahedralize_shape(surface: &Surface, cells: usize) -> Result<Mesh> {
    let (mut mesh, shortfall) = fill(surface, Some(cells), false)?;
    mesh.warnings
        .extend(shortfall.map(|Shortfall { flaw, .. }| format!("the mesh {}; give the shape more `cells`", flaw.kind)));
    Ok(mesh)
}

fn with_shortfall((mut mesh, shortfall): (Mesh, Option<Shortfall>)) -> Mesh {
    if let Some(Shortfall { flaw, remedy }) = shortfall {
        let place = mesh.place(flaw.point);
        mesh.warnings.push(format!("the mesh {} at {place}; {remedy}", flaw.kind));
    }
    mesh
}

/// The mesh and what it lacks, in the coordinates of the surface.
fn fill(surface: &Surface, asked: Option<usize>, refines: bool) -> Result<(Mesh, Option<Shortfall>)> {
    asked.map(check_cells).transpose()?;
    let frame = Frame::new(surface)?;
    let mut mended = frame.mend(surface)?;
    mended.solid.may_overlap = samples::may_overlap(&mended);

    // Cells of one size serve unless they change the part.
    let uniform = asked.map_or_else(|| Uniform::of_default_size(&mended), |cells| Uniform::new(&mended, cells));
    let uniform = uniform.ok_or_else(nothing_to_fill)?;
    let (mesh, mut shortfall) = match uniform.flaws(&mended.solid).first() {
        None => (uniform.into_mesh(), None),
        Some(&flaw) if refines => refine(&mended, uniform, flaw, asked),
        Some(&flaw) => (uniform.into_mesh(), Some(Shortfall { flaw, remedy: Remedy::Refinement })),
    };

    let mut mesh = frame.restore(mesh);
    mesh.warnings.splice(..0, repairs(&mended));
    if let Some(Shortfall { flaw, .. }) = &mut shortfall {
        flaw.point = frame.to_surface(flaw.point);
    }
    Ok((mesh, shortfall))
}

/// For each of `vertices`, which are vertices of `surface`, a point of the solid at most its depth beneath it.
pub(super) fn points_beneath(surface: &Surface, vertices: &[DVec3], depths: &[f64]) -> Option<Vec<DVec3>> {
    let frame = Frame::new(surface).ok()?;
    let solid = frame.mend(surface).ok()?.solid;
    let beneath = |(&vertex, &depth): (&DVec3, &f64)| {
        let start = frame.to_unit(vertex);
        let inward = solid.inward(start);
        if inward == DVec3::ZERO {
            return vertex;
        }
        let far_side = solid.exit(start + inward * solid::NUDGE, inward, 2.0 * depth / frame.scale);
        vertex + inward * far_side.map_or(depth, |hit| hit.distance * frame.scale / 2.0)
    };
    Some(vertices.par_iter().zip(depths).map(beneath).collect())
}

/// The warnings about what was mended in the surface.
fn repairs(mended: &mend::Mended) -> Vec<String> {
    let mut warnings = Vec::new();
    if mended.flipped > 0 {
        warnings.push(format!("{} triangles of the surface faced inwards and were turned", mended.flipped));
    }
    if mended.open_edges > 0 {
        warnings.push("the surface is open, so holes were closed and lone sheets thickened".into());
    }
    warnings
}

pub(super) fn check_cells(cells: usize) -> Result<usize> {
    match cells {
        1..=MOST_CELLS => Ok(cells),
        _ => Err(Error::input(format!("cells must be from 1 to {MOST_CELLS}, not {cells}"))),
    }
}

/// A mesh of generated cells, whose corners may come in either order.
pub(super) fn orient_cells(dimension: usize, vertices: Vec<DVec3>, mut cells: Vec<u32>) -> Mesh {
    let mesh = Mesh { dimension, vertices, ..Mesh::default() };
    cells
        .chunks_exact_mut(dimension + 1)
        .filter(|cell| mesh.signed_volume(cell) < 0.0)
        .for_each(|cell| cell.swap(0, 1));
    Mesh { cells, ..mesh }
}

/// The mean ratio: 1 for a regular tetrahedron, 0 for a flat one, negative if inverted.
fn quality([a, b, c, d]: [DVec3; 4]) -> f64 {
    let volume = (b - a).cross(c - a).dot(d - a) / 6.0;
    let edges: f64 = [b - a, c - a, d - a, c - b, d - b, d - c].iter().map(|edge| edge.length_squared()).sum();
    12.0 * (9.0 * volume * volume.abs()).cbrt() / edges
}

/// `v vᵀ`.
fn outer(v: DVec3) -> DMat3 {
    DMat3::from_cols(v * v.x, v * v.y, v * v.z)
}
