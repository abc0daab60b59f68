// Gives the joint solver each free collider's basis and loads for this step, and its first direction, which is to where
// it would coast. What the basis cannot give of that becomes each vertex's jump. A workgroup takes each.

#import solver/joint/free/motion
#import solver/nodal/node

@bind var<storage> free_states: array<FreeState>;
@bind var<storage, read_write> nodes: array<Node>;
// See `solver/nodal/begin`.
@records starts: vec3f;
@records(write) vertex_loads: vec3f;
@table(write) bases;

// The motions of a vertex with three coordinates, as group `quad` of its rows in `bases`.
fn store_rows(place: u32, quad: u32, motions: mat3x3f) {
    let rows = transpose(motions);
    set_bases(place + 3u * quad, vec4f(rows[0], 0.0));
    set_bases(place + 3u * quad + 1u, vec4f(rows[1], 0.0));
    set_bases(place + 3u * quad + 2u, vec4f(rows[2], 0.0));
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let facts = free_facts(group.x);
    let last = free_states[group.x];
    let ahead = coasted(facts, last);
    let turned = compose(ahead.rotation, conjugate(last.rotation));
    let turn = 2.0 * turned.w * turned.xyz;
    let shift = last.linear * inputs.coasting;
    let change = turn_change(ahead.rotation);

    // Shifts, and turns about the principal axes, are orthonormal in the mass.
    let shifts = from_diagonal(vec3f(1.0, 1.0, f32(DIMENSION == 3u)) * inverseSqrt(facts.mass));
    let turns = turn_matrix(compose(ahead.rotation, facts.axes)) * from_diagonal(sqrt(facts.inverse_moments));

    for (var v = facts.vertices.x + lane; v < facts.vertices.y; v += LANES) {
        let first_arm = free_vertices(v - FIRST_FREE).xyz;
        let arm = first_arm + change * first_arm;
        let way = (ahead.shift - starts(v)) + change * first_arm;
        nodes[v].direction = way;
        nodes[v].goal = way - shift - cross(turn, arm);
        let field = inputs.acceleration + cross(inputs.angular, facts.centre + last.shift + arm);
        set_vertex_loads(v, field + inputs.inertia * way);

        let place = facts.first_basis + (v - facts.vertices.x) * (3u * JOINT_QUADS + 1u) + 1u;
        store_rows(place, 0u, shifts);
        store_rows(place, 1u, skew(-arm) * turns);
    }
}
