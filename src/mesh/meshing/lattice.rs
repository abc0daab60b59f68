//! The part of a body-centred cubic lattice that a solid touches, and which of its nodes the mesh grows around.

use std::collections::{HashMap, VecDeque};

use glam::{DVec3, IVec3, ivec3};
use rayon::prelude::*;

use super::contour::crossing;
use super::samples::Sample;
use super::solid::Solid;
use crate::mesh::partition::Partition;

/// From a node to its neighbours, in half spacings: six long edges, then eight short ones.
const STEPS: [IVec3; 14] = [
    ivec3(2, 0, 0),
    ivec3(-2, 0, 0),
    ivec3(0, 2, 0),
    ivec3(0, -2, 0),
    ivec3(0, 0, 2),
    ivec3(0, 0, -2),
    ivec3(1, 1, 1),
    ivec3(1, 1, -1),
    ivec3(1, -1, 1),
    ivec3(1, -1, -1),
    ivec3(-1, 1, 1),
    ivec3(-1, 1, -1),
    ivec3(-1, -1, 1),
    ivec3(-1, -1, -1),
];

/// A node moves onto the surface if that is within this share of a long or a short edge.
const SNAP: [f64; 2] = [0.3, 0.41];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Within the mesh: every lattice cell around it is kept, up to the surface.
    Core,
    /// On the boundary of the mesh.
    Rim,
    Outside,
}

pub(super) struct Node {
    /// In half spacings: all even or all odd.
    pub(super) key: IVec3,
    pub(super) position: DVec3,
    pub(super) role: Role,
    inside: bool,
    /// The part of the surface that passes by, if any does.
    part: Option<usize>,
}

/// Has every node that is inside or next to the surface, and all their neighbours.
pub(super) struct Lattice {
    pub(super) nodes: Vec<Node>,
    spacing: f64,
    indices: HashMap<IVec3, usize>,
    /// For an edge from an inner to an outer node, the share of it that is inside.
    cuts: HashMap<(usize, usize), f64>,
}

impl Lattice {
    pub(super) fn new(solid: &Solid, samples: &[Sample], spacing: f64) -> Self {
        let mut lattice = Self { nodes: Vec::new(), spacing, indices: HashMap::new(), cuts: HashMap::new() };
        let mut parts = lattice.flood(solid, samples);
        lattice.snap(solid);
        lattice.hold_thin_parts(samples);
        lattice.bridge(&mut parts);
        lattice
    }

    pub(super) fn find(&self, key: IVec3) -> Option<usize> {
        self.indices.get(&key).copied()
    }

    /// The share of the edge from a core node to an outer one that the mesh covers.
    pub(super) fn cut(&self, core: usize, outside: usize) -> f64 {
        self.cuts.get(&(core, outside)).map_or(0.4, |share| share.clamp(0.3, 0.75))
    }

    fn neighbours(&self, node: usize) -> impl Iterator<Item = usize> {
        STEPS.iter().filter_map(move |step| self.find(self.nodes[node].key + step))
    }

    fn home(&self, key: IVec3) -> DVec3 {
        key.as_dvec3() * self.spacing / 2.0
    }

    fn nearest_key(&self, p: DVec3) -> IVec3 {
        let p = p / self.spacing;
        let [corner, centre] = [p.round(), p.floor() + 0.5];
        (2.0 * if p.distance_squared(corner) <= p.distance_squared(centre) { corner } else { centre }).as_ivec3()
    }

    fn insert(&mut self, key: IVec3) -> usize {
        let position = self.home(key);
        *self.indices.entry(key).or_insert_with(|| {
            self.nodes.push(Node { key, position, role: Role::Outside, inside: false, part: None });
            self.nodes.len() - 1
        })
    }

    fn insert_neighbours(&mut self, node: usize) {
        for step in STEPS {
            self.insert(self.nodes[node].key + step);
        }
    }

    /// Spreads from the surface through the inside. Returns which parts of the surface touch.
    fn flood(&mut self, solid: &Solid, samples: &[Sample]) -> Partition {
        let mut parts = Partition::new(samples.iter().map(|sample| sample.part + 1).max().unwrap_or(0));
        for sample in samples {
            let node = self.insert(self.nearest_key(sample.point));
            parts.join(*self.nodes[node].part.get_or_insert(sample.part), sample.part);
        }
        let mut done = 0;
        while done < self.nodes.len() {
            let wave = done..self.nodes.len();
            done = wave.end;
            self.nodes[wave.clone()].par_iter_mut().for_each(|node| node.inside = solid.contains(node.position));
            for node in wave {
                if self.nodes[node].inside {
                    self.nodes[node].role = Role::Core;
                }
                if self.nodes[node].inside || self.nodes[node].part.is_some() {
                    self.insert_neighbours(node);
                }
            }
        }
        parts
    }

