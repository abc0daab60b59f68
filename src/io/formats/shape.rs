//! The kinds of cell that files hold, and how they split into tetrahedra and triangles.

use glam::{DVec2, DVec3};

use super::limits::MAX_CONCAVE_CORNERS;

/// A kind of cell. Corners are in the order that Gmsh, MEDIT, VTK and Abaqus share, and come before other nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Shape {
    Point,
    Line,
    Triangle,
    Quad,
    Polygon,
    Tetrahedron,
    Pyramid,
    Wedge,
    Hexahedron,
}

impl Shape {
    pub(super) fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quad | Self::Polygon => 2,
            _ => 3,
        }
    }

    /// How many corners it has; for a polygon, the fewest.
    pub(super) fn corners(self) -> usize {
        match self {
            Self::Point => 1,
            Self::Line => 2,
            Self::Triangle | Self::Polygon => 3,
            Self::Quad | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Wedge => 6,
            Self::Hexahedron => 8,
        }
    }

    /// The sides, counter-clockwise from outside and in the order of Abaqus's `S1`, `S2`, ….
    pub(super) fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quad => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[0, 3, 2]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Wedge => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
            Self::Point | Self::Line | Self::Polygon => &[],
        }
    }
}

/// Joins a solid's lowest-numbered corner to each face that it is not on.
///
/// Every face is thereby cut through its own lowest-numbered corner, so neighbours agree. Repeated
/// corners, as in a hexahedron collapsed to a wedge, give fewer tetrahedra.
pub(super) fn split_solid(shape: Shape, corners: &[u32]) -> Vec<[u32; 4]> {
    let apex = corners.iter().copied().fold(u32::MAX, u32::min);
    let mut tetrahedra = Vec::new();
    for side in shape.sides().iter().filter(|side| side.iter().all(|&k| corners[k] != apex)) {
        let lowest = (0..side.len()).min_by_key(|&k| corners[side[k]]).unwrap_or(0);
        let corner = |k: usize| corners[side[(lowest + k) % side.len()]];
        let fan = (2..side.len()).map(|k| [apex, corner(0), corner(k - 1), corner(k)]);
        tetrahedra.extend(fan.filter(|[_, a, b, c]| a != b && b != c && c != a));
    }
    tetrahedra
}

/// The triangles of a strip, all facing one way, without the empty ones that join its runs.
pub(super) fn strip(nodes: &[u32]) -> impl Iterator<Item = [u32; 3]> {
    let triangles = nodes.windows(3).enumerate().map(|(k, t)| [t[k % 2], t[1 - k % 2], t[2]]);
    triangles.filter(|[a, b, c]| a != b && b != c && c != a)
}

