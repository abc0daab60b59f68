//! A body as finite elements with lumped mass.

use std::sync::Arc;

use glam::{DMat3, DQuat, DVec3};

use super::attachments::{Attacher, default_stiffness};
use super::fingerprint::Fingerprint;
use super::form::{Form, Placement};
use super::materials::materials;
use super::plausibility::{self, Bulk};
use super::rig::{self, Rig};
use super::shares::Sharing;
use super::space::{Space, not_negative, positive};
use super::{Actuator, Anchor, Cell, Field, HandleChoice};
use crate::mesh::quadratic::pieces_of_cell;
use crate::mesh::{Bounds, Embedding, Incidence, Mesh};
use crate::scene::{self, Damping, Integrator, Law, Scene};
use crate::{Error, Result};

/// One body, placed in the world.
#[derive(Clone, Debug, Default)]
pub(crate) struct Solid {
    pub(crate) name: String,
    /// What is drawn and touched. Quadratic cells are cut at their nodes into linear ones.
    pub(crate) mesh: Arc<Mesh>,
    /// What the user should know of its mesh and its material.
    pub(crate) warnings: Vec<String>,
    /// The surface that the mesh was made from.
    pub(crate) embedding: Option<Arc<Embedding>>,
    /// The rotation of its placement. A model is stored without it.
    pub(crate) rotation: DQuat,
    pub(crate) fingerprint: Fingerprint,
    /// Those of `mesh`, or if it `is_quadratic` the Gauss points of each cell in turn.
    pub(crate) cells: Vec<Cell>,
    pub(crate) is_quadratic: bool,
    /// Whether all of them have the linear law.
    pub(crate) is_linear: bool,
    /// Of each of `cells`.
    pub(crate) densities: Vec<f64>,
    /// See [`Solid::field_share`]; empty if all are 1.
    pub(crate) field_shares: Vec<f64>,
    /// Of each vertex; zero where no cell uses it.
    pub(crate) masses: Vec<f64>,
    pub(crate) mass: f64,
    /// The centre of mass at rest.
    pub(crate) centre: DVec3,
    /// Of the box around it, before it is turned.
    pub(crate) diagonal: f64,
    pub(crate) damping: Damping,
    pub(crate) anchors: Vec<Anchor>,
    /// The bones of a character.
    pub(crate) rig: Option<Arc<Rig>>,
    pub(crate) handles: HandleChoice,
    pub(crate) auto: scene::Auto,
    pub(crate) warp: scene::Warp,
    pub(crate) adaptive: scene::Adaptive,
    /// Whether each vertex is neither pinned nor unused.
    pub(crate) free: Vec<bool>,
    /// Whether every connected piece has a pin, or bones.
    pub(crate) is_held: bool,
    /// The free vertices on its boundary: those that colliders touch.
    pub(crate) touchable: Vec<u32>,
    /// The velocity at the start, as a function of position.
    pub(crate) velocity: Field,
}

