//! Checks and mends a mesh on its way in.

use glam::DVec3;

use super::Mesh;
use super::facets::Facets;
use super::quadratic::UNUSED_VERTICES;
use super::quality::SLIVER;
use crate::{Error, Result};

/// Beyond this a coordinate is surely garbage, and products of coordinates could overflow.
const MAX_COORDINATE: f64 = 1e30;
/// A triangle or tetrahedron that fills this share of the square or cube of its size is no [`SLIVER`], which saves
/// finding its quality. The squares of its edges sum to at most 12, or 45, times that of its size.
const STOUT: [f64; 2] = [0.087, 0.028];

/// What a cell's volume says beside its size, which is its farthest reach from its first corner along an axis.
#[derive(Clone, Copy)]
struct Extent {
    is_flipped: bool,
    is_collapsed: bool,
    is_stout: bool,
}

impl Mesh {
    /// Makes a mesh of triangles (`dimension` 2, every `z` zero) or tetrahedra (3) from `dimension + 1`
    /// vertex indices a cell.
    ///
    /// Flipped cells are mended, cells that stand twice are dropped, and pieces that lie against each other are welded.
    /// Those, and tangles, overlaps, slivers, unused vertices and loose pieces, are listed in
    /// [`warnings`](Self::warnings).
    ///
    /// # Errors
    ///
    /// If there is no cell, an index is out of range, a coordinate is not finite, or a cell has no volume.
    pub fn new(dimension: usize, vertices: Vec<[f64; 3]>, cells: Vec<u32>) -> Result<Self> {
        let vertices = vertices.into_iter().map(DVec3::from).collect();
        Self { dimension, vertices, cells, ..Self::default() }.checked(|cell| format!("cell {cell}"))
    }

    /// The names of the sets of cells, in alphabetical order.
    pub fn regions(&self) -> impl ExactSizeIterator<Item = &str> {
        self.regions.keys().map(String::as_str)
    }

    /// The names of the sets of vertices, in alphabetical order.
    pub fn vertex_sets(&self) -> impl ExactSizeIterator<Item = &str> {
        self.vertex_sets.keys().map(String::as_str)
    }

    /// The cells of the region `name`, in rising order.
    pub fn cells_in(&self, name: &str) -> Option<&[u32]> {
        self.regions.get(name).map(Vec::as_slice)
    }

    /// The vertices of the vertex set `name`, in rising order.
    pub fn vertices_in(&self, name: &str) -> Option<&[u32]> {
        self.vertex_sets.get(name).map(Vec::as_slice)
    }

    /// The work of [`Mesh::new`], with `name` saying what the user calls each cell.
    pub(crate) fn checked(mut self, name: impl Fn(usize) -> String) -> Result<Self> {
        self.check_layout(&name)?;
        let mut extents = self.orient(&name)?;

        // Mend what it has twice.
        let mut facets = Facets::new(&self);
        let (mut pieces, mut piece_count) = self.pieces();
        if piece_count > 1 && self.weld_pieces(&facets, &pieces) {
            // Welding moves vertices a little, which may turn a sliver over.
            self.orient(&name)?;
            facets = Facets::new(&self);
            (pieces, piece_count) = self.pieces();
        }
        let kept = self.drop_repeated_cells(&facets);
        if let Some(kept) = &kept {
            facets = Facets::new(&self);
            extents = kept.iter().map(|&cell| extents[cell as usize]).collect();
        }

        // Turning a folded cell over has mended nothing.
        let old_name = |cell: usize| name(kept.as_ref().map_or(cell, |kept| kept[cell] as usize));
        for folded in self.find_overlaps(&facets, old_name) {
            extents[folded].is_flipped = false;
        }
        let unused = pieces.iter().filter(|piece| piece.is_none()).count();
        self.warn(&extents, unused, piece_count);
        Ok(self)
    }

    /// Gives each cell a positive volume, and tells how each was before.
    fn orient(&mut self, name: impl Fn(usize) -> String) -> Result<Vec<Extent>> {
        let extents: Vec<Extent> = self.cells().map(|cell| self.extent(cell)).collect();
        for (index, extent) in extents.iter().enumerate() {
            if extent.is_collapsed {
                let measure = if self.dimension == 2 { "area" } else { "volume" };
                let [x, y, z] = self.vertices[self.cell(index)[0] as usize].to_array();
                return Err(Error::input(format!("{} has zero {measure}; it lies at ({x}, {y}, {z})", name(index))));
            }
            if extent.is_flipped {
                let last = (index + 1) * (self.dimension + 1) - 1;
                self.cells.swap(last - 1, last);
            }
        }
        Ok(extents)
    }

    /// Whether a cell's volume is lost in the rounding of its coordinates.
    pub(crate) fn is_collapsed(&self, cell: &[u32]) -> bool {
        self.extent(cell).is_collapsed
    }

    #[inline]
    fn extent(&self, cell: &[u32]) -> Extent {
        let first = self.vertices[cell[0] as usize];
        let edge = |k: usize| self.vertices[cell[k] as usize] - first;
        let normal = edge(1).cross(edge(2));
        let size = edge(1).abs().max(edge(2).abs()).max(edge(self.dimension).abs()).max_element();
        let volume = if self.dimension == 2 { normal.z / 2.0 } else { normal.dot(edge(3)) / 6.0 };
        let side = if self.dimension == 2 { size } else { size * size };
        let rounding = 4.0 * f64::EPSILON * (size + first.abs().max_element());
        Extent {
            is_flipped: volume < 0.0,
            is_collapsed: volume.abs() <= rounding * side,
            is_stout: volume.abs() > STOUT[self.dimension - 2] * size * side,
        }
    }

