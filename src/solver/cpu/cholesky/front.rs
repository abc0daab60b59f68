//! The multifrontal method: each separator has a dense *front* on its unknowns and on those of its boundary, which are
//! the later ones that elimination has coupled with it. What is left on the boundary goes to the parent's front.

use std::ops::Range;
use std::sync::Mutex;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::panel::{Panel, Real};
use super::{BlockMatrix, Columns, Dissection};

/// A subtree with fewer entries than this is not worth a second thread.
const ENTRIES_PER_TASK: usize = 100_000;

pub(super) struct Front<T> {
    /// The nodes of the separator.
    pivots: Range<usize>,
    dimension: usize,
    children: Vec<Front<T>>,
    /// The number of entries in the panels of this front and of all below it.
    pub(super) size: usize,
    /// The first row in the panel of each of the matrix's blocks in the separator's columns.
    block_rows: Vec<u32>,
    /// The row in the parent's panel of each unknown of the boundary.
    rows_in_parent: Vec<u32>,
    /// The unknowns of the boundary, in runs whose rows in the parent follow each other.
    runs: Vec<Range<u32>>,
    panel: Panel<T>,
    /// The right-hand sides that are being solved, on the panel's rows.
    vectors: Vec<T>,
    /// The separator's rows of `L⁻¹ e`, for each unit load `e` that acts in this subtree, and the index of that load.
    responses: Vec<T>,
    loads: Vec<usize>,
}

/// Memory for the fronts' updates. Fresh pages from the system would cost as much as the arithmetic.
#[derive(Default)]
pub(super) struct Spares<T>(Mutex<Vec<Vec<T>>>);

impl<T: Real> Spares<T> {
    /// At least `length` entries, with any values.
    fn take(&self, length: usize) -> Vec<T> {
        let fitting = self.0.lock().ok().and_then(|mut spares| {
            let index = spares.partition_point(|spare| spare.len() < length);
            (index < spares.len()).then(|| spares.remove(index))
        });
        fitting.unwrap_or_else(|| vec![T::default(); length])
    }

    pub(super) fn give(&self, spare: Vec<T>) {
        if let Ok(mut spares) = self.0.lock() {
            let index = spares.partition_point(|other| other.len() < spare.len());
            spares.insert(index, spare);
        }
    }
}

impl<T: Real> Front<T> {
    /// Also returns the nodes of its boundary.
    pub(super) fn new(dissection: &Dissection, matrix: &BlockMatrix) -> (Self, Vec<u32>) {
        let pivots = dissection.pivots.clone();
        let dimension = matrix.dimension;
        let (mut children, boundaries): (Vec<_>, Vec<_>) =
            dissection.parts.iter().map(|part| Self::new(part, matrix)).unzip();

        // The front has the separator, and all that its columns or its children reach.
        let coupled = &matrix.rows[matrix.entries(pivots.clone())];
        let mut nodes: Vec<u32> = boundaries.iter().flatten().chain(coupled).copied().collect();
        nodes.sort_unstable();
        nodes.dedup();
        let row_of = |node: &u32| (dimension * nodes.partition_point(|other| other < node)) as u32;
        for (child, boundary) in children.iter_mut().zip(&boundaries) {
            child.rows_in_parent = boundary.iter().map(row_of).flat_map(|row| row..row + dimension as u32).collect();
            child.runs = runs_of(&child.rows_in_parent);
        }

        let panel = Panel::new(dimension * nodes.len(), dimension * pivots.len());
        let front = Self {
            size: panel.values.len() + children.iter().map(|child| child.size).sum::<usize>(),
            block_rows: coupled.iter().map(row_of).collect(),
            rows_in_parent: Vec::new(),
            runs: Vec::new(),
            vectors: Vec::new(),
            responses: Vec::new(),
            loads: Vec::new(),
            pivots,
            dimension,
            children,
            panel,
        };
        let boundary = nodes.split_off(front.pivots.len());
        (front, boundary)
    }

    /// Factors `scale` times the subtree's columns. Returns the lower triangle of what that adds on the boundary, or
    /// none if the matrix is not definite.
    pub(super) fn factor(&mut self, matrix: &BlockMatrix, scale: f64, spares: &Spares<T>) -> Option<Vec<T>> {
        self.responses.clear();
        self.loads.clear();
        let updates = self.on_children(|child| child.factor(matrix, scale, spares));
        let updates: Vec<Vec<T>> = updates.into_iter().flatten().collect::<Option<_>>()?;

        // The separator's columns are those of the matrix, plus the children's.
        let Panel { height, width, stride, .. } = self.panel;
        self.copy_columns(matrix, scale);
        for (child, update) in self.children.iter().zip(&updates) {
            child.add_update(update, 0..width, &mut self.panel.values, stride);
        }

        // The children's other columns pass through.
        let boundary = height - width;
        let mut remainder = spares.take(boundary * boundary);
        let square = MatMut::from_column_major_slice_mut(&mut remainder[..boundary * boundary], boundary, boundary);
        let is_definite = self.panel.eliminate(square);
        for (child, update) in self.children.iter().zip(updates) {
            child.add_update(&update, width..height, &mut remainder, boundary);
            spares.give(update);
        }
        is_definite.then_some(remainder)
    }

