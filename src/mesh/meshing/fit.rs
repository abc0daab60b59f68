//! Moves a mesh's vertices so that its boundary follows the surface and its cells are well shaped.

use std::collections::BTreeMap;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::outer;
use super::samples::Sample;
use super::solid::{Solid, centroid};
use super::tangles::tangled_vertices;
use crate::mesh::Mesh;
use crate::mesh::creases::{area_vector, corners, vertex_normals};
use crate::mesh::tree::Tree;

const SWEEPS: usize = 24;
/// The cost of lying a lattice spacing off the surface, where a regular cell costs 1.
const PULL: f64 = 1500.0;
/// The same for a graded mesh, whose thin walls would else stay thick to give their cells room.
const WALL_PULL: f64 = 5000.0;
/// How far a vertex of crossing faces retreats in a sweep, in spacings.
const RETREAT: f64 = 0.03;
/// The tether of such a vertex, which must outweigh the pull of the surface.
const RETREAT_TETHER: f64 = 20.0 * WALL_PULL;
/// How many sweeps are added while faces cross.
const UNTANGLING_SWEEPS: usize = 16;
/// The cost of moving by a spacing, which keeps sheets and wires from shrinking along themselves.
const TETHER: f64 = 10.0;
/// No move takes a cell's mean ratio below this.
const LEAST_QUALITY: f64 = 0.3;

/// The energy `xᵀ A x − 2 bᵀ x` that draws a vertex to some planes.
#[derive(Clone, Copy)]
struct Pull {
    a: DMat3,
    b: DVec3,
}

impl Pull {
    fn add_plane(&mut self, point: DVec3, normal: DVec3, weight: f64) {
        self.a += outer(normal) * weight;
        self.b += normal * normal.dot(point) * weight;
    }
}

/// What a mesh is fitted to besides the surface.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    /// The enclosed volume, if that is known. It makes up for what cells of one size round off and fill in.
    Volume(Option<f64>),
    /// Walls in their exact places, but for a retreat where the two sides of a gap would pass through each other.
    Walls,
}

/// Relaxes `mesh` onto `solid`. `spacings` has the lattice's spacing at each vertex.
pub(super) fn fit(mesh: &mut Mesh, solid: &Solid, samples: &[Sample], spacings: &[f64], goal: Goal) {
    let pull = if goal == Goal::Walls { WALL_PULL } else { PULL };
    let boundary = mesh.surface_triangles();
    let outer_vertices = mesh.boundary_vertices();
    let mut valences = vec![0.0; mesh.vertices.len()];
    boundary.as_flattened().iter().for_each(|&v| valences[v as usize] += 1.0);
    // For each vertex, the opposite face of each of its cells, facing away from it.
    let mut stars = vec![Vec::new(); mesh.vertices.len()];
    for cell in mesh.cells() {
        for (&v, face) in cell.iter().zip([[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]]) {
            stars[v as usize].push(face.map(|k| cell[k]));
        }
    }
    let tether = |(&p, spacing): (&DVec3, &f64)| {
        let stiffness = TETHER / (spacing * spacing);
        Pull { a: DMat3::IDENTITY * stiffness, b: p * stiffness }
    };
    let mut tethers: Vec<_> = mesh.vertices.iter().zip(spacings).map(tether).collect();
    let face_spacing = |face: &[u32; 3]| face.iter().map(|&v| spacings[v as usize]).fold(0.0, f64::max);
    let swell_limit = 0.15 * spacings.iter().copied().fold(f64::INFINITY, f64::min);

    let (mut swell, mut tips) = (0.0, BTreeMap::new());
    for sweep in 0..SWEEPS + UNTANGLING_SWEEPS {
        let untangles = goal == Goal::Walls && sweep >= SWEEPS / 2;
        let tangled = if untangles { tangled_vertices(&mesh.vertices, &boundary) } else { Vec::new() };
        if sweep >= SWEEPS && tangled.is_empty() {
            break;
        }
        for v in tangled {
            // Tether it to a point a little further within its cells.
            let opposite = stars[v].iter().map(|&face| centroid(corners(&mesh.vertices, face)));
            let inward = opposite.sum::<DVec3>() / stars[v].len() as f64 - mesh.vertices[v];
            let target = mesh.vertices[v] + inward.clamp_length_max(RETREAT * spacings[v]);
            let stiffness = RETREAT_TETHER / (spacings[v] * spacings[v]);
            tethers[v] = Pull { a: DMat3::IDENTITY * stiffness, b: target * stiffness };
        }

        let faces: Vec<_> = boundary.iter().map(|&face| corners(&mesh.vertices, face)).collect();
        if let Goal::Volume(Some(volume)) = goal
            && sweep >= SWEEPS / 3
        {
            let area: f64 = faces.iter().map(|&face| area_vector(face).length()).sum();
            swell = (swell + 0.7 * (volume - mesh.volume()) / area).clamp(-swell_limit, swell_limit);
        }

        // Tangent planes of the faces around a vertex meet on a sharp edge if there is one (Ohtake and Belyaev 2002).
        let planes: Vec<_> = (faces.par_iter().zip(&boundary))
            .map(|(&corners, face)| tangent_plane(solid, corners, face_spacing(face)))
            .collect();
        let mut pulls = tethers.clone();
        for (face, (point, normal)) in boundary.iter().zip(planes) {
            for v in face.map(|v| v as usize) {
                pulls[v].add_plane(point + normal * swell, normal, pull / (spacings[v] * spacings[v] * valences[v]));
            }
        }
        if sweep % 3 == 0 {
            tips = self::tips(mesh, &boundary, &outer_vertices, samples, spacings);
        }
        for (&v, &(point, direction)) in &tips {
            pulls[v].add_plane(point, direction, PULL / (spacings[v] * spacings[v]));
        }
        for (v, (star, pull)) in stars.iter().zip(&pulls).enumerate() {
            let star: Vec<_> = star.iter().map(|&face| Base::new(corners(&mesh.vertices, face))).collect();
            mesh.vertices[v] = relax(mesh.vertices[v], &star, pull, spacings[v]);
        }
    }
}

