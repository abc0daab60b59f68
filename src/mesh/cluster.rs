//! Orders points so that neighbours in a list are neighbours in space.

use glam::DVec3;

use super::Bounds;

/// Reorders `indices` into `points` so that each run of `size` is compact, by halving along the longest side.
pub(crate) fn cluster(points: &[DVec3], indices: &mut [u32], size: usize) {
    if indices.len() <= size {
        return indices.sort_unstable();
    }
    let axis = Bounds::around(indices.iter().map(|&i| points[i as usize])).size().max_position();
    let half = indices.len().div_ceil(size) / 2 * size;
    let order = |a: &u32, b: &u32| points[*a as usize][axis].total_cmp(&points[*b as usize][axis]).then(a.cmp(b));
    indices.select_nth_unstable_by(half, order);
    let (low, high) = indices.split_at_mut(half);
    cluster(points, low, size);
    cluster(points, high, size);
}
