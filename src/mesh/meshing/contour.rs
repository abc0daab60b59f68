//! The zero level set of a field as triangles, by dual contouring, which keeps sharp edges.

use std::collections::HashMap;

use glam::{DMat3, DVec3, IVec3};
use rayon::prelude::*;

use super::outer;
use crate::mesh::Surface;

/// The outward-facing surface of the region where `field` is negative, within the box from `low` to `high`.
///
/// `resolution` is the number of steps along the box's longest side. If the box has no depth in `z`,
/// the result is the region itself, as flat triangles that face `+z`.
pub(crate) fn contour(field: impl Fn(DVec3) -> f64 + Sync, low: DVec3, high: DVec3, resolution: usize) -> Surface {
    let size = high - low;
    // A thin side still gets a few steps.
    let counts = (size / size.max_element() * resolution as f64).ceil().max(DVec3::splat(4.0));
    if size.z == 0.0 {
        return fill(field, low, size / counts, counts.as_ivec3());
    }

    // The grid reaches past the box, and the field is cut off there, so that the surface closes.
    let step = size / counts;
    let field = |p: DVec3| field(p).max((low - p).max(p - high).max_element());
    let points = counts.as_ivec3() + 2;
    let position = |at: IVec3| low + (at.as_dvec3() - 0.5) * step;
    let unfold = |i: i32| IVec3::new(i % points.x, i / points.x % points.y, i / (points.x * points.y));
    let inside: Vec<_> =
        (0..points.element_product()).into_par_iter().map(|i| field(position(unfold(i))) < 0.0).collect();
    let is_inside = |at: IVec3| at.cmplt(points).all() && inside[(at.x + points.x * (at.y + points.y * at.z)) as usize];

    // Each crossed edge gives a quad, and its tangent plane to the four cubes around it.
    let (mut cubes, mut planes, mut quads) = (HashMap::new(), Vec::<(IVec3, Vec<(DVec3, DVec3)>)>::new(), Vec::new());
    for (at, axis) in (0..points.element_product()).flat_map(|i| [0, 1, 2].map(|axis| (unfold(i), axis))) {
        let [along, u, v] = [0, 1, 2].map(|k| IVec3::AXES[(axis + k) % 3]);
        if is_inside(at) == is_inside(at + along) {
            continue;
        }
        let mut ends = [position(at), position(at + along)];
        let mut around = [at, at - u, at - u - v, at - v];
        if !is_inside(at) {
            ends.reverse();
            around.reverse();
        }
        let point = crossing(|p| field(p) < 0.0, ends, 24);
        let slope = |axis: DVec3| field(point + axis * step * 1e-3) - field(point - axis * step * 1e-3);
        let normal = (DVec3::from(DVec3::AXES.map(slope)) / step).normalize_or_zero();
        quads.push(around.map(|cube| {
            let vertex = *cubes.entry(cube).or_insert_with(|| {
                planes.push((cube, Vec::new()));
                planes.len() - 1
            });
            planes[vertex].1.push((point, normal));
            vertex as u32
        }));
    }

    let place =
        |(cube, planes): &(IVec3, Vec<_>)| meeting_point(planes).clamp(position(*cube - 1), position(*cube + 2));
    let vertices: Vec<_> = planes.iter().map(place).collect();
    let off_surface = |a: u32, b: u32| field(vertices[a as usize].midpoint(vertices[b as usize])).abs();
    let split = |[a, b, c, d]: [u32; 4]| match off_surface(a, c) <= off_surface(b, d) {
        true => [[a, b, c], [a, c, d]],
        false => [[a, b, d], [b, c, d]],
    };
    let triangles = quads.into_iter().flat_map(split).collect();
    Surface { vertices, triangles, ..Surface::default() }
}

/// Where a segment from an inner to an outer point leaves, by bisection.
pub(super) fn crossing(is_inside: impl Fn(DVec3) -> bool, mut ends: [DVec3; 2], steps: usize) -> DVec3 {
    for _ in 0..steps {
        let middle = ends[0].midpoint(ends[1]);
        ends[usize::from(!is_inside(middle))] = middle;
    }
    ends[0].midpoint(ends[1])
}

/// The point nearest to all planes (point, normal), and near their points where they leave it free.
fn meeting_point(planes: &[(DVec3, DVec3)]) -> DVec3 {
    let inverse = planes.iter().fold(DMat3::IDENTITY * 0.3, |sum, &(_, normal)| sum + outer(normal)).inverse();
    let mean = planes.iter().map(|&(point, _)| point).sum::<DVec3>() / planes.len() as f64;
    (0..4).fold(mean, |x, _| x + inverse * planes.iter().map(|&(point, n)| n * n.dot(point - x)).sum::<DVec3>())
}

/// The squares of a flat grid, clipped to where `field` is negative.
fn fill(field: impl Fn(DVec3) -> f64, low: DVec3, step: DVec3, counts: IVec3) -> Surface {
    let (mut surface, is_inside) = (Surface::default(), |p| field(p) < 0.0);
    for (x, y) in (0..counts.x * counts.y).map(|i| (i % counts.x, i / counts.x)) {
        let square = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(i, j)| low + IVec3::new(x + i, y + j, 0).as_dvec3() * step);
        let first = surface.vertices.len() as u32;
        for (from, to) in (0..4).map(|k| (square[k], square[(k + 1) % 4])) {
            match (is_inside(from), is_inside(to)) {
                (true, true) => surface.vertices.push(from),
                (true, false) => surface.vertices.extend([from, crossing(is_inside, [from, to], 24)]),
                (false, true) => surface.vertices.push(crossing(is_inside, [to, from], 24)),
                (false, false) => {}
            }
        }
        surface.triangles.extend((first + 2..surface.vertices.len() as u32).map(|last| [first, last - 1, last]));
    }
    surface
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::mesh::creases::{area_vector, corners};

    fn volume(surface: &Surface) -> f64 {
        surface.triangles.iter().map(|&t| corners(&surface.vertices, t)).map(|p| area_vector(p).dot(p[0]) / 3.0).sum()
    }

    #[test]
    fn a_ball_is_round_and_a_box_keeps_its_corners() {
        let ball = contour(|p| p.length() - 1.0, DVec3::NEG_ONE, DVec3::ONE, 24);
        assert!((volume(&ball) / (4.0 / 3.0 * PI) - 1.0).abs() < 0.01);
        let cube = contour(|p| p.abs().max_element() - 0.5, DVec3::splat(-0.63), DVec3::ONE, 16);
        assert!((volume(&cube) - 1.0).abs() < 0.005);
        assert!(cube.vertices.iter().any(|p| p.distance(DVec3::splat(0.5)) < 1e-3));
    }

    #[test]
    fn a_flat_box_gives_the_filled_region() {
        let disc = contour(|p| p.length() - 1.0, DVec3::NEG_ONE.with_z(0.0), DVec3::ONE.with_z(0.0), 32);
        let area: f64 = disc.triangles.iter().map(|&t| area_vector(corners(&disc.vertices, t)).z).sum();
        assert!((area - PI).abs() < 0.01);
    }
}
