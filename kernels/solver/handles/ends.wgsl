// The start and the end of a step on handles.

#import solver/cull
#import solver/handles/inverse

// For each slot that is held, its pose at the end of the step.
@bind var<uniform> goals: array<vec4f, ALL_SLOTS>;
@bind var<storage, read_write> state: HandleState;

// Zero in the lanes past `ALL_SLOTS`.
var<private> own: Slot;

fn vertex_start(vertex: u32, last: vec3f) -> vec3f {
    return last;
}

fn vertex_motions(vertex: u32) -> mat2x3f {
    let f = site_gradient(vertex, VALUE);
    let last = site_displacement(vertex, LAST) + dents_at(vertex, LAST);
    return mat2x3f(dented_motion(vertex, VALUE, f) - last, dented_motion(vertex, CHANGE, f));
}

// This slot's pose after `step`. A rotation is stepped in its tangent space.
fn stepped(step: vec3f) -> vec4f {
    return select(own.pose + vec4f(step, 0.0), normalize(compose(turn_by(step), own.pose)), slot_info(lane).turns);
}

// The step that takes a pin's slot to its goal.
fn step_to_goal() -> vec3f {
    let goal = goals[min(lane, ALL_SLOTS - 1u)];
    var turn = compose(goal, conjugate(own.pose));
    turn *= select(1.0, -1.0, turn.w < 0.0);
    let sine = length(turn.xyz);
    let ratio = select(atan2(sine, turn.w) / max(sine, TINY), 1.0 + sine * sine / 6.0, sine < 0.05);
    return select((goal - own.pose).xyz, 2.0 * ratio * turn.xyz, slot_info(lane).turns);
}

// Returns a bit for each network that has any strength.
fn begin_step(guess: vec4f) -> u32 {
    own.step = vec3f(0.0);
    own.direction = own.history * guess * f32(lane < SLOTS);
    if lane >= SLOTS && lane < ALL_SLOTS {
        own.pose = goals[lane];
    }
    for (var node = lane; node < NODES; node += LANES) {
        let history = work.nodes[node].history;
        let last = work.nodes[node].last;
        let position = rig_entry(AT_NODES + 2u * node + 1u).xyz + last;
        work.nodes[node].load = inputs.acceleration + cross(inputs.angular, position) + history * inputs.load;
        work.nodes[node].unmoved = last + history * inputs.still;
    }

    // A correction fades with its collider's distance from the probes, whose entries are places in `clearances`.
    var instances = u32(INTERNAL);
    for (var partner = 0u; partner < PARTNERS; partner++) {
        let range = slot_info(SLOTS + 2u * partner).parts;
        var nearest = HUGE;
        for (var i = lane; i < PROBES * (range.y - range.x); i += LANES) {
            let part = parts[range.x + i / PROBES];
            let probe = clearances[u32(rig_entry(AT_PROBES + i % PROBES).x) * CLEARANCE_STRIDE].xyz;
            nearest = min(nearest, signed_distance(part.shape, to_part(part, probe)).w);
        }
        let t = saturate(2.0 - reduce(vec4f(nearest), vec4(true)).x / rig_entry(AT_PROBES).y);
        instances |= u32(t > 0.0 && !FIELD) << (partner + 1u);
        own.strength = select(own.strength, t * t * (3.0 - 2.0 * t), lane == SLOTS + 2u * partner);
    }
    return instances;
}

// A bound on how far any vertex is from where it ended the last step. `rig` has the most that a unit of each column,
// and then of each code, moves any.
fn moved() -> f32 {
    var sum = 0.0;
    for (var quad = lane; quad < COLUMN_QUADS; quad += LANES) {
        let d = inner[VALUE].columns[quad] - inner[LAST].columns[quad];
        sum += dot(sqrt(d[0] * d[0] + d[1] * d[1] + d[2] * d[2]), rig_entry(AT_AMPLITUDES + quad));
    }
    if lane < CODE_QUADS {
        sum += dot(abs(inner[VALUE].codes[lane] - inner[LAST].codes[lane]), rig_entry(AT_AMPLITUDES + COLUMN_QUADS + lane));
    }
    // A dent changes by about as much as the body moves against its collider.
    return sum_lanes(vec4f(sum)).x * select(1.0, 2.0, FIELD);
}

// Takes the pose, with its nodes and inner coordinates, as the step's result.
fn end_step() {
    own.history = advanced(own.history, own.step);
    own.pose = stepped(own.step);
    for (var node = lane; node < NODES; node += LANES) {
        let now = work.nodes[node].motion;
        work.nodes[node].history = advanced(work.nodes[node].history, now - work.nodes[node].last);
        work.nodes[node].last = now;
    }
    for (var quad = lane; quad < COLUMN_QUADS; quad += LANES) {
        state.inner.columns[quad] = inner[VALUE].columns[quad];
    }
    if lane < CODE_QUADS {
        state.inner.codes[lane] = inner[VALUE].codes[lane];
    }
}
