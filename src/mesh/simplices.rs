//! The mesh that is simulated.

use std::collections::BTreeMap;

use glam::DVec3;

/// Triangles in the plane `z = 0`, or tetrahedra.
///
/// Every cell is positively oriented. Vertices keep the order of their file, unused ones included.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mesh {
    pub(crate) dimension: usize,
    pub(crate) vertices: Vec<DVec3>,
    /// `dimension + 1` vertex indices a cell.
    pub(crate) cells: Vec<u32>,
    /// Named sets of cells, each sorted. A region that the file only numbers is named by its number.
    pub(crate) regions: BTreeMap<String, Vec<u32>>,
    /// Named sets of vertices, each sorted.
    pub(crate) vertex_sets: BTreeMap<String, Vec<u32>>,
    /// The materials that the file gives. Where two cover a cell, the later one holds.
    pub(crate) materials: Vec<FileMaterial>,
    /// The file's node in the middle of an edge, by the edge's ends in rising order. No cell has it as a corner.
    pub(crate) edge_nodes: BTreeMap<[u32; 2], u32>,
    /// For each vertex that was welded away, the one that took its place.
    pub(crate) twins: BTreeMap<u32, u32>,
    /// What was mended or passed over on the way in.
    pub(crate) warnings: Vec<String>,
    /// The one of those that keeps it from being simulated.
    pub(crate) flaw: Option<String>,
}

/// Elastic constants that a mesh file assigns to cells.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FileMaterial {
    /// A key of [`Mesh::regions`], or `None` for every cell.
    pub(crate) region: Option<String>,
    pub(crate) young: f64,
    pub(crate) poisson: f64,
    pub(crate) density: Option<f64>,
}

impl Mesh {
    /// 2 for triangles, 3 for tetrahedra.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// Rest positions; `z` is zero in 2D.
    pub fn vertices(&self) -> &[[f64; 3]] {
        bytemuck::cast_slice(&self.vertices)
    }

    /// The vertex indices of each cell.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = &[u32]> {
        self.cells.chunks_exact(self.dimension + 1)
    }

    /// The total volume, or area in 2D.
    pub fn volume(&self) -> f64 {
        self.cells().map(|cell| self.signed_volume(cell)).sum()
    }

    /// Whether the file gave elastic constants for any cell.
    pub fn has_materials(&self) -> bool {
        !self.materials.is_empty()
    }

    /// What was mended or passed over when the mesh was made.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The lowest and highest corner of the box around the vertices that cells use.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        let used = self.cells.iter().map(|&v| self.vertices[v as usize]);
        let (low, high) = used.fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(low, high), p| (low.min(p), high.max(p)));
        [low.into(), high.into()]
    }

    pub(crate) fn cell(&self, index: usize) -> &[u32] {
        &self.cells[index * (self.dimension + 1)..][..=self.dimension]
    }

    pub(crate) fn centre_of(&self, vertices: &[u32]) -> DVec3 {
        vertices.iter().map(|&vertex| self.vertices[vertex as usize]).sum::<DVec3>() / vertices.len() as f64
    }

    /// A point as a message gives it.
    pub(crate) fn place(&self, point: DVec3) -> String {
        let rounded = |coordinate: &f64| format!("{coordinate:.3e}").parse().unwrap_or(*coordinate).to_string();
        format!("({})", point.to_array()[..self.dimension].iter().map(rounded).collect::<Vec<_>>().join(", "))
    }

    pub(crate) fn signed_volume(&self, cell: &[u32]) -> f64 {
        let edge = |k: usize| self.vertices[cell[k] as usize] - self.vertices[cell[0] as usize];
        let normal = edge(1).cross(edge(2));
        if self.dimension == 2 { normal.z / 2.0 } else { normal.dot(edge(3)) / 6.0 }
    }
}