impl Solid {
    pub(super) fn new(scene: &Scene, body: &scene::Body, index: usize) -> Result<Self> {
        check_numbers(body)?;
        rig::check_keys(scene, body)?;

        // Place the mesh, and make its elements.
        let unplaced = Form::read(scene, body)?;
        let space = Space { dimension: unplaced.cells.dimension };
        let placement = Placement::new(space, body)?;
        let placed = unplaced.placed(&placement);
        let materials = materials(body, &unplaced.cells)?;
        let elements = placed.elements(&materials)?;
        let masses = &elements.masses;
        let mesh = placed.mesh();
        let mass: f64 = masses.iter().sum();
        let centre = masses.iter().zip(&mesh.vertices).map(|(&m, &p)| m * p).sum::<DVec3>() / mass;
        let corners = unplaced.mesh().bounds().map(|corner| DVec3::from(corner) * placement.scale);

        // Hold it.
        let selector = unplaced.selector(scene, body, masses);
        let sharing = Sharing { mesh: &placed.cells, is_quadratic: placed.is_quadratic(), elements: &elements };
        let anchors = Attacher { selector: &selector, sharing: &sharing, placement: &placement }.anchors(body)?;
        let (pieces, piece_count) = mesh.pieces();
        let mut free: Vec<bool> = masses.iter().map(|&mass| mass > 0.0).collect();
        let mut held = vec![false; piece_count];
        for &v in anchors.iter().filter(|anchor| anchor.is_pin()).flat_map(|pin| &pin.vertices) {
            free[v as usize] = false;
            held[pieces[v as usize].unwrap_or(0) as usize] = true;
        }

        let angular = space.turn("angular_velocity", &body.angular_velocity)?.unwrap_or_default();
        let constant = space.vector("velocity", &body.velocity)?.unwrap_or_default() - angular.cross(centre);
        let has_exact_weight = placed.is_quadratic() && scene.integrator == Integrator::Static;
        let embedding = placed.surface.as_ref().map(|surface| Arc::new(Embedding::new(surface, mesh)));
        let rig = Rig::new(&placed, embedding.as_deref(), masses, placement.matrix(), body.playback, scene.dt)?;
        let mut solid = Self {
            name: body.name.clone().unwrap_or_else(|| format!("body {}", index + 1)),
            warnings: mesh.warnings.clone(),
            embedding,
            rotation: placement.rotation,
            fingerprint: Fingerprint::new(unplaced.mesh(), &placement, &materials, &anchors, rig.as_ref()),
            handles: HandleChoice::new(body, &selector, &free)?,
            auto: body.auto,
            warp: body.warp.clone(),
            adaptive: body.adaptive,
            diagonal: Bounds::around(corners).size().length(),
            damping: body.damping,
            is_held: rig.is_some() || held.iter().all(|&held| held),
            touchable: mesh.boundary_vertices().into_iter().filter(|&v| free[v as usize]).collect(),
            velocity: Field { constant, angular },
            field_shares: if has_exact_weight { elements.field_shares() } else { Vec::new() },
            is_quadratic: placed.is_quadratic(),
            is_linear: materials.iter().all(|(material, _)| material.law == Law::Linear),
            mesh: Arc::new(placed.into_mesh()),
            cells: elements.cells,
            densities: elements.densities,
            masses: elements.masses,
            mass,
            centre,
            anchors,
            rig: rig.map(Arc::new),
            free,
        };
        let bulk = Bulk { diagonal: solid.diagonal, density: mass / solid.mesh.volume(), young: solid.mean_young() };
        solid.warnings.extend(plausibility::warnings(body, &unplaced.cells, &bulk));
        solid.warnings.extend(unplaced.character.iter().flat_map(|character| character.warnings.clone()));
        Ok(solid)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.mesh.dimension
    }

    pub(crate) fn rest(&self, vertex: usize) -> DVec3 {
        self.mesh.vertices[vertex]
    }

    /// A field pulls on a vertex with its mass times this. Quadratic cells at rest share their weight exactly. In motion
    /// they share it as their inertia, so that a body falls without straining.
    pub(crate) fn field_share(&self, vertex: usize) -> f64 {
        self.field_shares.get(vertex).copied().unwrap_or(1.0)
    }

    /// How many of `cells` make one finite element.
    pub(crate) fn points_in_element(&self) -> usize {
        if self.is_quadratic { self.dimension() + 1 } else { 1 }
    }

    /// A cell of `mesh` as a linear element. One of a quadratic body is a piece of an element.
    pub(crate) fn simplex(&self, index: usize) -> Cell {
        if !self.is_quadratic {
            return self.cells[index];
        }
        Cell::linear(&self.mesh, self.mesh.cell(index), self.gauss_points_around(index)[0].material)
    }

    /// Those of the quadratic element that a cell of `mesh` is a piece of.
    fn gauss_points_around(&self, simplex: usize) -> &[Cell] {
        let element = simplex / pieces_of_cell(self.dimension());
        &self.cells[element * self.points_in_element()..][..self.points_in_element()]
    }

    pub(crate) fn simplices(&self) -> impl Iterator<Item = Cell> {
        (0..self.mesh.cells().len()).map(|index| self.simplex(index))
    }

    /// The displacement gradient in a cell of `mesh`. One at a corner of a quadratic cell has that of the Gauss point
    /// there, and the others have the mean.
    pub(crate) fn gradient_in_simplex(&self, index: usize, displacement: impl Fn(usize) -> DVec3) -> DMat3 {
        if !self.is_quadratic {
            return self.cells[index].gradient(displacement);
        }
        let points = self.gauss_points_around(index);
        match points.get(index % pieces_of_cell(self.dimension())) {
            Some(point) => point.gradient(displacement),
            None => points.iter().map(|point| point.gradient(&displacement)).sum::<DMat3>() / points.len() as f64,
        }
    }

