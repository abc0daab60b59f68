//! The vertices that a pin, a spring, a force or a handle selects.

use std::collections::BTreeMap;

use glam::DVec3;

use super::space::Space;
use crate::mesh::{Bounds, Mesh, Surface, SurfacePart};
use crate::scene::{Attachment, Scene, unknown_name};
use crate::{Error, Result, io};

/// A triangle lies across an axis if it extends along it by less than this share of its size.
const FLATNESS: f64 = 1e-5;
/// A vertex misses the face that it was fitted to by less than this share of a typical cell.
const FITTING_ERROR: f64 = 0.5;

/// A body in its own coordinates, before it is scaled and placed.
pub(super) struct Selector<'a> {
    pub(super) scene: &'a Scene,
    /// Over all nodes.
    pub(super) mesh: &'a Mesh,
    /// The surface that the mesh was made from. Indices and sets are then its own.
    pub(super) surface: Option<&'a Surface>,
    /// The node on each edge, if the cells are quadratic.
    pub(super) edge_nodes: Option<&'a BTreeMap<[u32; 2], u32>>,
    pub(super) masses: &'a [f64],
    /// Whether a box takes all of a flat face of the surface that it ends on. Models of format 1 were trained without.
    pub(super) takes_whole_faces: bool,
}

impl Selector<'_> {
    /// Rising, and never none.
    pub(super) fn select(&self, attachment: &Attachment) -> Result<Vec<u32>> {
        let vertices = self.select_any(attachment)?;
        if vertices.is_empty() { Err(self.selects_no("vertex")) } else { Ok(vertices) }
    }

    /// The error of a selection that has no such `thing`.
    pub(super) fn selects_no(&self, thing: &str) -> Error {
        let [low, high] = self.mesh.bounds().map(|corner| format!("{:.4?}", &corner[..self.mesh.dimension]));
        Error::input(format!("selects no {thing}; in its own coordinates the mesh spans {low} to {high}"))
    }

    /// Rising, and maybe none.
    pub(super) fn select_any(&self, attachment: &Attachment) -> Result<Vec<u32>> {
        let mesh = self.mesh;
        let space = Space { dimension: mesh.dimension };
        let position = |vertex: u32| mesh.vertices[vertex as usize];
        let is_used = |vertex: &u32| self.masses[*vertex as usize] > 0.0;

        // By index, by name, and by the faces of a surface.
        let mut vertices = match self.surface {
            Some(surface) => mesh.vertices_under(surface, &self.on_surface(surface, attachment)?),
            None => self.in_volume(self.listed(attachment)?, attachment.set.as_ref())?,
        };

        // By place.
        let all = 0..mesh.vertices.len() as u32;
        if let Some(corners) = &attachment.within {
            let inside = self.within(corners)?;
            vertices.extend(all.clone().filter(|&vertex| inside(position(vertex))));
        }
        if let Some(point) = space.vector("near", &attachment.near)? {
            let distance = |&vertex: &u32| position(vertex).distance_squared(point);
            vertices.extend(all.filter(is_used).min_by(|a, b| distance(a).total_cmp(&distance(b))));
        }

        vertices.retain(is_used);
        vertices.sort_unstable();
        vertices.dedup();
        Ok(vertices)
    }

    /// The centre of the triangles of the surface that `attachment` selects, if its `vertices` stand for those alone.
    pub(super) fn centre_of_face(&self, attachment: &Attachment, vertices: &[u32]) -> Result<Option<DVec3>> {
        let Some(surface) = self.surface else { return Ok(None) };
        let part = self.on_surface(surface, attachment)?;
        let under = self.mesh.vertices_under(surface, &part);
        Ok(part.centre(surface).filter(|_| vertices.iter().all(|vertex| under.contains(vertex))))
    }

    pub(super) fn within(&self, corners: &[Vec<f64>; 2]) -> Result<impl Fn(DVec3) -> bool + use<>> {
        // The slack keeps a face that lies exactly on the box, whatever its rounding.
        let [low, high] = self.mesh.bounds().map(DVec3::from);
        Space { dimension: self.mesh.dimension }.within(corners, 1e-9 * low.distance(high))
    }

    pub(super) fn on_surface(&self, surface: &Surface, attachment: &Attachment) -> Result<SurfacePart> {
        let mut part = SurfacePart { vertices: self.listed(attachment)?, triangles: Vec::new() };
        if let Some(name) = &attachment.set {
            if let Some(set) = surface.vertex_sets.get(name) {
                part.vertices.extend(set);
            } else if let Some(group) = surface.groups.get(name) {
                part.triangles.extend(group);
            } else {
                let known: Vec<&str> = surface.sets().map(|(name, _)| name).collect();
                return Err(Error::input(unknown_name("set", name, &known)));
            }
        }
        if let Some(corners) = attachment.within.as_ref().filter(|_| self.takes_whole_faces) {
            let space = Space { dimension: self.mesh.dimension };
            let box_corners = [space.point("box", &corners[0])?, space.point("box", &corners[1])?];
            part.triangles.extend(faces_along(self.mesh, surface, box_corners, self.within(corners)?));
        }
        Ok(part)
    }

    /// The indices of `vertices` and of `file`.
    fn listed(&self, attachment: &Attachment) -> Result<Vec<u32>> {
        let count = self.surface.map_or(self.mesh.vertices.len(), |surface| surface.vertices.len());
        let mut listed = attachment.vertices.clone();
        if let Some(vertex) = listed.iter().find(|&&vertex| vertex as usize >= count) {
            let owner = if self.surface.is_some() { "surface" } else { "mesh" };
            return Err(Error::input(format!(
                "vertex {vertex} does not exist: the {owner} has {count}, counted from 0"
            )));
        }
        if let Some(file) = &attachment.file {
            listed.extend(io::read_vertex_list(&self.scene.locate(file), count)?);
        }
        Ok(listed)
    }

    fn in_volume(&self, listed: Vec<u32>, set: Option<&String>) -> Result<Vec<u32>> {
        let mesh = self.mesh;
        let mut vertices: Vec<u32> = listed.iter().map(|vertex| *mesh.twins.get(vertex).unwrap_or(vertex)).collect();
        if let Some(name) = set {
            if let Some(set) = mesh.vertex_sets.get(name) {
                vertices.extend(set);
            } else if let Some(region) = mesh.regions.get(name) {
                vertices.extend(region.iter().flat_map(|&cell| mesh.cell(cell as usize)));
            } else {
                let known: Vec<&str> = mesh.vertex_sets().chain(mesh.regions()).collect();
                return Err(Error::input(unknown_name("set", name, &known)));
            }
        }

        // An edge between two of them is selected as a whole, as that of a linear cell is.
        vertices.sort_unstable();
        let is_selected = |vertex: &u32| vertices.binary_search(vertex).is_ok();
        let edges = self.edge_nodes.into_iter().flatten();
        let middles: Vec<u32> = edges.filter(|(ends, _)| ends.iter().all(is_selected)).map(|(_, &node)| node).collect();
        Ok([vertices, middles].concat())
    }
}

/// The triangles that are `inside` a box, and parallel and close to one of its sides. The vertices that were fitted to
/// them may lie just outside it.
fn faces_along(mesh: &Mesh, surface: &Surface, box_corners: [DVec3; 2], inside: impl Fn(DVec3) -> bool) -> Vec<u32> {
    let cell_size = (6.0 * mesh.volume() / mesh.cells().len() as f64).cbrt();
    let is_along = |corners: [DVec3; 3]| {
        let bounds = Bounds::around(corners);
        let is_flat = bounds.size().cmplt(DVec3::splat(FLATNESS * bounds.size().length()));
        let distances = box_corners.map(|side| (bounds.centre() - side).abs());
        let is_close = distances[0].min(distances[1]).cmplt(DVec3::splat(FITTING_ERROR * cell_size));
        (is_flat & is_close).any() && corners.into_iter().all(&inside)
    };
    let corners_of = |triangle: u32| surface.triangles[triangle as usize].map(|v| surface.vertices[v as usize]);
    (0..surface.triangles.len() as u32).filter(|&triangle| is_along(corners_of(triangle))).collect()
}
