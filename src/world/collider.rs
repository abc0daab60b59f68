//! A collider as a list of simple parts. Each part has its own contact energy, so corners between them are smooth.

use std::sync::Arc;

use glam::{DQuat, DVec2, DVec3};

use super::form::geometry;
use super::space::{Space, not_negative, only, positive, rotation};
use super::{Track, numbered};
use crate::io::{Geometry, read_in_space};
use crate::mesh::{self, Surface};
use crate::physics::{DistanceGrid, Features, Pose, Primitive, Shape};
use crate::scene::{Collider, ColliderShape, MeshSource, Scene};
use crate::{Error, Result};

/// The kernels loop over a polygon's corners for each vertex near it.
const MOST_CORNERS: usize = 256;
const MOST_RESOLUTION: usize = 192;
/// A length that stands for "endless" and is still safe to square in single precision.
const ENDLESS: f64 = 1e15;

#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub(crate) shape: Shape,
    /// Within its collider.
    pub(crate) pose: Pose,
    pub(crate) friction: f64,
    /// What a grid was sampled from, and the features of that.
    pub(crate) surface: Option<Arc<Surface>>,
    pub(crate) mesh_features: Option<Arc<Features>>,
    /// Whether the grid has an inside, and has lost nothing of the surface.
    pub(crate) has_sound_grid: bool,
    /// Whether bodies meet that surface as they meet each other, so that the part only serves training.
    pub(crate) is_exact: bool,
}

/// One collider.
#[derive(Clone, Debug)]
pub(crate) struct Rigid {
    pub(crate) name: String,
    pub(crate) track: Track,
    /// What vertices collide with. A [free one](super::FreeCollider) has none, and its track stays at its start.
    pub(crate) parts: Vec<Part>,
    /// The same solid as the scene describes it, to draw.
    pub(crate) outline: Vec<Part>,
}

impl Rigid {
    pub(crate) fn exact_surfaces(&self) -> impl Iterator<Item = (&Part, &Surface)> {
        self.outline.iter().filter(|part| part.is_exact).filter_map(|part| Some((part, part.surface.as_deref()?)))
    }

    pub(super) fn new(scene: &Scene, space: Space, collider: &Collider, index: usize) -> Result<Self> {
        let mut track = Track::new(
            space,
            placement(space, collider)?,
            &collider.keys,
            ("a collider", &["position", "translate", "rotate"]),
        )?;
        let outline = parts(scene, space, collider, 0.0)?;
        if collider.is_free() {
            return Ok(Self { name: collider.name_at(index), track, parts: Vec::new(), outline });
        }
        track.velocity = space.vector("velocity", &collider.velocity)?.unwrap_or_default();
        track.angular_velocity = space.turn("angular_velocity", &collider.angular_velocity)?.unwrap_or_default();
        let parts = outline.iter().flat_map(|part| walls(part, space.dimension)).collect();
        Ok(Self { name: collider.name_at(index), track, parts, outline })
    }
}

fn placement(space: Space, collider: &Collider) -> Result<[DVec3; 2]> {
    Ok([space.vector("position", &collider.position)?, space.turn("rotate", &collider.rotate)?]
        .map(Option::unwrap_or_default))
}

