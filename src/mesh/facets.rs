//! The faces of tetrahedra, or the edges of triangles, sorted so that those which cells share stand together.

use super::Mesh;

/// The corners of the side opposite each corner of a cell, counter-clockwise from outside.
const TETRAHEDRON_SIDES: [[usize; 3]; 4] = [[1, 2, 3], [0, 3, 2], [0, 1, 3], [0, 2, 1]];
/// An edge repeats its last corner.
const TRIANGLE_SIDES: [[usize; 3]; 3] = [[1, 2, 2], [2, 0, 0], [0, 1, 1]];
/// With so many slots in a hash table, keys seldom collide.
const SLOTS_FOR_EACH_FACET: usize = 3;
/// 2⁶⁴ over the golden ratio, which spreads neighbouring keys over a hash table.
const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;

/// One side of one cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Facet {
    /// Rising. An edge repeats the higher one.
    pub(super) vertices: [u32; 3],
    pub(super) cell: u32,
    /// The corner of its cell that it lacks.
    pub(super) apex: u32,
    /// Which side of `vertices` its cell is on. Two cells that lie on either side differ in this.
    pub(super) is_reversed: bool,
}

pub(super) struct Facets(Vec<Facet>);

impl Facets {
    /// All but those that two cells share from either side. That leaves the boundary and the flaws.
    pub(super) fn new(mesh: &Mesh) -> Self {
        let mut tally = Tally::default();
        Self::gather(mesh, |run, kept| tally.keep_unpaired(run, kept))
    }

    pub(super) fn all(mesh: &Mesh) -> Self {
        Self::gather(mesh, |run, kept| kept.extend(run))
    }

    /// `keep` gets each run of facets that have the same lowest vertex, and appends those that are wanted.
    fn gather(mesh: &Mesh, mut keep: impl FnMut(&[Facet], &mut Vec<Facet>)) -> Self {
        // A facet's lowest vertex is the lowest of its cell, or else the second lowest.
        let cells: Vec<SortedCell> = mesh.cells().map(SortedCell::new).collect();
        let by_lowest = Bins::new(mesh.vertices.len(), cells.iter().map(|cell| [cell.vertices[0] as usize]));
        let by_second = Bins::new(mesh.vertices.len(), cells.iter().map(|cell| [cell.vertices[1] as usize]));

        let mut kept = Vec::new();
        let mut run = Vec::new();
        for vertex in 0..mesh.vertices.len() {
            run.clear();
            for &index in by_lowest.members(vertex) {
                let cell = cells[index as usize];
                if mesh.dimension == 2 {
                    run.extend([cell.facet(index, 1, [0, 2, 2]), cell.facet(index, 2, [0, 1, 1])]);
                } else {
                    run.extend([
                        cell.facet(index, 1, [0, 2, 3]),
                        cell.facet(index, 2, [0, 1, 3]),
                        cell.facet(index, 3, [0, 1, 2]),
                    ]);
                }
            }
            let opposite_lowest = |&index: &u32| cells[index as usize].facet(index, 0, [1, 2, mesh.dimension]);
            run.extend(by_second.members(vertex).iter().map(opposite_lowest));

            let start = kept.len();
            keep(&run, &mut kept);
            kept[start..].sort_unstable_by_key(|facet| (facet.key(), facet.cell));
        }
        Self(kept)
    }

    /// The facets that have the same vertices: one on the boundary, and two within a sound mesh.
    pub(super) fn groups(&self) -> impl Iterator<Item = &[Facet]> {
        self.0.chunk_by(|a, b| a.vertices == b.vertices)
    }

    pub(super) fn boundary(&self) -> impl Iterator<Item = Facet> {
        self.groups().filter(|group| group.len() == 1).map(|group| group[0])
    }
}

impl Facet {
    /// Its vertices, counter-clockwise from outside its cell. An edge repeats the last.
    pub(super) fn outward(&self, mesh: &Mesh) -> [u32; 3] {
        let cell = mesh.cell(self.cell as usize);
        let sides: &[[usize; 3]] = if mesh.dimension == 2 { &TRIANGLE_SIDES } else { &TETRAHEDRON_SIDES };
        let opposite = cell.iter().position(|&corner| corner == self.apex).unwrap_or_default();
        sides[opposite].map(|k| cell[k])
    }

