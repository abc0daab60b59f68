//! The vertices at which a rig is linearised.

use super::Rig;
use crate::solver::{Nodes, Problem};

/// The vertices that the solver may ask about, but for one that a program drags.
#[derive(Clone, Debug)]
pub(super) struct Sites {
    /// First those with mass, and then those that a collider, a spring or a force can get at.
    pub(super) vertices: Vec<u32>,
    /// Of the first ones.
    pub(super) masses: Vec<f64>,
    /// The rest of the body, which is only placed.
    pub(super) others: Vec<u32>,
    /// For each of those vertices, its index among them.
    pub(super) place_of: Vec<u32>,
}

impl Sites {
    pub(super) fn new(problem: &Problem, rig: &Rig) -> Self {
        let body = &problem.body;
        let all = 0..body.masses.len() as u32;

        // Bodies that meet are solved on all of their vertices.
        if problem.is_joined {
            return Self {
                vertices: all.collect(),
                masses: body.masses.clone(),
                others: Vec::new(),
                place_of: Vec::new(),
            };
        }

        let nodes = Nodes::new(body, rig.cubature.weighted_cells(body)).vertices;
        // A body that has learned a collider has the same sites without one, so that a distant one changes nothing.
        let touchable = if rig.probes.is_empty() { problem.touchable() } else { &body.touchable };
        let pulled = body.anchors.iter().filter(|anchor| !anchor.is_pin()).flat_map(|anchor| &anchor.vertices);
        let pinned_corners = &problem.outline.vertices;
        let mut is_loaded = vec![false; body.masses.len()];
        for &vertex in touchable.iter().chain(pinned_corners).chain(pulled) {
            is_loaded[vertex as usize] = true;
        }
        let beside_nodes = all.filter(|vertex| nodes.binary_search(vertex).is_err());
        let (loaded, others): (Vec<u32>, Vec<u32>) = beside_nodes.partition(|&vertex| is_loaded[vertex as usize]);
        let mut place_of = vec![0; body.masses.len()];
        for (place, &vertex) in (0..).zip(&others) {
            place_of[vertex as usize] = place;
        }
        Self { vertices: [nodes, loaded].concat(), masses: rig.node_masses.clone(), others, place_of }
    }
}