    /// Solves `L y = scale b` in the subtree. False if `b` is zero there, and so `y` too.
    pub(super) fn forward(&mut self, right_sides: MatRef<'_, f64>, scale: f64) -> bool {
        let loaded_children = self.on_children(|child| child.forward(right_sides, scale));
        let mut is_loaded = loaded_children.contains(&Some(true));
        self.vectors.clear();
        self.vectors.resize(self.panel.stride * right_sides.ncols(), T::default());
        let rows = right_sides.subrows(self.dimension * self.pivots.start, self.panel.width);
        for (vector, right_side) in self.vectors.chunks_mut(self.panel.stride).zip(rows.col_iter()) {
            for (entry, &value) in vector.iter_mut().zip(right_side.iter()) {
                *entry = T::rounded(scale * value);
                is_loaded |= value != 0.0;
            }
        }
        if is_loaded {
            for child in &self.children {
                child.pass_up(&child.vectors, &mut self.vectors, self.panel.stride);
            }
            self.panel.forward(&mut self.vectors);
        }
        is_loaded
    }

    /// Solves `Lᵀ x = y` in the subtree, given the parent's part of `x`.
    pub(super) fn backward(&mut self, parent_vectors: &[T], parent_stride: usize) {
        let stride = self.panel.stride;
        for (vector, parent) in self.vectors.chunks_mut(stride).zip(parent_vectors.chunks(parent_stride)) {
            for (entry, &row) in vector[self.panel.width..].iter_mut().zip(&self.rows_in_parent) {
                *entry = parent[row as usize];
            }
        }
        let mut vectors = std::mem::take(&mut self.vectors);
        self.panel.backward(&mut vectors);
        self.on_children(|child| child.backward(&vectors, stride));
        self.vectors = vectors;
    }

    /// Writes `scale x`.
    pub(super) fn read_solutions(&self, solutions: &mut Mat<f64>, scale: f64) {
        for child in &self.children {
            child.read_solutions(solutions, scale);
        }
        for (j, vector) in self.vectors.chunks(self.panel.stride).enumerate() {
            let rows = &mut solutions.col_as_slice_mut(j)[self.dimension * self.pivots.start..][..self.panel.width];
            for (solution, &entry) in rows.iter_mut().zip(vector) {
                *solution = scale * entry.into();
            }
        }
    }

    /// Solves `L y = e` for unit `loads`, each an unknown and an index, both rising. Only the fronts from a load
    /// up to the root have a part of its `y`, which they keep. Returns the vectors of those that act in this subtree.
    pub(super) fn respond(&mut self, loads: &[(usize, usize)]) -> Vec<T> {
        let before = |node: usize| loads.partition_point(|&(unknown, _)| unknown < self.dimension * node);
        let loads = &loads[before(self.first_node())..before(self.pivots.end)];
        if loads.is_empty() {
            return Vec::new();
        }
        let below = self.on_children(|child| child.respond(loads));

        // The children's loads come first, and then those on the separator.
        let Panel { width, stride, .. } = self.panel;
        let mut vectors = vec![T::default(); stride * loads.len()];
        let mut passed = 0;
        for (child, child_vectors) in self.children.iter().zip(below.iter().flatten()) {
            child.pass_up(child_vectors, &mut vectors[stride * passed..], stride);
            passed += child_vectors.len() / child.panel.stride;
        }
        for (vector, &(unknown, _)) in vectors.chunks_mut(stride).zip(loads).skip(passed) {
            vector[unknown - self.dimension * self.pivots.start] = T::rounded(1.0);
        }
        self.panel.forward(&mut vectors);
        self.responses.extend(vectors.chunks(stride).flat_map(|vector| &vector[..width]));
        self.loads.extend(loads.iter().map(|&(_, index)| index));
        vectors
    }

    /// Adds `scale yᵢᵀ yⱼ` for all loads `i` to `products`, whose columns are for the loads `j` from `first` on.
    pub(super) fn add_products(&self, first: usize, scale: f64, products: &mut MatMut<'_, f64>) {
        let before = |index: usize| self.loads.partition_point(|&other| other < index);
        let chosen = before(first)..before(first + products.ncols());
        if chosen.is_empty() {
            return;
        }
        let all = MatRef::from_column_major_slice(&self.responses, self.panel.width, self.loads.len());
        let mut part = Mat::zeros(all.ncols(), chosen.len());
        matmul(&mut part, Accum::Replace, all.transpose(), all.get(.., chosen.clone()), T::rounded(1.0), Par::Seq);
        for (j, &index) in self.loads[chosen].iter().enumerate() {
            let mut column = products.as_mut().col_mut(index - first);
            for (&row, &product) in self.loads.iter().zip(part.col_as_slice(j)) {
                column[row] += scale * product.into();
            }
        }
        for child in &self.children {
            child.add_products(first, scale, products);
        }
    }

