//! Finds cells that share their space with others: tangles, crowded facets, and pieces within each other.

use std::ops::Range;

use glam::{DMat3, DVec2, DVec3, Vec3Swizzles, Vec4};

use super::Mesh;
use super::facets::{Bins, Facet, Facets};
use super::partition::Partition;

/// A probe lies this share of a facet's size in front of it, or behind it.
const PROBE_DEPTH: f64 = 1e-3;
/// The weights of a probe's foot on its facet. They are uneven, so that no ray from it is likely to meet an edge.
const FOOT: [f64; 3] = [0.313_709, 0.352_417, 0.333_874];
/// A mesh with more than this share of its boundary within other cells is not simulated.
const MOST_BURIED: f64 = 0.02;
/// So many facets are probed from inside too. About ten of them lie within an overlay that is large enough to refuse.
const INNER_SAMPLES: usize = 512;
/// There is a bin for so many facets. Fewer are slower to fill, and more are slower to search.
const FACETS_FOR_EACH_BIN: usize = 4;
/// A facet's shadow is listed in about so many bins at most, on average.
const BINS_FOR_EACH_FACET: usize = 16;

impl Mesh {
    /// Warns of each kind of overlap. `name` says what the user calls each cell. Returns the cells that are folded.
    pub(super) fn find_overlaps(&mut self, facets: &Facets, name: impl Fn(usize) -> String) -> Vec<usize> {
        let crowded: Vec<&[Facet]> = facets.groups().filter(|group| group.len() > 2).collect();
        if let Some(group) = crowded.first() {
            let word = if self.dimension == 2 { "edges" } else { "faces" };
            let [first, second, third] = [0, 1, 2].map(|k| name(group[k].cell as usize));
            let place = self.place(self.centre_of(&group[0].vertices[..self.dimension]));
            self.refuse(format!(
                "cells overlap: {} {word} are shared by three cells or more, as by {first}, {second} and {third} at {place}",
                crowded.len()
            ));
            return Vec::new();
        }

        let folded = self.folded_cells(facets);
        if let Some(&cell) = folded.first() {
            self.warnings.push(format!(
                "the mesh is tangled: {} cells are folded through their neighbours, as {} is at {}; the volume and the \
                 stiffness there are wrong, so smooth it or mesh it anew",
                folded.len(),
                name(cell),
                self.place(self.centre_of(self.cell(cell)))
            ));
        } else {
            self.find_buried_facets(facets);
        }
        folded
    }

    /// Warns, and keeps the mesh from being simulated.
    fn refuse(&mut self, flaw: String) {
        self.warnings.push(flaw.clone());
        self.flaw = Some(flaw);
    }

    /// Two cells on the same side of their facet are a fold. The one with fewer sound relatives is to blame.
    fn folded_cells(&self, facets: &Facets) -> Vec<usize> {
        let folds: Vec<_> = pairs(facets).collect();
        if folds.is_empty() {
            return Vec::new();
        }

        // A family is the cells that are joined by sound facets.
        let count = self.cells().len();
        let mut families = Partition::new(count);
        for [a, b] in pairs(&Facets::all(self)).filter(|[a, b]| a.is_reversed != b.is_reversed) {
            families.join(a.cell as usize, b.cell as usize);
        }
        let mut sizes = vec![0; count];
        (0..count).for_each(|cell| sizes[families.first(cell)] += 1);

        // A fold within one family is put down to its own cell.
        let mut is_family_folded = vec![false; count];
        let mut is_cell_folded = vec![false; count];
        for [a, b] in folds {
            let [first, second] = [a, b].map(|facet| families.first(facet.cell as usize));
            if first == second {
                is_cell_folded[a.cell as usize] = true;
            } else {
                is_family_folded[if sizes[first] < sizes[second] { first } else { second }] = true;
            }
        }
        (0..count).filter(|&cell| is_cell_folded[cell] || is_family_folded[families.first(cell)]).collect()
    }

