//! Generated shapes for soft robots and their tests.

use std::f64::consts::FRAC_PI_4;

use glam::{DVec3, dvec3};

use super::Mesh;
use super::meshing::orient_cells;

/// A pneumatic finger is so many blocks high and wide, and each of its chambers is so many long with the slot after it.
const BELLOWS_SECTION: [usize; 2] = [7, 7];
const CHAMBER_BLOCKS: usize = 5;
/// A gripper is so many blocks wide, high and deep. Its palm and its fingers are so many thick.
const GRIPPER_BLOCKS: [usize; 3] = [14, 16, 4];
const GRIPPER_THICKNESS: usize = 2;
/// Faces lie within the sphere of their vertices by this share of its radius, over the square of the blocks in an
/// eighth of a turn.
const MEAN_SAG: f64 = 0.087;

/// A row of `chambers` along `x` on a flat back, joined by a channel into one closed cavity.
pub(super) fn bellows(size: DVec3, chambers: usize, cells: usize) -> Mesh {
    let [height, width] = BELLOWS_SECTION;
    let length = CHAMBER_BLOCKS * chambers + 1;
    of_blocks(size, [length, height, width], cells, |[x, y, z]| {
        // Its first two blocks are a solid base. Each chamber then has a wall, two blocks of air, a wall and a slot.
        let Some(along) = x.checked_sub(2).map(|x| x % CHAMBER_BLOCKS) else { return true };
        let is_slot = along == CHAMBER_BLOCKS - 1 && y >= 3;
        let is_chamber = matches!(along, 1 | 2) && (1..height - 1).contains(&y) && (1..width - 1).contains(&z);
        let is_channel = y == 1 && z == width / 2 && (3..length - 1).contains(&x);
        !(is_slot || is_chamber || is_channel)
    })
}

/// Two fingers that hang from the ends of a palm.
pub(super) fn gripper(size: DVec3, cells: usize) -> Mesh {
    let [width, height, _] = GRIPPER_BLOCKS;
    of_blocks(size, GRIPPER_BLOCKS, cells, |[x, y, _]| {
        x.min(width - 1 - x) < GRIPPER_THICKNESS || y >= height - GRIPPER_THICKNESS
    })
}

/// A hollow ball. Its vertices lie on spheres, which are a little larger so that the flat faces have the right volumes.
pub(super) fn shell(radius: f64, inner_radius: f64, cells: usize) -> Mesh {
    // The outer layers of a cube of blocks, in the share that makes them about as thick as they are wide.
    let thickness = 1.0 - inner_radius / radius;
    let layers_of = |half: usize| ((half as f64 * thickness).round() as usize).clamp(1, half - 1);
    let count_of = |half: usize| 40 * (half.pow(3) - (half - layers_of(half)).pow(3));
    let half = (2..).find(|&half| count_of(half) + count_of(half + 1) > 2 * cells).unwrap_or(2);
    let hollow = (half - layers_of(half)) as f64 / half as f64;
    let mut mesh = Mesh::of_grid(DVec3::splat(2.0), [2 * half; 3], |centre| centre.abs().max_element() > hollow);

    // Each cube around the centre becomes a sphere.
    let level = |point: DVec3| point.abs().max_element();
    let radius_at = |level: f64| inner_radius + (radius - inner_radius) * (level - hollow) / (1.0 - hollow);
    for point in &mut mesh.vertices {
        let sag = MEAN_SAG / (level(*point) * half as f64).powi(2);
        *point =
            (1.0 + sag) * radius_at(level(*point)) * (FRAC_PI_4 * *point / level(*point)).map(f64::tan).normalize();
    }
    orient_cells(3, mesh.vertices, mesh.cells)
}

/// A box of this `size` in so many `blocks` along each axis, of which those are kept that `is_solid`. Each is divided
/// evenly to give about so many `cells`.
fn of_blocks(size: DVec3, blocks: [usize; 3], cells: usize, is_solid: impl Fn([usize; 3]) -> bool) -> Mesh {
    let [nx, ny, nz] = blocks;
    let solid = (0..nx * ny * nz).filter(|i| is_solid([i % nx, i / nx % ny, i / (nx * ny)])).count();
    let divisions = ((cells as f64 / (5 * solid) as f64).cbrt().round() as usize).max(1);
    let block_at = |centre: DVec3| ((centre / size + 0.5) * dvec3(nx as f64, ny as f64, nz as f64)).to_array();
    Mesh::of_grid(size, blocks.map(|count| count * divisions), |centre| is_solid(block_at(centre).map(|x| x as usize)))
}
