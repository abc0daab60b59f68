//! A body on handles on the GPU, with or without corrections: a fixed list of dispatches, and nothing read back.

use std::sync::Arc;

use glam::DVec3;

use super::records::{self, Costs, HandleNode, HandleProgress, Slot};
use super::rig_table::{add_tables, spaced};
use super::schedule::{CANDIDATES, MOST_TURNS};
use super::surroundings::{Loops, Surroundings};
use super::{entry, first_history, read_displacements};
use crate::gpu::{Buffers, Gpu, Kernel, LOOP_LIMIT, Recorder, stride};
use crate::solver::rig::{Instance, Nodes, Rig};
use crate::solver::{Budget, Inputs, PointForce, Problem, Status, Stepper, Wrench};
use crate::{Error, Result};

/// The start of the buffer `state`.
#[derive(encase::ShaderType)]
struct HandleState {
    progress: HandleProgress,
    #[shader(size(runtime))]
    slots: Vec<Slot>,
}

pub(crate) struct HandleStepper {
    buffers: Buffers,
    surroundings: Surroundings,
    rig: Arc<Rig>,
    turns: u32,
    solve: Kernel,
    reconstruct: Kernel,
}

/// The counts that the kernels are specialised on.
struct Sizes {
    slots: usize,
    column_quads: usize,
    code_quads: usize,
    /// Blocks of the inner gradient, and the parts in which each is summed.
    blocks: usize,
    slices: usize,
}

impl HandleStepper {
    pub(crate) fn new(gpu: &Gpu, problem: &Problem, rig: &Arc<Rig>, budget: Budget) -> Result<Self> {
        let (body, nodes) = (&problem.body, Nodes::new(&problem.body, &rig.cubature));
        let (slots, column_quads, code_quads) =
            (rig.skeleton.slots(), rig.vertices.columns().div_ceil(4), rig.vertices.codes() / 4);
        let (jobs, blocks) = (body.dimension() * column_quads + code_quads, column_quads + code_quads.div_ceil(4));
        let sizes = Sizes { slots, column_quads, code_quads, blocks, slices: 256 / jobs };
        let (lanes, candidates, costs) =
            schedule(problem, rig, &nodes, &sizes, [budget.iterations, if gpu.wide { 256 } else { 64 }])?;
        log::debug!("{}: {lanes} lanes, {costs:?}", body.name);

        let mut buffers = Buffers::new(gpu, problem.members);
        buffers.input::<[f32; 4]>("goals", slots + 2 * rig.partners.len())?;
        buffers.zeroed::<[f32; 4]>("displacements", body.masses.len())?;
        let record = records::Inputs {
            tolerance: budget.tolerance as f32,
            iterations: budget.iterations as u32,
            candidates: candidates as u32,
            ..Default::default()
        };
        let surroundings = Surroundings::new(problem, &mut buffers, record)?;
        let place = |probe: &u32| surroundings.touchable.iter().position(|v| v == probe);
        let probes: Vec<usize> = rig.probes.iter().filter_map(place).collect();
        let sites = nodes.vertices.len() + candidates + problem.most_pulls() + 512;
        let constants = add_tables(&mut buffers, Surroundings::constants(problem), problem, rig, &nodes, &probes)?
            .count("SLOTS", slots)
            .count("PARTNERS", rig.partners.len())
            .count("COLUMN_QUADS", column_quads)
            .count("CODE_QUADS", code_quads)
            .count("JOB_SLICES", sizes.slices)
            .count("NODES", nodes.vertices.len())
            .count("CELLS", nodes.cells.len())
            .count("FORCES", sites)
            .count("PROBES", probes.len().max(1))
            .flag("INTERNAL", rig.internal.is_some());

        let own = rig.skeleton.rest_poses().into_iter().zip(rig.initial_velocity(body));
        let mut own: Vec<_> = own
            .map(|(pose, velocity)| Slot { pose: pose.as_vec4(), history: first_history(velocity), ..Slot::default() })
            .collect();
        own.resize(slots + 2 * rig.partners.len(), Slot::default());
        let state = HandleState { progress: HandleProgress::default(), slots: own };
        let bytes = encase::ShaderType::size(&state).get() as usize + 48 * column_quads + 16 * code_quads.max(1);
        buffers.zeroed::<u32>("state", bytes / 4)?;
        buffers.begin_with("state", &state);
        let node = |&v: &u32| HandleNode {
            history: first_history(body.initial_velocity(v as usize)),
            ..HandleNode::default()
        };
        let per_cell = stride::<records::Tangent>() + 48 + 64;
        buffers.zeroed::<u32>(
            "work",
            (stride::<HandleNode>() * nodes.vertices.len()
                + per_cell * nodes.cells.len()
                + 48 * slots * slots
                + 48 * sites)
                / 4,
        )?;
        buffers.begin_with("work", &nodes.vertices.iter().map(node).collect::<Vec<_>>());
        buffers.shared("costs", &[costs])?;

        let solve = buffers.kernel("solver/handles/solve", &constants.clone().count("LANES", lanes), 1)?;
        let (lanes, items) = if gpu.wide { (64, 1) } else { (16, if rig.field.is_some() { 2 } else { 32 }) };
        let constants = constants.count("LANES", lanes).count("ITEMS", items);
        let reconstruct =
            buffers.kernel("solver/handles/reconstruct", &constants, body.masses.len().div_ceil(lanes * items))?;
        Ok(Self { buffers, surroundings, rig: rig.clone(), turns: costs.turns, solve, reconstruct })
    }

