//! Nested dissection: an order of elimination in which each small separator comes after the two parts that it splits.

use std::collections::BinaryHeap;
use std::ops::Range;

use glam::DVec3;

/// A part this small is eliminated as one dense block, since the zeros in that cost less than more fronts would.
const LEAF_NODES: usize = 6;
/// Neither side of a separator may have more than this share of the nodes.
const LARGEST_SHARE: f64 = 0.7;
/// The best cuts by a plane that are refined.
const REFINED_CUTS: usize = 3;
/// Refinement gives up after so many moves that have not led to a better separator.
const FRUITLESS_MOVES: usize = 40;
/// Fewer nodes than this are not worth a second thread.
const NODES_PER_TASK: usize = 500;
/// The normals of the planes that are tried: a cube's axes and diagonals.
const NORMALS: [[i8; 3]; 13] = [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
    [1, 1, 0],
    [1, -1, 0],
    [1, 0, 1],
    [1, 0, -1],
    [0, 1, 1],
    [0, 1, -1],
    [1, 1, 1],
    [1, 1, -1],
    [1, -1, 1],
    [1, -1, -1],
];

/// Nodes at places in space, and which of them are coupled.
#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    pub(crate) positions: Vec<DVec3>,
    /// Of each node, without itself.
    pub(crate) neighbours: Vec<Vec<u32>>,
}

/// A separator and the parts below it. Nodes are numbered in the order of elimination.
#[derive(Clone, Debug)]
pub(crate) struct Dissection {
    /// The separator's nodes, which follow those of all its parts. There are none between parts that are not coupled.
    pub(super) pivots: Range<usize>,
    /// None or two.
    pub(super) parts: Vec<Dissection>,
}

/// The side of a cut that a node is on: 0, 1, or this.
const SEPARATOR: usize = 2;

#[derive(Clone)]
struct Cut {
    sides: Vec<usize>,
    /// The number of nodes on each side, and in the separator.
    counts: [usize; 3],
}

impl Dissection {
    /// Also returns the nodes of `graph` in the order of elimination.
    pub(crate) fn new(graph: &Graph) -> (Self, Vec<u32>) {
        let mut order: Vec<u32> = (0..graph.positions.len() as u32).collect();
        let dissection = Self::split(graph, &mut order, 0);
        dissection.sort_separators(graph, &mut order);
        (dissection, order)
    }

    /// Sorts each separator by its nodes' first neighbours, so that a part borders on few runs of it.
    pub(super) fn sort_separators(&self, graph: &Graph, order: &mut [u32]) {
        let mut places = vec![usize::MAX; order.len()];
        self.visit_separators(&mut |pivots| {
            let first_neighbour = |&node: &u32| graph.neighbours_of(node as usize).map(|other| places[other]).min();
            order[pivots.clone()].sort_by_cached_key(first_neighbour);
            for place in pivots {
                places[order[place] as usize] = place;
            }
        });
    }

    /// In the order of elimination.
    fn visit_separators(&self, visit: &mut impl FnMut(Range<usize>)) {
        for part in &self.parts {
            part.visit_separators(visit);
        }
        visit(self.pivots.clone());
    }

    /// Sorts `labels`, which has one for each node of `graph`, and takes the places from `first` on.
    fn split(graph: &Graph, labels: &mut [u32], first: usize) -> Self {
        let end = first + labels.len();
        let Some(cut) = (labels.len() > LEAF_NODES).then(|| Cut::best(graph)).flatten() else {
            return Self { pivots: first..end, parts: Vec::new() };
        };
        let members = [0, 1, SEPARATOR].map(|side| cut.nodes_on(side).map(|node| node as u32).collect::<Vec<_>>());
        let sorted: Vec<u32> = members.iter().flatten().map(|&node| labels[node as usize]).collect();
        labels.copy_from_slice(&sorted);

        let (left_labels, rest) = labels.split_at_mut(cut.counts[0]);
        let mut left = || Self::split(&graph.among(&members[0]), left_labels, first);
        let mut right = || Self::split(&graph.among(&members[1]), &mut rest[..cut.counts[1]], first + cut.counts[0]);
        let parts = if sorted.len() < NODES_PER_TASK { (left(), right()) } else { rayon::join(left, right) };
        Self { pivots: end - cut.counts[SEPARATOR]..end, parts: vec![parts.0, parts.1] }
    }
}

impl Graph {
    /// The graph of some `nodes`, numbered as they are listed.
    pub(crate) fn among(&self, nodes: &[u32]) -> Self {
        let mut numbers = vec![None; self.positions.len()];
        for (number, &node) in (0..).zip(nodes) {
            numbers[node as usize] = Some(number);
        }
        let kept = |&node: &u32| self.neighbours_of(node as usize).filter_map(|other| numbers[other]).collect();
        Self {
            positions: nodes.iter().map(|&node| self.positions[node as usize]).collect(),
            neighbours: nodes.iter().map(kept).collect(),
        }
    }

    pub(super) fn neighbours_of(&self, node: usize) -> impl Iterator<Item = usize> {
        self.neighbours[node].iter().map(|&other| other as usize)
    }

    fn order_along(&self, normal: DVec3) -> Vec<usize> {
        let heights: Vec<f64> = self.positions.iter().map(|position| position.dot(normal)).collect();
        let mut order: Vec<usize> = (0..heights.len()).collect();
        order.sort_by(|&a, &b| heights[a].total_cmp(&heights[b]));
        order
    }

