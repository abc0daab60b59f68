//! Turns what a file holds into a mesh or a surface.

use std::collections::{BTreeMap, HashMap};
use std::mem::take;

use glam::{DVec2, DVec3};

use super::contents::Contents;
use super::edge_nodes::drop_shared_nodes;
use super::limits::MAX_CONCAVE_CORNERS;
use super::shape::{Shape, split_polygon, split_solid};
use crate::io::Geometry;
use crate::mesh::quadratic::CORNERS_ONLY;
use crate::mesh::{Mesh, Surface, check_coordinates, first_at_same_position};
use crate::{Error, Result};

/// A surface is flat if it is this much thinner than wide, which allows for rounding in `f32`.
const FLAT: f64 = 1e-6;

/// What to make of triangles that lie in a plane across an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flat {
    /// A body in 2D.
    Body,
    Surface,
}

impl Contents {
    /// Keeps the elements of the top dimension, split into simplices.
    pub(super) fn assemble(mut self, flat: Flat) -> Result<Geometry> {
        check_coordinates(&self.vertices)?;
        let dimension = self.elements.iter().map(|element| element.shape.dimension()).max().unwrap_or(0);
        if dimension < 2 {
            return Err(Error::input(format!("there are {} vertices, but no cells or faces", self.vertices.len())));
        }
        let kept = (0..).zip(&self.elements).filter(|(_, element)| element.shape.dimension() == dimension);
        let high_order = kept.filter(|&(index, _)| !self.further_nodes_of(index).is_empty()).count();
        if high_order > 0 {
            self.warnings
                .push(format!("{CORNERS_ONLY}, of which the corners are used unless `order = 2`: {high_order}"));
        }
        let mut mesh = Mesh { dimension, vertices: take(&mut self.vertices), ..Mesh::default() };
        let (triangles, sources) =
            if dimension == 3 { (Vec::new(), self.split_solids(&mut mesh)) } else { self.split_faces(&mesh.vertices)? };
        mesh.cells.extend(triangles.iter().map(|&corner| self.nodes[corner]));
        self.name_numbered_groups(dimension);
        self.fill_sets(&mut mesh, &sources);
        tidy(&mut mesh.regions);
        tidy(&mut mesh.vertex_sets);
        if dimension == 2 && (flat == Flat::Surface || !self.flatten(&mut mesh)) {
            return Ok(Geometry::Surface(self.into_surface(mesh, &triangles, &sources)));
        }

        if high_order > 0 {
            mesh.edge_nodes = self.edge_nodes(&mesh);
        }
        if self.has_seams {
            mesh.weld(first_at_same_position(&mesh.vertices));
        }
        drop_shared_nodes(&mut mesh);
        if dimension == 2 {
            split_repeated_polygons_alike(&mut mesh, &sources);
        }
        mesh.materials = self.materials;
        mesh.materials.retain(|material| material.region.as_ref().is_none_or(|name| mesh.regions.contains_key(name)));
        mesh.warnings = self.warnings;
        mesh.checked(|cell| format!("cell {}", self.elements[sources[cell] as usize].id)).map(Geometry::Volume)
    }

    /// Fills the mesh with tetrahedra, and returns the element that each came from.
    fn split_solids(&mut self, mesh: &mut Mesh) -> Vec<u32> {
        let mut sources = Vec::with_capacity(self.elements.len());
        let mut split = 0;
        mesh.cells.reserve(4 * self.elements.len());
        for (index, element) in (0..).zip(&self.elements).filter(|(_, element)| element.shape.dimension() == 3) {
            let corners = self.corners_of(index);
            if element.shape == Shape::Tetrahedron {
                mesh.cells.extend(corners);
            } else {
                let mut parts = split_solid(element.shape, corners);
                parts.retain(|part| !mesh.is_collapsed(part));
                // Formats disagree on which way a wedge runs, so neither way counts as flipped.
                if element.shape == Shape::Wedge && parts.iter().all(|part| mesh.signed_volume(part) < 0.0) {
                    parts.iter_mut().for_each(|part| part.swap(2, 3));
                }
                // A solid without volume stays as a cell without volume, for the check to report.
                mesh.cells.extend(if parts.is_empty() { vec![corners[0]; 4] } else { parts.into_flattened() });
                split += 1;
            }
            sources.resize(mesh.cells.len() / 4, index);
        }
        if split > 0 {
            self.warnings.push(format!("hexahedra, wedges or pyramids split into tetrahedra: {split}"));
        }
        sources
    }

