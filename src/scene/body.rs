//! A soft body: its mesh, what it is made of, and what holds and pulls it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde::de::{self, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::{Adaptive, Attachment, Auto, Cable, Handles, Law, Numbers, Playback, Pressure, Training, Units, Warp};
use crate::mesh::{Mesh, Shape};

/// One soft body.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Body {
    /// A volume mesh, a surface to fill with tetrahedra, or a generated shape.
    pub mesh: MeshSource,
    /// Its name in messages and outputs.
    pub name: Option<String>,
    /// About how many tetrahedra fill a surface.
    pub cells: Option<usize>,
    /// Whether a surface gets smaller cells where those of one size would close a gap or thicken a wall. By default it
    /// does, unless its model is of format 1.
    pub refine: Option<bool>,
    /// 1 for linear cells, the default, or 2 for quadratic ones, which do not lock.
    pub order: Option<usize>,
    /// Makes a skinned glTF a character, whose bones follow the clip of this name, or of this number from 0.
    #[serde(default, deserialize_with = "super::playback::clip_name")]
    pub animation: Option<String>,
    /// How that clip is played.
    #[serde(default)]
    pub playback: Playback,
    /// Those of the mesh's coordinates and of its file's material; metres by default. Other keys stay in SI units.
    pub units: Option<Units>,
    /// Overrides what the mesh file gives.
    #[serde(default)]
    pub material: Material,
    /// Materials of the mesh's named regions, which override `material`.
    #[serde(default)]
    pub regions: BTreeMap<String, Material>,
    /// Boxes of other materials, which override both.
    #[serde(default)]
    pub insert: Vec<Insert>,
    /// Rayleigh damping; none by default.
    #[serde(default)]
    pub damping: Damping,
    /// One of [`method_names`](crate::method_names); by default that of `model`, else `full`.
    pub method: Option<String>,
    /// A trained model. Without one, a method that needs it trains it and keeps it in the cache.
    pub model: Option<PathBuf>,
    /// The budget of the method `auto`.
    #[serde(default)]
    pub auto: Auto,
    /// The handles of the methods that have them.
    #[serde(default)]
    pub handles: Handles,
    /// The choices of the method `warp`.
    #[serde(default)]
    pub warp: Warp,
    /// The choices of the method `adaptive`.
    #[serde(default)]
    pub adaptive: Adaptive,
    /// How a model is trained.
    #[serde(default)]
    pub train: Training,
    /// A factor on the mesh, applied first.
    pub scale: Option<Numbers>,
    /// Degrees about `x`, then `y`, then `z` through the mesh's origin; one number in 2D.
    pub rotate: Option<Numbers>,
    /// Applied last.
    pub translate: Option<Vec<f64>>,
    /// Makes it a crowd of copies, which share its model and each have their own state.
    pub instances: Option<Instances>,
    /// At the start, in m/s.
    pub velocity: Option<Vec<f64>>,
    /// At the start, about the centre of mass, in rad/s; one number in 2D.
    pub angular_velocity: Option<Numbers>,
    /// Vertices that stay, or move rigidly with their keys.
    #[serde(default)]
    pub pin: Vec<Attachment>,
    /// Vertices that are pulled toward a target that moves with its keys.
    #[serde(default)]
    pub spring: Vec<Attachment>,
    /// Vertices that share a `force`.
    #[serde(default)]
    pub force: Vec<Attachment>,
    /// Faces that are pressed.
    #[serde(default)]
    pub pressure: Vec<Pressure>,
    /// Cables that run through it.
    #[serde(default)]
    pub cable: Vec<Cable>,
}

impl Body {
    /// A free body of the default material, simulated in full order.
    pub fn new(mesh: MeshSource) -> Self {
        Self {
            mesh,
            name: None,
            cells: None,
            refine: None,
            order: None,
            animation: None,
            playback: Playback::default(),
            units: None,
            material: Material::default(),
            regions: BTreeMap::new(),
            insert: Vec::new(),
            damping: Damping::default(),
            method: None,
            model: None,
            auto: Auto::default(),
            handles: Handles::default(),
            warp: Warp::default(),
            adaptive: Adaptive::default(),
            train: Training::default(),
            scale: None,
            rotate: None,
            translate: None,
            instances: None,
            velocity: None,
            angular_velocity: None,
            pin: Vec::new(),
            spring: Vec::new(),
            force: Vec::new(),
            pressure: Vec::new(),
            cable: Vec::new(),
        }
    }
}

/// Where the copies of a body stand. Its pins and springs move with each; colliders and fields do not.
#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "expected a count or a list of translations")]
pub enum Instances {
    /// This many on a square grid along `+x` and `−z`, or in 2D in a row, from where the body is.
    Count(usize),
    /// One at each of these translations from there.
    At(Vec<Vec<f64>>),
}

/// Where a mesh comes from: in a scene file, a path or a table with a `shape`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum MeshSource {
    /// A file in any format that [`read_geometry`](crate::io::read_geometry) knows.
    File(PathBuf),
    /// A generated shape.
    Shape(Shape),
    /// A mesh that the program has made.
    Mesh(Arc<Mesh>),
    /// A file that the program holds in memory: its path, which tells the format and names it in messages, and its bytes.
    Contents(PathBuf, Arc<[u8]>),
}

impl<'de> Deserialize<'de> for MeshSource {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // An untagged enum would lose the message of a misspelt key.
        struct PathOrShape;
        impl<'de> Visitor<'de> for PathOrShape {
            type Value = MeshSource;
            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a path, or a table such as { shape = \"ball\", radius = 0.1 }")
            }
            fn visit_str<E: de::Error>(self, path: &str) -> Result<MeshSource, E> {
                Ok(MeshSource::File(path.into()))
            }
            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<MeshSource, A::Error> {
                Shape::deserialize(de::value::MapAccessDeserializer::new(map)).map(MeshSource::Shape)
            }
        }
        deserializer.deserialize_any(PathOrShape)
    }
}

/// Elastic constants. One that is left out comes from the mesh file, or else has its default.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Material {
    /// By default `stable-neo-hookean`.
    pub law: Option<Law>,
    /// Young's modulus in Pa; by default 1e6.
    pub young: Option<f64>,
    /// Poisson's ratio; by default 0.4.
    pub poisson: Option<f64>,
    /// In kg/m³; by default 1000. A 2D body is one metre thick.
    pub density: Option<f64>,
}

/// The cells whose centres lie in a box, with a material of their own.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Insert {
    /// Two corners, in the mesh's own coordinates.
    #[serde(rename = "box")]
    pub within: [Vec<f64>; 2],
    /// What it leaves out stays as it was.
    pub material: Material,
}

/// Rayleigh damping `α M + β K`. A mode of frequency `ω` gets the damping ratio `α/2ω + βω/2`.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Damping {
    /// `α`, in 1/s.
    pub mass: f64,
    /// `β`, in s.
    pub stiffness: f64,
}
