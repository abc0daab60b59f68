//! Which cells and vertices touch.

use super::Mesh;

/// The cells around each vertex.
#[derive(Clone, Debug)]
pub(crate) struct Incidence {
    /// Where each vertex's entries begin, and where the last one's end.
    pub(crate) starts: Vec<u32>,
    /// `4 cell + corner`, rising for each vertex.
    pub(crate) corners: Vec<u32>,
}

impl Incidence {
    /// Each cell of `vertex`, and which of its corners that is.
    pub(crate) fn of(&self, vertex: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let entries = &self.corners[self.starts[vertex] as usize..self.starts[vertex + 1] as usize];
        entries.iter().map(|&entry| (entry as usize / 4, entry as usize % 4))
    }
}

impl Mesh {
    pub(crate) fn incidence(&self) -> Incidence {
        let corners = (0..).zip(self.cells()).flat_map(|(i, cell)| (0..).zip(cell).map(move |(k, &v)| (v, 4 * i + k)));
        let mut entries: Vec<(u32, u32)> = corners.collect();
        entries.sort_unstable();
        let start = |v: u32| entries.partition_point(|entry| entry.0 < v) as u32;
        Incidence {
            starts: (0..=self.vertices.len() as u32).map(start).collect(),
            corners: entries.iter().map(|entry| entry.1).collect(),
        }
    }

    /// The triangles to draw, counter-clockwise from outside: the boundary in 3D, every cell in 2D.
    pub fn surface_triangles(&self) -> Vec<[u32; 3]> {
        if self.dimension == 2 {
            return self.cells().map(|c| [c[0], c[1], c[2]]).collect();
        }
        self.unshared_facets([[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]])
    }

    /// The vertices on the boundary, in rising order.
    pub(crate) fn boundary_vertices(&self) -> Vec<u32> {
        let mut vertices = if self.dimension == 2 {
            self.unshared_facets([[0, 1], [1, 2], [2, 0]]).into_flattened()
        } else {
            self.surface_triangles().into_flattened()
        };
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    /// The edges on the boundary, each once.
    pub(crate) fn boundary_edges(&self) -> Vec<[u32; 2]> {
        if self.dimension == 2 {
            return self.unshared_facets([[0, 1], [1, 2], [2, 0]]);
        }
        self.surface_triangles()
            .into_iter()
            .flat_map(|[a, b, c]| [[a, b], [b, c], [c, a]])
            .filter(|[a, b]| a < b)
            .collect()
    }

    /// The connected piece of each vertex, numbered from zero (`None` where no cell uses it), and their count.
    pub(crate) fn pieces(&self) -> (Vec<Option<u32>>, usize) {
        fn root(parent: &mut [u32], mut v: u32) -> u32 {
            while parent[v as usize] != v {
                parent[v as usize] = parent[parent[v as usize] as usize];
                v = parent[v as usize];
            }
            v
        }
        let mut parent: Vec<u32> = (0..self.vertices.len() as u32).collect();
        for cell in self.cells() {
            for &v in &cell[1..] {
                let (a, b) = (root(&mut parent, cell[0]), root(&mut parent, v));
                parent[a.max(b) as usize] = a.min(b);
            }
        }
        let mut piece = vec![None; parent.len()];
        let mut count = 0;
        for &v in &self.cells {
            let root = root(&mut parent, v) as usize;
            if piece[root].is_none() {
                piece[root] = Some(count);
                count += 1;
            }
            piece[v as usize] = piece[root];
        }
        (piece, count as usize)
    }

    fn unshared_facets<const N: usize, const M: usize>(&self, corners: [[usize; N]; M]) -> Vec<[u32; N]> {
        let mut facets: Vec<([u32; N], [u32; N])> = self
            .cells()
            .flat_map(|cell| corners.map(|facet| facet.map(|k| cell[k])))
            .map(|facet| {
                let mut key = facet;
                key.sort_unstable();
                (key, facet)
            })
            .collect();
        facets.sort_unstable();
        facets.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() == 1).map(|same| same[0].1).collect()
    }
}
