//! The tables of a body on handles, laid out as `kernels/solver/handles/` describes where it reads them.

use glam::DVec3;

use super::{entry, material_entry};
use crate::Result;
use crate::gpu::{Buffers, Constants};
use crate::nn::Network;
use crate::solver::Problem;
use crate::solver::rig::{Corrector, Nodes, Rig};

/// The table `rig` so far, and the constants that say where its sections are.
struct Sections {
    entries: Vec<[f32; 4]>,
    constants: Constants,
}

impl Sections {
    fn add(&mut self, name: &'static str, entries: impl IntoIterator<Item = [f32; 4]>) {
        self.constants = std::mem::take(&mut self.constants).count(name, self.entries.len());
        self.entries.extend(entries);
    }
}

fn numbers(values: [usize; 4]) -> [f32; 4] {
    values.map(|value| value as f32)
}

/// Adds `rig`, `sites`, `networks` and `activations`, and their constants. `probes` are places in `clearances`.
pub(super) fn add_tables(
    buffers: &mut Buffers,
    constants: Constants,
    problem: &Problem,
    rig: &Rig,
    nodes: &Nodes,
    probes: &[usize],
) -> Result<Constants> {
    let (body, skeleton) = (&problem.body, &rig.skeleton);
    let (columns, codes) = (rig.vertices.columns(), rig.vertices.codes());
    let mut table = Sections { entries: vec![skeleton.placement.as_quat().to_array()], constants };
    table.add("AT_SLOTS", slots(problem, rig));
    let mut own: Vec<_> = skeleton.columns().map(|(slot, axis)| entry(axis.unwrap_or_default(), slot as f64)).collect();
    own.resize(columns.next_multiple_of(4), [0.0; 4]);
    table.add("AT_COLUMNS", own);
    let amplitudes = rig.vertices.amplitudes();
    table.add("AT_AMPLITUDES", quads(columns, |h| amplitudes[h]).chain(quads(codes, |k| amplitudes[columns + k])));
    let range = rig.field.as_ref().map_or(0.0, |field| field.range);
    table.add("AT_PROBES", probes.iter().map(|&place| [place as f32, rig.fade as f32, range as f32, 0.0]));
    let at_rest =
        |(slot, axis): (usize, Option<DVec3>)| entry(axis.unwrap_or(skeleton.rest(slot)), axis.is_none().into());
    table.add("AT_FIELD_COLUMNS", skeleton.columns().map(at_rest));
    let (inverse, count) = (rig.rest_inverse(problem), skeleton.slots());
    let column =
        |n: usize| entry(DVec3::from_slice(&inverse.col_as_slice(n % (3 * count))[n / (3 * count) * 3..]), 0.0);
    table.add("AT_INVERSE", (0..3 * count * count).map(column));
    add_cubature(&mut table, problem, rig, nodes);
    add_networks(buffers, &mut table, rig)?;

    let (sites, d) = (&rig.vertices, skeleton.dimension);
    let mut entries = Vec::new();
    for v in 0..body.masses.len() {
        for first in (0..columns).step_by(4) {
            let count = (columns - first).min(4);
            entries.extend(quads(count, |h| sites.weights[(first + h, v)]));
            (0..d)
                .filter(|_| codes > 0)
                .for_each(|i| entries.extend(quads(count, |h| sites.slopes[(first + h, d * v + i)])));
        }
        for (first, i) in (0..codes).step_by(4).flat_map(|first| (0..d).map(move |i| (first, i))) {
            entries.extend(quads(4, |k| sites.fields.at(first + k, d * v + i)));
        }
        entries.extend(rig.field.iter().map(|_| entry(body.rest(v) - body.centre, body.free[v].into())));
    }
    // The pull of a block reads past its own entries.
    entries.extend([[0.0; 4]; 12]);
    buffers.table("sites", entries.as_flattened())?;
    buffers.table("rig", table.entries.as_flattened())?;
    Ok(table.constants)
}

fn quads(count: usize, value: impl Fn(usize) -> f64) -> impl Iterator<Item = [f32; 4]> {
    (0..count)
        .step_by(4)
        .map(move |first| [0, 1, 2, 3].map(|k| if first + k < count { value(first + k) as f32 } else { 0.0 }))
}

fn slots(problem: &Problem, rig: &Rig) -> Vec<[f32; 4]> {
    let skeleton = &rig.skeleton;
    let (masses, free) = (rig.slot_masses(&problem.body), skeleton.free_coordinates());
    let mut entries = Vec::new();
    for slot in 0..skeleton.slots() + 2 * rig.partners.len() {
        let mask = DVec3::from([0, 1, 2].map(|i| f64::from(free.contains(&(3 * slot + i)))));
        let [first, end] = [slot, slot + 1].map(|end| skeleton.columns().filter(|column| column.0 < end).count());
        let parts = slot.checked_sub(skeleton.slots()).map_or(0..0, |beyond| rig.partners[beyond / 2].parts.clone());
        let own = entry(skeleton.rest(slot), masses.get(slot).copied().unwrap_or(0.0));
        entries.extend([own, entry(mask, skeleton.turns(slot).into()), numbers([first, end, parts.start, parts.end])]);
    }
    entries.extend([[0.0; 4]; 3]);
    entries
}

