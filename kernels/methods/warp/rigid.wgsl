// The rigid motion in the last solve, and that which a floating frame takes in its place. One workgroup.

#import lib/workgroup
#import methods/warp/vertex

@bind var<storage> nodes: array<WarpNode>;
@bind var<storage> solution: array<vec4f>;
@bind var<storage, read_write> state: WarpState;

@compute @workgroup_size(LANES)
fn main(@builtin(local_invocation_index) index: u32) {
    lane = index;
    let frame = turn_matrix(state.rotation);
    let is_due = state.idle == 0u;

    // The moments of the solution, and the force and torque that its loads missed.
    var own = mat4x3f();
    for (var v = lane; v < counts.vertices * u32(is_due); v += LANES) {
        let vertex = vertices(v);
        let moment = vertex.mass * (nodes[v].solved + state.share * solution[v].xyz);
        let force = nodes[v].force + state.share * nodes[v].change;
        let real = force * frame;
        let linear = force * turn_matrix(nodes[v].turn);
        let warped_arm = (vertex.arm + nodes[v].warped - state.shift) * frame;
        let torque = cross(warped_arm, real) - cross(vertex.arm, linear);
        own += mat4x3f(moment, cross(vertex.arm, moment), real - linear, torque);
    }
    let sums = sum_columns(own);
    if lane == 0u && is_due {
        let missed = mat2x3f(sums[2] / inputs.mass, state.inverse_inertia * sums[3]);
        state.of_solution = mat2x3f(sums[0] / inputs.mass, state.inverse_inertia * sums[1]);
        state.of_frame = state.of_solution + missed * (1.0 / inputs.mass_weight);
    }
}
