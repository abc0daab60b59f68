//! Skinning eigenmodes (Benchekroun et al. 2023): a subspace from the mesh and its material alone.
//!
//! The lowest vibrations of a scalar over the body are the *weights*. Each carries an affine map, `x = Σ wᵦ Tᵦ [X; 1]`.

mod clusters;
mod fields;
mod weights;

use faer::{Col, Mat};
use glam::DVec3;
use rayon::prelude::*;

use crate::Result;
use crate::io::{Archive, damaged};
use crate::solver::Problem;
use crate::solver::skinning::{FIELDS, Skinning, scalar_stiffness};
use crate::world::{MOST_NODES, Solid};

/// Each piece costs a dense inverse, so beyond so many the small ones share their weights.
const MOST_PIECES: usize = 16;

/// Connected parts of the mesh that share their weights.
#[derive(Default)]
struct Region {
    /// Those that are free, rising.
    vertices: Vec<u32>,
    cells: Vec<RegionCell>,
}

#[derive(Clone, Copy)]
struct RegionCell {
    /// Among the body's.
    index: u32,
    /// Of each node that is free, among the region's vertices. One that the cell lacks has that of the first.
    places: [Option<u32>; MOST_NODES],
    /// See [`scalar_stiffness`].
    stiffness: f64,
}

impl Region {
    fn masses(&self, body: &Solid) -> Col<f64> {
        self.vertices.iter().map(|&vertex| body.masses[vertex as usize]).collect()
    }
}

impl RegionCell {
    /// The place of each, and the gradient of its shape function.
    fn free_nodes(&self, body: &Solid) -> impl Iterator<Item = (usize, DVec3)> + Clone {
        let cell = &body.cells[self.index as usize];
        cell.node_numbers().filter_map(|node| Some((self.places[node]? as usize, cell.shape_gradient(node))))
    }
}

/// A model's arrays: the weights at each vertex, and the cluster of each cell within its piece.
pub(crate) fn find_skinning(body: &Solid) -> Result<Archive> {
    let count = weight_count(body);
    let regions = regions(body);
    let found = regions.par_iter().map(|region| weights::find(body, region, count)).collect::<Result<Vec<_>>>()?;

    let mut all_weights = vec![0.0; count * body.masses.len()];
    let mut all_clusters = vec![0; body.cells.len()];
    for (region, weights) in regions.iter().zip(&found) {
        for (&vertex, row) in region.vertices.iter().zip(weights.values.row_iter()) {
            for (stored, &weight) in all_weights[count * vertex as usize..].iter_mut().zip(row.iter()) {
                *stored = weight as f32;
            }
        }
        for (cell, cluster) in region.cells.iter().zip(clusters::find(body, region, weights)) {
            all_clusters[cell.index as usize] = cluster;
        }
    }
    let mut arrays = Archive::default();
    arrays.insert::<f32>("weights", &[body.masses.len(), count], &all_weights);
    arrays.insert::<u32>("clusters", &[body.cells.len()], &all_clusters);
    Ok(arrays)
}

/// The subspace of the body where it is placed, from the arrays of [`find_skinning`].
pub(crate) fn load_skinning(problem: &Problem, arrays: &Archive) -> Result<Skinning> {
    let body = &problem.body;
    let count = weight_count(body);
    let weights = arrays.rows::<f32>("weights", &[count])?;
    let clusters = arrays.rows::<u32>("clusters", &[])?;
    let fits = weights.len() == count * body.masses.len() && clusters.len() == body.cells.len();
    if !fits || clusters.iter().any(|&cluster| cluster as usize >= clusters::MOST_CLUSTERS) {
        return Err(damaged("its weights or its clusters do not fit the mesh"));
    }
    let piece = |region: &Region| {
        let weight = |row: usize, column: usize| weights[count * region.vertices[row] as usize + column].into();
        fields::piece(problem, region, &Mat::from_fn(region.vertices.len(), count, weight), &clusters)
    };
    Ok(Skinning { pieces: regions(body).par_iter().map(piece).collect::<Result<_>>()? })
}

/// As many as fill the fields: 16 in 3D and 21 in 2D.
fn weight_count(body: &Solid) -> usize {
    FIELDS / (body.dimension() + 1)
}

/// Those with a free vertex. The largest parts get one each, and each other part joins the smallest so far.
fn regions(body: &Solid) -> Vec<Region> {
    let (part_of, part_count) = body.mesh.pieces();
    let part = |vertex: usize| part_of[vertex].unwrap_or_default() as usize;
    let free = || (0..body.free.len()).filter(|&vertex| body.free[vertex]);
    let mut sizes = vec![0; part_count];
    for vertex in free() {
        sizes[part(vertex)] += 1;
    }

    // Share out the parts.
    let mut by_size: Vec<usize> = (0..part_count).filter(|&part| sizes[part] > 0).collect();
    by_size.sort_by_key(|&part| std::cmp::Reverse(sizes[part]));
    let mut loads = vec![0; by_size.len().min(MOST_PIECES)];
    let mut homes = vec![0; part_count];
    for part in by_size {
        homes[part] = (0..loads.len()).min_by_key(|&region| loads[region]).unwrap_or_default();
        loads[homes[part]] += sizes[part];
    }

    // List their vertices and cells.
    let mut regions: Vec<Region> = loads.iter().map(|_| Region::default()).collect();
    let mut places = vec![None; body.free.len()];
    for vertex in free() {
        let vertices = &mut regions[homes[part(vertex)]].vertices;
        places[vertex] = Some(vertices.len() as u32);
        vertices.push(vertex as u32);
    }
    for (index, cell) in (0..).zip(&body.cells) {
        let mut nodes = [places[cell.vertices[0] as usize]; MOST_NODES];
        cell.node_numbers().for_each(|node| nodes[node] = places[cell.vertex(node) as usize]);
        if nodes.iter().any(Option::is_some) {
            let stiffness = scalar_stiffness(body, cell);
            regions[homes[part(cell.vertices[0] as usize)]].cells.push(RegionCell { index, places: nodes, stiffness });
        }
    }
    regions
}