/// Appends triangles that cover a polygon, as positions in `corners`. False if it is concave and too large.
pub(super) fn split_polygon(vertices: &[DVec3], corners: &[u32], triangles: &mut Vec<[usize; 3]>) -> bool {
    if corners.len() == 3 {
        triangles.push([0, 1, 2]);
        return true;
    }
    // Project along the mean normal, so that the polygon runs counter-clockwise.
    let n = corners.len();
    let point = |k: usize| vertices[corners[k] as usize] - vertices[corners[0] as usize];
    let normal = (1..n).map(|k| point(k - 1).cross(point(k))).sum::<DVec3>().normalize_or(DVec3::Z);
    let u = normal.any_orthonormal_vector();
    let flat: Vec<DVec2> = (0..n).map(|k| DVec2::new(point(k).dot(u), point(k).dot(normal.cross(u)))).collect();
    // The sine of the turn at `b`, with rounding on a straight run taken as none.
    let turn = |[a, b, c]: [usize; 3]| {
        let sine = (flat[b] - flat[a]).normalize_or_zero().perp_dot((flat[c] - flat[b]).normalize_or_zero());
        if sine.abs() < 1e-9 { 0.0 } else { sine }
    };
    let around = |ring: &[usize], k: usize| [ring.len() - 1, 0, 1].map(|step| ring[(k + step) % ring.len()]);

    let mut ring: Vec<usize> = (0..n).filter(|&k| corners[k] != corners[(k + 1) % n]).collect();
    if ring.len() < 3 {
        triangles.push([0, 1, 2]);
        return true;
    }
    let dents: Vec<usize> = (0..ring.len()).filter(|&k| turn(around(&ring, k)) <= 0.0).map(|k| ring[k]).collect();
    if !dents.is_empty() {
        if ring.len() > MAX_CONCAVE_CORNERS {
            return false;
        }
        let is_ear = |ear @ [a, b, c]: [usize; 3]| {
            let is_inside = |p: usize| [[a, b, p], [b, c, p], [c, a, p]].into_iter().all(|side| turn(side) >= 0.0);
            turn(ear) > 0.0 && !dents.iter().any(|&p| ear.iter().all(|&k| flat[k] != flat[p]) && is_inside(p))
        };
        let mut ears: Vec<bool> = (0..ring.len()).map(|k| is_ear(around(&ring, k))).collect();
        // A polygon that crosses itself runs out of ears, and its rest is fanned.
        while let Some(k) = ears.iter().position(|&ear| ear).filter(|_| ring.len() > 3) {
            triangles.push(around(&ring, k));
            ring.remove(k);
            ears.remove(k);
            for neighbour in [(k + ring.len() - 1) % ring.len(), k % ring.len()] {
                ears[neighbour] = is_ear(around(&ring, neighbour));
            }
        }
    }
    triangles.extend((2..ring.len()).map(|k| [ring[0], ring[k - 1], ring[k]]));
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Mesh;

    #[test]
    fn solids_conform_under_any_numbering() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            // Four cubes in a row: a hexahedron, two wedges, the same as collapsed hexahedra, three pyramids.
            let mut id: Vec<u32> = (0..20).collect();
            random.shuffle(&mut id);
            let mut vertices = vec![[0.0; 3]; 20];
            for (k, &v) in id.iter().enumerate() {
                vertices[v as usize] = [[0, 1, 1, 0][k % 4], [0, 0, 1, 1][k % 4], k / 4].map(|c| c as f64);
            }
            let solids: [(Shape, &[usize]); 8] = [
                (Shape::Hexahedron, &[4, 5, 6, 7, 8, 9, 10, 11]),
                (Shape::Wedge, &[0, 4, 5, 3, 7, 6]),
                (Shape::Wedge, &[0, 5, 1, 3, 6, 2]),
                (Shape::Hexahedron, &[8, 12, 13, 13, 11, 15, 14, 14]),
                (Shape::Hexahedron, &[8, 13, 9, 9, 11, 14, 10, 10]),
                (Shape::Pyramid, &[12, 13, 14, 15, 18]),
                (Shape::Pyramid, &[12, 16, 17, 13, 18]),
                (Shape::Pyramid, &[12, 15, 19, 16, 18]),
            ];
            let split = |(shape, corners): (Shape, &[usize])| {
                split_solid(shape, &corners.iter().map(|&k| id[k]).collect::<Vec<_>>()).into_flattened()
            };
            let mesh = Mesh::new(3, vertices, solids.into_iter().flat_map(split).collect()).unwrap();
            assert_eq!(mesh.warnings(), [""; 0]);
            assert!((mesh.volume() - 4.0).abs() < 1e-12);
            assert_eq!(mesh.surface_triangles().len(), 2 * 18);
        }
    }

    #[test]
    fn concave_polygons_with_straight_runs_are_covered_once() {
        let outline = [[0, 0], [1, 0], [3, 0], [3, 2], [2, 2], [2, 1], [1, 1], [1, 2], [0, 2], [0, 1]];
        let vertices = outline.map(|[x, y]| DVec3::new(x.into(), y.into(), 0.0));
        for start in 0..10 {
            let corners: Vec<u32> = (0..10).map(|k| (start + k) % 10).collect();
            let mut triangles = Vec::new();
            assert!(split_polygon(&vertices, &corners, &mut triangles));
            let cells = triangles.as_flattened().iter().map(|&k| corners[k]).collect();
            let mesh = Mesh::new(2, vertices.map(Into::into).to_vec(), cells).unwrap();
            assert_eq!((mesh.volume(), mesh.cells().len(), mesh.warnings().len()), (5.0, 8, 0));
        }
    }
}
