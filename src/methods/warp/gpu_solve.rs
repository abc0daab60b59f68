//! The kernels that take the buffer `right` to the buffer `solution`.

use faer::MatRef;
use glam::Vec4;

use super::factor::Front;
use super::gpu_records::{FrontItem, FrontRow};
use super::linear::Linear;
use crate::Result;
use crate::gpu::{Buffers, Constants, Gpu, Kernel};

/// The parts in which the modes' loads are summed.
const RUNS: usize = 64;

/// For each axis of a column vertex: the `x`, the `y` and the `z` of four row vertices.
type Block = [[Vec4; 3]; 3];

pub(super) fn kernels(gpu: &Gpu, buffers: &mut Buffers, constants: &Constants, linear: &Linear) -> Result<Vec<Kernel>> {
    let lanes = gpu.lanes();
    let (shapes, gains) = match linear {
        Linear::Factor(root) => return by_heights(buffers, &constants.clone().count("LANES", lanes), lanes, root),
        Linear::Modes { shapes, gains } => (shapes, gains),
    };
    let (quads, vertices) = (gains.len().div_ceil(4), shapes.nrows() / 3);
    let rows = |v: usize, quad: usize| {
        [0, 1, 2].map(|axis| four(|k| (4 * quad + k < gains.len()).then(|| shapes[(3 * v + axis, 4 * quad + k)])))
    };
    let modes: Vec<[Vec4; 3]> = (0..vertices).flat_map(|v| (0..quads).map(move |quad| rows(v, quad))).collect();
    buffers.records("modes", &modes)?;
    buffers.table("gains", &gains.iter().map(|&gain| gain as f32).collect::<Vec<_>>())?;
    buffers.zeroed::<[f32; 4]>("partials", RUNS * quads)?;
    let constants = constants.clone().count("QUADS", quads).count("RUNS", RUNS).count("LANES", lanes);
    Ok(vec![
        buffers.kernel("methods/warp/project", &constants, RUNS * quads.div_ceil(4) / lanes)?,
        buffers.kernel_over("methods/warp/expand", &constants, vertices)?,
    ])
}

/// Lists `front` and those below it, each with its first row. `slots` has the slot of each row of its border.
fn flatten<'a>(front: &'a Front, slots: Vec<usize>, rows: &mut Vec<FrontRow>, fronts: &mut Vec<(&'a Front, usize)>) {
    let first = rows.len();
    fronts.push((front, first));
    let slots = std::iter::repeat_n(0, front.own).chain(slots);
    rows.extend(front.vertices.iter().zip(slots).map(|(&vertex, slot)| FrontRow { vertex, slot: slot as u32 }));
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
        let mut items = Vec::new();
        let mut matrices = Vec::new();
        for &(front, start) in fronts.iter().filter(|(front, _)| front.height == height) {
            let (own, all) = (front.own, front.vertices.len());
            let (range, parts) = match ascends {
                true => (own..all, vec![front.coupling.as_ref()]),
                false => (0..own, vec![front.inverse.as_ref(), front.coupling.transpose()]),
            };
            for first in range.clone().step_by(4) {
                items.push(FrontItem {
                    first_block: matrices.len() as u32,
                    first_row: start as u32,
                    own_rows: own as u32,
                    all_rows: all as u32,
                    row: first as u32,
                });
                matrices.extend(parts.iter().flat_map(|&part| blocks(part, first - range.start)));
            }
        }
        items.resize(items.len().next_multiple_of(lanes), FrontItem::default());
        buffers.records("items", &items)?;
        buffers.records("matrices", &matrices)?;
        let name = if ascends { "methods/warp/ascend" } else { "methods/warp/descend" };
        kernels.push(buffers.kernel(name, constants, items.len() / lanes)?);
    }
    Ok(kernels)
}

/// The rows of the four vertices from `first`, for each column vertex.
fn blocks(matrix: MatRef<'_, f32>, first: usize) -> impl Iterator<Item = Block> {
    let rows = move |column: usize, axis: usize| {
        four(|k| {
            Some(3 * (first + k) + axis).filter(|&row| row < matrix.nrows()).map(|row| matrix[(row, column)].into())
        })
    };
    (0..matrix.ncols() / 3).map(move |v| [0, 1, 2].map(|k| [0, 1, 2].map(|axis| rows(3 * v + k, axis))))
}

/// Zero where there is no value.
fn four(value: impl Fn(usize) -> Option<f64>) -> Vec4 {
    Vec4::from_array([0, 1, 2, 3].map(|k| value(k).unwrap_or(0.0) as f32))
}