    /// Three positions in `nodes` for each triangle, and the element that each triangle came from.
    fn split_faces(&self, vertices: &[DVec3]) -> Result<(Vec<usize>, Vec<u32>)> {
        let (mut triangles, mut sources, mut parts) = (Vec::new(), Vec::new(), Vec::new());
        for (index, element) in (0..).zip(&self.elements).filter(|(_, element)| element.shape.dimension() == 2) {
            if !split_polygon(vertices, self.corners_of(index), &mut parts) {
                let id = element.id;
                let corners = self.corners_of(index).len();
                let limit = format!("the limit for one that is not convex is {MAX_CONCAVE_CORNERS}");
                return Err(Error::input(format!("face {id} has {corners} corners; {limit}")));
            }
            triangles.extend(parts.drain(..).flatten().map(|k| element.start + k));
            sources.resize(triangles.len() / 3, index);
        }
        Ok((triangles, sources))
    }

    /// Moves triangles that lie in a plane across an axis to `z = 0`, or returns false.
    fn flatten(&mut self, mesh: &mut Mesh) -> bool {
        let [low, high] = mesh.bounds().map(DVec3::from);
        let size = high - low;
        let Some(axis) = (0..3).rfind(|&axis| size[axis] <= FLAT * size.max_element()) else { return false };
        let [u, v] = [[1, 2], [0, 2], [0, 1]][axis];
        if axis != 2 || low.z.abs() > FLAT * size.max_element() {
            let [flat, u, v] = [axis, u, v].map(|axis| ["x", "y", "z"][axis]);
            self.warnings.push(format!("the mesh lies in the plane {flat} = {}; it is 2D in ({u}, {v})", low[axis]));
        }
        mesh.vertices.iter_mut().for_each(|p| *p = DVec3::new(p[u], p[v], 0.0));
        true
    }

    fn into_surface(self, mesh: Mesh, triangles: &[usize], sources: &[u32]) -> Surface {
        let mut surface = Surface { warnings: self.warnings, looks: self.looks, ..Surface::default() };
        surface.triangles = mesh.cells().map(|cell| [cell[0], cell[1], cell[2]]).collect();
        if !self.normals.is_empty() {
            let normal = |(k, &corner): (usize, &usize)| {
                self.normals.get(corner).and_then(|normal| normal.try_normalize()).unwrap_or_else(|| {
                    let [a, b, c] = surface.triangles[k / 3].map(|v| mesh.vertices[v as usize]);
                    (b - a).cross(c - a).normalize_or(DVec3::Z)
                })
            };
            surface.normals = triangles.iter().enumerate().map(normal).collect();
        }
        if !self.uvs.is_empty() {
            let uv = |&corner: &usize| self.uvs.get(corner).copied().filter(|uv| uv.is_finite());
            surface.uvs = triangles.iter().map(|corner| uv(corner).unwrap_or(DVec2::ZERO)).collect();
        }
        if !surface.looks.is_empty() {
            surface.triangle_looks = sources.iter().map(|&element| self.element_looks[element as usize]).collect();
        }
        surface.vertices = mesh.vertices;
        surface.groups = mesh.regions;
        surface.vertex_sets = mesh.vertex_sets;
        surface.drop_repeated_triangles();
        surface.warn_of_flaws();
        surface
    }

    /// Names each group by its number. Where vertex sets of several dimensions share one, the highest keeps it.
    fn name_numbered_groups(&mut self, top: usize) {
        let groups = take(&mut self.numbered_groups);
        let regions = groups.keys().filter(|key| key.0 == top).count();
        for (&(dimension, number), elements) in &groups {
            if number == 0 && (dimension < top || regions == 1) {
                continue;
            }
            let name = if (dimension + 1..top).any(|higher| groups.contains_key(&(higher, number))) {
                format!("{}-{number}", ["point", "edge"][dimension])
            } else {
                number.to_string()
            };
            self.groups.entry(name).or_default().extend(elements);
        }
    }

