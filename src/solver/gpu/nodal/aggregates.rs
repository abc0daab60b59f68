//! Groups of neighbouring vertices. Each is a workgroup of the kernels over vertices, and has a rigid motion in the
//! coarse level of the preconditioner.

use std::ops::Range;

use glam::{DVec3, Mat3, UVec2, Vec3};

use super::pattern::Pattern;
use super::records::{Aggregate, Follower, Member};
use super::weights::{LEADERS, Lead, smooth_weights};
use crate::Result;
use crate::gpu::Buffers;
use crate::mesh::{Incidence, cluster};
use crate::solver::gpu::Portion;
use crate::solver::inputs::driven_vertices;
use crate::world::Solid;

/// The dense inverse grows with the square of their number, so large meshes get larger ones.
const MOST_AGGREGATES: usize = 256;
const LEAST_MEMBERS: usize = 32;
/// Of smoothing, whose time grows with them.
const MOST_ROUNDS: usize = 32;

pub(super) struct Aggregates {
    /// The vertices of each, of those that cells use.
    groups: Vec<Vec<u32>>,
    /// The most in one.
    pub(super) members: usize,
    /// Those of each portion, and how many of the first are in the coarse level.
    pub(super) ranges: Vec<Range<usize>>,
    pub(super) coarse: usize,
    /// At rest.
    pub(super) centres: Vec<DVec3>,
    /// For each vertex.
    pub(super) leads: Vec<[Lead; LEADERS]>,
}

impl Aggregates {
    pub(super) fn new(body: &Solid, portions: &[Portion], pattern: &Pattern) -> Self {
        let used = body.masses.iter().filter(|&&mass| mass > 0.0).count();
        // With so many, the dense coarse solve costs a fraction of a product with the stiffness.
        let count = (5 * used.isqrt() / 4).min(MOST_AGGREGATES);
        let members = used.div_ceil(count).next_multiple_of(16).max(LEAST_MEMBERS);

        // Cut each portion into groups, those of the coarse level first.
        let mut groups: Vec<Vec<u32>> = Vec::new();
        let mut ranges = vec![0..0; portions.len()];
        let mut coarse = 0;
        for is_coarsened in [true, false] {
            coarse = groups.len();
            for (portion, range) in portions.iter().zip(&mut ranges).filter(|(p, _)| p.is_coarsened == is_coarsened) {
                let mut vertices: Vec<u32> =
                    portion.vertices.clone().filter(|&v| body.masses[v] > 0.0).map(|v| v as u32).collect();
                cluster(&body.mesh.vertices, &mut vertices, members);
                *range = groups.len()..groups.len() + vertices.len().div_ceil(members);
                groups.extend(vertices.chunks(members).map(<[u32]>::to_vec));
            }
        }
        // Lanes with rows of like length end together.
        for group in &mut groups {
            group.sort_by_key(|&v| pattern.row(v as usize).len());
        }
        let centre =
            |group: &Vec<u32>| group.iter().map(|&v| body.rest(v as usize)).sum::<DVec3>() / group.len() as f64;
        let centres = groups.iter().map(centre).collect();

        // Weights spread with the root of the rounds, and should reach across about half an aggregate.
        let mut homes = vec![None; body.masses.len()];
        for (aggregate, group) in groups[..coarse].iter().enumerate() {
            for &v in group {
                homes[v as usize] = Some(aggregate);
            }
        }
        let width = (members as f64).powf(1.0 / body.dimension() as f64);
        let rounds = ((0.5 * width * width).round() as usize).min(MOST_ROUNDS);
        Self { leads: smooth_weights(&homes, pattern, rounds), groups, members, ranges, coarse, centres }
    }

    pub(super) fn len(&self) -> usize {
        self.groups.len()
    }

    /// The buffer `aggregates`.
    pub(super) fn records(&self, portions: &[Portion]) -> Vec<Aggregate> {
        let mut all = vec![Aggregate { rotation: Mat3::ZERO, ..Aggregate::default() }; self.len()];
        for (portion, range) in portions.iter().zip(&self.ranges) {
            for aggregate in &mut all[range.clone()] {
                aggregate.damping = portion.damping.mass as f32;
            }
        }
        all
    }

    /// Adds the tables `members` and `rest_positions`.
    pub(super) fn add_members(
        &self,
        buffers: &mut Buffers,
        body: &Solid,
        incidence: &Incidence,
        pattern: &Pattern,
    ) -> Result<()> {
        let mut pins: Vec<i32> =
            body.free.iter().map(|&free| if free { Member::FREE } else { Member::FIXED }).collect();
        for (index, v) in driven_vertices(body).enumerate() {
            pins[v] = index as i32;
        }
        let mut members = Vec::new();
        let mut rest_positions = Vec::new();
        for (group, &centre) in self.groups.iter().zip(&self.centres) {
            for v in group.iter().map(|&v| v as usize) {
                members.push(Member {
                    arm: (body.rest(v) - centre).as_vec3(),
                    vertex: v as u32,
                    mass: body.masses[v] as f32,
                    first: incidence.starts[v],
                    end: incidence.starts[v + 1],
                    pin: pins[v],
                    leaders: self.leads[v].map(|lead| lead.aggregate as u32).into(),
                    weights: self.leads[v].map(|lead| lead.weight as f32).into(),
                    first_coupling: pattern.row(v).start as u32,
                    end_coupling: pattern.row(v).end as u32,
                });
                rest_positions.push((body.rest(v) - body.centre).as_vec3());
            }
            let places = members.len().next_multiple_of(self.members);
            members.resize(places, Member { pin: Member::FIXED, ..Member::default() });
            rest_positions.resize(places, Vec3::ZERO);
        }
        buffers.records("members", &members)?;
        buffers.records("rest_positions", &rest_positions)
    }

    /// Adds the tables `followers` and `follower_ranges`. Returns the most followers of an aggregate.
    pub(super) fn add_followers(&self, buffers: &mut Buffers, body: &Solid) -> Result<usize> {
        let mut lists = vec![Vec::new(); self.coarse + 1];
        for (vertex, leads) in self.leads.iter().enumerate().filter(|&(vertex, _)| body.free[vertex]) {
            for lead in leads.iter().filter(|lead| lead.weight > 0.0) {
                lists[lead.aggregate].push(Follower { vertex: vertex as u32, weight: lead.weight as f32 });
            }
        }
        let mut followers = Vec::new();
        let mut ranges = Vec::new();
        for list in &lists {
            let first = followers.len() as u32;
            followers.extend_from_slice(list);
            ranges.push(UVec2::new(first, followers.len() as u32));
        }
        buffers.records("followers", &followers)?;
        buffers.records("follower_ranges", &ranges)?;
        Ok(lists.iter().map(Vec::len).max().unwrap_or(0))
    }
}
