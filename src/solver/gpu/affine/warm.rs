//! Saves the stiffness and the inverse Hessian that the small shape keeps. With them a restored run repeats the first one
//! bit for bit; without them it makes new ones, and goes on within the solver's tolerance.

use glam::{DVec4, Vec4};

use super::plan::Size;
use super::records::{Tile, Upkeep};
use crate::Result;
use crate::gpu::Buffers;
use crate::solver::{Saved, Saving};

/// The matrices in the buffer `tiles`, and the places of some; see `kernels/solver/affine/inverse.wgsl`.
pub(super) const MATRICES: usize = 4;
const STIFFNESS: usize = 0;
const HESSIAN: usize = 2;

/// The name and the place of each matrix that is kept.
fn kept(size: Size) -> [(&'static str, usize); 2] {
    [("warm.stiffness", STIFFNESS), ("warm.inverse_hessian", HESSIAN + size.free_quads % 2)]
}

/// For each four entries of a matrix that is saved by columns: their tile in the buffer, and their column in that.
fn places(size: Size, matrix: usize) -> impl Iterator<Item = (usize, usize)> {
    let quads = size.quads;
    let tile = move |row_quad: usize, column: usize| ((matrix * quads + row_quad) * quads + column / 4, column % 4);
    (0..4 * quads).flat_map(move |column| (0..quads).map(move |row_quad| tile(row_quad, column)))
}

pub(super) fn save(buffers: &Buffers, size: Size, upkeep: &Upkeep, state: &mut Saving) -> Result<()> {
    let tiles = buffers.read::<Tile>("tiles", MATRICES * size.quads.pow(2))?;
    if upkeep.made == 0 || !tiles.as_flattened().iter().all(|entries| entries.is_finite()) {
        return Ok(());
    }
    for (name, matrix) in kept(size) {
        let entries: Vec<DVec4> = places(size, matrix).map(|(tile, column)| tiles[tile][column].as_dvec4()).collect();
        state.put(name, &entries);
    }
    let Upkeep { mass_weight, touch_stiffness, age, debt, fewest, .. } = *upkeep;
    state.put::<[f64; 5]>(
        "warm.upkeep",
        &[[mass_weight.into(), touch_stiffness.into(), age.into(), debt.into(), fewest.into()]],
    );
    Ok(())
}

/// Returns an upkeep that asks for new matrices if the state has none.
pub(super) fn restore(buffers: &Buffers, size: Size, state: &Saved) -> Upkeep {
    let mut tiles = vec![[Vec4::ZERO; 4]; MATRICES * size.quads.pow(2)];
    for (name, matrix) in kept(size) {
        let Some(entries) = state.optional::<DVec4>(name, 4 * size.quads.pow(2)) else { return Upkeep::default() };
        for ((tile, column), entries) in places(size, matrix).zip(entries) {
            tiles[tile][column] = entries.as_vec4();
        }
    }
    let Ok([mass_weight, touch_stiffness, age, debt, fewest]) = state.one::<[f64; 5]>("warm.upkeep") else {
        return Upkeep::default();
    };
    buffers.write("tiles", &tiles);
    Upkeep {
        mass_weight: mass_weight as f32,
        touch_stiffness: touch_stiffness as f32,
        made: 1,
        age: age as u32,
        debt: debt as u32,
        fewest: fewest as u32,
        ..Upkeep::default()
    }
}
