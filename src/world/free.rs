//! A free collider as the solver takes it: a body with no cells, whose vertices move rigidly.
//!
//! Its first vertices are point masses on its principal axes, which give it the inertia of its shape. Those of its
//! [hulls](super::hull) follow, and then one for each vertex that a pin ties to it.

use std::sync::Arc;

use glam::{DMat3, DQuat, DVec3};

use super::hull::{Detail, Hull};
use super::inertia::Moments;
use super::space::{Space, only, positive};
use super::{AnchorKind, Field, Rigid, Solid};
use crate::mesh::{Bounds, Mesh};
use crate::physics::svd::symmetric_eigen;
use crate::physics::{Pose, trace};
use crate::{Error, Result, scene};

/// The solver on the GPU moves only vertices with mass, so those that are no point masses share this part of it.
const HULL_MASS_SHARE: f64 = 1e-6;
/// The hull of a round shape stands off it by at most this share of the gap, which the barrier smooths over.
const STANDOFF_GAPS: f64 = 0.5;
/// An edge along a straight side is about so many of the finest body's cells long.
const EDGE_CELLS: f64 = 3.0;

#[derive(Clone, Debug)]
pub(crate) struct FreeCollider {
    /// Its index among all colliders.
    pub(crate) collider: usize,
    /// As it is at the start. The cells of its mesh only fan out to its facets, and have no material.
    pub(crate) body: Arc<Solid>,
    pub(crate) first_pose: Pose,
    /// Its principal axes at the start, and its moments of inertia about those.
    pub(crate) axes: DQuat,
    pub(crate) moments: DVec3,
    /// Of each vertex.
    pub(crate) frictions: Vec<f64>,
    pub(crate) ties: Vec<Tie>,
}

/// The vertices of one pin, each of which has a twin on a free collider.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    pub(crate) body: usize,
    pub(crate) anchor: usize,
    pub(crate) first_twin: usize,
    /// Of each vertex, in N/m.
    pub(crate) stiffness: f64,
}

impl FreeCollider {
    /// For the collider of this `index`, as it is `given` and as a `rigid` shape. Its barrier has this `gap`.
    pub(super) fn new(
        index: usize,
        given: &scene::Collider,
        rigid: &Rigid,
        bodies: &[Arc<Solid>],
        gap: f64,
    ) -> Result<Self> {
        only("a free collider", &[], &[("keys", !given.keys.is_empty()), ("exact", given.exact)])?;
        let dimension = bodies[0].dimension();
        let cell_size = bodies.iter().map(|body| body.cell_size()).fold(f64::INFINITY, f64::min);
        let detail = Detail { dimension, standoff: STANDOFF_GAPS * gap, edge: EDGE_CELLS * cell_size };
        let hulls: Vec<Hull> = rigid.outline.iter().map(|part| Hull::new(part, detail)).collect::<Result<_>>()?;
        let first_pose = rigid.track.pose(0.0);

        // Fan out cells from each part's origin to its hull.
        let point_count = 2 * dimension;
        let mut mesh = Mesh { dimension, vertices: vec![DVec3::ZERO; point_count], ..Mesh::default() };
        let mut frictions = vec![0.0; point_count];
        for (part, hull) in rigid.outline.iter().zip(&hulls) {
            let hub = mesh.vertices.len() as u32;
            let pose = first_pose.holding(part.pose);
            mesh.vertices.push(pose.position);
            mesh.vertices.extend(hull.vertices.iter().map(|&vertex| pose.to_world(vertex)));
            for facet in &hull.facets {
                mesh.cells.push(hub);
                mesh.cells.extend(facet[..dimension].iter().map(|corner| hub + 1 + corner));
            }
            frictions.resize(mesh.vertices.len(), part.friction);
        }
        let ties = add_twins(&mut mesh.vertices, index, bodies);
        frictions.resize(mesh.vertices.len(), 0.0);

        // Give it the mass and the inertia of its shape.
        let shape = Moments::of_parts(&rigid.outline, &hulls, dimension)?;
        let mass = mass_of(given, shape.total)?;
        let centre = first_pose.to_world(shape.centre());
        let rotation = DMat3::from_quat(first_pose.rotation);
        let spread = rotation * shape.spread() * rotation.transpose() * (mass / shape.total);
        let (moments, axes) = principal_axes(DMat3::IDENTITY * trace(spread) - spread, dimension);
        let masses = place_point_masses(&mut mesh, mass, centre, spread);

        let space = Space { dimension };
        let angular = space.turn("angular_velocity", &given.angular_velocity)?.unwrap_or_default();
        let constant = space.vector("velocity", &given.velocity)?.unwrap_or_default() - angular.cross(centre);
        let touchable = mesh.boundary_vertices();
        let body = Solid {
            name: rigid.name.clone(),
            diagonal: Bounds::around(touchable.iter().map(|&vertex| mesh.vertices[vertex as usize])).size().length(),
            free: vec![true; masses.len()],
            velocity: Field { constant, angular },
            mesh: Arc::new(mesh),
            masses,
            mass,
            centre,
            touchable,
            ..Solid::default()
        };
        Ok(Self {
            collider: index,
            body: Arc::new(body),
            first_pose,
            axes: DQuat::from_mat3(&axes),
            moments,
            frictions,
            ties,
        })
    }

