//! The full-order Hessian and its Cholesky factor. The pattern is analysed once.

use std::sync::Arc;

use faer::{Mat, MatMut};
use glam::{DMat3, DVec3};
use rayon::prelude::*;

use super::cholesky::{BlockMatrix, Cholesky, Compliance, Dissection, Factor, Graph};
use super::frames::Regions;
use super::{Load, VERTICES_PER_TASK, add_scaled, padded};
#[cfg(browser)]
use crate::chunks::Chunks;
use crate::mesh::Incidence;
use crate::physics::Tangent;
use crate::solver::Spot;
use crate::world::Solid;

/// Right-hand sides solved together.
const COLUMNS: usize = 32;
/// Fewer load cases than this are not worth a second thread.
const CASES_PER_TASK: usize = 48;
/// A factor with fewer entries stays in the cache, and gains little from single precision.
const LEAST_SINGLE_SIZE: usize = 200_000;
/// Single precision is given up once it makes this relative error in the softest motion.
const MOST_SINGLE_ERROR: f64 = 1e-2;
/// The load cases for which dense algebra costs as much as the factor, over the root of the factor's size.
const DENSE_SHARE: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Precision {
    /// It `is_proven` if the last factor was good.
    Single { is_proven: bool },
    /// For so many more factors.
    Double { factors: usize },
}

/// Vectors have three entries for each vertex of the body, free or not. The free vertices are the matrix's *nodes*.
pub(crate) struct SparseHessian {
    body: Arc<Solid>,
    incidence: Incidence,
    pub(super) dissection: Dissection,
    /// The vertex of each node, and the node of each vertex that is free.
    pub(super) vertices: Vec<u32>,
    pub(super) nodes: Vec<Option<u32>>,
    /// The stiffness, with what was added to it for the last factor.
    pub(super) matrix: BlockMatrix,
    /// The entries that were added to, each with its block before that.
    replaced: Vec<(usize, DMat3)>,
    factor: Box<dyn Factor>,
    precision: Precision,
    /// The factors in double precision after the next failure of single.
    penalty: usize,
    packed: Mat<f64>,
    /// Whether the stiffness is known to be semi-definite.
    pub(super) is_projected: bool,

    regions: Regions,
    /// The rotation of each region when the factor was made, and how far each node has turned since. Empty if not known.
    frames: Vec<DMat3>,
    turns: Vec<DMat3>,
    compliance: Compliance,
}

impl SparseHessian {
    /// One whose solves are exact to double precision.
    pub(crate) fn new(body: &Arc<Solid>) -> Self {
        Self::with_precision(body, false)
    }

    /// One whose solves need only be good enough to iterate with.
    pub(super) fn approximate(body: &Arc<Solid>) -> Self {
        Self::with_precision(body, true)
    }

    fn with_precision(body: &Arc<Solid>, may_round: bool) -> Self {
        let incidence = body.incidence();
        let free: Vec<u32> = (0..body.free.len() as u32).filter(|&v| body.free[v as usize]).collect();
        let (dissection, order) = Dissection::new(&graph_of(body, &incidence, &free));
        let vertices: Vec<u32> = order.into_iter().map(|index| free[index as usize]).collect();
        let matrix = BlockMatrix::new(body.dimension(), graph_of(body, &incidence, &vertices).neighbours.into_iter());

        let single = may_round.then(|| Cholesky::<f32>::new(&dissection, &matrix));
        let (factor, precision): (Box<dyn Factor>, _) = match single {
            Some(single) if single.size() >= LEAST_SINGLE_SIZE => {
                (Box::new(single), Precision::Single { is_proven: false })
            }
            _ => (Box::new(Cholesky::<f64>::new(&dissection, &matrix)), Precision::Double { factors: usize::MAX }),
        };
        Self {
            body: body.clone(),
            nodes: places_in(&vertices, body.free.len()),
            penalty: 1,
            replaced: Vec::new(),
            packed: Mat::new(),
            is_projected: false,
            regions: Regions::new(body),
            frames: Vec::new(),
            turns: Vec::new(),
            compliance: Compliance::new(vertices.len(), body.dimension()),
            incidence,
            dissection,
            vertices,
            matrix,
            factor,
            precision,
        }
    }

    /// Assembles the weighted tangent of each cell. Each node fills its own column, so the order is fixed.
    pub(crate) fn set_stiffness(&mut self, tangents: &[Tangent]) {
        self.replaced.clear();
        let columns = self.matrix.columns_mut().into_par_iter().zip(&self.vertices).with_min_len(VERTICES_PER_TASK);
        columns.for_each(|((rows, blocks), &vertex)| {
            blocks.fill(DMat3::ZERO);
            for (index, node) in self.incidence.of(vertex as usize) {
                let cell = &self.body.cells[index];
                let column_gradient = cell.shape_gradient(node);
                for other in cell.node_numbers() {
                    if let Some(row) = self.nodes[cell.vertex(other) as usize].filter(|&row| row >= rows[0]) {
                        blocks[rows.partition_point(|&r| r < row)] +=
                            tangents[index].block(cell.shape_gradient(other), column_gradient);
                    }
                }
            }
        });
    }

