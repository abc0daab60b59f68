//! Fits a dissection to a graph that has gained a few couplings, which costs far less than a new one.

use std::ops::Range;

use super::{Dissection, Graph};

impl Dissection {
    /// As [`Dissection::new`], for a `graph` whose nodes are numbered in the order of this one. A node that is now
    /// coupled across a separator joins that separator.
    pub(crate) fn mended(&self, graph: &Graph) -> (Self, Vec<u32>) {
        let mut order = Vec::with_capacity(graph.positions.len());
        let mended = self.mend(graph, 0, &mut vec![false; graph.positions.len()], &mut order);
        mended.sort_separators(graph, &mut order);
        (mended, order)
    }

    /// Appends to `order` its nodes, which begin at `first`, but for those that a separator above has taken.
    fn mend(&self, graph: &Graph, first: usize, is_taken: &mut [bool], order: &mut Vec<u32>) -> Self {
        let mut separator: Vec<usize> = self.pivots.clone().filter(|&node| !is_taken[node]).collect();
        let mut parts = Vec::new();
        if let [left, right] = &self.parts[..] {
            let middle = left.pivots.end;
            separator.extend(take_crossing(graph, [first..middle, middle..right.pivots.end], is_taken));
            parts.push(left.mend(graph, first, is_taken, order));
            parts.push(right.mend(graph, middle, is_taken, order));
        }
        let start = order.len();
        order.extend(separator.into_iter().map(|node| node as u32));
        Self { pivots: start..order.len(), parts }
    }
}

/// Takes the nodes of one of two `sides` that are coupled with the other side: of that which has fewer such.
fn take_crossing(graph: &Graph, [left, right]: [Range<usize>; 2], is_taken: &mut [bool]) -> Vec<usize> {
    let crossing = |from: &Range<usize>, to: &Range<usize>| -> Vec<usize> {
        let crosses = |node: usize| graph.neighbours_of(node).any(|other| to.contains(&other) && !is_taken[other]);
        from.clone().filter(|&node| !is_taken[node] && crosses(node)).collect()
    };
    let taken = std::cmp::min_by_key(crossing(&left, &right), crossing(&right, &left), Vec::len);
    for &node in &taken {
        is_taken[node] = true;
    }
    taken
}
