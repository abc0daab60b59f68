//! The faces that a pressure acts on.

use std::collections::BTreeMap;

use glam::DVec3;

use super::actuator::Mechanism;
use super::coverage::coverage;
use super::selection::Selector;
use super::shares::Sharing;
use crate::mesh::{Mesh, Partition};
use crate::physics::pressure::AreaTerm;
use crate::{Error, Result, scene};

/// Its corners, counter-clockwise from outside the solid. In 2D it is an edge that repeats its last one.
type Face = [u32; 3];

/// The rising vertices of a `pressure`, and its faces over those.
pub(super) fn faces(
    pressure: &scene::Pressure,
    selector: &Selector,
    sharing: &Sharing,
) -> Result<(Vec<u32>, Mechanism)> {
    let mesh = sharing.mesh;
    let (faces, shares): (Vec<Face>, Vec<f64>) = match (pressure.cavity, pressure.selection()) {
        (Some(number), None) => cavity(mesh, number)?.into_iter().map(|face| (face, 1.0)).unzip(),
        (None, Some(selection)) => {
            let boundary = mesh.boundary_facets();
            let shares = coverage(selector, &selection, &boundary)?;
            boundary.into_iter().zip(shares).filter(|&(_, share)| share > 0.0).unzip()
        }
        (Some(_), Some(_)) => return Err(Error::input("give `cavity` or a selection of faces, not both")),
        (None, None) => {
            return Err(Error::input("give `cavity`, or select faces with `box`, `set`, `vertices` or `file`"));
        }
    };
    if faces.is_empty() {
        return Err(selector.selects_no("face on the boundary"));
    }

    // Number the nodes of the faces.
    let nodes_of = |face: &Face| {
        let corners = &face[..mesh.dimension];
        let middles = mesh.edges_of(corners).filter(|_| sharing.is_quadratic).map(|ends| mesh.edge_nodes[&ends]);
        corners.iter().copied().chain(middles).collect::<Vec<u32>>()
    };
    let mut vertices: Vec<u32> = faces.iter().flat_map(nodes_of).collect();
    vertices.sort_unstable();
    vertices.dedup();
    let node_of = |vertex: u32| vertices.partition_point(|&other| other < vertex) as u32;

    // Every face has the same terms, over its own nodes and by the share of it that is loaded.
    let pattern = AreaTerm::of_face(mesh.dimension, sharing.is_quadratic);
    let mut terms = Vec::new();
    for (nodes, share) in faces.iter().map(nodes_of).zip(shares) {
        let node = |number: u32| node_of(nodes[number as usize]);
        terms.extend(pattern.iter().map(|term| AreaTerm {
            node: node(term.node),
            others: term.others.map(node),
            weight: share * term.weight,
        }));
    }
    terms.sort_by_key(|term| term.node);

    let lone_sides = faces_by_side(&faces, mesh.dimension).into_iter().filter(|(_, sharers)| sharers.len() == 1);
    let rim = lone_sides.flat_map(|(side, _)| side).map(node_of).collect();
    Ok((vertices, Mechanism::Faces { terms, rim }))
}

/// The faces of the closed cavity that has this `number`, from 1 by falling volume.
fn cavity(mesh: &Mesh, number: usize) -> Result<Vec<Face>> {
    // The boundary falls into shells of faces that share sides.
    let faces = mesh.boundary_facets();
    let mut partition = Partition::new(faces.len());
    for sharers in faces_by_side(&faces, mesh.dimension).values() {
        for &other in &sharers[1..] {
            partition.join(sharers[0], other);
        }
    }
    let mut shells = BTreeMap::<usize, Vec<Face>>::new();
    for (index, &face) in faces.iter().enumerate() {
        shells.entry(partition.first(index)).or_default().push(face);
    }

    // That of a cavity faces inward, and so has a volume below zero.
    let mut cavities: Vec<(f64, Vec<Face>)> = shells.into_values().map(|shell| (volume(mesh, &shell), shell)).collect();
    cavities.retain(|(volume, _)| *volume < 0.0);
    // Cavities that differ only by rounding keep the order of the mesh.
    cavities.sort_by(|a, b| (a.0 as f32).total_cmp(&(b.0 as f32)));
    match cavities.len() {
        0 => Err(Error::input(format!(
            "`cavity` is {number}, but the mesh has no closed cavity; if one is open to the outside, select its faces \
             with `box` or `set`"
        ))),
        count if number == 0 || number > count => Err(Error::input(format!(
            "`cavity` is {number}, but the mesh's closed cavities are numbered from 1 to {count}"
        ))),
        _ => Ok(cavities.swap_remove(number - 1).1),
    }
}

/// The indices of the faces at each edge, by its rising ends. In 2D a side is a vertex, which stands twice.
fn faces_by_side(faces: &[Face], dimension: usize) -> BTreeMap<[u32; 2], Vec<usize>> {
    let mut by_side = BTreeMap::<_, Vec<usize>>::new();
    for (index, face) in faces.iter().enumerate() {
        for corner in 0..dimension {
            let start = face[corner];
            let end = if dimension == 2 { start } else { face[(corner + 1) % 3] };
            by_side.entry([start.min(end), start.max(end)]).or_default().push(index);
        }
    }
    by_side
}

/// A multiple of the signed volume within a closed shell.
fn volume(mesh: &Mesh, shell: &[Face]) -> f64 {
    let origin = mesh.vertices[shell[0][0] as usize];
    let cone = |face: &Face| {
        let [a, b, c] = face.map(|corner| mesh.vertices[corner as usize] - origin);
        a.cross(b).dot(if mesh.dimension == 2 { DVec3::Z } else { c })
    };
    shell.iter().map(cone).sum()
}
