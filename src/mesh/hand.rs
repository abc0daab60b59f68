//! A plump hand with a thumb and three fingers, whose bones are regions.

use glam::{DVec3, dvec3};

use super::meshing::tetrahedralize_shape;
use super::{Mesh, contour};
use crate::Result;

/// Each digit's name, and its knuckle, middle joint and tip, in a hand of length 1.
const DIGITS: [(&str, [DVec3; 3]); 4] = [
    ("thumb", [dvec3(-0.27, -0.27, 0.0), dvec3(-0.45, -0.13, 0.0), dvec3(-0.58, 0.02, 0.0)]),
    ("index", [dvec3(-0.19, -0.02, 0.0), dvec3(-0.23, 0.2, 0.0), dvec3(-0.27, 0.39, 0.0)]),
    ("middle", [dvec3(0.0, 0.0, 0.0), dvec3(0.0, 0.22, 0.0), dvec3(0.0, 0.42, 0.0)]),
    ("ring", [dvec3(0.19, -0.02, 0.0), dvec3(0.23, 0.19, 0.0), dvec3(0.27, 0.37, 0.0)]),
];

fn from_segment(p: DVec3, from: DVec3, to: DVec3) -> f64 {
    p.distance(from.lerp(to, ((p - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0)))
}

fn from_palm(p: DVec3) -> f64 {
    ((p - dvec3(0.0, -0.25, 0.0)).abs() - dvec3(0.17, 0.15, 0.0)).max(DVec3::ZERO).length()
}

pub(super) fn hand(length: f64, cells: usize) -> Result<Mesh> {
    let distance = |p: DVec3| {
        let digits = DIGITS.iter().map(|(_, [a, b, c])| from_segment(p, *a, *b).min(from_segment(p, *b, *c)) - 0.085);
        digits.fold(from_palm(p) - 0.105, f64::min)
    };
    let mut mesh =
        tetrahedralize_shape(&contour(distance, dvec3(-0.7, -0.55, -0.15), dvec3(0.4, 0.55, 0.15), 96), cells)?;
    let centres: Vec<DVec3> =
        mesh.cells().map(|cell| cell.iter().map(|&v| mesh.vertices[v as usize]).sum::<DVec3>() / 4.0).collect();
    let near = |distance: &dyn Fn(DVec3) -> f64| {
        (0..centres.len() as u32).filter(|&i| distance(centres[i as usize]) < 0.022).collect()
    };
    mesh.regions.insert("palm".into(), near(&from_palm));
    for (name, joints) in DIGITS {
        for k in 0..2 {
            let bone = [0.36, 0.64 + 0.2 * k as f64].map(|t| joints[k].lerp(joints[k + 1], t));
            mesh.regions.insert(format!("{name} {}", k + 1), near(&|p| from_segment(p, bone[0], bone[1])));
        }
    }
    mesh.vertices.iter_mut().for_each(|p| *p *= length);
    Ok(mesh)
}
