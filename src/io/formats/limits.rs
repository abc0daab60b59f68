//! What a file may claim before it is refused. `docs/reference/meshes.md` states the same numbers.

use crate::{Error, Result};

/// The most vertices, cells or other items that a header may announce.
pub(super) const MAX_COUNT: usize = 200_000_000;

/// Cutting ears off a concave polygon is quadratic in its corners.
pub(super) const MAX_CONCAVE_CORNERS: usize = 4096;

/// A Gmsh element is listed once for each physical group of its entity, and an OBJ face for each name on its `g` line.
pub(super) const MAX_GROUPS_OF_ENTITY: usize = 256;

pub(super) const MAX_INCLUDE_DEPTH: usize = 16;
pub(super) const MAX_INCLUDES: usize = 1000;

/// The most that a file's packed arrays, its buffers or its textures may hold.
const MAX_UNFOLDED_BYTES: usize = 1 << 30;

/// The most numbers that instances, accessors and ranges may unfold into.
const MAX_ITEMS: usize = 100_000_000;
/// The most for a tiny file. As triangles with normals and UVs, these take about 800 MB.
const ITEMS_OF_ANY_FILE: usize = 4_000_000;
/// What each byte adds to that, which leaves room for a hundred copies or more of whatever the file holds.
const ITEMS_FOR_EACH_BYTE: usize = 64;

/// Counts unpacked arrays, buffers or textures, so that a small file cannot fill the memory.
#[derive(Clone, Default)]
pub(super) struct ByteBudget {
    spent: usize,
}

impl ByteBudget {
    pub(super) fn spend(&mut self, bytes: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(bytes);
        if self.spent > MAX_UNFOLDED_BYTES {
            return Err(exceeded(format!("{MAX_UNFOLDED_BYTES} bytes")));
        }
        Ok(())
    }
}

/// Counts the coordinates, indices and set members that instances, accessors, ranges and packed arrays stand for.
#[derive(Clone, Default)]
pub(super) struct ItemBudget {
    spent: usize,
    file_bytes: usize,
}

impl ItemBudget {
    /// Allows for so many more bytes of the file, or of one that it names.
    pub(super) fn allow_for(&mut self, bytes: usize) {
        self.file_bytes = self.file_bytes.saturating_add(bytes);
    }

    pub(super) fn spend(&mut self, items: usize) -> Result<()> {
        if self.spent.saturating_add(items) > MAX_ITEMS {
            return Err(exceeded(format!("{MAX_ITEMS} numbers")));
        }
        self.spend_in_proportion(items)
    }

    /// For numbers that a [`ByteBudget`] caps, and that need only be in proportion to the file.
    pub(super) fn spend_in_proportion(&mut self, items: usize) -> Result<()> {
        self.spent = self.spent.saturating_add(items);
        if self.spent.saturating_sub(ITEMS_OF_ANY_FILE) > self.file_bytes.saturating_mul(ITEMS_FOR_EACH_BYTE) {
            return Err(exceeded(format!(
                "{ITEMS_OF_ANY_FILE} numbers and {ITEMS_FOR_EACH_BYTE} for each of its bytes"
            )));
        }
        Ok(())
    }
}

fn exceeded(limit: String) -> Error {
    Error::input(format!("the file unfolds into more than the limit of {limit}"))
}