    /// Breadth first from `start`, and then through the other pieces. It follows limbs that no plane cuts well.
    fn order_from(&self, start: usize) -> Vec<usize> {
        let mut is_seen = vec![false; self.positions.len()];
        let mut order = Vec::with_capacity(is_seen.len());
        let mut next = 0;
        for seed in std::iter::once(start).chain(0..is_seen.len()) {
            if !std::mem::replace(&mut is_seen[seed], true) {
                order.push(seed);
            }
            while let Some(&node) = order.get(next) {
                order.extend(self.neighbours_of(node).filter(|&other| !std::mem::replace(&mut is_seen[other], true)));
                next += 1;
            }
        }
        order
    }
}

/// The size of a separator against how evenly it splits. It is infinite if a side is too large.
fn cost([left, right, separator]: [usize; 3]) -> f64 {
    let is_even = left.max(right) as f64 <= LARGEST_SHARE * (left + right + separator) as f64;
    if is_even { (separator as f64 + 0.5) / (left as f64 * right as f64) } else { f64::INFINITY }
}

impl Cut {
    /// None if nearly all nodes are coupled with each other.
    fn best(graph: &Graph) -> Option<Self> {
        let planes = NORMALS.map(|normal| graph.order_along(normal.map(f64::from).into()));
        let far_node = graph.order_from(0).pop()?;
        let orders = planes.into_iter().chain([graph.order_from(far_node)]);
        let mut cuts: Vec<Self> = orders.filter_map(|order| Self::across(graph, &order)).collect();
        cuts.sort_by(|a, b| cost(a.counts).total_cmp(&cost(b.counts)));
        cuts.truncate(REFINED_CUTS);
        for cut in &mut cuts {
            while cut.shift(graph, 0) | cut.shift(graph, 1) {}
        }
        cuts.into_iter().min_by(|a, b| cost(a.counts).total_cmp(&cost(b.counts)))
    }

    /// The best cut between a head of `order` and the rest. Its separator is the nodes of the head that reach across.
    fn across(graph: &Graph, order: &[usize]) -> Option<Self> {
        let mut ranks = vec![0; order.len()];
        for (rank, &node) in order.iter().enumerate() {
            ranks[node] = rank;
        }
        let reach = |node: usize| graph.neighbours_of(node).map(|other| ranks[other]).fold(ranks[node], usize::max);
        let reaches: Vec<usize> = (0..order.len()).map(reach).collect();

        // A node is inside the head once that has all its neighbours.
        let mut enclosed = vec![0; order.len()];
        for &reach in &reaches {
            enclosed[reach] += 1;
        }
        let all_counts = enclosed.iter().zip(1..).scan(0, |inside, (newly, head)| {
            *inside += newly;
            Some([*inside, order.len() - head, head - *inside])
        });
        let counts =
            all_counts.filter(|&counts| cost(counts).is_finite()).min_by(|&a, &b| cost(a).total_cmp(&cost(b)))?;

        let head = order.len() - counts[1];
        let side = |(&rank, &reach): (&usize, &usize)| match (rank < head, reach < head) {
            (true, true) => 0,
            (true, false) => SEPARATOR,
            (false, _) => 1,
        };
        Some(Self { sides: ranks.iter().zip(&reaches).map(side).collect(), counts })
    }

    /// Gives nodes of the separator to `side`, whereupon their neighbours on the other side take their place. It keeps
    /// the best cut on the way, as Fiduccia and Mattheyses do. True if that is better than the first.
    fn shift(&mut self, graph: &Graph, side: usize) -> bool {
        let other_side = 1 - side;
        let gain = |cut: &Self, node: usize| {
            1 - graph.neighbours_of(node).filter(|&other| cut.sides[other] == other_side).count() as isize
        };
        let mut queue: BinaryHeap<_> = self.nodes_on(SEPARATOR).map(|node| (gain(self, node), node)).collect();
        let first_cost = cost(self.counts);
        let mut least_cost = first_cost;
        // What has changed since the best cut: each node, with the side that it was on.
        let mut changes = Vec::new();
        let mut fruitless = 0;
        while let Some((_, node)) = queue.pop().filter(|_| fruitless < FRUITLESS_MOVES) {
            if self.sides[node] != SEPARATOR {
                continue;
            }
            changes.push((node, self.put(node, side)));
            for pulled in graph.neighbours_of(node) {
                if self.sides[pulled] == other_side {
                    changes.push((pulled, self.put(pulled, SEPARATOR)));
                    let eased = graph.neighbours_of(pulled).filter(|&other| self.sides[other] == SEPARATOR);
                    queue.extend(eased.chain([pulled]).map(|other| (gain(self, other), other)));
                }
            }
            fruitless += 1;
            if cost(self.counts) < least_cost {
                least_cost = cost(self.counts);
                changes.clear();
                fruitless = 0;
            }
        }
        for (node, side) in changes.into_iter().rev() {
            self.put(node, side);
        }
        least_cost < first_cost
    }

    /// Returns the side that `node` was on.
    fn put(&mut self, node: usize, side: usize) -> usize {
        self.counts[self.sides[node]] -= 1;
        self.counts[side] += 1;
        std::mem::replace(&mut self.sides[node], side)
    }

    fn nodes_on(&self, side: usize) -> impl Iterator<Item = usize> {
        (0..self.sides.len()).filter(move |&node| self.sides[node] == side)
    }
}
