//! Tetrahedra of graded size that fill the space around a solid, by halving longest edges (Maubach 1995).
//!
//! A cube is six tetrahedra around its diagonal. Halving the diagonal, then those of the faces, then the edges gives
//! eight cubes of the same kind. All cells around an edge are halved together, so no node hangs.

use std::collections::{HashMap, HashSet};

use glam::{DVec3, IVec3, dvec3};
use rayon::prelude::*;

use super::quality;
use super::sizes::Sizes;
use super::solid::{Solid, centroid};

/// The side of the first cube, in the units of a key.
const ROOT: i32 = 1 << 28;
/// Keeps nodes off the planes of symmetry of a part, where its faces tend to lie.
const OFFSET: DVec3 = dvec3(0.137, 0.291, 0.419);

pub(super) struct Grid {
    pub(super) positions: Vec<DVec3>,
    /// Positively oriented.
    pub(super) cells: Vec<[usize; 4]>,
}

#[derive(Clone, Copy)]
struct Simplex {
    keys: [IVec3; 4],
    /// How often it has been halved.
    level: i32,
}

impl Simplex {
    /// The corner that the longest edge runs to from the first.
    fn far_end(&self) -> usize {
        3 - self.level as usize % 3
    }

    fn middle(&self) -> IVec3 {
        (self.keys[0] + self.keys[self.far_end()]) / 2
    }

    fn halves(&self) -> [Self; 2] {
        let mut first = self.keys;
        let mut second = self.keys;
        second[..=self.far_end()].rotate_left(1);
        first[self.far_end()] = self.middle();
        second[self.far_end()] = self.middle();
        [first, second].map(|keys| Self { keys, level: self.level + 1 })
    }
}

/// Cells no larger than `spacing` or than `sizes` asks. Gives nothing if that takes more than `limit` of them.
pub(super) fn grid(solid: &Solid, sizes: &Sizes, spacing: f64, limit: usize) -> Option<Grid> {
    // The first cube holds the solid, and halves to cubes of side `spacing`.
    let side = spacing * (1.0 / spacing + 2.0).log2().ceil().exp2();
    let position = |key: IVec3| (key.as_dvec3() / f64::from(ROOT) - 0.5) * side + OFFSET * spacing;
    let is_near_solid = |simplex: &Simplex| {
        let corners = simplex.keys.map(position);
        let centre = centroid(corners);
        let radius = corners.iter().map(|corner| corner.distance(centre)).fold(0.0, f64::max);
        solid.nearest(centre, radius, |_| true).is_some() || solid.contains(centre)
    };
    let is_too_large = |simplex: &Simplex| {
        // The spacing of the body-centred lattice whose cells have the same volume.
        let size = side * (f64::from(1 - simplex.level) / 3.0).exp2();
        size > 1.01 * spacing || sizes.wants_smaller(centroid(simplex.keys.map(position)), size)
    };

    // Halving an edge forces coarser ones nearby to be halved, so sweep until no cell has a halved longest edge.
    let mut halved = HashSet::new();
    let mut leaves = Vec::new();
    let mut fresh = first_cube();
    while !fresh.is_empty() {
        fresh = fresh.into_par_iter().filter(is_near_solid).collect();
        let middles: Vec<_> = fresh.par_iter().filter(|simplex| is_too_large(simplex)).map(Simplex::middle).collect();
        middles.into_iter().for_each(|middle| halve(middle, &mut halved));
        leaves.append(&mut fresh);
        if leaves.len() > limit {
            return None;
        }
        let parents = leaves.extract_if(.., |leaf| halved.contains(&leaf.middle()));
        fresh = parents.flat_map(|parent| parent.halves()).collect();
    }

    let mut indices = HashMap::new();
    let mut positions = Vec::new();
    let mut index = |key: IVec3| {
        *indices.entry(key).or_insert_with(|| {
            positions.push(position(key));
            positions.len() - 1
        })
    };
    let upright =
        |[a, b, c, d]: [IVec3; 4]| if quality([a, b, c, d].map(position)) > 0.0 { [a, b, c, d] } else { [b, a, c, d] };
    let cells = body_centred(&leaves).into_iter().map(|keys| upright(keys).map(&mut index)).collect();
    Some(Grid { positions, cells })
}

fn first_cube() -> Vec<Simplex> {
    let simplex = |[first, second]: [usize; 2]| {
        let steps = [IVec3::ZERO, IVec3::AXES[first], IVec3::AXES[first] + IVec3::AXES[second], IVec3::ONE];
        Simplex { keys: steps.map(|step| step * ROOT), level: 0 }
    };
    [[0, 1], [0, 2], [1, 0], [1, 2], [2, 0], [2, 1]].map(simplex).to_vec()
}

/// Adds the middle of an edge to `halved`, and the middles of the edges that must be halved before it.
fn halve(middle: IVec3, halved: &mut HashSet<IVec3>) {
    let step = 1 << (middle.x | middle.y | middle.z).trailing_zeros();
    if !(1..ROOT).contains(&step) || !halved.insert(middle) {
        return;
    }
    let even_axes = |key: IVec3, step: i32| (0..3).filter(move |&axis| key[axis] & step == 0);

    // The middle of an edge follows those of its faces, and that of a face those of its cubes.
    for axis in even_axes(middle, step) {
        halve(middle - IVec3::AXES[axis] * step, halved);
        halve(middle + IVec3::AXES[axis] * step, halved);
    }

    // The middle of a cube follows its corners that halve edges of the cube twice its size.
    if even_axes(middle, step).count() == 0 {
        let corners = (0..8).map(|bits| middle + (IVec3::new(bits & 1, bits >> 1 & 1, bits >> 2) * 2 - 1) * step);
        for corner in corners.filter(|&corner| even_axes(corner, 2 * step).count() == 2) {
            halve(corner, halved);
        }
    }
}

/// The cells, where each four around the diagonal of a face are replaced by the better four between the cubes' centres.
fn body_centred(leaves: &[Simplex]) -> Vec<[IVec3; 4]> {
    let mut counts = HashMap::<IVec3, usize>::new();
    for leaf in leaves.iter().filter(|leaf| leaf.far_end() == 2) {
        *counts.entry(leaf.middle()).or_default() += 1;
    }
    let flipped = |leaf: &Simplex| {
        if counts.get(&leaf.middle()) != Some(&4) {
            return leaf.keys;
        }
        // The two cells on one half of the face each take one of its outer edges.
        let [start, corner, end, centre] = leaf.keys;
        let other_centre = 2 * leaf.middle() - centre;
        [if centre.to_array() < other_centre.to_array() { start } else { end }, corner, centre, other_centre]
    };
    leaves.iter().map(flipped).collect()
}
