//! A detailed surface that follows a coarse mesh.

use std::collections::HashMap;

use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;

use super::creases::{CREASE, corners, shading_normals, split_at_creases, weld};
use super::meshing::points_beneath;
use super::surface::Look;
use super::topology::Incidence;
use super::tree::{Bounds, Tree, nearest_on_triangle};
use super::{Mesh, Surface};

/// How far beneath a vertex its side of a gap is looked for, in edges of the nearest cell. A mesh strays less.
const SIDE_DEPTH: f64 = 0.3;

/// A surface whose vertices are each tied to a cell of a mesh, with its UVs, materials and textures.
#[derive(Clone, Debug, PartialEq)]
pub struct Embedding {
    /// Rest positions. A vertex is repeated where its corners differ in UV or normal.
    pub(crate) positions: Vec<DVec3>,
    /// Unit normals at rest.
    pub(crate) normals: Vec<DVec3>,
    /// The cell around each vertex, or the nearest, on its side of any gap.
    pub(crate) cells: Vec<u32>,
    /// Barycentric in that cell, and so partly negative outside it. The last is zero in 2D.
    pub(crate) weights: Vec<[f64; 4]>,
    pub(crate) triangles: Vec<[u32; 3]>,
    /// One a vertex, or none.
    pub(crate) uvs: Vec<DVec2>,
    /// For each triangle an index into `looks`, or none.
    pub(crate) triangle_looks: Vec<u32>,
    pub(crate) looks: Vec<Look>,
}

impl Embedding {
    /// Ties `surface` to `mesh`, both at rest and in the same coordinates.
    pub fn new(surface: &Surface, mesh: &Mesh) -> Self {
        let (mut positions, mut normals, mut uvs) = (Vec::new(), Vec::new(), Vec::new());
        let (mut copies, mut indices) = (HashMap::new(), Vec::new());
        for (corner, normal) in corner_normals(surface).into_iter().enumerate() {
            let (vertex, uv) = (surface.triangles[corner / 3][corner % 3], surface.uvs.get(corner));
            let key = (vertex, normal.to_array().map(f64::to_bits), uv.map(|uv| uv.to_array().map(f64::to_bits)));
            indices.push(*copies.entry(key).or_insert_with(|| {
                positions.push(surface.vertices[vertex as usize]);
                normals.push(normal);
                uvs.extend(uv);
                positions.len() as u32 - 1
            }));
        }
        let (cells, weights) = tie(surface, &positions, mesh);
        Self {
            positions,
            normals,
            cells,
            weights,
            triangles: indices.as_chunks().0.to_vec(),
            uvs,
            triangle_looks: surface.triangle_looks.clone(),
            looks: surface.looks.clone(),
        }
    }

    /// The triangles, over the vertices that a frame gives for this surface.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// Where the surface's vertices are when those of `mesh` are at `positions`.
    pub(crate) fn interpolate(&self, mesh: &Mesh, positions: &[[f64; 3]]) -> Vec<DVec3> {
        let size = mesh.dimension + 1;
        let blend = |(&cell, weights): (&u32, &[f64; 4])| {
            let cell = &mesh.cells[cell as usize * size..][..size];
            cell.iter().zip(weights).map(|(&v, weight)| DVec3::from(positions[v as usize]) * weight).sum::<DVec3>()
        };
        self.cells.iter().zip(&self.weights).map(blend).collect()
    }
}

impl Mesh {
    /// For each point the cell around it, or the nearest, and its barycentric weights there.
    pub(crate) fn locate(&self, points: &[DVec3]) -> (Vec<u32>, Vec<[f64; 4]>) {
        let simplices: Vec<Vec<DVec3>> =
            self.cells().map(|cell| cell.iter().map(|&v| self.vertices[v as usize]).collect()).collect();
        let tree = Tree::new(&simplices.iter().map(|cell| Bounds::around(cell.iter().copied())).collect::<Vec<_>>());
        let host = |&p: &DVec3| {
            let to_cell = |cell: usize| distance_squared(p, &simplices[cell]);
            let nearest = tree.cheapest(f64::INFINITY, |bounds| bounds.distance_squared(p), to_cell);
            nearest.map_or((0, [0.0; 4]), |(cell, _)| (cell as u32, barycentric(p, &simplices[cell])))
        };
        points.par_iter().map(host).unzip()
    }
}

/// For each of `positions`, which are vertices of `surface`, its cell and its barycentric weights there.
pub(super) fn tie(surface: &Surface, positions: &[DVec3], mesh: &Mesh) -> (Vec<u32>, Vec<[f64; 4]>) {
    let (mut hosts, mut weights) = mesh.locate(positions);
    if mesh.dimension == 2 {
        return (hosts, weights);
    }

    // The nearest cell may be across a narrow gap, but the cell around a point beneath the vertex is not.
    let tetrahedra = mesh.cells.as_chunks::<4>().0;
    let corners_of = |cell: usize| corners(&mesh.vertices, tetrahedra[cell]);
    let depth = |&host: &u32| {
        let [first, rest @ ..] = corners_of(host as usize);
        SIDE_DEPTH * rest.iter().map(|corner| corner.distance(first)).sum::<f64>() / 3.0
    };
    let depths: Vec<_> = hosts.iter().map(depth).collect();
    let Some(beneath) = points_beneath(surface, positions, &depths) else { return (hosts, weights) };
    let (inner_cells, _) = mesh.locate(&beneath);

    // Where the two cells do not touch, take the nearest one that touches the inner one.
    let stars = Incidence::new(mesh.vertices.len(), tetrahedra.iter().map(|cell| cell.iter().copied().enumerate()));
    for (index, &position) in positions.iter().enumerate() {
        let inner = tetrahedra[inner_cells[index] as usize];
        if tetrahedra[hosts[index] as usize].iter().any(|v| inner.contains(v)) {
            continue;
        }
        let touching = inner.iter().flat_map(|&v| stars.of(v as usize)).map(|(cell, _)| cell);
        let distance = |cell: usize| distance_squared(position, &corners_of(cell));
        if let Some(host) = touching.min_by(|&a, &b| distance(a).total_cmp(&distance(b))) {
            hosts[index] = host as u32;
            weights[index] = barycentric(position, &corners_of(host));
        }
    }
    (hosts, weights)
}