    /// Tells it from others with the same lowest vertex.
    fn key(&self) -> u64 {
        u64::from(self.vertices[1]) << 32 | u64::from(self.vertices[2])
    }
}

#[derive(Clone, Copy)]
struct SortedCell {
    /// Rising. A triangle ends in `u32::MAX`.
    vertices: [u32; 4],
    /// Whether sorting took an odd number of swaps.
    is_odd: bool,
}

impl SortedCell {
    /// A sorting network, which has no branch to mispredict.
    fn new(cell: &[u32]) -> Self {
        let mut vertices = [cell[0], cell[1], cell[2], cell.get(3).copied().unwrap_or(u32::MAX)];
        let mut is_odd = false;
        for [low, high] in [[0, 1], [2, 3], [0, 2], [1, 3], [1, 2]] {
            let [a, b] = [vertices[low], vertices[high]];
            is_odd ^= a > b;
            vertices[low] = a.min(b);
            vertices[high] = a.max(b);
        }
        Self { vertices, is_odd }
    }

    /// The facet that has the vertices at the positions `corners`, and lacks that at `apex`.
    fn facet(&self, cell: u32, apex: usize, [a, b, c]: [usize; 3]) -> Facet {
        let vertices = [self.vertices[a], self.vertices[b], self.vertices[c]];
        Facet { vertices, cell, apex: self.vertices[apex], is_reversed: self.is_odd ^ (apex % 2 == 1) }
    }
}

/// A small hash table that counts the cells on either side of each facet of a run. Sorting the runs takes far longer.
#[derive(Default)]
struct Tally {
    /// A facet's key, or zero, and its two counts.
    slots: Vec<(u64, [u32; 2])>,
    /// The slot of each facet of the run.
    places: Vec<usize>,
}

impl Tally {
    fn keep_unpaired(&mut self, run: &[Facet], kept: &mut Vec<Facet>) {
        let size = (SLOTS_FOR_EACH_FACET * run.len()).next_power_of_two();
        self.slots.clear();
        self.slots.resize(size, (0, [0; 2]));
        self.places.clear();
        for facet in run {
            let key = facet.key();
            let mut place = (key.wrapping_mul(HASH_FACTOR) >> 32) as usize & (size - 1);

            // Go on to a slot that is empty or has this key. One test for both is easier to predict.
            while self.slots[place].0.min(self.slots[place].0 ^ key) != 0 {
                place = (place + 1) & (size - 1);
            }
            self.slots[place].0 = key;
            self.slots[place].1[usize::from(facet.is_reversed)] += 1;
            self.places.push(place);
        }
        let unpaired = run.iter().zip(&self.places).filter(|&(_, &place)| self.slots[place].1 != [1, 1]);
        kept.extend(unpaired.map(|(facet, _)| facet));
    }
}

/// Items by their numbers, dealt out into bins.
pub(super) struct Bins {
    /// Where each bin's members begin, and where the last one's end.
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Bins {
    /// `items` gives the bins of each item, which are below `count`.
    pub(super) fn new<B: IntoIterator<Item = usize>>(count: usize, items: impl Iterator<Item = B> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        items.clone().flatten().for_each(|bin| starts[bin + 1] += 1);
        (1..starts.len()).for_each(|bin| starts[bin] += starts[bin - 1]);

        let mut ends = starts.clone();
        let mut members = vec![0; starts[count] as usize];
        for (item, bins) in (0..).zip(items) {
            bins.into_iter().for_each(|bin| {
                members[ends[bin] as usize] = item;
                ends[bin] += 1;
            });
        }
        Self { starts, members }
    }

    pub(super) fn members(&self, bin: usize) -> &[u32] {
        &self.members[self.starts[bin] as usize..self.starts[bin + 1] as usize]
    }
}
