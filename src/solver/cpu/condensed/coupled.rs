//! One sparse factor of all bodies and of the terms that couple them, for when those are too many to condense.

use faer::Mat;
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::solver::cpu::cholesky::{BlockMatrix, Cholesky, Dissection, Factor, Graph};
use crate::solver::cpu::sparse::places_in;
use crate::solver::cpu::{SmoothHessian, Term, padded};

/// Single precision is given up if it makes this relative error in the softest motion.
const MOST_SINGLE_ERROR: f64 = 1e-3;
/// A dissection is mended for new terms until the factor has grown by this much.
const MOST_GROWTH: f64 = 1.2;

/// `K + Jᵀ C J`. Its pattern is kept until a term needs an entry that it lacks.
pub(super) struct Coupled {
    /// The vertex of each node, and the node of each vertex that is free.
    vertices: Vec<u32>,
    nodes: Vec<Option<u32>>,
    dissection: Dissection,
    /// The size of the factor when the dissection was new.
    first_size: usize,
    matrix: BlockMatrix,
    /// The blocks of `K`.
    smooth: Vec<DMat3>,
    /// The entries that each term adds to, each with the product of its two weights.
    shares: Vec<Vec<(usize, f64)>>,
    factor: Box<dyn Factor>,
    /// Whether the factor's precision is known to do.
    is_checked: bool,
}

impl Coupled {
    /// For `hessian` and `terms`, with the pattern of an `earlier` one if that will do.
    pub(super) fn new(hessian: &SmoothHessian, terms: &[Term], earlier: Option<Self>) -> Self {
        let mut coupled = match earlier {
            Some(earlier) if terms.iter().all(|term| earlier.has_room_for(term)) => earlier,
            _ => Self::analyse(hessian, terms, earlier.filter(Self::is_lean)),
        };
        coupled.smooth.fill(DMat3::ZERO);
        for &([row, column], block) in &hessian.blocks {
            if let Some((entry, is_lower)) = coupled.entry(row, column) {
                coupled.smooth[entry] = if is_lower { block } else { block.transpose() };
            }
        }
        coupled.shares = terms.par_iter().map(|term| coupled.shares_of(term)).collect();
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
    pub(super) fn factor(&mut self, hessians: &[DMat3]) -> bool {
        self.matrix.blocks.copy_from_slice(&self.smooth);
        for (shares, &hessian) in self.shares.iter().zip(hessians).filter(|&(_, &hessian)| hessian != DMat3::ZERO) {
            for &(entry, share) in shares {
                self.matrix.blocks[entry] += hessian * share;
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

    /// Mends the dissection of an `earlier` one, or else makes a new one.
    fn analyse(hessian: &SmoothHessian, terms: &[Term], earlier: Option<Self>) -> Self {
        let graph = graph_of(hessian, terms);
        let free = earlier.as_ref().map_or_else(|| free_vertices(hessian), |earlier| earlier.vertices.clone());
        let free_graph = graph.among(&free);
        let (dissection, order) = match &earlier {
            Some(earlier) => earlier.dissection.mended(&free_graph),
            None => Dissection::new(&free_graph),
        };

        let vertices: Vec<u32> = order.into_iter().map(|index| free[index as usize]).collect();
        let matrix = BlockMatrix::new(hessian.dimension, graph.among(&vertices).neighbours.into_iter());
        let factor = Box::new(Cholesky::<f32>::new(&dissection, &matrix));
        Self {
            nodes: places_in(&vertices, hessian.positions.len()),
            first_size: earlier.map_or(factor.size(), |earlier| earlier.first_size),
            smooth: matrix.blocks.clone(),
            shares: Vec::new(),
            is_checked: false,
            vertices,
            dissection,
            matrix,
            factor,
        }
    }

    fn is_lean(&self) -> bool {
        self.factor.size() as f64 <= MOST_GROWTH * self.first_size as f64
    }

    fn shares_of(&self, term: &Term) -> Vec<(usize, f64)> {
        let mut shares = Vec::new();
        for (row, row_weight) in term.corners() {
            for (column, column_weight) in term.corners() {
                if let Some((entry, true)) = self.entry(row, column) {
                    shares.push((entry, row_weight * column_weight));
                }
            }
        }
        shares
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

/// The vertices that have a block on the diagonal.
fn free_vertices(hessian: &SmoothHessian) -> Vec<u32> {
    hessian.blocks.iter().filter(|([row, column], _)| row == column).map(|&([vertex, _], _)| vertex as u32).collect()
}

/// The couplings among all vertices, free or not.
fn graph_of(hessian: &SmoothHessian, terms: &[Term]) -> Graph {
    let mut neighbours = vec![Vec::new(); hessian.positions.len()];
    for [a, b] in hessian.blocks.iter().map(|&(place, _)| place).chain(terms.iter().flat_map(couples)) {
        if a != b && !neighbours[a].contains(&(b as u32)) {
            neighbours[a].push(b as u32);
            neighbours[b].push(a as u32);
        }
    }
    Graph { positions: hessian.positions.clone(), neighbours }
}

/// Each two vertices of a term, whatever their weights, since those change with every iteration.
fn couples(term: &Term) -> impl Iterator<Item = [usize; 2]> {
    [[0, 1], [0, 2], [0, 3], [1, 2], [1, 3], [2, 3]].into_iter().map(|ends| ends.map(|end| term.vertices[end] as usize))
}