/// The file's normals where it has usable ones, else smooth across seams and sharp at creases.
fn corner_normals(surface: &Surface) -> Vec<DVec3> {
    let size = Bounds::around(surface.vertices.iter().copied()).size().max_element();
    let welded = weld(&surface.vertices, (size * 1e-7).max(f64::MIN_POSITIVE));
    let triangles: Vec<_> = surface.triangles.iter().map(|t| t.map(|v| welded[v as usize])).collect();
    let (originals, triangles) = split_at_creases(&surface.vertices, &triangles, CREASE);
    let vertices: Vec<_> = originals.iter().map(|&v| surface.vertices[v as usize]).collect();
    let smooth = shading_normals(&vertices, &triangles);
    let given = |corner: usize| surface.normals.get(corner).and_then(|normal| normal.try_normalize());
    let corners = triangles.as_flattened().iter().enumerate();
    corners.map(|(corner, &v)| given(corner).unwrap_or(smooth[v as usize])).collect()
}

fn barycentric(p: DVec3, cell: &[DVec3]) -> [f64; 4] {
    let third = cell.get(3).map_or(DVec3::Z, |&corner| corner - cell[0]);
    let mut local = DMat3::from_cols(cell[1] - cell[0], cell[2] - cell[0], third).inverse() * (p - cell[0]);
    if cell.len() == 3 {
        local.z = 0.0;
    }
    [1.0 - local.element_sum(), local.x, local.y, local.z]
}

fn distance_squared(p: DVec3, cell: &[DVec3]) -> f64 {
    let to_face = |face| nearest_on_triangle(p, corners(cell, face)).distance_squared(p);
    if cell.len() == 3 {
        return to_face([0, 1, 2]);
    }
    // Only a face with the point beyond it can hold the nearest point.
    let faces = barycentric(p, cell).into_iter().zip([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]);
    faces.filter(|(weight, _)| *weight < 0.0).map(|(_, face)| to_face(face)).reduce(f64::min).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Shape;

    fn boundary(mesh: &Mesh, scale: f64) -> Surface {
        let vertices = mesh.vertices.iter().map(|&p| p * scale).collect();
        Surface { vertices, triangles: mesh.surface_triangles(), ..Surface::default() }
    }

    #[test]
    fn weights_reproduce_points_inside_and_outside() {
        for size in [vec![1.0, 2.0], vec![1.0, 2.0, 1.5]] {
            let mesh = Shape::Box { size, cells: 200 }.mesh().unwrap();
            for scale in [0.83, 1.1] {
                let embedding = Embedding::new(&boundary(&mesh, scale), &mesh);
                let moved = embedding.interpolate(&mesh, mesh.vertices());
                assert!(moved.iter().zip(&embedding.positions).all(|(a, b)| a.distance(*b) < 1e-12));
                let least = embedding.weights.as_flattened().iter().copied().fold(0.0, f64::min);
                assert!(if scale < 1.0 { least > -1e-12 } else { least < 0.0 && least > -1.5 }, "{least}");
            }
        }
    }

    #[test]
    fn a_large_face_stays_flat_beside_a_chamfer() {
        let vertices = vec![DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::new(0.0, -1e-3, -1e-3)];
        let surface = Surface { vertices, triangles: vec![[0, 1, 2], [1, 0, 3]], ..Surface::default() };
        assert!(corner_normals(&surface)[..3].iter().all(|normal| normal.abs_diff_eq(DVec3::Z, 1e-2)));
    }

    #[test]
    fn vertices_split_at_creases_and_uv_seams_only() {
        let mesh = Shape::Box { size: vec![1.0; 3], cells: 5 }.mesh().unwrap();
        let mut cube = boundary(&mesh, 1.0);
        let embedding = Embedding::new(&cube, &mesh);
        assert_eq!(embedding.positions.len(), 24);
        assert!(embedding.normals.iter().zip(&embedding.positions).all(|(n, p)| (n.dot(*p) - 0.5).abs() < 1e-12));

        cube.normals = cube.triangles.as_flattened().iter().map(|&v| cube.vertices[v as usize]).collect();
        cube.uvs = vec![DVec2::ZERO; 36];
        cube.uvs[cube.triangles.as_flattened().iter().position(|&v| v == 0).unwrap()] = DVec2::ONE;
        let embedding = Embedding::new(&cube, &mesh);
        assert_eq!((embedding.positions.len(), embedding.uvs.len()), (9, 9));
    }
}