fn parts(scene: &Scene, space: Space, collider: &Collider, friction: f64) -> Result<Vec<Part>> {
    check_keys(space, collider)?;
    let friction = not_negative("friction", collider.friction.unwrap_or(friction))?;
    let missing = |key: &str| Error::input(format!("missing key `{key}`"));
    let need = |key: &str, value: Option<f64>| positive(key, value)?.ok_or_else(|| missing(key));
    let (radius, length) = (|| need("radius", collider.radius), || need("length", collider.length));
    let mut surface = None;
    let primitive = match collider.shape {
        ColliderShape::Plane => Primitive::Plane,
        ColliderShape::Sphere => Primitive::Capsule { radius: radius()?, half_length: 0.0 },
        ColliderShape::Capsule => Primitive::Capsule { radius: radius()?, half_length: 0.5 * length()? },
        ColliderShape::Cylinder => Primitive::Cylinder { radius: radius()?, half_length: 0.5 * length()? },
        ColliderShape::Box => {
            let size = space.vector("size", &collider.size)?.ok_or_else(|| missing("size"))?;
            let half_size = 0.5 * if space.dimension == 2 { size.with_z(ENDLESS) } else { size };
            need("size", Some(2.0 * half_size.min_element()))?;
            Primitive::Box { half_size }
        }
        ColliderShape::Polygon => polygon(space, &collider.points)?,
        ColliderShape::Mesh => {
            let mut source = surface_of(scene, collider.mesh.as_ref().ok_or_else(|| missing("mesh"))?)?;
            let scale = positive("scale", collider.scale)?.unwrap_or(1.0);
            source.vertices.iter_mut().for_each(|p| *p *= scale);
            grid(surface.insert(Arc::new(source)), collider.resolution.unwrap_or(64))?
        }
        ColliderShape::Union if collider.parts.is_empty() => return Err(missing("parts")),
        ColliderShape::Union => {
            let placed = numbered("part", &collider.parts, |_, part| {
                let given = [
                    ("keys", !part.keys.is_empty()),
                    ("velocity", part.velocity.is_some()),
                    ("angular_velocity", part.angular_velocity.is_some()),
                    ("mass", part.mass.is_some()),
                    ("density", part.density.is_some()),
                ];
                only("a part, which moves with its union", &[], &given)?;
                let [position, degrees] = placement(space, part)?;
                let pose = Pose { position, rotation: rotation(degrees) };
                let inner = parts(scene, space, part, friction)?;
                Ok(inner.into_iter().map(move |inner| Part { pose: pose.holding(inner.pose), ..inner }))
            })?;
            return Ok(placed.into_iter().flatten().collect());
        }
    };
    let up = space.direction("normal", &collider.normal)?.or(space.direction("axis", &collider.axis)?);
    let pose = Pose { position: DVec3::ZERO, rotation: upright(up.unwrap_or(DVec3::Y)) };
    let has_sound_grid =
        matches!((&primitive, &surface), (Primitive::Grid(grid), Some(surface)) if is_sound(grid, surface));
    Ok(vec![Part {
        shape: Shape { primitive, inside_out: collider.inside_out },
        pose,
        friction,
        mesh_features: surface.as_deref().map(|surface| Arc::new(Features::of_mesh(surface))),
        surface,
        has_sound_grid,
        is_exact: collider.exact,
    }])
}

/// The triangles of a mesh, where its file has them, even if they are all in one plane.
fn surface_of(scene: &Scene, source: &MeshSource) -> Result<Surface> {
    let geometry = match source {
        MeshSource::File(path) => read_in_space(&scene.locate(path))?,
        _ => geometry(scene, source)?,
    };
    Ok(match geometry {
        Geometry::Surface(surface) => surface,
        Geometry::Volume(mesh) => {
            Surface { triangles: mesh.surface_triangles(), vertices: mesh.vertices, ..Surface::default() }
        }
    })
}

/// A rotation that takes `y` to `up`, and keeps the plane of a 2D scene.
fn upright(up: DVec3) -> DQuat {
    if up.z == 0.0 { DQuat::from_rotation_z((-up.x).atan2(up.y)) } else { DQuat::from_rotation_arc(DVec3::Y, up) }
}

