//! A tree of square branches, each a region.

use glam::DVec3;

use super::Mesh;
use super::meshing::orient_cells;

const SEGMENTS: usize = 6;

#[derive(Default)]
struct Grower {
    vertices: Vec<DVec3>,
    cells: Vec<u32>,
    branches: Vec<Vec<u32>>,
}

/// A trunk on the origin, with four branches on it and on each of those, `levels` deep.
pub(super) fn tree(height: f64, levels: usize) -> Mesh {
    let base = [(-1.0, -1.0), (-1.0, 1.0), (1.0, 1.0), (1.0, -1.0)].map(|(x, z)| 0.04 * height * DVec3::new(x, 0.0, z));
    let mut grower = Grower { vertices: base.to_vec(), ..Grower::default() };
    grower.grow([0, 1, 2, 3], [DVec3::Y; 2], [0.055 * height, 0.105 * height], levels);
    let mut mesh = orient_cells(3, grower.vertices, grower.cells);
    mesh.regions =
        grower.branches.into_iter().enumerate().map(|(i, cells)| (format!("branch {}", i + 1), cells)).collect();
    mesh.vertex_sets.insert("base".into(), vec![0, 1, 2, 3]);
    mesh
}

impl Grower {
    /// A branch from the face `ring`, which sets out along `heading` and bends `toward` another way.
    fn grow(&mut self, mut ring: [u32; 4], [mut heading, toward]: [DVec3; 2], [width, step]: [f64; 2], levels: usize) {
        let (first, mut buds) = (self.cells.len() as u32 / 4, Vec::new());
        let mut across = self.vertices[ring[1] as usize] - self.vertices[ring[0] as usize];
        for segment in 0..SEGMENTS {
            let corners = ring.map(|v| self.vertices[v as usize]);
            let centre = corners.iter().sum::<DVec3>() / 4.0 + step * heading;
            across = across.reject_from(heading).normalize();
            let side = heading.cross(across) * heading.cross(across).dot(corners[3] - corners[0]).signum();
            let half = 0.5 * width * (1.0 - 0.07 * segment as f64);
            let next =
                [-across - side, across - side, across + side, side - across].map(|arm| self.add(centre + half * arm));
            let walls = [0, 1, 2, 3].map(|k| [ring[k], ring[(k + 1) % 4], next[(k + 1) % 4], next[k]]);
            let middle = self.add(centre - 0.5 * step * heading);
            walls.into_iter().chain([ring, next]).for_each(|face| self.pyramid(face, middle));
            if segment >= 2 && levels > 0 {
                let wall = walls[[0, 2, 1, 3][segment - 2]];
                let [a, b, c, d] = wall.map(|v| self.vertices[v as usize]);
                let normal = (c - a).cross(d - b).normalize();
                buds.push((wall, [normal * normal.dot(a - self.vertices[middle as usize]).signum(), heading]));
            }
            (ring, heading) = (next, (heading + 0.13 * (toward + 0.5 * DVec3::Y)).normalize());
        }
        self.branches.push((first..self.cells.len() as u32 / 4).collect());
        buds.into_iter().for_each(|(wall, ways)| self.grow(wall, ways, [0.48 * width, 0.54 * step], levels - 1));
    }

    fn add(&mut self, position: DVec3) -> u32 {
        self.vertices.push(position);
        self.vertices.len() as u32 - 1
    }

    /// The diagonal goes through the lowest vertex, so that both sides of a face agree on it.
    fn pyramid(&mut self, mut face: [u32; 4], apex: u32) {
        let lowest = (0..4).min_by_key(|&k| face[k]).unwrap_or(0);
        face.rotate_left(lowest);
        self.cells.extend([face[0], face[1], face[2], apex, face[0], face[2], face[3], apex]);
    }
}