    /// Factors the stiffness plus `mass_weight M` plus a block on some spots. False if that is not definite.
    pub(crate) fn factor(&mut self, mass_weight: f64, spots: &[(Spot, DMat3)]) -> bool {
        self.frames.clear();
        self.turns.clear();
        self.compliance.forget();
        self.add_to_stiffness(mass_weight, spots);
        if self.precision == (Precision::Double { factors: 0 }) {
            self.factor = Box::new(Cholesky::<f32>::new(&self.dissection, &self.matrix));
            self.precision = Precision::Single { is_proven: false };
        }
        let is_definite = self.factor.factor(&self.matrix);
        match self.precision {
            Precision::Double { factors } => {
                self.precision = Precision::Double { factors: factors - 1 };
                is_definite
            }
            Precision::Single { is_proven } => {
                let is_good = is_definite && self.rounding_error() < MOST_SINGLE_ERROR;
                self.precision = Precision::Single { is_proven: is_good };

                // An exact Hessian is often indefinite. If it was the rounding, the projected one will fail too.
                let is_believed = is_proven && !is_definite && !self.is_projected;
                is_good || (!is_believed && self.factor_in_double())
            }
        }
    }

    /// Applies the inverse to each column. Entries that are not free become zero.
    pub(crate) fn solve(&mut self, mut vectors: MatMut<'_, f64>) {
        let dimension = self.body.dimension();
        for first in (0..vectors.ncols()).step_by(COLUMNS) {
            let count = COLUMNS.min(vectors.ncols() - first);
            let mut chunk = vectors.as_mut().subcols_mut(first, count);
            self.packed.resize_with(dimension * self.vertices.len(), count, |_, _| 0.0);
            for j in 0..count {
                for (node, packed) in self.packed.col_as_slice_mut(j).chunks_exact_mut(dimension).enumerate() {
                    let row = 3 * self.vertices[node] as usize;
                    let load = DVec3::new(chunk[(row, j)], chunk[(row + 1, j)], chunk[(row + 2, j)]);
                    let load = self.turns.get(node).map_or(load, |turn| turn.transpose() * load);
                    packed.iter_mut().zip(load.to_array()).for_each(|(packed, entry)| *packed = entry);
                }
            }

            self.factor.solve(&mut self.packed);
            chunk.fill(0.0);
            for j in 0..count {
                for (node, packed) in self.packed.col_as_slice(j).chunks_exact(dimension).enumerate() {
                    let motion = padded(packed);
                    let motion = self.turns.get(node).map_or(motion, |turn| turn * motion);
                    for axis in 0..dimension {
                        chunk[(3 * self.vertices[node] as usize + axis, j)] = motion[axis];
                    }
                }
            }
        }
    }

    /// Notes the [`deformations`](super::frames::deformations) at which the factor has just been made.
    pub(super) fn set_frames(&mut self, deformations: Vec<DMat3>) {
        self.frames = self.regions.frames(self.body.dimension(), deformations);
    }

    /// Turns the factor at each node as the cells there have turned, if it has frames.
    pub(super) fn turn(&mut self, deformations: impl FnOnce() -> Vec<DMat3>) {
        if !self.frames.is_empty() {
            let frames = self.regions.frames(self.body.dimension(), deformations());
            let regions = self.vertices.iter().map(|&vertex| self.regions.of(vertex as usize));
            self.turns = regions.map(|region| frames[region] * self.frames[region].transpose()).collect();
        }
    }

