//! The signed distance from a surface as users have it.

use glam::DVec3;

use super::mend::mend;
use crate::mesh::{Bounds, Surface};
use crate::{Error, Result};

/// The distance from `surface`, negative within it, and the corners of the box around it.
pub(crate) fn signed_distance(surface: &Surface) -> Result<(impl Fn(DVec3) -> f64 + Sync, [DVec3; 2])> {
    let bounds = Bounds::around(surface.triangles.as_flattened().iter().map(|&v| surface.vertices[v as usize]));
    let (centre, scale) = (bounds.centre(), bounds.size().length().max(1e-30));
    let vertices: Vec<_> = surface.vertices.iter().map(|&p| (p - centre) / scale).collect();
    let mended = mend(&vertices, &surface.triangles).ok_or_else(|| Error::input("no triangle has an area"))?;
    let distance = move |p: DVec3| {
        let p = (p - centre) / scale;
        let away = mended.solid.nearest(p, f64::INFINITY, |_| true).map_or(0.0, |(nearest, _)| nearest.distance(p));
        scale * if mended.solid.contains(p) { -away } else { away }
    };
    Ok((distance, [bounds.low, bounds.high]))
}