    /// Just outside the boundary of a sound mesh there is no cell, and just inside there is one.
    fn find_buried_facets(&mut self, facets: &Facets) {
        let boundary = Boundary::new(self, facets);
        let mut candidates = Vec::new();
        let mut cells_at = |point: DVec3| boundary.cells_at(point, &mut candidates);

        // Two meshes of the same shape show nothing from outside.
        let stride = 1 + boundary.facets.len() / INNER_SAMPLES;
        let mut samples = boundary.facets.iter().step_by(stride).map(|&facet| boundary.probe(facet));
        let is_overlaid = samples.any(|(foot, step)| cells_at(foot - step) > 1);

        let mut buried = Vec::new();
        let mut touching = Vec::new();
        for (foot, step) in boundary.facets.iter().map(|&facet| boundary.probe(facet)) {
            let is_covered = cells_at(foot + step) > 0;
            if (is_covered || is_overlaid) && cells_at(foot - step) > 1 {
                buried.push(boundary.turn.transpose() * foot);
            } else if is_covered {
                touching.push(boundary.turn.transpose() * foot);
            }
        }

        if let Some(&place) = buried.first() {
            let count = buried.len();
            let total = boundary.facets.len();
            let flaw = format!(
                "cells overlap: {count} of the {total} sides on the boundary lie within other cells, as at {}",
                self.place(place)
            );
            if count as f64 > MOST_BURIED * total as f64 { self.refuse(flaw) } else { self.warnings.push(flaw) }
        } else if let Some(&place) = touching.first() {
            self.warnings.push(format!(
                "cells lie against each other and are not joined, as along a cut: {} sides, as at {}",
                touching.len(),
                self.place(place)
            ));
        }
    }
}

fn pairs(facets: &Facets) -> impl Iterator<Item = &[Facet; 2]> {
    facets.groups().filter_map(|group| group.try_into().ok())
}

/// The exact rotation that takes the shortest axis of a box of that `size` to `x`.
fn shortest_axis_first(size: DVec3, dimension: usize) -> DMat3 {
    match dimension {
        2 if size.y < size.x => DMat3::from_cols(DVec3::NEG_Y, DVec3::X, DVec3::Z),
        3 if size.y < size.x && size.y <= size.z => DMat3::from_cols(DVec3::Z, DVec3::X, DVec3::Y),
        3 if size.z < size.x => DMat3::from_cols(DVec3::Y, DVec3::Z, DVec3::X),
        _ => DMat3::IDENTITY,
    }
}

/// The boundary's facets, in bins by the shadows that they cast along `x`.
struct Boundary {
    /// Takes the mesh's shortest axis to `x`, along which a ray meets the fewest facets.
    turn: DMat3,
    /// The mesh's, turned.
    vertices: Vec<DVec3>,
    /// An edge repeats its last corner.
    facets: Vec<[u32; 3]>,
    dimension: usize,
    grid: Grid,
    shadows: Vec<Shadow>,
    bins: Bins,
}

/// Bins of the plane of `y` and `z`.
struct Grid {
    low: DVec2,
    /// The inverse of the boundary's size.
    scale: DVec2,
    /// Along each axis.
    counts: [usize; 2],
}

/// The box around a shadow, as its lowest corner and its negated highest, on a [`Grid`] of size 1.
#[derive(Clone, Copy)]
struct Shadow(Vec4);

impl Grid {
    /// Rounding keeps the order of points, so none that is within a shadow falls out of its box.
    fn shadow(&self, low: DVec3, high: DVec3) -> Shadow {
        let [low, high] = [low, high].map(|corner| ((corner.yz() - self.low) * self.scale).as_vec2());
        Shadow(Vec4::new(low.x, low.y, -high.x, -high.y))
    }

    /// The rows and the columns that a shadow touches.
    fn under(&self, Shadow(bounds): Shadow) -> [Range<usize>; 2] {
        let bin =
            |axis: usize, place: f32| ((place * self.counts[axis] as f32) as u32 as usize).min(self.counts[axis] - 1);
        [bin(0, bounds.x)..bin(0, -bounds.z) + 1, bin(1, bounds.y)..bin(1, -bounds.w) + 1]
    }
}

