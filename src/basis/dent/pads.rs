//! The small patches of a surface that colliders press, and how a pressure on each sinks the others.

use glam::{DVec3, Vec3};

use crate::Result;
use crate::io::{Archive, damaged};
use crate::solver::{Problem, Spot};
use crate::world::{Part, Solid};

/// The kernels list them within one workgroup.
pub(crate) const MOST_PADS: usize = 1024;
/// A part whose thickness is less than so many spacings could slip between the pads.
const THINNEST_SPACINGS: f64 = 0.7;
/// One whose breadth is more, in 2D and in 3D, could cover more pads than a step has cushions.
pub(crate) const WIDEST_SPACINGS: [f64; 2] = [48.0, 8.0];

/// The numbers that a model has of each pad: its weights, its normal, its count of vertices and its own compliance.
const FACTS: usize = 8;
/// It has the compliance between two pads in so many steps of the geometric mean of their own.
const STEPS: f32 = i16::MAX as f32;

#[derive(Clone, Debug, Default)]
pub(crate) struct Pads {
    /// The middle of each. Its weights fall from corner to corner.
    pub(crate) spots: Vec<Spot>,
    /// Outward, at rest.
    pub(crate) normals: Vec<DVec3>,
    /// How many of the surface's vertices each stands for.
    pub(crate) vertex_counts: Vec<f64>,
    /// About the distance between neighbours.
    pub(crate) spacing: f64,
    /// For each pad, how far a unit of force on it sinks every one, in m/N. It is symmetric.
    pub(crate) compliance: Vec<f32>,
}

impl Pads {
    pub(crate) fn len(&self) -> usize {
        self.spots.len()
    }

    pub(crate) fn compliance_of(&self, pad: usize) -> &[f32] {
        &self.compliance[pad * self.len()..][..self.len()]
    }

    /// At rest.
    pub(crate) fn position(&self, body: &Solid, pad: usize) -> DVec3 {
        self.spots[pad].blend(|vertex| body.rest(vertex))
    }

    /// Whether each part is one that pads can meet. One that is too fine or too wide gets a warning, unless it is
    /// like a floor.
    pub(super) fn suited_parts(&self, problem: &Problem) -> Vec<bool> {
        let body = &problem.body;
        let thinnest = THINNEST_SPACINGS * self.spacing;
        let widest = WIDEST_SPACINGS[body.dimension() - 2] * self.spacing;
        let mut warned = None;
        let suits = |(part, &owner): (&Part, &usize)| {
            let Some(size) = part.size(body.dimension()) else { return false };
            let (flaw, remedy) = if size.breadth > widest {
                ("wide", "train with it as the first collider")
            } else if size.thickness < thinnest {
                ("fine", "train on a finer mesh with a small `train.reach`")
            } else {
                return true;
            };
            if !size.is_like_a_floor(body) && warned.replace(owner) != Some(owner) {
                log::warn!(
                    "{}: collider {} makes no dent: it is too {flaw} for the model, which suits radii from \
                     {thinnest:.4} to {widest:.4}; {remedy}, or use `method = \"auto\"`",
                    body.name,
                    owner + 1
                );
            }
            false
        };
        problem.parts.iter().zip(&problem.owners).map(suits).collect()
    }

    pub(crate) fn store(&self, body: &Solid, archive: &mut Archive) {
        let count = self.len();
        let vertices: Vec<u32> = self.spots.iter().flat_map(|spot| spot.vertices).collect();
        let facts = |pad: usize| {
            let [u, v, w] = self.spots[pad].weights;
            let [x, y, z] = (body.rotation.conjugate() * self.normals[pad]).to_array();
            [u, v, w, x, y, z, self.vertex_counts[pad], self.compliance_of(pad)[pad].into()].map(|number| number as f32)
        };
        let root = |pad: usize| self.compliance_of(pad)[pad].sqrt();
        let steps = |pad: usize, other: usize| {
            (STEPS * self.compliance_of(pad)[other] / root(pad) / root(other)).round() as i16
        };
        let triangle: Vec<i16> = (0..count).flat_map(|pad| (0..=pad).map(move |other| steps(pad, other))).collect();
        archive.insert("pad_vertices", &[count, 3], &vertices);
        archive.insert("pads", &[count, FACTS], &(0..count).flat_map(facts).collect::<Vec<_>>());
        archive.insert("pad_compliance", &[triangle.len()], &triangle);
        archive.insert("spacing", &[1], &[self.spacing as f32]);
    }

    /// Reads what [`Pads::store`] wrote, if anything.
    pub(crate) fn load(body: &Solid, archive: &Archive) -> Result<Option<Self>> {
        if !archive.has("pads") {
            return Ok(None);
        }
        let vertices: Vec<u32> = archive.rows("pad_vertices", &[3])?;
        let facts: Vec<f32> = archive.rows("pads", &[FACTS])?;
        let triangle: Vec<i16> = archive.rows("pad_compliance", &[])?;
        let spacing = archive.rows::<f32>("spacing", &[])?.first().map_or(0.0, |&spacing| f64::from(spacing));
        let count = facts.len() / FACTS;
        let is_whole = vertices.len() == 3 * count && triangle.len() == count * (count + 1) / 2;
        let is_on_mesh = vertices.iter().all(|&vertex| (vertex as usize) < body.masses.len());
        let all_yield = facts.chunks(FACTS).all(|facts| facts[6] > 0.0 && facts[7] > 0.0);
        if !is_whole || !is_on_mesh || !(1..=MOST_PADS).contains(&count) || spacing <= 0.0 || !all_yield {
            return Err(damaged("its pads do not fit the mesh"));
        }

        let vector = |numbers: &[f32]| Vec3::from_slice(numbers).as_dvec3();
        let spot = |(&vertices, facts): (&[u32; 3], &[f32])| Spot { vertices, weights: vector(facts).into() };
        let roots: Vec<f32> = facts.chunks(FACTS).map(|facts| facts[7].sqrt()).collect();
        let entry = |index: usize| {
            let row = (index / count).max(index % count);
            let column = (index / count).min(index % count);
            f32::from(triangle[row * (row + 1) / 2 + column]) / STEPS * roots[row] * roots[column]
        };
        Ok(Some(Self {
            spots: vertices.as_chunks().0.iter().zip(facts.chunks(FACTS)).map(spot).collect(),
            normals: facts.chunks(FACTS).map(|facts| body.rotation * vector(&facts[3..])).collect(),
            vertex_counts: facts.chunks(FACTS).map(|facts| facts[6].into()).collect(),
            spacing,
            compliance: (0..count * count).map(entry).collect(),
        }))
    }
}
