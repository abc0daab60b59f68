//! The preconditioner of the reduced bodies that meet on the GPU, laid out as `kernels/solver/joint/guests.wgsl` describes.

use super::{Guest, Surfaces};
use crate::gpu::{Constants, LOOP_LIMIT};
use crate::solver::gpu::nodal::nodes_in_row;
use crate::solver::gpu::{Extras, Portion, Shop};
use crate::world::Solid;
use crate::{Error, Result};

/// The most groups of coordinates that share an inverse, whose cost grows with their cube.
const MOST_SIDE: usize = 40;
/// Loop iterations that are left for the pairs on one body.
const PAIR_LOOPS: usize = 16_384;

pub(super) struct Parties<'a> {
    /// The part of each reduced body, with its index among all.
    guests: Vec<(usize, &'a Portion)>,
    /// Groups of coordinates; the same for all.
    pub(super) quads: usize,
    /// The loop iterations that a cell takes in a kernel.
    cell_loops: usize,
    /// Where each body's vertices begin in the table `bases`, and the end.
    pub(super) firsts: Vec<usize>,
}

impl<'a> Parties<'a> {
    pub(super) fn new(union: &Solid, guests: &[Option<Guest>], portions: &'a [Portion]) -> Self {
        let quads = guests.iter().flatten().map(|guest| guest.quads).max().unwrap_or(1);
        let mut firsts = vec![2 * guests.iter().flatten().count()];
        for (guest, portion) in guests.iter().zip(portions) {
            let entries = guest.as_ref().map_or(0, |_| (3 * quads + 1) * portion.vertices.len());
            firsts.push(firsts[firsts.len() - 1] + entries);
        }
        let guests = (0..guests.len()).filter(|&i| guests[i].is_some()).map(|i| (i, &portions[i])).collect();
        Self { guests, quads, firsts, cell_loops: 2 * nodes_in_row(union) + 1 }
    }

    /// Adds the kernels that make and apply it, if any body is reduced.
    pub(super) fn extend(
        &self,
        shop: Shop,
        surfaces: &Surfaces,
        constants: Constants,
        extras: &mut Extras,
    ) -> Result<()> {
        let (count, quads) = (self.guests.len(), self.quads);
        if count == 0 {
            return Ok(());
        }
        let loops =
            |portion: &Portion| (self.cell_loops * portion.cells.len()).max(portion.vertices.len() + PAIR_LOOPS);
        if self.guests.iter().any(|guest| loops(guest.1) + 100 > LOOP_LIMIT) {
            return Err(Error::input("a reduced body is too large to meet others on the GPU; use the CPU backend"));
        }
        let party = count.div_ceil(count.div_ceil((MOST_SIDE / quads).max(1)));
        let (side, rows) = (party * quads, count.next_multiple_of(party) * quads);
        let bases = self.table(shop.groups, surfaces);
        let buffers = shop.buffers;
        buffers.table("bases", bases.as_flattened())?;
        buffers.zeroed::<[f32; 16]>("tiles", count * quads * quads)?;
        buffers.zeroed::<[f32; 4]>("loads", rows)?;
        ["matrices", "next_matrices"].into_iter().try_for_each(|name| buffers.zeroed_table(name, 4 * rows * side))?;

        let constants = constants.count("QUADS", quads).count("GUESTS", count).count("PARTY", party);
        for (name, tiles) in
            [("solver/joint/stiffness", count * quads * (quads + 1) / 2), ("solver/joint/assemble", rows * side)]
        {
            extras.factor.push(buffers.kernel(name, &constants, tiles.div_ceil(shop.lanes))?);
        }
        for stage in 0..side as u32 {
            buffers.swap("matrices", "next_matrices");
            buffers.shared("stage", &[stage])?;
            extras.factor.push(buffers.kernel_over("solver/joint/exchange", &constants, rows * side)?);
        }
        buffers.swap("matrices", "next_matrices");
        let widest = self.guests.iter().map(|guest| guest.1.vertices.len()).max().unwrap_or(0);
        let is_small = quads <= 16 && widest * (quads + 2) < 8 * LOOP_LIMIT;
        let constants = constants.count(
            "LANES",
            if buffers.gpu().wide {
                256
            } else if is_small {
                16
            } else {
                64
            },
        );
        for name in ["solver/joint/restrict", "solver/joint/precondition"] {
            extras.precondition.push(buffers.kernel(name, &constants, count)?);
        }
        Ok(())
    }

    /// All of `bases` but the rows, which each step writes.
    fn table(&self, groups: &[std::ops::Range<usize>], surfaces: &Surfaces) -> Vec<[f32; 4]> {
        let mut bases = vec![[0.0; 4]; self.firsts[self.firsts.len() - 1]];
        for (n, &(i, Portion { vertices, cells, .. })) in self.guests.iter().enumerate() {
            let first = self.firsts[i];
            bases[2 * n] = [vertices.start, vertices.end, cells.start, cells.end].map(|n| n as f32);
            bases[2 * n + 1] = [groups[i].start, groups[i].end, first / 256, first % 256].map(|n| n as f32);
            for (entry, v) in bases[first..].iter_mut().step_by(3 * self.quads + 1).zip(vertices.clone()) {
                let place = surfaces.outer.binary_search(&v).map_or(0, |place| place + 1);
                *entry = [place as f32, 0.0, 0.0, 0.0];
            }
        }
        bases
    }
}