    /// Appends `scale` times the subtree's columns, given the unknown in each row of the parent's panel.
    pub(super) fn append_columns(&self, parent_rows: &[u32], scale: f64, columns: &mut Columns) {
        let boundary = self.rows_in_parent.iter().map(|&row| parent_rows[row as usize]);
        let rows: Vec<u32> = self.pivots.clone().map(|node| node as u32).chain(boundary).collect();
        for child in &self.children {
            child.append_columns(&rows, scale, columns);
        }
        let Panel { width, stride, ref values, .. } = self.panel;
        for first in (0..width).step_by(4) {
            let entry = |i: usize, j: usize| scale * values[(first + j) * stride + first + i].into();
            columns.push(&rows[first..], (width - first).min(4), entry);
        }
    }

    /// The nodes of the second child's subtree, which end where the separator's begin.
    pub(super) fn second_half(&self) -> Range<usize> {
        self.children.get(1).map_or(self.pivots.start, Self::first_node)..self.pivots.start
    }

    /// Forgets the responses to unit loads.
    pub(super) fn unload(&mut self) {
        if !self.loads.is_empty() {
            self.loads.clear();
            self.responses.clear();
            self.children.iter_mut().for_each(Self::unload);
        }
    }

    fn first_node(&self) -> usize {
        self.children.first().map_or(self.pivots.start, Self::first_node)
    }

    fn on_children<R: Send>(&mut self, work: impl Fn(&mut Self) -> R + Sync) -> [Option<R>; 2] {
        let [left, right] = &mut self.children[..] else { return [None, None] };
        let is_large = left.size + right.size >= ENTRIES_PER_TASK;
        let results = if is_large { rayon::join(|| work(left), || work(right)) } else { (work(left), work(right)) };
        [Some(results.0), Some(results.1)]
    }

    fn copy_columns(&mut self, matrix: &BlockMatrix, scale: f64) {
        let dimension = self.dimension;
        let stride = self.panel.stride;
        self.panel.values.fill(T::default());
        let mut block_rows = self.block_rows.iter();
        for (node, columns) in self.pivots.clone().zip(self.panel.values.chunks_mut(dimension * stride)) {
            for (block, &row) in matrix.blocks[matrix.entries(node..node + 1)].iter().zip(&mut block_rows) {
                for (column, values) in columns.chunks_mut(stride).zip(block.to_cols_array_2d()) {
                    for (entry, value) in column[row as usize..][..dimension].iter_mut().zip(values) {
                        *entry = T::rounded(scale * value);
                    }
                }
            }
        }
    }

    /// Adds the part of this front's `update` that falls in some `columns` of its parent's front. The `target` begins
    /// at the first of those, on the diagonal.
    fn add_update(&self, update: &[T], columns: Range<usize>, target: &mut [T], stride: usize) {
        let rows = &self.rows_in_parent;
        let before = |column: usize| rows.partition_point(|&row| (row as usize) < column);
        let mut runs = &self.runs[..];
        for j in before(columns.start)..before(columns.end) {
            let column = &mut target[(rows[j] as usize - columns.start) * stride..][..stride];
            let values = &update[j * rows.len()..][..rows.len()];
            while runs[0].end as usize <= j {
                runs = &runs[1..];
            }
            for run in runs {
                let first = j.max(run.start as usize);
                let entries = &mut column[rows[first] as usize - columns.start..];
                for (entry, &value) in entries.iter_mut().zip(&values[first..run.end as usize]) {
                    *entry += value;
                }
            }
        }
    }

    /// Adds the boundary's rows of `vectors` to those of the parent.
    fn pass_up(&self, vectors: &[T], parent_vectors: &mut [T], parent_stride: usize) {
        for (vector, parent) in vectors.chunks(self.panel.stride).zip(parent_vectors.chunks_mut(parent_stride)) {
            for (&row, &value) in self.rows_in_parent.iter().zip(&vector[self.panel.width..]) {
                parent[row as usize] += value;
            }
        }
    }
}

/// The places of each run of `rows` that follow each other.
fn runs_of(rows: &[u32]) -> Vec<Range<u32>> {
    let mut runs = Vec::new();
    let mut start = 0;
    for run in rows.chunk_by(|row, next| row + 1 == *next) {
        let end = start + run.len() as u32;
        runs.push(start..end);
        start = end;
    }
    runs
}
