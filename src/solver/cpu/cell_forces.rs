//! A sum of forces over all cells, outside the solver.

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::world::Cell;

/// The cells are summed in so many parts, whatever the number of threads.
const PARTS: usize = 4;

/// `Σ P ∇N` at each vertex, where `weighted_stress` gives `P` for a cell and its index, or none.
pub(crate) fn summed_forces(
    cells: &[Cell],
    vertex_count: usize,
    weighted_stress: impl Fn(usize, &Cell) -> Option<DMat3> + Sync,
) -> Vec<DVec3> {
    let length = cells.len().div_ceil(PARTS);
    let of_part = |(part, cells): (usize, &[Cell])| {
        let mut forces = vec![DVec3::ZERO; vertex_count];
        for (index, cell) in (part * length..).zip(cells) {
            let Some(stress) = weighted_stress(index, cell) else { continue };
            cell.spread(stress, &mut forces);
        }
        forces
    };
    let parts: Vec<Vec<DVec3>> = cells.par_chunks(length).enumerate().map(of_part).collect();
    (0..vertex_count).map(|v| parts.iter().map(|forces| forces[v]).sum()).collect()
}
