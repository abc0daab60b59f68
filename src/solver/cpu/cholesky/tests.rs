//! The sparse factor against dense algebra.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use glam::{DMat3, DVec3, DVec4, Vec4};

use super::*;
use crate::physics::outer;

/// Random points, of which those nearer than `reach` are neighbours.
fn cloud(count: usize, dimension: usize, reach: f64) -> Graph {
    let mut random = fastrand::Rng::with_seed(3);
    let depth = (dimension - 2) as f64;
    let positions: Vec<_> = (0..count).map(|_| DVec3::new(random.f64(), random.f64(), depth * random.f64())).collect();
    let is_near = |a: usize, b: usize| a != b && positions[a].distance(positions[b]) < reach;
    let neighbours = (0..count).map(|a| (0..count as u32).filter(|&b| is_near(a, b as usize)).collect()).collect();
    Graph { positions, neighbours }
}

/// Unit masses, and a spring between neighbours whose blocks are not symmetric.
fn springs(graph: &Graph, dimension: usize) -> (Dissection, BlockMatrix) {
    let (dissection, order) = Dissection::new(graph);
    (dissection, spring_matrix(graph, &order, dimension))
}

fn spring_matrix(graph: &Graph, order: &[u32], dimension: usize) -> BlockMatrix {
    let mut matrix = BlockMatrix::new(dimension, graph.among(order).neighbours.into_iter());
    let mut random = fastrand::Rng::with_seed(4);
    for column in 0..matrix.nodes() {
        let entries = matrix.entries(column..column + 1);
        matrix.blocks[entries.start] += DMat3::IDENTITY;
        for entry in entries.clone().skip(1) {
            let [a, b] = [(); 2].map(|()| DVec3::new(random.f64(), random.f64(), random.f64()));
            let row = matrix.rows[entry] as usize;
            let diagonal = matrix.find(row, row).unwrap();
            matrix.blocks[entries.start] += outer(a, a);
            matrix.blocks[diagonal] += outer(b, b);
            matrix.blocks[entry] = -outer(b, a);
        }
    }
    matrix
}

fn dense_inverse(matrix: &BlockMatrix) -> Mat<f64> {
    let dimension = matrix.dimension;
    let size = dimension * matrix.nodes();
    let entry = |i: usize, j: usize| {
        let block = matrix.find(i / dimension, j / dimension).map_or(DMat3::ZERO, |entry| matrix.blocks[entry]);
        block.col(j % dimension)[i % dimension]
    };
    Mat::from_fn(size, size, entry).llt(Side::Lower).unwrap().inverse()
}

fn assert_inverts<T: Real>(tolerance: f64) {
    // Connected, in many pieces, flat, all coupled, and one node.
    for (count, dimension, reach) in [(300, 3, 0.25), (200, 3, 0.1), (300, 2, 0.1), (30, 3, 2.0), (1, 3, 1.0)] {
        let (dissection, matrix) = springs(&cloud(count, dimension, reach), dimension);
        let inverse = dense_inverse(&matrix);
        let size = inverse.nrows();
        let mut factor = Cholesky::<T>::new(&dissection, &matrix);
        assert!(factor.factor(&matrix));

        for (columns, spacing) in [(1, 1), (5, 1), (1, 200)] {
            let loads = Mat::from_fn(size, columns, |i, j| f64::from(i % spacing == 0) * ((i + 7 * j) as f64).cos());
            let mut solved = loads.clone();
            factor.solve(&mut solved);
            assert!((solved - &inverse * loads).norm_max() < tolerance, "{count} nodes, {columns} columns");
        }

        // The compliance grows in batches, and starts anew.
        for spacing in [7, 11] {
            let unknowns: Vec<usize> = (0..size).step_by(spacing).collect();
            let unknowns: Vec<usize> = unknowns.rchunks(60).flatten().copied().collect();
            let mut compliance = Mat::new();
            for batch in unknowns.chunks(60) {
                factor.extend_compliance(&mut compliance, batch);
            }
            let expected = Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| inverse[(unknowns[i], unknowns[j])]);
            assert!((compliance - expected).norm_max() < tolerance, "{count} nodes");
        }
        assert!(factor.error(&matrix, &Mat::ones(size, 1)) < tolerance);
    }
}

