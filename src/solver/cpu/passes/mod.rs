//! Passes over all cells in single precision, many cells at a time, for a solve whose tolerance is far above that
//! rounding. They are several times faster than those of the reference.

mod block;

use glam::{DMat3, DVec3, Vec3A};
use rayon::prelude::*;

use crate::mesh::cluster;
use crate::world::Solid;
use block::{Block, LANES, Sums};

/// Cells that share a short list of vertices, which stays in the cache. The runs do not depend on the threads.
const CELLS_PER_RUN: usize = 2048;

pub(super) struct Passes {
    runs: Vec<Run>,
    /// The least `J` of a cell whose law forbids inversion, at the last [`Passes::add_gradient`].
    pub(super) least_volume: f64,
}

struct Run {
    vertices: Vec<u32>,
    blocks: Vec<Block>,
    /// For each of `vertices`: what a pass reads, and what it sums.
    motions: Vec<Vec3A>,
    sums: Vec<Vec3A>,
}

impl Passes {
    pub(super) fn new(body: &Solid) -> Self {
        let centres: Vec<DVec3> = (0..body.cells.len()).map(|cell| body.cell_centre(cell)).collect();
        let mut order: Vec<u32> = (0..body.cells.len() as u32).collect();
        cluster(&centres, &mut order, CELLS_PER_RUN);
        let runs = order.par_chunks_mut(CELLS_PER_RUN).map(|cells| Run::new(body, cells)).collect();
        Self { runs, least_volume: 1.0 }
    }

    /// Notes the `displacements` at which the damping is zero.
    pub(super) fn set_unmoved(&mut self, displacements: &[DVec3]) {
        self.each(displacements, |run| block::set_unmoved(&mut run.blocks, &run.motions));
    }

    /// Adds the gradient of elasticity and damping. Returns their energy, and a size of which its rounding is as small
    /// a share as in double precision.
    pub(super) fn add_gradient(&mut self, displacements: &[DVec3], viscosity: f64, gradient: &mut [DVec3]) -> [f64; 2] {
        let sums = self.each(displacements, |run| {
            run.sums.clear();
            run.sums.resize(run.vertices.len(), Vec3A::ZERO);
            block::add_gradient(&run.blocks, &run.motions, viscosity as f32, &mut run.sums)
        });
        for run in &self.runs {
            for (&vertex, sum) in run.vertices.iter().zip(&run.sums) {
                gradient[vertex as usize] += sum.as_dvec3();
            }
        }
        let total = sums.into_iter().fold(Sums::NONE, Sums::plus);
        self.least_volume = total.least_volume;
        [if total.least_volume > 0.0 { total.energy } else { f64::INFINITY }, 1e3 * total.size]
    }

    /// See [`largest_strain`](super::frames::largest_strain).
    pub(super) fn largest_strain(&mut self, motions: &[DVec3]) -> f64 {
        self.each(motions, |run| block::largest_strain(&run.blocks, &run.motions)).into_iter().fold(0.0, f64::max)
    }

    /// See [`deformations`](super::frames::deformations).
    pub(super) fn deformations(&mut self, displacements: &[DVec3]) -> Vec<DMat3> {
        let of_runs = self.each(displacements, |run| block::deformations(&run.blocks, &run.motions));
        let mut deformations = vec![DMat3::ZERO; displacements.len()];
        for (run, sums) in self.runs.iter().zip(of_runs) {
            for (&vertex, sum) in run.vertices.iter().zip(sums) {
                deformations[vertex as usize] += sum.as_dmat3();
            }
        }
        deformations
    }

    /// Hands each run its vertices' `motions`, less that of its first so that they keep their digits, and has it `work`.
    fn each<T: Send>(&mut self, motions: &[DVec3], work: impl Fn(&mut Run) -> T + Sync) -> Vec<T> {
        let with_motions = |run: &mut Run| {
            let origin = motions[run.vertices[0] as usize];
            run.motions.clear();
            run.motions.extend(run.vertices.iter().map(|&vertex| (motions[vertex as usize] - origin).as_vec3a()));
            work(run)
        };
        self.runs.par_iter_mut().map(with_motions).collect()
    }
}

impl Run {
    fn new(body: &Solid, cells: &mut [u32]) -> Self {
        let mut vertices: Vec<u32> = cells.iter().flat_map(|&cell| body.cells[cell as usize].vertices).collect();
        vertices.sort_unstable();
        vertices.dedup();

        // The cells of a block follow one law.
        let law = |&cell: &u32| body.cells[cell as usize].material.law as u8;
        cells.sort_by_key(law);
        let in_blocks = cells.chunk_by(|a, b| law(a) == law(b)).flat_map(|cells| cells.chunks(LANES));
        let blocks = in_blocks.map(|cells| Block::new(body, cells, &vertices)).collect();
        Self { vertices, blocks, motions: Vec::new(), sums: Vec::new() }
    }
}
