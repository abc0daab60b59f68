//! A constant matrix, factored by nested dissection into dense pieces whose use takes only products.
//!
//! A front has its own vertices `S` and its border `B`, which belongs to the fronts above it. Going up, `b_B −= E b_S`
//! with `E = A_BS A_SS⁻¹`. Going down, `x_S = A_SS⁻¹ b_S − Eᵀ x_B`. Fronts of one height do not depend on each other.
//!
//! It is made in double precision, and kept and applied in single: reading it is most of the time of a solve.

use bytemuck::{cast_slice, cast_slice_mut};
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::DenseSolveCore;
use faer::{Accum, ColMut, ColRef, Mat, MatRef, Par, Side};
use glam::{DMat3, DVec3, Vec3};

/// A front of this many vertices is not split further.
const LEAF: usize = 12;
/// Fronts of this height are worth a second thread.
const PARALLEL: usize = 5;

/// For each vertex its blocks, by rising column. One that is held has none, and is in no row.
pub(super) type Rows = Vec<Vec<(u32, DMat3)>>;

pub(super) struct Front {
    /// `S`, then `B`.
    pub(super) vertices: Vec<u32>,
    pub(super) own: usize,
    pub(super) height: usize,
    pub(super) inverse: Mat<f32>,
    pub(super) coupling: Mat<f32>,
    /// Each with the place in `vertices` of each vertex of its border.
    pub(super) children: Vec<(Front, Vec<usize>)>,
    /// For each of `vertices`; and the right-hand side of `S`.
    values: Vec<Vec3>,
    right: Vec<Vec3>,
}

impl Front {
    /// None if the matrix is not definite.
    pub(super) fn factor(rows: &Rows, positions: &[DVec3]) -> Option<Self> {
        let all = (0..rows.len() as u32).filter(|&v| !rows[v as usize].is_empty()).collect();
        Self::eliminate(rows, positions, all).map(|(front, _)| front)
    }

    /// The front of the rising `vertices`, and what their elimination adds to its border.
    fn eliminate(rows: &Rows, positions: &[DVec3], vertices: Vec<u32>) -> Option<(Self, Mat<f64>)> {
        let neighbours = vertices.iter().flat_map(|&v| &rows[v as usize]).map(|entry| entry.0);
        let mut border: Vec<u32> = neighbours.filter(|v| vertices.binary_search(v).is_err()).collect();
        border.sort_unstable();
        border.dedup();
        let (own, below) = match dissect(rows, positions, &vertices) {
            Some([low, separator, high]) => {
                let halves =
                    rayon::join(|| Self::eliminate(rows, positions, low), || Self::eliminate(rows, positions, high));
                (separator, vec![halves.0?, halves.1?])
            }
            None => (vertices, Vec::new()),
        };
        let place = |v: &u32| own.binary_search(v).or_else(|_| border.binary_search(v).map(|i| own.len() + i)).ok();
        let (s, b) = (3 * own.len(), 3 * border.len());
        let mut matrix = Mat::<f64>::zeros(s + b, s + b);
        for (j, &v) in own.iter().enumerate() {
            for (i, block) in rows[v as usize].iter().filter_map(|(other, block)| Some((place(other)?, block))) {
                (0..9).for_each(|k| matrix[(3 * i + k % 3, 3 * j + k / 3)] += block.col(k % 3)[k / 3]);
            }
        }
        let mut children = Vec::new();
        for (child, update) in below {
            let places: Vec<usize> = child.vertices[child.own..].iter().filter_map(place).collect();
            let index: Vec<usize> = places.iter().flat_map(|i| [3 * i, 3 * i + 1, 3 * i + 2]).collect();
            for (j, &column) in index.iter().enumerate() {
                index.iter().zip(update.col_as_slice(j)).for_each(|(&row, value)| matrix[(row, column)] += value);
            }
            children.push((child, places));
        }

        let inverse = if s == 0 { Mat::new() } else { matrix.submatrix(0, 0, s, s).llt(Side::Lower).ok()?.inverse() };
        let coupling = matrix.submatrix(s, 0, b, s) * &inverse;
        let update = matrix.submatrix(s, s, b, b) - &coupling * matrix.submatrix(s, 0, b, s).transpose();
        let height = children.iter().map(|child| child.0.height + 1).max().unwrap_or(0);
        let single = |matrix: Mat<f64>| Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[(i, j)] as f32);
        let front = Self {
            vertices: [&own[..], &border].concat(),
            own: own.len(),
            height,
            inverse: single(inverse),
            coupling: single(coupling),
            children,
            values: vec![Vec3::ZERO; own.len() + border.len()],
            right: vec![Vec3::ZERO; own.len()],
        };
        Some((front, update))
    }

    /// Applies the inverse. Held vertices get zero.
    pub(super) fn solve(&mut self, vector: &mut [DVec3]) {
        self.ascend(vector);
        self.descend();
        vector.fill(DVec3::ZERO);
        self.collect(vector);
    }

    fn ascend(&mut self, right: &[DVec3]) {
        self.for_children(|child| child.ascend(right));
        self.values.fill(Vec3::ZERO);
        self.values[..self.own]
            .iter_mut()
            .zip(&self.vertices)
            .for_each(|(value, &v)| *value = right[v as usize].as_vec3());
        for (child, places) in &self.children {
            places.iter().zip(&child.values[child.own..]).for_each(|(&i, value)| self.values[i] += value);
        }
        let (own, border) = self.values.split_at_mut(self.own);
        add_product(border, -1.0, self.coupling.as_ref(), own);
    }

    fn descend(&mut self) {
        let (own, border) = self.values.split_at_mut(self.own);
        self.right.copy_from_slice(own);
        own.fill(Vec3::ZERO);
        add_product(own, 1.0, self.inverse.as_ref(), &self.right);
        add_product(own, -1.0, self.coupling.transpose(), border);
        for (child, places) in &mut self.children {
            child.values[child.own..].iter_mut().zip(&*places).for_each(|(value, &i)| *value = self.values[i]);
        }
        self.for_children(Self::descend);
    }

    fn collect(&self, out: &mut [DVec3]) {
        self.vertices[..self.own].iter().zip(&self.values).for_each(|(&v, &value)| out[v as usize] = value.as_dvec3());
        self.children.iter().for_each(|child| child.0.collect(out));
    }

    fn for_children(&mut self, visit: impl Fn(&mut Self) + Sync) {
        match &mut self.children[..] {
            [a, b] if self.height >= PARALLEL => drop(rayon::join(|| visit(&mut a.0), || visit(&mut b.0))),
            children => children.iter_mut().for_each(|child| visit(&mut child.0)),
        }
    }
}

