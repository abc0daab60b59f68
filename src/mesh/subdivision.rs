//! Splits the large triangles of a drawn surface, so that it bends and dents with the cells that carry it.
//!
//! An edge is halved for its length alone, so the triangles on its two sides agree and no crack opens.

use std::collections::HashMap;

use super::embedding::tie;
use super::{Embedding, Mesh, Surface};

/// The longest edge that stays, in mean edges of the cells' boundary.
const LONGEST_EDGE: f64 = 1.5;
/// Long slivers split into many. Past so many new triangles, edges may stay twice as long.
const MOST_ADDED: usize = 300_000;

impl Embedding {
    /// The same shape with no edge that spans several cells of its `mesh`. It has no UVs or looks.
    pub(crate) fn subdivided(&self, mesh: &Mesh) -> Self {
        let boundary = mesh.surface_triangles();
        let first_edge = |&[a, b, _]: &[u32; 3]| mesh.vertices[a as usize].distance(mesh.vertices[b as usize]);
        let mut longest = LONGEST_EDGE * boundary.iter().map(first_edge).sum::<f64>() / boundary.len() as f64;
        let mut fine = loop {
            match self.with_edges_up_to(longest) {
                Some(fine) => break fine,
                None => longest *= 2.0,
            }
        };

        // Tie the new vertices to cells, as the old ones are.
        let added = &fine.positions[self.positions.len()..];
        if !added.is_empty() {
            let surface =
                Surface { vertices: fine.positions.clone(), triangles: fine.triangles.clone(), ..Surface::default() };
            let (cells, weights) = tie(&surface, added, mesh);
            fine.cells.extend(cells);
            fine.weights.extend(weights);
        }
        fine
    }

    /// Its new vertices have no cells yet. None if that takes too many triangles.
    fn with_edges_up_to(&self, longest: f64) -> Option<Self> {
        let mut fine = Self {
            triangles: Vec::new(),
            uvs: Vec::new(),
            triangle_looks: Vec::new(),
            looks: Vec::new(),
            ..self.clone()
        };
        let mut middles = HashMap::new();
        let mut unchecked = self.triangles.clone();
        while let Some(mut corners) = unchecked.pop() {
            // Put its longest edge first.
            let length =
                |k: usize| fine.positions[corners[k] as usize].distance(fine.positions[corners[(k + 1) % 3] as usize]);
            let edge = (0..3).max_by(|&j, &k| length(j).total_cmp(&length(k)))?;
            if length(edge) <= longest {
                fine.triangles.push(corners);
                continue;
            }
            corners.rotate_left(edge);

            let [a, b, apex] = corners;
            let middle =
                *middles.entry([a.min(b), a.max(b)]).or_insert_with(|| fine.add_middle(a as usize, b as usize));
            unchecked.extend([[a, middle, apex], [middle, b, apex]]);
            if fine.triangles.len() + unchecked.len() > self.triangles.len() + MOST_ADDED {
                return None;
            }
        }
        Some(fine)
    }

    fn add_middle(&mut self, a: usize, b: usize) -> u32 {
        self.positions.push(self.positions[a].midpoint(self.positions[b]));
        self.normals.push((self.normals[a] + self.normals[b]).normalize_or(self.normals[a]));
        self.positions.len() as u32 - 1
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn a_coarse_surface_keeps_its_shape_and_shows_a_dent_in_the_middle_of_a_face() {
        let vertices = vec![DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z];
        let triangles = vec![[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]];
        let surface = Surface { vertices, triangles, ..Surface::default() };
        let mesh = crate::mesh::tetrahedralize(&surface, 1000).unwrap();
        let coarse = Embedding::new(&surface, &mesh);
        let fine = coarse.subdivided(&mesh);

        let six_volumes = |embedding: &Embedding| {
            let corners = embedding.triangles.iter().map(|triangle| triangle.map(|v| embedding.positions[v as usize]));
            corners.map(|[a, b, c]| a.dot(b.cross(c))).sum::<f64>()
        };
        assert!((six_volumes(&fine) - 1.0).abs() < 1e-12);

        let is_pressed = |point: DVec3| point.distance(DVec3::new(0.3, 0.3, 0.0)) < 0.2;
        let dent: Vec<_> = mesh.vertices.iter().map(|&point| [0.0, 0.0, f64::from(is_pressed(point))]).collect();
        let depth = |embedding: &Embedding| embedding.interpolate(&mesh, &dent).iter().map(|u| u.z).fold(0.0, f64::max);
        assert!(depth(&coarse) < 0.01 && depth(&fine) > 0.9);
    }
}
