//! One sparse factor of all bodies and of the terms that couple them, for when those are too many to condense.

use faer::Mat;
use glam::{DMat3, DVec3};

use crate::solver::cpu::cholesky::{BlockMatrix, Cholesky, Dissection, Factor, Graph};
use crate::solver::cpu::{SmoothHessian, Term, padded};

/// Single precision is given up if it makes this relative error in the softest motion.
const MOST_SINGLE_ERROR: f64 = 1e-3;

/// `K + Jᵀ C J`. Its pattern is kept until a term needs an entry that it lacks.
pub(super) struct Coupled {
    /// The node of each vertex that is free.
    nodes: Vec<Option<u32>>,
    dissection: Dissection,
    matrix: BlockMatrix,
    /// The blocks of `K`.
    smooth: Vec<DMat3>,
    factor: Box<dyn Factor>,
    /// Whether the factor's precision is known to do.
    is_checked: bool,
}

impl Coupled {
    /// For `hessian` and `terms`, with the pattern of an `earlier` one if that will do.
    pub(super) fn new(hessian: &SmoothHessian, terms: &[Term], earlier: Option<Self>) -> Self {
        let fitting = earlier.filter(|earlier| terms.iter().all(|term| earlier.has_room_for(term)));
        let mut coupled = fitting.unwrap_or_else(|| Self::analyse(hessian, terms));
        coupled.smooth.fill(DMat3::ZERO);
        for &([row, column], block) in &hessian.blocks {
            if let Some((entry, is_lower)) = coupled.entry(row, column) {
                coupled.smooth[entry] = if is_lower { block } else { block.transpose() };
            }
        }
        coupled
    }

    /// The compliance of a term if all other vertices were held, roughly.
    pub(super) fn local_compliance(&self, term: &Term) -> f64 {
        let of_corner = |(vertex, weight): (usize, f64)| {
            let block = self.smooth[self.entry(vertex, vertex)?.0];
            Some(2.0 * weight * weight / (block.x_axis.x + block.y_axis.y))
        };
        term.corners().filter_map(of_corner).sum()
    }

    /// Factors it with the Hessian of each term by its weighted sum of vertices. False if it is not definite.
    pub(super) fn factor<'a>(&mut self, hessians: impl Iterator<Item = (&'a Term, DMat3)>) -> bool {
        self.matrix.blocks.copy_from_slice(&self.smooth);
        for (term, hessian) in hessians.filter(|(_, hessian)| *hessian != DMat3::ZERO) {
            for (row, row_weight) in term.corners() {
                for (column, column_weight) in term.corners() {
                    if let Some((entry, true)) = self.entry(row, column) {
                        self.matrix.blocks[entry] += hessian * (row_weight * column_weight);
                    }
                }
            }
        }

        let load = || Mat::ones(self.matrix.dimension * self.matrix.nodes(), 1);
        let is_definite = self.factor.factor(&self.matrix);
        let is_good = is_definite && (self.is_checked || self.factor.error(&self.matrix, &load()) < MOST_SINGLE_ERROR);
        self.is_checked = true;
        if is_good {
            return true;
        }
        self.factor = Box::new(Cholesky::<f64>::new(&self.dissection, &self.matrix));
        self.factor.factor(&self.matrix)
    }

    /// The motions under `forces`.
    pub(super) fn solve(&mut self, forces: &[DVec3]) -> Vec<DVec3> {
        let dimension = self.matrix.dimension;
        let rows = |node: u32| dimension * node as usize..dimension * (node as usize + 1);
        let mut packed = Mat::zeros(dimension * self.matrix.nodes(), 1);
        for (force, node) in forces.iter().zip(&self.nodes) {
            if let &Some(node) = node {
                packed.col_as_slice_mut(0)[rows(node)].copy_from_slice(&force.to_array()[..dimension]);
            }
        }
        self.factor.solve(&mut packed);
        self.nodes
            .iter()
            .map(|node| node.map_or(DVec3::ZERO, |node| padded(&packed.col_as_slice(0)[rows(node)])))
            .collect()
    }

    fn analyse(hessian: &SmoothHessian, terms: &[Term]) -> Self {
        // The free vertices are those with a block on the diagonal.
        let free: Vec<usize> = hessian.blocks.iter().filter(|([a, b], _)| a == b).map(|([a, _], _)| *a).collect();
        let mut nodes = vec![None; hessian.positions.len()];
        for (node, &vertex) in (0..).zip(&free) {
            nodes[vertex] = Some(node);
        }

        let mut neighbours = vec![Vec::new(); free.len()];
        for [a, b] in hessian.blocks.iter().map(|&(place, _)| place).chain(terms.iter().flat_map(couples)) {
            if let Some((a, b)) = nodes[a].zip(nodes[b]).filter(|(a, b)| a != b) {
                neighbours[a as usize].push(b);
                neighbours[b as usize].push(a);
            }
        }
        for others in &mut neighbours {
            others.sort_unstable();
            others.dedup();
        }
        let graph = Graph { positions: free.iter().map(|&vertex| hessian.positions[vertex]).collect(), neighbours };

        // From here on, nodes are numbered in the order of elimination.
        let (dissection, order) = Dissection::new(&graph);
        for (place, &node) in (0..).zip(&order) {
            nodes[free[node as usize]] = Some(place);
        }
        let renumbered = |&node: &u32| {
            graph.neighbours[node as usize].iter().filter_map(|&other| nodes[free[other as usize]]).collect()
        };
        let matrix = BlockMatrix::new(hessian.dimension, order.iter().map(renumbered));
        let factor = Box::new(Cholesky::<f32>::new(&dissection, &matrix));
        Self { nodes, dissection, smooth: matrix.blocks.clone(), matrix, factor, is_checked: false }
    }

    fn has_room_for(&self, term: &Term) -> bool {
        couples(term).all(|[a, b]| self.nodes[a].and(self.nodes[b]).is_none() || self.entry(a, b).is_some())
    }

    /// The entry of two vertices, and whether it has them in this order.
    fn entry(&self, row: usize, column: usize) -> Option<(usize, bool)> {
        let row = self.nodes[row]? as usize;
        let column = self.nodes[column]? as usize;
        Some((self.matrix.find(row.max(column), row.min(column))?, row >= column))
    }
}

/// Each two vertices of a term, whatever their weights, since those change with every iteration.
fn couples(term: &Term) -> impl Iterator<Item = [usize; 2]> {
    [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]].into_iter().map(|ends| ends.map(|end| term.vertices[end] as usize))
}
