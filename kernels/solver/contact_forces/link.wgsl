// Hands the force of each touch of a collider to the vertices around its spot. One invocation per `ITEMS` touches.

#import lib/algebra
#import lib/items
#import solver/contact_forces/lists
#import solver/touch

// That of any solver, as words.
@bind var<storage> state: array<u32>;
@bind var<storage> touches: array<Touch>;

// From the solver's axes to the world's.
fn solver_rotation() -> vec4f {
    if !TURNED {
        return NO_TURN;
    }
    let word = ROTATION_WORD;
    return normalize(bitcast<vec4f>(vec4u(state[word], state[word + 1u], state[word + 2u], state[word + 3u])));
}

// Puts a force at the head of a vertex's list, if the vertex is this body's.
fn add_link(index: u32, solver_vertex: u32, force: vec3f) {
    // One of an earlier body wraps around.
    let vertex = solver_vertex - FIRST_JOINED;
    if vertex < VERTICES && any(force != vec3f(0.0)) {
        contact_links[index] = ContactLink(force, atomicExchange(&contact_heads[vertex], index + 1u));
    }
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = item_run(group, lane, state[TOUCH_COUNT_WORD]);
    for (var i = run.x; i < run.y; i += LANES) {
        let touch = touches[i];
        let is_contact = touch.source < PARTS;
        let force = select(vec3f(0.0), -(turn_matrix(solver_rotation()) * touch.gradient), is_contact);
        let weights = corner_weights(touch.shares);
        add_link(3u * i, touch.vertex, weights.x * force);
        add_link(3u * i + 1u, touch.corners.x, weights.y * force);
        add_link(3u * i + 2u, touch.corners.y, weights.z * force);
    }
}
