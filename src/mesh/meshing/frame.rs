//! Brings a surface to unit size about the origin, where all steps of meshing work, and a mesh from there.

use glam::DVec3;

use super::mend::{Mended, mend};
use crate::mesh::tree::Bounds;
use crate::mesh::{Mesh, Surface};
use crate::{Error, Result};

/// Where a surface lies.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    centre: DVec3,
    pub(super) scale: f64,
}

impl Frame {
    pub(super) fn new(surface: &Surface) -> Result<Self> {
        let used = || surface.triangles.as_flattened().iter().map(|&v| surface.vertices[v as usize]);
        if used().any(|p| !p.is_finite() || p.abs().max_element() > 1e30) {
            return Err(Error::input("the surface has a coordinate that is not finite, or beyond 1e30"));
        }
        let bounds = Bounds::around(used());
        Ok(Self { centre: bounds.centre(), scale: bounds.size().length().max(1e-30) })
    }

    pub(super) fn to_unit(self, p: DVec3) -> DVec3 {
        (p - self.centre) / self.scale
    }

    pub(super) fn to_surface(self, p: DVec3) -> DVec3 {
        p * self.scale + self.centre
    }

    pub(super) fn mend(self, surface: &Surface) -> Result<Mended> {
        let vertices: Vec<_> = surface.vertices.iter().map(|&p| self.to_unit(p)).collect();
        mend(&vertices, &surface.triangles).ok_or_else(nothing_to_fill)
    }

    pub(super) fn restore(self, mut mesh: Mesh) -> Mesh {
        mesh.vertices.iter_mut().for_each(|p| *p = self.to_surface(*p));
        mesh
    }
}

pub(super) fn nothing_to_fill() -> Error {
    Error::input("the surface has no triangle with an area, so there is nothing to fill")
}