    /// Makes it begin further on by `offset`.
    pub(crate) fn shift(&mut self, offset: DVec3) {
        let body = Arc::make_mut(&mut self.body);
        Arc::make_mut(&mut body.mesh).vertices.iter_mut().for_each(|vertex| *vertex += offset);
        body.centre += offset;
        body.velocity.constant -= body.velocity.angular.cross(offset);
        self.first_pose.position += offset;
    }

    /// Makes it so many times as heavy.
    pub(crate) fn scale_mass(&mut self, factor: f64) {
        let body = Arc::make_mut(&mut self.body);
        body.masses.iter_mut().for_each(|mass| *mass *= factor);
        body.mass *= factor;
        self.moments *= factor;
    }

    /// Its inertia about its centre, once it has turned by `rotation` since the start.
    pub(crate) fn inertia(&self, rotation: DQuat) -> DMat3 {
        let axes = DMat3::from_quat(rotation * self.axes);
        axes * DMat3::from_diagonal(self.moments) * axes.transpose()
    }
}

fn mass_of(given: &scene::Collider, volume: f64) -> Result<f64> {
    if volume <= 0.0 {
        return Err(Error::input("a free collider needs a volume, and its shape has none"));
    }
    match (positive("mass", given.mass)?, positive("density", given.density)?) {
        (Some(mass), None) => Ok(mass),
        (None, Some(density)) => Ok(density * volume),
        _ => Err(Error::input("give `mass` or `density`, not both")),
    }
}

/// Appends a twin of each vertex of the `bodies` that is tied to the collider of this `index`.
fn add_twins(vertices: &mut Vec<DVec3>, index: usize, bodies: &[Arc<Solid>]) -> Vec<Tie> {
    let mut ties = Vec::new();
    for (body, solid) in bodies.iter().enumerate() {
        for (anchor, pin) in solid.anchors.iter().enumerate() {
            if let AnchorKind::Tie { collider, stiffness } = pin.kind
                && collider == index
            {
                ties.push(Tie { body, anchor, first_twin: vertices.len(), stiffness });
                vertices.extend(pin.gather(&solid.mesh.vertices));
            }
        }
    }
    ties
}

/// The eigenvalues and eigenvectors of a symmetric matrix. In 2D the last is about `z`.
fn principal_axes(mut matrix: DMat3, dimension: usize) -> (DVec3, DMat3) {
    if dimension == 2 {
        matrix = DMat3::from_cols(matrix.x_axis.with_z(0.0), matrix.y_axis.with_z(0.0), DVec3::Z * matrix.z_axis.z);
    }
    symmetric_eigen(matrix)
}

/// Places the first vertices so that all together have this `mass`, `centre` and `spread`. Returns the mass of each.
fn place_point_masses(mesh: &mut Mesh, mass: f64, centre: DVec3, spread: DMat3) -> Vec<f64> {
    let point_count = 2 * mesh.dimension;
    let hull_mass = HULL_MASS_SHARE * mass / (mesh.vertices.len() - point_count) as f64;
    let whole = Moments { total: mass, first: DVec3::ZERO, second: spread };
    let others = mesh.vertices[point_count..].iter().map(|vertex| Moments::of_point(vertex - centre));
    let remainder = others.fold(whole, |remainder, other| remainder.plus(other, -hull_mass));

    let (squares, axes) = principal_axes(remainder.spread(), mesh.dimension);
    for (index, point) in mesh.vertices[..point_count].iter_mut().enumerate() {
        let axis = index / 2;
        let side = if index % 2 == 0 { 1.0 } else { -1.0 };
        let distance = (mesh.dimension as f64 * squares[axis].max(0.0) / remainder.total).sqrt();
        *point = centre + remainder.centre() + side * distance * axes.col(axis);
    }
    let mut masses = vec![remainder.total / point_count as f64; point_count];
    masses.resize(mesh.vertices.len(), hull_mass);
    masses
}
