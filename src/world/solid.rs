//! A body as linear finite elements with lumped mass.

use std::sync::Arc;

use glam::{DQuat, DVec3};

use super::anchor::{anchors, default_stiffness};
use super::materials::materials;
use super::space::{Space, not_negative, positive, rotation};
use super::{Anchor, Cell, Field, HandleChoice};
use crate::io::{self, Geometry};
use crate::mesh::{self, Embedding, Incidence, Mesh};
use crate::physics::Elastic;
use crate::scene::{self, Damping, MeshSource, Scene};
use crate::{Error, Result};

/// One body, placed in the world.
#[derive(Clone, Debug)]
pub(crate) struct Solid {
    pub(crate) name: String,
    pub(crate) mesh: Arc<Mesh>,
    /// The surface that the mesh was made from.
    pub(crate) embedding: Option<Arc<Embedding>>,
    /// The rotation of its placement. A model is stored without it.
    pub(crate) rotation: DQuat,
    /// Tells meshes, materials and pins apart, wherever the body is placed.
    pub(crate) fingerprint: Fingerprint,
    pub(crate) cells: Vec<Cell>,
    /// Of each vertex; zero where no cell uses it.
    pub(crate) masses: Vec<f64>,
    pub(crate) mass: f64,
    /// The centre of mass at rest.
    pub(crate) centre: DVec3,
    /// Of the box around it, before it is turned.
    pub(crate) diagonal: f64,
    pub(crate) damping: Damping,
    pub(crate) anchors: Vec<Anchor>,
    pub(crate) handles: HandleChoice,
    pub(crate) auto: scene::Auto,
    pub(crate) warp: scene::Warp,
    pub(crate) adaptive: scene::Adaptive,
    /// Whether each vertex is neither pinned nor unused.
    pub(crate) free: Vec<bool>,
    /// Whether every connected piece has a pin.
    pub(crate) is_held: bool,
    /// The free vertices on its boundary: those that colliders touch.
    pub(crate) touchable: Vec<u32>,
    /// The velocity at the start, as a function of position.
    pub(crate) velocity: Field,
}

/// Hashes of what a model is trained for.
#[derive(Clone, Debug)]
pub(crate) struct Fingerprint {
    mesh: String,
    material: String,
    pins: String,
}

impl Fingerprint {
    /// For each hash: its key in a model's metadata, what a mismatch means, and the hash.
    pub(crate) fn parts(&self) -> [(&str, &str, &str); 3] {
        [
            ("mesh_fingerprint", "another mesh, or another `scale`", &self.mesh),
            ("material_fingerprint", "another material", &self.material),
            ("pins_fingerprint", "other pins", &self.pins),
        ]
    }
}

