//! How much of each face of the boundary a selection covers.
//!
//! The rim of a patch rarely runs along the edges of the cells. Whole faces alone would miss much of a small one.

use glam::DVec3;
use rayon::prelude::*;

use super::selection::Selector;
use crate::Result;
use crate::mesh::PartFinder;
use crate::scene::Attachment;

/// A face is sampled at so many intervals a side: first coarsely, and finely if a rim crosses it.
const COARSE_INTERVALS: usize = 4;
const FINE_INTERVALS: usize = 32;
/// The cosine of the angle within which two faces are on the same side of the body.
const SAME_SIDE: f64 = 0.72;

/// From 0 to 1, for each of the `faces`.
pub(super) fn coverage(selector: &Selector, selection: &Attachment, faces: &[[u32; 3]]) -> Result<Vec<f64>> {
    let corners_of = |face: &[u32; 3]| face.map(|corner| selector.mesh.vertices[corner as usize]);
    let shares_where = |is_covered: &(dyn Fn(DVec3) -> bool + Sync)| -> Vec<f64> {
        faces.par_iter().map(|face| covered_share(corners_of(face), is_covered)).collect()
    };

    // By index and by name.
    let named = Attachment { within: None, ..selection.clone() };
    let finder = match selector.surface {
        Some(surface) => Some(PartFinder::new(surface, &selector.on_surface(surface, &named)?)),
        None => None,
    };
    let mut shares = match &finder {
        Some(finder) => shares_where(&|point| finder.is_over_part(point)),
        None => {
            let vertices = selector.select_any(selection)?;
            let is_whole = |face: &[u32; 3]| face.iter().all(|corner| vertices.binary_search(corner).is_ok());
            faces.iter().map(|face| f64::from(is_whole(face))).collect()
        }
    };

    // By place.
    if let Some(corners) = &selection.within {
        let is_inside = selector.within(corners)?;
        let on_surface = |point: DVec3| finder.as_ref().map_or(point, |finder| finder.nearest(point));
        let mut in_box = shares_where(&|point| is_inside(on_surface(point)));
        let normals: Vec<DVec3> = faces.iter().map(|face| normal(corners_of(face))).collect();
        drop_other_sides(&mut in_box, &normals);
        shares.iter_mut().zip(in_box).for_each(|(share, of_box)| *share = share.max(of_box));
    }
    Ok(shares)
}

/// A box around one side of a body mostly reaches a little way down the next. So a face counts in part only if it is on
/// the side of one that is covered as well as any.
fn drop_other_sides(shares: &mut [f64], normals: &[DVec3]) {
    let best = shares.iter().copied().fold(0.0, f64::max);
    let sides: Vec<DVec3> = (0..shares.len()).filter(|&face| shares[face] == best).map(|face| normals[face]).collect();
    for (share, normal) in shares.iter_mut().zip(normals) {
        if *share > 0.0 && *share < best && sides.iter().all(|side| side.dot(*normal) < SAME_SIDE) {
            *share = 0.0;
        }
    }
}

/// In 2D a face repeats its last corner.
fn normal([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(if b == c { DVec3::Z } else { c - a }).normalize_or_zero()
}

fn covered_share(corners: [DVec3; 3], is_covered: impl Fn(DVec3) -> bool) -> f64 {
    let share_of =
        |points: Vec<DVec3>| points.iter().filter(|&&point| is_covered(point)).count() as f64 / points.len() as f64;
    let coarse = share_of([samples(corners, COARSE_INTERVALS), corners.to_vec()].concat());
    if coarse == 0.0 || coarse == 1.0 { coarse } else { share_of(samples(corners, FINE_INTERVALS)) }
}

/// The centres of `intervals²` equal parts of a face.
fn samples([a, b, c]: [DVec3; 3], intervals: usize) -> Vec<DVec3> {
    let count = intervals * intervals;
    let sample = |index: usize| {
        if b == c {
            return a.lerp(b, (index as f64 + 0.5) / count as f64);
        }
        // The upright triangles of a grid over the parallelogram. Those beyond the face are turned back onto it.
        let [along_b, along_c] =
            [index % intervals, index / intervals].map(|i| (i as f64 + 1.0 / 3.0) / intervals as f64);
        let point = a + along_b * (b - a) + along_c * (c - a);
        if along_b + along_c < 1.0 { point } else { b + c - point }
    };
    (0..count).map(sample).collect()
}
