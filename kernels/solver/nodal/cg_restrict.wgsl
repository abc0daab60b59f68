// Gathers the product onto the coarse level, a workgroup for each of its aggregates. One more finds the scalars of
// conjugate gradients, whose two sums are both known by now.

#import solver/nodal/cg_scalars
#import solver/nodal/state

// A vertex that an aggregate moves.
struct Follower {
    vertex: u32,
    weight: f32,
}

@bind var<storage, read_write> state: NodalState;
@records followers: Follower;
// Those of each aggregate. The last workgroup has none.
@records follower_ranges: vec2u;
@records linearized: Linearized;
@records coarse_products: vec3f;
// The force and the torque on each aggregate, in its turned axes.
@records(write) coarse_loads: mat2x3f;

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) index: u32) {
    lane = index;
    let is_running = state.last_cg.done == 0u;
    let steers = group.x == COARSE;
    let aggregate = min(group.x, AGGREGATES - 1u);
    let centre = aggregates[aggregate].centre;

    // The fourth words sum γ and zᵀHz.
    var force = vec4f(0.0);
    var torque = vec4f(0.0);
    let range = follower_ranges(group.x);
    for (var i = range.x + lane; i < select(0u, range.y, is_running); i += LANES) {
        let follower = followers(i);
        let pull = follower.weight * coarse_products(follower.vertex);
        force += vec4f(pull, 0.0);
        torque += vec4f(cross(linearized(follower.vertex).position - centre, pull), 0.0);
    }
    for (var i = lane; i < select(0u, AGGREGATES, is_running && steers); i += LANES) {
        force.w += aggregates[i].sums[0].x;
        torque.w += aggregates[i].sums[0].y;
    }
    force = sum_lanes(force);
    torque = sum_lanes(torque);

    let rotation = aggregates[aggregate].rotation;
    if lane == 0u {
        set_coarse_loads(group.x, mat2x3f(force.xyz * rotation, torque.xyz * rotation));
    }
    if lane == 0u && is_running && steers {
        state.cg = advanced_cg(state.last_cg, force.w, torque.w);
    }
}
