//! The surfaces that may meet, with their vertices numbered as one: the bodies', then those of free colliders, and
//! then those of exact ones.

use std::collections::HashSet;
use std::ops::Range;

use glam::DVec3;

use super::ties::{TiedVertex, exposed_facets, tied_vertices};
use crate::mesh::{Bounds, cluster};
use crate::physics::Pose;
use crate::physics::proximity::Primitives;
use crate::solver::Problem;
use crate::solver::outline::Bulge;
use crate::world::{FreeCollider, World};

/// The facets of a leaf.
pub(super) const LEAF: usize = 4;
const FRICTION: f64 = 0.5;

/// A triangle, or in 2D an edge whose last vertex is repeated.
#[derive(Clone, Copy, Debug)]
pub(super) struct Facet {
    pub(super) vertices: [u32; 3],
    /// A bit for each of its vertices, then for the edge from each to the next, if no facet before it has that.
    pub(super) owned: u32,
    /// The first branch that has facets that it may meet.
    pub(super) root: u32,
}

/// A node of a tree of boxes. Nodes are in depth-first order, so the first child is the next one.
#[derive(Clone, Debug)]
pub(super) struct Branch {
    pub(super) facets: Range<usize>,
    /// The first node that is not below it.
    pub(super) skip: usize,
}

/// A body, a free collider or an exact one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Piece {
    pub(crate) name: String,
    pub(crate) vertices: Range<usize>,
    pub(crate) free: Option<FreeCollider>,
    /// For an exact collider: its index, and its vertices in its own frame.
    pub(crate) collider: Option<(usize, Vec<DVec3>)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Surfaces {
    pub(crate) pieces: Vec<Piece>,
    pub(super) rest: Vec<DVec3>,
    pub(super) is_free: Vec<bool>,
    /// Whether they have free colliders, and neither pins nor exact ones. Each step then balances their momentum.
    pub(super) is_adrift: bool,
    /// Of each vertex; see [`Surfaces::friction`].
    pub(super) frictions: Vec<f64>,
    pub(super) ties: Vec<TiedVertex>,
    /// The vertices that facets and ties have.
    pub(super) outer: Vec<usize>,
    /// Each piece has a tree over its facets, whose shape is set at rest.
    pub(super) facets: Vec<Facet>,
    pub(super) branches: Vec<Branch>,
    /// As in [`Problem`], and the same for every body.
    pub(super) gap: f64,
    pub(super) stiffness: f64,
    pub(super) sticking: f64,
}

impl Surfaces {
    /// As they are at the start, before [`surfaces_apart`](super::surfaces_apart) has checked them.
    pub(super) fn new(world: &World) -> Self {
        // The finest body sets the lengths, and the heaviest thing the stiffness.
        let problems: Vec<_> = (0..world.bodies.len()).map(|body| Problem::new(world, body)).collect();
        let of_free = world.free.iter().map(|free| Problem::of_free_collider(world, free).stiffness);
        let mut all = Self {
            gap: world.least_gap(),
            sticking: problems.iter().map(|problem| problem.sticking).fold(f64::MAX, f64::min),
            stiffness: problems.iter().map(|problem| problem.stiffness).chain(of_free).fold(0.0, f64::max),
            ..Self::default()
        };
        let named = |name: &str| Piece { name: name.into(), ..Piece::default() };

        for (index, body) in world.bodies.iter().enumerate() {
            all.add(named(&body.name), &body.mesh.vertices, &exposed_facets(world, index), world.contact.self_contact);
            all.is_free.extend(&body.free);
            all.frictions.resize(all.rest.len(), world.contact.friction.unwrap_or(FRICTION));
        }
        for free in &world.free {
            let mesh = &free.body.mesh;
            all.add(
                Piece { free: Some(free.clone()), ..named(&free.body.name) },
                &mesh.vertices,
                &mesh.boundary_facets(),
                false,
            );
            all.is_free.extend(&free.body.free);
            all.frictions.extend(&free.frictions);
        }
        let moving_facets = all.facets.len();
        for (index, collider) in world.colliders.iter().enumerate() {
            for (part, surface) in collider.exact_surfaces() {
                let local: Vec<DVec3> = surface.vertices.iter().map(|&p| part.pose.to_world(p)).collect();
                let placed: Vec<DVec3> = local.iter().map(|&p| collider.track.pose(0.0).to_world(p)).collect();
                all.add(
                    Piece { collider: Some((index, local)), ..named(&collider.name) },
                    &placed,
                    &surface.triangles,
                    false,
                );
                all.frictions.resize(all.rest.len(), part.friction);
            }
        }
        let is_held = all.is_free.len() < all.rest.len() || world.bodies.iter().any(|body| body.has_pins());
        all.is_adrift = !world.free.is_empty() && !is_held;
        all.is_free.resize(all.rest.len(), false);
        let end = all.branches.len() as u32;
        all.facets[moving_facets..].iter_mut().for_each(|facet| facet.root = end);

        let firsts: Vec<usize> = all.pieces.iter().map(|piece| piece.vertices.start).collect();
        all.ties = tied_vertices(world, &firsts);
        let tied = all.ties.iter().flat_map(|tie| tie.vertices);
        all.outer = all.facets.iter().flat_map(|facet| facet.vertices).chain(tied).map(|v| v as usize).collect();
        all.outer.sort_unstable();
        all.outer.dedup();
        all
    }

