//! The kernels that find each step's hits, and blend their fields and weights. The structs are described under
//! `kernels/methods/enriched/format1/`.

use std::ops::Range;

use encase::ShaderType;
use glam::{UVec2, UVec4, Vec3, Vec4};

use super::database::{Database, denters, is_flat, nearness};
use crate::Result;
use crate::basis::moving::{GpuSource, Workshop};
use crate::gpu::{Buffers, Kernel, stride};
use crate::solver::Problem;
use crate::solver::gpu::affine::records::{CubatureCell, Rows, quad_of};

/// The fields are split into tables of this size at most, each with a dispatch of its own.
pub(super) const SHARD_BYTES: usize = 128 << 20;

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct DatabaseFacts {
    placement: Vec4,
    spacing: f32,
    nearness: f32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct DatabaseEntry {
    hit: Vec3,
    units: [Vec4; 2],
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Contact {
    hit: Vec3,
    points: UVec4,
    shares: Vec4,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Denter {
    parts: UVec2,
    is_flat: u32,
}

#[derive(Clone, Copy, Debug, ShaderType)]
pub(crate) struct Candidate {
    cell: CubatureCell,
    centre: Vec3,
}

/// The eight fields of one entry at one vertex, in 16 bits each, for each axis.
type PackedFields = [UVec4; 3];

pub(super) struct GpuEnricher {
    pub(super) problem: Problem,
    pub(super) database: Database,
    pub(super) shard_bytes: usize,
}

impl GpuEnricher {
    fn add_tables(&self, buffers: &mut Buffers) -> Result<()> {
        let Self { problem, database, .. } = self;
        let body = &problem.body;
        let placement = body.rotation.as_quat().into();
        let facts = DatabaseFacts { placement, spacing: database.spacing as f32, nearness: nearness(body) as f32 };
        buffers.records("database_facts", &[facts])?;

        let entry = |(hit, units): (&glam::DVec3, &[f32])| DatabaseEntry {
            hit: hit.as_vec3(),
            units: [0, 4].map(|first| quad_of(first, units.len(), |field| units[field].into())),
        };
        let entries = database.points.iter().zip(database.units.chunks(database.size())).map(entry);
        buffers.records("database_entries", &entries.collect::<Vec<_>>())?;

        let denter = |parts: &Range<usize>| Denter {
            parts: UVec2::new(parts.start as u32, parts.end as u32),
            is_flat: is_flat(problem, parts).into(),
        };
        buffers.records("denters", &denters(problem).iter().map(denter).collect::<Vec<_>>())?;
        buffers.zeroed::<Contact>("contacts", database.slots(problem))?;

        // Each step lists the cells that have weight, in place of the solver's constant table.
        let cubature = &database.cubature;
        let candidate = |(cell, &index): (crate::world::Cell, &u32)| Candidate {
            cell: CubatureCell::new(&cell),
            centre: (body.cell_centre(index as usize) - body.centre).as_vec3(),
        };
        buffers.records(
            "candidates",
            &cubature.weighted_cells(body).zip(&cubature.cells).map(candidate).collect::<Vec<_>>(),
        )?;
        buffers.zeroed_records::<CubatureCell>("cubature", cubature.cells.len())?;
        let global_weights = cubature.weights.iter().map(|&weight| weight as f32);
        buffers.table("stored_weights", &database.weights.iter().copied().chain(global_weights).collect::<Vec<_>>())
    }

    fn packed_fields(&self, entry: usize, vertex: usize) -> PackedFields {
        let size = self.database.size();
        let vertices = self.problem.body.masses.len();
        let half = |field: usize, axis: usize| {
            if field < size {
                u32::from(self.database.local[(entry * size + field) * vertices + vertex][axis] as u16)
            } else {
                0
            }
        };
        [0, 1, 2].map(|axis| UVec4::from_array(std::array::from_fn(|k| half(k, axis) | half(4 + k, axis) << 16)))
    }
}

impl GpuSource for GpuEnricher {
    const STRAYED: Option<&'static str> = Some(super::STRAYED);

    fn kernels(&self, shop: &mut Workshop) -> Result<Vec<Kernel>> {
        let database = &self.database;
        let slots = database.slots(&self.problem);
        if slots == 0 {
            return Ok(Vec::new());
        }
        let entries = database.points.len();
        let vertices = shop.vertices;
        let quads = database.width() / 4;
        let shard_entries = (self.shard_bytes / (stride::<PackedFields>() * vertices)).max(1);
        let is_sharded = entries > shard_entries;
        let constants = (shop.constants.clone().count("DENTERS", denters(&self.problem).len()))
            .count("ENTRIES", entries)
            .count("CELLS", database.cubature.cells.len())
            .count("SLOTS", slots)
            .count("LOCAL_QUADS", quads)
            .count("LOCAL_FIELDS", database.size())
            .flag("SHARDED", is_sharded);
        let buffers = &mut *shop.buffers;
        self.add_tables(buffers)?;
        buffers.zeroed::<Rows>("blended", if is_sharded { vertices * slots * quads } else { 0 })?;

        let mut kernels = vec![buffers.kernel("methods/enriched/format1/choose", &constants, 1)?];
        for first in (0..entries).step_by(shard_entries) {
            let end = (first + shard_entries).min(entries);
            let fields =
                (first..end).flat_map(|entry| (0..vertices).map(move |vertex| self.packed_fields(entry, vertex)));
            buffers.records("local_fields", &fields.collect::<Vec<_>>())?;
            buffers.shared("shard", &UVec2::new(first as u32, end as u32))?;
            kernels.push(buffers.kernel_over("methods/enriched/format1/blend", &constants, vertices)?);
        }
        Ok(kernels)
    }
}
