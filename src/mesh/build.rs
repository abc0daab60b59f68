//! Checks and mends a mesh on its way in.

use glam::DVec3;

use super::Mesh;
use super::facets::Facets;
use super::quadratic::UNUSED_VERTICES;
use super::quality::SLIVER;
use crate::{Error, Result};

/// Beyond this a coordinate is surely garbage, and products of coordinates could overflow.
const MAX_COORDINATE: f64 = 1e30;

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
        let mut is_flipped = self.orient(&name)?;

        // Mend what it has twice.
        let mut facets = Facets::new(&self);
        if self.weld_pieces(&facets) {
            facets = Facets::new(&self);
        }
        let kept = self.drop_repeated_cells(&facets);
        if let Some(kept) = &kept {
            facets = Facets::new(&self);
            is_flipped = kept.iter().map(|&cell| is_flipped[cell as usize]).collect();
        }

        // Turning a folded cell over has mended nothing.
        let old_name = |cell: usize| name(kept.as_ref().map_or(cell, |kept| kept[cell] as usize));
        for folded in self.find_overlaps(&facets, old_name) {
            is_flipped[folded] = false;
        }
        self.warn(is_flipped.into_iter().filter(|&is_flipped| is_flipped).count());
        Ok(self)
    }

    /// Gives each cell a positive volume, and tells which had to be turned over.
    fn orient(&mut self, name: impl Fn(usize) -> String) -> Result<Vec<bool>> {
        let mut is_flipped = vec![false; self.cells().len()];
        for (index, is_flipped) in is_flipped.iter_mut().enumerate() {
            let cell = self.cell(index);
            if self.is_collapsed(cell) {
                let measure = if self.dimension == 2 { "area" } else { "volume" };
                let [x, y, z] = self.vertices[cell[0] as usize].to_array();
                return Err(Error::input(format!("{} has zero {measure}; it lies at ({x}, {y}, {z})", name(index))));
            }
            *is_flipped = self.signed_volume(cell) < 0.0;
            if *is_flipped {
                let last = (index + 1) * (self.dimension + 1) - 1;
                self.cells.swap(last - 1, last);
            }
        }
        Ok(is_flipped)
    }

    /// Whether a cell's volume is lost in the rounding of its coordinates.
    pub(crate) fn is_collapsed(&self, cell: &[u32]) -> bool {
        let corners = cell.iter().map(|&v| self.vertices[v as usize]);
        let first = self.vertices[cell[0] as usize];
        let size = corners.map(|p| (p - first).abs().max_element()).fold(0.0, f64::max);
        let rounding = 4.0 * f64::EPSILON * (size + first.abs().max_element());
        self.signed_volume(cell).abs() <= rounding * size.powi(self.dimension as i32 - 1)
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

    fn warn(&mut self, flipped: usize) {
        let quality = self.quality();
        let (cells, vertices) = (self.cells().len(), self.vertices.len());
        if flipped > 0 {
            self.warnings.push(format!("mended flipped (inverted) cells: {flipped} of {cells}"));
        }
        if quality.unused_vertices > 0 {
            self.warnings.push(format!("{UNUSED_VERTICES}, in no cell: {} of {vertices}", quality.unused_vertices));
        }
        if quality.slivers > 0 {
            let (slivers, worst) = (quality.slivers, quality.worst);
            self.warnings
                .push(format!("slivers of quality below {SLIVER}: {slivers} of {cells}, the worst {worst:.2e}"));
        }
        if quality.pieces > 1 {
            self.warnings.push(format!("the mesh is in {} loose pieces that share no vertex", quality.pieces));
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
