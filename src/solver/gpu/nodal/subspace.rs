//! A [`Skinning`] as the coarse level of the preconditioner, in place of the aggregates. It bends as the body does,
//! and its inverse knows the present stiffness and contact, so a solve takes a few iterations and not dozens.

use std::ops::Range;

use encase::ShaderType;
use glam::{Mat3, Mat4, UVec2, Vec3, Vec4};

use crate::Result;
use crate::gpu::{Buffers, Constants, Kernel};
use crate::solver::skinning::{self, FIELDS, SAMPLES, Skinning, pairs};
use crate::world::Solid;

const QUADS: usize = FIELDS / 4;
const LOWER_BLOCKS: usize = QUADS * (QUADS + 1) / 2;
/// The inversion needs one for each lower block.
const INVERTING_LANES: usize = 256;
/// One workgroup sums the loads of a piece's runs.
const MOST_RUNS: usize = 256;

/// See `kernels/solver/nodal/subspace/pieces.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Piece {
    pub(crate) vertices: UVec2,
    pub(crate) runs: UVec2,
    pub(crate) clusters: UVec2,
}

/// See `kernels/solver/nodal/subspace/holds.wgsl`.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Hold {
    pub(crate) diagonal: Vec3,
    pub(crate) vertex: u32,
    pub(crate) off_diagonal: Vec3,
}

/// The sizes of its tables.
pub(super) struct Subspace {
    pieces: usize,
    runs: usize,
    clusters: usize,
}

/// What it adds to the stages of [`Kernels`](super::kernels::Kernels).
pub(super) struct SubspaceKernels {
    pub(super) linearize: Vec<Kernel>,
    pub(super) invert: Kernel,
    /// Between the product and the update of conjugate gradients.
    pub(super) solve: Vec<Kernel>,
}

impl Subspace {
    /// Adds its tables. `cell_order` has the body's cell in each place of the tables of cells.
    pub(super) fn new(buffers: &mut Buffers, body: &Solid, skinning: &Skinning, cell_order: &[u32]) -> Result<Self> {
        let least_run = if buffers.gpu().wide { 16 } else { 128 };
        let range = |range: Range<usize>| UVec2::new(range.start as u32, range.end as u32);

        // The vertices of each piece, in runs.
        let mut records = Vec::new();
        let mut vertices: Vec<u32> = Vec::new();
        let mut runs = Vec::new();
        let mut clusters = 0;
        for piece in &skinning.pieces {
            let places = vertices.len()..vertices.len() + piece.vertices.len();
            let length = places.len().div_ceil(MOST_RUNS).max(least_run);
            let first_run = runs.len();
            runs.extend(places.clone().step_by(length).map(|first| range(first..places.end.min(first + length))));
            records.push(Piece {
                vertices: range(places),
                runs: range(first_run..runs.len()),
                clusters: range(clusters..clusters + piece.samples.len()),
            });
            vertices.extend(&piece.vertices);
            clusters += piece.samples.len();
        }
        buffers.records("pieces", &records)?;
        buffers.records("piece_vertices", &vertices)?;
        buffers.records("vertex_runs", &runs)?;
        add_fields(buffers, body, skinning)?;
        add_integrals(buffers, skinning, cell_order)?;

        // What kernels write.
        let pieces = records.len();
        buffers.zeroed_records::<Mat3>("cluster_tangents", 9 * clusters)?;
        buffers.zeroed_records::<[Mat4; 3]>("subspace_stiffness", 3 * LOWER_BLOCKS * pieces)?;
        buffers.zeroed_records::<[Mat4; 3]>("subspace_inverse", 3 * QUADS * QUADS * pieces)?;
        buffers.zeroed_records::<[Vec4; 3]>("run_loads", QUADS * runs.len())?;
        buffers.zeroed_records::<[Vec4; 3]>("subspace_coordinates", QUADS * pieces)?;
        buffers.zeroed::<[Vec4; 6]>("subspace_answers", QUADS * pieces)?;
        buffers.zeroed::<Hold>("holds", vertices.len())?;
        Ok(Self { pieces, runs: runs.len(), clusters })
    }

    /// Those that all kernels of the solver get.
    pub(super) fn constants(&self, constants: Constants) -> Constants {
        (constants.count("QUADS", QUADS).count("PIECES", self.pieces).count("RUNS", self.runs))
            .count("CLUSTERS", self.clusters)
            .count("SAMPLES", SAMPLES)
            .import("COARSE_LEVEL", "solver/nodal/subspace/motion")
    }

    pub(super) fn kernels(&self, buffers: &Buffers, constants: &Constants, lanes: usize) -> Result<SubspaceKernels> {
        let over = |name, invocations: usize| buffers.kernel(name, constants, invocations.div_ceil(lanes));
        let by_piece = |name, lanes| buffers.kernel(name, &constants.clone().count("LANES", lanes), self.pieces);
        Ok(SubspaceKernels {
            linearize: vec![
                over("solver/nodal/subspace/tangents", 9 * self.clusters)?,
                over("solver/nodal/subspace/stiffness", 3 * LOWER_BLOCKS * self.pieces)?,
            ],
            invert: by_piece("solver/nodal/subspace/invert", INVERTING_LANES)?,
            solve: vec![
                over("solver/nodal/subspace/restrict", 4 * self.runs)?,
                by_piece("solver/nodal/subspace/solve", if buffers.gpu().wide { QUADS * QUADS } else { QUADS })?,
            ],
        })
    }
}

/// Adds the tables that have a record for each vertex.
fn add_fields(buffers: &mut Buffers, body: &Solid, skinning: &Skinning) -> Result<()> {
    let mut fields = vec![[0.0; FIELDS]; body.masses.len()];
    let mut homes = vec![0_u32; body.masses.len()];
    for (index, piece) in (0..).zip(&skinning.pieces) {
        for (place, &vertex) in piece.vertices.iter().enumerate() {
            fields[vertex as usize].copy_from_slice(piece.fields.col_as_slice(place));
            homes[vertex as usize] = index;
        }
    }
    buffers.table("fields", fields.as_flattened())?;
    buffers.records("vertex_pieces", &homes)?;
    buffers.records("vertex_masses", &body.masses.iter().map(|&mass| mass as f32).collect::<Vec<_>>())
}

/// Adds the tables from which the Hessian is made.
fn add_integrals(buffers: &mut Buffers, skinning: &Skinning, cell_order: &[u32]) -> Result<()> {
    let mut places = vec![0; cell_order.len()];
    for (place, &cell) in (0_u32..).zip(cell_order) {
        places[cell as usize] = place;
    }
    let samples = skinning.pieces.iter().flat_map(|piece| piece.samples.as_flattened());
    buffers.records("cluster_samples", &samples.map(|&cell| places[cell as usize]).collect::<Vec<_>>())?;

    // The order of the pairs is that of WGSL's matrices.
    let masses = |piece: &skinning::Piece| pairs().map(|[a, b]| piece.masses[(a, b)] as f32).collect::<Vec<_>>();
    buffers.table("subspace_masses", &skinning.pieces.iter().flat_map(masses).collect::<Vec<_>>())?;
    let columns = skinning.pieces.iter().flat_map(|piece| piece.moments.col_iter());
    buffers.table("moments", &columns.flat_map(|column| column.iter().copied()).collect::<Vec<_>>())
}
