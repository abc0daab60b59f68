//! The scenes that are made for a bare mesh. Time and stiffness scale with its size, so that any unit looks alike.

use std::path::Path;
use std::sync::Arc;

use crate::io::{Geometry, read_geometry};
use crate::scene::{Attachment, Body, Collider, ColliderShape, Key, MeshSource, Units};
use crate::{Result, Scene};
use glam::{DVec3, Vec3Swizzles};

use crate::tools::figures::figure;

/// As shares of the mesh's size: the height of the drop, and the radius of the ball.
const DROP: f64 = 0.15;
const RADIUS: f64 = 0.1;
/// As shares of its height: what is held, and how deep the ball presses.
const BASE: f64 = 0.06;
const DEPTH: f64 = 0.17;
/// In radii of the ball: the deepest that it presses, how far it slides, and how far it waits above the surface.
const MOST_DEPTH: f64 = 1.2;
const SLIDE: f64 = 0.6;
const CLEARANCE: f64 = 0.2;
/// The ball aims at a high place. A distance from the middle counts so many times as much as a loss of height.
const CENTRING: f64 = 2.0;

/// A mesh in a scene that has nothing else yet.
struct Bare {
    scene: Scene,
    vertices: Vec<DVec3>,
    triangles: Vec<[u32; 3]>,
    dimension: usize,
    low: DVec3,
    high: DVec3,
    /// Its longest side.
    size: f64,
}

/// The scene of a bare mesh or surface file, which falls on a floor.
pub fn dropped(path: &Path, units: Units) -> Result<Scene> {
    let mut bare = Bare::read(path, units, 1e6)?;
    let height = DROP * bare.size;
    let friction = 0.5;
    let mut floor = Collider::new(ColliderShape::Plane);
    floor.name = Some("floor".into());
    floor.position = Some(bare.numbers(DVec3::Y * (bare.low.y - height)));
    floor.friction = Some(friction);
    bare.scene.collider.push(floor);
    Ok(bare
        .announce(path, &format!("dropping it {} m along -y onto a floor with friction = {friction}", figure(height))))
}

/// The scene of a bare mesh or surface file, which stands on its base with no weight. A ball presses in from above,
/// slides, leaves, and presses again.
pub fn poked(path: &Path, units: Units) -> Result<Scene> {
    let mut bare = Bare::read(path, units, 2e5)?;
    let height = bare.high.y - bare.low.y;
    let base = bare.low.y + BASE * height;
    let mut pin = Attachment::default();
    let corners = [bare.low - bare.size, (bare.high + bare.size).with_y(base)];
    pin.within = Some(corners.map(|corner| bare.numbers(corner / units.metres())));
    bare.scene.body[0].pin.push(pin);
    bare.scene.body[0].damping.stiffness = bare.scene.dt / 2.0;
    bare.scene.gravity = Some(bare.numbers(DVec3::ZERO));

    // The ball slides along the longer side.
    let radius = RADIUS * bare.size;
    let touching = bare.first_touch(radius);
    let depth = (DEPTH * (touching.y - radius - base)).clamp(0.0, MOST_DEPTH * radius);
    let sides = bare.high - bare.low;
    let slide = SLIDE * radius * if sides.z > sides.x { DVec3::Z } else { DVec3::X };
    let above = touching.with_y(bare.high.y + (1.0 + CLEARANCE) * radius);
    let pressed = touching - depth * DVec3::Y;
    let near = touching + CLEARANCE * radius * DVec3::Y;
    let way = [
        (0, above),
        (8, near),
        (30, pressed),
        (50, pressed + slide),
        (56, above + slide),
        (72, above),
        (80, near),
        (100, pressed),
    ];
    let mut ball = Collider::new(ColliderShape::Sphere);
    ball.name = Some("ball".into());
    ball.radius = Some(radius);
    for (step, position) in way {
        let time = f64::from(step) * bare.scene.dt;
        ball.keys.push(Key { time, position: Some(bare.numbers(position)), ..Key::default() });
    }
    bare.scene.collider.push(ball);
    let [base, radius, depth, damping] = [base, radius, depth, bare.scene.body[0].damping.stiffness].map(figure);
    let held = format!("holding it below y = {base} with no gravity and damping.stiffness = {damping}");
    Ok(bare.announce(path, &format!("{held}, and pressing a ball of radius {radius} m into it by {depth} m")))
}

impl Bare {
    /// Unless the file has a material, Young's modulus is `young_by_size` times the size.
    fn read(path: &Path, units: Units, young_by_size: f64) -> Result<Self> {
        let points = |vertices: &[[f64; 3]]| {
            vertices.iter().map(|&vertex| DVec3::from(vertex) * units.metres()).collect::<Vec<_>>()
        };
        let (vertices, triangles, dimension, has_material, source) = match read_geometry(path)? {
            Geometry::Volume(mesh) => {
                let vertices = points(mesh.vertices());
                (
                    vertices,
                    mesh.surface_triangles(),
                    mesh.dimension(),
                    mesh.has_materials(),
                    MeshSource::Mesh(Arc::new(mesh)),
                )
            }
            Geometry::Surface(surface) => {
                (points(surface.vertices()), surface.triangles().to_vec(), 3, false, MeshSource::File(path.to_owned()))
            }
        };
        let corners = || triangles.iter().flatten().map(|&corner| vertices[corner as usize]);
        let low = corners().fold(DVec3::MAX, DVec3::min);
        let high = corners().fold(DVec3::MIN, DVec3::max);
        let size = (high - low).max_element();
        let rounded = |number: f64| format!("{number:.1e}").parse().unwrap_or(number);

        let mut body = Body::new(source);
        body.name = path.file_stem().map(|stem| stem.to_string_lossy().into_owned());
        body.units = Some(units);
        body.material.young = (!has_material).then(|| rounded(young_by_size * size));
        let scene = Scene { dt: rounded(0.01 * size.sqrt()), body: vec![body], ..Scene::default() };
        Ok(Self { scene, vertices, triangles, dimension, low, high, size })
    }

    /// Where a ball of this `radius` that comes down over the middle of the mesh first touches it.
    fn first_touch(&self, radius: f64) -> DVec3 {
        let middle = (self.low + self.high) / 2.0;
        let centre_of = |corners: &[u32; 3]| corners.iter().map(|&v| self.vertices[v as usize]).sum::<DVec3>() / 3.0;
        let merit = |point: &DVec3| point.y - CENTRING * point.xz().distance(middle.xz());
        let aim = self.triangles.iter().map(centre_of).max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(middle);
        let resting_on = |point: &DVec3| point.y + (radius * radius - point.xz().distance_squared(aim.xz())).sqrt();
        let corners = self.triangles.iter().flatten().map(|&corner| &self.vertices[corner as usize]);
        let beneath = corners.filter(|point| point.xz().distance(aim.xz()) < radius);
        aim.with_y(beneath.map(resting_on).fold(aim.y + radius, f64::max))
    }

    /// A vector as a scene has it.
    fn numbers(&self, vector: DVec3) -> Vec<f64> {
        vector.to_array()[..self.dimension].to_vec()
    }

    /// Tells the user what is being `done` to the mesh.
    fn announce(self, path: &Path, done: &str) -> Scene {
        let dt = self.scene.dt;
        let material = self.scene.body[0].material.young.map_or("the file's material".into(), |young| {
            format!("material = {{ young = {young:e}, poisson = 0.4, density = 1000 }}")
        });
        log::info!("{} is a bare mesh: {done}, dt = {dt} and {material}", path.display());
        self.scene
    }
}