/// For boundary vertices that fall short of a tip or an edge, the farthest sample ahead and its direction.
fn tips(
    mesh: &Mesh,
    boundary: &[[u32; 3]],
    vertices: &[u32],
    samples: &[Sample],
    spacings: &[f64],
) -> BTreeMap<usize, (DVec3, DVec3)> {
    let normals = vertex_normals(&mesh.vertices, boundary);
    let position = |item: usize| mesh.vertices[vertices[item] as usize];
    let tree = Tree::of_points((0..vertices.len()).map(position));
    let ahead = |&Sample { point, normal, thickness, .. }: &Sample| {
        let item = tree.nearest_point(point, position)?;
        let (v, gap) = (vertices[item] as usize, point - position(item));
        // In a hollow corner a sample lies ahead of a vertex too, but in the plane of its own wall.
        let uncovered = thickness < 0.3 * spacings[v] || gap.dot(normal) > 0.3 * gap.length();
        (uncovered && gap.dot(normals[v]) > 0.6 * gap.length()).then_some((v, gap))
    };
    let mut gaps: Vec<_> = samples.par_iter().filter_map(ahead).collect();
    gaps.sort_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()));
    gaps.into_iter().map(|(v, gap)| (v, (mesh.vertices[v] + gap, gap.normalize()))).collect()
}

/// The point and outward normal of the surface that a boundary face should lie in.
fn tangent_plane(solid: &Solid, face: [DVec3; 3], spacing: f64) -> (DVec3, DVec3) {
    let (p, facing) = (centroid(face), area_vector(face).normalize_or_zero());
    let Some((point, normal)) = solid.nearest(p, spacing, |normal| normal.dot(facing) > 0.0) else {
        // The back of a lone sheet, or the lid on a hole.
        return (p, facing);
    };
    let (direction, distance) = (p - point).normalize_and_length();
    if distance < 0.05 * spacing || direction.dot(normal).abs() > 0.999 {
        return (point, normal);
    }
    let on_lid = distance > 0.2 * spacing && (solid.winding(p) - 0.5).abs() < 0.25;
    if on_lid { (p, facing) } else { (point, direction * direction.dot(facing).signum()) }
}

/// What a cell's shape depends on besides its moving vertex.
struct Base {
    centre: DVec3,
    area: DVec3,
    /// The sum of the cell's squared edges, were the vertex at `centre`.
    edges: f64,
}

impl Base {
    fn new(face: [DVec3; 3]) -> Self {
        let centre = centroid(face);
        Self {
            centre,
            area: area_vector(face),
            edges: 4.0 * face.iter().map(|p| p.distance_squared(centre)).sum::<f64>(),
        }
    }

    /// The mean ratio to the power −3, `S³ / (1728 (3V)²)`, with the squared edges `S` and `3V`.
    fn distortion(&self, x: DVec3) -> (f64, f64, f64) {
        let (edges, volume) = (self.edges + 3.0 * x.distance_squared(self.centre), self.area.dot(self.centre - x));
        (if volume > 0.0 { edges * edges * edges / (1728.0 * volume * volume) } else { f64::INFINITY }, edges, volume)
    }
}

/// One damped Newton step on the distortion of the cells around a vertex plus its pull.
fn relax(x: DVec3, star: &[Base], pull: &Pull, spacing: f64) -> DVec3 {
    let slope = 2.0 * (pull.a * x - pull.b);
    let (mut gradient, mut hessian, mut before, mut worst) = (slope, pull.a * 2.0, 0.0, LEAST_QUALITY.powi(-3));
    for base in star {
        let (distortion, edges, volume) = base.distortion(x);
        let rate = (x - base.centre) * (18.0 / edges) + base.area * (2.0 / volume);
        gradient += rate * distortion;
        hessian += (outer(rate) + outer(base.area / volume) * 2.0 + DMat3::IDENTITY * (9.0 / edges)) * distortion;
        before += distortion;
        worst = worst.max(distortion);
    }
    let step = (hessian.inverse() * -gradient).clamp_length_max(0.2 * spacing);
    let improves = |step: &DVec3| {
        let distortions = star.iter().map(|base| base.distortion(x + step).0);
        let after: f64 =
            distortions.map(|distortion| if distortion > worst { f64::INFINITY } else { distortion }).sum();
        after + step.dot(slope + pull.a * *step) < before
    };
    x + [step, step / 2.0, step / 6.0].into_iter().find(improves).unwrap_or(DVec3::ZERO)
}
