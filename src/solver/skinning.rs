//! A subspace that holds every rotation, and so serves in any pose: a few scalar *fields* `φₐ` over the vertices, each
//! of which carries a vector, `δ = Σ φₐ qₐ`.
//!
//! Its stiffness takes no pass over the mesh. The cells fall into clusters, each with one tangent `C`, and then
//! `Kₐᵦ = Σ C[m][n] ∫ ∂ₘφₐ ∂ₙφᵦ` over the clusters and the axes `m` and `n`. Those integrals are the *moments*.

use faer::Mat;

use crate::world::{Cell, Solid};

/// Of each piece. Those that a small piece has no use for are zero.
pub(crate) const FIELDS: usize = 64;
/// The cells of a cluster whose tangents stand for it.
pub(crate) const SAMPLES: usize = 8;

/// See [`scalar_stiffness`]: the slenderness from which its margin grows, and the most that it gets.
const SLIVER: f64 = 200.0;
const MOST_MARGIN: f64 = 3.0;

/// The subspace of one body.
#[derive(Debug)]
pub(crate) struct Skinning {
    pub(crate) pieces: Vec<Piece>,
}

/// A connected part of the mesh, or several small ones, with fields of its own.
#[derive(Debug)]
pub(crate) struct Piece {
    /// Those that are free, rising.
    pub(crate) vertices: Vec<u32>,
    /// A row for each field, and a column for each of `vertices`.
    pub(crate) fields: Mat<f32>,
    /// `Σ m φₐ φᵦ` over the vertices, and `∫ (λ + 2μ) ∇φₐ · ∇φᵦ`.
    pub(crate) masses: Mat<f64>,
    pub(crate) laplacian: Mat<f64>,
    /// For each cluster.
    pub(crate) samples: Vec<[u32; SAMPLES]>,
    /// With `λ + 2μ` under the integral. Column `9 cluster + 3 m + n` has a row for each of the [`pairs`].
    pub(crate) moments: Mat<f32>,
}

/// The weight of a cell in a Laplacian that bounds the stiffness: its volume times `λ + 2μ`. The least motion strains
/// a sliver so far that it stiffens, so it counts for more.
pub(crate) fn scalar_stiffness(body: &Solid, cell: &Cell) -> f64 {
    let margin = (body.slenderness(cell) / SLIVER).clamp(1.0, MOST_MARGIN);
    margin * cell.volume * cell.material.wave_modulus()
}

/// The pairs of fields `[a, b]` in the lower triangle of tiles of 4 × 4: tile by tile along rows, each by columns.
pub(crate) fn pairs() -> impl Iterator<Item = [usize; 2]> {
    let tiles = (0..FIELDS / 4).flat_map(|row| (0..=row).map(move |column| [row, column]));
    tiles.flat_map(|[row, column]| (0..16).map(move |entry| [4 * row + entry % 4, 4 * column + entry / 4]))
}