    fn check_layout(&self, name: impl Fn(usize) -> String) -> Result<()> {
        if !matches!(self.dimension, 2 | 3) {
            return Err(Error::input(format!("the dimension must be 2 or 3, not {}", self.dimension)));
        }
        let (corners, count) = (self.dimension + 1, self.vertices.len());
        if self.cells.is_empty() {
            return Err(Error::input("the mesh has no cells"));
        }
        if !self.cells.len().is_multiple_of(corners) {
            return Err(Error::input(format!("{} indices do not make cells of {corners}", self.cells.len())));
        }
        if let Some(at) = self.cells.iter().position(|&v| v as usize >= count) {
            let (cell, vertex) = (name(at / corners), self.cells[at]);
            return Err(Error::input(format!("{cell} uses vertex {vertex}, but there are only {count} vertices")));
        }
        check_coordinates(&self.vertices)?;
        match self.vertices.iter().position(|p| self.dimension == 2 && p.z != 0.0) {
            Some(v) => Err(Error::input(format!("vertex {v} of a 2D mesh has z = {}, not 0", self.vertices[v].z))),
            None => Ok(()),
        }
    }

    fn warn(&mut self, extents: &[Extent], unused: usize, pieces: usize) {
        let cells = self.cells().len();
        let flipped = extents.iter().filter(|extent| extent.is_flipped).count();
        if flipped > 0 {
            self.warnings.push(format!("mended flipped (inverted) cells: {flipped} of {cells}"));
        }
        if unused > 0 {
            self.warnings.push(format!("{UNUSED_VERTICES}, in no cell: {unused} of {}", self.vertices.len()));
        }
        let suspects = self.cells().zip(extents).filter(|(_, extent)| !extent.is_stout);
        let ratios: Vec<f64> =
            suspects.map(|(cell, _)| self.mean_ratio(cell)).filter(|&ratio| ratio < SLIVER).collect();
        if let Some(worst) = ratios.iter().copied().reduce(f64::min) {
            let slivers = ratios.len();
            self.warnings
                .push(format!("slivers of quality below {SLIVER}: {slivers} of {cells}, the worst {worst:.2e}"));
        }
        if pieces > 1 {
            self.warnings.push(format!("the mesh is in {pieces} loose pieces that share no vertex"));
        }
    }
}

/// Refuses a coordinate that is infinite, NaN or absurdly large.
pub(crate) fn check_coordinates(vertices: &[DVec3]) -> Result<()> {
    let Some(v) = vertices.iter().position(|p| !p.abs().cmple(DVec3::splat(MAX_COORDINATE)).all()) else {
        return Ok(());
    };
    let [x, y, z] = vertices[v].to_array();
    Err(Error::input(format!(
        "vertex {v} (counting from 0) is at ({x:e}, {y:e}, {z:e}); coordinates must be finite and below {MAX_COORDINATE:e}"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn corners(height: f64) -> Vec<[f64; 3]> {
        vec![[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.3, 0.3, height]]
    }

    #[test]
    fn mends_and_reports() {
        let mut vertices = corners(1.0);
        vertices.extend(corners(1e-9).into_iter().map(|[x, y, z]| [x + 2.0, y, z]));
        vertices.push([9.0; 3]);
        let mesh = Mesh::new(3, vertices, vec![1, 0, 2, 3, 4, 5, 6, 7]).unwrap();
        assert!(mesh.cells().all(|cell| mesh.signed_volume(cell) > 0.0));
        assert_eq!(mesh.warnings().len(), 4);
        for (warning, word) in mesh.warnings().iter().zip(["flipped", "unused", "slivers", "2 loose pieces"]) {
            assert!(warning.contains(word), "{warning}");
        }
    }

    #[test]
    fn zero_volume_is_relative_to_size_and_place() {
        for (scale, shift) in [(1e-9, 0.0), (1.0, 1e3), (1e9, 0.0)] {
            let tilt = |[x, y, z]: [f64; 3]| [x, y, z + 0.1 * x + 0.7 * y].map(|c| c * scale + shift);
            let make = |height| Mesh::new(3, corners(height).into_iter().map(tilt).collect(), vec![0, 1, 2, 3]);
            assert!(make(1e-9).is_ok());
            assert!(make(0.0).unwrap_err().to_string().starts_with("cell 0 has zero volume"));
        }
    }

    #[test]
    fn refuses_what_is_not_a_mesh() {
        for (dimension, height, cells, cause) in [
            (4, 1.0, vec![0, 1, 2, 3], "2 or 3"),
            (3, 1.0, vec![], "no cells"),
            (3, 1.0, vec![0, 1, 2], "cells of 4"),
            (3, 1.0, vec![0, 1, 2, 4], "cell 0 uses vertex 4"),
            (3, f64::NAN, vec![0, 1, 2, 3], "finite"),
            (2, 1.0, vec![0, 1, 2], "z = 1"),
        ] {
            let message = Mesh::new(dimension, corners(height), cells).unwrap_err().to_string();
            assert!(message.contains(cause), "{message}");
        }
    }
}
