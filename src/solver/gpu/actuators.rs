//! The tables of a body's pressures and cables, as `kernels/solver/actuators.wgsl` reads them.

use std::collections::BTreeMap;

use encase::ShaderType;
use glam::{UVec2, Vec3, Vec4};

use crate::Result;
use crate::gpu::{Buffers, Constants};
use crate::world::{Actuator, Anchor, Mechanism, Solid};

/// The most nodes of a segment: the corners of two cells.
const SEGMENT_NODES: usize = 8;
/// The loop iterations of the sums over a workgroup for one cable.
const CABLE_SUM_LOOPS: usize = 40;
/// Those that begin and end the loops for one node, and for one segment.
const NODE_LOOPS: usize = 8;
const SEGMENT_LOOPS: usize = 2;

/// See `kernels/solver/actuator_tables.wgsl`, as for those below.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct ActuatorFacts {
    nodes: UVec2,
    segments: UVec2,
    stiffness: f32,
    anchor: u32,
    is_cable: u32,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct Stencil {
    terms: UVec2,
    vertex: u32,
    actuator: u32,
    span: Vec3,
    next: u32,
    is_first: u32,
}

#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub(crate) struct StencilTerm {
    first_edge: Vec3,
    first: u32,
    second_edge: Vec3,
    second: u32,
    weight: f32,
}

/// How much the kernels have to do for them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ActuatorSizes {
    actuators: usize,
    pub(super) nodes: usize,
    segments: usize,
    /// The most terms of a node.
    most_terms: usize,
    /// The nodes of the cables that are shortened.
    stiff_nodes: usize,
}

impl ActuatorSizes {
    pub(crate) fn of(body: &Solid) -> Self {
        let mut sizes = Self::default();
        for (anchor, actuator) in body.actuators() {
            sizes.actuators += 1;
            sizes.nodes += anchor.vertices.len();
            sizes.stiff_nodes += if actuator.is_shortened() { anchor.vertices.len() } else { 0 };
            let most_terms = match &actuator.mechanism {
                Mechanism::Faces { terms, .. } => terms.chunk_by(|a, b| a.node == b.node).map(<[_]>::len).max(),
                Mechanism::Cable { segments, .. } => {
                    sizes.segments += segments.len();
                    Some(segments.len())
                }
            };
            sizes.most_terms = sizes.most_terms.max(most_terms.unwrap_or(0));
        }
        sizes
    }

    pub(super) fn constants(&self, constants: Constants) -> Constants {
        constants
            .count("ACTUATORS", self.actuators)
            .count("ACTUATED", self.nodes)
            .count("SEGMENTS", self.segments)
            .flag("SHORTENED", self.stiff_nodes > 0)
            .import("ACTUATION", if self.actuators > 0 { "solver/actuators" } else { "solver/no_actuators" })
    }

    /// The entries at the end of `touches` in which kernels keep the values of a trial.
    pub(super) fn notes(&self) -> usize {
        self.nodes + self.segments + self.actuators
    }

    /// The loop iterations of one trial in a workgroup of so many `lanes`, if a node's displacement takes `per_node`.
    pub(super) fn trial_loops(&self, lanes: usize, per_node: usize) -> usize {
        let of_nodes = (self.nodes.div_ceil(lanes) + self.actuators) * (per_node + self.most_terms + NODE_LOOPS);
        let of_segments = self.segments.div_ceil(lanes) * (SEGMENT_NODES + SEGMENT_LOOPS) + self.segments;
        of_nodes + of_segments
    }

    /// Those of the shortened cables, for one tile of the Hessian or one product with it.
    pub(super) fn stiffness_loops(&self) -> usize {
        if self.stiff_nodes > 0 { 2 * self.stiff_nodes + CABLE_SUM_LOOPS * self.actuators } else { 0 }
    }
}

