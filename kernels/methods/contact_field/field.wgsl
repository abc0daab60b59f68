// Adds the learned field to the far part of a dent. A team takes each vertex; see `Scales::view` for what it sees.

#import $TEAM
#import basis/dent/loads
#import lib/algebra
#import nn/point

struct FieldVertex {
    // From the body's centre.
    rest: vec3f,
    // See `Surroundings`.
    room: f32,
    normal: vec3f,
}

// The loads around a vertex, with lengths as shares of the range.
struct Neighbourhood {
    // Their strength under the narrow, the middle and the wide kernel, and under the fading alone.
    sums: vec4f,
    // Means under the narrow kernel.
    near_arm: vec3f,
    depth: f32,
    shear: vec3f,
    // Means under the middle one.
    arm: vec3f,
    squared_arm: f32,
    push: vec3f,
}

const WIDTHS = vec3f(NARROW_WIDTH, MIDDLE_WIDTH, WIDE_WIDTH);

@records field_vertices: FieldVertex;
@table field_weights;
@records far_dents: vec3f;
@records(write) rest_dents: vec3f;

var<private> field_inputs: array<vec4f, 5>;

fn point_input(quad: u32) -> vec4f {
    return field_inputs[quad];
}

fn point_weight(i: u32) -> vec4f {
    return field_weights(i);
}

fn neighbourhood_of(rest: vec3f) -> Neighbourhood {
    var found = Neighbourhood();
    let count = load_counts(0u);
    for (var i = 0u; i < count; i++) {
        let load = loads(i);
        let pad = pads(load.pad);
        let from_source = (rest - pad.rest) / FIELD_RANGE;
        let square = dot(from_source, from_source);
        let nearness = max(1.0 - square, 0.0);
        let faded = length(load.force) * FIELD_COMPLIANCE * nearness * nearness;
        let widened = 1.0 + square / (WIDTHS * WIDTHS);
        let weights = faded / (widened * widened);

        found.sums += vec4f(weights, faded);
        found.near_arm += weights.x * from_source;
        found.depth += weights.x * load.depth / FIELD_RANGE;
        found.shear += weights.x * (load.force + load.pressure * pad.normal) / length(load.force);
        found.arm += weights.y * from_source;
        found.squared_arm += weights.y * square;
        found.push -= weights.y * pad.normal;
    }
    let shares = 1.0 / max(found.sums.xy, vec2f(TINY));
    return Neighbourhood(found.sums, found.near_arm * shares.x, found.depth * shares.x, found.shear * shares.x, found.arm * shares.y, found.squared_arm * shares.y, found.push * shares.y);
}

// Sets the network's inputs, and returns what a unit of each of its outputs moves the vertex by.
fn look(near: Neighbourhood, vertex: FieldVertex, far: vec3f) -> mat3x3f {
    let total = near.sums.w;
    let along = near.push / (length(near.push) + LEAST_PUSH);
    let across = near.arm - dot(near.arm, near.push) * near.push / max(dot(near.push, near.push), 1e-12);
    let relative = 1.0 / (total + USUAL_STRENGTH);
    field_inputs[0] = vec4f(near.sums.xyz / total, total * relative);
    field_inputs[1] = vec4f(dot(near.arm, along), dot(across, across), dot(near.near_arm, along), dot(near.near_arm, across));
    field_inputs[2] = vec4f(near.squared_arm, length(near.push), near.depth * relative, dot(far, along) * relative);
    field_inputs[3] = vec4f(dot(far, across) * relative, dot(vertex.normal, along), dot(vertex.normal, across), vertex.room);
    field_inputs[4] = vec4f(dot(near.shear, along), dot(near.shear, across), dot(near.shear, near.shear), dot(far, near.shear) * relative);
    return mat3x3f(total * along, 2.0 * total * across, 4.0 * near.sums.x * near.shear) * FIELD_RANGE;
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    join_team(lane);

    // Teams past the last vertex go through the motions of that one, since they share the barriers.
    let job = group.x * (LANES / TEAM) + lane / TEAM;
    let index = min(job, VERTICES - 1u);
    let vertex = field_vertices(index);
    var dent = far_dents(index);

    let near = neighbourhood_of(vertex.rest);
    let is_reached = near.sums.w >= LEAST_STRENGTH && vertex.room > 0.0;
    for (var left = u32(any_team(is_reached)); left > 0u; left--) {
        let axes = look(near, vertex, dent / FIELD_RANGE);
        dent += select(vec3f(0.0), axes * point_forward(), is_reached);
    }
    if job == index && team_rank() == 0u {
        set_rest_dents(index, dent);
    }
}