impl Solid {
    pub(super) fn new(scene: &Scene, body: &scene::Body, index: usize) -> Result<Self> {
        let train = &body.train;
        let counts = [
            ("cells", body.cells),
            ("train.size", train.size),
            ("train.cubature", train.cubature),
            ("train.runs", train.runs),
        ];
        counts.into_iter().try_for_each(|(key, count)| positive(key, count.map(|count| count as f64)).map(drop))?;
        let more = [("train.descents", train.descents), ("train.states", train.states), ("train.pokes", train.pokes)];
        more.into_iter().try_for_each(|(key, count)| positive(key, count.map(|count| count as f64)).map(drop))?;
        positive("train.error", train.error)
            .and(positive("train.depth", train.depth))
            .and(positive("train.tilt", train.tilt))
            .and(positive("train.spacing", train.spacing))?;
        positive("train.radii", train.radii.map(|[least, greatest]| least.min(greatest)))?;
        if !(0.0..=1.0).contains(&body.auto.error) {
            let given = body.auto.error;
            return Err(Error::input(format!(
                "`auto.error` must be from 0 to 1, as 0.1 is for 10 %, and it is {given}"
            )));
        }
        let (mut mesh, mut surface) = match geometry(scene, &body.mesh)? {
            Geometry::Volume(_) if body.cells.is_some() => {
                return Err(Error::input("`cells` applies only to a surface, and this mesh has its own cells"));
            }
            Geometry::Volume(mesh) => (mesh, None),
            Geometry::Surface(surface) => (mesh::tetrahedralize(&surface, body.cells)?, Some(surface)),
        };
        let space = Space { dimension: mesh.dimension };
        let scale = space.scale(&body.scale)?;
        let rotation = rotation(space.turn("rotate", &body.rotate)?.unwrap_or_default());
        let shift = space.vector("translate", &body.translate)?.unwrap_or_default();
        let unplaced = mesh.clone();
        mesh.vertices.iter_mut().for_each(|p| *p *= scale);
        let [low, high] = mesh.bounds().map(DVec3::from);
        let coordinates = mesh.vertices.iter().flat_map(|p| p.to_array());
        let mesh_hash = io::hash(coordinates.chain(mesh.cells.iter().map(|&v| f64::from(v))));
        mesh.vertices.iter_mut().for_each(|p| *p = rotation * *p + shift);
        if let Some(surface) = &mut surface {
            surface.vertices.iter_mut().for_each(|p| *p = rotation * (*p * scale) + shift);
            surface.normals.iter_mut().for_each(|n| *n = rotation * (*n / scale).normalize_or_zero());
        }

        let materials = materials(body, &unplaced)?;
        let cells: Vec<Cell> = mesh.cells().zip(&materials).map(|(cell, m)| Cell::linear(&mesh, cell, m.0)).collect();
        let mut masses = vec![0.0; mesh.vertices.len()];
        for ((corners, cell), (_, density)) in mesh.cells().zip(&cells).zip(&materials) {
            corners.iter().for_each(|&v| masses[v as usize] += density * cell.volume / corners.len() as f64);
        }
        let mass: f64 = masses.iter().sum();
        let centre = masses.iter().zip(&mesh.vertices).map(|(&m, &p)| m * p).sum::<DVec3>() / mass;

        let anchors = anchors(scene, body, [&unplaced, &mesh], &masses, |p| rotation * (p * scale) + shift)?;
        let pins = || anchors.iter().filter(|anchor| anchor.is_pin());
        let (pieces, piece_count) = mesh.pieces();
        let mut free: Vec<bool> = masses.iter().map(|&mass| mass > 0.0).collect();
        let mut held = vec![false; piece_count];
        for &v in pins().flat_map(|pin| &pin.vertices) {
            free[v as usize] = false;
            held[pieces[v as usize].unwrap_or(0) as usize] = true;
        }
        let pin_numbers = |pin: &Anchor| {
            let mark = if pin.is_movable_pin() { -2.0 } else { -1.0 };
            pin.vertices.iter().map(|&v| f64::from(v)).chain([mark]).collect::<Vec<_>>()
        };
        let constants = |(m, density): &(Elastic, f64)| [m.law as u8 as f64, m.mu, m.lambda, *density];

        let angular = space.turn("angular_velocity", &body.angular_velocity)?.unwrap_or_default();
        let constant = space.vector("velocity", &body.velocity)?.unwrap_or_default() - angular.cross(centre);
        not_negative("damping.mass", body.damping.mass)?;
        not_negative("damping.stiffness", body.damping.stiffness)?;
        Ok(Self {
            name: body.name.clone().unwrap_or_else(|| format!("body {}", index + 1)),
            embedding: surface.map(|surface| Arc::new(Embedding::new(&surface, &mesh))),
            rotation,
            fingerprint: Fingerprint {
                mesh: mesh_hash,
                material: io::hash(materials.iter().flat_map(constants)),
                pins: io::hash(pins().flat_map(pin_numbers)),
            },
            handles: HandleChoice::new(scene, body, &unplaced, &masses, &free)?,
            auto: body.auto,
            warp: body.warp.clone(),
            adaptive: body.adaptive,
            diagonal: low.distance(high),
            damping: body.damping,
            is_held: held.iter().all(|&held| held),
            touchable: mesh.boundary_vertices().into_iter().filter(|&v| free[v as usize]).collect(),
            velocity: Field { constant, angular },
            mesh: Arc::new(mesh),
            cells,
            masses,
            mass,
            centre,
            anchors,
            free,
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.mesh.dimension
    }

    pub(crate) fn rest(&self, vertex: usize) -> DVec3 {
        self.mesh.vertices[vertex]
    }

    /// The cells around each vertex.
    pub(crate) fn incidence(&self) -> Incidence {
        let nodes = self.cells.iter().map(|cell| cell.node_numbers().map(move |node| (node, cell.vertex(node))));
        Incidence::new(self.masses.len(), nodes)
    }

    pub(crate) fn cell_centre(&self, cell: usize) -> DVec3 {
        let corners = &self.cells[cell].vertices[..=self.dimension()];
        corners.iter().map(|&v| self.rest(v as usize)).sum::<DVec3>() / corners.len() as f64
    }

    /// About the length of a cell over its least height.
    pub(crate) fn slenderness(&self, cell: &Cell) -> f64 {
        let corners = cell.vertices.map(|vertex| self.rest(vertex as usize));
        let length = corners.iter().map(|corner| corner.distance(corners[0])).fold(0.0, f64::max);
        length * cell.gradients.iter().map(|gradient| gradient.length()).fold(0.0, f64::max)
    }

    /// The outward normal of each vertex at rest. Those of inner vertices mean nothing.
    pub(crate) fn vertex_normals(&self) -> Vec<DVec3> {
        let mut areas = vec![DVec3::ZERO; self.masses.len()];
        for cell in &self.cells {
            for (&vertex, gradient) in cell.vertices.iter().zip(cell.gradients) {
                areas[vertex as usize] += cell.volume * gradient;
            }
        }
        areas.into_iter().map(DVec3::normalize_or_zero).collect()
    }

    pub(crate) fn has_pins(&self) -> bool {
        self.anchors.iter().any(Anchor::is_pin)
    }

    /// Whether it has pins, and they all lie near one point, or in 3D near one line.
    pub(crate) fn is_hinged(&self) -> bool {
        /// Near is within this share of the diagonal.
        const WIDTH: f64 = 0.05;
        let pins = self.anchors.iter().filter(|anchor| anchor.is_pin());
        let places: Vec<DVec3> = pins.flat_map(|pin| &pin.vertices).map(|&vertex| self.rest(vertex as usize)).collect();
        let Some(&origin) = places.first() else { return false };
        let arms = || places.iter().map(|place| place - origin);
        let longest = arms().max_by(|a, b| a.length().total_cmp(&b.length())).unwrap_or_default();
        let axis = if self.dimension() == 3 { longest.normalize_or(DVec3::Z) } else { DVec3::Z };
        arms().all(|arm| arm.cross(axis).length() < WIDTH * self.diagonal)
    }

    /// Zero at pins.
    pub(crate) fn initial_velocity(&self, vertex: usize) -> DVec3 {
        if self.free[vertex] { self.velocity.at(self.rest(vertex)) } else { DVec3::ZERO }
    }

    /// Young's modulus, averaged over the volume.
    pub(crate) fn mean_young(&self) -> f64 {
        self.cells.iter().map(|cell| cell.volume * cell.material.young()).sum::<f64>() / self.mesh.volume()
    }

    /// How many times more its least compressible material resists a change of volume, beside shear, than one with a
    /// Poisson's ratio of 0.43 does. It is at least 1.
    pub(crate) fn incompressibility(&self) -> f64 {
        const USUAL: f64 = 8.0;
        self.cells.iter().map(|cell| cell.material.wave_modulus() / (USUAL * cell.material.mu)).fold(1.0, f64::max)
    }

    /// The length of a typical edge.
    pub(crate) fn cell_size(&self) -> f64 {
        let per_cube = if self.dimension() == 2 { 2.0 } else { 6.0 };
        (per_cube * self.mesh.volume() / self.cells.len() as f64).powf(1.0 / self.dimension() as f64)
    }

    /// `ω²` of a wave as long as the body, the scale of its low modes.
    pub(crate) fn frequency_scale(&self) -> f64 {
        self.mean_young() * self.mesh.volume() / (self.mass * self.diagonal.powi(2))
    }

    /// The stiffness of a spring that names none.
    pub(crate) fn spring_stiffness(&self) -> f64 {
        default_stiffness(self.mass)
    }
}

pub(super) fn geometry(scene: &Scene, source: &MeshSource) -> Result<Geometry> {
    match source {
        MeshSource::File(path) => io::read_geometry(scene.locate(path)),
        MeshSource::Shape(shape) => shape.mesh().map(Geometry::Volume),
        MeshSource::Mesh(mesh) if mesh.cells.is_empty() => Err(Error::input("the mesh has no cells")),
        MeshSource::Mesh(mesh) => Ok(Geometry::Volume(Mesh::clone(mesh))),
    }
}
