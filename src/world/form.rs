//! The meshes of a body: as its file has it, at its order, and where the scene places it.

use std::sync::Arc;

use glam::{DMat4, DQuat, DVec3};

use super::elements::{Elements, folded};
use super::selection::Selector;
use super::space::{Space, rotation};
use crate::io::{self, Geometry};
use crate::mesh::quadratic::Quadratic;
use crate::mesh::{self, Character, Mesh, Surface};
use crate::physics::Elastic;
use crate::scene::{self, MeshSource, Scene};
use crate::{Error, Result};

/// A body in its own coordinates, or in the world.
#[derive(Clone)]
pub(super) struct Form {
    /// Its cells by their corners. If they are quadratic, every edge has a node.
    pub(super) cells: Mesh,
    /// The linear cells that quadratic ones are cut into.
    divided: Option<Mesh>,
    /// What the cells were made from.
    pub(super) surface: Option<Surface>,
    /// The bones of that surface, as its file has them.
    pub(super) character: Option<Arc<Character>>,
}

/// From a body's own coordinates to the world.
pub(super) struct Placement {
    /// With the unit of length.
    pub(super) scale: DVec3,
    pub(super) rotation: DQuat,
    shift: DVec3,
}

impl Form {
    /// In its own coordinates.
    pub(super) fn read(scene: &Scene, body: &scene::Body) -> Result<Self> {
        let order = body.order.unwrap_or(1);
        if !(1..=2).contains(&order) {
            return Err(Error::input(format!(
                "`order` must be 1 for linear cells or 2 for quadratic ones, not {order}"
            )));
        }
        let character =
            body.animation.as_ref().map(|clip| character(scene, &body.mesh, clip).map(Arc::new)).transpose()?;
        let geometry = match &character {
            Some(character) => Geometry::Surface(character.surface.clone()),
            None => geometry(scene, &body.mesh)?,
        };
        let (mesh, surface) = match geometry {
            Geometry::Volume(_) if body.cells.is_some() => {
                return Err(Error::input("`cells` applies only to a surface, and this mesh has its own cells"));
            }
            Geometry::Volume(_) if body.refine == Some(true) => {
                return Err(Error::input("`refine` applies only to a surface, and this mesh has its own cells"));
            }
            Geometry::Volume(mesh) => (mesh, None),
            Geometry::Surface(surface) => {
                let fill =
                    if body.refine == Some(false) { mesh::tetrahedralize_uniformly } else { mesh::tetrahedralize };
                (fill(&surface, body.cells)?, Some(surface))
            }
        };
        if let Some(flaw) = &mesh.flaw {
            return Err(Error::input(format!("{flaw}; such a mesh has no right answer, so mesh the part anew")));
        }
        if order == 1 {
            return Ok(Self { cells: mesh, divided: None, surface, character });
        }

        let Quadratic { coarse, divided } = Quadratic::new(&mesh);
        if let Some(child) = divided.cells().find(|child| divided.signed_volume(child) <= 0.0) {
            return Err(folded(&divided, child));
        }
        Ok(Self { cells: coarse, divided: Some(divided), surface, character })
    }

    pub(super) fn is_quadratic(&self) -> bool {
        self.divided.is_some()
    }

    /// The linear mesh over all of its nodes.
    pub(super) fn mesh(&self) -> &Mesh {
        self.divided.as_ref().unwrap_or(&self.cells)
    }

    pub(super) fn into_mesh(self) -> Mesh {
        self.divided.unwrap_or(self.cells)
    }

    pub(super) fn placed(&self, placement: &Placement) -> Self {
        let mut placed = self.clone();
        for mesh in [&mut placed.cells].into_iter().chain(&mut placed.divided) {
            mesh.vertices.iter_mut().for_each(|point| *point = placement.point(*point));
        }
        if let Some(surface) = &mut placed.surface {
            surface.vertices.iter_mut().for_each(|point| *point = placement.point(*point));
            surface.normals.iter_mut().for_each(|normal| *normal = placement.normal(*normal));
        }
        placed
    }

    /// `materials` has the elastic constants and the density of each of its `cells`.
    pub(super) fn elements(&self, materials: &[(Elastic, f64)]) -> Result<Elements> {
        if self.is_quadratic() {
            Elements::quadratic(&self.cells, materials)
        } else {
            Ok(Elements::linear(&self.cells, materials))
        }
    }

    pub(super) fn selector<'a>(&'a self, scene: &'a Scene, body: &scene::Body, masses: &'a [f64]) -> Selector<'a> {
        let edge_nodes = self.is_quadratic().then_some(&self.cells.edge_nodes);
        let takes_whole_faces = body.refine != Some(false);
        Selector { scene, mesh: self.mesh(), surface: self.surface.as_ref(), edge_nodes, masses, takes_whole_faces }
    }
}

impl Placement {
    pub(super) fn new(space: Space, body: &scene::Body) -> Result<Self> {
        Ok(Self {
            scale: space.scale(&body.scale)? * body.units.unwrap_or_default().metres(),
            rotation: rotation(space.turn("rotate", &body.rotate)?.unwrap_or_default()),
            shift: space.vector("translate", &body.translate)?.unwrap_or_default(),
        })
    }

    pub(super) fn point(&self, point: DVec3) -> DVec3 {
        self.rotation * (point * self.scale) + self.shift
    }

    pub(super) fn matrix(&self) -> DMat4 {
        DMat4::from_scale_rotation_translation(self.scale, self.rotation, self.shift)
    }

    fn normal(&self, normal: DVec3) -> DVec3 {
        self.rotation * (normal / self.scale).normalize_or_zero()
    }
}

pub(super) fn geometry(scene: &Scene, source: &MeshSource) -> Result<Geometry> {
    match source {
        MeshSource::File(path) => io::read_geometry(scene.locate(path)),
        MeshSource::Contents(path, bytes) => io::parse_geometry(path, bytes.to_vec()),
        MeshSource::Shape(shape) => shape.mesh().map(Geometry::Volume),
        MeshSource::Mesh(mesh) if mesh.cells.is_empty() => Err(Error::input("the mesh has no cells")),
        MeshSource::Mesh(mesh) => Ok(Geometry::Volume(Mesh::clone(mesh))),
    }
}

fn character(scene: &Scene, source: &MeshSource, clip: &str) -> Result<Character> {
    match source {
        MeshSource::File(path) => io::read_character(scene.locate(path), clip),
        MeshSource::Contents(path, bytes) => io::parse_character(path, bytes.to_vec(), clip),
        MeshSource::Shape(_) | MeshSource::Mesh(_) => {
            Err(Error::input("an `animation` needs a skinned glTF as its `mesh`"))
        }
    }
}
