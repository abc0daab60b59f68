//! Finds the nearest triangle at each point of a grid.

use glam::{Vec2, Vec3, Vec3Swizzles, vec3};

/// Calls `visit` with the index of each cell of a grid whose centre is in the triangle, and the `z` there.
pub(super) fn rasterize(triangle: [Vec3; 3], [width, height]: [usize; 2], mut visit: impl FnMut(usize, f32)) {
    let mut corners = triangle;
    corners.sort_by(|a, b| a.y.total_cmp(&b.y));
    let [top, middle, bottom] = corners;
    // Both triangles at an edge compute it alike, so no cell falls between them.
    let at = |from: Vec3, to: Vec3, y: f32| from + (to - from) * ((y - from.y) / (to.y - from.y));
    let cells = |from: f32, to: f32, count: usize| {
        let first_at = |edge: f32| {
            let below = (edge - 0.5) as usize;
            if (below as f32) < edge - 0.5 { below.saturating_add(1).min(count) } else { below.min(count) }
        };
        first_at(from)..first_at(to)
    };
    for row in cells(top.y, bottom.y, height) {
        let y = row as f32 + 0.5;
        let (long, short) = (at(top, bottom, y), if y < middle.y { at(top, middle, y) } else { at(middle, bottom, y) });
        let (left, right) = if long.x < short.x { (long, short) } else { (short, long) };
        let slope = (right.z - left.z) / (right.x - left.x);
        for column in cells(left.x, right.x, width) {
            visit(row * width + column, left.z + slope * (column as f32 + 0.5 - left.x));
        }
    }
}

/// The weights of a projected triangle's corners at `pixel`, corrected for perspective by the nearness in `z`.
pub(super) fn weights([a, b, c]: [Vec3; 3], pixel: Vec2) -> Vec3 {
    let [pa, pb, pc] = [a, b, c].map(|corner| corner.xy() - pixel);
    let weights = vec3(pb.perp_dot(pc) * a.z, pc.perp_dot(pa) * b.z, pa.perp_dot(pb) * c.z).abs() + 1e-20;
    weights / weights.element_sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fan_of_triangles_covers_each_cell_once() {
        let rim = [vec3(-3.0, -2.5, 1.0), vec3(20.5, -2.5, 1.0), vec3(20.5, 20.5, 1.0), vec3(-3.0, 19.0, 1.0)];
        let mut hits = [0; 16 * 12];
        for k in 0..4 {
            rasterize([vec3(7.5, 5.5, 1.0), rim[k], rim[(k + 1) % 4]], [16, 12], |cell, _| hits[cell] += 1);
        }
        assert!(hits.iter().all(|&count| count == 1));
    }
}
