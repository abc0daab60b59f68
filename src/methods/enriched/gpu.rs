//! The kernels that find each step's hits, and blend their fields and weights.

use super::database::{Database, denters, is_flat, nearness};
use crate::Result;
use crate::gpu::Kernel;
use crate::solver::Problem;
use crate::solver::gpu::entry;
use crate::solver::moving::Workshop;

/// The fields are split into tables of this size at most, each with a dispatch of its own.
pub(super) const SHARD_BYTES: usize = 128 << 20;

/// The tables are laid out as `kernels/methods/enriched/` describes where it binds them.
pub(super) fn kernels(
    shop: &mut Workshop,
    problem: &Problem,
    database: &Database,
    shard_bytes: usize,
) -> Result<Vec<Kernel>> {
    let (body, denters, slots) = (&problem.body, denters(problem), database.slots(problem));
    if slots == 0 {
        return Ok(Vec::new());
    }
    let (points, size, cells, buffers) =
        (database.points.len(), database.size(), database.cubature.cells.len(), &mut *shop.buffers);
    let mut table =
        vec![[database.spacing as f32, nearness(body) as f32, 0.0, 0.0], body.rotation.as_quat().to_array()];
    table.extend(
        denters.iter().map(|parts| [parts.start as f32, parts.end as f32, is_flat(problem, parts).into(), 0.0]),
    );
    for (point, units) in database.points.iter().zip(database.units.chunks(size)) {
        table.extend(
            [entry(*point, 0.0)]
                .into_iter()
                .chain([0, 4].map(|first| [0, 1, 2, 3].map(|k| units.get(first + k).copied().unwrap_or(0.0)))),
        );
    }
    let mut weights: Vec<f32> =
        database.weights.iter().copied().chain(database.cubature.weights.iter().map(|&weight| weight as f32)).collect();
    weights.resize(weights.len().next_multiple_of(4), 0.0);
    buffers.table("database", &[table.as_flattened(), &weights].concat())?;
    buffers.zeroed::<[[f32; 4]; 3]>("contacts", slots)?;
    let constants = shop
        .constants
        .clone()
        .count("DENTERS", denters.len())
        .count("ENTRIES", points)
        .count("CELLS", cells)
        .count("SLOTS", slots);
    let mut kernels = vec![buffers.kernel("methods/enriched/choose", &constants, 1)?];

    let (quads, count) = (database.width() / 4, shop.vertices);
    let each = (shard_bytes / (48 * count)).max(1);
    let constants = constants.count("LOCAL_QUADS", quads).count("LOCAL_FIELDS", size).flag("SHARDED", points > each);
    buffers.zeroed::<[[f32; 4]; 3]>("blended", if points > each { count * slots * quads } else { 0 })?;
    for first in (0..points).step_by(each) {
        let (end, mut words) = ((first + each).min(points), Vec::new());
        for (point, v) in (first..end).flat_map(|point| (0..count).map(move |v| (point, v))) {
            let half = |k: usize, i: usize| {
                if k < size { u32::from(database.local[(point * size + k) * count + v][i] as u16) } else { 0 }
            };
            words.extend((0..12).map(|n| half(n % 4, n / 4) | half(4 + n % 4, n / 4) << 16));
        }
        buffers.records("local_fields", words.as_chunks::<4>().0)?;
        buffers.shared("shard", &[first as u32, end as u32])?;
        kernels.push(buffers.kernel_over("methods/enriched/blend", &constants, count)?);
    }
    Ok(kernels)
}