    fn progress(&mut self) -> Result<HandleProgress> {
        Ok(self.buffers.read("state", 1)?[0])
    }

    fn slots(&mut self) -> Result<Vec<Slot>> {
        let count = self.rig.skeleton.slots() + 2 * self.rig.partners.len();
        Ok(self.buffers.read_whole::<HandleState>("state")?.slots[..count].to_vec())
    }
}

impl Stepper for HandleStepper {
    fn send(&mut self, inputs: &Inputs) {
        let (centre, rig) = (self.surroundings.problem.body.centre, &self.rig);
        let goal = |position: DVec3, rotation: glam::DQuat| [entry(position, 0.0), rotation.as_quat().to_array()];
        let mut goals: Vec<[f32; 4]> = inputs.pins.iter().flat_map(|pin| goal(pin.position, pin.rotation)).collect();
        goals.resize(rig.skeleton.slots(), [0.0; 4]);
        let colliders = rig.partners.iter().map(|partner| inputs.colliders[partner.collider]);
        goals.extend(colliders.flat_map(|pose| goal(pose.position - centre, pose.rotation)));
        self.buffers.update("goals", &goals);
        self.surroundings.send(inputs, &mut self.buffers);
    }

    fn kept_buffers(&self) -> [Vec<&'static str>; 2] {
        // A field keeps each vertex's last dent among the activations.
        let dents = self.rig.field.as_ref().map(|_| "activations");
        [vec!["state"], ["state", "displacements", "touches", "work"].into_iter().chain(dents).collect()]
    }

    fn step(&mut self, inputs: &Inputs, recorder: &mut Recorder) -> Result<()> {
        self.send(inputs);
        self.surroundings.begin_step(&mut self.buffers, recorder);
        (0..self.turns).for_each(|_| recorder.dispatch(&self.solve));
        recorder.dispatch(&self.reconstruct);
        Ok(())
    }

    fn status(&mut self) -> Result<Status> {
        Ok(self.progress()?.search.status(self.surroundings.record.candidates as usize))
    }

    fn displacements(&mut self) -> Result<Vec<DVec3>> {
        read_displacements(&self.buffers, self.surroundings.problem.body.masses.len())
    }

    fn rates(&mut self) -> Result<[Vec<DVec3>; 2]> {
        let (slots, rig) = (self.slots()?, &self.rig);
        let (handles, colliders) = slots.split_at(rig.skeleton.slots());
        let strength = |i: usize| colliders[2 * i].strength.into();
        let partners = rig.partners.iter().enumerate().map(|(i, own)| Instance {
            partner: Some(i),
            size: own.size,
            strength: strength(i),
        });
        let instances: Vec<_> = [Instance::INTERNAL].into_iter().chain(partners).collect();
        let stance = rig.stance(slots.iter().map(|slot| slot.pose.as_dvec4()).collect(), &instances);
        let all = 0..rig.vertices.weights.ncols();
        let gradients = rig.vertices.evaluate(&stance.inner, all.clone()).1;
        Ok([0, 3].map(|k| {
            let rates: Vec<DVec3> = handles.iter().map(|slot| slot.history[k].as_dvec3()).collect();
            rig.vertices.push(&rig.push(&stance, &rates), &gradients, all.clone())
        }))
    }

    fn point_forces(&mut self) -> Result<Vec<PointForce>> {
        let count = self.progress()?.search.touches;
        self.surroundings.point_forces(&self.buffers, count, |gradient| gradient)
    }

    fn wrenches(&mut self) -> Result<Vec<Wrench>> {
        let gradients: Vec<DVec3> = self.slots()?.iter().map(|slot| slot.gradient.as_dvec3()).collect();
        Ok(self.rig.wrenches(&gradients))
    }

    fn dofs(&self) -> usize {
        self.rig.skeleton.free_coordinates().len()
    }

    fn buffers(&mut self) -> Option<&mut Buffers> {
        Some(&mut self.buffers)
    }
}