    /// Each piece that is a free collider, with its index among all.
    pub(crate) fn free_pieces(&self) -> impl Iterator<Item = (usize, &Piece, &FreeCollider)> {
        self.pieces.iter().enumerate().filter_map(|(index, piece)| Some((index, piece, piece.free.as_ref()?)))
    }

    /// How many of the first pieces are bodies.
    pub(crate) fn body_count(&self) -> usize {
        self.pieces.partition_point(|piece| piece.free.is_none() && piece.collider.is_none())
    }

    /// The first vertex that is no body's.
    pub(super) fn first_free(&self) -> usize {
        self.pieces[self.body_count() - 1].vertices.end
    }

    /// Coulomb's coefficient of a pair. A collider's holds against a body, and the greater between two colliders.
    pub(super) fn friction(&self, [first, .., last]: [u32; 4]) -> f64 {
        let earlier = first.min(last) as usize;
        let of_later = self.frictions[first.max(last) as usize];
        if earlier < self.first_free() { of_later } else { of_later.max(self.frictions[earlier]) }
    }

    /// Gives a body's problem the settings of contact that all share.
    pub(crate) fn joined(&self, problem: Problem) -> Problem {
        Problem { is_joined: true, gap: self.gap, stiffness: self.stiffness, sticking: self.sticking, ..problem }
            .outlined(Bulge::Forbidden)
    }

    pub(super) fn piece_of(&self, vertex: u32) -> &Piece {
        &self.pieces[self.pieces.partition_point(|piece| piece.vertices.end <= vertex as usize)]
    }

    /// The displacement of each vertex of the exact colliders, when the colliders are at `poses`.
    pub(super) fn collider_displacements<'a>(&'a self, poses: &'a [Pose]) -> impl Iterator<Item = DVec3> + 'a {
        let placed = self.pieces.iter().filter_map(|piece| Some((piece, piece.collider.as_ref()?)));
        placed.flat_map(move |(piece, (i, own))| {
            own.iter().zip(&self.rest[piece.vertices.clone()]).map(move |(&p, rest)| poses[*i].to_world(p) - rest)
        })
    }

    /// The box of each facet and of each branch, from those of the vertices.
    pub(super) fn boxes(&self, of_vertex: impl Fn(usize) -> [DVec3; 2], margin: f64) -> [Vec<Bounds>; 2] {
        let mut vertices = vec![[DVec3::ZERO; 2]; self.rest.len()];
        for &v in &self.outer {
            let [from, to] = of_vertex(v);
            vertices[v] = [from.min(to) - margin, from.max(to) + margin];
        }
        let of_facet = |&Facet { vertices: [a, b, c], .. }: &Facet| {
            let (a, b, c) = (vertices[a as usize], vertices[b as usize], vertices[c as usize]);
            Bounds { low: a[0].min(b[0]).min(c[0]), high: a[1].max(b[1]).max(c[1]) }
        };
        let facets: Vec<Bounds> = self.facets.iter().map(of_facet).collect();
        let mut branches = vec![Bounds::around([]); self.branches.len()];
        for (i, branch) in self.branches.iter().enumerate().rev() {
            let children = (branch.skip > i + 1).then(|| [branches[i + 1], branches[self.branches[i + 1].skip]]);
            let parts = children.as_ref().map_or(&facets[branch.facets.clone()], |both| both);
            branches[i] = parts
                .iter()
                .fold(parts[0], |all, own| Bounds { low: all.low.min(own.low), high: all.high.max(own.high) });
        }
        [facets, branches]
    }

