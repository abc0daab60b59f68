//! The way of a cable through a body.

use std::collections::BTreeMap;

use glam::DVec3;

use super::actuator::Segment;
use super::form::Placement;
use super::selection::Selector;
use super::space::Space;
use crate::mesh::Mesh;
use crate::{Error, Result, scene};

/// A point may lie outside its cell by this share of the cell's height, since cells cut across a curved surface.
const MOST_OUTSIDE: f64 = 0.25;
/// The same in a mesh that was fitted to a surface, which strays further.
const MOST_OUTSIDE_OF_FITTED: f64 = 0.5;
/// A smaller barycentric weight is the rounding of a zero.
const LEAST_WEIGHT: f64 = 1e-9;

/// The rising vertices that carry a `cable`, and its segments over those.
pub(super) fn route(
    cable: &scene::Cable,
    selector: &Selector,
    placement: &Placement,
) -> Result<(Vec<u32>, Vec<Segment>)> {
    let mesh = selector.mesh;
    let space = Space { dimension: mesh.dimension };
    let points: Vec<DVec3> = cable.points.iter().map(|point| space.point("points", point)).collect::<Result<_>>()?;
    if points.len() < 2 {
        return Err(Error::input(format!("`points` must have two points or more, and it has {}", points.len())));
    }
    if let Some(index) = points.windows(2).position(|pair| pair[0] == pair[1]) {
        return Err(Error::input(format!("points {} and {} are the same", index + 1, index + 2)));
    }

    // Tie each point to the corners of its cell.
    let (cells, weights) = mesh.locate(&points);
    let most_outside = if selector.surface.is_some() { MOST_OUTSIDE_OF_FITTED } else { MOST_OUTSIDE };
    if let Some(index) = weights.iter().position(|weights| weights.iter().any(|&weight| weight < -most_outside)) {
        return Err(outside(mesh, index, points[index]));
    }
    let carriers = |point: usize| {
        let corners = mesh.cell(cells[point] as usize).iter().copied();
        corners.zip(weights[point]).filter(|(_, weight)| weight.abs() > LEAST_WEIGHT)
    };
    let mut vertices: Vec<u32> = (0..points.len()).flat_map(carriers).map(|(vertex, _)| vertex).collect();
    vertices.sort_unstable();
    vertices.dedup();

    // A segment is the difference of two points.
    let segment = |start: usize| {
        let mut sums = BTreeMap::<u32, f64>::new();
        for (point, sign) in [(start, -1.0), (start + 1, 1.0)] {
            for (vertex, weight) in carriers(point) {
                *sums.entry(vertices.partition_point(|&other| other < vertex) as u32).or_default() += sign * weight;
            }
        }
        let span = placement.point(points[start + 1]) - placement.point(points[start]);
        Segment { span, weights: sums.into_iter().collect() }
    };
    let segments = (0..points.len() - 1).map(segment).collect();
    Ok((vertices, segments))
}

fn outside(mesh: &Mesh, index: usize, point: DVec3) -> Error {
    let [low, high] = mesh.bounds().map(|corner| mesh.place(corner.into()));
    Error::input(format!(
        "point {} at {} is outside the body, or in a hollow of it; in its own coordinates the mesh spans {low} to {high}",
        index + 1,
        mesh.place(point)
    ))
}
