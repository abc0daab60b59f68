//! Tetrahedra from surfaces, and surfaces from fields.

mod contour;
mod distance;
mod fit;
mod lattice;
mod mend;
mod samples;
mod solid;
mod stuffing;
#[cfg(test)]
mod tests;

use glam::{DMat3, DVec3};

pub(crate) use contour::contour;
pub(crate) use distance::signed_distance;

use super::tree::Bounds;
use super::{Mesh, Surface};
use crate::{Error, Result};

/// The size of mesh that [`tetrahedralize`] starts from when it is given none.
pub const DEFAULT_CELLS: usize = 5000;

const MOST_CELLS: usize = 5_000_000;
/// How far a mesh of no given size may grow to resolve thin walls.
const MOST_DEFAULT_CELLS: usize = 16 * DEFAULT_CELLS;
const VOLUME_TOLERANCE: f64 = 0.05;

/// Fills `surface` with about `cells` well-shaped tetrahedra, the same ones every time.
///
/// The surface may be open, in overlapping parts or inconsistently oriented. Parts that are thinner
/// than a cell are thickened rather than lost. [`Mesh::warnings`] tells what was mended, and if the
/// volume or the size was missed.
///
/// With `None` for `cells` the size is [`DEFAULT_CELLS`], or up to 16 times that where thin walls need
/// it to keep the volume within 5 %.
pub fn tetrahedralize(surface: &Surface, cells: impl Into<Option<usize>>) -> Result<Mesh> {
    let asked = cells.into();
    let mut cells = check_cells(asked.unwrap_or(DEFAULT_CELLS))?;
    let used = || surface.triangles.as_flattened().iter().map(|&v| surface.vertices[v as usize]);
    if used().any(|p| !p.is_finite() || p.abs().max_element() > 1e30) {
        return Err(Error::input("the surface has a coordinate that is not finite, or beyond 1e30"));
    }

    // All steps work at unit size about the origin.
    let bounds = Bounds::around(used());
    let (centre, scale) = (bounds.centre(), bounds.size().length().max(1e-30));
    let vertices: Vec<_> = surface.vertices.iter().map(|&p| (p - centre) / scale).collect();
    let empty = || Error::input("the surface has no triangle with an area, so there is nothing to fill");
    let mended = mend::mend(&vertices, &surface.triangles).ok_or_else(empty)?;
    let (mut mesh, excess) = loop {
        let (mesh, excess) = fill(&mended, cells).ok_or_else(empty)?;
        // A wall that had to be thickened gets thinner with the root of the count.
        let needed = cells as f64 * (1.0 + excess).powi(2).max(1.5);
        if asked.is_some() || excess.abs() <= VOLUME_TOLERANCE || needed > MOST_DEFAULT_CELLS as f64 {
            break (mesh, excess);
        }
        cells = needed as usize;
    };
    mesh.warnings = warnings(&mesh, &mended, excess, cells);
    mesh.vertices.iter_mut().for_each(|p| *p = *p * scale + centre);
    Ok(mesh)
}

/// The mesh, and by what share its volume exceeds the solid's; zero for an open surface, which has none.
fn fill(mended: &mend::Mended, cells: usize) -> Option<(Mesh, f64)> {
    let samples = samples::sample(mended, 6000 + cells);
    let enclosed = samples.iter().map(|sample| sample.area * sample.normal.dot(sample.point) / 3.0).sum::<f64>();
    let volume = Some(enclosed).filter(|&volume| mended.open_edges == 0 && volume > 0.0);
    let (mut mesh, spacing) = mesh_of_size(&mended.solid, &samples, cells)?;
    fit::fit(&mut mesh, &mended.solid, &samples, spacing, volume);
    let excess = volume.map_or(0.0, |volume| mesh.volume() / volume - 1.0);
    Some((mesh, excess))
}

/// Searches for the lattice spacing that gives `cells`, from coarse to fine so that no try is much too large.
fn mesh_of_size(solid: &solid::Solid, samples: &[samples::Sample], cells: usize) -> Option<(Mesh, f64)> {
    let (mut best, mut least_miss, mut spacing) = (None, f64::INFINITY, 0.2);
    let mut close_tries = 0;
    while least_miss > 0.05 && close_tries < 8 && (1e-6..4.0).contains(&spacing) {
        let mesh = stuffing::stuff(&lattice::Lattice::new(solid, samples, spacing), solid);
        let excess = (mesh.cells().len() as f64 / cells as f64).ln();
        if excess.abs() < least_miss {
            (best, least_miss) = (Some((mesh, spacing)), excess.abs());
        }
        close_tries += usize::from(least_miss < 1.0 || excess > 0.0);
        // The count goes with the cube of the spacing for a bulky solid, and with its square for a shell.
        spacing *= (excess / 2.6).exp().clamp(0.4, 2.0);
    }
    best
}

fn warnings(mesh: &Mesh, mended: &mend::Mended, excess: f64, cells: usize) -> Vec<String> {
    let mut warnings = Vec::new();
    if mended.flipped > 0 {
        warnings.push(format!("{} triangles of the surface faced inwards and were turned", mended.flipped));
    }
    if mended.open_edges > 0 {
        warnings.push("the surface is open, so holes were closed and lone sheets thickened".into());
    }
    if excess.abs() > VOLUME_TOLERANCE {
        let percent = 100.0 * excess;
        warnings.push(format!(
            "the volume is off by {percent:+.0} %, as parts are thinner than a cell; ask for more cells"
        ));
    }
    if mesh.cells().len() > 2 * cells {
        warnings.push(format!("the surface needs {} cells, not the {cells} asked for", mesh.cells().len()));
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
