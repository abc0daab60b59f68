// The interface forces: what the deformed levers beyond an interface give, less what the linear body carries across it.
// One invocation per domain.

#import methods/warp/state

@bind var<storage, read_write> domains: array<Domain>;

// A wrench in the world as domain `i` would have it at rest. Both are about the body's centre.
fn at_rest(i: u32, real: mat2x3f) -> mat2x3f {
    let origin = domains[i].origin;
    let to_rest = turn_matrix(conjugate(domains[i].rotation));
    let force = to_rest * real[0];
    return mat2x3f(force, to_rest * (real[1] - cross(origin + domains[i].shift, real[0])) + cross(origin, force));
}

// The forces fade out where the domains have turned too far.
fn trust() -> f32 {
    var squared_turn = 0.0;
    for (var i = 0u; i < arrayLength(&domains); i++) {
        squared_turn = max(squared_turn, domains[i].squared_turn);
    }
    let squared_ratio = squared_turn / (TRUSTED_TURN * TRUSTED_TURN);
    return 1.0 / (1.0 + squared_ratio * squared_ratio);
}

@compute @workgroup_size(LANES)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let i = id.x;
    if i == 0u || i >= arrayLength(&domains) {
        return;
    }
    var real = domains[i].real;
    var linear = domains[i].linear;
    for (var child = i + 1u; child < domains[i].end; child = domains[child].end) {
        var beyond = mat2x3f();
        for (var j = child; j < domains[child].end; j++) {
            beyond += domains[j].real;
        }
        real += beyond;
        linear += at_rest(child, beyond);
    }
    let missing = at_rest(i, real) - linear;
    let lever = mat2x3f(missing[0], missing[1] - cross(domains[i].origin, missing[0])) * trust();
    domains[i].lever += (lever - domains[i].lever) * RENEWAL;
}
