// Solves contact on the pads where the base is expected to go, and writes a cushion for each that is near a collider;
// see `Presser::press`.

#import basis/dent/pressing
#import solver/parts

// A pad that is near a collider.
struct Press {
    normal: vec3f,
    // The distance, if no pad has any force in this step.
    slack: f32,
    carried: vec3f,
    // The base's expected displacement along the normal.
    level: f32,
    // See `PressedPad`.
    direction: vec3f,
    pad: u32,
    part: u32,
    // How far the distance opens as the pad sinks by one.
    facing: f32,
    // The lesser of the slack and the distance with the last dent.
    nearness: f32,
}

@bind var<storage, read_write> dent_strayed: u32;
@records(write) cushions: Cushion;
@records(write) cushion_counts: u32;
@records(write) pressed_pads: PressedPad;

var<workgroup> presses: array<Press, MOST_CUSHIONS>;
// For each of those, its pad beside a pressure. The sums over them are most of the work, and read each once.
var<workgroup> pressures: array<vec2f, MOST_CUSHIONS>;

// How a pad stands to the nearest part where the base is expected.
fn approach(index: u32) -> Press {
    let pad = pads(index);
    let state = pad_states[index];
    let displacement = undented_spot(pad.vertices, pad.weights);
    let expected_step = (displacement - state.earlier) * f32(STEP_RATE > 0.0);
    let gradient = carrier_gradient(carriers(pad.vertices.x));
    let inward = -(gradient * pad.normal);
    let position = pad.rest + displacement + state.depth * inward;

    var press = Press();
    var least_distance = HUGE;
    for (var i = 0u; i < PARTS; i = rolled(i + 1u)) {
        let part = parts[i];
        let axes = turn_matrix(part.rotation);
        let radius = select(BALL_SPACINGS * PAD_SPACING, 0.0, is_kind(part.shape, CAPSULE));
        let centre = position + radius * unit_or(inward, vec3f(0.0));

        let carried_step = carry(part, centre);
        let start = to_part(part, centre + carried_step);
        let path = (expected_step - carried_step) * axes;
        let most_followed = max(signed_distance(part.shape, start).w - radius, 0.0) + FOLLOWED_SPACINGS * PAD_SPACING;
        let followed = path * min(most_followed / max(length(path), TINY), 1.0);
        let found = signed_distance(part.shape, start + followed);
        let apart = found.w - radius + dot(found.xyz, path - followed);
        if part.shape.is_cushioned != 0u && apart < least_distance {
            least_distance = apart;
            press.normal = axes * found.xyz;
            press.carried = displacement + carried_step;
            press.part = i;
        }
    }
    press.pad = index;
    press.direction = press.normal * gradient;
    press.facing = dot(press.normal, inward);
    press.slack = least_distance - STANDOFF - press.facing * state.depth * promptness();
    press.level = dot(press.normal, displacement + expected_step);
    press.nearness = min(press.slack, least_distance);
    return press;
}

// Lists the pads that are near, by rising index, and returns how many there are, with room or without.
fn list_presses() -> u32 {
    let run = pads_of_lane();
    var near = 0u;
    for (var pad = run.x; pad < run.y; pad++) {
        near |= u32(approach(pad).nearness < NEAR_SPACINGS * PAD_SPACING) << (pad - run.x);
    }
    var slot = sum_before(countOneBits(near));
    for (var left = near; left != 0u && slot < MOST_CUSHIONS; left &= left - 1u) {
        presses[slot] = approach(run.x + firstTrailingBit(left));
        slot++;
    }
    for (var index = run.x; index < run.y; index++) {
        let pad = pads(index);
        pad_states[index].earlier = undented_spot(pad.vertices, pad.weights);
    }
    return count_over_lanes(countOneBits(near));
}

// What a lane keeps of one row of the contact compliance.
struct Row {
    pad: u32,
    facing: f32,
    slack: f32,
    // The part of the diagonal that is not the table's, the whole diagonal, and the sum of the row's sizes.
    extra: f32,
    diagonal: f32,
    bound: f32,
    force: f32,
    ahead: f32,
    // How many of the presses it sums over: none if it is no row.
    columns: u32,
}

