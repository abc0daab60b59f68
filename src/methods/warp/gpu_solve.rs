//! The kernels that take the buffer `right` to the buffer `solution`.

use faer::MatRef;

use super::factor::Front;
use super::linear::Linear;
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel};

/// The parts in which the modes' loads are summed.
const RUNS: usize = 64;

pub(super) fn kernels(gpu: &Gpu, buffers: &mut Buffers, constants: &Constants, linear: &Linear) -> Result<Vec<Kernel>> {
    let lanes = gpu.lanes();
    let (shapes, gains) = match linear {
        Linear::Factor(root) => return by_heights(buffers, &constants.clone().count("LANES", lanes), lanes, root),
        Linear::Modes { shapes, gains } => (shapes, gains),
    };
    let (quads, vertices) = (gains.len().div_ceil(4), shapes.nrows() / 3);
    let mut table: Vec<f32> = (0..4 * quads).map(|k| gains.get(k).map_or(0.0, |&gain| gain as f32)).collect();
    for (v, quad) in (0..vertices).flat_map(|v| (0..quads).map(move |quad| (v, quad))) {
        let entry =
            |n: usize| (4 * quad + n % 4 < gains.len()).then(|| shapes[(3 * v + n / 4, 4 * quad + n % 4)] as f32);
        table.extend((0..12).map(|n| entry(n).unwrap_or(0.0)));
    }
    buffers.table("modes", &table)?;
    buffers.zeroed::<[f32; 4]>("partials", RUNS * quads)?;
    let constants = constants.clone().count("QUADS", quads).count("RUNS", RUNS).count("LANES", lanes);
    Ok(vec![
        buffers.kernel("methods/warp/project", &constants, RUNS * quads.div_ceil(4) / lanes)?,
        buffers.kernel_over("methods/warp/expand", &constants, vertices)?,
    ])
}

/// Lists `front` and those below it, each with its first row. `slots` has the slot of each row of its border.
fn flatten<'a>(front: &'a Front, slots: Vec<usize>, rows: &mut Vec<[u32; 4]>, fronts: &mut Vec<(&'a Front, usize)>) {
    let first = rows.len();
    fronts.push((front, first));
    let slots = std::iter::repeat_n(0, front.own).chain(slots);
    rows.extend(front.vertices.iter().zip(slots).map(|(&v, slot)| [v, slot as u32, 0, 0]));
    for (side, (child, places)) in front.children.iter().enumerate() {
        flatten(child, places.iter().map(|place| 2 * (first + place) + side).collect(), rows, fronts);
    }
}

/// One dispatch for each height going up, and one going down. Each has tables of its own.
fn by_heights(buffers: &mut Buffers, constants: &Constants, lanes: usize, root: &Front) -> Result<Vec<Kernel>> {
    let (mut rows, mut fronts, mut kernels) = (Vec::new(), Vec::new(), Vec::new());
    flatten(root, Vec::new(), &mut rows, &mut fronts);
    buffers.records("front_rows", &rows)?;
    buffers.zeroed::<[f32; 4]>("slots", 2 * rows.len())?;
    // The lanes of a workgroup then have about as much to do.
    fronts.sort_by_key(|(front, _)| std::cmp::Reverse(front.vertices.len()));
    let heights =
        (0..root.height).map(|height| (height, true)).chain((0..=root.height).rev().map(|height| (height, false)));
    for (height, ascends) in heights {
        let (mut items, mut matrices) = (Vec::new(), Vec::new());
        for &(front, start) in fronts.iter().filter(|(front, _)| front.height == height) {
            let (own, all) = (front.own, front.vertices.len());
            let (range, parts) = match ascends {
                true => (own..all, vec![front.coupling.as_ref()]),
                false => (0..own, vec![front.inverse.as_ref(), front.coupling.transpose()]),
            };
            for first in range.clone().step_by(4) {
                items.extend([matrices.len() / 4, start, own, all, first, 0, 0, 0].map(|n| n as u32));
                parts.iter().for_each(|&part| append_rows(&mut matrices, part, first - range.start));
            }
        }
        items.resize(items.len().next_multiple_of(8 * lanes), 0);
        buffers.records("items", items.as_chunks::<4>().0)?;
        buffers.table("matrices", &matrices)?;
        let name = if ascends { "methods/warp/ascend" } else { "methods/warp/descend" };
        kernels.push(buffers.kernel(name, constants, items.len() / (8 * lanes))?);
    }
    Ok(kernels)
}

/// The rows of the four vertices from `first`: for each column their `x`, then their `y`, then their `z`.
fn append_rows(table: &mut Vec<f32>, matrix: MatRef<'_, f64>, first: usize) {
    for column in matrix.col_iter() {
        let rows = (0..12).map(|n| 3 * (first + n % 4) + n / 4);
        table.extend(rows.map(|row| if row < column.nrows() { column[row] as f32 } else { 0.0 }));
    }
}
