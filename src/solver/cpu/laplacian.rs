//! The matrix of projective dynamics (Bouaziz et al. 2014): inertia, springs and a Laplacian, the same for each axis.
//!
//! It does not change as the body turns or bends, and its factor has a ninth of the Hessian's entries. Apart from
//! rotations, which it takes for strains, it is within a small factor of the Hessian, on slivers too.

use faer::Mat;
use glam::{DVec3, Vec4};
use rayon::prelude::*;

use super::cholesky::{BlockMatrix, Cholesky, Columns, Compliance, Factor};
use super::{Load, SparseHessian};
#[cfg(browser)]
use crate::chunks::Chunks;
use crate::solver::skinning::scalar_stiffness;
use crate::world::Solid;

/// The compliance is kept among so many vertices, whether they still touch or not.
const REMEMBERED_VERTICES: usize = 1024;
/// Fewer load cases than this are not worth a second thread.
const CASES_PER_TASK: usize = 64;
/// A spring may grow or shrink so many times before the matrix is factored anew.
const SPRING_RATIO: f64 = 1.5;

/// A vertex and its stiffness.
pub(super) type Spring = (usize, f64);

pub(super) struct Laplacian {
    /// The factors on the masses and on each cell's [`scalar_stiffness`].
    pub(super) mass_weight: f64,
    pub(super) modulus_weight: f64,
    /// Those in the factor, or none while there is no factor.
    pub(super) springs: Option<Vec<Spring>>,
    /// The vertex of each node, and the node of each vertex that is free.
    vertices: Vec<u32>,
    nodes: Vec<Option<u32>>,
    /// With no springs.
    matrix: BlockMatrix,
    factor: Cholesky<f64>,
    compliance: Compliance,
    /// The same factor, for solves.
    columns: Columns,
}

impl Laplacian {
    /// With the order of elimination that `hessian` has found. It has no springs yet.
    pub(super) fn new(body: &Solid, hessian: &SparseHessian, mass_weight: f64, modulus_weight: f64) -> Self {
        let mut matrix = hessian.matrix.zeroed(1);
        for cell in &body.cells {
            let stiffness = modulus_weight * scalar_stiffness(body, cell);
            let corners = cell.nodes().map(|(vertex, gradient)| (vertex as usize, gradient));
            for (row, row_gradient) in corners.clone() {
                for (column, gradient) in corners.clone() {
                    add(&mut matrix, &hessian.nodes, [row, column], stiffness * row_gradient.dot(gradient));
                }
            }
        }
        for (vertex, mass) in body.masses.iter().enumerate() {
            add(&mut matrix, &hessian.nodes, [vertex; 2], mass_weight * mass);
        }
        let mut laplacian = Self {
            mass_weight,
            modulus_weight,
            springs: None,
            vertices: hessian.vertices.clone(),
            nodes: hessian.nodes.clone(),
            factor: Cholesky::new(&hessian.dissection, &matrix),
            compliance: Compliance::new(hessian.vertices.len(), 1),
            columns: Columns::default(),
            matrix,
        };
        laplacian.set_springs(&[]);
        laplacian
    }

    /// Factors it anew, unless these `springs` are near those that it has.
    pub(super) fn set_springs(&mut self, springs: &[Spring]) {
        let is_near = |(a, b): (&Spring, &Spring)| a.0 == b.0 && a.1.max(b.1) <= SPRING_RATIO * a.1.min(b.1);
        if self.springs.as_ref().is_some_and(|old| old.len() == springs.len() && old.iter().zip(springs).all(is_near)) {
            return;
        }
        let mut matrix = self.matrix.clone();
        for &(vertex, stiffness) in springs {
            add(&mut matrix, &self.nodes, [vertex; 2], stiffness);
        }
        self.compliance.forget();
        self.springs = self.factor.factor(&matrix).then(|| springs.to_vec());
        self.columns = self.factor.columns();
    }

    /// The inverse times `loads`. Vertices that are not free get zero.
    pub(super) fn response(&self, loads: &[DVec3]) -> Vec<DVec3> {
        let mut packed: Vec<Vec4> = self.vertices.iter().map(|&v| loads[v as usize].as_vec3().extend(0.0)).collect();
        self.columns.solve(&mut packed);
        self.nodes
            .iter()
            .map(|node| node.map_or(DVec3::ZERO, |node| packed[node as usize].truncate().as_dvec3()))
            .collect()
    }

    /// Adds the work that each load case does in the motion that each other one causes. `loads` are sorted by case.
    pub(super) fn add_compliance(&mut self, loads: &[Load], sum: &mut Mat<f64>) {
        let node_of = |load: &Load| self.nodes[load.vertex].map(|node| node as usize);
        let nodes: Vec<usize> = loads.iter().filter_map(node_of).collect();
        self.compliance.extend(&mut self.factor, &nodes, REMEMBERED_VERTICES);
        let with_row = |&load: &Load| Some((load, self.compliance.rows[node_of(&load)?]? as usize));
        let loads: Vec<_> = loads.iter().filter_map(with_row).collect();

        sum.par_col_iter_mut().enumerate().with_min_len(CASES_PER_TASK).for_each(|(case, mut works)| {
            let before = |case: usize| loads.partition_point(|(load, _)| load.case < case);
            for (acting, column) in &loads[before(case)..before(case + 1)] {
                let responses = self.compliance.matrix.col_as_slice(*column);
                for (load, row) in &loads {
                    works[load.case] += responses[*row] * load.force.dot(acting.force);
                }
            }
        });
    }
}

/// Adds `value` between two vertices, if both are free and that lies in the lower triangle.
fn add(matrix: &mut BlockMatrix, nodes: &[Option<u32>], [row, column]: [usize; 2], value: f64) {
    let place = nodes[row].zip(nodes[column]).filter(|(row, column)| row >= column);
    if let Some(entry) = place.and_then(|(row, column)| matrix.find(row as usize, column as usize)) {
        matrix.blocks[entry].x_axis.x += value;
    }
}