    /// Finds where edges cross the surface, and moves nodes onto crossings that would leave slivers.
    fn snap(&mut self, solid: &Solid) {
        let inner = (0..self.nodes.len()).filter(|&node| self.nodes[node].inside);
        let edges: Vec<_> =
            inner.flat_map(|a| self.neighbours(a).filter(|&b| !self.nodes[b].inside).map(move |b| (a, b))).collect();
        let cut = |&(a, b): &(usize, usize)| {
            let ends = [a, b].map(|node| self.nodes[node].position);
            ((a, b), crossing(|p| solid.contains(p), ends, 5).distance(ends[0]) / ends[0].distance(ends[1]))
        };
        self.cuts = edges.par_iter().map(cut).collect();

        // Outer nodes go first, which spares inner ones and so keeps narrow parts.
        for (role, other_role) in [(Role::Outside, Role::Core), (Role::Core, Role::Outside)] {
            for node in 0..self.nodes.len() {
                if self.nodes[node].role != role {
                    continue;
                }
                let close =
                    self.neighbours(node).filter(|&other| self.nodes[other].role == other_role).filter_map(|other| {
                        let share = if role == Role::Core {
                            self.cuts[&(node, other)]
                        } else {
                            1.0 - self.cuts[&(other, node)]
                        };
                        let short = (self.nodes[other].key - self.nodes[node].key).x.abs() == 1;
                        let shift = (self.nodes[other].position - self.nodes[node].position) * share;
                        (share < SNAP[usize::from(short)]).then_some(shift)
                    });
                if let Some(shift) = close.min_by(|a, b| a.length_squared().total_cmp(&b.length_squared())) {
                    self.nodes[node].position += shift;
                    self.nodes[node].role = Role::Rim;
                }
            }
        }
    }

    fn make_core(&mut self, key: IVec3) {
        let node = self.insert(key);
        if self.nodes[node].role != Role::Core {
            self.nodes[node].role = Role::Core;
            self.nodes[node].position = self.home(key);
            self.insert_neighbours(node);
        }
    }

    /// Puts core nodes along whatever is thin enough to slip between the nodes.
    fn hold_thin_parts(&mut self, samples: &[Sample]) {
        let spacing = self.spacing;
        let beneath = |sample: &Sample| sample.point - sample.normal * sample.thickness.min(spacing) / 2.0;
        let thin = samples.iter().filter(|sample| sample.thickness < 0.7 * spacing);
        let mut keys: Vec<_> = thin.map(|sample| self.nearest_key(beneath(sample))).collect();
        keys.sort_unstable_by_key(IVec3::to_array);
        keys.dedup();
        keys.iter().for_each(|&key| self.make_core(key));
        // Cutting an outer node away from between core nodes would punch a hole in a plate.
        for key in keys.iter().flat_map(|key| STEPS.map(|step| key + step)) {
            let node = self.insert(key);
            let cores = self.neighbours(node).filter(|&other| self.nodes[other].role == Role::Core).count();
            if self.nodes[node].role == Role::Outside && cores >= 3 {
                self.nodes[node].role = Role::Rim;
            }
        }
        for point in samples.iter().map(beneath) {
            let key = self.nearest_key(point);
            let mut around = [IVec3::ZERO].iter().chain(&STEPS).filter_map(|step| self.find(key + step));
            let holds = |node: &Node| node.role == Role::Core && node.position.distance(point) < 0.9 * spacing;
            if !around.any(|node| holds(&self.nodes[node])) {
                self.make_core(key);
            }
        }
    }

    /// Joins groups of core nodes by short paths through the solid, so that what is one piece stays one.
    fn bridge(&mut self, parts: &mut Partition) {
        let count = self.nodes.len();
        let mut groups = Partition::new(count);
        // Each node that the search has reached points back towards a core node.
        let mut back: Vec<_> = (0..count).map(|node| (self.nodes[node].role == Role::Core).then_some(node)).collect();
        let mut queue: VecDeque<usize> = back.iter().flatten().copied().collect();
        for &node in &queue {
            for other in self.neighbours(node).filter(|&other| back[other].is_some()) {
                groups.join(node, other);
            }
        }
        let mut paths = Vec::new();
        while let Some(node) = queue.pop_front() {
            for other in self.neighbours(node) {
                let passable = match (self.nodes[node].part, self.nodes[other].part) {
                    (Some(a), Some(b)) => parts.first(a) == parts.first(b),
                    (_, part) => part.is_some() || self.nodes[other].inside || back[other].is_some(),
                };
                if !passable || !groups.join(node, other) {
                    continue;
                }
                if back[other].is_none() {
                    back[other] = Some(node);
                    queue.push_back(other);
                    continue;
                }
                for end in [node, other] {
                    paths.extend(std::iter::successors(Some(end), |&at| back[at].filter(|&before| before != at)));
                }
            }
        }
        paths.into_iter().for_each(|node| self.make_core(self.nodes[node].key));
    }
}
