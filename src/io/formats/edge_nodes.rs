//! Finds which edge each further node of a quadratic element lies on.
//!
//! Formats disagree on the order of those nodes, and converters often keep the order of the file that they read. So
//! each shape takes the known order that fits best over the whole file. One curved or flat element cannot mislead that.

use std::collections::BTreeMap;

use super::contents::Contents;
use super::shape::Shape;
use crate::mesh::Mesh;
use crate::mesh::quadratic::edge;

/// The corners at the ends of the edge of each further node. Nodes on faces and within come after those.
type Order = &'static [[usize; 2]];

struct Quadratic {
    shape: Shape,
    /// How many further nodes such an element can have. Those of the third order and above have other counts.
    counts: &'static [usize],
    /// The first is that of VTK, Abaqus and MEDIT.
    orders: &'static [Order],
}

const QUADRATICS: [Quadratic; 6] = [
    Quadratic {
        shape: Shape::Triangle,
        counts: &[3, 4],
        orders: &[
            &[[0, 1], [1, 2], [2, 0]],
            // Triangle
            &[[1, 2], [2, 0], [0, 1]],
        ],
    },
    Quadratic { shape: Shape::Quad, counts: &[4, 5], orders: &[&[[0, 1], [1, 2], [2, 3], [3, 0]]] },
    Quadratic {
        shape: Shape::Tetrahedron,
        counts: &[6, 11],
        orders: &[
            &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
            // Gmsh
            &[[0, 1], [1, 2], [2, 0], [0, 3], [2, 3], [1, 3]],
            // TetGen
            &[[2, 3], [0, 3], [0, 1], [1, 2], [1, 3], [2, 0]],
        ],
    },
    Quadratic {
        shape: Shape::Pyramid,
        counts: &[8, 9, 14],
        orders: &[
            &[[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]],
            // Gmsh
            &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
        ],
    },
    Quadratic {
        shape: Shape::Wedge,
        counts: &[9, 12, 15],
        orders: &[
            &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
            // Gmsh
            &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
        ],
    },
    Quadratic {
        shape: Shape::Hexahedron,
        counts: &[12, 16, 19],
        orders: &[
            &[[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]],
            // Gmsh
            &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]],
            // The Lagrange cells of VTK 8
            &[[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [3, 7], [2, 6]],
        ],
    },
];

impl Contents {
    /// The node on each edge of the quadratic elements that have become the cells of `mesh`.
    pub(super) fn edge_nodes(&self, mesh: &Mesh) -> BTreeMap<[u32; 2], u32> {
        let miss = |(ends, node): ([u32; 2], u32)| mesh.centre_of(&ends).distance(mesh.vertices[node as usize]);
        let mut found = Vec::new();
        for kind in QUADRATICS.iter().filter(|kind| kind.shape.dimension() == mesh.dimension) {
            let misses = kind.orders.iter().map(|&order| (self.paired(kind, order).map(miss).sum::<f64>(), order));
            let best = misses.min_by(|a, b| a.0.total_cmp(&b.0));
            found.extend(best.into_iter().flat_map(|(_, order)| self.paired(kind, order)));
        }
        found.into_iter().collect()
    }

    /// Each edge of each element of a `kind`, with the node that `order` gives it.
    fn paired(&self, kind: &Quadratic, order: Order) -> impl Iterator<Item = ([u32; 2], u32)> {
        let elements = (0..).zip(&self.elements);
        let of_kind = elements.filter(|&(index, element)| {
            element.shape == kind.shape && kind.counts.contains(&self.further_nodes_of(index).len())
        });
        of_kind.flat_map(move |(index, _)| {
            let corners = self.corners_of(index);
            let edges = order.iter().map(|&[a, b]| edge(corners[a], corners[b]));
            edges.zip(self.further_nodes_of(index).iter().copied())
        })
    }
}