    /// Adds the work that each load case does in the motion that each other one causes.
    pub(super) fn add_compliance(&mut self, loads: &[Load], sum: &mut Mat<f64>) {
        let dimension = self.body.dimension();
        let on_nodes: Vec<_> =
            loads.iter().filter_map(|load| Some((load, self.nodes[load.vertex]? as usize))).collect();
        let nodes: Vec<usize> = on_nodes.iter().map(|&(_, node)| node).collect();
        let spare_rows = 2 * self.most_load_cases();
        self.compliance.extend(&mut *self.factor, &nodes, spare_rows);

        // Each load, in the factor's frame, with its first row in the compliance.
        let local = |&(load, node): &(&Load, usize)| {
            let force = self.turns.get(node).map_or(load.force, |turn| turn.transpose() * load.force);
            Some((load.case, self.compliance.rows[node]? as usize, force))
        };
        let local_loads: Vec<_> = on_nodes.iter().filter_map(local).collect();

        let cases = sum.par_col_iter_mut().enumerate().with_min_len(CASES_PER_TASK);
        cases.for_each_init(Vec::new, |motions, (case, mut works)| {
            let before = |case: usize| local_loads.partition_point(|load| load.0 < case);
            let acting = &local_loads[before(case)..before(case + 1)];
            if acting.is_empty() {
                return;
            }
            motions.clear();
            motions.resize(self.compliance.matrix.ncols(), 0.0);
            for &(_, row, force) in acting {
                for axis in (0..dimension).filter(|&axis| force[axis] != 0.0) {
                    add_scaled(motions, force[axis], self.compliance.matrix.col_as_slice(row + axis));
                }
            }
            for &(other_case, row, force) in &local_loads {
                works[other_case] += force.dot(padded(&motions[row..row + dimension]));
            }
        });
    }

    /// The lower triangle of what was last factored, as it is turned now, with the vertices of each block.
    pub(super) fn blocks(&self) -> impl Iterator<Item = ([usize; 2], DMat3)> {
        (0..self.vertices.len()).flat_map(move |column| {
            self.matrix.entries(column..column + 1).map(move |entry| {
                let row = self.matrix.rows[entry] as usize;
                let block = self.matrix.blocks[entry];
                let turned = self.turns.get(row).map_or(block, |turn| turn * block * self.turns[column].transpose());
                ([row, column].map(|node| self.vertices[node] as usize), turned)
            })
        })
    }

    /// See [`Condensable::most_load_cases`](super::Condensable::most_load_cases).
    pub(super) fn most_load_cases(&self) -> usize {
        (DENSE_SHARE * (self.factor.size() as f64).sqrt()) as usize
    }

    fn factor_in_double(&mut self) -> bool {
        let mut double = Cholesky::<f64>::new(&self.dissection, &self.matrix);
        let is_definite = double.factor(&self.matrix);
        if is_definite {
            self.factor = Box::new(double);
            self.precision = Precision::Double { factors: self.penalty - 1 };
            self.penalty = self.penalty.saturating_mul(4);
        }
        is_definite
    }

    fn add_to_stiffness(&mut self, mass_weight: f64, spots: &[(Spot, DMat3)]) {
        for (entry, block) in self.replaced.drain(..).rev() {
            self.matrix.blocks[entry] = block;
        }
        let masses = self.body.masses.iter().enumerate();
        let masses = masses.map(|(v, mass)| (Spot::vertex(v), DMat3::IDENTITY * (mass * mass_weight)));
        for (spot, block) in masses.chain(spots.iter().copied()) {
            let corners = spot.corners().filter_map(|(v, weight)| Some((self.nodes[v]? as usize, weight)));
            for (column, column_weight) in corners.clone() {
                for (row, row_weight) in corners.clone().filter(|&(row, _)| row >= column) {
                    if let Some(entry) = self.matrix.find(row, column) {
                        self.replaced.push((entry, self.matrix.blocks[entry]));
                        self.matrix.blocks[entry] += block * (row_weight * column_weight);
                    }
                }
            }
        }
    }

    /// That of the response to the body's weight, in which the softest motions lead.
    fn rounding_error(&mut self) -> f64 {
        let dimension = self.body.dimension();
        let weight = |row: usize, _| self.body.masses[self.vertices[row / dimension] as usize];
        self.factor.error(&self.matrix, &Mat::from_fn(dimension * self.vertices.len(), 1, weight))
    }
}

/// The graph in which node `i` is `vertices[i]`.
fn graph_of(body: &Solid, incidence: &Incidence, vertices: &[u32]) -> Graph {
    let nodes = places_in(vertices, body.free.len());
    let neighbours = |&vertex: &u32| {
        let around = incidence.of(vertex as usize).flat_map(|(cell, _)| body.cells[cell].node_vertices());
        let mut others: Vec<u32> = around.filter(|&v| v != vertex).filter_map(|v| nodes[v as usize]).collect();
        others.sort_unstable();
        others.dedup();
        others
    };
    Graph {
        positions: vertices.iter().map(|&vertex| body.rest(vertex as usize)).collect(),
        neighbours: vertices.iter().map(neighbours).collect(),
    }
}

/// The place in `vertices` of each of `count` vertices.
pub(super) fn places_in(vertices: &[u32], count: usize) -> Vec<Option<u32>> {
    let mut places = vec![None; count];
    for (place, &vertex) in (0..).zip(vertices) {
        places[vertex as usize] = Some(place);
    }
    places
}
