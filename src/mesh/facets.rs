//! The faces of all tetrahedra, or the edges of all triangles, sorted so that those which cells share stand together.

use super::Mesh;

/// The corners of each side of a cell, counter-clockwise from outside.
const TETRAHEDRON_SIDES: [[usize; 3]; 4] = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]];
/// An edge repeats its last corner.
const TRIANGLE_SIDES: [[usize; 3]; 3] = [[0, 1, 1], [1, 2, 2], [2, 0, 0]];

/// One side of one cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Facet {
    /// Rising. An edge repeats the higher one.
    pub(super) vertices: [u32; 3],
    pub(super) cell: u32,
    side: u8,
    /// Whether `vertices` run the other way than the side does. Two cells that lie on either side of it differ in this.
    pub(super) is_reversed: bool,
}

pub(super) struct Facets(Vec<Facet>);

impl Facets {
    pub(super) fn new(mesh: &Mesh) -> Self {
        let sides = sides(mesh);
        let facets = || {
            let cells = (0..).zip(mesh.cells());
            cells.flat_map(|(index, cell)| {
                (0..).zip(sides).map(move |(side, at)| facet(index, side, at.map(|k| cell[k])))
            })
        };

        // Deal them out by their lowest vertex, which leaves only short runs to sort.
        let mut ends = vec![0; mesh.vertices.len() + 1];
        facets().for_each(|facet| ends[facet.vertices[0] as usize + 1] += 1);
        (1..ends.len()).for_each(|vertex| ends[vertex] += ends[vertex - 1]);
        let mut sorted = vec![Facet::default(); sides.len() * mesh.cells().len()];
        facets().for_each(|facet| {
            let end = &mut ends[facet.vertices[0] as usize];
            sorted[*end] = facet;
            *end += 1;
        });
        for run in sorted.chunk_by_mut(|a, b| a.vertices[0] == b.vertices[0]) {
            run.sort_unstable_by_key(|facet| u64::from(facet.vertices[1]) << 32 | u64::from(facet.vertices[2]));
        }
        Self(sorted)
    }

    /// The facets that have the same vertices: one on the boundary, and two within a sound mesh.
    pub(super) fn groups(&self) -> impl Iterator<Item = &[Facet]> {
        self.0.chunk_by(|a, b| a.vertices == b.vertices)
    }

    pub(super) fn boundary(&self) -> impl Iterator<Item = Facet> {
        self.groups().filter(|group| group.len() == 1).map(|group| group[0])
    }
}

impl Facet {
    /// Its vertices, counter-clockwise from outside its cell. An edge repeats the last.
    pub(super) fn outward(&self, mesh: &Mesh) -> [u32; 3] {
        let cell = mesh.cell(self.cell as usize);
        sides(mesh)[self.side as usize].map(|k| cell[k])
    }

    /// The corner of its cell that it lacks.
    pub(super) fn apex(&self, mesh: &Mesh) -> u32 {
        let corner = if mesh.dimension == 2 { [2, 0, 1, 0] } else { [3, 2, 0, 1] }[self.side as usize];
        mesh.cell(self.cell as usize)[corner]
    }
}

fn sides(mesh: &Mesh) -> &'static [[usize; 3]] {
    if mesh.dimension == 2 { &TRIANGLE_SIDES } else { &TETRAHEDRON_SIDES }
}

fn facet(cell: u32, side: u8, [a, b, c]: [u32; 3]) -> Facet {
    let lowest = a.min(b).min(c);
    let highest = a.max(b).max(c);
    if b == c {
        return Facet { vertices: [lowest, highest, highest], cell, side, is_reversed: a > b };
    }
    let middle = a ^ b ^ c ^ lowest ^ highest;
    Facet { vertices: [lowest, middle, highest], cell, side, is_reversed: (a > b) ^ (a > c) ^ (b > c) }
}