/// Forgets each node that is a corner too, as in a collapsed element, or that an earlier edge has.
pub(super) fn drop_shared_nodes(mesh: &mut Mesh) {
    if mesh.edge_nodes.is_empty() {
        return;
    }
    let mut is_taken = vec![false; mesh.vertices.len()];
    mesh.cells.iter().for_each(|&corner| is_taken[corner as usize] = true);
    mesh.edge_nodes.retain(|[a, b], node| a != b && !std::mem::replace(&mut is_taken[*node as usize], true));
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;
    use crate::io::{Geometry, read_geometry};

    const TRIANGLE: &[[f64; 3]] = &[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
    const SQUARE: &[[f64; 3]] = &[[0.0; 3], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
    /// Solids are this thin, and their edges bulge by more, so that a node is nearer to the middle of another edge.
    const THICKNESS: f64 = 0.01;
    const BULGE: DVec3 = DVec3::new(0.0, 0.0, 2.0 * THICKNESS);

    fn pointed(base: &[[f64; 3]]) -> Vec<[f64; 3]> {
        [base, &[[0.0, 0.0, THICKNESS]]].concat()
    }

    fn extruded(base: &[[f64; 3]]) -> Vec<[f64; 3]> {
        base.iter().copied().chain(base.iter().map(|&[x, y, _]| [x, y, THICKNESS])).collect()
    }

    fn read(files: &[(&str, String)]) -> Mesh {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        let Geometry::Volume(mesh) = read_geometry(folder.path().join(files[0].0)).unwrap() else { panic!() };
        mesh
    }

    /// The files of one element with these nodes. `kind` is what the format calls its type.
    fn files(extension: &str, kind: &str, nodes: &[DVec3]) -> Vec<(&'static str, String)> {
        let count = nodes.len();
        let rows = |row: fn(usize, &DVec3) -> String| (1..).zip(nodes).map(|(id, p)| row(id, p)).collect::<String>();
        let plain = rows(|_, p| format!("{} {} {}\n", p.x, p.y, p.z));
        let numbered = rows(|id, p| format!("{id} {} {} {}\n", p.x, p.y, p.z));
        let from_zero = rows(|id, _| format!(" {}", id - 1));
        let from_one = rows(|id, _| format!(" {id}"));
        let text = match extension {
            "node" => {
                return vec![
                    ("a.node", format!("{count} {kind}\n{numbered}")),
                    ("a.ele", format!("1 {count}\n1{from_one}")),
                ];
            }
            "msh" => format!("$Nodes\n{count}\n{numbered}$EndNodes\n$Elements\n1\n1 {kind} 0{from_one}\n$EndElements"),
            "mesh" => format!(
                "MeshVersionFormatted 2 Vertices {count} {} {kind} 1{from_one} 0 End",
                plain.replace('\n', " 0\n")
            ),
            "inp" => format!("*NODE\n{numbered}*ELEMENT,TYPE={kind}\n1{from_one}").replace(' ', ","),
            "vtk" => format!(
                "# vtk DataFile\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS {count} double\n{plain}\
                 CELLS 1 {}\n{count}{from_zero}\nCELL_TYPES 1\n{kind}",
                count + 1
            ),
            _ => format!(
                "<VTKFile type='UnstructuredGrid'><Piece NumberOfPoints='{count}' NumberOfCells='1'>\
                 <Points><DataArray>{plain}</DataArray></Points><Cells>\
                 <DataArray Name='connectivity'>{from_zero}</DataArray><DataArray Name='offsets'>{count}</DataArray>\
                 <DataArray Name='types'>{kind}</DataArray></Cells></Piece></VTKFile>"
            ),
        };
        vec![("a.dat", text)]
    }

    #[test]
    fn each_format_gives_each_edge_its_node() {
        let cases = [
            (TRIANGLE.to_vec(), "01 12 02", "msh:9 mesh:TrianglesP2 inp:CPE6 vtk:22 vtu:22 vtu:69"),
            (TRIANGLE.to_vec(), "12 02 01", "node:2"),
            (SQUARE.to_vec(), "01 12 23 03", "msh:16 inp:CPS8R vtk:23 vtu:23"),
            (pointed(TRIANGLE), "01 12 02 03 13 23", "mesh:TetrahedraP2 inp:C3D10 vtk:24 vtu:24 vtu:71"),
            (pointed(TRIANGLE), "01 12 02 03 23 13", "msh:11"),
            (pointed(TRIANGLE), "23 03 01 12 13 02", "node:3"),
            (pointed(SQUARE), "01 12 23 03 04 14 24 34", "vtk:27 vtu:27"),
            (pointed(SQUARE), "01 03 04 12 14 23 24 34", "msh:19"),
            (extruded(TRIANGLE), "01 12 02 34 45 35 03 14 25", "inp:C3D15 vtk:26 vtu:26"),
            (extruded(TRIANGLE), "01 02 03 12 14 25 34 35 45", "msh:18"),
            (extruded(SQUARE), "01 12 23 03 45 56 67 47 04 15 26 37", "inp:C3D20R vtk:25 vtu:25"),
            (extruded(SQUARE), "01 03 04 12 15 23 26 37 45 47 56 67", "msh:17"),
        ];
        for (corners, edges, formats) in cases {
            let corners: Vec<DVec3> = corners.into_iter().map(DVec3::from).collect();
            let edges: Vec<_> =
                edges.split(' ').map(|ends| [0, 1].map(|k| u32::from(ends.as_bytes()[k] - b'0'))).collect();
            let bulge = if corners.iter().any(|corner| corner.z > 0.0) { BULGE } else { DVec3::ZERO };
            let middles = edges.iter().map(|&[a, b]| corners[a as usize].midpoint(corners[b as usize]) + bulge);
            let nodes: Vec<DVec3> = corners.iter().copied().chain(middles).collect();
            let expected: BTreeMap<_, _> = edges.into_iter().zip(corners.len() as u32..).collect();
            for format in formats.split(' ') {
                let (extension, kind) = format.split_once(':').unwrap();
                assert_eq!(read(&files(extension, kind, &nodes)).edge_nodes, expected, "{format}");
            }
        }
    }

    #[test]
    fn edges_that_are_welded_keep_one_node_for_all_sets() {
        let nodes = "1,0,0\n2,2,0\n3,0,2\n4,1,0\n5,1,1\n6,0,1\n7,2,0\n8,2,2\n9,0,2\n10,2,1\n11,1,2\n12,1,1";
        let elements = "1,1,2,3,4,5,6\n2,7,8,9,10,11,12";
        let mesh =
            read(&[("a.inp", format!("*NODE\n{nodes}\n*ELEMENT,TYPE=CPE6\n{elements}\n*NSET,NSET=seam\n7,9,12"))]);
        assert_eq!((mesh.edge_nodes.len(), mesh.edge_nodes[&[1, 2]]), (5, 4));
        assert_eq!(mesh.vertex_sets["seam"], [1, 2, 4]);
    }
}