/// The lanes, the room for pairs, and the bounds on loop iterations of a step with this many `iterations`.
fn schedule(
    problem: &Problem,
    rig: &Rig,
    nodes: &Nodes,
    sizes: &Sizes,
    [iterations, fewest_lanes]: [usize; 2],
) -> Result<(usize, usize, Costs)> {
    let all = if problem.has_contact() { problem.body.touchable.len() * problem.parts.len() } else { 0 };
    let rooms =
        problem.candidates.map_or([8, 4, 3, 2].map(|share| CANDIDATES * share / 16).to_vec(), |asked| vec![asked]);
    // For each partner of a field: its network both ways with the stores of its slopes, and one product with those.
    let (dents, dimension) = (rig.field.as_ref().map_or(0, |_| rig.partners.len()), rig.skeleton.dimension);
    let dent = rig
        .field
        .as_ref()
        .map_or(0, |field| dents * (2 * spaced(&field.network, dimension).point_loops() + 10 * sizes.column_quads));
    let (loops, site) =
        (Loops::of(problem), (2 + dents * dimension) * sizes.column_quads + sizes.code_quads + 4 + 3 * dents);
    let mut valences = vec![0; nodes.vertices.len()];
    nodes.cells.iter().flat_map(|cell| cell.vertices).for_each(|node| valences[node as usize] += 1);
    let fit = |lanes: usize, candidates: usize| {
        let uses =
            rig.internal.iter().chain(rig.external.iter().flat_map(|own| std::iter::repeat_n(own, rig.partners.len())));
        let networks: usize = uses.map(|own| 2 * own.network.loops(lanes) + own.features.len() + 8).sum();
        let (node_rows, cell_rows, job_rows) = (
            nodes.vertices.len().div_ceil(lanes),
            nodes.cells.len().div_ceil(lanes),
            (sizes.blocks * sizes.slices).div_ceil(lanes),
        );
        let per_node = (1 + dents) * site + sizes.column_quads + 4 + valences.iter().max().unwrap_or(&0);
        let per_site = 1 + (2 + dimension) * dents;
        let pull = job_rows * (nodes.vertices.len() / sizes.slices + 8) * per_site + 4 * sizes.slices;
        let per_pass = 250 + 4 * sizes.slots + 6 * site + networks + node_rows * per_node + cell_rows * 16 + pull;
        let (per_pair_row, per_touch_row) =
            (dent + loops.pair + 4 * site, 2 * site + job_rows * lanes.div_ceil(sizes.slices) * per_site);
        let (per_stiffness, per_cull) = (cell_rows * 30, Loops::cull(problem, lanes));
        let touching = |count: usize| {
            count.div_ceil(lanes) * per_pair_row + (count + problem.most_pulls()).div_ceil(lanes) * per_touch_row
        };
        let begin = 2 * node_rows
            + site
            + rig
                .partners
                .iter()
                .map(|own| 8 + (rig.probes.len() * own.parts.len()).div_ceil(lanes) * (loops.distance + 1))
                .sum::<usize>();
        // The last pass may be the worst, and two more end the step.
        // Those two need no slopes, which are half of a dent.
        let per_extra = (node_rows + problem.most_pulls().div_ceil(lanes)) * dent;
        let reserve =
            begin + 3 * per_pass + 2 * per_extra + per_stiffness + per_cull + 2 * touching(candidates) + per_touch_row;
        let allowance =
            LOOP_LIMIT.checked_sub(reserve).filter(|&left| left > 2 * per_pass + touching(candidates.min(lanes)))?;
        // Two passes an iteration, and one whole linear solve.
        let passes = allowance / (per_pass + per_extra / 2 + touching(candidates.min(lanes)));
        let turns = (2 * iterations + 3 * sizes.slots).div_ceil(passes.max(2) - 1).min(MOST_TURNS);
        let [turns, allowance, per_pass, per_stiffness, per_cull, per_pair_row, per_touch_row] =
            [turns, allowance, per_pass, per_stiffness, per_cull, per_pair_row, per_touch_row].map(|n| n as u32);
        Some((
            lanes,
            candidates,
            Costs {
                turns,
                allowance,
                per_pass,
                per_stiffness,
                per_extra: per_extra as u32,
                per_cull,
                per_pair_row,
                per_touch_row,
            },
        ))
    };
    let best = |room: usize| {
        let fitting =
            [64, 256].into_iter().filter(|&lanes| lanes >= fewest_lanes).filter_map(|lanes| fit(lanes, room.min(all)));
        fitting.min_by_key(|(lanes, _, costs)| lanes + 32 * costs.turns as usize)
    };
    rooms.into_iter().find_map(best).ok_or_else(|| {
        Error::input("this model, with these colliders, is too large for one workgroup; lower `train.hidden`, `train.cubature` or `contact.candidates`, or use the CPU backend")
    })
}
