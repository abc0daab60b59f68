// The interface forces: what the deformed levers beyond an interface give, less what the linear body carries across it.
// One invocation per domain.

#import methods/warp/state

@bind var<storage, read_write> domains: array<Domain>;

const RENEWAL = 0.5;

// A wrench in the world as domain `i` would have it at rest. Both are about the body's centre.
fn at_rest(i: u32, real: mat2x3f) -> mat2x3f {
    let origin = domains[i].origin;
    let back = turn_matrix(conjugate(domains[i].rotation));
    let force = back * real[0];
    return mat2x3f(force, back * (real[1] - cross(origin + domains[i].shift, real[0])) + cross(origin, force));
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
    let lever = mat2x3f(missing[0], missing[1] - cross(domains[i].origin, missing[0]));
    domains[i].lever += (lever - domains[i].lever) * RENEWAL;
}