/// Adds the tables and the input `drives`, if the body has actuators.
pub(super) fn add_actuators(buffers: &mut Buffers, body: &Solid) -> Result<()> {
    let sizes = ActuatorSizes::of(body);
    if sizes.actuators == 0 {
        return Ok(());
    }
    let mut tables = Tables { first_segment: sizes.nodes, ..Tables::default() };
    for (anchor, actuator) in body.actuators() {
        tables.add(anchor, actuator);
    }
    tables.link_stiff_nodes();
    buffers.input::<Vec4>("drives", sizes.actuators)?;
    buffers.shared("actuators", &tables.facts)?;
    buffers.records("stencils", &[tables.nodes, tables.segments].concat())?;
    buffers.records("stencil_terms", &tables.terms)
}

#[derive(Default)]
struct Tables {
    facts: Vec<ActuatorFacts>,
    nodes: Vec<Stencil>,
    segments: Vec<Stencil>,
    terms: Vec<StencilTerm>,
    /// Where the segments will begin among the stencils.
    first_segment: usize,
}

impl Tables {
    fn add(&mut self, anchor: &Anchor, actuator: &Actuator) {
        let first_node = self.nodes.len() as u32;
        let first_segment = (self.first_segment + self.segments.len()) as u32;
        let mut terms_of_nodes = vec![Vec::new(); anchor.vertices.len()];
        let mut facts = ActuatorFacts { anchor: actuator.anchor as u32, ..ActuatorFacts::default() };
        match &actuator.mechanism {
            Mechanism::Faces { terms, .. } => {
                for term in terms {
                    let edge =
                        |other: u32| (actuator.rest[other as usize] - actuator.rest[term.node as usize]).as_vec3();
                    let [first_edge, second_edge] = term.others.map(edge);
                    let [first, second] = term.others.map(|other| first_node + other);
                    let weight = term.weight as f32;
                    terms_of_nodes[term.node as usize].push(StencilTerm {
                        first_edge,
                        first,
                        second_edge,
                        second,
                        weight,
                    });
                }
            }
            Mechanism::Cable { segments, stiffness } => {
                facts.is_cable = 1;
                facts.stiffness = stiffness.unwrap_or(0.0) as f32;
                let term =
                    |first: u32, weight: f64| StencilTerm { first, weight: weight as f32, ..StencilTerm::default() };
                for (index, segment) in (first_segment..).zip(segments) {
                    for &(node, weight) in &segment.weights {
                        terms_of_nodes[node as usize].push(term(index, -weight));
                    }
                    let terms =
                        self.add_terms(segment.weights.iter().map(|&(node, weight)| term(first_node + node, weight)));
                    self.segments.push(Stencil { terms, span: segment.span.as_vec3(), ..Stencil::default() });
                }
            }
        }

        for (&vertex, terms) in anchor.vertices.iter().zip(terms_of_nodes) {
            let terms = self.add_terms(terms.into_iter());
            self.nodes.push(Stencil { terms, vertex, actuator: self.facts.len() as u32, ..Stencil::default() });
        }
        facts.nodes = UVec2::new(first_node, self.nodes.len() as u32);
        facts.segments = UVec2::new(first_segment, (self.first_segment + self.segments.len()) as u32);
        self.facts.push(facts);
    }

    /// Returns their range.
    fn add_terms(&mut self, terms: impl Iterator<Item = StencilTerm>) -> UVec2 {
        let first = self.terms.len() as u32;
        self.terms.extend(terms);
        UVec2::new(first, self.terms.len() as u32)
    }

    /// Chains the nodes of shortened cables that are the same vertex.
    fn link_stiff_nodes(&mut self) {
        let mut latest = BTreeMap::new();
        let stiff = self.facts.iter().filter(|facts| facts.stiffness > 0.0);
        for node in stiff.flat_map(|facts| facts.nodes.x..facts.nodes.y) {
            match latest.insert(self.nodes[node as usize].vertex, node) {
                Some(earlier) => self.nodes[earlier as usize].next = node,
                None => self.nodes[node as usize].is_first = 1,
            }
        }
    }
}