fn add_product(out: &mut [Vec3], factor: f32, matrix: MatRef<'_, f32>, vector: &[Vec3]) {
    let (out, vector) =
        (ColMut::from_slice_mut(cast_slice_mut::<_, f32>(out)), ColRef::from_slice(cast_slice::<_, f32>(vector)));
    matmul(out, Accum::Add, matrix, vector, factor, Par::Seq);
}

/// Two sides and the vertices between them: the cheapest of all fairly even cuts across thirteen directions.
fn dissect(rows: &Rows, positions: &[DVec3], vertices: &[u32]) -> Option<[Vec<u32>; 3]> {
    let count = vertices.len();
    if count <= LEAF {
        return None;
    }
    let within = |&v: &u32| rows[v as usize].iter().filter_map(|entry| vertices.binary_search(&entry.0).ok()).collect();
    let neighbours: Vec<Vec<usize>> = vertices.iter().map(within).collect();
    let cut = |code: i32| {
        let direction = DVec3::from([1, 3, 9].map(|digit| f64::from(code / digit % 3 - 1)));
        let height = |i: usize| positions[vertices[i] as usize].dot(direction);
        let (mut order, mut ranks): (Vec<usize>, _) = ((0..count).collect(), vec![0; count]);
        order.sort_by(|&a, &b| height(a).total_cmp(&height(b)));
        order.iter().enumerate().for_each(|(rank, &i)| ranks[i] = rank);
        // A vertex separates at each cut from just past it to its furthest neighbour.
        let reach: Vec<usize> = neighbours.iter().map(|own| own.iter().map(|&j| ranks[j]).max().unwrap_or(0)).collect();
        let mut sizes = vec![0i64; count + 1];
        for (&rank, &reach) in ranks.iter().zip(&reach) {
            sizes[rank + 1] += 1;
            sizes[reach + 1] -= 1;
        }
        (1..count).for_each(|k| sizes[k] += sizes[k - 1]);
        let cost = |k: usize| (sizes[k] as f64 + 0.1) / ((k as f64 - sizes[k] as f64).max(0.01) * (count - k) as f64);
        let at = (count * 2 / 5..count * 3 / 4).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(count / 2);
        let sides = (0..count).map(|i| if ranks[i] >= at { 2 } else { usize::from(reach[i] >= at) });
        (cost(at), sides.collect::<Vec<_>>())
    };
    let sides = (0..13).map(cut).min_by(|a, b| a.0.total_cmp(&b.0))?.1;
    Some([0, 1, 2].map(|side| vertices.iter().zip(&sides).filter(|own| *own.1 == side).map(|own| *own.0).collect()))
}
