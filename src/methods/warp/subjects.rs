//! The generated shapes that the built-in networks learn from.

use fastrand::Rng;
use glam::{DQuat, DVec3};

use crate::Result;
use crate::mesh::{Mesh, Shape};
use crate::reduce::random_direction;

/// The side of a block of a branched shape, whose trunk is about 1 long, and the thinnest limb that such blocks join.
const BLOCK: f64 = 0.05;
const LEAST_RADIUS: f64 = 1.2 * BLOCK;
const CELLS_OF_BLOCK: f64 = 5.0;
const MOST_LIMBS: usize = 4;

/// A shape, and the vertices by which it is held.
pub(super) fn generated(random: &mut Rng) -> Result<(Mesh, Vec<u32>)> {
    if random.usize(..3) == 0 { beam(random) } else { Ok(branched(random)) }
}

/// A beam of random proportions, taper and curve.
fn beam(random: &mut Rng) -> Result<(Mesh, Vec<u32>)> {
    let thickness = 0.09 * (2.0 * random.f64().powi(2)).exp();
    let mut mesh = Shape::Box { size: vec![1.0, thickness, thickness * (1.0 + random.f64())], cells: 900 }.mesh()?;
    let fixed = vertices_where(&mesh, |p| p.x < -0.499);
    let taper = 0.7 * random.f64().powi(2);
    let curve = 1e-3 + random.f64().powi(3) * (0.4 / thickness).min(1.6);
    for p in &mut mesh.vertices {
        let along = p.x + 0.5;
        let width = 1.0 - taper * along;
        *p = DQuat::from_rotation_z(curve * along) * DVec3::new(0.0, width * p.y - 1.0 / curve, width * p.z)
            + DVec3::Y / curve;
    }
    Ok((mesh, fixed))
}

/// A rod with round ends.
struct Limb {
    start: DVec3,
    way: DVec3,
    radius: f64,
}

impl Limb {
    fn contains(&self, point: DVec3) -> bool {
        let along = ((point - self.start).dot(self.way) / self.way.length_squared()).clamp(0.0, 1.0);
        point.distance(self.start + along * self.way) < self.radius
    }
}

/// A trunk with limbs, each of which grows from the outer part of an earlier one in any direction.
fn branched(random: &mut Rng) -> (Mesh, Vec<u32>) {
    let radius = |random: &mut Rng| LEAST_RADIUS * (1.0 + 1.2 * random.f64().powi(3));
    let mut limbs =
        vec![Limb { start: DVec3::ZERO, way: (0.3 + 0.5 * random.f64()) * DVec3::X, radius: radius(random) }];
    for _ in 0..random.usize(1..=MOST_LIMBS) {
        let parent = &limbs[random.usize(..limbs.len())];
        let start = parent.start + (1.0 - 0.6 * random.f64().powi(2)) * parent.way;
        let direction = (random_direction(random, 3) + 0.4 * parent.way.normalize()).normalize();
        limbs.push(Limb { start, way: (0.25 + 0.35 * random.f64()) * direction, radius: radius(random) });
    }

    let extent = |limb: &Limb| limb.start.abs().max((limb.start + limb.way).abs()) + limb.radius;
    let size = 2.0 * limbs.iter().map(extent).fold(DVec3::ZERO, DVec3::max);
    let cells = CELLS_OF_BLOCK * size.element_product() / BLOCK.powi(3);
    let mesh = Mesh::carved(size, cells as usize, |point| limbs.iter().any(|limb| limb.contains(point)));
    let fixed = vertices_where(&mesh, |p| p.x < BLOCK && p.length() < limbs[0].radius + 2.0 * BLOCK);
    (mesh, fixed)
}

fn vertices_where(mesh: &Mesh, is_chosen: impl Fn(DVec3) -> bool) -> Vec<u32> {
    (0..mesh.vertices.len() as u32).filter(|&v| is_chosen(mesh.vertices[v as usize])).collect()
}