    fn fill_sets(&mut self, mesh: &mut Mesh, sources: &[u32]) {
        // The cells of element `e` are `starts[e]..starts[e + 1]`.
        let mut starts = vec![0; self.elements.len() + 1];
        sources.iter().for_each(|&element| starts[element as usize + 1] += 1);
        (1..starts.len()).for_each(|k| starts[k] += starts[k - 1]);

        mesh.vertex_sets = take(&mut self.vertex_sets);
        for (name, elements) in &self.groups {
            let cells = |element: u32| starts[element as usize]..starts[element as usize + 1];
            let lower = elements.iter().filter(|&&element| cells(element).is_empty());
            mesh.vertex_sets.entry(name.clone()).or_default().extend(lower.flat_map(|&e| self.corners_of(e)));
            mesh.regions.insert(name.clone(), elements.iter().copied().flat_map(cells).collect());
        }
    }
}

/// Gives a polygon that stands twice the triangles of its first copy, so that the check of the mesh knows them for
/// repeats. A copy that starts at another corner has been cut along other diagonals.
fn split_repeated_polygons_alike(mesh: &mut Mesh, sources: &[u32]) {
    let mut first_copies = HashMap::new();
    let mut end = 0;
    for triangles in sources.chunk_by(|a, b| a == b) {
        let start = end;
        end += 3 * triangles.len();
        if triangles.len() > 1 {
            let mut corners = mesh.cells[start..end].to_vec();
            corners.sort_unstable();
            corners.dedup();
            let first_copy = first_copies.entry((corners, triangles.len())).or_insert(start..end);
            mesh.cells.copy_within(first_copy.clone(), start);
        }
    }
}

/// Sorts each set, and drops repeats and empty sets.
fn tidy(sets: &mut BTreeMap<String, Vec<u32>>) {
    sets.retain(|_, set| {
        set.sort_unstable();
        set.dedup();
        !set.is_empty()
    });
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::io::formats::read;

    /// Each file has an unused first vertex, and two triangles. Group 7 is the second, and set 9 the last vertex.
    #[test]
    fn the_sets_of_a_surface_keep_the_numbering_of_the_file() {
        let points = ["9 9 9", "0 0 0", "1 0 0", "0 1 0", "0 0 1"];
        let rows =
            |row: fn(usize, &str) -> String| (1..).zip(points).map(|(id, point)| row(id, point)).collect::<String>();
        let numbered = rows(|id, point| format!("{id} {point}\n"));
        let files = [
            rows(|_, point| format!("v {point}\n")) + "vt 0 0\nvt 1 1\nf 4/1 3/1 2/1\ng 7\nf 2/2 3/2 5/2\ng 9\np 5",
            format!(
                "$Nodes\n5\n{numbered}$EndNodes\n$Elements\n3\n1 15 1 9 5\n2 2 0 4 3 2\n3 2 1 7 2 3 5\n$EndElements"
            ),
            format!("MeshVersionFormatted 2 Vertices 5 {} 9 Triangles 2 4 3 2 0 2 3 5 7 End", points.join(" 0\n")),
            format!("*NODE\n{numbered}*ELEMENT,TYPE=S3\n1 4 3 2\n*ELEMENT,TYPE=S3,ELSET=7\n2 2 3 5\n*NSET,NSET=9\n5")
                .replace(' ', ","),
            format!(
                "# vtk DataFile\nASCII\nDATASET POLYDATA\nPOINTS 5 float\n{}\nPOLYGONS 2 8\n3 3 2 1 3 1 2 4\n\
                 CELL_DATA 2\nSCALARS region int\n0 7\nPOINT_DATA 5\nSCALARS label int\n0 0 0 0 9",
                points.join("\n")
            ),
        ];
        for text in files {
            let Ok(Geometry::Surface(surface)) = read(Path::new("a"), text.clone().into(), Flat::Body) else {
                panic!("{text}")
            };
            assert_eq!(surface.triangles, [[3, 2, 1], [1, 2, 4]], "{text}");
            assert_eq!(surface.groups["7"], [1], "{text}");
            assert_eq!(surface.vertex_sets["9"], [4], "{text}");
        }
    }
}
