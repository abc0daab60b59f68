//! The cells and labels that VTK's legacy and XML formats share.

use super::contents::Contents;
use super::ids::Ids;
use super::number::whole;
use super::shape::{Shape, strip};
use crate::{Error, Result};

/// The kinds of cell of polygonal data in the order that its cell data has, with their cell types.
pub(super) const POLY_TYPES: [u8; 4] = [2, 4, 7, 6];

/// Cells as VTK stores them. Numbers of any type are held as `f64`, which is exact for every valid index.
#[derive(Default)]
pub(super) struct Cells {
    pub(super) connectivity: Vec<f64>,
    /// Where each cell ends in `connectivity`.
    pub(super) ends: Vec<f64>,
    pub(super) types: Vec<f64>,
}

/// Whether an array of this name numbers regions or vertex sets, as opposed to holding results.
pub(super) fn is_label(name: &str) -> bool {
    const NAMES: [&str; 16] = [
        "region",
        "regionid",
        "modelregionid",
        "material",
        "materialid",
        "materialids",
        "matid",
        "gmshphysical",
        "meditref",
        "tetgenref",
        "cellentityids",
        "attribute",
        "group",
        "groupid",
        "nodegroups",
        "label",
    ];
    let letters: String = name.chars().filter(char::is_ascii_alphanumeric).collect();
    NAMES.iter().any(|known| known.eq_ignore_ascii_case(&letters))
}

impl Contents {
    /// Adds the cells of a piece whose points start at `first_vertex`, each with the next of `labels`.
    pub(super) fn push_vtk_cells(
        &mut self,
        cells: &Cells,
        first_vertex: usize,
        labels: &mut impl Iterator<Item = f64>,
    ) -> Result<()> {
        if cells.ends.len() != cells.types.len() {
            return Err(Error::input(format!("there are {} cells but {} types", cells.ends.len(), cells.types.len())));
        }
        let points = Ids::counting(0, self.vertices.len() - first_vertex);
        let (mut start, mut nodes) = (0, Vec::new());
        for (id, (&end, &kind)) in (0..).zip(cells.ends.iter().zip(&cells.types)) {
            let listed = cells.connectivity.get(start..end as usize);
            let listed = listed.ok_or_else(|| Error::input(format!("cell {id} has the impossible offset {end}")))?;
            start = end as usize;
            nodes.clear();
            for &point in listed {
                let index = points.get_real(point);
                nodes.push(first_vertex as u32 + index.ok_or_else(|| Error::input(points.unknown(id, point)))?);
            }
            let first = self.elements.len() as u32;
            self.push_vtk_cell(id, kind, &mut nodes)?;
            if let Some(label) = labels.next().and_then(whole) {
                (first..self.elements.len() as u32).for_each(|element| self.label(element, label));
            }
        }
        Ok(())
    }

    pub(super) fn label_vtk_points(&mut self, first_vertex: usize, labels: &[f64]) {
        for (vertex, &label) in (first_vertex..self.vertices.len()).zip(labels) {
            self.label_vertex(vertex, whole(label).unwrap_or(0));
        }
    }

    fn push_vtk_cell(&mut self, id: i64, kind: f64, nodes: &mut [u32]) -> Result<()> {
        let code = whole(kind).unwrap_or(-1);
        let shape = match code {
            0 => return Ok(()),
            1 | 2 => Shape::Point,
            3 | 4 | 21 | 35 | 68 | 75 => Shape::Line,
            5 | 6 | 22 | 34 | 69 | 76 => Shape::Triangle,
            7 => Shape::Polygon,
            8 | 9 | 23 | 28 | 30 | 70 | 77 => Shape::Quad,
            10 | 24 | 71 | 78 => Shape::Tetrahedron,
            11 | 12 | 25 | 29 | 33 | 72 | 79 => Shape::Hexahedron,
            13 | 26 | 31 | 32 | 73 | 80 => Shape::Wedge,
            14 | 27 | 37 | 74 | 81 => Shape::Pyramid,
            _ => return Err(Error::input(format!("cell {id} has VTK type {kind}, which is not supported"))),
        };
        let (count, corners) = (nodes.len(), shape.corners());
        if count < corners || (count > corners && matches!(code, 5 | 8..=14)) {
            return Err(Error::input(format!("cell {id} has {count} points, but type {code} has {corners} corners")));
        }
        // Pixels and voxels list their corners row by row.
        if matches!(code, 8 | 11) {
            nodes.chunks_exact_mut(4).for_each(|layer| layer.swap(2, 3));
        }
        match code {
            2 | 4 => nodes.windows(corners).for_each(|part| _ = self.push(shape, id, part)),
            6 => strip(nodes).for_each(|triangle| _ = self.push(shape, id, &triangle)),
            // The further points of a Bézier cell steer its edges, and do not lie on them.
            75..=81 => _ = self.push(shape, id, &nodes[..corners]),
            _ => _ = self.push(shape, id, nodes),
        }
        Ok(())
    }
}