#[test]
fn solves_and_compliances_match_the_dense_inverse() {
    assert_inverts::<f64>(1e-13);
    assert_inverts::<f32>(1e-5);
}

#[test]
fn columns_solve_as_the_factor_does_in_one_piece_and_in_two_halves() {
    for (count, reach) in [(100, 0.3), (3000, 0.12)] {
        let (dissection, matrix) = springs(&cloud(count, 3, reach), 1);
        let mut factor = Cholesky::<f64>::new(&dissection, &matrix);
        assert!(factor.factor(&matrix));
        let mut expected = Mat::from_fn(count, 4, |node, axis| ((node + 7 * axis) as f64).cos());
        let as_vectors = |columns: &Mat<f64>| -> Vec<Vec4> {
            columns.row_iter().map(|row| DVec4::new(row[0], row[1], row[2], row[3]).as_vec4()).collect()
        };
        let mut found = as_vectors(&expected);
        factor.solve(&mut expected);
        factor.columns().solve(&mut found);
        assert!(found.iter().zip(as_vectors(&expected)).all(|(a, b)| a.abs_diff_eq(b, 1e-5)), "{count} nodes");
    }
}

#[test]
fn a_mended_dissection_factors_a_graph_with_more_couplings() {
    let (dissection, order) = Dissection::new(&cloud(300, 3, 0.2));
    // The same points with a few more neighbours, and with so many that whole parts are emptied.
    for reach in [0.21, 0.6] {
        let graph = cloud(300, 3, reach).among(&order);
        let (mended, order) = dissection.mended(&graph);
        let matrix = spring_matrix(&graph, &order, 3);
        let mut factor = Cholesky::<f64>::new(&mended, &matrix);
        assert!(factor.factor(&matrix));

        let loads = Mat::from_fn(900, 1, |i, _| (i as f64).cos());
        let mut solved = loads.clone();
        factor.solve(&mut solved);
        assert!((solved - dense_inverse(&matrix) * loads).norm_max() < 1e-13, "{reach}");
    }
}

#[test]
fn an_indefinite_matrix_is_refused_and_leaves_no_trace() {
    let (dissection, matrix) = springs(&cloud(200, 3, 0.3), 3);
    let mut factor = Cholesky::<f64>::new(&dissection, &matrix);
    for bad in [-1e3, f64::NAN] {
        let mut broken = matrix.clone();
        broken.blocks[matrix.find(50, 50).unwrap()].y_axis.y = bad;
        assert!(!factor.factor(&broken));
        assert!(factor.factor(&matrix));
        assert!(factor.error(&matrix, &Mat::ones(600, 1)) < 1e-13);
    }
}

#[test]
fn single_precision_takes_any_units() {
    let (dissection, mut matrix) = springs(&cloud(100, 3, 0.3), 3);
    for block in &mut matrix.blocks {
        *block *= 1e60;
    }
    let mut factor = Cholesky::<f32>::new(&dissection, &matrix);
    assert!(factor.factor(&matrix));
    assert!(factor.error(&matrix, &Mat::full(300, 1, 1e-60)) < 1e-5);
}

#[test]
fn the_bits_do_not_depend_on_the_threads() {
    let graph = cloud(2500, 3, 0.14);
    let [alone, shared] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let (dissection, matrix) = springs(&graph, 3);
            let mut factor = Cholesky::<f32>::new(&dissection, &matrix);
            assert!(factor.factor(&matrix));
            assert!(factor.error(&matrix, &Mat::ones(7500, 1)) < 1e-5);
            let mut solved = Mat::ones(7500, 1);
            factor.solve(&mut solved);
            solved
        })
    });
    assert!(alone == shared);
}
