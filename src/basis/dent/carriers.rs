//! The deformation gradient that carries a dent at each vertex.

use glam::{DMat3, DVec3};

use crate::world::{Cell, Solid};

/// Of cells whose shapes differ by less than this share, the first is taken. Else rounding would choose among those of a
/// grid, and so would the body's place.
const TIE: f64 = 1e-6;

/// For each vertex, the best shaped of its cells. A base is smooth, so one cell tells its gradient.
#[derive(Clone, Debug)]
pub(crate) struct Carriers(pub(super) Vec<Cell>);

impl Carriers {
    pub(crate) fn new(body: &Solid) -> Self {
        let unused = Cell { gradients: [DVec3::ZERO; 4], ..body.cells[0] };
        let mut cells = vec![unused; body.masses.len()];
        let mut least_slenderness = vec![f64::INFINITY; cells.len()];
        for cell in &body.cells {
            let slenderness = body.slenderness(cell);
            for vertex in cell.vertices.map(|vertex| vertex as usize) {
                if slenderness < (1.0 - TIE) * least_slenderness[vertex] {
                    least_slenderness[vertex] = slenderness;
                    cells[vertex] = *cell;
                }
            }
        }
        Self(cells)
    }

    /// `F` at a vertex.
    pub(crate) fn gradient(&self, vertex: usize, undented: &[DVec3]) -> DMat3 {
        DMat3::IDENTITY + self.0[vertex].gradient(|corner| undented[corner])
    }

    /// What takes a dent back to rest. It is zero where the cell is all but flat.
    pub(crate) fn inverse_gradient(&self, vertex: usize, undented: &[DVec3]) -> DMat3 {
        const LEAST_VOLUME: f64 = 0.05;
        let gradient = self.gradient(vertex, undented);
        if gradient.determinant() > LEAST_VOLUME { gradient.inverse() } else { DMat3::ZERO }
    }
}
