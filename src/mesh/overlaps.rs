//! Finds cells that share their space with others: tangles, crowded facets, and pieces within each other.

use glam::{DVec2, DVec3, Vec3Swizzles};

use super::Mesh;
use super::facets::{Facet, Facets};
use super::partition::Partition;

/// A probe lies this share of a facet's size in front of it, or behind it.
const PROBE_DEPTH: f64 = 1e-3;
/// The weights of a probe's foot on its facet. They are uneven, so that no ray from it is likely to meet an edge.
const FOOT: [f64; 3] = [0.313_709, 0.352_417, 0.333_874];
/// A mesh with more than this share of its boundary within other cells is not simulated.
const MOST_BURIED: f64 = 0.02;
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
        let pairs = || facets.groups().filter_map(|group| <&[Facet; 2]>::try_from(group).ok());
        let folds: Vec<_> = pairs().filter(|[a, b]| a.is_reversed == b.is_reversed).collect();
        if folds.is_empty() {
            return Vec::new();
        }
        let count = self.cells().len();
        let mut families = Partition::new(count);
        for [a, b] in pairs().filter(|[a, b]| a.is_reversed != b.is_reversed) {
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

    /// Just outside the boundary of a sound mesh there is no cell.
    fn find_buried_facets(&mut self, facets: &Facets) {
        let corners = |facet: Facet| facet.outward(self).map(|vertex| self.vertices[vertex as usize]);
        let boundary = Boundary::new(facets.boundary().map(corners).collect(), self.dimension);
        let (mut buried, mut touching) = (Vec::new(), Vec::new());
        for &facet in &boundary.facets {
            let (foot, step) = boundary.probe(facet);
            if boundary.cells_at(foot + step) > 0 {
                if boundary.cells_at(foot - step) > 1 { &mut buried } else { &mut touching }.push(foot);
            }
        }

        if let Some(&place) = buried.first() {
            let (count, total) = (buried.len(), boundary.facets.len());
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

/// The boundary's facets, in bins by the shadows that they cast along `x`.
struct Boundary {
    /// An edge repeats its last corner.
    facets: Vec<[DVec3; 3]>,
    dimension: usize,
    low: DVec2,
    /// Bins a unit of length, and along each axis.
    density: DVec2,
    counts: [usize; 2],
    bins: Vec<Vec<u32>>,
}

impl Boundary {
    fn new(facets: Vec<[DVec3; 3]>, dimension: usize) -> Self {
        let shadows = facets.as_flattened().iter().map(|corner| corner.yz());
        let low = shadows.clone().fold(DVec2::INFINITY, DVec2::min);
        let size = (shadows.fold(DVec2::NEG_INFINITY, DVec2::max) - low).max(DVec2::splat(f64::MIN_POSITIVE));
        let mut boundary = Self { facets, dimension, low, density: DVec2::ZERO, counts: [1, 1], bins: Vec::new() };

        // Take coarser bins while long facets would fill too many.
        let count = boundary.facets.len();
        let mut side = if dimension == 2 { count } else { count.isqrt() };
        loop {
            boundary.counts = [side.max(1), if dimension == 2 { 1 } else { side.max(1) }];
            boundary.density = DVec2::from(boundary.counts.map(|count| count as f64)) / size;
            let covered = boundary.facets.iter().map(|&facet| boundary.bins_under(facet).map(|range| range.len()));
            if covered.map(|[rows, columns]| rows * columns).sum::<usize>() <= BINS_FOR_EACH_FACET * count {
                break;
            }
            side /= 2;
        }

        let mut bins = vec![Vec::new(); boundary.counts[0] * boundary.counts[1]];
        for (index, &facet) in (0..).zip(&boundary.facets) {
            let [rows, columns] = boundary.bins_under(facet);
            for row in rows {
                bins[row * boundary.counts[1]..][columns.clone()].iter_mut().for_each(|bin| bin.push(index));
            }
        }
        Self { bins, ..boundary }
    }

    fn bin_of(&self, point: DVec3) -> [usize; 2] {
        let place = (point.yz() - self.low) * self.density;
        [0, 1].map(|axis| (place[axis] as usize).min(self.counts[axis] - 1))
    }

    fn bins_under(&self, [a, b, c]: [DVec3; 3]) -> [std::ops::Range<usize>; 2] {
        let first = self.bin_of(a.min(b).min(c));
        let last = self.bin_of(a.max(b).max(c));
        [0, 1].map(|axis| first[axis]..last[axis] + 1)
    }

    /// A point on a facet, and a short step outward.
    fn probe(&self, [a, b, c]: [DVec3; 3]) -> (DVec3, DVec3) {
        let foot = FOOT[0] * a + FOOT[1] * b + FOOT[2] * c;
        let normal = (b - a).cross(if self.dimension == 2 { DVec3::Z } else { c - a });
        let size = if self.dimension == 2 { 1.0 } else { (b - a).length().max((c - a).length()) };
        (foot, PROBE_DEPTH * normal / size)
    }

    /// How many cells hold a point: the times that a ray along `x` leaves the mesh, less those that it enters.
    fn cells_at(&self, point: DVec3) -> i32 {
        let [row, column] = self.bin_of(point);
        let crossing = |&index: &u32| {
            let corners = self.facets[index as usize].map(|corner| corner - point);
            if self.dimension == 2 { edge_crossing(corners) } else { face_crossing(corners) }
        };
        self.bins[row * self.counts[1] + column].iter().map(crossing).sum()
    }
}

/// 1 if the ray from the origin along `x` leaves through the edge, −1 if it enters, and else 0.
fn edge_crossing([a, b, _]: [DVec3; 3]) -> i32 {
    let sense = i32::from(b.y > 0.0) - i32::from(a.y > 0.0);
    if f64::from(sense) * a.xy().perp_dot(b.xy()) > 0.0 { sense } else { 0 }
}

/// The same for a face. A ray through an edge counts for just one of its faces.
fn face_crossing([a, b, c]: [DVec3; 3]) -> i32 {
    let side = |from: DVec3, to: DVec3| {
        let area = from.yz().perp_dot(to.yz());
        if area == 0.0 { (from.z, to.y) > (to.z, from.y) } else { area > 0.0 }
    };
    let leaves = side(a, b);
    if side(b, c) != leaves || side(c, a) != leaves {
        return 0;
    }
    let sense = if leaves { 1 } else { -1 };
    if f64::from(sense) * a.dot(b.cross(c)) > 0.0 { sense } else { 0 }
}
