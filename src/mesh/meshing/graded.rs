//! Isosurface stuffing on a graded grid, in which an edge that crosses a gap is cut from both ends.
//!
//! The two sides of a gap thus share no vertex, even where the gap is much narrower than a cell.
//!
//! A *core* node is one within the mesh; see [`Role`]. A thin wall is *held* by nodes that must stay so. A node in a gap
//! may get a *twin* on each side of it.

use std::collections::{HashMap, HashSet};

use glam::DVec3;
use rayon::prelude::*;

use super::bisection::Grid;
use super::contour::crossing;
use super::lattice::Role;
use super::quality;
use super::solid::{Hit, NUDGE, Solid, centroid};
use super::stuffing::{Corner, assemble, clip, faces};
use super::walls::Wall;
use crate::mesh::Mesh;
use crate::mesh::tree::Tree;

/// A node moves onto the surface if that is within this share of an edge.
const SNAP: f64 = 0.36;
/// No such move takes the mean ratio of a cell with a core node below this.
const LEAST_SNAPPED_QUALITY: f64 = 0.3;
/// A wall of up to this many spacings is held, as snapping could leave it without core nodes.
const HELD_THICKNESS: f64 = 1.6;
/// Cutting a node away from between this many held nodes would punch a hole in their wall.
const HOLDERS_FOR_TWIN: usize = 3;
/// A cut stays within these shares of its edge, so that it leaves no sliver.
const CUT_RANGE: [f64; 2] = [0.25, 0.72];
/// The mean ratio that a cell with all corners on the surface needs to be kept.
const LEAST_RIM_QUALITY: f64 = 0.4;

struct Node {
    position: DVec3,
    /// A point within the solid, at or just beneath the node, that tells which side of a gap it is on.
    anchor: DVec3,
    role: Role,
    /// Whether it holds a thin wall, and so must stay a core node.
    is_held: bool,
    /// The mean length of its edges in the grid.
    spacing: f64,
    neighbours: Vec<usize>,
    cells: Vec<usize>,
}

struct Stuffing<'a> {
    solid: &'a Solid,
    nodes: Vec<Node>,
    cells: &'a [[usize; 4]],
    /// The edges from a core node to a core or rim node across a gap.
    severed: HashSet<(usize, usize)>,
    /// For some of the edges that a core node does not have whole, the rim node that it uses in place of the far end.
    twins: HashMap<(usize, usize), usize>,
}

/// The part of `grid` within `solid`, and the grid's spacing at each vertex.
pub(super) fn stuff(grid: &Grid, solid: &Solid, walls: &[Wall]) -> (Mesh, Vec<f64>) {
    let mut stuffing = Stuffing {
        solid,
        nodes: nodes(grid, solid),
        cells: &grid.cells,
        severed: HashSet::new(),
        twins: HashMap::new(),
    };

    // Settle which nodes and edges the mesh has.
    stuffing.hold(walls);
    stuffing.snap();
    stuffing.sever();
    stuffing.open_slot_ends();
    stuffing.add_twins();

    // Cut the cells to those.
    let cuts = stuffing.cuts();
    let position =
        |corner: Corner| if corner.0 == corner.1 { stuffing.nodes[corner.0].position } else { cuts[&corner] };
    let mut cells: Vec<_> = grid.cells.par_iter().flat_map_iter(|&cell| stuffing.pieces(cell, position)).collect();
    stuffing.add_rim_cells(&mut cells);

    let (mesh, corners) = assemble(&cells, position);
    let spacing = |&(from, to): &Corner| stuffing.nodes[from].spacing.midpoint(stuffing.nodes[to].spacing);
    (mesh, corners.iter().map(spacing).collect())
}

fn nodes(grid: &Grid, solid: &Solid) -> Vec<Node> {
    let mut stars = vec![Vec::new(); grid.positions.len()];
    for (index, cell) in grid.cells.iter().enumerate() {
        cell.iter().for_each(|&node| stars[node].push(index));
    }
    let node = |(index, cells): (usize, Vec<usize>)| {
        let mut neighbours: Vec<_> =
            cells.iter().flat_map(|&cell| grid.cells[cell]).filter(|&other| other != index).collect();
        neighbours.sort_unstable();
        neighbours.dedup();
        let position = grid.positions[index];
        let lengths: f64 = neighbours.iter().map(|&other| grid.positions[other].distance(position)).sum();
        let role = if solid.contains(position) { Role::Core } else { Role::Outside };
        Node {
            position,
            anchor: position,
            role,
            is_held: false,
            spacing: lengths / neighbours.len() as f64,
            neighbours,
            cells,
        }
    };
    stars.into_par_iter().enumerate().map(node).collect()
}