fn check_keys(space: Space, collider: &Collider) -> Result<()> {
    let (owner, dimension, allowed): (_, _, &[&str]) = match collider.shape {
        ColliderShape::Plane => ("a plane", None, &["normal"]),
        ColliderShape::Sphere => ("a sphere", None, &["radius", "inside_out"]),
        ColliderShape::Capsule => ("a capsule", None, &["radius", "length", "axis", "inside_out"]),
        ColliderShape::Cylinder => ("a cylinder", Some(3), &["radius", "length", "axis", "inside_out"]),
        ColliderShape::Box => ("a box", None, &["size", "inside_out"]),
        ColliderShape::Polygon => ("a polygon", Some(2), &["points", "inside_out"]),
        ColliderShape::Mesh => ("a mesh", Some(3), &["mesh", "scale", "resolution", "inside_out", "exact"]),
        ColliderShape::Union => ("a union", None, &["parts"]),
    };
    if let Some(dimension) = dimension.filter(|&dimension| dimension != space.dimension) {
        return Err(Error::input(format!("{owner} is a {dimension}D shape, but the scene is {}D", space.dimension)));
    }
    let given = [
        ("normal", collider.normal.is_some()),
        ("axis", collider.axis.is_some()),
        ("radius", collider.radius.is_some()),
        ("length", collider.length.is_some()),
        ("size", collider.size.is_some()),
        ("points", !collider.points.is_empty()),
        ("mesh", collider.mesh.is_some()),
        ("scale", collider.scale.is_some()),
        ("resolution", collider.resolution.is_some()),
        ("exact", collider.exact),
        ("parts", !collider.parts.is_empty()),
        ("inside_out", collider.inside_out),
    ];
    only(owner, allowed, &given)
}

fn polygon(space: Space, points: &[[f64; 2]]) -> Result<Primitive> {
    let mut corners: Vec<DVec2> =
        points.iter().map(|p| Ok(space.point("points", p)?.truncate())).collect::<Result<_>>()?;
    corners.dedup();
    if corners.len() > 1 && corners.first() == corners.last() {
        corners.pop();
    }
    if !(3..=MOST_CORNERS).contains(&corners.len()) {
        return Err(Error::input(format!("`points` has {} corners; give 3 to {MOST_CORNERS}", corners.len())));
    }
    Ok(Primitive::Polygon(corners.into()))
}

fn grid(surface: &Surface, resolution: usize) -> Result<Primitive> {
    if !(8..=MOST_RESOLUTION).contains(&resolution) {
        return Err(Error::input(format!("`resolution` is {resolution}; give 8 to {MOST_RESOLUTION}")));
    }
    let (distance, bounds) = mesh::signed_distance(surface)?;
    Ok(Primitive::Grid(Arc::new(DistanceGrid::sample(distance, bounds, resolution))))
}

/// Whether the surface is closed, and the grid's distance changes its sign across every triangle. It does not at a thin
/// wall, a spike or a slot.
fn is_sound(grid: &DistanceGrid, surface: &Surface) -> bool {
    surface.closure().open_edges == 0
        && surface.triangles.iter().all(|triangle| {
            let [a, b, c] = triangle.map(|vertex| surface.vertices[vertex as usize]);
            let centre = (a + b + c) / 3.0;
            let Some(normal) = (b - a).cross(c - a).try_normalize() else { return true };
            let [front, back] = [normal, -normal].map(|side| grid.distance(centre + grid.spacing * side).0);
            front * back < 0.0
        })
}

/// Splits an inside-out box or cylinder at its corners, where one distance would have a kink.
fn walls(part: &Part, dimension: usize) -> Vec<Part> {
    let wall = |outward: DVec3, distance: f64| Part {
        shape: Shape { primitive: Primitive::Plane, inside_out: false },
        pose: part.pose.holding(Pose { position: outward * distance, rotation: upright(-outward) }),
        ..part.clone()
    };
    let facing = |axis: usize, distance: f64| [wall(DVec3::AXES[axis], distance), wall(-DVec3::AXES[axis], distance)];
    match (&part.shape.primitive, part.shape.inside_out) {
        (Primitive::Box { half_size }, true) => (0..dimension).flat_map(|axis| facing(axis, half_size[axis])).collect(),
        (&Primitive::Cylinder { radius, half_length }, true) => {
            let tube = Shape { primitive: Primitive::Capsule { radius, half_length: ENDLESS }, inside_out: true };
            facing(1, half_length).into_iter().chain([Part { shape: tube, ..part.clone() }]).collect()
        }
        _ => vec![part.clone()],
    }
}