fn first_row(index: u32, count: u32) -> Row {
    let press = presses[index];
    let own_compliance = promptness() * compliance_between(press.pad, press.pad);
    let sideways = max(1.0 - press.facing * press.facing, 0.0);
    let extra = (PAD_RIDGE + SIDEWAYS * sideways) * own_compliance + SOFTNESS / pads(press.pad).vertex_count;
    let diagonal = press.facing * press.facing * own_compliance + extra;
    let force = max(dot(pad_states[press.pad].force, press.direction), 0.0);
    return Row(press.pad, press.facing, press.slack, extra, diagonal, 0.0, force, force, select(0u, count, index < count));
}

// Sets the vector that `row_times` multiplies by, from this lane's two `values` of it.
fn publish(rows: array<Row, 2>, values: vec2f) {
    workgroupBarrier();
    pressures[lane] = vec2f(f32(rows[0].pad), rows[0].facing * values.x);
    pressures[lane + LANES] = vec2f(f32(rows[1].pad), rows[1].facing * values.y);
    workgroupBarrier();
}

// A row times that vector, whose own entry is `value`; beside the sum of the terms' sizes.
fn row_times(row: Row, value: f32) -> vec2f {
    var sums = vec2f(0.0);
    for (var column = 0u; column < row.columns; column++) {
        let other = pressures[column];
        let term = compliance_between(row.pad, u32(other.x)) * other.y;
        sums += vec2f(term, abs(term));
    }
    return promptness() * vec2f(row.facing, abs(row.facing)) * sums + row.extra * value;
}

// One step of projected gradient descent with Nesterov's momentum.
fn descended(row: Row, sweep: u32) -> Row {
    var next = row;
    next.force = max(row.ahead - (row.slack + row_times(row, row.ahead).x) / row.bound, 0.0);
    next.ahead = next.force + f32(sweep) / (f32(sweep) + 3.0) * (next.force - row.force);
    return next;
}

// How far a pad counts as pressed. It rises smoothly to 1.
fn engagement(row: Row) -> f32 {
    let depth = row.force * row.diagonal;
    return depth / (depth + ENGAGING_SPACINGS * PAD_SPACING);
}

// After the engagements have been published. It yields as its pad would if all that have force got the same.
fn write_cushion(index: u32, row: Row, gap: f32) {
    let press = presses[index];
    let pad = pads(press.pad);
    let compliance = row_times(row, engagement(row)).x + (1.0 - engagement(row)) * row.diagonal;
    let stiffness = CUSHION_STIFFENING / max(compliance, LEAST_COMPLIANCE * row.diagonal);
    let level = press.level + row.force / stiffness - max(gap, 0.0);
    let limit = parts[press.part].friction * row.force;
    if row.columns > 0u {
        set_cushions(index, Cushion(pad.vertices, press.part, pad.weights, level, press.normal, stiffness, press.carried, limit));
        set_pressed_pads(index, PressedPad(press.direction, press.pad));
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let wanted = list_presses();
    let count = min(wanted, MOST_CUSHIONS);
    if lane == 0u {
        set_cushion_counts(0u, count);
        dent_strayed |= u32(wanted > count);
    }

    // Each lane has two rows, whose sums bound the matrix.
    var rows = array(first_row(lane, count), first_row(lane + LANES, count));
    publish(rows, vec2f(1.0));
    rows[0].bound = row_times(rows[0], 1.0).y;
    rows[1].bound = row_times(rows[1], 1.0).y;
    for (var sweep = 0u; sweep < select(0u, SWEEPS, count > 0u); sweep++) {
        publish(rows, vec2f(rows[0].ahead, rows[1].ahead));
        rows = array(descended(rows[0], sweep), descended(rows[1], sweep));
    }

    publish(rows, vec2f(rows[0].force, rows[1].force));
    let gaps = vec2f(rows[0].slack + row_times(rows[0], rows[0].force).x, rows[1].slack + row_times(rows[1], rows[1].force).x);
    publish(rows, vec2f(engagement(rows[0]), engagement(rows[1])));
    write_cushion(lane, rows[0], gaps.x);
    write_cushion(lane + LANES, rows[1], gaps.y);
}