    /// Visits each later facet that `facet` may meet, and whose box overlaps its own.
    pub(super) fn overlaps(&self, [facets, branches]: &[Vec<Bounds>; 2], facet: usize, mut visit: impl FnMut(usize)) {
        let overlaps =
            |other: &Bounds| (other.low.cmple(facets[facet].high) & other.high.cmpge(facets[facet].low)).all();
        let mut i = self.facets[facet].root as usize;
        while let Some(branch) = self.branches.get(i) {
            let is_hit = branch.facets.end > facet + 1 && overlaps(&branches[i]);
            if is_hit && branch.skip == i + 1 {
                branch.facets.clone().filter(|&other| other > facet && overlaps(&facets[other])).for_each(&mut visit);
            }
            i = if is_hit { i + 1 } else { branch.skip };
        }
    }

    /// Visits the primitives that two facets stand for, if they share no vertex and one can move.
    pub(super) fn primitives(&self, facets: [usize; 2], mut visit: impl FnMut(Primitives, [u32; 4])) {
        let [a, b] = facets.map(|i| self.facets[i]);
        let owned = |facet: Facet, first: u32| (0..3).filter(move |&k| facet.owned >> (first + k as u32) & 1 == 1);
        let mut checked = |kind, all: [u32; 4], split: usize| {
            if all[..split].iter().all(|v| !all[split..].contains(v)) && all.iter().any(|&v| self.is_free[v as usize]) {
                visit(kind, all);
            }
        };
        for (own, Facet { vertices: [x, y, z], .. }) in [(a, b), (b, a)] {
            owned(own, 0).for_each(|k| checked(Primitives::PointTriangle, [own.vertices[k], x, y, z], 1));
        }
        for (i, j) in owned(a, 3).flat_map(|i| owned(b, 3).map(move |j| (i, j))) {
            let ends = [a.vertices[i], a.vertices[(i + 1) % 3], b.vertices[j], b.vertices[(j + 1) % 3]];
            checked(Primitives::EdgeEdge, ends, 2);
        }
    }

    fn add(&mut self, piece: Piece, positions: &[DVec3], facets: &[[u32; 3]], meets_itself: bool) {
        let (first, root, first_facet) = (self.rest.len(), self.branches.len(), self.facets.len());
        self.pieces.push(Piece { vertices: first..first + positions.len(), ..piece });
        self.rest.extend(positions);
        if facets.is_empty() {
            return;
        }
        let centres: Vec<DVec3> = facets.iter().map(|own| own.iter().map(|&v| positions[v as usize]).sum()).collect();
        let mut order: Vec<u32> = (0..facets.len() as u32).collect();
        cluster(&centres, &mut order, LEAF);
        self.grow(first_facet..first_facet + facets.len());
        let (mut seen, root) = (HashSet::new(), if meets_itself { root } else { self.branches.len() } as u32);
        for own in order.into_iter().map(|i| facets[i as usize]) {
            // An edge in 2D has only its vertices, each as an edge from itself to itself.
            let parts = (0..if own[1] == own[2] { 2 } else { 6 }).map(|k| [own[k % 3], own[(k + k / 3) % 3]]);
            let owned = parts.enumerate().map(|(k, [a, b])| u32::from(seen.insert([a.min(b), a.max(b)])) << k).sum();
            self.facets.push(Facet { vertices: own.map(|v| v + first as u32), owned, root });
        }
    }

    /// Halves as [`cluster`] does.
    fn grow(&mut self, facets: Range<usize>) {
        let (own, middle) = (self.branches.len(), facets.start + facets.len().div_ceil(LEAF) / 2 * LEAF);
        self.branches.push(Branch { facets: facets.clone(), skip: 0 });
        if facets.len() > LEAF {
            self.grow(facets.start..middle);
            self.grow(middle..facets.end);
        }
        self.branches[own].skip = self.branches.len();
    }
}
