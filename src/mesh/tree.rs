//! A tree of boxes, for finding what is near a point or along a ray.

use std::ops::Range;

use glam::DVec3;

/// A box with sides along the axes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) low: DVec3,
    pub(crate) high: DVec3,
}

impl Bounds {
    pub(crate) fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        Self { low: DVec3::INFINITY, high: DVec3::NEG_INFINITY }.including(points)
    }

    pub(crate) fn including(self, points: impl IntoIterator<Item = DVec3>) -> Self {
        points.into_iter().fold(self, |bounds, p| Self { low: bounds.low.min(p), high: bounds.high.max(p) })
    }

    pub(crate) fn centre(&self) -> DVec3 {
        (self.low + self.high) / 2.0
    }

    pub(crate) fn size(&self) -> DVec3 {
        self.high - self.low
    }

    /// With each side moved out by `margin`.
    pub(crate) fn grown(self, margin: f64) -> Self {
        Self { low: self.low - margin, high: self.high + margin }
    }

    pub(crate) fn overlaps(&self, other: &Self) -> bool {
        (self.low.cmple(other.high) & self.high.cmpge(other.low)).all()
    }

    pub(super) fn distance_squared(&self, p: DVec3) -> f64 {
        (self.low - p).max(p - self.high).max(DVec3::ZERO).length_squared()
    }

    /// How far along a ray the box begins; infinite if the ray misses it.
    pub(super) fn entry(&self, origin: DVec3, inverse_direction: DVec3) -> f64 {
        let (a, b) = ((self.low - origin) * inverse_direction, (self.high - origin) * inverse_direction);
        let (entry, exit) = (a.min(b).max_element().max(0.0), a.max(b).min_element());
        if entry > exit + 1e-12 { f64::INFINITY } else { entry }
    }
}

pub(super) struct Node {
    pub(super) bounds: Bounds,
    /// Its part of [`Tree::items`].
    pub(super) items: Range<usize>,
    pub(super) children: Option<[usize; 2]>,
}

/// The root is node 0.
pub(super) struct Tree {
    pub(super) nodes: Vec<Node>,
    pub(super) items: Vec<usize>,
}

impl Tree {
    pub(super) fn new(boxes: &[Bounds]) -> Self {
        let mut tree = Self { nodes: Vec::new(), items: (0..boxes.len()).collect() };
        tree.grow(boxes, 0..boxes.len());
        tree
    }

    pub(super) fn of_points(points: impl IntoIterator<Item = DVec3>) -> Self {
        Self::new(&points.into_iter().map(|point| Bounds::around([point])).collect::<Vec<_>>())
    }

    fn grow(&mut self, boxes: &[Bounds], range: Range<usize>) -> usize {
        let (node, items) = (self.nodes.len(), &mut self.items[range.clone()]);
        let bounds = Bounds::around(items.iter().flat_map(|&item| [boxes[item].low, boxes[item].high]));
        self.nodes.push(Node { bounds, items: range.clone(), children: None });
        if items.len() > 4 {
            let axis = Bounds::around(items.iter().map(|&item| boxes[item].centre())).size().max_position();
            let half = items.len() / 2;
            items.select_nth_unstable_by(half, |&a, &b| boxes[a].centre()[axis].total_cmp(&boxes[b].centre()[axis]));
            let middle = range.start + half;
            let children = [self.grow(boxes, range.start..middle), self.grow(boxes, middle..range.end)];
            self.nodes[node].children = Some(children);
        }
        node
    }

    /// The item of least `cost` below `limit`, and that cost. `bound` is at most the cost of any item in a box.
    pub(super) fn cheapest(
        &self,
        mut limit: f64,
        bound: impl Fn(&Bounds) -> f64,
        cost: impl Fn(usize) -> f64,
    ) -> Option<(usize, f64)> {
        let mut best = None;
        // Halving keeps the depth, and so the stack, below the bits of an index.
        let (mut stack, mut depth) = ([(0, 0.0); 64], 1);
        while depth > 0 {
            depth -= 1;
            let (node, least) = stack[depth];
            if least >= limit {
                continue;
            }
            if let Some(children) = self.nodes[node].children {
                let [a, b] = children.map(|child| (child, bound(&self.nodes[child].bounds)));
                [stack[depth], stack[depth + 1]] = if a.1 < b.1 { [b, a] } else { [a, b] };
                depth += 2;
                continue;
            }
            for &item in &self.items[self.nodes[node].items.clone()] {
                let cost = cost(item);
                if cost < limit {
                    (best, limit) = (Some((item, cost)), cost);
                }
            }
        }
        best
    }

    /// In a tree of points, the one nearest to `p`.
    pub(super) fn nearest_point(&self, p: DVec3, point: impl Fn(usize) -> DVec3) -> Option<usize> {
        let to_point = |item: usize| point(item).distance_squared(p);
        self.cheapest(f64::INFINITY, |bounds| bounds.distance_squared(p), to_point).map(|(item, _)| item)
    }

    /// The items of every leaf whose box overlaps `bounds`.
    pub(super) fn near(&self, bounds: &Bounds) -> Vec<usize> {
        let mut found = Vec::new();
        let mut stack = vec![0];
        while let Some(index) = stack.pop() {
            let node = &self.nodes[index];
            if !node.bounds.overlaps(bounds) {
                continue;
            }
            match node.children {
                Some(children) => stack.extend(children),
                None => found.extend(&self.items[node.items.clone()]),
            }
        }
        found
    }
}

/// The point of a triangle that is nearest to `p`.
pub(super) fn nearest_on_triangle(p: DVec3, [a, b, c]: [DVec3; 3]) -> DVec3 {
    let normal = (b - a).cross(c - a);
    let mut nearest = (f64::INFINITY, a);
    for (from, to) in [(a, b), (b, c), (c, a)] {
        let edge = to - from;
        if edge.cross(p - from).dot(normal) <= 0.0 {
            let along = (p - from).dot(edge) / edge.length_squared().max(f64::MIN_POSITIVE);
            let point = from + edge * along.clamp(0.0, 1.0);
            if point.distance_squared(p) < nearest.0 {
                nearest = (point.distance_squared(p), point);
            }
        }
    }
    if nearest.0.is_finite() { nearest.1 } else { p - (p - a).project_onto(normal) }
}
