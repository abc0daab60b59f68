//! Which cells and vertices touch.

use super::Mesh;
use super::facets::Facets;

/// The cells around each vertex.
#[derive(Clone, Debug)]
pub(crate) struct Incidence {
    /// Where each vertex's entries begin, and where the last one's end.
    pub(crate) starts: Vec<u32>,
    /// A cell, and which of its nodes the vertex is. They rise for each vertex.
    pub(crate) entries: Vec<(u32, u8)>,
}

impl Incidence {
    /// `cells` gives each node of each cell, as its number there and its vertex, which is below `vertex_count`.
    pub(crate) fn new<N>(vertex_count: usize, cells: impl Iterator<Item = N> + Clone) -> Self
    where
        N: Iterator<Item = (usize, u32)>,
    {
        let mut starts = vec![0; vertex_count + 1];
        cells.clone().flatten().for_each(|(_, vertex)| starts[vertex as usize + 1] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);

        let mut ends = starts.clone();
        let mut entries = vec![(0, 0); starts[vertex_count] as usize];
        for (cell, nodes) in (0..).zip(cells) {
            for (node, vertex) in nodes {
                entries[ends[vertex as usize] as usize] = (cell, node as u8);
                ends[vertex as usize] += 1;
            }
        }
        Self { starts, entries }
    }

    /// Each cell of `vertex`, and which of its nodes that is.
    pub(crate) fn of(&self, vertex: usize) -> impl ExactSizeIterator<Item = (usize, usize)> {
        let entries = &self.entries[self.starts[vertex] as usize..self.starts[vertex + 1] as usize];
        entries.iter().map(|&(cell, node)| (cell as usize, node.into()))
    }
}

impl Mesh {
    /// The triangles to draw, counter-clockwise from outside: the boundary in 3D, every cell in 2D.
    pub fn surface_triangles(&self) -> Vec<[u32; 3]> {
        if self.dimension == 2 {
            return self.cells().map(|c| [c[0], c[1], c[2]]).collect();
        }
        self.boundary_facets()
    }

    /// The vertices on the boundary, in rising order.
    pub(crate) fn boundary_vertices(&self) -> Vec<u32> {
        let mut vertices = self.boundary_facets().into_flattened();
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    /// The edges on the boundary, each once.
    pub(crate) fn boundary_edges(&self) -> Vec<[u32; 2]> {
        if self.dimension == 2 {
            return self.boundary_facets().into_iter().map(|[a, b, _]| [a, b]).collect();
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

    /// The faces that only one tetrahedron has, counter-clockwise from outside. In 2D they are edges that repeat their
    /// last corner.
    pub(crate) fn boundary_facets(&self) -> Vec<[u32; 3]> {
        Facets::new(self).boundary().map(|facet| facet.outward(self)).collect()
    }
}
