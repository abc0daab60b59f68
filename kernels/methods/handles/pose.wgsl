// Chooses the poses at which the map is evaluated next. One workgroup, in which lane `i` keeps slot `i`.

#import lib/workgroup
#import methods/handles/rig
#import solver/parts

// Which dispatch of a step this is: it predicts the poses, follows a solve that may have to be done again, or takes
// the last solve's result as the state.
const PREDICT = 0u;
const FOLLOW = 1u;
const ADVANCE = 2u;

struct SlotFacts {
    // The solver's coordinate for each axis, or `NO_COORDINATE`.
    coordinates: vec3u,
    turns: u32,
    // Whether it is a pin's or a partner's, and so has a goal.
    is_driven: u32,
    // For the position of a partner: the first of its parts and the end, and the `fade` of its correction.
    first_part: u32,
    end_part: u32,
    fade: f32,
}

struct ColumnFacts {
    // At rest: its axis, or its position.
    rest: vec3f,
    slot: u32,
    turns: u32,
}

struct Slot {
    // After the last step; a partner's is that at the end of this one.
    pose: vec4f,
    // The last step's [v, δ, Δv, a]. A rotation's are about the world's axes.
    history: mat4x3f,
    // The step from `pose` to where the map is evaluated.
    ahead: vec3f,
    strength: f32,
}

struct Probe {
    rest: vec3f,
    vertex: u32,
}

const NO_COORDINATE = 0xffffffffu;

@records slot_facts: SlotFacts;
@records column_facts: ColumnFacts;
@records probes: Probe;
@bind var<storage> stage: u32;
// For each slot of a pin or a partner, its pose at the end of the step.
@bind var<uniform> goals: array<vec4f, ALL_SLOTS>;
@bind var<storage> displacements: array<vec4f>;
@bind var<storage, read_write> slots: array<Slot, ALL_SLOTS>;
@bind var<storage, read_write> state: AffineState;
@records(write) posed_slots: PosedSlot;
@records(write) posed_columns: PosedColumn;

var<workgroup> poses: array<vec4f, ALL_SLOTS>;

// A rotation is stepped in its tangent space.
fn stepped(pose: vec4f, step: vec3f, turns: bool) -> vec4f {
    return select(pose + vec4f(step, 0.0), normalize(compose(turn_by(step), pose)), turns);
}

// The axis and angle of a rotation. A small one goes by series, since some drivers' `atan2` is coarse there.
fn rotation_vector(rotation: vec4f) -> vec3f {
    let turn = rotation * select(1.0, -1.0, rotation.w < 0.0);
    let sine = length(turn.xyz);
    return 2.0 * turn.xyz * select(atan2(sine, turn.w) / max(sine, TINY), 1.0 + sine * sine / 6.0, sine < 0.05);
}

// Pins go to their goals, and the other handles on as they have been going.
fn predicted_step(slot: Slot, facts: SlotFacts, goal: vec4f) -> vec3f {
    let to_goal = select((goal - slot.pose).xyz, rotation_vector(compose(goal, conjugate(slot.pose))), facts.turns != 0u);
    return select(slot.history * guess_weights(state.progress.search), to_goal, facts.is_driven != 0u);
}

// How much of a partner's correction is left at its distance from the probes.
fn partner_strength(facts: SlotFacts) -> f32 {
    var nearest = HUGE;
    for (var i = lane; i < PROBES * (facts.end_part - facts.first_part); i += LANES) {
        let part = parts[facts.first_part + i / max(PROBES, 1u)];
        let probe = probes(i % max(PROBES, 1u));
        nearest = min(nearest, signed_distance(part.shape, to_part(part, probe.rest + displacements[probe.vertex].xyz)).w);
    }
    let nearness = saturate(2.0 - reduce(vec4f(nearest), vec4(true)).x / facts.fade);
    return nearness * nearness * (3.0 - 2.0 * nearness);
}

fn solved_step(coordinate: u32) -> f32 {
    let quad = min(coordinate / 4u, QUADS - 1u);
    return select(state.groups[quad].coordinates.step[coordinate % 4u], 0.0, coordinate == NO_COORDINATE);
}

// The step to where the solver has put the handle: the share of the jump that it has taken, and then its own change.
fn followed_step(slot: Slot, facts: SlotFacts) -> vec3f {
    let jumped = state.groups[FREE_QUADS].coordinates.step[JUMP] * slot.ahead;
    let change = vec3f(solved_step(facts.coordinates.x), solved_step(facts.coordinates.y), solved_step(facts.coordinates.z));
    return select(jumped + change, rotation_vector(compose(turn_by(change), turn_by(jumped))), facts.turns != 0u);
}

// Whether the handles have gone so far from the linearisation that the map's curvature counts.
fn has_outrun() -> bool {
    let coordinates = state.groups[min(lane, QUADS - 1u)].coordinates;
    let square = dot(coordinates.mass * coordinates.step, coordinates.step) / inputs.mass;
    let lengths = sqrt(sum_lanes(vec4f(square * f32(lane < FREE_QUADS), square * f32(lane < QUADS), 0.0, 0.0)));
    return lengths.x > CURVATURE_SHARE * lengths.y + CURVATURE_FLOOR * inputs.diagonal;
}

// The solver starts where the last step ended, and tries the whole jump first.
fn start_coordinates(order: u32) {
    if lane < QUADS && order != NO_SOLVE {
        let is_held = f32(lane == FREE_QUADS);
        state.groups[lane].coordinates.position = is_held * held_unit(LAST);
        state.groups[lane].coordinates.direction = is_held * held_unit(JUMP);
    }
    if lane == 0u {
        state.progress.order = order;
    }
}

fn publish_poses(slot: Slot, pose: vec4f) {
    if lane < ALL_SLOTS {
        poses[lane] = pose;
        set_posed_slots(lane, PosedSlot(pose, slot.strength));
    }
    workgroupBarrier();
    if lane < COLUMNS {
        let column = column_facts(lane);
        let displacement = select(poses[column.slot].xyz, turn_change(poses[column.slot]) * column.rest, column.turns != 0u);
        set_posed_columns(lane, PosedColumn(displacement, column.rest + displacement, f32(column.turns == 0u)));
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let own_slot = min(lane, ALL_SLOTS - 1u);
    let facts = slot_facts(own_slot);
    let goal = goals[own_slot];
    let was_solved = state.progress.order != NO_SOLVE;
    var slot = slots[own_slot];

    if stage == PREDICT {
        slot.pose = select(slot.pose, goal, lane >= SLOTS);
        slot.ahead = predicted_step(slot, facts, goal) * f32(lane < SLOTS);
        for (var partner = 0u; partner < PARTNERS; partner++) {
            let position_slot = SLOTS + 2u * partner;
            slot.strength = select(slot.strength, partner_strength(slot_facts(position_slot)), lane == position_slot);
        }
    }

    // A solve is followed once: when it is to be done again, or else at the end.
    let is_again = has_outrun() && stage == FOLLOW && was_solved;
    if is_again || stage == ADVANCE {
        slot.ahead = followed_step(slot, facts);
    }
    let pose = stepped(slot.pose, slot.ahead, facts.turns != 0u);
    if stage == ADVANCE {
        slot.history = advanced(slot.history, slot.ahead);
        slot.pose = pose;
    }
    storageBarrier();

    if lane < ALL_SLOTS {
        slots[lane] = slot;
    }
    publish_poses(slot, pose);
    start_coordinates(select(select(NEW_STEP, NO_SOLVE, stage != PREDICT), SAME_STEP_AGAIN, is_again));
}