    /// The vertices that the gradient in a cell of `mesh` depends on.
    pub(crate) fn element_nodes(&self, simplex: usize) -> impl Iterator<Item = u32> {
        let point = if self.is_quadratic { &self.gauss_points_around(simplex)[0] } else { &self.cells[simplex] };
        point.node_vertices()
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
        for cell in self.simplices() {
            for (&vertex, gradient) in cell.vertices.iter().zip(cell.gradients) {
                areas[vertex as usize] += cell.volume * gradient;
            }
        }
        areas.into_iter().map(DVec3::normalize_or_zero).collect()
    }

    /// Whether pins or rollers keep it from tumbling.
    pub(crate) fn has_pins(&self) -> bool {
        self.anchors.iter().any(|anchor| anchor.is_pin() || anchor.is_roller())
    }

    /// The index of the anchor that ties a `vertex` to a free collider, if one does.
    pub(crate) fn tie_at(&self, vertex: usize) -> Option<usize> {
        self.anchors
            .iter()
            .position(|anchor| anchor.is_tie() && anchor.vertices.binary_search(&(vertex as u32)).is_ok())
    }

    pub(crate) fn has_rollers(&self) -> bool {
        self.anchors.iter().any(Anchor::is_roller)
    }

    pub(crate) fn has_shortened_cables(&self) -> bool {
        self.actuators().any(|(_, actuator)| actuator.is_shortened())
    }

    /// Its pressures and cables, each with its anchor.
    pub(crate) fn actuators(&self) -> impl Iterator<Item = (&Anchor, &Actuator)> {
        self.anchors.iter().filter_map(|anchor| Some((anchor, anchor.actuator.as_deref()?)))
    }

    /// Whether nothing keeps it from moving as a whole: no pin, and no bones.
    pub(crate) fn is_floating(&self) -> bool {
        !self.has_pins() && self.rig.is_none()
    }

    /// For each of `cells`, the part of its displacement gradient at a `time` that has no stress. Empty with no bones.
    pub(crate) fn posed_strains(&self, time: f64) -> Vec<DMat3> {
        self.rig.as_ref().map_or(Vec::new(), |rig| rig.posed_strains(&rig.pose(time), &self.cells))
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
        self.velocity_in(self.velocity, vertex)
    }

    /// The same, had the body begun with this `motion`.
    pub(crate) fn velocity_in(&self, motion: Field, vertex: usize) -> DVec3 {
        let of_bones = self.rig.as_ref().map(|rig| rig.first_velocity(vertex));
        if self.free[vertex] { of_bones.unwrap_or(motion.at(self.rest(vertex))) } else { DVec3::ZERO }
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
        (per_cube * self.mesh.volume() / self.mesh.cells().len() as f64).powf(1.0 / self.dimension() as f64)
    }

    /// About that with which a typical cell holds a vertex, in N/m.
    pub(crate) fn cell_stiffness(&self) -> f64 {
        self.mean_young() * self.cell_size().powi(self.dimension() as i32 - 2)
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

/// Those that no mesh is needed to check.
fn check_numbers(body: &scene::Body) -> Result<()> {
    let train = &body.train;
    let counts = [
        ("cells", body.cells),
        ("train.size", train.size),
        ("train.cubature", train.cubature),
        ("train.runs", train.runs),
        ("train.descents", train.descents),
        ("train.states", train.states),
        ("train.pokes", train.pokes),
    ];
    let numbers = [
        ("train.error", train.error),
        ("train.depth", train.depth),
        ("train.tilt", train.tilt),
        ("train.spacing", train.spacing),
        ("train.radii", train.radii.map(|[least, greatest]| least.min(greatest))),
    ];
    for (key, number) in counts.map(|(key, count)| (key, count.map(|count| count as f64))).into_iter().chain(numbers) {
        positive(key, number)?;
    }
    not_negative("damping.mass", body.damping.mass)?;
    not_negative("damping.stiffness", body.damping.stiffness)?;
    if !(0.0..=1.0).contains(&body.auto.error) {
        let given = body.auto.error;
        return Err(Error::input(format!("`auto.error` must be from 0 to 1, as 0.1 is for 10 %, and it is {given}")));
    }
    Ok(())
}