impl Boundary {
    fn new(mesh: &Mesh, facets: &Facets) -> Self {
        let dimension = mesh.dimension;
        let facets: Vec<[u32; 3]> = facets.boundary().map(|facet| facet.outward(mesh)).collect();

        // Turn the mesh, and find the shadows.
        let corners = facets.as_flattened().iter().map(|&vertex| mesh.vertices[vertex as usize]);
        let low = corners.clone().fold(DVec3::INFINITY, DVec3::min);
        let high = corners.fold(DVec3::NEG_INFINITY, DVec3::max);
        let turn = shortest_axis_first(high - low, dimension);
        let vertices: Vec<DVec3> = mesh.vertices.iter().map(|&vertex| turn * vertex).collect();
        let size = (turn * (high - low)).yz().max(DVec2::splat(f64::MIN_POSITIVE));
        let mut grid = Grid { low: (turn * low).yz(), scale: size.recip(), counts: [1, 1] };
        let shadow = |facet: &[u32; 3]| {
            let [a, b, c] = facet.map(|vertex| vertices[vertex as usize]);
            grid.shadow(a.min(b).min(c), a.max(b).max(c))
        };
        let shadows: Vec<Shadow> = facets.iter().map(shadow).collect();

        // Take square bins, and coarser ones while long facets would fill too many.
        let mut count = facets.len().div_ceil(FACETS_FOR_EACH_BIN).max(1);
        loop {
            let rows = ((count as f64 * size.x / size.y).sqrt() as usize).clamp(1, count);
            grid.counts = [rows, count / rows];
            let covered =
                shadows.iter().map(|&shadow| grid.under(shadow)).map(|[rows, columns]| rows.len() * columns.len());
            if covered.sum::<usize>() <= BINS_FOR_EACH_FACET * facets.len() {
                break;
            }
            count = count.div_ceil(4);
        }

        let width = grid.counts[1];
        let bins_under = |&shadow: &Shadow| {
            let [rows, columns] = grid.under(shadow);
            rows.flat_map(move |row| row * width + columns.start..row * width + columns.end)
        };
        let bins = Bins::new(grid.counts[0] * width, shadows.iter().map(bins_under));
        Self { turn, vertices, facets, dimension, grid, shadows, bins }
    }

    fn corners(&self, [a, b, c]: [u32; 3]) -> [DVec3; 3] {
        [self.vertices[a as usize], self.vertices[b as usize], self.vertices[c as usize]]
    }

    /// A point on a facet, and a short step outward.
    fn probe(&self, facet: [u32; 3]) -> (DVec3, DVec3) {
        let [a, b, c] = self.corners(facet);
        let foot = FOOT[0] * a + FOOT[1] * b + FOOT[2] * c;
        let normal = (b - a).cross(if self.dimension == 2 { DVec3::Z } else { c - a });
        let size =
            if self.dimension == 2 { 1.0 } else { (b - a).length_squared().max((c - a).length_squared()).sqrt() };
        (foot, PROBE_DEPTH * normal / size)
    }

    /// How many cells hold a point: the times that a ray along `x` leaves the mesh, less those that it enters.
    /// `candidates` is scratch space.
    fn cells_at(&self, point: DVec3, candidates: &mut Vec<u32>) -> i32 {
        let shadow = self.grid.shadow(point, point);
        let [rows, columns] = self.grid.under(shadow);
        let members = self.bins.members(rows.start * self.grid.counts[1] + columns.start);

        // Sift out the facets whose box holds the point, with no branch to mispredict.
        if candidates.len() < members.len() {
            candidates.resize(members.len(), 0);
        }
        let mut count = 0;
        for &index in members {
            candidates[count] = index;
            count += usize::from(self.shadows[index as usize].0.cmple(shadow.0).all());
        }

        let crossing = |&index: &u32| {
            let [a, b, c] = self.corners(self.facets[index as usize]);
            if self.dimension == 2 {
                edge_crossing(a - point, b - point)
            } else {
                face_crossing(a - point, b - point, c - point)
            }
        };
        candidates[..count].iter().map(crossing).sum()
    }
}

/// 1 if the ray from the origin along `x` leaves through the edge, −1 if it enters, and else 0.
fn edge_crossing(a: DVec3, b: DVec3) -> i32 {
    let sense = i32::from(b.y > 0.0) - i32::from(a.y > 0.0);
    if f64::from(sense) * a.xy().perp_dot(b.xy()) > 0.0 { sense } else { 0 }
}

/// The same for a face. A ray through an edge counts for just one of its faces.
fn face_crossing(a: DVec3, b: DVec3, c: DVec3) -> i32 {
    let side = |from: DVec3, to: DVec3| {
        let area = from.yz().perp_dot(to.yz());
        if area == 0.0 { (from.z, to.y) > (to.z, from.y) } else { area > 0.0 }
    };
    let leaves = side(a, b);
    let is_within = (side(b, c) == leaves) & (side(c, a) == leaves);
    let sense = 2 * i32::from(leaves) - 1;
    let is_ahead = f64::from(sense) * a.dot(b.cross(c)) > 0.0;
    sense * i32::from(is_within & is_ahead)
}