fn add_cubature(table: &mut Sections, problem: &Problem, rig: &Rig, nodes: &Nodes) {
    let (body, corners) = (&problem.body, problem.body.dimension() + 1);
    let own = |(i, cell): (usize, &crate::world::Cell)| {
        cell.vertices.into_iter().take(corners).enumerate().map(move |(k, node)| (node as usize, i, k))
    };
    let mut all: Vec<_> = nodes.cells.iter().enumerate().flat_map(own).collect();
    all.sort_unstable();
    let mut slots = vec![[0; 4]; nodes.cells.len()];
    all.iter().enumerate().for_each(|(slot, &(_, cell, corner))| slots[cell][corner] = slot);
    let node = |(node, (&vertex, &mass)): (usize, (&u32, &f64))| {
        let [first, end] = [node, node + 1].map(|end| all.partition_point(|corner| corner.0 < end) as f32);
        [[vertex as f32, mass as f32, first, end], entry(body.rest(vertex as usize) - body.centre, 0.0)]
    };
    table.add("AT_NODES", nodes.vertices.iter().zip(&rig.node_masses).enumerate().flat_map(node));
    let cells = nodes.cells.iter().zip(slots).flat_map(|(cell, slots)| {
        let [_, a, b, c] = cell.gradients.map(|gradient| entry(gradient, 0.0));
        [cell.vertices.map(|node| node as f32), numbers(slots), a, b, c, material_entry(&cell.material, cell.volume)]
    });
    table.add("AT_CELLS", cells);
}

fn add_networks(buffers: &mut Buffers, table: &mut Sections, rig: &Rig) -> Result<()> {
    let (skeleton, mut networks) = (&rig.skeleton, Vec::new());
    let [internal, external] =
        [&rig.internal, &rig.external].map(|own| own.as_ref().map(|own| (own, own.network.append_to(&mut networks))));
    let uses = [(internal, 0, 0.0)]
        .into_iter()
        .chain(rig.partners.iter().enumerate().map(|(i, partner)| (external, i, partner.size)));
    let (mut instances, mut values, mut longest) = (Vec::new(), 0, 0);
    for (corrector, partner, size) in uses {
        let Some((Corrector { network, features, first }, place)) = corrector else {
            instances.extend([[0.0; 4]; 2]);
            continue;
        };
        let codes = [(first / 4) as f32, ((first + network.outputs()) / 4) as f32, size as f32, 0.0];
        instances.extend([numbers([place, table.entries.len(), features.len(), values]), codes]);
        for feature in features {
            let slot = feature.slot + if feature.slot < skeleton.slots() { 0 } else { 2 * partner };
            let given = feature.axis.unwrap_or_else(|| skeleton.rest(slot) - skeleton.rest(feature.origin));
            table.entries.extend([
                numbers([feature.frame, slot, feature.origin, feature.axis.is_some().into()]),
                entry(given, 0.0),
            ]);
        }
        (values, longest) = (values + network.quads(), longest.max(network.quads()));
    }
    table.add("AT_INSTANCES", instances);
    let constants = std::mem::take(&mut table.constants).count("SIGNALS", values).count("AT_DENTS", values + longest);
    let field = rig.field.as_ref().map(|field| spaced(&field.network, skeleton.dimension));
    table.constants = Network::point_constants(field.as_ref(), constants)
        .count("AT_FIELD", networks.len())
        .flag("FIELD", field.is_some());
    networks.extend(field.iter().flat_map(Network::point_table));
    let each = rig.partners.len() * (11 + 3 * skeleton.dimension * rig.vertices.columns().div_ceil(4));
    buffers.zeroed::<[f32; 4]>(
        "activations",
        values + longest + field.map_or(0, |_| each * rig.vertices.weights.ncols()),
    )?;
    buffers.table("networks", networks.as_flattened())
}

/// The same network with an entry of four inputs for each vector.
pub(super) fn spaced(network: &Network, dimension: usize) -> Network {
    let (mut spaced, inputs) = (network.clone(), network.inputs());
    let spread =
        faer::Mat::from_fn(inputs, inputs / dimension * 4, |i, j| f64::from(j == i / dimension * 4 + i % dimension));
    spaced.take_inputs(&spread, &faer::Col::zeros(spread.ncols()));
    spaced
}
