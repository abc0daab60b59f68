//! What a file may claim before it is refused. `docs/meshes.md` states the same numbers.

use crate::{Error, Result};

/// The most vertices, cells or other items that a header may announce.
pub(super) const MAX_COUNT: usize = 200_000_000;

/// Cutting ears off a concave polygon is quadratic in its corners.
pub(super) const MAX_CONCAVE_CORNERS: usize = 4096;

/// A Gmsh element is listed once for each physical group of its entity.
pub(super) const MAX_GROUPS_OF_ENTITY: usize = 256;

pub(super) const MAX_INCLUDE_DEPTH: usize = 16;
pub(super) const MAX_INCLUDES: usize = 1000;

/// Counts what a file unfolds into beyond its own size, so that a small one cannot fill the memory.
#[derive(Clone, Default)]
pub(super) struct Budget<const LIMIT: usize, const IS_BYTES: bool> {
    spent: usize,
}

/// For unpacked arrays, buffers and textures.
pub(super) type ByteBudget = Budget<{ 1 << 30 }, true>;

/// For the coordinates, indices and set members that instances, accessors and ranges stand for.
pub(super) type ItemBudget = Budget<100_000_000, false>;

impl<const LIMIT: usize, const IS_BYTES: bool> Budget<LIMIT, IS_BYTES> {
    pub(super) fn spend(&mut self, amount: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(amount);
        if self.spent > LIMIT {
            let unit = if IS_BYTES { "bytes" } else { "numbers" };
            return Err(Error::input(format!("the file unfolds into more than the limit of {LIMIT} {unit}")));
        }
        Ok(())
    }
}
