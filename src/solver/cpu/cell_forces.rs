//! A sum of forces over all cells, outside the solver.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::world::{Cell, Solid};

/// The cells are summed in so many parts, whatever the number of threads.
const PARTS: usize = 4;

/// `Σ P ∇N` at each vertex, where `weighted_stress` gives `P` for a cell and its index, or none.
pub(crate) fn summed_forces(
    body: &Solid,
    weighted_stress: impl Fn(usize, &Cell) -> Option<DMat3> + Sync,
) -> Vec<DVec3> {
    let length = body.cells.len().div_ceil(PARTS);
    let of_part = |(part, cells): (usize, &[Cell])| {
        let mut forces = vec![DVec3::ZERO; body.masses.len()];
        for (index, cell) in (part * length..).zip(cells) {
            let Some(stress) = weighted_stress(index, cell) else { continue };
            for (&vertex, gradient) in cell.vertices.iter().zip(cell.gradients) {
                forces[vertex as usize] += stress * gradient;
            }
        }
        forces
    };
    let parts: Vec<Vec<DVec3>> = body.cells.par_chunks(length).enumerate().map(of_part).collect();
    (0..body.masses.len()).map(|v| parts.iter().map(|forces| forces[v]).sum()).collect()
}
