//! Rigid colliders, kinematic or free.

use serde::Deserialize;

use super::{Key, MeshSource, Numbers};

/// The kinds of collider.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ColliderShape {
    /// A half-space, with a `normal`.
    Plane,
    /// With a `radius`; a disc in 2D.
    #[serde(alias = "circle")]
    Sphere,
    /// With a `radius`, and a `length` between the centres of its caps along its `axis`.
    Capsule,
    /// With a `radius`, and a `length` along its `axis`; 3D only.
    Cylinder,
    /// With a `size`.
    Box,
    /// With its corners in `points`; 2D only.
    Polygon,
    /// The triangles of any `mesh`: closed, open, flat or in many parts; 3D only.
    Mesh,
    /// Several `parts` that move as one.
    Union,
}

/// A rigid thing that bodies cannot enter. It moves as it is told, unless a `mass` or a `density` makes it free.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Collider {
    /// Decides which of the keys below apply.
    pub shape: ColliderShape,
    /// Its name in messages and in the force table.
    pub name: Option<String>,
    /// Where its origin is; for a part, within the union.
    pub position: Option<Vec<f64>>,
    /// Degrees about `x`, then `y`, then `z`; one number in 2D.
    pub rotate: Option<Numbers>,
    /// The side of a plane that is free; by default `+y`.
    pub normal: Option<Vec<f64>>,
    /// The direction of a capsule or cylinder; by default `y`.
    pub axis: Option<Vec<f64>>,
    /// In metres.
    pub radius: Option<f64>,
    /// In metres.
    pub length: Option<f64>,
    /// The side lengths of a box.
    pub size: Option<Vec<f64>>,
    /// The corners of a polygon, in order.
    #[serde(default)]
    pub points: Vec<[f64; 2]>,
    /// A surface, or a volume mesh whose boundary is taken.
    pub mesh: Option<MeshSource>,
    /// A factor on the `mesh`.
    pub scale: Option<f64>,
    /// Intervals along the longest side of the `mesh`'s distance grid, which the penalty and learned dents use; by
    /// default 64.
    pub resolution: Option<usize>,
    /// Has bodies meet the `mesh` as they meet each other, with collision detection in every iteration.
    #[serde(default)]
    pub exact: bool,
    /// The parts of a union.
    #[serde(default)]
    pub parts: Vec<Collider>,
    /// Keeps bodies inside the shape, as in a drum.
    #[serde(default)]
    pub inside_out: bool,
    /// Coulomb's coefficient; by default zero, and for a part that of its union.
    pub friction: Option<f64>,
    /// Its `position` and `rotate` over time.
    #[serde(default)]
    pub keys: Vec<Key>,
    /// In kg. It makes the collider free, so that it falls and is pushed.
    pub mass: Option<f64>,
    /// In place of `mass`, in kg/m³.
    pub density: Option<f64>,
    /// Steady motion on top of the keys, in m/s. For a free collider, that of its centre of mass at the start.
    pub velocity: Option<Vec<f64>>,
    /// Steady turning about its origin on top of the keys, in rad/s; one number in 2D. For a free collider, its first.
    pub angular_velocity: Option<Numbers>,
}

impl Collider {
    /// A collider at the origin with no other key set.
    pub fn new(shape: ColliderShape) -> Self {
        Self {
            shape,
            name: None,
            position: None,
            rotate: None,
            normal: None,
            axis: None,
            radius: None,
            length: None,
            size: None,
            points: Vec::new(),
            mesh: None,
            scale: None,
            resolution: None,
            exact: false,
            parts: Vec::new(),
            inside_out: false,
            friction: None,
            keys: Vec::new(),
            mass: None,
            density: None,
            velocity: None,
            angular_velocity: None,
        }
    }

    /// Whether it is solved for with the bodies.
    pub fn is_free(&self) -> bool {
        self.mass.is_some() || self.density.is_some()
    }

    /// Its name, if it is the scene's collider of this `index`.
    pub(crate) fn name_at(&self, index: usize) -> String {
        self.name.clone().unwrap_or_else(|| format!("collider {}", index + 1))
    }
}