impl Stuffing<'_> {
    fn role(&self, node: usize) -> Role {
        self.nodes[node].role
    }

    /// Whether the solid joins two nodes, asked so that their order does not matter.
    fn is_joined(&self, a: usize, b: usize) -> bool {
        self.role(a) != Role::Outside
            && self.role(b) != Role::Outside
            && self.solid.joins(self.nodes[a.min(b)].anchor, self.nodes[a.max(b)].anchor)
    }

    /// Whether the mesh has the whole edge from a core node to another node.
    fn is_linked(&self, core: usize, other: usize) -> bool {
        self.role(other) != Role::Outside && !self.severed.contains(&(core, other))
    }

    /// Where the edge from a core node leaves the solid, through a triangle or through the lid on a hole.
    fn exit(&self, core: usize, other: usize) -> Option<Hit> {
        let ends = [core, other].map(|node| self.nodes[node].position);
        let through_lid = || {
            let point = crossing(|p| self.solid.contains(p), ends, 6);
            Hit { distance: point.distance(ends[0]), point, normal: (ends[1] - ends[0]).normalize() }
        };
        self.solid.exit_towards(ends[0], ends[1]).or_else(|| (self.role(other) == Role::Outside).then(through_lid))
    }

    /// Makes a core of the node nearest to each point amid a wall, so that no wall slips between the nodes.
    fn hold(&mut self, walls: &[Wall]) {
        let tree = Tree::of_points(self.nodes.iter().map(|node| node.position));
        let nearest = |wall: &Wall| tree.nearest_point(wall.middle, |node| self.nodes[node].position);
        let holders: Vec<_> = walls.par_iter().map(nearest).collect();
        let mut distances = vec![f64::INFINITY; self.nodes.len()];
        for (wall, holder) in walls.iter().zip(holders) {
            let Some(holder) = holder else { continue };
            let node = &mut self.nodes[holder];
            let distance = node.position.distance(wall.middle);
            if wall.thickness < HELD_THICKNESS * node.spacing && distance < distances[holder] {
                distances[holder] = distance;
                node.anchor = wall.middle;
                node.role = Role::Core;
                node.is_held = true;
            }
        }
    }

    /// Moves nodes onto the crossings that would leave slivers. Outer nodes go first, which spares inner ones.
    fn snap(&mut self) {
        for role in [Role::Outside, Role::Core] {
            let nodes = (0..self.nodes.len())
                .into_par_iter()
                .filter(|&node| self.role(node) == role && !self.nodes[node].is_held);
            let mut moves: Vec<_> = nodes.flat_map_iter(|node| self.close_crossings(node)).collect();
            moves.sort_by(|a, b| a.share.total_cmp(&b.share));
            for Move { node, hit, .. } in moves {
                if self.role(node) == role && self.may_move(node, hit.point) {
                    let node = &mut self.nodes[node];
                    node.position = hit.point;
                    node.anchor = hit.point - hit.normal * NUDGE;
                    node.role = Role::Rim;
                }
            }
        }
    }

    fn close_crossings(&self, node: usize) -> impl Iterator<Item = Move> {
        let position = self.nodes[node].position;
        self.nodes[node].neighbours.iter().filter_map(move |&other| {
            let hit = match (self.role(node), self.role(other)) {
                (Role::Outside, Role::Core) => self.exit(other, node)?,
                (Role::Core, _) if !self.is_joined(node, other) => self.exit(node, other)?,
                _ => return None,
            };
            let share = hit.point.distance(position) / self.nodes[other].position.distance(position);
            (share < SNAP).then_some(Move { node, hit, share })
        })
    }

    /// Whether the cells around `node` stay sound if it moves to `target`.
    fn may_move(&self, node: usize, target: DVec3) -> bool {
        self.nodes[node].cells.iter().map(|&cell| self.cells[cell]).all(|cell| {
            let after = quality(cell.map(|corner| if corner == node { target } else { self.nodes[corner].position }));
            let has_core = cell.iter().any(|&corner| corner != node && self.role(corner) == Role::Core);
            !has_core || after > LEAST_SNAPPED_QUALITY
        })
    }

    /// The edges that start at a core node.
    fn core_edges(&self) -> impl ParallelIterator<Item = (usize, usize)> {
        let cores = (0..self.nodes.len()).into_par_iter().filter(|&node| self.role(node) == Role::Core);
        cores.flat_map_iter(|core| self.nodes[core].neighbours.iter().map(move |&other| (core, other)))
    }

    fn sever(&mut self) {
        let crosses_gap =
            |&(core, other): &(usize, usize)| self.role(other) != Role::Outside && !self.is_joined(core, other);
        self.severed = self.core_edges().filter(crosses_gap).collect();
    }

    /// Removes nodes until linked cores agree on every node that they share a cell with, as cutting the cell requires.
    ///
    /// They disagree where a slot ends within a cell: one is beyond the end, and the other is across the slot.
    fn open_slot_ends(&mut self) {
        let mut severed: Vec<_> = self.severed.iter().copied().collect();
        severed.sort_unstable();
        for (core, across) in severed {
            let is_in_conflict = |&beyond: &usize| {
                self.role(beyond) == Role::Core && self.is_linked(beyond, core) && self.is_linked(beyond, across)
            };
            let cells = self.nodes[core].cells.iter().map(|&cell| self.cells[cell]);
            let mut thirds =
                cells.filter(|cell| cell.contains(&across)).flatten().filter(|&third| third != core && third != across);
            if self.role(core) != Role::Core || !thirds.any(|third| is_in_conflict(&third)) {
                continue;
            }
            let depth = |from: usize, to: usize| self.exit(from, to).map_or(0.0, |hit| hit.distance);
            let is_core_shallower = self.role(across) == Role::Core && depth(core, across) < depth(across, core);
            self.nodes[if is_core_shallower { core } else { across }].role = Role::Outside;
        }
    }

    /// The node that stands for `node` in the cells of `core`.
    fn seen_from(&self, core: usize, node: usize) -> usize {
        self.twins.get(&(core, node)).copied().unwrap_or(node)
    }

    /// Gives each side of a narrow gap a copy of a node in it, where cuts would crowd around that node.
    fn add_twins(&mut self) {
        for node in 0..self.nodes.len() {
            for side in self.sides(node) {
                let Some(twin) = self.twin(node, &side) else { continue };
                self.twins.extend(side.iter().map(|&core| ((core, node), self.nodes.len())));
                self.nodes.push(twin);
            }
        }
    }

    /// The core nodes that are cut off from their neighbour `node`, in groups that are linked among themselves.
    fn sides(&self, node: usize) -> Vec<Vec<usize>> {
        let mut waiting = self.nodes[node].neighbours.clone();
        waiting.retain(|&core| self.role(core) == Role::Core && !self.is_linked(core, node));
        let mut sides = Vec::new();
        while let Some(first) = waiting.pop() {
            let mut side = vec![first];
            let mut visited = 0;
            while let Some(&core) = side.get(visited) {
                side.extend(waiting.extract_if(.., |other| {
                    self.nodes[core].neighbours.contains(other) && self.is_linked(core, *other)
                }));
                visited += 1;
            }
            sides.push(side);
        }
        sides
    }

    /// A copy of `node` on or near the wall of `side`, if the wall is close and the cells of that side stay sound.
    fn twin(&self, node: usize, side: &[usize]) -> Option<Node> {
        let home = self.nodes[node].position;
        let crossing = |&core: &usize| {
            let hit = self.exit(core, node)?;
            Some(Move { node, hit, share: 1.0 - hit.distance / self.nodes[core].position.distance(home) })
        };
        let Move { hit, share, .. } = side.iter().filter_map(crossing).min_by(|a, b| a.share.total_cmp(&b.share))?;
        let holders = side.iter().filter(|&&core| self.nodes[core].is_held).count();
        let anchor = hit.point - hit.normal * NUDGE;
        let is_wanted = share <= SNAP || holders >= HOLDERS_FOR_TWIN;
        if !is_wanted || !side.iter().all(|&core| self.solid.joins(self.nodes[core].anchor, anchor)) {
            return None;
        }

        // It goes as far towards the wall as the cells allow.
        let is_sound = |target: &DVec3| {
            self.nodes[node].cells.iter().map(|&cell| self.cells[cell]).all(|cell| {
                let Some(core) = cell.into_iter().find(|corner| side.contains(corner)) else { return true };
                let place = |corner: usize| {
                    if corner == node { *target } else { self.nodes[self.seen_from(core, corner)].position }
                };
                quality(cell.map(place)) > LEAST_SNAPPED_QUALITY
            })
        };
        let position = [1.0, 0.6, 0.3, 0.0].map(|share| home.lerp(hit.point, share)).into_iter().find(is_sound)?;
        let spacing = self.nodes[node].spacing;
        Some(Node {
            position,
            anchor,
            role: Role::Rim,
            is_held: false,
            spacing,
            neighbours: Vec::new(),
            cells: Vec::new(),
        })
    }

    /// Where the mesh ends on each edge from a core node that it does not have whole.
    fn cuts(&self) -> HashMap<Corner, DVec3> {
        let cut = |(core, other): (usize, usize)| {
            let [from, to] = [core, other].map(|node| self.nodes[node].position);
            let share = self.exit(core, other).map_or(1.0, |hit| hit.distance / from.distance(to));
            ((core, other), from.lerp(to, share.clamp(CUT_RANGE[0], CUT_RANGE[1])))
        };
        self.core_edges().filter(|&(core, other)| !self.is_linked(core, other)).map(cut).collect()
    }

    /// What each group of linked cores keeps of a cell.
    fn pieces(&self, cell: [usize; 4], position: impl Fn(Corner) -> DVec3 + Copy) -> Vec<[Corner; 4]> {
        let mut pieces = Vec::new();
        let mut cores: Vec<_> = cell.into_iter().filter(|&node| self.role(node) == Role::Core).collect();
        while let Some(&first) = cores.first() {
            let cell = cell.map(|node| self.seen_from(first, node));
            let group = cores.extract_if(.., |&mut core| self.is_linked(first, core));
            let edges = group.flat_map(|core| cell.map(|other| (core, other)));
            let cuts = edges.filter(|&(core, other)| !self.is_linked(core, other)).collect();
            pieces.extend(clip(cell, cuts, position));
        }
        pieces
    }

    /// Adds the sound cells with all corners on the surface that rest on others, to fill out edges and walls.
    fn add_rim_cells(&self, cells: &mut Vec<[Corner; 4]>) {
        // A node may be on the rim itself, and have a twin on the rim of each other side.
        let mut versions: Vec<_> =
            (0..self.nodes.len()).map(|node| Vec::from_iter((self.role(node) == Role::Rim).then_some(node))).collect();
        self.twins.iter().for_each(|(&(_, node), &twin)| versions[node].push(twin));
        for versions in &mut versions {
            versions.sort_unstable();
            versions.dedup();
        }

        // Find the cells that have all their corners on one side.
        let on_side_of = |cell: [usize; 4], first: usize| {
            let joined = |node: usize| versions[node].iter().copied().find(|&version| self.is_joined(first, version));
            Some([first, joined(cell[1])?, joined(cell[2])?, joined(cell[3])?])
        };
        let is_sound = |cell: &[usize; 4]| {
            let corners = cell.map(|node| self.nodes[node].position);
            quality(corners) > LEAST_RIM_QUALITY
                && self.solid.contains(centroid(corners))
                && (1..4).all(|a| (1..a).all(|b| self.is_joined(cell[a], cell[b])))
        };
        let on_rim = self.cells.par_iter().filter(|cell| cell.iter().all(|&node| !versions[node].is_empty()));
        let candidates =
            on_rim.flat_map_iter(|&cell| versions[cell[0]].iter().filter_map(move |&first| on_side_of(cell, first)));
        let mut waiting: Vec<_> = candidates.filter(is_sound).map(|cell| cell.map(|node| (node, node))).collect();

        // Add them in layers.
        let is_on_rim = |face: &[Corner; 3]| face.iter().all(|&(node, _)| self.role(node) == Role::Rim);
        let mut supports = HashSet::new();
        let mut known = 0;
        while known < cells.len() {
            supports.extend(cells[known..].iter().flat_map(|&cell| faces(cell)).filter(is_on_rim));
            known = cells.len();
            cells.extend(waiting.extract_if(.., |cell| faces(*cell).iter().any(|face| supports.contains(face))));
        }
    }
}

/// A node's way onto the surface, along a `share` of one of its edges.
struct Move {
    node: usize,
    hit: Hit,
    share: f64,
}
